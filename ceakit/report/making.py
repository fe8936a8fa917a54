"""The work of ``Model.report``: the draws, the analyses, the figures and the file."""

from __future__ import annotations

import os

from ceakit.analysis.psa import running
from ceakit.analysis.psa.belonging import of_model
from ceakit.analysis.psa.results import PSA
from ceakit.atomic import refuse_if_open
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.report.answer import Answer
from ceakit.report.brief import Brief
from ceakit.report.contents import gather, usual_draws, usual_people
from ceakit.report.finished import Report, checked
from ceakit.report.page.html import page


def report(
    evaluator: Evaluator,
    brief: Brief,
    path: str | os.PathLike[str] | None,
    *,
    psa: PSA | None,
    draws: int | None,
    seed: int | None,
    answer: Answer | None,
    greyscale: bool,
) -> Report:
    """The report, which is also written if there is a ``path``."""
    if path is not None:
        refuse_if_open(checked(path))
    if answer is not None and not isinstance(answer, Answer):
        raise ModelError(f"answer is {answer!r:.60}. Give ck.Answer(text, {{name: result}}).")
    if psa is None:
        each = usual_people(evaluator)
        draws = usual_draws(evaluator, each) if draws is None else draws
        if draws != 0:
            psa = running.psa(evaluator, draws, 0 if seed is None else seed, people=each)
    elif not isinstance(psa, PSA):
        raise ModelError(f"psa is {psa!r:.60}. Give the result of model.psa(), or use draws=.")
    elif draws is not None or seed not in (None, 0, getattr(psa, "seed", None)):
        raise ModelError("Give either psa, or the draws and seed of a new one, but not both.")
    else:
        psa = of_model(psa, evaluator, "report")
    contents = gather(evaluator, brief, psa, answer, distributions=True)
    made = page(contents.greyed() if greyscale else contents, {})
    if path is not None:
        made.save(path)
    return made
