"""Writes the arithmetic of a program: what varies by both draw and cycle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from ceakit.engine.cohort.kernel import (
    CHECKED,
    CHECKED_AGAIN,
    FROM_ONE,
    IN_PROGRAMS,
    LANES,
    NEGATED,
    OF_PRODUCT,
    packed,
)
from ceakit.structure.model_graph import ModelGraph

_MULTIPLY = IN_PROGRAMS.index("multiply")
_POWERS = {0.5: "sqrt"} | dict.fromkeys((2, 3, 4), "whole_power")


def operation(graph: ModelGraph, node: int) -> str | None:
    """The kernel's operation for a node, if it has one.

    Its general power is not exact where NumPy's can be, so it takes no whole or half exponent.
    """
    op = graph.ops[node]
    if op == "power" and graph.ops[exponent := graph.args[node][1]] == "constant":
        return op if graph.data[exponent] % 0.5 else _POWERS.get(graph.data[exponent])
    return op if op in IN_PROGRAMS else None


class Code:
    """``register`` has the register of each of the graph's nodes, and ``new`` gives fresh ones."""

    def __init__(self, graph: ModelGraph, register: np.ndarray, new: Callable[[int], int]) -> None:
        self._graph, self._register, self._new = graph, register, new
        self._rows: list[list[int]] = []
        self._tables: list[tuple[list[int], np.ndarray]] = []

    def write(self, nodes: list[int], kept: set[int], checked: set[int]) -> None:
        """Compute these nodes. The registers of spent values are used again, to stay in the cache.

        The steps from a rate to the chance of no event become one instruction.
        """
        graph, rows, own = self._graph, self._rows, set(nodes)
        readers = Counter(arg for node in nodes for arg in graph.args[node])
        register = dict(zip(readers, self._register[list(readers)].tolist(), strict=True))
        free, last = list[int](), -1
        for node in nodes:
            op, args, check = operation(graph, node) or "", graph.args[node], node in checked
            for arg in args:
                readers[arg] -= 1
            spent = [a for a in set(args) if a in own and not readers[a] and a not in kept]
            follows, last = last in spent, node
            if follows and self._extended(op, args, check):
                register[node] = rows[-1][1]
                continue
            sources = [register[arg] for arg in args]
            free += [register[arg] for arg in spent]
            register[node] = free.pop() if free else self._new(1)
            rows.append(
                [IN_PROGRAMS.index(op), register[node], *(sources * 3)[:3], CHECKED * check]
            )
            if op == "running_sum":
                rows[-1][3] = self._new(1)
            elif op == "lookup":
                self._tables.append((rows[-1], packed(graph.data[node], sources[1:])))
        self._register[nodes] = [register[node] for node in nodes]

    def finished(self) -> tuple[list[list[int]], np.ndarray]:
        """The instructions, and the tables of their look-ups, which take the last registers."""
        for row, table in self._tables:
            row[3] = self._new(len(table))
        tables = [table for _, table in self._tables]
        return self._rows, np.concatenate([np.empty((0, LANES)), *tables])

    def _extended(self, op: str, args: tuple[int, ...], check: bool) -> bool:
        """Have the last instruction go on with this operation on its result, if it can."""
        row = self._rows[-1]
        if op == "negative" and row[5] < CHECKED:
            row[5] = row[5] ^ NEGATED | CHECKED * check
        elif op == "subtract" and args[0] == self._graph.one and row[5] < FROM_ONE:
            row[5] |= FROM_ONE | CHECKED_AGAIN * check
        elif op in ("exp", "expm1") and (row[0], row[5]) == (_MULTIPLY, NEGATED):
            row[0], row[4], row[5] = IN_PROGRAMS.index(op), row[3], OF_PRODUCT | CHECKED * check
        else:
            return False
        return True
