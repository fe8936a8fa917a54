"""One run taken apart: by state, cost category, attribute and time."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial

import pandas as pd

from ceakit.analysis.base_case.bands import bands
from ceakit.analysis.decision import Decision
from ceakit.analysis.result import Result
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.bars import plot_stacks
from ceakit.plots.lines import plot_lines, plot_trace
from ceakit.structure.rolled_tree import TREE
from ceakit.structure.state_groups import GROUP, states_of
from ceakit.wording import number, with_unit


def by_category(evaluator: Evaluator, values: Mapping[str, float], discounted: bool) -> Result:
    """Cost, with a row for each category."""
    table = _split(evaluator, values, "category", "cost", discounted)
    label = _label(evaluator, "cost", discounted)
    # In the order of the alphabet, which a saved PSA also knows.
    order = sorted({*evaluator.declaration.categories, *table.index})
    draw = partial(plot_stacks, table, label=label, order=order)
    return Result(table, title=f"{label}, by category", draw=draw)


def by_state(
    evaluator: Evaluator,
    values: Mapping[str, float],
    outcome: str,
    discounted: bool,
    by: str | None = None,
) -> Result:
    """One outcome by state, whose figure shows any groups, or else summed ``by`` an attribute."""
    parts = bands(evaluator, by)
    table = _split(evaluator, values, "state", outcome, discounted)
    summed = parts.summed(table).rename_axis(by or "state")
    label = _label(evaluator, outcome, discounted)
    draw = partial(plot_stacks, summed, label=label, order=parts.living, dead=parts.dead)
    title = f"{label}, by {'group of states' if by == GROUP else by or 'state'}"
    return Result(table if by is None else summed, title=title, draw=draw)


def _split(
    evaluator: Evaluator, values: Mapping[str, float], key: str, outcome: str, discounted: bool
) -> pd.DataFrame:
    """One outcome of the engine's breakdown, by "state" or "category"."""
    long = evaluator.breakdown(values, discounted=discounted, by=(key,), outcome=outcome)
    long = long[long["outcome"] == outcome]
    sums = long.groupby([key, "strategy"], sort=False, observed=True)["value"].sum()
    states = states_of(evaluator.declaration.inventory) if key == "state" else ()
    return sums.unstack(fill_value=0.0).reindex(
        index=pd.Index(list(dict.fromkeys([*states, *long[key].unique()])), name=key),
        columns=pd.Index(evaluator.strategies, name="strategy"),
        fill_value=0.0,
    )


def by_cycle(
    evaluator: Evaluator, values: Mapping[str, float], outcome: str, discounted: bool
) -> Result:
    """An outcome by the cycle in which it accrues. The figure shows the running total."""
    accrued = evaluator.by_cycle(values, discounted=discounted)[0]
    table = pd.DataFrame(
        accrued[:, evaluator.outcomes.index(outcome)].T,
        index=pd.Index(evaluator.times, name="time"),
        columns=pd.Index(evaluator.strategies, name="strategy"),
    )
    label, timing = _label(evaluator, outcome, discounted), evaluator.declaration.timing
    running, x_label, step, notes = table.cumsum(), "Start of the cycle (years)", "cycle", []
    if timing.continuous:
        # What has accrued by each time. The last row has the rest, which may be paid just then.
        running = pd.concat([running.shift(fill_value=0.0), running.iloc[-1:]])
        running = running.iloc[: len(table) + bool(timing.horizon)]
        x_label, step = "Time (years)", "period" if timing.cycles else "year"
        if not timing.horizon and table.iloc[-1].any():
            notes = [f"The last row has all that accrues after {number(table.index[-1])} years."]
    draw = partial(
        plot_lines,
        running,
        order=Decision.of(evaluator).order,
        x_label=x_label,
        y_label=label,
        title="Running total",
    )
    return Result(table, title=f"{label}, by {step}", notes=notes, draw=draw)


def trace(
    evaluator: Evaluator, values: Mapping[str, float], strategy: str, by: str | None
) -> Result:
    """The cohort trace of one strategy. Its figure shows any groups, unless ``by`` is given."""
    parts = bands(evaluator, by)
    table = evaluator.trace(strategy, values)
    if list(table.columns) == [TREE]:
        raise ModelError(
            f'Strategy "{strategy}" has no trace: every branch ends in a ck.Leaf. '
            "Name a strategy that starts a model of states, such as a Markov model."
        )
    outside = table[TREE].iloc[0] if TREE in table else 0
    people = evaluator.declaration.people
    who = "people end" if people else "the cohort ends"
    left_out = f"{number(100 * outside, 3)}% of {who} in a leaf of the tree, in no state."
    notes = [left_out] if outside > 1e-9 else []

    summed = parts.summed(table.T).T.rename_axis(index="time", columns=by or "state")
    open_ended = not evaluator.declaration.timing.horizon
    draw = partial(
        plot_trace,
        _until_all_are_dead(summed, parts.dead) if open_ended else summed,
        y_label="Share of people" if people else "Share of the cohort",
        living=parts.living,
        dead=parts.dead,
        title=strategy,
        key=by if parts.of and by != GROUP else None,
        note=" ".join(notes),
    )
    title = f"{'Share of people in each state' if people else 'Cohort trace'}: {strategy}"
    return Result(table if by is None else summed, title=title, notes=notes, draw=draw)


def _until_all_are_dead(table: pd.DataFrame, dead: list[Hashable]) -> pd.DataFrame:
    alive = table.drop(columns=[*dead, TREE], errors="ignore").any(axis=1)
    return table.iloc[: max(int(alive.sum()), 1) + 1]


def _label(evaluator: Evaluator, outcome: str, discounted: bool) -> str:
    goal = evaluator.objective
    name = goal.label(outcome) + ("" if discounted else ", undiscounted")
    return with_unit(name, goal.currency if outcome == "cost" else "")
