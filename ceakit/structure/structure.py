"""What a declaration means: its settings resolved, its trees rolled out, its cycles laid out."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.evaluation import OpenGraph
from ceakit.declare.expressions.expression import USES_STATE_CYCLE
from ceakit.declare.expressions.scopes import MissingSetting, Scope
from ceakit.declare.expressions.walking import walk
from ceakit.declare.garbage import building
from ceakit.declare.nodes.markov import Markov
from ceakit.declare.parameters.parameter_set import base_values
from ceakit.errors import ModelError, warn
from ceakit.structure.cautions import cycle_length
from ceakit.structure.cautions.events import Events
from ceakit.structure.cycle.extinction import Extinction
from ceakit.structure.cycle.folding import Folded
from ceakit.structure.cycle.markov_network import markov_network
from ceakit.structure.cycle.network import Network
from ceakit.structure.cycle.partitioned_network import partitioned_network
from ceakit.structure.cycle.reach import Reach
from ceakit.structure.cycle.step_values import StepValues
from ceakit.structure.cycle.tunnels import Layout, Tunnels
from ceakit.structure.declaration import Declaration
from ceakit.structure.model_graph import Lowering, ModelGraph
from ceakit.structure.people.needs import only_individuals
from ceakit.structure.rolled_tree import Cohort, RolledTree
from ceakit.structure.timing import Timing

# A network depends on neither parameters nor strategies, so it lives as long as its declaration:
# a search or a set of scenarios builds it once.
_NETWORKS: WeakKeyDictionary[Any, dict[Hashable, tuple[Network, Reach]]] = WeakKeyDictionary()


class Cycle(NamedTuple):
    """One cohort's cycle."""

    network: Network
    reach: Reach
    #: The graph's node for each of the network's terms.
    terms: np.ndarray
    #: Which terms are not always 0, and the states in which anyone starts.
    nonzero: np.ndarray
    starts: frozenset[int]

    def reachable(self) -> np.ndarray:
        """Whether anyone can reach each of the network's nodes, whatever the parameters."""
        return self.reach.first_cycles(self.nonzero, self.starts) >= 0

    def reached(self) -> tuple[set[tuple[int, int]], ...]:
        """The states and steps that can be occupied before the instant moves, and after them."""
        reachable, network = self.reachable().tolist(), self.network
        return tuple(
            {place for place, node in nodes.items() if reachable[node]}
            for nodes in (network.at, network.ready)
        )


