"""Simulation noise in a PSA, against a model whose two variances are known."""

import json
import pickle
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import ceakit as ck

p = ck.Parameters(gain=ck.Normal(0.5, 0.2), price=ck.Normal(400, 30))
years, luck = ck.Trait("years", ck.Normal(10, 3)), ck.Trait("luck", ck.Normal(0, 2))
ARMS = {
    "usual": ck.Leaf(cost=50, qaly=years),
    "dear": ck.Leaf(cost=9_000, qaly=years),
    "new": ck.Leaf(cost=50 + p.price + 200 * luck, qaly=years + p.gain + luck),
}
MODEL = ck.Model(ARMS, wtp=1_000, people=100)


@pytest.fixture(scope="module")
def psa():
    return MODEL.psa(3_000, seed=1)


@pytest.mark.parametrize("wtp", [500, 1_000])
def test_the_two_parts_have_their_closed_forms(psa, wtp):
    table = psa.noise(wtp).table.loc["new"]
    assert table["person_sd"].tolist() == approx([400, 2, 2 * (wtp - 200)], rel=0.03)
    assert table["parameter_sd"].tolist() == approx([30, 0.2, np.hypot(30, 0.2 * wtp)], rel=0.08)
    assert table.loc["qaly", "noise_share"] == approx(0.5, abs=0.04)
    assert psa.table.loc["usual", "noise_sd"].tolist() == approx([0, 0.3], rel=0.03)
    assert psa.noise(wtp).table.loc["dear"].to_numpy() == approx(0, abs=1e-9)


def test_the_advice_and_the_correction_are_those_of_the_true_variances(psa):
    said, advice, corrected = psa.noise().notes[:3]
    assert '"new" against "usual"' in said
    assert said in psa.ceac().notes
    assert said in psa.evpi().notes
    assert advice in psa.summary().notes
    sd = np.hypot(30, 200)
    assert float(advice.split()[1].replace(",", "")) == approx(19 * (1_600 / sd) ** 2, rel=0.2)
    wins, evpi = map(float, re.search(r"best in (\d+)%.*EVPI is ([\d.]+)", corrected).groups())
    assert wins == approx(100 * norm.cdf(100 / sd), abs=2.5)
    assert evpi == approx(sd * norm.pdf(100 / sd) - 100 * norm.sf(100 / sd), rel=0.15)


def test_noise_survives_selecting_saving_and_pickling(psa, tmp_path):
    whole = psa.noise().table
    loaded = ck.PSA.load(psa.save(tmp_path / "psa.zip"))
    for other in (loaded, pickle.loads(pickle.dumps(psa))):
        pd.testing.assert_frame_equal(other.noise().table, whole)
    assert loaded.people == 100
    pd.testing.assert_frame_equal(
        loaded.select(["usual", "new"]).noise().table, whole.loc[["new"]], check_index_type=False
    )
    assert psa.select("usual").noise().table.loc[("usual", "qaly"), "person_sd"] == approx(
        3, rel=0.03
    )


def test_noise_survives_a_checkpoint(tmp_path):
    MODEL.psa(20, seed=2, checkpoint=tmp_path, block_size=10)
    resumed = MODEL.psa(30, seed=2, checkpoint=tmp_path, block_size=10)
    pd.testing.assert_frame_equal(resumed.noise().table, MODEL.psa(30, seed=2).noise().table)


def test_one_person_gives_no_measure(tmp_path):
    alone = ck.PSA.load(MODEL.replace(people=1).psa(20, seed=0).save(tmp_path / "psa.zip"))
    assert alone.noise().table["noise_sd"].isna().all()
    assert "cannot be measured" in alone.noise().notes[0]


def test_a_cohort_has_none_and_its_file_says_nothing_of_it(tmp_path):
    psa = ck.Model({"new": ck.Leaf(qaly=p.gain)}).psa(5, seed=0)
    with zipfile.ZipFile(psa.save(tmp_path / "psa.zip")) as archive:
        assert archive.namelist() == ["psa.json", "outcomes.npy", "parameters/0.npy"]
        assert not {"people", "noise_batches"} & json.loads(archive.read("psa.json")).keys()
    assert list(psa.table) == ["mean", "sd", "low", "high", "se"]
    with pytest.raises(ck.ModelError, match="no simulation noise"):
        psa.noise()
