"""What Numba compiles: a program run on LANES draws at a time, without holding Python's lock.

The kernel is the same for every model, so it is compiled once and cached. It uses no fast-math and
no fused multiply-add: its results are those of the interpreter, bit for bit.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

import ceakit.engine.cohort.kernel.program as op
from ceakit.declare.expressions.lookups import TOLERANCE as NEARLY
from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.engine.cohort.kernel.exponential import HIGHEST, LOWEST, ROUNDER, SMALL, reduced, series
from ceakit.engine.cohort.kernel.lanes import (
    all_at_least,
    all_within,
    filled,
    floor,
    if_at_least,
    if_equal,
    if_less,
    in_parts,
    load,
    negated,
    power_of_two,
    split,
    sqrt,
    store,
)
from ceakit.engine.cohort.kernel.logarithm import logarithms
from ceakit.engine.cohort.kernel.normal import normal
from ceakit.engine.cohort.kernel.tables import COUNT, END, IN_REGISTERS, INTERPOLATES, KEYS

# What is compiled apart is still inlined by LLVM, which then sees that it raises no error.
_inlined, _apart = numba.njit(inline="always"), numba.njit(error_model="numpy", forceinline=True)
_reduced, _series = _inlined(reduced), in_parts(series)


@_apart
def _exponential(a: Any, less_one: bool = False) -> Any:
    ordinary = all_within(a, 700.0)  # Then 2**k is a number, and so is the result.
    k, r = _reduced(a if ordinary else if_less(a, LOWEST, LOWEST, if_less(HIGHEST, a, HIGHEST, a)))
    s = _series(r)
    if ordinary:
        value = (s + 1.0) * power_of_two(k)
    else:
        half = (k * 0.5 + ROUNDER) - ROUNDER
        value = (s + 1.0) * power_of_two(half) * power_of_two(k - half)
    return if_equal(k, 0.0, s, value - 1.0) if less_one else value


@_apart
def _between(a: Any, low: float, high: float) -> bool:
    return bool(all_at_least(a, low) and all_at_least(negated(a), -high))


_log, _log1p, _power = logarithms(_apart, if_less, if_equal, split, _exponential, _between)
_ndtr = normal(_apart, if_less, if_equal, _exponential)


@_apart
def _less_common(code: int, a: Any, b: Any) -> Any:
    if code == op.ABSOLUTE:
        return if_less(a, 0.0, negated(a), a)
    if code == op.LOG:
        return _log(a)
    if code == op.LOG1P:
        return _log1p(a)
    if code == op.POWER:
        return _power(a, b)
    if code == op.NDTR:
        return _ndtr(a)
    if code == op.SQRT:
        return sqrt(a)
    if code == op.FLOOR:
        return floor(a)
    if code == op.CEIL:
        return negated(floor(negated(a)))
    if code == op.WHOLE_POWER:
        square = a * a
        return square * if_equal(b, 2.0, 1.0, if_equal(b, 3.0, a, square))
    if code >= op.LOGICAL_AND:
        left, right = if_equal(a, 0.0, 0.0, 1.0), if_equal(b, 0.0, 0.0, 1.0)
        met = if_less(left + right, 2.0 if code == op.LOGICAL_AND else 1.0, 0.0, 1.0)
        return if_equal(a, a, if_equal(b, b, met, np.nan), np.nan)
    # A comparison is worth one of these where a is below b, equal to it, and above it.
    below = code == op.LESS or code == op.LESS_EQUAL or code == op.NOT_EQUAL
    same = code == op.LESS_EQUAL or code == op.GREATER_EQUAL or code == op.EQUAL
    above = code == op.GREATER or code == op.GREATER_EQUAL or code == op.NOT_EQUAL
    return if_less(
        a, b, 1.0 * below, if_less(b, a, 1.0 * above, if_equal(a, b, 1.0 * same, np.nan))
    )


@_apart
def _look_up(numbers: Any, at: Any) -> None:
    """Replace each index in a table's first row with its value, as ``Lookup`` does."""
    count, end, keys = int(numbers[at + COUNT]), numbers[at + END], at + KEYS
    interpolates, in_registers = numbers[at + INTERPOLATES], numbers[at + IN_REGISTERS]
    last = count - 2 if interpolates else count - 1
    density = (count - 1) / (numbers[keys + count - 1] - numbers[keys]) if count > 1 else 0.0
    for lane in range(op.LANES):
        index = numbers[at + lane]
        nudged = index + NEARLY
        if not (
            nudged >= numbers[keys] and (index - NEARLY <= end if interpolates else nudged < end)
        ):
            numbers[at + lane] = np.nan
            continue
        # Keys are often evenly spaced. Otherwise the row is found by halving.
        guess = (nudged - numbers[keys]) * density
        row = int(guess) if guess < last else last
        if nudged < numbers[keys + row] or (row < last and nudged >= numbers[keys + row + 1]):
            row, left = 0, last + 1
            while left > 1:
                half = left >> 1
                row, left = row + half * (numbers[keys + row + half] <= nudged), left - half
        value = numbers[keys + count + row]
        if in_registers:
            value = numbers[int(value) * op.LANES + lane]
        if interpolates:
            following, low = numbers[keys + count + row + 1], numbers[keys + row]
            if in_registers:
                following = numbers[int(following) * op.LANES + lane]
            share = (index - low) / (numbers[keys + row + 1] - low)
            share = 0.0 if share < 0 else 1.0 if share > 1 else share
            value = value * (1 - share) + following * share
        numbers[at + lane] = value


