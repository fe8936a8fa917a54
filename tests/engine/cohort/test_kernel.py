"""The compiled kernel, blocks and threads change nothing but the speed."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import special

import ceakit as ck
from ceakit.declare.expressions.expression import running_sum
from ceakit.engine.cohort.kernel.exponential import exponential
from ceakit.engine.cohort.kernel.interpreter import FUNCTIONS
from ceakit.engine.simulation import simulate
from tests.engine.examples import assert_same_table, forced, one_strategy, screening

EXTREMES = [0, 1e-300, -1e-17, 0.34, -0.3466, 709.7, 710, 1e9, -708, -745, -746, np.inf, -np.inf]


@pytest.mark.parametrize(("less_one", "exact"), [(False, np.exp), (True, np.expm1)])
def test_our_exponential_is_numpys_to_a_few_bits(less_one, exact):
    rng = np.random.default_rng(1)
    x = np.concatenate(
        [rng.uniform(-700, 700, 50_000), rng.normal(size=50_000), EXTREMES, [np.nan]]
    )
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(exponential(x, less_one), exact(x), rtol=9e-16, atol=5e-324)


@pytest.mark.parametrize(("name", "rtol"), [("log", 1e-15), ("log1p", 1e-15), ("power", 2e-13)])
def test_our_logarithms_and_powers_are_numpys_to_a_few_bits(name, rtol):
    rng = np.random.default_rng(1)
    odd = [*EXTREMES, 5e-324, 1, -1, 2, -2, 3, -3, 0.5, np.nan]
    x = np.concatenate([np.exp(rng.uniform(-700, 700, 20_000)), rng.normal(size=20_000), odd])
    pairs = np.reshape(np.meshgrid(odd, odd), (2, -1))
    args = np.hstack([pairs, [x, rng.normal(size=len(x))]]) if name == "power" else [x]
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(*args)
        np.testing.assert_allclose(FUNCTIONS[name](*args), expected, rtol=rtol, atol=1e-320)


def test_whole_powers_of_whole_numbers_are_exact():
    base, exponent = np.meshgrid(np.arange(-20.0, 21), np.arange(1.0, 9))
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(FUNCTIONS["power"](base, exponent), base**exponent)


def test_our_normal_distribution_function_is_scipys_to_a_few_bits():
    x = np.concatenate([np.linspace(-37, 9, 20_001), EXTREMES, [np.nan]])
    with np.errstate(all="ignore"):
        found, expected = FUNCTIONS["ndtr"](x), special.ndtr(x)
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    np.testing.assert_allclose(found[abs(x) < 3], expected[abs(x) < 3], rtol=3e-15)


EVEN, UNEVEN = np.arange(-10.0, 11), [-40, -0.2, 0, 0.01, 0.1, 0.11, 3, 30]
FORMULAS = {
    "whole powers": lambda x: x**2 + x**3 + x**4 + np.maximum(x, 0) ** 0.5,
    "rounding": lambda x: np.floor(x) + 1000 * np.ceil(x),
    "conditions": lambda x: (
        (x == 0) + 2 * (x != 710) + 4 * ((x > 0) & x) + 8 * ((x < -1) | x - 710)
    ),
    "ndtr": special.ndtr,
    "stepped": lambda x: ck.Table({key: key**2 for key in EVEN})(x),
    "interpolated": lambda x: ck.Table(dict(zip(UNEVEN, EVEN, strict=False)), interpolate=True)(x),
    "cells": lambda x: ck.Table({key: x * key for key in UNEVEN}, end=40)(x),
    "interpolated cells": lambda x: ck.Table({k: x + k for k in EVEN}, interpolate=True)(x),
    "running sum": lambda x: running_sum(ck.Parameters(x=1).x + x),
    "log": lambda x: np.log(abs(x)) + np.log1p(x),
    "power": lambda x: x**x + abs(x) ** 0.3 + ck.where(x < 0, x ** (3 + 0 * x / x), 0),
    "comparisons": lambda x: (x < 0.34) + 2 * (x <= 0.34) + 4 * (x > 710) + 8 * (x >= 710),
    "exp": np.exp,
    "expm1": lambda x: -np.expm1(-x),
    "divide": lambda x: 1 / x,
    "minimum": lambda x: np.minimum(np.sqrt(x), 2) + np.minimum(x, np.exp(x) * 0 + 1),
    "maximum": lambda x: np.maximum(2, x / x),
    "where": lambda x: ck.where(x / x, x, -x) + ck.where(x, 1, 2),
}


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_both_engines_agree_on_extreme_values_and_on_which_draws_are_invalid(formula):
    from ceakit.engine.interface import Request

    cost = formula(ck.Parameters(x=1).x * ck.cycle)
    evaluator = one_strategy({"a": ck.State(cost=cost)}, horizon=1, counting="end")._evaluator
    ordinary = [np.linspace(-0.3, 0.3, 64), np.linspace(0.1, 9.1, 32), np.linspace(-50, 50, 64)]
    x = np.concatenate([*ordinary, EXTREMES, [np.nan], UNEVEN, EVEN - 1e-10])
    plain, compiled = (
        forced(evaluator, flag)
        .engine.work(Request(), {}, frozenset("x"), len(x))
        .evaluate({"x": x}, 0, len(x))
        for flag in (False, True)
    )
    np.testing.assert_array_equal(plain[0], compiled[0])
    np.testing.assert_array_equal(plain[1], compiled[1])
    assert 0 < plain[1].sum() < len(x)
    # With one parameter set, NumPy's own functions do the work.
    for i in np.flatnonzero(~plain[1] & np.isfinite(x))[::9]:
        alone = evaluator.evaluate({"x": x[i]})[0, 0, 0]
        assert plain[0][0, 0, i] == pytest.approx(alone, rel=1e-12, abs=1e-300)


@pytest.mark.parametrize("form", [lambda p: p, lambda p: -(0 - p), lambda p: -np.negative(p), abs])
@pytest.mark.parametrize("compiled", [False, True])
def test_a_probability_that_is_invalid_in_one_late_cycle_of_a_few_draws_is_caught(compiled, form):
    x = ck.Parameters(x=ck.Uniform(0, 0.101)).x
    model = one_strategy({"a": ck.State(to={"b": form(x * ck.cycle)}), "b": ck.Dead()}, horizon=11)
    drawn = model.replace(horizon=10).psa(999, seed=1).parameters.x
    expected = rf"cycle 10, draw {np.argmax(drawn > 0.1)}:.* {(drawn > 0.1).sum()} of the 999 draws"
    with pytest.raises(ck.ModelError, match=expected):
        simulate(forced(model._evaluator, compiled), 999, seed=1)


@pytest.mark.parametrize("form", [lambda p: p, lambda p: -(0 - p), np.floor, lambda p: p / p - 2])
@pytest.mark.parametrize("compiled", [False, True])
def test_a_negative_probability_is_caught_though_nothing_is_earned_after_it(compiled, form):
    risk = form(ck.Parameters(x=ck.Uniform(-0.1, -0.05)).x * (ck.cycle + 1))
    model = one_strategy({"a": ck.State(to={"b": risk}), "b": ck.Dead()})
    with pytest.raises(ck.ModelError, match=r"cycle 0, draw 0.*40 of the 40"):
        simulate(forced(model._evaluator, compiled), 40, seed=1)


@pytest.mark.parametrize(("threads", "block_size"), [(1, 33), (2, 1000), (4, 4097), (2, None)])
def test_a_seed_gives_one_table_for_any_threads_and_blocks(threads, block_size):
    model = screening()
    psa = model.psa(9000, seed=7, threads=threads, block_size=block_size)
    assert_same_table(psa, model.psa(9000, seed=7, threads=1))
    assert psa.outcome("cost")["test"].nunique() == 9000


@pytest.mark.parametrize("compiled", [False, True])
def test_a_draw_does_not_depend_on_how_many_others_there_are(compiled):
    evaluator = screening()._evaluator
    few = simulate(forced(evaluator, compiled), 40, seed=7, block_size=1)
    np.testing.assert_array_equal(few.outcomes, simulate(evaluator, 5000, seed=7).outcomes[:40])


def test_without_a_seed_one_is_chosen_and_kept():
    model = screening()
    psa = model.psa(5)
    assert_same_table(psa, model.psa(5, seed=psa.seed))
    assert psa.seed != model.psa(5).seed


def test_working_memory_does_not_grow_with_draws():
    model = screening()
    simulate(forced(model._evaluator, True), 64, seed=1)

    def beyond_the_table(draws):
        tracemalloc.start()
        psa = model.psa(draws, seed=1, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - 8 * draws * (psa.parameters.shape[1] + 6)

    assert beyond_the_table(200_000) < 1.1 * beyond_the_table(20_000)


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def test_a_small_run_loads_neither_numba_nor_the_plotting_libraries():
    done = python(
        "import sys; from tests.engine.examples import screening\n"
        "model = screening(); model.run(); model.tornado(); model.psa(1000, seed=1).ceac()\n"
        "print({'numba', 'matplotlib', 'scipy.stats', 'sklearn'} & set(sys.modules))"
    )
    assert done.stdout.strip() == "set()", done.stderr


LARGE_RUN = """
import ceakit as ck
x = ck.Parameters(x=ck.Uniform(0, 1)).x
course = ck.Markov({"a": ck.State(cost=1, to={"b": x}), "b": ck.Dead()})
model = ck.Model({"s": course.start("a")}, cycle_length=1, horizon=400, counting="start")
psa = model.psa(50_000, seed=1)
import sys
from ceakit.engine.cohort.kernel import loading
x = psa.parameters.x
assert abs(psa.outcome("cost").s * x / (1 - (1 - x) ** 400) - 1).max() < 1e-9
print(loading.is_ready(), "numba" in sys.modules)
"""


def test_the_kernel_is_the_default_on_a_large_run_and_once_compiled_needs_no_numba():
    simulate(forced(screening()._evaluator, True), 1, seed=1)
    done = python(LARGE_RUN)
    assert done.stdout.split() == ["True", "False"], done.stderr
