"""How outcomes vary between people, gathered a few thousand people at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Spread:
    """Everyone lives under every strategy, so the strategies' outcomes vary together."""

    people: int
    #: Outcomes by strategies. Cost is the first outcome.
    sums: np.ndarray
    #: Sums of products about the means, as outcomes by strategies by strategies: of an outcome with
    #: itself, and of the first strategy's outcome with the second's cost.
    within: np.ndarray
    with_cost: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, sums: np.ndarray) -> Spread:
        """From people by strategies by outcomes, and their sums by strategy and outcome."""
        about = np.subtract(rows.T, sums.T[..., None] / len(rows), order="C")
        return cls(len(rows), sums.T, about @ about.transpose(0, 2, 1), about @ about[0].T)

    def __add__(self, other: Spread) -> Spread:
        """Both groups together (Chan, Golub and LeVeque, 1979)."""
        people = self.people + other.people
        apart = other.means - self.means
        weighted = apart[..., None] * (self.people * other.people / people)
        within = self.within + other.within + weighted * apart[:, None]
        with_cost = self.with_cost + other.with_cost + weighted * apart[0]
        return Spread(people, self.sums + other.sums, within, with_cost)

    @property
    def means(self) -> np.ndarray:
        return self.sums / self.people

    def covariance(self, outcome: int, weight: float = 1.0, cost: float = 0.0) -> np.ndarray:
        """Between people, of ``weight`` times an outcome plus ``cost`` times cost, by strategies.

        With one person it is NaN.
        """
        crossed = self.with_cost[outcome] + self.with_cost[outcome].T
        total = (
            weight**2 * self.within[outcome] + weight * cost * crossed + cost**2 * self.within[0]
        )
        return total / (self.people - 1) if self.people > 1 else total * np.nan


def noise_samples(sums: np.ndarray, means: np.ndarray, people: int) -> np.ndarray:
    """Each batch's departure from the means, scaled so that squares sum to a variance of the mean.

    That holds, without bias, for any linear combination of strategies and outcomes.
    """
    batches = len(sums)
    sizes = ((people - np.arange(batches) - 1) // batches + 1)[:, None, None]
    if people == 1:
        return sums * np.nan
    freedom = min(people, batches) - 1
    return (sums - sizes * means) / np.sqrt(np.maximum(sizes, 1) * people * freedom)
