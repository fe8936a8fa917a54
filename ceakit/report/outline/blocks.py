"""The parts of a report. Every text in them is plain: none is markup."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from ceakit.plots.style import Axes


@dataclass(frozen=True)
class Link:
    """A cross-reference, which reads as "Table 3" or as the title of a section or heading."""

    target: str


@dataclass(frozen=True)
class Marked:
    """Text that stands out: as code, as a name beneath its label, as a fault, or as an aside."""

    text: str
    kind: Literal["code", "name", "alert", "aside"]


Span: TypeAlias = str | Link | Marked
Text: TypeAlias = str | tuple[Span, ...]


def spans(text: Text) -> tuple[Span, ...]:
    """The pieces of a text."""
    return (text,) if isinstance(text, str) else text


def links(targets: Sequence[str]) -> tuple[Span, ...]:
    """Cross-references with commas between them."""
    return tuple(span for target in targets for span in (", ", Link(target)))[1:]


@dataclass(frozen=True)
class Paragraph:
    text: Text
    kind: Literal["body", "lead", "note", "command"] = "body"


@dataclass(frozen=True)
class Heading:
    id: str
    title: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]
    #: Whether they are many and brief enough to be set in columns, or to run on.
    short: bool = False


@dataclass(frozen=True)
class Verdict:
    """The few paragraphs that a hurried reader needs."""

    paragraphs: Sequence[Paragraph]


@dataclass(frozen=True)
class Slider:
    """The place of the threshold's slider, which only the page can have."""


@dataclass(frozen=True)
class Table:
    """The first ``labels`` cells of a row name it. ``numeric`` columns are aligned right.

    ``marked`` rows are the preferred strategy's. A table of ``prose`` is read through, not scanned.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Text]]
    numeric: Sequence[bool]
    labels: int = 1
    marked: frozenset[int] = frozenset()
    prose: bool = False


@dataclass(frozen=True)
class Display:
    """A figure, a table or both, each with its number. A wide table comes in several ``tables``."""

    name: str
    title: str
    caption: str = ""
    tables: Sequence[Table] = ()
    notes: Sequence[Text] = ()
    draw: Callable[[], Axes] | None = None
    #: What the figure shows, for a reader who cannot see it.
    alt: str = ""

    @property
    def figure_id(self) -> str:
        return f"figure-{self.name}"

    @property
    def table_id(self) -> str:
        return f"table-{self.name}"


Block: TypeAlias = Paragraph | Heading | Bullets | Verdict | Slider | Display


@dataclass(frozen=True)
class Section:
    id: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, eq=False)
class Outline:
    """A whole report."""

    title: str
    sections: Sequence[Section]

    @property
    def displays(self) -> list[Display]:
        return [b for section in self.sections for b in section.blocks if isinstance(b, Display)]

    @cached_property
    def targets(self) -> dict[str, str]:
        """All that a ``Link`` can point to, and how it then reads."""
        found = {section.id: section.title for section in self.sections}
        for section in self.sections:
            found |= {b.id: b.title for b in section.blocks if isinstance(b, Heading)}
        figures = [item.figure_id for item in self.displays if item.draw]
        tables = [item.table_id for item in self.displays if item.tables]
        found |= {target: f"Figure {k}" for k, target in enumerate(figures, 1)}
        return found | {target: f"Table {k}" for k, target in enumerate(tables, 1)}

    def plain(self, text: Text) -> str:
        """A text as it reads. A name goes on a line of its own."""
        return "".join(self._reading(span) for span in spans(text))

    def _reading(self, span: Span) -> str:
        if isinstance(span, Marked):
            return "\n" * (span.kind == "name") + span.text
        return span if isinstance(span, str) else self.targets[span.target]
