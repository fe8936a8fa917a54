"""What a model is asked to reproduce: observed figures with their standard errors."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ceakit.arguments import keyed, number
from ceakit.declare.frozen import Frozen
from ceakit.declare.tables.bands import read_rows
from ceakit.engine.evaluator import Evaluated, evaluator_of
from ceakit.errors import ModelError, unknown
from ceakit.wording import counted

Band = tuple[float, float]
_BY = ("age", "strategy", "outcome")


@dataclass(frozen=True)
class Point:
    """One observed number, and which of the model's numbers it stands beside."""

    label: str
    value: float
    se: float
    outcome: str | Callable[[Any], Any] | None
    strategy: str | None
    #: The first age and the one just past the last. They are equal for the cycle at one age.
    ages: Band | None


class Target(Frozen):
    """Observed figures for ``ck.calibrate``, and how to read the same figures from a model.

    The model's figure is ``outcome`` for ``strategy``, summed over ``ages``. It is then divided by
    ``per``, compared with another strategy by ``minus`` or ``over``, and multiplied by ``scale``.
    The errors of the observed figures are taken to be independent and normal.

    Args:
        name: What tables and figures call the target.
        outcome: The name of an outcome of the model. For any other figure, give a function of a
            ``run``. Both ``run.total(outcome, *, strategy=, ages=, discounted=, model=)``, whose
            defaults are the target's, and ``run.parameter(name)`` give an array with one number for
            each parameter set.
        value: The observed figure, or a dict or Series of them.
        se: Its standard error: one for all, or one for each key of ``value``.
        model: The model to read; by default the one given to ``ck.calibrate``.
        strategy: The strategy to read; by default the first.
        ages: Ages in years, by default the whole horizon. ``(50, 55)`` and ``"50-54"`` are the same
            band, ``"85+"`` ends at the horizon, and one age means the cycle in which it falls.
        by: What the keys of ``value`` are: "age", "strategy" or "outcome".
        per: An outcome to divide by, such as "life_years" for a rate.
        minus, over: Another strategy, whose figure is subtracted or divided by.
        discounted: Whether the model's figure is discounted.
        scale: A multiplier, such as 100_000 for a rate per 100,000.
        log: True makes the errors normal on the log scale, so that an ``se`` of 0.05 is about 5%.
        source: Where the observed figures come from.

    >>> import ceakit as ck
    >>> ck.Target("Incidence", "cases", per="life_years", scale=100_000, by="age",
    ...           value={"50-54": 48, "55-59": 90}, se=0.05, log=True)
    <Target "Incidence": 2 figures by age>
    >>> ck.Target("Dwell time", lambda run: run.total("years_ill") / run.total("cases"),
    ...           value=4.7, se=0.3)
    <Target "Dwell time": 4.7, SE 0.3>
    """

    name: str
    source: str
    points: tuple[Point, ...]
    model: Evaluated | None
    by: str | None
    per: str | None
    minus: str | None
    over: str | None
    discounted: bool
    scale: float
    log: bool

    def __init__(
        self,
        name: str,
        outcome: str | Callable[[Any], Any] | None = None,
        *,
        value: Any,
        se: Any,
        model: Evaluated | None = None,
        strategy: str | None = None,
        ages: Any = None,
        by: str | None = None,
        per: str | None = None,
        minus: str | None = None,
        over: str | None = None,
        discounted: bool = False,
        scale: float = 1,
        log: bool = False,
        source: str = "",
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise ModelError(
                f"A target's name is {name!r}. Give it some text, as its first argument."
            )
        place = f'Target "{name}"'
        if by is not None and by not in _BY:
            raise unknown("choice of by=", by, _BY, place)
        if by and {"age": ages, "strategy": strategy, "outcome": outcome}[by] is not None:
            raise ModelError(f'{place}: with by="{by}" the keys of value give the {by}. Drop one.')
        if by != "outcome" and not (isinstance(outcome, str) or callable(outcome)):
            raise ModelError(
                f"{place}: the outcome is {outcome!r}. Give the name of one of the model's "
                "outcomes, or a function of a run."
            )
        if minus is not None and over is not None:
            raise ModelError(
                f"{place}: give minus= for a difference or over= for a ratio, not both."
            )
        if model is not None:
            evaluator_of(model, place)
        whole = Point("", 0, 0, outcome, strategy, None if ages is None else band(ages, place))
        self._set(
            name=name,
            source=source,
            points=_points(whole, value, se, by, log, place),
            model=model,
            by=by,
            per=per,
            minus=minus,
            over=over,
            discounted=bool(discounted),
            scale=number(scale, f"{place}: scale"),
            log=bool(log),
        )

    def place(self, point: Point) -> str:
        return f'Target "{self.name}"' + (f', {self.by} "{point.label}"' if self.by else "")

    def __repr__(self) -> str:
        first, count = self.points[0], len(self.points)
        if self.by is None:
            return f'<Target "{self.name}": {first.value:g}, SE {first.se:g}>'
        return f'<Target "{self.name}": {counted(count, "figure")} by {self.by}>'


def listed(targets: Any) -> tuple[Target, ...]:
    """One target or many, checked, as a tuple."""
    many = isinstance(targets, Iterable) and not isinstance(targets, str | Mapping)
    found = tuple(targets) if many else (targets,)
    if not found:
        raise ModelError("There are no targets. Give a list of at least one ck.Target.")
    names: set[str] = set()
    for target in found:
        if not isinstance(target, Target):
            raise ModelError(f"A target is a {type(target).__name__}. Give a list of ck.Target.")
        if target.name in names:
            raise ModelError(f'Two targets are named "{target.name}". Give each its own name.')
        names.add(target.name)
    return found


def band(ages: Any, place: str) -> Band:
    """The ages that one key stands for."""
    if isinstance(ages, tuple | list):
        numeric = len(ages) == 2 and all(isinstance(age, numbers.Real) for age in ages)
        if not numeric or not -math.inf < ages[0] < ages[1]:
            raise ModelError(
                f"{place}: the ages {ages!r} are not a band. Give the first age and the one just "
                "past the last, as in (50, 55)."
            )
        return float(ages[0]), float(ages[1])
    rows = read_rows([ages], place)
    single = not rows.banded and math.isfinite(rows.end)
    return rows.starts[0], rows.starts[0] if single else rows.end


def _bands(keys: list[Any], place: str) -> list[Band]:
    bands = [band(key, place) for key in keys]
    # Alone, "50-55" ends with age 55. Beside "55-60" it can only end at 55.
    written = sorted(b for b, key in zip(bands, keys, strict=True) if isinstance(key, str))
    if not any(a[0] < b[0] == a[1] - 1 and b[1] > b[0] for a, b in pairwise(written)):
        return bands
    rows = read_rows(keys, place)
    ends = dict(zip(rows.order, (*rows.starts[1:], rows.end), strict=True))
    return [(start, ends[position]) for position, (start, _) in enumerate(bands)]


def _points(
    whole: Point, value: Any, se: Any, by: str | None, log: bool, place: str
) -> tuple[Point, ...]:
    if by is None:
        if isinstance(value, Iterable) and not isinstance(value, str):
            raise ModelError(
                f'{place} has several values. Give a dict, and say with by="age", "strategy" or '
                '"outcome" what its keys are.'
            )
        return (_observed(whole, value, se, log, place),)
    if not hasattr(value, "items") or not len(value):
        raise ModelError(f'{place}: with by="{by}", value is a dict or Series of numbers by {by}.')
    values = keyed(value.items(), f"{place}: value")
    stated = se if hasattr(se, "items") else dict.fromkeys(values, se)
    errors = keyed(stated.items(), f"{place}: se")
    for key in (*values, *errors):
        if key not in values or key not in errors:
            lacking = "value" if key in errors else "se"
            raise ModelError(f'{place}: "{key}" has no {lacking}. Give value and se the same keys.')
    keys = list(values)
    meanings: list[Any] = _bands(keys, place) if by == "age" else keys
    points = []
    for key, meaning in zip(keys, meanings, strict=True):
        label = f"{key[0]:g} to <{key[1]:g}" if by == "age" and isinstance(key, tuple) else str(key)
        point = replace(whole, label=label, **{"ages" if by == "age" else by: meaning})
        points.append(_observed(point, values[key], errors[key], log, f'{place}, {by} "{label}"'))
    return tuple(points)


def _observed(point: Point, value: Any, se: Any, log: bool, place: str) -> Point:
    value, se = number(value, f"{place}: value"), number(se, f"{place}: se")
    if se <= 0:
        raise ModelError(f"{place}: se is {se:g}. Give a standard error above 0.")
    if log and value <= 0:
        raise ModelError(f"{place}: the value {value:g} has no logarithm. Leave out log=True.")
    return replace(point, value=value, se=se)
