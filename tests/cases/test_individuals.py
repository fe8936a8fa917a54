"""The four models of individuals against their exact means, SDs and paired SDs."""

import numpy as np
import pytest

import ceakit as ck
from tests.cases import individuals
from tests.engine.people.reading import assert_means, rows, spread_of

PEOPLE = 200_000


def assert_sds(model, outcome, sds, paired=None):
    """An SD of this many people has an error of 0.2% to 0.5%, and some are given to 3 digits."""
    covariance = spread_of(model, outcome)[1]
    assert np.sqrt(np.diag(covariance)) == pytest.approx(sds, rel=0.012)
    if paired is not None:
        difference = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
        assert np.sqrt(difference) == pytest.approx(paired, rel=0.015)


def test_the_simple_sick_sicker_microsimulation():
    model = individuals.sick_sicker_microsim(PEOPLE, extended=False)
    assert_means(model, "cost", [75976.149140, 141623.028188])
    assert_means(model, "qaly", [15.83884781, 16.40040559])
    assert_sds(model, "cost", [57903.07, 108371.27])
    assert_sds(model, "qaly", [4.948906, 5.097816])


def test_the_extended_sick_sicker_microsimulation():
    model = individuals.sick_sicker_microsim(PEOPLE)
    assert_means(model, "cost", [62706.618484, 117544.569268])
    assert_means(model, "qaly", [15.29773758, 15.80555197])
    # The paper's standard error of the difference in cost is 117, for 100,000 people.
    assert_sds(model, "cost", [38067.78, 73267.28], paired=117 * 100_000**0.5)
    assert_sds(model, "qaly", [5.374168, 5.508669])
    costs, qalys = (np.diff(spread_of(model, outcome)[0])[0] for outcome in ("cost", "qaly"))
    assert costs / qalys == pytest.approx(107988.1776, rel=0.01)


def test_the_response_is_drawn_once_for_each_person():
    model = individuals.sick_sicker_microsim(500)
    response = ck.Trait("response", ck.Uniform(0.95, 1.05))
    untreated, treated = (rows(model, response, strategy=k, discounted=False) for k in (0, 1))
    # Someone who was sick for one year, and never sicker, gains 0.95 x less 0.75.
    once = (treated["cost"] - untreated["cost"]) == 12_000
    once &= untreated["cost"] - 2000 * untreated["life_years"] == 2000
    gain = (treated["qaly"] - untreated["qaly"])[once]
    assert once.sum() > 5
    np.testing.assert_allclose(gain, 0.95 * treated["response"][once] - 0.75, atol=1e-12)


def test_sick_sicker_in_continuous_time():
    model = individuals.sick_sicker_events(PEOPLE // 2)
    assert_means(model, "cost", [107068.2, 197862.2, 182282.5, 264491.4])
    assert_means(model, "qaly", [19.87928, 20.60236, 21.13073, 21.96706])
    assert_means(model, "life_years", [41.6619, 41.6619, 44.3978, 44.3978])
    assert_means(model, "episodes", [4.0218, 4.0218, 4.6168, 4.6168])
    assert_sds(model, "cost", [71_800, 134_100, 121_500, 178_200])
    assert_sds(model, "qaly", [5.85, 6.04, 5.66, 5.86])
    lived = spread_of(model, "life_years")[0]
    assert lived[0] == lived[1] and lived[2] == lived[3]


def test_an_event_that_moves_another():
    model = individuals.rescheduled_death(PEOPLE)
    assert_means(model, "cost", [61348.748832, 69331.722100])
    assert_means(model, "qaly", [6.44151673, 6.78419744])
    assert_means(model, "life_years", [10.77333941, 10.89461509])
    assert_means(model, "life_years", [16.8, 17.052632], discounted=False)
    assert_sds(model, "cost", [47_160, 52_720], paired=5_800)
    assert_sds(model, "qaly", [3.937, 4.145], paired=0.340)


def test_adjuvant_treatment_as_discrete_events():
    model = individuals.adjuvant_colon_events(PEOPLE)
    assert_means(model, "cost", [76692.36, 170519.30])
    assert_means(model, "qaly", [6.49412, 8.43629])
    assert_means(model, "life_years", [8.50050, 10.83973])
    assert_means(model, "recurrences", [0.665003, 0.515459])
    assert_sds(model, "cost", [16_830, 25_660], paired=18_300)
    assert_sds(model, "qaly", [7.18, 7.81], paired=5.19)
    parts = model.run().by_category().table.loc[["cycles", "monitoring", "recurrence"]]
    exact = [[49304.99, 148344.39], [2254.03, 2806.60], [25133.35, 19368.30]]
    np.testing.assert_allclose(parts, exact, rtol=0.009)
