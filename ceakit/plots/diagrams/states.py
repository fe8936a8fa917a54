"""States as boxes and moves as arrows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ceakit.plots.colours import PALETTE, tint
from ceakit.plots.diagrams.canvas import Canvas, extent, wrapped
from ceakit.plots.diagrams.layers import Layout, Size, lay_out
from ceakit.plots.style import FONT, GREY, INK, Axes

_PAGE = np.array([520.0, 560.0])
_PAD, _LOOP = 7.0, 9.0
# An absorbing state with this many arrows into it is set apart, so that they hide nothing.
_CROWDED = 5
_MARKS = "†‡§¶"
_KINDS: dict[str, tuple[Any, str]] = {
    "cycle": ("-", ""),
    "before": ((0, (4, 2)), "Dashed: a move that takes no time, at the start of a cycle."),
    "curves": ((0, (1, 1.5)), "Dotted: a move that the survival curves imply."),
    "books": ((0, (4, 2)), "Dashed: an event that a part books for its person."),
}


@dataclass(frozen=True)
class Box:
    """One state or a ``group``, whose ``count`` is written if above 1.

    Its ``colour`` is the one that it has in a trace.
    """

    text: str
    count: int = 1
    dead: bool = False
    start: bool = False
    stays: bool = False
    colour: str | None = None
    group: bool = False


@dataclass(frozen=True)
class Arrow:
    """A move between the boxes at two positions. Its kind is one of those in the key."""

    source: int
    target: int
    kind: str = "cycle"
    label: str = ""


def draw_states(
    boxes: Sequence[Box],
    arrows: Sequence[Arrow],
    *,
    notes: Sequence[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw boxes in layers, across or down the page, whichever fits it better."""
    if sum(not box.dead for box in boxes) > len(PALETTE):  # So many colours would only distract.
        boxes = [replace(box, colour=None) for box in boxes]
    captions, marks = _set_apart(boxes, arrows)
    texts = [_text(box, marks[position]) for position, box in enumerate(boxes)]
    sizes = [np.add(extent(text), (2 * _PAD, 1.6 * _PAD)) for text in texts]
    inner = [position for position in range(len(boxes)) if position not in captions]
    drawn = _paired([arrow for arrow in arrows if arrow.target not in captions])
    edges = [(inner.index(arrow.source), inner.index(arrow.target)) for arrow, _ in drawn]
    labels = [np.add(extent(a.label, FONT - 1), 3 * bool(a.label)) for a, _ in drawn]
    layout, axes, own = _best_layout(
        [sizes[i] for i in inner], [boxes[i].stays for i in inner], edges, labels
    )
    width, height = np.array(layout.size)[axes]
    apart = [max(sizes[i][0], extent(captions[i], FONT - 1)[0]) + 3 * _PAD for i in captions]
    below = max((sizes[i][1] + 3 * _PAD + FONT for i in captions), default=0.0)
    shift = np.array([max(0.0, sum(apart) - width) / 2, 0.0])
    width += 2 * shift[0]
    canvas = Canvas(ax, width, height + below, [_key(boxes, arrows), *notes])

    def on_page(points: Any) -> np.ndarray:
        return np.asarray(points)[..., axes] + shift

    for position, centre, size in zip(inner, layout.centres, own, strict=False):
        _box(canvas, boxes[position], texts[position], on_page(centre), size[axes])
        if boxes[position].stays:
            loop = np.array(
                [(-4, 0), (-_LOOP - 3, -1.5 * _LOOP), (_LOOP + 3, -1.5 * _LOOP), (4, 0)]
            )
            _arrow(canvas, on_page(loop + centre - (0, size[1] / 2)), "cycle", False, head=5)
    for (arrow, both), curve, label in zip(drawn, _curves(layout, own), layout.labels, strict=True):
        _arrow(canvas, on_page(curve), arrow.kind, both)
        backing = {"facecolor": "white", "edgecolor": "none", "pad": canvas.scale}
        canvas.text(*_pair(on_page(layout.centres[label])), arrow.label, FONT - 1, bbox=backing)
    middles = np.cumsum(apart) - np.array(apart) / 2 + (width - sum(apart)) / 2
    for (position, caption), x in zip(captions.items(), middles, strict=True):
        top, size = height + 2.5 * _PAD, sizes[position]
        _box(canvas, boxes[position], texts[position], np.array([x, top + size[1] / 2]), size)
        canvas.text(x, top + size[1] + 3, caption, FONT - 1, va="top")
    return canvas.ax


