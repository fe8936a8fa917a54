"""The CHEERS 2022 checklist, filled in as far as a model can.

The 28 topics and their numbers are those of Husereau and others, Value Health 2022;25:3-9. The
wording is ours.
"""

from __future__ import annotations

from collections.abc import Container, Iterator
from typing import NamedTuple

from ceakit.report.contents import Contents
from ceakit.report.outline.blocks import Block, Display, Marked, Paragraph, Table, Text, links

_CREDIT = (
    "The items are those of the Consolidated Health Economic Evaluation Reporting Standards 2022 "
    "(Husereau and others, Value Health 2022;25:3-9), put in other words. A journal may ask for "
    "the statement’s own form."
)


class _Item(NamedTuple):
    """The model gives ``answer`` at ``places``, if it has any. The ``rest`` is for the authors."""

    topic: str
    answer: str = ""
    places: str = ""
    rest: str = ""


def checklist(contents: Contents, targets: Container[str]) -> Iterator[Block]:
    """The section. An item points only to the ``targets`` that this report has."""
    rows: list[list[Text]] = []
    for position, item in enumerate(_items(contents), 1):
        places = [place for place in item.places.split() if place in targets]
        where: Text = (f"{item.answer}: ", *links(places), ".") if places else ""
        rest, status = item.rest, "in part" if item.rest else "reported"
        if not places:
            # What the model might have said falls to the authors as well.
            rest, status = f"{item.answer}. {rest}".strip(". ") + ".", "open"
        shown: Text = (Marked(status, "alert"),) if status == "open" else status
        rows.append([str(position), item.topic, shown, where, rest])
    header = ["Item", "Topic", "Status", "In this report", "For the authors to state"]
    yield Paragraph(
        "A model can answer only some of what CHEERS 2022 asks of an economic evaluation. This "
        "checklist points to those answers, and leaves the rest open for the authors."
    )
    table = Table(header, rows, [True, False, False, False, False], labels=2, prose=True)
    yield Display("cheers-checklist", "CHEERS 2022 checklist", tables=[table], notes=[_CREDIT])


def _items(contents: Contents) -> list[_Item]:
    evaluator, brief = contents.evaluator, contents.brief
    goal, declaration = evaluator.objective, evaluator.declaration
    parameters = [evaluator.parameters[name] for name in evaluator.parameters]
    timed, costed = declaration.inventory.has_cohorts, goal.has_costs
    varied = bool(contents.sections.get("uncertainty"))
    unsourced = sum(not parameter.source for parameter in parameters)
    sources = f"The sources that the model does not give ({unsourced:,} of {len(parameters):,})."
    aged = timed and declaration.timing.start_age is not None
    return [
        _Item(
            "Title",
            rest="A title that names the strategies and shows this to be an economic evaluation.",
        ),
        _Item("Abstract", rest="The setting, methods, results and other analyses, under headings."),
        _Item(
            "Background and aims",
            "The question",
            "question" * bool(brief.description),
            "Why it matters for policy or practice.",
        ),
        _Item("Analysis plan", rest="Whether a plan was written, and where to find it."),
        _Item(
            "Population",
            " and ".join(
                ["starting age"] * aged + ["subgroups"] * bool(declaration.subgroups)
            ).capitalize(),
            "timing " * aged + "population",
            "Who the people are, clinically and socially.",
        ),
        _Item("Setting and place", rest="The country and system of care, as they affect results."),
        _Item(
            "Comparators",
            "The strategies",
            "strategies",
            "What each involves, and why these were chosen.",
        ),
        _Item(
            "Perspective",
            "Which costs count",
            "outcomes" * (goal.perspective is not None),
            "Whose point of view is taken, and why.",
        ),
        _Item("Time horizon", "The years covered", "timing" * timed, "Why that is long enough."),
        _Item("Discount rate", "The discounting", "timing", "The reason for it."),
        _Item("Choice of outcomes", "The measures of benefit and harm", "outcomes"),
        _Item("Measuring outcomes", rest="The instruments and data behind each outcome."),
        _Item("Valuing outcomes", rest="Whose preferences were used, and how they were elicited."),
        _Item(
            "Resources and costs",
            "The costs that arise",
            "table-cost_by_category figure-cost_by_state" * costed,
            "How the use of resources was measured and priced.",
        ),
        _Item(
            "Currency and price year",
            "The currency",
            "outcomes" * bool(costed and goal.currency),
            "The dates of prices and quantities, and any conversion.",
        ),
        _Item(
            "The model",
            "Its structure",
            "figure-tree_diagram figure-state_diagram",
            "Why it has this form, and whether and where others can get it.",
        ),
        _Item(
            "Analysis and assumptions",
            "The conventions, assumptions and checks",
            "timing assumptions table-survival_curves table-checks",
            "How data were analysed or extrapolated, and any validation against other evidence.",
        ),
        _Item("Heterogeneity", "How results differ between subgroups", "table-subgroups"),
        _Item(
            "Distribution of effects",
            "Any extra weight for severe illness",
            "outcomes" * bool(goal.severity_weight),
            "Who gains and who loses, and any priority given to a group.",
        ),
        _Item(
            "Methods for uncertainty",
            "The analyses that were run",
            "assessment" * varied,
            "How doubts about the model’s structure were handled.",
        ),
        _Item(
            "Approach to engagement",
            rest="How patients, the public, clinicians or payers took part in the design.",
        ),
        _Item(
            "Parameters",
            "Values, ranges, distributions and sources",
            "table-inputs_used",
            " ".join(
                [sources] * bool(unsourced)
                + ["Any numbers that are in tables or in the structure."]
            ),
        ),
        _Item(
            "Main results",
            "Mean costs and outcomes, and their comparison" if costed else "Mean outcomes",
            "table-main-increments table-base_case table-cost_by_category table-psa_summary",
        ),
        _Item(
            "Effect of uncertainty",
            "How far the results depend on the inputs",
            "figure-tornado figure-plane figure-ceac table-psa_increments table-psa_summary",
            "The effect of other discount rates, horizons and judgements, if no scenario shows it.",
        ),
        _Item("Effect of engagement", rest="What changed because those people took part."),
        _Item(
            "Discussion",
            rest="The findings, their limits, ethics and equity, how far they carry over, and how "
            "they fit what is known.",
        ),
        _Item("Funding", rest="Who paid for the study, and what part they had in it."),
        _Item("Conflicts of interest", rest="Each author’s interests, as the journal asks."),
    ]
