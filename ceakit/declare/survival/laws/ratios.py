"""A hazard times a ratio: constant, waning, by period, or any function of time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import accumulate
from operator import add
from typing import Any

import numpy as np

from ceakit.arguments import count
from ceakit.declare.expressions.expression import Expression, Value, where
from ceakit.declare.expressions.lookups import look_up
from ceakit.declare.survival.arguments import by_time, checked, moment, non_negative, of_time, shown
from ceakit.declare.survival.laws.base import Law, Summed, by_period
from ceakit.declare.survival.laws.templates import TIME, replaced
from ceakit.errors import ModelError

_MOST_WANING_STEPS = 1000


def with_ratio(inner: Law, ratio: Any, waning: Any, steps: int, owner: str) -> tuple[Law, str]:
    """The law for ``Curve.with_hazard_ratio``, and its arguments as text."""
    place = f"{owner}: the hazard ratio"
    if not hasattr(ratio, "items") and not callable(ratio):
        ratio = non_negative(ratio, place)
        if waning is None:
            return Proportional(inner, ratio), shown(ratio)
        law, text = _waning(inner, ratio, waning, steps, f"{owner}: waning")
        return law, f"{shown(ratio)}, waning={text}"
    if waning is not None:
        raise ModelError(f"{place} changes with time already. Put the waning into it.")
    if callable(ratio):
        formula, text = of_time(ratio, place)
        return Varying(inner, non_negative(formula, place)), text
    ratios = _by_period(ratio, place)
    text = ", ".join(f"{start:g}: {shown(value)}" for start, value in ratios.items())
    return ByPeriod(inner, list(ratios)[1:], list(ratios.values())), f"{{{text}}}"


def _by_period(given: Mapping[float, Value], place: str) -> dict[float, Value]:
    ratios = by_time(given, place)
    if 0 not in ratios:
        raise ModelError(
            f"{place} starts at {min(ratios):g}. Key each ratio by the year in which its period "
            "starts, the first at 0."
        )
    return {at: non_negative(value, f"{place} from {at:g}") for at, value in ratios.items()}


def _waning(inner: Law, ratio: Value, waning: Any, steps: int, place: str) -> tuple[Law, str]:
    gradual = isinstance(waning, tuple | list)
    if gradual and len(waning) != 2:
        raise ModelError(f"{place} is one time or a start and an end, as in waning=(2, 5).")
    steps = count(steps, f"{place}: the number of steps", 1, _MOST_WANING_STEPS)
    start, end = (moment(time, place) for time in (waning if gradual else (waning, waning)))
    width: Any = 0.0
    if gradual:
        width = checked(end - start, f"{place}: its length", lambda x: x >= 0, "0 or more")
    steps = steps if isinstance(width, Expression) or width else 0
    text = f"({shown(start)}, {shown(end)})" if gradual else shown(start)
    if not inner.local:
        return Waning(inner, ratio, start, width, steps), text
    if not steps:
        return ByPeriod(inner, [start], [ratio, 1.0]), text
    elapsed: Any = (TIME - start) / np.maximum(width, 1e-200)
    return Varying(inner, ratio + (1 - ratio) * np.clip(elapsed, 0, 1)), text


class Proportional(Law):
    def __init__(self, inner: Law, ratio: Value) -> None:
        super().__init__(inner)
        self._inner, self._ratio, self.constant = inner, ratio, inner.constant
        self.by_age_alone = inner.by_age_alone
        if isinstance(ratio, Expression) and (ratio.uses or ratio.settings):
            self.ratios += (ratio,)

    def cumulative(self, t: Any) -> Any:
        return self._ratio * self._inner.cumulative(t)

    def rate(self, t: Any) -> Any:
        return self._ratio * self._inner.rate(t)

    def during(self, t: Any, length: Any) -> Any:
        return self._ratio * self._inner.during(t, length)


class Waning(Law):
    """In step k the ratio is r + (1 - r) w[k], where w rises from 0 to 1.

    Summing by parts, H(t) = ratio(t) H0(t) - (1 - r) sum((w[j] - w[j - 1]) H0(t[j]) for j <= k).
    The sum does not depend on time within a step, so each time needs one H0 and two look-ups.
    """

    def __init__(self, inner: Law, ratio: Value, start: Value, width: Any, steps: int) -> None:
        super().__init__(inner)
        weights = (0.0, *((k + 0.5) / steps for k in range(steps)), 1.0)
        terms = [
            (weights[k + 1] - weights[k]) * inner.cumulative(start + width * (k / max(steps, 1)))
            for k in range(steps + 1)
        ]
        self._inner, self._ratio, self._start, self._width = inner, ratio, start, width
        self._weights, self._sums = weights, (0.0, *accumulate(terms))
        self.breaks += tuple(t for t in (start, start + width) if not isinstance(t, Expression))

    def cumulative(self, t: Any) -> Any:
        weight, summed = self._lost(t)
        lost = 1 - self._ratio
        return (self._ratio + lost * weight) * self._inner.cumulative(t) - lost * summed

    def rate(self, t: Any) -> Any:
        return (self._ratio + (1 - self._ratio) * self._lost(t)[0]) * self._inner.rate(t)

    def _lost(self, t: Any) -> tuple[Any, Any]:
        steps = len(self._weights) - 2
        if not steps:
            weight = t > self._start
            return weight, where(weight, self._sums[-1], 0)
        # The floor on the width lets an uncertain length be 0.
        step = np.maximum((t - self._start) * steps / np.maximum(self._width, 1e-200), -1)
        keys = range(-1, steps + 1)
        weight = look_up(step, "share of effect lost", keys, self._weights, end=np.inf)
        return weight, look_up(step, "hazard before waning", keys, self._sums, end=np.inf)


class ByPeriod(Law):
    """A ratio that changes at each of the ``edges``, integrated exactly."""

    def __init__(self, inner: Law, edges: Sequence[Value], ratios: Sequence[Value]) -> None:
        super().__init__(inner)
        self._inner, self._edges, self._ratios = inner, edges, ratios
        self.breaks += tuple(edge for edge in edges if not isinstance(edge, Expression))

    def cumulative(self, t: Any) -> Any:
        return self._weighted(by_period(self._inner.cumulative, t, self._edges))

    def rate(self, t: Any) -> Any:
        ratio = self._ratios[0]
        for edge, later in zip(self._edges, self._ratios[1:], strict=True):
            ratio = where(t >= edge, later, ratio)
        return ratio * self._inner.rate(t)

    def during(self, t: Any, length: Any) -> Any:
        if not self.local:
            return super().during(t, length)
        periods = zip((0.0, *self._edges), (*self._edges, None), strict=True)
        return self._weighted([self._inner.within(t, length, *period) for period in periods])

    def _weighted(self, gains: Sequence[Any]) -> Any:
        return reduce(add, (ratio * gain for ratio, gain in zip(self._ratios, gains, strict=True)))


class Varying(Summed):
    """A ratio that is a formula of ``TIME``. Each step takes its value at the middle."""

    def __init__(self, inner: Law, ratio: Value) -> None:
        self._inner, self._ratio = inner, ratio
        super().__init__(inner)

    def gain(self, t: Any, length: Any) -> Any:
        middle = np.maximum(t + length / 2, 1e-12)
        return replaced(self._ratio, {TIME: middle}) * self._inner.after_0(t, length)

    def rate(self, t: Any) -> Any:
        return replaced(self._ratio, {TIME: t}) * self._inner.rate(t)
