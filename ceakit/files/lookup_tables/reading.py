"""Lookup tables: values by age, time or group."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ceakit.declare.expressions.expression import Value
from ceakit.declare.parameters.parameter import named
from ceakit.declare.tables.bands import Band
from ceakit.declare.tables.table import Table
from ceakit.errors import ModelError
from ceakit.files.grid.cells import argument, as_text, fold, listed, shown
from ceakit.files.grid.estimates import read_estimate
from ceakit.files.grid.numbers import (
    check_per,
    in_percent,
    is_missing,
    multiple_in,
    scale_in,
    scaled,
)
from ceakit.files.grid.opening import open_table
from ceakit.files.grid.remarks import doubt_starts, short_unit
from ceakit.files.grid.sheet import Sheet
from ceakit.files.grid.sources import FilePath, Source
from ceakit.files.lookup_tables.columns import ROLES, SPREADS, Columns
from ceakit.files.parameters.distributions import to_parameter
from ceakit.files.parameters.families import default_family
from ceakit.files.parameters.groups import GROUPED
from ceakit.files.parameters.row_cells import read_row

_IN_A_YEAR = {"month": "12", "week": "365.25 / 7", "day": "365.25"}


def read_table(
    path: FilePath,
    *,
    key: str | None = None,
    by: str | Iterable[str] | None = None,
    value: str | Iterable[str] | None = None,
    where: Mapping[str, object] | None = None,
    distribution: str | None = None,
    name: str | None = None,
    interpolate: bool = False,
    extend: str | Value | None = None,
    end: float | None = None,
    per: float | None = None,
    columns: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a lookup ``Table`` from a CSV, TSV or Excel file.

    Unless ``key``, ``by`` and ``value`` say otherwise, the groups and the key are taken to come
    first in the file, and the values after them.

    Args:
        path: A CSV, TSV or Excel file.
        key: The column of ages or times.
        by: The columns of groups, the outermost first.
        value: The column of values. Several are one more level of groups.
        where: Keeps only the rows with these values, as in ``{"country": "UK"}``.
        distribution: A family, such as "beta". A value that has an sd, or a low and a high, then
            becomes a parameter called "name[group, key]". A column of families does the same by
            row.
        name: The name of the table and of its parameters; by default the file's.
        interpolate, extend, end: As in ``ck.Table``.
        per: What to divide the values by: 1000 for rates per 1,000.
        columns: The file's column for any of "key", "by", "value", "sd", "low", "high",
            "distribution" and "ignore".
        sheet: The sheet of a workbook; by default the one visible sheet that holds such a table.
        cells: Where the table is, header included, such as "B5:H40"; by default it is found.
        decimal: The decimal mark, "." or ",". It is needed only where the file leaves a doubt.
        encoding: A text file's encoding, such as "cp1250". It is needed only if a guess is wrong.

    Returns:
        A ``ck.Table``.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "onset.csv")
    ...     _ = path.write_text("sex,age,risk,sd\\nmale,50-59,2%,0.004\\nmale,60+,5%,0.01\\n")
    ...     onset = read_table(path, distribution="beta")
    >>> onset["male", "60+"], onset["male", "60+"].value
    (onset[male, 60+], 0.05)
    """
    source = Source.of(path, sheet, cells, columns, decimal, encoding)
    source.check_roles(ROLES)
    check_per(per)
    family, said = default_family(distribution), source.columns
    key, by, value = said.get("key", key), said.get("by", by), said.get("value", value)
    named = [*listed(key), *listed(by), *listed(value), *source.named]
    table = open_table(source, named, ("key", "value"))
    table.keep(where)
    layout = Columns(table, key, by, value, where, uncertain=bool(family))
    if per is None and table.rows:
        _warn_of_units(table, list(layout.values))
    if layout.key is not None:
        _warn_of_keys(table, layout.key, named=key is not None)
        if layout.key_end is None and not interpolate:
            doubt_starts(table, layout.key)
    name = name or (source.sheet and table.grid.sheet) or Path(source.path).stem
    nested: dict[Any, Any] = {}
    for labels, rows in _groups(table, layout.groups).items():
        keys = _keys(table, layout, rows)
        for column, columns in layout.values.items():
            heading = (table.header[column],) if len(layout.values) > 1 else ()
            for row, last in keys.items():
                *outer, inner = place = (*labels, *heading, *last)
                level = nested
                for label in outer:
                    level = level.setdefault(label, {})
                called = f"{name}[{', '.join(map(str, place))}]"
                level[inner] = _cell(table, row, called, columns, family, per or 1)
    table.check()
    try:
        return Table(nested, name=name, interpolate=interpolate, extend=extend, end=end)
    except ModelError as error:
        raise ModelError(f"{table.grid.place}: {error}") from None


