"""Distributions with a lowest and a highest value: beta, uniform, triangular and PERT."""

from __future__ import annotations

import math

import numpy as np

from ceakit.declare.parameters.distributions.arguments import (
    TAILS,
    Array,
    chosen,
    moments,
    positive,
    solve_shape,
)
from ceakit.declare.parameters.distributions.base import Distribution
from ceakit.declare.parameters.lazy_scipy import special
from ceakit.errors import ModelError


class StretchedBeta(Distribution):
    """A beta distribution on any range: a PERT, or a share of a total other than 1."""

    def __init__(self, alpha: float, beta: float, low: float, high: float) -> None:
        mean, sd = _beta_moments(alpha, beta)
        given = {"alpha": alpha, "beta": beta, "low": low, "high": high}
        mean, sd = low + (high - low) * mean, (high - low) * sd
        self._declare(given, (alpha, beta, low, high), mean, sd, (low, high), None)

    def lower_quantile(self, p: Array) -> Array:
        alpha, beta, low, high = self._natural
        return np.minimum(low + (high - low) * special().betaincinv(alpha, beta, p), high)

    def _cdf(self, x: Array) -> Array:
        alpha, beta, low, high = self._natural
        return special().betainc(alpha, beta, (x - low) / (high - low))

    def above(self, x: Array) -> Array:
        alpha, beta, low, high = self._natural
        return special().betainc(beta, alpha, (high - x) / (high - low))

    def upper_quantile(self, p: Array) -> Array:
        alpha, beta, low, high = self._natural
        return low + (high - low) * special().betainccinv(alpha, beta, p)

    def _log_density(self, x: Array) -> Array:
        alpha, beta, low, high = self._natural
        share, functions = (x - low) / (high - low), special()
        kernel = functions.xlogy(alpha - 1, share) + functions.xlog1py(beta - 1, -share)
        return kernel - functions.betaln(alpha, beta) - math.log(high - low)

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        alpha, beta, low, high = self._natural
        draws = generator.beta(alpha, beta, size)
        return draws if (low, high) == (0, 1) else np.minimum(low + (high - low) * draws, high)


def _beta_moments(alpha: float, beta: float) -> tuple[float, float]:
    size = alpha + beta
    return alpha / size, math.sqrt((alpha / size) * (beta / size) / (size + 1))


class Beta(StretchedBeta):
    """A beta distribution, for probabilities and utilities.

    Give ``mean`` and ``sd``; ``alpha`` and ``beta``; ``events`` and ``n``; or an ``interval``, with
    or without its ``mean``.

    Args:
        alpha, beta: The two shape parameters.
        mean: The arithmetic mean.
        sd: The standard deviation of the estimate, which is its standard error.
        events: The number of people who had the event.
        n: The number of people observed.
        interval: The lower and upper ends of a 95% interval.
        base: The value in the base case; by default the mean.

    >>> import ceakit as ck
    >>> ck.Beta(events=6, n=42) == ck.Beta(6, 36)
    True
    """

    _domain = (0.0, 1.0)

    def __init__(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        *,
        mean: float | None = None,
        sd: float | None = None,
        events: float | None = None,
        n: float | None = None,
        interval: tuple[float, float] | None = None,
        base: float | None = None,
    ) -> None:
        forms = ("mean sd", "alpha beta", "events n", "interval", "mean interval")
        given = chosen("Beta", locals(), *forms)
        for value in (given.get("mean", 0), *given.get("interval", ())):
            if not 0 <= value <= 1:
                raise ModelError(
                    f"Beta: its values lie from 0 to 1, but it was given {value:g}. Write a "
                    "percentage as a fraction, and a loss of utility as a positive number."
                )
        if "mean" in given:
            mean, sd = moments("Beta", given)
            size = beta_size(mean, sd, "Beta") if sd else 0.0
            shapes = (mean * size, (1 - mean) * size)
        elif "interval" in given and given["interval"][0] == given["interval"][1]:
            shapes, mean, sd = (0.0, 0.0), given["interval"][0], 0.0
        else:
            shapes = _beta_shapes(given)
            mean, sd = _beta_moments(*shapes)
        self._declare(given, (*shapes, 0.0, 1.0), mean, sd, self._domain, base)


def beta_size(mean: float, sd: float, place: str) -> float:
    """The sum of the two shapes of the beta distribution with this mean and SD."""
    size = (mean / sd) * ((1 - mean) / sd) - 1
    if size <= 0:
        largest = math.sqrt(mean * (1 - mean))
        limit = f"below {largest:.6g}, the largest possible" if largest else "0"
        raise ModelError(
            f"{place}: an SD of {sd:g} is impossible with a mean of {mean:g}. It must be {limit}. "
            "Give the standard error of the estimate, not the spread between patients."
        )
    return size


def _beta_shapes(given: dict) -> tuple[float, float]:
    if "alpha" in given:
        positive("Beta", given, "alpha", "beta")
        return given["alpha"], given["beta"]
    if "events" in given:
        events, n = given["events"], given["n"]
        if not 0 <= events <= n or n == 0:
            raise ModelError(f"Beta: there cannot be {events:g} events among n = {n:g} people.")
        if events in (0, n):
            raise ModelError(
                f"Beta: {events:g} events among {n:g} people gives no distribution. Add a prior, "
                f"such as Jeffreys': ck.Beta({events + 0.5:g}, {n - events + 0.5:g})."
            )
        return events, n - events
    low, high = given["interval"]
    if low == 0 or high == 1:
        raise ModelError(
            f"Beta: a 95% interval cannot reach 0 or 1, as {low:g} to {high:g} does. Give its "
            "mean as well, or the counts behind it."
        )
    functions = special()

    def partner(alpha: float) -> float:
        """The second shape that puts the lower end in place."""
        return solve_shape(
            lambda b: functions.betainc(alpha, b, low) - TAILS[0], "Beta", (low, high)
        )

    def gap(alpha: float) -> float:
        try:
            return functions.betainc(alpha, partner(alpha), high) - TAILS[1]
        except ModelError:
            return math.nan

    alpha = solve_shape(gap, "Beta", (low, high))
    return alpha, partner(alpha)


