"""A name keeps its colour from figure to figure, and greyscale leaves no colour."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.patches import FancyBboxPatch, Patch

import ceakit as ck
from ceakit.plots.colours import every_colour


def key(result):
    """The colour of each entry in a figure's legend."""
    legend = result.plot().get_legend()
    entries = zip(legend.texts, legend.legend_handles, strict=True)
    found = {
        text.get_text(): to_hex(
            mark.get_facecolor() if isinstance(mark, Patch) else mark.get_color()
        )
        for text, mark in entries
    }
    pyplot.close()
    return found


def agreed(keys, names):
    """Each name has one colour, which no other has. Gives the names seen more than once."""
    seen = {name: [own[name] for own in keys if name in own] for name in names}
    colours = [set(found) for found in seen.values() if found]
    assert all(len(found) == 1 for found in colours)
    assert len(set.union(*colours)) == len(colours)
    return {name for name, found in seen.items() if len(found) > 1}


@pytest.fixture(scope="module")
def model():
    p = ck.Parameters(price=ck.Uniform(500, 1500), risk=ck.Uniform(0.1, 0.3))
    dose = ck.Setting("dose")
    course = ck.Markov(
        {
            "free": ck.State(utility=1, to={"treated": 0.5}),
            "treated": ck.State(
                utility=0.9, cost={"drug": p.price * dose**2}, to={"ill": p.risk / (1 + dose)}
            ),
            "ill": ck.State(cost={"care": 90, "travel": 9}, to={"dead": 0.5}),
            "dead": ck.Dead(),
        }
    )
    arms = {
        f"s{k}": course.start("free" if k % 2 else "treated").given(dose=k / 20) for k in range(40)
    }
    return ck.Model(arms, cycle_length=1, horizon=5, wtp=8_000)


def test_a_strategy_keeps_its_colour_among_many_and_when_selected(model, tmp_path):
    psa = model.psa(60, seed=1)
    few = ["s0", "s7", model.run().preferred()]
    saved = ck.PSA.load(psa.select(few).save(tmp_path / "psa.zip"))
    results = psa.ceac(), psa.plane(), model.one_way("price"), model.thresholds("price", points=5)
    results += saved.ceac(), model.select(few).run().by_cycle()
    assert agreed([key(result) for result in results], model.strategies) > set(few)


def test_a_state_keeps_its_colour_whichever_are_empty(model):
    base, states = model.select(["s2", "s3"]).run(), ["free", "treated", "ill"]
    keys = [
        key(r) for r in (base.trace("s2"), base.trace("s3"), base.by_state(), base.by_state("qaly"))
    ]
    assert "free" not in keys[0] and "free" not in keys[2]
    boxes = model.state_diagram("s3").plot().findobj(FancyBboxPatch)
    keys.append(dict(zip(states, (to_hex(box.get_edgecolor()) for box in boxes), strict=False)))
    assert agreed(keys, states) == set(states)


def test_a_category_keeps_its_colour_in_a_psa_and_a_narrower_perspective(model):
    few = model.select(["s2"])
    narrow = few.replace(perspective=["travel", "drug"])
    results = few.run(), narrow.run(), narrow.psa(5, seed=1, by_category=True)
    keys = [key(result.by_category()) for result in results]
    assert agreed(keys, ["drug", "care", "travel"]) == {"drug", "travel"}


def test_no_colour_is_used_twice():
    assert len(set(every_colour())) == len(every_colour()) > 89


@pytest.mark.parametrize("figure", ["trace", "surface", "regions", "plane"])
def test_greyscale_leaves_no_colour_and_tells_areas_apart(model, figure):
    result = {
        "trace": lambda: model.run().trace("s3"),
        "surface": lambda: model.two_way("price", "risk", points=3, outcome="cost"),
        "regions": lambda: model.two_way("price", "risk", points=4),
        "plane": lambda: model.psa(30, seed=1).plane(),
    }[figure]()
    ax = result.plot()
    assert not any(patch.get_hatch() for patch in ax.get_legend().get_patches())
    assert ck.greyscale(ax) is ax
    ax.figure.dpi = 40
    ax.figure.canvas.draw()
    assert np.ptp(np.asarray(ax.figure.canvas.buffer_rgba())[..., :3], axis=2).max() <= 1
    looks = [(patch.get_facecolor(), patch.get_hatch()) for patch in ax.get_legend().get_patches()]
    assert len(set(looks)) == len(looks)
    assert any(hatch for _, hatch in looks) == (figure in ("trace", "regions"))


def test_greyscale_wants_what_was_drawn(model):
    with pytest.raises(ck.ModelError, match=r"Write ck.greyscale\(result.plot\(\)\)"):
        ck.greyscale(model.run())


def test_a_grey_legend_shows_its_hatches(model):
    ax = ck.greyscale(model.run().trace("s3").plot())
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, 0]
    hatched = [patch for patch in ax.get_legend().get_patches() if patch.get_hatch()]
    assert hatched
    for patch in hatched:
        left, bottom, right, top = patch.get_window_extent().padded(-2).extents.round().astype(int)
        assert np.ptp(pixels[bottom:top, left:right]) > 60
