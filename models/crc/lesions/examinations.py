"""Stool tests and endoscopy, which find each lesion separately, and surveillance by findings."""

from __future__ import annotations

from typing import Any

import numpy as np

import ceakit as ck

from .. import inputs as shared
from ..care import OTHER_DEATH
from ..screening import Colonoscopy, finds, specificity, stool_test, surveillance_stop, test_cost
from .care import Care
from .inputs import DESIGN
from .lesion import Lesions, is_cancer, is_late, lesion

SCREENING, SURVEILLANCE = "screening", "surveillance"
_OTHERWISE = ck.Branch(ck.REST, ck.STAY)

# The blanks that a strategy fills in, beside those of the stool test in ../screening.py.
first_age = ck.Setting("first_age", default=ck.NEVER)
last_age = ck.Setting("last_age", default=0)
interval: Any = ck.Setting("interval", default=ck.NEVER)
#: Surveillance is at least this frequent.
longest_wait: Any = ck.Setting("longest_wait", default=ck.NEVER)
#: The years without stool tests after a positive one whose colonoscopy was clear.
pause = ck.Setting("pause", default=0)
finds_small = ck.Setting("finds_small", default=0)

reach = ck.Tracker("reach")
found: Any = lesion.tracker("found")
is_large = lesion.in_state("large")
#: A finding is of high risk with a large adenoma, or with three or more.
high_risk = (lesion.count(found & is_large) > 0) | (
    lesion.count(found) >= shared.DESIGN["high_risk_count"]
)
at_high_risk = ck.Tracker("last finding was of high risk")
waits_longer = ck.Tracker("waits longer")
# Each is drawn once. A lesion or a person with a low number gives the same error in every round.
bleeding = lesion.trait("bleeding", ck.Uniform(0, 1))
other_bleeding = ck.Trait("other bleeding", ck.Uniform(0, 1))


def by_colonoscopy(schedule: ck.Schedule, until: float, longest: float = ck.NEVER) -> dict:
    """The settings of colonoscopy on a schedule, with surveillance up to the age `until`.

    Surveillance is never less frequent than screening, or than every `longest` years.
    """
    settings = on_schedule(schedule, until)
    return settings | {"longest_wait": min(settings["interval"], longest)}


def by_stool_test(p: ck.Parameters, test: str, schedule: ck.Schedule, until: float) -> dict:
    """The settings of a stool test on a schedule, with colonoscopy after a positive result."""
    return on_schedule(schedule, until) | stool_test(p, test)


def on_schedule(schedule: ck.Schedule, until: float) -> dict:
    """The settings of when people are invited, and of the last age of surveillance."""
    return {
        "first_age": schedule.start,
        "last_age": schedule.stop,
        "interval": schedule.interval or shared.DESIGN["last_age"],
        "surveillance_stop": until,
    }


