"""Real analysts' files, against pandas' plain reading of the same cells."""

import numpy as np
import pandas as pd
import pytest

import ceakit as ck

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def folder(shared):
    return shared / "analyst_files"


def values(p):
    return {name: pytest.approx(p[name].value, rel=1e-12) for name in p}


@pytest.mark.parametrize(
    ("file", "name", "value", "count", "cured"),
    [
        ("erenumab_psa_parameters.csv", "parameter_id", "base_value", 16, False),
        ("ivi_mgmt_cost.csv", "service", "est", 4, False),
        ("rabies_parameters.xlsx", "Parameters", "Values", 22, False),
        ("ivi_costs_ae.xlsx", "ae_name", "mean", 10, True),
        ("dm4hee_hazardfunction.csv", "explanatory variables", "coefficient", 5, True),
        ("THR_parameters.csv", "parameter", "value", 7, True),
        ("prayash_parameters.csv", "name", "mean", 437, True),
    ],
)
def test_parameter_tables(folder, pasted, file, name, value, count, cured):
    path = folder / file
    p = pasted(ck.read_parameters, path) if cured else ck.read_parameters(path)
    plain = (pd.read_csv if file.endswith("csv") else pd.read_excel)(path).set_index(name)[value]
    assert len(p) == count
    assert values(p) == {name: float(plain[name]) for name in p}


@pytest.mark.slow
def test_nices_workbook(folder, pasted):
    path = folder / "nice_rcc.xlsm"
    p = pasted(ck.read_parameters, path)
    assert (p.R_s_num_wtp.value, p.R_s_rate_disc_cost.value) == (30_000, 0.035)
    plain = pd.read_excel(path, "Mortality parameters", header=11)["qx (females)"]
    assert yearly(ck.read_life_table(path), "female") == list(plain[:100])


def yearly(life, sex):
    ages = list(range(100))
    return pytest.approx(list(ck.evaluate(life.mortality(sex), age=ages, cycle_length=1)))


def test_life_tables(folder, pasted):
    path = folder / "LifeTable_USA_Mx_2015.csv"
    assert yearly(ck.read_life_table(path), "male") == list(
        1 - np.exp(-pd.read_csv(path).Male[:100])
    )
    path = folder / "ivi_lifetable.csv"
    plain = pd.read_csv(path).query("male == 0").qx
    assert yearly(ck.read_life_table(path), "female") == list(plain[:100])
    path = folder / "ssa_dslabs.csv"
    plain = pd.read_csv(path).query("Sex == 'Male'").DeathProb
    assert yearly(ck.read_life_table(path), "male") == list(plain[:100])
    plain = pd.read_excel(folder / "abs.xls", "Table_1.1", header=6).iloc[:100, 6]
    assert yearly(pasted(ck.read_life_table, folder / "abs.xls"), "female") == list(plain)


def test_psas(folder):
    path = folder / "bcea_smoking_results.csv"
    psa, plain = ck.read_psa(path), pd.read_csv(path).to_numpy()
    np.testing.assert_allclose(psa.outcome("cost"), plain[:, 1::2], rtol=1e-12)
    np.testing.assert_allclose(psa.outcome("effect"), plain[:, ::2], rtol=1e-12)
    path = folder / "imv_PSA_primary.csv"
    psa, plain = ck.read_psa(path), pd.read_csv(path, header=2)
    np.testing.assert_allclose(psa.outcome("cost"), plain.iloc[:, 1:3], rtol=1e-12)
    np.testing.assert_allclose(psa.outcome("effect"), plain.iloc[:, 3:5], rtol=1e-12)
    pd.testing.assert_frame_equal(psa.parameters, plain.filter(regex="^d_"), check_dtype=False)
    psa = ck.PSA.from_frames(folder / "savi_costs.csv", folder / "savi_effects.csv")
    np.testing.assert_allclose(psa.outcome("effect"), pd.read_csv(folder / "savi_effects.csv"))


def test_lookup_tables_and_a_matrix(folder):
    table = ck.read_table(folder / "hrqol_ci.csv", distribution="beta")
    for row in pd.read_csv(folder / "hrqol_ci.csv").itertuples():
        cell = table[row.sex, row.age5_str]
        assert f"{cell.value:.3f} ({cell.low:.3f}; {cell.high:.3f})" == row.m_ci
    curve, plain = ck.read_table(folder / "wpd.csv"), pd.read_csv(folder / "wpd.csv")
    assert [curve(x) for x in plain.X] == pytest.approx(list(plain.Y))
    lower = pd.read_csv(folder / "dm4hee_cov55.csv", index_col=0).fillna(0).to_numpy()
    whole = lower + np.tril(lower, -1).T
    np.testing.assert_allclose(ck.read_covariance(folder / "dm4hee_cov55.csv"), whole)
