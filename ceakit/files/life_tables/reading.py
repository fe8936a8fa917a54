"""Reads a life table: chooses its sheets, its period and the columns of each sex."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ceakit.declare.tables.life_tables import LifeTable
from ceakit.errors import ModelError, suggest, unknown
from ceakit.files.grid.cells import Grid, argument, fold, listed, matches
from ceakit.files.grid.numbers import check_per, read_number, scale_in
from ceakit.files.grid.sheet import Sheet
from ceakit.files.grid.sources import FilePath, Source
from ceakit.files.life_tables import words
from ceakit.files.life_tables.ages import find_ages, is_life_table
from ceakit.files.life_tables.layout import ROLES, Column, LifeLayout, read_layout
from ceakit.files.life_tables.risks import Series, yearly_probabilities

_KINDS = ("probability", "rate", "band_probability")
_PREFERRED = ("probability", "rate", "", "rate or probability", "survivors", None)


def read_life_table(
    path: FilePath | Sequence[FilePath],
    *,
    sheet: str | None = None,
    period: str | int | None = None,
    sex: str | None = None,
    kind: str | None = None,
    per: float | None = None,
    value: str | Iterable[str] | None = None,
    where: Mapping[str, object] | None = None,
    name: str = "life table",
    extend: str | None = None,
    columns: Mapping[str, Any] | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> LifeTable:
    """Read a ``LifeTable`` from a CSV, TSV, text or Excel file, or from one file for each sex.

    Headers such as qx, mx, lx and "per 1,000" are understood. Where the file leaves a doubt, the
    error asks for ``kind``, ``per``, ``value`` or ``where``. A rate m becomes the probability 1 -
    exp(-m).

    Args:
        path: The file, or a list with one file for each sex.
        sheet: The sheet of a workbook. "Canada" takes both "Canada - Males" and "Canada - Females".
        period: The calendar year or years to take, such as 2019 or "2020-2022". It also finds a
            sheet of that name.
        sex: The one sex to take.
        kind: What the values are: the yearly "probability", the yearly "rate", or the
            "band_probability" of an abridged table.
        per: What to divide the values by: 1000 for a table per 1,000.
        value: The column or columns of values to use.
        where: Keeps only the rows with these values, as in ``{"country": "UK"}``.
        name, extend: As in ``ck.LifeTable``.
        columns: The file's column for any of "age", "sex", "period", "qx", "mx", "lx", "male",
            "female", "all" and "ignore", as in ``{"age": "Years", "mx": "val"}``.
        cells: Where the table is, header included, such as "B5:H40"; by default it is found.
        decimal: The decimal mark, "." or ",". It is needed only where the file leaves a doubt.
        encoding: A text file's encoding, such as "cp1250". It is needed only if a guess is wrong.

    Returns:
        A ``ck.LifeTable``. Its sexes are called "male", "female" and "all", whatever the file calls
        them.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "life.csv")
    ...     _ = path.write_text("Age;Men;Women\\n98;0,33;0,29\\n99+;0,40;0,36\\n")
    ...     read_life_table(path)
    LifeTable "life table": male from age 98, female from age 98
    """
    paths: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    sources = [Source.of(file, sheet, cells, columns, decimal, encoding) for file in paths]
    if kind is not None and kind not in _KINDS:
        raise unknown("kind", kind, _KINDS, "read_life_table")
    check_per(per)
    found: dict[str, dict[float | str, float]] = {}
    offered: list[str] = []
    for source, grid in ((each, grid) for each in sources for grid in _grids(each, period)):
        layout = read_layout(source, grid)
        layout.sheet.keep(where)
        lettered = layout.letters.get(words.letter_in(str(sex)) or "?")
        wanted = None if sex is None else lettered or words.sex_in(str(sex)) or str(sex)
        by_name = words.sex_in(Path(source.path).stem, title=True) if len(sources) > 1 else None
        for label, series in _series(layout, period, kind, listed(value)).items():
            label = label or by_name or wanted or "all"
            offered.append(label)
            if label in found:
                raise ModelError(
                    f'{grid.place} is a second table for "{label}". Each file or sheet must name '
                    "its sex in its title or header."
                )
            if wanted is None or matches(wanted, [label]):
                found[label] = yearly_probabilities(layout, series, kind, per, where or {})
        _check_v_and_m(layout, found)
        layout.sheet.check()
    place = ", ".join(source.place for source in sources) or "read_life_table"
    if not found:
        raise unknown("sex", sex, offered, place)
    try:
        return LifeTable(found, name=name, extend=extend)
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def _check_v_and_m(layout: LifeLayout, found: dict[str, dict[float | str, float]]) -> None:
    """V and M are vrouwen and mannen, or varones and mujeres, and men die sooner."""
    men, women = (sum(found.get(sex, {}).values()) for sex in ("male", "female"))
    said = {"male", "female"} & layout.sheet.source.columns.keys()
    if {"v", "m"} <= layout.letters.keys() and not (said or 0 < women < men):
        layout.sheet.doubt(
            "V is read as women and M as men, as in Dutch. If they are varones and mujeres, write "
            "those words in their place."
        )


def _grids(source: Source, period: str | int | None) -> Iterator[Grid]:
    """The sheet that is asked for, by name or by period, or the sheets for each sex."""
    source.check_roles(ROLES)
    book, sheet = source.open(), source.sheet
    sheets: list[str] = []
    if not isinstance(book, Grid) and (sheet is None or not matches(sheet, book.sheets)):
        years = words.years_in(str(period))[:1] if period is not None and sheet is None else []
        of_period = [name for name in book.visible if years and years[0] in words.years_in(name)]
        by_sex = [name for name in of_period or book.visible if words.sex_in(name)]
        places = {words.without_sex(name) for name in by_sex}
        if sheet is not None or len(places) == 1:
            place = next(iter(places)) if sheet is None else fold(str(sheet))
            sheets = [name for name in by_sex if words.without_sex(name) == place]
        sheets = sheets if len(sheets) > 1 else of_period * (len(of_period) == 1)
    age = next(iter(listed(source.columns.get("age"))), None)
    for one in [replace(source, sheet=name) for name in sheets] or [source]:
        yield one.grid(
            lambda top: is_life_table(top, age), lambda top: bool(find_ages(top, age)), opened=book
        )


def _series(
    layout: LifeLayout, period: str | int | None, kind: str | None, named: list[str]
) -> dict[str | None, Series]:
    """The table of each sex in the chosen period."""
    sheet = layout.sheet
    columns = _value_columns(layout, kind, named)
    in_columns = any(column.period for column in columns)
    stated = [c.period for c in columns] if in_columns else map(layout.periods.get, sheet.rows)
    chosen = _choose_period(layout, period, [text for text in dict.fromkeys(stated) if text])
    columns = [column for column in columns if not in_columns or column.period == chosen]
    rows = [row for row in sheet.rows if in_columns or layout.periods[row] in (chosen, None)]
    found: dict[str | None, Series] = {}
    for column in columns:
        peers = [c for c in layout.columns if (c.sex, c.period) == (column.sex, column.period)]
        beside = {peer.measure: peer.position for peer in reversed(peers)}
        own = column.sex or (sheet.header[column.position] if len(named) > 1 else None)
        for row in rows:
            series = found.setdefault(own or layout.sexes[row], Series([], column, beside))
            if series.column is not column:
                _refuse_rivals(layout, columns, series.column, column)
            series.rows.append(row)
    if not found:
        sheet.refuse("there are no rows of ages and values.")
    sheet.roles |= {column.position: "risk of death" for column in columns}
    return found


def _refuse_rivals(layout: LifeLayout, columns: list[Column], one: Column, other: Column) -> None:
    sheet = layout.sheet
    both = " and ".join(sheet.grid.letter(column.position) for column in (one, other))
    sheet.refuse(
        f"columns {both} could both be the risk of death. Name the one to use, or one for each "
        f"group{_likeliest(layout, columns)}",
        sheet.header_row,
    )


def _likeliest(layout: LifeLayout, columns: list[Column]) -> str:
    """The end of a cure: ``value``, with each sex's first column whose numbers could be risks."""
    sheet = layout.sheet

    def holds_counts(column: Column) -> bool:
        values = _numbers(sheet, column)
        counts = np.all(values == np.round(values)) and not scale_in(sheet.header[column.position])
        return bool(counts) and _as_survival(sheet, column) == column

    if not (columns := [column for column in columns if not holds_counts(column)]):
        return (
            ", with value=. If these are counts, divide the deaths by the person-years and head "
            'that "mx".'
        )

    def is_small(cell: Any) -> bool:
        reading = read_number(cell)
        return reading is not None and 0 < (reading.point or reading.comma or 0) < 0.5

    best: dict[str | None, str] = {}
    for column in sorted(columns, key=lambda each: not sheet.mostly(each.position, is_small)):
        best.setdefault(column.sex, sheet.name(column.position))
    names = [name for sex, name in best.items() if sex or len(best) == 1]
    return f", as in {argument('value', names if len(names) > 1 else names[0])}."


