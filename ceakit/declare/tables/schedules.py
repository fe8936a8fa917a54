"""Events at listed ages or times, schedules of tests, and grids of strategies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import Any, TypeVar

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import (
    Expression,
    as_expression,
    is_value,
    operation,
    require,
    where,
)
from ceakit.declare.expressions.lookups import TOLERANCE, look_up
from ceakit.declare.expressions.rules import amended, unless
from ceakit.declare.expressions.scopes import EVENTS
from ceakit.declare.tables.table import finite
from ceakit.errors import ModelError

Built = TypeVar("Built")

MOST_EVENTS = 100_000
MOST_COMBINATIONS = 100_000
# Half a minute, in years: an event on the edge of two cycles goes to the later, despite rounding.
EDGE = 1e-6


def at_ages(ages: Iterable[float] | float, *, count: bool = False) -> Expression:
    """1 in each cycle during which the cohort reaches one of ``ages``, and 0 in the others.

    A cycle includes its start and not its end.

    Args:
        ages: One age in years, or several.
        count: True gives the number of ages in each cycle, as a cost needs. Otherwise two within
            one cycle are an error.

    Returns:
        An expression, to use as a probability in ``before`` or to multiply a cost by.

    >>> import ceakit as ck
    >>> ck.evaluate(ck.at_ages([50, 52.5]), age=[50, 51, 52, 53])
    array([1., 0., 1., 0.])
    """
    return _events(_listed(ages, "at_ages"), clocks.age, "ages", count)


def at_times(
    times: Iterable[float] | float, *, clock: Expression = clocks.time, count: bool = False
) -> Expression:
    """1 in each cycle during which a clock reaches one of ``times``, and 0 in the others.

    A cycle includes its start and not its end.

    Args:
        times: One time in years, or several.
        clock: ``ck.time`` counts from the start of the model, and ``ck.state_time`` from entering a
            state.
        count: True gives the number of times in each cycle, as a cost needs. Otherwise two within
            one cycle are an error.

    Returns:
        An expression, to use as a probability in ``before`` or to multiply a cost by.

    >>> import ceakit as ck
    >>> ck.evaluate(ck.at_times([0, 0.5], count=True), time=[0, 1])
    array([2., 0.])
    """
    message = f"at_times: the clock must be in years, like ck.time or ck.state_time, not {clock!r}."
    if not isinstance(clock, Expression):
        raise ModelError(message)
    events = _events(_listed(times, "at_times"), clock, "times", count)
    return unless("counts cycles", clock, events, message)


def _events(points: tuple[float, ...], clock: Expression, kind: str, count: bool) -> Expression:
    if not points:
        return as_expression(0)
    keys = (points[0] - 1, *points)

    def passed(moment: Expression) -> Expression:
        index = operation("maximum", moment - EDGE, keys[0])
        return look_up(index, f"listed {kind} passed", keys, range(len(keys)), end=math.inf)

    number = passed(clock + clocks.cycle_length) - passed(clock)
    if not count and len(points) > 1:
        closest = min(pairwise(points), key=lambda pair: pair[1] - pair[0])
        message = (
            f"several listed {kind}, such as {closest[0]:g} and {closest[1]:g}, fall within one "
            f"cycle. Shorten the cycle, or count them with ck.at_{kind}(..., count=True)"
        )
        number = require(number <= 1, number, message)
    return amended(number, where(EVENTS, number, 0), "event")


@dataclass(frozen=True, init=False, repr=False)
class Schedule:
    """The ages at which a test is offered.

    A schedule prints as its ``label``, and ``due`` is 1 in the cycles in which a test falls.

    Args:
        start: The first age, in years.
        stop: The age in years after which there is no test.
        interval: The years between tests.
        ages: In place of those three, a list of ages in years. ``start`` and ``stop`` are then the
            first and the last, and ``interval`` is None.
        label: Its name in strategies and tables; by default one such as "50-70, 5y".

    >>> import ceakit as ck
    >>> schedule = ck.Schedule(start=50, stop=75, interval=10)
    >>> schedule.ages, schedule.label
    ((50.0, 60.0, 70.0), '50-75, 10y')
    """

    ages: tuple[float, ...]
    start: float | None
    stop: float | None
    interval: float | None
    label: str

    def __init__(
        self,
        start: float | None = None,
        stop: float | None = None,
        interval: float | None = None,
        *,
        ages: Iterable[float] | None = None,
        label: str | None = None,
    ) -> None:
        given = [value is not None for value in (start, stop, interval)]
        if any(given) if ages is not None else not all(given):
            raise ModelError(
                "A Schedule takes start, stop and interval, or else a list, as in "
                "ck.Schedule(ages=[50, 60])."
            )
        if ages is not None:
            listed = _listed(ages, "Schedule")
            start, stop = (listed[0], listed[-1]) if listed else (None, None)
            text = ", ".join(f"{age:g}" for age in listed) or "never"
        else:
            start, stop = _number(start, "Schedule, start"), _number(stop, "Schedule, stop")
            interval = _number(interval, "Schedule, interval")
            listed = _regular(start, stop, interval)
            text = f"{start:g}-{stop:g}, {interval:g}y"
        label = text if label is None else str(label)
        vars(self).update(ages=listed, start=start, stop=stop, interval=interval, label=label)

    @cached_property
    def due(self) -> Expression:
        """1 in the cycles in which the test is offered, and 0 in the others."""
        return at_ages(self.ages)

    def __str__(self) -> str:
        return self.label

    def __repr__(self) -> str:
        return f"<Schedule {self.label}>"


def schedules(
    start: Iterable[float] | float,
    stop: Iterable[float] | float,
    interval: Iterable[float] | float,
    *,
    distinct: bool = True,
) -> list[Schedule]:
    """A schedule for every combination of the values that does not stop before it starts.

    Args:
        start: The first ages to try, in years.
        stop: The last ages to try, in years.
        interval: The years between tests to try.
        distinct: Whether to keep, of schedules with the same ages, only the one that stops first.

    Returns:
        A list of ``ck.Schedule``, ready to be an option of ``ck.strategy_grid``.

    >>> import ceakit as ck
    >>> ck.schedules(start=50, stop=[70, 75], interval=[5, 10])
    [<Schedule 50-70, 5y>, <Schedule 50-70, 10y>, <Schedule 50-75, 5y>]
    """
    axes = {"start": start, "stop": stop, "interval": interval}
    values = {name: _listed(axis, f"schedules, {name}") for name, axis in axes.items()}
    found = [Schedule(*row) for row in _combinations(values, "schedules") if row[0] <= row[1]]
    if not found:
        raise ModelError("schedules: every stop is before every start. Check the two lists.")
    first: dict[tuple[float, ...], Schedule] = {}
    for schedule in found:
        first.setdefault(schedule.ages, schedule)
    return list(first.values()) if distinct else found


def strategy_grid(
    build: Callable[..., Built | None],
    /,
    *,
    name: str | Callable[..., str] | None = None,
    **options: Any,
) -> dict[str, Built]:
    """Named strategies, one for each combination of the options.

    Args:
        build: A function that gets one value of each option, by name. It returns the strategy, or
            None to leave that combination out.
        name: A format string such as "{test} at {schedule}", or a function of the labels. By
            default a strategy is named by its labels, joined with commas.
        **options: For each option, a list of values or a dict from labels to values.

    Returns:
        A dict of strategies by name, for ``ck.Model``.

    >>> import ceakit as ck
    >>> def screen(price, rounds):
    ...     return ck.Leaf(cost=price * rounds)
    >>> list(ck.strategy_grid(screen, price={"FIT": 15}, rounds=[1, 2], name="{price} x {rounds}"))
    ['FIT x 1', 'FIT x 2']
    """
    if not callable(build) or not options:
        raise ModelError(
            "strategy_grid takes a function and its options, as in "
            'ck.strategy_grid(build, test=["FIT", "COL"], interval=[1, 2]).'
        )
    axes = {option: _choices(option, values) for option, values in options.items()}
    grid: dict[str, Built] = {}
    for row in _combinations(axes, "strategy_grid"):
        labels = {option: label for option, (label, _) in zip(axes, row, strict=True)}
        strategy = build(**{option: value for option, (_, value) in zip(axes, row, strict=True)})
        if strategy is None:
            continue
        title = _title(name, labels)
        if title in grid:
            raise ModelError(
                f'strategy_grid: two strategies are named "{title}". Use every option in the '
                "name, and list each value once."
            )
        grid[title] = strategy
    if not grid:
        raise ModelError("strategy_grid: the function returned no strategy. Is a return missing?")
    return grid


def _choices(option: str, values: Any) -> list[tuple[Any, Any]]:
    if isinstance(values, Mapping):
        return list(values.items())
    if isinstance(values, set | frozenset):
        raise ModelError(f"strategy_grid: {option} is a set, which has no order. Give a list.")
    if isinstance(values, str) or is_value(values) or not isinstance(values, Iterable):
        values = [values]
    return [(value, value) for value in values]


def _title(name: Any, labels: dict[str, Any]) -> str:
    if name is None:
        return ", ".join(str(label) for label in labels.values())
    if callable(name):
        return str(name(**labels))
    try:
        return str(name.format(**labels))
    except (LookupError, AttributeError, ValueError, TypeError) as error:
        fields = ", ".join(f"{{{option}}}" for option in labels)
        raise ModelError(
            f"strategy_grid: the name {name!r} cannot be filled in ({error}). It may use {fields}."
        ) from None


def _combinations(axes: Mapping[str, Any], place: str) -> Iterable[tuple[Any, ...]]:
    for option, values in axes.items():
        if not values:
            raise ModelError(f"{place}: {option} is empty. Give it at least one value.")
    size = math.prod(len(values) for values in axes.values())
    if size > MOST_COMBINATIONS:
        raise ModelError(
            f"{place}: {size:,} combinations are more than the limit of {MOST_COMBINATIONS:,}. "
            "Search a coarser grid first."
        )
    return product(*axes.values())


def _regular(start: float, stop: float, interval: float) -> tuple[float, ...]:
    if interval <= 0 or stop < start:
        raise ModelError(
            f"Schedule from {start:g} to {stop:g} every {interval:g} years: the interval must be "
            "above 0, and the stop no earlier than the start."
        )
    steps = (stop - start + TOLERANCE) / interval
    if steps >= MOST_EVENTS:
        raise ModelError(f"Schedule: more than {MOST_EVENTS:,} ages. The interval is in years.")
    return tuple(round(start + step * interval, 9) for step in range(int(steps) + 1))


def _number(value: Any, place: str) -> float:
    number = finite(value, place)
    if isinstance(number, Expression):
        raise ModelError(
            f"{place}: {number!r} is not a plain number. For an age or time that is a parameter, "
            "write a condition, as in ck.at_times(0, clock=ck.age - p.first_age)."
        )
    return number


def _listed(values: Any, place: str) -> tuple[float, ...]:
    if isinstance(values, Schedule):
        return values.ages
    if isinstance(values, str) or is_value(values) or not isinstance(values, Iterable):
        values = [values]
    numbers = []
    for value in values:
        numbers.append(_number(value, place))
        if len(numbers) > MOST_EVENTS:
            raise ModelError(f"{place}: more than {MOST_EVENTS:,} values. List fewer.")
    numbers.sort()
    for first, second in pairwise(numbers):
        if second - first <= TOLERANCE:
            raise ModelError(f"{place}: {first:g} is listed twice. List each value once.")
    return tuple(numbers)
