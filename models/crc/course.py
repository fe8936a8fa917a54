"""Joins the parts of the disease into one Markov model, which serves every strategy.

An undiagnosed person has adenomas, perhaps none, or a preclinical cancer. In each cycle:

1. They have any test that is due. Adenomas that are found are removed, and lead to surveillance.
   A cancer that is found is diagnosed.
2. They may die of other causes.
3. Their adenomas grow, arise or turn to cancer (adenomas.py), or their cancer advances and may
   cause symptoms (cancer.py).

A diagnosed person is under care for life (care.py).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import ceakit as ck

from . import adenomas, screening
from .adenomas import CLEAR, HIGH_RISK, LOW_RISK, Growth, Removal
from .cancer import NOT_IN_COHORT, PACES, Cancer, in_run_in
from .care import CANCER_DEATH, OTHER_DEATH, STAGES, Care
from .inputs import DESIGN, life_table
from .risk import Stratum
from .screening import years_to_surveillance

# Everyone undiagnosed is on a track, which says when their next test is:
# - SCREENING: whenever the strategy invites them;
# - a number: a surveillance colonoscopy, after so many more birthdays without one;
# - PAUSED: the same, but after a clear result the count waits for a random number of years.
# Past the last age of surveillance, counts run out with no colonoscopy and lead back to SCREENING.
SCREENING, PAUSED = "screening", "paused"
COUNTDOWN = range(DESIGN["low_risk_interval"])
DUE, LONGEST_WAIT = COUNTDOWN[0], COUNTDOWN[-1]
TRACKS = (SCREENING, PAUSED, *COUNTDOWN)

birthday = ck.every(1, clock=ck.age)
young_enough = ck.age <= screening.surveillance_stop
mean_pause: Any = years_to_surveillance[CLEAR] - years_to_surveillance[LOW_RISK]
#: After each finding, 1 for the track on which the strategy recalls people, and 0 for the others.
RECALL = {
    finding: {track: years_to_surveillance[finding] == track + 1 for track in COUNTDOWN}
    for finding in (LOW_RISK, HIGH_RISK)
}

OUTCOMES = {
    "crc_cases": "Colorectal cancers",
    "crc_deaths": "Deaths from colorectal cancer",
    "colonoscopies": "Colonoscopies",
}


class Course:
    """The course of colorectal cancer in a cohort.

    Args:
        p: The parameters of `inputs.parameters`.
        country: "nl" or "us".
        strata: The cohort's strata of personal risk.
        raised: Turns a stratum's risk index into the multiplier of its onset of adenomas.
        mortality_ratio: Multiplies the hazard of death from other causes.
        census: Also count what calibration needs: prevalence, stages and time in each phase.
    """

    def __init__(
        self,
        p: ck.Parameters,
        country: str,
        strata: Sequence[Stratum],
        *,
        raised: Callable[[Any], Any] = lambda risk: risk,
        mortality_ratio: Any = 1,
        census: bool = False,
    ) -> None:
        self.p, self.country, self.strata, self.census = p, country, strata, census
        sexes = {"male": p.male_share, "female": ck.REST}
        background = life_table(country).mortality(sexes, ratio=mortality_ratio)
        self.mortality = ck.where(ck.age < DESIGN["last_age"] - ck.cycle_length, background, 1)
        self.colonoscopy = screening.Colonoscopy(p)
        care = Care(p, country, self.mortality)
        self.cancer = Cancer(p, care, self.colonoscopy.with_finding, TRACKS, census)

        # Older adenomas move first, so that none takes two steps in a cycle.
        growth = Growth(p, country, [raised(stratum.risk) for stratum in strata])
        self.growth = ck.in_turn(
            growth.progress,
            self.cancer_begins,
            growth.enlarge,
            growth.new_progressive,
            growth.new_slow,
        )
        self.removal = Removal(self.colonoscopy.found)
        self.polypectomy = ck.in_turn(self.removal.of_those_found, self.recall)

        late = [False, True]
        self.markov = ck.Markov(
            ck.states(
                self.with_adenomas,
                small=adenomas.SMALL_COUNTS,
                large=adenomas.LARGE_COUNTS,
                progressive=adenomas.SIZES,
                stratum=range(len(strata)),
                track=TRACKS,
            )
            | ck.states(self.with_cancer, preclinical=STAGES, late=late, pace=PACES, track=TRACKS)
            | ck.states(self.cancer.lead_time, found_early=STAGES, late=late, pace=PACES)
            | care.states()
            | {
                CANCER_DEATH: ck.Dead(entry=ck.Reward(crc_deaths=1)),
                OTHER_DEATH: ck.Dead(),
                NOT_IN_COHORT: ck.Dead(),
            },
            mortality={OTHER_DEATH: self.mortality},
        )

    def start(self, age: int) -> Any:
        """People of this age in whom nothing has been found, with what they harbour by then.

        They are followed from the age at which adenomas first arise, through any earlier tests.
        """
        none = ck.Attributes(small=0, large=0, progressive="none", stratum=0, track=SCREENING)
        shares = {none.replace(stratum=i): stratum.share for i, stratum in enumerate(self.strata)}
        return self.markov.start(shares, run_in=age - DESIGN["first_age"], run_in_events=True)

    # The undiagnosed states

    def with_adenomas(self, s: ck.Attributes) -> ck.State:
        """Someone with these adenomas, or none."""
        count = s.small + s.large + (s.progressive != "none")
        if s.track in (SCREENING, DUE):
            tests = self.tests(
                s,
                positive=screening.positive_with_adenomas(self.p, s),
                missed=self.removal.all_missed(s.small, s.large, s.progressive),
                # What follows a finding is the same on both tracks.
                if_found=self.polypectomy(s.replace(track=DUE)) if count else None,
                rewards=self.colonoscopy.with_finding,
            )
        else:
            tests = wait(s)
        return self.undiagnosed(
            "adenoma" if count else None,
            before=tests,
            to=self.growth(s),
            counts={
                "with_adenoma": min(count, 1),
                "adenomas": count,
                "large_adenomas": s.large + (s.progressive == "large"),
            },
        )

    def with_cancer(self, s: ck.Attributes) -> ck.State | None:
        """Someone with a preclinical cancer. In the last stage, symptoms always come next."""
        if s.preclinical == STAGES[-1] and not s.late:
            return None
        if s.track in (SCREENING, DUE):
            tests = self.tests(
                s,
                positive=screening.positive_with_cancer(s.late),
                missed=1 - self.colonoscopy.found["cancer"],
                if_found=self.cancer.detected(s),
                rewards={},
            )
        else:
            tests = wait(s)
        moves = self.cancer.advance(s)
        return self.undiagnosed("cancer", before=tests, to=moves, counts={"with_adenoma": 1})

    def cancer_begins(self, progressive: str, track: Any) -> dict | None:
        """Once an adenoma has turned to cancer, only the cancer is followed."""
        if progressive in adenomas.SIZES:
            return None
        counts: dict[str, Any] = {"from_medium": progressive == adenomas.FROM_MEDIUM, "onsets": 1}
        return {"cancer": ck.Branch(1, self.cancer.onset[track], **counts if self.census else {})}

    def undiagnosed(self, phase: str | None, counts: dict[str, int], **moves: Any) -> ck.State:
        """A state in full health. In a census it also counts person-years with each lesion."""
        if self.census:
            moves |= {name: ck.per_cycle(n) for name, n in (counts | {"undiagnosed": 1}).items()}
        if self.census and phase:
            # A small extra loss in one phase shows how long those later diagnosed spent in it.
            kept = (1 - ck.Setting(f"{phase}_loss", default=0)) ** ck.cycle_length
            moves["mortality"] = {OTHER_DEATH: 1 - (1 - self.mortality) * kept}
        return ck.State(utility=1 if "loss_terminal" in self.p else None, **moves)

    # Screening and surveillance

    def tests(
        self, s: ck.Attributes, positive: Any, missed: Any, if_found: Any, rewards: dict
    ) -> dict:
        """A round of screening, or a surveillance colonoscopy that is due.

        Args:
            s: The person's state.
            positive: The chance that the first test of screening sends them to colonoscopy.
            missed: The chance that colonoscopy finds nothing.
            if_found: What follows if it finds something. None if there is nothing to find.
            rewards: The costs and harms of a finding, unless `if_found` has them.
        """
        if s.track == SCREENING:
            examined, otherwise, if_clear = positive, s, {s: 1}
        else:
            examined, otherwise = young_enough, s.replace(track=SCREENING)
            if_clear = self.after_clear_surveillance(s)

        fatal = self.colonoscopy.fatal_when_clear
        survivors = {then: (1 - fatal) * share for then, share in if_clear.items()}
        clear = ck.Chance(survivors | {OTHER_DEATH: ck.REST}, **self.colonoscopy.when_clear)
        results: dict[Any, Any] = {"clear": ck.Branch(examined * missed, clear), otherwise: ck.REST}
        if if_found is not None:
            results["finding"] = ck.Branch(examined * (1 - missed), if_found, **rewards)

        if s.track == SCREENING:
            tested = ck.Chance(results, cost={"stool tests": screening.test_cost})
            return {"screening": ck.Branch(screening.invited, tested)}
        return {"surveillance": ck.Branch(birthday, ck.Chance(results))}

    def after_clear_surveillance(self, s: ck.Attributes) -> dict[Any, Any]:
        """People are recalled as after a low-risk finding, except that some pause first."""
        paused = self.p[f"longer_wait_{self.country}"] * (mean_pause > 0)
        recalled = {s.replace(track=t): (1 - paused) * it for t, it in RECALL[LOW_RISK].items()}
        return recalled | {s.replace(track=PAUSED): paused}

    def recall(self, track: str) -> dict[Any, Any]:
        """After polypectomy, the finding that `Removal` left as the track sets the wait."""
        survives = (1 - in_run_in) * (1 - self.colonoscopy.fatal_with_finding)
        recalled = {ck.Attributes(track=t): survives * it for t, it in RECALL[track].items()}
        return recalled | {NOT_IN_COHORT: in_run_in, OTHER_DEATH: ck.REST}


def wait(s: ck.Attributes) -> dict:
    """Between colonoscopies, each birthday brings the next one nearer, or may end a pause."""
    if s.track == PAUSED:
        pause_ends = ck.where(young_enough, 1 / np.maximum(mean_pause, 1), 1)
        return {s.replace(track=LONGEST_WAIT): birthday * pause_ends}
    return {s.replace(track=s.track - 1): birthday}


def timing(age: int) -> dict[str, Any]:
    """The settings of a `ck.Model` that follows a cohort from this age for life, year by year."""
    return {"cycle_length": 1, **for_life(age)}


def for_life(age: int) -> dict[str, Any]:
    """The same without the cycle length, for a model that has its own."""
    return {"start_age": age, "horizon": DESIGN["last_age"] - age}
