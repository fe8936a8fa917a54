"""Fitted curves beside what a trial observed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ceakit.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GENERAL: dict[str, Any] = {"color": style.FAINT, "linewidth": 3.5, "zorder": 1}


class Arm(NamedTuple):
    name: str
    observed: pd.Series
    #: A column for each family, by time.
    fitted: pd.DataFrame
    at_risk: Callable[[Any], Any]


def plot_survival(
    arms: Sequence[Arm],
    unit: str,
    *,
    order: Sequence[str],
    general: pd.Series | None = None,
    at_risk: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Fitted survival over Kaplan-Meier steps. A family's place in ``order`` sets its style."""
    ax = _lines(arms, "Kaplan-Meier", "steps-post", unit, order, general, ax)
    ax.set_ylim(0, 1.02)
    style.percent(ax.yaxis)
    style.label_axes(ax, f"Time ({unit})", "Survival")
    if at_risk:
        _numbers_at_risk(ax, arms)
    return ax


def plot_hazards(
    arms: Sequence[Arm],
    unit: str,
    *,
    order: Sequence[str],
    general: pd.Series | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Fitted hazards over the smoothed one."""
    ax = _lines(arms, "Smoothed hazard", "default", unit, order, general, ax)
    # Some families' hazards have no limit at time 0, or in the long run.
    fitted = np.array([arm.fitted.iloc[len(arm.fitted) // 50 :] for arm in arms])
    usual = np.nanmax(np.nanmedian(fitted, axis=2))
    seen = max((arm.observed.max() for arm in arms if len(arm.observed)), default=0)
    top = 1.08 * max(min(np.nanmax(fitted), 2 * usual), seen)
    ax.set_ylim(0, top)
    style.thousands(ax.yaxis)
    style.label_axes(ax, f"Time ({unit})", f"Hazard (per {unit.removesuffix('s')})")
    if np.nanmax(fitted) > top:
        style.footnote(ax, "Some fitted hazards run off the scale.")
    return ax


def time_axis(ax: Axes, unit: str, end: float) -> None:
    """From 0 to ``end``. Months are marked in parts of a year."""
    from matplotlib import ticker

    ax.set_xlim(0, end)
    style.thousands(ax.xaxis)
    steps = [step for step in (3, 6, 12, 24, 60, 120, 240) if 3 <= end / step <= 8]
    if unit == "months" and steps:
        ax.xaxis.set_major_locator(ticker.MultipleLocator(steps[0]))


def _lines(
    arms: Sequence[Arm],
    seen: str,
    drawstyle: str,
    unit: str,
    order: Sequence[str],
    general: pd.Series | None,
    ax: Axes | None,
) -> Axes:
    families, several = list(arms[0].fitted), len(arms) > 1
    places = list(dict.fromkeys([*order, *families]))
    labels = [f"{seen}, {arm.name}" if several else seen for arm in arms]
    labels += [*families, *["General population"] * (general is not None)]
    height = max(style.SIZE[1] + 0.2 * len(arms), style.legend_height(labels) + 0.2 * len(arms))
    ax = style.new_axes(ax, (7.8, height))
    handles, end = [], arms[0].fitted.index[-1]
    for k, arm in enumerate(arms):
        look: dict[str, Any] = {"color": style.INK, "linewidth": 1.6, "zorder": 3}
        if several:
            look |= {"marker": style.marker(k), "markevery": (0.05, 0.12), "markersize": 5}
            look["markerfacecolor"] = "white" if k % 2 else style.INK
        handles += ax.plot(arm.observed.index, arm.observed, drawstyle=drawstyle, **look)
    for family in families:
        look = style.line_style(places.index(family)) | {"linewidth": 1.1}
        for k, arm in enumerate(arms):
            if several:
                look |= {"marker": style.marker(k), "markevery": [-len(arm.fitted) // 40]}
                look |= {"markersize": 4, "markerfacecolor": "white" if k % 2 else look["color"]}
            ax.plot(arm.fitted.index, arm.fitted[family], **look)
        handles += ax.plot([], [], **{**look, "marker": ""})
    if general is not None:
        handles += ax.plot(general.index, general, **_GENERAL)
    time_axis(ax, unit, end)
    style.legend(ax, handles, labels, most=len(labels))
    return ax


def _numbers_at_risk(ax: Axes, arms: Sequence[Arm]) -> None:
    ticks = [tick for tick in ax.get_xticks() if 0 <= tick <= ax.get_xlim()[1]]

    def write(text: str, time: float, row: int, shift: float = 0, **look: Any) -> None:
        ax.annotate(
            text,
            xy=(time, 0),
            xycoords=("data", ax.xaxis.label),
            xytext=(shift, -4 - 13 * row),
            textcoords="offset points",
            va="top",
            fontsize=style.FONT,
            annotation_clip=False,
            **look,
        )

    write("Number at risk", 0, 0, -10, fontweight="bold")
    for row, arm in enumerate(arms, 1):
        if len(arms) > 1:
            write(style.plain(arm.name[:30]), 0, row, -20, ha="right")
        for tick, count in zip(ticks, arm.at_risk(ticks), strict=True):
            write(f"{count:,}", tick, row, ha="center")
