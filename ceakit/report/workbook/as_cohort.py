"""A model of individuals as the cohort that a workbook's formulas can follow, if it has one."""

from __future__ import annotations

from contextlib import suppress

from ceakit.analysis.psa import running
from ceakit.analysis.psa.belonging import has_foresight, of_model
from ceakit.analysis.psa.results import PSA
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.wording import counted

_MOST_NAMED = 6


def cohort_of(evaluator: Evaluator) -> Evaluator:
    """The model without its people. What only individuals can express is refused by name."""
    declaration = evaluator.declaration
    if needs := declaration.only_individuals:
        more = f"; and {len(needs) - _MOST_NAMED:,} more" * (len(needs) > _MOST_NAMED)
        raise ModelError(
            "A workbook's formulas follow a cohort, and this model has what only individuals can "
            f"express: {'; '.join(needs[:_MOST_NAMED])}{more}. Write its report instead."
        )
    return evaluator.replace(people=None) if declaration.people else evaluator


def exact_psa(psa: PSA, evaluator: Evaluator, cohort: Evaluator) -> PSA:
    """A PSA of the cohort. A simulated one lends only its draws: no formula has its noise."""
    if cohort is not evaluator:
        with suppress(ModelError):
            return of_model(psa, cohort, "workbook")
    psa = of_model(psa, evaluator, "workbook")
    if cohort is evaluator:
        return psa
    decisions = "each draw" if has_foresight(psa, evaluator) else "base case"
    sampling = psa.sampling or "random"
    exact = running.psa(cohort, len(psa), psa.seed, sampling=sampling, decisions=decisions)
    return of_model(exact, cohort, "workbook")


def remark(evaluator: Evaluator, psa: PSA | None) -> str:
    """What the reader must know of a model that simulates individuals; nothing for a cohort."""
    if not (people := evaluator.declaration.people):
        return ""
    draws = "" if psa is None else f" So are those of its {counted(len(psa), 'draw')}."
    return (
        f"The model simulates {people:,} people, but the workbook follows a cohort. Its results "
        f"are exact, and differ from the simulation's by their noise.{draws}"
    )
