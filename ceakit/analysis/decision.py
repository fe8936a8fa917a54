"""Reading a decision off the evaluator's totals: who wins, and what is compared with what."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ceakit.analysis.ties import Totals, difference
from ceakit.declare.objective import Objective
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.wording import money, with_unit

IMPOSSIBLE = -1


@dataclass(frozen=True)
class Decision:
    """The choice between strategies at one threshold.

    `totals` is always an array whose last two axes are strategies and outcomes.
    """

    strategies: tuple[str, ...]
    outcomes: tuple[str, ...]
    objective: Objective
    given_wtp: float | None = None

    @classmethod
    def of(cls, evaluator: Evaluator, wtp: float | None = None) -> Decision:
        if wtp is not None:
            wtp = evaluator.objective.threshold(wtp)
        return cls(tuple(evaluator.strategies), tuple(evaluator.outcomes), evaluator.objective, wtp)

    @property
    def wtp(self) -> float:
        return self.objective.threshold(self.given_wtp) if self.objective.has_costs else 1.0

    @property
    def order(self) -> tuple[str, ...]:
        """The strategies in whose order colours are given, with any that were not selected."""
        return tuple(dict.fromkeys([*self.objective.selected_from, *self.strategies]))

    @property
    def can_choose(self) -> bool:
        """False where costs must be weighed against effects and no threshold says how."""
        known = self.given_wtp is not None or self.objective.wtp is not None
        return known or not self.objective.has_costs

    @property
    def criterion(self) -> str:
        """How a strategy comes to be preferred, to follow that word in a sentence."""
        objective = self.objective
        if not objective.has_costs:
            return f"on {objective.label(objective.effect)}"
        return f"at {money(self.wtp, objective.currency)} per {objective.effect_unit}"

    def position(self, strategy: str, place: str = "") -> int:
        if not isinstance(strategy, str) or strategy not in self.strategies:
            raise unknown("strategy", strategy, self.strategies, place)
        return self.strategies.index(strategy)

    def comparator(self, name: str | None = None) -> int:
        """The comparator asked for, else the model's own, else the first strategy."""
        name = self.objective.comparator if name is None else name
        return 0 if name is None else self.position(name, "The comparator")

    def outcome(self, totals: np.ndarray, name: str) -> np.ndarray:
        return totals[..., self.outcomes.index(name)]

    def gain(self, totals: np.ndarray) -> np.ndarray:
        """The effect, signed so that more is better."""
        return self.objective.sign * self.outcome(totals, self.objective.effect)

    def net_benefit(self, totals: np.ndarray) -> np.ndarray:
        effect = self.outcome(totals, self.objective.effect)
        return self.objective.net_benefit(self.outcome(totals, "cost"), effect, self.wtp)

    def compared(self, totals: np.ndarray) -> Totals:
        """The costs and gains, for comparisons that set rounding aside."""
        return Totals(self.outcome(totals, "cost"), self.gain(totals))

    def best(self, totals: np.ndarray) -> np.ndarray:
        """Whether each strategy has the highest net benefit, rounding aside."""
        return self.compared(totals).best(self.wtp)

    def ranked(self, totals: np.ndarray) -> list[int]:
        """One run's strategies from best to worst: by effect, if there is no threshold."""
        compared = self.compared(totals)
        ranks = compared.ranks(self.wtp) if self.can_choose else -compared.levelled().gain
        return [int(position) for position in np.argsort(ranks, kind="stable")]

    def preferred(self, totals: np.ndarray) -> np.ndarray:
        """The position of the preferred strategy, or IMPOSSIBLE where the totals are NaN.

        An ICER equal to the threshold counts as cost-effective, so a tie in net benefit goes to
        the more effective strategy, then to the cheaper, and then to the one declared first.
        """
        compared = self.compared(totals)
        impossible = np.isnan(compared.cost + compared.gain).any(axis=-1)
        return np.where(impossible, IMPOSSIBLE, compared.preferred(self.wtp))

    def names(self, positions: np.ndarray) -> np.ndarray:
        """Strategies' names for their positions, with None for IMPOSSIBLE."""
        return np.array([*self.strategies, None], dtype=object)[positions]

    def pair(
        self, base: np.ndarray, strategy: str | None, comparator: str | None, incremental: bool
    ) -> tuple[int, int | None]:
        """A strategy and its comparator. One left unnamed is the best other in the base case."""
        ranked = self.ranked(base)
        chosen = None if strategy is None else self.position(strategy)
        against = self.comparator(comparator)
        if not incremental or len(ranked) == 1:
            return ranked[0] if chosen is None else chosen, None
        other = next(position for position in ranked if position != against)
        if chosen != against:
            return other if chosen is None else chosen, against
        if comparator is not None:
            raise ModelError(
                f'"{strategy}" is both the strategy and the comparator. Name two different '
                "strategies, or pass incremental=False for its own totals."
            )
        return against, other


