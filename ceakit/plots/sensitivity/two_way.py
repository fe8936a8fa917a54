"""Maps over two parameters. Arrays are indexed by x and then y, with NaN where impossible."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ceakit.plots import style
from ceakit.plots.style import Axes

_FINE = 400
IMPOSSIBLE_FILL: dict[str, Any] = {"facecolor": "#F0F0F0", "edgecolor": style.FAINT, "lw": 0.5}
BASE_MARK: dict[str, Any] = {"marker": "o", "color": "white", "mec": "black", "mew": 1.5, "ms": 7}


def plot_regions(
    xs: np.ndarray,
    ys: np.ndarray,
    layers: Mapping[str, np.ndarray],
    *,
    strategies: tuple[str, ...],
    x_label: str,
    y_label: str,
    title: str,
    base: tuple[float, float],
    ax: Axes | None = None,
) -> Axes:
    """Shade each place by the layer that is highest there, interpolating between grid points."""
    from matplotlib.patches import Patch

    ax = style.new_axes(ax, (7.0, max(4.6, style.legend_height([*layers, "", ""]))))
    stack = np.array(list(layers.values()))
    possible = ~np.isnan(stack[0])
    fine_x, fine_y = (np.linspace(steps[0], steps[-1], _FINE) for steps in (xs, ys))
    across, down = _interpolation(xs, fine_x), _interpolation(ys, fine_y)
    # Only differences matter, and they can be interpolated beside a masked point.
    behind = across @ np.nan_to_num(stack - stack.max(axis=0)) @ down.T
    winner = np.where(across @ possible @ down.T >= 0.5, behind.argmax(axis=0), -1)
    handles = []
    looks = style.strategy_fills(layers, strategies)
    for position, name in enumerate(layers):
        look = looks[name]
        handles.append(Patch(**look))
        region = ax.contourf(
            fine_x,
            fine_y,
            (winner == position).T.astype(float),
            levels=[0.5, 1.5],
            colors=[look["facecolor"]],
        )
        region.set(facecolor=look["facecolor"], edgecolor="white", linewidth=0.6)
    _finish(ax, xs, ys, possible, base, handles, list(layers))
    style.label_axes(ax, x_label, y_label, title)
    return ax


def plot_surface(
    xs: np.ndarray,
    ys: np.ndarray,
    surface: np.ndarray,
    *,
    x_label: str,
    y_label: str,
    title: str,
    label: str,
    reference: float | None,
    base: tuple[float, float],
    note: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Filled contours of one quantity, with a line where it equals `reference`."""
    from matplotlib.lines import Line2D

    ax = style.new_axes(ax, (7.0, 5.2))
    heights = np.ma.masked_invalid(surface.T)
    handles, labels = [], []
    if heights.count():
        # Its lightness falls steadily, so it reads in grey, and no hue hides the contour line.
        filled = ax.contourf(xs, ys, heights, levels=10, cmap="GnBu")
        bar = ax.figure.colorbar(filled, ax=ax, location="bottom", aspect=35, pad=0.03)
        bar.set_label(style.plain(label, 70), fontsize=style.FONT + 1)
        bar.ax.tick_params(labelsize=style.FONT)
        style.thousands(bar.ax.xaxis, ticks=5)
        if reference is not None and heights.min() < reference < heights.max():
            ax.contour(xs, ys, heights, levels=[reference], colors=style.PALETTE[3], linewidths=2)
            handles.append(Line2D([], [], color=style.PALETTE[3], linewidth=2))
            labels.append("Threshold" if reference else "Break-even")
    _finish(ax, xs, ys, ~np.isnan(surface), base, handles, labels)
    style.label_axes(ax, x_label, y_label, title)
    style.footnote(ax, note)
    return ax


def _interpolation(steps: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """The matrix that interpolates linearly from values at `steps` to values at `fine`."""
    return np.column_stack([np.interp(fine, steps, unit) for unit in np.eye(len(steps))])


def _finish(
    ax: Axes,
    xs: np.ndarray,
    ys: np.ndarray,
    possible: np.ndarray,
    base: tuple[float, float],
    handles: list[Any],
    labels: list[str],
) -> None:
    """Shade what was left empty, mark the base case and add the legend."""
    if not possible.all():
        handles.append(ax.fill_between(xs[[0, -1]], ys[0], ys[-1], zorder=0, **IMPOSSIBLE_FILL))
        labels.append("Impossible combination")
    if xs[0] <= base[0] <= xs[-1] and ys[0] <= base[1] <= ys[-1]:
        handles += ax.plot(*base, linestyle="none", clip_on=False, zorder=5, **BASE_MARK)
        labels.append("Base case")
    ax.set(xlim=(xs[0], xs[-1]), ylim=(ys[0], ys[-1]))
    style.thousands(ax.xaxis, ax.yaxis, ticks=5)
    style.legend(ax, handles, labels, most=len(handles))
