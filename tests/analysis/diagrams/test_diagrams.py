import itertools
import pickle

import numpy as np
import pytest
from matplotlib import pyplot

import ceakit as ck
from tests.cases import published


def yearly(strategies, **options):
    return ck.Model(strategies, cycle_length=1, horizon=3, discount=0, **options)


def texts(ax):
    return [text.get_text() for text in ax.texts]


def assert_legible(ax):
    """No text is clipped, too small, or on top of other text."""
    ax.figure.draw_without_rendering()
    page = ax.figure.bbox
    boxes = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert min(text.get_fontsize() for text in ax.texts) > 6.9


def moves(diagram):
    return set(diagram.table.index)


def screening(strategies):
    due = ck.Setting("due", default=0)

    def living(s):
        onward = s.replace(lesion=min(s.lesion + 1, 7), wait=max(s.wait - 1, 0))
        found = {s.replace(lesion=0, wait=5): 0.5 * due} if s.lesion else None
        return ck.State(before=found, to={onward: 0.02 * s.risk})

    alive = ck.states(living, risk=range(1, 6), lesion=range(8), wait=range(6))
    course = ck.Markov(alive | {"dead": ck.Dead()}, mortality=0.01)
    start = course.start({ck.Attributes(risk=r, lesion=0, wait=0): 0.2 for r in range(1, 6)})
    return yearly(
        {f"every {n}": start.given(due=ck.cycle % n == 0) for n in range(1, strategies + 1)}
    )


@pytest.mark.parametrize("name", ["sumatriptan", "chemo_side_effects"])
def test_trees_are_legible(name):
    assert_legible(pickle.loads(pickle.dumps(published.CASES[name]().tree_diagram())).plot())


@pytest.mark.parametrize(
    "name", ["hiv_combination", "sick_sicker_constant", "partitioned_survival"]
)
def test_states_are_legible(name):
    assert_legible(pickle.loads(pickle.dumps(published.CASES[name]().state_diagram())).plot())


def test_the_tree_shows_current_values_under_each_strategys_settings():
    p = ck.Parameters(risk=0.2)
    test = ck.Chance({"ill": ck.Branch(p.risk * ck.Setting("ratio", 1), qaly=1), "well": ck.REST})
    model = ck.Model({"none": test, "drug": test.given(ratio=0.5)})
    table = model.with_parameters({"risk": 0.4}).tree_diagram().table
    assert table.probability.dropna().tolist() == pytest.approx([0.4, 0.6, 0.2, 0.8])
    assert table.formula["drug", "ill"] == "risk * ratio"


def test_a_probability_that_differs_by_subgroup_is_shown_as_its_formula():
    test = ck.Chance({"ill": ck.Branch(ck.Setting("risk", 0.1), qaly=1), "well": ck.REST})
    groups = {"men": ck.Subgroup(0.5, risk=0.3), "women": ck.Subgroup(0.5)}
    diagram = ck.Model({"only": test}, subgroups=groups).tree_diagram()
    assert diagram.table.probability.isna().all()
    assert "risk" in texts(diagram.plot())


def test_a_deep_shared_tree_is_shortened_and_says_so():
    tree = ck.Leaf(qaly=1)
    for _ in range(60):
        tree = ck.Chance({"heads": ck.Branch(0.5, tree), "tails": ck.Branch(0.5, tree)})
    diagram = ck.Model({"only": tree}).tree_diagram()
    ax = diagram.plot()
    assert {"as node 1", "…"} <= set(texts(ax))
    assert "drawn in full once" in " ".join(diagram.notes)
    assert "left out" in " ".join(diagram.notes)
    assert_legible(ax)


def test_like_strategies_are_collapsed_and_each_can_be_seen():
    model = screening(89)
    assert "… 85 more of this shape" in texts(model.tree_diagram().plot())
    assert model.tree_diagram(["every 7", "every 2"]).table.index.unique(0).tolist() == [
        "every 7",
        "every 2",
    ]


def test_unlike_strategies_beyond_the_room_are_counted():
    trees = {f"s{n}": ck.Chance({f"b{n}": ck.Branch(1, qaly=1)}) for n in range(89)}
    assert "… 77 more strategies" in texts(ck.Model(trees).tree_diagram().plot())


def test_moves_and_their_probabilities():
    table = published.prosthetic_valve().state_diagram().table
    assert table.probability.to_dict() == {
        ("Well", "Disabled"): 0.2,
        ("Well", "Dead"): 0.2,
        ("Disabled", "Dead"): 0.4,
    }


def test_a_move_that_differs_by_strategy_has_a_number_only_for_one():
    model = published.sick_sicker_constant()
    assert np.isnan(model.state_diagram().table.probability["S1", "S2"])
    found = model.state_diagram("B").table.probability["S1", "S2"]
    assert found == pytest.approx(1 - np.exp(-0.105 * 0.6))


def test_moves_through_chance_nodes_and_states_that_a_strategy_cannot_reach():
    p = ck.Parameters(rare=0)
    result = ck.Chance({"cured": 0.75, "again": ck.Branch(ck.REST, ck.STAY)})
    ill = ck.State(
        before={"treat": ck.Branch(ck.Setting("uptake", 0), result)}, to={"dead": p.rare}
    )
    course = ck.Markov({"ill": ill, "cured": ck.State(utility=1), "dead": ck.Dead()})
    model = yearly({"none": course.start("ill"), "care": course.start("ill").given(uptake=0.4)})
    step, probability = model.state_diagram("care").table.loc["ill", "cured"]
    assert (step, probability) == ("before", pytest.approx(0.3))
    untreated = model.state_diagram("none")
    assert moves(untreated) == {("ill", "dead")}
    assert 'nobody can reach them: "cured"' in untreated.notes[0]
    assert np.isnan(model.state_diagram().table.probability["ill", "cured"])


