import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import ceakit as ck
from tests.cases.trial import CONTROL, TRIAL, fitted

RATES = {age: 0.01 * np.exp(0.09 * (age - 60)) for age in range(40, 111)}
LIFE = ck.LifeTable(
    {"m": RATES, "f": {a: r / 2 for a, r in RATES.items()}}, kind="rate", extend="hold"
)


def fit(rows=CONTROL, **options):
    return ck.fit_survival(rows.months, rows.event, time_unit="months", **options)


def test_the_table_and_summary_against_closed_forms():
    fits = fitted("control")
    row, mean = fits.table.loc["exponential"], CONTROL.months.sum() / CONTROL.event.sum()
    assert row.bic == pytest.approx(np.log(250) + 2 * 181 * (1 + np.log(mean)))
    restricted = -mean * np.expm1(-CONTROL.months.max() / mean)
    found = row[["median", "restricted_mean", "mean"]].tolist()
    assert found == pytest.approx([mean * np.log(2), restricted, mean], rel=1e-6)
    summary = fits.summary([12, 120], until=24)
    assert summary.survival_120["exponential"] == pytest.approx(np.exp(-120 / mean), rel=1e-5)
    assert summary.restricted_mean["exponential"] == pytest.approx(-mean * np.expm1(-24 / mean))
    assert np.isnan(summary.survival_120["Kaplan-Meier"])
    assert list(fits)[:2] == ["log-logistic", "spline odds 1"]
    assert fits.table["rank"]["log-logistic"] == 1


def test_arms_share_their_coefficients_in_a_psa():
    fits = pickle.loads(pickle.dumps(fitted("both")))
    leaf = ck.Leaf(qaly=fits["weibull"].survival(2))
    psa = ck.Model({"a": leaf.given(treated=0), "b": leaf.given(treated=1)}).psa(20_000, seed=1)
    draws = psa.parameters[[f"os.weibull.{t}" for t in ("log_shape", "log_scale", "treated")]]
    sds = fits.coefficients.se["weibull"].to_numpy()
    errors = (draws.cov().to_numpy() - fits.covariance("weibull").to_numpy()) / np.outer(sds, sds)
    assert abs(errors).max() < 4 * np.sqrt(2 / len(draws))
    shape, scale, effect = np.exp(draws.to_numpy().T)
    np.testing.assert_allclose(psa.outcome("qaly")["b"], np.exp(-((24 / scale / effect) ** shape)))


def test_the_average_is_by_akaike_weights():
    fits, names = fitted("control"), ["weibull", "log-normal"]
    weights = np.exp(np.array([-761.9721, -761.5896]) + 760)
    expected = weights @ [0.21739, 0.24694] / weights.sum()
    assert fits.average(names).survival([3]) == pytest.approx(expected, abs=1e-5)


def test_the_unit_of_time_and_the_scale_of_a_covariate_change_nothing():
    days = 365.25 / 12
    covariates = {"dose": 5000 + 300 * TRIAL.treated}
    options = {"time_unit": "days", "covariates": covariates, "negative_hazard": "zero"}
    fits = ck.fit_survival(TRIAL.months * days, TRIAL.event, **options)
    expected = fitted("both").table.log_likelihood - 318 * np.log(days)
    np.testing.assert_allclose(fits.table.log_likelihood, expected, atol=1e-6)
    for name in ("gompertz", "spline normal 2"):
        same = fitted("both").curve(name, treated=1).survival([1, 10])
        np.testing.assert_allclose(fits.curve(name, dose=5300).survival([1, 10]), same, atol=1e-5)


def test_text_covariates_and_the_test_of_several_ratios_against_r():
    arm = TRIAL.treated.map({0: "control", 1: "new"})
    fits = fit(TRIAL, families="exp", covariates={"arm": arm, "z": np.arange(1, 501) * 37 % 11})
    table = fits.proportional_hazards().table
    assert table.log_hazard_ratio.tolist()[:2] == pytest.approx([-0.47388141, 0.02605522])
    assert table.chi_squared.tolist() == pytest.approx([3.979915295, 0.081237132, 4.039548907])
    new, control = (fits.curve("exp", arm=a, z=3).hazard([1]) for a in ("new", "control"))
    assert np.log(new / control) == pytest.approx(fits.coefficients.estimate.iloc[1])
    assert list(fits.summary().index.unique("group")) == ["arm = control", "arm = new"]
    with pytest.raises(ck.ModelError, match='Did you mean "new"'):
        fits.curve("exp", arm="neww")


