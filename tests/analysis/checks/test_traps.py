"""Slips that leave a model valid, written in place and through settings, and their near misses."""

import numpy as np
import pytest

import ceakit as ck
from ceakit.analysis.checks import CHECKS
from ceakit.analysis.checks.subject import Subject

WAYS = ["in place", "given", "subgroup"]


def model_of(make, value, way="in place", harmless=0, **settings):
    """The strategy `make(value)`, with the value put there in one of three ways."""
    settings = {"cycle_length": 1 / 12, "horizon": 10, "effect": "life_years"} | settings
    tree = make(value if way == "in place" else ck.Setting("x"))
    if way == "subgroup":
        settings["subgroups"] = {"a": ck.Subgroup(0.9, x=harmless), "b": ck.Subgroup(0.1, x=value)}
    return ck.Model({"arm": tree.given(x=value) if way == "given" else tree}, **settings)


def warning(name, *args, **settings):
    status, text = CHECKS[name](Subject(model_of(*args, **settings)._evaluator, 32, 0))
    assert status in ("warning", "passed")
    return text if status == "warning" else ""


def markov(cost, dying=0.01, **start):
    states = {"on": ck.State(cost=cost, to={"dead": dying}), "dead": ck.Dead()}
    return ck.Markov(states).start("on", **start)


def partitioned(cost):
    states = {"on": ck.State(cost=cost), "off": ck.State(), "dead": ck.Dead()}
    curves = {"on": np.exp(-ck.time - ck.time**3), "off": 0.9**ck.time}
    return ck.PartitionedSurvival(states, curves=curves)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("make", [markov, partitioned])
def test_four_doses(make, way):
    text = warning("halved_cost", make, ck.where(ck.cycle < 4, 20_000, 0), way)
    assert "pays 80,000 in 4 cycles, which is counted as 70,000" in text


SCHEDULES = [
    ck.where(ck.state_cycle < 4, 900, 0),
    900 * (ck.time < 2),
    900 * (ck.cycle % 3 == 0),
    900 * ck.at_times([0, 0.5, 4]),
    100 * (ck.cycle + 1) * (ck.cycle < 3),
]


@pytest.mark.parametrize("counting", ["trapezoid", "end", "simpson", "heemod", "start"])
@pytest.mark.parametrize("cost", [*SCHEDULES, 900 * ck.at_times([1])], ids=repr)
def test_the_alarm_is_raised_exactly_when_the_total_is_not_the_sum_of_the_doses(cost, counting):
    cycles = np.arange(119)
    paid = ck.evaluate(cost, cycle=cycles, state_cycle=cycles, cycle_length=1 / 12).sum()
    settings = {"counting": counting, "horizon": 119 / 12}
    immortal = lambda value: markov(value, dying=0)  # noqa: E731
    counted = model_of(immortal, cost, **settings).run().totals["cost"].item()
    text = warning("halved_cost", immortal, cost, "given", **settings)
    assert bool(text) == (counted != pytest.approx(paid))
    assert "counted as" not in text or f"counted as {counted:,.0f}"[:-1] in text


@pytest.mark.parametrize("make", [markov, partitioned, lambda c: markov(c, ck.cycle >= 10)])
@pytest.mark.parametrize(
    "cost",
    [
        500,
        500 * 0.7**ck.time,
        np.maximum(500 - 200 * ck.time, 0),
        ck.where(ck.age < 65, 500, 0),
        ck.where(ck.time < 2, 500, 450),
        ck.where(ck.time < 2, 0, 500),
        500 * 0.9**ck.time + 900 * ck.at_times([0.5]),
        {"first": 500 * (ck.time < 0.5), "later": 500 * (ck.time >= 0.5)},
    ],
    ids=repr,
)
def test_running_costs_raise_no_alarm(make, cost):
    assert not warning("halved_cost", make, cost, start_age=57)


def test_a_dose_beside_a_large_running_cost_or_after_a_run_in():
    dose = 100 * (ck.cycle < 2)
    assert "counted as 150" in warning("halved_cost", markov, 5000 + dose)
    assert "counted as 150" in warning("halved_cost", lambda c: markov(c, run_in=1), dose)


def test_a_course_that_ends_by_leaving_the_state():
    def make(later):
        on = ck.State(cost=100, to={"off": ck.state_cycle >= 3})
        states = {"on": on, "off": ck.State(cost=later), "dead": ck.Dead()}
        return ck.Markov(states, mortality=0.01).start("on")

    assert "pays 400 in 4 cycles, which is counted as 350" in warning("halved_cost", make, 0)
    assert not warning("halved_cost", make, 100)


