"""What Numba compiles for a stage: one draw at a time, on LANES steps of a tunnel at once.

A plain number fills a row. The last row of a tunnel reaches beyond the steps that anyone can be in.
Those places hold nobody, and read the tables as the first step does, so they need no mask.
"""

from __future__ import annotations

from typing import Any

import numba

import ceakit.engine.cohort.kernel.program as op
from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.engine.cohort.kernel.lanes import (
    added_up,
    all_at_least,
    filled,
    if_less,
    load,
    shifted,
    store,
)
from ceakit.engine.cohort.kernel.machine_code import operate
from ceakit.engine.cohort.kernel.program import CHECKED, CHECKED_AGAIN, FROM_ONE, LANES
from ceakit.engine.cohort.kernel.stage import NONE
from ceakit.engine.cohort.kernel.stage_layout import (
    LARGER,
    SCALED,
    SUMMED,
    TILE,
    WHOLE,
)

_inlined, _apart = numba.njit(inline="always"), numba.njit(error_model="numpy", forceinline=True)


@_inlined
def _operand(table: Any, i: int, column: int, first: int) -> tuple[int, int]:
    """An operand's row in the tile that begins with row ``first``, and the way to its next."""
    extent = table[i, column + 1]
    return table[i, column] + first * (extent == WHOLE), min(extent, 1)


def _over_rows(function: Any) -> Any:
    """The loop for one kind of operation. It gives whether the results pass their checks."""
    function = _inlined(function)

    def run(rows: Any, code: Any, i: int, first: int, count: int) -> bool:
        kind, result, follows, valid = code[i, 0], code[i, 2], code[i, 3], True
        a, a_step = _operand(code, i, 4, first)
        b, b_step = _operand(code, i, 6, first)
        c, c_step = _operand(code, i, 8, first)
        for k in range(count):
            value = function(kind, rows, load(rows, a), b, c)
            if follows & CHECKED:
                valid &= all_at_least(value, -TOLERANCE)
            if follows & FROM_ONE:
                value = 1.0 - value
            if follows & CHECKED_AGAIN:
                valid &= all_at_least(value, -TOLERANCE)
            if follows & SCALED:
                value = load(rows, c) * value
            store(rows, result + k, value)
            a, b, c = a + a_step, b + b_step, c + c_step
        return valid

    return _inlined(run)


# The commonest operations have loops of their own, which need not ask in each row what to do.
_multiply = _over_rows(lambda kind, rows, a, b, c: a * load(rows, b))
_larger = _over_rows(lambda kind, rows, a, b, c: if_less(load(rows, b), a, a, load(rows, b)))
_any = _over_rows(lambda kind, rows, a, b, c: operate(kind, rows, a, b, c))


@_inlined
def _total(rows: Any, code: Any, i: int, first: int, count: int, last: bool) -> None:
    """Add a tile to a total, lane by lane. After the ``last``, add up the lanes."""
    a, _ = _operand(code, i, 4, first)
    b, b_step = _operand(code, i, 6, first)
    total = load(rows, code[i, 2]) if first else filled(0.0)
    if code[i, 8] == code[i, 2]:
        for k in range(count):
            total = total + load(rows, a + k) * load(rows, b + k * b_step)
    else:
        plain = load(rows, code[i, 8]) if first else filled(0.0)
        for k in range(count):
            people = load(rows, a + k)
            total, plain = total + people * load(rows, b + k * b_step), plain + people
        store(rows, code[i, 8], filled(added_up(plain)) if last else plain)
    store(rows, code[i, 2], filled(added_up(total)) if last else total)


@_inlined
def _shift(rows: Any, carries: Any, i: int, first: int, count: int, spare: int, last: bool) -> None:
    """Move a tile on by one step. The row ``spare`` keeps those who pass into the next tile."""
    a, a_step = _operand(carries, i, 3, first)
    b, b_step = _operand(carries, i, 5, first)
    held, before = carries[i, 1] + first, load(rows, spare) if first else filled(0.0)
    for k in range(count):
        staying = load(rows, a + k * a_step) * load(rows, b + k * b_step)
        store(rows, held + k, shifted(before, staying))
        before = staying
    if last:
        store(rows, held + count, shifted(before, filled(0.0)))
    else:
        store(rows, spare, before)


