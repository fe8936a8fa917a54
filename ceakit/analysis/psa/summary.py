"""Means, intervals and Monte Carlo errors of outcomes, increments and net benefit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.psa.acceptability import Curves
from ceakit.analysis.psa.noise import SLIGHT, Parts, benefit, without_noise
from ceakit.analysis.psa.sample import Sample, Thresholds, wtp_index
from ceakit.analysis.result import Result
from ceakit.arguments import coverage
from ceakit.errors import ModelError
from ceakit.plots.bars import plot_stacks
from ceakit.plots.people import plot_noise
from ceakit.plots.psa.curves import plot_intervals, plot_strategy_curves
from ceakit.plots.style import Axes
from ceakit.wording import counted, money, number, percent

_COLUMNS = ["mean", "sd", "low", "high", "se"]
_APART = ["parameter_sd", "noise_sd"]
_MOST_BANDS = 4
_BAND_DRAWS = 20_000


def summary(
    sample: Sample, values: np.ndarray, outcomes: Sequence[str], level: float, notes: Iterable[str]
) -> Result:
    """Every outcome of every strategy."""
    level = coverage(level)
    rows = {}
    for position, strategy in enumerate(sample.strategies):
        own = np.ascontiguousarray(values[:, position].T)
        for name, draws in zip(outcomes, own, strict=True):
            if name != "cost" or sample.objective.has_costs:
                apart = _apart(sample, draws, {name: 1.0}, position, None)
                rows[strategy, name] = _describe(draws, level) + apart
    table, effect = by_outcome(rows), sample.objective.effect
    label = f"{sample.objective.label(effect)}: mean and {100 * level:g}% interval"
    return Result(
        table,
        title=f"PSA of {counted(len(sample), 'draw')}",
        notes=[*notes, _legend(level), *sample.error_notes, *_on_noise(sample, None)],
        draw=partial(plot_intervals, only(table, effect), label=label, order=sample.decision.order),
    )


def increments(
    sample: Sample,
    values: np.ndarray,
    outcomes: Sequence[str],
    wtp: float | None,
    comparator: str | None,
    level: float,
) -> Result:
    """Each strategy minus the comparator, draw by draw, so that shared uncertainty cancels."""
    level, base = coverage(level), sample.comparator(comparator)
    wtp = sample.threshold_if_known(wtp)
    objective, versus = sample.objective, sample.strategies[base]
    priced = objective.has_costs and wtp is not None
    rows = {}
    reference = np.ascontiguousarray(values[:, base].T)
    for position, strategy in enumerate(sample.strategies):
        if position == base:
            continue
        own = dict(zip(outcomes, values[:, position].T - reference, strict=True))
        if priced:
            own["net_benefit"] = objective.net_benefit(own["cost"], own[objective.effect], wtp)
        for name, draws in own.items():
            if name != "cost" or objective.has_costs:
                weights = {name: 1.0} if name in outcomes else benefit(objective, wtp or 0.0)
                apart = _apart(sample, draws, weights, position, base)
                rows[strategy, name] = _describe(draws, level) + apart
    table = by_outcome(rows)
    drawn = "net_benefit" if priced else objective.effect
    what = sample.with_unit("Net benefit") if priced else objective.label(drawn)
    at = "" if wtp is None else sample.at(wtp)
    label = f'{what}{at}, minus that of "{versus}": mean and {100 * level:g}% interval'
    notes = [_legend(level), *sample.error_notes, *_on_noise(sample, wtp)]
    notes = notes if rows else ["There is only one strategy."]
    order = sample.decision.order
    draw = partial(plot_intervals, only(table, drawn), label=label, order=order, zero=True)
    return Result(table, title=f'Increments against "{versus}"{at}', notes=notes, draw=draw)


def by_category(
    sample: Sample, costs: Mapping[str, np.ndarray], comparator: str | None, level: float
) -> Result:
    """Each category of cost of each strategy, less the comparator's if one is named."""
    level = coverage(level)
    base = None if comparator is None else sample.comparator(comparator)
    rows = {
        (strategy, name): _describe(draws[:, k] - (0 if base is None else draws[:, base]), level)
        for k, strategy in enumerate(sample.strategies)
        for name, draws in costs.items()
        if k != base or len(sample.strategies) == 1
    }
    table = by_outcome(rows).rename_axis(["strategy", "category"])
    label = sample.with_unit("Mean cost" if base is None else "Mean incremental cost", "cost")
    means = pd.DataFrame({s: table["mean"][s] for s in table.index.unique("strategy")})
    return Result(
        table,
        title="Cost by category" + ("" if base is None else f', against "{comparator}"'),
        notes=[_legend(level), *sample.error_notes],
        draw=partial(
            plot_stacks, means, label=label, order=sorted({*costs, *sample.objective.left_out})
        ),
    )


