"""What a report says, apart from how it is laid out."""

import re

import numpy as np
import pytest

import ceakit as ck
from ceakit.engine.evaluator import evaluator_of
from ceakit.model import brief_of
from ceakit.report.contents import gather
from ceakit.report.outline.blocks import Bullets, Display, Paragraph, Verdict
from ceakit.report.outline.incremental import increments
from ceakit.report.outline.naming import Naming
from ceakit.report.outline.origin import Origin
from ceakit.report.outline.sections import outline
from ceakit.wording import listing

P = ck.Parameters(
    ck.Dirichlet({"p_mild": 6, "p_severe": 4}, label={"p_mild": "Mild", "p_severe": "Severe"}),
    c_drug=ck.Parameter(ck.Gamma(mean=900, sd=90), label="Cost of the drug"),
    u_well=ck.Parameter(ck.Beta(8, 2), label="Utility when well"),
    first_age=ck.Parameter(60, label="Age at entry"),
    price=ck.Parameter(3, label="Fee"),
)
COURSE = ck.Markov(
    {"well": ck.State(utility=P.u_well, bed_days=1, to={"dead": 0.1}), "dead": ck.Dead()}
)
TREATED = ck.Chance(
    {
        "mild": ck.Branch(P.p_mild, COURSE.start("well"), qaly=1),
        "severe": ck.Branch(P.p_severe, COURSE.start("well")),
    },
    cost=P.c_drug + P.price,
)
FULL = ck.Model(
    {"usual": COURSE.start("well"), "drug": TREATED},
    cycle_length=1,
    horizon=3,
    start_age=P.first_age,
    discount={"cost": 0.03, "qaly": 0.01, "life_years": 0.01},
    wtp=1_300,
    currency="£",
    severity_weight=1.2,
    subgroups={"men": ck.Subgroup(0.5), "women": ck.Subgroup(0.5)},
    correlations={("c_drug", "u_well"): 0.3},
    description="Is it worth it?",
    assumptions=["The price is paid once (c_drug)."],
)


def outlined(model, psa=None):
    return outline(gather(evaluator_of(model), brief_of(model), psa), Origin())


def leaves(points, **settings):
    return ck.Model({k: ck.Leaf(cost=c, qaly=q) for k, (c, q) in points.items()}, **settings)


def display(whole, name):
    return next(item for item in whole.displays if item.name == name)


def checklist(whole):
    rows = display(whole, "cheers-checklist").tables[0].rows
    return {int(row[0]): [whole.plain(cell) for cell in row[2:]] for row in rows}


@pytest.fixture(scope="module")
def full():
    return outlined(FULL, FULL.psa(40, seed=0))


def test_every_strategy_has_increments_against_one_that_explains_its_status():
    points = {"a": (0, 1), "b": (60, 1.5), "c": (70, 1.2), "d": (100, 3), "e": (150, 2)}
    table = display(outlined(leaves(points, wtp=60)), "main-increments").tables[0]
    assert [[row[0], *row[3:]] for row in table.rows] == [
        ["a", "", "", "", "cheapest"],
        ["b", "a", "60", "0.500", "extendedly dominated"],
        ["c", "b", "10", "-0.300", "dominated"],
        ["d", "a", "100", "2.000", "50"],
        ["e", "d", "50", "-1.000", "dominated"],
    ]
    assert table.marked == {3}


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_dominated_strategy_never_looks_cheaper_or_better(seed, lower_is_better):
    points = dict(
        zip("abcdefghij", np.random.default_rng(seed).integers(1, 6, (10, 2)), strict=True)
    )
    model = leaves(points, lower_is_better=lower_is_better)
    table = increments(model.run().frontier().table, evaluator_of(model).objective)
    for name, row in table[table.status != "frontier"].iterrows():
        cost, effect = points[name] - points[row.versus]
        gain = -effect if lower_is_better else effect
        assert (row.incremental_cost, row.incremental_effect) == (cost, gain)
        assert cost >= 0 >= gain and cost != gain if row.status == "dominated" else gain > 0