@pytest.fixture(scope="module")
def cured():
    """30% and 50% are cured, and everyone also dies as the population does."""
    random, n = np.random.default_rng(3), 1500
    rows = pd.DataFrame({"age": random.uniform(50, 80, n), "arm": np.arange(n) % 2})
    rows["sex"] = random.choice(["m", "f"], n)
    disease = np.where(random.random(n) < 0.3 + 0.2 * rows.arm, np.inf, 2 * random.weibull(1.4, n))
    level = np.where(rows.sex == "m", 0.01, 0.005) * np.exp(0.09 * (rows.age - 60.5))
    death = np.minimum(disease, np.log1p(0.09 * random.exponential(size=n) / level) / 0.09)
    rows["years"] = np.minimum(death, random.uniform(6, 12, n))
    rows["event"] = rows.years == death
    rows["rate"] = [RATES[int(r.age + r.years)] / (1 + (r.sex == "f")) for r in rows.itertuples()]
    return rows


def test_mixture_cure_with_relative_survival_against_a_likelihood_by_hand(cured):
    def minus_log_likelihood(x):
        law = stats.weibull_min(np.exp(x[0]), scale=np.exp(x[1] + x[3] * cured.arm))
        share = stats.logistic.cdf(x[2] + x[4] * cured.arm)
        relative = share + (1 - share) * law.sf(cured.years)
        hazard = (1 - share) * law.pdf(cured.years) / relative + cured.rate
        return -np.sum(cured.event * np.log(hazard) + np.log(relative))

    expected = optimize.minimize(minus_log_likelihood, np.zeros(5))
    options = {"families": "weibull", "covariates": cured.arm, "cure": "arm"}
    backgrounds = [{"background": cured.rate}, {"background": LIFE, **cured[["age", "sex"]]}]
    for background in backgrounds:
        fits = ck.fit_survival(cured.years, cured.event, **options, **background)
        assert fits.table.log_likelihood.item() == pytest.approx(-expected.fun, abs=1e-6)
        np.testing.assert_allclose(fits.coefficients.estimate, expected.x, atol=1e-4)
    assert fits.curve("weibull", arm=1).survival([50]) == pytest.approx(0.5, abs=0.05)
    assert "excess hazard" in repr(fits["weibull"])
    # The summary is of all causes, so it follows the Kaplan-Meier curve.
    seen = fits.summary([6]).survival_6.unstack()
    np.testing.assert_allclose(seen["weibull"], seen["Kaplan-Meier"], atol=0.015)
    assert fits.plot_extrapolation().get_legend().get_texts()[-1].get_text() == "General population"


@pytest.mark.parametrize(
    ("times", "events", "options"),
    [
        ([5, 5, 5, 5], [1, 1, 1, 1], {"families": "weibull"}),
        ([1, 2, 2, 2, 2, 9], [0, 1, 1, 1, 1, 0], {"families": "spline hazard 2"}),
        ([1, 2, 3, 4], [1, 1, 0, 0], {"families": "exp", "covariates": {"arm": [0, 0, 1, 1]}}),
        ([1, 2, 3, 4, 6], [1, 1, 1, 1, 1], {"families": "exp", "cure": True}),
    ],
)
def test_a_fit_with_no_maximum_says_so_and_is_not_ranked(times, events, options):
    with pytest.warns(ck.ModelWarning, match="did not converge"):
        fits = ck.fit_survival(times, events, **options)
    assert not fits.table.converged.item()
    assert fits.table[["aic", "bic", "rank", "weight"]].isna().all(axis=None)
    assert list(fits) == []
    assert "not ranked" in fits.notes[-1]
    with pytest.raises(ck.ModelError, match="did not converge"):
        fits[options["families"]]


def test_a_spline_that_falls_in_some_draws_asks_for_a_choice():
    fits = fit(families="spline normal 2")
    with pytest.warns(ck.ModelWarning, match=r"negative at some times in 0\.\d% of draws"):
        curve = fits["spline normal 2"]
    assert np.isfinite(
        ck.Model({"a": ck.Leaf(qaly=curve.survival(5))}).psa(3000, 1).outcome("qaly")["a"]
    ).all()
    strict = fit(families="spline normal 2", negative_hazard="error")["spline normal 2"]
    with pytest.raises(ck.ModelError, match="hazard is negative"):
        ck.Model({"a": ck.Leaf(qaly=strict.survival(5))}).psa(3000, 1)


