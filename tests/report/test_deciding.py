"""A weight, a perspective and later decisions in the report and the recalculated workbook."""

import pytest

import ceakit as ck
from tests.cases import deciding
from tests.report.workbook.workbook_tools import Failure, Sheets, edit, recalculate

EDITS = [{"wtp": 900_000}, {"severity_weight": 1, "c_drug": 9_000}, {"prevalence": 0}]


@pytest.mark.slow
def test_the_workbook_decides_again_as_its_inputs_are_edited(tmp_path):
    model = deciding.screening(severity_weight=1.7, perspective=["drug", "care"])
    path = model.workbook(tmp_path / "model.xlsx")
    edited = [edit(path, tmp_path / f"{k}.xlsx", values) for k, values in enumerate(EDITS)]
    policies = set()
    for file, saved in zip(edited, recalculate(edited, tmp_path), strict=True):
        run, sheets = model.with_parameters(ck.read_parameters(file)).run(), Sheets(saved)
        assert not [
            v for cells in sheets.values() for v in cells.values() if isinstance(v, Failure)
        ]
        rows = [dict(row) for row in sheets.table("Results", "Strategy")]
        found = [row["Net monetary benefit"] for row in rows]
        assert found == pytest.approx(run.net_benefit().table["net_benefit"].tolist())
        table = run.decisions().table
        taken = [row["G"] for row in sheets.rows("Decisions").values() if "G" in row][1:]
        assert taken == [option for *_, option in table.index[table["chosen"]]]
        policies.add(tuple(taken))
    assert len(policies) == 3
    assert 'leaves out "work"' in sheets["Results"]["A2"] and "severity" in sheets["Results"]["A2"]


def test_the_report_states_them(undrawn):
    p = ck.Parameters(price=ck.Uniform(0, 200))
    later = ck.Decision(
        {"stop": ck.Leaf(), "go": ck.Leaf(cost={"drug": p.price, "work": 9}, qaly=1)}
    )
    arms = {"usual": ck.Leaf(), "plan": later, "other": ck.Leaf(qaly=0.1)}
    model = ck.Model(arms, wtp=100, severity_weight=1.2, perspective="drug")
    psa = model.psa(50, 0, by_category=True).select(["usual", "plan"])
    page = model.select(["usual", "plan"]).report(psa=psa).html
    assert "There is no " not in page
    for words in (
        "severity weight of 1.2",
        "The perspective counts",
        "Cost by category",
        "Later decisions",
    ):
        assert words in page
