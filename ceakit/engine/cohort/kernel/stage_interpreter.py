"""Runs a stage with NumPy, to the same bits as the machine code.

It takes several cycles at once. Only what leads from one cycle's occupancy to the next is computed
cycle by cycle. Arrays are cycles by draws by steps.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ceakit.declare.expressions.compute import compute
from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.engine.cohort.kernel.interpreter import FUNCTIONS
from ceakit.engine.cohort.kernel.program import LANES
from ceakit.engine.cohort.kernel.stage import NONE, TABLE, TIMED, TOTAL, Stage, padded

# The numbers in one array, so that a few of them fit in the processor's cache.
_AT_ONCE = 40_000


def interpret_stage(
    stage: Stage, timed: np.ndarray, tables: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The outputs by draws by time points, and the invalid draws.

    ``timed`` is inputs by draws by time points, and each of ``tables`` is draws by steps.
    """
    _, draws, points = timed.shape
    run = _Run(stage, timed, tables)
    out, start = np.empty((len(stage.outputs), draws, points)), 0
    while start < points:
        steps = max([1, *(min(size, start + 4 * LANES) for size, _ in stage.tunnels)])
        stop = min(points, start + max(1, _AT_ONCE // (steps * draws)))
        values = run.cycles(start, stop)
        for row, number in enumerate(stage.outputs):
            out[row, :, start:stop] = values[number][:, :, 0].T
        start = stop
    return out, run.invalid


class _Run:
    def __init__(self, stage: Stage, timed: np.ndarray, tables: Sequence[np.ndarray]) -> None:
        self._stage, (_, self._draws, self._points) = stage, timed.shape
        self._timed = dict(zip(stage.of_kind(TIMED), timed.swapaxes(1, 2)[..., None], strict=True))
        self._tables = {
            number: np.pad(table, [(0, 0), (0, -table.shape[1] % LANES)])
            for number, table in zip(stage.of_kind(TABLE), tables, strict=True)
        }
        self._unsafe = {n for n, table in self._tables.items() if not np.isfinite(table).all()}
        self._held = {
            held: self._timed[entering][0]
            if stage.values[held].tunnel == NONE
            else np.zeros((self._draws, 1))
            for held, _, _, entering in stage.carries
        }
        self.invalid = np.zeros(self._draws, dtype=bool)

    def cycles(self, start: int, stop: int) -> dict[int, np.ndarray]:
        """Every value at these time points."""
        stage, count = self._stage, stop - start
        #: For each tunnel, the steps that can be occupied at each point, and the width of arrays.
        self._live = [np.clip(np.arange(start, stop) - f + 1, 0, n) for n, f in stage.tunnels]
        self._widths = [*(padded(max(1, int(live[-1]))) for live in self._live), 1]
        values = {number: series[start:stop] for number, series in self._timed.items()}
        for number, table in self._tables.items():
            shape = self._shape(number, count)
            values[number] = np.broadcast_to(table[:, : shape[2]], shape)
            if number in self._unsafe:
                values[number] = self._cleared(number, values[number].copy())
        for number, (op, args, _, data) in enumerate(stage.values):
            if args and number not in stage.dependent:
                given = [values[arg] for arg in args]
                own = stage.in_kernel and op in FUNCTIONS
                found = FUNCTIONS[op](*given) if own else compute(op, data, given)
                values[number] = self._cleared(number, found)
        for number in stage.checks:
            moving = values[number][: self._points - 1 - start]
            self.invalid |= ~(moving.min(axis=(0, 2), initial=0) >= -TOLERANCE)
        calls = list(self._recurrence(values, count))
        for i in range(count):
            for function, left, right, result in calls:
                function(left[i], right[i], result[i])
        for number, (op, args, _, _) in enumerate(stage.values):
            if number not in values:
                values[number] = _FLOWS[op](*(values[arg] for arg in args))
        return values

    def _shape(self, number: int, count: int) -> tuple[int, int, int]:
        return count, self._draws, self._widths[self._stage.values[number].tunnel]

    def _cleared(self, number: int, value: np.ndarray) -> np.ndarray:
        """0 in the steps that nobody can have reached yet, where a formula need not make sense."""
        tunnel = self._stage.values[number].tunnel
        if tunnel != NONE:
            live = self._live[tunnel]
            beyond = np.arange(live[0], self._widths[tunnel]) >= live[:, None, None]
            np.copyto(value[..., live[0] :], 0.0, where=beyond)
        return value

    def _recurrence(self, values: dict[int, np.ndarray], count: int) -> Iterator[tuple[Any, ...]]:
        """The calls of one cycle: a function, and its two arguments and result for each cycle."""
        stage, following = self._stage, {}
        for number, now in self._held.items():
            _, draws, width = self._shape(number, count)
            held = np.zeros((count + 1, draws, width + (stage.values[number].tunnel != NONE)))
            held[0, :, : now.shape[1]] = now
            values[number], following[number] = held[:-1, :, :width], held[1:]
            self._held[number] = held[-1]
        for number in stage.recurrent:
            op, (left, right), _, _ = stage.values[number]
            values[number] = np.empty(self._shape(number, count))
            yield _FLOWS[op], values[left], values[right], values[number]
        for number, left, right, entering in stage.carries:
            held, size = following[number], stage.size(number)
            if stage.values[number].tunnel == NONE:
                yield np.multiply, values[left], values[right], held
                continue
            yield np.multiply, values[left], values[right], held[..., 1:]
            yield np.multiply, values[entering], [1.0] * count, held[..., :1]
            if size < held.shape[2]:  # The last step repeats.
                last, beyond = held[..., size - 1 : size], held[..., size : size + 1]
                yield np.add, last, beyond, last
                yield np.multiply, [0.0] * count, [0.0] * count, beyond


def _total(left: np.ndarray, right: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """The sum of a product over steps: row upon row, and then by halves, as the kernel adds."""
    product = left * right
    sums = np.add.reduce(product.reshape(*product.shape[:-1], -1, LANES), axis=-2)
    while (half := sums.shape[-1] // 2) > 1:
        sums = sums[..., :half] + sums[..., half:]
    return np.add(sums[..., :1], sums[..., 1:], out)


_FLOWS: dict[str, Any] = {"add": np.add, "multiply": np.multiply, TOTAL: _total}