def test_the_figures_draw_the_data_and_the_fits():
    fits, general = fitted("both"), LIFE.curve("m").given(start_age=60)
    ax = fits.plot(families="weibull")
    counts = [str((CONTROL.months >= month).sum()) for month in range(0, 43, 6)]
    assert [text.get_text() for text in ax.texts][:10] == ["Number at risk", "treated = 0", *counts]
    lines = fits.plot_extrapolation(120, general=general, families="weibull").lines
    assert lines[3].get_ydata()[-1] == pytest.approx(0.03643, abs=1e-5)
    assert lines[-1].get_ydata()[-1] == pytest.approx(np.exp(-sum(RATES[a] for a in range(60, 70))))
    lines = fits.plot_hazards(families="exponential").lines
    assert lines[2].get_ydata() == pytest.approx(np.exp(-3.2245), rel=1e-4)
    assert np.median(lines[0].get_ydata()) == pytest.approx(np.exp(-3.2245), rel=0.1)
    first = fits.plot_log_cumulative_hazards().lines[0].get_xydata()[0]
    assert first == pytest.approx([0.2, np.log(-np.log(249 / 250))])
    residuals = fits.proportional_hazards().plot().lines[0].get_ydata()
    assert (len(residuals), residuals.mean()) == (318, pytest.approx(-0.4705, abs=1e-4))


@pytest.mark.parametrize(
    ("times", "events", "options", "message"),
    [
        ([1, 2], [1], {}, "2 times but 1 events"),
        ([1, np.nan], [1, 1], {}, "entry 2 is nan"),
        ([1, 2], [1, 2], {}, "Use 1 for an event"),
        ([1, 2], [0, 0], {}, "nobody has the event"),
        ([0, 2], [1, 1], {}, "row 1 has its event at time 0"),
        ([1, 2], [1, 1], {"families": "wiebull"}, 'Did you mean "weibull"'),
        ([1, 2], [1, 1], {"time_unit": "month"}, 'Did you mean "months"'),
        ([1, 2], [1, 1], {"covariates": [0, 1]}, "name the covariates"),
        ([1, 2], [1, 1], {"covariates": {"a": [1, None]}}, "missing in row 2"),
        ([1, 2], [1, 1], {"covariates": {"a": [0, 1], "b": [1, 0]}}, "follows from the others"),
        ([1, 2], [1, 1], {"covariates": {"rate": [0, 1]}}, "Rename the covariate"),
        ([1, 2], [1, 1], {"background": LIFE}, "needs age="),
        ([1, 2], [1, 1], {"background": ck.LifeTable({60: 0.1}), "age": 60}, "at age 62"),
        (pd.Series([1, 2]), pd.Series([1, 0], [1, 0]), {}, "different orders"),
    ],
)
def test_bad_input(times, events, options, message):
    with pytest.raises(ck.ModelError, match=message):
        ck.fit_survival(times, events, **options)


def test_a_text_trait_gives_each_person_the_curve_of_their_level():
    # Everyone dies, so an exponential's fitted mean is the mean of the times: 2, 4 and 8.
    given = {"stage": ["I", "I", "II", "II", "III", "III"]}
    fits = ck.fit_survival([1, 3, 3, 5, 6, 10], [1] * 6, covariates=given, families="exponential")
    stage = ck.Trait("stage", {"III": 0.5, "I": 0.5})
    mean = ck.Leaf(qaly=1 / fits.curve("exponential", stage=stage).hazard(ck.time + 1))
    rows = ck.Model({"a": mean}, people=20).run().individuals()
    means = [{"I": 2, "III": 8}[own] for own in rows["stage"]]
    assert rows["qaly"].tolist() == pytest.approx(means, rel=1e-4)
    with pytest.raises(ck.ModelError, match='no level "IV", which the trait stage can be'):
        fits.curve("exponential", stage=ck.Trait("stage", {"I": 0.5, "IV": 0.5}))
    with pytest.raises(ck.ModelError, match="was fitted as text"):
        fits.curve("exponential", stage=ck.Trait("late", chance=0.5))
