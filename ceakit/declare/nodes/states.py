"""Health states."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from ceakit.arguments import count
from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import Expression, Value, as_expression
from ceakit.declare.expressions.personal import DO
from ceakit.declare.expressions.scopes import DOSING, INTERNAL, within
from ceakit.declare.frozen import Frozen, keywords, shown
from ceakit.declare.nodes import limits
from ceakit.declare.nodes.rewards import NO_CATEGORY, Amount, Quantity, Reward, amounts, copied
from ceakit.declare.nodes.trees import Branches, Chance, by_label
from ceakit.errors import ModelError

ONLY_IN_STATES = (
    "ck.doses are paid cycle by cycle, so a one-off would leave out all but one cycle's. Give them "
    "as a state's cost, or give the cost of the whole course here."
)


class State(Frozen):
    """A living state of a Markov, multi-state or partitioned survival model.

    Each cycle runs in this order: ``before``, the state's rewards, ``mortality``, ``to``. In a
    ``MultiState`` model there are no cycles: rewards are yearly, and ``to`` holds ``ck.After``.

    Args:
        utility: The yearly quality-of-life weight.
        cost: The cost per cycle, or a dict of costs by category. The counting method weighs it,
            except for ``ck.doses``, which are paid in full.
        to: Moves over the cycle, as a dict of probabilities or ``Branch`` by destination, or as a
            ``Chance``. They are conditional on surviving ``mortality``. Whoever is not moved stays.
        before: Moves that take no time, at the start of the cycle, such as a screening round.
            People spend the cycle in the state they land in.
        mortality: Replaces the Markov model's background mortality in this state.
        entry: A one-off ``Reward`` on entering the state from elsewhere, or starting in it.
        final: A one-off ``Reward`` for being in the state at the horizon.
        tunnel_cap: The most cycles that ``ck.state_cycle`` tells apart; the last one repeats.
        **outcomes: Any other outcome, per cycle. Where individuals are simulated, ``do=`` takes
            actions that follow the state's rewards in each cycle.

    >>> import ceakit as ck
    >>> ill = ck.State(utility=0.5, cost={"drugs": 900, "care": 3_100}, to={"dead": 0.2})
    """

    given: dict[str, Any]
    outcomes: dict[str, Any]

    def __init__(
        self,
        *,
        utility: Value | None = None,
        cost: Quantity | None = None,
        to: Branches | Chance | None = None,
        before: Branches | Chance | None = None,
        mortality: Value | Branches | None = None,
        entry: Reward | None = None,
        final: Reward | None = None,
        tunnel_cap: int | None = None,
        **outcomes: Quantity,
    ) -> None:
        moves = {
            "to": by_label(to),
            "before": by_label(before),
            "mortality": mortality,
            "tunnel_cap": tunnel_cap,
        }
        given = copied({"utility": utility, "entry": entry, "final": final, **moves})
        self._set(given=given, outcomes=copied({"cost": cost, **outcomes}))

    def __repr__(self) -> str:
        return shown(type(self).__name__, keywords(self.outcomes | self.given))


class Dead(State):
    """An absorbing state that earns no life-years.

    Args:
        entry: A one-off ``ck.Reward`` on dying, such as the cost of care at the end of life.
        **others: Refused, since the dead have no utility, running cost or moves.

    >>> import ceakit as ck
    >>> dead = ck.Dead(entry=ck.Reward(cost=2_000, deaths=1))
    """

    def __init__(self, *, entry: Reward | None = None, **others: NoReturn) -> None:
        for name in others:
            raise ModelError(
                f"ck.Dead takes no {name}=: the dead stay dead and earn nothing. For a one-off on "
                "dying, write ck.Dead(entry=ck.Reward(cost=...))."
            )
        super().__init__(entry=entry)


@dataclass(frozen=True, eq=False)
class StateRewards:
    """A state's label and checked rewards. ``each_cycle`` includes its QALYs and life-years."""

    key: Any
    label: str
    dead: bool
    each_cycle: tuple[Amount, ...]
    #: The doses among its rewards, paid in full by those who are in it as a cycle starts.
    due: tuple[Amount, ...]
    entry: tuple[Amount, ...]
    entry_weighted: bool
    final: tuple[Amount, ...]
    final_weighted: bool
    tunnel_cap: int | None

    def all_amounts(self) -> Iterator[Amount]:
        """Every reward of the state itself."""
        yield from (*self.each_cycle, *self.due, *self.entry, *self.final)


