"""What a workbook holds as it is written, what is refused, and how its inputs read back."""

import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ceakit as ck
from ceakit.cli import main
from ceakit.report.workbook import export
from ceakit.report.workbook.formulas import limits, sums
from tests.cases import published
from tests.report.workbook.workbook_models import AWKWARD, LABELS, awkward, random_models
from tests.report.workbook.workbook_tools import Sheets, defined_names, edit

P = ck.Parameters(rate=0.2, zero=0)


def alive(probability, **settings):
    states = {"alive": ck.State(utility=1, to={"dead": probability}), "dead": ck.Dead()}
    settings = {"cycle_length": 1, "horizon": 3} | settings
    return ck.Model({"only": ck.Markov(states).start("alive")}, **settings)


@pytest.fixture(scope="module")
def hiv(tmp_path_factory):
    model = published.hiv_combination()
    return model, model.workbook(tmp_path_factory.mktemp("hiv") / "hiv.xlsx")


def test_a_reviewer_finds_named_inputs_and_plain_formulas(tmp_path):
    sheets = Sheets(published.sick_sicker_constant().workbook(tmp_path / "model.xlsx"))
    first = ["Guide", "Inputs", "Results", "Charts", "Tornado", "Totals", "Checks", "Trees"]
    assert list(sheets)[:8] == first
    assert "ProbsByCycle" not in sheets
    assert "75 cycles of 1 year cover 75 years, from age 25." in sheets["Guide"].values()
    rows = {(r["A"], r["C"], r["D"]): n for n, r in sheets.rows("Probs").items() if n > 5}
    formulas = sheets.formulas["Probs"]
    assert formulas[f"E{rows['H', 'S1', 'every trace']}"] == "1-EXP(-onset*cycle_length)"
    assert "hr_b" in formulas[f"E{rows['S1', 'S2', 'traces 3, 4']}"]
    trace = sheets.formulas["Trace 1 SoC"]
    assert re.fullmatch(r"C6\*Probs!\S+\+D6\*Probs!\S+", trace["C7"])
    assert "SUMPRODUCT(C7:F7,Rewards!$B$6:$E$6)" in trace.values()
    assert "(1+discount_cost)^(-A7)" in sheets.formulas["Cycles"].values()


def test_random_models_give_the_totals_of_the_engine_and_pass_their_checks(tmp_path):
    for model in random_models(6):
        sheets = Sheets(model.workbook(tmp_path / "model.xlsx", tornado=False))
        totals = [[value for _, value in row[1:]] for row in sheets.table("Totals", "Strategy")]
        np.testing.assert_allclose(totals, model.run().totals, rtol=1e-10, atol=1e-12)
        assert sheets["Checks"]["A3"] == "All checks pass."


def test_a_tree_deeper_than_python_can_recurse(tmp_path):
    tree = ck.Leaf(qaly=1)
    for _ in range(1100):
        tree = ck.Chance({"stop": ck.Branch(0.001), "go on": ck.Branch(ck.REST, tree)})
    sheets = Sheets(ck.Model({"deep": tree}).workbook(tmp_path / "deep.xlsx"))
    assert sheets["Results"]["B8"] == pytest.approx(0.999**1100, rel=1e-12)


def test_inputs_are_described_and_panes_are_frozen(tmp_path):
    p = ck.Parameters(price=ck.Parameter(9, label="Price", unit="EUR", source="Tariff 2024"))
    path = ck.Model({"a": ck.Leaf(cost=p.price, qaly=1)}, wtp=20).workbook(tmp_path / "a.xlsx")
    row = dict(Sheets(path).table("Inputs", "name")[1])
    assert [row[key] for key in ("label", "base", "unit", "source")] == [
        "Price",
        9,
        "EUR",
        "Tariff 2024",
    ]
    assert defined_names(path) == {"price": ("Inputs", "C7"), "wtp": ("Inputs", "C6")}
    assert openpyxl.load_workbook(path)["Inputs"].freeze_panes == "B6"


def test_labels_stay_text_and_any_parameter_gets_a_valid_name(tmp_path):
    model = awkward()
    path = model.workbook(tmp_path / "awkward.xlsx")
    sheets = Sheets(path)
    assert [row[0][1] for row in sheets.table("Results", "Strategy")] == LABELS
    assert sheets["Guide"]["A1"] == "=1+1"
    assert not sheets.formulas["Guide"]
    assert not any(a.startswith("A") and a != "A3" for a in sheets.formulas["Results"])
    names = list(defined_names(path))
    assert len({name.upper() for name in names}) == len(names) > len(AWKWARD)
    for name in names:
        assert re.fullmatch(r"[^\W\d]\w{0,254}", name)
        assert not re.fullmatch(r"(?i)[a-z]{1,3}\d+|(r\d*)?(c\d*)?|true|false|_xl.*", name)
    assert ck.read_parameters(path) == model.parameters


def test_text_that_xml_cannot_hold_does_not_damage_the_file(tmp_path):
    name = "a\x00b\x1f\ud800\uffff"
    model = ck.Model({name: ck.Leaf(cost=1, qaly=1)}, wtp=1, title=name, description="x" * 40_000)
    path = model.workbook(tmp_path / "a.xlsx")
    assert openpyxl.load_workbook(path, data_only=True)["Results"]["B8"].value == 1


def test_an_unedited_workbook_reads_back_as_the_parameters(tmp_path, hiv):
    assert ck.read_parameters(hiv[1]).from_A["B"].joint == hiv[0].parameters.from_A["B"].joint
    draws = ck.Draws(pd.DataFrame({"a": [1.0, 2.0, 6.0], "b": [0.25, 0.5, 0.75]}))
    p = ck.Parameters(draws, c=ck.Empirical([1, 3]))
    model = ck.Model({"only": ck.Leaf(cost=p.a + p.c, qaly=p.b)})
    assert ck.read_parameters(model.workbook(tmp_path / "draws.xlsx")) == model.parameters


