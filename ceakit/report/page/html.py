"""The HTML report: one page that needs no other file and no network."""

from __future__ import annotations

import base64
import struct
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ceakit import __version__
from ceakit.plots.rendering import DPI, render
from ceakit.report.contents import Contents
from ceakit.report.finished import Report
from ceakit.report.outline.origin import Origin
from ceakit.report.outline.sections import check_line, outline
from ceakit.report.page.slider import slider, why_none

__all__ = ["check_line", "page"]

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
    environment.globals.update(no_slider=why_none(contents))
    return Report(environment.get_template("report.html").render(version=__version__), whole)


def _image(png: bytes) -> dict[str, Any]:
    width, height = (round(size * _PIXELS / DPI) for size in struct.unpack(">II", png[16:24]))
    return {"data": base64.b64encode(png).decode(), "width": width, "height": height}
