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
# From linear RGB to cone responses, and from their cube roots to Ottosson's Oklab.
_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
_OKLAB = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])


def colour(place: int) -> str:
    """The colour of the series at this place."""
    return PALETTE[place] if place < len(PALETTE) else every_colour()[place % MOST]


def tint(code: str, strength: float) -> str:
    """A colour thinned with white, for a background that text must be read on."""
    return _code(1 - strength * (1 - _channels(code)))


@cache
def every_colour() -> tuple[str, ...]:
    """The palette, then each colour that is farthest from all before it.

    The method is that of Glasbey and others, Color Res Appl 2007;32:304-309.
    """
    steps = np.linspace(0, 1, 16)
    candidates = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    seen = _oklab(candidates)
    lightness, chroma = seen[:, 0], np.hypot(seen[:, 1], seen[:, 2])
    # Dark enough for a thin line, neither garish nor like the grey of what is left unnamed.
    usable = (lightness > 0.36) & (lightness < 0.8) & (chroma > 0.07) & (chroma < 0.19)
    candidates, seen = candidates[usable], seen[usable]
    codes, nearest = list(PALETTE), np.full(len(seen), np.inf)
    for place in range(MOST):
        if place == len(codes):
            codes.append(_code(candidates[nearest.argmax()]))
        gaps = seen - _oklab(_channels(codes[place]))
        nearest = np.minimum(nearest, (gaps**2).sum(axis=1).round(9))
    return tuple(codes)


def _oklab(rgb: np.ndarray) -> np.ndarray:
    return np.cbrt(rgb**2.2 @ _CONES.T) @ _OKLAB.T


def _channels(code: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(code[1:]))) / 255


def _code(rgb: np.ndarray) -> str:
    return "#" + bytes(round(255 * channel) for channel in rgb).hex().upper()
