"""The sheet of stored draws: a row for each, with its parameters, costs and effects."""

from __future__ import annotations

import dataclasses

import numpy as np

from ceakit.analysis.psa.acceptability import ceac
from ceakit.analysis.psa.results import PSA, drawn, sample_of
from ceakit.errors import warn
from ceakit.report.workbook.context import Context
from ceakit.report.workbook.formulas import limits
from ceakit.report.workbook.formulas.cells import HEAD, Cell, spanning
from ceakit.report.workbook.sheets.results import Results
from ceakit.structure.declaration import Declaration
from ceakit.wording import counted

#: The formulas that the summary adds to each draw.
_FORMULAS = 3
_SAMPLING = {"lhs": "Latin hypercube sampling", "sobol": "Sobol sampling"}


def varied(declaration: Declaration) -> list[str]:
    """The parameters that have a column, in its order. The draw's number comes before them."""
    return [name for name in declaration.parameters if declaration.parameters[name].uncertain]


class Draws:
    def __init__(self, context: Context, results: Results, psa: PSA) -> None:
        self.book, names, whole = context.book, varied(context.declaration), sample_of(psa)
        width = 1 + len(names) + len(results.totals) * len(psa.strategies)
        self.count = count = _fitting(len(psa), width, self.book.filled_cells)
        self.about = f"{counted(len(psa), 'draw')} from the seed {psa.seed}"
        self.about += f", by {_SAMPLING[psa.sampling]}." if psa.sampling in _SAMPLING else "."
        if count < len(psa):
            self.about = f"Only the first {count:,} of {self.about}"
            warn(
                f"The workbook has room for the first {count:,} of the PSA's {len(psa):,} draws, "
                "and its probabilities and means are of those alone. psa.save keeps every draw."
            )
        self.notes = psa.notes
        self.sample = dataclasses.replace(
            whole, cost=whole.cost[:count], effect=whole.effect[:count]
        )
        #: The chance that each strategy is best, thresholds by strategies.
        self.curves = ceac(self.sample).table
        self.sheet = sheet = self.book.sheet("Draws", "Stored draws", self.about)
        sheet.free, sheet.record = 0, True
        first = sheet.listed("Draw", "count", np.arange(1.0, count + 1))
        if names:
            sheet.put(HEAD - 1, sheet.free, "Parameters", "group")
        for name in names:
            sheet.listed(name, "general", drawn(psa)[name].to_numpy()[:count])
        #: By the key of a total among the results, a column for each strategy.
        self.totals: dict[str, list[Cell]] = {}
        for key, heading in results.totals.items():
            values, style = (whole.cost, "money") if key == "c" else (whole.effect, "effect")
            sheet.put(HEAD - 1, sheet.free, heading, "group")
            self.totals[key] = [
                sheet.listed(strategy, style, values[:count, at])
                for at, strategy in enumerate(psa.strategies)
            ]
        self.area = spanning([first, sheet.cells[-1]])

    @property
    def merit(self) -> np.ndarray:
        """For each strategy, its highest chance of being best."""
        return self.curves.to_numpy().max(axis=0)


def _fitting(draws: int, width: int, model: int) -> int:
    """All the draws if they fit beside a model of so many cells, or else a round number."""
    room = max(limits.ROOM - limits.FORMULA_ROOM * model, limits.LEAST)
    most = max(int(room // (width + limits.FORMULA_ROOM * _FORMULAS)), 1)
    return draws if draws <= most else most - most % 10 ** max(len(str(most)) - 2, 0)
