"""Brings costs to one price year with an index."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from ceakit.declare.expressions.expression import Expression, as_expression, is_value
from ceakit.declare.frozen import Frozen
from ceakit.declare.survival.arguments import checked
from ceakit.errors import ModelError, unknown, warn

KINDS = ("level", "rate", "percent")
# Prices that double or halve in a year are more often a column of another kind.
_DOUBTFUL = 2.0


class Year(NamedTuple):
    """A calendar year, or the fiscal year that begins in it."""

    first: int
    fiscal: bool

    def __str__(self) -> str:
        return f"{self.first}/{(self.first + 1) % 100:02}" if self.fiscal else str(self.first)


def read_year(label: Any) -> Year | None:
    """The year in a label such as 2019, "2019/20" or "2019-2020", if it is one."""
    text = f"{label:g}" if isinstance(label, float) else str(getattr(label, "year", label))
    found = re.fullmatch(r"(?:FY ?)?(\d{4})(?: ?[/–-] ?(\d\d|\d{4}))?", text.strip())
    if found is None or (found[2] and not str(int(found[1]) + 1).endswith(found[2])):
        return None
    return Year(int(found[1]), bool(found[2]))


class PriceIndex(Frozen):
    """A table of inflation, which brings costs to the model's price year.

    Args:
        values: A dict or Series by year. Years are calendar years such as 2019, or fiscal years
            such as "2019/20". A value may be a parameter.
        price_year: The year to bring costs to. Left out, it is the table's last.
        kind: "level" for the levels of an index. "rate" for each year's rise over the year before
            as a proportion, and "percent" for the same in per cent.

    Call it with a cost and the year of its prices, to get the cost in the price year. The cost may
    be a number, an expression or a dict of categories. ``levels`` holds each year's level, and
    ``price_year`` its label. A year that the table does not reach is an error.

    >>> import ceakit as ck
    >>> inflate = ck.PriceIndex({"2020/21": 2, "2021/22": 5}, kind="percent")
    >>> round(inflate(1_000, "2019/20"), 2), inflate.price_year
    (1071.0, '2021/22')
    """

    levels: dict[str, Any]
    price_year: str

    def __init__(
        self,
        values: Mapping[Any, Any],
        *,
        price_year: int | str | None = None,
        kind: Literal["level", "rate", "percent"] = "level",
    ) -> None:
        if kind not in KINDS:
            raise unknown("kind of price index", kind, KINDS, "ck.PriceIndex")
        given = _by_year(values)
        levels = _levels(given) if kind == "level" else _compounded(given, kind)
        self._set(levels={str(year): level for year, level in levels.items()})
        self._set(
            price_year=self._label(list(self.levels)[-1] if price_year is None else price_year)
        )

    def __call__(self, cost: Any, year: int | str) -> Any:
        """Bring a cost to the index's price year.

        Args:
            cost: A number, an expression, or a dict of them by category.
            year: The year of the cost's prices, written as in the index, such as 2019 or "2019/20".

        Returns:
            The cost in the prices of ``price_year``, in the form in which it was given.
        """
        if isinstance(cost, Mapping):
            return {category: self(part, year) for category, part in cost.items()}
        if not is_value(cost):
            as_expression(cost, "The cost given to a price index")
        return cost * (self.levels[self.price_year] / self.levels[self._label(year)])

    def __repr__(self) -> str:
        years = list(self.levels)
        return f"<PriceIndex {years[0]} to {years[-1]}, in prices of {self.price_year}>"

    def _label(self, given: Any) -> str:
        year, years = _year(given), list(self.levels)
        if str(year) in self.levels:
            return str(year)
        cure = "Add that year to the table, or use one that it has."
        if year.fiscal != ("/" in years[0]):
            own = [Year(first, not year.fiscal) for first in range(year.first - 1, year.first + 2)]
            cure = f"Say which of its years is meant: {own[year.fiscal]} or {own[1 + year.fiscal]}."
        span = f"It runs from {years[0]} to {years[-1]}."
        raise ModelError(f"The price index has no value for {year}. {span} {cure}")


def _year(label: Any) -> Year:
    year = read_year(label)
    if year is None:
        raise ModelError(f'Price index: {label!r:.40} is not a year. Write 2019, or "2019/20".')
    return year


def _by_year(values: Any) -> dict[Year, Any]:
    if not hasattr(values, "items") or getattr(values, "ndim", 1) != 1 or not len(values):
        raise ModelError(
            "ck.PriceIndex takes a dict or a Series by year, as in {2022: 100, 2023: 104.1}. For a "
            "file, use ck.read_price_index."
        )
    found: dict[Year, Any] = {}
    for label, value in values.items():
        if (year := _year(label)) in found:
            raise ModelError(f"Price index: {year} is listed twice. Keep one.")
        found[year] = value
    if len({year.fiscal for year in found}) > 1:
        raise ModelError("Price index: some years are fiscal and some are not. Use one kind.")
    return dict(sorted(found.items()))


def _levels(given: dict[Year, Any]) -> dict[Year, Any]:
    cure = 'For yearly rises, pass kind="rate" or kind="percent"'
    levels = {
        year: checked(
            value, f"Price index: the level of {year}", lambda x: x > 0, f"above 0. {cure}"
        )
        for year, value in given.items()
    }
    plain = {year: level for year, level in levels.items() if not isinstance(level, Expression)}
    for (a, low), (b, high) in pairwise(plain.items()):
        jumps = max(high / low, low / high) > _DOUBTFUL and b.first == a.first + 1
        if jumps or max(plain.values()) < 0.5:
            warn(f"Price index: {low:g} in {a} and {high:g} in {b} are read as levels. {cure}.")
            break
    return levels


def _compounded(rises: dict[Year, Any], kind: str) -> dict[Year, Any]:
    """Levels, from 100 in the year before the first rise."""
    first = next(iter(rises))
    levels: dict[Year, Any] = {first._replace(first=first.first - 1): 100.0}
    scale, rule = 100, "above -100 and below 100; for an index, pass its levels"
    if kind == "rate":
        scale, rule = 1, 'above -1 and below 1; for 2.3 to mean 2.3%, pass kind="percent"'
    for year, rise in rises.items():
        before = year._replace(first=year.first - 1)
        if before not in levels:
            raise ModelError(f"Price index: the rise in {before} is missing. Give every year's.")
        rise = checked(rise, f"Price index: the rise in {year}", lambda x: abs(x) < scale, rule)
        levels[year] = levels[before] * (1 + rise / scale)
    return levels
