"""The standard analyses of a model: what its report shows and ``ceakit run`` writes."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis import diagrams
from ceakit.analysis.base_case.results import BaseCase
from ceakit.analysis.checks import Checks, check
from ceakit.analysis.decision import Decision
from ceakit.analysis.psa.results import PSA
from ceakit.analysis.result import Result
from ceakit.analysis.sensitivity.tornado import tornado, usual_outcome
from ceakit.declare.parameters.parameter_set import base_values, describe
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.interface import Request
from ceakit.errors import ModelError
from ceakit.plots.greyscale import in_grey
from ceakit.report import by_state, curves, people, probabilistic
from ceakit.report.answer import Answer
from ceakit.report.brief import Brief
from ceakit.report.exhibits import Exhibit, Step, exhibit, stem, step

DRAWS = (10_000, 5_000, 2_000, 1_000, 500, 200)
#: The kernel's steps that a default PSA may take: under a minute on one core.
_WORK = 400_000_000_000
_DRAWS_OF_PEOPLE = 1_000
_MOST_SHOWN = (200, 16)
MOST_STRATEGIES, _LEADING = 20, 10


@dataclass(frozen=True, eq=False)
class Contents:
    """Everything computed for a report. ``omitted`` says why an analysis could not be made."""

    evaluator: Evaluator
    brief: Brief
    base: BaseCase
    psa: PSA | None
    answer: Answer | None
    checks: Checks
    sections: dict[str, list[Exhibit]]
    omitted: tuple[str, ...]
    #: Of many strategies, those that bear on the decision. None where all can be shown.
    leading: list[str] | None

    @property
    def exhibits(self) -> list[Exhibit]:
        return [item for section in self.sections.values() for item in section]

    def greyed(self) -> Contents:
        """The same, with every figure in grey."""
        sections = {
            section: [dataclasses.replace(item, draw=in_grey(item.draw)) for item in items]
            for section, items in self.sections.items()
        }
        return dataclasses.replace(self, sections=sections)


def uncertain(evaluator: Evaluator) -> frozenset[str]:
    """The parameters that vary in a PSA."""
    parameters = evaluator.parameters
    return frozenset(name for name in parameters if parameters[name].uncertain)


def usual_people(evaluator: Evaluator) -> int | None:
    """The people in each draw of a default PSA. New draws teach more than further people do."""
    return evaluator.declaration.people and people.affordable(evaluator, _DRAWS_OF_PEOPLE)


def usual_draws(evaluator: Evaluator, each: int | None = None) -> int:
    """Fewer for a large model. By its size, not a stopwatch, so that every machine agrees.

    ``each`` is the number of people in a draw, if that is not the model's own.
    """
    varying = uncertain(evaluator)
    if not varying:
        return 0
    work = evaluator.engine.work(
        Request(), base_values(evaluator.parameters), varying, 1
    ).operations
    most = _WORK
    if own := evaluator.declaration.people:
        work, most = work * (each or own) // own, people.WORK
    return next((draws for draws in DRAWS if draws * work <= most), DRAWS[-1])


def gather(
    evaluator: Evaluator,
    brief: Brief,
    psa: PSA | None,
    answer: Answer | None = None,
    track: Callable[[list[tuple[str, str, Any]]], Any] = iter,
    made: Callable[[Exhibit], object] = id,
    *,
    distributions: bool = False,
) -> Contents:
    """Run every analysis that applies to the model.

    ``track`` may wrap them in a progress bar, and ``made`` is told of each exhibit at once.
    ``distributions`` adds the figures of those, which take seconds to draw.
    """
    base = BaseCase(evaluator)
    checks = cache(partial(check, evaluator, explanations=brief.explanations))
    drawn = () if psa is None else probabilistic.steps(psa, distributions=distributions)
    plan: dict[str, Iterable[Step]] = {
        "structure": _structure(evaluator),
        "inputs": [("inputs_used", partial(_inputs, evaluator))] * bool(len(evaluator.parameters)),
        "results": _base_case(evaluator, base),
        "uncertainty": [*_one_way(evaluator), *drawn],
        "checks": [step("checks", checks)],
    }
    if distributions and psa is not None:
        plan["inputs"] = [*plan["inputs"], *probabilistic.input_steps(psa)]
    steps = [(section, name, make) for section, own in plan.items() for name, make in own]

    sections: dict[str, list[Exhibit]] = {}
    omitted, leading = [], _leading(evaluator, base)
    for section, name, make in track(steps):
        try:
            sections.setdefault(section, []).append(_shortened(make(), leading))
            made(sections[section][-1])
        except ModelError as error:
            if section == "checks":
                raise
            omitted.append(f"There is no {name.replace('_', ' ')}. {error}")
    if answer is not None:
        sections["answer"] = list(_answered(answer, {name for _, name, _ in steps}))
        for item in sections["answer"]:
            made(item)
    return Contents(
        evaluator, brief, base, psa, answer, checks(), sections, tuple(omitted), leading
    )


def _leading(evaluator: Evaluator, base: BaseCase) -> list[str] | None:
    if len(evaluator.strategies) <= MOST_STRATEGIES:
        return None
    decision = Decision.of(evaluator)
    found = [evaluator.strategies[decision.comparator()]]
    if decision.can_choose:
        found += list(base.net_benefit().table["rank"].sort_values(kind="stable").index[:_LEADING])
    else:
        found += list(base.icers().query("status == 'frontier'").index)
    return found


def _shortened(item: Exhibit, leading: list[str] | None) -> Exhibit:
    """A report lists every strategy in the base case, and elsewhere only the ones that matter."""
    shown = item.shown
    if leading is None or shown is None or item.name == "base_case":
        return item
    if "strategy" not in shown.index.names:
        return item
    rows = shown.index.get_level_values("strategy").isin(leading)
    note = "The table has only the comparator and the leading strategies."
    return dataclasses.replace(item, shown=shown[rows], notes=(*item.notes, note))


def _structure(evaluator: Evaluator) -> Iterator[Step]:
    yield step("tree_diagram", partial(diagrams.tree_diagram, evaluator), "Decision tree")
    if evaluator.declaration.inventory.has_cohorts:
        title = "States, and the moves between them"
        yield step("state_diagram", partial(diagrams.state_diagram, evaluator), title)
    yield from curves.steps(evaluator)


def _inputs(evaluator: Evaluator) -> Exhibit:
    # A model finds its parameters in no useful order. Names usually group them by kind.
    table = describe(evaluator.parameters).sort_index(key=lambda names: names.str.casefold())
    return exhibit("inputs_used", table, "Parameters")


def _base_case(evaluator: Evaluator, base: BaseCase) -> Iterator[Step]:
    goal, decision = evaluator.objective, Decision.of(evaluator)
    cohorts, count = evaluator.declaration.inventory.has_cohorts, len(evaluator.strategies)

    plain = base.undiscounted
    discounts = not np.allclose(base.totals, plain, rtol=1e-12, atol=0)
    hidden = [] if goal.has_costs else ["cost"]

    def totals() -> Exhibit:
        return Exhibit(
            "base_case",
            "Totals per person",
            base.totals,
            draw=None if goal.has_costs else base.plot,
            shown=base.totals.drop(columns=hidden),
            caption="Discounted as set out under Methods." * discounts,
            notes=base.notes,
        )

    def undiscounted() -> Exhibit:
        shown = plain.drop(columns=hidden) if discounts else None
        return exhibit("undiscounted", plain, "Totals per person, undiscounted", shown=shown)

    def by_rank(table: pd.DataFrame) -> pd.DataFrame:
        return table.sort_values("rank", kind="stable").drop(columns="rank")

    def by_category() -> Exhibit:
        result = base.by_category()
        split = len(result.table) > 1
        shown = result.table.T if count > 6 else result.table
        return exhibit("cost_by_category", result, shown=shown if split else None, figure=split)

    yield "base_case", totals
    if base.people:
        yield from people.errors(evaluator, base)
    if cohorts:
        yield "undiscounted", undiscounted
    if goal.has_costs and count > 1:
        yield step("frontier", base.frontier)
        if count > 2:
            yield step("pairwise", base.pairwise, table=True, figure=False)
        if decision.can_choose:
            yield step("net_benefit", base.net_benefit, table=by_rank, figure=count > 2)
    if evaluator.declaration.decisions:
        yield step("later_decisions", base.decisions, table=True)
    if evaluator.declaration.subgroups:
        yield step("subgroups", base.by_subgroup, table=True)
    if goal.has_costs:
        yield "cost_by_category", by_category
    if cohorts:
        yield from by_state.steps(evaluator, base)
    if cohorts and base.people:
        yield from people.lives(evaluator, base)


def _one_way(evaluator: Evaluator) -> Iterator[Step]:
    if (outcome := usual_outcome(evaluator)) is not None:
        caption = "Each parameter goes to both ends of its range while the others stay as they are."
        if own := evaluator.declaration.people:
            fewer = people.affordable(evaluator, 2 * len(evaluator.parameters) + 1)
            if fewer < own:
                evaluator = evaluator.replace(people=fewer)
                caption += (
                    f" Each run has the first {fewer:,} of the {own:,} people, so the centre "
                    "differs from the base case by simulation noise."
                )
        yield step("tornado", partial(tornado, evaluator, outcome), "One-way sensitivity", caption)


def _answered(answer: Answer, taken: set[str]) -> Iterator[Exhibit]:
    for given, result in answer.results.items():
        if not isinstance(result, Result | pd.DataFrame):
            raise ModelError(
                f'The answer\'s result "{given}" is a {type(result).__name__}. Give a DataFrame, '
                "a ck.Result or the result of an analysis."
            )
        name = stem(str(given)) or "answer"
        while name in taken:
            name = f"answer_{name}"
        taken.add(name)
        table = result if isinstance(result, pd.DataFrame) else result.shown()
        made = exhibit(name, result)
        fits = all(size <= most for size, most in zip(table.shape, _MOST_SHOWN, strict=True))
        # A grid's figure says all that its few sampled rows would.
        sampled = made.table is not None and len(table) < len(made.table)
        if made.draw is None or (fits and not sampled):
            made = dataclasses.replace(made, shown=table)
        yield made
