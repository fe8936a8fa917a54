"""Colonoscopy screening that is tailored to polygenic risk.

Naber SK, Kundu S, et al. JNCI Cancer Spectr 2019;4:pkz086, doi:10.1093/jncics/pkz086. US
40-year-olds are screened all alike, or by the risk that a genetic test estimates. The disease model
is our own (models/crc), not the paper's MISCAN-Colon. Steps 1 to 3 are in crc/polygenic_score.py.
"""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

import ceakit as ck

from .crc import diseases, inputs, polygenic_score, risk, screening
from .crc.course import Course
from .crc.lesions import by_risk, course, examinations
from .crc.polygenic_score import Score

FOLDER = inputs.PARAMS / "crc_polygenic"
DESIGN = inputs.Design(FOLDER)
AUCS = DESIGN.several("aucs")
SCHEDULES = {
    schedule.label: schedule
    for schedule in ck.schedules(*map(DESIGN.several, ["starts", "stops", "intervals"]))
}
UNIFORM = ck.Schedule(*DESIGN.several("uniform")).label
_ALIKE = {"no screening": None, "uniform": UNIFORM}
_TRUE_RISK = ck.Parameters(true_risk=1).true_risk


def build(
    auc: float = 0.6, prices: str = "medicare", disease: str = "cohort", people: int | None = None
) -> ck.Model:
    """No, uniform and stratified screening. `auc` is 0.60 to 0.80; `prices` may be "commercial".

    With `disease="lesions"`, so many `people` are simulated lesion by lesion.
    """
    inputs.one_of("prices", prices, ["medicare", "commercial"])
    if not isinstance(auc, Real) or not AUCS[0] <= auc <= AUCS[-1]:
        raise ck.ModelError(f"The option auc is {auc!r}. Give a number, {AUCS[0]} to {AUCS[-1]}.")
    people = diseases.people_of(disease, people, DESIGN["people"])
    p = _parameters(prices, disease)
    arms = _Cohort(p) if people is None else _People(p, people)
    model = ck.Model(
        arms.alike,
        **diseases.settings(DESIGN["start_age"], people),
        discount=dict.fromkeys(["cost", "qaly", "life_years"], inputs.DESIGN["discount"]),
        wtp=DESIGN["wtp"],
        currency="$",
        title="Colorectal cancer screening by polygenic risk",
        description=f"US 40-year-olds, a test with AUC {auc:.2f}, and {prices} prices of 2014.",
        assumptions=(
            *diseases.INPUTS[disease].ASSUMPTIONS,
            "The stratified programme's schedules are chosen once, on the inputs in params/. "
            "Sensitivity analyses vary what they cost and gain, and do not choose them again.",
        ),
        explanations={
            "unused_parameter": "The two of family history are in the same rows of the posterior "
            "as the other US parameters, and play no part here."
        },
    )

    # The estimated groups that share a schedule are followed together.
    score = polygenic_score.score(auc)
    chosen = programme(arms.every_schedule(model), score).table["strategy"]
    together = score.true_groups.mul(score.shares, axis=0).groupby(chosen, sort=False).sum()
    stratified = ck.Chance(
        arms.stratified(together), cost={"polygenic test": p.cost_polygenic_test}
    )
    return model.replace(strategies=arms.alike | {"stratified": stratified})


def _parameters(prices: str, disease: str) -> ck.Parameters:
    own = ck.read_parameters(FOLDER / "parameters.csv")
    return diseases.INPUTS[disease].parameters("us", prices) | own


def _settings(tests: Any, label: str) -> dict:
    schedule = SCHEDULES[label]
    return tests.by_colonoscopy(schedule, schedule.stop + DESIGN["surveillance_years"])


class _Cohort:
    """The strategies in the cohort model, where four strata stand for any mix of true risks."""

    def __init__(self, p: ck.Parameters) -> None:
        strata = [risk.Stratum(1, ck.Setting("risk"))]
        self.person = Course(p, "us", strata).start(DESIGN["start_age"])
        self.true = polygenic_score.true_risks()
        self.alike = {name: self._mix(self.true["share"], label) for name, label in _ALIKE.items()}

    def _mix(self, shares: pd.Series, label: str | None) -> ck.Chance:
        """People with these shares of the true groups, on one schedule."""
        node = self.person.given(**_settings(screening, label)) if label else self.person
        strata = risk.mixture(self.true["risk"], shares)
        return ck.Chance(
            {f"risk {s.risk:.3f}": ck.Branch(s.share, node.given(risk=s.risk)) for s in strata}
        )

    def stratified(self, together: pd.DataFrame) -> dict:
        return {n: ck.Branch(mix.sum(), self._mix(mix, n)) for n, mix in together.iterrows()}

    def every_schedule(self, model: ck.Model) -> pd.DataFrame:
        person = self.person.given(risk=_TRUE_RISK)
        every = {label: person.given(**_settings(screening, label)) for label in SCHEDULES}
        return model.replace(strategies=every).evaluate(self.true["risk"].to_frame("true_risk"))


