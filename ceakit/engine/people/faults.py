"""Puts the fault that stopped a life into words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ceakit.declare.expressions.compute import explain, origin_of_fault
from ceakit.engine.interface import Fault
from ceakit.engine.people.code.formulas import Term
from ceakit.engine.people.lives import ledger as notes
from ceakit.engine.people.lives.ledger import Ledger
from ceakit.engine.people.program import Lives
from ceakit.structure.node_values import run_steps, steps_of

_MOST_VALUES = 8
_NO_NUMBER = "it is not a number. Look for a division by 0, or a value outside its range."


def described(ledger: Ledger, lives: Lives, given: Mapping[str, float]) -> Fault:
    """The fault at which a program that explains has stopped."""
    return _Scene(ledger, lives, given).fault()


class _Scene:
    def __init__(self, ledger: Ledger, lives: Lives, given: Mapping[str, float]) -> None:
        self._ledger, self._given, self._notes = ledger, given, lives.notes
        self._site = site = ledger.sites[lives.fault - 1]
        self._graph, cohort = site.graph, int(lives.notes[notes.COHORT])

        def own(term: Term) -> int:
            return term[cohort] if len(term) > 1 else term[0]

        self._nodes = [own(term) for term in site.terms]
        left = lives.memory[site.dump : site.dump + len(site.terms) + len(site.leaves)].tolist()
        self._found = left[: len(site.terms)]
        self._leaves = dict(zip(map(own, site.leaves), left[len(site.terms) :], strict=True))

    def fault(self) -> Fault:
        site, place = self._site, self._place()
        exits = site.split.exits if site.split else [None] * len(self._nodes)
        for exit, node, value in zip(exits, self._nodes, self._found, strict=True):
            is_reward = math.isinf(value) and site.what in self._ledger.declaration.outcomes
            if (math.isnan(value) or is_reward) and not (exit and exit.is_rest):
                what = f'probability of "{exit.key}"' if exit else site.what
                reason, source = self._why(node, self._leaves)
                return Fault(place, f"the {what} has no value: {reason}", self._behind([source]))
        if site.split:
            reason = site.split.fault(self._found) or "its probabilities are outside 0 to 1."
        elif self._found and "hazard" not in site.rule:
            reason = f"the {site.what} is {self._found[0]:.6g}. {site.rule}"
        else:
            reason = f"the {site.what}{' cannot be found' * bool(self._found)}. {site.rule}"
        return Fault(place, reason, self._behind(self._nodes))

    def _place(self) -> str:
        site, facts = self._site, self._notes
        strategy = list(self._ledger.declaration.trees)[int(facts[notes.STRATEGY])]
        parts = [f'Strategy "{strategy}"', f"person {facts[notes.PERSON]:.0f}"]
        if site.states and facts[notes.STATE] >= 0:
            whose = f"{site.part} in " * bool(site.part)
            parts.append(f'{whose}state "{site.states[int(facts[notes.STATE])]}"')
        if site.clock == "cycle":
            parts.append(f"cycle {facts[notes.POINT] - self._ledger.lead:.0f}")
        elif site.clock:
            parts.append(f"time {facts[notes.TIME]:.6g}")
        return ", ".join(parts)

    def _why(self, node: int, leaves: Mapping[int, float]) -> tuple[str, int]:
        """Why a node has no finite value, and the node at which that began."""
        graph, value = self._graph, self._values(node, leaves)
        source = origin_of_fault(
            node, lambda n: (graph.ops[n], () if n in leaves else graph.args[n]), value
        )
        op, data, args = graph.ops[source], graph.data[source], graph.args[source]
        if op == "solve":
            for time in np.geomspace(1e-6, 1e6, 1000).tolist():
                at = {**leaves, graph.own_time: time}
                if math.isnan(self._values(args[0], at)(args[0])):
                    return self._why(args[0], at)
        if op.endswith("quantile"):
            return "the arguments of its distribution are outside their range.", source
        if source in leaves or not args or op == "running_sum":
            infinite = f"it is {value(source)}. Give a finite number."
            return infinite if math.isinf(value(source)) else _NO_NUMBER, source
        return explain(op, data, [value(arg) for arg in args]), source

    def _values(self, root: int, leaves: Mapping[int, float]) -> Any:
        graph, needed, stack = self._graph, set(), [root]
        known: dict[int, Any] = {graph.state_cycle: self._notes[notes.STEP], graph.own_time: 1.0}
        known |= {node: np.float64(value) for node, value in leaves.items()}
        while stack:
            if (node := stack.pop()) not in needed and node not in known:
                needed.add(node)
                stack.extend(graph.args[node])
        given = {name: np.float64(value) for name, value in self._given.items()}
        with np.errstate(all="ignore"):
            run_steps(steps_of(graph, sorted(needed)), known, given, self._ledger.tables.cycles)

        def value(node: int) -> float:
            if getattr(graph.data[node], "results", None):
                return math.nan
            found = known[node]
            return float(found[int(self._notes[notes.POINT]), 0] if np.ndim(found) else found)

        return value

    def _behind(self, nodes: list[int]) -> str:
        graph = self._graph
        names = [graph.data[n] for n in graph.needed(nodes) if graph.ops[n] == "parameter"]
        own = [n for n in graph.needed(nodes) if graph.ops[n] in ("trait", "tracker")]
        values = [(name, self._given[name]) for name in names]
        values += [(graph.data[n][0].name, self._leaves[n]) for n in own if n in self._leaves]
        shown = ", ".join(f"{name} = {value:.6g}" for name, value in values[:_MOST_VALUES])
        return shown + ", ..." * (len(values) > _MOST_VALUES)
