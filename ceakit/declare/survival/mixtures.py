"""Survival curves that are weighted means of others."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ceakit.declare.expressions.expression import Expression, Value, require
from ceakit.declare.expressions.lookups import TOLERANCE
from ceakit.declare.nodes.trees import REST
from ceakit.declare.survival.arguments import checked, shown
from ceakit.declare.survival.curve import Curve, law_of
from ceakit.declare.survival.laws.combined import Cured, Mixed
from ceakit.errors import ModelError


class MixtureCure(Curve):
    """A share ``cured`` never has the event; the rest follow ``uncured``: S = c + (1 - c) Su.

    The cured still die of other causes, which this curve leaves to the model's ``mortality`` or
    to ``.with_added_hazard``.

    Args:
        cured: The share who never have the event, from 0 to 1.
        uncured: The curve of the others.

    >>> import ceakit as ck
    >>> round(ck.MixtureCure(0.3, ck.Exponential(1)).survival(50), 6)
    0.3
    """

    def __init__(self, cured: Value, uncured: Curve) -> None:
        rule = "from 0 to 1; for an estimate of its log odds, use 1 / (1 + np.exp(-x))"
        cured = checked(cured, "MixtureCure: cured", lambda x: (x >= 0) & (x <= 1), rule)
        law = Cured(cured, law_of(uncured, "MixtureCure"))
        self._set(_law=law, _text=f"MixtureCure(cured={shown(cured)}, uncured={uncured!r})")


class AverageCurve(Curve):
    """The weighted mean of survival curves, as in model averaging: S = sum of w S.

    The hazard moves with time towards that of the curve that lasts longest.

    Args:
        weights: A dict from each curve to its weight. The weights may be parameters, and must sum
            to 1; one may be ``ck.REST``.

    >>> import ceakit as ck
    >>> average = ck.AverageCurve({ck.Exponential(1): 0.75, ck.Exponential(0.2): ck.REST})
    >>> round(average.mean(), 6)
    2.0
    """

    def __init__(self, weights: Mapping[Curve, Any]) -> None:
        if not isinstance(weights, Mapping) or not weights:
            raise ModelError(
                "AverageCurve takes a dict of weights, as in {first: 0.7, other: 0.3}."
            )
        laws = {curve: law_of(curve, "Each key of AverageCurve") for curve in weights}
        rest = [curve for curve, weight in weights.items() if weight is REST]
        if len(rest) > 1:
            raise ModelError("AverageCurve: only one weight can be ck.REST.")
        shares = {curve: _weight(w, curve) for curve, w in weights.items() if w is not REST}
        total: Any = sum(shares.values())
        if rest:
            shares[rest[0]] = _weight(1 - total, rest[0])
        elif isinstance(total, Expression):
            total = require(
                abs(total - 1) <= TOLERANCE, total, "AverageCurve: weights must sum to 1"
            )
            shares = {curve: share / total for curve, share in shares.items()}
        elif abs(total - 1) > TOLERANCE:
            raise ModelError(
                f"AverageCurve: the weights sum to {total:.10g}. Make them sum to 1, or make one "
                "of them ck.REST."
            )
        used = {c: w for c, w in shares.items() if isinstance(w, Expression) or w > 0}
        text = ", ".join(f"{curve!r}: {shown(weight)}" for curve, weight in weights.items())
        law = Mixed([laws[curve] for curve in used], list(used.values()))
        self._set(_law=law, _text=f"AverageCurve({{{text}}})")


def _weight(value: Any, curve: Curve) -> Value:
    place = f"AverageCurve: the weight of {curve!r}"
    return checked(value, place, lambda x: x >= -TOLERANCE, "0 or more")
