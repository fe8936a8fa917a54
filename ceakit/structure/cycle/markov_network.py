"""Expands a Markov model into its network of flows."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.nodes.markov import Markov, nested_place
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.splits import Split
from ceakit.declare.nodes.trees import STAY, Chance
from ceakit.structure.cycle.network import Network, Site
from ceakit.structure.cycle.order import INSTANT, OVER_CYCLE, PHASES, jumps, paid, paid_finally
from ceakit.structure.cycle.tunnels import EVERY_STEP, Layout


class _Origin(NamedTuple):
    """Who is moving: their state, their step in its tunnel, and the phase of the cycle."""

    state: int
    step: int
    phase: str


def markov_network(markov: Markov, layout: Layout, *, share: bool = True) -> Network:
    """The network of a Markov model.

    With ``share``, states that lead to the same chance node or reward use one node for it. Without,
    every flow can be traced to the state that it left.
    """
    return _Builder(markov, layout, share).network


class _Builder:
    def __init__(self, markov: Markov, layout: Layout, share: bool) -> None:
        self.markov, self.layout, self.share = markov, layout, share
        self.network = network = Network(markov.states)
        network.jumps = jumps(markov)
        network.carried = [(s, j) for s, length in enumerate(layout.lengths) for j in range(length)]
        self.at = {key: network.node() for key in network.carried}
        self.next = {key: network.node() for key in network.carried}
        network.following = list(self.next.values())
        self.ready = {key: network.node() for key in network.carried} if network.jumps else self.at
        network.ready = self.ready
        self.shared: dict[Hashable, int] = {}
        self.pending: list[tuple[int, Split, _Origin, str]] = []
        self._trace_chances()
        for state, step in network.carried:
            self._add_rewards(state, step)
            if layout.is_folded and step:
                for nodes in (self.at, self.ready) if step == EVERY_STEP else (self.next,):
                    network.in_tunnel[nodes[state, step]] = state
            if not layout.is_folded or step <= EVERY_STEP:
                self._add_moves(state, step)
        while self.pending:
            self._add_split(*self.pending.pop())

    def _trace_chances(self) -> None:
        """Find what stops a chance node from being shared between the states that lead to it."""
        markov, layout = self.markov, self.layout
        #: Nodes that depend on who reaches them, and the clocks of the destinations where staying
        #: is not entering.
        self.personal: set[Chance] = set()
        self.special: dict[Chance, frozenset[int]] = {}
        #: Where each exit of a split leads.
        self.ends = {split: list(map(markov.destination, split.exits)) for split in markov.splits()}
        plain = [n == 1 and not s.entry for n, s in zip(layout.lengths, markov.states, strict=True)]
        for chance, split in markov.chances.items():
            personal, special = False, frozenset[int]()
            for end in self.ends[split]:
                if isinstance(end, int):
                    special = special if plain[end] else special | {layout.clocks[end]}
                elif end is STAY:
                    personal = True
                else:
                    personal = personal or end in self.personal
                    special = special | self.special[end] if special else self.special[end]
            if personal or not layout.clocked.isdisjoint([e.digest for e in split.expressions()]):
                self.personal.add(chance)
            self.special[chance] = special

    def _node(self, origin: _Origin | None) -> int:
        """A new node, which only people of this origin reach if one is given."""
        node = self.network.node()
        if origin and origin.step and self.layout.is_folded:
            self.network.in_tunnel[node] = origin.state
        return node

    def _term(self, expression: Expression, state: int, step: int, sooner: int = 0) -> int:
        if expression.digest not in self.layout.clocked:
            return self.network.term(expression)
        return self.network.term(
            expression, step, max(0, step + self.layout.firsts[state] - sooner)
        )

    def _move_term(self, expression: Expression, origin: _Origin) -> int:
        if expression.digest not in self.layout.clocked:
            return self.network.term(expression)
        return self._term(expression, origin.state, self.layout.moving_step(*origin[:2]))

    def _add_rewards(self, s: int, step: int) -> None:
        network, state, key = self.network, self.markov.states[s], (s, step)
        network.occupy(self.at[key], s, step)
        for amount in state.each_cycle:
            term = self._term(amount.value, s, step)
            network.earn(self.at[key], amount, term, "closing", s)
            network.earn(self.ready[key], amount, term, "opening", s)
            network.earn(
                self.next[key], amount, self._term(amount.value, s, step, 1), "following", s
            )
        for amount in state.due:
            network.earn(self.ready[key], amount, self._term(amount.value, s, step), "now", s)
        for amount in state.final:
            when = paid_finally(state.final_weighted)
            network.earn(self.at[key], amount, self._term(amount.value, s, step), when, s)

    def _add_moves(self, state: int, step: int) -> None:
        network, moves = self.network, self.markov.moves[state]
        source = self.at[state, step]
        for phase in PHASES:
            origin = _Origin(state, step, phase)
            if phase not in moves and (phase == "mortality" or source == self._stay(origin)):
                continue
            declared = moves.get(phase)
            if declared is None:
                network.edge(source, self._stay(origin), network.one)
            elif isinstance(declared, Chance):
                network.edge(source, self._chance(declared, origin, ""), network.one)
            else:
                self.pending.append((source, declared, origin, ""))
            source = self._stay(origin)

    def _stay(self, origin: _Origin) -> int:
        """Where those go whom this phase does not move."""
        state, step, phase = origin
        if phase == INSTANT[-1]:
            return self.ready[state, step]
        if phase == OVER_CYCLE[-1]:
            return self.next[state, self.layout.next_step(state, step)]
        if origin not in self.shared:
            self.shared[origin] = self._node(origin)
        return self.shared[origin]

    def _add_split(self, source: int, split: Split, origin: _Origin, path: str) -> None:
        network = self.network
        if self.layout.is_folded and source not in network.in_tunnel:
            # A shared chance node is no vector, whoever came to it first.
            origin = origin._replace(step=0)
        for amount in split.amounts:
            term = self._move_term(amount.value, origin)
            network.earn(source, amount, term, paid(origin.phase), origin.state)
        terms = [self._move_term(exit.probability, origin) for exit in split.exits]
        for exit, term, end in zip(split.exits, terms, self.ends[split], strict=True):
            if isinstance(end, Chance):
                node = self._chance(end, origin, nested_place(path, exit.key))
            elif end is STAY or end == origin.state:
                node = self._stay(origin)
            else:
                node = self._entrance(end, origin)
            if exit.amounts:
                amounts = [self._move_term(amount.value, origin) for amount in exit.amounts]
                when = paid(origin.phase, exit.weighted)
                node = self._paying(node, exit.amounts, amounts, when, origin.state, origin)
            network.edge(source, node, term)
        if split.slack:
            terms += [self._move_term(expression, origin) for expression in split.slack]
        phase = "" if origin.phase == "to" else f", {origin.phase}"
        network.sites.append(
            Site(source, split, origin.state, origin.step, tuple(terms), phase + path)
        )

    def _chance(self, chance: Chance, origin: _Origin, path: str) -> int:
        special = self.layout.clocks[origin.state] in self.special[chance]
        alone = not self.share or chance in self.personal or special
        # In the mortality phase, naming one's own state means surviving to the next phase.
        owner = origin if alone or origin.phase == "mortality" else None
        key = (chance, owner or origin.phase)
        if key not in self.shared:
            self.shared[key] = self._node(owner)
            self.pending.append((self.shared[key], self.markov.chances[chance], origin, path))
        return self.shared[key]

    def _entrance(self, s: int, origin: _Origin) -> int:
        state, phase = self.markov.states[s], origin.phase
        step = self.layout.step_after(origin.state, origin.step, s, phase)
        node = (self.ready if phase in INSTANT else self.next)[s, step]
        if not self.layout.keeps_clock(origin.state, s):
            self.network.entered.add(self.layout.clocks[s])
        if not state.entry:
            return node
        clocked, term = self.layout.clocked, self.network.term
        earliest = self.layout.earliest_entry(s, step, phase)
        terms = [
            term(a.value, step, earliest) if a.value.digest in clocked else term(a.value)
            for a in state.entry
        ]
        return self._paying(node, state.entry, terms, paid(phase, state.entry_weighted), s, origin)

    def _paying(
        self,
        onward: int,
        amounts: tuple[Amount, ...],
        terms: list[int],
        when: str,
        state: int,
        origin: _Origin,
    ) -> int:
        """A node on the way to ``onward`` at which everyone earns the amounts."""
        names = tuple(amount[:2] for amount in amounts)
        owner = origin if origin.step and self.layout.is_folded else None
        key = (onward, names, tuple(terms), when, None if self.share else state, owner)
        if key not in self.shared:
            node = self.shared[key] = self._node(owner)
            self.network.edge(node, onward, self.network.one)
            for amount, term in zip(amounts, terms, strict=True):
                self.network.earn(node, amount, term, when, state)
        return self.shared[key]
