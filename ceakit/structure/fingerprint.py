"""A digest of everything that decides a model's numbers.

Checkpoints and saved results hold it, so what goes in must not change between releases.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from hashlib import sha256
from typing import Any

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.scopes import as_written
from ceakit.declare.expressions.walking import walk
from ceakit.declare.nodes.markov import Markov, Start
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.splits import Split
from ceakit.declare.nodes.states import StateRewards
from ceakit.declare.nodes.trees import STAY, Branch, Chance, Given, Node
from ceakit.declare.parameters.parameter import Parameter
from ceakit.declare.parameters.parameter_set import collect
from ceakit.declare.people.multistate import MultiState
from ceakit.structure.declaration import Declaration
from ceakit.structure.inventory import Inventory


def fingerprint(declaration: Declaration, amended: bool) -> str:
    """32 hexadecimal digits, the same in every process.

    Labels of inputs and the threshold are left out, since no cost or effect depends on them. So are
    the rules on formulas, unless the model is ``amended`` by one.
    """
    return _Digests(amended).model(
        declaration, declaration.trees, declaration.inventory, declaration.parameters
    )


def first_fingerprint(declaration: Declaration) -> str:
    """The fingerprint in ceakit 0.1, which differs only where its results have been corrected."""
    trees = declaration.strategies
    if groups := declaration.subgroups.items():
        trees = {
            strategy: Chance({n: Branch(g.weight, tree.given(**g.settings)) for n, g in groups})
            for strategy, tree in trees.items()
        }
    inventory = Inventory(trees)
    # A value that was replaced took its parameters with it.
    givens = [node for node in inventory.nodes if isinstance(node, Given)]
    typed = {id(v): node.typed[name] for node in givens for name, v in node.settings.items()}
    roots = [
        *(typed.get(id(e), e) for e in inventory.expressions),
        *declaration.timing.expressions(),
    ]
    used = collect(e for e in walk(roots) if isinstance(e, Parameter))
    names = [name for name in declaration.parameters if name in used]
    return _Digests(False, typed=True).model(declaration, trees, inventory, names)


def _digest(parts: Any) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


class _Digests:
    def __init__(self, amended: bool, typed: bool = False) -> None:
        self._amended, self._typed = amended, typed

    def model(
        self,
        declaration: Declaration,
        roots: dict[str, Node],
        inventory: Inventory,
        names: Iterable[str],
    ) -> str:
        timing, parameters = declaration.timing, declaration.parameters
        done: dict[Any, str] = {}
        for markov in inventory.markovs:
            done[markov] = self._markov(markov, done)
        trees: dict[Any, str] = {}
        for node in inventory.nodes:
            parts: list[Any]
            if isinstance(node, Given):
                values = node.typed if self._typed else node.settings
                parts = [trees[node.node], {k: self._of(v) for k, v in values.items()}]
            elif isinstance(node, Start):
                start = self._split(node.split, {})
                parts = [done[node.markov], start, node.entry, float(node.run_in)]
                parts += ["no events"] * (node.run_in_events is False)
            elif isinstance(node, PartitionedSurvival):
                curves = [self._of(curve) for curve in node.curves]
                parts = [[self._state(state) for state in node.states], curves, node.capped]
                parts += [[i, self._of(d)] for i, d in enumerate(node.dying) if d is not None]
            else:
                parts = self._split(inventory.splits[node], trees)
            trees[node] = _digest(parts)
        return _digest(
            [
                [[name, trees[tree]] for name, tree in roots.items()],
                [[name, self._of(timing.rate(name))] for name in declaration.outcomes],
                [timing.cycle_length, timing.cycles, timing.counting],
                None if timing.start_age is None else self._of(timing.start_age),
                {name: parameters[name].digest.hex() for name in names},
                sorted([*pair, float(value)] for pair, value in declaration.correlations.items()),
                *declaration.distinctions,
                *["amended"] * self._amended,
            ]
        )

    def _of(self, expression: Expression) -> str:
        return (expression.digest if self._amended else expression.plain).hex()

    def _markov(self, markov: Markov, done: dict[Any, str]) -> str:
        for chance, split in markov.chances.items():
            done[chance] = _digest(self._split(split, done))
        moves = [
            {p: done[m] if isinstance(m, Chance) else self._split(m, done) for p, m in own.items()}
            for own in markov.moves
        ]
        states = [self._state(state) for state in markov.states]
        timed: list[Any] = []
        if isinstance(markov, MultiState):
            parts = [[self._markov(part, done), part.most] for part in markov.parts]
            timed = ["continuous", self._split(markov.events, done), parts]
        return _digest([states, moves, *markov.shared_clocks, *timed])

    def _state(self, state: StateRewards) -> list[Any]:
        rewards = [self._amounts(part) for part in (state.each_cycle, state.entry, state.final)]
        flags = [state.dead, bool(state.entry_weighted), bool(state.final_weighted)]
        return [state.label, rewards, flags, int(state.tunnel_cap or 0)]

    def _split(self, split: Split, done: dict[Any, str]) -> list[Any]:
        def end(then: Any) -> Any:
            return None if then is None else True if then is STAY else done.get(then) or [str(then)]

        exits = [
            [str(e.key), self._of(e.probability), end(e.then), self._amounts(e.amounts), e.weighted]
            for e in split.exits
        ]
        return [exits, self._amounts(split.amounts)]

    def _amounts(self, amounts: Iterable[Amount]) -> list[list[str]]:
        return [[outcome, category, self._of(as_written(v))] for outcome, category, v in amounts]
