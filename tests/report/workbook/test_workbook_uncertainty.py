"""The stored PSA and tornado, as LibreOffice recalculates them, against ceakit."""

import functools
import re
import zipfile
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

import ceakit as ck
from ceakit.files.parameters.reading import read_changes
from ceakit.report.workbook import rehearse
from ceakit.report.workbook.formulas import limits
from tests.report.workbook.uncertain_models import deciding, linked, many, unpriced
from tests.report.workbook.workbook_tools import (
    Failure,
    Sheets,
    assert_stored_values,
    edit,
    functions_in,
    recalculate,
)

pytestmark = pytest.mark.xdist_group("libreoffice psa")

DRAWS, CELL = 40, ("LoadDraw", "B5")
CURRENT = "The stored results match the inputs."
close = functools.partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-9)


def copies(name, book):
    """The edits of each copy. LibreOffice is slow to open one, so most serve several tests."""
    found = {"draw": {CELL: book.draw} | ({"wtp": book.wtp} if book.wtp else {})}
    if name == "linked":
        inputs = book.stored.rows("Inputs")
        row = next(n for n, row in inputs.items() if row["A"] == "price")
        sd = next(at for at, heading in inputs[5].items() if heading == "sd")
        found["edited"] = {CELL: 1, "row_ill": 0.2, "start_age": 56, "severity_weight": 1.7}
        # No total gives these away.
        found["hidden"] = {"draw": 20, "fee": 10, ("Inputs", f"{sd}{row}"): 1}
        found["hidden"] |= {("Tables", "A7"): 64.99}
        found["hidden"] |= {"row_ill": book.model.tornado().table.loc["row.ill", "high"]}
    return found | {
        "linked": {"same": {}},
        "held": {"bad": {"wtp": 9000, CELL: DRAWS + 1}},
        "foresight": {"bad": {"wtp": 11_001, CELL: 1.5}},
        "open": {"same": {}},
        "unpriced": {"bad": {CELL: "7"}, "formula": {("Totals", "C6"): 5}},
    }.get(name, {})


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    folder, found, files = tmp_path_factory.mktemp("stored"), {}, {}
    models = {"linked": linked(), "held": deciding(), "foresight": deciding()}
    models |= {"many": many(wtp=3000), "open": many(3), "unpriced": unpriced()}
    for name, model in models.items():
        psa = model.psa(DRAWS, 1, decisions="each draw" if name == "foresight" else "base case")
        path = model.workbook(folder / f"{name}.xlsx", psa=psa)
        book = SimpleNamespace(model=model, psa=psa, path=path, stored=Sheets(path), draw=DRAWS)
        book.wtp = {"linked": 12_345, "held": 15_000, "many": 1234, "open": 1234}.get(name)
        if name in ("held", "foresight"):
            book.draw = 1 + int(psa.parameters["gain"].argmin())
        for kind, values in copies(name, book).items():
            files[name, kind] = edit(path, folder / f"{name}-{kind}.xlsx", values)
        found[name] = book
    for (name, kind), path in zip(files, recalculate(list(files.values()), folder), strict=True):
        setattr(found[name], f"after_{kind}", Sheets(path))
        setattr(found[name], f"saved_{kind}", path)
    return found


def column(sheets, sheet, corner, heading):
    return [next(v for h, v in row if h == heading) for row in sheets.table(sheet, corner)]


def test_every_stored_value_is_the_one_that_libreoffice_calculates(books):
    for name in ("linked", "open"):
        book = books[name]
        assert assert_stored_values(book.stored, book.after_same, name) > 100
        assert book.after_same["PSA"]["A3"] == book.after_same["Tornado"]["A3"] == CURRENT


def test_the_stored_sheets_use_only_functions_of_excel_2007(books):
    sheets = ("PSA", "Draws", "LoadDraw", "AsExported", "ChartData")
    used = {f for book in books.values() for s in sheets for f in functions_in(book.stored, s)}
    assert used == {
        *("ABS", "AND", "AVERAGE", "COUNTIF", "IF", "IFERROR", "INDEX", "INT", "ISERROR"),
        *("ISNUMBER", "MATCH", "MAX", "MIN", "N", "NA", "OR", "PERCENTILE", "ROWS", "SMALL"),
        *("SUM", "SUMPRODUCT"),
    }


