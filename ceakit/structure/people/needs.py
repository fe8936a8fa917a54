"""What in a model only individuals can express."""

from __future__ import annotations

from collections.abc import Iterable

from ceakit.declare.expressions.expression import Expression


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
