"""Sphinx's settings. The site opens from a folder, and loads nothing from anywhere else."""

from collections.abc import Callable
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
    """Hide the colons in a property's first line, or Napoleon takes what precedes for a type."""

    def swap(old: str, new: str) -> Callable[..., None]:
        def edit(
            _: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]
        ) -> None:
            if kind in ("property", "attribute") and lines:
                lines[0] = lines[0].replace(old, new)

        return edit

    app.connect("autodoc-process-docstring", swap(":", "\0"), priority=400)
    app.connect("autodoc-process-docstring", swap("\0", ":"), priority=600)
