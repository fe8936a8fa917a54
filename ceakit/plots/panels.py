"""Several small axes inside one, so that a figure of many panels fits on a caller's axes too."""

from __future__ import annotations

from ceakit.plots import style
from ceakit.plots.diagrams.canvas import Canvas, extent, wrapped
from ceakit.plots.style import Axes


class Panels(Canvas):
    """A canvas on which panels are placed in points, which is far quicker than a layout engine."""

    def add(self, left: float, top: float, width: float, height: float) -> Axes:
        """New axes with this top left corner and size."""
        panel = self.ax.inset_axes((left, top, width, height), transform=self.ax.transData)
        style.new_axes(panel).set_in_layout(False)
        size = (style.FONT - 2) * self.scale
        panel.tick_params(labelsize=size, length=2.5 * self.scale, pad=2 * self.scale)
        return panel


def wrapped_label(text: str, room: float, lines: int) -> str:
    """A panel's label in the smallest type, wrapped to be no wider than so many points."""
    characters = int(room / 3.5)
    while characters > 6 and extent(wrapped(text, characters, lines), style.FONT - 2)[0] > room:
        characters -= 1
    return wrapped(text, characters, lines)
