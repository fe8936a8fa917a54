"""Workbooks as LibreOffice recalculates them, with and without edits, against ceakit."""

from types import SimpleNamespace

import numpy as np
import pytest

import ceakit as ck
from ceakit.files.parameters.reading import read_changes
from tests.cases import published
from tests.report.workbook.workbook_models import cases
from tests.report.workbook.workbook_tools import (
    Sheets,
    assert_stored_values,
    edit,
    functions_in,
    recalculate,
)

#: Edits that make a model invalid, and words of the checks that must then fail.
FAULTS = {
    "hiv_combination": (
        {"relative_risk": 9, "from_B.B": 0.8, "from_B.C": 0.3, "zidovudine": None},
        ["sheet ProbsByCycle is below 0", "from_B.B are 0 or more", "Every input is a number"],
    ),
    "partitioned_survival": (
        {"pfs_rate": -0.1, "p_ae": 1.2},
        ["(pfs_rate)", "decision trees is below 0"],
    ),
    "tables": ({"model.start_age": 90}, ["Every total is a number"]),
    "fl_petct": ({("Probs", "after curative RT"): 0.9}, ["holds its whole cohort"]),
}
#: These are recalculated unedited as well, since their layout depends on their values. For the
#: others, the edited file is compared with a fresh export of the edited model, which is quicker.
UNEDITED = ("hiv_combination", "operations", "curves")

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("libreoffice")]


def addressed(stored, values):
    """The edits by cell: an input is found by its row, as a person finds it."""
    defined = {row[0][1]: dict(row)["Excel name"] for row in stored.table("Inputs", "name")}
    cells = {}
    for key, value in values.items():
        if isinstance(key, str):
            cells[defined[key]] = value
        else:
            row = max(n for n, row in stored.rows(key[0]).items() if row.get("A") == key[1])
            cells[key[0], f"E{row}"] = value
    return cells


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    folder, found, files = tmp_path_factory.mktemp("workbooks"), {}, {}
    for name, (model, values) in cases().items():
        path = model.workbook(folder / f"{name}.xlsx", tornado=False)
        stored = Sheets(path)
        found[name] = SimpleNamespace(model=model, expected=expected(model, values), stored=stored)
        copies = {"edited": values} | ({"same": {}} if name in UNEDITED else {})
        copies |= {"invalid": FAULTS[name][0]} if name in FAULTS else {}
        for kind, changes in copies.items():
            files[name, kind] = edit(
                path, folder / f"{name}-{kind}.xlsx", addressed(stored, changes)
            )
    saved = dict(zip(files, recalculate(list(files.values()), folder), strict=True))
    for name, book in found.items():
        book.saved = {kind: path for (own, kind), path in saved.items() if own == name}
        book.unsaved, book.edited = files[name, "edited"], Sheets(book.saved["edited"])
    return found


def expected(model, edits):
    """The model with the edits, made without reading any file."""
    settings = {k[6:]: v for k, v in edits.items() if k.startswith("model.")}
    rates = {key[9:]: settings.pop(key) for key in list(settings) if key.startswith("discount.")}
    if rates:
        settings["discount"] = model._evaluator.declaration.settings["discount"] | rates
    values = {k: v for k, v in edits.items() if not k.startswith("model.")}
    return model.replace(**settings).with_parameters(values)


def totals(sheets, model, skip=0):
    rows = sheets.table("Totals", "Strategy", skip)
    assert [row[0][1] for row in rows] == list(model.strategies)
    return np.array([[v for _, v in row[1 : len(model.outcomes) + 1]] for row in rows], float)


def close(actual, wanted, name):
    np.testing.assert_allclose(actual, wanted, rtol=1e-9, atol=1e-12, err_msg=name)


def test_every_stored_value_is_the_one_that_libreoffice_calculates(books, tmp_path):
    compared = 0
    for name, book in books.items():
        if name in UNEDITED:
            stored, fresh = book.stored, Sheets(book.saved["same"])
        else:
            path = book.expected.workbook(tmp_path / "a.xlsx", tornado=False)
            stored, fresh = Sheets(path), book.edited
            # Which states a chart lumps together is settled at export.
            if stored.formulas.get("ChartData") != book.stored.formulas.get("ChartData"):
                del stored.formulas["ChartData"]
            # A parameter that was given a number has lost its distribution, and so its bounds.
            if "Bounds" in fresh and "Bounds" not in stored:
                last = max(fresh.rows("Checks"))
                stored.formulas["Checks"] |= {f"{column}{last}": "" for column in "BD"}
                stored["Checks"] |= {f"B{last}": "passed", f"D{last}": 0.0}
        compared += assert_stored_values(stored, fresh, name)
    assert compared > 50_000


def test_edited_inputs_give_the_totals_of_ceakit(books):
    for name, book in books.items():
        run = book.expected.run()
        close(totals(book.edited, book.model), run.totals, name)
        close(totals(book.edited, book.model, skip=1), run.undiscounted, name)
        assert book.edited["Results"]["A3"] == "All checks pass.", name
        if not name.startswith("random"):
            assert not np.allclose(run.totals, book.model.run().totals, rtol=1e-4), name


