"""``ceakit report`` and ``ceakit workbook``."""

import os
import runpy
import shlex
from html import unescape
from pathlib import Path

import docx
import openpyxl
import pytest

import ceakit as ck
from ceakit.report.page import html
from ceakit.report.word import document


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch):
    pixel = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01"
    monkeypatch.setattr(html, "render", lambda draw, formats: {"png": pixel})
    monkeypatch.setattr(document, "add_figure", lambda *_: None)


def page(path):
    return unescape(Path(path).read_text("utf-8"))


def test_the_report_is_a_page_unless_word_is_asked_for(ceakit):
    out = ceakit("report", "m.py", "--draws", "0").out
    assert '"new" is preferred' in out and out.endswith(f"{Path('results/m-report/report.html')}\n")
    assert sorted(os.listdir("results/m-report")) == ["ceakit-results.json", "report.html"]
    ceakit("report", "m.py", "--draws", "0", "--word", "--out", "v1.2")
    assert sorted(os.listdir("v1.2")) == ["ceakit-results.json", "report.docx", "report.html"]
    ceakit("report", "m.py", "--draws", "0", "new/paper.DOCX")
    assert os.listdir("new") == ["paper.DOCX"]
    assert docx.Document("new/paper.DOCX").tables[0].cell(2, 6).text == "8,000"


def test_a_document_that_was_edited_in_a_folder_of_results_is_kept(ceakit):
    Path("out").mkdir()
    ceakit("report", "m.py", "--draws", "0", "--format", "docx", "-o", "out")
    Path("out/report.docx").write_text("my edits")
    assert "superseded" in ceakit("report", "m.py", "--draws", "0", "-o", "out").out
    assert Path("out/superseded/1/report.docx").read_text() == "my edits"


def test_the_command_in_the_report_makes_it_again(ceakit):
    Path("p.csv").write_text("name;UK;other\nc_care;5,5;1\nunknown;1;1\n")
    flags = "--params p.csv --column value=UK --column ignore=other --only-used --decimal ,"
    flags += " --severity-weight 1.2 --wtp 9e3 --draws 30 --sampling lhs --strategies usual new"
    ceakit("report", "m.py", "a.html", *flags.split())
    command = shlex.split(page("a.html").split("<pre><code>")[1].split("</code>")[0])
    ceakit(*command[1:], "-o", "b.html")
    assert page("a.html") == page("b.html") and "severity weight of 1.2" in page("b.html")


def test_saved_draws_are_used_if_they_are_the_models(ceakit, undrawn):
    ceakit("psa", "m.py", "--draws", "37", "--out", "run")
    saved = ["--psa", "run/psa.zip"]
    assert "of 37 draws" in ceakit("report", "m.py", "a.html", "--wtp", "0", *saved).out
    assert '"usual" is cost-effective in 100% of 37 draws' in page("a.html")
    other = ceakit("report", "m.py", "--option", "scale=2", *saved, status=1).err
    assert "another model" in other and "leave out --psa" in other
    assert "--seed has no effect" in ceakit("report", "m.py", "--seed", "0", *saved, status=1).err


def numbers(path):
    sheets = openpyxl.load_workbook(path, data_only=True)
    found = {v for sheet in sheets for row in sheet.values for v in row if isinstance(v, float)}
    return {round(value, 8) for value in found}, set(sheets.sheetnames)


def test_the_workbook_stores_the_draws_and_the_tornado_unless_declined(ceakit):
    psa = runpy.run_path("m.py")["build"]().psa(20, seed=3)
    psa.save("psa.zip")
    prices = {round(price, 8) for price in psa.parameters["price"]}
    ceakit("workbook", "m.py", "--draws", "20", "--seed", "3")
    stored, sheets = numbers("results/m-workbook/model.xlsx")
    assert prices <= stored and "Tornado" in sheets
    ceakit("workbook", "m.py", "a.xlsx", "--psa", "psa.zip", "--no-tornado")
    stored, sheets = numbers("a.xlsx")
    assert prices <= stored and "Tornado" not in sheets
    ceakit("workbook", "m.py", "b.xlsx", "--draws", "0", "--params", "a.xlsx")
    assert not prices & numbers("b.xlsx")[0] and ck.read_parameters("b.xlsx").c_care.value == 100
    assert "be lost" in ceakit("workbook", "m.py", "a.xlsx", "--params", "a.xlsx", status=1).err


def test_a_model_that_has_no_formulas_is_refused_before_its_draws(ceakit, monkeypatch):
    monkeypatch.setattr(ck.Model, "psa", lambda *_, **__: pytest.fail("The PSA was run."))
    Path("f.py").write_text(
        "import ceakit as ck, numpy as np\np = ck.Parameters(u=ck.Beta(2, 2))\n"
        "model = ck.Model({'a': ck.Leaf(qaly=ck.apply(np.sin, p.u))})"
    )
    assert "sin" in ceakit("workbook", "f.py", status=1).err and not Path("results").exists()
    Path("g.py").write_text(
        "import ceakit as ck\nfrom m import build\nage = ck.Trait('age', ck.Uniform(50, 60))\n"
        "model = build().replace(people=10, start_age=age)"
    )
    assert 'the trait "age"' in ceakit("workbook", "g.py", status=1).err


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("report m.py -o a.pdf", "print the report"),
        ("report m.py a.xlsx", "ceakit workbook"),
        ("report m.py folder", "--out DIR"),
        ("report m.py a.html --word", "End its name in .docx"),
        ("report m.py a.html -o b.html", "not both"),
        ("report m.py m.py/a.html", '"m.py" is a file'),
        ("workbook m.py -o a.xls", "ends in .xlsx"),
        ("workbook m.py a.docx", "ceakit report"),
        ("workbook m.py --by-category", "no effect"),
        ("report psa.zip", 'add --psa "psa.zip"'),
    ],
)
def test_a_mistake_is_refused_before_any_work(ceakit, arguments, cure):
    said = ceakit(*arguments.split(), status=1)
    assert cure in said.err and said.out == "" and os.listdir() == ["m.py"]
