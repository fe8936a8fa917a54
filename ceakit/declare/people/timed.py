"""Moves and events that happen after a time, and what books, cancels and reads them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ceakit.arguments import finite_numbers, flag
from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import Expression, Value, as_expression
from ceakit.declare.expressions.lookups import look_up
from ceakit.declare.expressions.personal import ORIGIN, OWN_TIME, Named, personal
from ceakit.declare.frozen import keywords, shown
from ceakit.declare.nodes.rewards import Quantity
from ceakit.declare.nodes.trees import Branch
from ceakit.declare.people.quantiles import cumulative_hazard, years_until
from ceakit.declare.people.traits import checked_name
from ceakit.declare.survival.curve import Curve, law_of
from ceakit.errors import ModelError

#: As a time: it does not happen, unless it is booked.
NEVER = math.inf
_CLOCKS = {clocks.state_time.digest: "state", clocks.time.digest: "time", clocks.age.digest: "age"}
_RESTARTS = clocks.state_time.digest
_ORIGINS = {"state": ORIGIN, "time": as_expression(0), "age": -clocks.start_age}


class Timed(NamedTuple):
    """The data of an "after" node, whose arguments are the time, origin, every and until."""

    #: What the time is: "years", a "curve" (its cumulative hazard), or the next one "listed".
    kind: str
    clock: str
    again: bool | None
    has_every: bool
    name: str = "after"


class After(Branch):
    """A move or an event of a ``MultiState`` model: when it happens, where it leads, its rewards.

    Args:
        time: A survival curve, a life table, a number of years or a formula for one, a list of
            times, or ``ck.NEVER``. A curve is sampled exactly, given survival so far on its clock.
        then: A state, a ``Chance`` or ``ck.STAY``. Without it, the state that its label names.
        clock: What ``time`` is measured on: ``ck.state_time``, ``ck.time`` or ``ck.age``. By
            default it is time in state, and for an event the time since the beginning. A fixed
            time that has passed on its clock happens at once; listed times that have are skipped.
        every: Years from each time that it happens to the next, or a curve that starts anew.
        until: The last time at which it can happen, in years on its clock.
        again: Whether it is timed again after it has happened. By default a state's move and a
            list are, and an event is not.
        **outcomes: One-off rewards, as in ``Reward``, and actions as ``do=``.

    >>> import ceakit as ck
    >>> well = ck.State(utility=0.9, to={
    ...     "ill": ck.After(ck.Weibull(shape=1.2, scale=5), cost=1_000),
    ...     "screen": ck.After(50, ck.STAY, clock=ck.age, every=2, until=74, cost=15),
    ... })
    """

    _typed: list[str]
    #: Whether it was told to run on time in state.
    restarts: bool

    def __init__(
        self,
        time: Any,
        then: Any = None,
        *,
        clock: Expression | None = None,
        every: Value | Curve | None = None,
        until: Value | None = None,
        again: bool | None = None,
        **outcomes: Quantity,
    ) -> None:
        on = _CLOCKS.get(getattr(clock, "digest", b"")) if clock is not None else "state"
        if on is None:
            raise ModelError(
                f"ck.After: clock is {clock!r:.60}. Give ck.state_time, ck.time or ck.age."
            )
        if "weighted" in outcomes:
            raise ModelError("ck.After takes no weighted=: continuous time has no counting method.")
        again = None if again is None else flag(again, "ck.After: again")
        if every is not None and again is False:
            raise ModelError("ck.After: every= repeats it, and again=False does not. Give one.")
        options = {"every": every, "until": until, "again": again}
        options["clock"] = clock
        typed = [repr(time), *keywords({k: v for k, v in options.items() if v is not None})]
        time = time.curve() if hasattr(time, "life_expectancy") else time
        if isinstance(time, Curve):
            by_age = on == "age" or (on == "state" and until is None)
            if by_age and law_of(time, "ck.After").by_age_alone:
                # Its ages are looked up from the model's time, also in a run-in.
                on, until = "life", None if until is None else until - clocks.start_age
            kind, value = "curve", cumulative_hazard(time, _ORIGINS.get(on, 0), "ck.After")
        elif isinstance(time, list | tuple | range) or getattr(time, "ndim", 0) > 0:
            kind, value = "listed", _next_listed(time)
        else:
            kind, value = "years", _years(time, "ck.After", signed=on == "time")
        timing = personal(
            "after",
            Timed(kind, on, again, every is not None),
            value,
            _ORIGINS.get(on, 0),
            NEVER if every is None else _delay(every, "ck.After: every"),
            NEVER if until is None else _years(until, "ck.After: until", signed=True),
        )
        super().__init__(timing, then, **outcomes)  # type: ignore[arg-type]
        self._set(_typed=typed, restarts=clock is not None and clock.digest == _RESTARTS)

    def __repr__(self) -> str:
        return shown("After", [*self._typed, *keywords(self.reward.given)])


def book(event: str, after: Value | Curve = 0) -> Expression:
    """Book an event of a ``MultiState`` model, or move it if it is pending.

    Args:
        event: Its name among the model's ``events``.
        after: The years from now: a number, a formula, ``ck.NEVER``, or a curve that starts now.

    Returns:
        An action, to be listed under ``do=``.

    >>> import ceakit as ck
    >>> sooner = ck.book("death", 0.8 * (ck.due("death") - ck.time))
    """
    place = f'ck.book("{checked_name(event, "ck.book")}")'
    return personal("action", Named("book", labels=(event,)), _delay(after, place))


def cancel(*events: str) -> list[Expression]:
    """Cancel events of a ``MultiState`` model, until they are booked again.

    Args:
        *events: Their names. A kind of part that is named arises no more.

    Returns:
        Actions, to be listed under ``do=``.

    >>> import ceakit as ck
    >>> recurrence = ck.Reward(cost=40_000, do=ck.cancel("dose", "visit"))
    """
    return [book(checked_name(event, "ck.cancel"), NEVER) for event in events]


def due(label: str) -> Expression:
    """When an event, or a move of the person's state, will happen as things stand.

    Args:
        label: The event's name or the move's label. If both have it, the earlier counts.

    Returns:
        A formula for that ``ck.time``, in years. It is infinite if none is pending.

    >>> import ceakit as ck
    >>> last_year = ck.due("dead") - ck.time < 1
    >>> ill = ck.State(cost=ck.where(last_year, 30_000, 2_000))
    """
    return personal("due", Named("due", labels=(str(label),)))


def in_state(*states: Any) -> Expression:
    """Whether the person is in one of some states, for formulas that serve every state.

    Args:
        *states: The states' labels.

    Returns:
        A condition, which is 1 or 0.

    >>> import ceakit as ck
    >>> visit = ck.After(1, ck.STAY, every=1, cost=ck.where(ck.in_state("ill"), 400, 50))
    """
    return personal("in_state", Named("in_state", labels=tuple(map(str, states))))


def _delay(given: Any, place: str) -> Expression:
    return years_until(given, place) if isinstance(given, Curve) else _years(given, place)


def _years(given: Any, place: str, signed: bool = False) -> Expression:
    if hasattr(given, "quantile") or isinstance(given, str):
        raise ModelError(
            f"{place}: {given!r:.60} is no time. Give years, or a survival curve such as "
            "ck.Weibull. For a time from a distribution, draw it as a ck.Trait."
        )
    years = as_expression(given, place)
    if years.op == "constant" and years.data < 0 and not signed:
        raise ModelError(f"{place}: the time is {years.data:g} years. Give 0 or more.")
    return years


def _next_listed(given: Any) -> Expression:
    """The first of the times that is later than ``OWN_TIME``."""
    times = sorted(finite_numbers(given, "ck.After: the times")) if len(given) else []
    if len(set(times)) < len(times):
        raise ModelError("ck.After: a time is listed twice. List each once.")
    return look_up(OWN_TIME, "listed times", [-1e300, *times], [*times, NEVER], end=math.inf)
