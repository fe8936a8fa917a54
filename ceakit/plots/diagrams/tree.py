"""A decision tree, from left to right, with the usual symbols."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from ceakit.plots.diagrams.canvas import Canvas, extent, wrapped
from ceakit.plots.style import FAINT, FONT, GREY, INK, colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Under an option of a later decision.
NOT_CHOSEN = "not chosen"
_SYMBOL, _FORK, _PAD = 12.0, 12.0, 4.0
#: How much wider bold type is.
_BOLD = 1.15
_Point = tuple[float, float]
#: What is written above a branch, under it, and under that.
_Labels = tuple[str, str, str]
#: Each kind's marker, fill, letter and meaning.
_KINDS = {
    "decision": ("s", "white", "", "Square: decision."),
    "chance": ("o", "white", "", "Circle: chance."),
    "leaf": ("<", "white", "", "Triangle: payoff."),
    "markov": ("o", "#E6E6E6", "M", "M: Markov model, with the state entered."),
    "multistate": ("o", "#E6E6E6", "C", "C: model in continuous time, with the state entered."),
    "partitioned": ("o", "#E6E6E6", "P", "P: partitioned survival model."),
}


@dataclass(frozen=True)
class Twig:
    """A branch and the node at its end.

    ``label`` goes above the branch and ``below`` under it, ``text`` after the node and ``number``,
    unless it is 0, inside. The kind "more" stands for branches left out, and has no node.
    ``values`` are the rolled-back cost and effect, and ``taken`` says of a branch out of a decision
    whether it is the preferred one. A strategy's branch has the colour of its ``place``.
    """

    kind: str
    label: str = ""
    below: str = ""
    text: str = ""
    number: int = 0
    twigs: tuple[Twig, ...] = ()
    probability: float | None = None
    formula: str = ""
    values: tuple[str, ...] = ()
    taken: bool | None = None
    place: int | None = None


def draw_tree(
    root: Twig,
    *,
    headings: Sequence[str] | None = None,
    notes: Sequence[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw the tree below ``root``, with a key and ``notes`` in small print.

    The values at its ends stand in columns under the ``headings``, and the others under branches.
    """
    twigs = list(_walk(root, 0))
    levels = max(depth for _, depth in twigs)
    wrap = 34 if levels < 3 else 18 if levels < 5 else 15
    labels = {id(twig): _labels(twig, max(wrap, 24 * (depth == 1))) for twig, depth in twigs}
    widths = [0.0] * (levels + 1)
    for twig, depth in twigs[1:]:
        above, below, value = labels[id(twig)]
        bold = _BOLD if twig.taken else 1
        strokes = 8 * (twig.taken is False)
        text = max(bold * extent(above)[0], extent(f"{below}\n{value}", FONT - 1)[0], 20)
        widths[depth] = max(widths[depth], _FORK + text + _PAD + _SYMBOL + strokes)
    x = list(accumulate(widths, initial=_SYMBOL / 2))[1:]
    heads = [wrapped(heading, 12, 4) for heading in headings or ()]
    y: dict[int, float] = {}
    top = max((extent(head)[1] + _PAD for head in heads), default=0.0)
    height = _place(root, labels, y, top)
    ends = {
        id(twig): wrapped(twig.text, 20 if heads and levels > 2 else 32, 2) for twig, _ in twigs
    }
    stops = {id(t): x[depth] + _SYMBOL + extent(ends[id(t)])[0] for t, depth in twigs}
    payoffs = [twig for twig, _ in twigs if twig.values and not twig.twigs]
    columns = [max(stops.values())]
    for k, head in enumerate(heads):
        cells = [head, *(twig.values[k] for twig in payoffs)]
        columns.append(columns[-1] + 10 + max(extent(cell)[0] for cell in cells))
    canvas = Canvas(ax, columns[-1], height, [" ".join([_key([t for t, _ in twigs]), *notes])])
    for twig, depth in twigs:
        here = x[depth], y[id(twig)]
        for child in twig.twigs:
            _branch(canvas, child, labels[id(child)], here, (x[depth + 1], y[id(child)]))
        _symbol(canvas, twig, *here)
        canvas.text(here[0] + _SYMBOL / 2 + _PAD, here[1], ends[id(twig)], ha="left")
    for k, head in enumerate(heads):
        canvas.text(columns[k + 1], top - _PAD, head, ha="right", va="bottom", ma="right")
        for twig in payoffs:
            canvas.text(columns[k + 1], y[id(twig)], twig.values[k], ha="right")
    if heads:
        canvas.line([(columns[0] + 6, top - 1), (columns[-1], top - 1)], color=GREY)
        leaders = [
            (at, y[id(twig)])
            for twig in payoffs
            if columns[0] - stops[id(twig)] > 10
            for at in (stops[id(twig)] + 2, columns[0] + 4, math.nan)
        ]
        if leaders:
            canvas.line(leaders, color=FAINT, linestyle=":")
    return canvas.ax


