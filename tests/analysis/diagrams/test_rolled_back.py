"""The values on the tree, against trees rolled back by hand."""

import numpy as np
import pytest

import ceakit as ck
from tests.cases import published


def test_each_chance_node_is_the_mean_of_its_branches():
    model = published.sumatriptan()
    table = model.tree_diagram().table
    for strategy, totals in model.run().totals.iterrows():
        rows = table.xs(strategy)
        assert rows.loc["", ["cost", "effect"]].tolist() == totals[["cost", "qaly"]].tolist()
        parents = rows.index[1:].map(lambda path: path.rpartition(" > ")[0])
        for name in ("cost", "effect", "net_benefit"):
            means = (rows.probability * rows[name]).iloc[1:].groupby(parents).sum()
            assert rows.loc[means.index, name].tolist() == pytest.approx(means.tolist())
    assert table.index[table.preferred].tolist() == [(model.run().preferred(), "")]


def test_a_markov_end_has_its_discounted_totals_with_what_was_paid_on_the_way():
    well = ck.State(utility=1, cost={"care": ck.Setting("fee"), "travel": 7}, to={"dead": 0.5})
    start = ck.Markov({"well": well, "dead": ck.Dead()}).start("well")
    branches = {"lives": ck.Branch(0.9, start, cost={"care": 30, "travel": 5}), "dies": ck.REST}
    tree = ck.Chance(branches, cost={"care": 200}).given(fee=100)
    options = {"counting": "start", "discount": 0.25, "perspective": "care", "severity_weight": 1.2}
    table = ck.Model({"a": tree}, cycle_length=1, horizon=2, **options).tree_diagram().table
    years = 1 + 0.5 / 1.25
    assert table.cost["a", "lives"] == pytest.approx(230 + 100 * years)
    assert table.effect["a", "lives"] == pytest.approx(1.2 * years)
    assert table.loc["a", "dies"][["cost", "effect"]].tolist() == [200, 0]


def test_subgroups_count_by_who_gets_there_and_later_decisions_are_marked():
    later = ck.Decision(
        {"operate": ck.Leaf(cost=9000, qaly=6), "wait": ck.Leaf(qaly=ck.Setting("q"))}
    )
    tree = ck.Chance(
        {"relapse": ck.Branch(ck.Setting("r"), later), "cured": ck.Branch(ck.REST, qaly=9)}
    )
    groups = {"men": ck.Subgroup(0.4, q=5, r=0.2), "women": ck.Subgroup(0.6, q=3, r=0.4)}
    model = ck.Model({"a": tree}, wtp=5000, subgroups=groups)
    rows = model.tree_diagram().table.xs("a")
    # A quarter of those who relapse are men, who wait. Women have the operation.
    assert rows.loc["relapse", ["cost", "effect"]].tolist() == pytest.approx([6750, 5.75])
    assert rows.effect["relapse > wait"] == pytest.approx(3.5)
    women = model.subgroup("women").tree_diagram().table.xs("a")
    assert women.index[women.preferred].tolist() == ["relapse > operate"]


def test_the_preferred_of_many_strategies_is_drawn_in_bold():
    arms = {f"s{k}": ck.Leaf(cost=k**2, qaly=k) for k in range(89)}
    texts = ck.Model(arms, wtp=120).tree_diagram().plot().texts
    assert [text.get_text() for text in texts if text.get_fontweight() == "bold"] == ["s60"]
    assert {"s0", "3,600", "60"} <= {text.get_text() for text in texts}


def test_what_cannot_run_is_still_drawn():
    bad = ck.Chance({"x": ck.Branch(ck.Parameters(p=1.5).p, qaly=1), "y": ck.REST})
    diagram = ck.Model({"a": bad}).tree_diagram()
    assert "cost" not in diagram.table and "cannot run" in diagram.notes[-1]
    assert "1.5" in [text.get_text() for text in diagram.plot().texts]
    blank = ck.Model({"a": ck.Leaf(qaly=ck.Setting("q"))}).tree_diagram()
    assert "cannot run" in blank.notes[-1]


def test_a_branch_that_nobody_takes_and_a_tree_without_values():
    model = ck.Model({"a": ck.Chance({"x": ck.Branch(0, qaly=3), "y": ck.Branch(1, qaly=1)})})
    assert np.array_equal(model.tree_diagram().table.effect, [1, 3, 1])
    assert list(model.tree_diagram(values=False).table) == ["probability", "formula", "leads_to"]


def test_those_whom_a_trait_sends_down_a_branch_get_no_value():
    frail = ck.Trait("frail", chance=0.3)
    sorted_out = ck.Chance({"in": ck.Branch(frail, qaly=frail), "out": ck.REST})
    coin = ck.Chance({"heads": ck.Branch(0.5, sorted_out), "tails": ck.Branch(ck.REST, qaly=2)})
    diagram = ck.Model({"a": coin}, people=2_000).tree_diagram()
    effects = diagram.table.effect["a"]
    assert effects[["heads", "tails"]].tolist() == pytest.approx([0.3, 2], abs=0.04)
    assert effects[["heads > in", "heads > out"]].isna().all()
    assert "differs between people" in " ".join(diagram.notes)
