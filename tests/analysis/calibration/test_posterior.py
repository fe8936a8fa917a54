"""The posterior sample against closed forms and quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ceakit as ck
from ceakit.analysis.calibration.mixing import mixing


def sampled(figures, value, se, parameters, draws=2000, **options):
    """The posterior where each strategy's QALYs are one of the ``figures``."""
    model = ck.Model({str(i): ck.Leaf(qaly=figure) for i, figure in enumerate(figures)})
    seen = ck.Target("t", "qaly", by="strategy", value=pd.Series(value, model.strategies), se=se)
    fit = ck.calibrate(seen, parameters, model=model, starts=1)
    return model, fit, fit.posterior(draws, **options)


def follows(draws, grid, density):
    """A Kolmogorov-Smirnov test against a density on a grid, at the 0.1% level."""
    cdf = (np.cumsum(density) - density / 2) / density.sum()
    return stats.kstest(draws, lambda x: np.interp(x, grid, cdf)).pvalue > 0.001


def test_thirty_correlated_parameters_match_the_normal_posterior():
    random = np.random.default_rng(1)
    design = random.normal(size=(24, 30)) + 2 * random.normal(size=(24, 1))
    seen = design @ random.normal(size=30)
    p = ck.Parameters({f"x{i}": ck.Normal(0, 1) for i in range(30)})
    figures = [sum(a * p[name] for a, name in zip(row, p, strict=True)) for row in design]
    _, fit, posterior = sampled(figures, seen, 0.05, p, draws=1000)

    precision = np.eye(30) + design.T @ design / 0.05**2
    mean = np.linalg.solve(precision, design.T @ seen / 0.05**2)
    assert list(fit.values.values()) == pytest.approx(mean, abs=1e-4)
    white = (posterior.draws.to_numpy() - mean) @ np.linalg.cholesky(precision)
    assert np.abs(white.mean(axis=0)).max() < 4 / 1000**0.5
    assert np.abs(np.cov(white.T) - np.eye(30)).max() < 5 / 1000**0.5
    assert stats.kstest((white**2).sum(axis=1), stats.chi2(30).cdf).pvalue > 0.001
    assert posterior.diagnostics["converged"] and posterior.notes == ()
    assert posterior.diagnostics["r_hat"] < 1.02 and posterior.table["ess"].median() > 850
    covariance = np.linalg.inv(precision)
    strongest = posterior.pairs().table["correlation"].head(1)
    i, j = (int(name[1:]) for name in strongest.index[0])
    exact = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert strongest.item() == pytest.approx(exact[i, j], abs=0.07)
    assert abs(exact[i, j]) > np.abs(exact - np.eye(30)).max() - 0.07


def test_twenty_parameters_on_curved_ridges_match_quadrature():
    """Ten products are each known closely, and their factors hardly at all."""
    p = ck.Parameters({f"{side}{i}": ck.Normal(1, 0.35) for i in range(10) for side in "ab"})
    figures = [p[f"a{i}"] * p[f"b{i}"] for i in range(10)]
    _, _, posterior = sampled(figures, [1.0] * 10, 0.08, p, draws=300)

    grid = np.linspace(0.01, 3, 600)
    prior = stats.norm.pdf(grid, 1, 0.35)
    density = prior * (stats.norm.pdf(np.outer(grid, grid), 1, 0.08) @ prior)
    assert posterior.diagnostics["converged"]
    assert follows(posterior.draws.filter(like="a").to_numpy().ravel(), grid, density)


def test_a_response_far_from_quadratic_matches_quadrature():
    """The figure saturates, so the target bounds the parameter on one side only."""
    p = ck.Parameters(rate=1)
    _, _, posterior = sampled([1 - np.exp(-p.rate)], [0.93], 0.04, {"rate": (0.01, 50, "log")})
    grid = np.linspace(np.log(0.01), np.log(50), 4000)
    density = stats.norm.pdf(1 - np.exp(-np.exp(grid)), 0.93, 0.04)
    assert follows(np.log(posterior.draws["rate"]), grid, density)


def test_a_best_fit_on_its_bound_gives_the_truncated_normal():
    _, _, posterior = sampled([ck.Parameters(x=0.5).x], [-0.1], 0.1, {"x": (0, 1)})
    exact = stats.truncnorm(1, 11, loc=-0.1, scale=0.1)
    assert stats.kstest(posterior.draws["x"], exact.cdf).pvalue > 0.001


def test_a_dirichlet_prior_keeps_its_shares_whole():
    p = ck.Parameters(ck.Dirichlet({"a": 2, "b": 3, "c": 5}))
    draws = sampled([p.a], [0.5], 0.1, ["a"], draws=1000)[2].draws
    grid = np.linspace(0, 1, 2000)
    assert draws.sum(axis=1).to_numpy() == pytest.approx(1)
    assert follows(draws["a"], grid, stats.beta.pdf(grid, 2, 8) * stats.norm.pdf(grid, 0.5, 0.1))
    assert follows(draws["b"] / (1 - draws["a"]), grid, stats.beta.pdf(grid, 3, 5))


