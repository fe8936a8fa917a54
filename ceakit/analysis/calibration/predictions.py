"""The models' side of the targets, for a table of parameter sets at once."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.calibration.targets import Band, Point, Target, band, listed
from ceakit.analysis.new_people import with_new_people
from ceakit.analysis.start_age import one_start_age
from ceakit.declare.parameters.distributions.arguments import Z95
from ceakit.declare.parameters.parameter_set import complete
from ceakit.engine.evaluator import Evaluator, evaluator_of
from ceakit.errors import ModelError, unknown

# Results by cycle are large, so long tables go through in parts.
_ROWS = 256
_SLACK = 1e-6


class Predictor:
    """The targets as one vector, and the models' figures for them."""

    def __init__(self, targets: Any, model: Any = None) -> None:
        self.targets = listed(targets)
        self.model = model
        for target in self.targets:
            if target.model is None and model is None:
                raise ModelError(
                    f'Target "{target.name}" has no model. Pass model=..., to it or to calibrate.'
                )
        self.points = [(target, point) for target in self.targets for point in target.points]
        self.observed = np.array([point.value for _, point in self.points])
        self.se = np.array([point.se for _, point in self.points])
        self._log = np.array([target.log for target, _ in self.points])
        # A run at the base values finds faults early, and shows what the targets' functions read.
        trial = _Batch({}, 1, "nan", frozenset(), {})
        self._read(trial)
        self.evaluators = list(trial.used.values())
        self._by_age = frozenset(key[:2] for key in trial.results if key[2])
        #: Whether any of the models simulates individuals.
        self.simulated = any(evaluator.declaration.people for evaluator in self.evaluators)
        self._narrowed = {
            key: evaluator.replace(strategies=list(trial.read[key]), comparator=None)
            for key, evaluator in trial.used.items()
            if evaluator.declaration.people and 0 < len(trial.read[key]) < len(evaluator.strategies)
        }

    def noise(self, values: Mapping[str, np.ndarray], runs: int) -> np.ndarray:
        """The standard deviation of one set's residuals over so many runs with other people."""
        if not self.simulated:
            return np.zeros(len(self.points))
        repeated = {name: np.repeat(column, runs) for name, column in values.items()}
        batch = _Batch(repeated, runs, "nan", self._by_age, self._narrowed, seed=0)
        found = self.residuals(self._read(batch))
        found = found[~np.isnan(found[:, 0])]
        return found.std(axis=0, ddof=1) if len(found) > 1 else np.full(len(self.points), np.inf)

    def predict(self, values: Mapping[str, np.ndarray], invalid: str = "nan") -> np.ndarray:
        """Parameter sets by figures. An impossible set gives NaN, unless ``invalid="raise"``."""
        count = len(next(iter(values.values())))
        parts = []
        for start in range(0, count, _ROWS):
            part = {name: column[start : start + _ROWS] for name, column in values.items()}
            rows = min(_ROWS, count - start)
            parts.append(self._read(_Batch(part, rows, invalid, self._by_age, self._narrowed)))
        return np.concatenate(parts)

    def residuals(self, predicted: np.ndarray) -> np.ndarray:
        """How many standard errors each figure is above its target. A row is finite or all NaN."""
        with np.errstate(all="ignore"):
            gaps = np.where(self._log, np.log(predicted / self.observed), predicted - self.observed)
            z = gaps / self.se
            return np.where(np.isfinite((z**2).sum(axis=-1, keepdims=True)), z, np.nan)

    def table(self, fitted: np.ndarray) -> pd.DataFrame:
        """One parameter set's figures beside the targets."""
        reach = Z95 * self.se
        with np.errstate(all="ignore"):
            gaps = np.where(self._log, np.log(fitted / self.observed), fitted - self.observed)
            low, high = (
                np.where(self._log, self.observed * np.exp(step), self.observed + step)
                for step in (-reach, reach)
            )
        labels = [(target.name, point.label) for target, point in self.points]
        columns = {"observed": self.observed, "se": self.se, "observed_low": low}
        columns |= {"observed_high": high, "fitted": fitted, "z": gaps / self.se}
        return pd.DataFrame(columns, pd.MultiIndex.from_tuples(labels, names=["target", "point"]))

    def ages(self) -> dict[str, list[float]]:
        """For figures: the middle of each band, for the targets that are by age."""
        return {
            target.name: _middles([point.ages for point in target.points if point.ages])
            for target in self.targets
            if target.by == "age"
        }

    def _read(self, batch: _Batch) -> np.ndarray:
        # A ratio of nothing to nothing only marks a parameter set as impossible.
        with np.errstate(all="ignore"):
            return np.column_stack([self._figure(batch, *pair) for pair in self.points])

    def _figure(self, batch: _Batch, target: Target, point: Point) -> np.ndarray:
        model = self.model if target.model is None else target.model
        place = target.place(point)
        run = Run(batch, place, model, point.strategy, point.ages, target.discounted)

        def measure(run: Run) -> np.ndarray:
            outcome = point.outcome
            figure = run.called(outcome) if callable(outcome) else run.total(str(outcome))
            return figure if target.per is None else figure / run.total(target.per)

        figure = measure(run)
        if target.minus is not None:
            figure = figure - measure(replace(run, _strategy=target.minus))
        if target.over is not None:
            figure = figure / measure(replace(run, _strategy=target.over))
        return figure * target.scale


