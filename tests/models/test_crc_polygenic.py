"""The polygenic risk study against its paper, on figures that were not fitted."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ceakit as ck
from reports import crc_polygenic as polygenic
from reports._cycle_length import difference

pytestmark = pytest.mark.xdist_group("crc-polygenic")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"auc": 0.9}, "0.6 to 0.8"),
        ({"auc": "high"}, "Give a number"),
        ({"prices": "free"}, "commercial"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ck.ModelError, match=message):
        ck.study("crc-polygenic", **options)


@pytest.fixture(scope="module")
def commercial():
    return ck.study("crc-polygenic", prices="commercial")


def test_groups_of_true_and_estimated_risk():
    true = polygenic.scores.true_risks()
    assert [len(true), true["share"].sum(), true["share"] @ true["risk"]] == pytest.approx(
        [60, 1, 1]
    )
    for auc in (0.6, 0.8):
        score = polygenic.scores.score(auc)
        assert (score.shares @ score.true_groups).to_numpy() == pytest.approx(
            true["share"], abs=2e-3
        )
    published = pd.read_csv(polygenic.study.FOLDER / "published_headlines.csv").set_index("name")
    for name, value in polygenic.copula_figures().items():
        assert value == pytest.approx(published.at[name, "value"], abs=0.01)
    assert len(polygenic.study.SCHEDULES) == 126


def test_polygenic_table(commercial):
    paper, ours = polygenic.comparison(commercial.run().totals)
    errors = (ours / paper - 1).abs().stack()
    # The one figure that misses the aim of 10%, as reports/crc-polygenic says.
    assert errors.pop(("uniform", "crc_cases")) == pytest.approx(0.103, abs=0.001)
    assert errors.max() <= 0.1


@pytest.mark.slow
def test_polygenic_answer_agrees_with_the_models_own_totals(commercial):
    answer = polygenic.study.answer(commercial, prices="commercial")
    by_auc, totals = answer.results["by_auc"], commercial.run().totals
    extra = totals.loc["stratified"] - totals.loc["uniform"]
    # The answer adds up 60 groups of true risk, and the model four strata for each schedule.
    assert extra["cost"] == pytest.approx(by_auc.at[0.6, "extra_cost"], abs=1)
    assert extra["qaly"] == pytest.approx(by_auc.at[0.6, "extra_qalys"], abs=1e-5)
    assert (by_auc["extra_qalys"] >= 0).all()
    assert (np.diff(by_auc[["extra_cost", "threshold"]], axis=0) < 0).all()
    assert (by_auc["extra_cost"] + by_auc["break_even_price"]).to_numpy() == pytest.approx(200)
    assert "Break-even AUC: 0.6" in answer.text


@pytest.mark.filterwarnings("error::ceakit.ModelWarning")
@pytest.mark.slow
def test_the_page_gives_the_difference_at_6_month_cycles(commercial):
    page = (Path(polygenic.__file__).parent / "crc-polygenic" / "README.md").read_text("utf-8")
    shorter = commercial.replace(cycle_length=0.5)
    assert difference(commercial, shorter, commercial.strategies) in page
