import pickle

import numpy as np
import pytest
from matplotlib.path import Path
from scipy import stats

import ceakit as ck

ODD = r"_a $\x$ <b> with a very long and rather descriptive name"


@pytest.fixture(scope="module")
def psa():
    x, y, z, w = np.random.default_rng(0).normal(size=(4, 2_000))
    drawn = {ODD: x, "alone": z, "follows": np.exp(0.8 * x + 0.6 * y), "fixed": 0 * x + 3}
    cost, effect = {"old": 0 * x, ODD: 500 + 300 * w}, {"old": 0 * x, ODD: 1 + 0.4 * x}
    return ck.PSA.from_frames(cost, effect, drawn, wtp=1000)


def drawn(result):
    ax = pickle.loads(pickle.dumps(result)).plot()
    ax.figure.draw_without_rendering()
    box, (width, height) = ax.figure.get_tightbbox(), ax.figure.get_size_inches()
    assert min(box.x0, box.y0, width - box.x1, height - box.y1) > -0.02
    return ax


def test_net_benefit_is_the_normal_that_it_was_made_from(psa):
    result = psa.net_benefit_distribution()
    row, law = result.table.loc[ODD], stats.norm(500, 500)
    assert row["above_zero"] == pytest.approx(law.sf(0), abs=0.02)
    assert row["above_zero"] == pytest.approx(psa.ceac([1000]).table[ODD].item())
    ends = row[["low", "median", "high"]].tolist()
    assert ends == pytest.approx(law.ppf([0.025, 0.5, 0.975]), abs=70)
    losses, gains = (area.get_paths()[0].vertices for area in drawn(result).collections)
    assert losses[losses[:, 1] > 0, 0].max() == 0 == gains[gains[:, 1] > 0, 0].min()


def test_contours_hold_their_shares_of_the_draws(psa):
    points = np.transpose([psa.outcome(name)[ODD] for name in ("effect", "cost")])
    outlines = drawn(psa.plane(density=True)).collections[0].get_paths()
    held = [Path(line.vertices).contains_points(points).mean() for line in outlines]
    assert held == pytest.approx([0.95, 0.8, 0.5], abs=0.04)


def test_inputs_that_vary_each_have_a_panel(psa):
    result = psa.input_distributions()
    assert list(result.table.index) == [ODD, "alone", "follows"]
    assert result.table.loc["follows", "median"] == pytest.approx(1, abs=0.06)
    panels = drawn(result).child_axes
    beyond = int(panels[2].texts[0].get_text().split()[0])
    assert beyond == (psa.parameters["follows"] > panels[2].dataLim.x1).sum() > 0
    assert len(drawn(psa.input_distributions("fixed")).child_axes) == 1


def test_pairs_finds_the_correlated_inputs(psa):
    result = psa.pairs()
    expected = stats.spearmanr(psa.parameters[ODD], psa.parameters["follows"]).statistic
    assert result.table["correlation"].to_dict() == {(ODD, "follows"): pytest.approx(expected)}
    assert f"{expected:.2f}" in [text.get_text() for text in drawn(result).texts]


def test_independent_inputs_have_no_pairs():
    x = np.random.default_rng(1).normal(size=(60, 300))
    psa = ck.PSA.from_frames(effect={"a": x[0]}, parameters={f"p{k}": x[k] for k in range(60)})
    assert psa.pairs().table.empty and psa.pairs().draw is None


@pytest.mark.filterwarnings("error")
def test_draws_without_spread_are_still_drawn():
    x = np.linspace(0, 1, 30)
    psa = ck.PSA.from_frames({"a": 0 * x, "b": 0 * x, "c": x}, {"a": x, "b": x, "c": 2 * x}, wtp=5)
    assert psa.net_benefit_distribution().table.loc["b", "above_zero"] == 0.5
    drawn(psa.net_benefit_distribution())
    assert "no density" in " ".join(drawn(psa.plane(density=True)).texts[-1].get_text().split())
    assert psa.input_distributions().draw is None


def test_bad_requests(psa):
    for call, message in [
        (lambda: psa.pairs(["alone"]), "has 1 name. Give from 2 to 8"),
        (lambda: psa.pairs(["alone", "fixed"]), '"fixed" is the same in every draw'),
        (lambda: psa.input_distributions("alon"), 'Did you mean "alone"'),
        (lambda: psa.plane(density="yes"), "Give True or False"),
        (lambda: psa.select("old").net_benefit_distribution(), "only one strategy"),
    ]:
        with pytest.raises(ck.ModelError, match=message):
            call()