class Uniform(Distribution):
    """A uniform distribution: every value from ``low`` to ``high`` is as likely as another.

    Give ``low`` and ``high``; ``mean`` and ``sd``; or an ``interval``.

    Args:
        low, high: The lowest and the highest value.
        mean: The arithmetic mean.
        sd: The standard deviation of the estimate, which is its standard error.
        interval: The lower and upper ends of the central 95%.
        base: The value in the base case; by default the mean.

    >>> import ceakit as ck
    >>> ck.Uniform(2, 4).mean
    3.0
    """

    def __init__(
        self,
        low: float | None = None,
        high: float | None = None,
        *,
        mean: float | None = None,
        sd: float | None = None,
        interval: tuple[float, float] | None = None,
        base: float | None = None,
    ) -> None:
        given = chosen("Uniform", locals(), "low high", "mean sd", "interval")
        if "low" in given:
            low, high = given["low"], given["high"]
            if low > high:
                raise ModelError(f"Uniform: low ({low:g}) is above high ({high:g}). Swap them.")
        elif "mean" in given:
            reach = math.sqrt(3) * given["sd"]
            low, high = given["mean"] - reach, given["mean"] + reach
        else:
            start, stop = given["interval"]
            tail = (stop - start) * TAILS[0] / (TAILS[1] - TAILS[0])
            low, high = start - tail, stop + tail
        mean = given.get("mean", (low + high) / 2)
        self._declare(given, (low, high), mean, (high - low) / math.sqrt(12), (low, high), base)

    def lower_quantile(self, p: Array) -> Array:
        low, high = self.support
        return np.minimum(low + (high - low) * p, high)

    def _cdf(self, x: Array) -> Array:
        low, high = self.support
        return (x - low) / (high - low)

    def _log_density(self, x: Array) -> Array:
        return np.full(x.shape, -math.log(self.support[1] - self.support[0]))


def _three_points(family: str, given: dict) -> tuple[float, float, float]:
    low, mode, high = given["low"], given["mode"], given["high"]
    if not low <= mode <= high:
        raise ModelError(
            f"{family}: low, mode and high must be in rising order, "
            f"not {low:g}, {mode:g}, {high:g}."
        )
    return low, mode, high


class Triangular(Distribution):
    """A triangular distribution, for expert opinion.

    Args:
        low, mode, high: The lowest, the most likely and the highest value.
        base: The value in the base case; by default the mean.

    >>> import ceakit as ck
    >>> ck.Triangular(1, 2, 6).mean
    3.0
    """

    def __init__(self, low: float, mode: float, high: float, *, base: float | None = None) -> None:
        given = chosen("Triangular", locals(), "low mode high")
        points = low, mode, high = _three_points("Triangular", given)
        sd = math.hypot(high - low, mode - low, high - mode) / 6
        self._declare(given, points, (low + mode + high) / 3 if sd else mode, sd, (low, high), base)

    def lower_quantile(self, p: Array) -> Array:
        low, mode, high = self._natural
        rising = low + np.sqrt(p * (high - low) * (mode - low))
        falling = high - np.sqrt((1 - p) * (high - low) * (high - mode))
        return np.clip(np.where(p * (high - low) <= mode - low, rising, falling), low, high)

    def _height(self, x: Array) -> Array:
        """The density as a share of its peak."""
        low, mode, high = self._natural
        side = np.where(x < mode, (x - low) / (mode - low), (high - x) / (high - mode))
        return np.where(x == mode, 1.0, side)

    def _cdf(self, x: Array) -> Array:
        low, mode, high = self._natural
        slope = self._height(x) / (high - low)
        return np.where(x <= mode, (x - low) * slope, 1 - (high - x) * slope)

    def _log_density(self, x: Array) -> Array:
        return np.log(2 * self._height(x) / (self.support[1] - self.support[0]))


class PERT(StretchedBeta):
    """A PERT distribution: a smooth curve through the lowest, most likely and highest values.

    It is a beta distribution on that range with mean (low + shape * mode + high) / (shape + 2).

    Args:
        low, mode, high: The lowest, the most likely and the highest value.
        shape: The weight of the mode. A higher one makes the distribution narrower.
        base: The value in the base case; by default the mean.

    >>> import ceakit as ck
    >>> ck.PERT(1, 2, 9).mean
    3.0
    """

    def __init__(
        self, low: float, mode: float, high: float, *, shape: float = 4, base: float | None = None
    ) -> None:
        given = chosen("PERT", locals(), "low mode high shape")
        low, mode, high = _three_points("PERT", given)
        shape = given["shape"]
        if shape < 0:
            raise ModelError(f"PERT: shape is {shape:g}. Give 0 or more; the usual value is 4.")
        if shape == 4:
            del given["shape"]
        place = (mode - low) / (high - low) if high > low else 0.5
        alpha, beta = 1 + shape * place, 1 + shape * (1 - place)
        sd = (high - low) * _beta_moments(alpha, beta)[1]
        mean = (low + shape * mode + high) / (shape + 2) if sd else mode
        self._declare(given, (alpha, beta, low, high), mean, sd, (low, high), base)
