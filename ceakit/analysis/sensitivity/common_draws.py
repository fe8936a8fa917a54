"""Runs variations of a model on the same draws, so that their differences have little noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ceakit.analysis.decision import Decision, Measure, mean_error
from ceakit.analysis.new_people import with_new_people
from ceakit.arguments import count
from ceakit.declare.parameters.parameter_set import complete
from ceakit.declare.parameters.shares import rescaled, share_sets
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.memory import must_fit
from ceakit.errors import ModelError
from ceakit.sampling.sampler import Sampler
from ceakit.structure.parameter_sets import parameter_sets


class Swept(NamedTuple):
    """A row for each value tried. One with an invalid draw is NaN."""

    #: Rows by strategies by outcomes.
    means: np.ndarray
    #: Rows by strategies: the measure's Monte Carlo error, and the probability of being best.
    errors: np.ndarray
    probabilities: np.ndarray


def common_draws(evaluator: Evaluator, draws: int | None, seed: int | None) -> CommonDraws | None:
    """The draws that an analysis was asked for, if any."""
    if draws is None and seed is not None:
        raise ModelError("A seed decides the draws, and there are none. Give draws=... as well.")
    return None if draws is None else CommonDraws(evaluator, draws, 0 if seed is None else seed)


class CommonDraws:
    """The draws of `model.psa(draws, seed)`. Each parameter has a stream of its own name."""

    def __init__(self, evaluator: Evaluator, draws: int, seed: int) -> None:
        self._evaluator, self.draws = evaluator, count(draws, "draws", 2)
        size = len(evaluator.parameters) + 4 * len(evaluator.strategies) * len(evaluator.outcomes)
        must_fit(8.0 * size * self.draws, f"The table of {self.draws:,} draws", "Ask for fewer.")
        sampler = Sampler(evaluator.parameters, self.draws, seed, cube=evaluator.cube)
        self._drawn, self._seed = sampler.draw(0, self.draws), sampler.seed
        self.note = (
            f"Each result is of the means of the same {self.draws:,} draws (seed {sampler.seed}), "
            "with what is varied held fixed. Errors are Monte Carlo standard errors."
        ) + " Each draw has its own people, whose noise they include." * bool(
            evaluator.declaration.people
        )
        #: What the engine had to say of the runs so far.
        self.remarks: dict[str, None] = {}

    def totals(
        self, values: Mapping[str, float], invalid: Literal["raise", "nan"] = "raise"
    ) -> np.ndarray:
        """Draws by strategies by outcomes, with later decisions as `values` would make them."""
        evaluator = self._evaluator
        shape = (self.draws, len(evaluator.strategies), len(evaluator.outcomes))
        if parameter_sets(evaluator.parameters, values, invalid == "raise").impossible.any():
            return np.full(shape, np.nan)
        table = self._table(values)
        evaluator, strict = evaluator.committed(values), invalid == "raise"
        totals = with_new_people(evaluator, table, self.draws, self._seed, strict=strict)
        if not np.isnan(totals).any():
            self.remarks |= dict.fromkeys(evaluator.notes(table))
        return totals

    def sweep(self, moves: Sequence[tuple[str, np.ndarray]], measure: Measure) -> Swept:
        """As each named parameter in turn is held at each of its values."""
        rows = []
        for name, values in moves:
            for value in values:
                totals = self.totals({name: value}, "nan")
                errors = mean_error(measure.of_means(totals)[1])
                rows.append((totals.mean(axis=0), errors, best_shares(measure.decision, totals)))
        means, errors, shares = zip(*rows, strict=True)
        return Swept(np.array(means), np.array(errors), np.array([s.mean(axis=0) for s in shares]))

    def _table(self, values: Mapping[str, float]) -> dict[str, np.ndarray | float]:
        """The other shares of a Dirichlet keep the proportions that they have in each draw."""
        parameters = self._evaluator.parameters
        table = {**self._drawn, **complete(parameters, values)}
        for names, total in share_sets(parameters):
            rest = {n: self._drawn[n] for n in names if n in self._drawn and n not in values}
            if rest and not values.keys().isdisjoint(names):
                table |= rescaled({n: table[n] for n in names if n not in rest}, rest, total)
        return table


def best_shares(decision: Decision, totals: np.ndarray) -> np.ndarray:
    """Draws by strategies: 1 for the best, shared in a tie. NaN without a threshold."""
    if not decision.can_choose or np.isnan(totals).any():
        return np.full(totals.shape[:2], np.nan)
    best = decision.best(totals)
    return np.asarray(best / best.sum(axis=1, keepdims=True))
