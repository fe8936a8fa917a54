"""When timed moves and events happen, against closed forms and lists worked out by hand."""

import numpy as np
import pytest
from scipy import stats

import ceakit as ck
from tests.engine.people.reading import alive, assert_means, events, rows, total

LIFE = ck.LifeTable(
    {"male": {"40-59": 0.02, "60-69": 0.05, "70+": 0.2}, "female": {"40-69": 0.01, "70+": 0.1}},
    kind="rate",
)
WEIBULL = ck.Weibull(shape=1.4, scale=6)
CURVES = {
    "exponential": ck.Exponential(0.02, time_unit="months"),
    "weibull": WEIBULL,
    "weibull by rate": ck.Weibull(shape=0.7, rate=0.3),
    "gompertz": ck.Gompertz(shape=0.1, rate=0.02),
    "gompertz with a plateau": ck.Gompertz(shape=-0.2, rate=0.3),
    "log-logistic": ck.LogLogistic(shape=1.5, scale=3),
    "log-normal": ck.LogNormalCurve(log_mean=1, log_sd=0.8),
    "gamma": ck.GammaCurve(shape=2.5, rate=0.6),
    "generalised gamma": ck.GeneralisedGamma(mu=1, sigma=0.7, q=-0.4),
    "spline": ck.Spline([-2, 1.2, 0.05], log_knots=[-1.5, 0.7, 2.2]),
    "piecewise": ck.PiecewiseExponential({0: 0.3, 2: 0, 3: 0.1}),
    "cure": ck.MixtureCure(0.3, WEIBULL),
    "waning": WEIBULL.with_hazard_ratio(0.5, waning=(1, 4)).with_time_ratio(1.2),
    "spliced": ck.LogLogistic(shape=2, scale=4).splice(WEIBULL, at=2, restart=True),
    "life table": LIFE.curve({"male": 0.5, "female": ck.REST}).given(start_age=55),
    "floor": ck.Exponential(0.03).with_hazard_floor(LIFE.curve("male")).given(start_age=55),
}


def test_every_curve_is_inverted_exactly():
    """With one label, each strategy spends the same hazard, which the first shows."""
    curves = {"unit": ck.Exponential(1), **CURVES}
    course = {
        name: ck.MultiState(
            {"alive": ck.State(), "dead": ck.Dead()}, events={"dead": ck.After(curve)}
        )
        for name, curve in curves.items()
    }
    model = ck.Model({k: v.start("alive") for k, v in course.items()}, horizon=1e4, people=200)
    spent = rows(model)["death"]
    assert stats.kstest(spent, "expon").pvalue > 0.01
    for k, (name, curve) in enumerate(CURVES.items(), 1):
        death = rows(model, strategy=k)["death"]
        died = death.notna()
        found = curve.cumulative_hazard(death[died].to_numpy())
        np.testing.assert_allclose(found, spent[died], rtol=1e-8, atol=1e-9, err_msg=name)
        assert (spent[~died] > curve.cumulative_hazard(1e4)).all(), name


def test_every_curve_ends_when_sampled_given_survival_far_into_its_tail():
    def late(curve):
        states = {
            "waiting": ck.State(to={"alive": ck.After(200)}),
            "alive": ck.State(to={"dead": ck.After(curve, clock=ck.time)}),
            "dead": ck.Dead(),
        }
        return ck.MultiState(states).start("waiting")

    curves = {"unit": ck.Exponential(1), **CURVES}
    model = ck.Model({name: late(c) for name, c in curves.items()}, horizon=1e4, people=50)
    spent = rows(model)["death"] - 200
    for k, (name, curve) in enumerate(CURVES.items(), 1):
        death = rows(model, strategy=k)["death"].dropna()
        so_far = curve.cumulative_hazard(200)
        gained = curve.cumulative_hazard(death.to_numpy()) - so_far if len(death) else []
        np.testing.assert_allclose(gained, spent[death.index], atol=1e-10 * so_far, err_msg=name)
        assert len(death) or name in ("cure", "gompertz with a plateau")