class _Batch:
    """One table of parameter sets. Each model is run on it once for each kind of result.

    A model of individuals is ``narrowed`` to the strategies that the targets read. With a ``seed``,
    each set has new people.
    """

    def __init__(
        self,
        values: Mapping[str, np.ndarray],
        rows: int,
        invalid: Any,
        by_age: frozenset[Any],
        narrowed: Mapping[int, Evaluator],
        seed: int | None = None,
    ) -> None:
        self._narrowed, self._seed = narrowed, seed
        self.read: defaultdict[int, dict[str, None]] = defaultdict(dict)
        self.values, self.rows, self._invalid, self._by_age = values, rows, invalid, by_age
        self.used: dict[int, Evaluator] = {}
        self.start_ages: dict[int, Any] = {}
        self.results: dict[tuple[int, bool, bool], np.ndarray] = {}

    def own(self, evaluator: Evaluator) -> dict[str, np.ndarray]:
        self.used[id(evaluator)] = evaluator
        return {name: v for name, v in self.values.items() if name in evaluator.parameters}

    def of(
        self, evaluator: Evaluator, strategy: str, discounted: bool, by_cycle: bool
    ) -> np.ndarray:
        """One strategy's results, as sets by outcomes, and then any cycles."""
        self.read[id(evaluator)][strategy] = None
        found = self._result(evaluator, discounted, by_cycle)
        return found[:, self._narrowed.get(id(evaluator), evaluator).strategies.index(strategy)]

    def _result(self, evaluator: Evaluator, discounted: bool, by_cycle: bool) -> np.ndarray:
        key = (id(evaluator), discounted, by_cycle)
        if key not in self.results and not by_cycle and key[:2] in self._by_age:
            self.results[key] = self._result(evaluator, discounted, True).sum(axis=-1)
        elif key not in self.results:
            values, model = self.own(evaluator), self._narrowed.get(id(evaluator), evaluator)
            if self._seed is None:
                method = model.by_cycle if by_cycle else model.evaluate
                found = method(values, discounted=discounted, invalid=self._invalid)
            else:
                how = {"strict": False, "discounted": discounted, "by_cycle": by_cycle}
                found = with_new_people(model, values, self.rows, self._seed, **how)
            self.results[key] = np.broadcast_to(found, (self.rows, *found.shape[1:]))
        return self.results[key]