def mean_error(draws: np.ndarray) -> np.ndarray:
    """The Monte Carlo standard error of the mean over the first axis."""
    if len(draws) < 2:
        return np.full(draws.shape[1:], np.nan)
    # Shifted, so that a constant has no spread.
    return np.asarray((draws - draws[0]).std(axis=0, ddof=1) / np.sqrt(len(draws)))


@dataclass(frozen=True)
class Measure:
    """What a sensitivity analysis follows: net benefit, the ICER or any outcome."""

    decision: Decision
    outcome: str
    comparator: int | None

    def __post_init__(self) -> None:
        known = ("net_benefit", "icer", *self.decision.outcomes)
        if not isinstance(self.outcome, str) or self.outcome not in known:
            raise unknown("outcome", self.outcome, known)
        if self.is_icer and (self.comparator is None or not self.decision.objective.has_costs):
            raise ModelError(
                "An ICER needs costs, two strategies and incremental=True. "
                f'Ask for an outcome such as "{self.decision.objective.effect}" instead.'
            )

    @property
    def is_icer(self) -> bool:
        return self.outcome == "icer"

    def __call__(self, totals: np.ndarray) -> np.ndarray:
        """The measure for every strategy. An ICER is NaN where the effects are equal."""
        decision = self.decision
        if self.is_icer:
            cost, gain = self.increments(totals)
            return cost / np.where(gain == 0, np.nan, gain)
        if self.outcome == "net_benefit":
            if self.comparator is None:
                return decision.net_benefit(totals)
            return decision.compared(totals).lead(self.comparator, decision.wtp)
        values = decision.outcome(totals, self.outcome)
        if self.comparator is None:
            return values
        floors = zip(
            ("cost", decision.objective.effect), decision.compared(totals).floors, strict=True
        )
        floor = dict(floors).get(self.outcome, 0.0)
        return difference(values, values[..., self.comparator, None], floor)

    def increments(self, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Extra cost and effect gained, for every strategy."""
        compared = self.decision.compared(totals)
        if self.comparator is None:
            return compared.cost, compared.gain
        return compared.increments(self.comparator)

    def of_means(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The measure of the mean totals, and each draw's part in its Monte Carlo error.

        An ICER is a ratio of means, so its parts are those of the delta method.
        """
        means = draws.mean(axis=0)
        value = self(means)
        if not self.is_icer:
            return value, self(draws)
        (cost, gain), mean_gain = self.increments(draws), self.increments(means)[1]
        return value, (cost - value * gain) / np.where(mean_gain == 0, np.nan, mean_gain)

    def quadrants(self, totals: np.ndarray) -> np.ndarray:
        """Where on the cost-effectiveness plane every strategy lies, in words."""
        cost, gain = self.increments(totals)
        return np.select(
            [np.isnan(gain), gain == 0, (gain > 0) & (cost > 0), gain > 0, cost < 0],
            ["", "equally effective", "costlier and better", "dominant", "cheaper and worse"],
            "dominated",
        )

    @property
    def label(self) -> str:
        """The measure and its unit, for an axis."""
        objective = self.decision.objective
        outcome = self.outcome
        if self.is_icer:
            return f"ICER ({objective.currency or 'cost'} per {objective.effect_unit})"
        if outcome == "net_benefit" and objective.has_costs:
            name = "Net" if self.comparator is None else "Incremental net"
            return with_unit(f"{name} monetary benefit", objective.currency)
        if outcome == "net_benefit":
            name = objective.label(objective.effect)
            if self.comparator is None:
                return f"{name}, negated" if objective.lower_is_better else name
            return f"{name} {'averted' if objective.lower_is_better else 'gained'}"
        name = objective.label(outcome)
        if self.comparator is not None:
            name = f"Incremental {name.lower() if name[1:].islower() else name}"
        return with_unit(name, objective.currency if outcome == "cost" else "")

    @property
    def break_even(self) -> float | None:
        """The value of the measure at which the comparison turns, if there is one."""
        if self.is_icer:
            return self.decision.wtp if self.decision.can_choose else None
        return None if self.comparator is None else 0.0

    def title(self, strategy: int | None = None) -> str:
        """Who is compared with whom, and at what threshold."""
        decision = self.decision
        text = "Each strategy" if strategy is None else decision.strategies[strategy]
        if self.comparator is not None:
            text += f" versus {decision.strategies[self.comparator]}"
        if self.outcome == "net_benefit" and decision.objective.has_costs:
            text += f", {decision.criterion}"
        return text
