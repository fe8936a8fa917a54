"""The normal, log-normal and gamma distributions."""

from __future__ import annotations

import math

import numpy as np

from ceakit.declare.parameters.distributions.arguments import (
    TAILS,
    Z95,
    Array,
    around,
    chosen,
    moments,
    positive,
    solve_shape,
)
from ceakit.declare.parameters.distributions.base import Distribution
from ceakit.declare.parameters.lazy_scipy import special
from ceakit.errors import ModelError

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Normal(Distribution):
    """A normal distribution, for log odds, log rates, regression coefficients and differences.

    Give ``mean`` and ``sd``, or a 95% ``interval`` with or without its ``mean``.

    Args:
        mean: The arithmetic mean.
        sd: The standard deviation of the estimate, which is its standard error.
        interval: The lower and upper ends of a 95% interval.
        base: The value in the base case; by default the mean.

    >>> import ceakit as ck
    >>> round(ck.Normal(interval=(-1.96, 1.96)).sd, 3)
    1.0
    """

    def __init__(
        self,
        mean: float | None = None,
        sd: float | None = None,
        *,
        interval: tuple[float, float] | None = None,
        base: float | None = None,
    ) -> None:
        given = chosen("Normal", locals(), "mean sd", "interval", "mean interval")
        centre = {} if "mean" in given else {"mean": sum(given["interval"]) / 2}
        mean, sd = moments("Normal", given | centre)
        self._declare(given, (mean, sd), mean, sd, (-math.inf, math.inf), base)

    def lower_quantile(self, p: Array) -> Array:
        return self.mean + self.sd * special().ndtri(p)

    def upper_quantile(self, p: Array) -> Array:
        return self.mean - self.sd * special().ndtri(p)

    def _cdf(self, x: Array) -> Array:
        return special().ndtr((x - self.mean) / self.sd)

    def above(self, x: Array) -> Array:
        return special().ndtr((self.mean - x) / self.sd)

    def _log_density(self, x: Array) -> Array:
        return -0.5 * ((x - self.mean) / self.sd) ** 2 - math.log(self.sd) - _LOG_ROOT_TWO_PI

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        return self.mean + self.sd * generator.standard_normal(size)


class LogNormal(Distribution):
    """A log-normal distribution, for hazard ratios, relative risks and skewed costs.

    Give ``mean`` and ``sd``; ``log_mean`` and ``log_sd``; ``median`` and ``log_sd``; or an
    ``interval``, alone or with its ``median`` or ``mean``.

    Args:
        mean: The arithmetic mean.
        sd: The standard deviation of the estimate, which is its standard error.
        median: The median, which is what a published ratio is. It lies below the mean.
        log_mean, log_sd: The mean and the standard deviation of the natural log.
        interval: The lower and upper ends of a 95% interval.
        base: The value in the base case; by default the mean. Give a published ratio here too, to
            use it in the base case.

    >>> import ceakit as ck
    >>> ratio = ck.LogNormal(median=0.7, interval=(0.5, 0.98))
    >>> round(ratio.quantile(0.5), 4), round(ratio.base, 4)
    (0.7, 0.7104)
    """

    _domain = (0.0, math.inf)

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        median: float | None = None,
        log_mean: float | None = None,
        log_sd: float | None = None,
        interval: tuple[float, float] | None = None,
        base: float | None = None,
    ) -> None:
        forms = ("mean sd", "log_mean log_sd", "median log_sd")
        given = chosen(
            "LogNormal", locals(), *forms, "interval", "median interval", "mean interval"
        )
        positive("LogNormal", given, "median", "interval", *([] if sd == mean == 0 else ["mean"]))
        if "mean" in given:
            mean, sd = moments("LogNormal", given)
            variance = math.log1p((sd / mean) * (sd / mean)) if sd else 0.0
            natural = (math.log(mean) - variance / 2, math.sqrt(variance)) if sd else ()
        else:
            natural = centre, spread = _log_moments(given)
            with np.errstate(all="ignore"):
                mean = float(np.exp(centre + spread * spread / 2))
                sd = float(mean * np.sqrt(np.expm1(spread * spread)))
            if not spread:
                mean = given.get("median", given.get("interval", [mean])[0])
        self._declare(given, natural, mean, sd, self._domain, base)

    def _standard(self, x: Array) -> Array:
        return (np.log(x) - self._natural[0]) / self._natural[1]

    def lower_quantile(self, p: Array) -> Array:
        return np.exp(self._natural[0] + self._natural[1] * special().ndtri(p))

    def upper_quantile(self, p: Array) -> Array:
        return np.exp(self._natural[0] - self._natural[1] * special().ndtri(p))

    def _cdf(self, x: Array) -> Array:
        return special().ndtr(self._standard(x))

    def above(self, x: Array) -> Array:
        return special().ndtr(-self._standard(x))

    def _log_density(self, x: Array) -> Array:
        inside = -0.5 * self._standard(x) ** 2 - np.log(x * self._natural[1]) - _LOG_ROOT_TWO_PI
        return np.where(x > 0, inside, -np.inf)

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        return np.exp(self._natural[0] + self._natural[1] * generator.standard_normal(size))


