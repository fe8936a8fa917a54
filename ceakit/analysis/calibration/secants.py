"""Slopes of simulated figures, which move in small jumps as one life after another changes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ceakit.analysis.calibration.priors import Priors

Residuals = Callable[[np.ndarray], np.ndarray]
# Half the width of a difference, in prior standard deviations: the first, the least and the most.
_FIRST, _LEAST, _MOST = 0.1, 1e-5, 1.0
_TRIES = 3


class Secants:
    """Central differences, each wide enough to move the residuals well clear of their noise."""

    def __init__(self, residuals: Residuals, noise: Residuals, priors: Priors) -> None:
        self._residuals, self._measured, self._priors = residuals, noise, priors
        self._unit = priors.precision**-0.5
        self._widths = _FIRST * self._unit
        self._noise, self._gap = 0.0, np.inf
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def __call__(self, position: np.ndarray, here: np.ndarray) -> np.ndarray:
        """The Jacobian at a possible position, whose residuals are ``here``."""
        if self._last and (np.abs(position - self._last[0]) < self._widths / 4).all():
            return self._last[1]
        gap = float(np.linalg.norm(here))
        # The noise follows the size of the figures, so it is measured again as they close in.
        if gap < self._gap / 4 and self._gap > self._noise:
            self._noise, self._gap = float(np.linalg.norm(self._measured(position))), gap
        aim = max(2.0, 8 * self._noise, gap / 10)
        slopes, todo = np.zeros((len(position), len(here))), np.arange(len(position))
        for _ in range(_TRIES):
            used = self._widths[todo]
            slopes[todo], blocked = self._across(position, here, todo)
            moved = np.linalg.norm(slopes[todo], axis=1) * used
            factor = np.where(blocked, 0.1, np.clip(aim / (moved + 1e-300), 0.03, 10))
            new = np.clip(used * factor, _LEAST * self._unit[todo], _MOST * self._unit[todo])
            self._widths[todo] = new
            todo = todo[(new > 4 * used) | (new < used / 8)]
            if not len(todo):
                break
        self._last = position.copy(), slopes.T
        return slopes.T

    def _across(
        self, position: np.ndarray, here: np.ndarray, which: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Some slopes, and whether both sides were impossible. One such side is left out."""
        steps = np.diag(self._widths)[which]
        ends = np.vstack([position + steps, position - steps])
        ends = np.clip(ends, self._priors.low, self._priors.high)
        found = self._residuals(ends)
        impossible = np.isnan(found[:, 0])
        ends[impossible], found[impossible] = position, here
        apart = np.subtract(*np.split(ends, 2)).sum(axis=1)
        blocked = apart == 0
        return np.subtract(*np.split(found, 2)) / np.where(blocked, 1, apart)[:, None], blocked
