"""What simulation noise means for an analysis that moves parameters and keeps the same people."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ceakit.analysis.decision import IMPOSSIBLE, Decision, Measure
from ceakit.analysis.people.variation import Variation
from ceakit.analysis.sensitivity.crossings import Change
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.wording import number


def errors(evaluator: Evaluator, measure: Measure) -> np.ndarray:
    """The standard error of the measure at the base values, by strategy. A cohort's is 0."""
    if not evaluator.declaration.people:
        return np.zeros(len(evaluator.strategies))
    variation, against = Variation(measure.decision, evaluator.spread()), measure.comparator
    if measure.is_icer and against is not None:
        totals = variation.totals
        return variation.icer_errors(against, measure(totals), measure.increments(totals)[1])
    if measure.outcome == "net_benefit":
        return variation.error(variation.of_benefit(against))
    return variation.error(variation.sd(measure.outcome, against))


def same_people(
    evaluator: Evaluator, measure: Measure | None = None, strategy: int | None = None
) -> list[str]:
    """For individuals, a note on the noise of one strategy's result, or of the least precise."""
    if not (people := evaluator.declaration.people):
        return []
    note = f"Every run simulates the same {people:,} people."
    if measure is not None:
        found = errors(evaluator, measure)
        error = np.fmax.reduce(found) if strategy is None else found[strategy]
        most = "up to " * (strategy is None and len(found) > 2)
        if np.isfinite(error):
            note += (
                f" At the base values the result has a standard error of {most}{number(error, 3)}."
            )
    return [note]


def crossing_error(
    evaluator: Evaluator,
    decision: Decision,
    name: str,
    at: float,
    across: tuple[float, float],
    pair: tuple[int, int],
) -> float:
    """The standard error of the value at which two strategies tie: their lead's, over its slope."""
    if IMPOSSIBLE in pair:
        return np.nan
    values = np.array([across[0], at, across[1]])
    benefit = decision.net_benefit(evaluator.evaluate({name: values}, invalid="nan"))
    leads = benefit[:, pair[0]] - benefit[:, pair[1]]
    values, leads = values[~np.isnan(leads)], leads[~np.isnan(leads)]
    if len(leads) < 2 or leads[0] == leads[-1]:
        return np.nan
    slope = (leads[-1] - leads[0]) / (values[-1] - values[0])
    return _lead(evaluator, decision, name, at, pair)[1] / abs(slope)


def without_flicker(
    evaluator: Evaluator, decision: Decision, names: Sequence[str], changes: Sequence[Change]
) -> tuple[list[Change], list[str]]:
    """The changes, less each stretch that a strategy wins by under two standard errors.

    Such a stretch lies between two of one other strategy. The parameters that had any come second.
    """
    kept: list[Change] = []
    flickered: dict[str, None] = {}
    for change in changes:
        last, pair = kept[-1] if kept else None, (change.below, change.above)
        kept.append(change)
        if last is None or (last.grid, last.below) != (change.grid, change.above):
            continue
        name, middle = names[change.grid], (last.value + change.value) / 2
        if IMPOSSIBLE not in pair:
            lead, error = _lead(evaluator, decision, name, middle, pair)
            if abs(lead) < 2 * error:
                del kept[-2:]
                flickered[name] = None
    return kept, list(flickered)


def _lead(
    evaluator: Evaluator, decision: Decision, name: str, value: float, pair: tuple[int, int]
) -> tuple[float, float]:
    """One strategy's net benefit over another's, and its standard error; NaN if invalid."""
    try:
        variation = Variation(decision, evaluator.spread({name: value}))
    except ModelError:
        return np.nan, np.nan
    benefit = decision.net_benefit(variation.totals)
    error = variation.error(variation.of_benefit(pair[1])[pair[0]])
    return float(benefit[pair[0]] - benefit[pair[1]]), float(error)
