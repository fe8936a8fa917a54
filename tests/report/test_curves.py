import numpy as np
import pytest

import ceakit as ck
from ceakit.engine.evaluator import evaluator_of
from ceakit.report import curves

P = ck.Parameters(rate=0.2)
LIFE = ck.LifeTable({"0-69": 0.01, "70+": 0.5}, kind="rate")
TIMING = {"cycle_length": 1, "horizon": 10}


def exhibits(model):
    return [make() for _, make in curves.steps(evaluator_of(model))]


def partitioned(curve):
    states = {"<alive>": ck.State(utility=1), "dead": ck.Dead()}
    return ck.PartitionedSurvival(states, curves={"<alive>": curve})


def test_each_curve_is_drawn_with_its_strategys_settings_and_subgroups_age():
    curve = ck.Exponential(P.rate).with_hazard_ratio(ck.Setting("hr"))
    course = partitioned(curve.with_hazard_floor(LIFE.curve()))
    ages = {"young": ck.Subgroup(0.5, start_age=50), "old": ck.Subgroup(0.5, start_age=70)}
    model = ck.Model({"a": course.given(hr=1), "b": course.given(hr=0.5)}, subgroups=ages, **TIMING)
    (item,) = exhibits(model.with_parameters({"rate": 0.3}))
    rates = np.array([0.3, 0.5, 0.15, 0.5])
    np.testing.assert_allclose(item.table.median_years, np.log(2) / rates)
    np.testing.assert_allclose(item.table.mean_years, -np.expm1(-10 * rates) / rates)
    np.testing.assert_allclose(
        [line.get_ydata()[-1] for line in item.draw().lines], np.exp(-10 * rates)
    )
    assert item.table.definition[3].endswith("curve()) with hr = 0.5, start_age = 50")


def test_moves_trees_and_curves_that_cannot_be_drawn_are_all_named():
    moving = ck.Weibull(shape=2, scale=20 - ck.time).probability()
    ill = ck.State(utility=0.5, to={"dead": ck.Setting("risk")})
    course = ck.Markov({"well": ck.State(to={"ill": moving}), "ill": ill, "dead": ck.Dead()})
    risk = ck.Exponential(P.rate).probability(ck.state_time)
    leaf = ck.Leaf(qaly=ck.Gompertz(shape=0.1, rate=P.rate).survival(2))
    (item,) = exhibits(ck.Model({"a": course.start("well").given(risk=risk), "b": leaf}, **TIMING))
    assert [text.split("(")[0] for text in item.table.definition] == [
        "Weibull",
        "Exponential",
        "Gompertz",
    ]
    assert item.table.states.tolist() == ['"well"', '"ill"', ""]
    assert len(item.draw().lines) == 2
    assert "not drawn" in item.notes[0]


@pytest.mark.parametrize(("count", "sizes"), [(8, [8]), (9, [8, 1]), (60, [8] * 6 + [12])])
def test_many_curves_are_shared_out_among_figures(count, sizes):
    arms = {str(k): partitioned(ck.Exponential(k / 100)) for k in range(count)}
    assert [len(item.table) for item in exhibits(ck.Model(arms, **TIMING))] == sizes


def test_the_page_has_them(undrawn):
    html = ck.Model({"a": partitioned(ck.Exponential(P.rate))}, **TIMING).report(draws=0).html
    assert "Exponential(rate=rate)" in html and "<alive>" not in html
