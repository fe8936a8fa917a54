"""Runs many strategies of one large model side by side, where a block would have its draws.

With one parameter set the kernel would leave all its lanes but one empty, and each strategy would
need a program of its own.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ceakit.engine.cohort.assembler import BY_DRAW, BY_TIME, Assembler
from ceakit.engine.cohort.kernel import LANES, Inputs, execute, interpret
from ceakit.engine.cohort.runs import Plan, Run

# Smaller flows share a program, and fewer runs gain too little.
_LEAST_NODES, _LEAST_RUNS = 500, 3


def alike(runs: Sequence[Run]) -> list[list[Run]]:
    """The groups of runs that are worth running abreast."""
    groups: dict[Hashable, list[Run]] = {}
    for run in runs:
        if len(run.flow.nodes) >= _LEAST_NODES:
            groups.setdefault((run.flow, run.cohort.run_in), []).append(run)
    return [group for group in groups.values() if len(group) >= _LEAST_RUNS]


class Abreast:
    """One program for runs that have one flow. What differs between them varies "by draw"."""

    def __init__(self, plan: Plan, kinds: np.ndarray, runs: list[Run]) -> None:
        table = np.array([np.concatenate([r.terms, r.starts, r.weights]) for r in runs], np.intp).T
        differs = (table != table[:, :1]).any(axis=1)
        different, position = np.unique(table[differs], axis=0, return_inverse=True)
        # Each row of nodes that differ gets a number beyond those of the graph.
        nodes = table[:, 0].copy()
        nodes[differs] = len(kinds) + position.ravel()
        own = np.append(kinds, BY_DRAW | BY_TIME * (kinds[different] == BY_TIME).any(axis=1))
        one = runs[0]
        terms, starts, weights = np.split(nodes, np.cumsum([len(one.terms), len(one.starts)]))
        joint = dataclasses.replace(one, terms=terms, starts=starts, weights=weights.tolist())
        rows: list[dict[int, int]] = [{}, {}, {}, {}]
        self.program, (self.numbers,) = Assembler(plan, own, rows).assemble([joint], {})
        self.count, self._fixed, self._by_time = len(runs), list(rows[0]), list(rows[1])
        self._by_run, self._by_both = (
            different[np.array(list(r), np.intp) - len(kinds)] for r in rows[2:]
        )
        #: The graph's nodes that it reads.
        self.nodes = {*rows[0], *rows[1], *self._by_run.flat, *self._by_both.flat}

    def inputs(self, values: Mapping[int, Any]) -> Inputs:
        points = len(self.program.active)

        def over_time(nodes: Sequence[int]) -> np.ndarray:
            table = np.empty((len(nodes), points))
            for row, node in enumerate(nodes):
                table[row] = np.ravel(values[node])
            return table

        timed, position = np.unique(self._by_both, return_inverse=True)
        by_both = over_time(timed.tolist())[position.reshape(self._by_both.shape)]
        by_run = [values[node] for node in self._by_run.flat]
        return Inputs(
            np.array([values[node] for node in self._fixed], dtype=float),
            over_time(self._by_time).T.copy(),
            np.array(by_run, dtype=float).reshape(self._by_run.shape),
            by_both.swapaxes(1, 2),
        )

    def run(self, inputs: Inputs, by_cycle: bool, compiled: bool) -> tuple[np.ndarray, bool]:
        """The columns by time points by runs, and whether any run is invalid."""
        lanes = np.minimum(np.arange(self.count + -self.count % LANES * compiled), self.count - 1)
        by_run, by_both = (table.take(lanes, axis=-1) for table in inputs[2:])
        inputs = inputs._replace(by_draw=by_run, by_both=by_both)
        ((out, invalid),) = (execute if compiled else interpret)([self.program], inputs, by_cycle)
        return out, bool(invalid.any())
