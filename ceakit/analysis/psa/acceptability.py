"""Acceptability curves and expected loss curves."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.psa.sample import Sample, Thresholds, wtp_index
from ceakit.analysis.psa.winners import sweep
from ceakit.analysis.result import Result
from ceakit.plots.psa.curves import plot_strategy_curves

_MOST_SHOWN = 11


class Curves(Result):
    """A table with a row for each threshold, of which a long one shows only some."""

    def shown(self) -> pd.DataFrame:
        return self._table.iloc[self._rows_shown()]

    def _rows_shown(self) -> slice:
        by_threshold = self._table.index.names == ["wtp"]
        long = by_threshold and len(self._table) > 2 * _MOST_SHOWN
        return slice(None, None, (len(self._table) - 1) // (_MOST_SHOWN - 1) if long else 1)


class Acceptability(Curves):
    """Cost-effectiveness acceptability curves, with their frontier.

    `table` is thresholds by strategies. The method is that of Fenwick, Claxton and Sculpher,
    Health Econ 2001;10:779-787.
    """

    def __init__(self, table: pd.DataFrame, frontier: pd.DataFrame, **rest: Any) -> None:
        super().__init__(table, **rest)
        self._frontier = frontier

    @property
    def frontier(self) -> pd.DataFrame:
        """By threshold, the `strategy` with the highest expected net benefit and its `probability`.

        This is the strategy to choose. It need not be the one most often best.
        """
        return self._frontier.copy()


def ceac(sample: Sample, wtp: Thresholds = None) -> Acceptability:
    """Cost-effectiveness acceptability curves: the probability that each strategy is best.

    Args:
        wtp: One threshold or several, in money per unit of effect. By default 101 of them, from 0
            to twice the model's.

    Returns:
        A row for each threshold and a column for each strategy. Strategies that tie share a draw.
        `frontier` has the strategy that is best on average.
    """
    grid = sample.thresholds(wtp)
    shares, best = sweep(sample, grid).shares, sample.best(grid)
    table = sample.by_strategy(shares, grid)
    frontier = pd.DataFrame(
        {"strategy": sample.index[best], "probability": shares[np.arange(len(grid)), best]},
        index=wtp_index(grid),
    )
    title = "Probability of being " + ("cost-effective" if sample.objective.has_costs else "best")
    draw = partial(
        plot_strategy_curves,
        table,
        best,
        x_label=sample.wtp_label,
        y_label=title,
        wtp=sample.objective.wtp,
        order=sample.decision.order,
        kind="probability",
        frontier_label="Frontier: best on average",
    )
    return Acceptability(table, frontier, title=title, notes=sample.notes, draw=draw)


def expected_loss(sample: Sample, wtp: Thresholds = None) -> Result:
    """What choosing each strategy loses on average against the best one of each draw.

    These are the expected loss curves of Alarid-Escudero and others, Value Health 2019;22:611-618.

    Args:
        wtp: One threshold or several, in money per unit of effect. By default 101 of them, from 0
            to twice the model's.

    Returns:
        A row for each threshold and a column for each strategy, in money for one person. The lowest
        loss in a row is the EVPI.
    """
    grid = sample.thresholds(wtp)
    benefit, best = sample.mean_benefit(grid), sample.best(grid)
    shortfall = np.maximum(benefit[np.arange(len(grid)), best][:, None] - benefit, 0)
    table = sample.by_strategy(sweep(sample, grid).evpi[:, None] + shortfall, grid)
    draw = partial(
        plot_strategy_curves,
        table,
        best,
        x_label=sample.wtp_label,
        y_label=sample.with_unit("Expected loss per person"),
        wtp=sample.objective.wtp,
        order=sample.decision.order,
        kind="loss",
        frontier_label="Lowest loss: the EVPI",
    )
    return Curves(table, title="Expected loss per person", notes=sample.notes, draw=draw)