def test_the_draws_are_stored_with_every_digit(books):
    book = books["linked"]
    rows = np.array([[value for _, value in row] for row in book.stored.table("Draws", "Draw")])
    drawn = book.psa.parameters.drop(columns=["draw", "fee"])
    wanted = np.column_stack([range(1, 41), drawn, *map(book.psa.outcome, ("cost", "effect"))])
    np.testing.assert_array_equal(rows[:, :-3], wanted)


def test_a_loaded_draw_gives_its_own_results_in_the_live_model(books):
    for name, book in books.items():
        sheets, psa = book.after_draw, book.psa
        rows = [[value for _, value in row] for row in sheets.table("Results", "Strategy")]
        outcomes = ["effect"] if name == "unpriced" else ["cost", "effect"]
        for at, outcome in enumerate(outcomes, 1):
            close([row[at] for row in rows], psa.outcome(outcome).iloc[book.draw - 1], err_msg=name)
        assert sheets["LoadDraw"]["A7"].startswith(f"Draw {book.draw} is verified"), name
        assert sheets["Results"]["A3"] == "All checks pass."
        assert sheets["PSA"]["A3"] == CURRENT
        for sheet in ("Inputs", "Results", "Charts", "Totals"):
            assert f"DRAW {book.draw} IS LOADED" in sheets[sheet]["B1"]
    taken = [books[name].after_draw["Decisions"]["G6"] for name in ("held", "foresight")]
    assert taken == ["treat", "wait"]


def test_the_summary_follows_the_threshold(books):
    for name, book in books.items():
        sheets, psa = book.after_draw, book.psa
        at = [book.wtp or psa.wtp or 1]
        rows = np.array([[v for _, v in row[1:]] for row in sheets.table("PSA", "Strategy")])
        close(rows[:, 0], psa.ceac(at).table.iloc[0], err_msg=name)
        close(rows[:, -1], psa.expected_loss(at).table.iloc[0], err_msg=name)
        close(sheets["PSA"]["B6"], psa.evpi(at).table["evpi"].item(), err_msg=name)
        effect = psa.outcome("effect")
        close(rows[:, -5:-2].T, [effect.mean(), effect.quantile(0.025), effect.quantile(0.975)])
    heading = "Probability of being cost-effective"
    _, one, twin = column(books["linked"].after_draw, "PSA", "Strategy", heading)
    assert 0 < one == twin < 0.5
    assert column(books["open"].after_same, "PSA", "Strategy", heading) == ["–"] * 3


def test_the_stored_curves_are_those_of_the_psa(books):
    book = books["many"]
    rows = [[value for _, value in row] for row in book.stored.table("CEAC", "Willingness to pay")]
    close(rows, book.psa.ceac().table.reset_index())


@pytest.mark.parametrize("name", ["held", "foresight", "unpriced"])
def test_a_bad_draw_number_shows_no_results_and_says_why(books, name):
    sheets = books[name].after_bad
    assert "no such draw. Give a whole number from 1 to 40" in sheets["LoadDraw"]["A7"]
    assert "FAILED" in sheets["Results"]["A3"]
    assert "NO SUCH DRAW" in sheets["Results"]["B1"]
    assert isinstance(sheets["Results"]["B9"], Failure)


def changed(sheets):
    return {row[0][1] for row in sheets.table("AsExported", "What") if row[1][1]}


def test_any_edit_marks_the_stored_results_as_out_of_date(books):
    book = books["linked"]
    assert changed(book.after_edited) == {"row.ill", "model.start_age", "model.severity_weight"}
    assert changed(book.after_hidden) > {"draw", "fee", "price", "cell A7 of the sheet Tables"}
    for sheet in ("PSA", "Tornado", "Draws", "CEAC", "LoadDraw"):
        assert re.match(
            r"OUT OF DATE: model\.\w+ and 2 more have changed", book.after_edited[sheet]["A3"]
        )
    assert book.after_edited["LoadDraw"]["A7"].startswith("FAILED: the live model does not give")
    typed_over = books["unpriced"].after_formula["PSA"]["A3"]
    assert typed_over.startswith('OUT OF DATE: the total "QALYs" of "A" has changed')


def test_the_threshold_outdates_the_tornado_and_only_a_psa_with_other_later_decisions(books):
    assert "model.wtp has changed" in books["linked"].after_draw["Tornado"]["A3"]
    assert books["open"].after_draw["Tornado"]["A3"] == CURRENT
    for name in ("held", "foresight"):
        assert re.match("OUT OF DATE: .*later decisions", books[name].after_bad["PSA"]["A3"])


