"""What a reviewer needs in order to read a report: all of it, and each thing once."""

import io

import docx
import pytest
from matplotlib.figure import Figure

import ceakit as ck
from ceakit.report.outline.blocks import Display, Outline, Section
from ceakit.report.page import html
from ceakit.report.word.document import word
from ceakit.report.word.styles import HEIGHT


@pytest.fixture(scope="module")
def made():
    """The page and the outline of a tree with subgroups and a later decision."""
    p = ck.Parameters(ck.Dirichlet({"mild": 80, "severe": 20}), old=ck.Beta(events=30, n=100))
    later = ck.Decision({"stop": ck.Leaf(), "go": ck.Leaf(cost=50, qaly=p.mild)})
    risk = 0.02 * ck.Setting("k") * ck.Setting("dose", default=1)
    plan = ck.Chance({"dies": risk, "lives": ck.Branch(ck.REST, later)}, cost=10 * p.severe)
    groups = {"young": ck.Subgroup(ck.REST, k=1), "old": ck.Subgroup(p.old, k=5 * p.mild, dose=2)}
    arms = {"usual": ck.Leaf(), "plan": plan, "other": ck.Leaf(cost=5, qaly=0.1)}
    outlines, outline = [], html.outline
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(html, "render", lambda draw, formats: {"png": bytes(24)})
        patch.setattr(html, "outline", lambda *a: outlines.append(outline(*a)) or outlines[0])
        return ck.Model(arms, subgroups=groups, wtp=100).report(draws=20).html, outlines[0]


def shown(made, name):
    return next(item for item in made[1].displays if item.name == name)


def rows(made, name):
    table = shown(made, name).tables[0]
    return [[made[1].plain(cell) for cell in row] for row in [table.header, *table.rows]]


def test_subgroups_have_their_shares_and_settings(made):
    assert rows(made, "population") == [
        ["Subgroup", "Share", "k", "dose"],
        ["young", "0.7\nthe rest", "1", "default"],
        ["old", "0.3\nold", "4\n5 * mild", "2"],
    ]


def test_a_dirichlet_has_its_counts(made):
    drawn = {row[0]: row[2].replace("\u00a0", " ") for row in rows(made, "inputs_used")}
    assert "count 80 of 100" in drawn["mild"] and "count 20 of 100" in drawn["severe"]


def test_the_page_says_why_it_has_no_slider(made):
    assert 'type="range"' not in made[0] and "has no slider" in made[0]


def test_what_holds_for_the_whole_model_or_is_in_a_diagram_is_not_repeated(made):
    assert made[0].count("for each set of parameter values") == 1
    assert made[0].count("the same choices are kept in every draw") <= 1
    assert not shown(made, "tree_diagram").notes


def test_the_error_of_an_icer_is_told_from_its_uncertainty(made):
    assert "SE of the ICER" in rows(made, "psa_pairwise")[0]
    assert any("not the uncertainty" in note for note in shown(made, "psa_pairwise").notes)


def test_word_keeps_a_figure_with_its_notes():
    def draw():
        return Figure(figsize=(1, 12)).subplots()

    figure = Display("tall", "Tall", "A legend.", notes=["One."] * 8, draw=draw)
    document = docx.Document(io.BytesIO(word(Outline("T", [Section("s", "S", [figure])]))))
    kept = [p.paragraph_format.keep_with_next for p in document.paragraphs[-10:]]
    assert kept == [True] * 9 + [False]
    assert document.inline_shapes[0].height.pt < HEIGHT.pt - 8 * 14
