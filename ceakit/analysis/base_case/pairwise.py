"""Each strategy against one comparator, whether or not either is on the frontier."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ceakit.analysis.decision import Decision, Measure, mean_error
from ceakit.analysis.people.variation import Variation
from ceakit.analysis.result import Result
from ceakit.errors import ModelError
from ceakit.plots.bars import plot_bars
from ceakit.wording import number

#: The quadrant and the status, by the signs of the extra cost and of the gain.
_PLACES = {
    (1, 1): ("north-east", "costlier and better"),
    (-1, -1): ("south-west", "cheaper and worse"),
    (-1, 1): ("south-east", "dominant"),
    (0, 1): ("east", "dominant"),
    (-1, 0): ("south", "dominant"),
    (1, -1): ("north-west", "dominated"),
    (0, -1): ("west", "dominated"),
    (1, 0): ("north", "dominated"),
    (0, 0): ("origin", "equivalent"),
}


class Pairwise(Result):
    """A row for each strategy but the comparator. Printed, it has words where there is no ICER."""

    def shown(self) -> pd.DataFrame:
        table = self._table
        pairs = zip(table["icer"], table["status"], strict=True)
        words = [status if np.isnan(icer) else number(icer) for icer, status in pairs]
        return table.assign(icer=words).drop(columns="status")


def pairwise(
    decision: Decision,
    totals: np.ndarray,
    comparator: str | None,
    draws: np.ndarray | None = None,
    variation: Variation | None = None,
) -> Pairwise:
    """The comparisons of one run's `totals`, which may be the means of `draws` or of people."""
    if not decision.objective.has_costs or len(decision.strategies) < 2:
        raise ModelError("A pairwise ICER needs costs and two strategies. Read the totals instead.")
    against = decision.comparator(comparator)
    ratio = Measure(decision, "icer", against)
    cost, gain = ratio.increments(totals)
    traded = np.sign(cost) * np.sign(gain) > 0
    table = pd.DataFrame(
        {"incremental_cost": cost, "incremental_effect": gain},
        pd.Index(decision.strategies, name="strategy"),
    )
    table["icer"] = np.where(traded, ratio(totals), np.nan)
    if draws is not None:
        table["icer_se"] = np.where(traded, mean_error(ratio.of_means(draws)[1]), np.nan)
    if variation is not None:
        table["icer_se"] = variation.icer_errors(against, table["icer"].to_numpy(), gain)
    places = [_PLACES[int(c), int(g)] for c, g in zip(np.sign(cost), np.sign(gain), strict=True)]
    table["quadrant"], table["status"] = (list(words) for words in zip(*places, strict=True))
    draw, others = None, np.arange(len(table)) != against
    if decision.can_choose:
        benefit = Measure(decision, "net_benefit", against)
        table["incremental_net_benefit"] = benefit(totals)
        bars = table.loc[others, "incremental_net_benefit"]
        draw = partial(
            plot_bars, bars, label=benefit.label, order=decision.order, title=benefit.title()
        )
    notes = []
    if (table["quadrant"] == "south-west").any():
        notes.append(
            "In the south-west quadrant an ICER is money saved for each unit of effect lost, so a "
            "higher one is better."
        )
    title = f'{ratio.label} against "{decision.strategies[against]}"'
    return Pairwise(table[others], title=title, notes=notes, draw=draw)
