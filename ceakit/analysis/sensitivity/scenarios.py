"""Named variations of a model, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.base_case import later
from ceakit.analysis.base_case.comparison import side_by_side
from ceakit.analysis.decision import Decision, Measure, mean_error
from ceakit.analysis.result import Result
from ceakit.analysis.sensitivity import simulated
from ceakit.analysis.sensitivity.common_draws import best_shares, common_draws
from ceakit.arguments import one_number
from ceakit.declare.frozen import Frozen
from ceakit.engine.evaluator import Evaluated, Evaluator, evaluator_of
from ceakit.errors import ModelError

BASE = "base case"
SETTINGS: tuple[str, ...] = ("cycle_length", "horizon", "discount", "wtp", "counting", "start_age")
SETTINGS += ("severity_weight", "perspective")


class Scenario(Frozen):
    """One variation of a model, for `model.scenarios`.

    Args:
        values: Other values for parameters, by name.
        options: Other options, for a model from `ck.study`.
        **settings: Other values for any argument of `ck.Model`, such as `horizon` or `discount`.

    >>> Scenario({"c_drug": 450}, horizon=10)
    Scenario({'c_drug': 450}, horizon=10)
    """

    _values: dict[str, float]
    _options: dict[str, Any]
    _settings: dict[str, Any]

    def __init__(
        self,
        values: Mapping[str, float] | None = None,
        *,
        options: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> None:
        for name, given in (("values", values), ("options", options)):
            if given is not None and not isinstance(given, Mapping):
                raise ModelError(f"A scenario's {name} are {given!r:.60}. Give a dict by name.")
        for name, value in (values or {}).items():
            if not one_number(value):
                raise ModelError(
                    f'A scenario gives "{name}" as {value!r:.60}. Give one number. Settings such '
                    "as discount are keywords: ck.Scenario(discount=0.05)."
                )
        self._set(_values=dict(values or {}), _options=dict(options or {}), _settings=settings)

    def __repr__(self) -> str:
        parts = [repr(self._values)] if self._values else []
        parts += [f"options={self._options!r}"] if self._options else []
        parts += [f"{name}={value!r}" for name, value in self._settings.items()]
        return f"Scenario({', '.join(parts)})"


class Rebuildable(Evaluated):
    """A ``ck.Model``, which can make the evaluator for a scenario's options and settings."""

    def _rebuilt(self, options: Mapping[str, Any], settings: Mapping[str, Any]) -> Evaluator:
        raise NotImplementedError


def scenarios(
    model: Rebuildable,
    cases: Mapping[str, Any],
    /,
    *,
    comparator: str | None = None,
    wtp: float | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Result:
    """The base case and named scenarios: totals, ICERs, net benefit and the preferred strategy.

    Args:
        cases: For each scenario's name, a `ck.Scenario`, a dict of parameter values, or another
            `ck.Model`.
        comparator: The strategy that increments are measured from; by default each model's own.
        wtp: The threshold, in money per unit of effect; by default each model's own.
        draws: Makes each scenario a PSA with this many draws.
        seed: Decides those draws, which are the same in each scenario; by default 0.

    Returns:
        A row for each scenario and strategy. With `draws`, the table has means, the `probability`
        that each strategy is best, the `change` in its incremental net benefit from the base case,
        and Monte Carlo errors in the columns that end in `_se`.
    """
    if not isinstance(cases, Mapping) or not cases:
        raise ModelError(
            'Give scenarios by name, such as {"10 years": ck.Scenario(horizon=10), '
            '"half price": {"c_drug": 450}}.'
        )
    evaluator = evaluator_of(model)
    named = cases if BASE in cases else {BASE: Scenario(), **cases}
    runs: dict[str, tuple[Decision, np.ndarray]] = {}
    drawn: dict[str, tuple[Decision, np.ndarray]] = {}
    common = common_draws(evaluator, draws, seed)
    shared = evaluator.at(wtp).statements_on(drawn=common is not None)
    notes, said, crowds = [], {}, set()
    for name, given in named.items():
        try:
            variant, scenario = _variant(model, given)
            threshold = None if "wtp" in scenario._settings else wtp
            variant = variant.at(threshold)
            decision = Decision.of(variant, threshold)
            decision.comparator(comparator)
            own = common_draws(variant, draws, seed)
            if own is None:
                runs[name] = decision, variant.evaluate(scenario._values)[0]
            else:
                drawn[name] = decision, own.totals(scenario._values)
                runs[name] = decision, drawn[name][1].mean(axis=0)
        except ModelError as error:
            raise ModelError(f'Scenario "{name}": {error}') from None
        remarks = [*own.remarks] if own else variant.notes(scenario._values)
        if variant.declaration.decisions:
            remarks = remarks + later.notes(variant, scenario._values)
        notes += [f'Scenario "{name}": {note}' for note in remarks]
        crowds.add((variant.declaration.people, variant.declaration.seed))
        said[name] = variant.statements_on(drawn=own is not None)
    shared = [text for text in shared if all(text in own for own in said.values())]
    notes += shared
    notes += [f'Scenario "{n}": {text}' for n in said for text in said[n] if text not in shared]
    notes += [common.note] if common else simulated.same_people(evaluator) * (len(crowds) == 1)
    return side_by_side(runs, "scenario", comparator, notes, _errors(drawn, comparator))


def _errors(
    drawn: Mapping[str, tuple[Decision, np.ndarray]], comparator: str | None
) -> dict[str, dict[str, np.ndarray]]:
    """The columns that draws add to each scenario."""
    found, leads = {}, {}
    for name, (decision, totals) in drawn.items():
        effect = decision.outcome(totals, decision.objective.effect)
        cost = decision.outcome(totals, "cost")
        found[name] = {"cost_se": mean_error(cost), "effect_se": mean_error(effect)}
        if decision.can_choose:
            lead = Measure(decision, "net_benefit", decision.comparator(comparator))(totals)
            leads[name] = pd.DataFrame(lead, columns=decision.strategies)
            best = best_shares(decision, totals)
            found[name] |= {
                "incremental_net_benefit_se": mean_error(lead),
                "probability": best.mean(axis=0),
                "probability_se": mean_error(best),
            }
    for name, lead in leads.items() if BASE in leads else ():
        # Against another comparator, a change in the increment would mean nothing.
        own, base = (d.strategies[d.comparator(comparator)] for d, _ in (drawn[name], drawn[BASE]))
        if own == base:
            change = (lead - leads[BASE].reindex(columns=lead.columns)).to_numpy()
            found[name] |= {"change": change.mean(axis=0), "change_se": mean_error(change)}
    return found


def _variant(model: Rebuildable, given: Any) -> tuple[Evaluator, Scenario]:
    evaluator = evaluator_of(model)
    if isinstance(given, Mapping):
        given = Scenario(given)
    if not isinstance(given, Scenario):
        if isinstance(given, Evaluated):
            return evaluator_of(given), Scenario()
        raise ModelError(
            f"It is a {type(given).__name__}. Give a ck.Scenario, a dict of parameter values or "
            "a ck.Model."
        )
    for name in given._settings:
        if name in evaluator.parameters and name not in SETTINGS:
            raise ModelError(f'"{name}" is a parameter. Write ck.Scenario({{"{name}": ...}}).')
    if given._options or given._settings:
        return model._rebuilt(given._options, given._settings), given
    for name in given._values:
        if name in SETTINGS and name not in evaluator.parameters:
            raise ModelError(f'"{name}" is a setting. Write ck.Scenario({name}=...).')
    return evaluator, given
