"""The sections of a report: the decision first, then the evidence, then how it was reached."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ceakit.analysis.base_case.frontier import FRONTIER
from ceakit.analysis.checks.claims import claim
from ceakit.analysis.decision import Decision
from ceakit.engine.evaluator import Evaluator
from ceakit.report import probabilistic
from ceakit.report.contents import MOST_STRATEGIES, Contents, uncertain
from ceakit.report.outline import cheers, displays, incremental, population
from ceakit.report.outline.blocks import (
    Block,
    Bullets,
    Display,
    Heading,
    Link,
    Marked,
    Outline,
    Paragraph,
    Section,
    Slider,
    Text,
    Verdict,
    links,
)
from ceakit.report.outline.naming import Naming
from ceakit.report.outline.origin import Origin, reproduction
from ceakit.wording import counted, listing, money, number

_SAMPLING = {"random": " at random", "lhs": " by Latin hypercube", "sobol": " from Sobol points"}
_MAIN_FIGURES = ("frontier", "plane", "ceac", "tornado")
#: Figures that repeat their tables with a row for each strategy, and how many rows fit on a page.
_A_ROW_EACH = ("net_benefit", "cost_by_category", "psa_summary", "psa_increments")
_MOST_ROWS = 40


def outline(contents: Contents, origin: Origin) -> Outline:
    """All that the report of these analyses says."""
    writer = _Writer(contents)
    plan = [
        ("decision", "Decision", writer.decision()),
        ("question", "Question", writer.question()),
        ("results", "Results", writer.results()),
        ("uncertainty", "Uncertainty", writer.uncertainty()),
        ("further", "Further analyses", writer.shown("answer")),
        ("methods", "Methods", writer.methods()),
        ("inputs", "Inputs", writer.inputs()),
        ("checks", "Checks", writer.checks()),
        ("reproduce", "How to reproduce", reproduction(contents, origin)),
    ]
    said = _Said(contents.evaluator, writer.naming)
    written = ((key, title, [*map(said.once, blocks)]) for key, title, blocks in plan)
    sections = [Section(key, title, blocks) for key, title, blocks in written if blocks]
    title = contents.brief.title or origin.name or "Economic evaluation"
    checklist = list(cheers.checklist(contents, Outline(title, sections).targets))
    return Outline(title, [*sections, Section("cheers", "CHEERS checklist", checklist)])


def check_line(contents: Contents, *, in_words: bool = False) -> str:
    """One sentence on the checks, each of which is called by its name or else ``in_words``."""
    checks = contents.checks
    names = checks.failed or checks.warnings
    listed = listing(map(claim, names), len(names)) if in_words else ", ".join(names)
    if checks.failed:
        return f"These results cannot be trusted. Failed checks: {listed}."
    if checks.warnings:
        return f"The checks {'could not confirm' if in_words else 'warn of'}: {listed}."
    counts = checks.table["status"].value_counts()
    explained = counts.get("explained", 0)
    rest = f", and {explained} warning{'s are' if explained > 1 else ' is'} explained"
    passed = counts.get("passed", 0)
    return (
        f"{passed} {'check passes' if passed == 1 else 'checks pass'}{rest if explained else ''}."
    )


class _Said:
    """Keeps a note from repeating the verdict, the methods or an earlier note.

    A table keeps those of earlier tables, since they say how to read its columns, but for those
    that hold for the whole model.
    """

    def __init__(self, evaluator: Evaluator, naming: Naming) -> None:
        self._verdict: list[str] = []
        self._notes: set[Text] = {*naming.for_readers(evaluator.statements)}
        self._general = {*self._notes, *naming.for_readers(evaluator.statements_on(drawn=True))}

    def once(self, block: Block) -> Block:
        if isinstance(block, Verdict):
            self._verdict += [p.text for p in block.paragraphs if isinstance(p.text, str)]
        if not isinstance(block, Display):
            return block
        said = self._notes & self._general if block.tables else self._notes
        new = [note for note in block.notes if note not in said]
        self._notes.update(new)
        return replace(block, notes=[note for note in new if not self._in_verdict(note)])

    def _in_verdict(self, note: Text) -> bool:
        return isinstance(note, str) and any(note in text for text in self._verdict)


class _Writer:
    """A method for each section."""

    def __init__(self, contents: Contents) -> None:
        self.contents, self.evaluator = contents, contents.evaluator
        self.goal, self.naming = self.evaluator.objective, Naming(self.evaluator)
        decision, strategies = Decision.of(self.evaluator), self.evaluator.strategies
        self.comparator = strategies[decision.comparator()]
        chooses = decision.can_choose and len(strategies) > 1
        self.preferred = contents.base.preferred() if chooses else None
        self.exhibits = {
            item.name: item
            for section, items in contents.sections.items()
            for item in items
            if section != "answer"
        }
        frontier = self.exhibits.get("frontier")
        self.increments = None
        if frontier is not None and frontier.table is not None:
            self.increments = incremental.increments(frontier.table, self.goal)
        #: The exhibits that stand beside the decision, and so not in their own sections.
        self.main = [name for name in _MAIN_FIGURES if name in self.exhibits]
        if frontier is None:
            self.main.insert(0, "base_case")
        elif len(strategies) == 2 and "plane" in self.main:
            self.main.remove("frontier")  # Two points say less than the plane does.

    def decision(self) -> Iterator[Block]:
        contents, labelled = self.contents, self.naming.labelled
        first, *rest = self.naming.for_readers(contents.base.summary().splitlines())
        said = [" ".join(rest)]
        if contents.psa is not None:
            said.append(labelled(" ".join(probabilistic.verdict(contents.psa, self.preferred))))
        if contents.answer is not None:
            said.append(labelled(contents.answer.text.strip()))
        body = [Paragraph(text) for text in said if text]
        yield Verdict([Paragraph(first, "lead"), *body, self._check_line()])
        if self.increments is not None:
            yield self._leading_table()
        yield from (self._display(name) for name in self.main)
        yield Slider()

    def question(self) -> Iterator[Block]:
        if self.contents.brief.description:
            yield Paragraph(self.naming.labelled(self.contents.brief.description))
        if self.evaluator.declaration.subgroups:
            yield Heading("population", "Population")
            groups = population.display(self.evaluator)
            where = Link(groups.table_id)
            yield Paragraph(
                ("Results are pooled over the subgroups in ", where, ", by their shares.")
            )
            yield groups
        yield Heading("strategies", "Strategies")
        strategies = self.evaluator.strategies
        mark = " (the comparator)" * (len(strategies) > 1)
        named = [name + mark * (name == self.comparator) for name in strategies]
        yield Bullets(named, short=len(named) > 8)

    def results(self) -> Iterator[Block]:
        shown = list(self.shown("results"))
        if self.increments is not None and self._few() is not None:
            title = f"Incremental analysis of all {len(self.increments):,} strategies"
            whole = (self.increments, self.naming, self.preferred)
            shown.insert(0, incremental.display("all-increments", title, *whole))
        if shown:
            yield Paragraph("These are at the parameters’ base values.")
        yield from shown

    def uncertainty(self) -> Iterator[Block]:
        own = self.contents.sections.get("uncertainty", [])
        names = {item.name for item in own if item.draw}
        if above := [f"figure-{name}" for name in self.main if name in names]:
            yield Paragraph(("The main results stand beside the decision: ", *links(above), "."))
        elif not own:
            yield Paragraph("None was assessed.")
        yield from self.shown("uncertainty")

    def methods(self) -> Iterator[Block]:
        evaluator, goal, naming = self.evaluator, self.goal, self.naming
        yield Heading("timing", "Time and discounting")
        yield Bullets(naming.for_readers(evaluator.declaration.conventions()))
        yield Heading("outcomes", "Outcomes and costs")
        yield from map(Paragraph, naming.for_readers(evaluator.statements))
        better = "less" if goal.lower_is_better else "more"
        said = [
            f"Strategies are compared on {goal.label(goal.effect)}, of which {better} is better."
        ]
        if not goal.has_costs:
            said.append("The model has no costs.")
        else:
            said += [f"Costs are in {goal.currency}."] * bool(goal.currency)
            said.append(
                "No willingness-to-pay threshold is set."
                if goal.wtp is None
                else f"The willingness-to-pay threshold is {money(goal.wtp, goal.currency)} per "
                f"{goal.effect_unit}."
            )
        yield Paragraph(naming.labelled(" ".join(said)))
        yield Heading("structure", "Structure")
        yield from self.shown("structure")
        if assumptions := self.contents.brief.assumptions:
            yield Heading("assumptions", "Assumptions")
            yield Bullets([naming.labelled(str(line)) for line in assumptions])
        yield Heading("assessment", "How uncertainty was assessed")
        yield from self._assessment()

    def inputs(self) -> Iterator[Block]:
        used = self.exhibits.get("inputs_used")
        if used is None or used.table is None:
            yield Paragraph(
                "The model has no named parameters: its numbers are written into its structure."
            )
        else:
            yield displays.of_parameters(used.table, self.evaluator.parameters)
        # Without their groups or the library's own workings.
        expressions = self.evaluator.declaration.expressions
        names = (node.data.name for node in expressions if node.op == "lookup")
        whole = {name.partition("[")[0].removesuffix(" cumulative hazard") for name in names}
        if lookups := sorted(name for name in whole if not name.startswith("listed ")):
            listed = "; ".join(lookups).replace("_", " ")
            yield Paragraph(f"The model also reads these tables: {listed}.")
        yield from self.shown("inputs")

    def checks(self) -> Iterator[Block]:
        yield self._check_line()
        yield displays.of_checks(self.contents.checks, self.naming)
        yield from (Paragraph(self.naming.labelled(t), "note") for t in self.contents.omitted)

    def shown(self, section: str) -> Iterator[Display]:
        """The section's exhibits that have something to show, and no place elsewhere."""
        for item in self.contents.sections.get(section, []):
            if item.name in _A_ROW_EACH and len(self.evaluator.strategies) > _MOST_ROWS:
                item = replace(item, draw=None)
            if item.name not in self.main and (item.draw or item.shown is not None):
                yield displays.of_exhibit(item, self.naming, self.preferred, section != "answer")

    def _display(self, name: str) -> Display:
        return displays.of_exhibit(self.exhibits[name], self.naming, self.preferred)

    def _few(self) -> set[str] | None:
        """Of many strategies, those that the leading table has room for."""
        table, leading = self.increments, self.contents.leading
        if table is None or leading is None:
            return None
        efficient = {self.comparator, *table.index[table["status"] == FRONTIER]}
        choices = [efficient | set(leading), efficient, set(leading)]
        return next((c for c in choices if len(c) <= MOST_STRATEGIES), choices[-1])

    def _leading_table(self) -> Display:
        assert self.increments is not None
        few, whole = self._few(), (self.increments, self.naming, self.preferred)
        made = incremental.display("main-increments", "Incremental analysis", *whole, few)
        if few is None:
            return made
        some = f"These are the {len(few):,} of {len(self.increments):,} strategies that bear most"
        note = (f"{some} on the decision. All are in ", Link("table-all-increments"), ".")
        return replace(made, notes=[*made.notes, note])

    def _check_line(self) -> Paragraph:
        line = check_line(self.contents, in_words=True)
        return Paragraph(line if self.contents.checks.passed else (Marked(line, "alert"),))

    def _assessment(self) -> Iterator[Block]:
        evaluator, psa = self.evaluator, self.contents.psa
        varying = len(uncertain(evaluator))
        if "tornado" in self.exhibits:
            yield Paragraph("In a one-way analysis, each parameter went to both ends of its range.")
        if psa is None:
            yield Paragraph(
                "No probabilistic sensitivity analysis was run."
                if varying
                else "No parameter has a distribution, so there is no probabilistic sensitivity "
                "analysis."
            )
            return
        yield Paragraph(
            f"The probabilistic sensitivity analysis (PSA) takes {counted(psa.draws, 'draw')}"
            f"{_SAMPLING.get(psa.sampling or '', '')}, with seed {psa.seed}. Parameters with a "
            f"distribution: {varying:,} of {len(evaluator.parameters):,}. Every probability was "
            "checked in every draw."
        )
        if psa.people:
            yield Paragraph(
                f"Each draw simulates {psa.people:,} new people. The variance that their finite "
                "number adds was measured within each draw, and is reported apart from that of the "
                "parameters (O’Hagan, Stevenson and Madan, Health Econ 2007;16:1009-23)."
            )
        if correlations := evaluator.correlations:
            yield Bullets(
                [
                    f"{listing(map(self.naming.parameter, pair))} have a rank correlation of "
                    f"{number(rho)}."
                    for pair, rho in correlations.items()
                ]
            )