def test_a_step_curve_gives_its_own_times():
    curve = ck.KaplanMeier({1: 0.8, 2.5: 0.5, 4: 0.5})
    model = alive(ck.State(to={"dead": ck.After(curve)}), horizon=4, people=4000)
    shares = rows(model)["death"].round(6).value_counts(normalize=True, dropna=False)
    assert shares[[1.0, 2.5]].tolist() == pytest.approx([0.2, 0.3], abs=0.025)
    assert len(shares) == 3
    with pytest.raises(ck.ModelError, match=r'time 4: the time of "dead".*end of its follow-up'):
        model.replace(horizon=5).run()


def test_each_clock_gives_another_time():
    def second(move):
        first = ck.State(to={"second": ck.After(3)})
        others = {"second": ck.State(to={"dead": move})}
        return rows(alive(first, others=others, start_age=2, people=20))["death"]

    for clock, fixed, ahead in ((ck.state_time, 10, 0), (ck.time, 7, 3), (ck.age, 5, 5)):
        assert second(ck.After(7, clock=clock)).eq(fixed).all()
        if clock is not ck.state_time:
            own = second(ck.After(WEIBULL, clock=clock)) - 3 + ahead
            spent = second(ck.After(ck.Exponential(1), clock=clock)) - 3
            gained = WEIBULL.cumulative_hazard(own.to_numpy()) - WEIBULL.cumulative_hazard(ahead)
            np.testing.assert_allclose(gained, spent)
    assert second(ck.After(1, clock=ck.time)).eq(3).all()


def test_moves_repeat_as_declared():
    moves = {
        "plain": ck.After(4, ck.STAY),
        "once": ck.After(1, ck.STAY, again=False),
        "rounds": ck.After(50, ck.STAY, clock=ck.age, every=2.5, until=60),
        "listed": ck.After([51, 54, 57.25, 90], ck.STAY, clock=ck.age),
        "own state": ck.After(9, "alive"),
        "alone": ck.After([64.5], ck.STAY, clock=ck.age),
    }
    expected = [(0, "listed"), (1, "once"), (1, "rounds"), (3.25, "listed"), (3.5, "rounds")]
    expected += [(4, "plain"), (6, "rounds"), (8, "plain"), (9, "own state"), (10.5, "alone")]
    assert events(alive(ck.State(to=moves), start_age=54, horizon=12)) == expected


def test_a_schedule_runs_on_through_changes_of_state():
    def screening(then):
        return ck.State(to={"screen": ck.After(0, then, clock=ck.time, every=2)})

    model = alive(screening("other"), others={"other": screening("alive")}, horizon=5)
    assert events(model) == [(0, "screen"), (2, "screen"), (4, "screen")]


def test_ties_go_to_moves_and_then_to_events_in_order():
    at_one = ck.After(1, ck.STAY, again=False)
    state = ck.State(to={"b": at_one, "a": at_one, "too late": ck.After(2, ck.STAY)})
    model = alive(state, events={"d": at_one, "c": at_one}, horizon=2)
    assert [label for _, label in events(model)] == ["b", "a", "d", "c"]


def test_rounding_decides_no_tie():
    dose = ck.After(0, ck.STAY, every=1 / 12, cost=1)
    others = {"on": ck.State(to={"off": ck.After(0.5), "dose": dose}), "off": ck.State()}
    waiting = ck.State(to={"on": ck.After(ck.Exponential(1))})
    assert total(alive(waiting, others=others, horizon=60, people=300)) == 6
    for gap, horizon, visits in ((0.1, 10, 99), (1 / 52, 5, 259), (1 / 12, 2, 23)):
        model = alive(ck.State(to={"visit": ck.After(gap, ck.STAY, cost=1)}), horizon=horizon)
        assert total(model) == visits
    assert model.run().by_cycle().table["only"].tolist()[:2] == [11, 12]


