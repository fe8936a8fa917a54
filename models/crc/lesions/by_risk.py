"""People by their true risk, for screening that is tailored to an estimate of it."""

from __future__ import annotations

from typing import Any

import pandas as pd
from scipy.interpolate import CubicSpline

import ceakit as ck

from ..polygenic_score import BOUNDS
from .course import RISK_INDEX

#: The indices of risk that are simulated. The highest group's mean is below the last.
SIMULATED = (0, 1, 2.5, 5, 8)
# By fingerprint. A study needs the same long run to build its model and to give its answer.
_last_run: dict[str, pd.DataFrame] = {}


def outcomes(model: ck.Model, risks: pd.Series) -> pd.DataFrame:
    """A model's totals with its parameter `true_risk` at each of these risks.

    They are read from a cubic spline through the totals at `SIMULATED`.
    """
    if model.fingerprint not in _last_run:
        _last_run.clear()
        _last_run[model.fingerprint] = model.evaluate({"true_risk": SIMULATED})
    totals = _last_run[model.fingerprint]
    return pd.DataFrame(CubicSpline(SIMULATED, totals)(risks), risks.index, totals.columns)


def assigned(together: pd.DataFrame, settings: dict[str, dict[str, float]]) -> dict[str, Any]:
    """The settings of a programme that gives each person a schedule by their estimated risk.

    Args:
        together: The share of people on each schedule (rows) and in each true group (columns).
        settings: The settings of each schedule.
    """
    by_group = (together / together.sum()).set_axis(BOUNDS[:-1], axis=1)
    chances = {
        str(label): ck.Table(row, name="on_schedule", extend="hold")(RISK_INDEX)
        for label, row in by_group.iterrows()
    }
    schedule = ck.Trait("schedule", chances)
    names = next(iter(settings.values()))
    return {name: schedule.map({s: settings[s][name] for s in chances}) for name in names}