def test_of_many_strategies_the_first_table_has_a_few_and_a_later_one_all():
    whole = outlined(leaves({f"s{k}": (10 * k * k, k) for k in range(30)}, wtp=400))
    first = display(whole, "main-increments")
    names = [row[0] for row in first.tables[0].rows]
    assert len(names) == 11 and {"s0", "s20"} <= set(names)
    assert whole.plain(first.notes[-1]).endswith("All are in Table 2.")
    assert len(display(whole, "all-increments").tables[0].rows) == 30


def test_the_decision_holds_the_table_and_the_main_figures_and_none_comes_twice(full):
    first = [block.name for block in full.sections[0].blocks if isinstance(block, Display)]
    assert first == ["main-increments", "plane", "ceac", "tornado"]
    names = [item.name for item in full.displays]
    assert len(names) == len(set(names)) and "frontier" in names


def test_no_sentence_or_heading_has_a_code_name(full):
    said = []
    for block in (b for s in full.sections if s.id != "reproduce" for b in s.blocks):
        match block:
            case Paragraph():
                said.append(block.text)
            case Verdict():
                said += [paragraph.text for paragraph in block.paragraphs]
            case Bullets():
                said += block.items
            case Display():
                said += [block.title, block.caption, block.alt, *block.notes]
                said += [text for table in block.tables for text in table.header]
    said += [row[2] for row in display(full, "checks").tables[0].rows]
    text = "\n".join(map(full.plain, said))
    assert re.findall(r"\w+_\w+|\bqaly\b|\w+=|ck\.\w+", text) == []
    for words in (
        "from age 60 (Age at entry)",
        "The price is paid once (Cost of the drug).",
        '"Cost of the drug" and "Utility when well" have a rank correlation of 0.3.',
        'The checks could not confirm: "',
    ):
        assert words in text


def test_only_a_name_that_is_used_as_one_gets_its_label():
    model = FULL.replace(strategies={"u_well": COURSE.start("well"), "drug": TREATED})
    labelled = Naming(evaluator_of(model)).labelled
    assert labelled('At price = 2, "price" and c_drug.') == (
        'At "Fee" = 2, "Fee" and "Cost of the drug".'
    )
    for same in ('"u_well" wins', "a fair price", '"c_drug low"', "c_drug.csv", "c_drug_2", '""'):
        assert labelled(same) == same


def test_advice_on_what_to_type_is_left_out_and_the_facts_are_kept():
    notes = ['All enter "stage=2". Give death_share= to allow for deaths.', "Use net benefit."]
    kept = Naming(evaluator_of(FULL)).for_readers([*notes, "Pass thorough=True to test them all."])
    assert kept == ['All enter "stage=2".', "Use net benefit."]


def test_a_long_list_of_labels_is_cut_and_counted():
    p = ck.Parameters({f"c_{k}": ck.Parameter(1, label=f"Cost {k}") for k in range(30)})
    naming = Naming(evaluator_of(ck.Model({"a": ck.Leaf(cost=sum(p[n] for n in p))})))
    first = '"Cost 0", "Cost 1", "Cost 2", "Cost 3", "Cost 4"'
    for most in (12, 40):
        assert naming.for_readers([f"{listing(p, most)}."]) == [f"{first} and 25 more."]


def test_the_checklist_points_to_what_the_model_answers_and_leaves_the_rest_open(full):
    rich, bare = checklist(full), checklist(outlined(ck.Model({"a": ck.Leaf(qaly=1)})))
    assert list(rich) == list(bare) == list(range(1, 29))
    for items in (rich, bare):
        for status, where, rest in items.values():
            assert (status == "open", status == "reported") == (not where, not rest)
    never = {1, 2, 4, 6, 12, 13, 21, 25, 26, 27, 28}
    assert {k for k, row in rich.items() if row[0] == "open"} == never | {8}
    assert {k for k, row in bare.items() if row[0] != "open"} == {7, 10, 11, 16, 17, 23}
    assert rich[18][1].endswith(f"{full.targets['table-subgroups']}.")
    assert "(6 of 6)" in rich[22][2]
