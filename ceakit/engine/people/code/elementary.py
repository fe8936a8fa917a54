"""``exp`` and ``log`` written into the code itself, by Tang's method of tables (1989, 1990).

Timing an event is mostly these two, and a call to the C library costs as much again as its
arithmetic. They differ from NumPy's by a few parts in 10**16, or in 10**14 on a processor that
cannot fuse a multiplication with an addition. Extreme arguments go to the library.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ceakit.engine.people.code.writing import REAL, WHOLE, Code, Value

_BITS = 7
_ROWS = 2**_BITS
# Adding this leaves the nearest whole number in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
# log(2) in two parts; the first has so few digits that multiples of it are exact.
_HEAD, _TAIL = 0.6931471803691238, 1.9082149292705877e-10
# The bits of 0.6875. A logarithm's table covers the numbers from there to twice that.
_LOWEST = 0x3FE6000000000000


def _table() -> list[float]:
    """The powers of 2, then for each row of the logarithm a factor and minus its log."""
    starts = (_LOWEST + (np.arange(_ROWS + 1) << 52 - _BITS)).view(float)
    # Beside 1 the factor is 1, so that a logarithm near 0 keeps its digits.
    factors = np.where((starts[:-1] == 1) | (starts[1:] == 1), 1, 2 / (starts[:-1] + starts[1:]))
    pairs = [item for factor in factors.tolist() for item in (factor, -math.log(factor))]
    return [*(2 ** (row / _ROWS) for row in range(_ROWS)), *pairs]


#: These numbers come first among a program's constants.
TABLE = _table()


def exp(x: Value) -> Value:
    return x.code.call("exp_", x, x.code.arguments["constants"], outside=False)


def log(x: Value) -> Value:
    return x.code.call("log_", x, x.code.arguments["constants"], outside=False)


def definitions() -> list[Code]:
    """The two functions, for a program to include."""
    return [_exp(), _log()]


def _fused(a: Value, b: Value | float, c: Value | float) -> Value:
    return a.code.call("llvm.fmuladd.f64", a, b, c)


def _series(r: Value, terms: Sequence[float]) -> Value:
    """r, plus r squared times a polynomial, whose terms are worked on in pairs."""
    square = r * r
    total, *pairs = [_fused(r, b, a) for a, b in zip(terms[::2], terms[1::2], strict=True)][::-1]
    for pair in pairs:
        total = _fused(square, total, pair)
    return _fused(square, total, r)


def _begun(name: str) -> tuple[Code, Value, Value]:
    code = Code(f"{name}_", {"x": REAL, "table": "double*"}, returns=REAL, inline=True)
    return code, code.arguments["x"], code.arguments["table"]


def _exp() -> Code:
    code, x, table = _begun("exp")
    with code.when(~(abs(x) < 700.0), rare=True):
        code.finish(code.call("llvm.exp.f64", x))
    shifted = _fused(x, _ROWS / math.log(2), _ROUNDER)
    k, whole = shifted - _ROUNDER, shifted.cast("bitcast", WHOLE)
    r = _fused(k, -_TAIL / _ROWS, _fused(k, -_HEAD / _ROWS, x))
    power = table[whole & _ROWS - 1].get().cast("bitcast", WHOLE) + (whole >> _BITS) * 2**52
    scale = power.cast("bitcast", REAL)
    code.finish(_fused(scale, _series(r, [1 / 2, 1 / 6, 1 / 24, 1 / 120]), scale))
    return code


def _log() -> Code:
    code, x, table = _begun("log")
    with code.when(~((x > 1e-300) & (x < 1e300)), rare=True):
        code.finish(code.call("llvm.log.f64", x))
    bits = x.cast("bitcast", WHOLE)
    above = bits - _LOWEST
    row, exponent = table.moved((above >> 52 - _BITS & _ROWS - 1) * 2 + _ROWS), above & -(2**52)
    r = _fused((bits - exponent).cast("bitcast", REAL), row[0].get(), -1.0)
    known = _fused(exponent.real(), math.log(2) / 2**52, row[1].get())
    code.finish(known + _series(r, [-1 / 2, 1 / 3, -1 / 4, 1 / 5, -1 / 6, 1 / 7]))
    return code