def test_edited_inputs_give_the_trace_and_the_categories_of_ceakit(books):
    book = books["fl_petct"]
    run = book.expected.run()
    rows = [dict(row) for row in book.edited.table("Trace 2 PET CT", "Cycle")]
    trace = run.trace("PET/CT").table
    for state in trace:
        close([row.get(state, 0) for row in rows], trace[state], state)
    parts = book.expected._evaluator.breakdown(by=("category",)).query("outcome == 'cost'")
    shown = {row[0][1]: dict(row) for row in book.edited.table("Totals", "Strategy")}
    assert parts["category"].nunique() > 5
    for part in parts.itertuples():
        close(shown[part.strategy][f"Cost ({part.category})"], part.value, part.category)


def test_the_incremental_analysis_follows_the_inputs(books):
    statuses = set()
    for name in ("frontier", "harms", "fl_petct", *published.CASES.keys() - {"prosthetic_valve"}):
        book = books[name]
        for sheets, model in ((book.stored, book.model), (book.edited, book.expected)):
            run, aim = model.run(), model._evaluator.objective
            table = ck.icers(run.totals, effect=aim.effect, lower_is_better=aim.lower_is_better)
            rows = [[v for _, v in row] for row in sheets.table("Results", "Strategy")]
            shown = np.array([[np.nan if v == "–" else v for v in row] for row in rows], object)
            assert list(shown[:, 3]) == list(table["status"]), name
            assert [row[4] for row in rows] == list(table["versus"].fillna("–")), name
            columns = ["incremental_cost", "incremental_effect", "icer"]
            close(shown[:, 5:8].astype(float), table[columns], name)
            benefit = aim.net_benefit(table["cost"], table[aim.effect], aim.wtp)
            close(shown[:, 8].astype(float), benefit, name)
            gap = benefit - benefit[aim.comparator or model.strategies[0]]
            np.testing.assert_allclose(shown[:, 11].astype(float), gap, rtol=1e-9, atol=1e-7)
            assert sheets["Results"]["B4"] == run.preferred()
            for *_, cost, effect, _, ratio in rows:
                if min(abs(cost), abs(effect)) > 1e-9:
                    word = "dominant" if effect > 0 else "dominated"
                    assert ratio == (pytest.approx(cost / effect) if cost * effect > 0 else word)
            statuses |= set(table["status"])
    assert len(statuses) == 3
    assert books["cosimo"].edited["Results"]["B4"] == books["cosimo"].expected.run().preferred()


def test_the_edited_sheet_reads_back_to_the_results_that_it_shows(books):
    for name, book in books.items():
        if name.startswith(("random", "long")):
            continue
        model, saved = book.model, book.saved["edited"]
        for changes in (ck.read_parameters(book.unsaved), read_changes(saved, model.parameters)):
            changed = model.with_parameters(changes)
            close(changed.run().totals, totals(book.edited, model), name)
            assert changed._evaluator.objective.wtp == book.expected._evaluator.objective.wtp
    saved = books["hiv_combination"].saved["edited"]
    read = ck.read_parameters(saved, sheet="Inputs")
    assert read == ck.read_parameters(saved)
    assert read["from_A.B"].joint.arguments["counts"]["from_A.B"] == 350


@pytest.mark.parametrize("name", FAULTS)
def test_an_impossible_edit_fails_a_check_in_plain_sight(books, name):
    sheets = Sheets(books[name].saved["invalid"])
    failed = [row[0][1] for row in sheets.table("Checks", "Check") if row[1][1] == "FAILED"]
    for words in FAULTS[name][1]:
        assert any(words in check for check in failed), failed
    assert all("FAILED" in sheets[sheet]["A3"] for sheet in ("Inputs", "Results", "Checks"))


def test_formulas_are_short_and_use_only_functions_of_every_excel(books):
    used = set()
    for name, book in books.items():
        for sheet, formulas in book.stored.formulas.items():
            used |= functions_in(book.stored, sheet)
            assert max(map(len, formulas.values()), default=0) <= 500, name
    assert used <= {
        *("ABS", "AND", "COUNT", "COUNTIF", "EXP", "GAMMADIST", "GAMMALN", "IF", "IFERROR"),
        *("INDEX", "INT", "ISERROR", "ISNUMBER", "ISTEXT", "LN", "MATCH", "MAX", "MIN", "MOD"),
        *(
            "NA",
            "NORMSDIST",
            "NORMSINV",
            "OR",
            "ROWS",
            "SIGN",
            "SMALL",
            "SQRT",
            "SUM",
            "SUMPRODUCT",
            "VLOOKUP",
        ),
    }


def test_the_workbook_decides_ties_as_ceakit_does(tmp_path):
    p = ck.Parameters(a=0.1, b=0.2, c=0.3)
    cancelling = {"A": ck.Leaf(cost=p.a + p.b - p.c, qaly=1), "B": ck.Leaf(cost=0, qaly=1)}
    in_line = {
        n: ck.Leaf(cost=1000 * i * p.a, qaly=1000 + (i + 1) / 1000) for i, n in enumerate("ABC")
    }
    models = [ck.Model(strategies, wtp=100_000) for strategies in (cancelling, in_line)]
    paths = [model.workbook(tmp_path / f"{i}.xlsx") for i, model in enumerate(models)]
    unstored = [edit(path, path.with_stem(f"edited{path.stem}"), {}) for path in paths]
    for best, *files in zip("AC", paths, recalculate(unstored, tmp_path), strict=True):
        for sheets in map(Sheets, files):
            assert sheets["Results"]["B4"] == best
            assert {dict(row)["Status"] for row in sheets.table("Results", "Strategy")} == {
                "frontier"
            }
    assert [model.run().preferred() for model in models] == ["A", "C"]