def _warn_of_keys(table: Sheet, key: int, *, named: bool) -> None:
    """The clocks run in years. Whoever names a column of months knows what it holds."""
    text, unit = short_unit(table, key) or ("", "")
    is_age = "age" in fold(table.header[key]).split()
    clock = "ck.age" if is_age else "ck.time"
    if unit and (is_age or not named):
        table.doubt(
            f"{shown(text)} gives the keys in {unit}s, but ck.age and ck.time are in years. "
            f"Convert the keys, or look them up by {clock} * {_IN_A_YEAR[unit]}"
            + ("." if is_age else f" and give {argument('key', table.name(key))} to say so.")
        )


def _warn_of_units(table: Sheet, values: list[int]) -> None:
    """A header, title or column may say "per 1,000", and the model may or may not allow for it."""
    units = [at for at, role in table.roles.items() if role == "unit"]
    said = [table.header[at].replace("%", "") for at in values]
    said += [text.replace("%", "") for text in (table.title, *table.notes)]
    said += [as_text(cell) for at in units for cell in table.sample(at)]
    marked = any(
        in_percent(table.header[at]) or table.is_percent(table.rows[0], at) for at in values
    )
    for text in said if not marked else []:
        if size := scale_in(text) or 1 / (multiple_in(text) or math.inf):
            table.doubt(
                f"{shown(text)} gives a unit, but the values are read as they stand. Give "
                f"per={size:.15g} to convert them, or per=1 to keep them."
            )
            return


def _groups(table: Sheet, columns: list[int]) -> dict[tuple[Any, ...], list[int]]:
    levels = []
    for column in columns:
        labels: dict[int, Any] = table.labels(column)
        # Stages 1 to 4 are looked up as numbers; a code such as 007 stays text.
        if all(re.fullmatch("0|[1-9][0-9]{0,14}", label) for label in labels.values()):
            labels = {row: int(label) for row, label in labels.items()}
        levels.append(labels)
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row in table.rows:
        groups.setdefault(tuple(level[row] for level in levels), []).append(row)
    return groups


def _keys(table: Sheet, layout: Columns, rows: list[int]) -> dict[int, tuple[Any, ...]]:
    """The key of each row of one group. Without a key column a group has one row."""
    cure = "Keep one, or name the columns that tell them apart with by= or where=."
    if layout.key is None:
        first = table.grid.row_numbers[rows[0]]
        for row in rows[1:]:
            table.fault(f"this group is also in row {first}. {cure}", row, layout.groups[-1])
        return dict.fromkeys(rows, ())
    bands = {}
    for row in rows:
        band = table.band(row, layout.key)
        if band is not None and layout.key_end is not None:
            stop = table.cell(row, layout.key_end)
            endless = is_missing(stop) or fold(as_text(stop)) in ("inf", "")
            last = math.inf if endless else table.number(row, layout.key_end)
            if last is not None and last < band.first:
                table.fault("the band ends before it starts.", row, layout.key_end)
            band = Band(band.first, last)
        if band is not None:
            bands[row] = band
    if len(bands) == len(rows):
        table.check_bands(bands, layout.key, _cure_for_repeats(table, layout, bands) or cure)
    return {row: (bands[row].key if row in bands else math.nan,) for row in rows}


def _cure_for_repeats(table: Sheet, layout: Columns, bands: dict[int, Band]) -> str:
    """Where every key comes several times, a column of numbers may hold the groups."""
    first = next(iter(bands.values()), None)
    twins = [row for row, band in bands.items() if band == first]
    others = [at for at in range(len(table.header)) if at not in (layout.key, *layout.groups)]
    few = [at for at in others if 2 * len(set(table.column(at))) <= len(table.rows)]
    if not (apart := table.telling_apart(twins, few)):
        return ""
    # A column of codes before the key is a group too, even if it has only one.
    codes = [at for at in few if at < (layout.key or 0) and at in layout.values]
    by = [table.name(at) for at in (*layout.groups, *sorted({*apart, *codes}))]
    cure = table.source.cure(key=table.name(layout.key or 0), by=by)
    return f"Keep one, or if they are groups, give {cure}."


def _cell(
    table: Sheet, at: int, name: str, columns: dict[str, int], family: str, per: float
) -> Any:
    if len(columns) == 1 and not family:
        estimate = read_estimate(table.cell(at, columns["mean"]))
        value = table.amount(at, columns["mean"], required=True, part=estimate and estimate.value)
        return None if value is None else scaled(value, per)
    row = read_row(table, at, name, columns, family)
    row.numbers = {key: scaled(number, per) for key, number in row.numbers.items()}
    row.family = row.family or family
    if row.family in GROUPED:
        row.fault(f"a cell cannot be {row.family}. Put it in a parameter table.", "distribution")
    if row.sound and row.numbers.keys() == {"mean"} and not row.texts.get("distribution"):
        return row.numbers["mean"]
    if per != 1 and not row.numbers.keys() <= {"mean", *SPREADS}:
        row.fault("per= cannot convert these arguments. Give a value and its sd.", "distribution")
    if family == "fixed" == row.family:
        row.numbers.pop("sd", None)
    made = to_parameter(row) if row.sound else None
    return None if made is None else named(name, made)