@dataclass(frozen=True, repr=False)
class Run:
    """What a target's function reads. Each result has one number for each parameter set."""

    _batch: _Batch
    _place: str
    _model: Any
    _strategy: str | None
    _ages: Band | None
    _discounted: bool

    def total(
        self,
        outcome: str,
        *,
        strategy: str | None = None,
        ages: Any = None,
        discounted: bool | None = None,
        model: Any = None,
    ) -> np.ndarray:
        """An outcome per person. What is left out is as the target has it."""
        evaluator = evaluator_of(self._model if model is None else model, self._place)
        strategy = self._strategy if strategy is None else strategy
        strategy = evaluator.strategies[0] if strategy is None else strategy
        if strategy not in evaluator.strategies:
            raise unknown("strategy", strategy, evaluator.strategies, self._place)
        if outcome not in evaluator.outcomes:
            raise unknown("outcome", outcome, evaluator.outcomes, self._place)
        ages = self._ages if ages is None else band(ages, self._place)
        weights = None if ages is None else _weights(evaluator, ages, self._batch, self._place)
        discounted = self._discounted if discounted is None else bool(discounted)
        result = self._batch.of(evaluator, strategy, discounted, ages is not None)
        figure = result[:, evaluator.outcomes.index(outcome)]
        return figure.copy() if weights is None else (figure * weights).sum(axis=-1)

    def parameter(self, name: str, *, model: Any = None) -> np.ndarray:
        """A parameter's values, whether it is being fitted or not."""
        evaluator = evaluator_of(self._model if model is None else model, self._place)
        parameters = evaluator.parameters
        if name not in parameters:
            raise unknown("parameter", name, parameters, self._place)
        given = complete(parameters, self._batch.own(evaluator))
        return np.broadcast_to(given.get(name, parameters[name].value), self._batch.rows).copy()

    def called(self, function: Any) -> np.ndarray:
        figure = np.asarray(function(self))
        if figure.dtype.kind not in "fiu" or figure.shape != (self._batch.rows,):
            raise ModelError(
                f"{self._place}: the function must return an array with one number for each "
                "parameter set, as run.total(...) does. Combine totals with + - * / and NumPy's "
                "elementwise functions, not with np.sum, max or float."
            )
        return figure.astype(float)


def _start_age(evaluator: Evaluator, batch: _Batch, place: str) -> np.ndarray:
    if id(evaluator) not in batch.start_ages:
        batch.start_ages[id(evaluator)] = one_start_age(evaluator, batch.own(evaluator))
    age = batch.start_ages[id(evaluator)]
    if age is None:
        raise ModelError(
            f"{place} is by age, so its model needs one start_age. With start_age=0, ages are "
            "years since the start. Where subgroups start at different ages, give each its own "
            "target on model.subgroup(name). Where individuals do, give each band its own "
            "outcome, such as cases_50s=(ck.age >= 50) & (ck.age < 60)."
        )
    return np.broadcast_to(age, batch.rows)


def _weights(evaluator: Evaluator, ages: Band, batch: _Batch, place: str) -> np.ndarray:
    """The share of each cycle that lies within the ages, by parameter set."""
    if len(evaluator.times) < 2:
        raise ModelError(f"{place} is by age, but its model has no cycles. Leave out the ages.")
    edges = _start_age(evaluator, batch, place)[:, None] + evaluator.times
    low, high = ages
    first, last = edges[:, :1], edges[:, -1:]
    inside = (low >= first - _SLACK) & (low < last - _SLACK)
    if math.isfinite(high):
        inside &= high <= last + _SLACK
    if not inside.any():
        raise ModelError(
            f"{place}: the model runs from age {first[0, 0]:g} until {last[0, 0]:g}, which does "
            "not cover these ages. Narrow them, or widen the model with start_age and horizon."
        )
    if low == high:
        shares = ((edges[:, :-1] <= low + _SLACK) & (low + _SLACK < edges[:, 1:])).astype(float)
    else:
        shares = np.diff(np.clip(edges, low, high)) / np.diff(edges)
    # The last column holds the rewards at the horizon, which go with the last cycle.
    return np.where(inside, np.hstack([shares, shares[:, -1:]]), np.nan)


def _middles(bands: list[Band]) -> list[float]:
    usual = max((high - low for low, high in bands if math.isfinite(high)), default=0)
    return [(low + (high if math.isfinite(high) else low + usual)) / 2 for low, high in bands]
