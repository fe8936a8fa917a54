"""The examples on a page, and what they print and draw when they are run."""

from __future__ import annotations

import contextlib
import io
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure

import ceakit as ck

ROOT = Path(__file__).parents[1]
#: A block of Python, with the output and the figures that are stored straight after it.
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n*```text\n(?P<output>.*?)^```\n)?"
    r"(?P<images>(?:\n*!\[[^\]]*\]\([^)]+\)\n)*)",
    re.MULTILINE | re.DOTALL,
)
IMAGE = re.compile(r"!\[([^\]]*)\]\(([^)]+)\)")
_FILE_NAME = re.compile(r"# (\w+\.py)\n")
_DATA = re.compile(r"\]\((\.\./tests/[^)]+\.csv)\)")


@dataclass(frozen=True)
class Example:
    """One block of a page, after it has run."""

    page: Path
    match: re.Match[str]
    printed: str
    figures: list[Figure]

    @property
    def place(self) -> str:
        line = self.match.string.count("\n", 0, self.match.start()) + 1
        return f"{self.page.name}, line {line}"

    @property
    def images(self) -> list[tuple[str, Path]]:
        """The description and the file of each stored figure, in the order drawn."""
        return [(alt, self.page.parent / to) for alt, to in IMAGE.findall(self.match["images"])]

    def with_output(self) -> str:
        """The block and what it printed, as Markdown."""
        output = f"\n```text\n{self.printed}```\n" if self.printed else ""
        return f"```python\n{self.match['code']}```\n{output}"


def pages() -> list[Path]:
    """The README, then the pages of docs/."""
    return [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run(page: Path) -> list[Example]:
    """Run a page's blocks in order, in a folder that has only what the reader is told to save."""
    text, examples = page.read_text("utf-8"), []
    space: dict[str, Any] = {"__name__": "example"}
    with _readers_folder(page), pd.option_context("display.width", 110, "display.max_columns", 20):
        for match in EXAMPLE.finditer(text):
            # With these blank lines, a traceback gives the line of the page.
            padding = "\n" * text.count("\n", 0, match.start("code"))
            pyplot.close("all")
            with _transcript() as printed:
                exec(compile(padding + match["code"], str(page), "exec"), space)
            lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
            figures = [pyplot.figure(number) for number in pyplot.get_fignums()]
            examples.append(Example(page, match, lines, figures))
    pyplot.close("all")
    return examples


@contextlib.contextmanager
def _readers_folder(page: Path) -> Iterator[None]:
    """Work in a new folder, with the data that the page links to and the blocks named as files."""
    blocks = (m["code"] for other in pages() for m in EXAMPLE.finditer(other.read_text("utf-8")))
    files = {named[1]: code for code in blocks if (named := _FILE_NAME.match(code))}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for data in _DATA.findall(page.read_text("utf-8")):
            shutil.copy(page.parent / data, folder)
        for name, code in files.items():
            Path(name).write_text(code, "utf-8")
        sys.path.insert(0, folder)
        try:
            yield
        finally:
            sys.path.remove(folder)
            for name in files:
                sys.modules.pop(name.removesuffix(".py"), None)


@contextlib.contextmanager
def _transcript() -> Iterator[io.StringIO]:
    """What is printed, with ceakit's warnings among it, since the reader will see those too."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, ck.ModelWarning):
                print(f"ModelWarning: {message}")
            else:
                usual(message, category, *place, **more)

        warnings.showwarning = show
        warnings.simplefilter("default", ck.ModelWarning)
        yield printed
