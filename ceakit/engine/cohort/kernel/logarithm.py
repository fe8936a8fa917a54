"""Logarithms and powers in plain arithmetic, written once for NumPy and for Numba.

A logarithm differs from NumPy's by less than one part in 10**15. A power is exp(b log a), so its
error is that times the size of the exponent b log a. Whole powers of whole numbers are exact.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ceakit.engine.cohort.kernel.exponential import LOG_2_HEAD, LOG_2_TAIL, ROUNDER

Function = Callable[..., Any]

_ROOT_2, _TINY, _HUGE = 2.0**0.5, 1e-300, 1e300
# log((1 + s) / (1 - s)) is 2 s, plus s times this series in s**2.
_TERMS = tuple(2 / (2 * n + 1) for n in range(1, 11))
# An exponent this large counts as even. A power below the other is known to the nearest unit.
_EVEN, _EXACT = 2.0**50, 2.0**40


def logarithms(
    made: Function,
    if_less: Function,
    if_equal: Function,
    split: Function,
    exp: Function,
    between: Function,
) -> tuple[Function, Function, Function]:
    """``log``, ``log1p`` and ``power``, each passed through ``made``.

    The choices take (a, b, if_true, if_false). ``split`` gives m from 1 to 2 and k for m * 2**k.
    ``between`` may say that all of (x, low, high) are, and so spare the care for extreme values.
    """

    @made
    def log(x: Any) -> Any:
        ordinary = between(x, _TINY, _HUGE)
        m, k = split(x if ordinary else x * if_less(x, _TINY, 2.0**64, 1.0))
        k = (k if ordinary else k - if_less(x, _TINY, 64.0, 0.0)) + if_less(_ROOT_2, m, 1.0, 0.0)
        f = if_less(_ROOT_2, m, m * 0.5, m) - 1.0
        s = f / (f + 2.0)
        c, z = _TERMS, s * s
        z2 = z * z
        high = (z * c[5] + c[4]) + z2 * ((z * c[7] + c[6]) + z2 * (z * c[9] + c[8]))
        rest = z * ((z * c[1] + c[0]) + z2 * ((z * c[3] + c[2]) + z2 * high))
        value = k * LOG_2_HEAD + ((f - s * (f - rest)) + k * LOG_2_TAIL)
        if ordinary:
            return value
        return if_less(0.0, x, if_less(x, np.inf, value, x), if_equal(x, 0.0, -np.inf, np.nan))

    @made
    def log1p(x: Any) -> Any:
        rounded = x + 1.0
        lost = (x - (rounded - 1.0)) / rounded
        return log(rounded) + if_equal(lost, lost, lost, 0.0)

    @made
    def power(a: Any, b: Any) -> Any:
        part = b - ((b + ROUNDER) - ROUNDER)
        ordinary = between(a, _TINY, _HUGE) and between(part * part, _TINY, 0.25)
        size = a if ordinary else if_less(a, 0.0, 0.0 - a, a)
        value = exp(b * log(size))
        if ordinary:
            return value
        value = if_equal(size, 1.0, 1.0, value)
        n = if_less(_EVEN, b, _EVEN, if_less(b, -_EVEN, -_EVEN, b))
        nearest = if_less(0.0, b, if_less(value, _EXACT, (value + ROUNDER) - ROUNDER, value), value)
        exact = if_equal((size + ROUNDER) - ROUNDER, size, nearest, value)
        sign = if_equal((n * 0.5 + ROUNDER) - ROUNDER, n * 0.5, 1.0, if_less(a, 0.0, -1.0, 1.0))
        fractional = if_less(a, 0.0, if_less(size, np.inf, np.nan, value), value)
        value = if_equal((n + ROUNDER) - ROUNDER, n, exact * sign, fractional)
        return if_equal(b, 0.0, 1.0, if_equal(b, 1.0, a, value))

    return log, log1p, power
