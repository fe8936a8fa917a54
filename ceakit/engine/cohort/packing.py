"""Cuts a network down to what one run needs, and packs it into arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ceakit.structure.cycle.network import Network, Site
from ceakit.structure.cycle.reach import Reach

# A product of terms that change with time costs as much as this many edges.
_COST_OF_PRODUCT = 4


class Column(NamedTuple):
    """A sum of earnings that share a weight. Fields that are not told apart are "" or -1."""

    when: str
    outcome: str
    category: str
    state: int


@dataclass(frozen=True, eq=False)
class Sums:
    """Rows of a sparse matrix: row i sums ``nodes`` times ``terms`` from ``bounds[i]`` on."""

    bounds: np.ndarray
    nodes: np.ndarray
    terms: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, nodes: np.ndarray, terms: np.ndarray, count: int) -> Sums:
        order = np.argsort(rows, kind="stable")
        return cls(np.searchsorted(rows[order], np.arange(count + 1)), nodes[order], terms[order])


@dataclass(frozen=True, eq=False)
class Flow:
    """Nodes are renumbered: the carried ones first, then the others, each after its sources."""

    #: The network's number for each node.
    nodes: np.ndarray
    carried: int
    following: np.ndarray
    #: A row for each node that is not carried.
    edges: Sums
    #: Each row's distance from the carried nodes; rows of one level do not depend on each other.
    levels: np.ndarray
    #: For each row, the cycles from the beginning in which it is sure to be zero, and is skipped.
    idle: np.ndarray
    #: Pairs of the network's terms whose products are further terms, numbered on from its last.
    products: np.ndarray
    columns: list[Column]
    earnings: Sums
    #: The splits that someone can reach, and their terms, none of which may be negative.
    sites: list[Site]
    checks: np.ndarray
    #: Whether someone can reach each of the network's nodes.
    reachable: np.ndarray

    @cached_property
    def summed(self) -> np.ndarray:
        """The terms of its edges and earnings, each once."""
        return distinct(self.edges.terms, self.earnings.terms)


def distinct(*numbers: np.ndarray) -> np.ndarray:
    """The different numbers of nodes or terms, in order. It is far quicker than ``np.unique``."""
    return np.flatnonzero(np.bincount(np.concatenate(numbers)))


def earnings_of(
    network: Network, kinds: Mapping[str, str], by: tuple[str, ...], only: str | None
) -> tuple[list[Column], list[tuple[int, int, int]]]:
    """The columns of a request, and rows of a column's number, a node and a term.

    ``kinds`` maps the earnings wanted to their columns' ``when``; ``by`` splits columns. With
    ``only``, other outcomes are left out.
    """
    columns: dict[tuple[str, str, str, int], int] = {}
    rows, categories, states = [], "category" in by, "state" in by
    for node, term, when, outcome, category, state in network.earnings:
        if when in kinds and only in (None, outcome):
            column = kinds[when], outcome, category if categories else "", state if states else -1
            rows.append((columns.setdefault(column, len(columns)), node, term))
        if when == "occupancy" and "alive" in kinds and not network.states[state].dead:
            rows.append((columns.setdefault(ALIVE, len(columns)), node, term))
    return [Column(*column) for column in columns], rows


class Packer:
    """Makes the flows of one network. Strategies with the same zeros and starts share a flow."""

    def __init__(
        self,
        network: Network,
        reach: Reach,
        kinds: Mapping[str, str],
        by: tuple[str, ...],
        only: str | None = None,
    ) -> None:
        """The last three arguments are those of ``earnings_of``."""
        self.network, self._reach = network, reach
        self._columns, rows = earnings_of(network, kinds, by, only)
        self._earnings = np.array(rows, dtype=np.intp).reshape(-1, 3).T
        self._flows: dict[tuple[bytes, frozenset[int], bytes], Flow] = {}

    def flow(self, nonzero: np.ndarray, starts: frozenset[int], steady: np.ndarray) -> Flow:
        """The flow when only the terms marked ``nonzero`` count and people start in these states.

        Terms marked ``steady`` never change with time, so they can be multiplied beforehand.
        """
        key = (nonzero.tobytes(), starts, steady.tobytes())
        if key not in self._flows:
            self._flows[key] = self._pack(nonzero, starts, steady)
        return self._flows[key]

    def _pack(self, nonzero: np.ndarray, starts: frozenset[int], steady: np.ndarray) -> Flow:
        network, reach = self.network, self._reach
        source, destination, term = reach.edges[:, nonzero[reach.edges[2]]]
        following, carried = np.array(network.following), np.arange(len(network.carried))
        first = reach.first_cycles(nonzero, starts)
        reachable = first >= 0
        earning = nonzero[self._earnings[2]] & reachable[self._earnings[1]]
        column, earner, earned = self._earnings[:, earning]
        keep = reachable & reach.leading_to(nonzero, distinct(earner).tolist())
        carried = carried[keep[carried]]
        keep[following[carried]] = True

        live = keep[source] & keep[destination] & reachable[source]
        edges = np.array([source[live], destination[live], term[live]])
        passed = _mere_passages(network.size, edges, steady, np.r_[carried, following, earner])
        (source, destination, term), products = _bypassed(edges, passed, len(nonzero))
        keep &= ~passed

        others = np.flatnonzero(keep)[len(carried) :]
        # Sums of one length go together, so that the processor can foresee where each ends.
        sizes = np.bincount(destination, minlength=network.size)
        others = others[np.lexsort((sizes[others], reach.levels[others]))]
        nodes = np.append(carried, others)
        number = np.full(network.size, -1)
        number[nodes] = np.arange(len(nodes))
        rows = number[destination] - len(carried)
        used, column = np.unique(column, return_inverse=True)
        sites = [site for site in network.sites if reachable[site.node]]
        return Flow(
            nodes=nodes,
            carried=len(carried),
            following=number[following[carried]],
            edges=Sums.of(rows, number[source], term, len(others)),
            levels=reach.levels[others],
            idle=first[others],
            products=products,
            columns=[self._columns[i] for i in used],
            earnings=Sums.of(column, number[earner], earned, len(used)),
            sites=sites,
            checks=np.array(sorted({t for site in sites for t in site.terms}), dtype=np.intp),
            reachable=reachable,
        )


ALIVE = Column("alive", "", "", -1)


def _mere_passages(
    size: int, edges: np.ndarray, steady: np.ndarray, needed: np.ndarray
) -> np.ndarray:
    """Nodes with one way in, which the edges out of them can bypass for less work.

    The product of two steady terms is free. Any other is computed in each cycle, for all its edges.
    """
    tails, heads, terms = edges
    passage = np.bincount(heads, minlength=size) == 1
    passage[needed] = False
    way_in = np.zeros(size, dtype=np.intp)
    way_in[heads] = terms
    tails_out, second = tails[passage[tails]], terms[passage[tails]]
    first = way_in[tails_out]
    _, pair, uses = np.unique(first * len(steady) + second, return_inverse=True, return_counts=True)
    costs = ~(steady[first] & steady[second]) * _COST_OF_PRODUCT / uses[pair]
    passage &= np.bincount(tails_out, costs, size) < 1
    passage[heads[passage[tails]]] = False  # Never two in a row.
    return passage


def _bypassed(edges: np.ndarray, passed: np.ndarray, terms: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges without the ``passed`` nodes, and the pairs of terms that the new edges multiply.

    The products are numbered on from ``terms``.
    """
    source, destination, term = edges = edges.copy()
    way_in = np.zeros(len(passed), dtype=np.intp)
    way_in[destination] = np.arange(len(destination))
    onward = passed[source]
    before = way_in[source[onward]]
    pairs, product = np.unique(term[before] * terms + term[onward], return_inverse=True)
    source[onward], term[onward] = source[before], terms + product
    return edges[:, ~passed[destination]], np.column_stack(np.divmod(pairs, terms))
