"""Turns a finished figure grey, for journals that print no colour."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ceakit.errors import ModelError
from ceakit.plots import colours, style
from ceakit.plots.style import Axes

_Drawn = TypeVar("_Drawn")
# Neighbours differ in lightness as well as in hatching.
_AREAS = (
    *(("0.3", ""), ("0.97", "///"), ("0.68", ""), ("0.97", ".."), ("0.45", "\\\\\\")),
    *(("0.85", "xx"), ("0.08", ""), ("0.97", "|||"), ("0.45", "..."), ("0.82", "---")),
    *(("0.2", "///"), ("0.97", "++")),
)
_LINES = (0.0, 0.45, 0.2, 0.5, 0.35)
_LUMA = np.array([0.299, 0.587, 0.114])


def greyscale(ax: _Drawn) -> _Drawn:
    """Turn a figure grey, and hatch the areas that only colour told apart.

    Args:
        ax: The axes that any ``plot`` method returned, or a whole Matplotlib figure.

    Returns:
        The same axes or figure, changed in place. Each strategy, state and category has the same
        grey and hatching in every figure.

    >>> import ceakit as ck
    >>> model = ck.Model({"treat": ck.Leaf(cost={"drug": 900, "care": 400}, qaly=1)})
    >>> ax = ck.greyscale(model.run().by_category().plot())
    """
    from matplotlib import axes, figure

    if not isinstance(ax, axes.Axes | figure.FigureBase):
        raise ModelError(
            f"ck.greyscale takes Matplotlib axes or a figure, not a {type(ax).__name__}. Write "
            "ck.greyscale(result.plot())."
        )
    for artist in ax.findobj():
        _turn(artist)
    return ax


def in_grey(draw: Callable[[], Axes] | None) -> Callable[[], Axes] | None:
    """The drawing of the same figure in grey. It can be pickled if ``draw`` can."""
    return draw and partial(_drawn_grey, draw)


def _drawn_grey(draw: Callable[[], Axes]) -> Axes:
    ax = draw()
    greyscale(ax.figure)
    return ax


def _turn(artist: Any) -> None:
    from matplotlib import collections, image, lines, patches, text

    if isinstance(artist, text.Text):
        artist.set_color(_stroke(artist.get_color()))
        if backing := artist.get_bbox_patch():
            _turn(backing)
    elif isinstance(artist, lines.Line2D):
        face, edge = artist.get_markerfacecolor(), artist.get_markeredgecolor()
        artist.set(color=_stroke(artist.get_color()), mfc=_stroke(face), mec=_stroke(edge))
    elif isinstance(artist, image.AxesImage):
        _turn_map(artist)
    elif isinstance(artist, collections.Collection | patches.Patch):
        mapped = isinstance(artist, collections.Collection) and artist.get_array() is not None
        if mapped and artist.get_gid() != style.ONE_COLOUR:  # type: ignore[union-attr]
            _turn_map(artist)
        else:
            _turn_area(artist)


def _turn_map(artist: Any) -> None:
    from matplotlib.colors import ListedColormap

    shades, bar = artist.get_cmap(), artist.colorbar
    # A colour bar is drawn afresh when its map changes, and would forget its ticks.
    axes = () if bar is None else (bar.ax.xaxis, bar.ax.yaxis)
    ticks = [(axis, axis.get_major_locator(), axis.get_major_formatter()) for axis in axes]
    artist.set_cmap(ListedColormap(_grey(shades(np.arange(shades.N)))))
    for axis, locator, formatter in ticks:
        axis.set(major_locator=locator, major_formatter=formatter)


def _turn_area(artist: Any) -> None:
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Patch

    faces, edges = to_rgba_array(artist.get_facecolor()), to_rgba_array(artist.get_edgecolor())
    place = _place(faces[0]) if len(faces) == 1 else None
    is_patch = isinstance(artist, Patch)
    if not is_patch:
        artist.set_array(None)
    # A white edge marks one area among several: see style.fill_style.
    if place is not None and len(edges) == 1 and (edges == 1).all():
        grey, hatch = _AREAS[(place + place // len(_AREAS)) % len(_AREAS)]
        edge = "white" if float(grey) < 0.5 else style.INK
        artist.set(facecolor=grey, edgecolor=edge, hatch=hatch)
        return
    faces = _grey(faces)
    edges = to_rgba_array([_stroke(edge) for edge in edges]) if len(edges) == 1 else _grey(edges)
    artist.set_facecolor(faces[0] if is_patch and len(faces) else faces)
    artist.set_edgecolor(edges[0] if is_patch and len(edges) else edges)


def _place(shade: Any) -> int | None:
    from matplotlib.colors import to_hex

    code = to_hex(shade).upper()
    return colours.every_colour().index(code) if code in colours.every_colour() else None


def _stroke(shade: Any) -> Any:
    """A line's own lightness could be too faint to print, so a series takes a dark grey."""
    from matplotlib.colors import to_rgba_array

    if isinstance(shade, str) and shade == "none":
        return shade
    place = _place(shade)
    grey = _grey(to_rgba_array(shade))[0]
    if place is not None:
        grey[:3] = _LINES[place % len(_LINES)]
    return tuple(grey)


def _grey(rgba: np.ndarray) -> np.ndarray:
    lightness = np.clip(rgba[:, :3] @ _LUMA, 0, 1).round(6)
    return np.column_stack([lightness, lightness, lightness, rgba[:, 3]])