def noise(sample: Sample, values: np.ndarray, wtp: float | None, comparator: str | None) -> Result:
    """The variance of each increment in its two parts. A single strategy has its own totals."""
    if sample.noise is None:
        raise ModelError(
            "This PSA is not of a model that simulates individuals, so it has no simulation noise "
            "to measure. For the Monte Carlo error of its means, see summary() or convergence()."
        )
    outcomes, people = sample.noise.outcomes, sample.noise.people
    whole, order = summary(sample, values, outcomes, 0.95, ()), sample.decision.order
    if len(sample.strategies) > 1:
        whole = increments(sample, values, outcomes, wtp, comparator, 0.95)
    table = whole.table[["sd", *_APART]]
    shares = (table["noise_sd"] ** 2 / table["sd"] ** 2).clip(upper=1)
    table = table.assign(
        noise_share=shares.mask(table["noise_sd"] == 0, 0.0),
        person_sd=table["noise_sd"] * people**0.5,
    )
    legend = (
        "sd is over the draws, and its square is the sum of those of parameter_sd and noise_sd. "
        "noise_share is of that variance. person_sd is between the people of one draw."
    )
    drawn = table.index.unique("outcome")
    drawn = "net_benefit" if "net_benefit" in drawn else sample.objective.effect
    what = "net benefit" if drawn == "net_benefit" else sample.objective.label(drawn)
    bars = only(table, drawn)["noise_share"]
    return Result(
        table,
        title=f"{whole.title}: uncertainty and simulation noise",
        notes=[*sample.noise_notes(wtp, advice=True), *_corrected(sample, wtp), legend],
        draw=partial(plot_noise, bars, what=what, slight=SLIGHT, order=order, title=whole.title),
    )


def _corrected(sample: Sample, wtp: float | None) -> list[str]:
    """What the acceptability and the EVPI might be without noise."""
    noise, wtp, goal = sample.noise, sample.threshold_if_known(wtp), sample.objective
    if noise is None or noise.samples is None or wtp is None or min(sample.cost.shape) < 2:
        return []
    best = int(sample.best(np.array([wtp]))[0])
    benefits = goal.net_benefit(sample.cost, sample.effect, wtp)
    behind = benefits - benefits[:, [best]]
    rivals = np.flatnonzero(behind.any(axis=0)).tolist()
    if not rivals:
        return []
    samples = np.stack([noise.of(benefit(goal, wtp), k, best) for k in rivals], axis=-1)
    both = without_noise(behind[:, rivals], samples), behind[:, rivals]
    losses = [np.maximum(draws.max(axis=1), 0) for draws in both]
    wins = [percent(float((loss == 0).mean())) for loss in losses]
    evpi = [
        money(x.mean(), goal.currency) if goal.has_costs else number(x.mean(), 3) for x in losses
    ]
    return [
        f'By a rough correction for noise, "{sample.strategies[best]}" is best in {wins[0]} of '
        f"draws (here {wins[1]}), and the EVPI is {evpi[0]} (here {evpi[1]})."
    ]


def _apart(
    sample: Sample, draws: np.ndarray, weights: Mapping[str, float], at: int, against: int | None
) -> list[float]:
    """For individuals, the SDs that the parameters and the noise each cause."""
    if sample.noise is None:
        return []
    parts = Parts.of(draws, sample.noise.of(weights, at, against))
    return [parts.parameters**0.5, parts.noise**0.5]


def _on_noise(sample: Sample, wtp: float | None) -> list[str]:
    legend = (
        "parameter_sd and noise_sd are the parts of sd from the parameters and from simulation."
    )
    return [legend, *sample.noise_notes(wtp, advice=True)] if sample.noise else []


def _describe(draws: np.ndarray, level: float) -> list[float]:
    # Shifted, so that a constant keeps its exact value and has no spread.
    shifted = draws - draws[0]
    sd = shifted.std(ddof=1) if len(draws) > 1 else np.nan
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2])
    return [draws[0] + shifted.mean(), sd, low, high, sd / np.sqrt(len(draws))]


