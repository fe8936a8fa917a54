"""Says whom a trace follows: which branches, and what share of a strategy they are."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ceakit.report.workbook.context import shortened
from ceakit.report.workbook.formulas.cells import Cell


class Use(NamedTuple):
    """The people of one strategy, or of one option of a later decision, who enter a trace."""

    owner: str
    is_option: bool
    #: The path that their branches have in common.
    place: str
    #: Their branches from there on, unless they are everyone who gets there.
    branches: list[str]
    #: The shares of the owner that enter. A trace starts with their sum, or with 1 for just one.
    shares: list[Cell]
    is_whole: bool

    @property
    def title(self) -> str:
        return self.place + " (part)" * bool(self.branches)

    @property
    def kind(self) -> str:
        return "option" if self.is_option else "strategy"

    def described(self, most: int) -> str:
        """Who they are and their share, with each name in at most so many characters."""
        text = shortened(self.place, most)
        if self.branches:
            text += f", only {shortened('; '.join(self.branches), most)}"
        if self.is_whole:
            return text
        share = 100 * sum(cell.value for cell in self.shares)
        digits = 6 if 99.9 < share < 100 else 3
        return f"{text} ({share:.{digits}g}% of the {self.kind}, as exported)"


@dataclass
class Coverage:
    """The uses of one trace. Their shares are known once the workbook is computed."""

    number: int
    comparator: str
    uses: list[Use] = field(default_factory=list)

    @property
    def main(self) -> Use:
        """The use that names the trace: the one nearest the root of a strategy."""

        def rank(use: Use) -> tuple[int, ...]:
            depth = use.place.count(" › ") + bool(use.branches)
            return use.is_option, depth, use.owner != self.comparator

        return min(self.uses, key=rank)

    def caption(self, most: int) -> str:
        return f"Trace {self.number}: {self.main.described(most)}"

    @property
    def measure(self) -> str:
        """What the trace's numbers are shares of."""
        main = self.main
        if main.is_whole:
            return "Share of the cohort"
        return f"Share of the whole {main.kind}" if main.shares[1:] else "Share of those who enter"

    def about(self) -> str:
        """Its entry in the guide."""
        main = self.main
        text = f"The cohort of {main.described(2000)}."
        if not main.is_whole:
            total = "that share" if main.shares[1:] else "1, which is everyone who enters"
            text += f" The states sum to {total}."
        others = [u.described(120) for u in self.uses if u is not main and not u.is_option]
        return text + f" It also serves: {'; '.join(others)}." * bool(others)
