"""People with a family history, whose earlier colonoscopies were all clear."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ceakit as ck

from ..risk import VARIANCE
from . import course

_TO_COUNT_FINDINGS = 50_000


def people(
    p: ck.Parameters,
    age: int,
    relative_risk: float,
    clear_at: Sequence[float] = (),
    found: float = 0,
) -> Any:
    """People of an age with this relative risk of cancer for life.

    Their index of risk is a gamma. Its mean is a fitted power of the relative risk, close to 1, and
    its standard deviation is raised by a fitted power of that mean.

    Clear colonoscopies at the ages `clear_at` are so rare at high risk that drawing people until
    one has them would take too long. Lesions arise independently, so the same people result from
    taking away whatever would have been found and lowering the index by Bayes' rule. For that,
    `found` is the result of `findings`.
    """
    mean = (relative_risk * p.risk_ratio) ** p.family_onset_us
    variance = VARIANCE * mean ** (2 * p.family_spread_us)
    risk = ck.Trait("risk index", ck.Gamma, shape=mean**2 / variance, rate=mean / variance + found)
    return course.people(p, "us", age, risk=risk, examined_at=clear_at)


def findings(model: ck.Model, p: ck.Parameters, age: int, clear_at: Sequence[float]) -> float:
    """The mean number of lesions that colonoscopies at these ages find, at an index of 1."""
    if not clear_at:
        return 0
    average = course.people(p, "us", age, risk=1, examined_at=clear_at, census=True)
    moment = {"start_age": age, "horizon": 1e-3, "people": _TO_COUNT_FINDINGS}
    totals = (
        model.replace(strategies={"average": average}, outcomes=None, **moment).run().totals.iloc[0]
    )
    return float(totals["found_earlier"] / totals["undiagnosed"])
