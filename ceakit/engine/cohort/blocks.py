"""Specialises a plan to the parameters that vary, and evaluates blocks of draws with it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ceakit.declare.expressions.expression import USES_CYCLE
from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.engine.cohort.abreast import Abreast, alike
from ceakit.engine.cohort.assembler import (
    BY_BOTH,
    BY_DRAW,
    BY_TIME,
    FIXED,
    FUSED,
    Assembler,
    nodes_of,
)
from ceakit.engine.cohort.instructions import operation
from ceakit.engine.cohort.kernel import LANES, Inputs, Program, execute, interpret
from ceakit.engine.cohort.packing import distinct
from ceakit.engine.cohort.runs import LongRun, Plan, Run
from ceakit.engine.cohort.series import Series, Values
from ceakit.engine.cohort.timetables import families
from ceakit.engine.cohort.waking import spans
from ceakit.engine.memory import must_fit
from ceakit.structure.model_graph import ModelGraph
from ceakit.structure.node_values import run_steps, steps_of

# Runs share a program until their registers would crowd a core's second-level cache.
_NODES_IN_PROGRAM = 1500


class _Output(NamedTuple):
    """How one run's columns add to the slots."""

    #: The program's column, the slot, and whether it belongs to the cycle before its time point.
    columns: list[tuple[int, int, bool]]
    #: After a run-in: the column of those alive, the node of the run's share, and for a trace the
    #: columns of dead states, which start again from nobody.
    alive: int | None
    reach: int
    dead: frozenset[int]


class Compiled(NamedTuple):
    """Which parts of the work are done in machine code."""

    programs: bool
    stages: bool


class Fixed(NamedTuple):
    """The part of an evaluation that is the same for every draw."""

    values: dict[int, Any]
    fixed: np.ndarray
    by_time: np.ndarray
    valid: bool
    in_series: Values
    abreast: list[Inputs]


