"""Tunnels as vectors, against a loop written by hand and against the same tunnels as states."""

import functools
import pickle

import numpy as np
import pytest

import ceakit as ck
from benchmarks import sequences
from ceakit.analysis.budget.spending import spending
from ceakit.declare.expressions.expression import running_sum
from ceakit.engine import memory
from ceakit.engine.cohort.runs import Plan
from ceakit.engine.cohort.staging import Staged
from ceakit.engine.interface import Request
from ceakit.engine.simulation import simulate
from tests.engine.examples import folding, forced
from tests.properties.agreements import assert_same, results
from tests.structure import test_shared_clocks as shared

pytestmark = pytest.mark.filterwarnings("ignore:.*stops the clock of its events")
p = ck.Parameters(risk=ck.Gamma(mean=0.02, sd=0.002), share=ck.Beta(8, 2))
STEP, CYCLES = ck.state_cycle, 70


def test_sequences_of_treatment_are_the_loop_written_by_hand():
    orders = ["ABCD", "ABCE", "FE"]
    model = sequences.declared(orders, 150)
    psa = model.psa(3, seed=1)
    expected = [sequences.by_hand(order, **psa.parameters.iloc[2], cycles=150) for order in orders]
    found = [psa.outcome(name).iloc[2] for name in ("cost", "qaly")]
    np.testing.assert_allclose(np.transpose(found), expected, rtol=1e-12)


def test_strategies_share_their_beginning_and_the_graph_does_not_grow_with_cycles():
    def plan(orders, cycles):
        return Plan(sequences.declared(orders, cycles)._evaluator.structure, Request())

    both = plan(["ABCD", "ABCE"], 300)
    assert sum(isinstance(series, Staged) for series in both.staging.series) == 5
    assert len(plan(["ABCD", "ABCE"], 3000).graph.ops) < 1.1 * len(both.graph.ops)


def relapsing(cost=None, leaves=None, cap=None, **settings):
    """People return to a tunnel, whose steps fill several rows of the kernel."""
    leaves = p.risk * np.sqrt(1 + STEP) if leaves is None else leaves
    states = {
        "well": ck.State(utility=0.9, to={"ill": 0.1 / (1 + STEP)}, tunnel_cap=33),
        "ill": ck.State(
            utility=0.5,
            cost=100 * (STEP % 3 == 0) if cost is None else cost,
            mortality=np.maximum(0.03 / (1 + STEP), 1e-4 * np.sqrt(abs(ck.cycle))),
            to={"well": leaves},
            final=ck.Reward(cost=STEP),
            tunnel_cap=cap,
        ),
        "dead": ck.Dead(entry=ck.Reward(cost=9)),
    }
    start = ck.Markov(states).start("well", run_in=settings.pop("run_in", 0))
    timing = {"cycle_length": 1, "horizon": CYCLES, "start_age": 20, "discount": 0.03}
    return ck.Model({"new": start}, **timing | settings)


WAYS = {
    "plain": {},
    "cap at the end of a row": {"cap": 65, "counting": "heemod"},
    "run-in": {"run_in": 5, "counting": "end"},
    "a power of the age on entry": {"cost": np.log(1 + ck.cycle - STEP) ** p.share},
    "whole years since entry": {"cost": np.floor((ck.cycle - STEP) ** p.share / 3)},
    "tables by age on entry": {
        "cost": ck.Table({0: 5, 7: p.share, 30: 2 + ck.time}, extend="hold")(ck.cycle - STEP),
        "leaves": ck.Table({0: 0.1, 9: 0.3}, interpolate=True, extend="hold")(ck.cycle - STEP),
    },
    "a function of both clocks": {"cost": ck.apply(np.hypot, ck.cycle * p.share, STEP)},
    "zero times no number": {"cost": (STEP != 9) * (p.share / (STEP - 9))},
    "steps that nobody reaches": {
        "leaves": ck.where(STEP == 36, 1, p.risk * STEP),
        "cost": np.sqrt(36 * (1 + ck.time) - STEP * (1 + ck.time)),
    },
    "a sum over cycles": {"cost": running_sum(p.share * STEP)},
}


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_a_vector_is_its_steps_as_states_and_both_kernels_give_the_same_bits(way):
    with folding(False):
        expected = results(relapsing(**way))
    with folding(True):
        model = relapsing(**way)
        assert_same(results(model), expected)
        evaluators = [forced(model._evaluator, flag) for flag in (False, True)]
        plain = simulate(evaluators[0], 5, seed=1, block_size=1)
        np.testing.assert_array_equal(plain.outcomes, simulate(evaluators[1], 5, seed=1).outcomes)


