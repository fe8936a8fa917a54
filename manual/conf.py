"""Sphinx's settings. The site opens from a folder, and loads nothing from anywhere else."""

import re
from typing import Any

from sphinx.application import Sphinx

import ceakit

project = "ceakit"
release = ceakit.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]

# The same anchors as GitHub's, and straight quotation marks, so that an option can be copied.
myst_heading_anchors = 4
smartquotes_action = "D"

default_role = "literal"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
# Otherwise the words before a colon would be taken for the result's type.
napoleon_custom_sections = ["Returns"]

html_theme = "furo"
html_title = f"ceakit {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
# An excerpt has to be fetched, which a browser refuses to a page that was opened from a folder.
html_show_search_summary = False
copybutton_selector = "div:not(.highlight-text) > div.highlight > pre"
copybutton_exclude = ".gp, .go"


def setup(app: Sphinx) -> None:
    """Edit each docstring before and after Napoleon, whose own priority is 500."""
    app.connect("autodoc-process-docstring", _hide_colons, priority=400)
    app.connect("autodoc-process-docstring", _mend, priority=600)


def _hide_colons(_: Sphinx, kind: str, name: str, thing: Any, flags: Any, lines: list[str]) -> None:
    # Napoleon would take the words before a colon in a property's first line for its type.
    if kind in ("property", "attribute") and lines:
        lines[0] = lines[0].replace(":", "\0")


def _mend(_: Sphinx, kind: str, name: str, thing: Any, flags: Any, lines: list[str]) -> None:
    # Napoleon leaves the stars of "**options" unescaped where it shares an entry with other names.
    for index, line in enumerate(lines):
        escaped = re.sub(r"^:param (\*+)", lambda stars: ":param " + r"\*" * len(stars[1]), line)
        lines[index] = escaped.replace("\0", ":")
