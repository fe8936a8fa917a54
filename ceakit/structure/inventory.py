"""Walks a model's trees once, checking them and listing what they hold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.personal import DO
from ceakit.declare.nodes.decisions import Decision
from ceakit.declare.nodes.markov import Markov, Start, nested_place
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.rewards import Amount, amounts
from ceakit.declare.nodes.splits import ONE, Exit, Split, split_of_chance
from ceakit.declare.nodes.trees import Chance, Given, Leaf, Node
from ceakit.errors import ModelError


class Inventory:
    """What the strategies' trees hold. No recursion, so trees can be of any depth."""

    def __init__(self, trees: Mapping[str, Any]) -> None:
        #: Every node, after all the nodes below it.
        self.nodes: list[Node] = []
        #: Chance nodes, leaves as splits with no exits, and decisions with an exit an option.
        self.splits: dict[Node, Split] = {}
        self.markovs: dict[Markov, None] = {}
        self.expressions: list[Expression] = []
        self.outcomes: dict[str, None] = {}
        #: The categories of cost.
        self.categories: dict[str, None] = {}
        #: Each setting that is given a value, and the first place where that happens.
        self.given: dict[str, str] = {}
        #: Whether it has any model of states, one that runs in cycles, and one that does not.
        self.has_cohorts = self.has_cycles = self.is_continuous = False
        self.has_decisions = False
        seen: set[Node] = set()
        for name, tree in trees.items():
            stack = [(tree, f'Strategy "{name}"', False)]
            while stack:
                node, place, done = stack.pop()
                if done:
                    self.nodes.append(node)
                elif _as_node(node, place) not in seen:
                    seen.add(node)
                    stack.append((node, place, True))
                    below = reversed(self._visit(node, place))
                    stack.extend((child, at, False) for child, at in below)

    def _visit(self, node: Node, place: str) -> list[tuple[Any, str]]:
        if isinstance(node, Given):
            self.given = dict.fromkeys(node.settings, place) | self.given
            self.expressions.extend(node.settings.values())
            return [(node.node, place)]
        if isinstance(node, Start | PartitionedSurvival):
            self._visit_cohort(node)
            return []
        if isinstance(node, Chance):
            split = split_of_chance(node, place)
        elif isinstance(node, Decision):
            self.has_decisions = True
            split = Split(tuple(Exit(name, ONE, then) for name, then in node.options.items()))
        else:
            assert isinstance(node, Leaf)
            split = Split((), amounts=amounts(node.reward.given, place))
        self.splits[node] = split
        self._add(split.expressions(), split.all_amounts())
        return [(e.then, nested_place(place, e.key)) for e in split.exits if e.then is not None]

    def _visit_cohort(self, node: Start | PartitionedSurvival) -> None:
        yearly = isinstance(node, Start) and node.markov.yearly
        self.has_cohorts = True
        self.has_cycles |= not yearly
        self.is_continuous |= yearly
        if isinstance(node, PartitionedSurvival):
            self._add(node.expressions(), node.amounts())
            return
        self.expressions.extend(node.split.expressions())
        if node.markov not in self.markovs:
            self.markovs[node.markov] = None
            self._add(node.markov.expressions(), node.markov.amounts())

    def _add(self, expressions: Iterable[Expression], rewards: Iterable[Amount]) -> None:
        self.expressions.extend(expressions)
        for amount in rewards:
            if amount.outcome != DO:
                self.outcomes[amount.outcome] = None
            if amount.outcome == "cost":
                self.categories[amount.category] = None


def _as_node(item: Any, place: str) -> Node:
    if isinstance(item, Node):
        return item
    if isinstance(item, Markov):
        raise ModelError(f'{place}: say where people enter the Markov model, with .start("state").')
    raise ModelError(
        f"{place}: {item!r:.60} cannot be part of a decision tree. Give a ck.Chance, a ck.Leaf, a "
        'ck.PartitionedSurvival, or a Markov model\'s .start("state").'
    )