def _numbers(sheet: Sheet, column: Column) -> np.ndarray:
    with sheet.faults.trial():
        values = sheet.numbers(column.position)
    return values[np.isfinite(values)]


def _as_survival(sheet: Sheet, column: Column) -> Column:
    """Under a header of survival, values say if they are the survivors or a year's chance."""
    header = sheet.header[column.position]
    if column.measure != "other" or not words.speaks_of_survival(header):
        return column
    values, size = _numbers(sheet, column), scale_in(header) or 1
    if not len(values) or values.max() < size / 2:
        return column
    radix = values[0] in (1, 100, 1000) or values.max() > 1000
    return replace(column, measure="survivors" if radix and not words.is_px(header) else "px")


def _value_columns(layout: LifeLayout, kind: str | None, named: list[str]) -> list[Column]:
    sheet = layout.sheet
    said = sheet.source.columns
    named += [name for role in ROLES[3:] for name in listed(said.get(role))]
    if named:
        known = {column.position: column for column in layout.columns}
        columns = [known.get(at, Column(at, None, None, None)) for at in map(sheet.find, named)]
        chosen = [_as_survival(sheet, column) for column in columns]
        for old, new in zip(columns, chosen, strict=True):
            if old != new and not words.is_px(sheet.name(new.position)):
                read = "the survivors (lx)" if new.measure == "survivors" else "px"
                sheet.doubt(
                    f"this is read as {read}. Head it px if it is the chance of surviving each "
                    "row's ages, or lx if it is those alive at their start, not years lived.",
                    sheet.header_row,
                    new.position,
                )
        return chosen
    chosen = []
    for measure in ("rate", "rate or probability") * (kind == "rate") + _PREFERRED:
        columns = [column for column in layout.columns if column.measure == measure]
        if chosen:
            # Each sex may be headed in its own way: "male qx" beside "female".
            covered = {None, *(column.sex for column in chosen)}
            columns = [c for c in columns if c.sex not in covered and measure is not None]
        if measure is None:
            columns = [column for column in columns if sheet.is_numeric(column.position)]
        for column in columns:
            # In capitals lx and Lx look alike, and lx comes first.
            again = any((c.sex, c.period) == (column.sex, column.period) for c in chosen)
            if not (measure == "survivors" and again):
                chosen.append(column)
    if chosen:
        _check_for_misspelt_sexes(layout, chosen)
        return sorted(chosen, key=lambda column: column.position)
    numeric = [c for c in layout.columns if c.measure == "other" and sheet.is_numeric(c.position)]
    has = ", ".join(f'"{name}"' for name in sheet.header[:40] if name)
    cure = f", or if one is, name it{_likeliest(layout, numeric)}" if numeric else "."
    sheet.refuse(
        f'"{sheet.name(layout.age)}" holds the ages, but no column is the risk of death among '
        f'{has}. Add one headed "qx" or "mx"{cure}',
        sheet.header_row,
    )


