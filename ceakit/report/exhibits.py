"""An exhibit is one analysis as a reader meets it: a table, a figure, and how to read them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ceakit.analysis.result import Result
from ceakit.plots.style import Axes


@dataclass(frozen=True, eq=False)
class Exhibit:
    """``name`` is the stem of its files. ``table`` is written in full; the page has ``shown``."""

    name: str
    title: str
    table: pd.DataFrame | None = None
    draw: Callable[[], Axes] | None = None
    shown: pd.DataFrame | None = None
    caption: str = ""
    notes: tuple[str, ...] = ()


#: An exhibit's name, and the work that makes it.
Step = tuple[str, Callable[[], Exhibit]]


def exhibit(
    name: str,
    result: Result | pd.DataFrame,
    title: str = "",
    caption: str = "",
    *,
    shown: pd.DataFrame | None = None,
    figure: bool = True,
) -> Exhibit:
    """The exhibit of a result, or of a plain table."""
    plain = name.replace("_", " ").capitalize()
    if isinstance(result, pd.DataFrame):
        return Exhibit(name, title or plain, result, None, shown, caption)
    drawable = type(result).plot is not Result.plot or result.draw is not None
    draw = result.plot if figure and drawable else None
    title = title or result.title or plain
    # A diagram is given the notes that it prints beneath itself.
    printed = result.draw.keywords.get("notes", ()) if isinstance(result.draw, partial) else ()
    notes = tuple(note for note in result.notes if not (draw and note in printed))
    return Exhibit(name, title, result.table, draw, shown, caption, notes)


def step(
    name: str,
    analysis: Callable[[], Result],
    title: str = "",
    caption: str = "",
    *,
    table: bool | Callable[[pd.DataFrame], pd.DataFrame] = False,
    figure: bool = True,
) -> Step:
    """An analysis to run later. ``table`` says whether the page has its table, or picks from it."""

    def make() -> Exhibit:
        result = analysis()
        shown = table(result.table) if callable(table) else result.shown() if table else None
        return exhibit(name, result, title, caption, shown=shown, figure=figure)

    return name, make


def stem(text: str) -> str:
    """Any text as part of a file name that every system accepts."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:60]
