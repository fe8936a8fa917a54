import json
import os
import shlex
import subprocess
import sys
import zipfile
from html import unescape
from pathlib import Path

import pandas as pd
import pytest

import ceakit as ck
from ceakit.cli import parser
from ceakit.report import contents


def totals(folder="out"):
    return pd.read_csv(f"{folder}/base_case.csv", index_col=0, keep_default_na=False)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "ceakit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "ceakit.cli.parser" in imported
    assert not imported & {"numpy", "pandas", "scipy", "matplotlib", "jinja2"}
    assert all(name in done.stdout for name in parser.COMMANDS)


@pytest.mark.parametrize("command", parser.COMMANDS)
def test_every_command_has_help(ceakit, command):
    assert ceakit(command, "--help").out.startswith(f"usage: ceakit {command}")


def test_list_shows_studies_and_options(ceakit):
    out = ceakit("list").out
    assert "fl-petct" in out and "crc-hodgkin" in out and "maintenance_cycles=4" in out


def test_a_new_model_runs_and_writes_everything(ceakit):
    told = ceakit("new", "my model").out.splitlines()[-1]
    out = ceakit(*shlex.split(told)[1:], "--draws", "600").out
    folder = Path("results/my model")
    assert "is preferred at €20,000 per QALY" in out and "of 600 draws" in out
    assert "18 checks pass." in out
    figures = "tree_diagram state_diagram frontier trace_1_usual_care tornado plane ceac evpi evppi"
    for name in [*figures.split(), "net_benefit_by_threshold", "expected_loss", "convergence"]:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert len(pd.read_csv(folder / f"{name}.csv"))
    assert (folder / "base_case.csv").read_text().startswith("strategy,cost,qaly,life_years\n")
    assert ck.PSA.load(folder / "psa.zip").draws == 600
    listed = json.loads((folder / "ceakit-results.json").read_text())["files"]
    assert set(os.listdir(folder)) == {*listed, "ceakit-results.json"}


def test_new_never_overwrites(ceakit):
    Path("d").mkdir()
    Path("d/model.py").write_text("mine")
    assert "already exists" in ceakit("new", "d", status=1).err
    assert os.listdir("d") == ["model.py"] and Path("d/model.py").read_text() == "mine"
    assert "is a file" in ceakit("new", "m.py", status=1).err


def test_the_study_prints_its_decision_and_answer(ceakit, undrawn):
    out = ceakit("run", "fl-petct", "--draws", "100", "--option", "maintenance_cycles=2").out
    assert '"PET/CT" is preferred at 100,000 CAD per QALY.' in out and "13 scenarios" in out
    expected = ck.study("fl-petct", maintenance_cycles=2).run().totals
    pd.testing.assert_frame_equal(totals("results/fl-petct"), expected)
    assert Path("results/fl-petct/two_way.png").exists()


def test_the_inputs_that_were_used_can_be_given_back(ceakit, undrawn):
    Path("p.csv").write_text("name,mean,sd\ngain,0.7,0.1\n")
    ceakit("run", "m.py", "--out", "a", "--draws", "5", "--params", "p.csv")
    ceakit("run", "m.py", "--out", "b", "--draws", "5", "--params", "a/inputs_used.csv")
    assert totals("b").at["new", "qaly"] == pytest.approx(1.9)
    assert ck.PSA.load("a/psa.zip").fingerprint == ck.PSA.load("b/psa.zip").fingerprint


