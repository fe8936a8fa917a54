"""Individuals on the command line, and in what it writes."""

from pathlib import Path

import pandas as pd
import pytest

import ceakit as ck
from ceakit.analysis.psa.belonging import of_model
from ceakit.engine.evaluator import evaluator_of
from ceakit.report import contents, people

SIMULATED = """\
import ceakit as ck

p = ck.Parameters(risk=ck.Beta(20, 80))

def arm(risk, cost):
    well = ck.State(utility=1, cost=cost, to={"dead": risk})
    return ck.Markov({"well": well, "dead": ck.Dead()}).start("well")

arms = {"usual": arm(p.risk, 0), "new": arm(p.risk / 2, 100)}
model = ck.Model(arms, cycle_length=1, horizon=3, wtp=1_000, people=3_000)
"""


@pytest.fixture
def model(ceakit):
    Path("s.py").write_text(SIMULATED)
    exec(SIMULATED, found := {})
    return found["model"]


def test_run_writes_errors_lives_and_noise(ceakit, undrawn, model, monkeypatch):
    monkeypatch.setattr(people, "WORK", 1)
    said = ceakit("run", "s.py", "--people-seed", 4, "--draws", 20).out
    assert "Each draw simulates 1,000 people" in said
    errors = pd.read_csv("results/s/standard_errors.csv", index_col=0)
    pd.testing.assert_frame_equal(
        errors, model.replace(seed=4).run().standard_errors, check_dtype=False
    )
    assert ck.PSA.load("results/s/psa.zip").people == 1_000
    page = Path("results/s/report.html").read_text("utf-8")
    for words in (
        "Sample lives",
        "SD from noise",
        "first 1,000 of the 3,000",
        "--draw-people 1000",
    ):
        assert words in page
    assert "--people-seed 4" in page
    assert "noise_sd" not in page
    assert page.count("people in each draw, simulation noise is") == 1


def test_draws_of_fewer_people_belong_to_the_model_but_other_people_do_not(model):
    psa = model.psa(5, seed=0, people=50)
    assert psa.means.equals(model.replace(people=50).psa(5, seed=0).means)
    assert of_model(psa, evaluator_of(model), "report").people == 50
    for other in (model.replace(seed=1), model.replace(people=None)):
        with pytest.raises(ck.ModelError, match="another model"):
            of_model(psa, evaluator_of(other), "report")


def test_a_default_psa_does_not_grow_with_the_people(model):
    plans = set()
    for size in (10**7, 10**9):
        evaluator = evaluator_of(model.replace(people=size))
        each = contents.usual_people(evaluator)
        plans.add((each, contents.usual_draws(evaluator, each)))
    assert plans == {(100_000, 1_000)}
    assert contents.usual_people(evaluator_of(model)) == 3_000


@pytest.mark.parametrize(("given", "each"), [(40, 40), (0, None)])
def test_people_reaches_the_draws(ceakit, undrawn, model, given, each):
    ceakit("psa", "s.py", "--people", given, "--draws", 5, "--out", "o")
    assert ck.PSA.load("o/psa.zip").people == each
    assert Path("o/psa_noise.csv").exists() == bool(each)


@pytest.mark.parametrize("flag", ["--people-seed", "--draw-people"])
def test_flags_for_individuals_are_refused_for_a_cohort(ceakit, flag):
    assert f"{flag} has no effect" in ceakit("run", "m.py", flag, 5, status=1).err
