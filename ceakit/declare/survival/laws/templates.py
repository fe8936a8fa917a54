"""Formulas with blanks in them, which are filled in for each time at which a curve is read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ceakit.declare.expressions.clocks import IN_YEARS
from ceakit.declare.expressions.evaluation import OpenGraph, evaluate
from ceakit.declare.expressions.expression import (
    USES_CYCLE,
    Expression,
    Setting,
    Value,
    as_expression,
)
from ceakit.declare.expressions.scopes import INTERNAL, Scope
from ceakit.declare.expressions.walking import walk
from ceakit.errors import ModelError

#: A curve's own time.
TIME = Setting("(curve time)")
#: The model's time is ``NOW`` when the curve's is ``CLOCK``.
NOW, CLOCK = Setting("(now)"), Setting("(clock)")


def model_time(t: Any) -> Any:
    """The model's time when the curve's is ``t``.

    In a step of a tunnel the bracket is a constant, so all the steps share one look-up by age.
    """
    return NOW + (t - CLOCK)


def replaced(
    root: Value, parts: Mapping[Expression, Value], nodes: Sequence[Expression] | None = None
) -> Any:
    """``root`` with some parts replaced. To do that often, give the ``nodes`` that read them."""
    new = {part.digest: as_expression(value) for part, value in parts.items()}
    root = as_expression(root)
    done: dict[int, Expression] = {}
    for node in walk([root]) if nodes is None else nodes:
        args = tuple([done.get(id(arg), arg) for arg in node.args])
        if node.digest in new:
            done[id(node)] = new[node.digest]
        elif node.op in ("trait", "tracker") or all(
            a is b for a, b in zip(args, node.args, strict=True)
        ):
            done[id(node)] = node
        else:
            done[id(node)] = _rebuilt(node, args)
    return done.get(id(root), root)


def reading(root: Expression, parts: Sequence[Expression]) -> list[Expression]:
    """The nodes that are or read one of the parts, arguments first."""
    digests = {part.digest for part in parts}
    found: dict[int, Expression] = {}
    for node in walk([root]):
        if node.digest in digests or any(id(arg) in found for arg in node.args):
            found[id(node)] = node
    return list(found.values())


def _rebuilt(node: Expression, args: tuple[Expression, ...]) -> Expression:
    # A clock must stay bare to be compared without rounding.
    zeros = [arg.op == "constant" and arg.data == 0 for arg in args]
    if node.op in ("add", "subtract") and zeros[1]:
        return args[0]
    if node.op == "add" and zeros[0]:
        return args[1]
    uses = USES_CYCLE if node.op == "running_sum" else 0
    return Expression(node.op, args, node.data, identity=node.identity, uses=uses)


def is_closed(formula: Expression, *, summed: bool = False) -> bool:
    """Whether it is a number, but for ``TIME`` and any clocks in years that are ``summed``."""
    if formula.settings - INTERNAL - TIME.settings:
        return False
    leaves = (node for node in walk([formula]) if node.op in ("parameter", "clock"))
    return all(summed and leaf.digest in IN_YEARS for leaf in leaves)


class OfTime:
    """Formulas of ``TIME``, compiled once and then computed on arrays at the base values."""

    def __init__(self, *formulas: Value) -> None:
        self._formulas = [as_expression(formula) for formula in formulas]
        leaves = [node for node in walk(self._formulas) if node.op in ("parameter", "setting")]
        for node in leaves:
            if node.op == "setting" and not node.args and node.digest != TIME.digest:
                raise ModelError(
                    f'The curve reads "{node.data}", which has no value outside a model. Give it '
                    f"one, as in curve.given({node.data}=...)."
                )
        self._base = {e.data: np.float64(getattr(e, "value", 0)) for e in leaves}
        self._graph = OpenGraph()
        scope = Scope({TIME.data: Expression("parameter", data=TIME.data)})
        self._nodes = [self._graph.lower(formula, scope) for formula in self._formulas]

    def values(self, times: Any, parameters: Mapping[str, Any] | None = None) -> list[Any]:
        """Each formula's values, with NaN where it has none. The inputs broadcast."""
        given = {**self._base, **(parameters or {}), TIME.data: np.asarray(times, dtype=float)}
        clocks = dict.fromkeys(("time", "cycle", "state_time", "state_cycle"), np.float64(0))
        with np.errstate(all="ignore"):
            done = self._graph.values(self._nodes, given, clocks | {"cycle_length": np.float64(1)})
        return [done[node] + np.zeros(np.shape(times)) for node in self._nodes]

    def __call__(self, times: Any) -> Any:
        """The first formula's values, or an error that says why one is missing."""
        found = self.values(times)[0]
        for time in np.asarray(times)[np.isnan(found)][:1]:
            evaluate(replaced(self._formulas[0], {TIME: float(time)}))
        return found
