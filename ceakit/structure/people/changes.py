"""How a formula changes with continuous time between two events: where it jumps, and its slope."""

from __future__ import annotations

import functools

from ceakit.declare.expressions.expression import USES_CYCLE
from ceakit.declare.expressions.operations import COMPARISONS
from ceakit.structure.people.graphs import ContinuousGraph

#: A kind of "over" node: the least of a value among a person's parts.
SOONEST = "soonest"


class Changes:
    """Adds two operations to the graph, which both give years from now.

    "sooner" is its second argument if that is above 0 and below the first, and else the first.
    "next row" takes an index and its slope, and says when the index reaches another row of a table.
    """

    def __init__(self, graph: ContinuousGraph) -> None:
        self._graph = graph
        self._slopes: dict[int, int | None] = {graph.time: graph.one}

    def is_stepped(self, node: int) -> bool:
        """Whether it stays the same from one of its breaks to the next."""
        return self.slope(node) == self._graph.zero

    def slope(self, root: int) -> int | None:
        """The node for its slope between breaks, or None unless it is straight there."""
        for node in self._changing(root, ("solve",)):
            if node not in self._slopes:
                self._slopes[node] = self._slope(node)
        return self._slopes.get(root, self._graph.zero)

    def until_break(self, root: int) -> int:
        """The node for the years until it next jumps or bends, as far as that can be known."""
        graph, least = self._graph, self._graph.never
        self.slope(root)
        for node in self._changing(root, ("solve", "over")):
            if (gap := self._gap(node)) is not None:
                least = graph.node("sooner", least, gap)
        return least

    def _changing(self, root: int, closed: tuple[str, ...]) -> list[int]:
        graph, found, stack = self._graph, set(), [root]
        while stack:
            node = stack.pop()
            if node not in found and graph.uses[node] & USES_CYCLE:
                found.add(node)
                stack.extend(() if graph.ops[node] in closed else graph.args[node])
        return sorted(found)

    def _known(self, node: int) -> int | None:
        return self._slopes.get(node) if self._graph.uses[node] & USES_CYCLE else self._graph.zero

    def _slope(self, node: int) -> int | None:
        graph = self._graph
        op, args, new, zero = graph.ops[node], graph.args[node], graph.node, graph.zero
        if op in ("require", "snapped"):
            return self._known(args[op == "require"])
        slopes = [slope for arg in args if (slope := self._known(arg)) is not None]
        if len(slopes) < len(args) or op == "solve":
            return None
        if set(slopes) == {zero} or op in COMPARISONS or op in ("floor", "ceil"):
            return zero
        if op in ("add", "subtract", "negative"):
            return zero if op == "subtract" and slopes[0] == slopes[1] else new(op, *slopes)
        if op == "multiply" and zero in slopes:
            return new("add", new(op, slopes[0], args[1]), new(op, slopes[1], args[0]))
        if op in ("divide", "remainder") and slopes[1] == zero:
            return new(op, slopes[0], args[1]) if op == "divide" else slopes[0]
        if op == "where" and slopes[0] == zero:
            return new(op, args[0], *slopes[1:])
        if op in ("minimum", "maximum"):
            return new("where", new("less" if op == "minimum" else "greater", *args), *slopes)
        if op == "absolute":
            return new("where", new("less", args[0], zero), new("negative", *slopes), *slopes)
        if op == "lookup" and not graph.data[node].interpolate and set(slopes[1:]) <= {zero}:
            return zero
        return None

    def _gap(self, node: int) -> int | None:
        graph = self._graph
        op, args, new = graph.ops[node], graph.args[node], graph.node
        if op == "over":
            gaps = [gap for gap in map(self.until_break, args) if gap != graph.never]
            own = functools.reduce(functools.partial(new, "sooner"), gaps, graph.never)
            named = graph.data[node]._replace(kind=SOONEST)
            return None if own == graph.never else new(op, args[0], own, data=named, key=named)
        if op in COMPARISONS or op in ("minimum", "maximum"):
            x = new("subtract", *args)
        elif op in ("absolute", "floor", "ceil", "lookup", "remainder"):
            x = new("divide", *args) if op == "remainder" else args[0]
        else:
            return None
        slope = self.slope(x)
        if slope is None or slope == graph.zero:
            return None
        if op == "lookup":
            return new("next row", x, slope, data=graph.data[node], key=graph.data[node])
        edge = graph.zero
        if op in ("floor", "ceil", "remainder"):
            edge = new("where", new("greater", slope, graph.zero), new("ceil", x), new("floor", x))
        return new("divide", new("subtract", edge, x), slope)
