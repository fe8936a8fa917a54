"""The lymphoma study, against a plain loop and the paper."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import ceakit as ck
from ceakit import studies

PARAMS = Path(__file__).parents[2] / "params" / "fl_petct"


def rows(name):
    with (PARAMS / name).open(newline="") as file:
        return list(csv.DictReader(file))


def figures(name):
    return {row["quantity"]: float(row["value"]) for row in rows(name)}


@pytest.fixture(scope="module")
def model():
    return ck.study("fl-petct")


@pytest.fixture(scope="module")
def found(model):
    totals = model.run().totals
    without, scanned = totals.loc["no PET/CT"], totals.loc["PET/CT"]
    shares = model.psa(10_000, seed=1).plane().table.loc["PET/CT"]
    return {
        "saving": without["cost"] - scanned["cost"],
        "qalys_gained": scanned["qaly"] - without["qaly"],
        "dominant": shares["dominant"],
        "cost_effective": shares["cost_effective"],
    }


def by_hand(v, maintenance=4, after_rt="u_first_remission"):
    """Cost and QALYs of each arm. A state is (utility, cost on arrival, cost a cycle, moves)."""
    states = {}

    def quiet(name, utility, moves):
        states[name] = v[utility], 0, v["c_follow_up"], {**moves, name: 1 - sum(moves.values())}

    def chemo(name, utility, cost, death, response, good, bad):
        live = 1 - v[death]
        moves = {good: live * v[response], bad: live * (1 - v[response])}
        states[name] = v[utility], v[cost], 0, moves

    relapse, early = v["p_relapse"], v["p_progress_early"]
    for name in ("cure", "early", "late"):
        states[f"rt {name}"] = v["u_rt"], v["c_rt"], 0, {f"post rt {name}": 1}
        states[f"r {name}"] = v["u_rituximab"], v["c_rituximab"], 0, {f"post r {name}": 1}
    treated = relapse * v["p_relapse_br"]
    quiet("post rt cure", "u_first_remission", {"br": treated, "relapsed": relapse - treated})
    quiet("relapsed", "u_waiting", {"br": v["p_progress_relapsed"]})
    quiet("post rt early", "u_first_remission", {"br": early})
    quiet("post r early", "u_first_remission", {"br r": early})
    quiet("wait early", "u_waiting", {"br": early})
    quiet("post rt late", after_rt, {"br": v["p_progress_advanced"]})
    quiet("post r late", "u_first_remission", {"br r": v["p_progress_rituximab"]})
    quiet("wait late", "u_waiting", {"br": v["p_progress_advanced"]})
    for name, end in (("br", ""), ("br r", "_after_rituximab")):
        chemo(name, "u_br", f"c_br{end}", "p_death_br", f"p_response_br{end}", "m0", "s1")
    live, progress = 1 - v["p_death_maintenance"], v["p_progress_br"]
    for k in range(maintenance):
        moves = {"s1": live * progress, f"m{k + 1}": live * (1 - progress)}
        states[f"m{k}"] = v["u_later_remission"], 0, v["c_maintenance"], moves
    quiet(f"m{maintenance}", "u_later_remission", {"s1": progress})
    for k in (1, 2, 3):
        cost, response, then = f"c_salvage_{k}", f"p_response_salvage_{k}", f"s{k + 1}"
        chemo(f"s{k}", "u_salvage", cost, "p_death_salvage", response, f"post s{k}", then)
        quiet(f"post s{k}", "u_later_remission", {then: v["p_progress_salvage"]})
    states["s4"] = v["u_palliation"], 0, v["c_palliation"], {"last": 1 - v["p_death_palliation"]}
    states["last"] = v["u_palliation"], 0, v["c_palliation"], {}

    table = {int(row["age"]): row for row in rows("life_table.csv")}
    sexes, alive = {"female": v["share_women"], "male": 1 - v["share_women"]}, [1.0]
    for k in range(60):
        row = table[int(v["start_age"] + k / 2)]
        sexes = {sex: share * (1 - float(row[sex])) ** 0.5 for sex, share in sexes.items()}
        alive.append(sum(sexes.values()))

    def run(cohort, cost):
        qalys = 0
        for k in range(61):
            later = defaultdict(float)
            for name, share in cohort.items():
                utility, arrival, each_cycle, moves = states[name]
                worth = share * alive[k] * 1.015 ** (-k / 2)
                cost += worth * (arrival + each_cycle * (k < 60))
                qalys += worth * utility / 2 * (k < 60)
                for other, probability in moves.items():
                    later[other] += share * probability
            cohort = later
        return cost, qalys

    outside = v["p_outside_field"] * v["p_outside_field_true"]
    late = v["p_advanced"] * v["p_advanced_true"]
    blind = {"rt early": outside, "rt late": late, "rt cure": 1 - outside - late}
    drugs = 1 - v["p_waiting"] - v["p_palliative_rt"]
    scanned = {"rt cure": 1 - v["p_advanced"], "br": v["p_advanced"] * drugs * v["p_br_first"]}
    for stage, share in (("late", late), ("early", v["p_advanced"] - late)):
        scanned[f"wait {stage}"] = share * v["p_waiting"]
        scanned[f"rt {stage}"] = share * v["p_palliative_rt"]
        scanned[f"r {stage}"] = share * drugs * (1 - v["p_br_first"])
    staging = v["c_petct"] + v["p_advanced"] * (v["c_biopsy"] + v["c_consultation"])
    return np.array([run(blind, 0), run(scanned, staging)])


@pytest.mark.parametrize(
    ("options", "loop"),
    [
        ({}, {}),
        ({"maintenance_cycles": 1}, {"maintenance": 1}),
        ({"maintenance_cycles": 7}, {"maintenance": 7}),
        ({"advanced_after_rt": "waiting"}, {"after_rt": "u_waiting"}),
    ],
)
def test_base_case_equals_a_plain_loop(options, loop):
    model = ck.study("fl-petct", **options)
    values = {name: model.parameters[name].value for name in model.parameters}
    totals = model.run().totals[["cost", "qaly"]]
    np.testing.assert_allclose(totals, by_hand(values, **loop), rtol=1e-10)


def test_draws_equal_a_plain_loop(model):
    psa = model.with_parameters({"start_age": 57, "share_women": 0.3}).psa(12, seed=4)
    expected = np.array([by_hand(row) for _, row in psa.parameters.iterrows()])
    np.testing.assert_allclose(psa.outcome("cost"), expected[..., 0], rtol=1e-10)
    np.testing.assert_allclose(psa.outcome("qaly"), expected[..., 1], rtol=1e-10)


def test_differs_from_the_paper_as_its_report_says(found):
    paper = figures("published.csv")
    assert 1.25 < found["saving"] / paper["saving"] < 1.35
    assert 0.85 < found["qalys_gained"] / paper["qalys_gained"] < 0.9
    assert 0 < found["dominant"] - paper["dominant"] < 0.06
    assert found["cost_effective"] == pytest.approx(paper["cost_effective"], abs=0.02)


def test_two_ranges_reverse_the_decision_unlike_in_the_paper(model):
    table = model.tornado().table
    reversed_by = table.index[table[["result_low", "result_high"]].min(axis=1) < 0]
    assert list(reversed_by) == ["p_progress_rituximab", "p_progress_advanced"]


def test_every_input_has_a_source_and_is_used(model):
    table = rows("parameters.csv")
    assert {row["name"] for row in table} == set(model.parameters)
    for path in PARAMS.glob("*.csv"):
        assert all(row["source"] for row in rows(path.name)), path.name


def test_checks_pass_or_are_explained(model):
    checks = model.check()
    assert checks.passed
    assert not checks.notes


def test_answer_maps_the_findings_and_runs_the_scenarios(model):
    answer = studies.load("fl-petct").answer(model)
    grid = answer.results["two_way"].table.reset_index()
    assert grid["possible"].equals(grid["p_outside_field"] + grid["p_advanced"] <= 1 + 1e-9)
    assert grid["preferred"].iloc[0] == "no PET/CT"  # A scan that finds nothing only costs.
    scenarios = answer.results["scenarios"].table
    assert scenarios.at[("Lifetime horizon", "PET/CT"), "preferred"]
    values = {name: model.parameters[name].value for name in model.parameters}
    np.testing.assert_allclose(
        scenarios.loc["No benefit from maintenance"][["cost", "qaly"]],
        by_hand(values | {"p_progress_br": 0.068}),
        rtol=1e-10,
    )


def test_answer_follows_changed_parameters(model):
    dear = model.with_parameters({"c_petct": 1e6})
    assert studies.load("fl-petct").answer(dear).text.startswith('"no PET/CT" is preferred')


@pytest.mark.parametrize(
    "option", [{"maintenance_cycles": 0}, {"maintenance_cycles": 1.5}, {"advanced_after_rt": "x"}]
)
def test_bad_options_are_named(option):
    with pytest.raises(ck.ModelError, match=next(iter(option))):
        ck.study("fl-petct", **option)