def _best_layout(
    sizes: list[np.ndarray],
    loops: list[bool],
    edges: list[tuple[int, int]],
    labels: list[np.ndarray],
) -> tuple[Layout, list[int], list[np.ndarray]]:
    """The layout, the order of its axes on the page, and the boxes' sizes along its own axes."""
    heads = Counter(target for _, target in edges)
    options = []
    for axes in ([0, 1], [1, 0]):
        # A box grows to keep its arrowheads apart. Its loop sits on a side that no arrow uses.
        own = [np.maximum(size[axes], (0, _PAD * (heads[i] + 1))) for i, size in enumerate(sizes)]
        room = [(a, b + 1.8 * _LOOP * loop) for (a, b), loop in zip(own, loops, strict=True)]
        options.append((lay_out(room, edges, [_pair(label[axes]) for label in labels]), axes, own))
    return min(options, key=lambda one: max(1, *(np.array(one[0].size)[one[1]] / _PAGE)))


def _pair(pair: np.ndarray) -> Size:
    return float(pair[0]), float(pair[1])


def _set_apart(boxes: Sequence[Box], arrows: Sequence[Arrow]) -> tuple[dict[int, str], list[str]]:
    """Captions for the crowded absorbing states, and each box's marks that refer to them."""
    captions: dict[int, str] = {}
    marks, unused = [""] * len(boxes), list(_MARKS)
    living = {position for position, box in enumerate(boxes) if not box.dead}
    for position in sorted(set(range(len(boxes))) - {arrow.source for arrow in arrows}):
        sources = {arrow.source for arrow in arrows if arrow.target == position}
        if len(sources) < _CROWDED or any(a.label for a in arrows if a.target == position):
            continue
        if sources == living:
            folded = any(box.group for box in boxes)
            captions[position] = f"from every living {'group' if folded else 'state'}"
        elif unused:
            mark = unused.pop(0)
            captions[position] = f"from those marked {mark}"
            for source in sources:
                marks[source] += mark
    return captions, marks


def _text(box: Box, marks: str) -> str:
    count = f"\n({box.count:,} states)" if box.count > 1 else ""
    return f"{wrapped(box.text, 18, 4)} {marks}".rstrip() + count


def _paired(arrows: list[Arrow]) -> list[tuple[Arrow, bool]]:
    """Arrows, with two alike in opposite directions as one with two heads."""
    bare = {(arrow.source, arrow.target, arrow.kind) for arrow in arrows if not arrow.label}
    found = []
    for arrow in arrows:
        both = not arrow.label and (arrow.target, arrow.source, arrow.kind) in bare
        if not both or arrow.source < arrow.target:
            found.append((arrow, both))
    return found


def _key(boxes: Sequence[Box], arrows: Sequence[Arrow]) -> str:
    key = ["Heavy outline: a starting state."]
    if any(box.stays for box in boxes):
        key.append("Loop: people can stay.")
    kinds = {arrow.kind for arrow in arrows}
    return " ".join([*key, *(text for kind, (_, text) in _KINDS.items() if text and kind in kinds)])


