"""Finds the parameters that choose between alternatives, for which a mean value makes no sense."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ceakit.analysis.diagrams.moves import declared_courses
from ceakit.analysis.diagrams.values import Values
from ceakit.declare.expressions.operations import COMPARISONS
from ceakit.declare.parameters.distributions import Empirical
from ceakit.declare.parameters.parameter_set import base_values
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.memory import must_fit
from ceakit.structure.inspection import Inspection
from ceakit.wording import number

CURE = (
    "The result is then that of one alternative, or of none, and not their average. Choose one "
    "with base=..., and use a PSA or scenarios to weigh them."
)
# A sample with more values than this is a choice only if they are whole numbers.
_FEW = 20
_QUANTILES = (np.arange(4096) + 0.5) / 4096


def choices(evaluator: Evaluator) -> dict[str, np.ndarray]:
    """The values of each sampled parameter that a condition or a table uses to pick a case."""
    samples = {}
    for name in evaluator.parameters:
        drawn = evaluator.parameters[name].distribution
        if isinstance(drawn, Empirical) and drawn.sd:
            values = np.union1d(drawn.quantile(_QUANTILES), drawn.support)
            if len(values) <= _FEW or (values % 1 == 0).all():
                samples[name] = values
    if not samples:
        return {}
    model = _opened(evaluator)
    with model.structure.lock:
        return {name: values for name, values in samples.items() if _chooses(model, name, values)}


def _opened(evaluator: Evaluator) -> Inspection:
    """The model with every formula in its graph."""
    declaration = evaluator.declaration
    if not declaration.only_individuals:
        evaluator = evaluator.replace(people=None) if declaration.people else evaluator
        evaluator.evaluate()
        return evaluator.inspection()
    values = Values(evaluator)
    for formula in declaration.inventory.expressions:
        values.node(formula, values.root)
    for course in declared_courses(evaluator.strategies, values):
        for formula in course.model.expressions():
            values.node(formula, course.scope)
    return Inspection(values.structure, base_values(evaluator.parameters), must_fit)


def averaged(
    evaluator: Evaluator, found: Mapping[str, np.ndarray], given: Mapping[str, float]
) -> Iterator[str]:
    """A phrase for each of the choices `found` whose value, `given` or base, is none of its own."""
    for name, values in found.items():
        parameter = evaluator.parameters[name]
        value, drawn = given.get(name, parameter.value), parameter.distribution
        if drawn is not None and np.isneginf(drawn.log_density(value)):
            listed = ", ".join(map(number, values[:6])) + ", ..." * (len(values) > 6)
            yield (
                f'the parameter "{name}" chooses between alternatives, but is '
                f"{number(value)}, which is none of its values ({listed})"
            )


def _chooses(model: Inspection, name: str, values: np.ndarray) -> bool:
    graph, few = model.graph, len(values) <= _FEW
    numbered = values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    # The nodes that this parameter alone decides, and those of them that are conditions.
    own: set[int] = set()
    conditions = []
    for node, (op, args, data) in enumerate(zip(graph.ops, graph.args, graph.data, strict=True)):
        if op == "parameter" and data == name:
            own.add(node)
        if own.isdisjoint(args):
            continue
        alone = op != "running_sum" and all(a in own or graph.ops[a] == "constant" for a in args)
        if alone:
            own.add(node)
        equality = op in ("equal", "not_equal")
        if (equality and not alone and few) or (op == "call" and numbered):
            return True
        if op == "lookup" and args[0] in own and not data.interpolate:
            # A table with a row for each value, unlike one by age that a few ages look into.
            index = model.across([args[0]], name, values)[0]
            if np.isin(index, data.keys).all() and len(data.keys) <= 2 * len(values):
                return True
        if alone and op in COMPARISONS and (few or (equality and numbered)):
            conditions.append(node)
        if op in ("where", "logical_and", "logical_or") and args[0] in own and few:
            conditions.append(args[0])
    # A guard, such as that a rate is not negative, holds for every value and chooses nothing.
    return any(
        0 < np.count_nonzero(c) < len(values) for c in model.across(conditions, name, values)
    )
