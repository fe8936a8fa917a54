"""A few people's lives, side by side under the strategies."""

from __future__ import annotations

import dataclasses
from functools import partial

import numpy as np

from ceakit.analysis.base_case.bands import bands
from ceakit.analysis.decision import Decision
from ceakit.analysis.people import histories
from ceakit.analysis.people.rows import Chosen
from ceakit.analysis.result import Picture
from ceakit.analysis.ties import difference
from ceakit.errors import ModelError
from ceakit.plots.people import plot_lives

_USUAL_STRATEGIES, _MOST_BARS = 4, 200


def usual_strategies(decision: Decision, totals: np.ndarray) -> list[str]:
    """The comparator, and the best of the others."""
    ranked = dict.fromkeys([decision.comparator(), *decision.ranked(totals)])
    return [decision.strategies[k] for k in list(ranked)[:_USUAL_STRATEGIES]]


def lives(chosen: Chosen, differing: bool, usual: bool) -> Picture:
    """The log of the chosen people, or of as many whose health differs, and its figure.

    ``usual`` is whether the strategies are those of ``usual_strategies``, and not the user's.
    """
    evaluator, notes = chosen.evaluator, list[str]()
    histories.needs_states(evaluator)
    if (bars := len(chosen) * len(chosen.strategies)) > _MOST_BARS:
        raise ModelError(
            f"The figure would have {bars:,} lives, and it holds {_MOST_BARS}. Ask for fewer "
            "people or strategies, or use events() for the log alone."
        )
    if differing:
        chosen, notes = _differing(chosen)
    if usual and (shown := len(chosen.strategies)) < (every := len(evaluator.strategies)):
        notes.append(
            f"Of {every:,} strategies, the comparator and the {shown - 1} best others are shown."
        )
    log, stays, parts = histories.events(chosen), histories.stays(chosen, None), bands(evaluator)
    stays["state"] = [parts.of.get(state, state) for state in stays["state"]]
    own = log["part"] == "" if "part" in log else log["person"] >= 0
    dead = [label for label, state in evaluator.declaration.states.items() if state.dead]
    # What changes no state shows only as a mark, and so does the arrival of a part.
    stayed = own & (log["from_state"] == log["to_state"]) & log["to_state"].notna()
    last = ~log.duplicated(["person", "strategy"], keep="last")
    marks = log[(stayed & ~last) | (~own & log["from_state"].isna())]
    if "part" in log:
        marks = marks.assign(event=marks["event"].where(own, marks["part"] + " arises"))
    draw = partial(
        plot_lives,
        stays,
        marks,
        log[own & log["to_state"].isin(dead)],
        people=chosen.numbers.tolist(),
        strategies=chosen.strategies,
        living=parts.living,
        note=" ".join(notes),
    )
    return Picture(log, title="Sample lives", notes=notes, draw=draw)


def _differing(chosen: Chosen) -> tuple[Chosen, list[str]]:
    """The first so many people whose effect is not the same under all these strategies."""
    evaluator, goal = chosen.evaluator, chosen.evaluator.objective
    effect = evaluator.outcomes.index("qaly" if goal.severity_weight else goal.effect)
    everyone = dataclasses.replace(chosen, spans=((0, evaluator.people.people),))
    found: list[int] = []
    for first, rows, _ in everyone.chunks():
        apart = difference(rows[..., effect].max(axis=1), rows[..., effect].min(axis=1))
        found += (first + np.flatnonzero(apart)).tolist()
        if len(found) >= len(chosen):
            break
    label, found = goal.label(goal.effect), found[: len(chosen)]
    label = label.lower() if label[1:].islower() else label
    if not found:
        return chosen, [f"Everyone has the same {label} under these strategies."]
    if found[-1] < len(chosen) == len(found):
        return chosen, []
    said = (
        f"Only people who differ in {label} are shown: {len(found)} of the first {found[-1] + 1:,}."
    )
    return Chosen.of(evaluator, chosen.values, found, chosen.strategies), [said]
