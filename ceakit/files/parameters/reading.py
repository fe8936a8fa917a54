"""Parameter tables: a row for each input of a model."""

from __future__ import annotations

import fnmatch
import functools
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ceakit.declare.parameters.parameter import Parameter, named, rebased
from ceakit.declare.parameters.parameter_set import Parameters
from ceakit.errors import ModelError, suggest, warn
from ceakit.files.draws.reading import read_columns
from ceakit.files.grid.cells import argument, as_text, listed
from ceakit.files.grid.layout import is_heading
from ceakit.files.grid.numbers import is_missing
from ceakit.files.grid.sheet import Sheet
from ceakit.files.grid.sources import FilePath, Source
from ceakit.files.parameters.columns import Layout, check_enough, map_columns
from ceakit.files.parameters.distributions import to_parameter
from ceakit.files.parameters.edited_inputs import EXPORTED, as_edited
from ceakit.files.parameters.families import CLASSES, default_family
from ceakit.files.parameters.finding import open_parameters
from ceakit.files.parameters.groups import GROUPED, check_member, grouped, to_members
from ceakit.files.parameters.row_cells import read_row
from ceakit.files.parameters.rows import SETTING, Row

# From this many rows, a refusal offers to load only some of them.
_LARGE = 10
# Words, as opposed to a mistyped number or a formula.
_OPTION = re.compile(r"\d?[^\W\d_](?:[\w.,:;&%'’/-]|\s|(?<=\s)\(|\))*")


