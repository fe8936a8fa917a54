"""Numbers as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

from ceakit.errors import ModelError
from ceakit.files.grid.cells import (
    DASHES,
    Cell,
    Percentage,
    Unreadable,
    as_text,
    shown,
    split_words,
)

_MISSING = {
    "",
    ".",
    "..",
    "...",
    "…",
    "na",
    "n/a",
    "n.a.",
    "na_real_",
    "nan",
    "null",
    "none",
    "<na>",
}
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys(DASHES, "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | {"’": "'", "·": "."}
    | {chr(0xFEE0 + ord(sign)): sign for sign in "0123456789.,%+-"}
)
_CODES = "AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|INR|JPY|KRW|MXN|NOK|NZD|PLN|SEK|SGD|USD|ZAR"
_MONEY = rf"(?:[A-Z]{{0,3}} ?[$£€¥₹₩₽₺₪฿₫₦₱]|{_CODES}|kr\.?|zł|Kč)"
_NUMBER = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{_MONEY})? ?(?P<late_sign>[+-]?)(?P<open>\(?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?:[eE](?P<power>[+-]?[0-9]{1,4}))?"
    rf"(?:(?<=[.,])-)? ?(?P<after>%|‰|{_MONEY})?(?P<close>\)?) ?(?:[*†‡]+|\[\w{{1,2}}\])?"
)
# Groups of three, or the Indian groups of two before the last three.
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?P<by>[{other}' ])(?:[0-9]{{3}}(?P=by))*[0-9]{{3}}"
        rf"|[1-9][0-9]?(?:{indian}[0-9]{{2}})+{indian}[0-9]{{3}})(?:[{mark}](?P<part>[0-9]*))?"
    )
    for mark, other, indian in ((".", ",", ","), (",", ".", " "))
}
PER = re.compile(
    r"\b(?:per|pro|je|pour|por) ?(10*(?: 000)+|10+|100k|thousand|million|mille|cent)\b"
    r"|\b(10{3,5}) ?[qm] ?x\b"
)
_DATE = re.compile(r"\d+([-./])\d+\1\d+|\d+[-. ]+[A-Za-z]{3}|[A-Za-z]{3}[-. ]+\d+")


class Reading(NamedTuple):
    """What a cell means if the decimal mark is a point, and if it is a comma; None if nothing."""

    point: float | None
    comma: float | None
    percent: bool = False
    dollars_or_pounds: bool = False


def is_missing(cell: Cell) -> bool:
    """Whether a cell says, in one of the usual ways, that there is no number."""
    return isinstance(cell, str) and as_text(cell).strip(DASHES).casefold() in _MISSING


def read_number(cell: Cell) -> Reading | None:
    if isinstance(cell, Unreadable):
        return None
    if not isinstance(cell, str):
        return Reading(float(cell), float(cell), isinstance(cell, Percentage))
    text = as_text(cell).translate(_PLAIN_SIGNS).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = re.sub(rf"^\(({_MONEY}) ?", r"\1(", text)
    found = _NUMBER.fullmatch(text) if len(text) < 400 else None
    if not found:
        return None
    signs = found["sign"] + found["late_sign"] + found["open"]
    shift = {"%": 2, "‰": 3}.get(found["after"], 0)
    money = found["before"] or (found["after"] and not shift)
    # Brackets make an amount of money negative. Round other numbers they often hold an SD.
    if len(signs) > 1 or len(found["open"]) != len(found["close"]) or (found["open"] and not money):
        return None
    sign, power = "-" if signs in ("-", "(") else "", int(found["power"] or 0) - shift
    values: list[float | None] = []
    for pattern in _DIGITS.values():
        parts = pattern.fullmatch(found["digits"])
        whole = re.sub("[^0-9]", "", parts[1]) if parts else ""
        # Nobody groups thousands in scientific notation.
        if parts is None or (found["power"] and whole != parts[1]):
            values.append(None)
        else:
            values.append(float(f"{sign}0{whole}.{parts['part'] or 0}e{power}"))
    if values == [None, None]:
        return None
    return Reading(values[0], values[1], bool(shift), found["before"] in ("$", "£", "US$"))


def is_number(cell: Cell) -> bool:
    return read_number(cell) is not None


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some of these cells cannot be read without."""
    marks: set[str] = set()
    for cell in cells:
        if not isinstance(cell, str):
            continue
        # Parsing is slow, so only cells that could add a mark are parsed.
        if ("." not in marks and ("." in cell or cell.count(",") > 1)) or (
            "," not in marks and ("," in cell or cell.count(".") > 1)
        ):
            reading = read_number(cell)
            if reading and None in reading[:2]:
                marks.add("." if reading.comma is None else ",")
    return marks


