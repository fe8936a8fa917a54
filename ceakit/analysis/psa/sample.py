"""Draws of cost and effect as the analyses of a PSA see them: plain arrays, read in blocks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ceakit.analysis.decision import Decision
from ceakit.analysis.psa.noise import Noise, Parts, benefit
from ceakit.analysis.ties import Totals
from ceakit.arguments import listed
from ceakit.declare.objective import Objective
from ceakit.errors import ModelError
from ceakit.wording import money, with_unit

Thresholds: TypeAlias = "float | Iterable[float] | None"

MOST_THRESHOLDS = 10_001
_BLOCK_CELLS = 1 << 15


@dataclass(frozen=True, eq=False)
class Sample:
    """Costs and effects, each draws by strategies. Without costs, ``cost`` is all zeros."""

    cost: np.ndarray
    effect: np.ndarray
    strategies: tuple[str, ...]
    objective: Objective
    sampling: str | None = None
    #: Only in a PSA of individuals.
    noise: Noise | None = None
    swept: dict[bytes, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.cost)

    def blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Costs and gains (effects signed so that more is better), strategies by a few draws."""
        step = max(512, _BLOCK_CELLS // len(self.strategies))
        for start in range(0, len(self), step):
            rows = slice(start, start + step)
            cost = np.ascontiguousarray(self.cost[rows].T)
            yield cost, np.multiply(self.effect[rows].T, self.objective.sign, order="C")

    @cached_property
    def means(self) -> tuple[np.ndarray, np.ndarray]:
        """Each strategy's mean cost and mean effect."""
        return column_means(self.cost), column_means(self.effect)

    def mean_benefit(self, wtp: np.ndarray) -> np.ndarray:
        """Expected net benefit, thresholds by strategies."""
        return self.objective.net_benefit(*self.means, wtp[:, None])

    def best(self, wtp: np.ndarray) -> np.ndarray:
        """The position of the best strategy on average at each threshold, as in the base case."""
        return self.compared.preferred(wtp[:, None])

    @cached_property
    def compared(self) -> Totals:
        """The mean costs and gains, for comparisons that set rounding aside."""
        return Totals(self.means[0], self.objective.sign * self.means[1])

    @property
    def decision(self) -> Decision:
        """The choice that these draws inform, at their own threshold."""
        return Decision(self.strategies, ("cost", self.objective.effect), self.objective)

    def comparator(self, name: str | None) -> int:
        """The position of the comparator asked for, or of the model's own, or of the first."""
        return self.decision.comparator(name)

    def threshold(self, wtp: float | None) -> float:
        """One threshold, which must be given or known."""
        return self.objective.threshold(wtp)

    def threshold_if_known(self, wtp: float | None) -> float | None:
        """One threshold, for analyses that can do without."""
        return self.threshold(wtp) if wtp is not None or self.decision.can_choose else None

    def thresholds(self, wtp: Thresholds) -> np.ndarray:
        """The thresholds asked for, in their order, or else a grid that shows the decision."""
        if wtp is None:
            return self._grid() if self.objective.has_costs else np.ones(1)
        given = listed(wtp, "wtp", MOST_THRESHOLDS)
        if any(item is None for item in given):
            raise ModelError(f"wtp is {wtp!r:.80}. Give amounts of money, 0 or more.")
        return np.array([self.threshold(item) for item in given])

    def priced(self, wtp: Thresholds) -> Sample:
        """These draws, valued in money if a threshold is asked for though there are no costs."""
        if self.objective.has_costs or wtp is None:
            return self
        if np.array_equal(np.array(wtp, dtype=object).ravel(), [1]):
            return self
        return replace(self, objective=replace(self.objective, has_costs=True))

    def _grid(self) -> np.ndarray:
        if self.objective.holds is not None:
            low, high = self.objective.holds
            grid = self.threshold(None) * (np.arange(101) / 50)
            return np.unique(grid[(low <= grid) & (grid <= high)])
        if self.objective.wtp:
            return self.objective.wtp * (np.arange(101) / 50)
        # The ratio of the typical differences in cost and effect is where decisions change.
        rows = self.some_rows(10_000)
        cost, effect = (np.std(part[rows], axis=1).mean() for part in (self.cost, self.effect))
        top = 3 * cost / effect if cost > 0 and effect > 0 else 100_000.0
        unit = 10.0 ** math.floor(math.log10(top))
        return next(k for k in (1, 2, 5, 10, 20) if k * unit >= top) * unit * np.arange(101) / 100

    def some_rows(self, most: int) -> np.ndarray | slice:
        """A fixed random choice of draws. Other tools' draws may be sorted, so not the first."""
        if len(self) <= most:
            return slice(None)
        return np.sort(np.random.default_rng(0).choice(len(self), most, replace=False))

    def by_strategy(self, values: Any, wtp: np.ndarray) -> pd.DataFrame:
        """A table of thresholds by strategies."""
        return pd.DataFrame(values, index=wtp_index(wtp), columns=self.index)

    @property
    def index(self) -> pd.Index:
        """The strategies, to label a table."""
        return pd.Index(self.strategies, name="strategy")

    def with_unit(self, text: str, outcome: str = "net_benefit") -> str:
        """An axis label for money. Without costs, net benefit is in units of the effect."""
        objective = self.objective
        priced = outcome == "cost" or objective.has_costs
        unit = objective.currency if priced else objective.label(objective.effect)
        return with_unit(text, unit)

    @property
    def wtp_label(self) -> str:
        """The label of an axis of thresholds, or nothing where there are no costs."""
        if not self.objective.has_costs:
            return ""
        return self.with_unit(f"Willingness to pay per {self.objective.effect_unit}")

    def at(self, wtp: float) -> str:
        """Words for a threshold, to end a title with."""
        if not self.objective.has_costs:
            return ""
        return f" at {money(wtp, self.objective.currency)} per {self.objective.effect_unit}"

    @property
    def notes(self) -> tuple[str, ...]:
        """How to read a table of thresholds."""
        return (*self._threshold_notes, *self.noise_notes())

    def noise_notes(self, wtp: float | None = None, *, advice: bool = False) -> tuple[str, ...]:
        """How much simulation noise is in the comparison that decides, and what to do about it."""
        if self.noise is None:
            return ()
        goal, wtp = self.objective, self.threshold_if_known(wtp)
        weights, what = {goal.effect: goal.sign}, goal.label(goal.effect)
        if wtp is not None and goal.has_costs:
            weights, what = benefit(goal, wtp), f"net benefit{self.at(wtp)}"

        def values(cost: np.ndarray, effect: np.ndarray) -> np.ndarray:
            return np.asarray(weights.get("cost", 0.0) * cost + weights[goal.effect] * effect)

        best, *rivals = np.argsort(-values(*self.means), kind="stable").tolist()
        own = values(self.cost[:, best], self.effect[:, best])
        parts = Parts.of(own, self.noise.of(weights, best, None))
        for rival in rivals:  # The nearest that differs from it at all.
            if (lead := own - values(self.cost[:, rival], self.effect[:, rival])).any():
                parts = Parts.of(lead, self.noise.of(weights, best, rival))
                what = f'{what}, of "{self.strategies[best]}" against "{self.strategies[rival]}"'
                break
        said = parts.statement(self.noise.people, what), parts.advice(self.noise.people) * advice
        return tuple(filter(None, said))

    @property
    def _threshold_notes(self) -> tuple[str, ...]:
        if self.objective.holds is not None:
            return (
                f"The choices at the later decisions hold for {self.objective.span}. For any "
                "other, run the PSA again after model.replace(wtp=...).",
            )
        if self.objective.has_costs:
            return ()
        effect = self.objective.label(self.objective.effect)
        return (f"There are no costs: strategies are compared on {effect} alone, with wtp as 1.",)

    @property
    def error_notes(self) -> tuple[str, ...]:
        """What a reader of Monte Carlo standard errors needs to know about these draws."""
        if len(self) == 1:
            return ("One draw gives no standard errors.",)
        if self.sampling in ("lhs", "sobol"):
            return (
                "Standard errors are those of independent draws. These draws are spread more "
                "evenly, so the true errors are usually smaller.",
            )
        return ()


def wtp_index(wtp: np.ndarray) -> pd.Index:
    """Thresholds, to label a table."""
    return pd.Index(wtp, name="wtp")


def column_means(values: np.ndarray) -> np.ndarray:
    """Means over the first axis, exact for a constant and with no copy of the whole array."""
    step = max(64, _BLOCK_CELLS // max(1, values[0].size))
    total = np.zeros(values.shape[1:])
    for start in range(0, len(values), step):
        total += (values[start : start + step] - values[0]).sum(axis=0)
    return values[0] + total / len(values)
