"""Choosing between strategies whose results have Monte Carlo error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

import ceakit as ck

#: A strategy drops out when it trails the leader by this many standard errors.
MARGIN = 2.5


def behind(run: Any, leader: str) -> pd.DataFrame:
    """How far each strategy's net benefit trails the leader's, and the standard error of that."""
    if len(run.totals) == 1:
        return pd.DataFrame({"behind": 0.0, "se": 0.0}, run.totals.index)
    gaps = run.increments(comparator=leader).table.xs("net_benefit", level="outcome")
    table = pd.DataFrame({"behind": -gaps["mean"], "se": gaps["se"]})
    return table.reindex(run.totals.index, fill_value=0)


def nearest_rival(gaps: pd.DataFrame, leader: str) -> dict[str, Any]:
    """The runner-up in a table of `behind`, with the leader's lead and its standard error."""
    # Two schedules with the same ages are one strategy, and differ in nobody.
    rivals = gaps.drop(leader).query("se > 0")
    if rivals.empty:
        return {"runner_up": None, "lead": float("nan"), "lead_se": float("nan")}
    second = rivals["behind"].idxmin()
    lead, se = rivals.loc[second]
    return {"runner_up": second, "lead": lead, "lead_se": se}


def final_round(
    model: ck.Model,
    rounds: Sequence[int],
    values: Mapping[str, float] | None = None,
    kept: Sequence[str] = (),
) -> Any:
    """The run of the strategies that could still be optimal, after rounds of so many people.

    The strategies that are `kept` never drop out. Nor does the one before the leader on the
    frontier, which its ICER needs. The model's effect is life-years.
    """
    for people in rounds:
        run = model.replace(people=people).run(values)
        leader = (model.wtp * run.totals["life_years"] - run.totals["cost"]).idxmax()
        gaps = behind(run, leader)
        close = gaps.index[gaps["behind"] <= MARGIN * gaps["se"]]
        wanted = {*close, *kept, *before_on_frontier(run.totals, leader)}
        model = model.select([name for name in model.strategies if name in wanted])
    return run


def before_on_frontier(totals: pd.DataFrame, strategy: str) -> list[str]:
    """The next cheaper strategy on the frontier, if there is one."""
    table = ck.icers(totals, effect="life_years")
    cheaper = table[(table["status"] == "frontier") & (table["cost"] < table.at[strategy, "cost"])]
    return list(cheaper["cost"].nlargest(1).index)
