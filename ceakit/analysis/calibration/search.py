"""Bounded least squares from several starts, with each Jacobian as one table of parameter sets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtri

from ceakit.analysis.calibration.predictions import Predictor
from ceakit.analysis.calibration.priors import Priors
from ceakit.analysis.calibration.secants import Secants
from ceakit.errors import ModelError

_STEP = 1e-7
_SCREENED = 32
_NOISE_RUNS = 4


class Misfit:
    """The targets' residuals as a function of position. It counts the parameter sets it runs.

    Each residual is divided by its ``widening``.
    """

    def __init__(
        self, predictor: Predictor, priors: Priors, widening: np.ndarray | float = 1.0
    ) -> None:
        self.predictor, self.priors, self._widening = predictor, priors, widening
        self.evaluations = 0
        self.impossible = 0

    def both(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The models' figures and their residuals, a row for each position."""
        figures = self.predictor.predict(self.priors.values(positions))
        residuals = self.predictor.residuals(figures) / self._widening
        self.evaluations += len(positions)
        self.impossible += int(np.isnan(residuals[:, 0]).sum())
        return figures, residuals

    def __call__(self, positions: np.ndarray) -> np.ndarray:
        return self.both(positions)[1]

    def noise(self, position: np.ndarray, runs: int = _NOISE_RUNS) -> np.ndarray:
        """The standard deviation that the choice of people gives each residual."""
        return self.predictor.noise(self.priors.values(position[None]), runs)

    def linearised(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian. One table gives both for about the price of one row."""
        steps = np.where(position + _STEP <= self.priors.high, _STEP, -_STEP)
        table = self(np.vstack([position, position + np.diag(steps)]))
        slopes = (table[1:] - table[0]) / steps[:, None]
        blocked = np.isnan(slopes[:, 0])
        if blocked.any() and not np.isnan(table[0, 0]):
            behind = np.clip(position - np.diag(steps)[blocked], self.priors.low, self.priors.high)
            slopes[blocked] = (table[0] - self(behind)) / steps[blocked, None]
        return table[0], np.nan_to_num(slopes).T

    def explain(self, position: np.ndarray) -> str:
        """Why this position is impossible."""
        try:
            figures = self.predictor.predict(self.priors.values(position[None]), "raise")[0]
        except ModelError as error:
            return str(error)
        z = self.predictor.table(figures)["z"].to_numpy()
        worst = int(np.argmax(np.nan_to_num(np.abs(z), nan=np.inf)))
        target, point = self.predictor.points[worst]
        return (
            f"{target.place(point)} comes out as {figures[worst]:g}. Check for a division by 0, "
            "or for log=True on a figure that is not above 0."
        )


@dataclass(frozen=True)
class Optimum:
    """Where one start ended."""

    position: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    #: The sum of squares that was minimised: the targets' and the priors'.
    misfit: float
    steps: int
    converged: bool


def starting_points(misfit: Misfit, count: int, generator: np.random.Generator) -> np.ndarray:
    """The base values, then the best of a Latin hypercube over the priors. All are possible."""
    priors = misfit.priors
    base = priors.base()[None]
    found = base[~np.isnan(misfit(base)[:, 0])]
    for size in (_SCREENED * max(count - len(found), 0), 32 * _SCREENED):
        if len(found) >= count:
            break
        strata = generator.permuted(np.tile(np.arange(size), (priors.size, 1)), axis=1).T
        scores = ndtri((strata + generator.uniform(0.01, 0.99, strata.shape)) / size)
        positions = priors.positions(scores)
        sums = (misfit(positions) ** 2).sum(axis=1)
        best = np.argsort(sums)[: min(count - len(found), int(np.isfinite(sums).sum()))]
        found = np.vstack([found, positions[best]])
    if not len(found):
        raise ModelError(
            f"None of the {misfit.evaluations:,} parameter sets tried within the bounds and priors "
            f"is possible. At the first: {misfit.explain(base[0])}"
        )
    return found


def descend(misfit: Misfit, start: np.ndarray, steps: int, tick: Callable[[], object]) -> Optimum:
    """SciPy's trust-region reflective method, which steps back from an impossible set."""
    priors = misfit.priors
    penalty = np.eye(priors.size)[~priors.bounded]
    # A run of individuals is dear, so their slopes wait until a step has been taken.
    rough = misfit.predictor.simulated
    secants = Secants(misfit, misfit.noise, priors)
    known: dict[bytes, tuple[np.ndarray, np.ndarray | None]] = {}

    def at(position: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        key = position.tobytes()
        if key not in known:
            known.clear()
            known[key] = (misfit(position[None])[0], None) if rough else misfit.linearised(position)
            tick()
        return known[key]

    def gaps(position: np.ndarray) -> np.ndarray:
        return np.append(at(position)[0], penalty @ position)

    def slopes(position: np.ndarray) -> np.ndarray:
        here, jacobian = at(position)
        return np.vstack([secants(position, here) if jacobian is None else jacobian, penalty])

    # SciPy sizes its first step by the start's distance from 0, so keep that at one prior SD.
    unit = priors.precision**-0.5
    inside = np.clip(start, priors.low + 1e-8, priors.high - 1e-8)
    origin = inside - unit / np.sqrt(priors.size)

    def position(offset: np.ndarray) -> np.ndarray:
        return np.clip(origin + offset, priors.low, priors.high)

    count = len(misfit.predictor.points)
    if np.isnan(at(position(inside - origin))[0][0]):
        # Only the bound itself is possible, so there is no room to move.
        residuals, jacobian = gaps(start), slopes(start)
        return Optimum(start, residuals[:count], jacobian[:count], residuals @ residuals, 0, False)
    with np.errstate(all="ignore"):
        found = least_squares(
            lambda offset: gaps(position(offset)),
            inside - origin,
            lambda offset: slopes(position(offset)),
            bounds=(priors.low - origin, priors.high - origin),
            x_scale=unit,
            ftol=1e-3 if rough else 1e-6,
            xtol=1e-4 if rough else 1e-10,
            max_nfev=steps,
        )
    return Optimum(
        position(found.x),
        found.fun[:count],
        found.jac[:count],
        2 * found.cost,
        found.nfev,
        found.success,
    )
