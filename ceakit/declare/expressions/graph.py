"""The compiled expression graph: each distinct computation once, with constants folded.

Nodes are integers, and a node's arguments always come before it. Beside the operations of
expressions there are the leaves "cycle" and "state_cycle".
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ceakit.declare.expressions import clocks, rules
from ceakit.declare.expressions.compute import compute
from ceakit.declare.expressions.expression import USES_CYCLE, USES_STATE_CYCLE, Expression
from ceakit.declare.expressions.operations import COMPARISONS
from ceakit.declare.expressions.scopes import MissingSetting, Scope
from ceakit.errors import ModelError

#: The operations whose result is never negative unless an argument is.
_KEEP_SIGN = ("add", "multiply", "divide", "minimum", "maximum", "floor", "ceil", "state_cycle")


class Graph:
    """Builds nodes, returning the existing one wherever there is one.

    A subclass says what the clocks are: those of a model, or inputs.
    """

    #: In years, where the clocks move in whole cycles.
    cycle_length: float | None = None

    def __init__(self) -> None:
        self.ops: list[str] = []
        self.args: list[tuple[int, ...]] = []
        self.data: list[Any] = []
        self.uses: list[int] = []
        #: The sums over cycles that read time in state.
        self.step_sums: set[int] = set()
        self._index: dict[Hashable, int] = {}
        self._keys: list[Hashable] = []
        #: Whether a rule or a setting has given a formula another meaning than its plain one.
        self.amended = False
        #: Nodes by digest: for each choice of values, and for each scope and the settings read.
        self._lowered: dict[Hashable, dict[bytes, int]] = {}
        self._memos: dict[Scope, dict[frozenset[str], dict[bytes, int]]] = {}
        self._substituted: dict[tuple[int, int], dict[int, int]] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)
        self.cycle = self._stored("cycle", (), None, None, USES_CYCLE)
        self.state_cycle = self._stored("state_cycle", (), None, None, USES_STATE_CYCLE)

    def constant(self, value: float) -> int:
        return self._stored("constant", (), float(value), float(value), 0)

    def node(self, op: str, *args: int, data: Any = None, key: Hashable = None) -> int:
        """The node for an operation. ``key`` tells apart the ``data`` of like operations."""
        found = self._index.get((op, args, key))
        if found is None:
            found = self._simplified(op, args, data)
        if found is None:
            uses = USES_CYCLE if op == "running_sum" else 0
            for arg in args:
                uses |= self.uses[arg]
            if op == "running_sum" and uses & USES_STATE_CYCLE:
                self.step_sums.add(len(self.ops))
            return self._stored(op, args, data, key, uses)
        return found

    def lower(self, root: Expression, scope: Scope) -> int:
        """An expression as a node, with its settings filled in and then its rules applied."""
        values, memos = scope.values, self._memos.setdefault(scope, {})
        self.amended |= scope.late
        if root.settings in memos and root.digest in memos[root.settings]:
            return memos[root.settings][root.digest]

        def memo(expression: Expression) -> dict[bytes, int]:
            # Scopes that agree on the settings that an expression reads share its node.
            own = expression.settings
            if own not in memos:
                memos[own] = self._lowered.setdefault(scope.choice(own), {})
            return memos[own]

        stack = [root]
        while stack:
            top = stack[-1]
            done = memo(top)
            if top.digest in done:
                stack.pop()
                continue
            if top.op == "within":
                done[top.digest] = self._within(top, scope)
                continue
            if top.op == "summed":
                written = top.data(self.cycle_length, scope, *top.args)
                done[top.digest] = self.lower(written, scope)
                continue
            parts = (values[top.data],) if top.op == "setting" and top.data in values else top.args
            args: list[Any] = [memo(part).get(part.digest) for part in parts]
            if None in args:
                stack.extend(part for part, node in zip(parts, args, strict=True) if node is None)
            else:
                done[top.digest] = self._from_expression(top, args, scope)
        return done[root.digest]

    def at_step(self, node: int, step: int) -> int:
        """A node's value in one step of a tunnel."""
        return self._substitute(node, self.state_cycle, self.constant(step))

    def with_step(self, node: int, step: int) -> int:
        """A node's value in the step that another node gives."""
        return self._substitute(node, self.state_cycle, step)

    def with_args(self, node: int, args: Iterable[int]) -> int:
        """A node's operation on other arguments."""
        return self.node(self.ops[node], *args, data=self.data[node], key=self._keys[node])

    def at_cycle(self, node: int, cycle: int) -> int:
        """A node's value in the cycle that another node gives. A sum over cycles is kept."""
        return self._substitute(node, self.cycle, cycle)

    def needed(self, roots: Iterable[int]) -> list[int]:
        """The nodes that ``roots`` depend on, themselves included, in an order to compute them."""
        found = set(roots)
        stack = list(found)
        while stack:
            for arg in self.args[stack.pop()]:
                if arg not in found:
                    found.add(arg)
                    stack.append(arg)
        return sorted(found)

    def _within(self, expression: Expression, scope: Scope) -> int:
        value, *given = expression.args
        read = scope.read(value.settings)
        own = {name: v for name, v in zip(expression.data, given, strict=True) if name in read}
        return self.lower(value, scope.given(own) if own else scope)

    def _stored(self, op: str, args: tuple[int, ...], data: Any, key: Hashable, uses: int) -> int:
        node = self._index.setdefault((op, args, key), len(self.ops))
        if node == len(self.ops):
            self.ops.append(op)
            self.args.append(args)
            self.data.append(data)
            self.uses.append(uses)
            self._keys.append(key)
        return node

    def _simplified(self, op: str, args: tuple[int, ...], data: Any) -> int | None:
        ops, zero, one = self.ops, self.zero, self.one
        if op == "multiply" and (zero in args or one in args):
            return zero if zero in args else args[args[0] == one]
        if op == "add" and zero in args:
            return args[args[0] == zero]
        if (op, args[-1:]) in (("subtract", (zero,)), ("divide", (one,)), ("power", (one,))):
            return args[0]
        if op == "power" and args[0] == one:
            return one
        if op in ("where", "require") and ops[args[0]] == "constant":
            if self.data[args[0]]:
                return args[1]
            return args[2] if op == "where" else None
        if op == "running_sum":
            return zero if args[0] == zero else None
        if all(ops[arg] == "constant" for arg in args) and not getattr(data, "results", None):
            with np.errstate(all="ignore"):
                value = float(compute(op, data, [np.float64(self.data[arg]) for arg in args]))
            # A NaN keeps its node, so that an error can say where it came from.
            if not math.isnan(value):
                return self.constant(value)
        return None

    def _from_expression(self, expression: Expression, args: list[int], scope: Scope) -> int:
        op, data = expression.op, expression.data
        if op == "constant":
            return self.constant(data)
        if op == "parameter":
            return self._stored(op, (), data, data, 0)
        if op == "clock":
            return self._clock(data)
        if op == "setting":
            if not args:
                raise MissingSetting(data)
            return args[0]
        if op == "ahead":
            return self._ahead(*args)
        if op == "beyond":
            return self.zero if args[0] == args[1] else self.node("subtract", *args)
        if op == "on_entry":
            return self.at_step(args[0], 0)
        if op == "fact":
            return self.constant(self._holds(data, scope.follow(expression.args[0]), *args))
        if op == "refuse":
            if args[0] != self.zero:
                raise ModelError(data)
            return args[1]
        if op == "amended":
            self.amended |= args[0] != args[1] and data not in ("event", "table", "guard")
            return args[1]
        for side in (0, 1) if op in COMPARISONS else ():
            if scope.follow(expression.args[side]).digest in clocks.IN_YEARS:
                snapped = self._snapped(args[side], args[1 - side])
                self.amended |= snapped != args[side] and expression.args[side].op == "setting"
                args[side] = snapped
                break
        key = expression.identity if op in ("lookup", "call") else data
        return self.node(op, *args, data=data, key=key)

    def _ahead(self, node: int, cycles: int) -> int:
        return self.at_cycle(node, self.node("add", self.cycle, cycles))

    def _sum_ahead(self, term: int, cycles: int) -> int:
        """A running sum a fixed time later. A part of a cycle adds that part of its term."""
        known: dict[int, Any] = {}
        for part in self.needed([cycles]):
            op, data, args = self.ops[part], self.data[part], self.args[part]
            known[part] = compute(op, data, [known[arg] for arg in args]) if args else data
        node, constant = self.node, self.constant
        whole = math.floor(known[cycles] + 1e-9)
        later = self.at_cycle(term, node("add", self.cycle, constant(whole)))
        total = node("multiply", constant(max(known[cycles] - whole, 0)), later)
        for cycle in range(whole):
            total = node("add", total, self.at_cycle(term, constant(cycle)))
        return node("add", total, node("running_sum", later))

    def _holds(self, fact: str, value: Expression, node: int, run_in: int | None = None) -> bool:
        if fact == "counts cycles":
            return value.digest in rules.COUNTS
        if fact == "is a number":
            return self.ops[node] == "constant"
        if fact == "may be negative":
            return value.digest != clocks.age.digest and self._may_be_negative(node, run_in)
        return bool(self.uses[node] & rules.CLOCKS_READ[fact])

    def _may_be_negative(self, node: int, run_in: int | None) -> bool:
        for part in self.needed([node]):
            if self.ops[part] in ("constant", "cycle_length"):
                safe = self.data[part] >= 0
            else:
                safe = run_in == self.zero if part == self.cycle else self.ops[part] in _KEEP_SIGN
            if not safe:
                return True
        return False

    def _snapped(self, clock: int, bound: int) -> int:
        """A clock in years that equals ``bound`` wherever only rounding parts them."""
        if not self._may_miss(clock, bound):
            return clock
        node = self.node
        gap = node("absolute", node("subtract", clock, bound))
        allowed = node("multiply", node("absolute", clock), self.constant(clocks.ROUNDING))
        return node("where", node("less_equal", gap, allowed), bound, clock)

    def _may_miss(self, clock: int, bound: int) -> bool:
        """Whether rounding can decide a comparison."""
        return True

    def _clock(self, name: str) -> int:
        raise NotImplementedError

    def _substitute(self, root: int, clock: int, value: int) -> int:
        flag = self.uses[clock]
        if not self.uses[root] & flag:
            return root
        done = self._substituted.setdefault((clock, value), {clock: value})
        stack = [root]
        while stack:
            top = stack[-1]
            if top in done:
                stack.pop()
            elif self.ops[top] == "running_sum" and clock == self.cycle:
                done[top] = self.zero if value == self.zero else top
                if value == self.node("add", self.cycle, self.one):
                    done[top] = self.node("add", top, *self.args[top])
                elif self.ops[value] == "add" and self.args[value][0] == self.cycle:
                    done[top] = self._sum_ahead(self.args[top][0], self.args[value][1])
            elif waiting := [
                a for a in self._read(top, done) if self.uses[a] & flag and a not in done
            ]:
                stack.extend(waiting[:1] if self.ops[top] == "where" else waiting)
            else:
                done[top] = self.with_args(top, [done.get(arg, arg) for arg in self.args[top]])
        return done[root]

    def _read(self, node: int, done: dict[int, int]) -> tuple[int, ...]:
        """A node's arguments, or only the branch taken if its condition has become a number."""
        args = self.args[node]
        if (
            self.ops[node] == "where"
            and self.ops[known := done.get(args[0], args[0])] == "constant"
        ):
            return (args[1] if self.data[known] else args[2],)
        return args
