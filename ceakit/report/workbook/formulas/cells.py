"""A workbook before it is written: sheets, and cells that know their formula and its value.

A cell is either single or *timed*: a column with a row for each time point. The time points in
which a timed cell is filled are the bits of an integer. The others stay blank and count as 0.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from ceakit.errors import ModelError
from ceakit.report.workbook.formulas import limits

#: The row of a table's headings, counted from 0. Titles and notes lie above it.
HEAD = 4
#: In a formula's text, these mark a sheet's prefix and a row that moves with the time point.
PREFIX, ROW = "\x01", "\x02"


def points(start: int, stop: int) -> int:
    """The time points from ``start`` up to ``stop``, as bits."""
    return (1 << stop) - (1 << start) if stop > start else 0


def as_bits(flags: np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def as_flags(bits: int, size: int) -> np.ndarray:
    packed = np.frombuffer(bits.to_bytes(size // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").astype(bool)


class Drawing(ABC):
    """Something that floats over a sheet, as a chart does."""

    rows: int
    width: int

    @abstractmethod
    def draw(self, workbook: Any, page: Any, place: tuple[int, int], safe: Callable) -> None:
        """Put it at a row and so many pixels from the left, with its text made ``safe``."""


@dataclass(eq=False)
class Sheet:
    """Fixed text by row and column, and how the sheet looks."""

    name: str
    #: The row of the first time point of the model, which a later-starting sheet does not show.
    offset: int = HEAD + 1
    texts: dict[tuple[int, int], tuple[Any, str]] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)
    widths: dict[int, float] = field(default_factory=dict)
    #: The rows and columns that stay in view.
    frozen: tuple[int, int] = (HEAD + 1, 1)
    #: The next free row of a list, or column of a sheet of time points.
    free: int = HEAD + 1
    #: Areas to paint red where a value is no probability.
    watched: list[Area] = field(default_factory=list)
    #: Inputs to paint red when they are outside these ends.
    bounded: dict[Cell, tuple[float, float]] = field(default_factory=dict)
    #: Whether its rows are the steps of long tunnels, which then take the place of time points.
    by_step: bool = False
    #: Whether its numbers are a record, and not for editing.
    record: bool = False
    drawings: dict[tuple[int, int], Drawing] = field(default_factory=dict)

    def put(self, row: int, column: int, value: Any, style: str = "text") -> None:
        limits.check_place(self.name, row, column)
        self.texts[row, column] = (value, style)

    def head(self, row: int, column: int, *headings: str, style: str = "head") -> None:
        for offset, heading in enumerate(headings):
            self.put(row, column + offset, heading, style)

    def take(self, count: int = 1) -> int:
        """Reserve rows or columns, and give the first."""
        self.free += count
        return self.free - count

    def show(self, top: int, drawings: Sequence[Drawing]) -> int:
        """Put drawings side by side from a row down, and give the rows that they take."""
        left = 0
        for drawing in drawings:
            self.drawings[top, left] = drawing
            left += drawing.width + 12
        return max((drawing.rows for drawing in drawings), default=0)

    def known(self, row: int, column: int, style: str, value: Any, text: str = "") -> Cell:
        """A cell whose value is known already, with the ``text`` of its formula if it has one.

        An array of values fills a column from the row down.
        """
        times = points(0, len(value)) if isinstance(value, np.ndarray) else None
        limits.check_place(self.name, row + (len(value) if times else 0), column)
        formula = Text(text, lambda: value) if text else None
        self.cells.append(Cell(self, row, column, style, "", times, formula, value=value))
        return self.cells[-1]

    def listed(self, heading: str, style: str, values: np.ndarray, text: str = "") -> Cell:
        """The next column, of known values."""
        column = self.take()
        self.put(HEAD, column, heading, "head number")
        cell = self.known(HEAD + 1, column, style, values, text)
        cell.label = heading
        return cell

    def insert_rows(self, top: int, count: int) -> None:
        """Move down everything from a row on, before any formula names it."""
        self.offset += count
        self.texts = {(r + count * (r >= top), c): text for (r, c), text in self.texts.items()}
        for cell in self.cells:
            cell.row += count * (cell.times is not None or cell.row >= top)

    @property
    def prefix(self) -> str:
        return f"{PREFIX}'{self.name}'!" if " " in self.name else f"{PREFIX}{self.name}!"


@dataclass(eq=False)
class Cell:
    sheet: Sheet
    #: For a timed cell, the sheet's ``offset``.
    row: int
    column: int
    style: str
    #: What it holds, in words that make sense away from its headings.
    label: str = ""
    #: None for a single cell.
    times: int | None = None
    #: None for a number that is typed in.
    formula: Formula | None = None
    #: A time point that has a formula of its own.
    seed: tuple[int, Formula] | None = None
    value: Any = 0.0
    #: Its defined name, if it has one.
    name: str = ""

    def ref(self, shift: int = 0) -> Ref:
        """The cell, seen from ``shift`` time points earlier."""
        return Ref(self, shift, None)

    def at(self, point: int) -> Ref:
        return Ref(self, 0, point)

    def over(self, start: int, stop: int) -> Area:
        return Area(self.sheet, self.row + start, self.column, self.row + stop - 1, self.column)

    @property
    def area(self) -> Area:
        """The cell, or all that is filled of its column."""
        times = self.times or 1
        return self.over((times & -times).bit_length() - 1, times.bit_length())


class Ref(NamedTuple):
    cell: Cell
    shift: int
    point: int | None

    @property
    def moves(self) -> bool:
        """Whether its row follows the time point of the formula that it is in."""
        return self.cell.times is not None and self.point is None

    @property
    def row(self) -> int:
        return self.cell.row + self.shift + (self.point or 0)

    @property
    def address(self) -> str:
        letters = xl_col_to_name(self.cell.column)
        return f"{letters}{ROW}{self.row + 1}{ROW}" if self.moves else f"${letters}${self.row + 1}"

    @property
    def text(self) -> str:
        return self.cell.name or self.cell.sheet.prefix + self.address

    @property
    def value(self) -> Any:
        value = self.cell.value
        if self.point is not None:
            return value[self.point]
        return np.roll(value, -self.shift) if self.shift else value


class Area(NamedTuple):
    sheet: Sheet
    top: int
    left: int
    bottom: int
    right: int

    @property
    def text(self) -> str:
        first = f"${xl_col_to_name(self.left)}${self.top + 1}"
        return f"{self.sheet.prefix}{first}:${xl_col_to_name(self.right)}${self.bottom + 1}"


def spanning(cells: Sequence[Cell]) -> Area:
    """The area from the first of some cells to the last."""
    return cells[0].area._replace(bottom=cells[-1].area.bottom, right=cells[-1].column)


Product = tuple[Ref, ...]


class Node(NamedTuple):
    """A formula that is a node of the expression graph."""

    node: int


class Sum(NamedTuple):
    """A sum of products of cells, or with ``rest`` what it leaves of 1."""

    terms: tuple[Product, ...]
    rest: bool = False


class Text(NamedTuple):
    """A formula as it is typed, and the function that gives its value."""

    text: str
    compute: Callable[[], Any]


class Written(NamedTuple):
    row: int
    column: int
    text: str
    value: float
    #: Whether it is entered as an array formula.
    array: bool = False


class ByRow(ABC):
    """A timed formula whose shape changes from row to row, as a long tunnel fills."""

    @abstractmethod
    def value(self, point: int, columns: Mapping[Cell, Sequence[float]]) -> float:
        """Its value at a time point, given the columns of its loop so far."""

    @abstractmethod
    def written(self, cell: Cell) -> Iterator[Written]:
        """Each formula that goes on the sheet."""


Formula = Node | Sum | Text | ByRow


class Loop(NamedTuple):
    """Timed sums that read each other's previous row, in the order of one time point."""

    cells: list[Cell]


