"""Figures over a continuous axis: a line for each strategy, and the cohort trace."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import pandas as pd

from ceakit.plots import style
from ceakit.plots.style import Axes

_MOST_NAMED = 8
_MOST_LAYERS = 12


def plot_lines(
    table: pd.DataFrame,
    *,
    x_label: str,
    y_label: str,
    title: str = "",
    order: Sequence[str] = (),
    foremost: Sequence[str] | None = None,
    x_mark: tuple[float, str] | None = None,
    y_mark: tuple[float | None, str] | None = None,
    note: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A line for each column. Among many, only the first of `foremost` are coloured and named.

    Columns that are strategies take their colours from their `order`.
    """
    ranked = [name for name in foremost or table.columns if name in table.columns]
    named = [name for name in table.columns if name in ranked[:_MOST_NAMED]]
    others = table.drop(columns=named)
    labels = [*named, f"{others.shape[1]:,} others"][: len(named) + bool(others.size)]
    ax = style.new_axes(ax, (7.4, max(style.SIZE[1], style.legend_height(labels))))
    handles = []
    for name, (look, _) in zip(named, style.series(named, order), strict=True):
        look = look if order else look | {"color": style.INK}
        dot = "o" if table[name].count() == 1 else None
        handles += ax.plot(table.index, table[name], marker=dot, **look)
    if others.size:
        # The named lines set the scale, or a few poor strategies would squash them together.
        ax.margins(y=0.15)
        limits = ax.get_ylim()
        handles += ax.plot(table.index, others, color=style.FAINT, linewidth=0.6, zorder=1)[:1]
        if foremost:
            ax.set_ylim(limits)
            beyond = ((others < limits[0]) | (others > limits[1])).any().sum()
            labels[-1] += f", {beyond:,} of them partly or wholly off the scale" if beyond else ""
    if x_mark and table.index.min() <= x_mark[0] <= table.index.max():
        handles.append(ax.axvline(x_mark[0], color=style.GREY, linewidth=0.9, linestyle=":"))
        labels.append(x_mark[1])
    if y_mark and y_mark[0] is not None:
        handles.append(ax.axhline(y_mark[0], color=style.INK, linewidth=0.9, linestyle="--"))
        labels.append(y_mark[1])
    if len(table) > 1:
        ax.set_xlim(table.index.min(), table.index.max())
    style.thousands(ax.xaxis, ax.yaxis)
    style.label_axes(ax, x_label, y_label, title)
    style.legend(ax, handles, labels)
    style.footnote(ax, note)
    return ax


def plot_trace(
    table: pd.DataFrame,
    *,
    living: Sequence[Hashable],
    dead: Sequence[Hashable],
    title: str = "",
    y_label: str = "Share of the cohort",
    key: str | None = None,
    note: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Stack the columns in the order of the model's `living` states, then the dead.

    Of too many, those that ever hold the most people are named, so a starting state always shows.
    """
    shares = {name: column.to_numpy() for name, column in table.items() if column.any()}
    gone = [(name, shares.pop(name)) for name in dead if name in shares]
    if len(gone) > len(style.DEAD):
        gone = [(f"{len(gone):,} dead states", sum(share for _, share in gone))]
    ranked = sorted(shares, key=lambda name: -shares[name].max())
    named = ranked if len(ranked) <= _MOST_LAYERS else ranked[: _MOST_LAYERS - 1]
    layers = [
        (name, shares.pop(name), style.fill_style(place))
        for place, name in sorted(zip(style.places(named, living), named, strict=True))
    ]
    if shares:
        layers.append((f"{len(shares):,} others", sum(shares.values()), style.OTHERS))
    for name, share in gone:
        layers.append((name, share, style.OTHERS | {"facecolor": style.dead_colour(name, dead)}))

    labels = [name for name, _, _ in layers]
    ax = style.new_axes(ax, (7.4, max(style.SIZE[1], style.legend_height(labels))))
    handles, floor = [], 0.0
    for _, share, look in layers:
        handles.append(ax.fill_between(table.index, floor, floor + share, **look))
        floor = floor + share
    ax.margins(x=0)
    ax.set_ylim(0, 1)
    style.percent(ax.yaxis)
    style.label_axes(ax, "Time (years)", y_label, title)
    style.legend(ax, handles[::-1], labels[::-1], title=key, most=len(labels))
    style.footnote(ax, note)
    return ax
