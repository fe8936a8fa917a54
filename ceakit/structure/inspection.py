"""A compiled model at one parameter set, opened up for the checks and the budget.

They need what the engine's sums hide, such as each step of a tunnel at each time point. Settings
are filled in here, so nothing depends on how a value reached its place.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import USES_CYCLE, USES_STATE_CYCLE, Expression
from ceakit.declare.expressions.operations import COMPARISONS
from ceakit.declare.expressions.scopes import MissingSetting
from ceakit.structure.cycle.arrays import Arrays
from ceakit.structure.cycle.folding import Folded
from ceakit.structure.cycle.reach import Reach
from ceakit.structure.cycle.step_values import StepValues
from ceakit.structure.node_values import Step, run_steps, steps_of
from ceakit.structure.rolled_tree import Cohort
from ceakit.structure.structure import Structure

_JUMPING = (*COMPARISONS, "floor", "ceil", "remainder", "call")
_BYTES_A_NODE = 200
# The numbers of a long tunnel that are computed at once.
_AT_ONCE = 2**20
_TOO_LARGE = (
    "The values of every state at every time point, which the checks and the budget need,",
    "Give tunnels a tunnel_cap, use longer cycles, or take fewer strategies.",
)


class Inspection:
    """The values of a model's graph, and its cohorts. ``must_fit`` refuses a size in bytes."""

    def __init__(
        self, structure: Structure, given: Mapping[str, Any], must_fit: Callable[..., None]
    ) -> None:
        self._must_fit = must_fit
        self.structure, self.graph, self.timing = structure, structure.graph, structure.timing
        self._given: dict[str, Any] = {name: np.float64(value) for name, value in given.items()}
        self._cycles = structure.cycles
        self._jumps: dict[int, bool] = {}
        self._arrays: dict[Hashable, Arrays] = {}
        self._by_step: dict[tuple[int, int], tuple[int, list[Step], dict[int, Any]]] = {}
        #: The last terms computed for some time points: whose, the first point, and the values.
        self.window: tuple[CohortView | None, int, np.ndarray] = None, 0, np.empty(0)

    def table(self, nodes: Iterable[int], entered: int = 0, steps: int | None = None) -> np.ndarray:
        """Nodes by time points, those of the longest run-in first.

        Time in state counts from the point ``entered``, through a tunnel of so many ``steps``.
        """
        graph, roots = self.graph, list(nodes)
        values: dict[int, Any] = {
            graph.state_cycle: np.clip(self._cycles - entered, 0, steps and steps - 1)
        }
        needed = (node for node in graph.needed(roots) if node not in values)
        with np.errstate(all="ignore"):
            run_steps(steps_of(graph, needed, set(roots)), values, self._given, self._cycles)
        table = np.empty((len(roots), len(self._cycles)))
        for row, node in enumerate(roots):
            table[row] = np.ravel(values[node])
        return table

    def from_start(self, nodes: Iterable[int], **tunnel: Any) -> np.ndarray:
        """As ``table``, from time 0, with 0 for values that a valid model never needs."""
        return _finite(self.table(nodes, **tunnel)[:, self.structure.lead :])

    def by_step(self, node: int, last: int, steps: np.ndarray, points: slice) -> np.ndarray:
        """A node in some steps from 1 to ``last``, by time points counted as in ``table``.

        It must hold no sum over cycles that reads time in state.
        """
        graph = self.graph
        if (node, last) not in self._by_step:
            root = StepValues(graph, last).of(node).node
            needed = [own for own in graph.needed([root]) if own != graph.state_cycle]
            stepped = [own for own in needed if graph.uses[own] & USES_STATE_CYCLE]
            read = {root}.union(*(graph.args[own] for own in stepped))
            timed = steps_of(graph, sorted({*needed} - {*stepped}), read)
            with np.errstate(all="ignore"):
                values = run_steps(timed, {}, self._given, self._cycles)
            self._by_step[node, last] = root, steps_of(graph, stepped, [root]), values
        root, work, values = self._by_step[node, last]
        values = {n: v[points] if graph.uses[n] else v for n, v in values.items()}
        with np.errstate(all="ignore"):
            values[graph.state_cycle] = steps.astype(float)
            found = run_steps(work, values, self._given, self._cycles[points])[root]
        shape = len(self._cycles[points]), len(steps)
        return np.broadcast_to(_finite(np.array(found, ndmin=1)), shape).T

    def across(self, nodes: list[int], name: str, values: np.ndarray) -> list[np.ndarray]:
        """Nodes that read no clock, at several values of one parameter."""
        steps = steps_of(self.graph, self.graph.needed(nodes))
        with np.errstate(all="ignore"):
            found = run_steps(steps, {}, self._given | {name: values}, self._cycles)
        return [found[node] for node in nodes]

    def jumps(self, root: int) -> bool:
        """Whether a value can change abruptly with time, like a schedule and unlike a trend."""
        if root not in self._jumps:
            graph, stack, seen, found = self.graph, [root], set(), False
            while stack and not found:
                node = stack.pop()
                if graph.uses[node] and node not in seen:
                    seen.add(node)
                    op = graph.ops[node]
                    found = op in _JUMPING or (op == "lookup" and not graph.data[node].interpolate)
                    stack.extend(graph.args[node][op == "require" :])
            self._jumps[root] = found
        return self._jumps[root]

    @cached_property
    def cohorts(self) -> list[CohortView]:
        """Every cohort of every strategy."""
        trees = self.structure.trees
        cycles = {cohort: self._cycle(cohort) for cohort in self.structure.cohorts}
        roots = set(np.concatenate([[], *(c.terms for c in cycles.values())]).astype(int).tolist())
        roots.update(node for cohort in cycles for node in cohort.starts.values())
        roots.update(cohort.reach for cohort in cycles if cohort.run_in)
        order = np.array(sorted(roots), dtype=int)
        steps = sum({c.arrays: c.arrays.size for c in cycles.values()}.values())
        self._must_fit(12 * len(self._cycles) * len(order) + _BYTES_A_NODE * steps, *_TOO_LARGE)
        table = _finite(self.table(order.tolist()))
        return [
            CohortView(self, name, cohort, cycles[cohort], order, table)
            for name, tree in trees.items()
            for cohort in tree.cohorts
        ]

    def _cycle(self, cohort: Cohort) -> _Cycle:
        structure = self.structure
        if folded := structure.folded(cohort):
            key: Hashable = folded.network, structure.layout(cohort).lengths
            if key not in self._arrays:
                self._arrays[key] = Arrays(folded.network, Reach(folded.network), folded.lasts)
            return _Cycle(self._arrays[key], np.array(folded.plain()), folded)
        cycle = structure.cycle(cohort)
        if cycle.network not in self._arrays:
            self._arrays[cycle.network] = Arrays(cycle.network, cycle.reach, {})
        return _Cycle(self._arrays[cycle.network], cycle.terms, None)

    def states(self) -> pd.DataFrame:
        """Each cohort's states: whether they are dead or reachable, and their highest utility."""
        types = {"strategy": str, "state": str, "dead": bool, "reachable": bool, "utility": float}
        with self.structure.lock:
            rows = [
                (view.strategy, state.label, state.dead, reached, utility)
                for view in self.cohorts
                for state, reached, utility in zip(
                    view.network.states, view.reached, view.utilities, strict=True
                )
            ]
        return pd.DataFrame(rows, columns=list(types)).astype(types)


