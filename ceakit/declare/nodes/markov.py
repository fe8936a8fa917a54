"""Markov cohort models."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ceakit import arguments
from ceakit.arguments import flag
from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import Expression, Value, is_value
from ceakit.declare.frozen import Frozen, shown
from ceakit.declare.garbage import building
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.shared_clocks import Groups, checked_groups, with_shared_caps
from ceakit.declare.nodes.splits import Exit, Split, split_of, split_of_chance
from ceakit.declare.nodes.states import State, StateRewards, checked_states
from ceakit.declare.nodes.trees import (
    REST,
    STAY,
    Branch,
    Branches,
    Chance,
    Node,
    Probability,
    by_label,
)
from ceakit.errors import ModelError, unknown


class Markov(Frozen):
    """A cohort state-transition model.

    Args:
        states: A ``State`` or ``Dead`` for each label.
        mortality: The background probability of death per cycle, in every living state. It is
            settled first, and each state's ``to`` is conditional on surviving it. With several
            dead states, give a dict by dead state.
        shared_clocks: Groups of states that share their time in state, such as
            ``[["on treatment", "off treatment"]]``. In these, ``ck.state_time`` and
            ``ck.state_cycle`` count from entering the group, and run on through a move within it.
            A ``tunnel_cap`` on one state caps its group's clock.

    >>> import ceakit as ck
    >>> course = ck.Markov({
    ...     "well": ck.State(utility=0.9, to={"ill": 0.1}),
    ...     "ill": ck.State(utility=0.5, cost=4_000),
    ...     "dead": ck.Dead(),
    ... }, mortality=0.02)
    >>> everyone_well = course.start("well")
    """

    states: tuple[StateRewards, ...]
    index: dict[Any, int]
    #: For each state, its moves by phase.
    moves: tuple[dict[str, Split | Chance], ...]
    #: Every chance node inside a cycle, after all the nodes that it leads to.
    chances: dict[Chance, Split]
    #: The positions of the states that share each clock.
    shared_clocks: Groups
    #: For each state, the first state of those that share its clock, which may be itself.
    clock_of: tuple[int, ...]
    #: The arguments as they were given.
    _declared: tuple[dict[Any, State], Any]
    _kind = "ck.Markov"
    #: Whether time is continuous, and whether these are the states of a person.
    yearly, lives = False, True

    @building()
    def __init__(
        self,
        states: Mapping[Any, State],
        *,
        mortality: Value | Branches | None = None,
        shared_clocks: Iterable[Iterable[Any]] | None = None,
    ) -> None:
        checked = checked_states(states, self._kind, yearly=self.yearly, lives=self.lives)
        index = {name: i for i, s in enumerate(checked) for name in (s.label, s.key)}
        mortality = dict(mortality) if isinstance(mortality, Mapping) else mortality
        self._set(states=checked, index=index, chances={}, _declared=(dict(states), mortality))
        groups = checked_groups(shared_clocks, checked, self.position)
        first = {state: group[0] for group in groups for state in group}
        self._set(states=with_shared_caps(checked, groups), shared_clocks=groups)
        self._set(clock_of=tuple(first.get(state, state) for state in range(len(checked))))
        common = None
        if mortality is not None:
            common = self._checked("mortality", mortality, "The Markov model, mortality")
        moves = []
        for state, declared in zip(checked, states.values(), strict=True):
            own = {} if common is None or state.dead else {"mortality": common}
            for phase in ("before", "mortality", "to"):
                if phase in declared.given:
                    place = f'State "{state.label}"' + ("" if phase == "to" else f", {phase}")
                    own[phase] = self._checked(phase, declared.given[phase], place)
            moves.append(own)
        self._set(moves=tuple(moves))

    def start(
        self,
        state: Any,
        *,
        entry: bool = True,
        run_in: float = 0,
        run_in_events: bool | None = None,
    ) -> Start:
        """The point of a decision tree at which people enter this model.

        Args:
            state: One state, or a dict of shares by state that sum to 1.
            entry: Whether people earn that state's ``entry`` reward at time 0. Pass False for
                people who were in the state already.
            run_in: Starts people that many years before time 0, with ``ck.time`` negative and no
                rewards. The cohort is those who are alive at time 0, in whatever states they have
                reached, as a screening model needs for undetected disease.
            run_in_events: Whether events take place in the run-in: the moves in ``before``, and the
                listed ages and times of ``at_ages``, ``at_times`` and schedules. True suits a
                cohort with a history of screening, whose past costs are not counted. False suits
                one that is offered screening from time 0. Left out, they take place, with a warning
                if any does.

        Returns:
            A node, to use as a strategy or as the end of a branch.
        """
        state = by_label(state)
        shares = state if isinstance(state, Mapping) else {self._key(state): 1}
        events = None if run_in_events is None else flag(run_in_events, "run_in_events")
        markov = self._waiting if run_in and events is False else self
        return Start(markov, shares, flag(entry, "entry") and not run_in, run_in, events)

    @functools.cached_property
    def _waiting(self) -> Markov:
        """This model with no ``before`` move until time 0."""
        states, mortality = self._declared
        if not any("before" in moves for moves in self.moves):
            return self
        return Markov(
            {key: _waiting(state) for key, state in states.items()},
            mortality=mortality,
            shared_clocks=[[self.states[s].key for s in group] for group in self.shared_clocks],
        )

    def _key(self, state: Any) -> Any:
        return self.states[self.position(state, "The start of the Markov model")].key

    def position(self, key: Any, place: str) -> int:
        try:
            return self.index[key]
        except (KeyError, TypeError):
            raise unknown("state", key, (s.label for s in self.states), place) from None

    def destination(self, exit: Exit) -> Any:
        """Where an exit leads: the position of a state, a ``Chance``, or ``STAY``."""
        if exit.then is STAY or isinstance(exit.then, Chance):
            return exit.then
        return self.index[exit.key if exit.then is None else exit.then]

    def _checked(self, phase: str, moves: Any, place: str) -> Split | Chance:
        if phase == "mortality" and (is_value(moves) or isinstance(moves, Branch)):
            dead = [state.key for state in self.states if state.dead]
            if len(dead) != 1:
                raise ModelError(
                    f"{place}: there are {len(dead)} ck.Dead() states, so say where deaths go, "
                    'as in mortality={"dead": probability}.'
                )
            moves = {dead[0]: moves}
        if hasattr(moves, "life_expectancy"):
            raise ModelError(f"{place}: give the life table's .mortality(), not the table itself.")
        if isinstance(moves, Chance):
            self._add_chances(moves, place)
            return moves
        if not isinstance(moves, Mapping):
            raise ModelError(
                f"{place}: {phase} is {moves!r:.60}. Give a dict of probabilities by destination, "
                "or a ck.Chance."
            )
        split = split_of(moves, place, rest_stays=True)
        for chance, where in self._chances_after(split, place):
            self._add_chances(chance, where)
        return split

    def _chances_after(self, split: Split, place: str) -> list[tuple[Chance, str]]:
        """Check where a split's exits lead, and list the chance nodes among those."""
        found = []
        for exit in split.exits:
            if isinstance(exit.then, Chance):
                found.append((exit.then, nested_place(place, exit.key)))
            elif isinstance(exit.then, Node):
                raise ModelError(
                    f'{place}: inside a Markov model, branch "{exit.key}" must lead to a state, '
                    "a ck.Chance or ck.STAY. Put its rewards on the ck.Branch."
                )
            elif exit.then is not STAY:
                self.position(exit.key if exit.then is None else exit.then, place)
        return found

    def _add_chances(self, top: Chance, top_place: str) -> None:
        stack: list[tuple[Chance, str, Split | None]] = [(top, top_place, None)]
        while stack:
            chance, place, split = stack.pop()
            if split is not None:
                self.chances[chance] = split
            elif chance not in self.chances:
                split = split_of_chance(chance, place)
                stack.append((chance, place, split))
                stack.extend((*pair, None) for pair in self._chances_after(split, place))

    def splits(self) -> Iterator[Split]:
        yield from self.chances.values()
        own = (moves for phases in self.moves for moves in phases.values())
        yield from dict.fromkeys(moves for moves in own if isinstance(moves, Split))

    def amounts(self) -> Iterator[Amount]:
        for state in self.states:
            yield from state.all_amounts()
        for split in self.splits():
            yield from split.all_amounts()

    def expressions(self) -> Iterator[Expression]:
        for state in self.states:
            yield from (amount.value for amount in state.all_amounts())
        for split in self.splits():
            yield from split.expressions()

    def __repr__(self) -> str:
        labels = [state.label for state in self.states]
        shown = ", ".join(map(repr, labels[:8])) + (", ..." if len(labels) > 8 else "")
        return f"{type(self).__name__}({len(labels):,} states: {shown})"


