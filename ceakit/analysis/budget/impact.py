"""Budget impact: what a change in the mix of strategies costs the payer, year by year."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ceakit.analysis.budget.simulated import NO_TIMING, simulated_costs
from ceakit.analysis.budget.spending import spending
from ceakit.analysis.budget.years import Calendar
from ceakit.analysis.checks.doses import miscounted_costs
from ceakit.analysis.decision import Decision
from ceakit.analysis.result import Result
from ceakit.arguments import count, keyed
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.budget import plot_budget
from ceakit.wording import number, with_unit

Shares: TypeAlias = "Mapping[str, ArrayLike] | pd.Series | pd.DataFrame"

_USUAL_YEARS = 5
_MOST_YEARS = 200
_SLACK = 1e-9


def budget_impact(
    evaluator: Evaluator,
    uptake: Shares,
    *,
    population: ArrayLike,
    current: str | Shares | None = None,
    years: int | None = None,
) -> Result:
    """Yearly undiscounted cost with and without a change in the mix of strategies.

    A new cohort enters at the start of each year, and keeps the strategy that it starts on
    (Sullivan et al., Value Health 2014;17:5-14). Each share, and the population, is one number or a
    list with one for each year. Shares may also be a Series by strategy, or a DataFrame of years
    and strategies. Numbers that are labelled by year, in a Series or a dict, are read by their
    labels.

    Args:
        uptake: The share of each year's entrants on each strategy named. The rest are spread over
            the other strategies as in `current`.
        population: The number of people who enter each year.
        current: The mix without the change, as a strategy's name or as shares by strategy. By
            default it is the comparator alone.
        years: The number of years; by default the length of the lists, or 5.

    Returns:
        A row for each year, with the people `entering`, the total cost under the `current` and the
        `new` mix, their difference `impact`, and its running total `cumulative`.

    >>> import ceakit as ck
    >>> model = ck.Model({"old": ck.Leaf(cost=100), "new": ck.Leaf(cost=300)})
    >>> model.budget_impact({"new": [0.25, 0.5]}, population=1000).table["impact"].tolist()
    [50000.0, 100000.0]
    """
    decision = Decision.of(evaluator)
    goal = evaluator.objective
    if not goal.has_costs:
        raise ModelError("This model has no costs, so it has no budget impact.")
    if current is None:
        current = decision.strategies[decision.comparator()]
    calendar = Calendar()
    current = {current: 1} if isinstance(current, str) else current
    given = {
        "current": _shares(decision, current, "current", calendar),
        "uptake": _shares(decision, uptake, "uptake", calendar),
    }
    people = calendar.read(population, "population")
    if (people < 0).any():
        raise ModelError(
            f"population is {number(people.min())}. Give numbers of people, 0 or more."
        )
    lists = {"population": people} | {
        f'{place} of "{decision.strategies[k]}"': shares
        for place, mix in given.items()
        for k, shares in mix.items()
    }
    years = _years(years, lists, calendar)
    before, after = _mixes(given["current"], given["uptake"], years, len(decision.strategies))
    people = np.broadcast_to(people, years)

    per_person, notes = _yearly_costs(evaluator, years)
    # Row y, column c: how many years cohort c has been in the model during year y.
    since = np.subtract.outer(np.arange(years), np.arange(years))
    costs = np.where(since >= 0, per_person[:, since], 0.0)
    table = pd.DataFrame(
        {
            "entering": people,
            "current": np.einsum("syc,sc,c->y", costs, before, people),
            "new": np.einsum("syc,sc,c->y", costs, after, people),
        },
        index=pd.RangeIndex(1, years + 1, name="year"),
    )
    table["impact"] = table["new"] - table["current"]
    table["cumulative"] = table["impact"].cumsum()
    label = with_unit("Budget impact, undiscounted", goal.currency)
    notes += calendar.notes
    return Result(table, title=label, notes=notes, draw=partial(plot_budget, table, label=label))


def _shares(decision: Decision, mix: Any, place: str, calendar: Calendar) -> dict[int, np.ndarray]:
    if isinstance(mix, pd.DataFrame):
        mix = _strategies_across(mix, decision.strategies)
    if isinstance(mix, pd.Series | pd.DataFrame):
        named = keyed(mix.items(), place)
        by_year = isinstance(mix, pd.Series) and not any(isinstance(n, str) for n in named)
        mix = {mix.name: mix} if by_year and mix.name in decision.strategies else named
    if not isinstance(mix, Mapping) or not mix:
        raise ModelError(
            f"{place} is {mix!r:.60}. Give shares by strategy, such as "
            f'{{"{decision.strategies[-1]}": [0.1, 0.2, 0.3]}}.'
        )
    found = {}
    for name, given in mix.items():
        position = decision.position(name, place)
        shares = calendar.read(given, f'{place} of "{name}"')
        for share in shares[(shares < 0) | (shares > 1)]:
            raise ModelError(f'{place} of "{name}" is {number(share)}. Give shares from 0 to 1.')
        found[position] = shares
    return found


def _strategies_across(
    table: pd.DataFrame, strategies: tuple[str, ...]
) -> pd.DataFrame | pd.Series:
    """A table with a column for each strategy, or a Series if it has one share for each."""
    keys = [c for c in table.columns if str(c).casefold() in ("year", "strategy")]
    keys = [key for key in keys if key not in strategies]
    table = table.set_index(keys[0]) if keys else table
    if table.columns.isin(strategies).any() or not table.index.isin(strategies).any():
        return table
    return table.iloc[:, 0] if table.shape[1] == 1 else table.T


def _years(years: int | None, lists: Mapping[str, np.ndarray], calendar: Calendar) -> int:
    """The number of years, which every list that is labelled or has several numbers must have."""
    lengths = {name: len(values) for name, values in lists.items() if len(values) > 1}
    lengths |= {name: len(labels) for name, labels in calendar.labelled.items()}
    if years is None:
        years = max(lengths.values(), default=_USUAL_YEARS)
    years = count(years, "years", 1, _MOST_YEARS)
    for name, length in lengths.items():
        if length != years:
            raise ModelError(
                f"{name} has {length} numbers for {years} years. Give one number, or one a year."
            )
    return years


def _mixes(
    current: Mapping[int, np.ndarray], uptake: Mapping[int, np.ndarray], years: int, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Shares by strategy and year of entry, without the change and with it."""
    before, named = np.zeros((2, size, years))
    for table, mix in ((before, current), (named, uptake)):
        for position, shares in mix.items():
            table[position] = shares
    for year in np.flatnonzero(np.abs(before.sum(axis=0) - 1) > _SLACK):
        total = number(before[:, year].sum(), 10)
        raise ModelError(f"Year {year + 1}: the current shares sum to {total}. Make them sum to 1.")
    others = before.copy()
    others[list(uptake)] = 0
    left, room = 1 - named.sum(axis=0), others.sum(axis=0)
    for year in np.flatnonzero((left < -_SLACK) | ((left > _SLACK) & (room == 0))):
        cure = "Lower it" if left[year] < 0 else "It names every current strategy, so make it"
        raise ModelError(
            f"Year {year + 1}: uptake sums to {number(1 - left[year], 10)}. {cure} "
            + ("to at most 1." if left[year] < 0 else "sum to 1.")
        )
    return before, named + others * left / np.where(room == 0, 1, room)


