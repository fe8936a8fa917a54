"""The value of a formula outside any model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.compute import compute, explain, origin_of_fault
from ceakit.declare.expressions.expression import Expression, Value, as_expression
from ceakit.declare.expressions.formulas import formula
from ceakit.declare.expressions.graph import Graph
from ceakit.declare.expressions.scopes import INTERNAL, RUN_IN, MissingSetting, Scope
from ceakit.declare.expressions.walking import walk
from ceakit.errors import ModelError, unknown

_CLOCK_PAIRS = {"time": "cycle", "state_time": "state_cycle"}
_CLOCK_NAMES = ("cycle_length", "age", *_CLOCK_PAIRS, *_CLOCK_PAIRS.values())


class OpenGraph(Graph):
    """A graph whose clocks and cycle length are inputs. Its clocks need not fall on time points."""

    def values(
        self, roots: Iterable[int], given: Mapping[str, Any], times: Mapping[str, Any]
    ) -> dict[int, Any]:
        """The values of the nodes, and of all that they need, for inputs that broadcast."""
        done: dict[int, Any] = {}
        for node in self.needed(roots):
            op, data = self.ops[node], self.data[node]
            if op == "constant":
                done[node] = np.float64(data)
            elif op in ("parameter", "clock"):
                done[node] = (times if op == "clock" else given)[data]
            elif op == "running_sum":
                done[node] = self._running_sum(self.args[node][0], given, times)
            else:
                done[node] = compute(op, data, [done[arg] for arg in self.args[node]])
        return done

    def at_points(
        self,
        roots: Iterable[int],
        parameters: Mapping[str, float],
        length: Any,
        cycles: np.ndarray,
        steps: np.ndarray,
        **others: Any,
    ) -> dict[int, Any]:
        """As ``values``, at cycles and steps of a tunnel that last ``length`` years each."""
        given = {name: np.float64(value) for name, value in parameters.items()}
        times = {"cycle": cycles, "time": cycles * length, "cycle_length": np.float64(length)}
        times |= {"state_cycle": steps, "state_time": steps * length, **others}
        with np.errstate(all="ignore"):
            return self.values(roots, given, times)

    def _running_sum(self, node: int, given: Mapping[str, Any], times: Mapping[str, Any]) -> Any:
        """Sum a node between cycle 0 and the one asked for, on a new leading axis."""
        axes = max(np.ndim(value) for value in (*given.values(), *times.values()))
        last = np.round(times["cycle"])
        cycles = np.arange(np.min(last, initial=0), np.max(last, initial=0) + 1)
        cycles = cycles.reshape(-1, *[1] * axes)
        path = {**times, "cycle": cycles, "time": cycles * times["cycle_length"]}
        sign = 1.0 * (cycles < last) - (cycles < 0)
        return np.where(sign != 0, sign * self.values([node], given, path)[node], 0.0).sum(axis=0)

    def _clock(self, name: str) -> int:
        if name not in _CLOCK_NAMES:
            raise ModelError(
                "This formula reads a trait, a tracker or a part, so it has a value only for a "
                "simulated person. To look at it here, write it with a number in that place."
            )
        return self._stored("clock", (), name, name, getattr(clocks, name).uses)

    def _ahead(self, node: int, cycles: int) -> int:
        years = self.node("multiply", cycles, self._clock("cycle_length"))
        for name, later in (("cycle", cycles), ("time", years)):
            clock = self._clock(name)
            node = self._substitute(node, clock, self.node("add", clock, later))
        return node

    def at_step(self, node: int, step: int) -> int:
        count = self.constant(step)
        years = self.node("multiply", count, self._clock("cycle_length"))
        node = self._substitute(node, self._clock("state_cycle"), count)
        return self._substitute(node, self._clock("state_time"), years)


def evaluate(expression: Value, /, **values: Any) -> Any:
    """The value of an expression outside a model, to inspect or plot it.

    Args:
        expression: Any formula of parameters, settings and clocks.
        **values: Numbers or arrays for settings, parameters and the clocks, by name. ``time``,
            ``age``, ``state_time`` and ``cycle_length`` are in years, and ``cycle`` and
            ``state_cycle`` count cycles. Unless they are given, parameters take their base values,
            ``cycle_length`` is 1 and the other clocks are 0.

    Returns:
        A number, or an array if any of the values is one.

    >>> import ceakit as ck
    >>> ck.evaluate(100 * 1.1**ck.time, time=[0, 1]).round(1)
    array([100., 110.])
    """
    root = as_expression(expression)
    bases = {
        e.data: np.float64(getattr(e, "value", 0)) for e in walk([root]) if e.op == "parameter"
    }
    named = {*bases, *root.settings - INTERNAL}
    for name in values.keys() - {*named, *_CLOCK_NAMES, "start_age"}:
        raise unknown("clock, setting or parameter", name, [*sorted(named), *_CLOCK_NAMES])
    given = _with_clocks(_arrays(values))
    graph = OpenGraph()
    # Time may be negative here, as in a run-in.
    inputs = {name: Expression("parameter", data=name) for name in root.settings & given.keys()}
    scope = Scope({RUN_IN.data: as_expression(1), **inputs})
    try:
        node = graph.lower(root, scope)
    except MissingSetting as missing:
        name = missing.args[0]
        raise ModelError(f'The setting "{name}" has no value. Pass {name}=... as well.') from None
    with np.errstate(all="ignore"):
        done = graph.values([node], bases | given, given)
    result = done[node]
    if np.isnan(result).any():
        raise _fault(graph, node, done, {graph.lower(e, scope): e for e in walk([root])})
    shapes = (np.shape(value) for value in values.values())
    result = np.broadcast_to(result, np.broadcast_shapes(np.shape(result), *shapes))
    return float(result) if result.ndim == 0 else result.copy()


def _arrays(values: dict[str, Any]) -> dict[str, Any]:
    arrays = {}
    for name, value in values.items():
        try:
            arrays[name] = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise ModelError(f"{name} is {value!r:.60}. Give a number or a list of them.") from None
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has {a.shape}" for name, a in arrays.items() if a.ndim)
        raise ModelError(f"The values differ in shape: {shapes}. Make them equal.") from None
    return arrays


def _with_clocks(given: dict[str, Any]) -> dict[str, Any]:
    length = given.setdefault("cycle_length", np.float64(1))
    if "age" in given:
        age = given.pop("age")
        if "time" in given or "cycle" in given:
            elapsed = given["time"] if "time" in given else given["cycle"] * length
            given["start_age"] = age - elapsed
        else:
            given["time"] = age - given.setdefault("start_age", age)
    for years, cycles in _CLOCK_PAIRS.items():
        given.setdefault(cycles, given.get(years, 0.0) / length)
        given.setdefault(years, given[cycles] * length)
    return given


def _fault(
    graph: Graph, root: int, done: dict[int, Any], written: dict[int, Expression]
) -> ModelError:
    shape = np.shape(done[root])
    at = np.unravel_index(np.argmax(np.isnan(done[root])), shape)

    def value(node: int) -> float:
        try:
            return float(np.broadcast_to(done[node], shape)[at])
        except (ValueError, KeyError):  # A call with several results, or a term of a sum.
            return float("nan")

    source = origin_of_fault(root, lambda node: (graph.ops[node], graph.args[node]), value)
    reason = explain(graph.ops[source], graph.data[source], [value(a) for a in graph.args[source]])
    return ModelError(f"In {formula(written.get(source, written[root]), 80)}: {reason}")
