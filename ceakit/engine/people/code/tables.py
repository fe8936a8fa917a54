"""The numbers that the machine code reads, and what is worked out for it beforehand.

Whatever is the same for every person is computed by NumPy, once for each parameter set: as one
number, or as a row by cycle or by step of a tunnel.
"""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ceakit.declare.expressions.graph import Graph
from ceakit.engine.people.code import elementary
from ceakit.structure.node_values import Step, run_steps, steps_of

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_double))


class Tables:
    """Hands out positions in four arrays while the code is written."""

    def __init__(self, cycles: np.ndarray) -> None:
        #: The number of each time point, as a column.
        self.cycles = cycles
        #: The sizes of the values for one parameter set, and of a thread's working memory.
        self.size = self.memory = 0
        #: Whole numbers: what differs between cohorts, and the addresses of users' functions.
        self.wholes: list[int] = []
        self.constants: list[float] = []
        self.callbacks: list[Any] = []
        self._placed: dict[Graph, list[tuple[int, int, int]]] = {}
        self._known: dict[Hashable, int] = {}
        self.constant(elementary.TABLE)

    def values(self, graph: Graph, nodes: Sequence[int], by_time: bool = False) -> int:
        """Where these nodes' values lie, one after another."""
        key = (graph, tuple(nodes), by_time)
        if key not in self._known:
            self._known[key], length = self.size, len(self.cycles) if by_time else 1
            for node in nodes:
                self._placed.setdefault(graph, []).append((node, self.size, length))
                self.size += length
        return self._known[key]

    def constant(self, numbers: Sequence[float]) -> int:
        return self._added(self.constants, "constants", numbers)

    def whole(self, numbers: Sequence[int]) -> int:
        return self._added(self.wholes, "wholes", numbers)

    def room(self, size: int, name: Hashable = None) -> int:
        """A place in working memory. The same ``name`` has the same place."""
        key = ("room", object() if name is None else name)
        if key not in self._known:
            self._known[key] = self.memory
            self.memory += size
        return self._known[key]

    def function(self, key: Hashable, compute: Callable[..., Any], arguments: int) -> int:
        """Where among the whole numbers to find the address of a Python function."""
        if ("function", key) not in self._known:
            remembered = functools.lru_cache(maxsize=4096)(compute)

            def call(given: Any) -> float:
                try:
                    with np.errstate(all="ignore"):
                        return float(remembered(*given[:arguments]))
                except Exception:  # The fault is explained later, by calling it again.
                    return np.nan

            self.callbacks.append(_CALLBACK(call))
            address = ctypes.cast(self.callbacks[-1], ctypes.c_void_p).value
            self._known["function", key] = self.whole([address or 0])
        return self._known["function", key]

    @functools.cached_property
    def steps(self) -> dict[Graph, list[Step]]:
        """What NumPy does for each graph. Ask only once all code is written."""
        found = {}
        for graph, placed in self._placed.items():
            kept = {node for node, _, _ in placed}
            needed = [node for node in graph.needed(kept) if node != graph.state_cycle]
            found[graph] = steps_of(graph, needed, kept)
        return found

    def computed(self, given: Mapping[str, Any], sets: int) -> np.ndarray:
        """Parameter sets by values."""
        table = np.empty((sets, max(self.size, 1)))
        for graph, steps in self.steps.items():
            values = {graph.state_cycle: self.cycles - self.cycles[0]}
            with np.errstate(all="ignore"):
                run_steps(steps, values, given, self.cycles)
            for node, start, length in self._placed[graph]:
                table[:, start : start + length] = np.atleast_2d(values[node]).T
        return table

    def _added(self, store: list[Any], kind: str, numbers: Sequence[Any]) -> int:
        key = (kind, tuple(numbers))
        if key not in self._known:
            self._known[key] = len(store)
            store.extend(numbers)
        return self._known[key]
