"""The shape that every analysis result has: a table, a figure and notes."""

from __future__ import annotations

import base64
import html
from collections.abc import Callable, Iterable
from typing import TypeVar

import pandas as pd

from ceakit.errors import ModelError
from ceakit.plots.style import Axes
from ceakit.wording import number

_MOST_ROWS = 100
_R = TypeVar("_R")


def _cell(value: float) -> str:
    return number(value, 6)


class Result:
    """The result of an analysis. It prints as a table and shows itself in a notebook.

    Every analysis returns one. Call it yourself to add a result of your own to a `ck.Answer`.

    Args:
        table: The numbers, at full precision.
        title: What is printed above the table.
        notes: Sentences that a reader must know to read the numbers rightly.
        draw: A function that is called as `draw(ax=...)`, draws the figure and returns its axes.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        title: str = "",
        notes: Iterable[str] = (),
        draw: Callable[..., Axes] | None = None,
    ) -> None:
        # `draw` is called as draw(ax=ax). A functools.partial keeps the result picklable.
        self._table = table
        self.title = title
        self._notes = tuple(notes)
        self.draw = draw

    @property
    def table(self) -> pd.DataFrame:
        """The numbers, as a DataFrame of your own to change."""
        return self._table.copy()

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was left out, masked or assumed."""
        return self._notes

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the result's figure.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes, which you can change as any others. `.figure.savefig(path)` saves the figure.
        """
        if self.draw is None:
            raise ModelError(f"{self.title or 'This result'} has no figure. Use its .table.")
        return self.draw(ax=ax)

    def shown(self) -> pd.DataFrame:
        """The table that is displayed, where the whole one would be hard to read."""
        return self._table

    def _readable(self) -> pd.DataFrame:
        """That table with its index written like its cells: a threshold of 20,000, not 20000.0."""
        table = self.shown()
        return table.rename(index=lambda at: _cell(at) if isinstance(at, float) else at)

    def _content(self) -> str:
        """What a notebook shows between the title and the notes."""
        table = self._readable()
        return table.to_html(float_format=_cell, na_rep="", max_rows=_MOST_ROWS, border=0)

    def __repr__(self) -> str:
        table = self._readable().to_string(float_format=_cell, na_rep="", max_rows=_MOST_ROWS)
        lines = [
            self.title,
            table if len(self._table) else "",
            *(f"Note: {note}" for note in self.notes),
        ]
        return "\n".join(line for line in lines if line)

    def _repr_html_(self) -> str:
        title = f"<p><strong>{html.escape(self.title)}</strong></p>" if self.title else ""
        notes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in self.notes)
        # These classes stop Jupyter from reading the text between two dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}{self._content()}{notes}</div>'


def stated(result: _R, statements: Iterable[str]) -> _R:
    """What an analysis gave, with these notes added if it is a ``Result`` that lacks them."""
    if isinstance(result, Result):
        result._notes += tuple(text for text in statements if text not in result._notes)
    return result


class Picture(Result):
    """A result that a notebook shows as its figure, as suits a diagram."""

    def _content(self) -> str:
        from ceakit.plots.rendering import DPI, render

        png = render(self.plot, ["png"])["png"]
        width = int.from_bytes(png[16:20], "big") * 100 // DPI
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        return f'<img src="{source}" width="{width}" alt="{html.escape(self.title)}">'