def _yearly_costs(evaluator: Evaluator, years: int) -> tuple[np.ndarray, list[str]]:
    """Cost per person by strategy and year since entry, and what must be said about it."""
    if evaluator.declaration.only_individuals:
        return simulated_costs(evaluator, years)
    if evaluator.declaration.people:
        costs, notes = _yearly_costs(evaluator.committed().replace(people=None), years)
        return costs, ["The costs are those of the exact cohort: nobody is simulated.", *notes]
    evaluator.evaluate()  # A model that is invalid at its base values has no budget.
    times, edges = np.asarray(evaluator.times), np.arange(years + 1.0)
    with evaluator.structure.lock:
        model = evaluator.inspection()
        spent = spending(model, years)
        miscounted = list(islice(miscounted_costs(model), 1))

    def year_of(moments: np.ndarray) -> np.ndarray:
        return np.floor(moments)[..., None] == edges[:-1]

    costs = spent.at_points @ year_of(times + _SLACK)
    if len(times) == 1:
        return costs, [NO_TIMING]
    elapsed = np.clip((edges - times[:-1, None]) / np.diff(times)[:, None], 0, 1)
    shares = np.diff(elapsed, axis=1)
    costs += spent.over_cycles @ np.vstack([shares, year_of(times[-1] + _SLACK)])
    # The model charges a cycle's doses as it starts, but some may be due in a later year.
    costs -= np.diff(spent.after_turn, axis=1)
    costs += np.outer(spent.final, year_of(times[-1] - _SLACK))

    notes = []
    if ((shares > 1e-6) & (shares < 1 - 1e-6)).any():
        notes.append(
            "The costs of states and moves in a cycle that spans the turn of a year are shared out "
            "in proportion to time."
        )
    horizon = f"the model's {number(times[-1])}-year horizon"
    if years > times[-1] + 1e-6:
        notes.append(f"A cohort costs nothing after {horizon}.")
    beyond = np.abs(spent.over_cycles[:, -1]) > _SLACK * np.abs(spent.over_cycles).sum(axis=1)
    if years > times[-1] - 1e-6 and beyond.any():
        notes.append(
            f"The counting method charges some costs of the cycle that would begin at {horizon}. "
            f"They fall in a cohort's year {int(times[-1] + _SLACK) + 1}."
        )
    notes += [
        f'The budget follows the counting method: {problem}. See the check "halved_cost".'
        for problem in miscounted
    ]
    return costs, notes
