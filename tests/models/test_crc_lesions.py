"""The lesion model against closed forms and hand-made lives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ceakit as ck
from models import crc_hodgkin
from models.crc import inputs as shared
from models.crc.course import for_life
from models.crc.lesions import by_risk, contest, course, examinations, families, inputs, lesion

pytestmark = pytest.mark.xdist_group("crc-lesions")
P = inputs.parameters("us", "medicare")
PEOPLE, REPORTS = 10_000, Path(__file__).parents[2] / "reports"
LIFE = pd.read_csv(shared.SHARED / "life_table_us.csv").set_index("age")[["male", "female"]]
SO_FAR = pd.read_csv(inputs.FOLDER / "onset.csv").set_index("age")["adenomas_so_far"]


def every(name, value):
    return {key: value for key in P if key.startswith(name)}


# Adenomas arise as in onset.csv and stay small, and no colonoscopy is fatal.
HARMLESS = every("onset", 1) | {"progressive_time": 1e12, "harmless_time": 1e12}
HARMLESS |= {"fatal_polypectomy": 0}


@pytest.fixture(scope="module")
def model():
    people = course.people(P, "us", 50, census=True)
    once = examinations.on_schedule(ck.Schedule(ages=[50]), until=0)
    twice = examinations.on_schedule(ck.Schedule(50, 51, 1), until=0)
    strategies = {
        "none": people,
        "once": people.given(**once),
        "watched": people.given(**once | {"surveillance_stop": 55}),
        "two-yearly": people.given(**examinations.by_colonoscopy(ck.Schedule(50, 70, 2), until=70)),
        "stool": people.given(**once, specificity=0.9, finds_small=0.1),
        "stool twice": people.given(**twice, specificity=0.9, pause=10),
    }
    return ck.Model(strategies, **for_life(50), people=PEOPLE)


def close(run, strategy, outcome, expected):
    error = run.standard_errors.at[strategy, outcome]
    return abs(run.totals.at[strategy, outcome] - expected) <= 4 * error


def none_of(mean, variance=1.98628):
    """The chance of a count of 0, for a Poisson count whose mean is a gamma."""
    return (1 + variance * mean) ** (-1 / variance)


def alive(age):
    return (1 - LIFE.loc[50 : age - 1]).prod().mean()


def test_stool_tests_find_each_lesion_alone_and_some_never_bleed(model):
    run = model.run(HARMLESS)
    assert close(run, "stool", "colonoscopies", 1 - 0.9 * none_of(0.1 * SO_FAR[50]))
    assert close(run, "stool twice", "colonoscopies", 0.1 + 0.09 * alive(51))
    # A first round finds as many lesions, and false positives that recur were all seen in it.
    hidden = model.run(HARMLESS | {"never_bleeds_medium": 0.73, "always_positive": 1})
    assert close(hidden, "stool", "colonoscopies", 1 - 0.9 * none_of(0.1 * SO_FAR[50]))
    assert close(hidden, "stool twice", "colonoscopies", 0.1)


def test_surveillance_follows_what_is_found_within_reach(model):
    run = model.run(HARMLESS | {"completion": 0})
    middles = np.arange(7) + 0.5
    assert list(lesion.sites("general")) == list(range(7))
    reaches = np.linspace(0, 7, 701)[:-1] + 0.005
    within = np.clip(reaches[:, None] - middles + 0.5, 0, 1) @ [*lesion.sites("general").values()]
    mean, v = 0.75 * SO_FAR[50] * within, 1.98628
    odds = v * mean / (1 + v * mean)
    one = none_of(mean) * odds / v
    two = one * odds * (1 / v + 1) / 2
    low, high = (one + two).mean(), 1 - (none_of(mean) + one + two).mean()
    assert run.totals.at["once", "colonoscopies"] == 1
    assert close(run, "watched", "colonoscopies", 1 + low * alive(55) + high * alive(53))


def test_surveillance_is_never_less_frequent_than_screening(model):
    expected = sum(alive(age) for age in range(50, 71, 2))
    assert close(model.run(HARMLESS), "two-yearly", "colonoscopies", expected)


def test_the_phases_of_care_add_up_to_the_years_after_diagnosis(model):
    free = every("cost_", 0) | every("onset", 5) | {"cancer_hazard_ratio": 0}
    phases = ["cost_initial", "cost_terminal_other", "cost_continuing"]
    sets = pd.DataFrame([free | every(phase, 1) for phase in phases])
    totals = model.evaluate(sets).xs("none", axis=1, level="strategy")
    cases, ill = totals.at[0, "crc_cases"], (totals["life_years"] - totals["undiagnosed"])[0]
    assert totals.at[0, "crc_deaths"] == 0
    assert totals["cost"].sum() == pytest.approx(ill)
    # The last year takes precedence for those who die within two years of diagnosis.
    assert 0.8 * cases < totals.at[0, "cost"] < totals.at[1, "cost"] < cases


def test_lead_time_is_no_gain_in_life(model):
    late = every("symptom_odds", 1e-12) | {"cancer_time": 1, "fatal_polypectomy": 0}
    blind = {f"sensitivity_{size}": 0 for size in ("small", "medium", "large")}
    totals = model.run(late | blind | every("onset", 5)).totals
    none, screened = totals.loc["none"], totals.loc["two-yearly"]
    assert none["stage_4"] == pytest.approx(none["crc_cases"])
    assert screened["stage_1"] > 0.01
    assert screened["crc_deaths"] < none["crc_deaths"]
    # If all die within days of symptoms, an earlier diagnosis loses nothing. It gains only in the
    # few whose next cancer would have overtaken the one that is found.
    certain = model.run(late | blind | {"cancer_hazard_ratio": 1e4}).totals
    gained = certain.at["two-yearly", "life_years"] - certain.at["none", "life_years"]
    assert gained == pytest.approx(0, abs=0.01)
    assert certain.at["two-yearly", "crc_cases"] > certain.at["none", "crc_cases"]


def test_clear_colonoscopies_lower_risk_by_bayes_rule():
    p = P | ck.Parameters(risk_ratio=1)
    values = HARMLESS | {"family_onset_us": 1, "family_spread_us": 0, "completion": 1}
    settings = {**for_life(55), "people": PEOPLE}
    holder = ck.Model({"all": families.people(p, 55, 3)}, **settings).with_parameters(values)
    found = families.findings(holder, p, 55, [50])
    assert found == pytest.approx(0.75 * SO_FAR[50], rel=0.03)

    # By hand: draw people, and keep those in whom the colonoscopy at 50 found nothing.
    generator = np.random.default_rng(1)
    index = generator.gamma(9 / 1.98628, 1.98628 / 3, 1_000_000)
    early, later = (generator.poisson(index * a) for a in (SO_FAR[50], SO_FAR[55] - SO_FAR[50]))
    clear = generator.binomial(early, 0.75) == 0
    positive = 1 - (0.5 ** (early + later)[clear]).mean()
    tested = families.people(p, 55, 3, [50], found).given(
        **examinations.on_schedule(ck.Schedule(ages=[55]), until=0), specificity=1, finds_small=0.5
    )
    assert close(holder.replace(strategies={"all": tested}).run(), "all", "colonoscopies", positive)


def test_each_person_has_a_schedule_with_the_chances_of_their_true_risk():
    together = pd.DataFrame([[3] * 10 + [0] * 50, [1] * 60], index=["rare", "often"])
    given = by_risk.assigned(together, {"rare": {"visits": 1}, "often": {"visits": 5}})
    leaf = ck.Leaf(qaly=given["visits"])
    run = ck.Model({"all": leaf}, people=PEOPLE).run()
    below_1 = ck.Gamma(mean=1, sd=1.98628**0.5).cdf(1)
    assert close(run, "all", "qaly", 5 - 4 * 0.75 * below_1)


def test_outcomes_between_the_simulated_risks():
    risk = ck.Parameters(true_risk=1).true_risk
    model = ck.Model({"all": ck.Leaf(qaly=1 - np.exp(-0.6 * risk), cost=risk)})
    risks = pd.Series([0.05, 0.5, 1.7, 7.7])
    found = by_risk.outcomes(model, risks)
    assert found["qaly", "all"].to_numpy() == pytest.approx(1 - np.exp(-0.6 * risks), abs=0.01)
    assert found["cost", "all"].to_numpy() == pytest.approx(risks)


def test_only_strategies_that_could_be_optimal_reach_the_final_round():
    def arm(name, cost, years):
        return ck.Leaf(cost=cost, life_years=years + ck.Trait(name, ck.Normal(0, 1)))

    arms = {"kept": (0, 1), "poor": (30, 1), "cheap": (10, 5), "best": (100, 9), "near": (101, 9)}
    strategies = {name: arm(name, *values) for name, values in arms.items()}
    model = ck.Model(strategies, effect="life_years", wtp=100, people=10)
    run = contest.final_round(model, [100, 400_000], kept=["kept"])
    assert list(run.totals.index) == ["kept", "cheap", "best", "near"]
    rival = contest.nearest_rival(contest.behind(run, "best"), "best")
    assert rival["runner_up"] == "near"
    alone = contest.final_round(model.select(["kept", "poor"]), [10_000, 20_000])
    assert list(alone.totals.index) == ["kept"]
    assert rival["lead_se"] == pytest.approx(100 * (2 / 400_000) ** 0.5, rel=0.01)


@pytest.mark.parametrize("study", ["crc-hodgkin", "crc-family-history", "crc-polygenic"])
def test_bad_options(study):
    with pytest.raises(ck.ModelError, match="'cohort', 'lesions'"):
        ck.study(study, disease="lesion")
    with pytest.raises(ck.ModelError, match='needs disease="lesions"'):
        ck.study(study, people=1_000)


def test_the_stored_runs_are_those_of_this_model():
    stored = pd.read_csv(REPORTS / "crc-hodgkin" / "lesions" / "hodgkin_totals.csv")
    stored = stored[stored["cohort"] == "all"].set_index("strategy")
    model = ck.study("crc-hodgkin", disease="lesions", people=20_000)
    assert list(model.strategies) == list(stored.index)
    run = model.select(["no surveillance", "FIT20, 45-70, 2y", "COL, 40-75, 5y"]).run()
    gaps = (run.totals - stored.loc[run.totals.index, run.totals.columns]) / run.standard_errors
    assert gaps.abs().max().max() < 4
    assert len(crc_hodgkin.scenario_values(model)) == 12
