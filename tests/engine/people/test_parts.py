"""Parts, against what is known of Poisson processes and against lives worked out by hand."""

import numpy as np
import pytest

import ceakit as ck
from tests.engine.people.reading import alive, assert_means, events, rows, total

polyp = ck.Part("polyp")


def yearly(states=None, **options):
    """A polyp arises at 1, 2, 3 and so on."""
    return polyp.course(states or {"small": ck.State()}, arise=ck.After(1, "small"), **options)


def test_parts_arise_grow_and_are_tested_separately():
    risk = ck.Trait("risk", ck.Gamma(mean=1, sd=1))
    found, reach = polyp.tracker("found"), ck.Tracker("reach")
    site = polyp.trait("site", ck.Uniform(0, 1))
    growth = polyp.course(
        {"small": ck.State(to={"large": ck.After(ck.Exponential(0.2))}), "large": ck.State()},
        arise=ck.After(ck.Weibull(shape=2, rate=0.02 * risk), "small"),
    )
    sensitivity = polyp.by_state({"small": 0.5, "large": 0.9}) * (site < reach)
    counted = {"removed": polyp.count(found), "positive": polyp.any(found)}
    test = ck.Chance(
        {"done": ck.Branch(1, ck.STAY, **counted, do=polyp.remove(found))},
        do=[reach.draw({0.5: 0.5, 1: 0.5}), found.draw(chance=sensitivity)],
        large=polyp.count(polyp.in_state("large")),
    )
    state = ck.State(final=ck.Reward(left=polyp.count()))
    exam = {"exam": ck.After(10, test)}
    model = alive(state, events=exam, parts=growth, horizon=10 + 1e-6, people=40_000)
    small = 0.04 * (10 / 0.2 - (1 - np.exp(-2)) / 0.2**2)
    seen = 0.5 * small + 0.9 * (2 - small)
    assert_means(model, "large", 2 - small)
    assert_means(model, "removed", 0.75 * seen)
    assert_means(model, "left", 2 - 0.75 * seen)
    # Given the reach, the number found is Poisson mixed over an exponential risk.
    assert_means(model, "positive", 1 - 0.5 / (1 + seen / 2) - 0.5 / (1 + seen))


def test_reading_all_the_parts():
    born = polyp.trait("born", ck.time)
    readings = {
        "number": polyp.count(born > 1.5),
        "summed": polyp.total(ck.state_time),
        "any_of": polyp.any(0.1 * born),
        "top": polyp.highest(born, born < 2.5),
        "oldest": polyp.highest(born, by=ck.state_time),
        "nothing": polyp.highest(born, born > 9, otherwise=-1),
    }
    model = alive(ck.State(final=ck.Reward(**readings)), parts=yearly(), horizon=3.5)
    found = model.run().totals[list(readings)].iloc[0].tolist()
    assert found == pytest.approx([2, 2.5 + 1.5 + 0.5, 1 - 0.9 * 0.8 * 0.7, 2, 1, -1])


def test_a_part_acts_on_its_person_and_goes_with_its_future():
    culprit = ck.Tracker("culprit")
    born = polyp.trait("born", ck.time)
    tells = [culprit.set(born), ck.book("diagnosis")]
    states = {"small": ck.State(to={"symptoms": ck.After(2.5, ck.STAY, do=tells)})}
    diagnosed = ck.State(entry=ck.Reward(cost=culprit, do=[polyp.remove(), ck.cancel("polyp")]))
    timetable = {
        "diagnosis": ck.After(ck.NEVER, "diagnosed"),
        "surgery": ck.After(1.5, ck.STAY, do=polyp.remove(polyp.due("symptoms") < 4)),
    }
    others = {"diagnosed": diagnosed}
    model = alive(events=timetable, parts=yearly(states), others=others, horizon=9)
    expected = [(1, "polyp"), (1.5, "surgery"), (2, "polyp"), (3, "polyp"), (4, "polyp")]
    assert events(model) == [*expected, (4.5, "symptoms"), (4.5, "diagnosis")]
    assert total(model) == 2


def test_parts_earn_rewards_end_and_stop_arising():
    healing = ck.State(cost=ck.where(ck.state_time < 0.5, 10, 1), to={"healed": ck.After(1.5)})
    states = {"small": healing, "healed": ck.Dead(entry=ck.Reward(cost=100))}
    person = ck.State(utility=1 - 0.1 * polyp.count())
    model = alive(person, parts=yearly(states, most=2), horizon=9)
    assert model.run().totals.iloc[0].tolist() == pytest.approx([2 * 106, 9 - 0.3, 9])


def test_times_follow_the_parts_and_the_person():
    slowed = ck.Tracker("slowed")
    states = {"small": ck.State(to={"large": ck.After(2 + slowed)}), "large": ck.State()}
    drug = {"drug": ck.After(2.5, ck.STAY, do=slowed.set(3))}
    model = alive(events=drug, parts=yearly(states, most=1), horizon=9)
    assert events(model)[-1] == (6, "large")

    def deaths(curve):
        state = ck.State(to={"dead": ck.After(curve)})
        return rows(alive(state, parts=yearly(most=2), people=100))["death"]

    by_hand = deaths(ck.PiecewiseExponential({0: 0, 1: 0.3, 2: 0.6}))
    np.testing.assert_allclose(deaths(ck.Exponential(0.3 * polyp.count())), by_hand)


@pytest.mark.parametrize(
    ("raised", "rates"),
    [
        (ck.state_time < 0.5, {0: 0, 1: 1, 1.5: 0, 2: 1, 2.5: 0}),
        ((ck.state_time > 0.25) & (ck.state_time < 0.5), {0: 0, 1.25: 1, 1.5: 0, 2.25: 1, 2.5: 0}),
    ],
)
def test_a_hazard_can_be_raised_for_a_time_after_each_part_arises(raised, rates):
    def deaths(curve):
        state = ck.State(to={"dead": ck.After(curve)})
        return rows(alive(state, parts=yearly(most=2), horizon=4, people=100))["death"]

    expected = deaths(ck.PiecewiseExponential(rates))
    np.testing.assert_allclose(deaths(ck.Exponential(polyp.any(raised))), expected, atol=1e-6)


def test_a_shared_run_in_gives_the_lives_of_separate_ones():
    pace = polyp.trait("pace", ck.Exponential(1))
    found = polyp.tracker("found")
    fatal = ck.After(30 * pace, ck.STAY, do=ck.book("dead"))
    arise = ck.After(ck.Exponential(ck.Setting("onset", default=0.1)), "small")
    growth = polyp.course({"small": ck.State(to={"kills": fatal})}, arise=arise)
    test = [found.draw(chance=0.7), polyp.remove(found)]
    timetable = {
        "screen": ck.After(0, ck.STAY, every=ck.Setting("gap"), do=test, cost=1),
        "dead": ck.After(ck.NEVER),
    }
    course = ck.MultiState({"well": ck.State(), "dead": ck.Dead()}, events=timetable, parts=growth)
    start = course.start("well", run_in=20)
    for arms in (
        {"often": start.given(gap=2), "seldom": start.given(gap=9)},
        {"often": start.given(gap=2), "raised": start.given(gap=2, onset=0.3)},
    ):
        model = ck.Model(arms, horizon=20, people=500)
        together, last = model.run().totals, list(arms)[-1]
        assert together["life_years"].nunique() == 2
        assert model.select(last).run().totals.equals(together.loc[[last]])
