"""Who can be where, and from which cycle on."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ceakit.structure.cycle.network import Network

# Most strategies close the same edges, so a few answers serve them all.
_KEPT = 16


class Reach:
    """The paths through one network. A term that is always 0 closes its edges."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._firsts: dict[tuple[bytes, frozenset[int]], np.ndarray] = {}

    @cached_property
    def edges(self) -> np.ndarray:
        """Rows of source, destination and term."""
        return np.array(self._network.edges, dtype=np.intp).reshape(-1, 3).T

    def first_cycles(self, nonzero: np.ndarray, starts: Iterable[int]) -> np.ndarray:
        """The cycle in which people who begin in these states first reach each node, or -1."""
        key = nonzero.tobytes(), frozenset(starts)
        if (found := self._firsts.get(key)) is None:
            if len(self._firsts) >= _KEPT:
                self._firsts.clear()
            seeds, carried = (
                [self._network.entrances[s] for s in key[1]],
                len(self._network.carried),
            )
            found = self._firsts[key] = self._search(seeds, *self._links(nonzero), carried)
        return found

    def leading_to(self, nonzero: np.ndarray, nodes: Iterable[int]) -> np.ndarray:
        """Whether a path leads from each node to any of these."""
        tails, heads = self._links(nonzero)
        return self._search(nodes, heads, tails, 0) >= 0

    @cached_property
    def levels(self) -> np.ndarray:
        """The longest path to each node within a cycle."""
        size, (tails, heads, _) = self._network.size, self.edges
        bounds, onward = _neighbours(size, tails, heads)
        waiting = np.bincount(heads, minlength=size).tolist()
        level = [0] * size
        ready = [node for node in range(size) if not waiting[node]]
        while ready:
            node = ready.pop()
            for other in onward[bounds[node] : bounds[node + 1]]:
                level[other] = max(level[other], level[node] + 1)
                waiting[other] -= 1
                if not waiting[other]:
                    ready.append(other)
        return np.array(level)

    def _links(self, nonzero: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The open edges, and the links from the end of one cycle to the start of the next."""
        source, destination, _ = self.edges[:, nonzero[self.edges[2]]]
        following = self._network.following
        return np.append(source, following), np.append(destination, np.arange(len(following)))

    def _search(
        self, seeds: Iterable[int], tails: np.ndarray, heads: np.ndarray, carried: int
    ) -> np.ndarray:
        """Entering a node below ``carried`` takes a cycle."""
        bounds, onward = _neighbours(self._network.size, tails, heads)
        first, cycle, now = [-1] * self._network.size, 0, list(seeds)
        for node in now:
            first[node] = 0
        while now:
            later = []
            for node in now:  # The list grows as it is read.
                for other in onward[bounds[node] : bounds[node + 1]]:
                    if first[other] >= 0:
                        continue
                    if other < carried:
                        first[other] = cycle + 1
                        later.append(other)
                    else:
                        first[other] = cycle
                        now.append(other)
            now, cycle = later, cycle + 1
        return np.array(first)


def _neighbours(size: int, tails: np.ndarray, heads: np.ndarray) -> tuple[list[int], list[int]]:
    order = np.argsort(tails, kind="stable")
    return [0, *np.bincount(tails, minlength=size).cumsum().tolist()], heads[order].tolist()