def by_outcome(rows: dict[tuple[str, str], list[float]]) -> pd.DataFrame:
    """Rows of a mean, an SD, an interval and a standard error, by strategy and outcome."""
    # Levels in the order declared keep the index sorted as pandas sees it, so .loc is quiet.
    parts = [pd.factorize(pd.Index([key[level] for key in rows])) for level in (0, 1)]
    codes, levels = zip(*parts, strict=True)
    index = pd.MultiIndex(levels=levels, codes=codes, names=["strategy", "outcome"])
    columns = _COLUMNS + _APART * any(len(row) > len(_COLUMNS) for row in rows.values())
    return pd.DataFrame(list(rows.values()), index=index, columns=columns, dtype=float)


def only(table: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """One outcome's rows of such a table."""
    return table[table.index.get_level_values("outcome") == outcome].droplevel("outcome")


def _legend(level: float) -> str:
    return (
        f"low and high hold the middle {100 * level:g}% of draws; se is the Monte Carlo standard "
        "error of the mean."
    )


class NetBenefitCurves(Curves):
    """Expected net benefit against the threshold (Stinnett and Mullahy, Med Decis Making 1998)."""

    def __init__(self, sample: Sample, wtp: np.ndarray, base: int | None, health: bool) -> None:
        self._sample, self._wtp, self._base, self._health = sample, wtp, base, health
        title = "Expected net " + ("health" if health else "monetary") + " benefit"
        title += "" if base is None else f' against "{sample.strategies[base]}"'
        means = sample.mean_benefit(wtp)
        means = means if base is None else means - means[:, [base]]
        table = sample.by_strategy(means / wtp[:, None] if health else means, wtp)
        super().__init__(table, title=title, notes=sample.notes)

    def intervals(self, *, level: float = 0.95) -> pd.DataFrame:
        """The spread of net benefit over the draws.

        Args:
            level: The share of the draws that lie between `low` and `high`.

        Returns:
            A row for each threshold and strategy, with `low` and `high` in the curves' unit.
        """
        bounds = self._bounds(self._sample, coverage(level)).reshape(-1, 2)
        index = pd.MultiIndex.from_product([wtp_index(self._wtp), self._sample.index])
        return pd.DataFrame(bounds, index=index, columns=["low", "high"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the curves, with 95% bands if there are only a few strategies.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        sample, objective = self._sample, self._sample.objective
        bands: Any = None
        if len(sample.strategies) <= _MOST_BANDS:
            rows = sample.some_rows(_BAND_DRAWS)
            few = replace(sample, cost=sample.cost[rows], effect=sample.effect[rows])
            bands = self._bounds(few, 0.95)
        kind = "Expected net" if self._base is None else "Incremental net"
        health = f"{kind} health benefit ({objective.label(objective.effect)})"
        return plot_strategy_curves(
            self._table,
            sample.best(self._wtp),
            x_label=sample.wtp_label,
            y_label=health if self._health else sample.with_unit(f"{kind} monetary benefit"),
            title="" if self._base is None else f'Against "{sample.strategies[self._base]}"',
            wtp=objective.wtp,
            order=sample.decision.order,
            kind="benefit",
            frontier_label="Best on average",
            bands=bands,
            ax=ax,
        )

    def _bounds(self, sample: Sample, level: float) -> np.ndarray:
        bounds = np.empty((len(self._wtp), len(sample.strategies), 2))
        for position in range(len(sample.strategies)):
            cost, effect = (
                part[:, position] - (0 if self._base is None else part[:, self._base])
                for part in (sample.cost, sample.effect)
            )
            for row, wtp in enumerate(self._wtp):
                draws = sample.objective.net_benefit(cost, effect, wtp)
                bounds[row, position] = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2])
        return bounds / self._wtp[:, None, None] if self._health else bounds


def net_benefit(
    sample: Sample, wtp: Thresholds = None, *, comparator: str | None = None, health: bool = False
) -> NetBenefitCurves:
    """Expected net benefit against the threshold.

    Args:
        wtp: One threshold or several, in money per unit of effect. By default 101 of them, from 0
            to twice the model's.
        comparator: A strategy to subtract. Left out, net benefit is each strategy's own.
        health: True gives net health benefit, in units of effect, in place of money.

    Returns:
        A row for each threshold and a column for each strategy. `intervals()` gives the spread.
    """
    grid = sample.thresholds(wtp)
    if health and wtp is None and sample.objective.has_costs:
        # Net health benefit divides by the threshold, so near 0 it would dwarf the rest.
        grid = grid[10:] if sample.objective.holds is None else grid[grid >= grid[-1] / 10]
    if health and not grid.all():
        raise ModelError("Net health benefit divides costs by the threshold. Give wtp above 0.")
    base = None if comparator is None else sample.comparator(comparator)
    return NetBenefitCurves(sample, grid, base, bool(health) or not sample.objective.has_costs)