def test_a_dose_after_a_move_that_takes_no_time():
    def make(phase):
        well = ck.State(**{phase: {"treated": ck.cycle == 5}})
        treated = ck.State(cost=100 * (ck.state_cycle < 2))
        return ck.Markov({"well": well, "treated": treated}).start("well")

    for phase, total in {"before": 150, "to": 200}.items():
        assert model_of(make, phase).run().totals["cost"].item() == pytest.approx(total)
        assert ("counted as 150" in warning("halved_cost", make, phase)) == (total == 150)


def test_the_cure_for_halved_doses():
    def make(cost):
        on = ck.State(before={"dose": ck.Branch(1, ck.STAY, cost=cost)})
        return ck.Markov({"on": on}).start("on")

    assert model_of(make, 100 * (ck.cycle < 4)).run().totals["cost"].item() == pytest.approx(400)
    assert not warning("halved_cost", make, 100 * (ck.cycle < 4))


RATES = {age: 0.01 * 1.1 ** (age - 60) for age in range(50, 111)}
LIFE = ck.LifeTable({"f": RATES, "m": {a: 1.5 * r for a, r in RATES.items()}}, kind="rate")
LIFETIME = {"cycle_length": 1, "horizon": 40, "start_age": 60}


@pytest.mark.parametrize("way", WAYS)
def test_a_state_without_background_mortality(way):
    def make(cured):
        ill = ck.State(mortality=LIFE.mortality("m", ratio=9), to={"cured": ck.state_time >= 2})
        states = {"ill": ill, "cured": ck.State(mortality=cured), "dead": ck.Dead()}
        return ck.Markov(states).start("ill")

    usual = LIFE.mortality("m")
    text = warning("implausible_survival", make, 0, way, usual, **LIFETIME)
    general = np.exp(-1.5 * sum(RATES[age] for age in range(63, 100)))
    assert f"100% of those alive at age 63 reach 100, against {100 * general:.3g}%" in text
    assert not warning("implausible_survival", make, usual, way, usual, **LIFETIME)


@pytest.mark.parametrize("sex", ["f", "m", {"f": 0.5, "m": 0.5}])
@pytest.mark.parametrize("ratio", [0.7, 1, 2])
def test_only_a_ratio_below_one_outlives_the_table(sex, ratio):
    def curves(value):
        states = {"alive": ck.State(), "dead": ck.Dead()}
        return ck.PartitionedSurvival(states, curves={"alive": LIFE.survival(sex, ratio=value)})

    def moves(value):
        return markov(0, LIFE.mortality(sex, ratio=value), run_in=5)

    for make in (curves, moves):
        assert bool(warning("implausible_survival", make, ratio, **LIFETIME)) == (ratio < 1)


def test_a_long_tail_is_compared_with_another_strategys_life_table():
    states = {"alive": ck.State(utility=1), "dead": ck.Dead()}
    tail = ck.PartitionedSurvival(states, curves={"alive": 1 / (1 + ck.time / 3)})
    model = ck.Model({"usual": markov(0, LIFE.mortality("f")), "new": tail}, **LIFETIME)
    finding = model.check().table.loc["implausible_survival", "finding"]
    assert finding.startswith('Under "new"') and "usual" not in finding


def test_past_any_human_age():
    make = lambda risk: markov(0, risk)  # noqa: E731
    old = {"a": ck.Subgroup(0.5, start_age=30), "b": ck.Subgroup(0.5, start_age=80)}
    text = warning("implausible_survival", make, 0.05, cycle_length=1, horizon=50, subgroups=old)
    assert f'"b", {100 * 0.95**40:.3g}% are alive at age 120' in text
    assert "after 120 years" in warning("implausible_survival", make, 0.001, horizon=150)


@pytest.mark.parametrize(
    ("label", "state", "mortality", "warns"),
    [
        ("Dead", ck.State(utility=0), None, True),
        ("cancer_death", ck.State(), 0.01, True),
        ("DiedOfStroke", ck.State(cost=100), None, True),
        ("overleden", ck.State(), None, True),
        ("gone", ck.State(utility=ck.Setting("u", 0)), None, True),
        ("cured", ck.State(utility=1), None, False),
        ("coma", ck.State(utility=0, cost=900), None, False),
        ("coma", ck.State(utility=0), 0.01, False),
        ("near death", ck.State(utility=0, to={"dead": 0.5}), None, False),
        ("non-fatal stroke", ck.State(), 0.01, False),
        ("sudden death averted", ck.State(utility=0.7), 0.01, False),
    ],
)
def test_a_dead_state_declared_as_living(label, state, mortality, warns):
    states = {"well": ck.State(utility=1, to={label: 0.1}), label: state, "dead": ck.Dead()}
    text = warning("dead_state_alive", ck.Markov(states, mortality=mortality).start, "well")
    assert (f'"{label}"' in text) == warns