def read_parameters(
    path: FilePath,
    *,
    columns: Mapping[str, Any] | None = None,
    names: str | Iterable[str] | None = None,
    where: Mapping[str, object] | None = None,
    distribution: str | None = None,
    skip_faults: bool = False,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Parameters:
    """Read ``Parameters`` from a CSV, TSV or Excel table with a row for each.

    The columns are name, distribution, mean, sd, low and high. For a uniform, triangular or PERT
    distribution, low and high are its bounds. For the others they are the one-way range, and also
    the 95% interval if nothing else gives the spread. Optional columns include label, unit, source,
    base, counts and natural parameters. A cell may hold a whole distribution, "beta(5, 195)", or an
    estimate with its interval, "0.88 (0.87; 0.90)": see docs/files.md.

    Args:
        path: A CSV, TSV or Excel file.
        columns: Which of the file's columns are which, as in ``{"name": "ID", "mean": "UK"}``. Its
            key "ignore" lists those to leave out.
        names: Loads only these parameters, whatever the other rows hold. A ``*`` stands for any
            text, and the members of a joint distribution come together.
        where: Keeps only the rows with these values, as in ``{"country": "UK"}``.
        distribution: The family of the rows that give a spread and name none.
        skip_faults: True leaves out the rows that cannot be read, and names them in a warning.
        sheet: The sheet of a workbook; by default the one visible sheet that holds such a table.
        cells: Where the table is, header included, such as "B5:H40"; by default it is found.
        decimal: The decimal mark, "." or ",". It is needed only where the file leaves a doubt.
        encoding: A text file's encoding, such as "cp1250". It is needed only if a guess is wrong.

    Returns:
        A ``ck.Parameters``, to use as ``p.name``.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "inputs.csv")
    ...     _ = path.write_text("Name;Distribution;Mean;SE\\np_ill;Beta;12%;0,02\\n")
    ...     read_parameters(path).p_ill.distribution
    Beta(mean=0.12, sd=0.02)
    """
    table = open_parameters(Source.of(path, sheet, cells, columns, decimal, encoding))
    rows = _read_rows(table, where, default_family(distribution))
    rows = _without_options(table, rows) if names is None else rows
    return _declare(table, rows, {}, names, skip_faults)


def _without_options(table: Sheet, rows: list[Row]) -> list[Row]:
    """A model's sheet of inputs may list choices, such as "Yes", among its numbers.

    One or two words in a column of values are likelier slips, and stay faults.
    """

    def is_option(row: Row) -> bool:
        column = row.columns.get("mean", row.columns.get("base"))
        worded = _OPTION.fullmatch(as_text(table.cell(row.at, column)))
        return bool(worded) and not (row.numbers or row.family)

    options = {table.grid.row_numbers[row.at]: row.name for row in rows if is_option(row)}
    if not 3 <= len(options) < len(rows):
        return rows
    for fault in [fault for fault in table.faults.found if fault.row in options]:
        del table.faults.found[fault]
    table.doubt(
        f"{len(options)} rows have words for a value, and are left out: "
        f"{_some(list(options.values()))}. To choose the rows yourself, list them with names=."
    )
    return [row for row in rows if table.grid.row_numbers[row.at] not in options]


def _some(names: list[str]) -> str:
    return ", ".join(names[:20]) + f" and {len(names) - 20:,} more" * (len(names) > 20)


def read_changes(
    path: FilePath | Source,
    parameters: Parameters,
    *,
    names: Any = None,
    where: Mapping[str, object] | None = None,
    distribution: str | None = None,
    skip_faults: bool = False,
    only_used: bool = False,
) -> Parameters:
    """A table of new values for some of ``parameters``, to give to ``Model.with_parameters``.

    A value alone fixes the parameter. A base alone moves the base case and keeps the distribution.
    A mean and sd with no distribution keep the parameter's family. With ``only_used``, rows that
    name no parameter of the model are passed over.
    """
    table = open_parameters(Source.of(path))
    rows = _read_rows(table, where, default_family(distribution), parameters)
    used = [row.name for row in rows if row.name in parameters]
    if only_used and not used:
        table.refuse("no row names a parameter of the model.")
    names = used if only_used and names is None else names
    moved = {}
    for row in rows:
        if row.family == SETTING:
            continue
        if row.name not in parameters:
            hint = suggest(row.name, parameters)
            if used and not hint.startswith("Did"):
                hint += " To pass over such rows, give only_used=True."
            row.fault(f'the model has no parameter "{row.name}". {hint}', "name")
            continue
        old: Parameter = parameters[row.name]
        if row.family == "dirichlet" and "total" not in row.numbers:
            absent = [name for name in old.shares if all(name != r.name for r in rows)]
            if absent:
                row.fault(f"list every share of its Dirichlet: {', '.join(absent)} too.", "name")
        if row.family or old.distribution is None or not row.sound:
            continue
        if row.numbers.keys() == {"base"} and not old.shares:
            with row.blaming("base"):
                moved[row.name] = rebased(old, row.numbers["base"])
        elif row.numbers.get("sd") and not old.joint:
            family = old.distribution.family.lower()
            row.family = family if family in CLASSES else ""
    return _declare(table, rows, moved, names, skip_faults)


def _read_rows(
    table: Sheet, where: Mapping[str, object] | None, family: str, known: Iterable[str] = ()
) -> list[Row]:
    """A name that is one of those ``known`` but for its letter case is taken to be that one."""
    spellings: dict[str, list[str]] = {}
    for name in known:
        spellings.setdefault(name.casefold(), []).append(name)
    every = table.rows = [at for at in table.rows if not is_heading(table.grid.rows[at])]
    table.rows = table.chosen(where)
    if not table.rows:
        table.refuse("there are no rows of values under the header.", table.header_row)
    layout = map_columns(table, guessing=EXPORTED not in table.header)
    check_enough(table, layout, has_family=bool(family))
    table.rows = every
    table.keep(where)
    rows = []
    seen: dict[str, Row] = {}
    for at in table.rows:
        name = table.text(at, layout.columns["name"])
        same = spellings.get(name.casefold(), [])
        row = _read_row(table, at, same[0] if len(same) == 1 else name, layout, family)
        if row.name in seen:
            _refuse_repeat(row, seen[row.name], layout)
        elif not name:
            if (row.numbers or row.family) and isinstance(table.cell(at, row.columns["name"]), str):
                row.fault("this row has values but no name.", "name")
            continue
        seen.setdefault(row.name, row)
        rows.append(row)
    return as_edited(table, rows)


def _refuse_repeat(row: Row, first: Row, layout: Layout) -> None:
    table = row.sheet
    free = [at for at in range(len(table.header)) if at not in layout.columns.values()]
    apart = table.telling_apart([first.at, row.at], free)
    where = {table.name(at): texts[0] for at, texts in apart.items() if not table.is_numeric(at)}
    cure = f"choose with {argument('where', where)}" if where else "rename one"
    number = table.grid.row_numbers[first.at]
    row.fault(f'"{row.name}" is also in row {number}. Keep one, or {cure}.', "name")


def _read_row(table: Sheet, at: int, name: str, layout: Layout, family: str) -> Row:
    """The row with all its columns, unless it is sound only without those that were guessed."""

    def faults_with(columns: dict[str, int]) -> list[Any]:
        with table.faults.trial() as found:
            row = read_row(table, at, name, columns, family, layout.hints)
            if row.sound:
                check_member(row) if row.family in GROUPED else to_parameter(row)
            return list(found)

    columns = layout.columns
    guessed = [role for role in layout.guessed if not is_missing(table.cell(at, columns[role]))]
    if guessed and (faults := faults_with(columns)):
        plain = {role: column for role, column in columns.items() if role not in guessed}
        if not faults_with(plain):
            left = table.quoted(sorted(columns[role] for role in guessed))
            table.doubt(f'"{name}" is read without {left}, since {faults[0].message}', at)
            columns = plain
    return read_row(table, at, name, columns, family, layout.hints)


def _declare(
    table: Sheet, rows: list[Row], found: dict[str, Parameter], names: Any, skip_faults: bool
) -> Parameters:
    source = table.source

    @functools.cache
    def samples(place: str) -> dict[str, Any]:
        beside = Source(source.path, place, decimal=source.decimal, encoding=source.encoding)
        if not table.grid.sheet:
            if Path(place).name != place:
                raise ModelError(f'the sample "{place}" must be a file in the same folder.')
            beside.path, beside.sheet = Path(source.path).with_name(place), None
        return read_columns(beside, row_numbers=True)

    groups = grouped(rows)
    if names is not None:
        rows, groups = _chosen(table, rows, groups, listed(names))
    for row in rows:
        wanted = row.sound and row.family not in GROUPED and row.name not in found
        if wanted and (made := to_parameter(row)) is not None:
            found[row.name] = named(row.name, made)
    for together in groups:
        found |= {member.name: member for member in to_members(together, samples)}
    if EXPORTED in table.header:
        table.faults.doubts.clear()
    unsound = {row.name for row in rows if not row.sound or row.name not in found}
    sound = [row.name for row in rows if row.name not in unsound]
    in_rows = {table.grid.row_numbers[table.header_row], 0}.isdisjoint(
        fault.row for fault in table.faults.found
    )
    # A row that was set aside whole may have been one of a group's shares.
    can_skip = bool(sound) and in_rows and not (groups and table.set_aside)
    if skip_faults and can_skip and table.faults:
        skipped = table.faults.listed(table.faults.found, "faults")
        left = [row.name for row in rows if row.name in unsound]
        warn(f"Rows at fault are left out: {_some(left) or 'one without a name'}. {skipped}")
        table.faults.found.clear()
    table.faults.check(_cure(table, rows, sound if can_skip else []) if table.faults else "")
    return Parameters({name: found[name] for name in sound})


def _chosen(
    table: Sheet, rows: list[Row], groups: list[list[Row]], patterns: list[str]
) -> tuple[list[Row], list[list[Row]]]:
    """The rows and groups that ``patterns`` ask for. What is wrong with the rest is forgotten."""
    known, wanted = [row.name for row in rows], set()
    for pattern in patterns:
        plain = pattern.replace("[", "[[]").replace("?", "[?]")
        found = [n for n in known if fnmatch.fnmatchcase(n, plain) or n.startswith(f"{pattern}.")]
        if not found:
            table.refuse(f'there is no parameter "{pattern}". {suggest(pattern, known)}')
        wanted |= set(found)
    groups = [group for group in groups if any(row.name in wanted for row in group)]
    wanted |= {row.name for group in groups for row in group}
    rows = [row for row in rows if row.name in wanted]
    kept = [table.header_row, *(row.at for row in rows), *(table.set_aside if groups else ())]
    numbers = {0, *(table.grid.row_numbers[at] for at in kept)}
    for faults in (table.faults.found, table.faults.doubts):
        for fault in [fault for fault in faults if fault.row not in numbers]:
            del faults[fault]
    return rows, groups


def _cure(table: Sheet, rows: list[Row], sound: list[str]) -> str:
    """What would load a table whose rows are at fault."""
    bare = [row for row in rows if not row.family and row.numbers.get("sd")]
    if bare and "distribution" not in table.roles.values():
        values = [row.centre or 0 for row in bare]
        family = "normal" if min(values) <= 0 else "beta" if max(values) < 1 else "gamma"
        return f'To give every such row one family, add distribution="{family}", or another.'
    ends = [at for at, role in table.roles.items() if role in ("low", "high")]
    if {fault.column for fault in table.faults.found} <= set(ends):
        cure = table.source.cure(ignore=[table.name(at) for at in ends])
        if any("no range" in fault.message for fault in table.faults.found):
            return f"To read the table without those columns, give {cure}."
    if len(rows) < _LARGE or not sound:
        return ""
    return (
        f"{len(sound):,} of the {len(rows):,} rows are sound. To load those and be warned of the "
        f"rest, give skip_faults=True. To load only what a model uses, list it, as in "
        f"{argument('names', sound[:2])}."
    )
