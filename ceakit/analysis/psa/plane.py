"""The cost-effectiveness plane: where each strategy's draws fall against a comparator."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ceakit.analysis.psa.sample import Sample
from ceakit.analysis.result import Result
from ceakit.analysis.ties import Totals
from ceakit.arguments import coverage, flag
from ceakit.plots.psa.curves import plot_bars
from ceakit.plots.psa.plane import Cloud, plot_plane

_QUADRANTS = ["dominant", "better_and_costlier", "worse_and_cheaper", "dominated", "tied"]
_MOST_POINTS = 6_000


def plane(
    sample: Sample,
    wtp: float | None = None,
    *,
    comparator: str | None = None,
    level: float = 0.95,
    density: bool = False,
) -> Result:
    """The cost-effectiveness plane.

    A draw on an axis is dominant if it is no worse and no costlier. One on the threshold line
    counts as half cost-effective, as it does in the acceptability curve.

    Args:
        wtp: The threshold, in money per unit of effect; by default the model's.
        comparator: The strategy that increments are measured from; by default the model's.
        level: The share of draws that each ellipse, or the outermost contour, holds.
        density: Whether to draw contours of the draws' density in place of dots and ellipses.

    Returns:
        A row for each strategy but the comparator, with its mean increments and the shares of draws
        in each quadrant and `cost_effective`. The figure shows the draws.
    """
    level, base = coverage(level), sample.comparator(comparator)
    wtp = sample.threshold_if_known(wtp)
    objective, versus = sample.objective, sample.strategies[base]
    density, order = flag(density, "density"), sample.decision.order
    shares, covariance = _tally(sample, base, wtp)
    alone = len(sample.strategies) == 1
    others = [position for position in range(len(sample.strategies)) if position != base]
    cost, gain = sample.means[0], objective.sign * sample.means[1]
    extra = sample.compared.increments(base)
    table = pd.DataFrame(
        {"incremental_cost": extra[0], "incremental_effect": extra[1]}, index=sample.index
    )
    table[_QUADRANTS] = shares[:, :-1]
    if wtp is not None:
        table["cost_effective"] = shares[:, -1]
    table = table.iloc[others]
    title = f'Cost-effectiveness plane against "{versus}"' + ("" if wtp is None else sample.at(wtp))
    notes = ["There is only one strategy, so the figure shows its totals."] if alone else []
    if not objective.has_costs:
        label = f'Share of draws that are better than "{versus}"'
        bars = partial(plot_bars, table["dominant"], label=label, shares=True, order=order)
        return Result(table, title=title, notes=sample.notes, draw=bars)

    effect = objective.label(objective.effect)
    dots = min(2_000, max(400, _MOST_POINTS // max(1, len(others))))
    rows = sample.some_rows(5 * dots if density else dots)
    if alone:
        both = np.stack([sample.effect[:, 0], sample.cost[:, 0]])
        spread = np.cov(both) if len(sample) > 1 else np.zeros((2, 2))
        clouds = [Cloud(versus, both[:, rows], both.mean(axis=1), spread, 1.0)]
        labels = effect, sample.with_unit("Cost")
    else:
        points = np.stack([objective.sign * sample.effect[rows], sample.cost[rows]])
        means = np.stack([gain, cost])
        rank = prominence(sample, wtp)
        clouds = [
            Cloud(
                sample.strategies[at],
                points[:, :, at] - points[:, :, base],
                means[:, at] - means[:, base],
                covariance[at],
                rank[at],
            )
            for at in others
        ]
        change = "averted" if objective.lower_is_better else "gained"
        labels = f'{effect} {change} against "{versus}"', sample.with_unit("Incremental cost")
    draw = partial(
        plot_plane,
        clouds,
        labels=labels,
        order=order,
        density=density,
        level=level,
        draws=len(sample),
        origin=not alone,
        line=None if wtp is None or alone else (wtp, sample.at(wtp).removeprefix(" at ")),
    )
    return Result(table, title=title, notes=notes, draw=draw)


def prominence(sample: Sample, wtp: float | None) -> np.ndarray:
    """Higher for strategies that are best at some threshold, or else close to the best."""
    grid = sample.thresholds(None)
    benefit = sample.mean_benefit(np.array([np.median(grid) if wtp is None else wtp]))[0]
    order = benefit.argsort().argsort() / len(benefit)
    return order + np.isin(np.arange(len(benefit)), [*sample.best(grid), benefit.argmax()])


def _tally(sample: Sample, base: int, wtp: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Each strategy's shares of the draws, and the covariance of its gain and extra cost."""
    count = len(sample.strategies)
    shares, products = np.zeros((count, 6)), np.zeros((count, 2, 2))
    means = np.stack([sample.objective.sign * sample.means[1], sample.means[0]], axis=1)
    for cost, gain in sample.blocks():
        totals = Totals(cost.T, gain.T)
        if wtp is not None:
            shares[:, 5] += (np.sign(totals.lead(base, wtp)) + 1).sum(axis=0) / 2
        cost, gain = (part.T for part in totals.increments(base))
        costlier, cheaper, better, worse = cost > 0, cost < 0, gain > 0, gain < 0
        good, bad = better | cheaper, worse | costlier
        cells = good & ~bad, better & costlier, worse & cheaper, bad & ~good, ~(good | bad)
        for column, cell in enumerate(cells):
            shares[:, column] += cell.sum(axis=1)
        centred = np.stack([gain, cost], axis=1)
        centred -= (means - means[base])[:, :, None]
        products += centred @ centred.transpose(0, 2, 1)
    return shares / len(sample), products / max(1, len(sample) - 1)
