"""What a workbook tells its reader: whom each trace follows, in which words, and on paper."""

import re
import zipfile

import openpyxl
import pytest

import ceakit as ck
from tests.report.workbook.workbook_tools import Sheets, edit, recalculate


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    p = ck.Parameters(
        ck.Dirichlet({"p_stay": 8, "p_die": 2}, label={"p_stay": "Stays", "p_die": "Dies"}),
        c_drug=ck.Parameter(ck.Gamma(mean=100, sd=10), label="Price"),
        u=ck.Parameter(ck.Beta(events=9, n=10), source="A survey"),
        fee=ck.LogNormal(median=2, interval=(1, 4)),
    )
    price = ck.Setting("price", default=0)
    states = {
        "well": ck.State(utility=p.u, cost=p.fee),
        "ill": ck.State(utility=0.5, cost=price, to={"ill": p.p_stay, "dead": p.p_die}),
        "dead": ck.Dead(),
    }
    course = ck.Markov(states, mortality=ck.Setting("m"))
    ill = course.start("ill").given(price=1)
    later = ck.Decision({"drug": course.start("ill").given(price=p.c_drug), "wait": ill})
    surgery = {
        "dies": ck.Branch(0.1, course.start("dead")),
        "cured": ck.Branch(0.3, course.start("well")),
        "fails": ck.Branch(ck.REST, later),
    }
    model = ck.Model(
        {"Surgery": ck.Chance(surgery), "Usual care": ill},
        subgroups={"<65": ck.Subgroup(0.7, m=0.01), "≥65": ck.Subgroup(0.3, m=0.05)},
        comparator="Usual care",
        cycle_length=1,
        horizon=3,
        discount={"cost": 0.03, "qaly": 0.01},
        wtp=1000,
        description="Is c_drug worth it?",
    )
    return model.workbook(tmp_path_factory.mktemp("reading") / "model.xlsx")


def part(path, name):
    with zipfile.ZipFile(path) as archive:
        return archive.read(f"xl/{name}.xml").decode()


def test_a_trace_of_some_branches_names_them_and_their_share(path):
    sheets, tab = Sheets(path), "Trace 1 Surgery <65 part"
    held = "only dies; cured (28% of the strategy, as exported)"
    assert dict(sheets.table(tab, "Cycle")[0])["All states"] == pytest.approx(0.7 * 0.4)
    assert sheets[tab]["A1"] == f"Trace 1: Surgery › <65, {held}"
    assert (
        held in {row["A"]: row.get("B") for row in sheets.rows("Guide").values() if "A" in row}[tab]
    )
    chart = part(path, "charts/chart2")
    assert held in chart and "Share of the whole strategy" in chart
    assert '<a:srgbClr val="A0A0A0"/>' in chart


def test_a_shared_trace_is_named_for_the_strategy_that_it_is_most_of(path):
    sheets = Sheets(path)
    assert {"Trace 3 Usual care <65", "Trace 6 Usual care ≥65"} < sheets.keys()
    assert (
        "The cohort of Usual care › <65 (70% of the strategy, as exported). The states sum to 1, "
        "which is everyone who enters. It also serves: Surgery › <65 › fails › wait (42% of the "
        "strategy, as exported)."
    ) in sheets["Guide"].values()
    assert sheets["Trees"]["A6"] == "Surgery"


def test_a_lone_trace_is_not_named_for_those_who_never_enter_it(tmp_path):
    start = ck.Markov({"well": ck.State(utility=1)}).start("well")
    tree = ck.Chance({"a": ck.Branch(0.2, start), "b": ck.Branch(0.3, start), "c": ck.Branch(0.5)})
    model = ck.Model({"Test": tree}, cycle_length=1, horizon=1, discount=0)
    title = Sheets(model.workbook(tmp_path / "a.xlsx"))["Trace 1 Test part"]["A1"]
    assert title == "Trace 1: Test, only a; b (50% of the strategy, as exported)"


def test_notes_have_labels_and_no_python(path):
    sheets = Sheets(path)
    text = " ".join(str(value) for name in ("Guide", "Tornado") for value in sheets[name].values())
    assert 'Is "Price" worth it?' in text and "QALYs at 1%" in text
    assert 'without their correlation: "Stays" and "Dies"' in text
    assert not re.search(r"groups=|ck\.", text)


def test_pages_keep_their_row_names_and_break_between_charts(path):
    book = openpyxl.load_workbook(path)
    assert book["Inputs"].print_title_rows == "$5:$5"
    assert book["Inputs"].print_title_cols == "$A:$A"
    assert book["Inputs"].page_setup.fitToWidth == 2
    drawn = re.findall(r"<xdr:row>(\d+)<", part(path, "drawings/drawing1"))
    breaks = {item.id for item in book["Charts"].row_breaks.brk}
    assert breaks and breaks < set(map(int, drawn[::2]))


def useful(fixed):
    p = ck.Parameters(
        u=ck.Beta(mean=0.7, sd=0.1),
        fixed=fixed,
        price=ck.Gamma(mean=5, sd=1),
        fee=ck.Parameter(ck.Uniform(1, 2), low=0.5, high=3),
    )
    states = {
        "<65": ck.State(utility=p.u, cost=p.price + p.fee, to={"old": 0.5}),
        "old": ck.State(utility=p.fixed - 0.01 * ck.time),
    }
    strategies = {"≥2 + 5%": ck.Markov(states).start("<65")}
    return ck.Model(strategies, cycle_length=0.5, horizon=1, discount=0)


def test_a_utility_that_is_declared_above_one_passes(tmp_path):
    sheets = Sheets(useful(1.5).workbook(tmp_path / "a.xlsx", tornado=False))
    assert sheets["Results"]["A3"] == "All checks pass."
    assert "No state has a utility above 1, beyond the model's own 1.5" in sheets["Checks"].values()


@pytest.mark.slow
def test_an_edit_that_makes_no_sense_is_caught(tmp_path):
    path = useful(0.9).workbook(tmp_path / "a.xlsx", tornado=False)
    edits = [{"u": 7, "price": -1}, {"fixed": 1.2}, {"u": 1, "price": 0, "fee": 3}]
    copies = [edit(path, tmp_path / f"{n}.xlsx", values) for n, values in enumerate(edits)]
    outside, high, valid = map(Sheets, recalculate(copies, tmp_path))
    assert outside["Results"]["A3"].startswith("WARNING")
    found = [[value for _, value in row[1::2]] for row in outside.table("Checks", "Check")]
    assert found[-2:] == [["WARNING", 7], ["WARNING", 2]]
    assert high["Results"]["A3"].startswith("WARNING")
    assert valid["Results"]["A3"] == "All checks pass."
