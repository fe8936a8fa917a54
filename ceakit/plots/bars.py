"""Figures with a row for each strategy or scenario. They grow taller with the number of rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ceakit.plots import style
from ceakit.plots.style import Axes
from ceakit.wording import number

_MOST_PARTS = 12
_MOST_MARKED = 7


def row_axes(
    ax: Axes | None, labels: Iterable[object], *, least: float = 2.4, extra: float = 0
) -> Axes:
    """Axes with the labels down the left side, the first at the top, at heights 0, 1, 2..."""
    texts = [style.plain(label, 42) for label in labels]
    crowded = len(texts) > 30
    # Neighbours share the space between them, so one tall label does not spread every row.
    heights = np.array([1, *(text.count("\n") + 1 for text in texts), 1])
    lines = (heights[1:] + heights[:-1]).max() / 2
    pitch = max(0.14 * lines if crowded else 0.3, 0.16 * lines)
    ax = style.new_axes(ax, (8.0, min(100.0, max(least, 1.4 + extra + pitch * len(texts)))))
    ax.set_yticks(range(len(texts)), texts, fontsize=style.FONT - 2 * crowded)
    ax.set_ylim(max(1, len(texts)) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="x", color=style.FAINT, linewidth=0.4)
    style.thousands(ax.xaxis)
    return ax


def plot_bars(
    values: pd.Series, *, label: str, order: Sequence[str], title: str = "", ax: Axes | None = None
) -> Axes:
    """A bar for each strategy's value."""
    ax = row_axes(ax, values.index)
    own = style.row_colours(values.index, order)
    bars = ax.barh(range(len(values)), values, height=0.65, color=own)
    texts = [number(value).replace("-", "−") for value in values]
    ax.bar_label(bars, texts, padding=3, fontsize=style.FONT - 2)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.use_sticky_edges = bool((values >= 0).all())
    ax.margins(x=0.14)
    style.label_axes(ax, label, title=title)
    return ax


def _largest(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that are not all zero, in their order, the smallest summed into one if many."""
    size = table.abs().sum(axis=1).to_numpy()
    kept = size > 0
    if kept.sum() <= _MOST_PARTS:
        return table[kept]
    largest = np.isin(np.arange(len(table)), np.argsort(-size, kind="stable")[: _MOST_PARTS - 1])
    rest = table[kept & ~largest]
    return pd.concat([table[largest], rest.sum().to_frame(f"{len(rest):,} others").T])


def plot_stacks(
    table: pd.DataFrame,
    *,
    label: str,
    order: Sequence[Any],
    dead: Sequence[Any] = (),
    ax: Axes | None = None,
) -> Axes:
    """A bar for each column, stacked from its rows. Negative parts stack to the left."""
    parts = _largest(table.iloc[np.argsort(style.places(table.index, [*order, *dead]))])
    ax = row_axes(ax, table.columns, least=max(2.4, style.legend_height(parts.index)))
    right, left = np.zeros((2, len(table.columns)))
    handles = []
    places = style.places(parts.index, order)
    for name, place, widths in zip(parts.index, places, parts.to_numpy(), strict=True):
        starts = np.where(widths < 0, left, right)
        look = style.fill_style(place) if name in table.index else style.OTHERS
        if name in dead:
            look = look | {"facecolor": style.dead_colour(name, dead)}
        handles.append(ax.barh(range(len(widths)), widths, 0.65, starts, **look))
        right, left = right + np.maximum(widths, 0), left + np.minimum(widths, 0)
    if right.max() > left.min():
        ax.set_xlim(1.04 * left.min(), 1.04 * right.max())
    ax.axvline(0, color=style.INK, linewidth=0.8)
    style.label_axes(ax, label)
    style.legend(ax, handles, parts.index)
    return ax


def plot_dots(
    table: pd.DataFrame,
    *,
    label: str,
    rows_label: str,
    order: Sequence[str],
    title: str = "",
    note: str = "",
    reach: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A line of dots for each row, one for each column. Among many, the highest are named.

    ``reach`` is how far an interval runs on each side of a dot. Each then has a line of its own.
    """
    named = list(table.columns)
    if len(named) > _MOST_MARKED:
        named = list(table.idxmax(axis=1).value_counts().index[:_MOST_MARKED])
    others = table.drop(columns=named)
    labels = [*named, f"{others.shape[1]:,} others"][: len(named) + bool(others.size)]
    lanes = len(labels) if reach is not None and len(labels) > 2 else 1
    least, extra = max(2.4, style.legend_height(labels)), 0.1 * (lanes - 1) * len(table)
    ax = row_axes(ax, table.index, least=least, extra=extra)
    offsets = (np.arange(len(labels)) - (lanes - 1) / 2) * (lanes > 1) / (lanes + 1)
    heights = np.arange(len(table)) + offsets[:, None]
    handles = []
    for name, rows, (line, marker) in zip(named, heights, style.series(named, order), strict=False):
        look: dict[str, Any] = {"marker": marker, "color": line["color"]}
        handles += ax.plot(table[name], rows, linestyle="none", mec="white", ms=8, zorder=3, **look)
        if reach is not None:
            ends = table[name] - reach[name], table[name] + reach[name]
            ax.hlines(rows, *ends, colors=line["color"], linewidth=1.4)
    if others.size:
        rows = np.repeat(heights[-1], others.shape[1])
        handles += ax.plot(others.to_numpy().ravel(), rows, "|", color=style.GREY, mew=0.6)
    if lanes == 1:
        ax.grid(axis="y", color=style.FAINT, linewidth=0.4, linestyle=":")
    for between in np.arange(1, len(table) * (lanes > 1)) - 0.5:
        ax.axhline(between, color=style.FAINT, linewidth=0.6)
    style.label_axes(ax, label, rows_label, title)
    style.legend(ax, handles, labels)
    style.footnote(ax, note, 70)
    return ax