@pytest.mark.parametrize("cap", [None, 513, 600])
def test_both_kernels_give_the_same_bits_over_several_tiles_of_steps(cap):
    model = relapsing(leaves=p.risk / np.sqrt(1 + STEP), cap=cap, horizon=1100, discount=0)
    plain, compiled = (simulate(forced(model._evaluator, on), 2, seed=1) for on in (False, True))
    np.testing.assert_array_equal(plain.outcomes, compiled.outcomes)


@pytest.mark.parametrize("way", shared.WAYS[3:], ids=str)
def test_a_shared_clock_is_one_tunnel(way):
    with folding(False):
        expected = results(shared.model(**way))
    with folding(True):
        assert_same(results(shared.model(**way)), expected)


FAULTS = {
    "by step": {"leaves": p.risk * STEP},
    "by step and cycle": {"leaves": p.risk * STEP * (ck.cycle > 60)},
    "a maximum above 1": {"leaves": np.maximum(p.risk * STEP, 1e-3 * ck.cycle)},
    "a maximum of no number": {"cost": np.maximum(np.log(p.share * 50 - STEP), ck.cycle)},
    "by cycle": {"leaves": p.risk * ck.cycle},
    "a reward": {"cost": np.log(40 - STEP + 0.001 * ck.cycle)},
}


@pytest.mark.parametrize("way", FAULTS.values(), ids=FAULTS)
@pytest.mark.parametrize("compiled", [False, True])
def test_a_fault_is_found_and_worded_as_with_states(way, compiled):
    messages = []
    for always in (False, True):
        with folding(always), pytest.raises(ck.ModelError, match='state "ill"') as caught:
            simulate(forced(relapsing(**way)._evaluator, compiled and always), 4, seed=1)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_the_work_can_be_sent_to_another_machine():
    engine = sequences.declared(["AB"], 130)._evaluator.engine
    work = engine.work(Request(), {"stretch": 1, "visit": 40}, frozenset(["shape"]), 1)
    found, _ = pickle.loads(pickle.dumps(work)).evaluate({"shape": np.array([1.2])}, 0, 1)
    assert found[:2, 0, 0] == pytest.approx(sequences.by_hand("AB", 1.2, cycles=130), rel=1e-12)


def test_series_that_cannot_fit_in_memory_are_refused_before_any_is_computed(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 10**7)
    with pytest.raises(ck.ModelError, match="GB of memory"):
        sequences.declared(sequences.ALL[:12], 40_000).run()


def test_a_view_of_the_states_writes_out_no_step_and_is_refused_if_it_cannot_fit(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 10**7)
    inspection = sequences.declared(["ABCD"], 3_000)._evaluator.inspection()
    assert inspection.states()["reachable"].all()
    assert len(inspection.graph.ops) < 2_000
    with pytest.raises(ck.ModelError, match=r"every state at every time point.*tunnel_cap"):
        sequences.declared(sequences.ALL[:12], 40_000)._evaluator.inspection().states()


def inspected(model):
    """What the checks and the budget read of a model, and what a diagram does."""
    opened, found = model._evaluator.inspection(), []
    for view in opened.cohorts:
        at, sites = view.arrays.at, [s for s in view.network.sites if not s.path]
        rests = {(s.state, s.step): s for s in sites if view.reachable[s.node]}
        *_, flows, _ = view.flows()
        found += [view.occupancy[:, :-1], view.utilities, view.reached, view.reachable[at[1]]]
        found += [sorted(opened.structure.reached(view.cohort)), sorted(rests)]
        found += [[flows[s.node] * view.history(s.terms[-1])[-2] for _, s in sorted(rests.items())]]
    return [*found, *spending(opened, 200)]


@pytest.mark.parametrize(
    "build",
    [functools.partial(relapsing, **way) for way in list(WAYS.values())[1::2]]
    + [functools.partial(shared.model, **way) for way in shared.WAYS[3:]],
)
def test_the_checks_and_the_budget_read_a_vector_as_they_read_its_steps(build):
    with folding(False):
        expected = inspected(build())
    with folding(True):
        for found, written_out in zip(inspected(build()), expected, strict=True):
            np.testing.assert_allclose(found, written_out, rtol=1e-12, atol=1e-13)
