"""The HTML report: one page that needs no other file and no network."""

from __future__ import annotations

import base64
import os
import struct
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ceakit import __version__
from ceakit.analysis.psa import running
from ceakit.analysis.psa.belonging import of_model
from ceakit.analysis.psa.results import PSA
from ceakit.atomic import refuse_if_open
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.rendering import DPI, render
from ceakit.report.answer import Answer
from ceakit.report.brief import Brief
from ceakit.report.contents import Contents, gather, usual_draws
from ceakit.report.finished import Report, checked
from ceakit.report.outline.origin import Origin
from ceakit.report.outline.sections import check_line, outline
from ceakit.report.page.slider import slider

__all__ = ["check_line", "page", "report"]

#: CSS pixels for an inch of a figure, which makes its lettering as large as the page's.
_PIXELS = 108


def page(
    contents: Contents,
    images: Mapping[str, bytes],
    *,
    name: str = "",
    command: str = "",
    files: Iterable[tuple[str, str]] = (),
) -> Report:
    """Fill in the template. ``files`` are the digests of the model's files.

    ``images`` are the PNG files, by exhibit, that are drawn already. Any other is drawn here.
    """
    import jinja2

    whole = outline(contents, Origin(name, command, list(files)))
    shown = {
        item.name: _image(images.get(item.name) or render(item.draw, ["png"])["png"])
        for item in whole.displays
        if item.draw
    }
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals.update(outline=whole, images=shown, slider=slider(contents))
    return Report(environment.get_template("report.html").render(version=__version__), whole)


def _image(png: bytes) -> dict[str, Any]:
    width, height = (round(size * _PIXELS / DPI) for size in struct.unpack(">II", png[16:24]))
    return {"data": base64.b64encode(png).decode(), "width": width, "height": height}


def report(
    evaluator: Evaluator,
    brief: Brief,
    path: str | os.PathLike[str] | None,
    *,
    psa: PSA | None,
    draws: int | None,
    seed: int | None,
    answer: Answer | None,
) -> Report:
    """The report, which is also written if there is a ``path``."""
    if path is not None:
        refuse_if_open(checked(path))
    if answer is not None and not isinstance(answer, Answer):
        raise ModelError(f"answer is {answer!r:.60}. Give ck.Answer(text, {{name: result}}).")
    if psa is None:
        draws = usual_draws(evaluator) if draws is None else draws
        psa = None if draws == 0 else running.psa(evaluator, draws, 0 if seed is None else seed)
    elif not isinstance(psa, PSA):
        raise ModelError(f"psa is {psa!r:.60}. Give the result of model.psa(), or use draws=.")
    elif draws is not None or seed not in (None, 0, getattr(psa, "seed", None)):
        raise ModelError("Give either psa, or the draws and seed of a new one, but not both.")
    else:
        psa = of_model(psa, evaluator, "report")
    made = page(gather(evaluator, brief, psa, answer), {})
    if path is not None:
        made.save(path)
    return made