def test_a_cluster_gives_the_same_draws(ceakit, undrawn):
    distributed = pytest.importorskip("distributed")
    settings = {"processes": False, "protocol": "tcp://", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", **settings) as cluster:
        address = cluster.scheduler_address
        ceakit("run", "m.py", "--out", "there", "--draws", "40", "--cluster", address)
        assert cluster.scheduler.n_tasks > 0
    ceakit("run", "m.py", "--out", "here", "--draws", "40")
    here, there = (ck.PSA.load(f"{place}/psa.zip").outcome("qaly") for place in ("here", "there"))
    pd.testing.assert_frame_equal(here, there, check_exact=True)


def test_options_params_and_threshold_take_effect(ceakit, undrawn):
    Path("p.csv").write_text("name,value\nprice,4500\n")
    flags = ["--option", "scale=2", "--option", "name=12", "--params", "p.csv", "--wtp", "4000"]
    out = ceakit("run", "m.py", "--out", "out", "--draws", "0", *flags).out
    assert '"usual" is preferred at €4,000 per QALY' in out
    assert totals().loc["12"].tolist() == pytest.approx([4600, 2.2])
    assert not Path("out/psa.zip").exists()
    ceakit("run", "m.py", "--out", "out", "--draws", "0", "--option", "free=true")
    assert totals().at["new", "cost"] == 100


def test_the_command_in_the_report_reproduces_it(ceakit, undrawn):
    flags = ["--draws", "1e2", "--seed", "7", "--sampling", "lhs", "--option", "name=a b"]
    ceakit("run", "m.py", "--out", "a", "--threads", "2", "--checkpoint", "kept", *flags)
    page = Path("a/report.html").read_text(encoding="utf-8")
    command = shlex.split(unescape(page.split("<pre><code>")[1].split("</code>")[0]))
    ceakit(*command[1:], "--out", "b")
    assert Path("b/report.html").read_text(encoding="utf-8") == page
    saved = ck.PSA.load("b/psa.zip")
    assert (saved.draws, saved.seed, saved.sampling) == (100, 7, "lhs")
    assert os.listdir("kept")


def test_a_large_model_gets_fewer_draws_and_says_so(ceakit, undrawn, monkeypatch):
    monkeypatch.setattr(contents, "_WORK", 0)
    assert "its PSA has 200 draws" in ceakit("run", "m.py", "--out", "out").out
    assert ck.PSA.load("out/psa.zip").draws == 200


def test_a_file_may_import_its_neighbours_and_answer_a_question(ceakit, undrawn):
    Path("project").mkdir()
    Path("project/neighbouring_prices.py").write_text("DRUG = 123")
    Path("project/model.py").write_text(
        "from __future__ import annotations\n"
        "import dataclasses, ceakit as ck, neighbouring_prices\n"
        "@dataclasses.dataclass\nclass Arm:\n    cost: float\n"
        "model = ck.Model({'=1+1': ck.Leaf(cost=Arm(neighbouring_prices.DRUG).cost, qaly=1)})\n"
        "def answer(model):\n"
        "    table = model.run().totals * 2\n"
        "    return ck.Answer('So be it.', {'../Base case': table, 'base_case': table})\n"
        "if __name__ == '__main__':\n    raise RuntimeError\n"
    )
    assert "So be it." in ceakit("run", "project", "--out", "out").out
    assert totals().at["'=1+1", "cost"] == 123
    assert pd.read_csv("out/answer_base_case.csv")["cost"].item() == 246
    assert Path("out/answer_answer_base_case.csv").exists()


COURSE = "ck.Markov({'a': ck.State(utility=u, cost=c, to={'d': 0.5}), 'd': ck.Dead()}).start('a')"
SHAPES = {
    "one leaf": "{'a': ck.Leaf(cost=1, qaly=2)}",
    "one uncertain strategy": f"{{'a': {COURSE}}}, cycle_length=1, horizon=5",
    "no threshold": "{'a': ck.Leaf(cost=0, qaly=0.1), 'b': ck.Leaf(cost=c, qaly=u)}",
    "zero threshold": "{'a': ck.Leaf(cost=0, qaly=0.1), 'b': ck.Leaf(cost=c, qaly=u)}, wtp=0",
    "no costs": "{'a': ck.Leaf(deaths=u), 'b': ck.Leaf(deaths=0.7)}, effect='deaths', "
    "lower_is_better=True",
    "costs alone": "{'a': ck.Leaf(cost=c), 'b': ck.Leaf(cost=90)}",
    "equal arms": "{'a': ck.Leaf(cost=c, qaly=u), 'b': ck.Leaf(cost=c, qaly=u)}, wtp=100",
    "a leaf beside subgroups of a cohort": f"{{'a': ck.Leaf(cost=1, qaly=1), 'b': {COURSE}}}, "
    "cycle_length=1, horizon=5, wtp=50, subgroups={'x': ck.Subgroup(0.5), 'y': ck.Subgroup(0.5)}",
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("draws", [1, 60])
def test_every_shape_of_model_runs(ceakit, undrawn, shape, draws):
    start = "import ceakit as ck\np = ck.Parameters(u=ck.Beta(8, 2), c=ck.Gamma(mean=100, sd=9))\n"
    Path("s.py").write_text(f"{start}u, c = p.u, p.c\nmodel = ck.Model({SHAPES[shape]})")
    out = ceakit("run", "s.py", "--out", "out", "--draws", draws).out
    assert "There is no" not in out
    assert totals().index[0] == "a" and Path("out/report.html").exists()


def test_a_failed_check_is_written_and_fails_the_command(ceakit, undrawn, monkeypatch):
    from ceakit.analysis import checks

    monkeypatch.setitem(checks.CHECKS, "parts_add_up", lambda _: checks.Finding("failed", "No."))
    out = ceakit("run", "m.py", "--out", "out", "--draws", "0", status=1).out
    assert "cannot be trusted" in out
    assert "cannot be trusted" in Path("out/report.html").read_text(encoding="utf-8")


def test_the_workbook_is_written_on_request(ceakit, undrawn):
    ceakit("run", "m.py", "--out", "out", "--draws", "20", "--workbook")
    assert ck.read_parameters("out/model.xlsx").c_care.value == 100
    sheets = pd.read_excel("out/model.xlsx", ["Draws", "Tornado"], header=4)
    drawn = ck.PSA.load("out/psa.zip").parameters["price"]
    assert sheets["Draws"]["price"].tolist() == drawn.tolist()


def test_the_report_for_word_is_written_on_request_and_says_how_to_repeat_it(ceakit):
    ceakit("run", "m.py", "--out", "out", "--draws", "0", "--word", "--severity-weight", "1.2")
    with zipfile.ZipFile("out/report.docx") as document:
        assert "--severity-weight 1.2" in document.read("word/document.xml").decode()


def test_a_table_that_takes_a_parameters_uncertainty_away_says_so(ceakit, undrawn):
    Path("p.csv").write_text("name,value\nprice,10\nc_care,5\n")
    note = ceakit("run", "m.py", "--draws", "0", "--params", "p.csv").err
    assert 'p.csv fixes "price", in a PSA too' in note
    Path("p.csv").write_text("name,base\nprice,3500\n")
    assert "fixes" not in ceakit("run", "m.py", "--draws", "0", "--params", "p.csv").err
