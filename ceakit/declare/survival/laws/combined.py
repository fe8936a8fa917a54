"""The laws that stretch, join, add, bound or mix others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ceakit.declare.expressions.expression import Expression, Value, as_expression, where
from ceakit.declare.expressions.scopes import filled
from ceakit.declare.survival.laws.base import Law, Summed, earliest
from ceakit.declare.survival.laws.templates import CLOCK, replaced
from ceakit.declare.survival.tails import CERTAIN


class Stretched(Law):
    def __init__(self, inner: Law, ratio: Value) -> None:
        super().__init__(inner)
        self._inner, self._ratio, self.constant = inner, ratio, inner.constant
        self.breaks = () if isinstance(ratio, Expression) else tuple(t * ratio for t in self.breaks)
        if isinstance(self.end, Expression) or np.isfinite(self.end):
            self.end = self.end * ratio

    def cumulative(self, t: Any) -> Any:
        return self._inner.cumulative(t / self._ratio)

    def rate(self, t: Any) -> Any:
        return self._inner.rate(t / self._ratio) / self._ratio

    def during(self, t: Any, length: Any) -> Any:
        return self._inner.during(t / self._ratio, length / self._ratio)


class Spliced(Law):
    def __init__(self, first: Law, later: Law, at: Any, restart: bool) -> None:
        super().__init__(first, later)
        self._first, self._later, self._at, self._restart = first, later, at, restart
        shift = at if restart else 0
        finite = isinstance(later.end, Expression) or np.isfinite(later.end)
        self.end = later.end + shift if finite and not later.ages else later.end
        if not isinstance(at, Expression):
            self.breaks = (*first.breaks, at, *(t + shift for t in later.breaks))

    def cumulative(self, t: Any) -> Any:
        if self._restart:
            added = self._restarted(self._later.cumulative(np.maximum(t - self._at, 0)))
        else:
            added = where(t > self._at, self._later.between(self._at, np.maximum(t, self._at)), 0)
        first = self._first.cumulative
        if self._first.depth:  # A sum over steps is shortest when it is read at the time itself.
            return where(t > self._at, first(self._at), first(t)) + added
        return first(np.minimum(t, self._at)) + added

    def rate(self, t: Any) -> Any:
        if self._restart:
            later = self._restarted(self._later.rate(np.maximum(t - self._at, 1e-100)))
        else:
            later = self._later.rate(np.maximum(t, self._at))
        return where(t < self._at, self._first.rate(np.minimum(t, self._at)), later)

    def during(self, t: Any, length: Any) -> Any:
        if not self.local:
            return super().during(t, length)
        if self._restart:
            later = self._restarted(self._later.within(t - self._at, length, 0))
        else:
            later = self._later.within(t, length, self._at)
        return self._first.within(t, length, 0, self._at) + later

    def _restarted(self, formula: Any) -> Any:
        """Its own time starts again, but people do not grow younger."""
        return replaced(formula, {CLOCK: CLOCK - self._at}) if self._later.ages else formula


class Added(Law):
    def __init__(self, *parts: Law) -> None:
        super().__init__(*parts)
        self._parts, self.constant = parts, all(part.constant for part in parts)

    def cumulative(self, t: Any) -> Any:
        return reduce(add, (part.cumulative(t) for part in self._parts))

    def rate(self, t: Any) -> Any:
        return reduce(add, (part.rate(t) for part in self._parts))

    def during(self, t: Any, length: Any) -> Any:
        each = (part.during if self.constant else part.after_0 for part in self._parts)
        return reduce(add, (gain(t, length) for gain in each))


class Floored(Summed):
    """The greater of two hazards. Only a step in which they cross is not exact."""

    def __init__(self, inner: Law, floor: Law) -> None:
        self._inner, self._floor = inner, floor
        super().__init__(inner, floor)

    def gain(self, t: Any, length: Any) -> Any:
        return np.maximum(self._inner.after_0(t, length), self._floor.after_0(t, length))

    def rate(self, t: Any) -> Any:
        return np.maximum(self._inner.rate(t), self._floor.rate(t))


class Cured(Law):
    def __init__(self, cured: Any, uncured: Law) -> None:
        super().__init__(uncured)
        self._cured, self._uncured = cured, uncured

    def cumulative(self, t: Any) -> Any:
        hazard = self._uncured.cumulative(t)
        survival = self._cured + (1 - self._cured) * np.exp(-hazard)
        return where(self._cured > 0, -np.log(np.maximum(survival, 1 / CERTAIN)), hazard)

    def rate(self, t: Any) -> Any:
        at_risk = np.exp(self.cumulative(t) - self._uncured.cumulative(t))
        return (1 - self._cured) * at_risk * self._uncured.rate(t)


class Mixed(Law):
    """The weighted mean of survival curves."""

    def __init__(self, parts: Sequence[Law], weights: Sequence[Value]) -> None:
        super().__init__(*parts)
        self._parts, self._weights = parts, weights

    def cumulative(self, t: Any) -> Any:
        least, shares = self._shares(t)
        return least - np.log(reduce(add, shares))

    def rate(self, t: Any) -> Any:
        shares = self._shares(t)[1]
        rates = (share * part.rate(t) for share, part in zip(shares, self._parts, strict=True))
        return reduce(add, rates) / reduce(add, shares)

    def _shares(self, t: Any) -> tuple[Any, list[Any]]:
        """Survival is measured from the highest curve, so that not all of it can round to 0."""
        pairs = zip(self._weights, self._parts, strict=True)
        hazards = [_if_weighted(weight, part.cumulative(t)) for weight, part in pairs]
        least = earliest(*hazards)
        return least, [w * np.exp(least - h) for w, h in zip(self._weights, hazards, strict=True)]


def _if_weighted(weight: Value, hazard: Any) -> Any:
    return where(weight > 0, hazard, 1e300) if isinstance(weight, Expression) else hazard


class Given(Law):
    """A law with values for some of its settings."""

    def __init__(self, inner: Law, values: Mapping[str, Expression]) -> None:
        super().__init__(inner)
        self._inner, self._values, self.constant = inner, values, inner.constant
        self.by_age_alone = inner.by_age_alone
        self.ratios = tuple(map(self._filled, self.ratios))
        if isinstance(self.end, Expression):
            self.end = self._filled(self.end)

    def cumulative(self, t: Any) -> Any:
        return self._filled(self._inner.cumulative(t))

    def rate(self, t: Any) -> Any:
        return self._filled(self._inner.rate(t))

    def during(self, t: Any, length: Any) -> Any:
        return self._filled(self._inner.during(t, length))

    def _filled(self, formula: Any) -> Expression:
        return filled(as_expression(formula), self._values, set(self._values), throughout=False)
