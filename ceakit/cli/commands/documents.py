"""``ceakit report`` and ``ceakit workbook``: one document to hand over, and nothing beside it."""

from __future__ import annotations

import contextlib
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from ceakit.analysis.decision import Decision
from ceakit.analysis.psa.belonging import of_model
from ceakit.analysis.psa.results import PSA
from ceakit.cli import folder
from ceakit.cli.commands.destination import Destination, named_file
from ceakit.cli.commands.repeating import command
from ceakit.cli.console import say, tracked, working
from ceakit.cli.draws import base_case, refuse, simulate
from ceakit.cli.loading import Loaded, load
from ceakit.cli.output import identity
from ceakit.engine.evaluator import evaluator_of
from ceakit.errors import ModelError
from ceakit.model import Model, brief_of
from ceakit.report import probabilistic
from ceakit.report.contents import gather, usual_draws
from ceakit.report.finished import PAGE, WORD, Report
from ceakit.report.outline.origin import Origin
from ceakit.report.outline.sections import check_line, outline
from ceakit.report.page.html import page

#: A workbook is slow to write and to open with the usual number.
_STORED_DRAWS = 1_000
_OF_A_NEW_PSA: tuple[str, ...] = ("draws", "seed", "sampling", "threads", "cluster", "checkpoint")
_OF_A_NEW_PSA += ("by_category", "decisions", "draw_people")


def report(given: Namespace) -> int:
    """The exit status is 1 if a check failed, since the totals then cannot be trusted."""
    file = named_file(given, (*PAGE, WORD))
    suffixes = _formats(given, file)
    loaded = _loaded(given)
    model, evaluator = loaded.model, evaluator_of(loaded.model)
    destination = Destination(given, loaded.name, file, [f"report{end}" for end in suffixes])
    saved = _saved(model, given)
    base = base_case(model, given)
    say(*[model.title, ""] * bool(model.title), base.summary())
    psa = _drawn(model, given) if saved is None else saved
    if psa is not None:
        preferred = base.preferred() if Decision.of(evaluator).can_choose else None
        say(*probabilistic.verdict(psa, preferred))
    with working("Answering the study's question"):
        answer = loaded.answer()
    with working("Analyses", 1) as bar:
        contents = gather(
            evaluator,
            brief_of(model),
            psa,
            answer,
            lambda steps: tracked(bar, steps, lambda s: s[1]),
            distributions=True,
        )
    contents = contents.greyed() if given.greyscale else contents
    say("", check_line(contents), *contents.omitted)

    read = [*loaded.files, *([] if saved is None else [Path(given.psa).expanduser()])]
    origin = Origin(loaded.name, command(given, psa), [(str(p), folder.digest(p)) for p in read])
    with working("Figures"):
        if suffixes == [WORD]:
            made = Report("", outline(contents, origin))
        else:
            made = page(contents, {}, **origin._asdict())
    with destination.writing(identity(model.fingerprint, evaluator.objective)) as paths:
        for path in paths:
            with working(path.name):
                made.save(path)
    return int(bool(contents.checks.failed))


def workbook(given: Namespace) -> None:
    """The live model, with a tornado and a PSA unless they are declined."""
    from ceakit.report.workbook import rehearse
    from ceakit.report.workbook.as_cohort import cohort_of

    file = named_file(given, [".xlsx"])
    refuse(given, ["by_category"], "A workbook stores only each draw's totals")
    loaded = _loaded(given)
    model, evaluator = loaded.model, evaluator_of(loaded.model)
    cohort_of(evaluator)  # What only individuals can express is refused before anything is run.
    if file is not None and file.exists() and any(map(file.samefile, loaded.files)):
        raise ModelError(
            f'"{file}" holds the inputs, and your edits to its other sheets would be lost. Give '
            "the new workbook another name."
        )
    destination = Destination(given, loaded.name, file, ["model.xlsx"])
    psa = _saved(model, given)
    with _in_flags():
        if psa is None:
            if given.draws != 0 and (usual := usual_draws(evaluator)):
                with working("Trying the model as formulas"):
                    rehearse(evaluator)  # So that a refusal does not wait for the PSA.
                given.draws = given.draws or min(usual, _STORED_DRAWS)
            psa = _drawn(model, given)
        with (
            destination.writing(identity(model.fingerprint, evaluator.objective)) as (path,),
            working("Workbook"),
        ):
            model.workbook(path, psa=psa, tornado=not given.no_tornado)


@contextlib.contextmanager
def _in_flags() -> Iterator[None]:
    """Let a workbook that is too large give its cure as a flag."""
    try:
        yield
    except ModelError as error:
        error.args = (str(error).replace("model.replace(strategies=...)", "--strategies"),)
        raise


def _formats(given: Namespace, file: Path | None) -> list[str]:
    asked = [WORD if name == "docx" else PAGE[0] for name in given.documents or []]
    if file is None:
        return list(dict.fromkeys((asked or [PAGE[0]]) + [WORD] * given.word))
    own = WORD if file.suffix.lower() == WORD else PAGE[0]
    for other in {*asked, *[WORD] * given.word} - {own}:
        raise ModelError(
            f'"{file}" is one file, and not a {other} file. End its name in {other}, or give a '
            "folder with --out to get both formats."
        )
    return [own]


def _loaded(given: Namespace) -> Loaded:
    if given.source.lower().endswith(".zip"):
        raise ModelError(
            f"A {given.command} needs the model as well as its draws. Name the model first, and "
            f'add --psa "{given.source}".'
        )
    with working("Building the model"):
        return load(given)


def _saved(model: Model, given: Namespace) -> PSA | None:
    """The draws of --psa, if they are this model's."""
    if given.psa is None:
        return None
    refuse(given, _OF_A_NEW_PSA, "The draws of --psa are already made")
    psa = PSA.load(given.psa)
    if given.strategies and set(model.strategies) < set(psa.strategies):
        psa = psa.select(model.strategies, comparator=evaluator_of(model).objective.comparator)
    try:
        return of_model(psa, evaluator_of(model), given.command)
    except ModelError as error:
        raise ModelError(
            f"{given.psa}: {str(error).partition(' Run model.psa()')[0]} Give the --option, "
            "--params and other flags that made it, or leave out --psa for new draws."
        ) from None


def _drawn(model: Model, given: Namespace) -> PSA | None:
    psa = simulate(model, given)
    if psa is None and given.draws != 0:
        say("No parameter has a distribution, so there is no PSA.")
    return psa
