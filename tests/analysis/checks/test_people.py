"""The checks on simulated people: a sound model passes, and each slip trips its own check."""

import pytest

import ceakit as ck
from ceakit.analysis.checks import CHECKS, OF_PEOPLE, people, simulated
from ceakit.analysis.checks.subject import Subject

LIFE = ck.LifeTable({"60-69": 0.02, "70-79": 0.06, "80+": 0.2}, kind="rate")
P = ck.Parameters(onset=ck.Gamma(mean=0.1, sd=0.01), rare_cost=5_000)
falls = ck.Tracker("falls")


def timed(states=None, events=None, **settings):
    polyp = ck.Part("polyp")
    growth = polyp.course(
        {"small": ck.State(to={"large": ck.After(3)}), "large": ck.State()},
        arise=ck.After(ck.Exponential(P.onset * ck.Setting("risk", default=1)), "small"),
    )
    well = ck.State(utility=0.9 * 0.9**falls * 0.99**ck.time, cost=500 * polyp.count())
    usual = {
        "dead": ck.After(LIFE.curve()),
        "fall": ck.After(ck.Exponential(0.05), ck.STAY, do=falls.add()),
    }
    course = ck.MultiState(
        {"well": well, "dead": ck.Dead(), **(states or {})},
        events=usual | (events or {}),
        parts=[growth],
    ).start("well")
    strategies = {"none": course, "diet": course.given(risk=0.5)}
    return ck.Model(strategies, **{"start_age": 60, "wtp": 20_000, "people": 500} | settings)


def in_cycles(to, **settings):
    course = ck.Markov({"well": ck.State(utility=0.8, cost=10, to=to), "dead": ck.Dead()})
    return ck.Model({"a": course.start("well")}, cycle_length=1, horizon=20, people=500, **settings)


def found(check, model):
    return check(Subject(model._evaluator, 32, 0))


def test_a_sound_model_in_continuous_time_passes_though_an_input_is_rarely_read():
    rare = {"rare": ck.After(ck.Exponential(1e-5), ck.STAY, cost=P.rare_cost)}
    model = timed(events=rare, people=15_000, discount=0.03)
    assert (
        Subject(model._evaluator, 32, 0).few.sweep([("rare_cost", [0.0, 1e9])])[0].std(0).max() == 0
    )
    table = model.check(draws=32).table
    assert list(table.index) == [*CHECKS, *OF_PEOPLE]
    skipped = {"incomplete_row", "alive_at_horizon", "halved_cost", "agrees_with_cohort"}
    assert set(table.index[table["status"] != "passed"]) == skipped
    assert "none outlives its life table" in table.loc["implausible_survival", "finding"]


def test_a_cohort_given_people_is_checked_as_both():
    model = in_cycles({"well": 0.5, "dead": 0.2})
    checks = model.check()
    assert checks.warnings == model.replace(people=None).check().warnings == ("incomplete_row",)
    assert checks.table.loc[["agrees_with_cohort", "parts_add_up"], "status"].eq("passed").all()


def test_a_gap_from_the_cohort_is_reported():
    subject = Subject(in_cycles({"dead": 0.2}).replace(people=20_000)._evaluator, 32, 0)
    subject.cohort.base = subject.cohort.base * [1, 1.1, 1]
    status, text = people.agrees_with_cohort(subject)
    assert status == "warning" and text.startswith('The qaly of "a"') and "life_years" not in text


def test_a_rare_event_is_no_gap_from_the_cohort():
    tree = ck.Chance({"ill": ck.Branch(0.004, cost=1e6), "well": ck.Branch(ck.REST, qaly=1)})
    models = (ck.Model({"a": tree}, people=1_000, seed=seed) for seed in range(12))
    assert all(found(people.agrees_with_cohort, m).status != "warning" for m in models)


def test_noise_that_could_reverse_the_decision_is_a_warning():
    bet = ck.Chance({"cured": ck.Branch(0.51, qaly=1), "not": ck.Branch(ck.REST)})
    model = ck.Model({"sure": ck.Leaf(qaly=0.5), "bet": bet}, people=200)
    assert found(people.simulation_noise, model).status == "warning"
    assert found(people.simulation_noise, model.replace(people=100_000)).status == "passed"


kept, frail = ck.Tracker("kept"), ck.Trait("frail", chance=0.5)
idle_cost, which = 0 * P.rare_cost, ck.Parameters(which=ck.Empirical([0, 1])).which
SLIPS = [
    (people.idle_event, {"events": {"visit": ck.After(ck.NEVER, ck.STAY)}}, 'has "visit".'),
    (simulated.unreachable_state, {"states": {"ill": ck.State(utility=0.5)}}, 'reaches "ill".'),
    (
        people.unread_tracker,
        {"events": {"test": ck.After(1, ck.STAY, do=kept.add(frail))}},
        'reads the tracker "kept"; nothing reads the trait "frail".',
    ),
    (
        people.unread_tracker,
        {"events": {"fall": ck.After(1, ck.STAY)}},
        'Nothing changes the tracker "falls".',
    ),
    (
        simulated.utility_above_one,
        {"states": {"well": ck.State(utility=0.9 + frail)}, "events": {"x": ck.After(1, ck.STAY)}},
        '"well" gives 1.',
    ),
    (
        simulated.dead_state_alive,
        {"states": {"died": ck.State()}, "events": {"died": ck.After(5)}},
        '"died" is declared as a living state',
    ),
    (
        simulated.implausible_survival,
        {"events": {"dead": ck.After(LIFE.curve().with_hazard_ratio(0.5))}, "horizon": 40},
        "of the general population",
    ),
    (
        CHECKS["averaged_choice"],
        {"events": {"visit": ck.After(ck.where(which == 1, 2, 5), ck.STAY, cost=1)}},
        '"which" chooses between alternatives',
    ),
    (CHECKS["alive_at_horizon"], {"horizon": 5}, "alive at the 5-year horizon"),
    (
        CHECKS["unused_parameter"],
        {"events": {"visit": ck.After(1, ck.STAY, cost=idle_cost)}},
        'with "rare_cost", among 500 people',
    ),
]


@pytest.mark.parametrize(("check", "slip", "words"), SLIPS)
def test_each_slip_is_found(check, slip, words):
    status, text = found(check, timed(**slip))
    assert status == "warning" and words in text


def test_rows_of_probabilities_are_summed_unless_they_differ_between_people():
    aged = {"start_age": 60 + frail}
    short = in_cycles({"well": 0.5, "dead": 0.2}, **aged)
    assert "sum to 0.7" in found(simulated.incomplete_row, short).text
    varying = in_cycles({"well": 0.5, "dead": 0.2 + 0.3 * frail})
    assert found(simulated.incomplete_row, varying).status == "skipped"
