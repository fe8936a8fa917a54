"""Simulation noise in a PSA of individuals, told apart from uncertainty about the parameters.

The variance of a result over the draws is that which the parameters cause, plus the variance
between people over their number (O'Hagan, Stevenson and Madan, Health Econ 2007;16:1009-1023).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ceakit.analysis.ties import ROUNDING
from ceakit.declare.objective import Objective
from ceakit.wording import percent, rounded_up

#: The share of the variance below which noise hardly shows in intervals, the CEAC or the EVPI.
SLIGHT = 0.05
EFFECTS = (
    "Noise does not bias means, but it widens intervals, draws acceptability curves towards an "
    "even chance, and inflates the EVPI."
)


@dataclass(frozen=True, eq=False)
class Noise:
    """``samples`` are those of ``Evaluator.noise``: batches by draws by strategies by outcomes."""

    people: int
    #: None with one person a draw, whose noise cannot be measured.
    samples: np.ndarray | None
    outcomes: tuple[str, ...]

    def select(self, strategies: list[int]) -> Noise:
        return (
            self if self.samples is None else replace(self, samples=self.samples[:, :, strategies])
        )

    def of(self, weights: Mapping[str, float], strategy: int, against: int | None) -> np.ndarray:
        """Batches by draws, for a weighted sum of a strategy's outcomes or of its increments."""
        if self.samples is None:
            return np.full((1, 1), np.nan)
        own = self.samples[:, :, strategy]
        own = own if against is None else own - self.samples[:, :, against]
        return np.asarray(own @ [weights.get(name, 0.0) for name in self.outcomes])


def benefit(objective: Objective, wtp: float) -> dict[str, float]:
    """The weights of the outcomes in net benefit."""
    return {"cost": -1.0, objective.effect: objective.sign * wtp}


@dataclass(frozen=True)
class Parts:
    """The variance of one result over the draws, and the part of it that is noise."""

    total: float
    noise: float
    #: The standard error of the rest, which is a difference between two estimates.
    error: float

    @classmethod
    def of(cls, draws: np.ndarray, samples: np.ndarray) -> Parts:
        own = (samples**2).sum(axis=0)
        noise = 0.0 if own.mean() <= (ROUNDING * np.abs(draws).max()) ** 2 else float(own.mean())
        if len(draws) < 2:
            return cls(math.nan, noise, math.nan)
        squares = (
            (draws - draws[0] - (draws - draws[0]).mean()) ** 2 * len(draws) / (len(draws) - 1)
        )
        return cls(float(squares.mean()), noise, float((squares - own).std() / len(draws) ** 0.5))

    @property
    def parameters(self) -> float:
        return float(np.maximum(self.total - self.noise, 0.0))

    @property
    def share(self) -> float:
        return float(np.minimum(self.noise / self.total, 1.0)) if self.noise and self.total else 0.0

    def advice(self, people: int) -> str:
        """How to divide the work between draws and people."""
        if math.isnan(self.share) or self.share <= SLIGHT:
            return ""
        if self.parameters <= 2 * self.error:
            return (
                "The parameters' part cannot be told from 0. Unless they should have no effect, "
                f"try {10 * people:,} people in each draw."
            )
        ratio = people * self.noise / self.parameters
        return (
            f"About {rounded_up(ratio * (1 / SLIGHT - 1)):,} people in each draw would bring it "
            f"down to {SLIGHT:.0%}. For a given amount of work, means are most precise with many "
            f"draws of few people, and the parameters' variance with about "
            f"{rounded_up(1 + ratio):,} in each."
        )

    def statement(self, people: int, what: str) -> str:
        """How much noise there is in a result, and what that does."""
        if math.isnan(self.share):
            return f"With one person or one draw, simulation noise cannot be measured. {EFFECTS}"
        said = (
            f"With {people:,} people in each draw, simulation noise is {percent(self.share)} of "
            f"the variance in {what}."
        )
        return f"{said} {EFFECTS}" if self.share > SLIGHT else said


def without_noise(draws: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Draws by results, shrunk towards their means until they vary only as the parameters cause.

    ``samples`` are batches by draws by results. That is exact for normal results, and else rough.
    """
    about, flat = draws - draws.mean(axis=0), samples.reshape(-1, draws.shape[1])
    variances, axes = np.linalg.eigh(about.T @ about / (len(draws) - 1))
    kept = variances > ROUNDING * variances.max()
    whiten = axes[:, kept] / np.sqrt(variances[kept])
    shares, turn = np.linalg.eigh(whiten.T @ (flat.T @ flat / len(draws)) @ whiten)
    shrink = turn * np.sqrt(np.maximum(1 - shares, 0)) @ turn.T
    return np.asarray(draws - about + about @ whiten @ shrink @ (whiten * variances[kept]).T)
