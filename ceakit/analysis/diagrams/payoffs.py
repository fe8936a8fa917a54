"""Writes the rolled-back values and the preferred branches onto a drawn tree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ceakit.analysis.decision import Decision
from ceakit.analysis.diagrams.rolled_back import Path, rolled_back
from ceakit.analysis.diagrams.values import Values
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.diagrams.tree import NOT_CHOSEN, Twig
from ceakit.wording import with_unit

_MOST_RIVALS = 3


class Payoffs:
    """The values of the strategies ``drawn``. A model that cannot run has ``faults`` instead."""

    def __init__(self, evaluator: Evaluator, drawn: list[str]) -> None:
        self._evaluator, self._decision = evaluator, Decision.of(evaluator)
        decision, goal = self._decision, evaluator.objective
        self._outcomes = {"cost": "cost"} if goal.has_costs else {}
        self._outcomes["effect"] = goal.effect
        self._totals: dict[Path, np.ndarray] = {}
        self._preferred: str | None = None
        self.headings: list[str] | None = None
        self.notes: list[str] = []
        self.faults: list[str] = []
        #: The strategies that must be drawn, however many are left out.
        self.foremost: list[str] = []
        try:
            totals = evaluator.evaluate()[0][[decision.position(name) for name in drawn]]
        except ModelError as error:
            self.faults.append(f"There are no values, since the model cannot run. {error}")
            return
        self._totals = {(name,): row for name, row in zip(drawn, totals, strict=True)}
        self.headings = [
            with_unit(goal.label(name), goal.currency * (name == "cost"))
            for name in self._outcomes.values()
        ]
        self.notes.append(
            f"{' / '.join(self.headings)}: expected for one person who takes the branch, counted "
            "from the start of the tree."
        )
        if people := evaluator.declaration.people:
            self.notes.append(f"Each is the mean of {people:,} simulated people.")
        if decision.can_choose and len(drawn) > 1:
            self._preferred = drawn[int(decision.preferred(totals))]
            best = [drawn[at] for at in decision.ranked(totals)[:_MOST_RIVALS]]
            self.foremost = [decision.strategies[decision.comparator()], self._preferred, *best]
            among = " among those drawn" * (len(drawn) < len(decision.strategies))
            self.notes.append(f'"{self._preferred}" is preferred{among} {decision.criterion}.')

    def of(self, root: Twig, known: Values) -> tuple[Twig, pd.DataFrame]:
        """The tree with its values, and a row of them for each twig in reading order."""
        if not self._totals:
            return root, pd.DataFrame()
        twigs = list(_below(root, ()))
        if inner := [path for path, twig in twigs if len(path) > 1 and twig.kind != "more"]:
            try:
                with self._evaluator.structure.lock:
                    found = rolled_back(self._evaluator, known, inner)
                for path, row in zip(inner, found, strict=True):
                    self._totals |= {} if np.isnan(row).all() else {path: row}
                if np.isnan(found).all(axis=1).any():
                    self.notes.append("A branch whose chance differs between people has no values.")
            except ModelError as error:
                self.faults.append(
                    f"Only strategies have values, since a branch that nobody takes cannot run. "
                    f"{error}"
                )
        decision = self._decision
        nothing = np.full(len(decision.outcomes), np.nan)
        totals = np.array([self._totals.get(path, nothing) for path, _ in twigs])
        table = pd.DataFrame({k: decision.outcome(totals, n) for k, n in self._outcomes.items()})
        strategies = np.array([len(path) == 1 for path, _ in twigs])
        written = zip(*(_written(table[k].to_numpy(), strategies) for k in table), strict=True)
        texts = dict(zip((path for path, _ in twigs), written, strict=True))
        root = self._marked(root, (), texts)
        if decision.can_choose:
            table["net_benefit"] = decision.net_benefit(totals)
        table["preferred"] = [bool(twig.taken) for _, twig in _below(root, ())]
        return root, table

    def _marked(self, parent: Twig, above: Path, texts: dict[Path, tuple[str, ...]]) -> Twig:
        twigs = []
        for twig in parent.twigs:
            path = (*above, twig.label)
            if twig.kind != "more":
                twig = self._marked(twig, path, texts)
                twig = replace(twig, values=texts[path] if path in self._totals else ())
                if not above:
                    taken = None if self._preferred is None else twig.label == self._preferred
                    twig = replace(twig, taken=taken, place=self._decision.order.index(twig.label))
                elif parent.kind == "decision" and twig.formula:
                    twig = replace(twig, taken=twig.formula != NOT_CHOSEN)
            twigs.append(twig)
        return replace(parent, twigs=tuple(twigs))


def _below(parent: Twig, above: Path) -> Iterator[tuple[Path, Twig]]:
    for twig in parent.twigs:
        yield (*above, twig.label), twig
        yield from _below(twig, (*above, twig.label))


def _written(values: np.ndarray, strategies: np.ndarray) -> list[str]:
    """All to the same decimals: four figures of a strategy's, or more if two would look equal."""
    known = np.isfinite(values)
    rivals = values[strategies & known]
    largest = np.abs(rivals).max() or np.abs(values[known]).max()
    least = max(0, 3 - math.floor(math.log10(largest))) if largest else 0
    tried = range(least, least + (3 if largest < 1e4 else 1))
    decimals = max(tried, key=lambda d: len(set(rivals.round(d))))
    while decimals and np.allclose(values[known].round(decimals - 1), values[known], 1e-12, 0):
        decimals -= 1
    return [f"{value:z,.{decimals}f}".replace("-", "−") for value in values]