@_apart
def operate(code: int, registers: Any, a: Any, second: int, third: int) -> Any:
    if code == op.MULTIPLY:
        return a * load(registers, second)
    if code == op.SUBTRACT:
        return a - load(registers, second)
    if code == op.ADD:
        return a + load(registers, second)
    if code == op.NEGATIVE:
        return negated(a)
    if code == op.EXP or code == op.EXPM1:
        if all_within(a, SMALL):  # Most rates in a cycle are. The result is the same.
            s = _series(a)
            return s + 1.0 if code == op.EXP else s
        return _exponential(a, code == op.EXPM1)
    b = load(registers, second)
    if code >= op.ABSOLUTE:
        if code == op.LOOKUP:
            store(registers, second, a)
            _look_up(registers, np.int64(second) * op.LANES)
            return load(registers, second)
        if code == op.RUNNING_SUM:
            store(registers, second, b + a)
            return b
        return _less_common(code, a, b)
    if code == op.DIVIDE:
        return a / b
    if code == op.MINIMUM:
        chosen = if_less(a, b, a, b)
    elif code == op.MAXIMUM:
        chosen = if_less(b, a, a, b)
    elif code == op.WHERE:
        chosen = if_equal(a, 0.0, load(registers, third), b)
    else:
        chosen = if_equal(a, 0.0, np.nan, b)
    return if_equal(a, a, chosen, a)  # A NaN in the first argument passes on.


@_inlined
def _product(registers: Any, factors: Any, pair: int) -> Any:
    at = np.uint64(2 * pair)
    return load(registers, factors[at]) * load(registers, factors[at + np.uint64(1)])


@_inlined
def _sum(registers: Any, factors: Any, start: Any, stop: Any) -> Any:
    if start == stop:
        return filled(0.0)
    # Most sums have up to three terms, and a loop's set-up would cost as much as they do.
    total = _product(registers, factors, start)
    if start + 1 < stop:
        total = total + _product(registers, factors, start + 1)
        if start + 2 < stop:
            total = total + _product(registers, factors, start + 2)
            for i in range(start + 3, stop):
                total = total + _product(registers, factors, i)
    return total


@_inlined
def _within(spans: Any, row: int, cycle: int) -> bool:
    return bool(spans[np.uint64(row), 0] <= cycle < spans[np.uint64(row), 1])


@_inlined
def _refuse(invalid: Any, tile: int, probability: Any) -> None:
    store(invalid, tile, if_at_least(probability, -TOLERANCE, load(invalid, tile), 1.0))


