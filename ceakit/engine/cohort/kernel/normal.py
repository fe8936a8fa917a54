"""The normal distribution function in plain arithmetic, written once for NumPy and for Numba.

The tail beyond z is exp(-z**2 / 2) / (z + 5) times a smooth function of (z - 5) / (z + 5), after
Shepherd and Laframboise, Math Comput 1981;36:249-253. As with SciPy's, the relative error is a few
parts in 10**16, times z**2 where that is above 1.
"""

from __future__ import annotations

from typing import Any

from ceakit.engine.cohort.kernel.logarithm import Function

# Beyond this the tail is 0.
_FARTHEST = 40.0
# The polynomial that meets that function at 22 Chebyshev points, found with 60 digits.
_TERMS = (
    *(0.769193049750063, -0.6653825028900567, 0.49530561596997386, -0.31353315667129955),
    *(0.16502036617051113, -0.06911863870640436, 0.020795066797416595, -0.0029933767701593532),
    *(-0.0007978693739469138, 0.0005448990707733159, -5.937586780212169e-05),
    *(-4.976288868029808e-05, 1.6681694446690882e-05, 3.981274923141603e-06),
    *(-2.770264894685992e-06, -3.376318795644607e-07, 4.343124300104718e-07),
    *(4.385236079192329e-08, -6.65400740125251e-08, -1.0623937439932971e-08),
    *(7.573702456952603e-09, 2.2061860857956886e-09),
)
_PAIRS = tuple(zip(_TERMS[::2], _TERMS[1::2], strict=True))[::-1]


def normal(made: Function, if_less: Function, if_equal: Function, exp: Function) -> Function:
    """``ndtr``, from some of the arguments that ``logarithms`` describes."""

    @made
    def ndtr(x: Any) -> Any:
        z = if_less(x, 0.0, 0.0 - x, x)
        z = if_less(_FARTHEST, z, _FARTHEST, z)
        t = (z - 5.0) / (z + 5.0)
        square, total = t * t, t * 0.0
        for even, odd in _PAIRS:
            total = total * square + (t * odd + even)
        tail = exp(z * z * -0.5) * (total / (z + 5.0))
        return if_equal(x, 0.0, 0.5, if_less(x, 0.0, tail, 1.0 - tail))

    return ndtr
