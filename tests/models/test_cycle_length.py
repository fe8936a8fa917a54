"""The studies at other cycle lengths: what must stay the same, and what must converge."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ceakit as ck
from models.crc import care, inputs, risk, screening
from models.crc.course import Course, timing
from reports import cosimo, crc_family_history, crc_hodgkin, fl_petct
from reports._cycle_length import difference

pytestmark = pytest.mark.filterwarnings("error::ceakit.ModelWarning", "ignore:This study counts")
P = inputs.parameters("us", "medicare")
COLORECTAL = pytest.mark.xdist_group("colorectal")
FAMILY = pytest.mark.xdist_group("crc-family-history")


def on_page(name, *blocks):
    page = (Path(fl_petct.__file__).parent / name / "README.md").read_text("utf-8")
    return all(block in page for block in blocks)


def every(model, prefix, value):
    return {name: value for name in model.parameters if name.startswith(prefix)}


def assert_converges(totals):
    """Errors are of first order, so each halving of the cycle about halves the change."""
    for longer, shorter in pairwise(np.diff(totals, axis=0)):
        np.testing.assert_allclose(shorter / longer, 0.5, atol=0.08)


@pytest.fixture(scope="module")
def lymphoma():
    return ck.study("fl-petct")


def test_lymphoma_warns_that_it_has_no_half_cycle_correction(lymphoma):
    with pytest.warns(ck.ModelWarning, match="counts time at the start"):
        lymphoma.replace(cycle_length=0.25)
    assert not lymphoma.replace(cycle_length=0.25, counting="trapezoid").run().notes


def test_lymphoma_converges(lymphoma):
    runs = [lymphoma.replace(cycle_length=0.5 / 2**k).run() for k in range(4)]
    assert_converges([run.totals.to_numpy() for run in runs])


@pytest.mark.parametrize("length", [0.5, 0.25, 1 / 12])
def test_lymphoma_keeps_its_durations_prices_and_risks(lymphoma, length):
    model = lymphoma.replace(cycle_length=length, start_age=20, horizon=4, discount=0)
    free = every(model, "p_death", 0) | every(model, "p_progress", 0)
    # All have an advanced finding, and BR at once. The model ends before 1 in 300 dies.
    found = {"p_advanced": 1, "p_outside_field": 0, "p_no_finding": 0}
    br = free | found | {"p_waiting": 0, "p_palliative_rt": 0, "p_br_first": 1}
    cost = model.run(br | {"p_response_br": 1}).totals.at["PET/CT", "cost"]
    assert cost == pytest.approx(1117 + 250 + 157 + 47083 + 4 * 10236 + 3 * 351, rel=0.002)
    # Four failed treatments, then the longest palliation.
    years = model.run(br | every(model, "p_response", 0)).totals.at["PET/CT", "life_years"]
    assert years == pytest.approx(4 * 0.5 + 1, rel=0.002)
    trace = model.run({"p_advanced_true": 0, "p_outside_field_true": 0}).trace("no PET/CT").table
    assert trace["after curative RT"].iloc[-1] == pytest.approx((1 - 0.037) ** 7, rel=0.003)


@pytest.fixture(scope="module")
def men():
    return ck.study("cosimo")


def test_cosimo_converges(men):
    runs = [men.replace(cycle_length=1 / 2**k).run() for k in range(3)]
    rows, columns = ["no screening", "FIT every 2y"], ["crc_cases", "crc_deaths", "ypll"]
    assert_converges([run.totals.loc[rows, columns].to_numpy() for run in runs])


@pytest.mark.parametrize("length", [1, 0.5, 1 / 3])
def test_cosimo_keeps_its_rounds_and_intervals(men, length):
    life = pd.read_csv(cosimo.study.PARAMS / "life_table.csv").set_index("age")["male"]
    alive = pd.Series([1, *(1 - life.loc[50:99]).cumprod()], index=range(50, 101))
    model = men.replace(cycle_length=length)
    healthy = every(men, "prevalence", 0) | every(men, "progression", 0)
    totals = model.run(healthy | every(men, "positive_test", 0)).totals
    # The hazard is constant within each year of age.
    points = np.exp(
        np.interp(np.linspace(50, 100, round(50 / length) + 1), alive.index, np.log(alive))
    )
    years = length * (points[:-1] + points[1:]).sum() / 2
    assert totals.at["no screening", "life_years"] == pytest.approx(years)
    assert totals.at["FIT every 3y", "tests"] == pytest.approx(alive.loc[50:75:3].sum())
    # Every test is positive: first with nothing to find, then with an advanced adenoma.
    positive = healthy | every(men, "positive_test", 1)
    for values, ages in [
        (positive, [50, 60, 70]),
        (positive | {"prevalence[male, advanced adenoma]": 1}, range(50, 86, 3)),
    ]:
        found = model.run(values).totals.at["FIT every 1y", "colonoscopies"]
        assert found == pytest.approx(alive[ages].sum())


@pytest.fixture(scope="module")
def colorectal():
    people = Course(P, "us", [risk.Stratum(1, ck.Setting("risk"))], census=True).start(50)
    ten_yearly = screening.by_colonoscopy(ck.Schedule(50, 70, 10), until=80)
    strategies = {
        "no disease": people.given(risk=0, **ten_yearly),
        "unscreened": people.given(risk=3),
        "screened": people.given(risk=3, **ten_yearly),
        "two-yearly": people.given(risk=3, **screening.by_colonoscopy(ck.Schedule(50, 70, 2), 70)),
    }
    return ck.Model(strategies, **timing(50), discount=0.03)


@pytest.fixture(scope="module")
def shorter(colorectal):
    return [colorectal, *(colorectal.replace(cycle_length=length) for length in (0.5, 0.25))]


@COLORECTAL
@pytest.mark.slow
def test_the_colorectal_model_converges(shorter):
    columns = ["cost", "qaly", "crc_cases", "crc_deaths"]
    assert_converges([m.run().totals.loc[["unscreened", "screened"], columns] for m in shorter])


@COLORECTAL
@pytest.mark.slow
def test_without_disease_the_cycle_length_changes_nothing(shorter):
    own, *others = (model.run().totals.loc["no disease"] for model in shorter)
    for other in others:
        assert other[["cost", "colonoscopies"]].to_numpy() == pytest.approx(
            own[["cost", "colonoscopies"]].to_numpy(), rel=1e-9
        )
        assert other["life_years"] == pytest.approx(own["life_years"], rel=3e-4)
        assert other["undiagnosed"] == pytest.approx(other["life_years"])


@COLORECTAL
@pytest.mark.slow
def test_surveillance_keeps_its_years(shorter):
    harmless = every(shorter[0], "progressive_odds", 1e-15)
    harmless["fatal_polypectomy"] = 0
    own, half = (m.run(harmless).by_cycle("colonoscopies").table for m in shorter[:2])
    # Sums of 3 and 5 years after each round, up to the age of 80, and no other time.
    for table in (own, half):
        assert list(table.index[table["screened"] > 1e-12]) == [0, 3, 5, 6, *range(8, 31)]
    # Whatever is found, everyone alive comes back in two years.
    np.testing.assert_allclose(half["two-yearly"].iloc[::2], own["two-yearly"], atol=1e-10)


@pytest.mark.parametrize("length", [1, 0.5, 1 / 12])
def test_survival_and_phases_of_care_are_those_of_continuous_time(length):
    after = care.Care(P, "us", mortality=0)
    states = {"onset": ck.State(to=after.first_months(3, care.BY_SYMPTOMS))} | after.states()
    states |= {care.CANCER_DEATH: ck.Dead(entry=ck.Reward(deaths=1)), care.OTHER_DEATH: ck.Dead()}
    start = ck.Markov(states).start("onset")
    model = ck.Model({"all": start}, cycle_length=length, horizon=12, start_age=30)
    base = every(model, "cost_", 0) | {"survival_hazard_ratio_us": 1}
    terminal, initial = (
        model.run(base | every(model, phase, 1)).totals.loc["all"]
        for phase in ("cost_terminal_crc", "cost_initial")
    )

    seer = pd.read_csv(inputs.SHARED / "relative_survival.csv").set_index(["ages", "stage"])
    yearly = np.log([1, *seer.filter(like="year_").loc["0-49", 3]])
    times = np.linspace(0, 10, 10_001)
    alive = np.exp(np.interp(times, range(11), yearly))
    dying, lived = -np.diff(alive), times[1:] - 0.0005
    assert terminal["deaths"] == pytest.approx(1 - alive[-1])
    assert terminal["cost"] == pytest.approx(dying @ np.minimum(lived, 1), rel=0.03 * length)
    expected = alive[-1] + dying @ np.clip(lived - 1, 0, 1)
    assert initial["cost"] == pytest.approx(expected, rel=0.03 * length)


@FAMILY
@pytest.mark.slow
def test_the_search_keeps_the_models_cycle_length():
    study, risks = crc_family_history.study, pd.Series({70: 3.0})
    model = ck.Model({"none": ck.Leaf(qaly=0)}, cycle_length=2, horizon=2, wtp=1e5)
    with pytest.raises(ck.ModelError, match="whole number of cycles"):
        study.search(model, risks)


@pytest.mark.parametrize(
    ("name", "length"),
    [("lymphoma", 1), ("men", 0.4), pytest.param("colorectal", 2, marks=COLORECTAL)],
)
def test_a_length_that_cannot_be_honoured_is_refused(request, name, length):
    with pytest.raises(ck.ModelError, match="Use a cycle_length that divides it"):
        request.getfixturevalue(name).replace(cycle_length=length).run()


def test_a_scenario_changes_the_length_too(men):
    table = men.scenarios({"6 months": ck.Scenario(cycle_length=0.5)}).table
    expected = men.replace(cycle_length=0.5).run().totals["crc_deaths"]
    np.testing.assert_allclose(table.loc["6 months", "crc_deaths"][expected.index], expected)


def test_the_pages_give_the_difference(lymphoma, men):
    assert on_page("fl-petct", *fl_petct.cycle_length(lymphoma))
    assert on_page("cosimo", *cosimo.cycle_length(men))


@pytest.mark.parametrize(
    ("name", "report", "country", "prices", "option"),
    [
        ("crc-hodgkin", crc_hodgkin, "nl", "nl", "all"),
        pytest.param("crc-family-history", crc_family_history, "us", "medicare", 1, marks=FAMILY),
    ],
)
@pytest.mark.slow
def test_the_colorectal_pages_give_the_difference(name, report, country, prices, option):
    model = report.study.declare(inputs.parameters(country, prices), option, only=report.COMPARED)
    assert on_page(name, difference(model, model.replace(cycle_length=0.5), report.COMPARED))
