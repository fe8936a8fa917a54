"""A model's conventions of time: cycles, the weights of time points, and discounting."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from ceakit.arguments import amount, number
from ceakit.declare.costing.weeks import is_in_days
from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import (
    Expression,
    as_expression,
    is_value,
    require,
    running_sum,
)
from ceakit.declare.expressions.rules import unless
from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.frozen import Frozen
from ceakit.declare.nodes import limits
from ceakit.declare.nodes.trees import checked_age
from ceakit.errors import ModelError, unknown
from ceakit.wording import counted, period

COUNTING = {
    "start": "at the start of each cycle",
    "end": "at the end of each cycle",
    "trapezoid": "by the trapezoid rule, as half of each cycle's discounted start and end",
    "simpson": "by Simpson's rule on the discounted time points",
    "heemod": "as each cycle's mean occupancy, discounted at the start of the cycle",
    "rdecision": "as each cycle's mean occupancy, discounted at the middle of the cycle",
}
#: The years for which results are given over time, if there is no horizon.
_REPORTED = 100.0


class Timing(Frozen):
    """Checked time settings. A tree of payoffs alone has no cycles and one time point."""

    cycle_length: float | None
    #: Where the model ends, and the horizon as it was given, which may not be whole cycles.
    horizon: float | None
    asked: float | None
    cycles: int
    counting: str | tuple[float, ...]
    #: One yearly rate for every outcome, or rates by outcome.
    discount: Expression | dict[str, Expression]
    start_age: Expression | None
    #: The weight of each time point, in cycles.
    weights: np.ndarray
    #: Whether anyone lives in continuous time.
    continuous: bool

    def __init__(
        self,
        cycle_length: Any,
        horizon: Any,
        discount: Any,
        counting: Any,
        start_age: Any,
        continuous: bool = False,
    ) -> None:
        length, years = _years("cycle_length", cycle_length), _years("horizon", horizon)
        cycles = whole_cycles(length, years, "horizon") if length and years else 0
        weights = _weights(counting, cycles)
        if isinstance(discount, Mapping):
            rates: Any = {name: _rate(v, f'discount of "{name}"') for name, v in discount.items()}
        else:
            rates = _rate(discount, "discount")
        self._set(
            cycle_length=length,
            horizon=cycles * length if length and years and not _fits(length, years) else years,
            asked=years,
            cycles=cycles,
            counting=counting if isinstance(counting, str) else tuple(weights.tolist()),
            discount=rates,
            start_age=None if start_age is None else checked_age(start_age),
            weights=weights,
            continuous=continuous,
        )

    @property
    def conversion(self) -> tuple[str, float]:
        """The operation from cycles to years. Dividing makes 36 months exactly 3 years."""
        length = self.cycle_length or 1.0
        per_year = round(1 / length)
        return ("divide", per_year) if abs(per_year * length - 1) < 1e-14 else ("multiply", length)

    def in_years(self, cycles: Any) -> Any:
        """Cycles as years."""
        op, operand = self.conversion
        return getattr(np, op)(cycles, operand)

    @property
    def scope(self) -> Scope:
        """The settings at the root of every tree."""
        return Scope().given({} if self.start_age is None else {"start_age": self.start_age})

    @property
    def times(self) -> np.ndarray:
        """The time points, in years. Continuous time is reported yearly, unless it has cycles."""
        if self.continuous and not self.cycles:
            end = self.horizon or _REPORTED
            return np.append(np.arange(0.0, end - 1e-9), end)
        return np.asarray(self.in_years(np.arange(self.cycles + 1.0)))

    def rate(self, outcome: str) -> Expression:
        """The yearly discount rate of an outcome."""
        if isinstance(self.discount, dict):
            return self.discount.get(outcome, as_expression(0))
        return self.discount

    def factor(self, outcome: str, ahead: float, changing: bool) -> Expression:
        """The present value of 1 of an outcome, ``ahead`` cycles after the current time point."""
        growth = self._growth(outcome)
        if not changing:
            return growth ** -self.in_years(clocks.cycle + ahead)
        step = np.log(growth) * clocks.cycle_length
        return np.exp(-(running_sum(step) + ahead * step))

    def force(self, outcome: str) -> Expression:
        """The continuous rate that discounts as the yearly one does."""
        return np.log(self._growth(outcome))

    def _growth(self, outcome: str) -> Expression:
        rate = self.rate(outcome)
        rule = "a discount rate must be above -1 and at most 1: 3% is 0.03"
        return 1 + require((rate > -1) & (rate <= 1), rate, rule)

    def rounding(self, years: float | None, name: str) -> str | None:
        """What became of a horizon or a run-in that is not a whole number of cycles."""
        length = self.cycle_length
        if not length or not years or _fits(length, years):
            return None
        cycles = _nearest(years / length)
        return (
            f"The {name} of {period(years)} is not a whole number of cycles, so it ends at the "
            f"nearest: after {counted(cycles, 'cycle')}, which is {cycles * length:.6g} years."
        )

    def expressions(self) -> Iterator[Expression]:
        """The settings that may hold parameters."""
        yield from self.discount.values() if isinstance(self.discount, dict) else [self.discount]
        if self.start_age is not None:
            yield self.start_age

    def describe(self, values: Mapping[str, float] | None = None) -> list[str]:
        """The conventions in plain sentences, with parameters at the ``values`` given."""
        if not self.cycles and not self.continuous:
            return ["The model has no cycles: every payoff counts at time 0, undiscounted."]
        start = "" if self.start_age is None else f", from age {_shown(self.start_age, values)}"
        method = (
            COUNTING[self.counting]
            if isinstance(self.counting, str)
            else "with the model's own weight for each time point"
        )
        if isinstance(self.discount, dict):
            rates = [f"{name} at {_shown(r, values, True)}" for name, r in self.discount.items()]
            discounted = f"Discounted yearly: {', '.join(rates) or 'nothing'}; no other outcome is."
        else:
            discounted = (
                f"Every outcome is discounted at {_shown(self.discount, values, True)} a year."
            )
        if not self.cycles or not self.cycle_length:
            end = f"for {period(self.horizon)}" if self.horizon else "until everyone has died"
            return [
                f"Time is continuous, and runs {end}{start}.",
                "Yearly rewards are integrated over the time in each state.",
                discounted,
                "One-off rewards are discounted when they occur.",
            ]
        span = period(self.horizon or 0)
        if self.horizon != self.asked:
            span = f"{self.horizon:.6g} years"
        return [
            f"{self.cycles:,} cycles of {period(self.cycle_length)} cover {span}{start}.",
            f"Time in each state is counted {method}.",
            discounted,
            "One-off rewards are discounted when they occur. The counting method does not scale "
            "them unless they are declared as weighted.",
            *["In a multi-state model time is continuous, and the cycles only divide the results."]
            * self.continuous,
        ]


def _shown(value: Any, values: Mapping[str, float] | None, percent: bool = False) -> str:
    if value.op == "constant":
        shown, name = value.data, ""
    elif value.op == "parameter":
        shown, name = (values or {}).get(value.data, value.value), f" ({value.data})"
    else:
        return f"the value of {value!r}"
    return (f"{100 * shown:g}%" if percent else f"{shown:g}") + name


def _years(name: str, value: Any) -> float | None:
    return None if value is None else amount(value, name, what="a plain number of years")


def whole_cycles(length: float, years: float, name: str) -> int:
    """A span of years as a number of cycles: the nearest, if they are weeks or days long."""
    exact = years / length
    limits.within(exact, limits.CYCLES, "cycles", f"Both cycle_length and {name} are in years.")
    if not _fits(length, years) and not (exact > 1 and is_in_days(length)):
        below, above = max(1, math.floor(exact)), max(2, math.ceil(exact))
        raise ModelError(
            f"A {name} of {years:g} years is {exact:.6g} cycles of {length:.6g} years, not a "
            f"whole number. Use a {name} of {below * length:.10g} or {above * length:.10g}, or "
            "write cycle_length as an exact fraction such as 1 / 12."
        )
    return _nearest(exact)


def _nearest(cycles: float) -> int:
    return math.floor(cycles + 0.5 + 1e-9)


def _fits(length: float, years: float) -> bool:
    exact = years / length
    return abs(exact - round(exact)) <= 1e-9 * exact


def _rate(value: Any, place: str) -> Expression:
    rate = as_expression(value, place)
    if value is True:
        raise ModelError(f"{place} is True. Give a yearly proportion: 3% is 0.03.")
    if rate.op == "constant" and not -1 < rate.data <= 1:
        raise ModelError(f"{place} is {rate.data:g}. Give a yearly proportion: 3% is 0.03.")
    message = f"{place} reads time in state, but applies to every state. Use ck.time."
    return unless("reads state time", rate, rate, message)


def _weights(counting: Any, cycles: int) -> np.ndarray:
    if not isinstance(counting, str):
        if isinstance(counting, Mapping | Set) or not isinstance(counting, Iterable):
            raise ModelError(
                f"counting is {counting!r:.60}. Give a list with a weight for each time point, or "
                f"one of {', '.join(COUNTING)}."
            )
        place = "counting: a weight"
        given = [] if is_value(counting) else list(counting)
        if len(given) != cycles + 1:
            raise ModelError(
                f"counting has {len(given)} weights, but {cycles} cycles have {cycles + 1} time "
                f"points. Give one weight for each, or one of {', '.join(COUNTING)}."
            )
        return np.array([amount(number(w, place), place, zero=True) for w in given])
    if counting not in COUNTING:
        raise unknown("counting method", counting, COUNTING)
    if counting == "simpson" and cycles > 1:
        return _simpson(cycles)
    weights = np.ones(cycles + 1)
    weights[[0, -1]] = {"start": (1, 0), "end": (0, 1)}.get(counting, (0.5, 0.5))
    return weights


def _simpson(cycles: int) -> np.ndarray:
    """The 1/3 rule, which needs pairs of cycles; an odd number ends with the 3/8 rule."""
    weights = np.zeros(cycles + 1)
    paired = cycles - 3 * (cycles % 2)
    for offset, weight in enumerate((1 / 3, 4 / 3, 1 / 3)):
        weights[offset : paired + offset : 2] += weight
    if paired < cycles:
        weights[paired:] += np.array([3, 9, 9, 3]) / 8
    return weights
