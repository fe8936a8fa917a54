"""Native charts: what they show, and how XlsxWriter is asked for them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ceakit.plots.style import GREY, INK, NEUTRAL
from ceakit.report.workbook.formulas.cells import Area, Drawing

# In pixels, but for the rows.
_WIDTH, _WIDE, _ROW_HEIGHT, _ROWS = 620, 980, 20, 22
#: The most series that can be told apart.
MOST_SERIES = 8
_DASHES = ("solid", "dash", "dash_dot", "square_dot")
_MARKERS = ("circle", "square", "triangle", "diamond")
_GRID = {"visible": True, "line": {"color": "#E4E4E4", "width": 0.5}}
_TEXT = {"size": 9, "color": INK}
_HEADING = {"size": 10, "bold": False, "color": INK}


class Series(NamedTuple):
    name: str
    x: Area
    y: Area
    look: dict[str, Any]


class Axis(NamedTuple):
    title: str = ""
    number_format: str = "General"
    low: float | None = None
    high: float | None = None
    step: float | None = None


def axis_for(title: str, values: Any) -> Axis:
    """An axis with enough decimals to tell its ticks apart."""
    size = float(np.nanmax(np.abs(values), initial=0)) or 1.0
    decimals = max(1 - math.floor(math.log10(size)), 0)
    return Axis(title, "#,##0" + f".{'0' * min(decimals, 12)}" * bool(decimals))


def line(colour: str = GREY, pattern: int = 0) -> dict[str, Any]:
    """The look of a curve. Patterns tell series apart where colours cannot."""
    look = {"color": colour, "width": 1.75, "dash_type": _DASHES[pattern % len(_DASHES)]}
    return {"line": look, "marker": {"type": "none"}}


def dots(size: int, colour: str = GREY, pattern: int = 0) -> dict[str, Any]:
    """The look of points."""
    paint = {"fill": {"color": colour}, "border": {"none": True}}
    marker = {"type": _MARKERS[pattern % len(_MARKERS)], "size": size} | paint
    return {"line": {"none": True}, "marker": marker}


def bars(colour: str = NEUTRAL) -> dict[str, Any]:
    """The look of bars. Those of several series lie over each other."""
    return {"fill": {"color": colour}, "gap": 45, "overlap": 100}


class Chart(Drawing):
    """A chart of points and lines, or with ``origin`` of bars that run sideways from that value."""

    def __init__(
        self,
        title: str,
        series: Sequence[Series],
        x: Axis,
        y: Axis | None = None,
        origin: float | None = None,
    ) -> None:
        self._title, self._series, self._origin = title, series, origin
        self._x, self._y = x, y or Axis()
        self.width, self.rows = _WIDTH, _ROWS
        if origin is not None:
            self.width = _WIDE
            self.rows = self.rows_of(series[0].x.bottom - series[0].x.top + 1)

    @staticmethod
    def rows_of(bars: int) -> int:
        """The rows of a sheet that a chart of so many bars takes, with a gap below."""
        return 9 + math.ceil(1.25 * bars)

    def draw(self, workbook: Any, page: Any, place: tuple[int, int], safe: Callable) -> None:
        def text(words: str) -> str:
            # XlsxWriter reads "a!B1" as a reference, unless a word joiner parts the two.
            return safe(" ".join(words.split()))[:250].replace("!", "!\u2060")

        sideways = self._origin is not None
        chart = workbook.add_chart(
            {"type": "bar"} if sideways else {"type": "scatter", "subtype": "straight_with_markers"}
        )
        for name, x, y, look in self._series:
            data = {"name": text(name), "categories": _reference(x), "values": _reference(y)}
            chart.add_series(data | look)
        across, up = (
            {"name": text(axis.title) or None, "name_font": _HEADING, "num_font": _TEXT}
            | {"num_format": axis.number_format, "min": axis.low, "max": axis.high}
            | {"major_unit": axis.step}
            | {"label_position": "low", "line": {"color": GREY}, "major_gridlines": _GRID}
            for axis in (self._x, self._y)
        )
        if sideways:
            across |= {"crossing": self._origin, "label_position": "next_to"}
            # The first bar is on top, and the axis of values lies below the last.
            up["crossing"] = "max"
            up |= {"reverse": True, "major_gridlines": {"visible": False}, "interval_unit": 1}
            up["major_tick_mark"] = across["major_tick_mark"] = "none"
        chart.set_x_axis(across)
        chart.set_y_axis(up)
        title = text(self._title)
        chart.set_title({"name": title, "name_font": _HEADING | {"size": 11, "bold": True}})
        alone = sideways and len(self._series) == 1
        chart.set_legend({"none": True} if alone else {"position": "bottom", "font": _TEXT})
        chart.set_size({"width": self.width, "height": (self.rows - 1) * _ROW_HEIGHT})
        options = {"x_offset": place[1] + 4, "y_offset": 4, "description": title}
        page.insert_chart(place[0], 0, chart, options | {"object_position": 2})


def _reference(area: Area) -> list[Any]:
    return [area.sheet.name, *area[1:]]
