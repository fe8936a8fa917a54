"""The states of a model and the moves between them, through any chance nodes inside a cycle."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

from ceakit.analysis.diagrams.values import Values
from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.nodes.markov import Markov, Start
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.splits import Split
from ceakit.declare.nodes.states import StateRewards
from ceakit.declare.nodes.trees import STAY, Chance
from ceakit.declare.people.multistate import MultiState
from ceakit.structure.cycle.spread import Spreads

#: The step of the moves that survival curves imply.
CURVES = "curves"
# Beyond this many branches times sets of settings, a move counts as possible unless typed as 0.
_MOST_VALUED = 20_000


@dataclass
class Moves:
    """States by label, and each move's base probability by (from, to, step of the cycle)."""

    states: dict[str, StateRewards] = field(default_factory=dict)
    starts: set[str] = field(default_factory=set)
    probabilities: dict[tuple[str, str, str], float | None] = field(default_factory=dict)
    #: The states in which one can stay for another cycle.
    stays: set[str] = field(default_factory=set)
    #: The groups of states that share their time in state.
    clocks: dict[tuple[str, ...], None] = field(default_factory=dict)

    def add(self, move: tuple[str, str, str], probability: float | None) -> None:
        """Record a move. Where strategies disagree on its probability, it has none."""
        if self.probabilities.setdefault(move, probability) != probability:
            self.probabilities[move] = None


class _Course(NamedTuple):
    """A model of states under one set of settings, with states by their positions."""

    model: Markov | PartitionedSurvival
    scope: Scope
    starts: Iterable[int]
    reached: Iterable[int]


def read_moves(strategies: Iterable[str], values: Values) -> tuple[Moves, list[str]]:
    """The moves of the strategies' cohort models, and the states that nobody can reach.

    States with one label are one state.
    """
    moves, reached, structure = Moves(), set[str](), values.structure
    markovs: dict[Markov, dict[Scope, None]] = {}
    individuals = bool(structure.declaration.only_individuals)
    for course in (declared_courses if individuals else _cohorts)(strategies, values):
        labels = [state.label for state in course.model.states]
        moves.states |= dict(zip(labels, course.model.states, strict=True))
        moves.starts.update(labels[state] for state in course.starts)
        if isinstance(course.model, Markov):
            groups = course.model.shared_clocks
            moves.clocks |= {tuple(labels[state] for state in group): None for group in groups}
            markovs.setdefault(course.model, {})[course.scope] = None
            reached.update(labels[state] for state in course.reached)
        else:
            reached.update(labels)
            moves.stays.update(labels[:-1])
            for source, target in combinations(labels, 2):
                moves.add((source, target, CURVES), None)
    found: list[Moves] = []
    for markov, scopes in markovs.items():
        branches = sum(len(split.exits) for split in markov.splits())
        valued = branches * len(scopes) <= _MOST_VALUED
        found += [_markov_moves(markov, values, scope) for scope in (scopes if valued else [None])]
    for part in found:
        moves.stays |= part.stays
        for move, probability in part.probabilities.items():
            moves.add(move, probability)
    for part in found:
        for move in moves.probabilities.keys() - part.probabilities.keys():
            if move[0] in part.states:
                moves.add(move, 0.0)
    while individuals and (
        more := {b for a, b, _ in moves.probabilities if a in reached} - reached
    ):
        reached |= more
    dropped = [label for label in moves.states if label not in reached]
    moves.states = {label: state for label, state in moves.states.items() if label in reached}
    moves.probabilities = {m: p for m, p in moves.probabilities.items() if reached >= {*m[:2]}}
    return moves, dropped


def _cohorts(strategies: Iterable[str], values: Values) -> Iterator[_Course]:
    structure = values.structure
    for cohort in (cohort for name in strategies for cohort in structure.trees[name].cohorts):
        structure.resolve(cohort)
        starts = [state for state, node in cohort.starts.items() if node != structure.graph.zero]
        if starts and cohort.reach != structure.graph.zero:
            reached = structure.reached(cohort) if isinstance(cohort.model, Markov) else ()
            yield _Course(cohort.model, cohort.scope, starts, reached)


def declared_courses(strategies: Iterable[str], values: Values) -> Iterator[_Course]:
    """The courses of individuals, who have no cohorts. Only their starts are known as reached."""
    declaration, seen = values.structure.declaration, set()
    stack = [(declaration.trees[name], values.structure.scope) for name in strategies][::-1]
    while stack:
        node, scope = point = values.inside(*stack.pop())
        if point in seen:
            continue
        seen.add(point)
        if isinstance(node, PartitionedSurvival):
            yield _Course(node, scope, [0], [0])
            continue
        split = node.split if isinstance(node, Start) else declaration.inventory.splits[node]
        exits = [exit for exit in split.exits if not values.never(exit.probability, scope)]
        if isinstance(node, Start):
            starts = [node.markov.index[exit.key] for exit in exits]
            yield _Course(node.markov, scope, starts, starts)
        else:
            stack += [(exit.then, scope) for exit in reversed(exits) if exit.then is not None]


def _timed_moves(course: MultiState, values: Values, scope: Scope | None) -> Moves:
    """Each living state's own moves, and the events that are pending in all of them."""
    ends: dict[Chance, list[int]] = {}

    def ends_of(split: Split) -> list[int]:
        taken = (e for e in split.exits if values.node(e.probability, scope) != values.graph.zero)
        onward: list[Any] = [course.destination(exit) for exit in taken]
        found = (state for end in onward for state in ends.get(end, [end]) if state is not STAY)
        return list(dict.fromkeys(found))

    for chance, split in course.chances.items():
        ends[chance] = ends_of(split)
    moves = Moves({state.label: state for state in course.states})
    for state, steps in zip(course.states, course.moves, strict=True):
        splits: dict[str, Any] = {} if state.dead else {**steps, "events": course.events}
        for step, split in splits.items():
            for target in (course.states[end] for end in ends_of(split)):
                if target is not state:
                    moves.add((state.label, target.label, step), None)
    return moves


def _markov_moves(markov: Markov, values: Values, scope: Scope | None) -> Moves:
    if isinstance(markov, MultiState):
        return _timed_moves(markov, values, scope)
    graph = values.graph
    spreads = Spreads(markov, partial(values.node, scope=scope), graph.node, graph.zero)
    moves = Moves({state.label: state for state in markov.states})
    for position, (state, steps) in enumerate(zip(markov.states, markov.moves, strict=True)):
        stays = not state.dead
        for step in steps:
            targets = spreads.of(position, step)
            stays &= STAY in targets
            for target, node in targets.items():
                if isinstance(target, int):
                    moves.add((state.label, markov.states[target].label, step), values.of(node))
        if stays:
            moves.stays.add(state.label)
    return moves
