"""The Hodgkin lymphoma study against its paper, on figures that were not fitted."""

import pandas as pd
import pytest

import ceakit as ck
from reports import _colorectal as shared
from reports import crc_hodgkin as hodgkin

pytestmark = pytest.mark.xdist_group("crc-hodgkin")


def by_row(model, name, values):
    """A table of totals for each value of one parameter."""
    results = model.evaluate(pd.Series(values).to_frame(name))
    return {key: row.unstack("outcome") for key, row in results.iterrows()}


@pytest.mark.parametrize(("options", "message"), [({"cohort": "irt"}, "irt_procarbazine")])
def test_bad_options(options, message):
    with pytest.raises(ck.ModelError, match=message):
        ck.study("crc-hodgkin", **options)


@pytest.fixture(scope="module")
def survivors():
    return ck.study("crc-hodgkin")


@pytest.fixture(scope="module")
def cohorts(survivors):
    onset = {"all": 3.4, "procarbazine": 2.1, "irt_procarbazine": 7.12}
    return by_row(survivors, "onset_ratio_all", onset)


def test_hodgkin_rows_that_were_not_fitted(survivors, cohorts):
    paper, ours, fitted = hodgkin.comparison(cohorts)
    assert set(survivors.strategies) == set(paper.loc["all"].index)
    assert (len(survivors.strategies), (~fitted).sum()) == (89, 82)
    errors = (ours / paper - 1)[~fitted].abs().median()
    assert errors[["life_years_gained", "cost_thousands"]].max() <= 0.04
    assert errors[["crc_cases", "colonoscopies"]].max() <= 0.05
    assert errors["crc_deaths"] <= 0.08


def test_the_stored_fit_is_that_of_this_model(cohorts):
    stored = shared.fit_to("Hodgkin, all: cost_thousands")["fitted"]
    assert cohorts["all"].loc[stored.index, "cost"].to_numpy() == pytest.approx(stored)


def test_hodgkin_optima(cohorts):
    study = hodgkin.study
    published = pd.read_csv(study.FOLDER / "published_optima.csv").set_index("cohort")
    for cohort, totals in cohorts.items():
        benefit = 20_000 * totals["life_years"] - totals["cost"]
        best = study.optimum(totals, 20_000)["optimum"]
        assert best == benefit.idxmax()
        # The cut-off is not the paper's, but the test and the ages are.
        assert best.startswith("FIT")
        assert best.split(", ")[1] == published.at[cohort, "optimum"].split(", ")[1]
        alone = study.optimum(study.colonoscopy_only(totals), 20_000)["optimum"]
        assert alone == published.at[cohort, "colonoscopy_optimum"]


def test_hodgkin_answer_uses_the_model_it_is_given(survivors):
    dear = survivors.with_parameters({"cost_FIT": 5_000})
    answer = hodgkin.study.answer(dear)
    assert "With any test: COL, 50-70, 10y" in answer.text
    assert "not MISCAN" in answer.text
    assert len(answer.results["optimum_by_scenario"]) == 10


def test_hodgkin_psa_draws_whole_rows_of_the_posterior(survivors):
    psa = survivors.psa(32, seed=1, threads=1)
    sample = pd.read_csv(shared.SHARED / "posterior.csv")[["onset_40_nl", "rapid_share"]]
    drawn = psa.parameters[sample.columns]
    assert len(drawn.round(10).merge(sample.round(10))) == len(drawn.drop_duplicates()) == 32
    assert psa.ceac([20_000]).table.shape == (1, 89)
    assert psa.evpi([20_000]).table.iloc[0, 0] > 0


def test_every_state_is_in_a_group_and_the_dead_of_cancer_add_up(survivors):
    base = survivors.run()
    trace = base.trace("no surveillance", by="state_group").table
    assert trace.shape[1] == 8
    deaths = base.totals.at["no surveillance", "crc_deaths"]
    assert trace["Dead of colorectal cancer"].iloc[-1] == pytest.approx(deaths)
