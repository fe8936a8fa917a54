"""Standard errors and the verdict on noise, against closed forms and the spread over seeds."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ceakit as ck

years, extra = ck.Trait("years", ck.Normal(10, 3)), ck.Trait("extra", ck.Normal(1, 2))
ARMS = {
    "usual": ck.Leaf(cost=100 * years, qaly=years),
    "new": ck.Leaf(cost=100 * years + 500 + 300 * extra, qaly=years + extra),
}
MODEL = ck.Model(ARMS, wtp=1_000, people=40_000)


def test_sds_and_errors_have_their_closed_forms():
    base = MODEL.replace(severity_weight=1.2).run()
    sds = [[300, 3, 3.6], [np.hypot(300, 600), 13**0.5, 1.2 * 13**0.5]]
    assert base.standard_deviations.to_numpy() == approx(np.array(sds), rel=0.02)
    pd.testing.assert_frame_equal(base.standard_errors, base.standard_deviations / 200)
    assert list(base.standard_errors) == list(base.totals)
    table = base.increments(500).table.loc["new"]
    assert table["sd"].iloc[:4].tolist() == approx([600, 2, 2.4, 2 * (600 - 300)], rel=0.02)
    back = base.increments(500, comparator="new").table.loc["usual"]
    assert back["se"].tolist() == approx(table["se"].tolist())
    assert base.pairwise().table["icer_se"].item() == approx(table.loc["icer", "se"])


def test_errors_match_the_spread_over_seeds():
    runs = [MODEL.replace(people=400, seed=seed).run().increments().table for seed in range(60)]
    means, errors = (pd.concat([run[key] for run in runs], axis=1) for key in ("mean", "se"))
    assert (means.std(axis=1) / errors.mean(axis=1)).tolist() == approx([1] * 4, abs=0.25)


def test_net_benefit_just_reaches_0_at_each_end_of_the_icers_interval():
    base = MODEL.replace(people=100).run()
    icer = base.increments(level=0.9).table.loc["new", "icer"]
    for end, other in (("low", "high"), ("high", "low")):
        benefit = base.increments(icer[end], level=0.9).table.loc["new", "net_benefit"]
        assert benefit[other] == approx(0, abs=1e-6)


def test_an_effect_that_may_be_0_gives_the_icer_no_interval():
    arms = {"usual": ck.Leaf(qaly=0), "new": ck.Leaf(cost=9, qaly=(years - 10) * 0.1 + 0.001)}
    model = ck.Model(arms, people=100)
    mean = model.run().totals.loc["new", "qaly"]
    arms["usual"] = ck.Leaf(qaly=mean - 1e-4)
    found = model.replace(strategies=arms).run().increments()
    assert found.table.loc[("new", "icer"), ["low", "high"]].isna().all()
    assert "no finite interval" in found.notes[-1]


def test_a_harm_is_compared_the_other_way_round():
    arms = {"usual": ck.Leaf(daly=years), "new": ck.Leaf(cost=300 * extra, daly=years - extra)}
    base = ck.Model(arms, effect="daly", lower_is_better=True, wtp=400, people=10_000).run()
    row = base.noise().table.loc["usual"]
    assert [row["lead"], row["sd"]] == approx([100, 200], rel=0.05)


def test_noise_is_judged_against_every_rival():
    coin = ck.Trait("coin", ck.Normal(0, 1))
    rival = ck.Leaf(cost=100 * years + 500 + 300 * extra, qaly=years + extra + coin)
    base = MODEL.replace(strategies=ARMS | {"rival": rival}, wtp=5_000, people=2_000).run()
    table = base.noise().table
    assert table["settled"].tolist() == [False, True]
    assert table.index[1] == "usual"
    row = table.iloc[0]
    assert row["people_needed"] == approx((3.2415 * 5_000 / row["lead"]) ** 2, rel=0.1)
    assert "could reverse the decision" in base.summary()
    assert "people would settle it" in base.notes[-1]
    assert "unlikely to reverse" in MODEL.run().summary()


def test_what_is_the_same_for_everyone_has_no_noise():
    arms = {"a": ck.Leaf(cost=0.1, qaly=years), "b": ck.Leaf(cost=0.1, qaly=years)}
    base = ck.Model(arms, wtp=1, people=5_000).run()
    assert base.standard_errors["cost"].tolist() == [0, 0]
    assert base.increments().table["se"].dropna().tolist() == [0, 0, 0]
    assert "cannot be told apart" in base.summary()


def test_few_people_one_strategy_and_no_threshold():
    alone = MODEL.replace(people=1).run()
    assert alone.standard_errors.isna().all().all()
    assert "only 1 person" in alone.summary()
    assert not alone.noise().table["settled"].any()
    assert "errors of the increments are 2.99 for cost" in MODEL.replace(wtp=None).run().summary()
    assert "standard errors are 1.5" in MODEL.select("usual").run().summary()


def test_one_program_serves_a_cohort():
    base = ck.Model({"a": ck.Leaf(qaly=1), "b": ck.Leaf(cost=6, qaly=3)}, wtp=5).run(threads=2)
    pd.testing.assert_frame_equal(base.standard_errors, base.totals * 0)
    assert base.increments().table.loc["b", "low"].tolist() == [6, 2, 4, 3]
    assert "noise" not in base.summary()
    with pytest.raises(ck.ModelError, match="people=100_000"):
        base.noise()


def test_threads_and_progress_change_nothing():
    one, two = (MODEL.replace(seed=1).run(threads=n, progress=n > 1) for n in (1, 2))
    pd.testing.assert_frame_equal(one.standard_errors, two.standard_errors, check_exact=True)
    with pytest.raises(ck.ModelError, match="threads is 0"):
        MODEL.run(threads=0)
