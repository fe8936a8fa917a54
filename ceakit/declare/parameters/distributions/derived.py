"""Distributions made from another one, or from a sample."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ceakit.arguments import finite_array, number
from ceakit.declare.parameters.distributions.arguments import Array
from ceakit.declare.parameters.distributions.base import Distribution, digest_of
from ceakit.errors import ModelError


class Truncated(Distribution):
    """A distribution restricted to the values between two bounds.

    Values outside are not moved to the bounds: the rest become more likely in proportion. ``mean``
    and ``sd`` are those after truncation.

    Args:
        distribution: The distribution before truncation.
        low, high: The bounds. Either may be left out.
        base: The value in the base case; by default the mean after truncation.

    >>> import ceakit as ck
    >>> round(ck.Truncated(ck.Normal(0, 1), low=0).mean, 6)
    0.797885
    """

    _inner: Distribution
    _upper_tail: bool
    _start: float
    _mass: float

    def __init__(
        self,
        distribution: Distribution,
        low: float | None = None,
        high: float | None = None,
        *,
        base: float | None = None,
    ) -> None:
        if not isinstance(distribution, Distribution) or isinstance(distribution, Empirical):
            raise ModelError(
                "Truncated takes a continuous distribution first, as in ck.Truncated(ck.Normal(1, "
                f"2), low=0), not {distribution!r}. For a sample, leave out the unwanted values."
            )
        given: dict[str, Any] = {"distribution": distribution}
        for name, bound, open_end in (("low", low, -math.inf), ("high", high, math.inf)):
            if bound is not None and not (isinstance(bound, float) and bound == open_end):
                given[name] = number(bound, f"Truncated: {name}")
        if len(given) == 1:
            raise ModelError("Truncated needs a bound. Give low, high or both.")
        low = max(given.get("low", -math.inf), distribution.support[0])
        high = min(given.get("high", math.inf), distribution.support[1])
        self._set(_inner=distribution, declared=given, _domain=(low, high), support=(low, high))
        mean, sd = self._moments() if distribution.sd and low < high else (low, 0.0)
        if low > high or (distribution.sd and not sd):
            raise ModelError(f"{self!r} leaves no probability between its bounds. Widen them.")
        if base is None:
            base = distribution.declared.get("base")
        natural = (distribution.law, repr((low, high)))
        self._declare(given, natural, mean, sd, (low, high), base)

    def _moments(self) -> tuple[float, float]:
        from scipy.integrate import tanhsinh

        ends = np.array(self.support)
        with np.errstate(all="ignore"):
            # Probabilities near 1 have no precision left, so an upper tail is measured from above.
            self._set(_upper_tail=bool(self._inner._cdf(ends)[0] > 0.5))
            start, stop = self._position(ends)
            self._set(_start=float(start), _mass=float(stop - start))
            if not abs(self._mass) > 1e-290:
                return math.nan, 0.0

            def average(function: Any) -> float:
                # In pieces, so that a kink (the mode of a triangle) spoils only a short one.
                edges = np.linspace(0, 1, 65)
                return float(tanhsinh(function, edges[:-1], edges[1:], maxlevel=6).integral.sum())

            mean = average(self.lower_quantile)
            return mean, math.sqrt(average(lambda p: (self.lower_quantile(p) - mean) ** 2))

    def _position(self, x: Array) -> Array:
        return self._inner.above(x) if self._upper_tail else self._inner._cdf(x)

    def lower_quantile(self, p: Array) -> Array:
        inverse = self._inner.upper_quantile if self._upper_tail else self._inner.lower_quantile
        position = np.clip(self._start + p * self._mass, 0, 1)
        # Rounding must not carry a probability below 1 to an infinite end of the support.
        position = np.where(p < 1, np.minimum(position, 1 - 2.0**-53), position)
        return np.clip(inverse(position), *self.support)

    def _cdf(self, x: Array) -> Array:
        return (self._position(x) - self._start) / self._mass + 0.0

    def _log_density(self, x: Array) -> Array:
        return self._inner._log_density(x) - math.log(abs(self._mass))


class Empirical(Distribution):
    """The distribution of a sample, such as bootstrap estimates: each draw is one of ``values``.

    For several parameters that were sampled together, use ``ck.Draws``. ``log_density`` is the log
    of a value's probability.

    Args:
        values: The sample.
        weights: A number for each value, in proportion to which it is drawn; by default all are
            equal.
        base: The value in the base case; by default the mean.

    >>> import ceakit as ck
    >>> ck.Empirical([100, 200, 600]).mean, ck.Empirical([0, 1], weights=[3, 1]).mean
    (300.0, 0.25)
    """

    _values: Array
    shares: Array
    _cumulative: Array

    def __init__(
        self, values: ArrayLike, *, weights: ArrayLike | None = None, base: float | None = None
    ) -> None:
        sample = finite_array(values, "Empirical: values")
        given = {"values": sample}
        if weights is not None:
            given["weights"] = checked_weights(weights, len(sample), "Empirical")
        weight = given.get("weights", np.ones(len(sample)))
        distinct, index = np.unique(sample[weight > 0], return_inverse=True)
        totals = np.bincount(index, weight[weight > 0])
        running = np.cumsum(totals)
        shares = totals / running[-1]
        low, high = float(distinct[0]), float(distinct[-1])
        # fsum gives the same digits on every machine, which the fingerprint relies on.
        mean = math.fsum((distinct * totals).tolist()) / float(running[-1]) if high > low else low
        sd = math.sqrt(float(np.sum(shares * (distinct - mean) ** 2)))
        self._set(_values=distinct, shares=shares, _cumulative=running / running[-1])
        self._declare(given, (digest_of(distinct), digest_of(shares)), mean, sd, (low, high), base)

    def lower_quantile(self, p: Array) -> Array:
        return self._values[np.searchsorted(self._cumulative, p)]

    def _cdf(self, x: Array) -> Array:
        below = self._cumulative[np.searchsorted(self._values, x, side="right") - 1]
        return np.where(np.isnan(x), np.nan, below)

    def _log_density(self, x: Array) -> Array:
        at = np.searchsorted(self._values, x, side="right") - 1
        return np.where(self._values[at] == x, np.log(self.shares[at]), -np.inf)


def checked_weights(weights: ArrayLike, size: int, place: str) -> Array:
    """Relative weights, one for each of ``size`` sampled values."""
    array = finite_array(weights, f"{place}: weights")
    if len(array) != size:
        raise ModelError(f"{place}: there are {len(array):,} weights for {size:,} values.")
    if array.min() < 0 or array.max() == 0:
        raise ModelError(f"{place}: weights must be 0 or more, and not all 0.")
    return array
