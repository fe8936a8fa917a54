"""Code that finds when a cumulative hazard reaches a target."""

from __future__ import annotations

import math
from collections.abc import Callable

from ceakit.engine.people.code.writing import WHOLE, Cell, Value

#: A target that is not reached within so many years never is.
LONGEST = 1e6
_FIRST_STEP, _PRECISION, _PATIENCE = 16.0, 1e-13, 10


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