def in_percent(header: str) -> bool:
    """Whether a header gives percent as the unit, as "risk (%)" does and "95% CI" does not."""
    return bool(re.search(r"(?<![\d ]) *%|\(per ?cent\)|^%", header, re.IGNORECASE))


def scale_in(text: str) -> float | None:
    """The 1,000 of "per 1,000", and the like."""
    if found := PER.search(split_words(text)):
        number = found[1] or found[2]
        words = {"thousand": 1000, "mille": 1000, "cent": 100, "million": 1e6, "100k": 1e5}
        return words.get(number) or float(number.replace(" ", ""))
    worded = re.search(r"\b(?:in|are|as) percent(?:age)?s?\b(?! of| point)", text, re.IGNORECASE)
    return 1000 if "‰" in text else 100 if worded or in_percent(text) else None


def multiple_in(text: str) -> float | None:
    """The 1,000 of "in thousands" or "£000s"."""
    if re.search(r"\bthousands\b|[$£€(] ?['’]?000s?\b|\b000s\b|[$£€]k\b", text, re.IGNORECASE):
        return 1e3
    return 1e6 if re.search(r"\bmillions\b|[$£€] ?m(illion)?\b", text, re.IGNORECASE) else None


def unit_size(text: str) -> float | None:
    """The 1,000 of either "£000s" or "per 1,000". A percent sign is applied, so it is not one."""
    return multiple_in(text) or scale_in(text.replace("%", ""))


def check_per(per: object) -> None:
    if per is not None and not (isinstance(per, Real) and 0 < float(per) < math.inf):
        raise ModelError(f"per must be a positive number, such as 1000, not {per!r}.")


def scaled(value: float, per: float) -> float:
    """``value / per``, without the rounding error that would tell 1.1% from 0.011."""
    return value if per == 1 else float(f"{value / per:.15g}")


def may_be_split(cells: list[Cell], width: int) -> bool:
    """Whether a comma inside a number may have cut it in two."""
    texts = [as_text(cell) for cell in cells]
    # In a short row nothing is left over to show it, but no number starts like the 000 of 1,000.
    tail = r"\d[\d.]*%?" if len(cells) > width else r"0\d+%?"
    return any(
        re.fullmatch(r"[^\w\s]{0,2}\d+", left) and re.fullmatch(tail, right)
        for left, right in pairwise(texts)
    )


def not_a_number(cell: Cell, otherwise: str = "") -> str:
    if isinstance(cell, Unreadable):
        return cell.reason
    text = as_text(cell)
    if text.startswith("=") or re.search(r"[a-z_]\(|[\w)] ?[*^] ?[\w(]|\w \+ \w", text):
        cure = "A formula cannot be calculated here: put its value in the cell."
    elif text.startswith("#"):
        cure = "It is a spreadsheet's error: mend the formula and save the file again."
    elif text.startswith(">"):
        cure = "Write one number. For an open band, write its first age and a plus, as in 60+."
    elif text.startswith("(") or text.endswith("-"):
        cure = "If it is negative, put a minus sign before it."
    elif _DATE.match(text):
        cure = "If a spreadsheet turned it into a date, change the cell's format and type it again."
    else:
        cure = "Write one number, such as 0.25, 1250 or 12%."
    return f"{shown(cell)} is not a number. {cure}{otherwise}"
