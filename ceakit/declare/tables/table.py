"""Lookup tables by age, time or group."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ceakit.arguments import flag, keyed
from ceakit.declare.expressions.evaluation import evaluate
from ceakit.declare.expressions.expression import Expression, Value, as_expression, operation, where
from ceakit.declare.expressions.lookups import TOLERANCE, look_up
from ceakit.declare.expressions.personal import labels_of
from ceakit.declare.frozen import Frozen
from ceakit.declare.tables.bands import Rows, are_rows, read_rows
from ceakit.errors import ModelError, unknown

if TYPE_CHECKING:
    import pandas as pd

_CURE = 'Add rows, or say how it goes on: extend="hold" repeats the nearest row.'
_KEY_COLUMNS = {"age", "time", "cycle", "year", "month", "week", "day"}
_MOST_SHOWN = 12


class Table(Frozen):
    """Values by age, time or group. Call it with a clock, or index it with a group's name.

    A row holds from its key up to the next. The last row ends where its band or ``end`` says, and
    otherwise is as wide as the narrowest other row.

    Args:
        rows: A dict, a Series, a list (keyed 0, 1, 2...) or a DataFrame whose columns are groups. A
            key is a number, a band such as "50-54", "85+" or "<1", or a group's name. A cell is a
            number, an expression, or further rows.
        name: What messages and the workbook call the table.
        interpolate: True puts values on straight lines between the keys. The table then ends at its
            last key.
        extend: What a look-up outside the table gives: "hold" for the nearest row, "linear" for the
            nearest line of an interpolated table, or a value. By default it is an error.
        end: Where the last row ends, in the unit of the keys.

    >>> import ceakit as ck
    >>> onset = ck.Table({"male": {"50-59": 0.02, "60+": 0.05}}, name="onset")
    >>> onset["male"](ck.age)
    onset[male](age)
    >>> onset["male"](59.5)
    0.02
    """

    name: str
    _cells: dict[Any, Any]
    _rows: Rows | None
    _interpolate: bool
    _extend: Any

    def __init__(
        self,
        rows: Any,
        *,
        name: str | None = None,
        interpolate: bool = False,
        extend: str | Value | None = None,
        end: float | None = None,
    ) -> None:
        if name is None:
            name = rows.name if isinstance(getattr(rows, "name", None), str) else "table"
        place = f'Table "{name}"'
        _check_options(place, interpolate, extend, end)
        cells: dict[Any, Any] = {}
        for key, cell in entries(rows, place).items():
            if isinstance(cell, Table):
                cells[key] = cell
            elif isinstance(cell, Mapping | list | tuple) or getattr(cell, "ndim", None):
                inner = f"{name}[{key}]"
                cells[key] = Table(
                    cell, name=inner, interpolate=interpolate, extend=extend, end=end
                )
            else:
                cells[key] = finite(cell, f'{place}, row "{key}"')
        nested = [isinstance(cell, Table) for cell in cells.values()]
        ordered = None
        if not any(nested) and are_rows(cells):
            ordered = _ordered(list(cells), place, interpolate, end)
        self._set(
            name=str(name), _cells=cells, _rows=ordered, _interpolate=interpolate, _extend=extend
        )

    def __getitem__(self, key: Any) -> Any:
        """The group or the cell with exactly this key, or that of each person's text trait."""
        if labels := labels_of(key):
            cells = {label: self[label] for label in labels}
            if all(isinstance(cell, Table) for cell in cells.values()):
                return lambda *index: key.map({k: cell(*index) for k, cell in cells.items()})
            return key.map(cells)
        if isinstance(key, Expression):
            raise ModelError(f'Table "{self.name}": use round brackets, as in table({key!r}).')
        if not isinstance(key, Hashable) or key not in self._cells:
            if isinstance(key, tuple) and len(key) > 1 and isinstance(self[key[0]], Table):
                return self[key[0]][key[1] if len(key) == 2 else key[1:]]
            kind = "group" if self._rows is None else "row"
            raise unknown(kind, key, self._cells, f'Table "{self.name}"')
        return self._cells[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)

    def __call__(self, index: Value, *further: Value) -> Any:
        """Look a value up.

        Args:
            index: A number or an expression in the unit of the keys, such as ``ck.age``.
            *further: For a table of tables, an index for each inner level.

        Returns:
            The value there, as a number where all is known and otherwise as an expression.
        """
        place = f'Table "{self.name}"'
        cells = list(self._cells.values())
        rows = self._rows
        if rows is None:
            nested = all(isinstance(cell, Table) for cell in cells)
            if nested and further and are_rows(self._cells, every=True):
                rows = _ordered(list(self._cells), place, self._interpolate, None)
                cells = [cell(*further) for cell in cells]
            elif nested and len(cells) == 1:
                return cells[0](index, *further)
            else:
                key = index if labels_of(index) else next(iter(self))
                raise ModelError(f"{place} has groups. Choose one first, as in table[{key!r}].")
        elif further:
            raise ModelError(f"{place} takes one index, not {1 + len(further)}.")
        if isinstance(index, str):
            raise ModelError(f"{place}: use square brackets for a key, as in table[{index!r}].")
        cells = [cells[position] for position in rows.order]
        at = as_expression(index, place)
        filled = not isinstance(self._extend, str | None)
        if at is not index and not self._interpolate and not filled:
            # The cell itself, so that the other rows' parameters do not join the model unused.
            return cells[int(evaluate(self._extended(at, rows, list(range(len(cells))))))]
        found = self._extended(at, rows, cells)
        plain = not any(isinstance(item, Expression) for item in (index, self._extend, *cells))
        return evaluate(found) if plain else found

    def _extended(self, index: Expression, rows: Rows, cells: list[Value]) -> Expression:
        keys, extend = rows.starts, self._extend
        first, last = keys[0], keys[-1]
        follows = isinstance(extend, str)
        within = operation("maximum", index, first) if follows else index
        if not self._interpolate:
            end = math.inf if follows else rows.end
            found = look_up(within, self.name, keys, cells, end=end, cure=_CURE)
        else:
            if follows or math.isinf(rows.end):
                within = operation("minimum", within, last)
            found = look_up(within, self.name, keys, cells, cure=_CURE)
        if follows and extend == "linear":
            below = (cells[1] - cells[0]) / (keys[1] - first)
            above = (cells[-1] - cells[-2]) / (last - keys[-2])
            found += below * operation("minimum", index - first, 0)
            if not math.isinf(rows.end):
                found += above * operation("maximum", index - last, 0)
        if follows or extend is None:
            return found
        inside = index + TOLERANCE >= first
        if not math.isinf(rows.end):
            inside &= (
                index - TOLERANCE <= last if self._interpolate else index + TOLERANCE < rows.end
            )
        return where(inside, found, extend)

    def __repr__(self) -> str:
        lines = [f"  {keys}: {value!r}" for keys, value in flattened(self)]
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN - 3 : -2] = [f"  ... {len(lines) - _MOST_SHOWN + 1:,} more"]
        kind = "by group" if self._rows is None else "stepped"
        return "\n".join(
            [f'Table "{self.name}", {"interpolated" if self._interpolate else kind}', *lines]
        )


