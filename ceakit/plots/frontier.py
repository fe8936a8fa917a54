"""Strategies by cost and effect, with the efficient ones joined."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ceakit.plots import style
from ceakit.plots.labels import label_points
from ceakit.plots.style import Axes
from ceakit.wording import money, with_unit

_MOST_LABELLED = 6
_MOST_NUMBERED = 12
_MOST_IN_KEY = 24
_OFF_FRONTIER: dict[str, dict[str, Any]] = {
    "extendedly dominated": {"marker": "^", "color": style.GREY, "markerfacecolor": "white"},
    "dominated": {"marker": "x", "color": style.GREY},
}


def plot_frontier(
    table: pd.DataFrame,
    *,
    effect: str,
    effect_label: str,
    effect_unit: str,
    order: Sequence[str],
    currency: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw a table from `icers`, sorted by cost. Many points are numbered, and a key names them."""
    from matplotlib.lines import Line2D

    efficient = table[table["status"] == "frontier"]
    named = table if len(table) <= _MOST_NUMBERED else efficient
    if len(named) > _MOST_IN_KEY:
        named = named.iloc[np.linspace(0, len(named) - 1, _MOST_IN_KEY).round().astype(int)]
    texts, key = [], []
    for position, (name, icer) in enumerate(named["icer"].items(), start=1):
        if len(table) <= _MOST_LABELLED:
            ratio = [] if np.isnan(icer) else [f"{money(icer, currency)} per {effect_unit}"]
            texts.append("\n".join(style.plain(line, 28) for line in [name, *ratio]))
        else:
            texts.append(str(position))
            key.append(f"{position}  {name}" + ("" if np.isnan(icer) else f" ({money(icer)})"))
    if key and len(efficient) > 1:
        key.insert(0, f"In brackets: {currency or 'cost'} per {effect_unit}")

    ax = style.new_axes(ax, (7.6 if key else 6.4, max(4.4, style.legend_height(key) + 0.6)))
    path = efficient[[effect, "cost"]].to_numpy()
    handles = ax.plot(*path.T, marker="o", markersize=5, zorder=3, color=style.INK, linewidth=1.2)
    labels = ["On the frontier"]
    for status, look in _OFF_FRONTIER.items():
        rows = table[table["status"] == status]
        if len(rows):
            handles += ax.plot(rows[effect], rows["cost"], linestyle="none", markersize=5, **look)
            labels.append(status.capitalize())
    marks, size = [], 7 if len(table) <= _MOST_NUMBERED else 5
    for place, (_, row) in zip(style.places(named.index, order), named.iterrows(), strict=True):
        look = _OFF_FRONTIER.get(row["status"], {"marker": "o"}) | {"color": style.colour(place)}
        marks += ax.plot(row[effect], row["cost"], ls="none", ms=size, mew=1.6, zorder=4, **look)
    if key:
        handles += [Line2D([], [], linestyle="none")] * (len(key) - len(marks)) + marks
    ax.margins(0.1 if key else 0.2)
    style.thousands(ax.xaxis, ax.yaxis)
    style.label_axes(ax, effect_label, with_unit("Cost", currency))
    style.legend(ax, handles, labels + key, most=len(handles), above=not key)
    line = np.linspace(path[:-1], path[1:], max(2, 120 // len(path))).reshape(-1, 2)
    avoid = np.vstack([table[[effect, "cost"]].to_numpy(), line])
    label_points(ax, named[[effect, "cost"]].to_numpy(), texts, avoid)
    return ax
