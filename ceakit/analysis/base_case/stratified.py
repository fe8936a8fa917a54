"""Stratified analysis: the best strategy for each subgroup at one common threshold."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.base_case.frontier import FRONTIER, icers
from ceakit.analysis.result import Result
from ceakit.analysis.ties import ROUNDING, Totals
from ceakit.arguments import option
from ceakit.declare.objective import Objective
from ceakit.errors import ModelError, unknown
from ceakit.plots.stratified import plot_stratified
from ceakit.wording import listing, money, number

_OWN_COLUMNS = ("weight", "strategy", "icer")


class Stratification(Result):
    """A programme that gives each subgroup its own strategy. See `ck.stratify`.

    `table` has a row for each subgroup: its `weight`, its `strategy`, that strategy's `icer`
    within the subgroup and its outcomes per member.
    """

    def __init__(
        self, table: pd.DataFrame, totals: pd.Series, path: pd.DataFrame, wtp: float, **shown: Any
    ) -> None:
        super().__init__(table, **shown)
        self._totals, self._path, self._wtp = totals, path, wtp

    @property
    def wtp(self) -> float:
        """The common threshold: the one given, or the lowest that reaches the effect asked for."""
        return self._wtp

    @property
    def totals(self) -> pd.Series:
        """The programme's outcomes per person of the whole population."""
        return self._totals.copy()

    @property
    def path(self) -> pd.DataFrame:
        """The programme's cost and effect from each threshold at which some subgroup changes."""
        return self._path.copy()


def stratify(
    totals: Mapping[Any, pd.DataFrame],
    weights: Mapping[Any, float] | pd.Series,
    *,
    wtp: float | None = None,
    total_effect: float | None = None,
    effect: str = "qaly",
    lower_is_better: bool = False,
    currency: str = "",
) -> Stratification:
    """Choose the best strategy for each subgroup at one threshold common to all.

    Each subgroup gets the most effective strategy on its frontier whose ICER does not exceed the
    threshold (Coyle, Buxton and O'Brien, Health Economics 2003;12:421-427).

    Args:
        totals: A table like `model.run().totals` for each subgroup. Their strategies may differ.
        weights: Each subgroup's share of the population.
        wtp: The threshold, in money per unit of effect.
        total_effect: In place of `wtp`, an effect per person of the whole population. The threshold
            is then the lowest at which the programme is that effective.
        effect: The name of the tables' column of effects.
        lower_is_better: Whether the effect is a harm, such as DALYs or deaths.
        currency: A symbol or code for tables and figures, such as "£".

    Returns:
        The programme. Its `table` has each subgroup's strategy, `totals` its outcomes per person,
        and `wtp` the threshold.

    >>> options = ["wait", "treat"]
    >>> low = pd.DataFrame({"cost": [0, 900], "qaly": [9, 9.01]}, index=options)
    >>> high = pd.DataFrame({"cost": [0, 900], "qaly": [8, 8.5]}, index=options)
    >>> best = stratify({"low": low, "high": high}, {"low": 0.8, "high": 0.2}, total_effect=8.9)
    >>> best.wtp, best.table["strategy"].to_dict()
    (1800.0, {'low': 'wait', 'high': 'treat'})
    """
    objective = Objective(effect=effect, lower_is_better=lower_is_better, currency=currency)
    if (wtp is None) == (total_effect is None):
        raise ModelError("ck.stratify needs either wtp=... or total_effect=..., and not both.")
    frontiers = _frontiers(totals, objective)
    shares = _shares(weights, list(frontiers))
    outcomes = _outcomes(totals)
    path = _path(frontiers, shares, objective)
    wtp = (
        objective.threshold(wtp) if total_effect is None else _reach(path, total_effect, objective)
    )

    rows = []
    for group, steps in frontiers.items():
        best = int(_compared(steps, objective).preferred(wtp))
        chosen = {"strategy": steps.index[best], "icer": steps["icer"].iloc[best]}
        rows.append({"weight": shares[group], **chosen, **steps[outcomes].iloc[best]})
    table = pd.DataFrame(
        rows, index=pd.Index(list(frontiers), name="subgroup", tupleize_cols=False)
    )
    programme = table[outcomes].mul(table["weight"], axis=0).sum(skipna=False)

    uniform = _uniform(totals, shares, ["cost", effect])
    notes = []
    if len(uniform):
        single = int(_compared(uniform, objective).preferred(wtp))
        pair = pd.DataFrame([uniform.iloc[single], programme])
        gain = _compared(pair, objective).lead(0, wtp)[1]
        gain = 0 if table["strategy"].nunique() == 1 else gain
        notes.append(
            f"Stratifying gains {money(gain, currency)} of net benefit per person over "
            f'"{uniform.index[single]}", the best single strategy for everyone, before any cost of '
            "telling the subgroups apart."
        )
    at = f"{money(wtp, currency)} per {objective.effect_unit}"
    draw = partial(
        plot_stratified,
        path,
        uniform,
        programme,
        effect=effect,
        effect_label=objective.label(effect),
        chosen_label=f"Chosen at {at}",
        currency=currency,
    )
    title = f"Best strategy by subgroup at {at}"
    return Stratification(table, programme, path, wtp, title=title, notes=notes, draw=draw)


