"""Survival curves that are read from a table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ceakit.arguments import number
from ceakit.declare.expressions.expression import Value
from ceakit.declare.expressions.lookups import TOLERANCE, look_up
from ceakit.declare.parameters.distributions import Beta
from ceakit.declare.parameters.parameter import Parameter, named
from ceakit.declare.survival.arguments import by_time, follow_up, non_negative
from ceakit.declare.survival.curve import Curve
from ceakit.declare.survival.tails import CERTAIN
from ceakit.errors import ModelError

_BEYOND_FOLLOW_UP = (
    "That is the end of its follow-up. Join a fitted curve with .splice(later, at=...), or give "
    'extend="hold" if nobody has the event after it.'
)


class PiecewiseExponential(Curve):
    """A hazard that is constant within periods.

    Args:
        rates: The hazard, in events per ``time_unit``, by the time at which each period starts. The
            first starts at 0, and the last goes on for ever.
        time_unit: The unit of t and of the other arguments: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> round(ck.PiecewiseExponential({0: 0.3, 2: 0.1}).cumulative_hazard(5), 6)
    0.9
    """

    _starts: tuple[float, ...]
    _rates: tuple[Value, ...]
    _sums: tuple[Value, ...]

    def __init__(self, rates: Mapping[float, Value], *, time_unit: str = "years") -> None:
        given = by_time(rates, "PiecewiseExponential: rates")
        starts = tuple(given)
        if starts[0] != 0:
            raise ModelError(
                f"PiecewiseExponential: the first period starts at {starts[0]:g}. Key each rate by "
                "the time at which its period starts, the first at 0."
            )
        values = tuple(
            non_negative(rate, f"PiecewiseExponential: the rate from {start:g}")
            for start, rate in given.items()
        )
        parts = (rate * (b - a) for rate, (a, b) in zip(values, pairwise(starts), strict=False))
        self._set(_starts=starts, _rates=values, _sums=(0.0, *accumulate(parts)))
        self._declare(time_unit, {"periods": len(starts)}, rate=self._rate, breaks=starts)

    def _rate(self, t: Any) -> Any:
        return look_up(t, "rate", self._starts, self._rates, end=math.inf)

    def _cumulative(self, t: Any) -> Any:
        def column(title: str, cells: Any) -> Any:
            return look_up(t, title, self._starts, cells, end=math.inf)

        elapsed = t - column("start of period", self._starts)
        return column("hazard before period", self._sums) + column("rate", self._rates) * elapsed


class KaplanMeier(Curve):
    """A step curve: ``{time: survival}``, or estimated from each person's time and event.

    Args:
        survival: The share event-free from each time on. The last time is the end of follow-up.
        at_risk: The number at risk just before each time at which ``survival`` falls.
        times: In place of ``survival``, each person's time of event or of censoring, in
            ``time_unit``.
        events: For each of those times, 1 for an event and 0 for censoring.
        uncertain: A name. Each step then becomes a parameter "name[time]", the probability of the
            event at that time, Beta(events, at risk - events). It needs the numbers at risk.
        extend: "hold" keeps the last value. Otherwise a time past follow-up is an error.
        time_unit: "years", "months", "weeks" or "days".

    >>> import ceakit as ck
    >>> ck.KaplanMeier(times=[1, 2, 3, 4], events=[1, 0, 1, 0]).survival([0.5, 1, 3])
    array([1.   , 0.75 , 0.375])
    """

    _name: str
    _times: tuple[float, ...]
    _sums: tuple[Value, ...]
    _end: float

    def __init__(
        self,
        survival: Mapping[float, float] | None = None,
        *,
        at_risk: Mapping[float, float] | None = None,
        times: ArrayLike | None = None,
        events: ArrayLike | None = None,
        uncertain: str | None = None,
        extend: str | None = None,
        time_unit: str = "years",
    ) -> None:
        if not (extend is None or (isinstance(extend, str) and extend == "hold")):
            raise ModelError(f'KaplanMeier: extend is "hold" or left out, not {extend!r}.')
        if uncertain is not None and not (isinstance(uncertain, str) and uncertain.strip()):
            raise ModelError('KaplanMeier: uncertain names its parameters, as in uncertain="os".')
        if survival is not None and times is None and events is None:
            if (at_risk is None) != (uncertain is None):
                raise ModelError(
                    "KaplanMeier: a table of survival needs both at_risk={time: number} and "
                    'uncertain="name" to be uncertain, or else neither.'
                )
            steps, end = _from_table(survival, at_risk)
        elif survival is None and at_risk is None and times is not None and events is not None:
            steps, end = _from_people(times, events)
        else:
            raise ModelError("KaplanMeier takes either {time: survival}, or times= and events=.")
        hazards = [_step_hazard(*step, uncertain, time_unit) for step in steps]
        nobody_left = bool(steps) and steps[-1][1] == 1
        self._set(
            _name=uncertain or "Kaplan-Meier",
            # An event at time 0 happens just after it, so that everyone starts event-free.
            _times=(0.0, *(max(time, 2 * TOLERANCE) for time, _, _ in steps)),
            _sums=(0.0, *accumulate(hazards)),
            _end=math.inf if extend or nobody_left else end + 4 * TOLERANCE,
        )
        last = self._end if math.isinf(self._end) else end
        typed = {"steps": len(steps), "follow_up": end}
        self._declare(time_unit, typed, rate=self._rate, breaks=self._times, end=last)

    def _rate(self, t: Any) -> Any:
        """Each step's hazard, spread over the time since the step before."""
        rows = pairwise(zip(self._times, self._sums, strict=True))
        rates = [(high - low) / (end - start) for (start, low), (end, high) in rows]
        name = f"{self._name} hazard"
        return look_up(t, name, self._times, [*rates, 0], end=self._end, cure=_BEYOND_FOLLOW_UP)

    def _cumulative(self, t: Any) -> Any:
        name = f"{self._name} cumulative hazard"
        return look_up(t, name, self._times, self._sums, end=self._end, cure=_BEYOND_FOLLOW_UP)


