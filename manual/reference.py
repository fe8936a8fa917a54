"""The site's reference: a page of docstrings for each part of the library."""

from __future__ import annotations

import inspect
import re
from pathlib import Path
from typing import Any

from sphinx.pycode import ModuleAnalyzer

import ceakit as ck

from . import public

#: Each page's title, and how the modules of its names begin. A name goes to the first that fits.
_PAGES = {
    "Model": ("ceakit.model", "ceakit.studies"),
    "Trees and states": ("ceakit.declare.nodes",),
    "Individuals": ("ceakit.declare.people", "ceakit.analysis.people"),
    "Expressions": ("ceakit.declare.expressions",),
    "Parameters": ("ceakit.declare.parameters",),
    "Tables and rates": ("ceakit.declare.tables",),
    "Survival curves": ("ceakit.declare.survival", "ceakit.analysis.survival"),
    "Costing": ("ceakit.declare.costing",),
    "Files": ("ceakit.files",),
    "Base case": ("ceakit.analysis.base_case",),
    "Sensitivity": ("ceakit.analysis.sensitivity",),
    "PSA": ("ceakit.analysis.psa",),
    "Value of information": ("ceakit.analysis.information",),
    "Calibration": ("ceakit.analysis.calibration",),
    "Other results and errors": ("ceakit",),
}


def pages() -> dict[str, str]:
    """Each page's reStructuredText, by the name of its file."""
    texts = {title: f"{title}\n{'=' * len(title)}\n" for title in _PAGES}
    stub = Path(ck.__file__).with_suffix(".pyi").read_text("utf-8")
    homes = {name: f"ceakit{at}" for at, name in re.findall(r"from (\S+) import (\w+)", stub)}
    named = sorted(public.names().items(), key=lambda item: item[0].lower())
    entries = [(f"ceakit.{name}", homes[name], thing) for name, thing in named]
    entries += [(public.path(kind), kind.__module__, kind) for kind in public.returned()]
    for path, module, thing in entries:
        title = next(name for name, starts in _PAGES.items() if module.startswith(starts))
        texts[title] += _entry(path, module, thing)
    return {f"{title.lower().replace(' ', '-')}.rst": text for title, text in texts.items()}


def _entry(path: str, module: str, thing: Any) -> str:
    if inspect.isfunction(thing):
        return f"\n.. autofunction:: {path}\n"
    if not inspect.isclass(thing):
        # A value, such as a clock, is described by the "#:" comment above it.
        name = path.removeprefix("ceakit.")
        text = " ".join(ModuleAnalyzer.for_module(module).find_attr_docs()["", name])
        return f"\n.. py:data:: {name}\n   :module: ceakit\n\n   {text}\n"
    if issubclass(thing, Exception):
        return f"\n.. autoexception:: {path}\n"
    members = public.members(thing)
    lines = [f"\n.. autoclass:: {path}{'()' * (not public.is_called(thing))}"]
    if members:
        lines.append(f"   :members: {', '.join(members)}")
    if "__call__" in members:
        lines.append("   :special-members: __call__")
    parent = public.parent(thing)
    if parent and (public.members(parent) or issubclass(parent, ck.Result)):
        lines.append(f"\n   It also has the members of :class:`~{public.path(parent)}`.")
    return "\n".join([*lines, ""])


def linked(prose: str) -> str:
    """Markdown in which code such as `ck.State` or `model.run()` links to its docstring."""
    targets = {f"ck.{name}": f"ceakit.{name}" for name in public.names()}
    for short, kind in [("model", ck.Model), ("psa", ck.PSA), ("ck.PSA", ck.PSA)]:
        targets |= {
            f"{short}.{name}": f"{public.path(kind)}.{name}" for name in public.members(kind)
        }

    def link(code: re.Match[str]) -> str:
        target = targets.get(code["name"] or "")
        return f"[{code[0]}](#{target})" if target else code[0]

    # Headings and links come first among the choices, so that code within them is passed over.
    return re.sub(r"(?m)^#.*|\[[^\]`]*`[^`]*`[^\]]*\]\(|`(?P<name>[\w.]*)[^`]*`", link, prose)