def _curves(layout: Layout, sizes: list[np.ndarray]) -> list[np.ndarray]:
    """Cubic Bézier control points for each route. Edges meet a box side by side, in order."""
    centres = layout.centres
    sides: dict[tuple[int, float], list[int]] = {}
    for route in layout.routes:
        for node, near in ((route[0], route[1]), (route[-1], route[-2])):
            sides.setdefault((node, np.sign(centres[near, 0] - centres[node, 0])), []).append(near)
    ports = {}
    for (node, side), points in sides.items():
        depth, span = sizes[node]
        step = min(14.0, (span - 6) / len(points))
        for place, near in enumerate(sorted(points, key=lambda point: centres[point, 1])):
            offset = (place - (len(points) - 1) / 2) * step
            ports[node, near] = centres[node] + (side * depth / 2, offset)
    curves = []
    for source, *between, target in layout.routes:
        ahead = np.array([np.sign(centres[target, 0] - centres[source, 0]), 0])
        first, last = ports[source, between[0]], ports[target, between[-1]]
        # Straight through each layer of boxes, and bending only in the space between layers.
        stops = [first, first + ahead * (layout.reach[source] - sizes[source][0] / 2)]
        for point in between:
            straight = ahead * layout.reach[point]
            stops += [centres[point] - straight, centres[point] + straight]
        stops += [last - ahead * (layout.reach[target] - sizes[target][0] / 2), last]
        curves.append(_smooth(np.array(stops)))
    return curves


def _smooth(stops: np.ndarray) -> np.ndarray:
    """A curve through the stops that never overshoots them (a monotone cubic)."""
    from scipy.interpolate import PchipInterpolator

    stops = stops[np.append(True, np.abs(np.diff(stops[:, 0])) > 1e-6)]
    distance = np.abs(stops[:, 0] - stops[0, 0])
    slopes = PchipInterpolator(distance, stops[:, 1]).derivative()(distance)
    tangents = np.column_stack([np.full(len(stops), np.sign(stops[-1, 0] - stops[0, 0])), slopes])
    points = [stops[0]]
    for a, b in pairwise(range(len(stops))):
        third = (distance[b] - distance[a]) / 3
        points += [stops[a] + third * tangents[a], stops[b] - third * tangents[b], stops[b]]
    return np.array(points)


def _arrow(canvas: Canvas, points: np.ndarray, kind: str, both: bool, head: float = 6) -> None:
    from matplotlib.patches import PathPatch, Polygon
    from matplotlib.path import Path

    path = Path(points, [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1))
    line = {"linestyle": _KINDS[kind][0], "linewidth": 0.8 * canvas.scale}
    canvas.ax.add_artist(PathPatch(path, fill=False, edgecolor=INK, zorder=1, **line))
    for end in [points[::-1], points][: 1 + both]:
        # The head lies along the last stretch of the curve, not along its final tangent.
        near = np.array([0.343, 0.441, 0.189, 0.027]) @ end[:4] - end[0]
        back = head * near / np.hypot(*near)
        wing = 0.33 * np.array([-back[1], back[0]])
        corners = [end[0], end[0] + back + wing, end[0] + back - wing]
        canvas.ax.add_artist(Polygon(corners, facecolor=INK, linewidth=0, zorder=3))


def _box(canvas: Canvas, box: Box, text: str, centre: np.ndarray, size: np.ndarray) -> None:
    from matplotlib.patches import FancyBboxPatch

    fill, edge = "#E6E6E6" if box.dead else "#F3F6F8", INK if box.start else GREY
    if box.colour and not box.dead:
        fill, edge = tint(box.colour, 0.3), box.colour
    patch = FancyBboxPatch(
        _pair(centre - size / 2),
        *_pair(size),
        boxstyle="round,pad=0,rounding_size=5",
        facecolor=fill,
        edgecolor=edge,
        linewidth=(2.4 if box.start else 0.8) * canvas.scale,
        zorder=2,
    )
    canvas.ax.add_artist(patch)
    canvas.text(centre[0], centre[1] + 0.5, text)
