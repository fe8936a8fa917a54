"""``ceakit run``: the decision, every standard table and figure, and the report."""

from __future__ import annotations

import contextlib
import tempfile
from argparse import Namespace
from pathlib import Path

from ceakit.analysis.decision import Decision
from ceakit.analysis.psa.results import PSA
from ceakit.atomic import atomic_path
from ceakit.cli import folder
from ceakit.cli.commands.repeating import command
from ceakit.cli.console import say, tracked, working
from ceakit.cli.draws import base_case, simulate
from ceakit.cli.loading import load
from ceakit.cli.output import Output, identity
from ceakit.engine.evaluator import evaluator_of
from ceakit.errors import ModelError
from ceakit.files.parameters.writing import write_parameters
from ceakit.model import Model, brief_of
from ceakit.report import probabilistic
from ceakit.report.contents import gather
from ceakit.report.page.html import check_line, page

REPORT, SAVED, WORKBOOK = "report.html", "psa.zip", "model.xlsx"
DOCUMENT = "report.docx"


def run(given: Namespace) -> int:
    """The exit status is 1 if a check failed, since the totals then cannot be trusted."""
    with working("Building the model"):
        loaded = load(given)
        expected = ["base_case.csv", REPORT, *[WORKBOOK] * given.workbook, *[DOCUMENT] * given.word]
        output = Output(given, loaded.name, expected + [SAVED] * (given.draws != 0))
        model, files = loaded.model, [(str(path), folder.digest(path)) for path in loaded.files]
    base = base_case(model, given)
    summary = base.summary()
    notes = [note for note in base.notes if note not in summary]
    say(*[model.title, ""] * bool(model.title), summary, *notes)
    if given.workbook and given.draws != 0:
        _rehearse(model)

    psa = simulate(model, given)
    if psa is not None:
        preferred = base.preferred() if Decision.of(evaluator_of(model)).can_choose else None
        say(*probabilistic.verdict(psa, preferred), *(n for n in psa.notes if n not in summary))
    elif given.draws != 0:
        say("No parameter has a distribution, so there is no PSA.")
    workbook = _workbook(model, psa) if given.workbook else None
    with working("Answering the study's question"):
        answer = loaded.answer()
    if answer is not None and answer.text:
        say("", answer.text)

    with working("Analyses", 1) as bar:
        contents = gather(
            evaluator_of(model),
            brief_of(model),
            psa,
            answer,
            lambda steps: tracked(bar, steps, lambda s: s[1]),
            lambda item: given.figures.add(item.name, item.draw),
        )
    exhibits = contents.exhibits
    figures = given.figures.files()
    images = {name: formats["png"] for name, formats in figures.items()}
    report = page(contents, images, name=loaded.name, command=command(given, psa), files=files)
    say("", check_line(contents), *contents.omitted)

    made_from = identity(model.fingerprint, evaluator_of(model).objective)
    with output.writing(exhibits, figures, made_from) as place:
        report.save(place / REPORT)
        if given.word:
            with working(DOCUMENT):
                report.save(place / DOCUMENT)
        if len(model.parameters):
            # In the form that --params reads. Where there is none, the report's table stays.
            with contextlib.suppress(ModelError):
                write_parameters(model.parameters, place / "inputs_used.csv")
        if psa is not None:
            psa.save(place / SAVED)
        if workbook is not None:
            with atomic_path(place / WORKBOOK) as temporary:
                temporary.write_bytes(workbook)
    also = "".join([f", {SAVED}"] * (psa is not None) + [f", {WORKBOOK}"] * given.workbook)
    also += f", {DOCUMENT}" * given.word
    say(f"Wrote {len(exhibits)} tables, {len(figures)} figures{also} and {output.path / REPORT}")
    return int(bool(contents.checks.failed))


def _rehearse(model: Model) -> None:
    """So that a model that Excel cannot hold is refused before the long work."""
    from ceakit.report.workbook import rehearse

    with working("Trying the model as formulas"):
        rehearse(evaluator_of(model))


def _workbook(model: Model, psa: PSA | None) -> bytes:
    with working("Workbook"), tempfile.TemporaryDirectory() as scratch:
        model.workbook(Path(scratch, WORKBOOK), psa=psa)
        return Path(scratch, WORKBOOK).read_bytes()
