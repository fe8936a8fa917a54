"""Analyses of simulated people, against closed forms and the exact cohort."""

import numpy as np
import openpyxl
import pytest

import ceakit as ck
from ceakit.report import curves

P = ck.Parameters(cure=ck.Uniform(0.2, 0.8), price=ck.Uniform(300, 700))
PEOPLE = 4_000
LIFE = ck.LifeTable({"0+": 0.1}, kind="rate")


def trial(people=PEOPLE, **settings):
    """The new strategy's lead is 1,000 * cure - price."""
    new = ck.Chance({"cured": ck.Branch(P.cure, qaly=1), "not": ck.Branch(ck.REST)}, cost=P.price)
    return ck.Model({"old": ck.Leaf(), "new": new}, wtp=1_000, people=people, **settings)


@pytest.fixture(scope="module")
def model():
    return trial()


@pytest.fixture(scope="module")
def timed():
    polyp, drug = ck.Part("polyp"), ck.Setting("drug", default=0)
    growth = polyp.course(
        {
            "small": ck.State(to={"large": ck.After(ck.Weibull(shape=2, scale=9))}),
            "large": ck.State(to={"bleeds": ck.After(1, ck.STAY, do=ck.book("ill"))}),
        },
        arise=ck.After(ck.Exponential(0.1 * ck.Trait("risk", ck.Uniform(0, 2))), "small"),
    )
    alive = ck.State(utility=0.5, cost=100 * drug)
    events = {
        "dead": ck.After(ck.Exponential(0.25)),
        "ill": ck.After(ck.NEVER),
        "scan": ck.After(1.5, ck.STAY, cost=40 * drug),
    }
    states = {"well": alive, "ill": alive, "dead": ck.Dead()}
    course = ck.MultiState(states, events=events, parts=[growth]).start("well")
    age = ck.Trait("age", ck.Uniform(50, 70))
    return ck.Model({"old": course, "new": course.given(drug=1)}, start_age=age, people=PEOPLE)


def test_thresholds_and_prices_have_the_binomial_error(model):
    error = np.sqrt(0.25 / PEOPLE)
    found = model.thresholds("cure").table
    assert found["se"].item() == pytest.approx(error, rel=0.1)
    assert found["value"].item() == pytest.approx(0.5, abs=4 * error)
    price = model.highest_price("price").table
    assert price["price"].item() == pytest.approx(1_000 * model.run().totals["qaly"]["new"], 1e-4)
    assert price["se"].item() == pytest.approx(1_000 * error, rel=0.01)
    assert f"standard error of {1_000 * error:.2g}"[:-1] in model.tornado().notes[0]


def test_a_lead_that_changes_hands_by_chance_is_no_threshold():
    def arm(*labels):
        return ck.Chance({labels[0]: ck.Branch(P.cure, qaly=1), labels[1]: ck.Branch(ck.REST)})

    alike = ck.Model({"a": arm("cured", "not"), "b": arm("well", "ill")}, people=500)
    leads = alike.one_way("cure", points=41).table["b"]
    assert np.count_nonzero(np.diff(leads > 0)) > 2
    found = alike.thresholds("cure", points=41)
    assert len(found.table) <= 1 and any("changes hands" in note for note in found.notes)


def test_common_draws_are_those_of_the_psa_with_its_people(model):
    drawn = model.scenarios({"free": {"price": 0}}, draws=20, seed=3).table
    means = model.psa(20, seed=3).outcome("qaly")["new"].mean()
    assert drawn.xs("new", level="strategy")["qaly"].tolist() == pytest.approx([means] * 2, 1e-12)


def test_variance_and_information_are_shared_out_as_for_the_cohort(model):
    assert model.sobol().table["total"].tolist() == pytest.approx([9 / 13, 4 / 13], abs=0.05)
    assert model.morris().table["mu_star"].tolist() == pytest.approx([300, 200], rel=0.07)
    # So few people that, were they kept, their noise would be much of the answer.
    few = trial(people=40)
    nested = few.nested_evppi("price", 1_000, outer=300, inner=4).table.iloc[0]
    assert nested["lower"] - 3 * nested["se"] < 50 < nested["upper"] + 3 * nested["se"]
    psa = few.psa(2_000, seed=1)
    assert psa.evppi("cure", 1_000).table["evppi"].item() == pytest.approx(75, 0.1)
    # The regression sets the noise aside, as the same draws without any show.
    study, exact = ck.NormalStudy("cure", sd=1), trial(people=None).psa(2_000, seed=1)
    noisy, plain = (own.evsi(study, 33, 1_000).table["evsi"].item() for own in (psa, exact))
    assert noisy == pytest.approx(plain, rel=0.15)


