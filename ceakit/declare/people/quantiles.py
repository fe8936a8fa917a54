"""A random value as a formula of one uniform number, so that it moves smoothly with its inputs."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import (
    Expression,
    as_expression,
    is_value,
    operation,
    require,
    where,
)
from ceakit.declare.expressions.lookups import look_up
from ceakit.declare.expressions.personal import LUCK, OWN_TIME, personal
from ceakit.declare.nodes.splits import TOLERANCE, split_of
from ceakit.declare.nodes.trees import by_label
from ceakit.declare.parameters.distributions import Distribution, Empirical, Truncated
from ceakit.declare.survival.arguments import checked
from ceakit.declare.survival.curve import Curve, Reading, law_of
from ceakit.declare.survival.laws.templates import CLOCK, NOW, replaced
from ceakit.errors import ModelError

# A table reads an index just below a row as that row, which this scale makes immaterial.
_FINE = 2.0**30
_KINDS = (
    "Give a distribution such as ck.Normal(60, 8), a family with its arguments as in ck.Normal, "
    "mean=p.age, sd=8, a dict of shares, a survival curve, a formula, or chance=probability."
)


def drawn(source: Any, arguments: Mapping[str, Any], place: str) -> tuple[Expression, tuple]:
    """A formula of ``LUCK``, and the text that its values stand for, if any."""
    source = by_label(source)
    if source is None and arguments.keys() == {"chance"}:
        rule = "from 0 to 1"
        chance = checked(arguments["chance"], f"{place}: chance", _is_probability, rule)
        return LUCK < chance, ()  # noqa: SIM300
    if isinstance(source, type) and issubclass(source, Distribution):
        if any(isinstance(value, Expression) for value in arguments.values()):
            return _of_family(source.__name__, arguments, LUCK, place), ()
        source, arguments = source(**arguments), {}
    if arguments:
        raise ModelError(f"{place}: {', '.join(arguments)} cannot be given here. {_KINDS}")
    if isinstance(source, Distribution):
        return _of_distribution(source, LUCK, place), ()
    if isinstance(source, Mapping) and source:
        return _of_shares(source, place)
    if isinstance(source, Curve):
        return years_until(source, place), ()
    if is_value(source):
        return as_expression(source, place), ()
    raise ModelError(f"{place}: {source!r:.60} cannot be drawn from. {_KINDS}")


def cumulative_hazard(curve: Curve, origin: Any, place: str) -> Expression:
    """A curve's cumulative hazard at ``OWN_TIME``, on a clock that started at ``origin``."""
    formula = replaced(law_of(curve, place).cumulative(OWN_TIME), {NOW: origin, CLOCK: 0})
    return Reading(formula, curve)


def years_until(curve: Curve, place: str) -> Expression:
    """A random time to the event of a curve that starts now."""
    return personal("solve", None, cumulative_hazard(curve, clocks.time, place), -np.log(LUCK), 0)


def one_of(values: Any, shares: Any, u: Any, name: str) -> Expression:
    """One of the ``values``, each as often as its share says."""
    starts = np.cumsum([0.0, *shares[:-1]]) / np.sum(shares)
    kept = np.diff([*starts, 1.0]) > 0
    return look_up(
        u * _FINE, name, starts[kept] * _FINE, np.asarray(values)[kept].tolist(), end=math.inf
    )


def _is_probability(value: Any) -> Any:
    return (value >= -TOLERANCE) & (value <= 1 + TOLERANCE)


def _of_shares(shares: Mapping[Any, Any], place: str) -> tuple[Expression, tuple[str, ...]]:
    split = split_of(shares, place)
    if any(exit.then is not None or exit.amounts for exit in split.exits):
        raise ModelError(f"{place}: give each value its share. Branches belong in a ck.Chance.")
    is_text = all(isinstance(key, str) for key in shares)
    if not is_text and not all(map(is_value, shares)):
        raise ModelError(f"{place}: name its values all by text or all by numbers.")
    values = list(range(len(shares))) if is_text else list(shares)
    chances = [exit.probability for exit in split.exits]
    value = as_expression(values[-1], place)
    for own, bound in reversed(list(zip(values[:-1], accumulate(chances), strict=False))):
        value = where(LUCK < bound, own, value)  # noqa: SIM300
    least = functools.reduce(functools.partial(operation, "minimum"), [*chances, *split.slack])
    rule = f"{place}: its shares must be 0 or more, and sum to 1"
    valid = require(least >= -TOLERANCE, least, rule) >= -TOLERANCE
    return where(valid, value, 0), tuple(shares) if is_text else ()


