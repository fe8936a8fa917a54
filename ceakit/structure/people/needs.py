"""What in a model only individuals can express, and the rules that come with it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.personal import DO, is_personal, labels_of
from ceakit.declare.expressions.walking import walk
from ceakit.declare.nodes.decisions import Decision
from ceakit.declare.nodes.trees import Given, Node
from ceakit.errors import ModelError
from ceakit.structure.inventory import Inventory
from ceakit.wording import listing


def only_individuals(expressions: Iterable[Expression], continuous: bool) -> list[str]:
    """Each thing that a cohort cannot follow, as a phrase. A cohort model has none."""
    found = dict.fromkeys(["continuous time (ck.MultiState)"] * continuous)
    for node in expressions:
        if node.op in ("trait", "tracker"):
            found[f'the {node.op} "{node.data.name}"'] = None
        elif node.op in ("over", "in_state", "due", "action") and node.data.owner:
            found[f'the parts "{node.data.owner}"'] = None
        elif node.op in ("in_state", "due", "action"):
            found |= {} if continuous or node.data.name == "set" else {f"ck.{node.data.name}": None}
    return list(found)


def own_values(expressions: Iterable[Expression]) -> dict[str, Expression]:
    """The traits, and then the trackers, of the person by name. Of several, the first stands."""
    found: dict[str, Expression] = {}
    nodes = [node for node in expressions if node.op in ("trait", "tracker")]
    for node in sorted(nodes, key=lambda node: node.op == "tracker"):
        if not node.data.owner:
            found.setdefault(node.data.name, node)
    return found


def check_names(inventory: Inventory) -> None:
    """Within one model of states, a name means one trait or tracker."""
    for markov in inventory.markovs:
        seen: dict[tuple[str, str], bytes] = {}
        for node in (e for e in walk(markov.expressions()) if e.op in ("trait", "tracker")):
            if seen.setdefault((node.data.name, node.data.owner), node.digest) != node.digest:
                raise ModelError(
                    f'Two different traits or trackers are called "{node.data.name}" in one model '
                    "of states. Declare it once and use it in both places, or rename one."
                )


def check_uses(inventory: Inventory) -> None:
    """Refuse text used as a number, and a formula in the place of an action."""
    used = list(inventory.expressions)
    for node in walk(inventory.expressions):
        is_map = node.op == "lookup" and math.isinf(node.data.end) and not node.data.cure
        is_test = node.op in ("equal", "not_equal") and node.args[1].op == "constant"
        used += node.args[is_map or is_test :]
    for trait in filter(labels_of, used):
        first = labels_of(trait)[0]
        raise ModelError(
            f'The trait "{trait.data.name}" is text, and is used as a number. Compare it, as in '
            f'{trait!r} == "{first}", or give each value a number with .map({{"{first}": ...}}).'
        )
    in_states = (amount for markov in inventory.markovs for amount in markov.amounts())
    in_trees = (amount for split in inventory.splits.values() for amount in split.all_amounts())
    for outcome, _, value in itertools.chain(in_states, in_trees):
        if outcome == "do" and is_personal(value):
            raise ModelError(
                f"do= is given the formula {value!r:.60}, which changes nothing. Give an action, "
                "such as tracker.add(1) or tracker.set(...)."
            )


def selecting(inventory: Inventory) -> set[Node]:
    """The chance nodes that sort people by their traits or history, or that set a tracker.

    Those who pass one are no longer a fair sample, so what follows cannot be valued by itself.
    """
    givens = [node for node in inventory.nodes if isinstance(node, Given)]
    values = [(name, value) for node in givens for name, value in node.settings.items()]
    personal = {name for name, value in values if is_personal(value)}
    while more := {name for name, value in values if value.settings & personal} - personal:
        personal |= more
    return {
        node
        for node, split in inventory.splits.items()
        if any(amount.outcome == DO for amount in split.all_amounts())
        or any(is_personal(e.probability) or e.probability.settings & personal for e in split.exits)
    }


def check_decisions(inventory: Inventory) -> None:
    """A later decision is weighed for people in general, so it must not follow any selection."""
    chosen, deciding = selecting(inventory), set[Node]()
    for node in inventory.nodes:
        exits = inventory.splits[node].exits if node in inventory.splits else ()
        below = [node.node] if isinstance(node, Given) else [exit.then for exit in exits]
        if isinstance(node, Decision) or deciding.intersection(below):
            deciding.add(node)
            if node in chosen:
                raise ModelError(
                    f"A ck.Decision follows the branches {listing(exit.key for exit in exits)}, "
                    "which read a trait or set a tracker, so its options cannot be weighed by "
                    "themselves. Make each option a strategy, or declare the groups as subgroups."
                )
