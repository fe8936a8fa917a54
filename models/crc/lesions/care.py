"""Diagnosed cancer: its stage, survival with lead time, and the phases of care."""

from __future__ import annotations

from typing import Any

import numpy as np

import ceakit as ck

from .. import inputs as shared
from ..cancer import NOT_IN_COHORT, in_run_in
from ..care import CANCER_DEATH, OTHER_DEATH
from .inputs import DESIGN, table
from .lesion import STAGES, Lesions, arose_at, is_cancer, is_late, lesion, stage, turned_at

UNDER_CARE = {number: f"diagnosed in {name}" for number, name in STAGES.items()}

#: The stage whose survival the person has. Stage 0 is always cured.
prognosis: Any = ck.Tracker("prognosis")
in_rectum = ck.Tracker("in the rectum")
diagnosed_at: Any = ck.Tracker("age at diagnosis")
survives = ck.Tracker("years from symptoms to cancer death")


class Care:
    """Diagnosis and what follows. `colonoscopy` is the rewards of the one that confirms it."""

    def __init__(self, lesions: Lesions, colonoscopy: dict, census: bool) -> None:
        self.p, self.lesions = lesions.p, lesions
        self.rewards = {"crc_cases": 1, **colonoscopy} | (self._census() if census else {})
        survival = _dutch_survival if lesions.country == "nl" else _us_survival
        ratio = self.p[f"survival_hazard_ratio_{lesions.country}"] * self.p.cancer_hazard_ratio
        self.survival = ck.CumulativeHazard(lambda t: -ratio * np.log(survival(t)))

    def diagnosis(self, by_test: bool) -> ck.Chance:
        """Of several cancers, the most advanced sets the stage and survival.

        One that a test finds in the stage in which it would have caused symptoms has the survival
        of a stage lower, except in stage IV. Survival counts from when symptoms would have come,
        so finding a cancer early adds years of care and no lead-time bias.
        """
        shifted = is_late & (stage < 4) if by_test else 0
        lead_time: Any = -lesion.highest(ck.age - self.lesions.symptoms_at, is_cancer)
        dies_in = ck.where(prognosis > 0, np.maximum(lead_time, 0) + survives, ck.NEVER)
        diagnosed = ck.Chance(
            {state: lesion.highest(stage) == number for number, state in UNDER_CARE.items()},
            **self.rewards,
            do=[
                diagnosed_at.set(ck.age),
                prognosis.set(lesion.highest(stage - shifted)),
                in_rectum.set(_of_the_worst(self.lesions.position < DESIGN["rectum"])),
                survives.draw(self.survival),
                ck.book(CANCER_DEATH, dies_in),
            ],
        )
        return ck.Chance({NOT_IN_COHORT: in_run_in, "diagnosed": ck.Branch(ck.REST, diagnosed)})

    def states(self, ended: list[str]) -> dict[str, ck.State]:
        """A state for each stage at diagnosis. Entering it ends the events that are named."""
        entry = ck.Reward(do=[lesion.remove(), ck.cancel(lesion.name, *ended)])
        return {state: self._under_care(number, entry) for number, state in UNDER_CARE.items()}

    def _under_care(self, number: int, entry: ck.Reward) -> ck.State:
        p = self.p
        phases = ("terminal_crc", "terminal_other", "initial", "continuing")
        cost = _by_phase(*(p[f"cost_{phase}_{number}"] for phase in phases)) * p.care_cost_ratio
        utility = None
        if "loss_terminal" in p:
            first, later = p[f"loss_initial_{number}"], p[f"loss_continuing_{number}"]
            utility = 1 - _by_phase(p.loss_terminal, later, first, later)
        return ck.State(cost={"cancer care": cost}, utility=utility, entry=entry)

    def _census(self) -> dict[str, Any]:
        """What calibration and the trials count of each cancer that is diagnosed."""
        return {f"stage_{number}": lesion.highest(stage) == number for number in STAGES} | {
            "years_adenoma": _of_the_worst(turned_at - arose_at),
            "years_cancer": _of_the_worst(ck.age - turned_at),
            "from_medium": _of_the_worst(self.lesions.path == "cancer from medium"),
            "distal_cases": _of_the_worst(self.lesions.position < DESIGN["sigmoid"]),
        }


def _of_the_worst(value: Any) -> Any:
    return lesion.highest(value, is_cancer, by=stage)


def _by_phase(before_cancer_death: Any, before_other_death: Any, initial: Any, between: Any) -> Any:
    """The last year of life takes precedence over the first year after diagnosis."""
    of_cancer: Any = ck.due(CANCER_DEATH)
    of_other: Any = ck.due(OTHER_DEATH)
    last_year = (np.minimum(of_cancer, of_other) - ck.time < 1) | (
        ck.age > shared.DESIGN["last_age"] - 1
    )
    terminal = ck.where(of_cancer < of_other, before_cancer_death, before_other_death)
    return ck.where(last_year, terminal, ck.where(ck.state_time < 1, initial, between))


def _dutch_survival(years: Any) -> Any:
    """A cure model by stage, site and age. From 75 the share not cured rises to 1 at 100."""
    not_cured = table("not_cured_nl", "stage", "site").rename(columns=lambda c: int(c[4:]))
    row = 2 * (np.maximum(prognosis, 1) - 1) + (1 - in_rectum)
    by_age = ck.Table(dict(enumerate(not_cured.to_dict("records"))), extend="hold")
    old, last = not_cured.columns[-1], shared.DESIGN["last_age"]
    cured = (1 - by_age(row, diagnosed_at)) * np.minimum((last - diagnosed_at) / (last - old), 1)
    dead = _by_year(table("dead_by_year_nl", "stage", "site"), at_first=0)
    return 1 - (1 - cured) * dead(row, years)


def _us_survival(years: Any) -> Any:
    """Relative survival by stage and age, with cure after the table's last year."""
    rows = ck.read_frame(shared.SHARED / "relative_survival.csv", text=["ages"])
    bands = list(rows["ages"].unique())
    band = ck.Table({ages: k for k, ages in enumerate(bands)}, name="age_band")(diagnosed_at)
    row = len(STAGES) * band + np.maximum(prognosis, 1) - 1
    return _by_year(rows.filter(like="year_"), at_first=1)(row, years)


def _by_year(rows: Any, at_first: float) -> ck.Table:
    """A table by the position of a row and by years, straight between the ends of years."""
    cells = {k: [at_first, *row] for k, row in enumerate(rows.to_numpy().tolist())}
    return ck.Table(cells, name="cancer_survival", interpolate=True, extend="hold")
