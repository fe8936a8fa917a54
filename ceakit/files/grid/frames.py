"""Any tidy table, as a DataFrame."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ceakit.declare.tables.bands import read_band
from ceakit.files.grid.cells import Unreadable, argument, as_text, is_empty, listed
from ceakit.files.grid.numbers import is_missing, is_number
from ceakit.files.grid.opening import open_table
from ceakit.files.grid.sheet import Sheet
from ceakit.files.grid.sources import IGNORE, FilePath, Source

# A unit such as "USD 2014", which is no amount of money.
_PRICE_YEAR = re.compile(r"([A-Z]{3} (19|20)\d\d)?")
_INFINITE = {"inf": math.inf, "-inf": -math.inf}


def read_frame(
    path: FilePath,
    *,
    text: str | Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read any table with one header row from a CSV, TSV or Excel file.

    A column that is mostly numbers becomes numbers, with NaN where it is empty, and anything else
    in it is an error. Other columns stay text, "NA" included.

    Args:
        path: A CSV, TSV or Excel file.
        text: The columns to keep as text whatever they hold.
        columns: Takes only these columns, under the names that you give them: ``{"cost": "Total
            (£)"}``.
        sheet: The sheet of a workbook; by default the one visible sheet that holds such a table.
        cells: Where the table is, header included, such as "B5:H40"; by default it is found.
        decimal: The decimal mark, "." or ",". It is needed only where the file leaves a doubt.
        encoding: A text file's encoding, such as "cp1250". It is needed only if a guess is wrong.

    Returns:
        The table, as a DataFrame with its headers as written.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "results.csv")
    ...     _ = path.write_text("Table 2\\nstrategy;cost;qaly\\nNA;1.250;0,5\\n")
    ...     read_frame(path)
      strategy  cost  qaly
    0       NA  1250   0.5
    """
    source = Source(path, sheet, cells, columns, decimal, encoding)
    return frame_from(source, text, offer_text=True)


def frame_from(source: Source, text: Any = (), *, offer_text: bool = False) -> pd.DataFrame:
    """``offer_text`` is whether the user has an argument ``text`` that a fault can suggest."""
    texts = [source.columns.get(name, name) for name in listed(text)]
    table = open_table(source, [*texts, *source.named])
    table.text_columns = {table.find(name) for name in texts}
    chosen = chosen_columns(table) or {name: at for at, name in column_names(table).items()}
    columns = {}
    for name, column in chosen.items():
        kept = argument("text", [*listed(text), name] if texts else name)
        otherwise = f" If the column holds names or codes, pass {kept}." * offer_text
        columns[name] = _values(table, column, otherwise)
    for name, column in chosen.items():
        table.roles[column] = "text" if isinstance(columns[name], list) else "numbers"
    table.check()
    return pd.DataFrame(columns)


def chosen_columns(table: Sheet) -> dict[str, int]:
    """The position of each column that the user asked for, by the name that they gave it."""
    given = table.source.columns.items()
    return {str(ours): table.find(theirs) for ours, theirs in given if ours != IGNORE}


def column_names(table: Sheet) -> dict[int, str]:
    """Each column that has a name or any content. A repeated name is a fault."""
    width = max((len(table.grid.rows[row]) for row in table.rows), default=0)
    header = table.header + [""] * (width - len(table.header))
    first: dict[str, int] = {}
    for column, name in enumerate(header):
        if column in table.ignored:
            continue
        if name in first:
            message = f"column {table.grid.letter(first[name])} has the same name. Rename one."
            table.fault(message, table.header_row, column)
        elif name or not all(map(is_empty, table.column(column))):
            first[name or f"column {table.grid.letter(column)}"] = column
    return {column: name for name, column in first.items()}


def _holds_labels(table: Sheet, column: int) -> bool:
    """Whether a column is text, or ages of which some are bands."""
    if column in table.text_columns:
        return True
    cells = table.column(column)
    if table.is_numeric(column):
        if all(_PRICE_YEAR.fullmatch(as_text(cell)) for cell in cells):
            return True
        odd = (cell for cell in cells if isinstance(cell, str) and not _is_plain(cell))
        return any(not is_number(cell) and read_band(as_text(cell)) for cell in odd)
    return not all(is_missing(cell) and cell != "NA" for cell in cells)


def _is_plain(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True


def _values(table: Sheet, column: int, otherwise: str) -> Any:
    cells = table.column(column)
    infinite = {at: _INFINITE[cell] for at, cell in enumerate(cells) if cell in _INFINITE}
    for at in infinite:
        table.grid.rows[table.rows[at]][column] = 0.0
    if _holds_labels(table, column):
        texts = [
            table.text(row, column) if isinstance(cell, Unreadable) else as_text(cell)
            for row, cell in zip(table.rows, cells, strict=True)
        ]
        return [text or np.nan for text in texts]
    for row in table.rows if table.grid.delimiter else []:
        if len(table.grid.rows[row]) <= column < len(table.header):
            message = "it has fewer cells than the header. Mark each empty one with a delimiter."
            table.fault(message, row)
    values = table.numbers(column, otherwise=otherwise)
    values[list(infinite)] = list(infinite.values())
    whole = np.all(np.abs(values) < 2**53) and np.all(values == np.round(values))
    return values.astype(np.int64) if whole else values
