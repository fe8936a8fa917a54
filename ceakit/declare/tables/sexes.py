"""A population's sex, or its shares of the sexes, for any table with a column for each."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any

from ceakit.declare.expressions.expression import Expression, Value, require
from ceakit.declare.expressions.lookups import TOLERANCE
from ceakit.declare.expressions.personal import labels_of
from ceakit.declare.expressions.rules import unless
from ceakit.declare.nodes.trees import REST, by_label
from ceakit.declare.tables.rates import non_negative
from ceakit.errors import ModelError, unknown


def sex_shares(sex: Any, known: Collection[Any], place: str) -> dict[Any, Value]:
    """The share of each column that ``sex`` names. The only column need not be named."""
    if sex is None:
        if len(known) > 1:
            raise ModelError(
                f"{place} has the columns {list(known)}. Choose one with "
                f"sex={next(iter(known))!r}, or give a dict of their shares."
            )
        sex = next(iter(known))
    if labels := labels_of(sex):
        for label in (label for label in labels if label not in known):
            raise ModelError(
                f'{place} has no column "{label}", which the trait {sex!r} can be. Say which is '
                f"which, as in {{{next(iter(known))!r}: {sex!r} == ..., ...: ck.REST}}."
            )
        sex = {label: sex == label for label in labels}
    sex = by_label(sex)
    given = dict(sex) if isinstance(sex, Mapping) else None
    for name in [sex] if given is None else given:
        if not isinstance(name, Hashable) or name not in known:
            raise unknown("sex", name, known, place)
    if given is None:
        return {sex: 1.0}
    rest = [name for name, share in given.items() if share is REST]
    if len(rest) > 1:
        raise ModelError(f"{place}: only one share of the sexes can be ck.REST.")
    shares = {name: share for name, share in given.items() if name not in rest}
    shares.update(dict.fromkeys(rest, 1 - sum(_checked(shares, place).values())))
    shares = _checked(shares, place)
    total = sum(shares.values())
    message = f"{place}: the shares of the sexes must sum to 1"
    if not isinstance(total, Expression):
        if abs(total - 1) > TOLERANCE:
            raise ModelError(f"{message}, not {total:.10g}. Make one of them ck.REST.")
        return {name: share for name, share in shares.items() if share}
    if not rest:
        scale = require(abs(total - 1) <= TOLERANCE, total, message)
        shares = {name: share / scale for name, share in shares.items()}
    return shares


def _checked(shares: dict[Any, Any], owner: str) -> dict[Any, Value]:
    checked: dict[Any, Value] = {}
    for name, share in shares.items():
        place = f'{owner}: the share of "{name}"'
        checked[name] = share = non_negative(share, place, always=True)
        if isinstance(share, Expression):
            message = f"{place} changes with time. Give the share at time 0; it shifts by itself."
            checked[name] = unless("changes", share, share, message)
    return checked