def test_impossible_sets_get_no_weight():
    p = ck.Parameters(a=0.3, b=0.3)
    exits = {"a": ck.Branch(p.a, qaly=1), "b": ck.Branch(p.b), "c": ck.Branch(ck.REST)}
    seen = ck.Target("a", "qaly", value=0.7, se=0.2, model=ck.Model({"s": ck.Chance(exits)}))
    posterior = ck.calibrate(seen, {"a": (0, 1), "b": (0, 1)}).posterior(2000)
    grid = np.linspace(0, 1, 2000)
    assert (posterior.draws.sum(axis=1) <= 1 + 1e-9).all()
    assert follows(posterior.draws["a"], grid, (1 - grid) * stats.norm.pdf(grid, 0.7, 0.2))
    assert "impossible" in posterior.notes[0]


@pytest.fixture(scope="module")
def known_sum():
    p = ck.Parameters(x=ck.Normal(0, 1), y=ck.Normal(0, 1))
    return sampled([p.x + p.y], [1.0], 0.1, p, draws=500)


def test_a_psa_keeps_the_correlations(known_sum, tmp_path):
    model, fit, posterior = known_sum
    stored = ck.read_draws(posterior.save(tmp_path / "posterior.csv"))
    for calibrated in (posterior.apply(model), model.with_parameters(stored)):
        psa = calibrated.psa(500, seed=1)
        assert set(map(tuple, psa.parameters.to_numpy())) == set(map(tuple, posterior.draws.values))
        # Drawn apart, x and y would give their sum an SD of 1.
        assert psa.outcome("qaly").std().item() == pytest.approx(0.1, rel=0.1)
    assert posterior.apply(model).parameters.x.value == fit.values["x"]


def test_declared_correlations_are_part_of_the_prior():
    p = ck.Parameters(x=ck.Normal(0, 1), y=ck.Normal(0, 1))
    model = ck.Model({"a": ck.Leaf(qaly=p.x, cost=p.y)}, correlations={("x", "y"): 0.5})
    fit = ck.calibrate(ck.Target("x", "qaly", value=1, se=1e-3), ["x", "y"], model=model)
    assert fit.values["y"] == pytest.approx(2 * np.sin(np.pi / 12), rel=1e-4)
    psa = fit.posterior(200).apply(model).psa(200, seed=1)
    assert psa.parameters["y"].mean() == pytest.approx(fit.values["y"], abs=0.2)


def test_the_targets_table_and_figure_give_the_models_interval(known_sum):
    posterior = known_sum[2]
    expected = posterior.draws.sum(axis=1).quantile([0.025, 0.975]).tolist()
    assert posterior.targets[["fitted_low", "fitted_high"]].iloc[0].tolist() == pytest.approx(
        expected
    )
    assert posterior.plot().collections[-1].get_segments()[0][:, 0] == pytest.approx(expected)


def test_a_seed_decides_the_sample(known_sum):
    fit = known_sum[1]
    first, again, other = (fit.posterior(20, seed=seed).draws for seed in (0, 0, 1))
    assert len(first) == 20 and first.equals(again) and not first.equals(other)


@pytest.mark.parametrize("remembered", [0, 0.6])
def test_r_hat_measures_what_chains_remember(remembered):
    before, fresh = np.random.default_rng(0).normal(size=(2, 4000))
    after = remembered * before + np.sqrt(1 - remembered**2) * fresh
    found = mixing(pd.DataFrame({"x": before}), pd.DataFrame({"x": after})).loc["x"]
    # The means of a normal distribution's quarters hold 86% of its variance. Each group is halved.
    between = 0.86 * remembered**2
    assert found["r_hat"] == pytest.approx(np.sqrt(1 + 8 / 7 * between / (1 - between)), abs=0.02)
    assert found["ess"] < 100 if remembered else found["ess"] > 3000


def test_too_few_sweeps_are_reported(known_sum):
    posterior = known_sum[1].posterior(200, sweeps=1)
    assert not posterior.diagnostics["converged"]
    assert "had not mixed" in posterior.notes[0]
    with pytest.raises(ck.ModelError, match="draws is 0"):
        known_sum[1].posterior(0)


def test_chains_that_cannot_move_are_not_called_converged():
    p = ck.Parameters(x=0.5)
    only_at_half = ck.Chance({"a": ck.Branch(p.x, qaly=1), "b": ck.Branch(0.5)})
    seen = ck.Target("a", "qaly", value=0.5, se=0.1, model=ck.Model({"s": only_at_half}))
    with pytest.warns(ck.ModelWarning, match='effective sample size is down to 1, .* of "x"'):
        posterior = ck.calibrate(seen, {"x": (0, 1)}, starts=1).posterior(200, sweeps=8)
    assert not posterior.diagnostics["converged"]
