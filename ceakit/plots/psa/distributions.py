"""Histograms and scatter grids of draws. They import seaborn, which is slow, only when drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ceakit.plots import style
from ceakit.plots.colours import tint
from ceakit.plots.panels import Panels, wrapped_label
from ceakit.plots.style import Axes
from ceakit.wording import counted, percent

_MOST_DOTS = 2_000
_KEY = "Dot and line: mean and middle 95%."


def has_spread(draws: np.ndarray) -> bool:
    """Whether draws differ by more than rounding."""
    return bool(np.ptp(draws) > 1e-12 * np.abs(draws).max())


def plot_inputs(
    draws: pd.DataFrame,
    table: pd.DataFrame,
    *,
    labels: Sequence[str],
    note: str,
    ax: Axes | None = None,
) -> Axes:
    """A small histogram of each column, with its ``mean``, ``low`` and ``high`` from the table."""
    across = len(labels) if len(labels) <= 3 else min(5, math.ceil(len(labels) ** 0.45))
    width = min(200.0, 540 / across)
    titles = [wrapped_label(label, width - 8, 4) for label in labels]
    rows = [titles[start : start + across] for start in range(0, len(titles), across)]
    heads = [max(title.count("\n") + 1 for title in row) * 8.6 + 6 for row in rows]
    height = min(90.0, max(26.0, 640 / len(rows) - 42))
    page = across * width, sum(heads) + len(rows) * (height + 19)
    panels = Panels(ax, *page, [f"{note} {_KEY}"])
    for position, (name, title) in enumerate(zip(draws, titles, strict=True)):
        row, column = divmod(position, across)
        left, top = column * width + 8, sum(heads[: row + 1]) + row * (height + 19)
        panel = panels.add(left, top, width - 22, height)
        panels.text(left - 4, top - 2, title, style.FONT - 2, ha="left", va="bottom")
        edges, beyond = _edges(draws[name].to_numpy(), 30)
        _histogram(panel, draws[name], edges, style.NEUTRAL)
        _interval(panel, table.loc[name], panels.scale)
        _beyond(panel, beyond, panels.scale)
        style.thousands(panel.xaxis, ticks=4)
    return panels.ax


def plot_benefit(
    draws: pd.DataFrame,
    table: pd.DataFrame,
    *,
    order: Sequence[str],
    label: str,
    title: str,
    note: str,
    ax: Axes | None = None,
) -> Axes:
    """A histogram for each column on one scale, paler below zero, with the share above it."""
    import seaborn
    from matplotlib.transforms import Affine2D

    names = list(draws)
    ax = style.new_axes(ax, (7.2, max(3.6, 1.5 + 0.62 * len(names))))
    edges, beyond = _edges(draws.to_numpy(), 70)
    # Zero is an edge, so that no bar holds both gains and losses.
    step = edges[1] - edges[0]
    edges = step * np.arange(math.floor(edges[0] / step), math.ceil(edges[-1] / step) + 1)
    for row, (name, place) in enumerate(zip(names, style.places(names, order), strict=True)):
        own, floor = draws[name], len(names) - 1 - row
        tallest = max(1, np.histogram(own, edges)[0].max())
        lift = Affine2D().scale(1, 0.82 / tallest).translate(0, floor) + ax.transData
        for part, strength in ((own[own < 0], 0.35), (own[own >= 0], 1)):
            if len(part):
                fill: Any = {"color": tint(style.colour(place), strength), "alpha": 1, "lw": 0}
                seaborn.histplot(x=part, bins=list(edges), element="step", ax=ax, **fill)
                ax.collections[-1].set_transform(lift)
        ax.axhline(floor, color=style.GREY, linewidth=0.5)
        _interval(ax, table.loc[name], 1.4, floor)
        share = f"{percent(table.at[name, 'above_zero'])} above 0"
        side: Any = {"transform": ax.get_yaxis_transform(), "fontsize": style.FONT, "va": "center"}
        ax.text(1.01, floor + 0.3, share, **side)
    ax.axvline(0, color=style.INK, linewidth=0.9, linestyle="--")
    low, high = min(edges[0], 0), max(edges[-1], 0)
    ax.set(xlim=(low - (high - low) / 50, high + (high - low) / 50), ylim=(-0.08, len(names)))
    ax.set_yticks(np.arange(len(names))[::-1] + 0.3, [style.plain(name, 26) for name in names])
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    style.thousands(ax.xaxis)
    style.label_axes(ax, label, title=title)
    off = f" {counted(beyond, 'draw')} off the scale." * bool(beyond)
    style.footnote(ax, f"{note} {_KEY}{off}", 70)
    return ax


def plot_pairs(
    draws: pd.DataFrame,
    correlations: pd.DataFrame,
    *,
    labels: Sequence[str],
    ax: Axes | None = None,
) -> Axes:
    """Histograms on the diagonal, each pair's draws below it, and their correlation above."""
    import seaborn

    names, count = list(draws), draws.shape[1]
    pitch = min(150.0, 480 / count)
    titles = [wrapped_label(label, pitch - 6, 4) for label in labels]
    room = max(title.count("\n") + 1 for title in titles) * 8.6
    left, size = room + 44, pitch - 12
    dots = draws.iloc[:: math.ceil(len(draws) / _MOST_DOTS)]
    note = f"Dots: {counted(len(dots), 'draw')}. Above the diagonal: Spearman rank correlations."
    panels = Panels(ax, left + count * pitch, count * pitch + room + 12, [note])
    look: Any = {"s": 4 * panels.scale**2, "linewidth": 0, "alpha": 0.4, "rasterized": True}
    limits = {name: np.array([own.min(), own.max()]) for name, own in draws.items()}
    limits = {name: ends + np.ptp(ends) * np.array([-0.04, 0.04]) for name, ends in limits.items()}
    for row, y in enumerate(names):
        middle = row * pitch + size / 2
        small: Any = {"size": style.FONT - 2, "va": "top"}
        panels.text(left + middle, count * pitch + 8, titles[row], **small)
        if row:
            panels.text(room / 2, middle, titles[row], style.FONT - 2, rotation=90)
        for column, x in enumerate(names):
            if column > row:
                value = correlations.at[x, y]
                text = f"{value:z.2f}".replace("-", "−")
                panels.text(left + column * pitch + size / 2, middle, text, 9 + 4 * abs(value))
                continue
            panel = panels.add(left + column * pitch, row * pitch, size, size)
            if column == row:
                _histogram(
                    panel, draws[x], np.linspace(limits[x][0], limits[x][1], 31), style.NEUTRAL
                )
            else:
                seaborn.scatterplot(x=dots[x], y=dots[y], color="#3B6385", ax=panel, **look)
                panel.set(xlabel="", ylabel="", ylim=tuple(limits[y]))
                style.thousands(panel.yaxis, ticks=4)
            panel.set_xlim(tuple(limits[x]))
            style.thousands(panel.xaxis, ticks=4)
            panel.tick_params(labelbottom=row == count - 1, labelleft=column == 0)
    return panels.ax


