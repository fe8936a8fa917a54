"""The sheets of probabilities and rewards.

Each quantity is written once, where its shape suits: in a list if it is constant, in a column if
it changes with time, in a row if it changes with the step of a short tunnel, and in a column of
steps if the tunnel is long. Traces with the same quantity share its cell.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ceakit.report.workbook.formulas.cells import HEAD, Area, Cell, Formula, Sheet
from ceakit.report.workbook.sheets.checks import Checks
from ceakit.report.workbook.sheets.mixed import Mixed
from ceakit.report.workbook.sheets.workings import Workings

_CONDITIONAL = 'Moves marked "to" are for those who survive the moves marked "mortality".'
_STEP = "Step 0 is the first cycle in the state. The last step repeats."
_ARRIVAL = "Amounts for each person who makes a move, enters a state or is in it at the horizon."
_SHEETS = {
    "Probs": ("Transition probabilities that are constant", _CONDITIONAL),
    "ProbsByCycle": ("Transition probabilities that change with time", _CONDITIONAL),
    "ProbsByStep": ("Transition probabilities that change with time in the state", _STEP),
    "OneOffs": ("One-off rewards that are constant", _ARRIVAL),
    "RewardsByCycle": ("Rewards that change with time", "Amounts for one person, undiscounted."),
    "RewardsByStep": ("Rewards that change with time in the state", _STEP),
}
_LEFT = 4

Rows = Sequence[tuple[str, tuple[Formula | str, ...]]]


class Label(NamedTuple):
    """Whose it is, when it applies, and where it leads or what it counts."""

    state: str
    when: str
    what: str


class Entry(NamedTuple):
    formula: Formula
    #: The time points in which it is needed, or None if it is constant.
    times: int | None
    #: The steps of a long tunnel in which it is needed, if it changes with them.
    steps: int | None = None


@dataclass
class _Shared:
    """What several traces may share, and the places that name those traces."""

    cells: list[Cell | None]
    places: list[tuple[Sheet, int, int, str]]
    owners: dict[str, None] = field(default_factory=dict)


class Quantities:
    def __init__(self, workings: Workings, mixed: Mixed) -> None:
        self._workings, self._book, self._mixed = workings, workings.book, mixed
        self._shared: dict[Hashable, _Shared] = {}
        self._owners: dict[str, None] = {}

    def probability(
        self,
        owner: str | None,
        label: Label,
        entries: Sequence[Entry | None],
        stepped: bool = False,
    ) -> list[Cell | None]:
        """The cells of a probability: one, or if ``stepped`` one for each step of a tunnel."""
        return self._place("Probs", owner, label, tuple(entries), stepped)

    def reward(
        self, owner: str, label: Label, entries: Sequence[Entry | None], stepped: bool = False
    ) -> list[Cell | None]:
        return self._place("Rewards", owner, label, tuple(entries), stepped)

    def state_rewards(
        self, owner: str, states: Sequence[str], rows: Rows
    ) -> list[list[Cell | None]]:
        """Rewards per cycle, with a column for each state. Text says where to look instead."""
        key = (tuple(states), tuple(rows))
        if key not in self._shared:
            self._shared[key] = self._matrix(states, rows)
        cells, width = self._used(key, owner), len(states)
        return [cells[i * width : (i + 1) * width] for i in range(len(rows))]

    def finish(self, checks: Checks) -> None:
        """Say which traces use each quantity, and check the probabilities."""
        for shared in self._shared.values():
            everyone = len(shared.owners) == len(self._owners)
            text = "every trace" if everyone else _listed(sorted(shared.owners, key=int))
            for sheet, row, column, style in shared.places if shared.owners else ():
                sheet.put(row, column, text, style)
        for name in ("Probs", "ProbsByCycle", "ProbsByStep", "ProbsInTunnels"):
            if name in self._book.sheets:
                sheet = self._book.sheets[name]
                cells = [cell for cell in sheet.cells if cell.style == "probability"]
                bottom = max(
                    cell.row + max((cell.times or 1).bit_length() - 1, 0) for cell in cells
                )
                right = max(cell.column for cell in cells)
                area = Area(sheet, HEAD + 1, min(cell.column for cell in cells), bottom, right)
                what = f"No probability or remainder on the sheet {name} is below 0"
                checks.none_negative(what, area, cells)

    def _used(self, key: Hashable, owner: str | None) -> list[Cell | None]:
        if owner is not None:
            self._owners[owner] = self._shared[key].owners[owner] = None
        return self._shared[key].cells

    def _place(
        self,
        kind: str,
        owner: str | None,
        label: Label,
        entries: tuple[Entry | None, ...],
        stepped: bool,
    ) -> list[Cell | None]:
        key = (kind, label, entries, stepped)
        if key not in self._shared:
            self._shared[key] = self._new(kind, label, entries, stepped)
        return self._used(key, owner)

    def _new(
        self, kind: str, label: Label, entries: tuple[Entry | None, ...], stepped: bool
    ) -> _Shared:
        book, shared, row = self._book, _Shared([], []), None
        style = "probability" if kind == "Probs" else "amount"
        phase = "" if label.when == "to" or label.what == "(survives)" else f" ({label.when})"
        words = f"{label.what} {label.when}: {label.state}"
        words = f"{label.state} → {label.what}{phase}" if kind == "Probs" else words
        for step, entry in enumerate(entries):
            text = f"{words}, step {step}" if stepped else words
            if entry is None:
                shared.cells.append(None)
            elif entry.steps is not None and entry.times is not None:
                shared.cells.append(
                    self._mixed.inline(entry.formula, text, entry.times, entry.steps)
                )
            elif entry.steps is not None:
                cell = self._workings.step_column(f"{kind}InTunnels", text, style, entry.steps)
                book.define(cell, entry.formula)
                cell.sheet.put(HEAD - 1, 0, "Used by", "note")
                shared.cells.append(cell)
                shared.places.append((cell.sheet, HEAD - 1, cell.column, "owner"))
            elif entry.times is not None:
                sheet = self._sheet(f"{kind}ByCycle")
                cell = book.column(sheet, text, style, entry.times, entry.formula)
                sheet.widths[cell.column] = 18
                shared.cells.append(cell)
                shared.places.append((sheet, HEAD - 1, cell.column, "owner"))
            else:
                constant = "Probs" if kind == "Probs" else "OneOffs"
                sheet = self._sheet(f"{kind}ByStep" if stepped else constant)
                if row is None:
                    row = sheet.take()
                    sheet.head(row, 0, *label, style="text")
                    shared.places.append((sheet, row, _LEFT - 1, "aside text"))
                if stepped:
                    sheet.put(HEAD, _LEFT + step, f"Step {step}", "head number")
                shared.cells.append(book.cell(sheet, row, _LEFT + step, style, entry.formula, text))
        return shared

    def _sheet(self, name: str) -> Sheet:
        book = self._book
        if name in book.sheets:
            return book.sheets[name]
        if name.endswith("ByCycle"):
            sheet = self._workings.timed_sheet(name, *_SHEETS[name], 0, book.size)
            sheet.put(HEAD - 1, 0, "Used by", "note")
            return sheet
        sheet = book.sheet(name, *_SHEETS[name])
        moves = name.startswith("Probs")
        sheet.head(HEAD, 0, *(("From", "Move", "To") if moves else ("State", "When", "Reward")))
        sheet.head(HEAD, _LEFT - 1, "Used by")
        sheet.head(HEAD, _LEFT, "Probability" if moves else "Amount", style="head number")
        sheet.widths = {0: 40, 1: 15, 2: 40, 3: 20}
        return sheet

    def _matrix(self, states: Sequence[str], rows: Rows) -> _Shared:
        book = self._book
        if "Rewards" not in book.sheets:
            note = "Amounts for one person and one cycle, undiscounted."
            sheet = book.sheet("Rewards", "Rewards of each state", note)
            sheet.widths, sheet.frozen, sheet.free = {0: 32}, (2, 1), HEAD - 1
        sheet = book.sheets["Rewards"]
        top = sheet.take(len(rows) + 3)
        sheet.put(top, 0, "Used by", "note")
        sheet.head(top + 1, 0, "Per cycle")
        sheet.head(top + 1, 1, *states, style="head number")
        shared = _Shared([], [(sheet, top, 1, "note")])
        for row, (name, formulas) in enumerate(rows, top + 2):
            sheet.put(row, 0, name)
            for column, (state, formula) in enumerate(zip(states, formulas, strict=True), 1):
                if isinstance(formula, str):
                    sheet.put(row, column, formula, "aside")
                    shared.cells.append(None)
                else:
                    label = f"{name} per cycle: {state}"
                    shared.cells.append(book.cell(sheet, row, column, "amount", formula, label))
        return shared


def _listed(owners: list[str]) -> str:
    return ("trace " if len(owners) == 1 else "traces ") + ", ".join(owners)