class Structure:
    """Worked out on demand, and shared by models that differ only in their parameters' values.

    A ``timing`` or a ``scope`` takes the place of the declared one. Whoever adds to the graph
    while other threads may do so holds the ``lock``.
    """

    def __init__(
        self, declaration: Declaration, timing: Timing | None = None, scope: Scope | None = None
    ) -> None:
        self.declaration, self.timing = declaration, timing or declaration.timing
        self.graph, self.lock = ModelGraph(self.timing), threading.RLock()
        self.scope = self.timing.scope if scope is None else scope
        self._tunnels: dict[Markov, Tunnels] = {}
        self._cycles: dict[tuple[Cohort, bool], Cycle] = {}
        self._lowerings: dict[tuple[Network, int], Lowering] = {}
        self._layouts: dict[Cohort, Layout] = {}
        self._folded: dict[tuple[Cohort, bool], Folded | None] = {}
        self._step_values: dict[int, StepValues] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Structure, (self.declaration, self.timing, self.scope)

    @cached_property
    def ending(self) -> Extinction:
        """Tells each cohort when all its members have died."""
        return Extinction(self.graph, self.declaration.expressions)

    @cached_property
    def trees(self) -> dict[str, RolledTree]:
        """Each strategy's payoffs at time 0, and its cohorts."""
        trees, inventory = {}, self.declaration.inventory
        for name, tree in self.declaration.trees.items():
            with self.lock, building(), naming_settings(f'Strategy "{name}"'):
                trees[name] = RolledTree(self.graph, inventory, self.ending, name, tree, self.scope)
        return trees

    @cached_property
    def cohorts(self) -> list[Cohort]:
        """Those of every strategy."""
        return [cohort for tree in self.trees.values() for cohort in tree.cohorts]

    @cached_property
    def cycles(self) -> np.ndarray:
        """The number of each time point, as a column. It begins with the longest run-in."""
        return np.arange(-self.lead, self.timing.cycles + 1.0)[:, None]

    @cached_property
    def lead(self) -> int:
        """The cycles of the longest run-in, and so the position of time 0 among the points."""
        return max((cohort.run_in for cohort in self.cohorts), default=0)

    def layout(self, cohort: Cohort) -> Layout:
        """The tunnels of a Markov cohort."""
        markov = cohort.model
        assert isinstance(markov, Markov)
        if markov not in self._tunnels:
            self._tunnels[markov] = Tunnels(markov, self.graph)
        if cohort not in self._layouts:
            span, starts = cohort.run_in + self.timing.cycles, frozenset(cohort.starts)
            self._layouts[cohort] = self._tunnels[markov].layout(cohort.scope, starts, span)
        return self._layouts[cohort]

    def folded(self, cohort: Cohort, share: bool = True) -> Folded | None:
        """A cohort's cycle with each tunnel as a vector, if they are long enough to need that."""
        if (cohort, share) not in self._folded:
            with self.lock, building(), naming_settings(cohort.place):
                self._folded[cohort, share] = self._fold(cohort, share)
        return self._folded[cohort, share]

    def cycle(self, cohort: Cohort, share: bool = True) -> Cycle:
        """A cohort's cycle. Without ``share``, a flow can be traced to the state that it left."""
        if (cohort, share) not in self._cycles:
            with self.lock, building(), naming_settings(cohort.place):
                layout = self.layout(cohort) if isinstance(cohort.model, Markov) else None
                network, reach = self._network(cohort.model, layout, share)
                terms, zero = self._terms(network, cohort), self.graph.zero
            starts = frozenset(state for state, node in cohort.starts.items() if node != zero)
            self._cycles[cohort, share] = Cycle(network, reach, terms, terms != zero, starts)
        return self._cycles[cohort, share]

    @cached_property
    def cautions(self) -> list[str]:
        """What may not be meant in the model's events. The user is warned of each, once."""
        declaration = self.declaration
        for cohort in self.cohorts:
            self.resolve(cohort)
        events = Events(self.timing, declaration.expressions, base_values(declaration.parameters))
        found = events.cautions(self.cohorts)
        for text in found:
            warn(text)
        return found

    def cycle_length_cautions(self, values: Mapping[str, float]) -> list[str]:
        """What does not follow the cycle length, now that this is not the declared one."""
        declared, text = self.declaration.declared_length or 1, None
        # A model that cannot be compiled says so when it is run.
        with building(), suppress(ModelError, MissingSetting):
            text = cycle_length.caution(self.cohorts, self.timing, values, declared)
        found = [text] if text else []
        # Whoever runs a bundled study did not choose its counting, and may not know of it.
        if self.declaration.bundled and (counting := self.timing.counting) in ("start", "end"):
            found.append(
                f"This study counts time at the {counting} of each cycle, with no half-cycle "
                "correction, so its totals change with the cycle length though all its inputs "
                'follow that. To compare lengths, pass counting="trapezoid" for both.'
            )
        return found

    def amended(self) -> bool:
        """Whether a rule or a setting gives some formula another meaning than its plain one."""
        if not any(e.op in ("amended", "setting") for e in self.declaration.expressions):
            return False
        with self.lock, suppress(ModelError):  # Such a model has no numbers to tell apart.
            for cohort in self.cohorts:
                self.resolve(cohort)
                for rate in self.timing.expressions():
                    with suppress(MissingSetting):
                        self.graph.lower(rate, cohort.scope)
        return self.graph.amended

    def start_age(self, values: Mapping[str, Any]) -> Any:
        """The age at time 0, as a number or a column; None unless everyone has the same."""
        declaration, graph = self.declaration, OpenGraph()
        if declaration.only_individuals:
            own = only_individuals(walk(self.scope.values.values()), continuous=False)
            if own or "start_age" in declaration.inventory.given:
                return None
        cohorts = [] if declaration.only_individuals else self.cohorts
        scopes = [cohort.scope for cohort in cohorts] or [self.scope]
        try:
            ages = {graph.lower(clocks.start_age, scope) for scope in scopes}
        except MissingSetting:
            return None
        length = {"cycle_length": self.timing.cycle_length}
        return graph.values(ages, values, length)[min(ages)] if len(ages) == 1 else None

    def resolve(self, cohort: Cohort) -> None:
        """Put a cohort's formulas in the graph, which words any fault in them."""
        if not self.folded(cohort):
            self.cycle(cohort)

    def reached(self, cohort: Cohort) -> set[int]:
        """The states that anyone can be in, whatever the parameters."""
        if folded := self.folded(cohort):
            places = [*folded.network.at.items(), *folded.network.ready.items()]
            return {state for (state, _), node in places if folded.reached[node]}
        return {state for places in self.cycle(cohort).reached() for state, _ in places}

    def _fold(self, cohort: Cohort, share: bool) -> Folded | None:
        graph, markov = self.graph, cohort.model
        if not isinstance(markov, Markov) or not (layout := self.layout(cohort)).is_long:
            return None
        network = self._network(markov, layout.folded(), share)[0]
        if graph.step_sums:  # No cycle of such a formula can be computed by itself.
            terms = (graph.lower(term.expression, cohort.scope) for term in network.terms)
            if graph.step_sums.intersection(graph.needed(terms)):
                return None
        return Folded(graph, cohort, layout, network, self._step_values)

    def _network(self, model: Any, layout: Layout | None, share: bool) -> tuple[Network, Reach]:
        known, key = _NETWORKS.setdefault(model, {}), layout and (layout, share)
        if key not in known:
            if layout:
                network = markov_network(model, layout, share=share)
            else:
                network = partitioned_network(model)
            known[key] = network, Reach(network)
        return known[key]

    def _terms(self, network: Network, cohort: Cohort) -> np.ndarray:
        graph, key = self.graph, (network, cohort.run_in)
        if key not in self._lowerings:
            self._lowerings[key] = Lowering(graph, network.terms, cohort.run_in)
        nodes = self._lowerings[key].nodes(cohort.scope)
        for term, node in enumerate(() if isinstance(cohort.model, Markov) else nodes.tolist()):
            if graph.uses[node] & USES_STATE_CYCLE:
                raise ModelError(
                    f"{cohort.place}: {network.terms[term].expression!r} reads time in state, "
                    "which a partitioned survival model does not know. Use ck.time, or a "
                    "ck.Markov model."
                )
        return nodes


@contextmanager
def naming_settings(place: str) -> Iterator[None]:
    """Word the error for a setting that has no value."""
    try:
        yield
    except MissingSetting as missing:
        name = missing.args[0]
        if name == "start_age":
            message = "ck.age needs the cohort's age at time 0. Pass start_age=... to ck.Model."
        else:
            message = (
                f'the setting "{name}" has no value. Add .given({name}=...) to this strategy, or '
                "give the ck.Setting a default."
            )
        raise ModelError(f"{place}: {message}") from None
