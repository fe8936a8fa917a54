"""The age at time 0, for the analyses that need everyone to have the same."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ceakit.analysis.diagrams.moves import declared_courses
from ceakit.analysis.diagrams.values import Values
from ceakit.declare.expressions import clocks
from ceakit.engine.evaluator import Evaluator


def one_start_age(evaluator: Evaluator, values: Mapping[str, Any] | None = None) -> Any:
    """As ``Evaluator.start_age``. For individuals it also finds a number that the tree gives."""
    age = evaluator.start_age(values)
    declaration = evaluator.declaration
    if age is not None or not declaration.only_individuals:
        return age
    if "start_age" not in declaration.inventory.given:
        return None
    known = Values(evaluator)
    scopes = [course.scope for course in declared_courses(evaluator.strategies, known)]
    if not all("start_age" in scope.values for scope in scopes):
        return None
    ages = {known.node(clocks.start_age, scope) for scope in scopes}
    is_fixed = len(ages) == 1 and known.graph.ops[min(ages)] == "constant"
    return known.of(min(ages)) if is_fixed else None
