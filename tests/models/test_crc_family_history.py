"""The family history study against its paper, on figures that were not fitted."""

import pandas as pd
import pytest

import ceakit as ck
from reports import _colorectal as shared
from reports import crc_family_history as family

pytestmark = pytest.mark.xdist_group("crc-family-history")


def by_row(model, name, values):
    """A table of totals for each value of one parameter."""
    results = model.evaluate(pd.Series(values).to_frame(name))
    return {key: row.unstack("outcome") for key, row in results.iterrows()}


@pytest.mark.parametrize(
    ("options", "message"),
    [({"relatives": 5}, "0, 1, 2, 3, 4"), ({"relatives": [1]}, "Choose from")],
)
def test_bad_options(options, message):
    with pytest.raises(ck.ModelError, match=message):
        ck.study("crc-family-history", **options)


@pytest.fixture(scope="module")
def one_relative():
    return ck.study("crc-family-history", relatives=1)


def test_family_rows_that_were_not_fitted(one_relative):
    risks = family.study.relative_risks().loc[50]
    paper, ours, fitted = family.comparison(by_row(one_relative, "risk_ratio", risks / risks[1]))
    errors = (ours / paper - 1)[~fitted].abs()
    assert len(errors) == 7
    assert errors[["qalys_gained", "cases_prevented"]].to_numpy().max() <= 0.1
    stored = shared.fit_to("4 relatives: qalys_gained")["fitted"]
    assert ours.at[(4, "50-70, 10y"), "qalys_gained"] == pytest.approx(stored.iloc[0])


@pytest.mark.slow
def test_the_sequential_search_is_within_a_step_of_the_papers(one_relative):
    answer = family.study.answer(one_relative, relatives=1)
    found, published = answer.results["best_intervals"], family.published_intervals().loc[[1]]
    ours = family.study.intervals_at(found, list(published.columns)).to_frame(1).T
    assert family.steps_apart(published, ours).to_numpy().max() <= 1
    assert found.at[30, "start"] == 40
    assert found["interval"].dropna().is_monotonic_increasing
    assert "From 45 (relative risk 4.12)" in answer.text