def test_each_person_has_the_tables_of_their_sex():
    sex = ck.Trait("sex", {"female": 0.3, "male": ck.REST})
    price = ck.Table({"male": {"0-59": 1, "60+": 2}, "female": {"0+": 5}})
    weight = ck.Table({"male": 0.8, "female": 0.9})

    def people(own):
        state = ck.State(cost=price[own](ck.age), utility=weight[own])
        dies = {"dead": ck.After(LIFE.curve(own))}
        return rows(alive(state, events=dies, start_age=55, people=100), sex)

    mixed = people(sex)
    mapped = sex.map({label: LIFE.curve(label) for label in LIFE.sexes})
    dies = {"dead": ck.After(mapped, clock=ck.age)}
    deaths = rows(alive(events=dies, start_age=55, people=100))["death"]
    np.testing.assert_allclose(deaths, mixed["death"], rtol=1e-9)
    for code, label in enumerate(["female", "male"]):
        among = mixed["sex"] == code
        np.testing.assert_allclose(mixed[among], people(label)[among], rtol=1e-9)


def test_events_are_booked_moved_and_cancelled():
    timetable = {
        "visit": ck.After(1, ck.STAY, every=1),
        "extra": ck.After(ck.NEVER, ck.STAY, do=ck.cancel("visit")),
        "delay": ck.After(1.5, ck.STAY, do=ck.book("visit", ck.due("visit") - ck.time + 0.25)),
        "refer": ck.After(3, ck.STAY, do=ck.book("extra", 0.5)),
    }
    expected = [(1, "visit"), (1.5, "delay"), (2.25, "visit"), (3, "refer"), (3.25, "visit")]
    assert events(alive(events=timetable, horizon=9)) == [*expected, (3.5, "extra")]


def test_a_curve_that_stays_is_a_poisson_process_and_every_makes_a_renewal_one():
    moves = {
        "fall": ck.After(WEIBULL, ck.STAY, falls=1),
        "flare": ck.After(0, ck.STAY, every=ck.GammaCurve(shape=2, rate=2), flares=1),
    }
    model = alive(ck.State(to=moves), horizon=12, people=10_000)
    assert_means(model, "falls", 2**1.4)
    # The renewal function of gaps that are Erlang with mean 1, and the event at time 0.
    assert_means(model, "flares", 1 + 12 - (1 - np.exp(-48)) / 4)


def test_a_person_keeps_their_luck_when_a_hazard_changes():
    treated = ck.Tracker("treated")
    rates = ck.Table({60: 0.1, 62: 0.3}, extend="hold")
    start = {"start": ck.After(2, ck.STAY, do=treated.set(1))}

    def dying(rate, **moves):
        return ck.State(to={"dead": ck.After(ck.Exponential(rate), clock=ck.time), **moves})

    def deaths(*state, **others):
        return rows(alive(*state, **others, start_age=60, people=200))["death"]

    piecewise = ck.After(ck.PiecewiseExponential({0: 0.1, 2: 0.3}), clock=ck.time)
    expected = deaths(ck.State(to={"dead": piecewise}))
    assert expected.min() < 2 < expected.max()
    np.testing.assert_allclose(deaths(dying(0.1 + 0.2 * treated), events=start), expected)
    np.testing.assert_allclose(deaths(dying(rates(ck.age))), expected, atol=1e-6)
    by_state = deaths(dying(0.1, ill=ck.After(2)), others={"ill": dying(0.3)})
    np.testing.assert_allclose(by_state, expected)
    # While the state has no such move, the luck is kept for later.
    safe = {"safe": ck.State(to={"ill": ck.After(5)}), "ill": dying(0.3)}
    paused = deaths(dying(0.1, safe=ck.After(2)), others=safe)
    np.testing.assert_allclose(paused, expected + 5 * (expected > 2))


