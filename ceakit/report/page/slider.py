"""The numbers behind the report's threshold slider. The page looks them up; it decides nothing."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ceakit.analysis.decision import Decision
from ceakit.report.contents import Contents
from ceakit.report.outline.naming import Naming
from ceakit.wording import money

_STEPS = 100
_WITHOUT_ICERS = 100_000.0


def why_none(contents: Contents) -> str:
    """Why a model whose decision depends on the threshold has no slider, or else nothing."""
    goal = contents.evaluator.objective
    if not goal.has_costs or len(contents.evaluator.strategies) < 2 or goal.holds is None:
        return ""
    return (
        "This page has no slider for the threshold. The model has later decisions, whose choices "
        "depend on the threshold, so another one may change the costs and effects themselves."
    )


def slider(contents: Contents) -> dict[str, Any] | None:
    """Plain data for each position of the slider, or None where a threshold changes nothing."""
    evaluator, psa = contents.evaluator, contents.psa
    goal = evaluator.objective
    if not goal.has_costs or len(evaluator.strategies) < 2 or why_none(contents):
        return None
    icers = contents.base.icers()["icer"].dropna().to_numpy()
    step, count = scale(goal.wtp, icers)
    grid = step * np.arange(count + 1)
    start = count // 2 if goal.wtp is None else round(goal.wtp / step)
    if goal.wtp is not None:
        grid[start] = goal.wtp
    decisions = [Decision.of(evaluator, float(wtp)) for wtp in grid]

    def lines(totals: np.ndarray) -> dict[str, list[Any]]:
        return {
            "cost": decisions[0].outcome(totals, "cost").tolist(),
            "gain": decisions[0].gain(totals).tolist(),
            "preferred": [int(decision.preferred(totals)) for decision in decisions],
        }

    data = {
        "strategies": list(evaluator.strategies),
        "comparator": decisions[0].comparator(),
        "money": money(1, goal.currency).split("1", 1),
        "unit": Naming(evaluator).labelled(goal.effect_unit),
        "step": step,
        "start": start,
        "wtp": grid.tolist(),
        "base": lines(contents.base.totals.to_numpy()),
        "psa": None,
    }
    if psa is not None:
        shares = psa.ceac(grid).table.to_numpy().round(7).tolist()
        data["psa"] = lines(psa.means.to_numpy()) | {"shares": shares, "draws": len(psa)}
    return data


def scale(wtp: float | None, icers: np.ndarray) -> tuple[float, int]:
    """A round step that lands on the model's threshold, and the number of steps.

    The slider reaches twice the threshold, or up to five times to take in an ICER.

    >>> scale(30_000, np.array([]))
    (500.0, 120)
    """
    if wtp:
        top = max(2 * wtp, 1.1 * icers[icers <= 5 * wtp].max(initial=0))
    else:
        top = 2 * float(np.median(icers)) if (icers > 0).any() else _WITHOUT_ICERS
        top = top or 2 * float(icers.max())
    unit = 10.0 ** math.floor(math.log10(top / _STEPS))
    steps = [k * unit for k in (5, 2, 1, 0.5) if k * unit <= top / _STEPS]
    if wtp:
        steps = [step for step in steps if math.isclose(wtp / step, round(wtp / step))]
        steps.append(wtp / _STEPS)
    return steps[0], math.ceil(top / steps[0] - 1e-9)
