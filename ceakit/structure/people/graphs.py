"""Graphs of formulas that may differ between people, in cycles and in continuous time.

A trait or a tracker is a leaf here. Its data is its name and the node that defines it.
"snapped" is its first argument, or its second where only rounding parts them.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from ceakit.declare.expressions.expression import USES_CYCLE, USES_STATE_CYCLE, Expression
from ceakit.declare.expressions.graph import Graph
from ceakit.declare.expressions.operations import COMPARISONS
from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.survival.tails import LOG_CERTAIN
from ceakit.structure.model_graph import ModelGraph

#: Further bits of ``Graph.uses``: what differs between people, what reads a move's own clock or a
#: random number, and what an event can change.
USES_PERSON, USES_OWN_TIME, USES_LUCK, USES_HISTORY = 4, 8, 16, 32
#: The operations whose value the engine keeps, or works out from a person's parts.
HISTORY = ("tracker", "in_state", "due", "over", "entered")
#: Stands for whatever needs cycles, which is an error only if it is needed.
NO_CYCLES = "no cycles"


class PersonGraph(Graph):
    """Adds the leaves that the engine fills in."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.person, self.origin, self.target = map(self._leaf, ("person", "origin", "target"))
        self.luck = self._leaf("luck", USES_LUCK)
        self.own_time = self._leaf("own time", USES_OWN_TIME)
        self.never = self.constant(float("inf"))

    def at_own_time(self, node: int, time: int) -> int:
        """A cumulative hazard at the time that another node gives."""
        return self._substitute(node, self.own_time, time)

    def solved(self, hazard: int, target: int, since: int) -> int:
        """The first time, from ``since`` on, at which a cumulative hazard reaches a target."""
        closed = self._inverse(hazard, target)
        return self.node("solve", hazard, target, since) if closed is None else closed

    def _inverse(self, node: int, y: int) -> int | None:
        """Undo one operation after another, if the time occurs in a single place."""
        new = self.node
        while node != self.own_time:
            op, args = self.ops[node], self.args[node]
            moving = [bool(self.uses[arg] & USES_OWN_TIME) for arg in args]
            if not any(moving):
                return new("add", node, self.never)  # A fault in it must still show.
            if op == "where" and not moving[0]:
                one, other = (self._inverse(arg, y) for arg in args[1:])
                return None if one is None or other is None else new(op, args[0], one, other)
            if sum(moving) > 1:
                return None
            node, fixed = args[moving.index(True)], args[moving.index(True) - 1]
            if op in ("multiply", "add"):
                y = new("divide" if op == "multiply" else "subtract", y, fixed)
            elif op in ("divide", "subtract") and moving[0]:
                y = new("multiply" if op == "divide" else "add", y, fixed)
            elif op == "power" and moving[0]:
                y = new("exp", new("multiply", new("log", y), new("divide", self.one, fixed)))
            elif op == "expm1":
                y = new("log1p", new("maximum", y, self.constant(-1)))
            elif not (op == "minimum" and self._is_certain(fixed)):
                return None
        return y

    def _is_certain(self, node: int) -> bool:
        return self.ops[node] == "constant" and self.data[node] >= LOG_CERTAIN

    def _leaf(self, op: str, uses: int = 0, data: Any = None) -> int:
        return self._stored(op, (), data, data, USES_PERSON | uses)

    def _stored(self, op: str, args: tuple[int, ...], data: Any, key: Hashable, uses: int) -> int:
        if op == "solve":
            uses &= ~USES_OWN_TIME
        return super()._stored(op, args, data, key, uses | USES_HISTORY * (op in HISTORY))

    def _from_expression(self, expression: Expression, args: list[int], scope: Scope) -> int:
        op, data = expression.op, expression.data
        if op == "clock" and data in ("person", "origin", "luck", "own time"):
            return int(getattr(self, data.replace(" ", "_")))
        if op in ("trait", "tracker"):
            return self._leaf(op, data=(data, args[1]))
        if op in ("in_state", "due"):
            return self._leaf(op, data=data)
        if op == "solve":
            return self.solved(*args[1:])
        for side in (0, 1) if op in COMPARISONS else ():
            if self._is_span(args[side]):
                args[side] = self.node("snapped", args[side], args[1 - side])
                break
        return super()._from_expression(expression, args, scope)

    def _is_span(self, node: int) -> bool:
        """Whether it may be the time since an event, which is compared without its rounding."""
        uses = self.uses[node]
        is_sum = self.ops[node] in ("add", "subtract") and not uses & USES_OWN_TIME
        return is_sum and bool(uses & USES_PERSON and uses & (USES_HISTORY | USES_CYCLE))


class CycleGraph(PersonGraph, ModelGraph):
    """For trees and Markov models."""


class ContinuousGraph(PersonGraph):
    """For continuous time. Time in state is the time less that of entering the state."""

    def __init__(self) -> None:
        super().__init__()
        self.time = self._leaf("time", USES_CYCLE)
        self.entered = self._leaf("entered", USES_STATE_CYCLE)

    def _clock(self, name: str) -> int:
        if name == "state_time":
            return self.node("subtract", self.time, self.entered)
        return self.time if name == "time" else self._leaf(NO_CYCLES)

    def _ahead(self, node: int, cycles: int) -> int:
        return self._leaf(NO_CYCLES)

    def _snapped(self, clock: int, bound: int) -> int:
        return self.node("snapped", clock, bound)
