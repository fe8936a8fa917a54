"""Strategies against a comparator, in one run or in several side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from ceakit.analysis.base_case.frontier import icers
from ceakit.analysis.decision import Decision, Measure
from ceakit.analysis.result import Result
from ceakit.plots.bars import plot_bars, plot_dots
from ceakit.wording import listing


class SideBySide(Result):
    """Several runs in one table, indexed by run and strategy.

    After the totals come the columns of `ck.icers`, then `net_benefit`, its increment over the
    comparator and whether the strategy is `preferred`, where there is a threshold.
    """

    def shown(self) -> pd.DataFrame:
        hidden = ["incremental_cost", "incremental_effect", "versus", "net_benefit"]
        hidden += ["cost_se", "effect_se", "probability_se"]
        return self._table.drop(columns=hidden, errors="ignore")


def net_benefit(decision: Decision, totals: np.ndarray, comparator: str | None) -> Result:
    """Net monetary and net health benefit, absolute and incremental."""
    measure = Measure(decision, "net_benefit", decision.comparator(comparator))
    absolute, incremental = decision.net_benefit(totals), measure(totals)
    extra_cost, gain = measure.increments(totals)
    worth = decision.wtp or np.nan
    table = pd.DataFrame(
        {
            "net_benefit": absolute,
            "net_health_benefit": absolute / worth,
            "incremental_cost": extra_cost,
            "incremental_effect": gain,
            "incremental_net_benefit": incremental,
            "incremental_net_health_benefit": incremental / worth,
        },
        index=pd.Index(decision.strategies, name="strategy"),
    )
    table["rank"] = decision.compared(totals).ranks(decision.wtp)
    notes = []
    if not decision.objective.has_costs:
        notes.append("There are no costs, so net benefit is the effect, signed so more is better.")
    elif decision.wtp == 0:
        notes.append("Net health benefit is not defined at a threshold of 0.")
    if len(table) == 1:
        measure = Measure(decision, "net_benefit", None)
    bars = pd.Series(measure(totals), table.index).sort_values(ascending=False, kind="stable")
    draw = partial(
        plot_bars, bars, label=measure.label, order=decision.order, title=measure.title()
    )
    return Result(table, title=f"Net benefit: {measure.title()}", notes=notes, draw=draw)


def side_by_side(
    cases: Mapping[str, tuple[Decision, np.ndarray]],
    name: str,
    comparator: str | None,
    notes: Iterable[str] = (),
    columns: Mapping[str, Mapping[str, np.ndarray]] | None = None,
    errors: Mapping[str, np.ndarray] | None = None,
) -> SideBySide:
    """The totals and the decision of each case, such as a subgroup or a scenario.

    `columns` are further ones for each case, and `errors` the simulation errors of its dots.
    """
    tables, drawn, measures = {}, {}, []
    weighed = all(decision.can_choose for decision, _ in cases.values())
    for case, (decision, totals) in cases.items():
        goal = decision.objective
        index = pd.Index(decision.strategies, name="strategy")
        table = pd.DataFrame(totals, index=index, columns=list(decision.outcomes))
        if goal.has_costs:
            table = icers(table, effect=goal.effect, lower_is_better=goal.lower_is_better)
        against = decision.comparator(comparator)
        if decision.can_choose:
            table["net_benefit"] = decision.net_benefit(totals)
            table["incremental_net_benefit"] = Measure(decision, "net_benefit", against)(totals)
            table["preferred"] = np.arange(len(table)) == decision.preferred(totals)
        measure = Measure(
            decision, "net_benefit" if weighed else goal.effect, against if len(index) > 1 else None
        )
        table = table.assign(**(columns or {}).get(case, {}))
        tables[case], drawn[case] = table, pd.Series(measure(totals), index)
        measures.append(measure)

    titles = sorted({measure.title() for measure in measures})
    labels = sorted({measure.label for measure in measures})
    caveats = []
    if len(titles) > 1:
        caveats.append(f"The comparator or the threshold differs from one {name} to another.")
    if len(labels) > 1:
        caveats.append(f"The measures differ and cannot be compared: {listing(labels)}.")
    reach = None if errors is None else 1.96 * pd.DataFrame(errors, index).T
    bars = ["Lines are 95% intervals of simulation noise."] * (errors is not None)
    draw = partial(
        plot_dots,
        pd.concat(drawn, axis=1, sort=False).T,
        order=measures[0].decision.order,
        label=" or ".join(labels),
        rows_label=name.capitalize() if name.isalpha() and name.islower() else name,
        title=titles[0] if len(titles) == 1 else "",
        note=" ".join([*caveats, *bars]),
        reach=reach,
    )
    table = pd.concat(tables, names=[name])
    return SideBySide(table, title=f"Results by {name}", notes=[*notes, *caveats], draw=draw)