def test_a_file_saved_with_a_draw_loaded_reads_back_as_the_base_case(books, tmp_path):
    book = books["linked"]
    model, uncalculated = book.model, openpyxl.load_workbook(book.path)
    uncalculated[CELL[0]][CELL[1]] = 3
    uncalculated.save(tmp_path / "a.xlsx")
    for path in (book.saved_draw, tmp_path / "a.xlsx"):
        for changes in (ck.read_parameters(path), read_changes(path, model.parameters)):
            assert model.with_parameters(changes).fingerprint == model.fingerprint
    wanted = model.replace(start_age=56, severity_weight=1.7).with_parameters({"row.ill": 0.2})
    edited = model.with_parameters(ck.read_parameters(book.saved_edited))
    close(edited.run().totals, wanted.run().totals)
    assert ck.read_parameters(books["held"].saved_bad).gain.value == 0.5


def test_the_end_of_a_bar_is_what_the_live_model_gives(books):
    book = books["linked"]
    rows = {dict(row)["Parameter"]: dict(row) for row in book.stored.table("Tornado", "Label")}
    table = book.model.tornado().table
    assert list(rows) == list(table.index)
    close([row["Result at the low value"] for row in rows.values()], table["result_low"])
    live = column(book.after_hidden, "Results", "Strategy", "Incremental net benefit ($)")
    close(live[1], rows["row.ill"]["Result at the high value"])


def charts(path, sheets):
    """For each chart, the values that each of its series refers to."""
    found = []
    with zipfile.ZipFile(path) as archive:
        for part in sorted(n for n in archive.namelist() if re.match(r"xl/charts/chart\d", n)):
            found.append({})
            for series in re.findall("<c:ser>.*?</c:ser>", archive.read(part).decode()):
                name = re.search("<c:v>(.*?)</c:v>", series)[1]
                areas = re.findall(r"<c:f>'?(.*?)'?!\$(\w+)\$(\d+)(?::\$\w+\$(\d+))?</c:f>", series)
                found[-1][name] = [
                    [sheets[s].get(f"{c}{r}") for r in range(int(top), int(end or top) + 1)]
                    for s, c, top, end in areas[-2:]
                ]
    return found


def test_the_charts_refer_to_the_numbers_of_ceakit(books):
    book = books["many"]
    plane, tornado, cloud, curves = charts(book.path, book.after_draw)
    draw = book.model.with_parameters(book.psa.parameters.iloc[-1].to_dict()).run()
    table = draw.icers()
    corners = table[table["status"] == "frontier"].sort_values("cost")
    base = table.loc["plan 2"]
    x, y = (list(dict.fromkeys(values)) for values in plane["Frontier"])
    close([x, y], [base["daly"] - corners["daly"], corners["cost"] - base["cost"]])
    close(tornado["High value"][1], book.model.tornado().table["result_high"])

    cost, effect, ceac = book.psa.outcome("cost"), book.psa.outcome("effect"), book.psa.ceac().table
    live = curves.pop("At the threshold")
    assert len(curves) == 8
    assert {"plan 2", ceac.loc[3000].idxmax()} <= curves.keys()
    close(live, [[1234] * 8, book.psa.ceac([1234]).table.iloc[0][list(curves)]])
    for name, series in curves.items():
        close(series, [ceac.index, ceac[name]])
        if name != "plan 2":
            close(cloud[name], [effect["plan 2"] - effect[name], cost[name] - cost["plan 2"]])
    close(np.multiply(cloud["Threshold"][0], 1234), cloud["Threshold"][1])


def test_a_trace_with_many_states_is_drawn_whole(tmp_path):
    states = {f"s{i}": ck.State(utility=1, to={f"s{i + 1}": 0.8}) for i in range(12)}
    course = ck.Markov(states | {"s12": ck.Dead()}).start("s0")
    model = ck.Model({"a!B2": course}, cycle_length=1, horizon=12)
    path = model.workbook(tmp_path / "a.xlsx")
    drawn, trace = charts(path, Sheets(path))[1], model.run().trace("a!B2").table
    close(drawn.pop("5 other states")[1], trace.drop(columns=list(drawn)).sum(axis=1))
    for state, series in drawn.items():
        close(series, [trace.index, trace[state]])
    grouped = model.replace(state_groups={"early": ["s0", "s1", "s3"], "late": list(states)[4:]})
    drawn = charts(grouped.workbook(path), Sheets(path))[1]
    assert list(drawn) == ["early", "late", "s2", "s12"]
    close(drawn["early"][1], trace[["s0", "s1", "s3"]].sum(axis=1))
    with zipfile.ZipFile(path) as archive:
        assert "<a:t>Trace 1: a!\u2060B2</a:t>" in archive.read("xl/charts/chart2.xml").decode()


