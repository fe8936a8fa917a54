"""Turns a finished figure grey, for journals that print no colour."""

from __future__ import annotations

import itertools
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
    *(("0.42", ""), ("0.97", "///"), ("0.7", ""), ("0.97", ".."), ("0.45", "\\\\\\")),
    *(("0.85", "xx"), ("0.1", "xx"), ("0.97", "|||"), ("0.45", "..."), ("0.82", "---")),
    *(
        ("0.2", "///"),
        ("0.97", "++"),
        ("0.55", "--"),
        ("0.97", "oo"),
        ("0.3", "||"),
        ("0.97", "\\\\"),
    ),
)
_LINES = (0.0, 0.45, 0.2, 0.5, 0.35)
_LUMA = np.array([0.299, 0.587, 0.114])


def greyscale(ax: _Drawn) -> _Drawn:
    """Turn a figure grey, and hatch the areas that only colour told apart.

    Args:
        ax: The axes that any ``plot`` method returned, or a whole Matplotlib figure.

    Returns:
        The same axes or figure, changed in place. Each of the first 12 strategies, states or
        categories has the same grey and hatching in every figure.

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
    artists = ax.findobj()
    places = {artist: place for artist in artists if (place := _area_place(artist)) is not None}
    looks = _area_looks(set(places.values()))
    for artist in artists:
        if artist in places:
            _hatch(artist, *looks[places[artist]])
        else:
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
        (_turn_map if mapped else _turn_area)(artist)


def _area_place(artist: Any) -> int | None:
    """The place of one area among several, which its white edge marks: see style.fill_style."""
    from matplotlib import collections, colors, patches

    if not isinstance(artist, collections.Collection | patches.Patch):
        return None
    shades: list[Any] = [artist.get_facecolor(), artist.get_edgecolor()]
    faces, edges = map(colors.to_rgba_array, shades)
    return _place(faces[0]) if len(faces) == len(edges) == 1 and (edges == 1).all() else None


def _area_looks(places: set[int]) -> dict[int, tuple[str, str]]:
    """There are too few looks for every colour, so later colours take those that are free."""
    looks = {place: _AREAS[place] for place in places if place < len(colours.PALETTE)}
    free = itertools.cycle([look for look in _AREAS if look not in looks.values()])
    return looks | dict(zip(sorted(places - looks.keys()), free, strict=False))


def _hatch(artist: Any, grey: str, hatch: str) -> None:
    if hasattr(artist, "set_array"):  # Filled contours would go back to their colour map.
        artist.set_array(None)
    ink = "white" if float(grey) < 0.6 else style.INK
    artist.set(facecolor=grey, edgecolor=ink, hatch=hatch)
    if hasattr(artist, "set_hatchcolor"):  # A legend's swatch keeps the colour of its first edge.
        artist.set_hatchcolor(ink)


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
    is_patch = isinstance(artist, Patch)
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
