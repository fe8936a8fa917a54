"""The engine's records of lives, as a log of events and as stays in states."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.people.rows import FEWER, Chosen
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.memory import must_fit
from ceakit.errors import ModelError, unknown

START, HORIZON = "start", "horizon"
_LIFE = ["person", "strategy"]
_OWNER = [*_LIFE, "part", "number"]
#: A cell of a table, with the copy that joining its pieces takes, in bytes.
_A_CELL = 32


def events(chosen: Chosen) -> pd.DataFrame:
    """A row for each thing that happened to a person or to one of their parts."""
    table = _gathered(chosen, _events, "The log")
    return table if parts_of(chosen.evaluator) else table.drop(columns=["part", "number"])


def stays(chosen: Chosen, part: str | None) -> pd.DataFrame:
    """A row for each stay in a living state, of the people or of one kind of part."""
    needs_states(chosen.evaluator)
    states, parts = chosen.evaluator.declaration.states, parts_of(chosen.evaluator)
    if part is not None:
        if not isinstance(part, str) or part not in parts:
            raise unknown("kind of part", part, parts)
        states = parts[part]
    dead = [label for label, state in states.items() if state.dead]

    def living(records: pd.DataFrame) -> pd.DataFrame:
        found = stays_in(records, part or "")
        return found[~found["state"].isin(dead)]

    return _gathered(chosen, living, "The stays").drop(columns=[] if part else "number")


def parts_of(evaluator: Evaluator) -> dict[str, dict[str, Any]]:
    """The states of each kind of part, by label."""
    models = evaluator.declaration.inventory.markovs
    courses = (part for model in models for part in getattr(model, "parts", ()))
    return {part.name: {state.label: state for state in part.states} for part in courses}


def needs_states(evaluator: Evaluator) -> None:
    """Refuse a model in which no time passes."""
    if not evaluator.declaration.inventory.has_cohorts:
        raise ModelError(
            "Every branch of this model ends in a ck.Leaf, so nobody is followed over time. Use "
            "events() for the branches that people take."
        )


def _gathered(
    chosen: Chosen, read: Callable[[pd.DataFrame], pd.DataFrame], what: str
) -> pd.DataFrame:
    """The rows of all the people. The first few thousand tell whether they will fit."""
    pieces, people, cells, judged = [], 0, 0, False
    for _, rows, records in chosen.chunks(log=True):
        pieces.append(read(records))
        people, cells = people + len(rows), cells + pieces[-1].size
        if not judged and cells > 10_000:
            judged, size = True, _A_CELL * cells * len(chosen) / people
            must_fit(size, f"{what} of {len(chosen):,} people", FEWER)
    table = pd.concat([piece for piece in pieces if len(piece)] or pieces[:1], ignore_index=True)
    table["strategy"] = np.array(chosen.evaluator.strategies, dtype=object)[table["strategy"]]
    return table


def _events(records: pd.DataFrame) -> pd.DataFrame:
    """The branches and the state of one happening make one row, for each owner that it touched."""
    row = records.groupby([*_OWNER, "happening"], sort=False).ngroup().to_numpy()
    table = records[[*_LIFE, "time", "part", "number"]].iloc[np.unique(row, return_index=True)[1]]
    table = table.reset_index(drop=True)
    labels, is_state = records["label"].to_numpy(object), (records["kind"] == "state").to_numpy()
    path, entered = np.full((2, len(table)), None)
    entered[row[is_state]] = labels[is_state]
    row, labels = row[~is_state], labels[~is_state]
    depth = pd.Series(row).groupby(row).cumcount().to_numpy()
    for level in range(depth.max(initial=-1) + 1):
        at, own = row[depth == level], labels[depth == level]
        path[at] = path[at] + " > " + own if level else own

    owner = table.groupby(_OWNER, sort=False).ngroup()
    codes, names = pd.factorize(entered)
    after = pd.Series(np.where(codes < 0, np.nan, codes)).groupby(owner).ffill()
    before = after.groupby(owner).shift()
    # A part that is removed is in no state afterwards.
    removed = (records["kind"] == "end").to_numpy() & (records["number"] > 0).to_numpy()
    after[row[removed[~is_state]]] = np.nan
    named = np.array([*names, np.nan], dtype=object)
    table["event"] = np.where(pd.isna(path), np.where(before.isna(), START, entered), path)
    for column, states in (("from_state", before), ("to_state", after)):
        table[column] = named[states.fillna(-1).to_numpy(int)]
    return table


def stays_in(records: pd.DataFrame, part: str = "") -> pd.DataFrame:
    """Every state entered, dead or alive, until the next or else the end of what is known."""
    last = records.groupby(_LIFE, sort=False)["time"].transform("last")
    is_state = records["kind"] == "state"
    own = records[(records["part"] == part) & (is_state | (records["kind"] == "end"))]
    own = own.sort_values([*_LIFE, "number"], kind="stable")
    following = own[["time", "label", "kind"]].groupby([own[key] for key in _OWNER]).shift(-1)
    ended, stop = following["kind"] == "state", following["time"].fillna(last)
    table = own[[*_LIFE, "number"]].assign(
        state=own["label"],
        start=own["time"],
        stop=stop,
        years=stop - own["time"],
        ended=ended.astype(int),
        to_state=following["label"].where(ended),
    )
    return table[own["kind"] == "state"]