class Start(Node):
    """Entry to a Markov model. Each exit of ``_split`` names a state."""

    markov: Markov
    split: Split
    entry: bool
    run_in: float
    run_in_events: bool | None

    def __init__(
        self,
        markov: Markov,
        shares: Mapping[Any, Probability],
        entry: bool,
        run_in: float,
        run_in_events: bool | None,
    ) -> None:
        place = "The start of the Markov model"
        arguments.amount(
            0 if run_in is False else run_in,
            f"{place}: run_in",
            zero=True,
            what="a number of years",
        )
        for key, share in shares.items():
            markov.position(key, place)
            if isinstance(share, Branch):
                raise ModelError(f'{place}: give "{key}" a share. Branches belong in a ck.Chance.')
        self._set(markov=markov, split=split_of(shares, place), entry=entry, run_in=run_in)
        self._set(run_in_events=run_in_events if run_in else None)

    def __repr__(self) -> str:
        shares = {exit.key: exit.probability for exit in self.split.exits}
        state = next(iter(shares)) if len(shares) == 1 else shares
        options = ["entry=False"] * (not self.entry)
        options = [f"run_in={self.run_in}"] if self.run_in else options
        if self.run_in_events is not None:
            options.append(f"run_in_events={self.run_in_events}")
        return repr(self.markov) + shown(".start", [repr(state), *options])


def _waiting(state: State) -> State:
    moves = state.given.get("before")
    if moves is None:
        return state
    if not isinstance(moves, Chance):
        branches = [b if isinstance(b, Branch) else Branch(b) for b in moves.values()]
        stays = not any(branch.probability is REST for branch in branches)
        moves = Chance({**moves, **({STAY: Branch(REST, STAY)} if stays else {})})
    before = {"from time 0": Branch(clocks.cycle >= 0, moves)}
    given: dict[str, Any] = state.given | state.outcomes | {"before": before}
    return State(**given)


def nested_place(place: str, branch: Any) -> str:
    """A place one branch deeper, with the middle of a very long path left out."""
    deeper = f'{place}, after "{branch}"'
    return deeper if len(deeper) < 400 else f"{deeper[:150]} ... {deeper[-200:]}"
