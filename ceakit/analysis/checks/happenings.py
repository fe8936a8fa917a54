"""Reads simulated lives until everything that a model declares has happened to someone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ceakit.declare.expressions.personal import DO
from ceakit.declare.nodes.markov import Markov, Start
from ceakit.engine.evaluator import Evaluator
from ceakit.structure.declaration import Declaration

#: Whether it is a "state" or an "event", its label, and the kind of part that it belongs to.
_Key = tuple[str, str, str]


class Missing(NamedTuple):
    """The states that nobody entered and the events that nobody had, among so many people."""

    states: list[str]
    events: list[str]
    people: int
    #: How many events were looked for: timed moves, and branches that have actions.
    declared: int


def missing(evaluator: Evaluator) -> Missing:
    left = dict.fromkeys(_declared(evaluator.declaration))
    declared = sum(kind == "event" for kind, _, _ in left)
    for _, _, log in evaluator.lives(log=True) if left else ():
        assert log is not None
        met = log.drop_duplicates("entry")[["kind", "label", "part"]]
        for kind, label, part in met.itertuples(index=False):
            left.pop((kind, label, part), None)
            left.pop((kind, label, "" if label == part else part), None)
        if not left:
            break
    states, events = (
        [f"{part}: " * bool(part) + label for own, label, part in left if own == kind]
        for kind in ("state", "event")
    )
    return Missing(states, events, evaluator.people.people, declared)


def _declared(declaration: Declaration) -> Iterator[_Key]:
    inventory = declaration.inventory
    # A life that ends in the run-in is replaced, and leaves no record.
    unlogged = {n.markov for n in inventory.nodes if isinstance(n, Start) and n.run_in}
    for split in inventory.splits.values():
        acting = (e for e in split.exits if any(a.outcome == DO for a in e.amounts))
        yield from (("event", str(exit.key), "") for exit in acting)
    for markov in inventory.markovs:
        yield from _of_course(markov, "", markov in unlogged)
        for part in getattr(markov, "parts", ()):
            yield from _of_course(part, part.name, False)


def _of_course(course: Markov, part: str, but_deaths: bool) -> Iterator[_Key]:
    ignored = [s for s, state in enumerate(course.states) if state.dead and but_deaths]
    yield from (("state", s.label, part) for k, s in enumerate(course.states) if k not in ignored)
    for exit in (exit for split in course.splits() for exit in split.exits):
        is_event = exit.probability.op == "after" or any(a.outcome == DO for a in exit.amounts)
        if is_event and course.destination(exit) not in ignored:
            yield "event", str(exit.key), "" if exit.key == part else part
