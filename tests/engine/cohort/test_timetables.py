"""Sharing cycles between strategies, and skipping empty states, change nothing but the speed."""

from unittest import mock

import numpy as np
import pytest

import ceakit as ck
from ceakit.engine.cohort import timetables, waking
from ceakit.engine.cohort.kernel import loading
from tests.engine.examples import forced

P = ck.Parameters(onset=0.05, finds=0.8, price=90, other=70)
DRAWS = {name: P[name].value * np.linspace(0.5, 1.2, 70) for name in P}
AGES = [[52, 54], [52, 54, 56], [52, 55], [52, 55, 57, 59], [53], [50, 59], [52, 54], [48, 52], []]


def screened(recall_cost=10):
    due, price = ck.Setting("due"), ck.Setting("price", P.price)
    onset = 1 - np.exp(-P.onset * ck.age / 50)
    found = ck.Chance({"recalled": P.finds * (1 - onset * due), "lesion": ck.REST}, cost=price)
    course = ck.Markov(
        {
            "new": ck.State(utility=1, to={"well": 1}),
            "well": ck.State(utility=0.9, to={"lesion": onset}),
            "lesion": ck.State(utility=0.8, before={"test": ck.Branch(due, found)}, visits=due),
            "recalled": ck.State(utility=0.7, cost=recall_cost, visits=1, to={"well": 1}),
            "dead": ck.Dead(),
        },
        mortality=0.02,
    )
    people = course.start("new", run_in=3, run_in_events=True)
    strategies = {f"plan {i}": people.given(due=ck.at_ages(ages)) for i, ages in enumerate(AGES)}
    for i in (0, 1):
        strategies[f"cheaper {i}"] = strategies[f"plan {i}"].given(price=P.other)
    return ck.Model(strategies, cycle_length=1, horizon=14, start_age=50, discount=0.03)._evaluator


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(timetables, "_LEAST_NODES", 0)
    monkeypatch.setattr(waking, "_LEAST_NODES", 0)


@pytest.mark.parametrize("view", ["evaluate", "by_cycle"])
def test_strategies_share_cycles_and_give_the_bits_that_each_gives_alone(view, request):
    evaluator = screened()
    alone = getattr(forced(evaluator, False), view)(DRAWS)
    assert len(np.unique(alone.reshape(70, len(AGES) + 2, -1)[0], axis=0)) == len(AGES) + 1

    request.getfixturevalue("as_if_large")
    np.testing.assert_array_equal(getattr(forced(evaluator, False), view)(DRAWS), alone)
    with mock.patch.object(loading, "_stretches", wraps=loading._stretches) as spy:
        np.testing.assert_array_equal(getattr(forced(evaluator, True), view)(DRAWS), alone)
    programs, by_time = max((call.args for call in spy.mock_calls), key=lambda args: len(args[0]))
    cycles = sum(stop - start for _, start, stop, *_ in loading._stretches(programs, by_time))
    assert len(programs) >= 8 and cycles < 0.8 * len(programs) * len(by_time)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_reward_that_is_no_number_is_refused_though_its_state_is_empty(as_if_large, compiled):
    evaluator = screened(recall_cost=np.log(P.price * (63 - ck.age)))
    assert np.isnan(forced(evaluator, compiled).evaluate(DRAWS, invalid="nan")).all()