def _of_distribution(given: Distribution, u: Any, place: str) -> Expression:
    if not given.sd:
        return as_expression(given.mean)
    own = given.arguments
    if isinstance(given, Empirical):
        order = np.argsort(own["values"])
        weights = own.get("weights", np.ones(len(order)))
        return one_of(own["values"][order], weights[order], u, place)
    if isinstance(given, Truncated):
        below, above = own["distribution"].cdf(given.support)
        if above - below < 1e-9:
            raise ModelError(f"{place}: {given!r} lies too far in a tail to draw people from.")
        inner: Any = _of_distribution(own["distribution"], below + u * (above - below), place)
        return np.clip(inner, *given.support)
    if given.family == "Uniform":
        own = dict(zip(("low", "high"), given.support, strict=True))
    elif given.family not in ("Triangular", "PERT"):
        own = {"mean": given.mean, "sd": given.sd}
    own.pop("base", None)
    return _of_family(given.family, own, u, place)


def _gamma(u: Any, shape: Any, scale: Any) -> Any:
    return personal("gamma_quantile", None, shape, u) * scale


def _beta(u: Any, alpha: Any, beta: Any) -> Any:
    return personal("beta_quantile", None, alpha, beta, u)


def _log_normal(u: Any, log_mean: Any, log_sd: Any) -> Any:
    return np.exp(log_mean + log_sd * operation("ndtri", u))


def _log_normal_of_moments(u: Any, mean: Any, sd: Any) -> Any:
    variance = np.log1p((sd / mean) ** 2)
    return _log_normal(u, np.log(mean) - variance / 2, np.sqrt(variance))


def _beta_of_moments(u: Any, mean: Any, sd: Any) -> Any:
    size = mean * (1 - mean) / (sd * sd) - 1
    size = require(size > 0, sd, "a beta's sd must be below sqrt(mean (1 - mean))") / sd * size
    return where(sd > 0, _beta(u, mean * size, (1 - mean) * size), mean)


def _triangular(u: Any, low: Any, mode: Any, high: Any) -> Any:
    rising = low + np.sqrt(u * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - u) * (high - low) * (high - mode))
    return where(u * (high - low) < mode - low, rising, falling)


def _pert(u: Any, low: Any, mode: Any, high: Any, shape: Any = 4) -> Any:
    at = (mode - low) / (high - low)
    inside = low + (high - low) * _beta(u, 1 + shape * at, 1 + shape * (1 - at))
    return where(high > low, inside, mode)


#: For each family, its quantile by the names of the arguments that it may be given.
_FAMILIES: dict[str, dict[str, Callable[..., Any]]] = {
    "Normal": {"mean sd": lambda u, mean, sd: mean + sd * operation("ndtri", u)},
    "LogNormal": {
        "mean sd": _log_normal_of_moments,
        "log_mean log_sd": _log_normal,
        "median log_sd": lambda u, median, log_sd: _log_normal(u, np.log(median), log_sd),
    },
    "Gamma": {
        "mean sd": lambda u, mean, sd: where(
            sd > 0, _gamma(u, (mean / sd) ** 2, sd * sd / mean), mean
        ),
        "shape scale": _gamma,
        "shape rate": lambda u, shape, rate: _gamma(u, shape, 1 / rate),
    },
    "Beta": {"mean sd": _beta_of_moments, "alpha beta": _beta},
    "Uniform": {"low high": lambda u, low, high: low + u * (high - low)},
    "Triangular": {"low mode high": _triangular},
    "PERT": {"low mode high": _pert, "low mode high shape": _pert},
}
_POSITIVE = ("shape", "scale", "rate", "alpha", "beta", "median")


def _of_family(family: str, arguments: Mapping[str, Any], u: Any, place: str) -> Expression:
    forms = _FAMILIES.get(family, {})
    form = next((form for form in forms if set(form.split()) == arguments.keys()), None)
    if form is None:
        ways = "; ".join(" and ".join(form.split()) for form in forms)
        cure = f"Give one of: {ways}." if forms else f"Use one of {', '.join(_FAMILIES)}."
        raise ModelError(f"{place}: {family} cannot take formulas for {list(arguments)}. {cure}")
    values, least = {}, None
    for name in form.split():
        at, value = f"{place}: {name}", arguments[name]
        if name in ("sd", "log_sd") or (family, name) == ("PERT", "shape"):
            value = checked(value, at, lambda x: x >= 0, "0 or more")
        elif name in _POSITIVE or (name == "mean" and family != "Normal"):
            value = checked(value, at, lambda x: x > 0, "above 0")
        elif name in ("low", "mode", "high"):
            if least is not None:
                value = checked(value, at, functools.partial(operator.le, least), "in order")
            least = value
        values[name] = as_expression(value, at)
    return as_expression(forms[form](u, **values))