def test_draws_that_do_not_fit_are_left_out_aloud(books, tmp_path, monkeypatch):
    book = books["open"]
    monkeypatch.setattr(limits, "ROOM", 0)
    monkeypatch.setattr(limits, "LEAST", 350)
    with pytest.warns(ck.ModelWarning, match="room for the first 21 of the PSA's 40 draws"):
        sheets = Sheets(book.model.workbook(tmp_path / "a.xlsx", psa=book.psa))
    assert sheets["PSA"]["A2"].startswith("Only the first 21 of 40 draws")
    assert len(sheets.table("Draws", "Draw")) == 21
    close(column(sheets, "PSA", "Strategy", "Mean"), book.psa.outcome("cost")[:21].mean())


def test_a_saved_or_selected_psa_and_any_tornado_of_the_model_are_taken(books, tmp_path):
    model, psa = books["linked"].model, books["linked"].psa
    fewer = model.replace(strategies=["usual", "twin"], wtp=5000)
    psa = ck.PSA.load(psa.save(tmp_path / "psa.zip")).select(["usual", "twin"])
    tornado = fewer.tornado("icer", parameters={"fee": (0, 90), "price": None}, draws=5)
    sheets = Sheets(fewer.workbook(tmp_path / "a.xlsx", psa=psa, tornado=tornado))
    close([row[1][1] for row in sheets.table("PSA", "Strategy")], psa.ceac([5000]).table.iloc[0])
    close(column(sheets, "Tornado", "Label", "Standard error, low"), tornado.table["se_low"])
    plain = Sheets(fewer.workbook(tmp_path / "a.xlsx", tornado=False))
    assert not plain.keys() & {"Tornado", "PSA", "LoadDraw", "AsExported"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.with_parameters({"fee": 21}), 'other values of "fee"'),
        (lambda m: m.with_parameters({"price": ck.Gamma(mean=900, sd=1)}), "A distribution"),
        (lambda m: m.replace(horizon=4), "a setting"),
        (lambda m: m.replace(severity_weight=1.7), "a setting"),
        (lambda m: m.replace(correlations=None), "A distribution"),
        (lambda m: m.replace(strategies=["usual", "twin"]), "Its strategies are"),
    ],
)
def test_the_results_of_another_model_are_refused(books, tmp_path, change, words):
    model, psa = books["linked"].model, books["linked"].psa
    with pytest.raises(ck.ModelError, match=f"PSA was made from another model.*{words}"):
        change(model).workbook(tmp_path / "a.xlsx", psa=psa)
    with pytest.raises(ck.ModelError, match="tornado was made from another model"):
        change(model).workbook(tmp_path / "a.xlsx", tornado=model.tornado(parameters="price"))
    assert not list(tmp_path.iterdir())


def test_what_is_no_result_of_a_model_is_refused(books, tmp_path):
    model, psa = books["unpriced"].model, books["unpriced"].psa
    for given, words in [
        ({"psa": 1000}, r"Give the result of model\.psa"),
        ({"psa": ck.PSA.from_frames(effect=psa.outcome("qaly"))}, "read from tables"),
        ({"tornado": psa}, "tornado is a PSA"),
    ]:
        with pytest.raises(ck.ModelError, match=words):
            model.workbook(tmp_path / "a.xlsx", **given)
    with pytest.raises(ck.ModelError, match="another model"):
        deciding().replace(wtp=9000).workbook(tmp_path / "a.xlsx", psa=books["held"].psa)


def test_a_rehearsal_refuses_what_the_export_would():
    model = ck.Model({"a": ck.Leaf(qaly=np.exp(np.log(ck.Parameters(zero=0).zero)))})
    with pytest.raises(ck.ModelError, match="cannot go in a workbook"):
        rehearse(model._evaluator)
