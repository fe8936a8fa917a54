"""Models of individuals in continuous time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ceakit.arguments import flag
from ceakit.declare.expressions.expression import Expression
from ceakit.declare.nodes.markov import Markov, Start
from ceakit.declare.nodes.rewards import Amount, amounts
from ceakit.declare.nodes.splits import Exit, Split
from ceakit.declare.nodes.states import State
from ceakit.declare.nodes.trees import by_label
from ceakit.declare.people.timed import After
from ceakit.errors import ModelError, unknown

_IN_CYCLES = {
    "before": "Give a move that takes no time as ck.After(0).",
    "mortality": 'Give death as a move, or for all states as events={"dead": ck.After(curve)}.',
    "tunnel_cap": "Time in state needs no cap here.",
}


class MultiState(Markov):
    """A model of individuals in continuous time. It needs ``people`` and no ``cycle_length``.

    A state's ``cost``, ``utility`` and other outcomes are yearly rates, and its ``to`` has a
    ``ck.After`` for each move. The move that is due first happens.

    Args:
        states: A ``State`` or ``Dead`` for each label.
        events: A ``ck.After`` for each name. An event is timed once, at the beginning, and stays
            pending in every living state. ``ck.book`` and ``ck.cancel`` change it.
        parts: The course of each kind of part that people have, from ``Part.course``.
        shared_clocks: Groups of states in which ``ck.state_time`` runs on, as in ``Markov``.

    >>> import ceakit as ck
    >>> course = ck.MultiState({
    ...     "well": ck.State(utility=0.9, to={"ill": ck.After(2)}),
    ...     "ill": ck.State(utility=0.5, cost=4_000),
    ...     "dead": ck.Dead(),
    ... }, events={"dead": ck.After(10)})
    >>> ck.Model({"usual care": course.start("well")}, people=100).run().totals.round(6)
                   cost  qaly  life_years
    strategy
    usual care  32000.0   5.8        10.0
    """

    _kind = "ck.MultiState"
    yearly = True
    #: An exit for each event. In all splits of timed moves, ``probability`` is an "after" node.
    events: Split
    parts: tuple[PartCourse, ...]

    def __init__(
        self,
        states: Mapping[Any, State],
        *,
        events: Mapping[Any, After] | None = None,
        parts: PartCourse | Iterable[PartCourse] = (),
        shared_clocks: Iterable[Iterable[Any]] | None = None,
    ) -> None:
        for key, state in states.items() if isinstance(states, Mapping) else ():
            for name in getattr(state, "given", {}).keys() & _IN_CYCLES.keys():
                raise ModelError(f'State "{key}": {name}= belongs to cycles. {_IN_CYCLES[name]}')
        super().__init__(states, shared_clocks=shared_clocks)
        own = tuple(parts) if isinstance(parts, Iterable) else (parts,)
        if not all(isinstance(part, PartCourse) for part in own):
            raise ModelError("ck.MultiState: parts takes a list of part.course(states, arise=...).")
        self._set(events=self._checked("events", events or {}, "The events"), parts=own)
        names = [str(exit.key) for exit in self.events.exits] + [part.name for part in own]
        for name in {name for name in names if names.count(name) > 1}:
            raise ModelError(f'Two events or kinds of part are called "{name}". Rename one.')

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
            entry: Whether people earn that state's ``entry`` reward and do its actions.
            run_in: Years to live before time 0, in which parts arise and nothing is earned. Anyone
                who is not alive at time 0 is replaced by a new person.
            run_in_events: Whether the ``events`` are timed from the beginning of the run-in.
                Otherwise they are timed from time 0, unless something books them before.

        Returns:
            A node, to be a strategy or the end of a branch.
        """
        state = by_label(state)
        shares = state if isinstance(state, Mapping) else {self._key(state): 1}
        events = run_in_events is not None and flag(run_in_events, "run_in_events")
        return Start(self, shares, flag(entry, "entry") and not run_in, run_in, events)

    def _checked(self, phase: str, moves: Any, place: str) -> Split:
        if not isinstance(moves, Mapping):
            raise ModelError(
                f"{place}: {phase} is {moves!r:.60}. Give a dict of ck.After by label."
            )
        exits = []
        for key, move in moves.items():
            if not isinstance(move, After):
                raise ModelError(
                    f'{place}: "{key}" is {move!r:.60}. In continuous time write ck.After(curve) '
                    "or ck.After(years); for a yearly rate, ck.After(ck.Exponential(rate))."
                )
            if phase == "events" and move.restarts:
                raise ModelError(
                    f'{place}: "{key}" stays pending from state to state, so it cannot run on '
                    "ck.state_time. Make it a move in each state's to=, or leave out clock=."
                )
            if move.then is None and key not in self.index:
                raise ModelError(
                    f"{unknown('state', key, (s.label for s in self.states), place)} If it leads "
                    "to no other state, write ck.After(time, ck.STAY)."
                )
            paid = amounts(move.reward.given, f'{place}, "{key}"')
            exits.append(Exit(key, move.probability, move.then, paid))
        split = Split(tuple(exits))
        for chance, where in self._chances_after(split, place):
            self._add_chances(chance, where)
        return split

    def splits(self) -> Iterator[Split]:
        yield from super().splits()
        yield self.events

    def amounts(self) -> Iterator[Amount]:
        yield from super().amounts()
        for part in self.parts:
            yield from part.amounts()

    def expressions(self) -> Iterator[Expression]:
        yield from super().expressions()
        for part in self.parts:
            yield from part.expressions()


class PartCourse(MultiState):
    """The states of one kind of part. Its one event is the arrival of a new part."""

    _kind = "A part's course"
    lives = False
    name: str
    most: int | None

    def __init__(
        self, name: str, states: Mapping[Any, State], arise: After, most: int | None, shared: Any
    ) -> None:
        if isinstance(arise, After) and arise.then is None and isinstance(states, Mapping):
            raise ModelError(
                f'Part "{name}": say which state a new one begins in, as in '
                f"arise=ck.After(curve, {next(iter(states), 'small')!r})."
            )
        super().__init__(states, events={name: arise}, shared_clocks=shared)
        self._set(name=name, most=most)
        for key, state in states.items():
            if "utility" in state.given:
                raise ModelError(
                    f'Part "{name}", state "{key}": only a person has a utility. Let that read '
                    "the parts, as in utility=0.9 - 0.1 * part.count()."
                )

    def start(self, *args: Any, **options: Any) -> Start:
        raise ModelError(f'Part "{self.name}": give its course to ck.MultiState(..., parts=[...]).')
