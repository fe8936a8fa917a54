"""The cost-effectiveness plane."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ceakit.plots import style
from ceakit.plots.psa.distributions import has_spread
from ceakit.plots.style import Axes
from ceakit.wording import counted

_MOST_NAMED = 7
_MOST_FILLED = 3


class Cloud(NamedTuple):
    """One strategy. Effect comes first and cost second in the points, mean and covariance."""

    name: str
    points: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray
    prominence: float


def ellipse(mean: np.ndarray, covariance: np.ndarray, level: float) -> np.ndarray:
    """The outline that holds ``level`` of a bivariate normal distribution, as rows x and y."""
    sd = np.sqrt(np.diag(covariance))
    # By correlation, not eigenvectors: costs and effects differ by many orders of magnitude.
    shift = np.arccos(np.clip(covariance[0, 1] / sd.prod(), -1, 1)) if sd.all() else 0.0
    angle = np.linspace(0, 2 * np.pi, 181)
    radius = np.sqrt(-2 * np.log1p(-level))
    return mean[:, None] + radius * sd[:, None] * np.cos([angle, angle + shift])


def plot_plane(
    clouds: Sequence[Cloud],
    *,
    labels: tuple[str, str],
    order: Sequence[str],
    density: bool,
    level: float,
    draws: int,
    origin: bool,
    line: tuple[float, str] | None,
    ax: Axes | None = None,
) -> Axes:
    """Draws and ellipses, or their ``density``; means; and the threshold through the origin."""
    ax = style.new_axes(ax)
    named = sorted(clouds, key=lambda cloud: -cloud.prominence)[:_MOST_NAMED]
    named.sort(key=lambda cloud: order.index(cloud.name))
    rest = [cloud for cloud in clouds if all(cloud is not other for other in named)]
    handles: list[Any] = []
    # Many nested contours would hide each other.
    shares = [*(s for s in (0.5, 0.8) if s < level and len(named) <= _MOST_FILLED), level]
    texts, flat = [cloud.name for cloud in named], False
    for cloud, (look, marker) in zip(named, style.series(texts, order), strict=True):
        if not (density and _contours(ax, cloud, shares, look, len(named) <= _MOST_FILLED)):
            dots: Any = {"linewidths": 0, "rasterized": True, "zorder": 2, "alpha": 0.35}
            ax.scatter(cloud.points[0], cloud.points[1], s=6, color=look["color"], **dots)
            flat = True
        if not density:
            outline = ellipse(cloud.mean, cloud.covariance, level)
            ax.plot(*outline, zorder=4, **{**look, "linewidth": 1.3})
        mark: Any = {"marker": marker, "markersize": 7, "markeredgecolor": style.INK}
        handles += ax.plot(*cloud.mean, zorder=5, **mark, **look)
    if rest:
        means = np.array([cloud.mean for cloud in rest]).T
        # Far costlier strategies would flatten the ones that matter.
        low, high = ax.get_ylim()
        near = means[1] <= max(high, 0) + (max(high, 0) - min(low, 0))
        handles += ax.plot(*means[:, near], ".", color=style.GREY, markersize=4, zorder=3)
        beyond = "" if near.all() else f" ({(~near).sum():,} above the figure)"
        texts.append(f"Means of {counted(len(rest), 'other')}{beyond}")
    if origin:
        ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
        ax.axvline(0, color=style.GREY, linewidth=0.8, zorder=1)
    if line is not None:
        # Not axline, whose slope is lost to rounding where the axes' scales are far apart.
        x, y = np.array(ax.get_xlim()), ax.get_ylim()
        handles += ax.plot(x, line[0] * x, color=style.INK, linewidth=1, linestyle="--", zorder=3)
        ax.set(xlim=tuple(x), ylim=y)
        texts.append(line[1])
    style.label_axes(ax, *labels)
    style.thousands(ax.xaxis, ax.yaxis)
    style.legend(ax, handles, texts)
    shown = named[0].points.shape[1]
    some = f"{shown:,} of {draws:,}" if shown < draws else f"{draws:,}"
    note = f"Dots: {some} draws. Markers: means. Ellipses: {100 * level:g}% regions."
    if density:
        *inner, outer = (f"{100 * share:g}%" for share in shares)
        held = " and ".join(filter(None, [", ".join(inner), outer]))
        note = f"Contours hold {held} of the density estimated from {some} draws. Markers: means."
        note += " Dots: draws that lie on one line, and so have no density." * flat
    style.footnote(ax, note, 75)
    return ax


def _contours(
    ax: Axes, cloud: Cloud, shares: list[float], look: dict[str, Any], filled: bool
) -> bool:
    """Draw the regions of highest density, if the draws spread in two directions."""
    import seaborn

    x, y = cloud.points
    if len(x) < 10 or not (has_spread(x) and has_spread(y)):
        return False
    if abs(np.corrcoef(x, y)[0, 1]) > 0.9999:
        return False
    levels = [1 - share for share in reversed(shares)]
    lines = {"linewidths": 1.1, "linestyles": [look["linestyle"]], "zorder": 4}
    before = ax.dataLim.frozen()
    seaborn.kdeplot(x=x, y=y, levels=levels, gridsize=90, color=look["color"], ax=ax, **lines)
    outlines = [path for path in ax.collections[-1].get_paths() if np.size(path.vertices)]
    if filled:
        from matplotlib.patches import PathPatch

        for path in outlines:
            ax.add_artist(PathPatch(path, facecolor=look["color"], alpha=0.2, lw=0, zorder=2))
    # The scale follows the contours, not the far wider grid on which they were estimated.
    ax.dataLim.set(before)
    for path in outlines:
        ax.update_datalim(path.vertices)
    ax.use_sticky_edges = False
    ax.autoscale()
    return True
