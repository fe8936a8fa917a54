"""Colonoscopy and stool tests: what they find, cost and risk, and when they are done."""

from __future__ import annotations

from typing import Any

import numpy as np

import ceakit as ck

from .adenomas import CLEAR, HIGH_RISK, LOW_RISK
from .inputs import DESIGN, SHARED

# The blanks that each strategy fills in. Screening by colonoscopy is a free first test that is
# always positive, so the defaults describe it.
invited = ck.Setting("invited", default=0)
test_cost = ck.Setting("test_cost", default=0)
specificity = ck.Setting("specificity", default=0)
finds = {
    lesion: ck.Setting(f"finds_{lesion}", default=0)
    for lesion in ("medium", "large", "early_cancer", "late_cancer")
}
surveillance_stop = ck.Setting("surveillance_stop", default=0)
years_to_surveillance = {
    HIGH_RISK: ck.Setting("high_risk_interval", default=DESIGN["high_risk_interval"]),
    LOW_RISK: ck.Setting("low_risk_interval", default=DESIGN["low_risk_interval"]),
    CLEAR: ck.Setting("clear_interval", default=DESIGN["clear_interval"]),
}


def by_colonoscopy(schedule: ck.Schedule, until: float) -> dict:
    """The settings of colonoscopy on a schedule. Surveillance is never less frequent."""
    intervals = ("high_risk_interval", "low_risk_interval", "clear_interval")
    return {
        "invited": schedule.due,
        "surveillance_stop": until,
        **{name: min(schedule.interval or np.inf, DESIGN[name]) for name in intervals},
    }


def by_stool_test(p: ck.Parameters, test: str, schedule: ck.Schedule, until: float) -> dict:
    """The settings of a stool test on a schedule, with colonoscopy after a positive result."""
    return {"invited": schedule.due, "surveillance_stop": until, **stool_test(p, test)}


def stool_test(p: ck.Parameters, test: str) -> dict:
    """The settings of what a stool test costs and finds."""
    return {
        "test_cost": p[f"cost_{test.rstrip('0123456789')}"],
        "specificity": p[f"{test}_specificity"],
        **{f"finds_{lesion}": p[f"{test}_{lesion}"] for lesion in finds},
    }


def positive_with_adenomas(p: ck.Parameters, a: ck.Attributes) -> Any:
    """The first test is positive by chance, or because any one adenoma shows."""
    negative = specificity * (1 - p.medium_share * finds["medium"]) ** a.small
    negative *= (1 - finds["large"]) ** a.large * (1 - finds.get(a.progressive, 0))
    return 1 - negative


def positive_with_cancer(late: bool) -> Any:
    """The same for a cancer, which is `late` in the stage in which it would cause symptoms."""
    return 1 - specificity * (1 - finds["late_cancer" if late else "early_cancer"])


class Colonoscopy:
    """The chance of finding each lesion, and the rewards with and without polypectomy."""

    def __init__(self, p: ck.Parameters) -> None:
        reached = 1 - (1 - p.completion) * p.beyond_reach
        found = {k: reached * p[f"sensitivity_{k}"] for k in ("small", "medium", "large", "cancer")}
        mixed = (1 - p.medium_share) * found["small"] + p.medium_share * found["medium"]
        self.found = found | {"slow small": mixed}

        formulas = ck.read_frame(SHARED / "complications.csv").set_index("complication")
        complications = {
            name: p.complication_ratio
            * (_risk(row.with_polypectomy, row) - _risk(row.without_colonoscopy, row))
            for name, row in formulas.iterrows()
        }

        def rewards(polypectomy: Any) -> dict[str, Any]:
            risks = {name: polypectomy * risk for name, risk in complications.items()}
            cost = {
                "colonoscopy": p.cost_colonoscopy + polypectomy * p.cost_polypectomy,
                "complications": sum(risk * p[f"cost_{name}"] for name, risk in risks.items()),
            }
            if "loss_colonoscopy" not in p:
                return {"cost": cost, "colonoscopies": 1}
            lost = p.loss_colonoscopy + sum(risk * p[f"loss_{n}"] for n, risk in risks.items())
            return {"cost": cost, "colonoscopies": 1, "qaly": -lost}

        false_positive = 1 - p.specificity_colonoscopy
        self.with_finding, self.when_clear = rewards(1), rewards(false_positive)
        self.fatal_with_finding = p.fatal_polypectomy
        self.fatal_when_clear = false_positive * p.fatal_polypectomy


def _risk(intercept: float, row: Any) -> Any:
    return 1 / (np.exp(intercept - row.per_year_of_age * ck.age) + 1)
