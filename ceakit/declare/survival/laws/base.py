"""The mathematics behind a curve. Times are in years, and all results are expressions."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ceakit.declare.expressions.expression import Expression, as_expression, where
from ceakit.declare.survival.laws.derivative import derivative
from ceakit.declare.survival.laws.integral import Step
from ceakit.declare.survival.laws.templates import TIME, replaced
from ceakit.declare.survival.tails import CERTAIN


class Law:
    """A hazard over time. It takes its traits from the laws that it is made of."""

    def __init__(self, *parts: Law) -> None:
        #: Whether the hazard is the same from time 0 on, so that ``during`` ignores the time.
        self.constant = False
        #: Whether it reads the model's age, and how many sums over steps are nested in it.
        self.ages: bool = any(part.ages for part in parts)
        self.depth: int = max((part.depth for part in parts), default=0)
        #: Whether the hazard follows the person's age, and not the curve's own time.
        self.by_age_alone = False
        #: Hazard ratios that may turn out to read a clock.
        self.ratios: tuple[Expression, ...] = tuple(r for part in parts for r in part.ratios)
        #: The known times at which survival or the hazard jumps.
        self.breaks: tuple[float, ...] = tuple(t for part in parts for t in part.breaks)
        #: The last time at which it has a value.
        self.end: Any = earliest(*(part.end for part in parts))

    @property
    def local(self) -> bool:
        """Whether ``during`` is far cheaper than the difference of two cumulative hazards."""
        return self.ages or self.depth > 0

    def cumulative(self, t: Any) -> Any:
        """The cumulative hazard at a time of 0 or more."""
        raise NotImplementedError

    def rate(self, t: Any) -> Any:
        """The yearly hazard at a time above 0."""
        raise NotImplementedError

    def between(self, start: Any, end: Any) -> Any:
        # Once the event is certain, so it is for whoever arrives later. The test allows for any
        # hazard ratio applied since, and the floor of 0 only absorbs rounding.
        total = self.cumulative(end)
        gained = np.maximum(total - self.cumulative(start), 0)
        return where(total > CERTAIN**0.5, CERTAIN, gained)

    def during(self, t: Any, length: Any) -> Any:
        """The hazard summed over a period. A constant one ignores ``t``, so needs no tunnel."""
        return self.between(np.maximum(t, 0), np.maximum(t + length, 0))

    def after_0(self, t: Any, length: Any) -> Any:
        """As ``during``, but nothing before time 0 counts even if the hazard is constant."""
        return self.during(t, np.clip(t + length, 0, length) if self.constant else length)

    def within(self, t: Any, length: Any, low: Any, high: Any = None) -> Any:
        """The hazard summed over the part of a period that lies from ``low`` to ``high``."""
        start = np.clip(t, low, high)
        span = np.minimum(length, np.clip(t + length, low, high) - start)
        return where(span > 0, self.during(start, span), 0)


class Formula(Law):
    """A family's own cumulative hazard, which takes times in the unit that it was fitted in."""

    def __init__(
        self,
        cumulative: Callable[[Any], Any],
        per_year: float,
        *,
        rate: Callable[[Any], Any] | None = None,
        constant: bool = False,
        breaks: Sequence[float] = (),
        end: float = math.inf,
    ) -> None:
        super().__init__()
        self._cumulative, self._rate, self._per_year = cumulative, rate, per_year
        self.constant, self.end = constant, end / per_year
        self.breaks = tuple(time / per_year for time in breaks)

    def cumulative(self, t: Any) -> Any:
        return self._cumulative(self._own(t))

    def rate(self, t: Any) -> Any:
        if self._rate is not None:
            return self._rate(self._own(t)) * self._per_year
        return replaced(derivative(as_expression(self.cumulative(TIME))), {TIME: t})

    def during(self, t: Any, length: Any) -> Any:
        return self.cumulative(length) if self.constant else super().during(t, length)

    def _own(self, t: Any) -> Expression:
        t = as_expression(t)
        return t if self._per_year == 1 else t * self._per_year


class Summed(Law):
    """A hazard that is summed over short steps, in each of which it gains ``gain``."""

    def __init__(self, *parts: Law) -> None:
        super().__init__(*parts)
        self.depth += 1
        self._step = Step.of(self.gain, self.depth)

    def gain(self, t: Any, length: Any) -> Any:
        raise NotImplementedError

    def cumulative(self, t: Any) -> Any:
        return self._step.until(t)

    def during(self, t: Any, length: Any) -> Any:
        return self._step.over(t, length)


def earliest(*times: Any) -> Any:
    """The least of numbers and expressions."""
    finite = [time for time in times if isinstance(time, Expression) or time < math.inf]
    return reduce(np.minimum, finite) if finite else math.inf


def by_period(cumulative: Callable[[Any], Any], t: Any, edges: Sequence[Any]) -> list[Any]:
    """What a cumulative hazard has gained by ``t``: before the first edge, and after each."""
    now = cumulative(t)
    reached = [*(where(t > edge, cumulative(edge), now) for edge in edges), now]
    return [reached[0], *(reached[k + 1] - reached[k] for k in range(len(edges)))]
