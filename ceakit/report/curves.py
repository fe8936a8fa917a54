"""The survival curves that a model uses, each named and drawn at the base values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.diagrams.moves import declared_courses
from ceakit.analysis.diagrams.values import Values
from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.personal import is_personal
from ceakit.declare.expressions.scopes import INTERNAL, MissingSetting, Scope, filled
from ceakit.declare.expressions.walking import walk
from ceakit.declare.nodes.markov import Markov
from ceakit.declare.nodes.trees import Chance
from ceakit.declare.parameters.parameter_set import base_values
from ceakit.declare.survival.curve import Curve, Reading, law_of
from ceakit.declare.survival.laws import summaries
from ceakit.declare.survival.laws.templates import TIME, OfTime
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.survival.curves import plot_curves
from ceakit.report.exhibits import Exhibit, Step
from ceakit.wording import listing

_IN_FIGURE, _MOST_DRAWN = 8, 48


@dataclass
class _Used:
    """A curve with values for its settings. It has no ``formula`` if an argument reads a clock."""

    curve: Curve
    formula: Expression | None
    settings: str
    strategies: dict[str, None] = field(default_factory=dict)
    states: dict[str, None] = field(default_factory=dict)


def steps(evaluator: Evaluator) -> Iterator[Step]:
    """The name of each figure of curves, and the work that makes it."""
    if not any(isinstance(e, Reading) for e in evaluator.declaration.expressions):
        return
    used = _used(evaluator)
    edges = [*range(0, min(len(used), _MOST_DRAWN + 1), _IN_FIGURE), len(used)]
    for k in range(len(edges) - 1):
        name = f"survival_curves_{k + 1}" if k else "survival_curves"
        yield name, partial(_exhibit, evaluator, name, used[edges[k] : edges[k + 1]], edges[k])


def _used(evaluator: Evaluator) -> list[_Used]:
    structure = evaluator.structure
    found: dict[Any, _Used] = {}
    known: dict[Any, _Used] = {}

    def note(curve: Curve, scope: Scope) -> _Used:
        if (curve, scope) not in known:
            new = _resolved(curve, scope)
            key = repr(curve) if new.formula is None else new.formula.digest
            known[curve, scope] = found.setdefault(key, new)
        return known[curve, scope]

    values = Values(evaluator) if evaluator.declaration.only_individuals else None
    for strategy in evaluator.strategies:
        cohorts: Iterable[Any] = (
            declared_courses([strategy], values) if values else structure.trees[strategy].cohorts
        )
        for cohort in cohorts:
            scope = cohort.scope
            for state, roots in _by_state(cohort.model):
                read = scope.read(name for root in roots for name in root.settings) - INTERNAL
                given = (scope.values[name] for name in sorted(read) if name in scope.values)
                for node in walk([*roots, *given]):
                    if isinstance(node, Reading):
                        used = note(node.curve, scope)
                        used.strategies[strategy] = None
                        used.states.update({state: None} if state else {})
    # What is left is read by the trees themselves.
    seen = {curve for curve, _ in known}
    for node in evaluator.declaration.expressions:
        if isinstance(node, Reading) and node.curve not in seen:
            note(node.curve, structure.scope)
    return list(found.values())


def _by_state(model: Any) -> Iterator[tuple[str, list[Expression]]]:
    if isinstance(model, Markov):
        for state, moves in zip(model.states, model.moves, strict=True):
            splits = (model.chances[m] if isinstance(m, Chance) else m for m in moves.values())
            yield state.label, [e for split in splits for e in split.expressions()]
    else:
        yield from zip((s.label for s in model.states), ([c] for c in model.curves), strict=False)
    yield "", list(model.expressions())


def _resolved(curve: Curve, scope: Scope) -> _Used:
    try:
        formula = curve.cumulative_hazard(TIME)
        own = formula.settings - INTERNAL - TIME.settings
        settings = ", ".join(f"{n} = {scope.values[n]!r}" for n in sorted(own & set(scope.values)))
        return _Used(curve, filled(formula, scope.values, scope.read(own) - INTERNAL), settings)
    except (ModelError, MissingSetting):
        return _Used(curve, None, "")


def _exhibit(evaluator: Evaluator, name: str, used: Sequence[_Used], before: int) -> Exhibit:
    horizon, values = evaluator.structure.timing.horizon, base_values(evaluator.parameters)
    years, rows, lines = (
        np.linspace(0, horizon or (50 if evaluator.declaration.timing.continuous else 10), 601),
        {},
        {},
    )
    for number, item in enumerate(used, before + 1):
        row: dict[str, Any] = {
            "definition": repr(item.curve) + f" with {item.settings}" * bool(item.settings),
            "strategies": listing(item.strategies, 4),
            "states": listing(item.states, 4),
        }
        if before < _MOST_DRAWN and (cumulative := _computed(item, values)):
            users = (", ".join(n) for n in (item.strategies, item.states) if 0 < len(n) < 3)
            label = f"{number}. {': '.join(users) or repr(item.curve)[:60]}"
            lines[label] = np.exp(-cumulative(years))
            median = summaries.median_by_arrays(cumulative, years[-1])
            breaks = law_of(item.curve, name).breaks
            row["median_years"] = median if np.isfinite(median) else np.nan
            row["mean_years"] = float(summaries.mean(cumulative, years[-1], breaks))
        rows[number] = row
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("curve")
    caption = f"At the base values. The median and the mean are within {years[-1]:.3g} years."
    notes = (
        "A curve is not drawn if an argument changes with time, the branch or the person, or if "
        f"it is beyond the first {_MOST_DRAWN}.",
    ) * (len(lines) < len(rows))
    draw = partial(plot_curves, pd.DataFrame(lines, index=years)) if lines else None
    return Exhibit(name, "Survival curves", table, draw, table, caption, notes)


def _computed(item: _Used, values: dict[str, float]) -> Callable[[Any], Any] | None:
    if item.formula is None or is_personal(item.formula):
        return None
    # A setting without one value stands for a parameter that has none.
    if any(node.op == "parameter" and node.data not in values for node in walk([item.formula])):
        return None
    try:
        formula = OfTime(item.formula)
    except ModelError:  # A setting has made one of its arguments change with time.
        return None
    return lambda times: formula.values(times, values)[0]