def flattened(table: Table, outer: str = "") -> Iterator[tuple[str, Value]]:
    """Each cell, with the keys that lead to it, as in "male, 50-59"."""
    for key in table:
        if isinstance(table[key], Table):
            yield from flattened(table[key], f"{outer}{key}, ")
        else:
            yield f"{outer}{key}", table[key]


def finite(cell: Any, place: str) -> Value:
    """A cell as a float or an expression, or an error that starts with ``place``."""
    if isinstance(cell, Expression):
        return cell
    value = float(as_expression(cell, place).data)
    if math.isinf(value):
        raise ModelError(f"{place}: the value is infinite. Give a finite number.")
    return value


def entries(rows: Any, place: str) -> dict[Any, Any]:
    """The outermost level of a dict, list, Series or DataFrame, whose columns come first."""
    if hasattr(rows, "columns"):
        _check_index(rows, place)
    if hasattr(rows, "columns") and rows.columns.nlevels > 1:
        pairs = [(key, rows[key]) for key in rows.columns.unique(0)]
    elif not hasattr(rows, "columns") and getattr(getattr(rows, "index", 0), "nlevels", 1) > 1:
        pairs = [(key, rows.xs(key)) for key in rows.index.unique(0)]
    elif hasattr(rows, "items"):
        pairs = list(rows.items())
    elif isinstance(rows, list | tuple) or (isinstance(rows, np.ndarray) and rows.ndim):
        pairs = list(enumerate(rows))
    else:
        raise ModelError(
            f"{place}: give a dict, a list, a Series or a DataFrame, not {repr(rows)[:60]}. "
            "To load a file, use ck.read_table or ck.read_life_table."
        )
    if not pairs:
        raise ModelError(f"{place} is empty. Give it at least one row.")
    return keyed(pairs, place)


def _check_index(frame: pd.DataFrame, place: str) -> None:
    """Row numbers left by ``read_csv`` would pass for ages, silently."""
    if frame.index.nlevels > 1 or frame.index.name is not None or frame.empty:
        return
    named = [name for name in frame.columns if str(name).strip().casefold() in _KEY_COLUMNS]
    if named or list(frame.index) == list(range(len(frame))):
        raise ModelError(
            f"{place}: the DataFrame's index looks like row numbers. Say which column holds the "
            f"keys, as in frame.set_index({(named or frame.columns)[0]!r}), or confirm the index "
            'by naming it, as in frame.rename_axis("cycle").'
        )


def _ordered(keys: list[Any], place: str, interpolate: bool, end: float | None) -> Rows:
    rows = read_rows(keys, place, end)
    if interpolate and (rows.banded or len(keys) < 2):
        raise ModelError(
            f"{place}: interpolation needs two or more rows keyed by single numbers. Key each "
            "band by its midpoint, or leave out interpolate=True."
        )
    return rows


def _check_options(place: str, interpolate: Any, extend: Any, end: Any) -> None:
    flag(interpolate, f"{place}: interpolate")
    if isinstance(extend, str | bool):
        if extend not in ("hold", "linear"):
            raise ModelError(
                f'{place}: extend is "hold", "linear" or the value to use outside the table, '
                f"not {extend!r}."
            )
        if extend == "linear" and not interpolate:
            raise ModelError(f'{place}: extend="linear" needs interpolate=True. Or use "hold".')
    elif extend is not None:
        finite(extend, f"{place}, extend")
    if end is not None and interpolate:
        raise ModelError(f"{place}: an interpolated table ends at its last key. Leave out end=.")
