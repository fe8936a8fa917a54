"""Decides which states of a Markov model become tunnels, and how long they are."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

from ceakit.declare.expressions.expression import USES_STATE_CYCLE, Expression
from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.nodes import limits
from ceakit.declare.nodes.markov import Markov
from ceakit.declare.nodes.splits import Split
from ceakit.declare.nodes.trees import Chance
from ceakit.structure.cycle.order import INSTANT, jumps
from ceakit.structure.model_graph import Lowering, ModelGraph

#: In a folded layout, the step that stands for all from 1 on.
EVERY_STEP = 1
# Tunnels are folded if one has this many steps, and the states have this many on average. Short
# ones are quicker as states of their own, since the kernel then takes many draws at once.
_LONG, _MEAN_STEPS = 128, 16


@dataclass(frozen=True)
class Layout:
    """All that the shape of a Markov model's network depends on."""

    #: Digests of the expressions that read time in state.
    clocked: frozenset[bytes]
    #: For each state, the steps of its tunnel, and the first cycle in which it can be occupied.
    lengths: tuple[int, ...]
    firsts: tuple[int, ...]
    #: Cycles from the beginning, a run-in included, to the horizon.
    span: int
    #: For each state, the first of those that share its clock. They have one length and first.
    clocks: tuple[int, ...]
    #: Whether each tunnel has the three steps that ``folding`` describes.
    is_folded: bool = False

    @property
    def is_long(self) -> bool:
        """Whether its tunnels are better folded than written out."""
        return max(self.lengths) >= _LONG and sum(self.lengths) >= _MEAN_STEPS * len(self.lengths)

    def folded(self) -> Layout:
        lengths = tuple(EVERY_STEP + 2 if length > 1 else 1 for length in self.lengths)
        return replace(self, lengths=lengths, span=limits.CYCLES, is_folded=True)

    def keeps_clock(self, state: int, end: int) -> bool:
        """Whether a move between two states leaves people's place in a tunnel to run on."""
        return self.clocks[state] == self.clocks[end] and self.lengths[end] > 1

    def step_after(self, state: int, step: int, end: int, phase: str) -> int:
        """The step of ``end`` in which those arrive who move there in this phase."""
        if not self.keeps_clock(state, end):
            return 0
        return step if phase in INSTANT else self.next_step(state, step)

    def earliest_entry(self, state: int, step: int, phase: str) -> int:
        """The first cycle in which a move in this phase can lead to a step."""
        return step and step + self.firsts[state] - (phase not in INSTANT)

    def next_step(self, state: int, step: int) -> int:
        """Where those go who stay for another cycle. The last step repeats."""
        return min(step + 1, self.lengths[state] - 1)

    def moving_step(self, state: int, step: int) -> int:
        """The step whose probabilities apply. Nobody leaves one first reached at the horizon."""
        return min(step, max(0, self.span - self.firsts[state] - 1))


class Tunnels:
    """Lays out one Markov model. Settings can bring in the clock, so this depends on the scope."""

    def __init__(self, markov: Markov, graph: ModelGraph) -> None:
        self._markov, self._graph = markov, graph
        self._candidates = {
            e.digest: e for e in markov.expressions() if e.uses & USES_STATE_CYCLE or e.settings
        }
        self._lowering = Lowering(graph, [(e, -1, 0) for e in self._candidates.values()])
        self._layouts: dict[Hashable, Layout] = {}
        self._by_state: dict[frozenset[bytes], list[frozenset[bytes]]] = {}
        self._settled: dict[tuple[int, int], int] = {}
        self._jumps = jumps(markov)
        self._grouped = {state for group in markov.shared_clocks for state in group}
        self._read_at_horizon = {
            markov.clock_of[i]
            for i, state in enumerate(markov.states)
            if state.final or (state.entry and i in self._grouped)
        }

    def layout(self, scope: Scope, starts: frozenset[int], span: int) -> Layout:
        graph = self._graph
        nodes = dict(zip(self._candidates, self._lowering.nodes(scope).tolist(), strict=True))
        clocked = frozenset(d for d, node in nodes.items() if graph.uses[node] & USES_STATE_CYCLE)
        key = (starts, span, frozenset((digest, nodes[digest]) for digest in clocked))
        if key not in self._layouts:
            self._layouts[key] = self._laid_out({d: nodes[d] for d in clocked}, starts, span)
        return self._layouts[key]

    def _laid_out(self, nodes: dict[bytes, int], starts: frozenset[int], span: int) -> Layout:
        graph, states, clocked = self._graph, self._markov.states, frozenset(nodes)
        if clocked not in self._by_state:
            self._by_state[clocked] = self._clocked_by_state(clocked)
        used = self._by_state[clocked]
        clocks = self._markov.clock_of
        begun = {clocks[state] for state in starts}
        firsts = [
            int(bool(digests) and not self._jumps and clock not in begun)
            for digests, clock in zip(used, clocks, strict=True)
        ]
        most = [1] * len(states)
        for i, state in enumerate(states):
            if used[i]:
                counts_last = bool(graph.timing.weights[-1] or clocks[i] in self._read_at_horizon)
                reach = max(1, span - firsts[i] + counts_last)
                most[i] = min(reach, state.tunnel_cap or reach)
        cure = "Give the states that read ck.state_time a tunnel_cap, or use longer cycles."
        limits.within(sum(most), limits.STATES, "states once tunnels are expanded", cure)
        lengths = [
            max((self._steps(nodes[digest], limit) for digest in digests), default=1)
            for digests, limit in zip(used, most, strict=True)
        ]
        return Layout(clocked, tuple(lengths), tuple(firsts), span, clocks)

    def _steps(self, node: int, limit: int) -> int:
        """The steps that ``node`` tells apart: a tail in which it stays the same is one step."""
        if (node, limit) not in self._settled:
            steps, last = limit, self._graph.at_step(node, limit - 1)
            while steps > 1 and self._graph.at_step(node, steps - 2) == last:
                steps -= 1
            self._settled[node, limit] = steps
        return self._settled[node, limit]

    def _clocked_by_state(self, clocked: frozenset[bytes]) -> list[frozenset[bytes]]:
        markov = self._markov
        if not clocked:
            return [frozenset()] * len(markov.states)
        below: dict[Chance, frozenset[bytes]] = {}

        def among(expressions: list[Expression]) -> frozenset[bytes]:
            return clocked.intersection([e.digest for e in expressions])

        def within(moves: Split | Chance) -> frozenset[bytes]:
            if isinstance(moves, Chance):
                return below[moves]
            nested = [below[exit.then] for exit in moves.exits if isinstance(exit.then, Chance)]
            return among(moves.expressions()).union(*nested)

        for chance, split in markov.chances.items():
            below[chance] = within(split)
        used = [
            among([a.value for a in (*state.each_cycle, *state.due, *state.final)]).union(
                *map(within, moves.values())
            )
            for state, moves in zip(markov.states, markov.moves, strict=True)
        ]
        for group in markov.shared_clocks:
            # A state that does not read the clock keeps it for those that do.
            entries = among([a.value for s in group for a in markov.states[s].entry])
            together = entries.union(*(used[s] for s in group))
            for s in group:
                used[s] = together
        return used
