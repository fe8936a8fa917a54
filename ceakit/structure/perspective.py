"""A perspective: the same trees with only some categories of cost.

The other costs are taken out of the declaration, so no engine, analysis or sheet can count them.
"""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

from ceakit.declare.nodes.markov import Markov
from ceakit.declare.nodes.rewards import NO_CATEGORY, Amount, Reward
from ceakit.declare.nodes.splits import Exit, Split
from ceakit.declare.nodes.states import StateRewards
from ceakit.declare.nodes.trees import Branch, Node
from ceakit.structure.inventory import Inventory


def with_costs(
    trees: Mapping[str, Node], inventory: Inventory, categories: Collection[str]
) -> dict[str, Node]:
    """Copies of the trees that have no cost outside ``categories``."""
    copies = _Copies(categories)
    # Each part comes before whatever holds it, so a deep tree needs no deep recursion.
    chances = [chance for markov in inventory.markovs for chance in markov.chances]
    for part in (*chances, *inventory.nodes):
        copies.of(part)
    return {name: copies.of(tree) for name, tree in trees.items()}


class _Copies:
    """What the originals share, their copies share."""

    def __init__(self, categories: Collection[str]) -> None:
        self._categories = categories
        self._made: dict[Any, Any] = {}

    def of(self, part: Any) -> Any:
        if type(part) is tuple:
            return tuple(self.of(item) for item in part if not self._left_out(item))
        if type(part) is dict:
            return {self.of(key): self.of(value) for key, value in part.items()}
        if not isinstance(part, Node | Markov | Branch | Reward | Split | Exit | StateRewards):
            return part
        if part not in self._made:
            self._made[part] = self._new(part)
        return self._made[part]

    def _left_out(self, item: Any) -> bool:
        is_cost = isinstance(item, Amount) and item.outcome == "cost"
        return is_cost and item.category not in self._categories

    def _new(self, part: Any) -> Any:
        if isinstance(part, Reward):
            given = dict(part.given)
            if "cost" in given:
                cost = given["cost"]
                parts = cost if isinstance(cost, dict) else {NO_CATEGORY: cost}
                given["cost"] = {k: v for k, v in parts.items() if str(k) in self._categories}
            return Reward(weighted=part.weighted, **given)
        if isinstance(part, Split | Exit | StateRewards):
            own = (field.name for field in dataclasses.fields(part))
            return dataclasses.replace(part, **{n: self.of(getattr(part, n)) for n in own})
        fields = {k: self.of(v) for k, v in vars(part).items() if not k.startswith("_")}
        other = copy.copy(part)
        vars(other).update(fields)
        return other
