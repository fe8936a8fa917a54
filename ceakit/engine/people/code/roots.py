"""Code that finds when a cumulative hazard reaches a target."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from ceakit.engine.people.code.writing import WHOLE, Cell, Value

#: A target that is not reached within so many years never is.
LONGEST = 1e6
_FIRST_STEP, _PRECISION, _PATIENCE = 16.0, 1e-13, 10
_REMEMBERED = 256


def first_time(hazard: Callable[[Value], Value], target: Value, since: Value, lost: Cell) -> Value:
    """Secant steps inside a bracket (Dekker, 1969), with every other one halved if they are slow.

    Where the hazard has no value, as past the end of a table, it counts as above the target. If
    the search ends at such a time, ``lost`` is set to 1.
    """
    code = target.code
    low, high, x = code.cell(since), code.cell(math.inf), code.cell(since)
    last, last_gap, turn = code.cell(math.nan), code.cell(math.nan), code.cell(0, WHOLE)
    missing = code.cell(0.0)
    with code.loop() as done:
        t = x.get()
        gap = hazard(t) - target
        hit = abs(gap) <= _PRECISION * abs(target)
        short = (gap < 0.0) & ~hit
        a, b = short.choose(t, low.get()), short.choose(high.get(), t)
        low.set(a)
        high.set(b)
        missing.set(short.choose(missing.get(), gap.is_nan().real()))
        is_narrow = ~(b - a > _PRECISION * (1.0 + abs(a)))
        code.jump_if(hit | is_narrow | (a - since > LONGEST), done)
        secant = t - gap * (t - last.get()) / (gap - last_gap.get())
        is_open, further = b.equals(math.inf), a + (a - since) * 3.0 + _FIRST_STEP
        is_slow = (turn.get() > _PATIENCE) & (turn.get() & 1).equals(0)
        usable = (secant > a) & (secant < is_open.choose(further, b)) & ~is_slow
        x.set(usable.choose(secant, is_open.choose(further, (a + b) * 0.5)))
        last.set(t)
        last_gap.set(gap)
        turn.add(1)
    lost.set(missing.get())
    return high.get()


def room(inputs: Sequence[Value]) -> int:
    """The numbers that ``remembered`` keeps."""
    return _REMEMBERED * (len(inputs) + 2)


def remembered(
    memory: Value, inputs: Sequence[Value], search: Callable[[], Value], lost: Cell
) -> Value:
    """The result of a search, which is kept with all its inputs. The first picks the place."""
    row = memory.moved(
        (inputs[0].cast("bitcast", WHOLE) >> 8 & _REMEMBERED - 1) * (len(inputs) + 2)
    )
    # Memory starts as zeros, so 1 is added to the flag to tell a row that has been used.
    flag, result = row[0], row[1]
    is_new = flag.get().equals(0.0)
    for position, value in enumerate(inputs, 2):
        is_new |= row[position].get().differs(value)
    with memory.code.when(is_new):
        result.set(search())
        flag.set(lost.get() + 1.0)
        for position, value in enumerate(inputs, 2):
            row[position].set(value)
    lost.set(flag.get() - 1.0)
    return result.get()
