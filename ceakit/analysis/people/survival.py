"""The survival of simulated people: to death, or to first entering some states."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.decision import Decision
from ceakit.analysis.people.histories import needs_states, stays_in
from ceakit.analysis.people.rows import Chosen, Names
from ceakit.analysis.result import Result
from ceakit.arguments import finite_numbers, flag, picked
from ceakit.declare.expressions.lookups import TOLERANCE
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.people import plot_survival
from ceakit.wording import listing, number, percentage

#: The steps in which continuous time is drawn.
_STEPS = 1000


class Survival(Result):
    """A row for each time, in years, and a column for each strategy."""

    def __init__(self, table: pd.DataFrame, followed: np.ndarray, **shown: Any) -> None:
        super().__init__(table, **shown)
        self._followed = followed

    @property
    def standard_errors(self) -> pd.DataFrame:
        """The simulation noise in each share, in the shape of the table."""
        return (self._table * (1 - self._table) / self._followed) ** 0.5


def survival(chosen: Chosen, states: Names, times: Any, death: bool) -> Survival:
    """Nobody is lost before the horizon, so a plain share is the Kaplan-Meier estimate."""
    evaluator, death = chosen.evaluator, flag(death, "death")
    needs_states(evaluator)
    ends, timing = _ends(evaluator, states), evaluator.declaration.timing
    if not (ends or death):
        raise ModelError("With death=False, name the states whose entry ends survival.")
    asked = evaluator.times if times is None else finite_numbers(times, "times")
    if asked.min() < 0 or asked.max() > (timing.horizon or np.inf) + TOLERANCE:
        last = f"the horizon, {number(timing.horizon)}" if timing.horizon else "any later time"
        raise ModelError(f"times is {times!r:.80}. Give years from 0 to {last}.")
    drawn = np.linspace(0, asked.max(), _STEPS + 1) if timing.continuous else evaluator.times
    grid = np.union1d(asked, drawn[drawn <= asked.max()])

    counts = _counts(chosen, ends, death, grid)
    followed = counts.sum(axis=0)
    kept, index = followed > 0, pd.Index(chosen.strategies, name="strategy")
    shares = (followed - counts.cumsum(axis=0))[:-1, kept] / followed[kept]
    curves = pd.DataFrame(shares, pd.Index(grid, name="time"), index[kept])
    notes = [
        f'Under "{name}", {percentage(1 - size / len(chosen))} of people end in a leaf of the '
        "tree, and are left out."
        for name, size in zip(index, followed, strict=True)
        if size < len(chosen)
    ]
    never = f"never yet in {listing(ends, 4).replace(' and ', ' or ')}" if ends else ""
    label = "Share " + " and ".join(filter(None, ["alive" * death, never]))
    draw = partial(
        plot_survival,
        curves.iloc[: int(curves.any(axis=1).sum()) + 1],
        label=label,
        order=Decision.of(evaluator).order,
        steps=not timing.continuous,
        note="People who end in a leaf of the tree are left out." * bool(notes),
    )
    return Survival(curves.loc[asked], followed[kept], title=label, notes=notes, draw=draw)


def _ends(evaluator: Evaluator, states: Names) -> list[str]:
    """The states that are named, by themselves or by their group."""
    if states is None:
        return []
    known, groups = evaluator.declaration.states, evaluator.declaration.state_groups
    names = picked(states, dict.fromkeys([*known, *groups.values()]), "state", "states")
    return [label for label in known if label in names or groups.get(label) in names]


def _counts(chosen: Chosen, ends: list[str], death: bool, grid: np.ndarray) -> np.ndarray:
    """By strategy, those whose survival ends in each step of the grid, and then the rest."""
    declaration = chosen.evaluator.declaration
    splits = declaration.inventory.splits.values()
    has_leaves = any(not own.exits or any(e.then is None for e in own.exits) for own in splits)
    counts = np.zeros((len(grid) + 1, len(chosen.strategies)), dtype=int)
    positions = [*map(chosen.evaluator.strategies.index, chosen.strategies)]
    for first, rows, records in chosen.chunks(log=bool(ends) or has_leaves):
        died = np.nan_to_num(rows[..., len(declaration.outcomes)], nan=np.inf)
        ended = died if death else np.full_like(died, np.inf)
        followed = np.full(died.shape, records is None)
        if records is not None:
            stays = stays_in(records)
            stays = stays.assign(strategy=np.searchsorted(positions, stays["strategy"]))
            followed[stays["person"] - first, stays["strategy"]] = True
            # A stay that was over before time 0 belongs to the run-in.
            own = stays[stays["state"].isin(ends) & ((stays["stop"] > 0) | (stays["start"] >= 0))]
            who = own["person"].to_numpy() - first, own["strategy"].to_numpy()
            np.minimum.at(ended, who, own["start"].to_numpy())
        at = np.searchsorted(grid + TOLERANCE, ended[followed])
        np.add.at(counts, (at, np.nonzero(followed)[1]), 1)
    return counts
