"""What a person who reaches a point of the decision tree can expect, from the model's own engine.

Each point becomes a strategy in which the branches that lead to it are certain. So the values
include what was paid on the way, and that of a chance node is the mean of its branches'.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ceakit.analysis.diagrams.values import Values
from ceakit.declare.nodes.splits import split_of_chance
from ceakit.declare.nodes.trees import Branch, Chance, Given, Leaf, Node
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.interface import Request
from ceakit.structure.parameter_sets import parameter_sets

#: A strategy, then the label of each branch taken.
Path = tuple[str, ...]


def rolled_back(evaluator: Evaluator, values: Values, paths: Sequence[Path]) -> np.ndarray:
    """The totals at the end of each path, by outcome.

    Subgroups count by their shares of those who get there. The totals are NaN beyond a branch whose
    chance differs between people, since those who take it are not like the rest.
    """
    declaration = evaluator.declaration
    groups: list[Path] = [(name,) for name in declaration.subgroups] or [()]
    trees, shares = dict[Node, int](), {}
    for row, (strategy, *labels) in enumerate(paths):
        ways = [_way(values, declaration.trees[strategy], (*group, *labels)) for group in groups]
        found = [way for way in ways if way is not None]
        if len(found) < len(ways):
            continue
        weights = np.array([np.prod(chances) for _, chances in found])
        if not weights.any():  # Nobody gets there, so the subgroups keep their sizes.
            weights = np.array([chances[0] if len(groups) > 1 else 1 for _, chances in found])
        columns = [trees.setdefault(tree, len(trees)) for tree, _ in found]
        shares[row] = columns, weights / weights.sum()
    totals = np.full((len(paths), len(evaluator.outcomes)), np.nan)
    if trees:
        points = Evaluator(declaration.of_trees({str(k): tree for tree, k in trees.items()}))
        sets = parameter_sets(evaluator.parameters, None)
        sets = sets._replace(fixed=sets.fixed | evaluator.choices())
        each = points.by_outcome(points.run(Request(), sets))[0, ..., 0]
        for row, (columns, weights) in shares.items():
            totals[row] = weights @ each[columns]
    return totals


def _way(values: Values, root: Node, labels: Path) -> tuple[Node, list[float]] | None:
    """The tree in which these branches are certain, and the probabilities that they had."""
    node: Any = root
    scope, passed, chances = values.structure.scope, list[Any](), []
    for label in labels:
        while isinstance(node, Given):
            passed.append(node)
            node, scope = node.node, scope.given(node.settings)
        exits = split_of_chance(node, "The decision tree").exits
        exit = next(exit for exit in exits if str(exit.key) == label)
        if values.is_personal(exit.probability, scope):
            return None
        # An option of a later decision has no probability: its value is that of taking it.
        chance = values.at_start(exit.probability, scope)
        chances.append(1.0 if chance is None else chance)
        passed.append((node, node.branches.get(exit.key)))
        node = exit.then
    tree: Node = node or Leaf()
    for step in reversed(passed):
        tree = Given(tree, step.settings) if isinstance(step, Given) else _certain(tree, *step)
    return tree, chances


def _certain(then: Node, node: Chance, branch: Any) -> Node:
    paid = branch.reward.given if isinstance(branch, Branch) else {}
    if not paid and not node.reward.given:
        return then
    weighted = bool(paid) and branch.reward.weighted
    return Chance({"taken": Branch(1, then, weighted=weighted, **paid)}, **node.reward.given)
