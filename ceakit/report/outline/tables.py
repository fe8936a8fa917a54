"""DataFrames as the rows of text that a report shows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ceakit.report.outline.blocks import Table
from ceakit.report.outline.naming import Naming
from ceakit.wording import number

#: A wider table is cut into several, so that no column falls off a printed page.
_MOST_COLUMNS = 8
#: Index levels whose entries are outcomes, so that each row has a scale of its own.
_MEASURES = ("outcome", "quantity")
#: Columns whose rows need no more decimals to be told apart.
_SPREADS = ("sd", "se", "low", "high", "parameter_sd", "noise_sd", "person_sd", "noise_share")


def tables(frame: pd.DataFrame, naming: Naming, preferred: str | None = None) -> list[Table]:
    """A frame as one table or several. The rows of the ``preferred`` strategy are marked."""
    frame = frame.loc[:, frame.notna().any().to_numpy()] if len(frame) else frame
    index = frame.index.to_frame(index=False)
    if frame.index.names == [None] and isinstance(frame.index, pd.RangeIndex):
        index = index.iloc[:, :0]
    kinds = next((column for name, column in index.items() if name in _MEASURES), None)
    words = dict.fromkeys(_MEASURES, naming.heading) | {"parameter": naming.parameter}
    sides = [list(map(words.get(name, _cell), column)) for name, column in index.items()]
    if len(sides) > 1:
        sides[0] = [v if k == 0 or v != sides[0][k - 1] else "" for k, v in enumerate(sides[0])]
    corner = [naming.heading(name or "") for name in frame.index.names][: len(sides)]
    by_strategy = frame.index.names == ["strategy"]
    marked = frozenset(k for k, v in enumerate(frame.index) if by_strategy and v == preferred)

    made = []
    count = math.ceil(frame.shape[1] / _MOST_COLUMNS) or 1
    for positions in np.array_split(np.arange(frame.shape[1]), count):
        part = frame.iloc[:, positions]
        columns = [*sides, *(_by_kind(column, kinds) for _, column in part.items())]
        # The names of strategies and states are the user's, and stay as they are.
        names = [str(n) if part.columns.name else naming.heading(n) for n in part.columns]
        # A column of ICERs has words where there is no ratio.
        numeric = [False] * len(sides) + [n == "icer" or _is_numeric(c) for n, c in part.items()]
        rows = [list(row) for row in zip(*columns, strict=True)]
        made.append(Table([*corner, *names], rows, numeric, len(sides), marked))
    return made


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _by_kind(column: pd.Series, kinds: pd.Series | None) -> list[str]:
    if kinds is None:
        return cells(column)
    texts = np.empty(len(column), dtype=object)
    for rows in kinds.groupby(kinds, dropna=False, observed=True).indices.values():
        texts[rows] = cells(column.iloc[rows])
    return texts.tolist()


def cells(column: pd.Series) -> list[str]:
    """Numbers of one kind share their decimals, enough to tell the rows apart."""
    if not _is_numeric(column):
        return [_cell(value) for value in column]
    values = column.to_numpy(float, na_value=np.nan)
    finite = values[np.isfinite(values)]
    largest = np.abs(finite).max(initial=0)
    if not 1e-5 < largest < 1e15:
        return [_cell(value) for value in column]
    decimals = max(0, 3 - math.floor(math.log10(largest)))
    if 0 < np.ptp(finite) < largest and column.name not in _SPREADS:
        decimals = max(decimals, min(decimals + 3, 2 - math.floor(math.log10(np.ptp(finite)))))
    if (finite == np.round(finite)).all():
        decimals = 0
    # A value too small for the column's decimals must not read as 0.
    return [
        f"{v:z,.{decimals}f}" if v == 0 or abs(v) >= 10.0**-decimals else _cell(v, 2)
        for v in values
    ]


def _cell(value: Any, digits: int = 4) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    return number(value, digits) if pd.api.types.is_float(value) else str(value)
