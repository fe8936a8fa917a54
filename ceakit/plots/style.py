"""The look that all figures share. It is set on each axes, never on Matplotlib's global style.

Matplotlib is imported on first use, so importing this module costs nothing.
"""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ceakit.errors import ModelError
from ceakit.plots.colours import PALETTE as PALETTE
from ceakit.plots.colours import colour as colour
from ceakit.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
else:
    Axes = Any  # So that every module can name the type without importing Matplotlib.

INK = "#222222"
GREY = "#707070"
FAINT = "#C8C8C8"
#: For bars and points that stand for no strategy, state or category, or for one of very many.
NEUTRAL = "#7F9DB5"
#: Likewise for lines.
SLATE = "#27465F"
DASHES: tuple[Any, ...] = (
    *("-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2))),
    *((0, (2.5, 1)), (0, (4, 1, 1, 1, 1, 1)), (0, (9, 1.5))),
    *((0, (1, 3)), (0, (3, 3))),
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
OTHERS: dict[str, Any] = {"facecolor": "#8C8C8C", "edgecolor": "white", "linewidth": 0.3}
DEAD = ("#E6E6E6", "#333333", "#C4C4C4", "#505050", "#A0A0A0")
SIZE = (7.0, 4.4)
FONT = 9
MOST_IN_LEGEND = 14
FORMATS = (".png", ".svg", ".pdf")


def line_style(index: int) -> dict[str, Any]:
    """Arguments for `ax.plot` that tell lines apart in colour and in grey."""
    return {"color": colour(index), "linestyle": DASHES[index % len(DASHES)], "linewidth": 1.8}


def marker(index: int) -> str:
    """The marker of the series at this position."""
    return MARKERS[index % len(MARKERS)]


def fill_style(index: int) -> dict[str, Any]:
    """Arguments for one bar or area among several. In grey, such areas are hatched."""
    return {"facecolor": colour(index), "edgecolor": "white", "linewidth": 0.3}


def dead_colour(name: Any, dead: Sequence[Any]) -> str:
    """The grey of one of the ``dead`` states. The last is often the largest, so it is palest."""
    return DEAD[(len(dead) - 1 - dead.index(name)) % len(DEAD) if name in dead else 0]


def places(names: Iterable[Any], order: Iterable[Any]) -> list[int]:
    """Each name's place in the ``order`` of all its kind, which decides its colour."""
    names = list(names)
    known = {name: place for place, name in enumerate(dict.fromkeys([*order, *names]))}
    return [known[name] for name in names]


def series(names: Iterable[Any], order: Sequence[Any]) -> list[tuple[dict[str, Any], str]]:
    """The line and the marker of each name.

    Among very many, two colours may be close, so dashes and markers differ within the figure.
    """
    looks = []
    for shown, place in enumerate(places(names, order)):
        pattern = place if len(order) <= len(PALETTE) else shown
        looks.append((line_style(pattern) | {"color": colour(place)}, marker(pattern)))
    return looks


def row_colours(names: Iterable[Any], order: Sequence[Any]) -> list[str]:
    """A colour for each labelled row: its own, unless there is no order or rows are too many."""
    own = [colour(place) for place in places(names, order)]
    return own if order and len(own) <= len(PALETTE) else [NEUTRAL] * len(own)


def strategy_fills(shown: Iterable[str], order: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Fills by name, in the order declared."""
    wanted = set(shown)
    return {name: fill_style(place) for place, name in enumerate(order) if name in wanted}


def plain(text: object, width: int | None = None) -> str:
    """A user's text, safe from being read as mathematics, and wrapped at `width` characters."""
    shown = textwrap.fill(str(text), width, break_on_hyphens=False) if width else str(text)
    return shown.replace("$", r"\$")


def new_axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """The caller's axes, or those of a new figure of `size` inches, in the shared look."""
    from matplotlib import axes, pyplot

    if ax is None:
        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif not isinstance(ax, axes.Axes):
        raise ModelError(f"ax is a {type(ax).__name__}. Give one Matplotlib Axes, or leave it out.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize=FONT)
    ax.set_axisbelow(True)
    return ax


def label_axes(ax: Axes, x: str = "", y: str = "", title: str = "") -> None:
    """Set the axis labels and the title from plain text, wrapping what is long."""
    ax.set_xlabel(plain(x, 75), fontsize=FONT + 1)
    ax.set_ylabel(plain(y, 50), fontsize=FONT + 1)
    if title:
        ax.set_title(plain(title, 62), fontsize=FONT + 1, loc="left")


def thousands(*axes: Axis, ticks: int = 6) -> None:
    """Give each of `ax.xaxis` and `ax.yaxis` round ticks with thousands separators."""
    from matplotlib import ticker

    class Separated(ticker.Formatter):
        def __call__(self, x: float, pos: int | None = None) -> str:
            return self.fix_minus(number(x, 6))

        def format_ticks(self, values: Sequence[float]) -> list[str]:
            # The fewest decimals that show every tick exactly, the same for all of them.
            slack = 1e-6 * ((max(values) - min(values)) or 1) if len(values) else 0
            exact = (d for d in range(15) if all(abs(round(v, d) - v) <= slack for v in values))
            decimals = next(exact, 15)
            return [self.fix_minus(f"{value:z,.{decimals}f}") for value in values]

    class Spaced(ticker.MaxNLocator):
        def tick_values(self, vmin: float, vmax: float) -> Any:
            axis: Any = self.axis
            if axis.axis_name != "x" or vmin == vmax:
                return super().tick_values(vmin, vmax)
            # Along the bottom, long numbers leave room for fewer ticks.
            scale = axis.axes.bbox.width * 72 / axis.figure.dpi / abs(vmax - vmin)
            size = axis.get_tick_params().get("labelsize", FONT)
            for most in range(ticks, -1, -1):
                self.set_params(nbins=max(most, 1), min_n_ticks=2 if most else 1)
                values = super().tick_values(vmin, vmax)
                texts = Separated().format_ticks(values)
                ems = max(2.4, *(0.64 * len(t) - 0.32 * sum(map(t.count, ".,")) for t in texts))
                if len(values) < 2 or (values[1] - values[0]) * scale > size * (ems + 0.8):
                    break
            return values

    for axis in axes:
        axis.set_major_locator(Spaced(ticks, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(Separated())


def percent(*axes: Axis) -> None:
    """Show shares from 0 to 1 as percentages."""
    from matplotlib import ticker

    for axis in axes:
        axis.set_major_formatter(ticker.PercentFormatter(1))


def legend(
    ax: Axes,
    handles: Sequence[Any],
    labels: Iterable[object],
    *,
    title: str | None = None,
    most: int = MOST_IN_LEGEND,
    above: bool = False,
) -> None:
    """A legend beside the axes, so that it hides nothing. Entries beyond `most` are counted.

    With `above`, a few short entries go in one row between the axes and their title.
    """
    from matplotlib.lines import Line2D

    shown, texts = list(handles), [plain(label, 30) for label in labels]
    if len(shown) > most:
        texts[most - 1 :] = [f"and {len(shown) - most + 1:,} more"]
        shown[most - 1 :] = [Line2D([], [], linestyle="none")]
    box = ax.legend(
        shown,
        ["-"] * len(shown),
        title=plain(title, 30) if title else None,
        loc="lower left" if above else "upper left",
        bbox_to_anchor=(0, 1) if above else (1.01, 1),
        ncols=len(shown) if above else 1,
        columnspacing=1.2,
        borderaxespad=0,
        frameon=False,
        fontsize=FONT,
        title_fontsize=FONT,
        alignment="left",
        handlelength=1.6 if above else 2.8,
        handleheight=0.9,
    )
    if above:
        ax.set_title(ax.get_title("left"), fontsize=FONT + 1, loc="left", pad=2.8 * FONT)
    # Set afterwards, because Matplotlib drops entries whose label starts with an underscore.
    for entry, text in zip(box.get_texts(), texts, strict=True):
        entry.set_text(text)


def legend_height(labels: Iterable[object]) -> float:
    """The height, in inches, of a figure that has room beside it for a legend of these labels."""
    return 1.1 + sum(0.07 + 0.15 * (plain(label, 30).count("\n") + 1) for label in labels)


def footnote(ax: Axes, text: str, width: int = 85) -> None:
    """Small print under the x-axis label, for what the figure must not be read without."""
    if not text:
        return
    ax.annotate(
        plain(text, width),
        xy=(0, 0),
        xycoords=("axes fraction", ax.xaxis.label),
        xytext=(0, -6),
        textcoords="offset points",
        va="top",
        fontsize=FONT - 1,
        color=GREY,
        annotation_clip=False,
    )


def save_figure(
    drawn: Axes | Figure, path: str | os.PathLike[str], *, dpi: int = 200, close: bool = True
) -> Path:
    """Write a figure as PNG, SVG or PDF, whole or not at all, and by default close it."""
    import matplotlib
    from matplotlib import pyplot

    from ceakit.atomic import atomic_path

    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise ModelError(f'Cannot save a figure as "{path.name}". End it in .png, .svg or .pdf.')
    figure: Any = drawn.figure
    # No date and no random ids, so the same figure gives the same file. Journals refuse Type 3.
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix)
    settings: Any = {"svg.hashsalt": "ceakit", "pdf.fonttype": 42}
    try:
        with matplotlib.rc_context(settings), atomic_path(path) as temporary:
            figure.savefig(temporary, format=suffix[1:], dpi=dpi, metadata=undated)
    finally:
        if close:
            pyplot.close(figure)
    return path
