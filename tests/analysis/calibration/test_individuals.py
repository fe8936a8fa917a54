"""Calibration of simulated people, against targets worked out in closed form."""

import numpy as np
import pytest

import ceakit as ck

TRUE = {"onset": 0.02, "growth": 0.06, "in_men": 1.5}
BOUNDS = {"onset": (0, 1), "growth": (0.001, 1, "log"), "in_men": ck.LogNormal(median=1, log_sd=1)}
BANDS = [(50, 60), (60, 70), (70, 80)]


@pytest.fixture(scope="module")
def model():
    p = ck.Parameters(onset=0.1, growth=0.01, in_men=1.0)
    male = ck.Trait("male", chance=0.5)
    onset = ck.Exponential(p.onset * ck.where(male, p.in_men, 1) * ck.Setting("risk", default=1))
    course = ck.MultiState(
        {
            "well": ck.State(to={"lesion": ck.After(onset, in_men=male)}),
            "lesion": ck.State(years=1, to={"cancer": ck.After(ck.Exponential(p.growth), cases=1)}),
            "cancer": ck.Dead(),
        }
    ).start("well")
    strategies = {"diet": course.given(risk=0.5), "none": course}
    return ck.Model(strategies, horizon=40, start_age=40, effect="life_years", people=10_000)


def years_with_lesion(low, high):
    def integral(rate):
        return (np.exp(-rate * (low - 40)) - np.exp(-rate * (high - 40))) / rate

    b = TRUE["growth"]
    return np.mean([a / (b - a) * (integral(a) - integral(b)) for a in (0.02, 0.03)])


def targets(se):
    years = {band: years_with_lesion(*band) for band in BANDS}
    cases = {band: TRUE["growth"] * value for band, value in years.items()}
    same = {"se": se, "log": True, "strategy": "none"}
    return [
        ck.Target("years", "years", by="age", value=years, **same),
        ck.Target("cases", "cases", by="age", value=cases, **same),
        ck.Target("men", "in_men", value=0.5 * -np.expm1(-0.03 * 40), **same),
    ]


def test_known_parameters_are_recovered_from_far_away(model):
    fit = ck.calibrate(targets(0.1), BOUNDS, model=model)
    assert fit.values == pytest.approx(TRUE, rel=0.12)
    assert fit.starts["converged"].all() and np.ptp(fit.starts["misfit"]) < 0.3
    assert not any("noise" in note or "target" in note for note in fit.notes)
    # Only the strategy that is read was run, and its people are those of the whole model.
    whole = fit.apply(model).run().totals.loc["none", "in_men"]
    assert fit.table.loc["men", "fitted"].item() == pytest.approx(whole, rel=1e-12)
    binomial = np.sqrt((1 - whole) / whole / 10_000) / 0.1
    assert fit.table.loc["men", "noise"].item() == pytest.approx(binomial, rel=0.5)


def test_simulation_noise_widens_the_errors_and_the_posterior():
    p = ck.Parameters(risk=0.5)
    tree = ck.Chance({"ill": ck.Branch(p.risk, qaly=1), "well": ck.Branch(ck.REST)})
    model = ck.Model({"care": tree}, people=2_000)
    fit = ck.calibrate(ck.Target("ill", "qaly", value=0.2, se=0.002), {"risk": (0, 1)}, model=model)
    both = np.hypot(0.002, np.sqrt(0.2 * 0.8 / 2_000))
    assert fit.values["risk"] == pytest.approx(0.2, abs=3 * both)
    assert fit.parameters["se"].item() == pytest.approx(both, rel=0.4)
    assert "Simulation noise is" in fit.notes[-1]
    assert fit.posterior(200).table["sd"].item() == pytest.approx(both, rel=0.4)


def test_ages_need_one_start_age(model):
    groups = {"young": ck.Subgroup(0.5, start_age=40), "old": ck.Subgroup(0.5, start_age=45)}
    both = model.replace(people=50, start_age=None, subgroups=groups)
    once = {"parameters": {"onset": (0, 1)}, "starts": 1, "steps": 1}
    seen = ck.Target("fifties", "life_years", ages=(45, 55), value=9, se=1)
    young = ck.calibrate(seen, model=both.subgroup("young"), **once).table
    assert young.equals(ck.calibrate(seen, model=model.replace(people=50), **once).table)
    with pytest.raises(ck.ModelError, match="needs one start_age"):
        ck.calibrate(seen, model=both, **once)
    mixed = model.replace(start_age=ck.Trait("age", ck.Uniform(40, 50)), people=10)
    with pytest.raises(ck.ModelError, match="give each band its own outcome"):
        ck.calibrate(targets(0.1), BOUNDS, model=mixed)
