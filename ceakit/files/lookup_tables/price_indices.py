"""Price indices: a column of years, and one of levels or of yearly rises."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from ceakit.declare.costing.prices import PriceIndex, read_year
from ceakit.errors import ModelError
from ceakit.files.grid.cells import as_text
from ceakit.files.grid.numbers import in_percent
from ceakit.files.grid.opening import open_table
from ceakit.files.grid.sheet import Sheet
from ceakit.files.grid.sources import FilePath, Source


def read_price_index(
    path: FilePath,
    *,
    price_year: int | str | None = None,
    kind: Literal["level", "rate", "percent"] | None = None,
    key: str | None = None,
    value: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> PriceIndex:
    """Read a ``PriceIndex`` from a CSV, TSV or Excel file with a row for each year.

    Args:
        path: A CSV, TSV or Excel file.
        price_year: The year to bring costs to; by default the index's last.
        kind: "level", or "rate" or "percent" for the rise over the year before. By default, values
            with a percent sign in their cells or their header are rises, and others are levels.
        key: The column of years, if more than one could be it.
        value: The column of the index, if more than one could be it.
        where: Keeps only the rows with these values, as in ``{"country": "UK"}``.
        sheet: The sheet of a workbook; by default the one visible sheet that holds such a table.
        cells: Where the table is, header included, such as "B5:H40"; by default it is found.
        decimal: The decimal mark, "." or ",". It is needed only where the file leaves a doubt.
        encoding: A text file's encoding, such as "cp1250". It is needed only if a guess is wrong.

    Returns:
        A ``ck.PriceIndex``, without the years whose value is empty.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "inflation.csv")
    ...     _ = path.write_text("year,rise (%)\\n2020/21,2\\n2021/22,5\\n")
    ...     inflate = read_price_index(path)
    >>> round(inflate(1_000, "2019/20"), 2)
    1071.0
    """
    named = [name for name in (key, value) if name is not None]
    table = open_table(Source(path, sheet, cells, None, decimal, encoding), named, ("key", "value"))
    table.keep(where)
    columns = range(len(table.header))
    dated = [at for at in columns if table.mostly(at, lambda cell: read_year(as_text(cell)))]
    years = _column(table, key, dated[:1], "key", "years")
    numeric = [at for at in columns if at != years and table.is_numeric(at)]
    index = _column(table, value, numeric, "value", "the index")
    values, marked = {}, in_percent(table.header[index])
    for row in table.rows:
        if (number := table.amount(row, index)) is None:
            continue
        marked = marked or table.is_percent(row, index)
        year = read_year(table.text(row, years))
        if year is None:
            table.fault('this is not a year. Write 2019, or "2019/20".', row, years)
        elif str(year) in values:
            table.fault(f"{year} is listed twice. Keep one, or choose with where=.", row, years)
        values[str(year)] = number
    table.check()
    if marked and kind in (None, "percent"):  # The percent sign has been allowed for.
        kind = "rate"
    try:
        return PriceIndex(values, price_year=price_year, kind=kind or "level")
    except ModelError as error:
        raise ModelError(f"{table.grid.place}: {error}") from None


def _column(table: Sheet, name: str | None, likely: list[int], argument: str, what: str) -> int:
    if name is not None:
        return table.find(name)
    if len(likely) != 1:
        names = ", ".join(f'"{table.name(at)}"' for at in likely or range(len(table.header)))
        table.refuse(f"say which column holds {what}, with {argument}= and one of {names}.")
    return likely[0]
