"""The values of a parameter at which the preferred strategy changes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ceakit.analysis.decision import IMPOSSIBLE, Decision
from ceakit.analysis.result import Result
from ceakit.analysis.sensitivity import simulated, sweeps
from ceakit.analysis.sensitivity.crossings import (
    POINTS,
    Batch,
    Standing,
    bisect_changes,
    find_changes,
    scanned,
)
from ceakit.arguments import Usual, count, sized
from ceakit.engine.evaluator import Evaluator
from ceakit.plots.sensitivity.thresholds import plot_thresholds
from ceakit.wording import listing, number

_MOST_EXPLAINED = 3
_POINTS = Usual(POINTS, simulated=11)


def thresholds(
    evaluator: Evaluator,
    parameters: sweeps.Selection = None,
    *,
    wtp: float | None = None,
    points: int = _POINTS,
) -> Result:
    """The values of each parameter at which the preferred strategy changes, among all strategies.

    Args:
        parameters: The names of those to search, or a dict of ranges of your own. By default all
            that have a range are searched.
        wtp: The threshold, in money per unit of effect; by default the model's.
        points: The number of values at which each range is scanned, before each change is refined.
            By default it is 101, or 11 for individuals.

    Returns:
        A row for each change, with its `value` in the parameter's unit, and the strategies
        `preferred_below` and `preferred_above` it. For individuals, `se` is the standard error that
        simulation noise gives the value.

    >>> import ceakit as ck
    >>> p = ck.Parameters(price=ck.Uniform(100, 500), gain=ck.Uniform(0.2, 0.6))
    >>> model = ck.Model({"old": ck.Leaf(), "new": ck.Leaf(cost=p.price, qaly=p.gain)}, wtp=1000)
    >>> model.thresholds("price").table["value"].round(6).tolist()
    [400.0]
    """
    decision = Decision.of(evaluator, wtp)
    title = f"Thresholds {decision.criterion}"
    ranges, notes = sweeps.ranges(evaluator, parameters)
    points = count(sized(points, evaluator.declaration.people), "points", 2, sweeps.MOST_POINTS)
    names = list(ranges)
    declared = [evaluator.parameters[name] for name in names]
    grids = [
        scanned(low, high, parameter.value, points)
        for parameter, (low, high) in zip(declared, ranges.values(), strict=True)
    ]
    evaluator.evaluate()  # A model that is invalid at its base values is an error, not a mask.

    def judge(batch: Batch) -> Iterator[Standing]:
        swept = sweeps.sweep(evaluator, [(names[grid], values) for grid, values in batch])
        for totals in np.split(swept, np.cumsum([len(values) for _, values in batch])[:-1]):
            benefit = decision.net_benefit(totals)
            gaps = benefit.max(axis=1, keepdims=True) - benefit
            yield decision.preferred(totals), np.where(decision.best(totals), 0.0, gaps)

    people = evaluator.declaration.people
    scan, changes = (bisect_changes if people else find_changes)(judge, grids)
    if people:
        changes, flickered = simulated.without_flicker(evaluator, decision, names, changes)
        notes += simulated.same_people(evaluator)
        notes += [
            f"Along {listing(flickered)} the lead also changes hands and back by less than two "
            "standard errors, which is not shown. Simulate more people to settle it."
        ] * bool(flickered)
    real = [change for change in changes if IMPOSSIBLE not in (change.below, change.above)]
    table = pd.DataFrame(
        {
            "base": np.array([declared[change.grid].value for change in real], dtype=float),
            "value": np.array([change.value for change in real], dtype=float),
            "preferred_below": [decision.strategies[change.below] for change in real],
            "preferred_above": [decision.strategies[change.above] for change in real],
        },
        index=pd.Index([names[change.grid] for change in real], name="parameter"),
    )

    if people:
        errors = []
        for grid, at, *pair in real:
            low, high = ranges[names[grid]]
            across = max(at - (high - low) / 5, low), min(at + (high - low) / 5, high)
            place = names[grid], at, across, (pair[0], pair[1])
            errors.append(simulated.crossing_error(evaluator, decision, *place))
        table.insert(2, "se", np.array(errors, dtype=float))
    spans = []
    for k, parameter in enumerate(declared):
        own = [change for change in changes if change.grid == k]
        edges = [grids[k][0], *(change.value for change in own), grids[k][-1]]
        winners = decision.names(np.array([scan[k][0], *(change.above for change in own)]))
        spans += [
            (parameter.name, sweeps.axis_label(parameter), parameter.value, start, end, winner)
            for start, end, winner in zip(edges[:-1], edges[1:], winners, strict=True)
        ]
    bands = pd.DataFrame(spans, columns=["parameter", "label", "base", "start", "end", "strategy"])

    valid = bands[bands["strategy"].notna()].groupby("parameter", sort=False)["strategy"]
    steady = valid.first()[valid.nunique() == 1]
    notes[:0] = [
        f'No threshold within the range of {listing(group.index, 40)}: "{winner}" stays preferred.'
        for winner, group in steady.groupby(steady, sort=False)
    ]
    invalid = bands[bands["strategy"].isna()]
    notes += [
        f'The model is invalid for "{row.parameter}" from {number(row.start)} to {number(row.end)}.'
        for row in invalid.itertuples()
    ]
    notes += [
        sweeps.why_invalid(evaluator, {row.parameter: (row.start + row.end) / 2})
        for row in invalid.head(_MOST_EXPLAINED).itertuples()
    ]
    notes += sweeps.linked_notes(evaluator, names)
    heading = f"Preferred strategy {decision.criterion}"
    draw = partial(plot_thresholds, bands, strategies=decision.order, title=heading)
    return Result(table, title=title, notes=notes, draw=draw)