def _check_for_misspelt_sexes(layout: LifeLayout, used: list[Column]) -> None:
    """With "femal" left out, the one column that remains would pass for everyone."""
    sheet = layout.sheet
    for column in layout.columns if any(column.sex for column in used) else []:
        hint = suggest(sheet.header[column.position], ["male", "female"])
        if column.measure is None and not column.sex and hint.startswith("Did"):
            sheet.fault(f"this is not a sex. {hint}", sheet.header_row, column.position)
    lacking = {"male", "female"} - {column.sex for column in used}
    unknown = [c for c in layout.columns if c.measure is None and c not in used]
    for column in unknown if len(lacking) == 1 == len(used) else ():
        if np.any(_numbers(sheet, column) % 1):
            sexes = {min(lacking): column.position, str(used[0].sex): used[0].position}
            cure = sheet.source.cure(**{sex: sheet.name(at) for sex, at in sexes.items()})
            sheet.leave_out([column.position], "risks", f"For the other sex, give {cure}. ")


def _choose_period(layout: LifeLayout, period: str | int | None, known: list[str]) -> str | None:
    place = layout.sheet.grid.place
    if period is None:
        if len(known) > 1:
            raise ModelError(
                f'{place} holds {len(known)} periods, from "{known[0]}" to "{known[-1]}". Choose '
                f'one, as in period="{known[-1]}".'
            )
        return known[0] if known else None
    years = words.years_in(str(period))
    if not known:
        if years and years[0] in words.years_in(f"{layout.title} | {layout.sheet.grid.sheet}"):
            return None
        raise ModelError(f'{place} does not say that it is for "{period}". Leave out period=.')
    same = [known[at] for at in matches(period, known)]
    same = same or [text for text in known if years and words.years_in(text) == years]
    if len(same) != 1:
        span = f'It has "{known[0]}"' + (f' to "{known[-1]}".' if len(known) > 1 else ".")
        raise ModelError(f'{place}: there is no period "{period}". {span}')
    return same[0]