def _labels(twig: Twig, wrap: int) -> _Labels:
    value = " / ".join(twig.values) if twig.twigs else ""
    return wrapped(twig.label, wrap, 5), wrapped(twig.below, 30, 1), value


def _key(twigs: list[Twig]) -> str:
    kinds = {twig.kind for twig in twigs}
    key = [meaning for kind, (*_, meaning) in _KINDS.items() if kind in kinds]
    if any(twig.probability is not None for twig in twigs):
        key.append("Grey numbers are base-case probabilities.")
    if any(twig.taken is not None for twig in twigs):
        key.append("A heavy branch is preferred, and two strokes mark one that is not.")
    return " ".join(key)


def _branch(canvas: Canvas, twig: Twig, labels: _Labels, start: _Point, end: _Point) -> None:
    fork, level = start[0] + _SYMBOL / 2 + _FORK, end[1]
    corner = fork - _FORK / 2
    look: dict[str, Any] = {"linestyle": ":" if twig.kind == "more" else "-", "zorder": 2}
    look |= {"color": INK if twig.place is None else colour(twig.place), "solid_capstyle": "butt"}
    look["linewidth"] = (2.6 if twig.taken else 0.8 if twig.place is None else 1.2) * canvas.scale
    canvas.line([start, (corner, start[1]), (corner, level)])
    canvas.line([(corner, level), end], **look)
    if twig.taken is False:
        strokes = [(end[0] - gap + dx, level - 3.5 * dx) for gap in (10, 13) for dx in (-1, 1)]
        canvas.line([*strokes[:2], (math.nan, math.nan), *strokes[2:]], zorder=3)
    above, below, value = labels
    weight = "bold" if twig.taken else "normal"
    canvas.text(fork + 1, level - 2, above, ha="left", va="bottom", fontweight=weight)
    small: dict[str, Any] = {"size": FONT - 1, "ha": "left", "va": "top"}
    canvas.text(fork + 1, level + 3, below, color=GREY, **small)
    canvas.text(fork + 1, level + 3 + extent(below, FONT - 1)[1], value, **small)


def _walk(twig: Twig, depth: int) -> Iterator[tuple[Twig, int]]:
    yield twig, depth
    for child in twig.twigs:
        yield from _walk(child, depth + 1)


def _place(twig: Twig, labels: dict[int, _Labels], y: dict[int, float], top: float) -> float:
    """Give each twig a band of its own below ``top``, and return where the band ends."""
    above, *under = labels[id(twig)]
    headroom = max(extent(above)[1] + _PAD, _SYMBOL)
    level = bottom = top + headroom
    if twig.twigs:
        bottom = top
        for child in twig.twigs:
            bottom = _place(child, labels, y, bottom)
        level = (y[id(twig.twigs[0])] + y[id(twig.twigs[-1])]) / 2
        if (short := top + headroom - level) > 0:
            for child, _ in list(_walk(twig, 0))[1:]:
                y[id(child)] += short
            level, bottom = level + short, bottom + short
    y[id(twig)] = level
    lines = sum(map(bool, under)) or int(len(twig.text) > 20)
    return max(bottom, level + (lines * (FONT + 0.6) + 1.5 * _PAD if lines else _SYMBOL / 2))


def _symbol(canvas: Canvas, twig: Twig, x: float, y: float) -> None:
    if twig.kind not in _KINDS:
        return
    marker, fill, letter, _ = _KINDS[twig.kind]
    canvas.line(
        [(x, y)],
        marker=marker,
        markersize=(_SYMBOL if marker == "o" else 0.8 * _SYMBOL) * canvas.scale,
        markerfacecolor=fill,
        markeredgecolor=INK,
        markeredgewidth=0.8 * canvas.scale,
        zorder=3,
    )
    canvas.text(x, y + 0.6, str(twig.number or letter), FONT - 2)
