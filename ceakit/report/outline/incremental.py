"""The table that a report leads with: every strategy's increments, on the frontier or off it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ceakit.analysis.base_case.frontier import DOMINATED, EXTENDED, FRONTIER
from ceakit.analysis.ties import Totals
from ceakit.declare.objective import Objective
from ceakit.report.outline.blocks import Display
from ceakit.report.outline.naming import Naming
from ceakit.report.outline.tables import cells, tables

_MEANINGS = {
    FRONTIER: "Each ICER is against the previous strategy on the frontier.",
    DOMINATED: "A strategy is dominated if another is as good for no more money, and it is "
    "compared with such a one.",
    EXTENDED: "A strategy is extendedly dominated if a mix of two others is better for the same "
    "money, and it is compared with the previous strategy on the frontier.",
}


def increments(frontier: pd.DataFrame, goal: Objective) -> pd.DataFrame:
    """The frontier's table, which is in order of cost, with increments for the other rows too."""
    cost, gain = frontier["cost"].to_numpy(), goal.sign * frontier[goal.effect].to_numpy()
    totals = Totals(cost, gain)
    level, status = totals.levelled().gain, frontier["status"].to_numpy()
    table = frontier.astype({"versus": object})
    for row in np.flatnonzero(status != FRONTIER):
        against = np.flatnonzero(status[:row] == FRONTIER)[-1]
        if status[row] == DOMINATED and level[against] < level[row]:
            against = level[:row].argmax()  # Only a strategy that is off the frontier beats it.
        name = table.index[row]
        extra_cost, extra_gain = (values[row] for values in totals.increments(against))
        table.at[name, "versus"] = table.index[against]
        table.at[name, "incremental_cost"] = extra_cost
        table.at[name, "incremental_effect"] = extra_gain
    return table


def display(
    name: str,
    title: str,
    table: pd.DataFrame,
    naming: Naming,
    preferred: str | None,
    only: Collection[str] | None = None,
) -> Display:
    """The table of ``increments`` as journals print it, with all its rows or ``only`` some."""
    goal = naming.goal
    first = "dominant" if (table["status"] != DOMINATED).sum() == 1 else "cheapest"
    table = table if only is None else table[table.index.isin(list(only))]
    ratios = [
        (ratio or first) if status == FRONTIER else status
        for ratio, status in zip(cells(table["icer"]), table["status"], strict=True)
    ]
    columns = ["cost", goal.effect, "versus", "incremental_cost", "incremental_effect"]
    (made,) = tables(table[columns].assign(icer=ratios), naming, preferred)
    unit = naming.labelled(f"{goal.currency or 'cost'} per {goal.effect_unit}")
    header = ["Compared with" if text == "Versus" else text for text in made.header[:-1]]
    present = {*table["status"][table["versus"].notna()]}
    notes = [" ".join(text for status, text in _MEANINGS.items() if status in present)]
    caption = "Totals are per person, at the base values, in order of cost."
    caption += " The preferred strategy is in bold." * bool(made.marked)
    made = replace(made, header=[*header, f"ICER ({unit})"])
    return Display(name, title, caption, [made], [note for note in notes if note])
