"""A finished report, which can be saved as a page or as a Word document."""

from __future__ import annotations

import html
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ceakit.atomic import atomic_path
from ceakit.errors import ModelError
from ceakit.report.outline.blocks import Outline

PAGE, WORD = (".html", ".htm"), ".docx"


@dataclass(frozen=True)
class Report:
    """A model's report. It shows itself in a notebook; ``html`` is the whole page."""

    html: str = field(repr=False)
    _outline: Outline | None = field(default=None, repr=False, compare=False)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, whole or not at all.

        Args:
            path: The file to write. One that ends in .html gets the page, and one that ends in
                .docx a Word document.

        Returns:
            Its path.
        """
        if checked(path).suffix.lower() in PAGE:
            data = self.html.encode("utf-8", "replace")
        elif self._outline is None:
            raise ModelError(
                "This copy of a report has only its page. For Word, call model.report() again."
            )
        else:
            from ceakit.report.word.document import word

            data = word(self._outline)
        with atomic_path(path) as temporary:
            temporary.write_bytes(data)
        return Path(path)

    def __reduce__(self) -> tuple[Any, ...]:
        # The outline holds every draw, and perhaps functions of the user's that cannot be pickled.
        return Report, (self.html,)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and script apart from the notebook's.
        return (
            '<div><iframe title="Report" sandbox="allow-scripts" '
            'style="width: 100%; height: 80vh; border: 1px solid #c8c8c8" '
            f'srcdoc="{html.escape(self.html)}"></iframe></div>'
        )


def checked(path: Any) -> Path:
    """The path, if a report can be written in the format that it names."""
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
    if suffix not in (*PAGE, WORD):
        raise ModelError(
            f"The report cannot be written to {path!r:.80}. Give a file name that ends in .html, "
            "or in .docx for Word. For a PDF, print either."
        )
    return Path(path)