class _Cycle(NamedTuple):
    arrays: Arrays
    #: The graph's node for each of the network's terms.
    terms: np.ndarray
    folded: Folded | None


class CohortView:
    """Everyone in a strategy who runs one cohort model with the same settings."""

    def __init__(
        self,
        model: Inspection,
        strategy: str,
        cohort: Cohort,
        cycle: _Cycle,
        order: np.ndarray,
        table: np.ndarray,
    ) -> None:
        self.strategy, self.cohort = strategy, cohort
        self.arrays, self._plain, self._folded = cycle
        self.network = self.arrays.network
        self._model, self._table, self._lead = model, table, model.structure.lead
        self._rows = np.searchsorted(order, self._plain)

        def at_start(node: int) -> float:
            return float(table[np.searchsorted(order, node), self._lead])

        zero = model.graph.zero
        self._starts = {s: at_start(node) for s, node in cohort.starts.items() if node != zero}
        #: Its share of the strategy at time 0.
        self.share = at_start(cohort.reach) if cohort.run_in else sum(self._starts.values())

    @property
    def nodes(self) -> np.ndarray:
        """The graph's node for each term. In a long tunnel, one stands for all the steps."""
        if self._folded is None:
            return self._plain
        own = (np.full(last, self._folded.lowered[term]) for term, last, _ in self.arrays.stepped)
        return np.concatenate([self._plain, *own])

    def lower(self, expression: Expression) -> int:
        """An expression's node, with this cohort's settings."""
        return self._model.graph.lower(expression, self.cohort.scope)

    def terms(self, point: int) -> np.ndarray:
        """The value of each term at a time point, which is negative in a run-in."""
        point += self._lead
        if self._folded is None:
            return self._table[self._rows, point]
        view, first, values = self._model.window
        if view is not self or not 0 <= point - first < len(values):
            first, every = point, np.arange(self.arrays.term_count)
            values = self._values(every, slice(first, first + 1 + _AT_ONCE // len(every))).T
            self._model.window = self, first, values
        return values[point - first]

    def history(self, terms: Any = slice(None), stop: int | None = None) -> np.ndarray:
        """Some terms by time points, from the beginning of this cohort's run-in up to ``stop``."""
        points = slice(self._lead - self.cohort.run_in, stop and self._lead + stop)
        if self._folded is None:
            return self._table[self._rows[terms], points]
        chosen = np.arange(self.arrays.term_count)[terms]
        values = self._values(np.atleast_1d(chosen), points)
        return values if np.ndim(chosen) else values[0]

    def highest(self, terms: Any = slice(None), skip: int = 0) -> np.ndarray:
        """The most that some terms ever are, after the first ``skip`` points of their history."""
        chosen = np.arange(self.arrays.term_count)[terms]
        different, position = np.unique(chosen, return_inverse=True)
        parts = np.array_split(different, 1 + len(different) * self._table.shape[1] // _AT_ONCE)
        return np.concatenate([self.history(own)[:, skip:].max(axis=1) for own in parts])[position]

    def _values(self, terms: np.ndarray, points: slice) -> np.ndarray:
        assert self._folded is not None
        model, elapsed = self._model, np.arange(self._table.shape[1])[points] - self._lead
        found = np.empty((len(elapsed), len(terms))).T
        plain = np.flatnonzero(terms < len(self._rows))
        found[plain] = self._table[self._rows[terms[plain]], points]
        for term, last, first in self.arrays.stepped:
            rows = np.flatnonzero((terms >= first) & (terms < first + last))
            if not len(rows):
                continue
            node, (_, step, earliest) = self._folded.lowered[term], self.network.terms[term]
            later = terms[rows] - first
            values = model.by_step(node, last, np.minimum(step + later, last), points)
            if model.graph.uses[node] & USES_CYCLE:
                values = values * (elapsed[:, None] + self.cohort.run_in >= earliest + later).T
            # A slice is copied many times as quickly.
            found[slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows] = values
        return found

    def flows(self) -> Iterator[np.ndarray]:
        """At each time point from 0, the share of the strategy that passes through each node."""
        arrays, flows = self.arrays, np.zeros(self.network.size)
        flows[[arrays.entrances[s] for s in self._starts]] = list(self._starts.values())
        for point in range(-self.cohort.run_in, self._model.timing.cycles + 1):
            if point == 0 and self.cohort.run_in:
                flows[arrays.at[1, ~arrays.living[arrays.at[0]]]] = 0
                flows *= self.share / (flows.sum() or 1.0)
            arrays.spread(flows, self.terms(point))
            if point >= 0:
                yield flows
            flows = arrays.onward(flows)

    @cached_property
    def occupancy(self) -> np.ndarray:
        """Before and after the moves that take no time: two tables of time points by states."""
        arrays = self.arrays
        shares = [[arrays.by_state(p, f) for p in (arrays.at, arrays.ready)] for f in self.flows()]
        return np.swapaxes(shares, 0, 1)

    @cached_property
    def reachable(self) -> np.ndarray:
        """Whether moves that are not always zero lead to each node."""
        if self._folded is None:
            return self._model.structure.cycle(self.cohort).reachable()
        return self.arrays.reachable(self._folded.reached)

    @cached_property
    def reached(self) -> np.ndarray:
        """The same by state. One that people only pass through is entered but never occupied."""
        arrays = self.arrays
        return arrays.by_state(np.hstack([arrays.at, arrays.ready]), self.reachable) > 0

    @cached_property
    def utilities(self) -> np.ndarray:
        """Each state's highest, at any time point and step of its tunnel."""
        state, _, term = self.arrays.earned("closing", "qaly")
        highest = np.full(len(self.network.states), np.nan)
        np.fmax.at(highest, state, self.highest(term, self.cohort.run_in))
        return np.nan_to_num(highest) / (self._model.timing.cycle_length or 1.0)

    @cached_property
    def start_age(self) -> float | None:
        """The age at time 0, if the model gives one."""
        try:
            return float(self._model.from_start([self.lower(clocks.start_age)])[0, 0])
        except MissingSetting:
            return None


def _finite(values: np.ndarray) -> np.ndarray:
    values[~np.isfinite(values)] = 0
    return values