def test_the_command_line_takes_an_edited_workbook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "drug.py").write_text(
        "import ceakit as ck\n"
        "p = ck.Parameters(price=100)\n"
        "course = ck.Markov({'alive': ck.State(utility=1, cost=p.price)})\n"
        "model = ck.Model({'a': course.start('alive')}, cycle_length=1, horizon=1, counting='end')"
    )
    source = alive(0).replace(
        strategies={"a": ck.Leaf(cost=ck.Parameters(price=100).price, qaly=1)}
    )
    edit(source.workbook("model.xlsx"), "edited.xlsx", {"price": 300, "discount": 0.5})
    main(["run", "drug.py", "--params", "edited.xlsx", "--out", "out"])
    assert pd.read_csv("out/base_case.csv")["cost"][0] == pytest.approx(200)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"medical_A": None}, '"medical_A" has lost its value, which was 1701'),
        ({"wtp": None}, '"model.wtp" has lost its value'),
        ({"from_A_A": 0.8, "from_A_B": 0.3}, "must be 0 or more and sum to 1"),
        ({"from_A_A": -0.1}, "must be 0 or more and sum to 1"),
    ],
)
def test_an_edit_that_cannot_be_taken_over_is_refused(hiv, tmp_path, values, words):
    with pytest.raises(ck.ModelError, match=words):
        ck.read_parameters(edit(hiv[1], tmp_path / "edited.xlsx", values))


def test_a_number_typed_over_a_share_in_use_is_refused(hiv, tmp_path):
    book = openpyxl.load_workbook(hiv[1])
    book["Inputs"][defined_names(hiv[1])["from_A_B_in_use"][1]] = 0.5
    book.save(tmp_path / "edited.xlsx")
    with pytest.raises(ck.ModelError, match="Type the share there"):
        ck.read_parameters(tmp_path / "edited.xlsx")


def test_settings_among_parameters_are_applied_or_refused(hiv):
    changed = hiv[0].with_parameters({"model.discount.life_years": 0.1, "zidovudine": 9})
    rates = {"cost": 0.06, "life_years": 0.1}
    assert (
        changed.fingerprint
        == hiv[0].replace(discount=rates).with_parameters({"zidovudine": 9}).fingerprint
    )
    for changes in ({"model.horizon": 3}, {"model.wtp": ck.Uniform(1, 2)}):
        with pytest.raises(ck.ModelError, match="no parameter"):
            hiv[0].with_parameters(changes)


def matrix():
    moves = ck.rate_matrix({"alive": {"dead": P.rate}})
    return alive(moves["alive"]["dead"])


def weekly_relapse():
    ill = ck.State(utility=0.5, to={"well": 1 / (2 + ck.state_time)})
    markov = ck.Markov({"well": ck.State(utility=1, to={"ill": 0.1}), "ill": ill})
    return ck.Model({"a": markov.start("well")}, cycle_length=1 / 52, horizon=50, discount=0)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: alive(ck.apply(np.tanh, P.rate)), r"tanh\(rate\) cannot go in a workbook"),
        (lambda: alive(np.sin(P.rate)), 'the function "sin" runs in Python'),
        (matrix, "ck.rate_matrix cannot go in a workbook"),
        (lambda: alive(np.exp(np.log(P.zero))), "alive → dead cannot go in a workbook"),
        (lambda: alive(P.rate * 6), 'the probability of "dead" is 1.2'),
        (lambda: alive(ck.Setting("risk")), 'the setting "risk" has no value'),
        (weekly_relapse, r"traces alone would need 3,3\d\d,\d+ cells.*lower tunnel_cap"),
        (
            lambda: ck.Model({"a": ck.Leaf(cost={f"part {i}": 1 for i in range(16_400)}, qaly=1)}),
            '"Trees" would exceed Excel\'s limit of 16,384 columns',
        ),
    ],
)
def test_what_cannot_be_exported_is_refused_by_name_and_nothing_is_lost(tmp_path, build, words):
    path = tmp_path / "model.xlsx"
    path.write_text("earlier")
    with pytest.raises(ck.ModelError, match=words):
        build().workbook(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [
        ("ROWS", 20, "limit of 20 rows"),
        ("CELLS", 400, "more than 400 cells"),
        ("TERMS", 50, "50 terms"),
        ("TRACES", 1, "1 traces"),
    ],
)
def test_the_other_limits(hiv, tmp_path, monkeypatch, limit, value, words):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(ck.ModelError, match=words):
        hiv[0].workbook(tmp_path / "model.xlsx")


def test_a_workbook_that_disagrees_with_the_engine_is_not_written(hiv, tmp_path, monkeypatch):
    exact = sums.value_of
    monkeypatch.setattr(sums, "value_of", lambda formula: exact(formula) * (1 + 1e-8))
    with pytest.raises(ck.ModelError, match="so nothing was written"):
        hiv[0].workbook(tmp_path / "model.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_failure_while_writing_keeps_the_old_file(hiv, tmp_path, monkeypatch):
    def fail(book, texts, path, title):
        path.write_text("half")
        raise OSError("The disk is full.")

    path = hiv[0].workbook(tmp_path / "new" / "model.xlsx")
    monkeypatch.setattr(export, "write", fail)
    with pytest.raises(OSError, match="full"):
        hiv[0].workbook(path)
    assert zipfile.is_zipfile(path)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("name", ["model.csv", "model", None])
def test_the_name_must_be_that_of_a_workbook(name):
    with pytest.raises(ck.ModelError, match=r"ends in \.xlsx"):
        alive(0.1).workbook(name)