class Recursion:
    """Holds only arrays and steps, so a worker can run it without the model's source."""

    def __init__(self, plan: Plan, varying: frozenset[str]) -> None:
        graph, self.lead = plan.graph, plan.structure.lead
        self.request, self.slots = plan.request, len(plan.slots)
        self.cycles = plan.structure.cycles
        self.payoffs = plan.payoffs
        every: list[Run | LongRun] = [*plan.runs, *plan.long_runs]
        forks = {node for tree in plan.trees.values() for f in tree.forks for node in f.nodes}
        direct = {*forks, *(node for _, node in plan.payoffs)}
        direct.update(run.cohort.reach for run in every if run.cohort.run_in)
        read = {run: nodes_of(run) for run in plan.runs}
        roots = distinct(np.array([graph.one, *direct]), *read.values())
        nodes = graph.needed(roots.tolist())
        kinds = _kinds(graph, nodes, varying, self.lead)

        self.abreast = []
        for runs in () if varying else alike(plan.runs):
            group = Abreast(plan, kinds, runs)
            self.abreast.append((group, [self._output(run, group.numbers) for run in runs]))
            for run in runs:
                del read[run]
        rows: list[dict[int, int]] = [{}, {}, {}, {}]
        #: Programs that differ only in their timetables, and the outputs of each one's runs.
        self.programs: list[tuple[list[Program], list[list[_Output]]]] = []
        # One parameter set is run sooner than it is looked into.
        occupied = spans(graph, nodes, self.cycles, read if varying else ())
        for family in families(graph, nodes, kinds, read):
            one, assembler = next(iter(family)), Assembler(plan, kinds, rows)
            program, (numbers,) = assembler.assemble([one], occupied)
            programs = []
            for run, own in family.items():
                instead = dict(zip(family[one], own, strict=True))
                programs.append(assembler.retimed(program, run, instead, occupied))
                del read[run]
            self.programs.append((programs, [[self._output(run, numbers)] for run in family]))
        for runs in _grouped(read):
            program, columns = Assembler(plan, kinds, rows).assemble(runs, occupied)
            self.programs.append(([program], [list(map(self._output, runs, columns))]))
        self.rows = [list(table) for table in rows]
        self.series = Series(plan, varying) if plan.long_runs else None
        numbered = itertools.count()
        self._long_outputs = [
            self._output(run, [(i, next(numbered)) for i in range(len(run.columns))])
            for run in plan.long_runs
        ]

        #: Probabilities that do not vary by both, with the first time point at which they count.
        self.checks = dict.fromkeys(forks, self.lead)
        for run in sorted(plan.runs, key=lambda run: run.cohort.run_in):
            checked = run.terms[run.flow.checks]
            first = self.lead - run.cohort.run_in
            self.checks.update(dict.fromkeys(checked[kinds[checked] < BY_BOTH].tolist(), first))
        self.draw_checks = [node for node in self.checks if kinds[node] == BY_DRAW]
        for node in self.draw_checks:
            del self.checks[node]

        keep = {*direct, *self.draw_checks, *self.rows[BY_DRAW], *self.rows[BY_BOTH]}
        self.draw_steps = steps_of(graph, (n for n in nodes if BY_DRAW <= kinds[n] < FUSED), keep)
        self.shared = {*direct, *(arg for step in self.draw_steps for arg in step.args)}
        keep = {*self.shared, *self.checks, *self.rows[FIXED], *self.rows[BY_TIME]}
        keep.update(*(group.nodes for group, _ in self.abreast))
        self.fixed_steps = steps_of(graph, (n for n in nodes if kinds[n] < BY_DRAW), keep)

        points = len(self.cycles)
        timed = sum(kinds[node] == BY_TIME for node in keep)
        cure = "Give tunnels a tunnel_cap, or use longer cycles."
        size = 16 * points * timed
        size += self.series.bytes + self.series.bytes_per_draw if self.series else 0
        must_fit(size, "The values that change with time in this model", cure)
        both = int((kinds == BY_BOTH).sum())
        #: Operations for one draw, roughly: in the programs, and in all.
        self.in_programs = sum(len(own) * own[0].work for own, _ in self.programs)
        self.in_programs += sum(group.program.work * group.count for group, _ in self.abreast)
        self.work = self.in_programs + len(self.draw_steps) + both * points
        self.work += self.series.work if self.series else 0
        self._live = len(self.draw_steps) - sum(len(step.spent) for step in self.draw_steps)
        self.kept_points = points - self.lead if self.request.by_cycle else 1

    def _output(self, run: Run | LongRun, numbers: list[tuple[int, int]]) -> _Output:
        columns, alive, dead = [], None, set()
        for index, number in numbers:
            column, slot = run.columns[index], run.slots[index]
            if column.when == "alive":
                alive = number
                continue
            columns.append((number, slot, self.request.by_cycle and column.when == "closing"))
            if column.when == "occupancy" and run.network.states[column.state].dead:
                dead.add(number)
        return _Output(columns, alive, run.cohort.reach, frozenset(dead))

    def bytes_per_draw(self, compiled: bool) -> int:
        """Working memory, roughly."""
        points = len(self.cycles)
        numbers = 2 * self._live + self.slots * self.kept_points
        if self.rows[BY_BOTH]:
            numbers += points * (2 * len(self.rows[BY_BOTH]) + 8)
        kept = points if self.request.by_cycle else 1
        most = 0
        for programs, _ in self.programs:
            own = 2 * len(programs) * len(programs[0].weights) * kept
            own += 0 if compiled else programs[0].interpreted_size
            most = max(most, own)
        return 8 * (numbers + most + 1) + (self.series.bytes_per_draw if self.series else 0)

    def fix(self, given: Mapping[str, float]) -> Fixed:
        """Compute all that does not vary by draw."""
        with np.errstate(all="ignore"):
            numbers = {name: np.float64(value) for name, value in given.items()}
            values = run_steps(self.fixed_steps, {}, numbers, self.cycles)
            in_series = self.series.fix(numbers) if self.series else {}
        valid = all(
            (values[node][first:-1].min() if values[node].ndim else values[node]) >= -TOLERANCE
            for node, first in self.checks.items()
        )
        by_time = np.empty((len(self.cycles), len(self.rows[BY_TIME])))
        for i, node in enumerate(self.rows[BY_TIME]):
            by_time[:, i : i + 1] = values[node]
        fixed = np.array([values[node] for node in self.rows[FIXED]], dtype=float)
        abreast = [group.inputs(values) for group, _ in self.abreast]
        shared = {node: values[node] for node in self.shared if node in values}
        return Fixed(shared, fixed, by_time, valid, in_series, abreast)

    def evaluate(
        self, fixed: Fixed, columns: Mapping[str, np.ndarray], draws: int, compiled: Compiled
    ) -> tuple[np.ndarray, np.ndarray]:
        """Slots by time points by draws, and which draws are invalid."""
        width, by_cycle = draws + -draws % LANES * compiled.programs, self.request.by_cycle
        given = {name: _padded(column, width) for name, column in columns.items()}
        result = np.zeros((self.slots, self.kept_points, width))
        invalid = np.full(width, not fixed.valid)
        with np.errstate(all="ignore"):
            values = run_steps(self.draw_steps, dict(fixed.values), given, self.cycles)
            if self.draw_checks:
                checked = _stacked(values, self.draw_checks, width)
                invalid |= ~(checked.min(axis=0) >= -TOLERANCE)
            inputs = Inputs(
                fixed.fixed,
                fixed.by_time,
                _stacked(values, self.rows[BY_DRAW], width),
                _stacked(values, self.rows[BY_BOTH], len(self.cycles), width),
            )
            for slot, node in self.payoffs:
                result[slot, : None if self.request.trace else 1] += values[node]
            for programs, each in self.programs:
                found = (execute if compiled.programs else interpret)(programs, inputs, by_cycle)
                for (out, refused), outputs in zip(found, each, strict=True):
                    invalid |= refused
                    for output in outputs:
                        self._add(result, out[:, -self.kept_points :], output, values)
            for (group, outputs), own in zip(self.abreast, fixed.abreast, strict=True):
                out, any_refused = group.run(own, by_cycle, compiled.programs)
                invalid |= any_refused
                for lane, output in enumerate(outputs):
                    self._add(result, out[:, -self.kept_points :, lane, None], output, values)
            if self.series:
                out, refused = self.series.evaluate(fixed.in_series, given, width, compiled.stages)
                invalid |= refused
                for output in self._long_outputs:
                    self._add(result, out[:, -self.kept_points :], output, values)
            invalid |= ~np.isfinite(result).all(axis=(0, 1))
        return result[:, :, :draws], invalid[:draws]

    def _add(
        self, result: np.ndarray, out: np.ndarray, output: _Output, values: dict[int, Any]
    ) -> None:
        scale = None
        if output.reach >= 0:
            scale = values[output.reach] / (0.0 if output.alive is None else out[output.alive, 0])
        for column, slot, closing in output.columns:
            part = out[column]
            if scale is not None:
                part = (part - part[0] if column in output.dead else part) * scale
            if closing:
                result[slot, :-1] += part[1:]
            else:
                result[slot] += part


