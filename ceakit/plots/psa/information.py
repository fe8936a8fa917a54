"""Figures of the value of information and of convergence."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ceakit.plots import style
from ceakit.plots.psa.curves import mark_threshold, plot_bars
from ceakit.plots.style import Axes
from ceakit.wording import number

_BAND = "Shading is the 95% Monte Carlo interval."


def _line(look: int) -> dict[str, Any]:
    """These curves are no strategy's, so the first does not take the first strategy's colour."""
    return style.line_style(look) | ({} if look else {"color": style.SLATE})


def _curve(ax: Axes, values: pd.Series, se: pd.Series, look: int, floor: float | None = 0) -> Any:
    order = np.argsort(values.index.to_numpy(), kind="stable")
    x, y = values.index.to_numpy()[order], values.to_numpy()[order]
    reach = 1.96 * se.to_numpy()[order]
    low = y - reach if floor is None else np.maximum(y - reach, floor)
    ax.fill_between(x, low, y + reach, color=_line(look)["color"], alpha=0.18, linewidth=0)
    dots = style.marker(look) if len(x) <= 15 else None
    return ax.plot(x, y, marker=dots, markersize=4, clip_on=False, **_line(look))[0]


def _finish(ax: Axes, x_label: str, y_label: str, title: str = "") -> None:
    style.label_axes(ax, x_label, y_label, title)
    style.thousands(ax.xaxis, ticks=5)
    style.thousands(ax.yaxis, ticks=7)
    style.footnote(ax, _BAND)


def plot_value_curve(
    values: pd.Series,
    se: pd.Series,
    ceiling: pd.Series | None,
    *,
    label: str,
    x_label: str,
    wtp: float | None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A value of information against the threshold, under the EVPI if that is given."""
    name = str(values.name).upper()
    if values.index.nunique() == 1:
        where = f"{x_label}: {number(values.index[0])}" if x_label else ""
        bar = values.iloc[:1].set_axis([title or name])
        return plot_ranking(bar, se.iloc[:1], ceiling, label=label, title=where, ax=ax)
    ax = style.new_axes(ax)
    handles, labels = [_curve(ax, values, se, 0)], [name]
    if ceiling is not None:
        top = ceiling.sort_index()
        handles += ax.plot(top.index, top.to_numpy(), color=style.GREY, linestyle="--", linewidth=1)
        labels.append("EVPI")
    mark_threshold(ax, wtp, values.index.to_numpy(), handles, labels)
    _finish(ax, x_label, label, title)
    ax.set_xlim(values.index.min(), values.index.max())
    ax.set_ylim(0, None if values.any() or ceiling is not None else 1)
    if len(handles) > 1:
        style.legend(ax, handles, labels)
    return ax


def plot_ranking(
    values: pd.Series,
    se: pd.Series,
    ceiling: pd.Series | None,
    *,
    label: str,
    title: str = "",
    names: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A bar for each parameter or group, as ``names`` describes it, with the EVPI in the title."""
    values = values.rename(index=dict(names or {}))
    if ceiling is not None:
        title = f"{title}. " * bool(title) + f"EVPI: {number(ceiling.iloc[0])}"
    return plot_bars(values, se=se, label=label, title=title, ax=ax)


def plot_by_size(
    values: pd.Series,
    se: pd.Series,
    ceiling: pd.Series | None,
    *,
    label: str,
    x_label: str,
    wtp_label: str,
    ax: Axes | None = None,
) -> Axes:
    """The EVSI, indexed by threshold and size, along whichever of the two has more values."""
    along, other = "size", "wtp"
    if values.index.unique("wtp").size > values.index.unique("size").size:
        along, other, x_label, wtp_label = other, along, wtp_label, x_label
    ax = style.new_axes(ax)
    keys = values.index.unique(other)
    handles = []
    for look, key in enumerate(keys):
        rows = values.index.get_level_values(other) == key
        handles.append(_curve(ax, values[rows].droplevel(other), se[rows], look))
    labels = [number(key) for key in keys]
    if len(keys) == 1 and along == "size" and ceiling is not None:
        handles.append(ax.axhline(ceiling.iloc[0], color=style.GREY, linestyle="--", linewidth=1))
        _finish(ax, x_label, label, f"{wtp_label}: {labels[0]}" if wtp_label else "")
        style.legend(ax, handles, ["EVSI", "EVPI"])
    else:
        _finish(ax, x_label, label)
        style.legend(ax, handles, labels, title=wtp_label)
    if along == "size":
        _size_axis(ax, values.index.unique("size").to_numpy())
    ax.set_ylim(bottom=0)
    return ax


def _size_axis(ax: Axes, sizes: np.ndarray) -> None:
    """Sizes that grow by multiples are spread evenly."""
    from matplotlib import ticker

    if len(sizes) > 2 and sizes.min() > 0 and np.median(sizes) < 0.2 * sizes.max():
        ax.set_xscale("log")
        steps = (1, 2, 5) if sizes.max() < 500 * sizes.min() else (1,)
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
        ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda size, _: number(size)))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def plot_sampling_benefit(
    table: pd.DataFrame, *, x_label: str, y_label: str, title: str, ax: Axes | None = None
) -> Axes:
    """A study's value, its cost and their difference, by size."""
    ax = style.new_axes(ax)
    table = table.sort_index()
    handles = [_curve(ax, table["net_benefit"], table["se"], 0, floor=None)]
    for look, name in enumerate(("evsi", "cost"), 1):
        handles += ax.plot(table.index, table[name], **style.line_style(look))
    labels = ["Net benefit of sampling", "Population EVSI", "Cost of the study"]
    best = table["net_benefit"].idxmax()
    if table["net_benefit"].max() > 0:
        handles.append(ax.axvline(best, color=style.GREY, linewidth=0.8, linestyle=":"))
        labels.append(f"Best size, {number(best)}")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    _finish(ax, x_label, y_label, title)
    _size_axis(ax, table.index.to_numpy())
    style.legend(ax, handles, labels)
    return ax


def plot_running_mean(
    running: pd.DataFrame,
    *,
    label: str,
    title: str,
    level: float,
    zero: bool,
    ax: Axes | None = None,
) -> Axes:
    """An ``estimate`` and its ``margin`` as the draws mount up."""
    ax = style.new_axes(ax)
    x, y, margin = running.index, running["estimate"], running["margin"]
    ax.fill_between(x, y - margin, y + margin, color=style.SLATE, alpha=0.18, linewidth=0)
    handles = ax.plot(x, y, **_line(0))
    handles.append(ax.axhline(y.iloc[-1], color=style.INK, linewidth=0.8, linestyle="--"))
    labels = ["Mean so far", f"Final mean, {number(y.iloc[-1])}"]
    if zero and ax.get_ylim()[0] < 0 < ax.get_ylim()[1]:
        handles.append(ax.axhline(0, color=style.GREY, linewidth=0.8))
        labels.append("Decision changes")
    style.label_axes(ax, "Draws", label, title)
    style.thousands(ax.xaxis, ax.yaxis, ticks=5)
    ax.set_xlim(0, x[-1])
    style.legend(ax, handles, labels)
    style.footnote(ax, f"Shading is the {100 * level:g}% Monte Carlo interval.")
    return ax
