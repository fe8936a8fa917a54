"""A stratified programme's cost and effect, beside those of one strategy for everyone."""

from __future__ import annotations

import pandas as pd

from ceakit.plots import style
from ceakit.plots.style import Axes
from ceakit.wording import with_unit


def plot_stratified(
    path: pd.DataFrame,
    uniform: pd.DataFrame,
    chosen: pd.Series,
    *,
    effect: str,
    effect_label: str,
    chosen_label: str,
    currency: str = "",
    ax: Axes | None = None,
) -> Axes:
    """The programme as the threshold rises, the chosen point, and the uniform strategies."""
    ax = style.new_axes(ax)
    drawn = {
        "Stratified, as the threshold rises": ax.plot(
            path[effect],
            path["cost"],
            marker="." if len(path) < 30 else "",
            color=style.SLATE,
            linewidth=1.8,
        ),
        chosen_label: ax.plot(
            chosen[effect], chosen["cost"], "D", color=style.colour(3), markersize=7, zorder=3
        ),
    }
    if len(uniform):
        drawn["One strategy for everyone"] = ax.plot(
            uniform[effect], uniform["cost"], "o", color=style.GREY, fillstyle="none", markersize=4
        )
    style.label_axes(ax, f"{effect_label} per person", with_unit("Cost per person", currency))
    style.thousands(ax.xaxis, ax.yaxis)
    style.legend(ax, [lines[0] for lines in drawn.values()], drawn)
    return ax