def checked_states(
    states: Mapping[Any, State], owner: str, *, yearly: bool = False, lives: bool = True
) -> tuple[StateRewards, ...]:
    """Check a model's states. Their rewards may be ``yearly``; only one who ``lives`` has years."""
    if not isinstance(states, Mapping) or not states:
        raise ModelError(f'{owner} takes a dict of states, as in {{"well": ck.State(...)}}.')
    limits.within(len(states), limits.STATES, "states", "Merge states that behave alike.")
    checked = tuple(_checked(key, state, yearly, lives) for key, state in states.items())
    seen: set[str] = set()
    for state in checked:
        if state.label in seen:
            raise ModelError(f'Two states are both labelled "{state.label}". Rename one.')
        seen.add(state.label)
    return checked


def _checked(key: Any, state: State, yearly: bool, lives: bool) -> StateRewards:
    place = f'State "{key}"'
    if not isinstance(state, State):
        raise ModelError(f"{place} is {state!r:.60}. Declare it as ck.State(...) or ck.Dead().")
    for name in state.outcomes.keys() & {"qaly", "life_years"}:
        raise ModelError(
            f"{place}: {name} is worked out from the time spent in the state. Give utility=, a "
            f"yearly weight, or a one-off amount as entry=ck.Reward({name}=...)."
        )
    given = amounts(state.outcomes, place)
    if yearly and any(amount.outcome == DO for amount in given):
        raise ModelError(f"{place}: its do= acts once a cycle. Write entry=ck.Reward(do=...).")
    each_cycle, due = (list(given), []) if yearly else _apart(given)
    years = as_expression(1) if yearly else clocks.cycle_length
    if "utility" in state.given:
        utility = as_expression(state.given["utility"], f"{place}, utility")
        each_cycle.append(Amount("qaly", NO_CATEGORY, utility * years))
    dead = isinstance(state, Dead)
    if lives and not dead:
        each_cycle.append(Amount("life_years", NO_CATEGORY, years))
    cap: Any = state.given.get("tunnel_cap")
    cap = None if cap is None else count(cap, f"{place}: tunnel_cap")
    entry, final = _one_off(state, "entry", place), _one_off(state, "final", place)
    return StateRewards(key, str(key), dead, tuple(each_cycle), tuple(due), *entry, *final, cap)


def _apart(rewards: tuple[Amount, ...]) -> tuple[list[Amount], list[Amount]]:
    """The running part of each reward, and its doses. Any setting may turn out to hold some."""
    running, due = [], []
    for amount in rewards:
        if amount.outcome != DO and (DOSING.data in amount.value.settings or is_open(amount.value)):
            rest = within(amount.value, {DOSING: 0})
            due.append(amount._replace(value=Expression("beyond", (amount.value, rest))))
            amount = amount._replace(value=rest)
        running.append(amount)
    return running, due


def is_open(value: Expression) -> bool:
    """Whether it reads a setting that a strategy or a subgroup may fill with anything."""
    return bool(value.settings - INTERNAL - clocks.start_age.settings)


def _one_off(state: State, name: str, place: str) -> tuple[tuple[Amount, ...], bool]:
    reward = state.given.get(name)
    if reward is None:
        return (), False
    if not isinstance(reward, Reward):
        raise ModelError(f"{place}: {name} is {reward!r:.60}. Write {name}=ck.Reward(cost=...).")
    found = amounts(reward.given, f"{place}, {name}")
    if any(DOSING.data in amount.value.settings for amount in found):
        raise ModelError(f"{place}, {name}: {ONLY_IN_STATES}")
    return found, reward.weighted