def _compared(table: pd.DataFrame, goal: Objective) -> Totals:
    return Totals(table["cost"].to_numpy(float), goal.sign * table[goal.effect].to_numpy(float))


def _frontiers(totals: object, objective: Objective) -> dict[Hashable, pd.DataFrame]:
    """Each subgroup's efficient strategies in order of cost; of tied ones, the first listed."""
    if not isinstance(totals, Mapping) or not totals:
        raise ModelError(
            "ck.stratify takes a dict with a table of totals for each subgroup, such as "
            '{"men": model.subgroup("men").run().totals, ...}.'
        )
    frontiers = {}
    for group, frame in totals.items():
        if not isinstance(frame, pd.DataFrame):
            raise ModelError(
                f'Subgroup "{group}" has a {type(frame).__name__}. Give a DataFrame with a row '
                "for each strategy, such as model.run().totals."
            )
        if "cost" not in frame.columns:
            raise unknown("column", "cost", frame.columns, f'Subgroup "{group}"')
        try:
            table = icers(frame, effect=objective.effect, lower_is_better=objective.lower_is_better)
        except ModelError as error:
            raise ModelError(f'Subgroup "{group}": {error}') from None
        efficient = table[table["status"] == FRONTIER].drop_duplicates("versus")
        frontiers[group] = efficient.sort_values("cost", kind="stable")
    return frontiers


def _outcomes(totals: Mapping[Any, pd.DataFrame]) -> list[str]:
    """The numeric columns, which every subgroup must share if they are to be pooled."""
    found = {
        group: [name for name in frame.select_dtypes("number") if name not in _OWN_COLUMNS]
        for group, frame in totals.items()
    }
    names = list(dict.fromkeys(name for columns in found.values() for name in columns))
    for group, columns in found.items():
        if missing := [name for name in names if name not in columns]:
            raise ModelError(
                f'Subgroup "{group}" has no numbers for {listing(missing)}. Give every subgroup '
                "the same outcomes."
            )
    return names


def _shares(weights: object, groups: list[Hashable]) -> dict[Hashable, float]:
    if isinstance(weights, pd.Series) and weights.index.is_unique:
        weights = weights.to_dict()
    if not isinstance(weights, Mapping):
        raise ModelError('Give one weight for each subgroup by name, as in {"men": 0.4, ...}.')
    for group, weight in weights.items():
        if group not in groups:
            raise unknown("subgroup", group, groups, "The weights")
        option(
            weight, f'The weight of subgroup "{group}"', lambda x: 0 <= x <= 1, "a share, 0 to 1"
        )
    if missing := [group for group in groups if group not in weights]:
        raise ModelError(f"There is no weight for {listing(missing)}. Give each subgroup one.")
    total = math.fsum(weights.values())
    if abs(total - 1) > 1e-9:
        raise ModelError(f"The weights sum to {total:.10g}. Give shares that sum to 1.")
    return {group: float(weights[group]) for group in groups}


def _path(
    frontiers: Mapping[Hashable, pd.DataFrame], shares: Mapping[Hashable, float], goal: Objective
) -> pd.DataFrame:
    """Every subgroup's steps along its frontier, taken in order of ICER and added up."""
    steps = []
    for group, table in frontiers.items():
        levels = shares[group] * table[["cost", goal.effect]].to_numpy(float)
        thresholds = pd.Index(table["icer"].fillna(0), name="wtp")
        gains = np.diff(levels, axis=0, prepend=0)
        steps.append(pd.DataFrame(gains, index=thresholds, columns=["cost", goal.effect]))
    return pd.concat(steps).groupby("wtp").sum().cumsum()


def _reach(path: pd.DataFrame, wanted: object, objective: Objective) -> float:
    effects = path[objective.effect]
    goal = option(wanted, "total_effect", math.isfinite, "one finite number, per person")
    enough = objective.sign * (effects - goal) >= -ROUNDING * abs(goal)
    if not enough.any():
        raise ModelError(
            f"No threshold reaches a total effect of {number(goal, 8)}: with its most effective "
            f"strategy in every subgroup, the programme gives {number(effects.iloc[-1], 8)} per "
            "person. Ask for less, or add strategies."
        )
    return float(enough.idxmax())


def _uniform(
    totals: Mapping[Any, pd.DataFrame], shares: Mapping[Hashable, float], columns: list[str]
) -> pd.DataFrame:
    """The population's totals under each strategy that every subgroup could have."""
    weighted = [shares[group] * frame[columns] for group, frame in totals.items()]
    pooled = pd.concat(weighted).groupby(level=0, sort=False)
    return pooled.sum()[pooled.size() == len(totals)]