class Book:
    """All the sheets, and the order in which their cells can be computed."""

    def __init__(self, lead: int, cycles: int) -> None:
        #: The positions of time 0 and of the horizon among the time points.
        self.zero, self.last = lead, lead + cycles
        self.size = self.last + 1
        self.sheets: dict[str, Sheet] = {}
        self.order: list[Cell | Loop] = []
        #: Defined names for areas.
        self.areas: dict[str, Area] = {}
        self.filled_cells = self._terms = 0

    def sheet(self, name: str, title: str = "", note: str = "") -> Sheet:
        sheet = self.sheets[name] = Sheet(name)
        if title:
            sheet.put(0, 0, title, "title")
            sheet.put(1, 0, note, "note")
        return sheet

    def cell(
        self,
        sheet: Sheet,
        row: int,
        column: int,
        style: str,
        formula: Formula | None = None,
        label: str = "",
        times: int | None = None,
    ) -> Cell:
        limits.check_place(sheet.name, row + (times.bit_length() if times else 0), column)
        self.count(sheet, cells=1 if times is None else max(times.bit_count(), 1))
        cell = Cell(sheet, row, column, style, label, times)
        sheet.cells.append(cell)
        if formula is not None:
            self.define(cell, formula)
        return cell

    def column(
        self, sheet: Sheet, heading: str, style: str, times: int, formula: Formula | None = None
    ) -> Cell:
        """The next column of a sheet of time points."""
        column = sheet.take()
        sheet.put(HEAD, column, heading, "head number")
        return self.cell(sheet, sheet.offset, column, style, formula, heading, times)

    def define(self, cell: Cell, formula: Formula, loop: Loop | None = None) -> None:
        """Give a cell its formula, once everything that it reads has one."""
        cell.formula = formula
        (self.order if loop is None else loop.cells).append(cell)
        if isinstance(formula, Sum):
            self.count(cell.sheet, terms=len(formula.terms) * (cell.times or 1).bit_count())

    def count(self, sheet: Sheet, cells: int = 0, terms: int = 0) -> None:
        """Note what a sheet gains, and refuse a workbook that has grown too large."""
        self.filled_cells, self._terms = self.filled_cells + cells, self._terms + terms
        if self.filled_cells > limits.CELLS:
            raise self._too_large(f"{limits.CELLS:,} cells", sheet)
        if self._terms > limits.TERMS:
            raise self._too_large(f"{limits.TERMS:,} terms in its sums", sheet)

    def settle(self, cell: Cell, value: Any) -> None:
        """Store a cell's value, with blanks as 0 and infinities as the errors that they are."""
        if not isinstance(value, str):
            value = np.where(np.isfinite(value), value, np.nan)[()]
        if cell.times is not None:
            value = np.where(as_flags(cell.times, self.size), value, 0.0)
        cell.value = value

    def filled(self, cell: Cell) -> np.ndarray:
        """A cell's values without its blanks."""
        if cell.times is None:
            return np.array([cell.value])
        return cell.value[as_flags(cell.times, len(cell.value))]

    def _too_large(self, limit: str, sheet: Sheet) -> ModelError:
        return ModelError(
            f'The workbook would hold more than {limit}, the limit, by the sheet "{sheet.name}". '
            f"{limits.CURE}"
        )
