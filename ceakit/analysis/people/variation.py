"""How one run's outcomes vary between its people, and so how precise their means are."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ceakit.analysis.decision import Decision
from ceakit.analysis.ties import ROUNDING
from ceakit.declare.objective import WEIGHTED
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.people.spread import Spread


@dataclass(frozen=True, eq=False)
class Variation:
    """SDs between people, by strategy. With ``against``, of each person's own difference."""

    decision: Decision
    spread: Spread

    @property
    def people(self) -> int:
        return self.spread.people

    @property
    def totals(self) -> np.ndarray:
        """The means, as strategies by outcomes."""
        columns = map(self._column, self.decision.outcomes)
        return np.stack([weight * self.spread.means[at] for at, weight in columns], axis=1)

    def sds(self) -> np.ndarray:
        """Of every outcome, as strategies by outcomes."""
        return np.stack([self.sd(name) for name in self.decision.outcomes], axis=1)

    def sd(self, outcome: str, against: int | None = None) -> np.ndarray:
        """Of one outcome."""
        return self._sd(*self._column(outcome), 0.0, against)

    def of_benefit(self, against: int | None, wtp: float | None = None) -> np.ndarray:
        """Of net benefit, at the decision's threshold or at any other, which may be negative."""
        goal = self.decision.objective
        at, weight = self._column(goal.effect)
        worth = self.decision.wtp if wtp is None else wtp
        return self._sd(at, goal.sign * weight * worth, -1.0, against)

    def error(self, sd: Any) -> Any:
        """The standard error of a mean over these people."""
        return sd / math.sqrt(self.people)

    def icer_errors(self, against: int, icers: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """The standard errors of ICERs, by the delta method. NaN where there is no ICER."""
        errors = np.full(len(icers), np.nan)
        for k in np.flatnonzero(~np.isnan(icers)):
            errors[k] = self.error(self.of_benefit(against, icers[k])[k]) / abs(gains[k])
        return errors

    def _column(self, outcome: str) -> tuple[int, float]:
        """Where the engine has an outcome, and what it is multiplied by."""
        names, weight = self.decision.outcomes, self.decision.objective.severity_weight
        if weight and outcome == WEIGHTED:
            return names.index("qaly"), weight
        return names.index(outcome), 1.0

    def _sd(self, at: int, weight: float, cost: float, against: int | None) -> np.ndarray:
        matrix, means = self.spread.covariance(at, weight, cost), np.abs(self.spread.means)
        variance = own = np.diag(matrix)
        # What is the same for everyone has no spread, though rounding leaves it a little.
        floor = (ROUNDING * (abs(weight) * means[at] + abs(cost) * means[0])) ** 2
        if against is not None:
            variance = own + own[against] - 2 * matrix[against]
            floor = floor + floor[against] + ROUNDING / 100 * (own + own[against])
        return np.sqrt(np.where(variance <= floor, 0.0, variance))


def simulated(
    evaluator: Evaluator,
    values: Mapping[str, float],
    threads: int | None = None,
    progress: bool = False,
) -> Spread:
    """Live everyone's lives once."""
    with _counting(evaluator.people.people, progress) as done:
        return evaluator.spread(values, threads=threads, done=done)


@contextmanager
def _counting(people: int, shown: bool) -> Iterator[Any]:
    if not shown:
        yield None
        return
    from tqdm import tqdm

    options: dict[str, Any] = {"unit": " people", "unit_scale": True, "delay": 0.5, "leave": False}
    with tqdm(total=people, desc="Base case", **options) as bar:
        yield bar.update
