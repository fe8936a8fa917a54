"""A cohort model as a network of flows within one cycle.

The first nodes hold the occupancy that is carried from cycle to cycle, one for each state and step
of its tunnel. Every other node is the sum, over its incoming edges, of a node times a term. Chance
nodes stay nodes and are never multiplied out, so the edges grow no faster than the declaration.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.nodes import limits
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.splits import ONE, Split
from ceakit.declare.nodes.states import StateRewards


class Term(NamedTuple):
    """An expression, in one step of a tunnel or (``step`` -1) outside any."""

    expression: Expression
    step: int
    #: Cycles from the beginning before anyone can be in that step.
    earliest: int


class Earning(NamedTuple):
    """A node times a term, to be weighed as ``weighing`` describes."""

    node: int
    term: int
    when: str
    outcome: str
    category: str
    state: int


@dataclass(slots=True)
class Site:
    """A split as it occurs in the network, for checking it and naming it in errors."""

    node: int
    split: Split
    state: int | None
    step: int
    #: A term for each exit, then one for each of the split's slack.
    terms: tuple[int, ...]
    path: str = ""


class Network:
    """The network. Builders fill it in; it is shared by every strategy that runs the model."""

    def __init__(self, states: tuple[StateRewards, ...]) -> None:
        self.states = states
        self.size = 0
        #: The state and step of each carried node, and the node with its next occupancy.
        self.carried: list[tuple[int, int]] = []
        self.following: list[int] = []
        #: By state and step, the node of its occupancy before the instant moves, and after them.
        self.at: dict[tuple[int, int], int] = {}
        self.ready = self.at
        #: Source, destination and term.
        self.edges: list[tuple[int, int, int]] = []
        self.terms: list[Term] = []
        self.earnings: list[Earning] = []
        self.sites: list[Site] = []
        #: Whether occupancy can jump at a time point, through moves that take no time.
        self.jumps = False
        #: The clocks that a move from outside their states starts again.
        self.entered: set[int] = set()
        #: Where tunnels are folded, the state of each node that stands for a vector of steps.
        self.in_tunnel: dict[int, int] = {}
        self._term_index: dict[tuple[bytes, int, int], int] = {}
        self.one = self.term(ONE)

    def copy(self) -> Network:
        """A network to which terms can be added without touching this one."""
        other = copy.copy(self)
        other.terms, other._term_index = list(self.terms), dict(self._term_index)
        return other

    @cached_property
    def entrances(self) -> dict[int, int]:
        """For each state that people can start in, the carried node that holds them."""
        return {state: node for node, (state, step) in enumerate(self.carried) if step == 0}

    def node(self) -> int:
        self.size += 1
        return self.size - 1

    def term(self, expression: Expression, step: int = -1, earliest: int = 0) -> int:
        index = self._term_index.setdefault((expression.digest, step, earliest), len(self.terms))
        if index == len(self.terms):
            self.terms.append(Term(expression, step, earliest))
        return index

    def edge(self, source: int, destination: int, term: int) -> None:
        self.edges.append((source, destination, term))
        if len(self.edges) > limits.MOVES:
            cure = "Give states a tunnel_cap, or share one ck.Chance between states."
            limits.within(len(self.edges), limits.MOVES, "or more moves in a cycle", cure)

    def earn(self, node: int, amount: Amount, term: int, when: str, state: int) -> None:
        self.earnings.append(Earning(node, term, when, amount.outcome, amount.category, state))

    def occupy(self, node: int, state: int, step: int = 0) -> None:
        """Record that a node is part of a state's occupancy at the time point."""
        self.at[state, step] = node
        self.earnings.append(Earning(node, self.one, "occupancy", "", "", state))
