"""A clock that runs on across states, against the same states written out by hand."""

import numpy as np
import pytest

import ceakit as ck
from tests.properties.agreements import assert_same, results

pytestmark = pytest.mark.filterwarnings("ignore:.*stops the clock of its events")
p = ck.Parameters(share=ck.Beta(4, 6), risk=ck.Gamma(mean=0.1, sd=0.02))
LINE, CYCLES = ("on", "paused", "off"), 6
COUNTINGS = ["start", "end", "trapezoid", "simpson", "heemod", "rdecision"]


def in_line(name, clock, now, later, before, cap=None):
    """A state of the line. ``now`` and ``later`` label a state at this step and the next."""
    fails = (1 - np.exp(-p.risk * (1 + clock) * ck.Setting("hr", 1))) / (1 + 0.01 * ck.time**2)
    own = {"tunnel_cap": cap} if cap and name == "off" else {}
    if name == "paused":  # It does not read the clock, but keeps it.
        return ck.State(utility=0.6, to={later("on"): 0.5, later(name): ck.REST})
    if name == "on":
        stops = ck.Chance({later("off"): p.share, later("paused"): ck.REST})
        moves = {"ill": fails, "stops": ck.Branch(0.2, stops, cost=7), later(name): ck.REST}
        own |= {"before": {now("off"): 0.3 * (clock == 2)}} if before else {}
        return ck.State(utility=0.8, cost=100 * (clock % 2 == 0), to=moves, **own)
    return ck.State(
        utility=0.7 - 0.01 * clock,
        entry=ck.Reward(cost=50 + 10 * clock + ck.time * clock),
        final=ck.Reward(cost=clock),
        to={"ill": fails, later(name): ck.REST},
        **own,
    )


def course(written_out, before=False, cap=None, clocks=(LINE,)):
    first = "on 0" if written_out else "on"
    states = {
        "waiting": ck.State(utility=0.9, to={first: 0.4}),
        "ill": ck.State(utility=0.4, cost=30, to={first: 0.1}),
        "dead": ck.Dead(),
    }
    if not written_out:
        states |= {name: in_line(name, ck.state_cycle, str, str, before, cap) for name in LINE}
        return ck.Markov(states, mortality=0.03, shared_clocks=clocks), first
    last = (cap or CYCLES + 4) - 1
    for name in LINE:
        for step in range(last + 1):
            now, later = (f"{{}} {min(j, last)}".format for j in (step, step + 1))
            state = in_line(name, step, now, later, before)
            given = state.given | state.outcomes
            # Going on to the next step is not entering, so the reward is put on the other moves.
            given.pop("entry", None)
            states[now(name)] = ck.State(**given | _paid_on_stopping(given, name, step, last))
    return ck.Markov(states, mortality=0.03), first


def _paid_on_stopping(given, name, step, last):
    if name != "on":
        return {}

    def off(chance, j):
        return {f"off {j}": ck.Branch(chance, cost=50 + 10 * j + ck.time * j)}

    after = min(step + 1, last)
    stops = ck.Chance(off(p.share, after) | {f"paused {after}": ck.REST})
    moves = {"to": given["to"] | {"stops": ck.Branch(0.2, stops, cost=7)}}
    return moves | ({"before": off(0.3 * (step == 2), step)} if "before" in given else {})


def model(written_out=False, counting="trapezoid", start=None, run_in=0, events=True, **way):
    markov, first = course(written_out, **way)
    tree = markov.start(start or first, run_in=run_in, run_in_events=events)
    strategies = {"old": tree, "new": tree.given(hr=0.6)}
    return ck.Model(strategies, cycle_length=1, horizon=CYCLES, discount=0.03, counting=counting)


WAYS = [
    *({"counting": counting, "before": i % 2 == 0} for i, counting in enumerate(COUNTINGS)),
    {"counting": "start", "start": "waiting"},
    {"counting": "heemod", "start": "waiting", "cap": 3},
    {"cap": 4, "before": True},
    {"run_in": 3, "before": True},
    {"run_in": 3, "before": True, "events": False, "start": "waiting"},
]


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_a_shared_clock_is_the_states_written_out(way, tmp_path):
    shared, by_hand = model(**way), model(True, **way)
    assert_same(results(shared), results(by_hand))
    # The export computes its own formulas, and refuses if they differ from the engine's totals.
    assert shared.workbook(tmp_path / "line.xlsx").exists()


def test_the_budget_the_checks_and_the_diagram_follow():
    shared, by_hand = model(counting="start", before=True), model(True, "start", before=True)
    one, other = (m.budget_impact({"new": 0.5}, population=9).table for m in (shared, by_hand))
    np.testing.assert_allclose(one, other, rtol=1e-10)
    status = shared.check(draws=32).table["status"]
    assert list(status.index[status != "passed"]) == [
        "unreachable_state",
        "implausible_survival",
        "alive_at_horizon",
    ]
    assert 'runs on across "on", "paused" and "off".' in " ".join(shared.state_diagram().notes)


def test_sharing_a_clock_changes_the_fingerprint_and_its_order_does_not():
    prints = [
        model(clocks=clocks)._evaluator.fingerprint
        for clocks in (None, [], [LINE], [LINE[::-1]], [LINE[:2]])
    ]
    assert prints[0] == prints[1] != prints[2] == prints[3] != prints[4] != prints[0]


def test_a_cap_on_a_state_that_only_keeps_the_clock_is_named_when_the_cycle_changes():
    states = {"on": ck.State(cost=ck.per_cycle(ck.state_time)), "off": ck.State(tunnel_cap=3)}
    start = ck.Markov(states, shared_clocks=[["on", "off"]]).start("on")
    with pytest.warns(ck.ModelWarning, match='tunnel_cap=3 in state "on"'):
        ck.Model({"a": start}, cycle_length=1, horizon=9).replace(cycle_length=0.5)


@pytest.mark.parametrize(
    ("clocks", "words"),
    [
        (["a", "b"], "'a' is not a list"),
        ({"line": ["a", "b"]}, "is not a list"),
        ([["a"]], "under two states"),
        ([["a", "z"]], '"z"'),
        ([["a", "dead"]], "has no clock"),
        ([["a", "b"], ["b", "c"]], '"b" is named twice'),
        ([["b", "c"]], "one cap"),
    ],
)
def test_bad_groups_are_refused(clocks, words):
    states = {"a": ck.State(), "b": ck.State(tunnel_cap=2), "c": ck.State(tunnel_cap=3)}
    with pytest.raises(ck.ModelError, match=words):
        ck.Markov(states | {"dead": ck.Dead()}, shared_clocks=clocks)