class Examinations:
    """What happens at each kind of examination."""

    def __init__(self, lesions: Lesions, census: bool) -> None:
        self.p, self.lesions, self.census = lesions.p, lesions, census
        self.prices = Colonoscopy(self.p)
        self.care = Care(lesions, self.prices.with_finding, census)

        years = ck.where(
            at_high_risk, shared.DESIGN["high_risk_interval"], shared.DESIGN["low_risk_interval"]
        )
        self.cancer_found = self.care.diagnosis(by_test=True)
        self.polypectomy = ck.Chance(
            {OTHER_DEATH: self.prices.fatal_with_finding, "survives": _OTHERWISE},
            **self.prices.with_finding,
            do=[
                at_high_risk.set(high_risk),
                ck.cancel(SCREENING),
                _recall(years),
                lesion.remove(found),
            ],
        )
        self.screening_colonoscopy = self._colonoscopy(_invite(pause))

    def screening(self) -> ck.Chance:
        """A first test, then colonoscopy if it is positive.

        Screening by colonoscopy is a first test that is free and always positive.
        """
        p = self.p
        # A sensitivity is that of a first round, so it is higher among the lesions that can bleed.
        hidden = ck.where(is_large, p.never_bleeds_large, p.never_bleeds_medium)
        by_size = {"small": finds_small, "medium": finds["medium"], "large": finds["large"]}
        adenoma = lesion.by_state(by_size) * (bleeding >= hidden) / (1 - hidden)
        cancer = ck.where(is_late, finds["late_cancer"], finds["early_cancer"])
        shows = lesion.any(ck.where(is_cancer, cancer, adenoma))

        always = p.always_positive * (1 - specificity)
        no_false_alarm = ck.where(other_bleeding < always, 0, specificity / (1 - always))
        positive = 1 - no_false_alarm * (1 - shows)
        return ck.Chance(
            {"positive": ck.Branch(positive, self.screening_colonoscopy), "negative": _OTHERWISE},
            cost={"stool tests": test_cost},
            **{"first_tests": 1} if self.census else {},
        )

    def surveillance(self) -> ck.Chance:
        """After a clear result people are recalled as after a low-risk finding, or wait longer.

        A fitted share wait longer, unless their examination before was of high risk. In the
        Netherlands they go back to screening, and in the US they stay under surveillance.
        """
        country = self.lesions.country
        usual, longer = shared.DESIGN["low_risk_interval"], shared.DESIGN["clear_interval"]
        decided = [
            waits_longer.draw(chance=self.p[f"longer_wait_{country}"] * (1 - at_high_risk)),
            at_high_risk.set(0),
        ]
        if country == "us":
            return self._colonoscopy([*decided, _recall(ck.where(waits_longer, longer, usual))])
        back = _invite(np.minimum(longer, longest_wait), only=waits_longer)
        return self._colonoscopy([*decided, _recall(usual, only=1 - waits_longer), back])

    def sigmoidoscopy(self) -> ck.Chance:
        """Adenomas within reach are removed. A cancer or a high-risk finding goes further."""
        also_found = found.draw(chance=np.maximum(found, self._seen(reach)))
        referred = self._colonoscopy([], look=[self._reaches(), also_found])
        return ck.Chance(
            {
                "cancer": ck.Branch(
                    lesion.any(found & is_cancer), self.cancer_found, with_cancer=1
                ),
                "high risk": ck.Branch(
                    high_risk * (1 - lesion.any(found & is_cancer)), referred, with_polyp=1
                ),
                "other": ck.Branch(
                    ck.REST, ck.STAY, with_polyp=lesion.any(found), do=lesion.remove(found)
                ),
            },
            do=found.draw(chance=self._seen(DESIGN["sigmoid"])),
        )

    def look(self) -> list[Any]:
        """The actions of one colonoscopy: how far it reaches, then which lesions it finds."""
        return [self._reaches(), found.draw(chance=self._seen(reach))]

    def _reaches(self) -> Any:
        # An incomplete examination ends anywhere along the bowel. Past the caecum, it is complete.
        stretch = DESIGN["caecum"] / np.maximum(1 - self.p.completion, 1e-12)
        return reach.draw(ck.Uniform, low=0, high=stretch)

    def _seen(self, reached: Any) -> Any:
        sizes = {size: self.p[f"sensitivity_{size}"] for size in ("small", "medium", "large")}
        sensitivity = lesion.by_state(sizes, otherwise=self.p.sensitivity_cancer)
        return sensitivity * (self.lesions.position < reached)

    def _colonoscopy(self, if_clear: Any, look: list | None = None) -> ck.Chance:
        cancer = lesion.any(found & is_cancer)
        clear = ck.Chance(
            {OTHER_DEATH: self.prices.fatal_when_clear, "survives": _OTHERWISE},
            **self.prices.when_clear,
            do=if_clear,
        )
        return ck.Chance(
            {
                "cancer": ck.Branch(cancer, self.cancer_found),
                "adenomas": ck.Branch(lesion.any(found) - cancer, self.polypectomy),
                "clear": ck.Branch(ck.REST, clear),
            },
            do=look or self.look(),
        )


def _recall(years: Any, only: Any = 1) -> Any:
    """Book a surveillance colonoscopy, unless the person will be too old."""
    years = np.minimum(years, longest_wait)
    due = only * (ck.age + years <= surveillance_stop)
    return ck.book(SURVEILLANCE, ck.where(due, years, ck.NEVER))


def _invite(years: Any, only: Any = 1) -> Any:
    """Book the next round of screening, after one interval at least."""
    years = np.maximum(years, interval)
    return ck.book(SCREENING, ck.where(only * (ck.age + years <= last_age), years, ck.NEVER))