class _People:
    """The strategies in the lesion model, where each person has their own true risk."""

    def __init__(self, p: ck.Parameters, people: int) -> None:
        self.p, self.people = p, people
        self.settings = {label: _settings(examinations, label) for label in SCHEDULES}
        self.everyone = course.people(p, "us", DESIGN["start_age"])
        self.alike = {
            name: self.everyone.given(**self.settings[label]) if label else self.everyone
            for name, label in _ALIKE.items()
        }

    def stratified(self, together: pd.DataFrame) -> dict:
        tested = self.everyone.given(**by_risk.assigned(together, self.settings))
        return {"tested": ck.Branch(1, tested)}

    def every_schedule(self, model: ck.Model) -> pd.DataFrame:
        person = course.people(self.p, "us", DESIGN["start_age"], risk=_TRUE_RISK)
        # Other people than the model's, so that its results are a fair test of the choice.
        every = model.replace(
            strategies={label: person.given(**own) for label, own in self.settings.items()},
            people=math.ceil(self.people * DESIGN["choosing_share"]),
            seed=1,
        )
        return by_risk.outcomes(every, polygenic_score.true_risks()["risk"])


def by_true_risk(
    model: ck.Model, prices: str, disease: str = "cohort", people: int | None = None
) -> pd.DataFrame:
    """Step 4: a row for each true group, with its outcomes under every schedule."""
    p, people = _parameters(prices, disease), diseases.people_of(disease, people, DESIGN["people"])
    return (_Cohort(p) if people is None else _People(p, people)).every_schedule(model)


def programme(outcomes: pd.DataFrame, score: Score) -> Any:
    """Step 5: each group's schedule, at the lowest threshold that gives the uniform QALYs."""
    estimated = score.true_groups @ outcomes
    totals = {group: row.unstack("outcome") for group, row in estimated.iterrows()}
    qalys = _uniform(outcomes, score)["qaly"]
    return ck.stratify(totals, score.shares, total_effect=qalys, currency="$")


def _uniform(outcomes: pd.DataFrame, score: Score) -> pd.Series:
    # Over the same groups as the programme, so that rounding in the copula cancels.
    return score.shares @ score.true_groups @ outcomes.xs(UNIFORM, axis=1, level="strategy")


def comparison(outcomes: pd.DataFrame, auc: float, price: float, **groups: int) -> dict[str, float]:
    """The stratified programme against uniform screening, at equal QALYs."""
    score = polygenic_score.score(auc, **groups)
    best = programme(outcomes, score)
    difference = best.totals - _uniform(outcomes, score)
    return {
        "correlation": score.correlation,
        "threshold": best.wtp,
        "extra_qalys": difference["qaly"],
        "extra_cost": price + difference["cost"],
        "break_even_price": -difference["cost"],
    }


def by_auc(outcomes: pd.DataFrame, price: float, aucs: Any = AUCS, **groups: int) -> pd.DataFrame:
    """The comparison at each AUC."""
    rows = {auc: comparison(outcomes, auc, price, **groups) for auc in aucs}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("auc")


def break_even_auc(outcomes: pd.DataFrame, price: float, coarse: pd.DataFrame) -> float:
    """Where the extra cost first falls to 0, between steps of 0.01. NaN if outside `coarse`."""
    saves = coarse["extra_cost"].to_numpy() <= 0
    if saves[0] or not saves.any():
        return np.nan
    low, high = coarse.index[saves.argmax() - 1 :][:2]
    extra = by_auc(outcomes, price, np.linspace(low, high, round((high - low) / 0.01) + 1))
    crossing = extra["extra_cost"].iloc[(extra["extra_cost"] <= 0).argmax() - 1 :].head(2)
    return float(np.interp(0, -crossing, crossing.index))


def answer(
    model: ck.Model,
    auc: float = 0.6,
    prices: str = "medicare",
    disease: str = "cohort",
    people: int | None = None,
) -> ck.Answer:
    """For the QALYs of uniform screening, does screening by polygenic risk cost less?"""
    outcomes = by_true_risk(model, prices, disease, people)
    price = model.parameters.cost_polygenic_test.value
    table = by_auc(outcomes, price, sorted({*AUCS, auc}))
    here, even = table.loc[auc], break_even_auc(outcomes, price, table)
    if np.isnan(even):
        every = "every" if table["extra_cost"].iloc[0] <= 0 else "no"
        pays = f"It pays at {every} AUC from {AUCS[0]:.2f} to {AUCS[-1]:.2f}."
    else:
        pays = f"Break-even AUC: {even:.3f}."
    direction = "more" if here["extra_cost"] > 0 else "less"
    text = [
        "For the QALYs of colonoscopy for all at 50, 60 and 70, is screening by risk cheaper?",
        f"At AUC {auc:.2f}, with a ${price:,.0f} test and {prices} prices, it costs "
        f"${abs(here['extra_cost']):,.0f} {direction} per person "
        f"(each group at a threshold of ${here['threshold']:,.0f} per QALY).",
        f"Break-even price of the test: ${here['break_even_price']:,.0f}. {pays}",
        diseases.INPUTS[disease].NOT_MISCAN,
    ]
    schedules = programme(outcomes, polygenic_score.score(auc))
    return ck.Answer("\n".join(text), results={"schedules_by_risk": schedules, "by_auc": table})