def test_due_looks_past_the_steps_of_a_hazard():
    rate = ck.Table({"60-69": 0.01, "70-79": 0.03, "80+": 0.12})(ck.age)
    state = ck.State(entry=ck.Reward(cost=ck.due("dead")))
    dies = {"dead": ck.After(ck.Exponential(rate))}
    people = rows(alive(state, events=dies, start_age=60, people=200))
    assert people["death"].max() > 20
    np.testing.assert_allclose(people["cost"], people["death"], atol=1e-6)


def test_the_time_since_an_event_is_compared_without_its_rounding():
    last, when = ck.Tracker("last", start=-100), ck.Trait("when", dict.fromkeys(range(50), 0.02))
    recent = {"cost": ck.time - last <= 1, "sooner": ck.time - last < 1}
    event = ck.Branch(ck.cycle == when, ck.STAY, do=last.set(ck.time))
    arms = {"only": ck.Markov({"a": ck.State(**recent, to={"event": event})}).start("a")}
    model = ck.Model(arms, cycle_length=1 / 12, horizon=10, counting="start", people=200)
    assert (total(model), total(model, "sooner")) == (12, 11)
    timetable = {
        "first": ck.After(ck.Exponential(1), ck.STAY, do=[last.set(ck.time), ck.book("next", 0.3)]),
        "next": ck.After(ck.NEVER, "dead", cost=ck.time - last < 0.3),
    }
    assert total(alive(events=timetable, people=200)) == 0


def test_a_fixed_time_moves_with_its_tracker():
    end = ck.Tracker("end", start=10)
    state = ck.State(to={"dead": ck.After(end, clock=ck.time)})
    assert (
        total(alive(state, events={"e": ck.After(2, ck.STAY, do=end.add(-3))}), "life_years") == 7
    )


def test_a_shared_clock_runs_on():
    states = {
        "on": ck.State(to={"off": ck.After(1)}),
        "off": ck.State(cost=ck.where(ck.state_time < 2, 1, 0), to={"dead": ck.After(5)}),
        "dead": ck.Dead(),
    }
    course = ck.MultiState(states, shared_clocks=[["on", "off"]])
    totals = ck.Model({"a": course.start("on")}, people=1).run().totals
    assert totals.loc["a", ["cost", "life_years"]].tolist() == pytest.approx([1, 5])


def test_a_curve_can_read_the_age_at_entry():
    rate = 0.01 * (ck.age - ck.state_time)
    others = {"ill": ck.State(to={"dead": ck.After(ck.Exponential(rate))})}
    model = alive(ck.State(to={"ill": ck.After(10)}), others=others, start_age=40, people=5000)
    assert_means(model, "life_years", 12)


def test_a_run_in_keeps_those_alive_at_time_0_and_so_the_less_frail():
    frailty = ck.Trait("frailty", ck.Gamma(mean=1, sd=1))
    moves = {"dead": ck.After(ck.Exponential(0.1 * frailty)), "early": ck.After(1, ck.STAY, cost=1)}
    state = ck.State(to=moves, final=ck.Reward(survivors=1))
    model = alive(state, start={"run_in": 10}, horizon=10, people=20_000)
    # Survival is 1 / (1 + 0.1 t).
    assert_means(model, "survivors", 2 / 3)
    assert_means(model, "cost", sum(2 / (2 + 0.1 * t) for t in range(10)))
    assert rows(model, frailty)["frailty"].mean() == pytest.approx(0.5, abs=0.015)


def test_events_wait_for_time_0_unless_they_belong_to_the_run_in():
    seen = ck.Tracker("seen")
    state = ck.State(final=ck.Reward(visits=seen))
    visit = {"visit": ck.After(0.5, ck.STAY, every=1, do=seen.add(1), cost=1)}
    for early, visits in ((False, 2), (True, 5)):
        model = alive(state, events=visit, start={"run_in": 3, "run_in_events": early}, horizon=2)
        assert (total(model, "visits"), total(model)) == (visits, 2)
