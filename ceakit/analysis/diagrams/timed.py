"""What a model in continuous time adds to the state diagram: its parts, and events that stay."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ceakit.analysis.diagrams.moves import declared_courses
from ceakit.analysis.diagrams.values import Values
from ceakit.declare.expressions.personal import DO
from ceakit.declare.nodes.splits import Exit, Split
from ceakit.declare.nodes.trees import Chance
from ceakit.declare.people.multistate import MultiState, PartCourse

#: The step by which a part books a change of its person's state.
BOOKS = "books"


@dataclass
class Timed:
    #: Whether each state of a part is dead, by its label after the part's name.
    states: dict[str, bool] = field(default_factory=dict)
    starts: set[str] = field(default_factory=set)
    #: From, to and step. Only what a part books leads to a state of the person.
    moves: dict[tuple[str, str, str], None] = field(default_factory=dict)
    #: The events that parts book, and that have no one state to draw an arrow to.
    booked: dict[str, None] = field(default_factory=dict)
    #: The person's moves and events that never change the state.
    staying: dict[str, None] = field(default_factory=dict)


def read_timed(strategies: Iterable[str], values: Values) -> Timed:
    found = Timed()
    for model in dict.fromkeys(course.model for course in declared_courses(strategies, values)):
        if isinstance(model, MultiState):
            own = [*_own(model), model.events]
            exits = (exit for split in own for exit in split.exits)
            found.staying |= {str(e.key): None for e in exits if not any(_ends(model, e))}
            for part in model.parts:
                _add_part(part, model, found)
    return found


def _add_part(part: PartCourse, person: MultiState, found: Timed) -> None:
    def named(label: str) -> str:
        return f"{part.name}: {label}"

    found.states |= {named(state.label): state.dead for state in part.states}
    found.starts.update(named(label) for label in _ends(part, part.events.exits[0]))
    events = {str(exit.key): exit for exit in person.events.exits}
    for state, moves in zip(part.states, part.moves, strict=True):
        exits = [exit for split in moves.values() for exit in _below(part, split)]
        ends = (part.states[e].label for e in map(part.destination, exits) if isinstance(e, int))
        found.moves |= {
            (named(state.label), named(e), "to"): None for e in ends if e != state.label
        }
        actions = [*state.entry, *(amount for exit in exits for amount in exit.amounts)]
        for action in (amount.value for amount in actions if amount.outcome == DO):
            delay = action.args[-1]
            is_cancelled = delay.op == "constant" and delay.data == math.inf
            if action.data.name == "book" and action.data.labels[0] in events and not is_cancelled:
                targets = set(_ends(person, events[action.data.labels[0]]))
                # Which of several it is may depend on the part, so an arrow to each would mislead.
                if len(targets) == 1:
                    found.moves[named(state.label), targets.pop(), BOOKS] = None
                else:
                    found.booked[action.data.labels[0]] = None


def _own(model: MultiState) -> Iterator[Split]:
    return (split for moves in model.moves for split in moves.values() if isinstance(split, Split))


def _below(model: MultiState, top: Split | Chance) -> Iterator[Exit]:
    """These exits, and those of the chance nodes that they lead to."""
    waiting, seen = [top], {top}
    while waiting:
        node = waiting.pop()
        for exit in (model.chances[node] if isinstance(node, Chance) else node).exits:
            yield exit
            if isinstance(exit.then, Chance) and exit.then not in seen:
                seen.add(exit.then)
                waiting.append(exit.then)


def _ends(model: MultiState, exit: Exit) -> Iterator[str]:
    """The states to which a move can lead."""
    ends = map(model.destination, _below(model, Split((exit,))))
    return (model.states[end].label for end in ends if isinstance(end, int))
