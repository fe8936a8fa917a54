"""Random numbers belong to a person and a purpose, and to nothing else."""

import pickle

import numpy as np
import pytest

import ceakit as ck
from ceakit.engine.evaluator import evaluator_of
from ceakit.engine.people.code.luck import key_of
from tests.cases import individuals
from tests.engine.people.reading import rows, spread_of

p = ck.Parameters(scale=ck.Uniform(6, 8))


def illness(people=5000, *, extra=False, **settings):
    """Illness and death with recovery. ``extra`` adds a strategy, an outcome and a tracker."""
    scale, stays = ck.Setting("scale", default=5), ck.Tracker("stays")
    more = {"episodes": 1, "do": stays.draw(chance=0.5)} if extra else {}

    def after(shape, scale, **rewards):
        return ck.After(ck.Weibull(shape=shape, scale=scale), **rewards)

    well = {"ill": after(1.2, scale, **more), "dead": after(1.5, 25)}
    ill = {"well": after(0.9, 2), "dead": after(1.3, 4)}
    states = {"well": ck.State(utility=0.9, to=well), "ill": ck.State(utility=0.6, to=ill)}
    start = ck.MultiState(states | {"dead": ck.Dead()}).start("well")
    arms = {"usual": start, "new": start.given(scale=p.scale)}
    arms = (
        {"other": start.given(scale=ck.Trait("own", ck.Uniform(1, 9))), **arms} if extra else arms
    )
    return ck.Model(arms, horizon=40, discount=np.expm1(0.03), people=people, **settings)


def split_mix(seed):
    """SplitMix64 as it is usually written, one number after another."""
    while True:
        seed = z = (seed + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def test_the_generator_is_splitmix64():
    assert next(split_mix(0)) == 0xE220A8397B1DCDAF  # Its published first number.
    model = ck.Model({"a": ck.Leaf(qaly=ck.Trait("u", ck.Uniform(0, 1)))}, people=5, seed=7)
    keys = split_mix(key_of("people", 7))
    numbers = [next(split_mix(next(keys) + key_of("trait", "u"))) for _ in range(5)]
    assert rows(model)["qaly"].tolist() == [((n >> 12) + 0.5) / 2**52 for n in numbers]


def test_pairing_lasts_after_paths_differ():
    covariance = spread_of(illness(40_000), "qaly")[1]
    # Unpaired it is 7.97, and from one stream for all purposes about 5.2.
    assert np.sqrt(covariance.trace() - 2 * covariance[0, 1]) == pytest.approx(2.2, abs=0.1)


def test_another_strategy_outcome_or_log_changes_no_life():
    plain, extended = illness(), illness(extra=True)
    for k in (0, 1):
        assert rows(plain, strategy=k)["death"].equals(rows(extended, strategy=k + 1)["death"])
    totals = plain.run().totals
    assert extended.run().totals.loc[totals.index, totals.columns].equals(totals)
    logged = rows(plain, log=True)
    assert logged.equals(rows(plain))
    assert logged["qaly"].mean() == pytest.approx(totals["qaly"].iloc[0], rel=1e-13)
    assert logged[:100].equals(rows(illness(100)))


def test_threads_blocks_and_other_processes_change_no_bit():
    one, two = (evaluator_of(illness(10_000)).spread(threads=n) for n in (1, 2))
    assert np.array_equal(one.sums, two.sums) and np.array_equal(one.within, two.within)
    model = illness(300)
    draws = model.psa(12, 3, threads=1).outcome("qaly")
    assert model.psa(12, 3, threads=2, block_size=5).outcome("qaly").equals(draws)
    assert pickle.loads(pickle.dumps(model)).psa(12, 3).outcome("qaly").equals(draws)
    table = model.evaluate({"scale": [6.5, 7.0]})["qaly"]
    assert table.iloc[1].tolist() == model.run().totals["qaly"].tolist()


def test_neighbouring_seeds_people_and_draws_are_independent():
    first, second = (rows(illness(seed=seed))["qaly"].to_numpy() for seed in (1, 2))
    for one, other in ((first, second), (first[1:], second[:-1]), (first[1:], first[:-1])):
        assert abs(np.corrcoef(one, other)[0, 1]) < 4 / 5000**0.5
    assert not set(first) & set(second)
    assert illness(seed=1).fingerprint != illness(seed=2).fingerprint != illness(9).fingerprint


def test_a_psa_with_nothing_uncertain_is_the_base_case_with_new_people():
    model = individuals.rescheduled_death(400)
    exact, sd = 6.44151673, 3.937
    drawn = model.psa(400, 1).outcome("qaly")["none"]
    assert drawn.mean() == pytest.approx(exact, abs=4 * sd / 400)
    assert drawn.std() == pytest.approx(sd / 20, rel=0.12)


def test_chance_nodes_with_the_same_labels_on_one_path_are_independent():
    def toss(then):
        return ck.Chance({"heads": ck.Branch(0.5, then), "tails": ck.Branch(0.5, ck.STAY)})

    def flip(then):
        return ck.Chance({"heads": ck.Branch(0.5, then), "tails": ck.Branch(0.5)})

    paid, twice = {"b": ck.State(entry=ck.Reward(qaly=1))}, toss(toss(toss("b")))
    arms = {
        "tree": flip(flip(flip(ck.Leaf(qaly=1)))),
        "cycles": ck.Markov({"a": ck.State(to=twice)} | paid).start("a"),
        "time": ck.MultiState({"a": ck.State(to={"go": ck.After(0.6, twice)})} | paid).start("a"),
    }
    totals = ck.Model(arms, cycle_length=1, horizon=1, people=10_000).run().totals
    assert totals["qaly"].tolist() == pytest.approx([1 / 8] * 3, abs=0.013)
