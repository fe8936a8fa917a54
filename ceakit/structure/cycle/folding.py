"""A cycle in which each tunnel is one vector of steps, so that its size does not grow with them.

The network is the usual one, built as if every tunnel had three steps. Step 0 is as ever. The nodes
of step 1 stand for all the steps from 1 on, and the next occupancy of step 2 for those people one
step later. So a cycle ends by shifting the vector, and filling its first place from step 0.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from ceakit.declare.expressions.expression import USES_STATE_CYCLE
from ceakit.structure.cycle.network import Network, Term
from ceakit.structure.cycle.step_values import StepValues
from ceakit.structure.cycle.tunnels import EVERY_STEP, Layout
from ceakit.structure.model_graph import ModelGraph
from ceakit.structure.rolled_tree import Cohort


class Tunnel(NamedTuple):
    """The steps from 1 on of the states that share a clock."""

    clock: int
    #: The last step that anyone can reach, which repeats, and the last that anyone can leave.
    last: int
    moving: int
    #: The cycles from the beginning before anyone can be in step 1.
    first: int
    #: Whether people enter only at the beginning. All are then in one step, and need no vector.
    together: bool


class Folded:
    """One cohort's cycle. ``known`` keeps the work on formulas, for other cohorts to use."""

    def __init__(
        self,
        graph: ModelGraph,
        cohort: Cohort,
        layout: Layout,
        network: Network,
        known: dict[int, StepValues],
    ) -> None:
        self.network, self._graph, self._cohort = network, graph, cohort
        self.starts = {
            network.entrances[state]: node
            for state, node in cohort.starts.items()
            if node != graph.zero
        }
        #: The graph's node for each term, which still reads ``state_cycle``.
        self.lowered = [graph.lower(term.expression, cohort.scope) for term in network.terms]
        self._plain: dict[int, int] = {}
        #: The last step of the tunnel of each node that stands for its steps.
        self.lasts = {node: layout.lengths[s] - 1 for node, s in network.in_tunnel.items()}
        for last in set(self.lasts.values()) - known.keys():
            known[last] = StepValues(graph, last)
        self._known = known
        #: For each carried node, the nodes that it is made from: for a vector, the people who come
        #: from step 0, and those who are shifted.
        self.feeds: dict[int, list[int]] = {}
        for node, (_, step) in enumerate(network.carried):
            self.feeds.setdefault(node - (step > EVERY_STEP), []).append(network.following[node])
        #: For each node, the set of its steps that anyone can reach; 1 or 0 outside a tunnel.
        self.reached = self._reached()
        #: The tunnel of each node that stands for its steps, and that anyone can reach.
        self.tunnels = self._tunnels(layout)

    def value(self, node: int, term: int) -> int:
        """The graph's node for a term as it applies to a node: 0 in steps that nobody reaches."""
        graph, own, tunnel = self._graph, self.network.terms[term], self.tunnels.get(node)
        if tunnel is None or own.step < EVERY_STEP:
            return self._in_step(term, own)
        steps = self._known[self.lasts[node]]
        value = steps.of(self._over_steps(node, term)).node
        if self.reached[node] != (1 << tunnel.last) - 1 and graph.uses[value] & USES_STATE_CYCLE:
            value = steps.only(value, self.reached[node])
        if not tunnel.together:
            return value
        run_in = self._cohort.run_in
        since = graph.node("add", graph.cycle, graph.constant(run_in))
        since = graph.node("maximum", since, graph.one)
        step = graph.node("minimum", since, graph.constant(tunnel.last))
        return graph.from_cycle(graph.with_step(value, step), tunnel.first - run_in)

    def in_step(self, node: int, term: int, step: int) -> int:
        """The same in one step of the node's tunnel."""
        if node not in self.tunnels or self.network.terms[term].step < EVERY_STEP:
            return self.value(node, term)
        return self._graph.at_step(self._over_steps(node, term), step)

    def plain(self) -> list[int]:
        """The graph's node for each term in the step that the network gives it."""
        return [self._in_step(term, own) for term, own in enumerate(self.network.terms)]

    def _in_step(self, term: int, own: Term) -> int:
        if term not in self._plain:
            run_in = self._cohort.run_in
            self._plain[term] = self._graph.in_step(self.lowered[term], *own[1:], run_in)
        return self._plain[term]

    def _over_steps(self, node: int, term: int) -> int:
        graph = self._graph
        if self.network.terms[term].step == EVERY_STEP:
            return self.lowered[term]
        later = graph.node("add", graph.state_cycle, graph.one)
        step = graph.node("minimum", later, graph.constant(self.lasts[node]))
        return graph.with_step(self.lowered[term], step)

    def _reached(self) -> list[int]:
        network, lasts = self.network, self.lasts
        onward: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for source, destination, term in network.edges:
            own = network.terms[term]
            if source in lasts and own.step >= EVERY_STEP:
                steps = self._known[lasts[source]].open(self._over_steps(source, term))
            else:
                steps = -(self._in_step(term, own) != self._graph.zero)
            onward[source].append((destination, steps))

        def spread(found: dict[int, int], stack: list[int]) -> dict[int, int]:
            while stack:
                source = stack.pop()
                for node, steps in onward[source]:
                    steps &= found[source]
                    steps = steps if node in lasts else steps != 0
                    if steps & ~found.setdefault(node, 0):
                        found[node] |= steps
                        stack.append(node)
            return found

        stays = {
            node: spread({node: (1 << lasts[node]) - 1}, [node]).get(feeds[1], 0)
            for node, feeds in self.feeds.items()
            if node in lasts
        }
        found, new = dict.fromkeys(self.starts, 1), list(self.starts)
        while new:
            spread(found, new)
            for node, feeds in self.feeds.items():
                steps = found.get(feeds[0], 0)
                if node in lasts:
                    steps |= found.get(feeds[1], 0) << 1
                    # The carry of an addition runs through all the steps in which one can stay.
                    steps |= (stays[node] + (steps & stays[node])) ^ stays[node]
                    every = (1 << lasts[node]) - 1
                    steps = steps & every | (steps > every) << lasts[node] - 1
                if steps & ~found.setdefault(node, 0):
                    found[node] |= steps
                    new.append(node)
        return [int(found.get(node, 0)) for node in range(network.size)]

    def _tunnels(self, layout: Layout) -> dict[int, Tunnel]:
        network, reached = self.network, self.reached
        clocks = {n: layout.clocks[s] for n, s in network.in_tunnel.items() if reached[n]}
        lasts = dict.fromkeys(clocks.values(), 0)
        for node, clock in clocks.items():
            lasts[clock] = max(lasts[clock], reached[node].bit_length())
        tunnels = {
            clock: Tunnel(
                clock,
                last,
                layout.moving_step(clock, last),
                layout.firsts[clock] + 1,
                clock not in network.entered,
            )
            for clock, last in lasts.items()
        }
        return {node: tunnels[clock] for node, clock in clocks.items()}