@_inlined
def _row_count(steps: int) -> int:
    return (steps + LANES - 1) // LANES


@_apart
def _over_tiles(
    rows: Any, tunnels: Any, code: Any, on_vectors: int, carries: Any, live: Any
) -> bool:
    """The instructions on vectors, and their shifts. It gives whether all checks were passed."""
    most, valid = 1, True
    for i in range(len(tunnels)):
        most = max(most, _row_count(live[i]))
    for first in range(0, most, TILE):
        for i in range(on_vectors):
            left = _row_count(live[code[i, 1]]) - first
            if left <= 0 and first:
                continue
            if code[i, 0] == SUMMED:
                _total(rows, code, i, first, min(left, TILE), left <= TILE)
            elif code[i, 0] == op.MULTIPLY:
                valid &= _multiply(rows, code, i, first, min(left, TILE))
            elif code[i, 0] == LARGER:
                valid &= _larger(rows, code, i, first, min(left, TILE))
            else:
                valid &= _any(rows, code, i, first, min(left, TILE))
        for i in range(len(carries)):
            left = _row_count(live[carries[i, 0]]) - first
            if carries[i, 0] != NONE and left > 0:
                spare = carries[i, 1] + _row_count(tunnels[carries[i, 0], 0])
                _shift(rows, carries, i, first, min(left, TILE), spare, left <= TILE)
    return valid


def run(arrays: Any) -> None:
    """The arrays are those of a layout, the inputs, working memory and the results."""
    tunnels, timed, tables, code, count, outputs, carries = arrays[:7]
    by_time, by_step, rows, live, out, invalid = arrays[7:]
    on_vectors = count[0]
    _, draws, points = by_time.shape
    for draw in range(draws):
        for i in range(len(tables)):
            for k in range(_row_count(tunnels[tables[i, 0], 0])):
                store(rows, tables[i, 1] + k, by_step[draw, tables[i, 2]])
        for i in range(len(carries)):
            for k in range(_row_count(tunnels[carries[i, 0], 0])):
                store(rows, carries[i, 1] + k, 0.0)
        for t in range(points):
            for i in range(len(tunnels)):
                live[i] = min(max(t - tunnels[i, 1] + 1, 0), tunnels[i, 0])
            for i in range(len(timed)):
                store(rows, timed[i, 0], by_time[i, draw, t])
            for i in range(len(tables)):
                step = live[tables[i, 0]] - 1
                if step > 0:
                    rows[tables[i, 1] * LANES + step] = by_step[draw, tables[i, 2] + step]
            for i in range(len(carries) if t == 0 else 0):
                if carries[i, 0] == NONE:
                    store(rows, carries[i, 1], load(rows, carries[i, 2]))
            if not _over_tiles(rows, tunnels, code, on_vectors, carries, live) and t < points - 1:
                invalid[draw] = 1.0
            for i in range(on_vectors, len(code)):  # Flows, which are only added and multiplied.
                a, b = load(rows, code[i, 4]), load(rows, code[i, 6])
                store(rows, code[i, 2], a + b if code[i, 0] == op.ADD else a * b)
            for i in range(len(outputs)):
                out[i, draw, t] = rows[outputs[i, 0] * LANES]
            for i in range(len(carries)):
                tunnel, held = carries[i, 0], carries[i, 1]
                if tunnel == NONE:
                    store(rows, held, load(rows, carries[i, 3]) * load(rows, carries[i, 5]))
                    continue
                rows[held * LANES] = rows[carries[i, 2] * LANES]
                if live[tunnel] == tunnels[tunnel, 0]:  # The last step repeats.
                    beyond = held * LANES + live[tunnel]
                    rows[beyond - 1] += rows[beyond]
                    rows[beyond] = 0.0
