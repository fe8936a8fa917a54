"""Traits, patient files and trackers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ceakit as ck
from tests.engine.people.reading import assert_means, rows, total

p = ck.Parameters(one=1, two=2, third=0.3)


def tree(leaf, people=2000, **settings):
    return ck.Model({"only": leaf}, people=people, **settings)


def cycles(states, start="a", horizon=3, people=1, mortality=None, **settings):
    course = ck.Markov(states, mortality=mortality)
    settings = {"cycle_length": 1, "counting": "start", "people": people} | settings
    return ck.Model({"only": course.start(start)}, horizon=horizon, **settings)


def test_a_trait_is_the_quantile_of_its_distribution_at_one_number():
    def family(kind, **arguments):
        formulas = {name: value * p.one for name, value in arguments.items()}
        return (kind,), formulas, kind(**arguments)

    ready = [
        ck.Normal(interval=(1, 5)),
        ck.LogNormal(median=2, log_sd=0.4),
        ck.Gamma(shape=0.5, scale=2),
        ck.Beta(2, 5),
        ck.Uniform(mean=3, sd=1),
        ck.Triangular(1, 2, 5),
        ck.PERT(1, 2, 9, shape=3),
        ck.Truncated(ck.Normal(1, 2), low=0, high=3),
        ck.Empirical([5, 1, 9, 7], weights=[1, 2, 0, 3]),
        ck.Gamma(mean=4, sd=0),
    ]
    cases = [((each,), {}, each) for each in ready] + [
        family(ck.Normal, mean=3, sd=2),
        family(ck.LogNormal, mean=3, sd=2),
        family(ck.LogNormal, log_mean=1, log_sd=0.5),
        family(ck.Gamma, mean=1, sd=1.4),
        family(ck.Gamma, shape=3, rate=2),
        family(ck.Beta, mean=0.3, sd=0.1),
        family(ck.Beta, alpha=0.5, beta=2),
        family(ck.Triangular, low=0, mode=0, high=2),
        family(ck.PERT, low=0, mode=1, high=5),
    ]
    arms = {"rank": ck.Leaf(qaly=ck.Trait("x", ck.Uniform(0, 1)))}
    for k, (source, arguments, _) in enumerate(cases):
        arms[str(k)] = ck.Leaf(qaly=ck.Trait("x", *source, **arguments))
    model = ck.Model(arms, people=300)
    rank = rows(model)["qaly"]
    assert stats.kstest(rank, "uniform").pvalue > 0.01
    for k, (*_, known) in enumerate(cases, 1):
        found = rows(model, strategy=k)["qaly"]
        np.testing.assert_allclose(found, known.quantile(rank), rtol=1e-8, err_msg=repr(known))


def test_shares_text_and_traits_that_read_traits():
    sex = ck.Trait("sex", {"male": p.third, "female": ck.REST})
    smoker = ck.Trait("smoker", chance=sex.map({"male": 0.5, "female": 0.1}))
    grade = ck.Trait("grade", {1: 0.5, 2: 0.2, 10: 0.3})
    years = ck.Trait("years", ck.GammaCurve(shape=2, rate=p.two / 4))
    leaf = ck.Leaf(qaly=sex != "male", cost=smoker, grade=grade, years=years, both=smoker * grade)
    model = tree(leaf, 20_000)
    for outcome, mean in {"qaly": 0.7, "cost": 0.22, "grade": 3.9, "years": 4}.items():
        assert_means(model, outcome, mean)
    assert_means(model, "both", 0.22 * 3.9)
    assert model.run({"third": 1}).totals["qaly"].item() == 0


def test_a_trait_is_the_same_in_the_tree_and_in_the_model_that_follows():
    high = ck.Trait("high", chance=0.3)
    course = ck.Markov({"a": ck.State(cost=high, to={"dead": 0.5 * high}), "dead": ck.Dead()})
    start = course.start("a", run_in=2)
    choice = ck.Chance({"yes": ck.Branch(high, start, chosen=1), "no": ck.Branch(ck.REST, start)})
    people = rows(tree(choice, cycle_length=1, horizon=1, counting="start"))
    assert people["cost"].equals(people["chosen"])
    assert people["cost"].mean() == pytest.approx(0.3, abs=0.035)


def test_patients_keep_their_columns_together_in_a_psa_too():
    table = pd.DataFrame({"age": [50, 70, 90], "sex": ["m", "f", "f"], "n": [3, 1, 0]})
    patients = ck.Patients(table, weights="n")
    state = ck.State(cost=ck.age * (patients.sex == "f"), utility=p.one * patients["age"] / 100)
    model = cycles({"a": state}, horizon=2, people=4000, start_age=patients.age)
    assert set(map(tuple, rows(model)[["cost", "qaly"]].to_numpy())) == {(0, 1.0), (141, 1.4)}
    assert_means(model, "qaly", 1.1)
    drawn = model.psa(20, 1).outcome("qaly")["only"]
    assert drawn.nunique() > 10 and drawn.mean() == pytest.approx(1.1, abs=0.003)


def test_two_text_traits_are_compared_by_their_text():
    patients = ck.Patients({"seen": ["x", "y", "z"], "true": ["y", "y", "z"]})
    assert_means(tree(ck.Leaf(qaly=patients.seen == patients.true)), "qaly", 2 / 3)


def test_a_mix_of_sexes_under_a_personal_ratio_and_age_is_that_of_subgroups():
    life = ck.LifeTable({"male": {"40-59": 0.1, "60+": 0.3}, "female": {"40+": 0.05}})
    old = ck.Trait("old", chance=0.5)

    def model(ratio, **settings):
        dying = life.mortality({"male": 0.6, "female": ck.REST}, ratio=ratio * 0.9**ck.time)
        states = {"a": ck.State(), "dead": ck.Dead()}
        return cycles(states, horizon=8, mortality=dying, **settings)

    groups = {"a": ck.Subgroup(0.5, start_age=50, r=1), "b": ck.Subgroup(0.5, start_age=58, r=2)}
    exact = total(model(ck.Setting("r"), subgroups=groups, people=None), "life_years")
    assert_means(model(1 + old, start_age=50 + 8 * old, people=30_000), "life_years", exact)


def test_the_order_of_updates():
    n = ck.Tracker("n", start=1)
    move = ck.Branch(n == 20, "b", move=n, do=[n.add(1), n.set(n * 10)])
    states = {
        "a": ck.State(cost=n, do=n.set(n * 10), to={"go": move}),
        "b": ck.State(entry=ck.Reward(entering=n, do=n.add(5)), later=n),
    }
    start = ck.Markov(states).start("a")
    choice = ck.Chance({"all": ck.Branch(n == 2, start)}, before_all=n, do=n.add(1))
    totals = tree(choice, 1, cycle_length=1, horizon=2, counting="start").run().totals.iloc[0]
    expected = {"before_all": 1, "cost": 2, "move": 20, "entering": 210, "later": 215}
    assert totals[list(expected)].to_dict() == expected


def test_a_count_is_the_cohort_that_has_a_state_for_each_value():
    falls = ck.Tracker("falls")
    fall = ck.Branch(0.1 + 0.2 * falls, ck.STAY, do=falls.set(falls + 1, only=falls < 3))
    alive = ck.State(cost=100 * falls, utility=0.9**falls, to={"fall": fall})
    dying = {"dead": ck.Dead()}
    settings = {"horizon": 10, "mortality": 0.05, "counting": "trapezoid", "discount": 0.03}
    states = {
        k: ck.State(cost=100 * k, utility=0.9**k, to={min(k + 1, 3): 0.1 + 0.2 * k})
        for k in range(4)
    }
    exact = cycles(states | dying, 0, people=None, **settings)
    model = cycles({"a": alive} | dying, people=30_000, **settings)
    for outcome in ("cost", "qaly"):
        assert_means(model, outcome, total(exact, outcome))


def test_steps_in_turn_keep_their_actions():
    n = ck.Tracker("n")
    step = ck.in_turn(lambda size: {ck.STAY: ck.Branch(1, do=[n.add(1), n.set(n * 2)])})
    states = ck.states(lambda s: ck.State(cost=n, to=step(s)), size=[0])
    assert total(cycles(states, ck.Attributes(size=0))) == 0 + 2 + 6


def test_do_is_still_an_outcome_when_it_is_a_number():
    assert total(cycles({"a": ck.State(do=2)}, people=None), "do") == 6


def test_formulas_of_a_trait_are_computed_as_numpy_does():
    x = ck.Trait("x", ck.Uniform(-3, 3))
    table = ck.Table({-3: 1, -1: p.two, 0.5: 7}, end=3)

    def formulas(x):
        line = ck.Table({-2: 1, 0: x, 2: 5}, interpolate=True, extend="linear")
        yield from (x % 0.7, x % -0.7, x // 0.4, np.ceil(x), abs(x) ** 1.5, np.expm1(x), -x)
        yield from (np.log1p(abs(x)), np.clip(x, -1, 2), (x > 0) & (x != 1) | (x <= -2))
        yield from (table(x), line(x), ck.apply(np.tanh, x), ck.where(x > 0, np.log(x), 0))
        yield ck.GammaCurve(shape=2, rate=1).survival(abs(x))
        yield ck.rate_matrix({"a": {"b": abs(x)}, "b": {"a": 1}}, period=1)["a"]["b"]

    model = tree(ck.Leaf(qaly=x, **{f"f_{k}": f for k, f in enumerate(formulas(x))}), 100)
    people = rows(model)
    for k, formula in enumerate(formulas(ck.Setting("x"))):
        expected = ck.evaluate(formula, x=people["qaly"].to_numpy())
        np.testing.assert_allclose(people[f"f_{k}"], expected, rtol=1e-12, err_msg=repr(formula))


def test_exp_and_log_keep_their_digits_over_the_whole_range():
    u, v = ck.Trait("u", ck.Uniform(-1, 1)), ck.Trait("v", ck.Uniform(0, 1))
    power = 740 * u * v**12
    number = 10.0 ** (320 * u * v**12)
    leaf = ck.Leaf(qaly=0, exp=np.exp(-abs(power)), log=np.log(np.minimum(number, 1e308)))
    powers, numbers = ck.Trait("power", power), ck.Trait("number", number)
    people = rows(tree(leaf, 20_000), powers, numbers)
    np.testing.assert_allclose(people["exp"], np.exp(-abs(people["power"])), rtol=2e-15)
    np.testing.assert_allclose(
        people["log"], np.log(people["number"].clip(upper=1e308)), rtol=5e-14
    )


def test_a_curve_of_ones_own_can_read_a_trait():
    scale = ck.Trait("scale", {2: 0.5, 4: 0.5})
    years = ck.Trait("years", ck.CumulativeHazard(lambda t: t / scale))
    assert_means(tree(ck.Leaf(qaly=years), 10_000), "qaly", 3)