def test_a_budget_in_continuous_time_matches_the_integral(timed):
    alive = -np.diff(np.exp(-0.25 * np.arange(4))) / 0.25
    each = 100 * alive + [0, 40 * np.exp(-0.25 * 1.5), 0]
    budget = timed.budget_impact({"new": 1}, population=[1, 0, 0]).table
    assert budget["impact"].tolist() == pytest.approx(each, rel=0.05)


@pytest.mark.parametrize(("counting", "length"), [("trapezoid", 1), ("start", 0.25), ("end", 0.5)])
def test_a_budget_in_cycles_matches_the_cohort(counting, length):
    well = ck.State(utility=1, cost=100, entry=ck.Reward(cost=70), to={"ill": ck.Branch(1, cost=9)})
    course = ck.Markov({"well": well, "ill": ck.State(cost=30, final=ck.Reward(cost=5))})
    timing = {"cycle_length": length, "horizon": 3, "counting": counting}
    cohort = ck.Model({"old": ck.Leaf(), "new": course.start("well")}, **timing)
    people = cohort.replace(people=3, start_age=ck.Trait("age", ck.Uniform(50, 60)))
    exact, found = (
        own.budget_impact({"new": 1}, population=[1, 0, 0, 0]).table["new"].tolist()
        for own in (cohort, people)
    )
    assert found == pytest.approx(exact)


def test_a_shortfall_is_against_the_mean_age(timed):
    row = timed.shortfall(LIFE, "male").table.iloc[0]
    assert row["age"] == pytest.approx(60, abs=0.4)
    assert row["current_care"] == pytest.approx(0.5 / 0.25, rel=0.06)
    same = ck.Model({"a": ck.Leaf(qaly=1)}, start_age=row["age"]).shortfall(LIFE, "male").table
    assert row["general_population"] == pytest.approx(same["general_population"].item())


def test_a_shortfall_takes_the_shares_of_a_text_trait():
    life = ck.LifeTable({"male": {"0-99": 0.1, "100+": 1}, "female": {"0-99": 0.02, "100+": 1}})
    sex = ck.Trait("sex", {"male": 0.3, "female": ck.REST})
    model = ck.Model({"a": ck.Leaf(qaly=sex == "male")}, start_age=60, people=200)
    row = model.shortfall(life, sex).table.iloc[0]
    same = model.shortfall(life, {"male": row["current_care"], "female": ck.REST}).table
    assert row["general_population"] == pytest.approx(same["general_population"].item())


def test_the_diagram_and_the_curves_show_parts(timed):
    diagram = timed.state_diagram()
    steps = diagram.table["step"]
    assert steps["polyp: small", "polyp: large"] == "to" and steps["polyp: large", "ill"] == "books"
    assert 'These happen without a change of state: "scan".' in diagram.notes
    ((_, exhibit),) = curves.steps(timed._evaluator)
    medians = exhibit().table["median_years"]
    assert sorted(medians.dropna()) == pytest.approx([np.log(2) / 0.25, 9 * np.log(2) ** 0.5])
    assert medians.isna().sum() == 1


def test_a_workbook_is_of_the_cohort_or_names_what_it_cannot_hold(model, timed, tmp_path):
    with pytest.raises(ck.ModelError, match=r'continuous time.*the trait "risk"'):
        timed.workbook(tmp_path / "no.xlsx")
    with pytest.warns(ck.ModelWarning, match="simulates 4,000 people, but the workbook follows"):
        path = model.workbook(
            tmp_path / "a.xlsx", psa=model.psa(5, seed=1), tornado=model.tornado()
        )
    book = openpyxl.load_workbook(path, data_only=True)
    assert any("follows a cohort" in str(row) for row in book["Guide"].values)
    rows = [row for row in book["Draws"].values if row[0] in range(1, 6)]
    drawn = model.psa(5, seed=1).parameters["cure"].tolist()
    assert [row[6] for row in rows] == pytest.approx(drawn, rel=1e-12)  # The new strategy's QALYs.
    assert [file.name for file in tmp_path.iterdir()] == ["a.xlsx"]
