"""Survival curves of any shape: splines, and a cumulative hazard that the user writes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from operator import add
from typing import Any

import numpy as np

from ceakit.arguments import finite_array
from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import Expression, Value, as_expression, require, where
from ceakit.declare.expressions.personal import is_personal
from ceakit.declare.survival.arguments import of_time, units_per_year
from ceakit.declare.survival.curve import Curve
from ceakit.declare.survival.laws.base import Formula, by_period
from ceakit.declare.survival.laws.derivative import derivative
from ceakit.declare.survival.laws.templates import TIME, OfTime, replaced
from ceakit.declare.survival.tails import LOG_CERTAIN, log_time, normal_hazard, softplus
from ceakit.declare.tables.table import finite
from ceakit.errors import ModelError, unknown

#: The cumulative hazard, from the value of a spline on each scale.
SCALES: dict[str, Callable[[Any], Any]] = {
    "hazard": lambda value: np.exp(np.minimum(value, LOG_CERTAIN)),
    "odds": softplus,
    "normal": normal_hazard,
}
NEGATIVE_HAZARD = ("error", "zero")
_FALLS = (
    "the hazard is negative at some times, so survival would rise. Use fewer knots, or give "
    'negative_hazard="zero" to have no events at those times. Its least slope must be 0 or more'
)


def spline_basis(x: Any, knots: Sequence[float]) -> list[Any]:
    """Royston and Parmar's natural cubic basis at ``x``, one term for each knot."""
    beyond = [np.maximum(x - knot, 0) for knot in knots]
    cubes = [part * part * part for part in beyond]
    shares = [(knots[-1] - knot) / (knots[-1] - knots[0]) for knot in knots]
    inner = range(1, len(knots) - 1)
    return [1.0, x, *(cubes[j] - shares[j] * cubes[0] - (1 - shares[j]) * cubes[-1] for j in inner)]


def spline_value(coefficients: Sequence[Any], knots: Sequence[float], x: Any) -> Any:
    """The spline at the log time ``x``."""
    terms = zip(coefficients, spline_basis(x, knots), strict=True)
    return reduce(add, (coefficient * term for coefficient, term in terms))


def _slopes(coefficients: Sequence[Any], knots: Sequence[float]) -> list[tuple[Any, Any, Any]]:
    """From each knot to the next, the slope is a + b u + c u^2, where u is the way from it."""
    inner = list(zip(coefficients[2:], knots[1:-1], strict=True))
    first = -sum(g * ((knots[-1] - knot) / (knots[-1] - knots[0])) for g, knot in inner)
    a, b, c, found = coefficients[1], 0.0, 0.0, []
    for cubic, (start, end) in zip((first, *coefficients[2:]), pairwise(knots), strict=True):
        c, width = c + 3 * cubic, end - start
        found.append((a, b, c))
        a, b = a + (b + c * width) * width, b + 2 * c * width
    return found


def _safe(divisor: Any) -> Any:
    return np.where(abs(divisor) > 1e-100, divisor, 1e-100)


def least_slope(coefficients: Sequence[Any], knots: Sequence[float]) -> Any:
    """The spline's least slope at any time. The hazard has the same sign."""
    found = [coefficients[1]]
    for (a, b, c), (start, end) in zip(_slopes(coefficients, knots), pairwise(knots), strict=True):
        for u in (end - start, np.clip(-b / (2 * _safe(c)), 0, end - start)):
            found.append(a + (b + c * u) * u)
    return reduce(np.minimum, found)


def _turning_points(coefficients: Sequence[Any], knots: Sequence[float]) -> list[Any]:
    """Log times, in order, between which the spline only rises or only falls."""
    found = []
    for (a, b, c), (start, end) in zip(_slopes(coefficients, knots), pairwise(knots), strict=True):
        # The form of the roots that stays accurate as c nears 0.
        q = -(b + np.where(b < 0, -1, 1) * np.sqrt(np.maximum(b * b - 4 * a * c, 0))) / 2
        roots = [start + np.clip(u, 0, end - start) for u in (q / _safe(c), a / _safe(q))]
        found += [np.minimum(*roots), np.maximum(*roots)]
    return found


