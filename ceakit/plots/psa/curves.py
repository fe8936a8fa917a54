"""Figures with a curve, a bar or an interval for each strategy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ceakit.plots import style
from ceakit.plots.bars import row_axes
from ceakit.plots.style import Axes
from ceakit.wording import number

MOST_NAMED = 9
_MOST_BARS = 20
_MOST_INTERVALS = 150


def plot_strategy_curves(
    table: pd.DataFrame,
    best: np.ndarray,
    *,
    x_label: str,
    y_label: str,
    wtp: float | None,
    kind: str,
    frontier_label: str,
    order: Sequence[str],
    title: str = "",
    bands: np.ndarray | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A "probability", "loss" or "benefit" by threshold. ``best`` is the column chosen in each row.

    Of many strategies, those that matter most to the decision are named and the rest are grey.
    """
    if table.index.nunique() == 1:
        where = f"{x_label}: {number(table.index[0])}" if x_label else ""
        title = ". ".join(filter(None, [title, where]))
        options: Any = {"shares": kind == "probability", "lowest": kind == "loss", "title": title}
        return plot_bars(table.iloc[0], label=y_label, order=order, ax=ax, **options)
    ax = style.new_axes(ax)
    rising = np.argsort(table.index.to_numpy(), kind="stable")
    x, y, best = table.index.to_numpy()[rising], table.to_numpy()[rising], best[rising]
    chosen = y[np.arange(len(x)), best]
    named = _named(y, best, chosen, kind)
    handles, labels = [], [str(table.columns[column]) for column in named]
    for column, (look, _) in zip(named, style.series(labels, order), strict=True):
        handles += ax.plot(x, y[:, column], zorder=3, **look)
        if bands is not None:
            low, high = bands[rising, column].T
            ax.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)
    rest = np.delete(y, named, axis=1)
    if rest.size:
        handles.append(ax.plot(x, rest, color=style.FAINT, linewidth=0.6, zorder=2)[0])
        labels.append(f"{rest.shape[1]:,} other strateg{'y' if rest.shape[1] == 1 else 'ies'}")
    if y.shape[1] > 1:
        every = max(1, (len(x) - 1) // 25)
        ring: Any = {"marker": "o", "markersize": 5, "markerfacecolor": "none", "linestyle": "none"}
        ring.update(markeredgewidth=0.8, color=style.INK, zorder=4, clip_on=False)
        handles += ax.plot(x[::every], chosen[::every], **ring)
        labels.append(frontier_label)
    mark_threshold(ax, wtp, x, handles, labels)
    style.label_axes(ax, x_label, y_label, title)
    style.thousands(ax.xaxis, ticks=5)
    style.thousands(ax.yaxis, ticks=8)
    ax.set_xlim(x[0], x[-1])
    if kind == "probability":
        ax.set_ylim(-0.02, 1.02)
        ax.set_yticks(np.linspace(0, 1, 6))
        style.percent(ax.yaxis)
    elif rest.size:
        # Hopeless strategies would flatten the ones that matter.
        low, high = y[:, named].min(), y[:, named].max()
        if kind == "loss" and chosen.any():
            high = min(high, 6 * chosen.max())
        if high > low:
            ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    if kind == "loss":
        ax.set_ylim(bottom=0)
    style.legend(ax, handles, labels)
    if bands is not None:
        style.footnote(ax, "Bands hold the middle 95% of draws.")
    return ax


def _named(y: np.ndarray, best: np.ndarray, chosen: np.ndarray, kind: str) -> list[int]:
    if y.shape[1] <= MOST_NAMED:
        return list(range(y.shape[1]))
    closeness = y.max(axis=0) if kind == "probability" else -np.abs(y.T - chosen).mean(axis=1)
    times_best = np.bincount(best, minlength=y.shape[1])
    named = np.lexsort((-closeness, -times_best))[:MOST_NAMED].tolist()
    # Those on the frontier come first, so that they have the same dashes in every set of curves.
    return sorted(named, key=lambda column: (not times_best[column], column))


def mark_threshold(
    ax: Axes, wtp: float | None, x: np.ndarray, handles: list[Any], labels: list[str]
) -> None:
    """A faint upright line at the model's threshold, if it is in view."""
    if wtp is not None and x.min() < wtp < x.max():
        handles.append(ax.axvline(wtp, color=style.GREY, linewidth=0.8, linestyle=":", zorder=1))
        labels.append(f"Threshold, {number(wtp)}")


def plot_bars(
    values: pd.Series,
    *,
    label: str,
    se: pd.Series | None = None,
    shares: bool = False,
    lowest: bool = False,
    order: Sequence[str] = (),
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A bar for each item, or the highest (or ``lowest``) of many. Strategies have an ``order``."""
    rows = np.arange(len(values))
    if len(values) > _MOST_BARS:
        rows = np.argsort(values.to_numpy() * (1 if lowest else -1), kind="stable")[:_MOST_BARS]
    if len(values) > MOST_NAMED and not lowest and values.any():
        rows = rows[values.to_numpy()[rows] != 0]
    ax = row_axes(ax, values.index[rows], least=2.2)
    shown = values.to_numpy()[rows]
    whiskers = None
    if se is not None:
        reach = 1.96 * np.nan_to_num(se.to_numpy()[rows])
        # Lists, because Matplotlib 3.8 takes an array with one column for a number.
        whiskers = [np.minimum(reach, shown).tolist(), reach.tolist()]
    thin = {"linewidth": 0.9, "ecolor": style.INK}
    own = style.row_colours(values.index[rows], order)
    bars = ax.barh(range(len(rows)), shown, 0.65, color=own, xerr=whiskers, error_kw=thin)
    texts = [f"{value:.1%}" if shares else number(value) for value in shown]
    ax.bar_label(bars, texts, padding=4, fontsize=style.FONT - 1, color=style.INK)
    ax.margins(x=0.18)
    if shares:
        ax.set_xlim(0, 1.12)
        style.percent(ax.xaxis)
        ax.set_xticks(np.linspace(0, 1, 6))
    elif not shown.any():
        ax.set_xlim(0, 1)
    style.label_axes(ax, label, title=title)
    small_print = ["Whiskers are 95% Monte Carlo intervals."] * (se is not None)
    left_out = np.delete(values.to_numpy(), rows)
    if len(left_out) and not left_out.any():
        small_print.append(f"Not shown: {len(left_out):,} more with a value of 0.")
    elif len(left_out):
        end = "lowest" if lowest else "highest"
        small_print.append(f"The {len(rows)} {end} of {len(values):,} are shown.")
    style.footnote(ax, " ".join(small_print), 70)
    return ax


def plot_intervals(
    table: pd.DataFrame,
    *,
    label: str,
    order: Sequence[str],
    zero: bool = False,
    rows_label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Each row's ``mean`` with a line from ``low`` to ``high``."""
    shown = table.iloc[:_MOST_INTERVALS]
    ax = row_axes(ax, shown.index, least=2.2)
    rows = np.arange(len(shown))
    if zero:
        ax.axvline(0, color=style.GREY, linewidth=0.8)
    own = style.row_colours(shown.index, order)
    ax.hlines(rows, shown["low"], shown["high"], colors=own, linewidth=1.6)
    ax.scatter(shown["mean"], rows, 9 if len(rows) > 30 else 36, own, zorder=3)
    ax.grid(color=style.FAINT, linewidth=0.3)
    style.label_axes(ax, y=rows_label)
    ax.set_xlabel(style.plain(label, 55), fontsize=style.FONT + 1)
    if len(shown) < len(table):
        style.footnote(ax, f"The first {len(shown)} of {len(table):,} strategies are shown.")
    return ax
