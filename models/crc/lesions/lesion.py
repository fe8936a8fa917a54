"""One lesion: an adenoma that grows, and may become a cancer that passes through four stages.

    small -> medium -> large
               |         |
               +---------+-> stage I -> stage II -> stage III -> stage IV
                                |          |           |            |
                                +----------+-----------+------------+-> symptoms

Nothing regresses, and lesions do not affect each other.
"""

from __future__ import annotations

from typing import Any

import numpy as np

import ceakit as ck

from .inputs import DESIGN, table

STAGES = {1: "stage I", 2: "stage II", 3: "stage III", 4: "stage IV"}
DIAGNOSIS = "diagnosis by symptoms"

lesion = ck.Part("lesion")
arose_at = lesion.trait("age at onset", ck.age)
# One number multiplies all of a lesion's times as an adenoma, and another all its times as a
# cancer. So each time is exponential, and a lesion that is fast in one state is fast in the next.
adenoma_pace = lesion.trait("pace as an adenoma", ck.Exponential(1))
cancer_pace = lesion.trait("pace as a cancer", ck.Exponential(1))

# These are settled when it becomes a cancer.
turned_at = lesion.tracker("age at becoming cancer")
last_stage = lesion.tracker("stage at symptoms")

stage = lesion.by_state({name: number for number, name in STAGES.items()})
is_cancer = stage > 0
#: A cancer is late in the stage in which it will cause symptoms.
is_late = is_cancer & (stage == last_stage)


class Lesions:
    """The lesions of one population.

    Args:
        p: The parameters of `inputs.parameters`.
        country: "nl" or "us".
        sites: The share of lesions in each segment of the bowel, by the position where it starts.
    """

    def __init__(self, p: ck.Parameters, country: str, sites: dict[int, Any]) -> None:
        self.p, self.country = p, country
        #: From 0 at the anus to 7 at the end of the caecum.
        self.position = lesion.trait("segment", sites) + lesion.trait("within", ck.Uniform(0, 1))

        # Its path is fixed at onset. The older the person, the likelier a path to cancer.
        progressive = self._by_age(
            {0: DESIGN["progressive_at_birth"]}
            | self._fitted("progressive")
            | {100: DESIGN["progressive_at_100"]}
        )(ck.age)
        self.paths = table("paths", "path")
        shares = {
            name: row.share * (progressive if row.progressive else 1 - progressive)
            for name, row in self.paths.iterrows()
        }
        self.path = lesion.trait("path", shares)

        self.stage_years = {
            number: mean * p.cancer_time * cancer_pace
            for number, mean in zip(STAGES, DESIGN.several("stage_years"), strict=True)
        }
        #: The age at which a cancer causes symptoms, unless it is found first.
        self.symptoms_at = turned_at + sum(
            years * (number <= last_stage) for number, years in self.stage_years.items()
        )

    def course(self, risk: Any, raised: dict[int, Any]) -> Any:
        """How lesions arise and grow, in someone whose index of risk is `risk`.

        `raised` multiplies their onset from each age in it.
        """
        cancer = ck.Chance(
            {STAGES[1]: 1}, do=[turned_at.set(ck.age), last_stage.draw(self._stage_at_symptoms())]
        )
        skips_large = self.path == "cancer from medium"
        after_medium = ck.Chance({"cancer": ck.Branch(skips_large, cancer), "large": ck.REST})
        states = {
            "small": ck.State(to={"medium": ck.After(self._years("small"))}),
            "medium": ck.State(to={"grows": ck.After(self._years("medium"), after_medium)}),
            "large": ck.State(to={"grows": ck.After(self._years("large"), cancer)}),
        }
        for number, name in STAGES.items():
            symptoms = ck.Branch(last_stage == number, ck.STAY, do=ck.book(DIAGNOSIS))
            ends = ck.Chance({"symptoms": symptoms, STAGES.get(number + 1, name): ck.REST})
            states[name] = ck.State(to={"stage ends": ck.After(self.stage_years[number], ends)})

        onset = self._onset(raised).with_hazard_ratio(risk)
        arise = ck.After(onset, "small", clock=ck.age)
        return lesion.course(states, arise=arise, most=DESIGN["most_lesions"])

    def _onset(self, raised: dict[int, Any]) -> Any:
        """The yearly rate of new adenomas at average risk, which is constant in each age band."""
        so_far = table("onset", "age")["adenomas_so_far"]
        logs = self._by_age({age: np.log(ratio) for age, ratio in self._fitted("onset").items()})
        ratio = ck.Table({0: 1} | raised, name="raised_onset", extend="hold")
        rates = {}
        for start, end in zip(so_far.index, so_far.index[1:], strict=False):
            rate = (so_far[end] - so_far[start]) / (end - start)
            rates[start] = rate * np.exp(logs((start + end) / 2)) * ratio(start)
        return ck.PiecewiseExponential(rates)

    def _years(self, size: str) -> Any:
        """The time that an adenoma keeps this size."""
        p = self.p
        years: Any = ck.NEVER
        for name, row in self.paths.dropna(subset=size).iterrows():
            ratio = p.progressive_time / p.progression if row.progressive else p.harmless_time
            years = ck.where(self.path == name, row[size] * ratio * adenoma_pace, years)
        return years

    def _stage_at_symptoms(self) -> dict[int, Any]:
        """In each stage, the odds of symptoms are those by age times those by site."""
        by_age, by_site = table("symptoms_by_age", "age"), table("symptoms_by_site", "position")
        shares, silent = {}, 1
        for number in (1, 2, 3):
            a = self._by_age(by_age[f"stage_{number}"])(ck.age)
            b = ck.Table(by_site[f"stage_{number}"], name="by_site", extend="hold")(self.position)
            odds = a / (1 - a) * b / (1 - b)
            if self.country == "us":
                odds *= self.p[f"symptom_odds_{number}_us"]
            shares[number] = silent * odds / (1 + odds)
            silent = silent / (1 + odds)
        return shares | {4: ck.REST}

    def _fitted(self, name: str) -> dict[int, Any]:
        """The parameters called name_<age>_<country>, by age."""
        words = [key.split("_") for key in self.p]
        ages = [int(w[1]) for w in words if w[::2] == [name, self.country] and w[1].isdigit()]
        return {age: self.p[f"{name}_{age}_{self.country}"] for age in ages}

    @staticmethod
    def _by_age(values: Any) -> ck.Table:
        return ck.Table(values, name="by_age", interpolate=True, extend="hold")


def sites(population: str) -> dict[int, float]:
    """The share of lesions in each segment, in the "general" population or after "hodgkin"."""
    percent = table("sites", "position")[f"{population}_percent"]
    return {int(start): float(share) for start, share in (percent / np.sum(percent)).items()}
