"""One run's increments, with the errors that come of simulating only so many people."""

from __future__ import annotations

import math
from functools import partial
from statistics import NormalDist

import numpy as np

from ceakit.analysis.decision import Decision, Measure
from ceakit.analysis.people.variation import Variation
from ceakit.analysis.psa.summary import by_outcome, only
from ceakit.analysis.result import Result
from ceakit.arguments import coverage
from ceakit.plots.psa.curves import plot_intervals
from ceakit.wording import listing


def z_of(level: float) -> float:
    """How many standard errors each side of a mean give an interval at this level."""
    return NormalDist().inv_cdf((1 + coverage(level)) / 2)


def increments(
    decision: Decision,
    totals: np.ndarray,
    variation: Variation | None,
    comparator: str | None,
    level: float,
) -> Result:
    """Each strategy minus the comparator, person by person. A cohort has no ``variation``."""
    z, against, goal = z_of(level), decision.comparator(comparator), decision.objective
    priced = goal.has_costs and decision.can_choose
    names = [name for name in decision.outcomes if name != "cost" or goal.has_costs]
    columns = {}
    for name in [*names, *["net_benefit"] * priced]:
        mean = Measure(decision, name, against)(totals)
        sd, se = mean * np.nan, np.zeros(len(mean))
        if variation:
            is_benefit = name == "net_benefit"
            sd = variation.of_benefit(against) if is_benefit else variation.sd(name, against)
            se = variation.error(sd)
        columns[name] = np.stack([mean, sd, mean - z * se, mean + z * se, se], axis=1)
    if goal.has_costs:
        columns["icer"] = _icers(decision, totals, variation, against, z)
    others = [(k, name) for k, name in enumerate(decision.strategies) if k != against]
    table = by_outcome(
        {(name, outcome): own[k].tolist() for k, name in others for outcome, own in columns.items()}
    )

    notes = ["This model follows a cohort, so its results have no simulation noise."]
    if variation:
        notes = [
            f"sd is between people, of each person's own difference. se is the standard error of "
            f"the mean of {variation.people:,}, and low and high are its {100 * level:g}% "
            "interval. They measure simulation noise, and not uncertainty about the parameters."
        ]
    if goal.has_costs and others:
        ratios = only(table, "icer")
        if len(beaten := ratios.index[ratios["mean"].isna()]):
            notes.append(f"{listing(beaten)}: there is no ICER, as cost is not traded for effect.")
        if len(wide := ratios.index[ratios["se"].notna() & ratios["low"].isna()]):
            notes.append(
                f"{listing(wide)}: the effect may be 0, so the ICER has no finite interval."
            )
    shown = Measure(decision, "net_benefit" if priced else goal.effect, against)
    label = f"{shown.label}: mean and {100 * level:g}% interval of simulation noise"
    draw = partial(
        plot_intervals, only(table, shown.outcome), label=label, order=decision.order, zero=True
    )
    title = f'Increments against "{decision.strategies[against]}"'
    return Result(
        table,
        title=f"{title} {decision.criterion}" if priced else title,
        notes=notes if others else ["There is only one strategy."],
        draw=draw if others else None,
    )


def _icers(
    decision: Decision, totals: np.ndarray, variation: Variation | None, against: int, z: float
) -> np.ndarray:
    """Each ICER with its error, and the interval of Fieller (J R Stat Soc B 1954;16:175-185)."""
    ratio = Measure(decision, "icer", against)
    cost, gain = ratio.increments(totals)
    icers = np.where(np.sign(cost) * np.sign(gain) > 0, ratio(totals), np.nan)
    if variation is None:
        return np.stack([icers, icers * np.nan, icers, icers, icers * 0], axis=1)
    errors = variation.icer_errors(against, icers, gain)
    of_gain = variation.error(variation.sd(decision.objective.effect, against))
    of_cost = variation.error(variation.sd("cost", against))
    bounds = np.full((len(icers), 2), np.nan)
    for k in np.flatnonzero(~np.isnan(errors) & (np.abs(gain) > z * of_gain)):
        # The ends are the thresholds at which net benefit is z standard errors from 0.
        icer, spread = icers[k], of_gain[k] ** 2
        both = (of_cost[k] ** 2 + icer**2 * spread - (errors[k] * gain[k]) ** 2) / (2 * icer)
        curve, slope = gain[k] ** 2 - z**2 * spread, z**2 * (icer * spread - both)
        reach = math.sqrt(slope**2 + curve * (z * errors[k] * gain[k]) ** 2)
        bounds[k] = icer + (slope - reach) / curve, icer + (slope + reach) / curve
    return np.column_stack([icers, icers * np.nan, bounds, errors])