def _edges(draws: np.ndarray, bins: int) -> tuple[np.ndarray, int]:
    """Even bins, and how many draws they leave out, since a few far ones would squash the rest."""
    low, high = draws.min(), draws.max()
    if not has_spread(draws):
        return low + (abs(low) or 1) * np.linspace(-0.1, 0.1, bins), 0
    near, far = np.quantile(draws, [0.005, 0.995])
    if has_spread(np.array([near, far])):
        low, high = max(low, near - (far - near) / 2), min(high, far + (far - near) / 2)
    bins = min(bins, max(8, round(1.2 * math.sqrt(len(draws)))))
    return np.linspace(low, high, bins + 1), int(((draws < low) | (draws > high)).sum())


def _histogram(ax: Axes, draws: pd.Series, edges: np.ndarray, colour: str) -> None:
    import seaborn

    seaborn.histplot(x=draws, bins=list(edges), element="step", color=colour, lw=0, ax=ax)
    ax.set(xlabel="", ylabel="", yticks=[])
    ax.spines["left"].set_visible(False)


def _interval(ax: Axes, row: pd.Series, scale: float, height: float = 0) -> None:
    look: Any = {"color": style.INK, "clip_on": False, "zorder": 4, "scaley": False}
    ax.plot([row["low"], row["high"]], [height] * 2, linewidth=1.5 * scale, **look)
    ax.plot(row["mean"], height, "o", markersize=3.5 * scale, **look)


def _beyond(ax: Axes, draws: int, scale: float) -> None:
    if draws:
        look: Any = {"ha": "right", "va": "top", "color": style.GREY, "transform": ax.transAxes}
        ax.text(1.05, 1, f"{draws:,} off\nscale", fontsize=6 * scale, **look)
