"""Assembles runs into a program."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from math import isfinite

import numpy as np

from ceakit.engine.cohort.instructions import Code
from ceakit.engine.cohort.kernel import Program
from ceakit.engine.cohort.packing import distinct
from ceakit.engine.cohort.runs import Plan, Run

#: What a node varies by. FUSED nodes vary by both and are computed inside the program.
FIXED, BY_TIME, BY_DRAW, BY_BOTH, FUSED = range(5)
_STEADY = np.array([kind in (FIXED, BY_DRAW) for kind in range(5)])
# A running total costs about as much as this many products in a column.
_COST_OF_TALLY = 1.3
_NEVER = 2**31


def nodes_of(run: Run) -> np.ndarray:
    """The graph nodes that a run reads."""
    return distinct(_summed(run), run.terms[run.flow.checks])


def _summed(run: Run) -> np.ndarray:
    terms = run.terms[run.flow.summed]
    return np.concatenate([terms, run.starts, np.array(run.weights, dtype=np.intp)])


class Assembler:
    """Builds one program. ``rows`` numbers the nodes of each input table, across programs."""

    def __init__(self, plan: Plan, kinds: np.ndarray, rows: Sequence[dict[int, int]]) -> None:
        self._plan, self._graph, self._kinds, self._rows = plan, plan.graph, kinds, rows
        self._register = np.full(len(kinds), -1)
        self._count = 0
        self._bases: dict[Hashable, int] = {}
        #: By the first register of a flow, a run that it serves.
        self._owners: dict[int, Run] = {}
        #: For each distinct flow: its carried registers, then its rows' parts of a program.
        self._flows: list[tuple[np.ndarray, ...]] = []
        self._numbers: dict[Hashable, int] = {}
        #: For each distinct column: its factors, its weight's register, and when it is active.
        self._columns: list[tuple[np.ndarray, int, np.ndarray]] = []
        #: For each weight: when it is active, and the register of each register's running total.
        self._tallies: dict[int, tuple[np.ndarray, dict[int, int]]] = {}

    def assemble(
        self, runs: Sequence[Run], occupied: Mapping[Run, np.ndarray]
    ) -> tuple[Program, list[list[tuple[int, int]]]]:
        """The program, and for each run pairs of its own column and a program's that adds to it.

        ``occupied`` has the spans of ``waking``, for the runs whose spans are known.
        """
        kinds, register = self._kinds, self._register
        checked = distinct(*(run.terms[run.flow.checks] for run in runs))
        checked = checked[kinds[checked] >= BY_BOTH]
        kept = distinct(np.array([self._graph.one]), *map(_summed, runs))
        fused, inputs = self._split(np.append(kept, checked))
        register[inputs] = self._new(len(inputs)) + np.arange(len(inputs))
        loads = []
        for kind, table in enumerate(self._rows):
            own = inputs[kinds[inputs] == kind]
            rows = [table.setdefault(node, len(table)) for node in own.tolist()]
            loads.append(np.column_stack([register[own], rows]))
        code = Code(self._graph, register, self._new)
        code.write(fused, set(kept.tolist()), set(checked.tolist()))
        numbers = []
        for run in runs:
            self._owners.setdefault(base := self._add_flow(run), run)
            numbers.append(list(self._add_columns(run, base)))

        carried, sizes, factors, results, levels = map(
            np.concatenate, zip(*self._flows, strict=True)
        )
        earned = [column[0] for column in self._columns]
        tallies, groups = np.empty((0, 2), dtype=np.intp), []
        for weight, (_, totals) in self._tallies.items():
            pairs = np.array([list(totals.values()), list(totals)]).T
            groups.append((register[weight], len(tallies), len(tallies) + len(pairs)))
            tallies = np.concatenate([tallies, pairs])
        instructions, tables = code.finished()
        turns = np.tile(np.arange(self._count, dtype=np.uint32), (2, 1))
        turns[1, carried[:, 0]], turns[1, carried[:, 2]] = carried[:, 2], carried[:, 0]
        # A reward that is no number must be found out, though nobody is there to earn it.
        finite = np.zeros(self._count, dtype=bool)
        finite[[register[n] for n in inputs[kinds[inputs] == FIXED] if self._is_number(n)]] = True
        earners, rewards = np.concatenate([np.empty((0, 2), np.intp), *earned]).T
        self._earners = np.append(tallies[:, 1], np.where(finite[rewards], earners, rewards))
        self._results, self._timed = results, inputs[kinds[inputs] == BY_TIME].tolist()
        program = Program(
            registers=self._count,
            first=self._plan.structure.lead - runs[0].cohort.run_in,
            tables=tables,
            fixed=_indices(loads[FIXED], 2),
            by_time=_indices(loads[BY_TIME], 2),
            by_draw=_indices(loads[BY_DRAW], 2),
            by_both=_indices(loads[BY_BOTH], 2),
            code=_indices(instructions, 6),
            checks=_indices(register[checked[kinds[checked] == BY_BOTH]]),
            carried=_indices(carried, 3),
            bounds=_indices(np.cumsum(np.concatenate([[0], sizes, list(map(len, earned))]))),
            factors=turns.take(np.concatenate([factors, *earned]), axis=1),
            results=turns.take(results, axis=1),
            levels=_indices(levels),
            spans=self._spans(self._owners, occupied),
            weights=_indices([column[1] for column in self._columns]),
            active=self._by_point([column[2] for column in self._columns]),
            tallies=turns.take(_indices(tallies, 2), axis=1),
            groups=_indices(groups, 3),
            groups_active=self._by_point([active for active, _ in self._tallies.values()]),
        )
        return program, numbers

    def retimed(
        self,
        program: Program,
        run: Run,
        nodes: Mapping[int, int],
        occupied: Mapping[Run, np.ndarray],
    ) -> Program:
        """One run's program, for another that reads ``nodes`` in place of its nodes by time."""
        table, by_time = self._rows[BY_TIME], program.by_time.copy()
        by_time[:, 1] = [table.setdefault(nodes[node], len(table)) for node in self._timed]
        spans = self._spans(dict.fromkeys(self._owners, run), occupied)
        return program._replace(by_time=by_time, spans=spans)

    def _spans(self, owners: Mapping[int, Run], occupied: Mapping[Run, np.ndarray]) -> np.ndarray:
        awake, started = np.zeros((self._count, 2), dtype=np.uint32), []
        awake[:, 1] = _NEVER
        for base, run in owners.items():
            flow, own = run.flow, awake[base : base + len(run.flow.nodes)]
            if run in occupied:
                own[:] = occupied[run]
            else:
                own[flow.carried :, 0] = flow.idle
            started.append(base + flow.following[run.starts != self._graph.zero])
        earning = awake.take(self._earners, axis=0)
        # Two more cycles leave 0 in both the registers that take turns, of which one holds people
        # at first if they start there.
        awake[:, 1] += 2
        awake[np.concatenate(started), 0] = 0
        return np.concatenate([awake.take(self._results, axis=0), earning])

    def _is_number(self, node: int) -> bool:
        graph = self._graph
        return (
            node < len(graph.ops) and graph.ops[node] == "constant" and isfinite(graph.data[node])
        )

    def _new(self, count: int = 1) -> int:
        self._count += count
        return self._count - count

    def _by_point(self, masks: list[np.ndarray]) -> np.ndarray:
        return np.array(masks, dtype=bool).reshape(-1, self._plan.weighing.points).T.copy()

    def _split(self, kept: np.ndarray) -> tuple[list[int], np.ndarray]:
        """The fused nodes behind ``kept``, and the nodes that must be loaded for them."""
        found, new = np.zeros(len(self._kinds), dtype=bool), kept
        while len(new):
            found[new] = True
            fused = new[self._kinds[new] == FUSED].tolist()
            new = np.array(list({arg for node in fused for arg in self._graph.args[node]}), int)
            new = new[~found[new]]
        order = np.flatnonzero(found)
        inside = self._kinds[order] == FUSED
        return order[inside].tolist(), order[~inside]

    def _add_flow(self, run: Run) -> int:
        """The first register of a run's flow. Runs that move people alike share one."""
        flow, edges = run.flow, run.flow.edges
        probabilities = self._register[run.terms[edges.terms]]
        parts = (edges.bounds, edges.nodes, flow.following, probabilities, run.starts)
        key = tuple(part.tobytes() for part in parts)
        if key not in self._bases:
            base = self._bases[key] = self._new(len(flow.nodes))
            carried, results = np.split(base + np.arange(len(flow.nodes)), [flow.carried])
            carried = np.column_stack([carried, self._register[run.starts], base + flow.following])
            factors = np.column_stack([base + edges.nodes, probabilities])
            self._flows.append((carried, np.diff(edges.bounds), factors, results, flow.levels))
        return self._bases[key]

    def _add_columns(self, run: Run, base: int) -> Iterator[tuple[int, int]]:
        sums, weighing = run.flow.earnings, self._plan.weighing
        terms = run.terms[sums.terms]
        pairs = np.column_stack([base + sums.nodes, self._register[terms]])
        tallied = self._worth_tallying(run, terms)
        bounds = sums.bounds.tolist()
        at_the_end = np.arange(weighing.points) == weighing.points - 1
        for i, (column, weight) in enumerate(zip(run.flow.columns, run.weights, strict=True)):
            own, active = slice(bounds[i], bounds[i + 1]), weighing.active(column.when)
            changing, steady = pairs[own][~tallied[own]], pairs[own][tallied[own]]
            if len(changing):
                yield i, self._column(changing, weight, active)
            if len(steady):
                steady[:, 0] = self._totals(steady[:, 0], weight, active)
                yield i, self._column(steady, self._graph.one, at_the_end)

    def _totals(self, sources: np.ndarray, weight: int, active: np.ndarray) -> np.ndarray:
        """The register of each source's running total under a weight."""
        _, totals = self._tallies.setdefault(weight, (active, {}))
        new = sorted(set(sources.tolist()).difference(totals))
        totals.update(zip(new, itertools.count(self._new(len(new))), strict=False))
        return np.array([totals[source] for source in sources.tolist()])

    def _worth_tallying(self, run: Run, terms: np.ndarray) -> np.ndarray:
        """The earnings that are constant in time, for weights under which nodes earn several."""
        sums = run.flow.earnings
        steady = _STEADY[self._kinds[terms]] & (not self._plan.request.by_cycle)
        weights = np.repeat(run.weights, np.diff(sums.bounds))
        for weight in set(run.weights):
            own = steady & (weights == weight)
            if own.sum() < _COST_OF_TALLY * len(distinct(sums.nodes[own])):
                steady &= ~own
        return steady

    def _column(self, factors: np.ndarray, weight: int, active: np.ndarray) -> int:
        number = self._numbers.setdefault((weight, factors.tobytes()), len(self._numbers))
        if number == len(self._columns):
            self._columns.append((factors, self._register[weight], active))
        return number


def _indices(values: object, width: int | None = None) -> np.ndarray:
    # Unsigned, so that the kernel need not allow for negative indices.
    array = np.ascontiguousarray(values, dtype=np.uint32)
    return array.reshape(-1) if width is None else array.reshape(-1, width)
