"""Labels for points, placed where they cover nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ceakit.plots import style
from ceakit.plots.style import Axes

# In order of preference. Below and to the right of a frontier there is usually nothing.
_DIRECTIONS = np.array([(1, -1), (-1, 1), (1, 0), (-1, 0), (0, -1), (0, 1), (1, 1), (-1, -1)])
_GAPS = (5, 14, 26, 40, 60)
_CLEARANCE = 3


def label_points(ax: Axes, points: np.ndarray, texts: Sequence[str], avoid: np.ndarray) -> None:
    """Put each text in the nearest free place by its point, with a line to it if that is far.

    `points` and `avoid` are rows of x and y in data units. Call this last, once the layout is set.
    """
    figure: Any = ax.figure
    figure.draw_without_rendering()
    scale = 72 / figure.dpi
    low, high = ax.get_window_extent().get_points() * scale
    centres = ax.transData.transform(avoid) * scale
    reaches = np.full(centres.shape, float(_CLEARANCE))
    leader = {"arrowstyle": "-", "color": style.GREY, "linewidth": 0.5, "shrinkA": 0}
    named = ax.transData.transform(points) * scale
    for own, (point, text) in enumerate(zip(points, texts, strict=True)):
        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": style.FONT - 1}
        trial = ax.text(0, 0, text, **look)
        half = trial.get_window_extent().size * scale / 2
        trial.remove()
        offsets = np.concatenate([_DIRECTIONS * (half + gap) for gap in _GAPS])
        places = named[own] + offsets
        covered = (np.abs(places[:, None] - centres) < half + reaches).all(axis=2).sum(axis=1)
        outside = ((places - half < low) | (places + half > high)).any(axis=1)
        # A label that is nearer to another point would be read as that one's.
        gaps = np.hypot(*np.maximum(np.abs(places[:, None] - named) - half, 0).T)
        misleading = gaps[own] > gaps.min(axis=0) + 0.5
        choice = int(np.argmin(covered + 0.5 * misleading + len(centres) * outside))
        centres, reaches = np.vstack([centres, places[choice]]), np.vstack([reaches, half + 1])
        label = ax.annotate(
            text,
            tuple(point),
            tuple(offsets[choice]),
            textcoords="offset points",
            arrowprops=leader if choice >= len(_DIRECTIONS) else None,
            **look,
        )
        label.set_in_layout(False)
