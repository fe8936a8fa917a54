"""Rolls a strategy's decision tree forward into payoffs at time 0 and cohorts to run."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import USES_STATE_CYCLE, Expression
from ceakit.declare.expressions.scopes import DOSING, EVENTS, RUN_IN, Scope
from ceakit.declare.nodes.markov import Markov, Start, nested_place
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.splits import ONE, Split
from ceakit.declare.nodes.states import ONLY_IN_STATES
from ceakit.declare.nodes.trees import Given, Node
from ceakit.errors import ModelError
from ceakit.structure.cycle.extinction import Extinction
from ceakit.structure.inventory import Inventory
from ceakit.structure.model_graph import ModelGraph
from ceakit.structure.timing import Timing, whole_cycles

#: Stands for the state in results that belong to the tree itself.
TREE = "(decision tree)"


class Payoff(NamedTuple):
    """An expected amount at time 0."""

    outcome: str
    category: str
    state: str
    node: int


class Fork(NamedTuple):
    """A split of the tree, with a node for each exit and then each of its slack."""

    place: str
    split: Split
    nodes: tuple[int, ...]


@dataclass(eq=False)
class Cohort:
    """Everyone in a strategy who runs one model with the same settings. Their starts add."""

    model: Markov | PartitionedSurvival
    scope: Scope
    place: str
    #: The share who start in each state.
    starts: dict[int, int] = field(default_factory=dict)
    #: Cycles of run-in. With one, ``starts`` sum to 1 and ``reach`` is the share at time 0.
    run_in: int = 0
    reach: int = -1
    #: Whether it has a run-in, and does not say whether events take place in that.
    undecided: bool = False


def new_cohort(
    node: Start | PartitionedSurvival, scope: Scope, place: str, timing: Timing, ending: Extinction
) -> Cohort:
    """A cohort with nobody in it yet. It has the tree's settings, and fills in its own."""
    if not isinstance(node, Start):
        return Cohort(node, ending.scope(node, scope), place)
    if not node.run_in:
        return Cohort(node.markov, ending.scope(node.markov, scope), place)
    scope = ending.scope(node.markov, with_run_in(node, scope))
    cycles = whole_cycles(timing.cycle_length or 1, node.run_in, "run_in")
    return Cohort(node.markov, scope, place, run_in=cycles, undecided=node.run_in_events is None)


def with_run_in(start: Start, scope: Scope) -> Scope:
    """The settings of those who start with a run-in."""
    events = clocks.cycle >= 0 if start.run_in_events is False else ONE
    return scope.given({RUN_IN.data: ONE, EVENTS.data: events})


def no_states(place: str, expression: Expression) -> ModelError:
    """The error for a formula in a tree that reads time in state."""
    return ModelError(
        f"{place}: {expression!r} reads time in state, but a decision tree has no states. "
        "Use it inside a ck.State."
    )


