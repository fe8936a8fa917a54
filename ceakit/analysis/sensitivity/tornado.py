"""The tornado: every parameter at both ends of its range, one at a time."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ceakit.analysis.decision import Decision, Measure, mean_error
from ceakit.analysis.sensitivity import simulated, sweeps
from ceakit.analysis.sensitivity.common_draws import CommonDraws, common_draws
from ceakit.analysis.sensitivity.group_bars import group_bars
from ceakit.analysis.sensitivity.response import Groups
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.sensitivity.tornado import plot_tornado
from ceakit.wording import listing

_MOST_EXPLAINED = 3
_INVALID, _QUADRANT, _ONE_SIDE = "invalid", "changes quadrant", "both ends on one side"
_CORRELATED = "correlated"


class Tornado(sweeps.Ranking):
    """A row for each parameter, the widest swing first.

    `low`, `base` and `high` are the parameter's values, and `result_low`, `result_base` and
    `result_high` the measure at each. `swing` is the distance that the three span.
    `preferred_low` and `preferred_high` are chosen among all strategies. `flag` marks rows
    that need care, and the notes say why. A group's row has results but no values.

    With draws, `se_low`, `se_base`, `se_high` and `se_swing` are Monte Carlo standard errors.
    `fingerprint` is that of the model.
    """

    fingerprint: str | None = None

    def shown(self) -> pd.DataFrame:
        flags = ["flag"] if (self._table["flag"] != "").any() else []
        errors = [name for name in ("se_low", "se_high") if name in self._table]
        results = ["result_low", "result_base", "result_high"]
        return self._table[["low", "high", *results, *errors, *flags]]


def tornado(
    evaluator: Evaluator,
    outcome: str = "net_benefit",
    *,
    parameters: sweeps.Selection = None,
    groups: Groups | Literal["correlated"] = None,
    strategy: str | None = None,
    comparator: str | None = None,
    incremental: bool = True,
    wtp: float | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Tornado:
    """One-way analysis of many parameters (Briggs et al., Value Health 2012;15:835-842).

    Args:
        outcome: "net_benefit", "icer" or any of the model's outcomes.
        parameters: The names of those to vary, or a dict of ranges of your own. By default all that
            have a range are varied.
        groups: Parameters to show as one bar, as in `{"Survival": ["shape", "scale"]}`, or
            "correlated" for each set that is drawn together. Such a bar spans the central 95% of
            the results when its parameters are drawn jointly and all others stay at base.
        strategy: The strategy under study; by default the best in the base case but for the
            comparator.
        comparator: The strategy that increments are measured from; by default the model's.
        incremental: False gives the strategy's own result, without subtracting the comparator's.
        wtp: The threshold, in money per unit of effect; by default the model's.
        draws: Makes each end the mean of a PSA of the other parameters, with this many draws. The
            centre is then the PSA of all of them. It cannot be used with `groups`.
        seed: Decides those draws, which are the same at each end; by default 0.

    Returns:
        A row for each parameter, the widest `swing` first, with its `low` and `high` values and the
        outcome at each, `result_low` and `result_high`. The figure is the tornado diagram.

    >>> import ceakit as ck
    >>> p = ck.Parameters(price=ck.Uniform(100, 500), gain=ck.Uniform(0.2, 0.6))
    >>> model = ck.Model({"old": ck.Leaf(), "new": ck.Leaf(cost=p.price, qaly=p.gain)}, wtp=1000)
    >>> model.tornado(parameters={"price": (0, 900)}).table["swing"].round().to_dict()
    {'price': 900.0}
    """
    decision = Decision.of(evaluator, wtp)
    ranges, notes = sweeps.ranges(evaluator, parameters)
    common = common_draws(evaluator, draws, seed)
    if common is not None and groups is not None:
        raise ModelError(
            "A group's bar has no two values to hold fixed, so it cannot be run on draws. Leave "
            "out the groups or the draws."
        )
    centres = evaluator.evaluate() if common is None else common.totals({})
    base = centres.mean(axis=0)
    chosen, against = decision.pair(base, strategy, comparator, incremental)
    measure = Measure(decision, outcome, against)
    centre = measure(base)[chosen]

    bars, explained = group_bars(evaluator, parameters, groups, measure, chosen)
    grouped = {name for bar in bars for name in bar.factor.members}
    ranges = {name: ends for name, ends in ranges.items() if name not in grouped}
    for name in ranges.keys() & {bar.factor.name for bar in bars}:
        raise ModelError(f'The group "{name}" has the name of a parameter. Rename it.')
    moves = [(name, np.array(ends)) for name, ends in ranges.items()]
    errors: dict[str, np.ndarray] = {}
    if common is not None:
        totals, errors = _on_draws(common, moves, centres, measure, chosen)
        remarks = [common.note, *common.remarks]
    else:
        totals, remarks = sweeps.sweep_and_notes(evaluator, moves) if moves else (np.empty(0), [])
        remarks += simulated.same_people(evaluator, measure, chosen)
    totals = np.concatenate([totals.reshape(-1, 2, *base.shape), *(bar.ends[None] for bar in bars)])
    notes += remarks + explained
    results = measure(totals)[..., chosen]
    spanned = np.column_stack([results, np.full(len(results), centre)])
    declared = [evaluator.parameters[name] for name in ranges]
    blank = [np.nan] * len(bars)
    table = pd.DataFrame(
        {
            "label": [p.label or p.name for p in declared] + [bar.factor.label for bar in bars],
            "low": [low for low, _ in ranges.values()] + blank,
            "base": [parameter.value for parameter in declared] + blank,
            "high": [high for _, high in ranges.values()] + blank,
            "result_low": results[:, 0],
            "result_base": centre,
            "result_high": results[:, 1],
            "swing": np.fmax.reduce(spanned, axis=1) - np.fmin.reduce(spanned, axis=1),
            **errors,
        },
        index=pd.Index([*ranges, *(bar.factor.name for bar in bars)], name="parameter"),
    )
    switching: list[str] = []
    if decision.can_choose and len(decision.strategies) > 1:
        winners = decision.preferred(totals)
        table["preferred_low"], table["preferred_high"] = decision.names(winners).T
        changed = ((winners != decision.preferred(base)) & (winners >= 0)).any(axis=1)
        if switching := list(table.index[changed]):
            notes.append(f"Another strategy is preferred at an end of {listing(switching)}.")

    invalid = np.asarray(np.isnan(totals).any(axis=(2, 3)))
    # An end that is within simulation noise of the base case lies on neither side of it.
    noise = np.nan_to_num(2 * simulated.errors(evaluator, measure)[chosen]) if common is None else 0
    shifts = np.where(np.isclose(results, centre, rtol=1e-9, atol=noise), 0, results - centre)
    flags: dict[str, Any] = {_INVALID: invalid.any(axis=1), _ONE_SIDE: shifts.prod(axis=1) > 0}
    if measure.is_icer:
        home = measure.quadrants(base)[chosen]
        quadrants = measure.quadrants(totals)[..., chosen]
        table["quadrant_low"], table["quadrant_high"] = quadrants.T
        flags[_QUADRANT] = ((quadrants != home) & ~invalid).any(axis=1)
        flags[_QUADRANT][len(moves) :] |= np.array([bar.strays for bar in bars], dtype=bool)
        if home != "costlier and better":
            notes.append(
                f'In the base case "{decision.strategies[chosen]}" is {home}, so a lower ICER '
                "need not mean better value. Net benefit is the safer measure."
            )
    apart = [name for names in sweeps.linked(evaluator, ranges).values() for name in names]
    marks = flags | {_CORRELATED: table.index.isin(apart)}
    table["flag"] = [
        "; ".join(flag for flag, rows in marks.items() if rows[row]) for row in range(len(table))
    ]
    notes += [
        _NOTES[flag].format(listing(table.index[rows], 40))
        for flag, rows in flags.items()
        if rows.any()
    ]
    notes += [
        sweeps.why_invalid(evaluator, {moves[row][0]: moves[row][1][end]}, common)
        for row, end in np.argwhere(invalid[: len(moves)])[:_MOST_EXPLAINED]
    ]
    notes += sweeps.linked_notes(evaluator, ranges)
    table = table.sort_values("swing", ascending=False, kind="stable")
    title, label = measure.title(chosen), measure.label
    draw = partial(
        plot_tornado,
        table,
        title=title,
        label=label,
        reference=measure.break_even,
        preferred=decision.strategies[int(decision.preferred(base))] if switching else None,
    )
    result = Tornado(table, title=f"{label}: {title}", notes=notes, draw=draw)
    result.fingerprint = evaluator.fingerprint
    return result


def usual_outcome(evaluator: Evaluator) -> str | None:
    """What a tornado follows when nobody has chosen, or None if no parameter has a range."""
    if not any(sweeps.declared_range(evaluator.parameters[name]) for name in evaluator.parameters):
        return None
    if Decision.of(evaluator).can_choose:
        return "net_benefit"
    return "icer" if len(evaluator.strategies) > 1 else evaluator.objective.effect


def _on_draws(
    common: CommonDraws,
    moves: list[tuple[str, np.ndarray]],
    centres: np.ndarray,
    measure: Measure,
    strategy: int,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The mean totals at both ends of each move, and the columns of errors."""
    means, errors, centre = [], [], measure.of_means(centres)
    for name, ends in moves:
        runs = [common.totals({name: end}, "nan") for end in ends]
        means.append([run.mean(axis=0) for run in runs])
        three = [measure.of_means(runs[0]), centre, measure.of_means(runs[1])]
        results = np.array([value[strategy] for value, _ in three])
        parts = [draws[:, strategy] for _, draws in three]
        # The swing is a difference on the same draws, so most of the noise cancels in it.
        order = np.argsort(results)[: max(np.count_nonzero(~np.isnan(results)), 1)]
        errors.append(mean_error(np.column_stack([*parts, parts[order[-1]] - parts[order[0]]])))
    names = ("se_low", "se_base", "se_high", "se_swing")
    return np.array(means), dict(zip(names, np.array(errors).T, strict=True))


_NOTES = {
    _INVALID: "The model is invalid at an end of {}, so that end has no result.",
    _ONE_SIDE: "Both ends of {} lie on one side of the base case. Either the result turns within "
    "the range, which one_way() shows, or the base value is outside it.",
    _QUADRANT: "The comparison changes quadrant at an end of {}. ICERs in different quadrants "
    "cannot be compared: use net benefit.",
}
