"""What a diagram can say of a probability without running the model."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ceakit.declare.expressions.expression import USES_STATE_CYCLE, Expression
from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.nodes.trees import Given
from ceakit.declare.parameters.parameter_set import base_values
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.structure.node_values import run_steps, steps_of
from ceakit.structure.structure import Structure

#: A setting that differs by subgroup, or has no value, stands for a parameter without one.
_UNKNOWN = Expression("parameter")


class Values:
    """Base values of the graph's nodes, or None for those that change with time or by subgroup."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.structure = _drawable(evaluator.structure)
        self.graph = self.structure.graph
        self._given = {k: np.float64(v) for k, v in base_values(evaluator.parameters).items()}
        self._values: dict[int, Any] = {}
        groups = evaluator.declaration.subgroups.values()
        by_subgroup = (name for part in groups for name in part.settings)
        #: The scope of a tree that is drawn once for all subgroups.
        self.root = self.structure.scope.given(dict.fromkeys(by_subgroup, _UNKNOWN))

    def inside(self, node: Any, scope: Scope) -> tuple[Any, Scope]:
        """The node under any ``.given(...)``, and the settings that it sees."""
        while isinstance(node, Given):
            node, scope = node.node, scope.given(node.settings)
        return node, scope

    def node(self, expression: Expression, scope: Scope | None) -> int:
        """An expression's node. Without a scope, all that is known is whether it is typed as 0."""
        if scope is None:
            typed_0 = expression.op == "constant" and expression.data == 0
            return self.graph.zero if typed_0 else self.graph.cycle
        node = self.graph.lower(expression, scope)
        rounding = self.graph.ops[node] == "constant" and abs(self.graph.data[node]) < 1e-15
        return self.graph.zero if rounding else node

    def never(self, probability: Expression, scope: Scope) -> bool:
        """Whether a probability is 0 whatever the parameters."""
        return self.node(probability, scope) == self.graph.zero

    def is_personal(self, probability: Expression, scope: Scope) -> bool:
        """Whether a probability of the tree differs between people, as by a trait."""
        # What belongs to a person counts as time in state, which a tree cannot otherwise read.
        return bool(self.graph.uses[self.node(probability, scope)] & USES_STATE_CYCLE)

    def at_start(self, probability: Expression, scope: Scope) -> float | None:
        """The base value at time 0 of a probability that is the same for everyone."""
        return self.of(self.graph.at_start(self.node(probability, scope)))

    def of(self, node: int) -> float | None:
        """A node's base value."""
        graph = self.graph
        if graph.uses[node]:
            return None
        needed = graph.needed([node])
        if any(graph.ops[n] == "parameter" and graph.data[n] not in self._given for n in needed):
            return None
        with np.errstate(all="ignore"):
            steps = steps_of(graph, (n for n in needed if n not in self._values))
            value = float(run_steps(steps, self._values, self._given, np.zeros((1, 1)))[node])
        return value if math.isfinite(value) else None


def _drawable(structure: Structure) -> Structure:
    """The model's structure, or, if it cannot run yet, one in which blanks stay unknown."""
    if structure.declaration.only_individuals:
        return _with_blanks(structure)
    try:
        for cohort in structure.cohorts:
            structure.resolve(cohort)
    except ModelError:
        return _with_blanks(structure)
    return structure


def _with_blanks(structure: Structure) -> Structure:
    declaration = structure.declaration
    blanks = {e.data for e in declaration.expressions if e.op == "setting" and not e.args}
    scope = Scope(dict.fromkeys(blanks, _UNKNOWN) | structure.scope.values)
    return Structure(declaration, scope=scope)


def chosen(evaluator: Evaluator, strategy: str | Iterable[str] | None) -> dict[str, Any]:
    """The trees of the strategies asked for, or of all."""
    trees = evaluator.declaration.strategies
    if strategy is None:
        return dict(trees)
    several = isinstance(strategy, Iterable) and not isinstance(strategy, str)
    names: list[Any] = list(strategy) if several else [strategy]
    if not names:
        raise ModelError("There is no strategy to draw. Name one, or leave strategy out.")
    for name in names:
        if not isinstance(name, str) or name not in trees:
            raise unknown("strategy", name, trees)
    return {name: trees[name] for name in names}
