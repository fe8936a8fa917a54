"""Every figure is drawn with awkward labels, and nothing may be clipped or overprinted."""

import functools
import itertools

import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.text import Text

import ceakit as ck
from ceakit.plots import style

# Read as mathematics, this would fail to draw.
AWKWARD = r"_a $\x$ <b> drug at a very long and rather descriptive dose"


@functools.cache
def model(strategies):
    p = ck.Parameters(
        price=ck.Parameter(9e6, low=1e6, high=2e7, label=AWKWARD, unit="$"),
        risk=ck.Parameter(0.3, low=0.1, high=1.1),
    )
    dose = ck.Setting("dose")
    well = ck.State(utility=0.9, cost={AWKWARD: p.price * dose}, to={"dead": p.risk / (1 + dose)})
    start = ck.Markov({AWKWARD: well, "dead": ck.Dead()}).start(AWKWARD)
    names = [AWKWARD, *(f"_dose ${k}$" for k in range(1, strategies))]
    arms = {name: start.given(dose=k / strategies) for k, name in enumerate(names)}
    return ck.Model(arms, cycle_length=1, horizon=5, wtp=8e7, currency="$")


FIGURES = {
    "frontier": lambda m: m.run(),
    "net_benefit": lambda m: m.run().net_benefit(),
    "by_category": lambda m: m.run().by_category(),
    "by_cycle": lambda m: m.run().by_cycle(),
    "trace": lambda m: m.run().trace(AWKWARD),
    "tornado": lambda m: m.tornado(),
    "one_way": lambda m: m.one_way("price"),
    "two_way": lambda m: m.two_way("price", "risk", points=4),
    "surface": lambda m: m.two_way("price", "risk", points=4, outcome="net_benefit"),
    "thresholds": lambda m: m.thresholds(points=5),
    "price": lambda m: m.highest_price("price"),
    "prices": lambda m: m.highest_price("price", wtp=[0, 1e8]),
    "scenarios": lambda m: m.scenarios({AWKWARD: {"price": 1}}),
    "budget": lambda m: m.budget_impact({m.strategies[1]: 0.5}, population=1000),
    "checks": lambda m: m.check(),
}
CROWDED = ["frontier", "net_benefit", "one_way", "two_way", "scenarios"]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("name", "strategies"), [*((name, 2) for name in FIGURES), *((name, 89) for name in CROWDED)]
)
def test_text_is_whole_and_apart(name, strategies, monkeypatch):
    figure = FIGURES[name](model(strategies)).plot().figure
    figure.draw_without_rendering()
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[text] = Text.get_window_extent(text, renderer).padded(-1)

    monkeypatch.setattr(Text, "draw", record)
    figure.set_layout_engine("none")
    figure.draw_without_rendering()
    assert len(drawn) > 5
    clipped = [text for text, box in drawn.items() if figure.bbox.count_contains(box.corners()) < 4]
    assert clipped == []
    assert [
        (a, b) for a, b in itertools.combinations(drawn, 2) if drawn[a].overlaps(drawn[b])
    ] == []


def test_a_figure_is_drawn_on_the_axes_given():
    axes = pyplot.subplots(1, 2)[1]
    assert model(2).tornado().plot(axes[1]) is axes[1]
    assert len(pyplot.get_fignums()) == 1 and axes[1].patches and not axes[0].patches


def test_a_strategy_keeps_its_fill_whichever_are_shown():
    p = ck.Parameters(price=ck.Uniform(100, 500), gain=ck.Uniform(0.2, 0.6))
    new = ck.Leaf(cost=p.price, qaly=p.gain)
    model = ck.Model({"never": ck.Leaf(cost=9), "old": ck.Leaf(), "new": new}, wtp=1000)
    for result in (model.thresholds("price"), model.two_way("price", "gain", points=5)):
        legend = result.plot().get_legend()
        assert [text.get_text() for text in legend.texts[:2]] == ["old", "new"]
        fills = [to_hex(patch.get_facecolor()) for patch in legend.get_patches()[:2]]
        assert fills == [to_hex(style.colour(1)), to_hex(style.colour(2))]


def test_the_checks_figure_says_what_was_claimed_and_found():
    checks = model(2).replace(explanations={"alive_at_horizon": "Asked for."}).check()
    said = " ".join(" ".join(text.get_text() for text in checks.plot().texts).split())
    assert "1 unexplained warning; 1 explained warning" in said
    assert "Explained At most 10% of the cohort is alive at the horizon Found:" in said
    assert "Explanation: Asked for." in said and "Other" not in said
    assert not [name for name in checks.table.index if name in said]


def test_the_tornado_marks_the_ends_at_which_a_third_strategy_wins():
    p = ck.Parameters(price=ck.Uniform(100, 500), gain=ck.Uniform(0.9, 1.1), fee=ck.Uniform(0, 10))
    rival = ck.Leaf(cost=450, qaly=1)
    new = ck.Leaf(cost=p.price + p.fee, qaly=p.gain)
    result = ck.Model({"old": ck.Leaf(), "new": new, "rival": rival}, wtp=1000).tornado()
    (marks,) = [line for line in result.plot().lines if line.get_marker() == "D"]
    assert marks.get_xydata().tolist() == [[pytest.approx(1000 - 490 - 5), 0]]
