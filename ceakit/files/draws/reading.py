"""Samples made by other tools: a row for each draw, a column for each quantity."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ceakit.declare.parameters.joint import Draws
from ceakit.errors import ModelError
from ceakit.files.draws.counters import counters, draw_numbers, may_count
from ceakit.files.grid.cells import argument, as_text, fold, listed, matches, shown
from ceakit.files.grid.frames import chosen_columns, column_names
from ceakit.files.grid.numbers import is_missing, is_number
from ceakit.files.grid.opening import open_table
from ceakit.files.grid.sheet import Sheet
from ceakit.files.grid.sources import IGNORE, FilePath, Source

_NUMBERS = "numbers the draws"
_WEIGHT = re.compile(r"(?:importance |sample |log )?weights?|wt|w")


def read_draws(
    path: FilePath,
    *,
    columns: str | Iterable[str] | Mapping[str, str] | None = None,
    weights: str | None = None,
    shuffle: bool = True,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Draws:
    """Read a joint sample of parameters, such as a posterior, from a CSV, TSV or Excel file.

    Each column is a parameter, but columns of row numbers or of words are left out. Another tool's
    costs and effects go to ``read_psa`` instead.

    Args:
        path: A CSV, TSV or Excel file.
        columns: The columns to take, as a list, or as a dict from the name that you want to the
            file's: ``{"onset": "theta[1]"}``. By default all are taken.
        weights: The name of a column of weights.
        shuffle: Whether a PSA takes the rows in a random order, as in ``ck.Draws``.
        sheet: The sheet of a workbook; by default the one visible sheet that holds such a table.
        cells: Where the table is, header included, such as "B5:H40"; by default it is found.
        decimal: The decimal mark, "." or ",". It is needed only where the file leaves a doubt.
        encoding: A text file's encoding, such as "cp1250". It is needed only if a guess is wrong.

    Returns:
        A ``ck.Draws``, for ``ck.Parameters`` or ``model.with_parameters``.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "posterior.csv")
    ...     _ = path.write_text('"","onset","growth"\\n"1",0.1,3\\n"2",0.2,2\\n')
    ...     read_draws(path)
    Draws(2 rows of onset, growth)
    """
    if columns is not None and not isinstance(columns, Mapping):
        columns = {name: name for name in listed(columns)}
    source = Source.of(path, sheet, cells, columns, decimal, encoding)
    found = read_columns(source, weights)
    chances = None if weights is None else found.pop(weights)
    table = source.tables[-1]
    for at, role in table.roles.items() if weights is None and not source.columns else ():
        if _WEIGHT.fullmatch(fold(table.name(at))) and role == "draws":
            given, kept = argument("weights", table.name(at)), argument("columns", list(found))
            cure = f"If it weighs the draws, give {given}; if not, {kept}."
            table.doubt(f"this is taken for a parameter. {cure}", table.header_row, at)
    table.check()
    try:
        return Draws(found, weights=chances, shuffle=shuffle)
    except ModelError as error:
        raise ModelError(f"{source.place}: {error}") from None


def read_columns(
    source: Source, also: str | None = None, *, row_numbers: bool = False
) -> dict[str, np.ndarray]:
    """Columns with a number in every row: those asked for, or all but the row numbers."""
    # A dict that holds something else, such as priors, names the columns by its keys.
    source.columns = {
        ours: theirs if isinstance(theirs, str) or ours == IGNORE else ours
        for ours, theirs in source.columns.items()
    }
    table = open_table(source, [*source.named, *listed(also)])
    start_at_first_draw(table)
    for ours, theirs in source.columns.items():
        if matches(ours, table.header) and not table.has(theirs):
            table.doubt(f'there is no column "{theirs}", so "{ours}" is read.', table.header_row)
            source.columns[ours] = ours
    if chosen := chosen_columns(table):
        return _numbers(table, chosen | {name: table.find(name) for name in listed(also)})
    found = _all_columns(table, also)
    left = [] if row_numbers else counters([found], table.grid.place, saved=True)
    table.roles |= {at: _NUMBERS for at in table.roles if table.name(at) in left}
    return {name: values for name, values in found.items() if name not in left or name == also}


def _all_columns(table: Sheet, also: str | None) -> dict[str, np.ndarray]:
    names = column_names(table) | {table.find(name): name for name in listed(also)}
    numbered = {
        at: numbers
        for at, name in names.items()
        if name != also and (numbers := numbers_of_draws(table, at)) is not None
    }
    chosen = {at: name for at, name in names.items() if not (at in numbered or _is_text(table, at))}
    # Labels such as R's row names say nothing about a draw.
    if not "".join(table.header[:1]) and not table.is_numeric(0):
        chosen.pop(0, None)
    table.roles |= dict.fromkeys(numbered, _NUMBERS)
    found = _numbers(table, {name: at for at, name in chosen.items()})
    found |= {names[at]: values for at, values in numbered.items()}
    return {name: found[name] for name in names.values() if name in found}


def _numbers(table: Sheet, chosen: dict[str, int]) -> dict[str, np.ndarray]:
    for at in chosen.values():
        if not "".join(table.header[at : at + 1]) and table.name(at) not in table.source.named:
            table.fault("this column has values but no name.", table.header_row, at)
        table.roles[at] = "draws"
    table.text_columns = set(range(len(table.header))) - set(chosen.values())
    found = {name: table.numbers(at, required=True) for name, at in chosen.items()}
    table.check()
    return found


def start_at_first_draw(table: Sheet) -> None:
    """Leave out rows such as "Deterministic" that stand above the numbered draws."""
    for column, header in enumerate(table.header):
        if not table.rows or is_number(table.cell(table.rows[0], column)):
            continue
        labels = np.array([as_text(cell) for cell in table.column(column)])
        numbered = np.isfinite(draw_numbers(labels))
        # A long table has such a row for each strategy.
        apart = np.isin(labels, labels[: np.argmax(numbered)])
        # Under any other header, only a run of ten or more tells.
        known = may_count(header) and bool(header or not column)
        rest = {header if known else "x": labels[~apart]}
        if apart.any() and table.is_numeric(column) and counters([rest], "", saved=known):
            rows = np.array(table.rows)
            for row in rows[apart]:
                label = shown(table.cell(row, column))
                message = "is not a numbered draw, so its row is left out. Remove or number it."
                table.doubt(f"{label} {message}", row, column)
            table.rows = rows[~apart].tolist()


def numbers_of_draws(table: Sheet, column: int) -> np.ndarray | None:
    """The numbers in a column headed as the draws' own. A row such as "Mean" is a fault."""
    header = "".join(table.header[column : column + 1])
    if not may_count(header) or (column and not header):
        return None
    labels = [table.text(row, column) for row in table.rows]
    numbers = draw_numbers(labels)
    if not labels or not re.fullmatch(r"[\d, ]+(\.00?)?", labels[0]):
        named = not table.is_numeric(column) and np.isfinite(numbers).all()
        whole = not header and np.all(numbers == np.round(numbers))
        return numbers if (named or whole) and counters([{header: numbers}], "") else None
    known = np.isfinite(numbers)
    if not counters([{header: numbers[known]}], "", saved=True):
        return None
    last = table.grid.row_numbers[np.array(table.rows)[known][-1]]
    for row in np.array(table.rows)[~known]:
        cure = f", or give {table.rows_until(last)}" * (table.grid.row_numbers[row] > last)
        table.fault(f"this row is not a numbered draw. Take out summary rows{cure}.", row, column)
    # Under a name such as "Index" these may yet be a strategy's costs, with a decimal mark.
    plain = counters([{header: numbers}], "", strategies=True, saved=True)
    return numbers if plain or not known.all() else None


def _is_text(table: Sheet, column: int) -> bool:
    """Whether a column holds words and no number at all, as remarks do."""
    cells = [] if table.is_numeric(column) else table.column(column)
    words = [as_text(cell) for cell in cells if not is_missing(cell)]
    return bool(words) and all(re.match(r"[^\W\d]", word) for word in words)
