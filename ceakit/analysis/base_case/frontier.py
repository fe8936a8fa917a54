"""The efficiency frontier: dominance, extended dominance and incremental ratios."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.result import Result
from ceakit.analysis.ties import Totals
from ceakit.declare.objective import Objective
from ceakit.errors import ModelError, suggest
from ceakit.plots.frontier import plot_frontier
from ceakit.wording import listing

FRONTIER, DOMINATED, EXTENDED = "frontier", "dominated", "extendedly dominated"


def icers(
    frame: pd.DataFrame | Mapping[str, Any],
    *,
    cost: str = "cost",
    effect: str = "qaly",
    lower_is_better: bool = False,
) -> pd.DataFrame:
    """Fully incremental analysis of any table with a row for each strategy.

    The rules are those of Karlsson and Johannesson, PharmacoEconomics 1996;9:113-120. Strategies
    that are tied share a result.

    Args:
        frame: A DataFrame, or a dict of columns, with a row for each strategy.
        cost: The name of the column of costs.
        effect: The name of the column of effects.
        lower_is_better: Whether the effect is a harm, such as DALYs or deaths.

    Returns:
        The rows in their own order, with their columns and five more. `status` is "frontier",
        "dominated" or "extendedly dominated". `incremental_cost` and `incremental_effect` are
        against `versus`, the previous strategy on the frontier. `icer` is money per unit of effect
        gained, or averted if lower is better. Strategies off the frontier, and the cheapest on it,
        have no ICER.

    >>> table = pd.DataFrame({"cost": [0, 90, 100], "qaly": [1, 2, 3]}, index=["A", "B", "C"])
    >>> icers(table)[["icer", "status"]]
       icer                status
    A   NaN              frontier
    B   NaN  extendedly dominated
    C  50.0              frontier
    """
    table = _as_table(frame)
    costs = _column(table, cost, "cost")
    gains = _column(table, effect, "effect") * (-1 if lower_is_better else 1)
    status, previous = _classify(Totals(costs, gains).levelled())
    compared = previous >= 0
    table["incremental_cost"] = np.where(compared, costs - costs[previous], np.nan)
    table["incremental_effect"] = np.where(compared, gains - gains[previous], np.nan)
    # A table read from a file has its names in a column, and only row numbers for an index.
    unnamed = isinstance(table.index, pd.RangeIndex) and "strategy" in table.columns
    names = list(table["strategy"] if unnamed else table.index)
    table["versus"] = [names[row] if row >= 0 else None for row in previous]
    table["icer"] = table["incremental_cost"] / table["incremental_effect"]
    table["status"] = status
    return table


def frontier(totals: pd.DataFrame, objective: Objective) -> Result:
    """The incremental analysis in order of cost, with its figure."""
    effect = objective.effect
    table = icers(
        totals[["cost", effect]], effect=effect, lower_is_better=objective.lower_is_better
    )
    level = Totals(_column(table, "cost", "cost"), objective.sign * _column(table, effect, effect))
    level = level.levelled()
    order = np.lexsort((-level.gain, level.cost))
    table = table.iloc[order]
    efficient = (table["status"] == FRONTIER).to_numpy()
    notes = [
        f"{listing(tied.index)} are tied: they have the same cost and effect."
        for _, tied in table[efficient].groupby(level.cost[order][efficient])
        if len(tied) > 1
    ]
    draw = partial(
        plot_frontier,
        table,
        effect=effect,
        effect_label=objective.label(effect),
        effect_unit=objective.effect_unit,
        order=objective.selected_from or tuple(totals.index),
        currency=objective.currency,
    )
    return Result(table, title="Efficiency frontier", notes=notes, draw=draw)


def _as_table(frame: object) -> pd.DataFrame:
    if isinstance(frame, Mapping):
        sizes = {name: len(v) if isinstance(v, Sized) else 1 for name, v in frame.items()}
        if len(set(sizes.values())) > 1:
            counts = ", ".join(f'"{name}" has {size:,}' for name, size in sizes.items())
            raise ModelError(f"The columns differ in length: {counts}. Give one value a strategy.")
        frame = pd.DataFrame({name: pd.Series(column) for name, column in frame.items()})
    if not isinstance(frame, pd.DataFrame):
        raise ModelError(
            f"ck.icers was given a {type(frame).__name__}. Give a DataFrame with a row for each "
            "strategy, such as model.run().totals."
        )
    if not len(frame):
        raise ModelError("The table has no strategies. Give a row for each.")
    for kind, labels in (("strategy", frame.index), ("column", frame.columns)):
        if labels.has_duplicates:
            raise ModelError(
                f"The table has the {kind} {listing(labels[labels.duplicated()].unique())} more "
                "than once. Give each a name of its own."
            )
    return frame.copy()


def _column(table: pd.DataFrame, name: str, role: str) -> np.ndarray:
    if name not in list(table.columns):
        raise ModelError(
            f'The table has no column "{name}". Name the right one with {role}=... '
            f"{suggest(name, table.columns)}"
        )
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
    for row in np.flatnonzero(~np.isfinite(values)):
        raise ModelError(
            f'Strategy "{table.index[row]}": {name} is "{table[name].iloc[row]}". '
            "Give a finite number."
        )
    return values


def _classify(totals: Totals) -> tuple[np.ndarray, np.ndarray]:
    """Each row's status, and the row it is compared with (-1 for none)."""
    costs, gains = totals.cost, totals.gain
    undominated: list[list[int]] = []  # in order of cost; each holds the rows tied at one point
    for row in np.lexsort((-gains, costs)):
        best = undominated[-1][0] if undominated else None
        if best is None or gains[row] > gains[best]:
            undominated.append([row])
        elif (costs[row], gains[row]) == (costs[best], gains[best]):
            undominated[-1].append(row)

    def above_chord(first: int, middle: int, last: int) -> bool:
        slope = (costs[last] - costs[first]) / (gains[last] - gains[first])
        three = [first, middle, last]
        return bool(Totals(costs[three], gains[three], totals.floors).lead(0, slope)[1] < 0)

    status = np.full(len(costs), DOMINATED, dtype=object)
    hull: list[list[int]] = []
    for tied in undominated:
        while len(hull) > 1 and above_chord(hull[-2][0], hull[-1][0], tied[0]):
            status[hull.pop()] = EXTENDED
        hull.append(tied)
    previous = np.full(len(costs), -1)
    for step, tied in enumerate(hull):
        status[tied] = FRONTIER
        previous[tied] = hull[step - 1][0] if step else -1
    return status, previous