#: A time, the probability of the event at it, and the number at risk if that is known.
_Step = tuple[float, float, float]


def _step_hazard(time: float, risk: float, n: float, name: str | None, time_unit: str) -> Any:
    if risk == 1:
        return CERTAIN
    if name is None:
        return -math.log1p(-risk)
    label = f"{name}: risk of the event at {time:.6g} {time_unit}"
    step: Any = named(
        f"{name}[{time:.12g}]", Parameter(Beta(risk * n, (1 - risk) * n), label=label)
    )
    return -np.log(np.maximum(1 - step, 1 / CERTAIN))


def _from_table(survival: Any, at_risk: Any) -> tuple[list[_Step], float]:
    rows = by_time(survival, "KaplanMeier: survival")
    sizes = {} if at_risk is None else by_time(at_risk, "KaplanMeier: at_risk")
    steps, before = [], 1.0
    for time, value in rows.items():
        place = f"KaplanMeier: survival at {time:g}"
        share = number(value, place)
        if not 0 <= share <= 1:
            raise ModelError(f"{place} is {share:g}. Give a share from 0 to 1, not a percentage.")
        if share > before:
            raise ModelError(
                f"{place} rises from {before:.10g} to {share:.10g}. Survival can only fall: "
                "correct the reading."
            )
        if share < before:
            n = number(sizes.get(time, 0), f"KaplanMeier: the number at risk at {time:g}")
            if sizes and n <= 0:
                raise ModelError(f"{place} falls, so at_risk needs a number above 0 at that time.")
            steps.append((time, 1 - share / before, n))
        before = share
    return steps, max(rows)


def _from_people(times: Any, events: Any) -> tuple[list[_Step], float]:
    when, happened = follow_up(times, events, "KaplanMeier")
    moments, counts = np.unique(when[happened == 1], return_counts=True)
    # Those censored at the time of an event were still at risk of it.
    sizes = len(when) - np.searchsorted(np.sort(when), moments, side="left")
    steps = zip(moments.tolist(), (counts / sizes).tolist(), sizes.tolist(), strict=True)
    return list(steps), float(when.max())
