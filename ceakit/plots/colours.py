"""The colour of a series, which depends only on its place among all of its kind.

So a strategy, a state or a category looks the same in every figure, and nothing is remembered from
one figure to the next.
"""

from __future__ import annotations

from functools import cache

import numpy as np

# Okabe and Ito's colour-blind-safe set without its faint yellow and its black, then Paul Tol's.
PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"),
    *("#332288", "#999933", "#882255", "#44AA99", "#DDCC77", "#AA4499"),
)
#: Beyond this many, colours repeat.
MOST = 120
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
#: In Oklab. All are dark enough for a thin line.
_LIGHTNESSES = (0.46, 0.73, 0.6)
# From Ottosson's Oklab to the cube roots of cone responses, and from those responses to linear RGB.
_CONES = np.array([[1, 0.3963, 0.2158], [1, -0.1056, -0.0639], [1, -0.0895, -1.2915]])
_RGB = np.array([[4.0767, -3.3077, 0.231], [-1.2684, 2.6098, -0.3413], [-0.0042, -0.7034, 1.7076]])


def colour(place: int) -> str:
    """The colour of the series at this place."""
    return PALETTE[place] if place < len(PALETTE) else every_colour()[place % MOST]


def tint(code: str, strength: float) -> str:
    """A colour thinned with white, for a background that text must be read on."""
    return _code(1 - strength * (1 - _channels(code)))


@cache
def every_colour() -> tuple[str, ...]:
    """The palette, then hues a golden angle apart, so that any run of them is well spread."""
    return (*PALETTE, *map(_later, range(len(PALETTE), MOST)))


def _later(place: int) -> str:
    """The strongest colour of this place's hue and lightness, short of garish, that RGB has."""
    hue, chromas = place * _GOLDEN_ANGLE, np.linspace(0.16, 0.04, 25)
    lightness = np.full(len(chromas), _LIGHTNESSES[place % len(_LIGHTNESSES)])
    rgb = (_RGB @ (_CONES @ [lightness, chromas * np.cos(hue), chromas * np.sin(hue)]) ** 3).T
    return _code(rgb[((rgb >= 0) & (rgb <= 1)).all(axis=1).argmax()] ** (1 / 2.2))


def _channels(code: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(code[1:]))) / 255


def _code(rgb: np.ndarray) -> str:
    return "#" + bytes(round(255 * channel) for channel in rgb).hex().upper()
