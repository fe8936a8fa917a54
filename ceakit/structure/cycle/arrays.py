"""A network as arrays, with a node for every step of its tunnels.

A folded network is unfolded here by repeating its numbers, which takes milliseconds where building
each step from the declaration takes seconds.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ceakit.structure.cycle.network import Network, Site
from ceakit.structure.cycle.reach import Reach
from ceakit.structure.cycle.tunnels import EVERY_STEP


class Arrays:
    """``lasts`` has the last step of each node that stands for a tunnel's steps from 1 on.

    Terms keep their numbers. After them come those that differ by step, once for each step.
    """

    def __init__(self, network: Network, reach: Reach, lasts: Mapping[int, int]) -> None:
        self._network, self._reach = network, reach
        self.living = np.array([not state.dead for state in network.states])
        self._moving: dict[int, np.ndarray] = {}
        self._earned: dict[tuple[str, str], list[tuple[int, int, int]]] = {}
        for e in network.earnings:
            self._earned.setdefault((e.when, e.outcome), []).append((e.state, e.node, e.term))
        self._number_nodes(lasts)
        uses = [(e.node, e.term) for e in network.earnings if e.node in lasts]
        uses += [(s.node, term) for s in network.sites if s.node in lasts for term in s.terms]
        uses += [(node, term) for node, _, term in network.edges if node in lasts] if lasts else []
        stepped = dict.fromkeys((t, lasts[n]) for n, t in uses if network.terms[t].step > 0)
        #: For each term that differs by step: the network's term, the last step, and its number.
        self.stepped: list[tuple[int, int, int]] = []
        self.term_count = len(network.terms)
        for term, last in stepped:
            self.stepped.append((term, last, self.term_count))
            self.term_count += last
        #: Rows of state and node: who is where at a time point, and who is after ``before`` moves.
        self.at = self.earned("occupancy", "")[:2]
        self.ready = self.earned("opening", "life_years")[:2]

    @cached_property
    def network(self) -> Network:
        """The network, with these nodes in its size and its sites."""
        return _Unfolded(self._network, self) if self._lasts.any() else self._network

    def _number_nodes(self, lasts: Mapping[int, int]) -> None:
        network = self._network
        self._lasts = np.zeros(network.size, dtype=int)
        self._lasts[list(lasts)] = list(lasts.values())
        # The next occupancy of step 1 gets a node for every step. That of step 2 stands for the
        # same nodes one step later, and nobody is ever at step 2 itself.
        self._copies, self._later = np.maximum(self._lasts, 1), np.zeros(network.size, dtype=bool)
        room, firsts = self._copies.copy(), {}
        for node, place in enumerate(network.carried if lasts else ()):
            if place[1] > EVERY_STEP:
                first, later = network.following[node - 1], network.following[node]
                unused = [node, network.ready[place]]
                room[first], room[[*unused, later]], self._copies[unused] = lasts[later], 0, 0
                self._later[later], firsts[later] = True, first
        self.size, self._first = int(room.sum()), room.cumsum() - room
        self._first[list(firsts)] = self._first[list(firsts.values())]
        carried, step = _repeats(room[: len(network.carried)])
        #: The next occupancy of each of the first nodes, which hold it now.
        self.following = self._first[np.array(network.following)[carried]] + step
        self._holders = np.array([state for state, _ in network.carried])[carried]
        #: For each state that people can start in, the node that holds them.
        self.entrances = {s: int(self._first[node]) for s, node in network.entrances.items()}

    def _nodes(self, nodes: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The nodes so many steps beyond the first that each of the network's stands for."""
        most = np.maximum(self._lasts[nodes] - 1, 0)
        return self._first[nodes] + np.minimum(step + self._later[nodes], most)

    def _unfolded(self, nodes: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, ...]:
        """Pairs of a node and a term in each of their steps: which pair, the step and the term."""
        if self.stepped:
            firsts = {(term, last): number for term, last, number in self.stepped}
            keys = zip(terms.tolist(), self._lasts[nodes].tolist(), strict=True)
            terms = np.array([firsts.get(key, key[0]) for key in keys], dtype=int)
        pair, step = _repeats(self._copies[nodes])
        return pair, step, terms[pair] + step * (terms[pair] >= len(self._network.terms))

    def earned(self, when: str, outcome: str) -> np.ndarray:
        """Rows of state, node and term."""
        rows = np.array(self._earned.get((when, outcome), []), dtype=int).reshape(-1, 3).T
        pair, step, terms = self._unfolded(*rows[1:])
        states, nodes, _ = rows[:, pair]
        # Those who stay in the last step are counted with those who reach it.
        once = ~self._later[nodes] | (step < self._lasts[nodes] - 1)
        return np.array([states, self._nodes(nodes, step), terms])[:, once]

    def sites(self, site: Site) -> list[Site]:
        """One of the network's splits in each of its steps."""
        nodes = np.full(len(site.terms), site.node)
        terms = self._unfolded(nodes, np.array(site.terms))[2].reshape(len(nodes), -1).T.tolist()
        first = int(self._first[site.node])
        return [
            dataclasses.replace(site, node=first + k, step=site.step + k, terms=tuple(own))
            for k, own in enumerate(terms)
        ]

    def origins(self) -> tuple[np.ndarray, np.ndarray]:
        """For each term, the network's term and its step, which is -1 outside any."""
        own = self._network.terms
        terms, steps = [np.arange(len(own))], [np.array([term.step for term in own])]
        for term, last, _ in self.stepped:
            terms.append(np.full(last, term))
            steps.append(np.minimum(own[term].step + np.arange(last), last))
        return np.concatenate(terms), np.concatenate(steps)

    def reachable(self, steps: list[int]) -> np.ndarray:
        """A flag for each node, from the bits of each of the network's sets of steps."""
        found = np.zeros(self.size, dtype=bool)
        for node, (bits, count) in enumerate(zip(steps, self._copies.tolist(), strict=True)):
            packed = np.frombuffer(bits.to_bytes(count // 8 + 1, "little"), dtype=np.uint8)
            step = np.flatnonzero(np.unpackbits(packed, count=count, bitorder="little"))
            found[self._nodes(np.array(node), step)] = True
        return found

    def by_state(self, places: np.ndarray, flows: np.ndarray) -> np.ndarray:
        """The flows through ``at`` or ``ready``, summed by state."""
        return np.bincount(places[0], flows[places[1]], len(self.living))

    def spread(self, flows: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Pass the people at each node on through one cycle, in place."""
        for sources, factors, destinations, rows in self._levels:
            flows[destinations] += np.bincount(rows, flows.take(sources) * terms.take(factors))
        return flows

    def onward(self, flows: np.ndarray) -> np.ndarray:
        """The people at each node as the next cycle begins."""
        after = np.zeros(self.size)
        after[: len(self.following)] = flows[self.following]
        return after

    def moving(self, state: int) -> np.ndarray:
        """The terms that move those who are in a state."""
        if state not in self._moving:
            flows = np.zeros(self.size)
            flows[np.flatnonzero(self._holders == state)] = 1
            self.spread(flows, np.ones(self.term_count))
            used = [factors[flows[sources] > 0] for sources, factors, _, _ in self._levels]
            self._moving[state] = np.unique(np.concatenate(used))
        return self._moving[state]

    @cached_property
    def _levels(self) -> list[tuple[np.ndarray, ...]]:
        edge, step, term = self._unfolded(*self._reach.edges[::2])
        tails, heads, _ = self._reach.edges[:, edge]
        source, destination = self._nodes(tails, step), self._nodes(heads, step)
        levels = self._reach.levels[heads]
        return [
            (source[own], term[own], *np.unique(destination[own], return_inverse=True))
            for own in (levels == level for level in np.unique(levels))
        ]


class _Unfolded(Network):
    def __init__(self, folded: Network, arrays: Arrays) -> None:
        self.states, self.terms, self.size = folded.states, folded.terms, arrays.size
        self._folded, self._arrays = folded, arrays

    @cached_property
    def sites(self) -> list[Site]:  # type: ignore[override]
        return [own for site in self._folded.sites for own in self._arrays.sites(site)]


def _repeats(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each position as often as its count, and beside it 0, 1, 2 and so on."""
    position = np.repeat(np.arange(len(counts)), counts)
    return position, np.arange(len(position)) - (counts.cumsum() - counts)[position]
