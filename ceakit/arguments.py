"""The checks of plain arguments, which every layer uses.

Each takes the name of the argument, or the place where it was given, to begin its error with. A
number may be of any of Python's or NumPy's types. True and False are numbers only as data.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from ceakit.errors import ModelError, unknown


def listed(given: Any, name: str, most: int) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    items = [item for item, _ in zip(given, range(most + 1), strict=False)]
    if not items:
        raise ModelError(f"{name} is empty. Give at least one value.")
    if len(items) > most:
        raise ModelError(f"{name} has more than {most:,} values. Give fewer.")
    return items


def keyed(pairs: Iterable[tuple[Any, Any]], place: str) -> dict[Any, Any]:
    """Keys and values as a dict. A Series or a DataFrame can have a key twice, which is refused."""
    found: dict[Any, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ModelError(f'{place}: "{key}" occurs twice. Give each key once.')
        found[key] = value
    return found


def picked(given: Any, known: Iterable[str], kind: str, name: str) -> tuple[str, ...]:
    """One or several of the ``known`` names of a ``kind``, in the order that those have."""
    if isinstance(given, Mapping):
        raise ModelError(f"{name} is a dict. Give a list of names.")
    known, names = list(known), listed(given, name, 1_000_000)
    for item in names:
        if not isinstance(item, str) or item not in known:
            raise unknown(kind, item, known, name)
    return tuple(item for item in known if item in names)


def _real(value: Any) -> float | None:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real | np.bool_ | Decimal):
        return None
    try:
        return float(value) + 0.0
    except OverflowError:
        return math.inf


def number(value: Any, place: str) -> float:
    """An item of data as a finite float."""
    found = _real(value)
    if found is None and hasattr(value, "digest"):
        raise ModelError(
            f"{place} must be a plain number, not the expression {value!r}. Declare the "
            "parameters first, then combine them, as in p.cost * p.ratio."
        )
    if found is None:
        raise ModelError(f"{place} must be a number, not {repr(value)[:80]}.")
    if math.isnan(found):
        raise ModelError(f"{place} is NaN. Look for an empty cell or a 0/0 behind it.")
    if math.isinf(found):
        raise ModelError(f"{place} is infinite. Give a finite number.")
    return found


def option(value: Any, name: str, valid: Callable[[float], bool], wanted: str) -> float:
    """A finite number that is ``valid``. ``wanted`` completes "Give ..."."""
    found = None if isinstance(value, bool | np.bool_) else _real(value)
    if found is None or not math.isfinite(found) or not valid(found):
        raise ModelError(f"{name} is {value!r:.80}. Give {wanted}.")
    return found


def one_number(value: Any) -> bool:
    """Whether this is a single number, finite or not."""
    return _real(value) is not None


def amount(value: Any, name: str, *, zero: bool = False, what: str = "one finite number") -> float:
    """A number above 0, or also 0."""
    wanted = f"{what}, {'0 or more' if zero else 'above 0'}"
    return option(value, name, lambda x: x > 0 or (zero and x == 0), wanted)


def count(given: Any, name: str, least: int = 1, most: int | None = None) -> int:
    """A whole number within limits, which may be written as 1e4."""
    limits = f" from {least:,} to {most:,}" if most else f", {least:,} or more"
    highest = most or math.inf
    option(
        given, name, lambda x: x.is_integer() and least <= x <= highest, f"a whole number{limits}"
    )
    return int(given)


class Usual(int):
    """The default size of an analysis, with a smaller one for when each run is a simulation."""

    simulated: int

    def __new__(cls, size: int, simulated: int = 0) -> Usual:
        own = super().__new__(cls, size)
        own.simulated = simulated
        return own


def sized(given: Any, simulated: object) -> Any:
    """A size as it was given, or else the default that suits the kind of model."""
    return given.simulated if simulated and isinstance(given, Usual) else given


def coverage(level: Any) -> float:
    """The share that an interval or an ellipse covers."""
    return option(level, "level", lambda x: 0 < x < 1, "a share between 0 and 1, such as 0.95")


def flag(value: Any, name: str) -> bool:
    """True or False. Text is refused, since "no" and "False" would both count as true."""
    if _real(value) not in (0, 1):
        raise ModelError(f"{name} is {value!r:.60}. Give True or False.")
    return bool(value)


def finite_numbers(given: Any, place: str) -> np.ndarray:
    """A number or a flat list of them, as a one-dimensional array."""
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([])
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ModelError(f"{place}: got {given!r:.80}. Give finite numbers.")
    return values


def finite_array(values: Any, place: str, ndim: int = 1) -> np.ndarray:
    """A read-only copy of ``values``, which must be finite numbers in ``ndim`` dimensions."""
    shape = "a list" if ndim == 1 else "a table"
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biufO":
            raise TypeError
        array = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ModelError(f"{place} must be {shape} of numbers only.") from None
    if array.ndim != ndim or array.size == 0:
        raise ModelError(f"{place} must be {shape} of numbers, with at least one in it.")
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0]
        entry = ", ".join(str(index + 1) for index in at)
        raise ModelError(
            f"{place}: entry {entry} is {array[tuple(at)]}. Fill in or remove missing values."
        )
    array.flags.writeable = False
    return array