class Spline(Curve):
    """A Royston-Parmar (2002) spline of log time, as flexsurv's ``flexsurvspline``.

    Args:
        coefficients: gamma0, gamma1 and so on, one for each knot. Covariates add to gamma0.
        log_knots: The logs of the knots' times, the two boundary knots included.
        scale: What the spline gives: the log cumulative "hazard", the log "odds" of having had the
            event, or its "normal" deviate.
        negative_hazard: What to do where the spline falls, as it may in some draws of a PSA.
            "error" stops the run. "zero" takes the hazard as 0 at those times, and leaves it as
            it is at all others.
        time_unit: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> curve = ck.Spline([-4.4527, 1.8848, 0.061784], log_knots=[-1.6094, 2.4336, 3.6584],
    ...                   time_unit="months")
    >>> curve.survival([1, 3]).round(3)
    array([0.625, 0.23 ])
    """

    _coefficients: tuple[Any, ...]
    _knots: tuple[float, ...]
    _scale: str
    _turns: tuple[Any, ...] = ()

    def __init__(
        self,
        coefficients: Sequence[Value],
        *,
        log_knots: Sequence[float],
        scale: str = "hazard",
        negative_hazard: str = "error",
        time_unit: str = "years",
    ) -> None:
        if not isinstance(scale, str) or scale not in SCALES:
            raise unknown("scale", scale, SCALES, "Spline")
        if not isinstance(negative_hazard, str) or negative_hazard not in NEGATIVE_HAZARD:
            raise unknown("choice of negative_hazard", negative_hazard, NEGATIVE_HAZARD, "Spline")
        knots = tuple(finite_array(log_knots, "Spline: log_knots").tolist())
        if len(knots) < 2 or (np.diff(knots) <= 0).any():
            raise ModelError("Spline: log_knots must rise, and include both boundary knots.")
        given: Any = coefficients.values() if isinstance(coefficients, dict) else coefficients
        if not hasattr(given, "__len__") or len(given) != len(knots):
            raise ModelError(
                f"Spline: {len(knots)} knots need a list of {len(knots)} coefficients, from gamma0 "
                "on. The two boundary knots count, and covariates are added to gamma0."
            )
        gammas = [finite(value, f"Spline: gamma{j}") for j, value in enumerate(given)]
        typed = {"coefficients": gammas[:], "log_knots": [round(k, 6) for k in knots]}
        least = least_slope(gammas, knots)
        if not any(isinstance(gamma, Expression) for gamma in gammas[1:]) and least >= 0:
            pass
        elif negative_hazard == "zero":
            self._set(_turns=tuple(_turning_points(gammas, knots)))
        elif isinstance(least, Expression):
            gammas[1] = require(least >= 0, gammas[1], f"Spline: {_FALLS}")
        else:
            raise ModelError(f"Spline: {_FALLS}, not {least:.3g}.")
        self._set(_coefficients=tuple(gammas), _knots=knots, _scale=scale)
        self._declare(time_unit, {**typed, "scale": scale, "negative_hazard": negative_hazard})

    def _cumulative(self, t: Any) -> Any:
        total = self._at_log(log_time(t))
        if self._turns:
            first, *later = by_period(self._at_log, log_time(t), (self._knots[0], *self._turns))
            rising = (np.maximum(gain, 0) for gain in later)
            total = reduce(add, rising, where(self._coefficients[1] > 0, first, 0))
        return where(t > 0, total, 0)

    def _at_log(self, x: Any) -> Any:
        return SCALES[self._scale](as_expression(spline_value(self._coefficients, self._knots, x)))


class CumulativeHazard(Curve):
    """A curve of your own: S(t) = exp(-H(t)).

    Args:
        function: Gives H from the time t, with arithmetic, NumPy's functions and any parameters. It
            may also be an expression of ``ck.time``. H must start at 0 and never fall.
        time_unit: The unit of t: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> bathtub = ck.CumulativeHazard(lambda t: 0.3 * t**0.5 + 0.001 * t**3)
    >>> round(bathtub.cumulative_hazard(4), 6), round(bathtub.hazard(4), 6)
    (0.664, 0.123)
    """

    _formula: Expression

    def __init__(self, function: Callable[[Any], Value] | Value, *, time_unit: str = "years"):
        place = "CumulativeHazard"
        per_year = units_per_year(time_unit, place)
        if isinstance(function, Expression):
            if per_year != 1:
                raise ModelError(f"{place}: ck.time is in years. For {time_unit}, give a function.")
            formula = replaced(function, {clocks.time: TIME, clocks.state_time: TIME})
            text = repr(function)
        else:
            formula, text = of_time(function, place)
        if not formula.settings & TIME.settings:
            raise ModelError(
                f"{place}: {text} does not depend on time. Write, say, lambda t: 2 * t."
            )
        if formula.settings == TIME.settings and not is_personal(formula):
            start = float(OfTime(formula).values(1e-200)[0])
            if math.isfinite(start) and abs(start) > 1e-6:
                raise ModelError(
                    f"{place}: {text} is {start:.6g} at time 0, where it must be 0. Give -log of "
                    "survival, not survival or the hazard."
                )
        rule = f"{place}: {text} must never fall, as its hazard would then be negative"
        rising = (derivative(formula) >= -1e-7) & (formula >= -1e-12)
        unit = "" if per_year == 1 else f", time_unit={time_unit!r}"
        self._set(_formula=require(rising, formula, rule), _text=f"{place}({text}{unit})")
        self._set(_law=Formula(self._cumulative, per_year))

    def _cumulative(self, t: Any) -> Any:
        return where(t > 0, replaced(self._formula, {TIME: np.maximum(t, 1e-100)}), 0)