def _kinds(graph: ModelGraph, nodes: list[int], varying: frozenset[str], lead: int) -> np.ndarray:
    kinds = [FIXED] * len(graph.ops)
    for node in nodes:
        drawn = graph.ops[node] == "parameter" and graph.data[node] in varying
        kind = BY_DRAW * drawn | BY_TIME * bool(graph.uses[node] & USES_CYCLE)
        for arg in graph.args[node]:
            kinds[node] |= kinds[arg]
        kinds[node] |= kind
    # Fuse what the program can compute, unless NumPy needs it for something that it cannot.
    for_numpy: set[int] = set()
    for node in reversed(nodes):
        if kinds[node] == BY_BOTH:
            op, args = operation(graph, node), graph.args[node]
            # Through a run-in, a sum over cycles runs backwards from time 0. And NumPy looks up
            # one row for all draws more quickly.
            if op == "lookup" and kinds[args[0]] == BY_TIME:
                op = op if BY_BOTH in (kinds[arg] for arg in args) else None
            if op and not (lead and op == "running_sum") and node not in for_numpy:
                kinds[node] = FUSED
            else:
                for_numpy.update(args)
    return np.array(kinds)


def _grouped(read: dict[Run, np.ndarray]) -> Iterator[list[Run]]:
    group: list[Run] = []
    size = 0
    for run, nodes in read.items():
        own = len(run.flow.nodes) + len(nodes)
        if group and (
            size + own > _NODES_IN_PROGRAM or run.cohort.run_in != group[0].cohort.run_in
        ):
            yield group
            group, size = [], 0
        group.append(run)
        size += own
    if group:
        yield group


def _padded(column: np.ndarray, width: int) -> np.ndarray:
    if len(column) == width:
        return np.ascontiguousarray(column)
    return np.concatenate([column, np.full(width - len(column), column[-1])])


def _stacked(values: dict[int, Any], nodes: list[int], *shape: int) -> np.ndarray:
    # One call copies them all, and does so without holding Python's lock.
    return np.concatenate([values[n] for n in nodes] or [[]], axis=None).reshape(len(nodes), *shape)
