"""Numbers and lists as people read them, in sentences, tables and figures."""

from __future__ import annotations

import math
from collections.abc import Iterable


def number(value: float, digits: int = 4) -> str:
    """A number to `digits` significant figures, with its whole part in full.

    >>> number(1234567.8), number(0.0123456), number(2.5), number(-0.0)
    ('1,234,568', '0.01235', '2.5', '0')
    """
    if value == 0:
        return "0"
    if not math.isfinite(value) or not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float, currency: str = "") -> str:
    """An amount with its currency: a symbol goes first and a code last.

    >>> money(-3165.2, "$"), money(3165.2, "CAD"), money(0.5)
    ('-$3,165', '3,165 CAD', '0.5')
    """
    amount = number(abs(value), 3)
    sign = "-" if value < 0 else ""
    if currency and len(currency) <= 3 and not currency[-1].isalnum():
        return f"{sign}{currency}{amount}"
    return f"{sign}{amount} {currency}".rstrip()


def with_unit(label: str, unit: str | None) -> str:
    """A heading such as "Cost (CAD)", or the label alone where there is no unit."""
    return f"{label} ({unit})" if unit else label


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names in quotes, for a sentence.

    >>> listing("abc"), listing("abcd", most=2)
    ('"a", "b" and "c"', '"a", "b" and 2 more')
    """
    quoted = [f'"{name}"' for name in names]
    if len(quoted) > most:
        quoted[most:] = [f"{len(quoted) - most:,} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def percent(share: float) -> str:
    """A share of draws, which is never rounded to all or none.

    >>> percent(0.8799), percent(0.9998), percent(0.0002), percent(1)
    ('88%', 'over 99%', 'under 1%', '100%')
    """
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def percentage(share: float) -> str:
    """A share of a cohort to three figures, such as "0.125%"."""
    return f"{number(100 * share, 3)}%"


def counted(size: int, noun: str) -> str:
    """A number of things, such as "1 draw" or "2,000 draws"."""
    return f"{size:,} {noun}{'' if size == 1 else 's'}"


def rounded_up(size: float) -> int:
    """A number of people or draws to advise, to two figures."""
    unit = 10 ** max(0, len(str(math.ceil(size))) - 2)
    return int(math.ceil(size / unit) * unit)


def period(years: float) -> str:
    """A span of years in the unit that makes it a whole number."""
    for unit, per_year in (("year", 1), ("month", 12), ("week", 52), ("day", 365), ("day", 365.25)):
        count = years * per_year
        if abs(count - round(count)) < 1e-9:
            return counted(round(count), unit)
    return f"{years:.4g} years"
