"""The one evaluator: parameter sets go in, outcomes by set and strategy come out."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from ceakit.arguments import one_number
from ceakit.declare.frozen import Frozen
from ceakit.declare.nodes.attributes import attributes_of
from ceakit.declare.objective import WEIGHTED, Objective
from ceakit.declare.parameters.parameter_set import base_values
from ceakit.engine.cohort.engine import CohortEngine
from ceakit.engine.interface import Engine, Request
from ceakit.engine.memory import must_fit
from ceakit.engine.people.engine import PeopleEngine
from ceakit.engine.people.spread import Spread
from ceakit.engine.rollback import Policy, Rollback
from ceakit.engine.running.job import Block, Columns, Job
from ceakit.engine.running.threads import Invalid, gather, on_threads, spans
from ceakit.errors import ModelError, unknown, warn
from ceakit.sampling.unit_cube import UnitCube
from ceakit.structure.decision_points import DecisionPoint
from ceakit.structure.declaration import Declaration
from ceakit.structure.fingerprint import fingerprint
from ceakit.structure.inspection import Inspection
from ceakit.structure.parameter_sets import Sets, parameter_sets
from ceakit.structure.structure import Structure
from ceakit.wording import money

Values = Mapping[str, Any] | None
_TRIED = 32


class Evaluator:
    """What every analysis sees of a model.

    ``values`` are numbers or columns by parameter name; the rest take their base values. Models
    that differ only in those values share their ``structure`` and ``engine``.

    Later decisions are made afresh for each set of values, unless a ``policy`` fixes them.
    """

    def __init__(
        self,
        declaration: Declaration,
        structure: Structure | None = None,
        engine: Engine | None = None,
        utility: float | None = None,
        policy: Policy | None = None,
    ) -> None:
        self.declaration = declaration
        self.strategies = tuple(declaration.strategies)
        self.outcomes = declaration.outcomes + (WEIGHTED,) * bool(
            declaration.objective.severity_weight
        )
        self.parameters = declaration.parameters
        self.objective = declaration.objective
        self.correlations = declaration.correlations
        self.times = declaration.timing.times
        self.structure = structure or Structure(declaration)
        self.engine: Engine = engine or _engine(self.structure)
        self._utility, self._policy = utility, policy
        if points := declaration.decisions:
            if not isinstance(self.engine, Rollback):
                options = _engine(Structure(declaration.of_options()))
                outcomes = declaration.outcomes
                self.engine = Rollback(self.engine, options, points, outcomes, self.objective)
            self.engine = dataclasses.replace(self.engine, objective=self.objective, policy=policy)

    def at(self, wtp: Any) -> Evaluator:
        """The evaluator whose later decisions are made at a threshold that an analysis is given.

        Several thresholds leave it as it is, and its objective refuses them.
        """
        if self.declaration.decisions and one_number(wtp) and wtp != self.objective.wtp:
            return self.replace(wtp=wtp)
        return self

    def choices(self, values: Values = None) -> dict[str, float]:
        """The option taken at each later decision for one parameter set, counted from 1."""
        if not isinstance(self.engine, Rollback):
            return {}
        return self.engine.choices(self._one_set(values).fixed)

    def committed(self, values: Values = None) -> Evaluator:
        """The evaluator that keeps the choices made at these values, whatever it is given."""
        if not self.declaration.decisions:
            return self
        policy = self.choices(values)
        return Evaluator(self.declaration, self.structure, self.engine, self._utility, policy)

    def options(self, values: Values = None) -> list[tuple[DecisionPoint, np.ndarray, int]]:
        """Each later decision, its options by outcomes, and the position of the one taken."""
        if not isinstance(self.engine, Rollback):
            return []
        found = self.engine.weighed(self._one_set(values).fixed)
        return [(at, self._weighted(totals, 1), int(taken) - 1) for at, totals, taken in found]

    def lasting(self, values: Values = None) -> Objective:
        """The objective, with all the thresholds at which the choices at these values hold."""
        if not isinstance(self.engine, Rollback) or self.objective.holds is None:
            return self.objective
        holds = self.engine.thresholds(self._one_set(values).fixed)
        return dataclasses.replace(self.objective, holds=holds)

    @property
    def statements(self) -> list[str]:
        """What every result says of the perspective, the weight on QALYs and later decisions."""
        return self.statements_on(drawn=False)

    def statements_on(self, *, drawn: bool) -> list[str]:
        """The same, for results that may be means over draws."""
        goal = self.objective
        if not self.declaration.decisions:
            return goal.statements
        priced = goal.has_costs and goal.wtp is not None
        at = f" at {money(goal.wtp or 0, goal.currency)} per {goal.effect_unit}" * priced
        how = (
            "for each set of parameter values."
            if self._policy is None and not drawn
            else "before any parameter is drawn, and the same choices are kept in every draw."
        )
        return [*goal.statements, f"Later decisions are made{at} {how}"]

    @functools.cached_property
    def fingerprint(self) -> str:
        amended = bool(self.declaration.only_individuals) or self.structure.amended()
        return fingerprint(self.declaration, amended)

    @property
    def cautions(self) -> list[str]:
        """What the user has been warned of in this model, and what it assumes."""
        declaration = self.declaration
        events = [] if declaration.only_individuals else self.structure.cautions
        return [*declaration.cautions, *events, *declaration.assumptions()]

    @functools.cached_property
    def cube(self) -> UnitCube:
        """Turns uniform numbers into parameter sets."""
        return UnitCube(self.parameters, self.correlations)

    @functools.cached_property
    def names(self) -> pd.Index:
        """The parameters' names, as the columns of a table."""
        return pd.Index(list(self.parameters))

    @functools.cached_property
    def attributes(self) -> dict[str, dict[str, Any]]:
        """The attributes of each state that has any, by label."""
        states = [state for markov in self.declaration.inventory.markovs for state in markov.states]
        return {s.label: own for s in states if (own := attributes_of(s.key))}

    def replace(self, *, parameters: Any = None, **settings: Any) -> Evaluator:
        """The evaluator of the model with other settings, or other parameters by name."""
        other = self.declaration.replace(**settings)
        if parameters is not None:
            other = other.with_parameters(parameters)
        alike = other.inventory is self.declaration.inventory
        structure, engine = (self.structure, self.engine) if alike else (None, None)
        evaluator = Evaluator(other, structure, engine, self._utility, self._policy)
        length = other.timing.cycle_length
        is_new = length not in (other.declared_length, self.declaration.timing.cycle_length)
        if is_new and not other.only_individuals:
            other.cautions = evaluator.structure.cycle_length_cautions(
                base_values(other.parameters)
            )
            for text in other.cautions:
                warn(text)
        return evaluator

    def subgroup(self, name: str) -> Evaluator:
        return Evaluator(
            self.declaration.subgroup(name), utility=self._utility, policy=self._policy
        )

    def with_utilities(self, utility: float) -> Evaluator:
        """Every living state has this utility, and there are no one-off QALYs or life-years."""
        return Evaluator(self.declaration, self.structure, self.engine, utility, self._policy)

    def start_age(self, values: Values = None) -> Any:
        """The age at time 0, as a number or a column; None unless everyone has the same."""
        sets = parameter_sets(self.parameters, values, strict=False)
        return self.structure.start_age(sets.fixed | sets.columns)

    def evaluate(
        self,
        values: Values = None,
        *,
        discounted: bool = True,
        invalid: Literal["raise", "nan"] = "raise",
    ) -> np.ndarray:
        """Totals as sets by strategies by outcomes. ``invalid="nan"`` masks impossible sets."""
        return self._outcomes(Request(discounted, utility=self._utility), values, invalid)[..., 0]

    def is_rewritten(self, values: Mapping[str, np.ndarray], totals: np.ndarray) -> bool:
        """Whether results with another fingerprint are those of this study in an earlier release.

        A release may say the same in other formulas. Then the first sets give the same totals.
        """
        if not self.declaration.bundled or not values.keys() <= set(self.parameters):
            return False
        few = {name: column[:_TRIED] for name, column in values.items()}
        found, stored = self.evaluate(few, invalid="nan"), totals[:_TRIED]
        return found.shape == stored.shape and np.allclose(found, stored, rtol=1e-11, atol=1e-13)

    def by_cycle(
        self,
        values: Values = None,
        *,
        discounted: bool = False,
        invalid: Literal["raise", "nan"] = "raise",
    ) -> np.ndarray:
        """As ``evaluate``, with a last axis for what happens in each cycle, then at the horizon."""
        request = Request(discounted, by_cycle=True, utility=self._utility)
        return self._outcomes(request, values, invalid)

    def breakdown(
        self,
        values: Values = None,
        *,
        discounted: bool = True,
        by: tuple[str, ...] = ("state", "category"),
        outcome: str | None = None,
    ) -> pd.DataFrame:
        """One set's totals in parts: strategy, outcome, the columns of ``by``, and value."""
        weight = self.objective.severity_weight
        asked = "qaly" if weight and outcome == WEIGHTED else outcome
        request = Request(discounted, by=tuple(by), outcome=asked, utility=self._utility)
        results = self.run(request, self._one_set(values))
        names = ["strategy", "outcome", "state", "category"]
        table = pd.DataFrame(list(self.engine.slots(request)), columns=names).assign(
            value=results[:, 0, 0]
        )
        if weight and outcome in (None, WEIGHTED):
            qalys = table[table["outcome"] == "qaly"]
            qalys = qalys.assign(outcome=WEIGHTED, value=weight * qalys["value"])
            table = qalys if outcome else pd.concat([table, qalys], ignore_index=True)
        return table.drop(columns=[name for name in names[2:] if name not in by])

    def trace(self, strategy: str, values: Values = None) -> pd.DataFrame:
        """The share in each state at each time point, before any moves that take no time."""
        if strategy not in self.strategies:
            raise unknown("strategy", strategy, self.strategies)
        request = Request(trace=True, by_cycle=True, by=("state",), strategies=(strategy,))
        results = self.run(request, self._one_set(values))
        states = pd.Index([slot.state for slot in self.engine.slots(request)], name="state")
        return pd.DataFrame(results[:, :, 0].T, pd.Index(self.times, name="time"), states)

    def inspection(self, values: Values = None) -> Inspection:
        """The model opened up at one parameter set. Hold the structure's lock while reading it."""
        return Inspection(self.structure, self._decided(values), must_fit)

    def notes(self, values: Values = None) -> list[str]:
        """What the user must be told about these sets' results."""
        if self.declaration.people:
            return self.cautions + self.engine.notes(np.empty(0), "parameter sets")
        if len(self.engine.slots(Request())) == len(self.strategies) * len(
            self.declaration.outcomes
        ):
            return self.cautions
        results = self.run(Request(), parameter_sets(self.parameters, values), strict=False)
        return self.cautions + self.engine.notes(results, "parameter sets")

    @property
    def people(self) -> PeopleEngine:
        """The engine of a model that simulates individuals."""
        engine = self.engine.engine if isinstance(self.engine, Rollback) else self.engine
        if not isinstance(engine, PeopleEngine):
            raise ModelError(
                "This model follows a cohort, so it has no individuals and no simulation noise. To "
                "simulate people, pass people=100_000 to ck.Model or to model.replace."
            )
        return engine

    def spread(
        self,
        values: Values = None,
        *,
        discounted: bool = True,
        threads: int | None = None,
        done: Callable[[int], Any] | None = None,
    ) -> Spread:
        """How one set's outcomes vary between people. Its totals are then known as well."""
        request, given = Request(discounted, utility=self._utility), self._decided(values)
        if (spread := self.people.spread(request, given, threads, done)) is None:
            raise self.refusal(request, given, Invalid(0, 1, 1), 1, "parameter set")
        return spread

    def lives(
        self,
        values: Values = None,
        *,
        discounted: bool = True,
        strategies: tuple[str, ...] | None = None,
        **wanted: Any,
    ) -> Iterator[tuple[int, np.ndarray, pd.DataFrame | None]]:
        """One set's people in chunks, as ``PeopleEngine.lives`` gives what is ``wanted``."""
        request, given = Request(discounted, strategies=strategies), self._decided(values)
        for chunk in self.people.lives(request, given, **wanted):
            if chunk is None:
                raise self.refusal(request, given, Invalid(0, 1, 1), 1, "parameter set")
            yield chunk

    def drawing(self, request: Request, seed: int) -> Request:
        """The request for the draws of a PSA, each of which has new people."""
        return dataclasses.replace(request, seed=seed) if self.declaration.people else request

    def noise(self, results: np.ndarray) -> np.ndarray | None:
        """From a PSA's results, samples of its simulation noise: draws by strategies by outcomes.

        A first axis has a few batches. Take any linear combination of strategies and outcomes,
        square it and sum over the batches: that is an unbiased estimate of the variance which the
        finite number of people adds to the same combination of that draw's results.
        """
        if not self.declaration.people:
            return None
        size = len(self.strategies) * len(self.declaration.outcomes)
        starts = range(size, len(results), size)
        return np.stack([self.by_outcome(results[start:])[..., 0] for start in starts])

    def _decided(self, values: Values) -> dict[str, float]:
        return self._one_set(values).fixed | self.choices(values)

    def run(self, request: Request, sets: Sets, strict: bool = True) -> np.ndarray:
        """A request's slots by time points by sets. Unless ``strict``, invalid sets are NaN."""
        work = self.engine.work(request, sets.fixed, frozenset(sets.columns), sets.rows)
        job, shape = Job(work, Columns(sets.columns), sets.rows), (*work.shape, sets.rows)
        what = f"The results of {sets.rows:,} parameter sets"
        must_fit(8.0 * shape[0] * shape[1] * shape[2], what, "Evaluate fewer at once.")
        results = np.empty(shape)

        def keep(block: Block) -> None:
            results[..., block.start : block.stop] = block.results
            results[..., block.start + np.flatnonzero(block.invalid)] = np.nan

        invalid = gather(on_threads(job, spans(0, sets.rows, work.width), None), keep, strict)
        if strict and invalid:
            raise self.refusal(request, sets.row(invalid.draw), invalid, sets.rows, "parameter set")
        results[..., sets.impossible] = np.nan
        return results

    def by_outcome(self, results: np.ndarray) -> np.ndarray:
        """Slots by time points by sets, seen as sets by strategies by outcomes by time points."""
        shape = (len(self.strategies), len(self.declaration.outcomes))
        table = results[: shape[0] * shape[1]].reshape(shape + results.shape[1:])
        return np.moveaxis(self._weighted(table, 1), -1, 0)

    def _weighted(self, totals: np.ndarray, axis: int) -> np.ndarray:
        """The engine's outcomes, which lie along ``axis``, and then any weighted QALYs."""
        if not (weight := self.objective.severity_weight):
            return totals
        qalys = totals.take([self.outcomes.index("qaly")], axis)
        return np.concatenate([totals, weight * qalys], axis)

    def refusal(
        self, request: Request, values: Mapping[str, float], invalid: Invalid, total: int, noun: str
    ) -> ModelError:
        """The error for a run with invalid draws."""
        if request.seed is not None:
            request = dataclasses.replace(request, first=invalid.draw)
        place, reason, behind = self.engine.fault(request, values)
        if total > 1:
            place += f", {noun} {invalid.draw}"
        message = f"{place}: {reason}" + (f" Here {behind}." if behind else "")
        if total > 1:
            among = f"{invalid.seen:,} {noun}s" + ("" if invalid.seen == total else " looked at")
            share = 100 * invalid.found / invalid.seen
            shown = f"{share:.0f}" if share >= 9.5 else f"{share:.2g}"
            message += f" {invalid.found:,} of the {among} ({shown}%) are invalid."
        return ModelError(message)

    def _outcomes(self, request: Request, values: Values, invalid: str) -> np.ndarray:
        strict = invalid != "nan"
        sets = parameter_sets(self.parameters, values, strict)
        return self.by_outcome(self.run(request, sets, strict))

    def _one_set(self, values: Values) -> Sets:
        sets = parameter_sets(self.parameters, values)
        if sets.rows > 1:
            raise ModelError(
                f"This takes one value for each parameter, not {sets.rows:,}. For a table of "
                "parameter sets, use model.evaluate."
            )
        return sets


def _engine(structure: Structure) -> Engine:
    declaration = structure.declaration
    return PeopleEngine(declaration) if declaration.people else CohortEngine(structure)


class Evaluated(Frozen):
    """A ``ck.Model``, as the layers below it know one."""

    _evaluator: Evaluator


def evaluator_of(model: object, place: str = "The model") -> Evaluator:
    """The evaluator of a model, which a user may have given at ``place``."""
    if not isinstance(model, Evaluated):
        raise ModelError(f"{place}: model is a {type(model).__name__}. Give a ck.Model.")
    return model._evaluator
