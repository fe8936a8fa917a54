"""The tornado diagram."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ceakit.plots import style
from ceakit.plots.bars import row_axes
from ceakit.plots.style import Axes
from ceakit.wording import listing, number

# Light and dark, to be told apart in grey, and in no strategy's colour.
_ENDS = {"low": "#A9C4DB", "high": style.SLATE}
_GROUP = (style.GREY, "Group: 95% of results")
_FLAGS = {
    "invalid": ("*", "The model is invalid at an end, which has no bar."),
    "changes quadrant": ("†", "The comparison changes quadrant, so the ICERs are not comparable."),
    "both ends on one side": ("‡", "Both ends lie on one side of the base case."),
    "correlated": ("§", "Moved without the inputs that it is correlated with."),
}


def plot_tornado(
    table: pd.DataFrame,
    *,
    label: str,
    title: str,
    reference: float | None,
    top: int,
    preferred: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Bars from the base case to each end, for the first `top` rows of a tornado's table.

    An end is marked if its choice is not the strategy `preferred` in the base case.
    """
    shown, hidden = table.iloc[:top], table.iloc[top:]
    labels = [
        row.label
        + _span(row.low, row.high)
        + "".join(mark for flag, (mark, _) in _FLAGS.items() if flag in row.flag)
        for row in shown.itertuples()
    ]
    ax = row_axes(ax, labels, least=2.8, extra=0.4)
    centre = shown["result_base"].iloc[0]
    shifts = {end: shown[f"result_{end}"].to_numpy() - centre for end in _ENDS}
    # Bars on one side would hide each other, so they share the row's height.
    shared = shifts["low"] * shifts["high"] > 0
    grouped = shown["low"].isna().to_numpy()
    legend: dict[str, object] = {}
    switches = _switches(table, preferred)
    marked: list[tuple[float, float]] = []
    for offset, (end, colour) in zip((-0.17, 0.17), _ENDS.items(), strict=True):
        rows = np.arange(len(shown)) + offset * shared
        heights = np.where(shared, 0.34, 0.68)
        widths = np.nan_to_num(shifts[end])
        at = switches[end].to_numpy()[:top] & np.isfinite(shifts[end])
        marked += zip(centre + widths[at], rows[at], strict=True)
        for own, fill, key in ((~grouped, colour, f"{end.capitalize()} end"), (grouped, *_GROUP)):
            if own.any():
                left = np.nan_to_num(centre)
                bars = ax.barh(rows[own], widths[own], heights[own], left, color=fill)
                legend.setdefault(key, bars)
    keys = sorted(legend, key=lambda key: key == _GROUP[1])
    handles = [legend[key] for key in keys]
    if np.isfinite(centre):
        handles.append(ax.axvline(centre, color=style.INK, linewidth=1))
        keys.append(f"Base case: {number(centre)}".replace("-", "−"))
    if marked:
        ax.plot(*np.transpose(marked), "D", ms=5, mfc="white", mec=style.INK, zorder=3)
    ax.use_sticky_edges = False
    ax.margins(x=0.04)
    left, right = ax.get_xlim()
    # A break-even line far outside the bars would squash them.
    if reference is not None and 2 * left - right < reference < 2 * right - left:
        handles.append(ax.axvline(reference, color=style.INK, linewidth=1, linestyle="--"))
        keys.append("Threshold" if reference else "Break-even")
    style.label_axes(ax, label, title=title)
    style.legend(ax, handles, keys, above=True)

    notes = [
        f"{mark} {meaning}"
        for flag, (mark, meaning) in _FLAGS.items()
        if shown["flag"].str.contains(flag).any()
    ]
    if marked:
        notes.insert(0, "◇ The preferred strategy changes at this end.")
    if len(hidden):
        rows_are = "bars" if table["low"].isna().any() else "parameters"
        notes.append(f"The {len(shown)} widest of {len(table):,} {rows_are} are shown.")
        invalid = hidden.index[hidden["flag"].str.contains("invalid")]
        if len(invalid):
            notes.append(f"Not shown, and invalid at an end: {listing(invalid, 3)}.")
        if len(unseen := hidden.index[switches.iloc[top:].any(axis=1)]):
            notes.append(f"Not shown, and changing the decision: {listing(unseen, 3)}.")
    style.footnote(ax, " ".join(notes), 70)
    return ax


def _switches(table: pd.DataFrame, preferred: str | None) -> pd.DataFrame:
    """For each row and end, whether another strategy is chosen there. An invalid end has none."""
    if preferred is None:
        return pd.DataFrame(False, table.index, list(_ENDS))
    choices = pd.DataFrame({end: table[f"preferred_{end}"] for end in _ENDS})
    return ~choices.fillna("").isin([preferred, ""])


def _span(low: float, high: float) -> str:
    if np.isnan(low):
        return ""
    return f" ({_tight(low)}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{_tight(high)})"


def _tight(value: float) -> str:
    return number(value, 3).replace("-", "−")
