"""Rows, groups, logs, stays and curves, against closed forms and lives that are known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pytest import approx

import ceakit as ck
from ceakit.engine import memory

patients = ck.Patients({"risk": [0.1, 0.2, 0.2, 0.4], "site": ["east", "west", "west", "north"]})
treated, spells = ck.Setting("treated", default=0), ck.Tracker("spells")
FALLS_ILL = ck.After(ck.Exponential(patients.risk * (1 - treated / 2)), do=spells.add())
DIES = ck.After(ck.Exponential(0.1))
COURSE = ck.MultiState({
    "well": ck.State(utility=1, cost=100 * treated, to={"ill": FALLS_ILL, "dead": DIES}),
    "ill": ck.State(utility=0.5, to={"dead": ck.After(ck.Exponential(0.5))}),
    "dead": ck.Dead(),
})  # fmt: skip
ARMS = {"usual": COURSE.start("well"), "new": COURSE.start("well").given(treated=1)}
MODEL = ck.Model(ARMS, horizon=12, wtp=2_000, people=6_000)


@pytest.fixture(scope="module")
def base():
    return MODEL.run()


@pytest.fixture(scope="module")
def rows(base):
    return base.individuals(traits=patients.site)


def test_rows_add_up_to_the_totals(base, rows):
    by_strategy = rows[list(base.totals)].groupby("strategy", sort=False)
    pd.testing.assert_frame_equal(by_strategy.mean(), base.totals)
    pd.testing.assert_frame_equal(by_strategy.std(), base.standard_deviations)
    assert rows["died_at"].fillna(12).to_numpy() == approx(rows["life_years"].to_numpy())
    assert set(zip(rows["risk"], rows["site"], strict=True)) == {
        (0.1, "east"),
        (0.2, "west"),
        (0.4, "north"),
    }
    few = base.individuals([5_999, 7, 8], "new", traits=patients.site)
    assert few.loc["new"].equals(rows.loc["new"].loc[[7, 8, 5_999]])


def test_groups_are_those_of_the_rows(base, rows):
    table = base.by_trait(patients.site).table
    usual, new = rows.loc["usual"], rows.loc["new"]
    gain = (2_000 * (new["qaly"] - usual["qaly"]) - new["cost"]).groupby(new["site"], observed=True)
    found = table.xs("new", level="strategy").drop("pooled")
    assert found["incremental_net_benefit"].to_dict() == approx(gain.mean().to_dict())
    assert found["incremental_net_benefit_se"].to_dict() == approx(gain.sem().to_dict())
    assert found["people"].to_dict() == gain.size().to_dict()
    assert table.loc[("pooled", "new"), "icer_se"] == approx(
        base.pairwise().table["icer_se"].item()
    )


def test_a_column_that_the_model_never_reads_is_found_by_name_but_never_sent(base, rows):
    assert base.by_trait("site").table.equals(base.by_trait(patients.site).table)
    assert base.individuals(traits="site").equals(rows)
    sent = pickle.dumps(patients.risk)
    assert b"north" not in sent
    assert pickle.loads(sent).digest == patients.risk.digest
    other = ck.Patients({"size": [1, 2], "site": ["south", "east"]}, name="other row")
    both = ck.Model({"a": ck.Leaf(qaly=patients.risk * other.size)}, people=5).run()
    with pytest.raises(ck.ModelError, match="Several tables"):
        both.by_trait("site")


def test_bands_and_trackers(base, rows):
    sizes = base.by_trait("risk", [0.2]).table.xs("new", level="strategy")["people"].to_dict()
    low = (rows.loc["new", "risk"] < 0.2).sum()
    assert sizes == {"under 0.2": low, "0.2 or more": 6_000 - low, "pooled": 6_000}
    ill = base.by_trait(spells)
    assert ill.table.loc[("1", "new"), "people"] == rows.loc["usual", "spells"].sum()
    assert 'under "usual"' in ill.notes[0]
    height = ck.Trait("height", ck.Normal(170, 9))
    quarters = ck.Model({"a": ck.Leaf(qaly=height)}, people=6_000).run().by_trait("height")
    assert quarters.table["people"].iloc[:4].tolist() == approx([1_500] * 4, rel=0.15)
    pyplot.close(quarters.plot().figure)


def test_stays_give_back_the_hazard_that_made_them(base):
    stays = base.stays(strategies="new").query("state == 'ill'")
    assert (stays["stop"][stays["ended"] == 0] == 12).all()
    assert 0.8 < stays["ended"].mean() < 1
    fit = ck.fit_survival(stays["years"], stays["to_state"] == "dead", families="exponential")
    assert fit["exponential"].hazard([1]) == approx(0.5, rel=0.06)


def test_survival_has_its_closed_form(base):
    times, risks = np.array([0, 2.5, 12]), np.array([[0.1], [0.2], [0.2], [0.4]])
    well = np.exp(-(risks + 0.1) * times)
    found = base.survival("ill", times=times)
    assert (
        abs(found.table["usual"] - well.mean(axis=0)) <= 3 * found.standard_errors["usual"]
    ).all()
    ever = (risks / (risks + 0.1) * (1 - well)).mean(axis=0)
    assert base.survival("ill", times=times, death=False).table["usual"].tolist() == approx(
        1 - ever, abs=0.02
    )
    assert base.survival("ill", strategies="new").table.equals(base.survival("ill").table[["new"]])
    assert base.survival().table["new"].tolist() == approx(1 - base.trace("new").table["dead"])


def test_survival_in_cycles_leaves_out_those_in_leaves():
    course = ck.Markov({"well": ck.State(utility=1, to={"dead": 0.1}), "dead": ck.Dead()})
    tree = ck.Chance({"in": ck.Branch(0.5, course.start("well")), "out": ck.Branch(0.5)})
    base = ck.Model({"a": tree}, cycle_length=1 / 12, horizon=0.5, people=4_000).run()
    curve, trace = base.survival(), base.trace().table
    assert curve.table["a"].tolist() == approx(trace["well"] / trace["well"].iloc[0])
    assert "end in a leaf" in curve.notes[0]
    assert base.events().groupby("person")["event"].first().value_counts()["in"] == round(
        4_000 * trace["well"].iloc[0]
    )
    for result in (curve, base.lives(5)):
        pyplot.close(result.plot().figure)


def test_the_log_of_a_known_life_with_parts():
    mole = ck.Part("mole")
    grows = mole.course(
        {"flat": ck.State(to={"raised": ck.After(1.5)}), "raised": ck.State()},
        arise=ck.After([1, 2], "flat"),
    )
    look = ck.Chance({"cut": ck.Branch(1, "scarred", do=mole.remove(mole.in_state("raised")))})
    states = {"well": ck.State(utility=1), "scarred": ck.State()}
    skin = ck.MultiState(states, parts=grows, events={"visit": ck.After(3, look)})
    base = ck.Model({"a": skin.start("well")}, horizon=5, people=3).run()
    assert base.events([2]).fillna("").iloc[:, 2:].to_numpy().tolist() == [
        [0, "", 0, "start", "", "well"],
        [1, "mole", 1, "mole", "", "flat"],
        [2, "mole", 2, "mole", "", "flat"],
        [2.5, "mole", 1, "raised", "flat", "raised"],
        [3, "", 0, "visit > cut", "well", "scarred"],
        [3, "mole", 1, "removed", "raised", ""],
        [3.5, "mole", 2, "raised", "flat", "raised"],
        [5, "", 0, "horizon", "scarred", "scarred"],
    ]
    stays = base.stays(1, part="mole")[["number", "years", "ended"]]
    assert stays.to_numpy().tolist() == [[1, 1.5, 1], [1, 0.5, 0], [2, 1.5, 1], [2, 1.5, 0]]


def test_the_figure_sets_people_side_by_side(base, rows):
    differ = np.flatnonzero(abs(rows.loc["new", "qaly"] - rows.loc["usual", "qaly"]) > 1e-9)[:3]
    lives = base.lives(3, differing=True)
    assert lives.table["person"].unique().tolist() == differ.tolist()
    ax = lives.plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["usual", "new"] * 3
    lived = rows["life_years"].unstack("strategy").loc[differ].to_numpy().sum()
    assert sum(bar.get_width() for bar in ax.patches) == approx(lived)
    pyplot.close(ax.figure)


def test_the_running_total_of_continuous_time_starts_at_0(base):
    ax = base.by_cycle().plot()
    assert ax.lines[1].get_ydata()[[0, -1]].tolist() == approx([0, base.totals.loc["new", "cost"]])
    assert "cycle" not in ax.get_xlabel() + base.by_cycle().title
    pyplot.close(ax.figure)


def test_subgroups_have_errors():
    size = ck.Trait("size", ck.Normal(0, 1)) * ck.Setting("sd")
    groups = {"calm": ck.Subgroup(0.5, sd=1), "wild": ck.Subgroup(0.5, sd=7)}
    base = ck.Model({"a": ck.Leaf(qaly=size)}, subgroups=groups, people=10_000).run()
    assert base.by_subgroup().table["effect_se"].tolist() == approx([0.01, 0.07, 0.05], rel=0.05)


def test_rows_name_their_subgroup():
    groups = {"short": ck.Subgroup(0.3, years=1), "long": ck.Subgroup(ck.REST, years=2)}
    dies = ck.State(to={"dead": ck.After(ck.Setting("years"))})
    start = ck.MultiState({"well": dies, "dead": ck.Dead()}).start("well")
    arms = {"a": start, "b": ck.Chance({"long": ck.Branch(1, start)})}
    base = ck.Model(arms, subgroups=groups, horizon=5, people=5_000).run()
    for rows in (base.individuals(), base.individuals([4_999, 2, 3], "b")):
        assert rows["subgroup"].tolist() == rows["died_at"].map({1: "short", 2: "long"}).tolist()


@pytest.fixture(scope="module")
def five():
    wait = ck.Trait("wait", ck.MixtureCure(0.3, ck.Exponential(1)))
    arms = {f"arm {k}": ck.Leaf(qaly=k * (wait > 1)) for k in range(5)}
    return ck.Model(arms, people=2_000).run()


@pytest.mark.filterwarnings("error")
def test_infinite_values_are_a_group_unless_cut_points_take_them_in(five):
    wait = five.individuals(strategies="arm 0")["wait"]
    assert five.by_trait("wait").table.loc[("infinite", "arm 0"), "people"] == np.isinf(wait).sum()
    assert five.by_trait("wait", [2]).table.loc[("2 or more", "arm 0"), "people"] == sum(wait >= 2)


def test_no_interval_hides_another(five):
    ax = five.by_trait("wait", [2]).plot()
    heights = [line[0, 1] for lines in ax.collections for line in lines.get_segments()]
    assert len(set(heights)) == 3 * 5
    assert ax.get_ylabel() == "Wait"
    pyplot.close(ax.figure)


def test_the_figure_of_lives_says_when_it_leaves_strategies_out():
    base = ck.Model({name: COURSE.start("well") for name in "abcde"}, horizon=1, people=2).run()
    ax = base.lives().plot()
    assert any("Of 5 strategies" in text.get_text() for text in ax.texts)
    assert not any("Of 5" in note for note in base.lives(strategies="a").notes)
    pyplot.close(ax.figure)


def test_what_cannot_fit_is_refused(base, monkeypatch):
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available", lambda: 100_000)
    for method in (base.individuals, base.events, base.stays):
        with pytest.raises(ck.ModelError, match="Ask for fewer"):
            method()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda base: base.by_trait("rsk"), 'Did you mean "risk"'),
        (lambda base: base.by_trait(patients.risk > 1), "ck.Trait"),
        (lambda base: base.by_trait(patients.site, 3), "is text"),
        (lambda base: base.by_trait("risk", [2, 1]), "rising order"),
        (lambda base: ck.where(treated, ck.Exponential(1), ck.Exponential(2)), r"sex\.map"),
        (lambda base: base.events([6_000]), "no person 6,000"),
        (lambda base: base.stays(part="mole"), "no kind of part"),
        (lambda base: base.lives(500), "holds 200"),
        (lambda base: base.survival("il"), 'Did you mean "ill"'),
        (lambda base: base.survival(times=13), "the horizon, 12"),
        (lambda base: ck.Model({"a": ck.Leaf(qaly=1)}).run().events(), "follows a cohort"),
    ],
)
def test_bad_requests_are_refused(base, call, message):
    with pytest.raises(ck.ModelError, match=message):
        call(base)
