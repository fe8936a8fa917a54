"""The one reader: a table's cells as text, numbers or bands, with every fault kept by place."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NoReturn

import numpy as np

from ceakit.declare.tables.bands import Band, misfits, read_band
from ceakit.errors import ModelError, suggest
from ceakit.files.grid.cells import (
    DASHES,
    Cell,
    Fault,
    Faults,
    Grid,
    Unreadable,
    argument,
    as_text,
    filled,
    line,
    listed,
    matches,
    shown,
)
from ceakit.files.grid.estimates import numbers_in
from ceakit.files.grid.layout import body_rows
from ceakit.files.grid.numbers import (
    Reading,
    decimal_marks,
    in_percent,
    is_missing,
    is_number,
    may_be_split,
    not_a_number,
    read_number,
    scaled,
)
from ceakit.files.grid.sources import IGNORE, Source, position

BY_LETTER = re.compile(r"column ([A-Z]{1,3})", re.IGNORECASE)
_ONLY_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark} ]*") for mark in (".", ",", "")}


class Sheet:
    """A header and the rows under it. Rows and columns are positions in the grid.

    Reading a bad cell records a fault and gives nothing. ``check`` then raises them all at once.
    """

    def __init__(
        self, source: Source, grid: Grid, header: Sequence[str], rows: list[int], at: int
    ) -> None:
        self.source = source
        self.grid, self.header, self.rows, self.header_row = grid, list(header), rows, at
        self.faults = Faults(grid.place)
        self.text_columns: set[int] = set()
        """Columns that say nothing about the decimal mark, even if they look like numbers."""
        self.roles: dict[int, str] = {}
        """What each column that is used was taken for."""
        self.set_aside: list[int] = []
        """Rows whose cells have slipped, which are at fault and are not read."""
        body = set(rows)
        below = [n for n in range(min(rows, default=at) + 1, len(grid.rows)) if n not in body]
        self.notes = [line(grid.rows[n]) for n in below if grid.rows[n] != grid.rows[at]]
        """The footnotes, and what else is written between the rows."""
        source.tables.append(self)

    @classmethod
    def under(cls, source: Source, grid: Grid, header: int) -> Sheet:
        names = [" ".join(as_text(cell).splitlines()) for cell in grid.rows[header]]
        sheet = cls(source, grid, names, body_rows(grid, header), header)
        if not sheet.rows:
            raise ModelError(f"{grid.place} has a header but no rows under it.")
        for column, cell in enumerate(grid.rows[header]):
            if isinstance(cell, Unreadable) and not cell.text:
                sheet.fault(cell.reason, header, column)
        sheet.check_widths(len(names))
        return sheet

    def fault(self, message: str, row: int | None = None, column: int | None = None) -> None:
        self.faults.found[self._placed(message, row, column)] = None

    def doubt(self, message: str, row: int | None = None, column: int | None = None) -> None:
        """Record what the user is to be warned of, if the table can be read at all."""
        self.faults.doubts[self._placed(message, row, column)] = None

    def refuse(self, message: str, row: int | None = None, column: int | None = None) -> NoReturn:
        """Stop at a fault that leaves nothing else to be read."""
        self.fault(message, row, column)
        raise ModelError(self.faults.listed(self.faults.found, "faults"))

    def check(self) -> None:
        self.faults.check()

    def _placed(self, message: str, row: int | None, column: int | None) -> Fault:
        number = 0 if row is None else self.grid.row_numbers[row]
        if column is None:
            return Fault(number, -1, "", message)
        header = "".join(self.header[column : column + 1])
        where = f"column {self.grid.letter(column, -1 if row is None else row)}"
        return Fault(number, column, where + (f' ("{header}")' if header else ""), message)

    def name(self, column: int) -> str:
        """What ``find`` finds this column by: its header, or else its letter."""
        header = "".join(self.header[column : column + 1])
        alone = matches(header, self.header) == [column]
        return header if alone else f"column {self.grid.letter(column)}"

    def quoted(self, columns: Iterable[int]) -> str:
        """These columns' names, for a message."""
        return ", ".join(f'"{self.name(column)}"' for column in columns)

    @property
    def title(self) -> str:
        """The text above the header."""
        return " \n ".join(line(row) for row in self.grid.rows[: self.header_row])

    @cached_property
    def ignored(self) -> list[int]:
        """The columns that the user said to leave out."""
        return [self.find(name) for name in listed(self.source.columns.get(IGNORE))]

    def leave_out(self, columns: Sequence[int], what: str, cure: str) -> None:
        """Warn that columns are not used, though they seem to hold ``what``."""
        if columns := [column for column in columns if column not in self.ignored]:
            start = "column {} is left out, but seems"
            if len(columns) > 1:
                start = "columns {} are left out, but seem"
            self.doubt(
                f"the {start.format(self.quoted(columns))} to hold {what}. {cure}If that is as you "
                f"meant, give {self.source.cure(ignore=map(self.name, columns))}.",
                self.header_row,
            )

    def check_widths(self, width: int) -> None:
        """Set aside the rows of a text file whose cells have slipped into other columns."""
        if self.grid.delimiter is None:
            return
        widths = {len(self.grid.rows[row]) for row in self.rows}
        trailing = widths == {width + 1} and len(self.rows) > 1
        for row in self.rows:
            cells = self.grid.rows[row]
            if len(cells) == width:
                continue
            split = self.grid.delimiter == "," and not trailing and may_be_split(cells, width)
            if split or filled(cells[width:]) or self.grid.delimiter == " ":
                cure = {
                    ",": "Put quotes round any number or text that has a comma in it.",
                    " ": "Where spaces separate cells, write - in the empty ones.",
                }.get(self.grid.delimiter, "Put quotes round text that has the delimiter in it.")
                self.fault(f"it has {len(cells)} cells but the header has {width}. {cure}", row)
                self.set_aside.append(row)
        slipped = set(self.set_aside)
        self.rows = [row for row in self.rows if row not in slipped]

    def rows_until(self, last: int) -> str:
        """The argument ``cells`` for this table as far as the row with this number."""
        left, right = self.grid.letter(0), self.grid.letter(len(self.header) - 1)
        return argument("cells", f"{left}{self.grid.row_numbers[0] or 1}:{right}{last}")

    def rows_from_header(self) -> str:
        """The argument ``cells`` for this table without what is above it."""
        end = (self.source.cells or "").partition(":")[2]
        number = self.grid.row_numbers[self.header_row]
        return argument("cells", f"{self.grid.letter(0)}{number}:{end}")

    def has(self, name: object) -> bool:
        return bool(matches(name, self.header) or BY_LETTER.fullmatch(str(name)))

    def find(self, name: object) -> int:
        """The column with this name, in any letter case, or the one called "column C"."""
        found = matches(name, self.header)
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(map(self.grid.letter, found))
            cure = f'Rename one, or call one "{self.name(found[0])}".'
            self.refuse(f'columns {places} are both called "{name}". {cure}', self.header_row)
        if lettered := BY_LETTER.fullmatch(str(name)):
            column = position(lettered[1].upper()) - self.grid.first_column
            if 0 <= column < len(self.header):
                return column
        hint = suggest(name, filter(None, self.header))
        self.refuse(f'there is no column "{name}". {hint}', self.header_row)

    def cell(self, row: int, column: int | None) -> Cell:
        cells = self.grid.rows[row]
        return cells[column] if column is not None and column < len(cells) else ""

    def column(self, column: int) -> list[Cell]:
        rows = (self.grid.rows[row] for row in self.rows)
        return [cells[column] if column < len(cells) else "" for cells in rows]

    def text(self, row: int, column: int | None) -> str:
        cell = self.cell(row, column)
        if isinstance(cell, Unreadable) and not cell.text:
            self.fault(cell.reason, row, column)
        return as_text(cell)

    def remark(self, row: int, column: int | None) -> str:
        """Optional text, where a dash stands for none unless an apostrophe protects it."""
        text = self.text(row, column)
        return text[1:] if re.fullmatch(f"'+[{DASHES}]", text) else text * bool(text.strip(DASHES))

    def sample(self, column: int) -> list[Cell]:
        """Some of what a column holds, from a spread of its rows."""
        rows = self.rows[:: len(self.rows) // 200 + 1]
        cells = [cell for row in rows if not is_missing(cell := self.cell(row, column))]
        return cells or [cell for cell in self.column(column) if not is_missing(cell)][:200]

    def mostly(self, column: int, test: Callable[[Cell], object]) -> bool:
        cells = self.sample(column)
        return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) > 0

    def is_numeric(self, column: int) -> bool:
        """Whether most of what a column holds is numbers."""
        return self.mostly(
            column, lambda cell: is_number(cell) or (isinstance(cell, Unreadable) and not cell.text)
        )

    def number(
        self,
        row: int,
        column: int | None,
        *,
        required: bool = False,
        part: str | None = None,
        otherwise: str = "",
    ) -> float | None:
        """The number in a cell, or in this ``part`` of it; None if it is empty or at fault.

        ``otherwise`` is a second cure for text that is no number.
        """
        cell = self.cell(row, column) if part is None else part
        reading = read_number(cell)
        if reading is None:
            if not is_missing(cell):
                self.fault(not_a_number(cell, otherwise), row, column)
            elif required:
                self.fault("a number is needed here.", row, column)
            return None
        value = self._settle(reading, cell, row, column)
        if value is not None and not math.isfinite(value):
            self.fault(f"{shown(cell)} is too large for a number.", row, column)
            return None
        return value

    def numbers(self, column: int, *, required: bool = False, otherwise: str = "") -> np.ndarray:
        """A whole column, with NaN where it is empty or at fault."""
        cells = self.column(column)
        try:
            return self._plain_numbers(cells)
        except (TypeError, ValueError):
            values = [
                self.number(row, column, required=required, otherwise=otherwise)
                for row in self.rows
            ]
            return np.array(values, dtype=float)

    def amount(
        self, row: int, column: int | None, *, required: bool = False, part: str | None = None
    ) -> float | None:
        """Like ``number``, but a percent sign in the header counts for each cell without one."""
        value = self.number(row, column, required=required, part=part)
        if value is None or column is None or self.is_percent(row, column, part):
            return value
        return scaled(value, 100) if in_percent(self.header[column]) else value

    def is_percent(self, row: int, column: int | None, part: str | None = None) -> bool:
        reading = read_number(self.cell(row, column) if part is None else part)
        return reading is not None and reading.percent

    def band(self, row: int, column: int) -> Band | None:
        """A key: a number, or a band such as "50-54" or "85+"."""
        cell = self.cell(row, column)
        band = read_band(as_text(cell)) if isinstance(cell, str) and not is_number(cell) else None
        if band is None:
            value = self.number(row, column, required=True)
            return None if value is None else Band(value)
        if band.last is not None and band.last < band.first:
            self.fault(f"the band {shown(cell)} ends before it starts.", row, column)
            return None
        return band

    def check_bands(self, bands: dict[int, Band], column: int, repeated: str = "") -> None:
        """Find fault with keys, given by row, that repeat, overlap or leave a gap."""
        for row, earlier, problem in misfits(bands):
            other = f"row {self.grid.row_numbers[earlier]} ({bands[earlier].key})"
            message = {
                "repeat": f"is also in {other}. {repeated or 'Keep one.'}",
                "overlap": f"overlaps {other}. Give each value one row.",
                "gap": f"leaves a gap after {other}. Add the missing row.",
            }[problem]
            self.fault(f"{shown(self.cell(row, column))} {message}", row, column)

    def keep(self, where: Mapping[str, object] | None) -> None:
        """Keep only the rows that ``chosen`` gives."""
        rows = self.chosen(where)
        # Asked for now, so that the rows left out still help to show the decimal mark.
        _ = self._marks
        self.rows = rows

    def chosen(self, where: Mapping[str, object] | None) -> list[int]:
        """The rows that have these values, or one of each list of them, in these columns."""
        if where is not None and not isinstance(where, Mapping):
            raise ModelError(f'where must be a dict such as {{"sex": "male"}}, not {where!r}.')
        rows = self.rows
        for name, wanted in (where or {}).items():
            column = self.find(name)
            labels = self.labels(column)
            known = list(dict.fromkeys(labels[row] for row in rows))
            chosen = set()
            for one in wanted if isinstance(wanted, list | tuple | set) else [wanted]:
                found = matches(as_text(one) if isinstance(one, float) else one, known)
                if not found:
                    self.refuse(f'no row has "{one}". {suggest(one, known)}', None, column)
                chosen |= {known[at] for at in found}
            rows = [row for row in rows if labels[row] in chosen]
            self.roles.setdefault(column, "chooses the rows")
        return rows

    def telling_apart(self, rows: Sequence[int], columns: Iterable[int]) -> dict[int, list[str]]:
        """The fewest of these columns that tell these rows apart, with what each has in them."""
        found: dict[int, list[str]] = {}
        for column in sorted(columns, key=self.is_numeric):
            texts = [as_text(self.cell(row, column)) for row in rows]
            if len(set(texts)) > 1 and texts[0]:
                found[column] = list(dict.fromkeys(filter(None, texts)))
                rows = [row for row, text in zip(rows, texts, strict=True) if text == texts[0]]
        return found

    def labels(self, column: int) -> dict[int, str]:
        """The group of each row. Labels that differ only in case or spacing are the same.

        An empty cell repeats the one above, as merged cells do, but not in a column that writes
        its repeats out: there it was forgotten.
        """
        texts = [self.text(row, column) for row in self.rows]
        merged = not any(above and above == text for above, text in pairwise(texts))
        forms: dict[str, str] = {}
        spellings = {
            text: forms.setdefault(_label_form(text), text)
            for text, _ in Counter(texts).most_common()
        }
        labels, label = {}, ""
        for row, text in zip(self.rows, texts, strict=True):
            if text:
                label = spellings[text]
            elif not (merged and label):
                self.fault("this row needs its group.", row, column)
            labels[row] = label
        return labels

    def _plain_numbers(self, cells: list) -> np.ndarray:
        """The quick way through large files of draws. Raises if a cell needs more care."""
        joined = "".join(cells)
        mark = (self._mark or "") if "." in joined or "," in joined else ""
        if not _ONLY_PLAIN[mark].fullmatch(joined):
            raise ValueError
        texts: Iterable[str] = (cell.replace(",", ".") for cell in cells) if mark == "," else cells
        values = np.fromiter(map(float, texts), float, len(cells))
        if not np.isfinite(values).all():
            raise ValueError
        return values

    @cached_property
    def _marks(self) -> set[str]:
        columns = set(range(len(self.header))) - self.text_columns
        numeric = [column for column in columns if self.is_numeric(column)]
        marks = decimal_marks(cell for column in numeric for cell in self.column(column))
        others = (cell for column in columns - set(numeric) for cell in self.sample(column))
        return marks or decimal_marks(part for cell in others for part in numbers_in(cell))

    @cached_property
    def _mark(self) -> str | None:
        """The file's decimal mark, if it is given or its other numbers show it."""
        return self.source.decimal or (next(iter(self._marks)) if len(self._marks) == 1 else None)

    def _settle(self, reading: Reading, cell: Cell, row: int, column: int | None) -> float | None:
        point, comma = reading.point, reading.comma
        if point == comma:
            return point
        if decimal := self.source.decimal:
            value = point if decimal == "." else comma
            if value is None:
                self.fault(f'{shown(cell)} does not fit decimal="{decimal}".', row, column)
            return value
        if point is None or comma is None:
            return comma if point is None else point
        if self._mark:
            return point if self._mark == "." else comma
        # Where commas separate cells, or money is in dollars or pounds, a point is a point.
        plain = self.grid.delimiter in (",", " ") and "," not in as_text(cell)
        if not self._marks and (plain or reading.dollars_or_pounds):
            return point
        small, large = sorted((point, comma), key=abs)
        why = "uses both decimal marks" if self._marks else "does not show its decimal mark"
        self.fault(
            f"{shown(cell)} could be {small:.12g} or {large:.12g}, and the rest of the file {why}. "
            f'Write {large:.12g} or {small:.{7 if reading.percent else 4}f}, or give decimal="." '
            'or decimal=",".',
            row,
            column,
        )
        return None


def _label_form(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")