def run(arrays: Any) -> None:
    """The arrays are those of a program and its inputs, and then those that are named below.

    ``part`` says which time points and tiles of draws to work on. With one tile, a later call can
    go on from the registers that an earlier one left.
    """
    fixed, by_time, by_draw, by_both, code, checks, carried = arrays[:7]
    bounds, all_factors, all_results, _, spans = arrays[7:12]
    weights, active, all_tallies, groups, groups_active = arrays[12:17]
    fixed_values, time_values, draw_values, both_values = arrays[17:21]
    any_active, part, registers, out, invalid = arrays[21:]
    first, start, stop, first_tile, last_tile = part[0], part[1], part[2], part[3], part[4]
    kept, columns = out.shape[1:3]
    tiles, points, flows = draw_values.shape[1] // op.LANES, len(active), all_results.shape[1]
    earning = flows + all_tallies.shape[1] - np.int64(bounds[flows])
    for i in range(len(fixed)):
        store(registers, fixed[i, 0], fixed_values[fixed[i, 1]])
    for tile in range(first_tile, last_tile):
        if start == first:
            for i in range(len(by_draw)):
                store(registers, by_draw[i, 0], load(draw_values, by_draw[i, 1] * tiles + tile))
            for i in range(len(carried)):
                store(registers, carried[i, 0], load(registers, carried[i, 1]))
            for i in range(len(code)):
                if code[i, 0] == op.RUNNING_SUM:
                    store(registers, code[i, 3], 0.0)
            for i in range(flows):
                store(registers, all_results[0, i], 0.0)
            for i in range(all_tallies.shape[1]):
                store(registers, all_tallies[0, i, 0], 0.0)
        for t in range(start, stop):
            turn = (t - first) & 1
            factors, results, tallies = all_factors[turn], all_results[turn], all_tallies[turn]
            for i in range(len(by_time)):
                store(registers, by_time[i, 0], time_values[t, by_time[i, 1]])
            for i in range(len(by_both)):
                row = (by_both[i, 1] * points + t) * tiles + tile
                store(registers, by_both[i, 0], load(both_values, row))
            a, held = filled(0.0), -1
            for i in range(len(code)):
                # The last result is often the next argument, and is still in the processor.
                if code[i, 2] != held:
                    a = load(registers, code[i, 2])
                also = code[i, 5]
                if also & op.OF_PRODUCT:
                    a = negated(a * load(registers, code[i, 4]))
                a, held = operate(code[i, 0], registers, a, code[i, 3], code[i, 4]), code[i, 1]
                if also & op.NEGATED:
                    a = negated(a)
                if also & op.CHECKED and not all_at_least(a, -TOLERANCE) and t < points - 1:
                    _refuse(invalid, tile, a)
                if also & op.FROM_ONE:
                    a = 1.0 - a
                    if (
                        also & op.CHECKED_AGAIN
                        and not all_at_least(a, -TOLERANCE)
                        and t < points - 1
                    ):
                        _refuse(invalid, tile, a)
                store(registers, held, a)
            for i in range(len(checks) if t < points - 1 else 0):
                _refuse(invalid, tile, load(registers, checks[i]))
            for i in range(flows):
                if _within(spans, i, t - first):
                    store(registers, results[i], _sum(registers, factors, bounds[i], bounds[i + 1]))
            for g in range(len(groups)):
                if groups_active[t, g]:
                    weight = load(registers, groups[g, 0])
                    for j in range(groups[g, 1], groups[g, 2]):
                        if _within(spans, flows + j, t - first):
                            earned = load(registers, tallies[j, 1]) * weight
                            store(registers, tallies[j, 0], load(registers, tallies[j, 0]) + earned)
            row = (tile * kept + min(t, kept - 1)) * columns
            for i in range(columns if any_active[t] else 0):
                if active[t, i]:
                    total = filled(0.0)
                    for j in range(bounds[flows + i], bounds[flows + i + 1]):
                        if _within(spans, j + earning, t - first):
                            total = total + _product(registers, factors, j)
                    store(out, row + i, load(out, row + i) + total * load(registers, weights[i]))
