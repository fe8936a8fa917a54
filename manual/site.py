"""Builds the site: the repository's pages, with every example's results and the reference added."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from . import reference
from .examples import EXAMPLE, ROOT, Example, pages, run

#: Code is matched too, so that what looks like a link inside it is passed over.
_LINK = re.compile(r"`[^`]*`|\]\((?!https?:|#)([^)#]+)")
_FENCED = re.compile(r"(^```.*?^```$)", re.MULTILINE | re.DOTALL)
_DPI = 160


def build(folder: Path) -> int:
    """Write the site into the folder. Returns Sphinx's exit status, which any warning makes 1."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        _Sources(source).gather()
        flags = ["-b", "html", "-q", "-W", "-c", str(Path(__file__).parent), "-d", scratch]
        return build_main([*flags, str(source), str(folder)])


class _Sources:
    """Sphinx's input, laid out as the repository is so that the pages' own links hold."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manual = pages()
        self.seen = set(self.manual)

    def gather(self) -> None:
        readme, docstrings = self.manual[0], reference.pages()
        for name, text in docstrings.items():
            self._write(Path("reference", name), text)
        for page in self.manual:
            text = self._with_results(page)
            text += _contents(text, list(docstrings)) if page == readme else ""
            self._add_page(page, text)

    def _with_results(self, page: Path) -> str:
        examples = iter(enumerate(run(page)))
        return EXAMPLE.sub(lambda _: self._results(*next(examples)), page.read_text("utf-8"))

    def _results(self, number: int, example: Example) -> str:
        """A block with all that it printed and drew just now, whatever its page has stored."""
        parts, described = [example.with_output()], [alt for alt, _ in example.images]
        for index, figure in enumerate(example.figures):
            file = self.folder / "drawn" / f"{example.page.stem}-{number}-{index}.png"
            file.parent.mkdir(exist_ok=True)
            figure.savefig(file, dpi=_DPI)
            alt = described[index] if index < len(described) else "A figure from the example above"
            width = round(100 * figure.get_figwidth())
            parts.append(
                f"```{{image}} /drawn/{file.name}\n:alt: {alt!r}\n:width: {width}px\n```\n"
            )
        return "\n".join(parts)

    def _add_page(self, path: Path, text: str) -> None:
        def relink(link: re.Match[str]) -> str:
            if link[1] is None:
                return link[0]
            target = (path.parent / link[1]).resolve()
            self._add_linked(target)
            return f"]({Path(os.path.relpath(_place(target), _place(path).parent)).as_posix()}"

        parts = _FENCED.split(text)
        parts[::2] = [reference.linked(_LINK.sub(relink, prose)) for prose in parts[::2]]
        outside = "---\norphan: true\n---\n" * (path not in self.manual)
        self._write(_place(path), outside + "".join(parts))

    def _add_linked(self, path: Path) -> None:
        """What a page links to goes in too: a study's report, its model's code, its tables."""
        if path in self.seen:
            return
        self.seen.add(path)
        name = path.relative_to(ROOT).as_posix()
        if path.suffix == ".md":
            self._add_page(path, path.read_text("utf-8"))
        elif path.is_dir():
            files = sorted(file.name for file in path.glob("[!_.]*"))
            listed = "".join(f"- [`{file}`]({path.name}/{file})\n" for file in files)
            self._add_page(path, f"# `{name}`\n\n{listed}")
        elif path.suffix == ".py":
            code = f"````python\n{path.read_text('utf-8')}````\n"
            self._write(
                _place(path), f"---\norphan: true\nnosearch: true\n---\n# `{name}`\n\n{code}"
            )
        else:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, self.folder / name)

    def _write(self, place: Path, text: str) -> None:
        (self.folder / place).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / place).write_text(text, "utf-8")


def _place(path: Path) -> Path:
    """Where a file of the repository is among the sources. Code and folders become pages."""
    own = path.relative_to(ROOT)
    if own == Path("README.md"):
        return Path("index.md")
    return Path(f"{own}.md") if path.is_dir() or path.suffix == ".py" else own


def _contents(readme: str, docstrings: list[str]) -> str:
    """The sidebar, from the README's table of pages."""
    rows = re.findall(
        r"^\| ([^|]+) \| (.*\(docs/.*) \|$", readme.split("## Manual")[1], re.MULTILINE
    )
    sections = {
        caption: [
            f"{title} <{to}>" for title, to in re.findall(r"\[([^\]]+)\]\((docs/[^)#]+)\)", row)
        ]
        for caption, row in rows
    }
    sections["Reference"] = [f"reference/{name}" for name in docstrings]
    return "".join(
        "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```\n"])
        for caption, entries in sections.items()
    )
