"""The model's checks as a list of claims, each with its verdict and what stands against it."""

from __future__ import annotations

import pandas as pd

from ceakit.plots import style
from ceakit.plots.diagrams.canvas import Canvas, extent, wrapped
from ceakit.plots.style import FONT, Axes
from ceakit.wording import counted

#: Each status's marker, colour and word.
_LOOKS = {
    "failed": ("X", style.PALETTE[3], "Failed"),
    "warning": ("^", style.PALETTE[1], "Warning"),
    "explained": ("s", style.PALETTE[0], "Explained"),
    "passed": ("o", style.PALETTE[2], "Passed"),
    "skipped": ("_", style.GREY, "Does not apply"),
}
_WIDTH, _CLAIM, _ROW = 480.0, 92.0, 14.0


def plot_checks(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw rows of ``theme``, ``claim``, ``status``, ``finding`` and ``explanation``."""
    y, headings, rows = 14.0, [], []
    for theme, own in table.groupby("theme", sort=False):
        headings.append((y + 14, theme))
        y += 22
        for row in own.itertuples():
            said = [f"Found: {row.finding}"] * (row.status not in ("passed", "skipped"))
            said += [f"Explanation: {row.explanation}"] * bool(row.explanation)
            details = "\n".join(wrapped(text, 86, 8) for text in said)
            rows.append((y + _ROW / 2, row, details))
            y += _ROW + (extent(details, FONT - 1)[1] + 4 if details else 0)
    width = max(_WIDTH, *(_CLAIM + extent(details, FONT - 1)[0] for *_, details in rows))
    canvas = Canvas(ax, width, y, [])
    canvas.text(0, 5, _verdict(table["status"]), FONT + 1, ha="left", fontweight="bold")
    for y, theme in headings:
        canvas.text(0, y, str(theme), ha="left", fontweight="bold")
        canvas.line([(0, y + 7), (width, y + 7)], color=style.FAINT)
    for status, (marker, colour, _) in _LOOKS.items():
        if marks := [(5.0, y) for y, row, _ in rows if row.status == status]:
            size = 6.5 * canvas.scale
            canvas.line(marks, linestyle="none", marker=marker, color=colour, markersize=size)
    for y, row, details in rows:
        ink = style.GREY if row.status == "skipped" else style.INK
        weight = "bold" if row.status in ("failed", "warning") else "normal"
        canvas.text(15, y, _LOOKS[row.status][2], ha="left", color=ink, fontweight=weight)
        canvas.text(_CLAIM, y, row.claim, ha="left", color=ink, fontweight=weight)
        canvas.text(_CLAIM, y + 8, details, FONT - 1, ha="left", va="top", color="#555555")
    return canvas.ax


def _verdict(statuses: pd.Series) -> str:
    counts = statuses.value_counts()
    if "failed" in counts:
        return f"{counts['failed']} of the checks failed, so the totals cannot be trusted"
    applied = len(statuses) - counts.get("skipped", 0)
    parts = [f"{counts.get('passed', 0)} of the {applied} checks that apply passed"]
    for status, state in (("warning", "unexplained"), ("explained", "explained")):
        if status in counts:
            parts.append(counted(counts[status], f"{state} warning"))
    return "; ".join(parts)