def test_a_living_state_of_a_partitioned_model_that_is_named_dead():
    states = {"well": ck.State(utility=1), "died": ck.State(), "dead": ck.Dead()}
    make = lambda rest: ck.PartitionedSurvival(states, curves={"well": 0.9**ck.time, "died": rest})  # noqa: E731
    assert '"died"' in warning("dead_state_alive", make, 1)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("stay", "phrase"),
    [
        (0.85, "sum to 0.95."),
        (ck.Parameters(stay=0.8).stay, "sum to 0.9."),
        (ck.where(ck.cycle == 7, 0.5, 0.9), "sum to 0.6 in cycle 7."),
        (ck.where(ck.state_cycle < 2, 0.9, 0.6), "sum to 0.7"),
        (0.9, None),
    ],
)
def test_a_row_that_names_its_own_state(stay, phrase, way):
    def make(value):
        states = {"well": ck.State(to={"well": value, "dead": 0.1}), "dead": ck.Dead()}
        return ck.Markov(states).start("well")

    text = warning("incomplete_row", make, stay, way, 0.9)
    assert phrase in text if phrase else not text


@pytest.mark.parametrize(
    "row", [{"well": ck.REST}, {"well": ck.Branch(0.1, cost=5)}, {"fall": ck.Branch(0.1, "well")}]
)
def test_events_and_remainders_are_no_rows(row):
    course = ck.Markov({"well": ck.State(to=row | {"dead": 0.1}), "dead": ck.Dead()})
    assert not warning("incomplete_row", course.start, "well")


def test_the_last_level_of_generated_states_may_lead_to_itself():
    levels = ck.states(lambda s: ck.State(to={s.replace(n=min(s.n + 1, 2)): 0.1}), n=[1, 2])
    assert not warning("incomplete_row", ck.Markov(levels).start, ck.Attributes(n=1))
    typed = ck.Markov({"well": ck.State(to={"well": 0.9})})
    assert "sum to 0.9." in warning("incomplete_row", typed.start, "well")


SAMPLES = [
    ck.Parameters(k=ck.Empirical([0, 1], weights=[0.7, 0.3])).k,
    ck.Parameters(ck.Draws({"k": [0, 0, 1, 2, 0], "other": [1, 2, 3, 4, 5]})).k,
]
USES = {
    "equal": (lambda k: ck.where(k == 0, 7, 5), True),
    "truth": (lambda k: ck.where(k, 7, 5), True),
    "cut": (lambda k: 2 * (k > 0.5), True),
    "table": (lambda k: ck.Table({0: 7, 1: 5, 2: 4})(k), True),
    "function": (lambda k: ck.apply(lambda x: np.where(x == 0, 7.0, 5.0), k), True),
    "amount": (lambda k: 100 * k, False),
    "rate": (lambda k: ck.rate_to_probability(k), False),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("sample", SAMPLES, ids=["empirical", "draws"])
def test_a_choice_whose_base_value_is_none_of_its_values(sample, use, way):
    formula, chooses = USES[use]
    make = lambda k: partitioned(formula(k))  # noqa: E731
    assert bool(warning("averaged_choice", make, sample, way)) == chooses
    model = model_of(make, sample, way)
    assert ('"k" chooses' in " ".join(model.run().notes)) == chooses
    assert not model.run({"k": 1}).notes


def test_the_cure_for_an_averaged_choice():
    k = ck.Parameters(k=ck.Empirical([0, 1], weights=[0.7, 0.3], base=0)).k
    model = ck.Model({"a": ck.Leaf(qaly=ck.where(k == 0, 7, 5))})
    assert model.check().passed and not model.run().notes


@pytest.mark.parametrize("age", [{}, {"start_age": 60}])
def test_survival_that_was_compared_with_no_population_does_not_pass(age):
    model = ck.Model({"usual": markov(0, 0.2)}, cycle_length=1, horizon=99, **age)
    status, finding, _ = model.check().table.loc["implausible_survival"]
    assert status == "skipped" and "no life table" in finding