def test_hundreds_of_states_fold_by_an_attribute_that_moves_change():
    model = screening(2)
    diagram = model.state_diagram()
    assert 'by "lesion"' in " ".join(diagram.notes)
    ax = diagram.plot()
    assert "from every living group" in texts(ax)
    assert_legible(ax)
    assert moves(model.state_diagram(by="risk")) == {(f"risk={r}", "dead") for r in range(1, 6)}


def test_states_with_other_attributes_keep_their_own_boxes():
    def early(s):
        return ck.State(utility=1, to={ck.Attributes(cancer=1, risk=s.risk): 0.1})

    def late(s):
        return ck.State(utility=0.5, to={s.replace(cancer=2): 0.1})

    states = ck.states(early, polyp=[0], risk=[1, 2]) | ck.states(late, cancer=[1, 2], risk=[1, 2])
    start = ck.Markov(states).start({ck.Attributes(polyp=0, risk=r): 0.5 for r in (1, 2)})
    model = yearly({"only": start})
    assert moves(model.state_diagram(by="cancer")) == {
        ("any polyp, risk", "cancer=1"),
        ("cancer=1", "cancer=2"),
    }
    assert ("polyp=any, risk=2", "cancer=any, risk=2") in moves(model.state_diagram(by="risk"))


def test_numbered_states_fold_and_others_become_a_matrix():
    def chain(names):
        states = {a: ck.State(utility=1, to={b: 0.5}) for a, b in itertools.pairwise(names)}
        course = ck.Markov(states | {names[-1]: ck.Dead()})
        return yearly({"only": course.start(names[0])}).state_diagram()

    years = chain(["well", *(f"year {n}" for n in range(60)), "dead"])
    assert moves(years) == {("well", "year #"), ("year #", "dead")}
    words = chain(["".join(pair) for pair in itertools.product("abcdefgh", repeat=2)])
    assert "matrix" in words.notes[-1]
    assert len(words.plot().collections[1].get_offsets()) == 63


def test_users_text_stays_text_on_the_callers_axes():
    course = ck.Markov({"$a^{$": ck.State(utility=1, to={"_b": 0.5}), "_b": ck.Dead()})
    model = yearly({"$5 or $x_{": course.start("$a^{$")})
    figure, (left, right) = pyplot.subplots(1, 2)
    assert model.tree_diagram().plot(left) is left
    assert model.state_diagram().plot(right) is right
    figure.draw_without_rendering()
    assert {r"\$a^{\$", "_b"} <= set(texts(right))


@pytest.mark.parametrize(("count", "seed"), [(1, 0), (2, 0), (7, 1), (14, 2), (20, 3)])
def test_random_graphs_are_legible(count, seed):
    rng = np.random.default_rng(seed)
    names = [f"state {chr(97 + n)}" for n in range(count)]
    states = {
        name: ck.State(utility=1, to={str(to): 0.1 for to in rng.choice(names, 2)})
        for name in names
    }
    start = ck.Markov(states).start(dict.fromkeys(names, 1 / count))
    ax = yearly({"only": start}).state_diagram().plot()
    assert set(names) <= set(texts(ax))
    assert_legible(ax)


def test_bad_requests():
    model = screening(2)
    with pytest.raises(ck.ModelError, match=r'no strategy "evry 2". Did you mean "every 2"'):
        model.tree_diagram("evry 2")
    with pytest.raises(ck.ModelError, match=r'no attribute "lesions". Did you mean "lesion"'):
        model.state_diagram(by="lesions")
    with pytest.raises(ck.ModelError, match="no strategy to draw"):
        model.state_diagram([])
    with pytest.raises(ck.ModelError, match="no states to draw"):
        published.sumatriptan().state_diagram()


def test_a_notebook_shows_the_picture():
    course = ck.Markov({"well": ck.State(utility=1, to={"dead": 0.1}), "dead": ck.Dead()})
    model = ck.Model({"a": course.start("well")}, cycle_length=1, horizon=3)
    for diagram in (model.tree_diagram(), model.state_diagram()):
        page = diagram._repr_html_()
        assert '<img src="data:image/png;base64,iVBOR' in page
        assert "<table" not in page


def test_the_states_of_individuals_in_cycles_and_in_continuous_time():
    frail, falls = ck.Trait("frail", chance=0.3), ck.Tracker("falls")
    well = ck.State(utility=1, to={"ill": ck.Branch(0.1 + 0.2 * frail, do=falls.add(1))})
    course = ck.Markov({"well": well, "ill": ck.State(to={"dead": 0.2}), "dead": ck.Dead()})
    tree = ck.Chance({"x": ck.Branch(frail, course.start("well")), "y": ck.REST})
    table = yearly({"a": tree}, people=10).state_diagram().table
    assert table.probability.fillna(-1).to_dict() == {("well", "ill"): -1, ("ill", "dead"): 0.2}

    ends = ck.After(1, ck.Chance({"well": ck.Setting("cure"), "chronic": ck.REST}))
    states = {"ill": ck.State(utility=1, to={"ends": ends}), "dead": ck.Dead()}
    states |= dict.fromkeys(["well", "chronic"], ck.State())
    start = ck.MultiState(states, events={"dead": ck.After(9)}).start("ill")
    diagram = ck.Model({"a": start.given(cure=0)}, people=10).state_diagram()
    assert moves(diagram) == {("ill", "chronic"), ("ill", "dead"), ("chronic", "dead")}
    assert_legible(diagram.plot())