class RolledTree:
    """One strategy. A subtree that several branches lead to is worked through once."""

    def __init__(
        self,
        graph: ModelGraph,
        inventory: Inventory,
        ending: Extinction,
        name: str,
        root: Node,
        scope: Scope,
    ) -> None:
        self._graph, self._inventory, self._ending = graph, inventory, ending
        self.payoffs: list[Payoff] = []
        self.forks: list[Fork] = []
        #: The share whose branch ends without a cohort model.
        self.ended = graph.zero
        self._cohorts: dict[Hashable, Cohort] = {}
        self._reach = {(root, scope): graph.one}
        for node, inner, place in self._in_order(root, scope, f'Strategy "{name}"'):
            self._roll(node, inner, place, self._reach[node, inner])
        self.cohorts = list(self._cohorts.values())

    def _below(self, node: Node, scope: Scope, place: str) -> list[tuple[Node, Scope, str]]:
        if isinstance(node, Given):
            return [(node.node, scope.given(node.settings), place)]
        exits = self._inventory.splits[node].exits if node in self._inventory.splits else ()
        return [(e.then, scope, nested_place(place, e.key)) for e in exits if e.then is not None]

    def _in_order(self, root: Node, scope: Scope, place: str) -> list[tuple[Node, Scope, str]]:
        """Each node after all that lead to it."""
        order, seen = [], set()
        stack = [((root, scope, place), False)]
        while stack:
            item, done = stack.pop()
            if done:
                order.append(item)
            elif item[:2] not in seen:
                seen.add(item[:2])
                stack.append((item, True))
                stack.extend((below, False) for below in self._below(*item))
        return order[::-1]

    def _roll(self, node: Node, scope: Scope, place: str, reach: int) -> None:
        if isinstance(node, Given):
            self._add(self._reach, self._below(node, scope, place)[0][:2], reach)
        elif isinstance(node, Start):
            self._start(node, scope, place, reach)
        elif isinstance(node, PartitionedSurvival):
            self._add(self._cohort(node, node, scope, place).starts, 0, reach)
            first = node.states[0]
            self._pay(first.entry, first.entry_weighted, first.label, scope, reach)
        else:
            split = self._inventory.splits[node]
            self._pay(split.amounts, False, TREE, scope, reach, place)
            ended = [] if split.exits else [reach]
            for exit, probability in zip(
                split.exits, self._fork(split, scope, place), strict=False
            ):
                share = self._graph.node("multiply", reach, probability)
                self._pay(exit.amounts, exit.weighted, TREE, scope, share, place)
                if exit.then is None:
                    ended.append(share)
                else:
                    self._add(self._reach, (exit.then, scope), share)
            for share in ended:
                self.ended = self._graph.node("add", self.ended, share)

    def _start(self, start: Start, scope: Scope, place: str, reach: int) -> None:
        markov, graph = start.markov, self._graph
        # Keeping only the living is not linear, so a start with a run-in is not pooled.
        cohort = self._cohort(start if start.run_in else markov, start, scope, place)
        if start.run_in:
            cohort.reach, reach = reach, graph.one
        shares = self._fork(start.split, scope, f"{place}, starting shares")
        for exit, probability in zip(start.split.exits, shares, strict=False):
            index, share = markov.index[exit.key], graph.node("multiply", reach, probability)
            self._add(cohort.starts, index, share)
            if start.entry:
                state = markov.states[index]
                self._pay(state.entry, state.entry_weighted, state.label, scope, share)

    def _cohort(
        self, key: Hashable, node: Start | PartitionedSurvival, scope: Scope, place: str
    ) -> Cohort:
        if (key, scope) not in self._cohorts:
            timing = self._graph.timing
            self._cohorts[key, scope] = new_cohort(node, scope, place, timing, self._ending)
        return self._cohorts[key, scope]

    def _fork(self, split: Split, scope: Scope, place: str) -> tuple[int, ...]:
        expressions = [*(exit.probability for exit in split.exits), *split.slack]
        nodes = tuple(self._value(expression, scope, place) for expression in expressions)
        if nodes:
            self.forks.append(Fork(place, split, nodes))
        return nodes

    def _pay(
        self,
        amounts: tuple[Amount, ...],
        weighted: bool,
        state: str,
        scope: Scope,
        share: int,
        place: str | None = None,
    ) -> None:
        graph = self._graph
        if weighted:
            share = graph.node("multiply", share, graph.constant(graph.timing.weights[0]))
        for outcome, category, value in amounts:
            if DOSING.data in scope.read(value.settings):
                raise ModelError(f"{place or f'State {state!r}'}: {ONLY_IN_STATES}")
            node = graph.node("multiply", share, self._value(value, scope, place))
            self.payoffs.append(Payoff(outcome, category, state, node))

    def _value(self, expression: Expression, scope: Scope, place: str | None) -> int:
        """An expression at time 0. ``place`` is None for one that belongs to a state."""
        node = self._graph.lower(expression, scope)
        if place and self._graph.uses[node] & USES_STATE_CYCLE:
            raise no_states(place, expression)
        return self._graph.at_start(node)

    def _add(self, shares: dict, key: Hashable, share: int) -> None:
        shares[key] = self._graph.node("add", shares.get(key, self._graph.zero), share)
