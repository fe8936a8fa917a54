"""The model under test, with the runs that several checks share, and what a check returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ceakit.analysis.base_case.choices import choices
from ceakit.analysis.checks.happenings import Missing, missing
from ceakit.analysis.diagrams.values import Values
from ceakit.analysis.sensitivity import sweeps
from ceakit.declare.nodes.states import StateRewards
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.sampling.sampler import Sampler
from ceakit.structure.inspection import Inspection
from ceakit.structure.rolled_tree import TREE
from ceakit.structure.state_groups import states_of

PASSED, SKIPPED, WARNING, EXPLAINED, FAILED = "passed", "skipped", "warning", "explained", "failed"

_MOST_LISTED = 6
#: States summed over strategies, beyond which a model counts as large.
MOST_STATES = 10_000
_SPREAD = 5
#: Lives, summed over strategies, for the checks that run the model often and for those that do not.
_FEW_LIVES, _MANY_LIVES, _FEWEST_PEOPLE = 4_000, 400_000, 200


class Finding(NamedTuple):
    status: str
    text: str


NO_STATES = Finding(SKIPPED, "The model has no states.")


def verdict(problems: Iterable[str], status: str, passed: str, advice: str = "") -> Finding:
    """`status` with the first few problems and what to do about them, or else a pass."""
    found = list(problems)
    if not found:
        return Finding(PASSED, passed)
    more = len(found) - _MOST_LISTED
    listed = "; ".join(found[:_MOST_LISTED]) + (f"; and {more:,} more" if more > 0 else "")
    return Finding(status, f"{listed[0].upper()}{listed[1:]}. {advice}".rstrip())


@dataclass
class Subject:
    evaluator: Evaluator
    draws: int
    seed: int
    thorough: bool = False
    #: The model of which this has only the first people.
    whole: Subject | None = None

    @cached_property
    def cohort(self) -> Subject:
        """The model as an exact cohort, if it can be one."""
        declaration = self.evaluator.declaration
        return self if declaration.only_individuals else self._with(None)

    @cached_property
    def few(self) -> Subject:
        """The model with its first few people, which are enough for most checks."""
        return self._first(_FEW_LIVES)

    @cached_property
    def many(self) -> Subject:
        """The model with enough of its people to show what is rare; with all, if ``thorough``."""
        if self.whole is not None:
            return self.whole.many
        return self if self.thorough else self._first(_MANY_LIVES)

    def _first(self, lives: int) -> Subject:
        people = self.evaluator.declaration.people
        most = max(lives // len(self.evaluator.strategies), _FEWEST_PEOPLE)
        return self._with(people and min(people, most))

    def _with(self, people: int | None) -> Subject:
        if people == self.evaluator.declaration.people:
            return self
        other = self.evaluator.replace(people=people)
        return Subject(other, self.draws, self.seed, self.thorough, self if people else None)

    @cached_property
    def part(self) -> Subject:
        """The model itself or, if it is large, a spread of its strategies from cheap to dear.

        It is for the checks that compile the model afresh or run a PSA.
        """
        evaluator = self.evaluator
        count = len(evaluator.strategies)
        if self.thorough or count <= _SPREAD or evaluator.declaration.people:
            return self
        if len(self.states) <= MOST_STATES:
            return self
        by_cost = np.argsort(self.base[:, 0], kind="stable")
        chosen = sorted(by_cost[np.linspace(0, count - 1, _SPREAD).round().astype(int)])
        names = [evaluator.strategies[k] for k in chosen]
        trees = {name: evaluator.declaration.strategies[name] for name in names}
        try:
            fewer = evaluator.replace(strategies=trees, comparator=None, correlations=None)
        except ModelError:  # Only the other strategies have an outcome or setting that is named.
            return self
        return Subject(fewer, self.draws, self.seed, thorough=True)

    @cached_property
    def base(self) -> np.ndarray:
        """Totals by strategy and outcome."""
        return self.evaluator.evaluate()[0]

    @cached_property
    def inspection(self) -> Inspection:
        """The model's cohorts at the base values."""
        return self.evaluator.inspection()

    @cached_property
    def declared(self) -> dict[str, StateRewards]:
        """The states of the strategies, by label."""
        return states_of(self.evaluator.declaration.inventory)

    @cached_property
    def values(self) -> Values:
        """The base values of the formulas that are the same for everyone."""
        return Values(self.evaluator)

    @cached_property
    def happenings(self) -> Missing:
        return missing(self.evaluator)

    @cached_property
    def choices(self) -> dict[str, np.ndarray]:
        """The values of each parameter that chooses between alternatives."""
        return choices(self.evaluator)

    @cached_property
    def states(self) -> pd.DataFrame:
        """Facts about each state of each strategy, at the base values."""
        return self.inspection.states()

    @cached_property
    def occupancy(self) -> dict[str, Occupancy]:
        """What the checks need of each trace, for the strategies that have one."""
        found = {}
        for strategy in self.evaluator.strategies:
            trace = self.evaluator.trace(strategy, {})
            if list(trace.columns) != [TREE]:
                shares, final = trace.to_numpy(), trace.iloc[-1].drop(TREE, errors="ignore")
                found[strategy] = Occupancy(shares.sum(axis=1), shares.min(), final)
        return found

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        parameters = self.evaluator.parameters
        ends = {name: sweeps.declared_range(parameters[name]) for name in parameters}
        return {name: pair for name, pair in ends.items() if pair is not None}

    @cached_property
    def extremes(self) -> dict[str, np.ndarray]:
        """Totals at the two ends of each parameter that has a range."""
        if not self.ranges:
            return {}
        moves = [(name, np.array(ends)) for name, ends in self.ranges.items()]
        return dict(zip(self.ranges, self.sweep(moves), strict=True))

    def sweep(self, moves: list[tuple[str, np.ndarray]]) -> list[np.ndarray]:
        """Totals for each move of one parameter. Every move has as many values."""
        return np.split(sweeps.sweep(self.evaluator, moves, self.evaluate), len(moves))

    def evaluate(self, columns: dict[str, np.ndarray]) -> np.ndarray:
        """Totals for a table of parameter sets, NaN where one is invalid.

        The engine prepares a program for each set of columns, so every check passes them all.
        """
        parameters = self.evaluator.parameters
        rows = len(next(iter(columns.values())))
        table = {name: np.broadcast_to(parameters[name].value, rows) for name in parameters}
        return self.evaluator.evaluate(table | columns, invalid="nan")

    @cached_property
    def sample(self) -> dict[str, np.ndarray]:
        """The draws of a small PSA, by parameter. Latin hypercube sampling steadies its means."""
        evaluator = self.evaluator
        sampler = Sampler(evaluator.parameters, self.draws, self.seed, "lhs", cube=evaluator.cube)
        return sampler.draw(0, self.draws) if sampler.names else {}

    @cached_property
    def sampled(self) -> np.ndarray:
        """Totals for those draws, NaN where one is invalid."""
        return self.evaluate(self.sample)


class Occupancy(NamedTuple):
    total: np.ndarray
    least: float
    final: pd.Series