def _log_moments(given: dict) -> tuple[float, float]:
    if "log_sd" in given:
        centre = given["log_mean"] if "log_mean" in given else math.log(given["median"])
        return centre, given["log_sd"]
    ends = around("LogNormal", given, "median") if "median" in given else given["interval"]
    low, high = map(math.log, ends)
    centre = math.log(given["median"]) if "median" in given else (low + high) / 2
    return centre, (high - low) / (2 * Z95)


class Gamma(Distribution):
    """A gamma distribution, for costs and rates.

    Give ``mean`` and ``sd``; ``shape`` with ``scale`` or ``rate``; ``events`` and ``exposure``; or
    an ``interval``, with or without its ``mean``.

    Args:
        shape, scale: The parameters whose product is the mean.
        rate: In place of ``scale``, its inverse. For a yearly hazard it is in person-years.
        mean: The arithmetic mean.
        sd: The standard deviation of the estimate, which is its standard error.
        events: The number of events seen.
        exposure: The time at risk in which they were seen. Person-years give a yearly rate.
        interval: The lower and upper ends of a 95% interval.
        base: The value in the base case; by default the mean.

    >>> import ceakit as ck
    >>> ck.Gamma(shape=25, scale=40).mean, ck.Gamma(events=30, exposure=200).mean
    (1000.0, 0.15)
    """

    _domain = (0.0, math.inf)

    def __init__(
        self,
        shape: float | None = None,
        *,
        scale: float | None = None,
        rate: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
        events: float | None = None,
        exposure: float | None = None,
        interval: tuple[float, float] | None = None,
        base: float | None = None,
    ) -> None:
        forms = ("mean sd", "shape scale", "shape rate", "events exposure")
        given = chosen("Gamma", locals(), *forms, "interval", "mean interval")
        positive("Gamma", given, "shape", "scale", "rate", "events", "exposure")
        if "mean" in given:
            mean, sd = moments("Gamma", given)
            if sd or mean:
                positive("Gamma", given, "mean")
            natural = ((mean / sd) * (mean / sd), sd * sd / mean) if sd else ()
            if natural and not min(natural):
                raise ModelError(f"Gamma: mean {mean:g} and SD {sd:g} are too extreme. Check them.")
        elif "interval" in given and given["interval"][0] == given["interval"][1] >= 0:
            natural, mean, sd = (), given["interval"][0], 0.0
        else:
            k, theta, mean = _gamma_natural(given)
            natural, sd = (k, theta), math.sqrt(k) * theta
        self._declare(given, natural, mean, sd, self._domain, base)

    def lower_quantile(self, p: Array) -> Array:
        return special().gammaincinv(self._natural[0], p) * self._natural[1]

    def upper_quantile(self, p: Array) -> Array:
        return special().gammainccinv(self._natural[0], p) * self._natural[1]

    def _cdf(self, x: Array) -> Array:
        return special().gammainc(self._natural[0], x / self._natural[1])

    def above(self, x: Array) -> Array:
        return special().gammaincc(self._natural[0], x / self._natural[1])

    def _log_density(self, x: Array) -> Array:
        shape, scale = self._natural
        scaled = x / scale
        return special().xlogy(shape - 1, scaled) - scaled - math.lgamma(shape) - math.log(scale)

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.standard_gamma(self._natural[0], size) * self._natural[1]


def _gamma_natural(given: dict) -> tuple[float, float, float]:
    """The shape, the scale, and the mean without needless rounding."""
    if "interval" in given:
        positive("Gamma", given, "interval")
        low, high = given["interval"]
        inverse = special().gammaincinv
        shape = solve_shape(
            lambda k: inverse(k, TAILS[0]) / inverse(k, TAILS[1]) - low / high, "Gamma", (low, high)
        )
        scale = high / float(inverse(shape, TAILS[1]))
        return shape, scale, shape * scale
    if "scale" in given:
        return given["shape"], given["scale"], given["shape"] * given["scale"]
    shape, rate = given.values()
    return shape, 1 / rate, shape / rate
