"""Figures of simulated people: sample lives, survival curves, and the noise in a PSA."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from ceakit.plots import style
from ceakit.plots.bars import row_axes
from ceakit.plots.lines import plot_lines
from ceakit.plots.style import Axes
from ceakit.wording import percent

_MOST_STATES, _MOST_EVENTS = 11, 6
#: The space between one person's bars and the next's, in bars.
_GAP = 1.0


def plot_lives(
    stays: pd.DataFrame,
    marks: pd.DataFrame,
    deaths: pd.DataFrame,
    *,
    people: Sequence[int],
    strategies: Sequence[str],
    living: Sequence[Hashable],
    note: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A bar for each person under each strategy, coloured by state, with marks for events."""
    rows = {
        (person, strategy): i * (len(strategies) + _GAP) + k
        for i, person in enumerate(people)
        for k, strategy in enumerate(strategies)
    }

    def heights(table: pd.DataFrame) -> list[float]:
        return [rows[life] for life in zip(table["person"], table["strategy"], strict=True)]

    longest = stays.groupby("state", sort=False)["years"].sum().nlargest(_MOST_STATES).index
    states = sorted(zip(style.places(longest, living), longest, strict=True))
    fills: list[tuple[Any, pd.DataFrame, dict[str, Any]]] = [
        (name, stays[stays["state"] == name], style.fill_style(place)) for place, name in states
    ]
    fills.append(("other states", stays[~stays["state"].isin(longest)], style.OTHERS))
    named = marks["event"].value_counts().index[:_MOST_EVENTS]
    signs = [(name, marks[marks["event"] == name], style.marker(k)) for k, name in enumerate(named)]
    signs.append(("other events", marks[~marks["event"].isin(named)], "."))
    fills = [fill for fill in fills if len(fill[1])]
    signs = [sign for sign in signs if len(sign[1])]
    labels = [name for name, *_ in (*fills, *signs)] + ["death"] * bool(len(deaths))

    names = [style.plain(strategy, 36) for _, strategy in rows]
    pitch = 0.06 + 0.13 * max(name.count("\n") + 1 for name in names)
    height = 1.3 + pitch * max(rows.values())
    ax = style.new_axes(ax, (8.0, max(2.4, height, style.legend_height(labels))))
    handles: list[Any] = [
        ax.barh(heights(own), own["years"], 0.78, own["start"], **look) for _, own, look in fills
    ]
    look: dict[str, Any] = {"linestyle": "none", "mec": style.INK, "clip_on": False}
    size = 5 if len(marks) <= 6 * len(rows) else 3.5
    for _, own, sign in signs:
        handles += ax.plot(own["time"], heights(own), sign, mfc="white", ms=size, mew=0.6, **look)
    if len(deaths):
        handles += ax.plot(deaths["time"], heights(deaths), "x", ms=5.5, mew=1.4, **look)
    if (stays["start"] < 0).any():
        ax.axvline(0, color=style.INK, linewidth=0.8, linestyle=":")
    ax.set_yticks(list(rows.values()), names, fontsize=style.FONT - 1)
    for person in people:
        top = rows[person, strategies[0]] - 0.42
        ax.text(
            0,
            top,
            f" Person {person:,}",
            transform=ax.get_yaxis_transform(),
            va="bottom",
            fontsize=style.FONT - 2,
            color=style.GREY,
        )
    ax.set_ylim(max(rows.values()) + 0.7, -1.3)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="x", color=style.FAINT, linewidth=0.4)
    style.thousands(ax.xaxis)
    style.label_axes(ax, "Time (years)")
    style.legend(ax, handles, labels, most=len(labels))
    style.footnote(ax, note)
    return ax


def plot_survival(
    curves: pd.DataFrame,
    *,
    label: str,
    order: Sequence[str],
    steps: bool,
    note: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A curve for each strategy, which falls in ``steps`` if the model has cycles."""
    if steps:
        doubled = curves.iloc[[row // 2 for row in range(2 * len(curves))]]
        curves = doubled.iloc[:-1].set_axis(doubled.index[1:])
    ax = plot_lines(curves, x_label="Time (years)", y_label=label, order=order, note=note, ax=ax)
    ax.set_ylim(0, 1.02)
    ax.set_yticks([0, 0.2, 0.4, 0.6, 0.8, 1])
    style.percent(ax.yaxis)
    return ax


def plot_noise(
    shares: pd.Series,
    *,
    what: str,
    slight: float,
    order: Sequence[str],
    title: str,
    ax: Axes | None = None,
) -> Axes:
    """Each strategy's share of noise, within a bar that is the whole variance in ``what``."""
    ax, rows = row_axes(ax, shares.index, extra=0.3), range(len(shares))
    height = min(0.65, 0.3 * len(shares))
    ax.barh(rows, 1, height, fill=False, edgecolor=style.GREY, linewidth=0.4, clip_on=False)
    ax.barh(rows, shares, height, color=style.row_colours(shares.index, order))
    for row, share in enumerate(shares):
        text = percent(share) if pd.notna(share) else "unknown"
        ax.text(1.01, row, text, va="center", fontsize=style.FONT - 2)
    ax.axvline(slight, color=style.INK, linewidth=0.8, linestyle=":")
    ax.grid(False)
    ax.set_xlim(0, 1)
    style.percent(ax.xaxis)
    style.label_axes(ax, f"Simulation noise as a share of the variance in {what}", title=title)
    style.footnote(
        ax, f"The parameters cause the rest. Below {slight:.0%} (dotted), noise hardly shows.", 70
    )
    return ax
