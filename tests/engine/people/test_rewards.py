"""Rewards in continuous time, against quadrature."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import ceakit as ck
from tests.engine.people.reading import alive, total

BANDS = ck.Table({"50-61": 5, "62-64": 3, "65+": 1})
SLOPE = ck.Table({50: 1, 63: 4, 70: 2}, interpolate=True, extend="hold")
#: Each takes the time and the time in state.
RATES = {
    "constant": lambda t, s: 7 + 0 * t,
    "bands": lambda t, s: BANDS(60.3 + t),
    "first_year": lambda t, s: ck.where(s < 1, 9, 2),
    "steps": lambda t, s: np.floor(2 * s) + (t % 3 < 0.1),
    "backwards": lambda t, s: BANDS(70 - s),
    "interpolated": lambda t, s: SLOPE(60.3 + t),
    "capped": lambda t, s: np.minimum(s, 2.2) * abs(t - 5),
    "smooth": lambda t, s: np.exp(-0.4 * s) * t**2,
    "root": lambda t, s: np.sqrt(s),
    "hidden_jump": lambda t, s: ck.where(t * t < 20, 1, 3),
}
BREAKS = sorted({*np.arange(1.25, 9.3, 0.05).round(9), 20**0.5, 9.3})


def integral(rate, factor):
    def function(t):
        return ck.evaluate(rate(ck.time, ck.time - 1.25), time=t) * factor(t)

    nodes, weights = np.polynomial.legendre.leggauss(12)
    a, b = np.array(list(pairwise(BREAKS))).T[..., None]
    return float((function((a + b + (b - a) * nodes) / 2) * weights * (b - a) / 2).sum())


@pytest.mark.parametrize(
    ("discount", "factor"),
    [
        (0.05, lambda t: 1.05**-t),
        (
            ck.where(ck.time < 4, 0.06, 0.02),
            lambda t: 1.06 ** -np.minimum(t, 4) * 1.02 ** -np.maximum(t - 4, 0),
        ),
    ],
)
def test_yearly_rewards_are_integrated_exactly(discount, factor):
    paying = ck.State(**{name: rate(ck.time, ck.state_time) for name, rate in RATES.items()})
    first = ck.State(to={"paying": ck.After(1.25)})
    model = alive(first, others={"paying": paying}, horizon=9.3, discount=discount)
    run = model.run()
    for name, rate in RATES.items():
        exact = integral(rate, factor)
        if name == "root":
            exact = quad(lambda t: (t - 1.25) ** 0.5 * factor(t), 1.25, 9.3, points=[4])[0]
        assert run.totals[name].item() == pytest.approx(exact, rel=1e-8), name
        assert run.by_cycle(name, discounted=True).table.sum().item() == pytest.approx(exact), name


def test_one_offs_are_paid_once_and_discounted_when_they_occur():
    ill = ck.State(entry=ck.Reward(cost=20), final=ck.Reward(cost=300))
    first = ck.State(entry=ck.Reward(cost=4000), to={"ill": ck.After(2.5, cost=1)})
    model = alive(first, others={"ill": ill}, horizon=14, discount=0.04)
    assert total(model) == pytest.approx(4000 + 21 * 1.04**-2.5 + 300 * 1.04**-14, rel=1e-13)
    assert model.run().by_state().table["only"].to_dict() == pytest.approx(
        {"alive": 4000 + 1.04**-2.5, "ill": 20 * 1.04**-2.5 + 300 * 1.04**-14, "dead": 0}
    )
    later = alive(first, others={"ill": ill}, start={"entry": False}, horizon=14)
    assert total(later) == 321


def test_phases_of_care_count_back_from_death():
    def cost(years):
        left = ck.due("dead") - ck.time
        phases = ck.where(left < 1, 100, ck.where(ck.state_time < 1, 10, 1))
        return total(alive(ck.State(cost=phases), events={"dead": ck.After(years)}))

    assert [cost(0.4), cost(1.5), cost(6)] == pytest.approx([40, 105, 114])


def test_the_trace_and_the_years_of_continuous_time():
    states = {"ill": ck.State(cost=10, to={"dead": ck.After(1.5, cost=100)})}
    run = alive(ck.State(cost=1, to={"ill": ck.After(1)}), others=states, horizon=3.5).run()
    trace = run.trace().table
    assert trace.index.tolist() == [0, 1, 2, 3, 3.5]
    # As in cycles, people are counted before the moves at that very time.
    assert trace.idxmax(axis=1).tolist() == ["alive", "alive", "ill", "dead", "dead"]
    assert run.by_cycle().table["only"].tolist()[:4] == pytest.approx([1, 10, 105, 0])
