"""Parametric survival curves, parameterised as in the R package flexsurv (Jackson, 2016).

Arguments are on their natural scale, and may be expressions. With two or more they are given by
name, since tools disagree on their order.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ceakit.declare.expressions.expression import Expression, Value, where
from ceakit.declare.survival.arguments import non_negative, positive
from ceakit.declare.survival.curve import Curve
from ceakit.declare.survival.tails import (
    CERTAIN,
    LOG_CERTAIN,
    log_time,
    lower_gamma_hazard,
    normal_hazard,
    softplus,
    upper_gamma_hazard,
)
from ceakit.declare.tables.table import finite
from ceakit.errors import ModelError

# Nearer 0 than this, the gamma's shape 1 / q^2 is too large to compute with accurately.
_NEARLY_LOG_NORMAL = 2e-3


class Exponential(Curve):
    """A constant hazard: S(t) = exp(-rate t).

    Args:
        rate: The hazard, in events per ``time_unit``.
        time_unit: The unit of t and of the other arguments: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> round(ck.Exponential(0.01, time_unit="months").survival(1), 6)
    0.88692
    """

    _rate: Value

    def __init__(self, rate: Value, *, time_unit: str = "years") -> None:
        self._set(_rate=non_negative(rate, "Exponential: rate"))
        self._declare(time_unit, {"rate": self._rate}, constant=True)

    def _cumulative(self, t: Any) -> Any:
        return self._rate * t


class Weibull(Curve):
    """S(t) = exp(-(t / scale)^shape), as flexsurv's "weibull".

    Args:
        shape: Above 1 the hazard rises with time, and below 1 it falls.
        scale: The time, in ``time_unit``, by which 63% have had the event.
        rate: In place of ``scale``, gives S(t) = exp(-rate t^shape) with t in ``time_unit``. That
            is flexsurv's "weibullPH", which calls this argument its scale.
        time_unit: The unit of t and of the other arguments: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> round(ck.Weibull(shape=2, scale=4).survival(2), 6)
    0.778801
    """

    _shape: Value
    _scale: Value | None = None
    _rate: Value

    def __init__(
        self,
        *,
        shape: Value,
        scale: Value | None = None,
        rate: Value | None = None,
        time_unit: str = "years",
    ) -> None:
        if (scale is None) == (rate is None):
            raise ModelError(
                "Weibull takes shape and one of: scale, for exp(-(t / scale)^shape); rate, for "
                "exp(-rate t^shape)."
            )
        self._set(_shape=positive(shape, "Weibull: shape"))
        if scale is None:
            self._set(_rate=non_negative(rate, "Weibull: rate"))
            self._declare(time_unit, {"shape": self._shape, "rate": self._rate})
        else:
            self._set(_scale=positive(scale, "Weibull: scale"))
            self._declare(time_unit, {"shape": self._shape, "scale": self._scale})

    def _cumulative(self, t: Any) -> Any:
        if self._scale is None:
            return self._rate * np.minimum(t**self._shape, CERTAIN)
        return np.minimum((t / self._scale) ** self._shape, CERTAIN)


class Gompertz(Curve):
    """The hazard is rate exp(shape t), as flexsurv's "gompertz".

    Args:
        shape: The rise in the log hazard per ``time_unit``. If it is negative, a share exp(rate /
            shape) never has the event.
        rate: The hazard at time 0, in events per ``time_unit``.
        time_unit: The unit of t and of the other arguments: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> round(ck.Gompertz(shape=-0.5, rate=0.5).survival(100), 6)
    0.367879
    """

    _shape: Value
    _rate: Value

    def __init__(self, *, shape: Value, rate: Value, time_unit: str = "years") -> None:
        self._set(
            _shape=finite(shape, "Gompertz: shape"), _rate=non_negative(rate, "Gompertz: rate")
        )
        self._declare(time_unit, {"shape": self._shape, "rate": self._rate})

    def _cumulative(self, t: Any) -> Any:
        flat = self._shape == 0
        growth = np.expm1(np.minimum(self._shape * t, LOG_CERTAIN))
        return self._rate * _either(flat, t, growth / _either(flat, 1.0, self._shape))


class LogLogistic(Curve):
    """S(t) = 1 / (1 + (t / scale)^shape), as flexsurv's "llogis".

    Args:
        shape: Above 1 the hazard rises and then falls. Otherwise it falls from the start.
        scale: The median time to the event, in ``time_unit``.
        time_unit: The unit of t and of the other arguments: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> ck.LogLogistic(shape=1.5, scale=3).survival(3)
    0.5
    """

    _shape: Value
    _scale: Value

    def __init__(self, *, shape: Value, scale: Value, time_unit: str = "years") -> None:
        self._set(
            _shape=positive(shape, "LogLogistic: shape"),
            _scale=positive(scale, "LogLogistic: scale"),
        )
        self._declare(time_unit, {"shape": self._shape, "scale": self._scale})

    def _cumulative(self, t: Any) -> Any:
        y = self._shape * (log_time(t) - np.log(self._scale))
        return where(t > 0, softplus(y), 0)


class LogNormalCurve(Curve):
    """The log of the time to the event is normal: flexsurv's "lnorm", with meanlog and sdlog.

    Args:
        log_mean, log_sd: The mean and the standard deviation of the natural log of the time.
        time_unit: The unit of t and of the other arguments: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> ck.LogNormalCurve(log_mean=0, log_sd=1.2).survival(1)
    0.5
    """

    _log_mean: Value
    _log_sd: Value

    def __init__(self, *, log_mean: Value, log_sd: Value, time_unit: str = "years") -> None:
        self._set(
            _log_mean=finite(log_mean, "LogNormalCurve: log_mean"),
            _log_sd=positive(log_sd, "LogNormalCurve: log_sd"),
        )
        self._declare(time_unit, {"log_mean": self._log_mean, "log_sd": self._log_sd})

    def _cumulative(self, t: Any) -> Any:
        return where(t > 0, normal_hazard((log_time(t) - self._log_mean) / self._log_sd), 0)


class GammaCurve(Curve):
    """The time to the event is gamma-distributed with mean shape / rate, as flexsurv's "gamma".

    Args:
        shape: Above 1 the hazard rises with time, and below 1 it falls.
        rate: The rate parameter, per ``time_unit``.
        time_unit: The unit of t and of the other arguments: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> round(ck.GammaCurve(shape=2, rate=1).survival(1), 6)
    0.735759
    """

    _shape: Value
    _rate: Value

    def __init__(self, *, shape: Value, rate: Value, time_unit: str = "years") -> None:
        self._set(
            _shape=positive(shape, "GammaCurve: shape"), _rate=positive(rate, "GammaCurve: rate")
        )
        self._declare(time_unit, {"shape": self._shape, "rate": self._rate})

    def _cumulative(self, t: Any) -> Any:
        return where(t > 0, upper_gamma_hazard(self._shape, log_time(t) + np.log(self._rate)), 0)


class GeneralisedGamma(Curve):
    """Prentice's (1974) generalised gamma: flexsurv's "gengamma", with mu, sigma and Q.

    Args:
        mu: The location, on the scale of log time.
        sigma: The scale, which is positive.
        q: The shape, of either sign. The curve is the log-normal at 0, a Weibull at 1 and a gamma
            at ``sigma``.
        time_unit: The unit of t and of the other arguments: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> round(ck.GeneralisedGamma(mu=0, sigma=1, q=1).survival(1), 6)
    0.367879
    """

    _mu: Value
    _sigma: Value
    _q: Any

    def __init__(self, *, mu: Value, sigma: Value, q: Value, time_unit: str = "years") -> None:
        self._set(
            _mu=finite(mu, "GeneralisedGamma: mu"),
            _sigma=positive(sigma, "GeneralisedGamma: sigma"),
            _q=finite(q, "GeneralisedGamma: q"),
        )
        self._declare(time_unit, {"mu": self._mu, "sigma": self._sigma, "q": self._q})

    def _cumulative(self, t: Any) -> Any:
        w = (log_time(t) - self._mu) / self._sigma
        near = abs(self._q) < _NEARLY_LOG_NORMAL
        # The normal deviate r* of Barndorff-Nielsen (1986), expanded to second order in q.
        small = _either(near, self._q, 0.0)
        y = small * w
        deviate = w * (1 + y / 6 + y * y / 36) + small * (1 / 3 - y / 36)
        q = _either(near, 1.0, self._q)
        shape = 1 / (q * q)
        log_x = q * w + np.log(shape)
        # An uncertain q computes both sides, so the unused one gets an x that is quick.
        upper = upper_gamma_hazard(shape, _either(q > 0, log_x, -LOG_CERTAIN))
        lower = lower_gamma_hazard(shape, _either(q > 0, -LOG_CERTAIN, log_x))
        exact = _either(q > 0, upper, lower)
        return where(t > 0, _either(near, normal_hazard(deviate), exact), 0)


def _either(condition: Any, if_true: Any, if_false: Any) -> Any:
    """``where``, settled now if it can be. The side left out must have no parameter of its own."""
    if isinstance(condition, Expression):
        return where(condition, if_true, if_false)
    return if_true if condition else if_false
