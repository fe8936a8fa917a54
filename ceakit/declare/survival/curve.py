"""What every survival curve offers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from operator import mul
from typing import TYPE_CHECKING, Any

import numpy as np

from ceakit.arguments import finite_array, number
from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.evaluation import evaluate
from ceakit.declare.expressions.expression import (
    USES_STATE_CYCLE,
    Expression,
    Value,
    as_expression,
    where,
)
from ceakit.declare.expressions.rules import amended, fact, unless
from ceakit.declare.expressions.scopes import INTERNAL, NOBODY_ALIVE
from ceakit.declare.frozen import Frozen
from ceakit.declare.survival.arguments import (
    checked,
    moment,
    non_negative,
    positive,
    shown,
    units_per_year,
)
from ceakit.declare.survival.laws import summaries
from ceakit.declare.survival.laws.base import Formula, Law
from ceakit.declare.survival.laws.combined import Added, Floored, Given, Spliced, Stretched
from ceakit.declare.survival.laws.integral import Step
from ceakit.declare.survival.laws.ratios import with_ratio
from ceakit.declare.survival.laws.templates import CLOCK, NOW, TIME, OfTime, is_closed, replaced
from ceakit.errors import ModelError, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Curve(Frozen):
    """The time to an event. Every survival curve has these methods.

    Their times are in years, whatever ``time_unit`` the curve was fitted in. A number gives a
    number unless the curve has parameters; a list of times gives an array at the base values.

    >>> import ceakit as ck
    >>> control = ck.Weibull(shape=2, scale=10)
    >>> treated = control.with_hazard_ratio(0.5)
    >>> treated.survival([0, 10]).round(4)
    array([1.    , 0.6065])
    >>> alive = ck.State(to={"dead": treated.probability()})
    """

    _text: str
    _law: Law

    def __init__(self) -> None:
        raise ModelError("Choose a kind of survival curve, such as ck.Weibull or ck.KaplanMeier.")

    def _cumulative(self, t: Any) -> Any:
        """A family's cumulative hazard at a time of 0 or more, in the curve's own unit."""
        raise NotImplementedError

    def _declare(self, time_unit: str, arguments: Mapping[str, Any], **traits: Any) -> None:
        """Finish a family's declaration. ``traits`` are those of its ``Formula``."""
        name = type(self).__name__
        per_year = units_per_year(time_unit, name)
        typed = [f"{key}={shown(value)}" for key, value in arguments.items()]
        typed += [] if per_year == 1 else [f"time_unit={time_unit!r}"]
        law = Formula(self._cumulative, per_year, **traits)
        self._set(_text=f"{name}({', '.join(typed)})", _law=law)

    def __repr__(self) -> str:
        return self._text

    def survival(self, time: Any = clocks.time) -> Any:
        """The share who have not yet had the event, S(t).

        Args:
            time: Years from the curve's start, as a number, a list or a clock; by default
                ``ck.time``.

        Returns:
            The share, as a number, an array or an expression.
        """
        return self._at(time, lambda t: np.exp(-self._since_start(t)))

    def cumulative_hazard(self, time: Any = clocks.time) -> Any:
        """The cumulative hazard, H(t) = -log S(t).

        Args:
            time: Years from the curve's start, as a number, a list or a clock; by default
                ``ck.time``.

        Returns:
            H at that time, as a number, an array or an expression.
        """
        return self._at(time, self._since_start)

    def probability(self, clock: Any = clocks.time, *, period: Value = clocks.cycle_length) -> Any:
        """The probability of the event in one cycle, for those still at risk: 1 - S(t + c) / S(t).

        Args:
            clock: ``ck.time``, or ``ck.state_time`` for a curve that starts on entering a state.
                Nobody has the event while the clock is below 0, as ``ck.time`` is in a run-in.
            period: The length c, in years; by default one cycle.

        Returns:
            The probability, ready for a state's ``to``.
        """
        return self._over(clock, period, lambda gained, _: -np.expm1(-gained))

    def hazard(self, clock: Any = clocks.time, *, period: Value | None = None) -> Any:
        """The rate of the event among those still at risk, h(t).

        Args:
            clock: Years from the curve's start, as a number, a list or a clock; by default
                ``ck.time``.
            period: Gives the mean rate over that many years from then. Use ``ck.cycle_length`` for
                the rates of ``ck.competing_risks``.

        Returns:
            The rate per year, as a number, an array or an expression.

        >>> import ceakit as ck
        >>> curve = ck.Weibull(shape=2, scale=10)
        >>> round(curve.hazard(5), 6), round(curve.hazard(5, period=1), 6)
        (0.1, 0.11)
        """
        if period is not None:
            return self._over(clock, period, lambda gained, length: gained / length)

        def formula(t: Any) -> Expression:
            rate = as_expression(self._law.rate(np.maximum(t, 1e-100)))
            return rate if t.digest == clocks.state_time.digest else where(t >= 0, rate, 0)

        return self._at(clock, formula, present=True)

    def median(self) -> Any:
        """The years by which half have had the event, or infinity if the curve stays above that.

        It is a number, or an expression if the curve has parameters or settings.

        >>> import ceakit as ck
        >>> round(ck.LogLogistic(shape=1.5, scale=18, time_unit="months").median(), 6)
        1.5
        """
        formula, end = self._from_start(), self._law.end
        if is_closed(formula, summed=True):
            return summaries.median_by_arrays(OfTime(formula), evaluate(end))
        return summaries.median(lambda t: replaced(formula, {TIME: t}), end)

    def mean(self, until: Value | None = None) -> Any:
        """The mean time to the event, undiscounted.

        Args:
            until: Gives the restricted mean, up to that many years.

        Returns:
            Years, as a number, or as an expression if the curve has parameters or settings. With no
            ``until`` it is infinite if some never have the event, or if the tail is too heavy.

        >>> import ceakit as ck
        >>> round(ck.Exponential(0.5).mean(), 6), round(ck.Exponential(0.5).mean(until=2), 6)
        (2.0, 1.264241)
        """
        until = None if until is None else moment(until, f"{self!r}.mean: until")
        formula, breaks = self._from_start(), self._law.breaks
        if is_closed(formula, summed=True) and not isinstance(until, Expression):
            return float(summaries.mean(OfTime(formula), until, breaks))
        return summaries.mean(lambda ts: [replaced(formula, {TIME: t}) for t in ts], until, breaks)

    def plot(
        self,
        until: float | None = None,
        *,
        hazard: bool = False,
        label: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the curve at the base values.

        Args:
            until: Where the figure ends, in years. By default that is when 1% are left, or at 50
                years.
            hazard: True draws the hazard in place of survival.
            label: The curve's name in the legend.
            ax: Matplotlib axes to draw on. To compare curves, draw each on the same ones.

        Returns:
            The axes.

        >>> import ceakit as ck
        >>> control = ck.Weibull(shape=1.3, scale=4)
        >>> ax = control.with_hazard_ratio(0.7).plot(label="treated", ax=control.plot(20))
        """
        from ceakit.plots.survival.curves import plot_curve

        cumulative = OfTime(self._from_start())
        if until is None:
            last = min(evaluate(self._law.end), 50 if ax is None else _extent(ax))
            early = np.geomspace(last / 1000, last, 200)
            ended = early[cumulative(early) > math.log(100)]
            until = ended[0] if len(ended) and ax is None else last
        until = float(number(positive(until, f"{self!r}.plot: until"), "until"))
        jumps = [t + side for t in self._law.breaks if 1e-6 < t < until for side in (-1e-7, 0)]
        times = np.unique([*np.linspace(0, until, 601), *jumps])
        times = times[1:] if hazard else times
        values = self.hazard(times) if hazard else np.exp(-cumulative(times))
        return plot_curve(times, values, label or repr(self), hazard=hazard, ax=ax)

    def with_hazard_ratio(
        self,
        ratio: Value | Mapping[float, Value] | Callable[[Any], Value],
        *,
        waning: Value | tuple[Value, Value] | None = None,
        steps: int = 100,
    ) -> Curve:
        """Multiply this curve's hazard by a ratio, such as a treatment's effect.

        Args:
            ratio: A number or an expression. One that changes is a dict by the year in which each
                period starts, or a function of the curve's time in years.
            waning: When the effect ends, in years. 5 ends it at year 5. With ``(2, 5)`` the ratio
                moves to 1 along a straight line from year 2 to year 5.
            steps: The number of equal steps in which that line is followed.

        Returns:
            A new curve.

        >>> import ceakit as ck
        >>> delayed = ck.Exponential(0.2).with_hazard_ratio({0: 1, 0.5: 0.6})
        >>> rising = ck.Exponential(0.2).with_hazard_ratio(lambda t: 0.5 + 0.1 * t)
        >>> round(delayed.cumulative_hazard(2), 6), round(rising.cumulative_hazard(2), 6)
        (0.28, 0.24)
        """
        law, text = with_ratio(self._law, ratio, waning, steps, repr(self))
        return curve_of(law, f"{self!r}.with_hazard_ratio({text})")

    def with_time_ratio(self, ratio: Value) -> Curve:
        """Stretch this curve in time, as an accelerated failure time model does.

        Args:
            ratio: How many times as long every time to the event becomes.

        Returns:
            A new curve, S(t / ratio).
        """
        ratio = positive(ratio, f"{self!r}: the time ratio")
        if self._law.ages:
            raise ModelError(
                f"{self!r}: a time ratio would change how fast people age. Apply it before the "
                "population's hazard is brought in."
            )
        return curve_of(Stretched(self._law, ratio), f"{self!r}.with_time_ratio({shown(ratio)})")

    def with_hazard_floor(self, floor: Curve | Value) -> Curve:
        """Keep this curve's hazard from falling below another.

        Args:
            floor: A curve, usually a life table's ``.curve()``, or a yearly rate.

        Returns:
            A new curve, whose hazard at each time is the greater of the two.

        >>> import ceakit as ck
        >>> general = ck.LifeTable({"60-69": 0.01, "70+": 0.1}, kind="rate").curve()
        >>> overall = ck.Exponential(0.05).with_hazard_floor(general)
        >>> overall.given(start_age=60).cumulative_hazard([10, 20]).round(6)
        array([0.5, 1.5])
        """
        place = f"{self!r}.with_hazard_floor"
        return curve_of(Floored(self._law, _or_rate(floor, place)), f"{place}({shown(floor)})")

    def with_added_hazard(self, other: Curve | Value) -> Curve:
        """Add another hazard to this curve's.

        This turns an excess hazard and the population's into death from all causes.

        Args:
            other: A curve, or a yearly rate.

        Returns:
            A new curve, whose hazard is the sum of the two.

        >>> import ceakit as ck
        >>> round(ck.Exponential(0.2).with_added_hazard(ck.Exponential(0.05)).mean(), 6)
        4.0
        """
        place = f"{self!r}.with_added_hazard"
        return curve_of(Added(self._law, _or_rate(other, place)), f"{place}({shown(other)})")

    def splice(self, later: Curve, *, at: Value, restart: bool = False) -> Curve:
        """This curve up to some time, and then the hazard of another.

        Args:
            later: The curve that takes over.
            at: When it does so, in years.
            restart: False reads ``later`` at the same time as this curve, as when both were fitted
                to all the data. True starts its time at ``at``, as when it was fitted to the tail
                alone.

        Returns:
            A new curve.
        """
        place = f"{self!r}.splice"
        tail, at = law_of(later, place), moment(at, f"{place}: at")
        text = f"{place}({later!r}, at={shown(at)}{', restart=True' if restart else ''})"
        return curve_of(Spliced(self._law, tail, at, bool(restart)), text)

    def given(self, **settings: Value) -> Curve:
        """Fill in settings that the curve reads.

        Args:
            **settings: Values for its covariates, or ``start_age`` in years. Any others are left
                for the model, its strategies or its subgroups to give.

        Returns:
            A new curve.

        >>> import ceakit as ck
        >>> ck.Exponential(ck.Setting("rate")).given(rate=0.25).cumulative_hazard(2)
        0.5
        """
        read = as_expression(self._law.cumulative(1.0)).settings - INTERNAL
        read -= NOW.settings | CLOCK.settings
        for name in settings.keys() - read:
            raise unknown("setting", name, sorted(read), repr(self))
        values = {name: as_expression(v, f"{self!r}: {name}") for name, v in settings.items()}
        text = ", ".join(f"{name}={value!r}" for name, value in values.items())
        return curve_of(Given(self._law, values), f"{self!r}.given({text})")

    def _over(self, clock: Any, period: Value, result: Callable[[Any, Any], Any]) -> Any:
        """A function of the hazard gained in a period, and of its length."""
        length = as_expression(checked(period, "The period", lambda x: x > 0, "above 0"))

        def formula(t: Any) -> Expression:
            plain = after_0 = result(self._law.during(t, length), length)
            if self._law.constant:
                after_0 = result(self._law.after_0(t, length), length)
            if t.op == "constant":
                return plain if t.data >= 0 else after_0
            if t.digest in (clocks.state_time.digest, clocks.age.digest):
                return plain
            return amended(plain, where(fact("may be negative", t), after_0, plain), "curve")

        return self._at(clock, formula, present=True)

    def _since_start(self, t: Any) -> Any:
        law, end = self._law, np.maximum(t, 0)
        total, watched = law.cumulative(end), law.cumulative(1.0)
        if law.ratios:
            summed = Step.of(law.after_0, law.depth + 1).held_until(end, total, law.ratios)
            total = summed if any(r.uses for r in law.ratios) else amended(total, summed)
        if law.ratios or law.ages:
            fixed = dict.fromkeys((NOW, CLOCK, NOBODY_ALIVE, *law.ratios), 0)
            watched = replaced(watched, fixed)
        message = (
            f"{self!r} has an argument that changes with time, so its formula no longer gives "
            "survival. Use .probability() in a Markov model, or declare the change with "
            ".splice(...) or .with_hazard_ratio(...)."
        )
        return unless("changes", watched, total, message)

    def _from_start(self) -> Expression:
        """The cumulative hazard at ``TIME``, for a curve that starts with the model."""
        return replaced(self._since_start(TIME), {NOW: 0, CLOCK: 0})

    def _at(self, time: Any, formula: Callable[[Any], Any], present: bool = False) -> Any:
        """``present`` says that the clock's time is now, rather than one counted from a start."""
        if isinstance(time, list | tuple | range) or getattr(time, "ndim", 0) > 0:
            times = finite_array(time, "The times of a survival curve")
            result = self._anchored(formula(clocks.time), clocks.time, present)
            if self._law.ages and clocks.start_age.data in result.settings:
                OfTime(result)  # Which refuses it, and says how to give the age.
            return evaluate(result, time=times) + 0.0
        t = as_expression(time, "The time of a survival curve")
        message = (
            f"A survival curve takes years, but {t!r} counts cycles. Use ck.time or ck.state_time."
        )
        result = unless("counts cycles", t, self._anchored(formula(t), t, present), message)
        if isinstance(time, Expression) or not is_closed(result, summed=not present):
            return Reading(result, self)
        return evaluate(result) + 0.0

    def _anchored(self, formula: Expression, t: Expression, present: bool) -> Expression:
        """Tie the curve's time to the model's, which the population's hazard follows."""
        if not formula.settings & NOW.settings:
            return formula
        clock, applies = (t, t.uses) if present else (clocks.state_time, t.uses & USES_STATE_CYCLE)
        if t.digest == clocks.time.digest or not (applies or t.settings):
            return replaced(formula, {NOW: 0, CLOCK: 0})
        if applies:
            return replaced(formula, {NOW: clocks.time, CLOCK: clock})
        later = fact("changes" if present else "reads state time", t)
        return replaced(formula, {NOW: where(later, clocks.time, 0), CLOCK: where(later, clock, 0)})


class Reading(Expression):
    """A curve's formula, digest and all, which remembers the curve so that a report can show it."""

    __slots__ = ("curve",)
    curve: Curve

    def __init__(self, formula: Expression, curve: Curve) -> None:
        op, args, data = formula.op, formula.args, formula.data
        super().__init__(op, args, data, identity=formula.identity, uses=formula.uses)
        object.__setattr__(self, "curve", curve)


def curve_of(law: Law, text: str) -> Curve:
    """The curve with this law, which prints as ``text``."""
    curve = object.__new__(Curve)
    curve.__dict__.update(_law=law, _text=text)
    return curve


def law_of(curve: Any, place: str) -> Law:
    """The law of what must be a curve."""
    if hasattr(curve, "life_expectancy"):
        raise ModelError(f"{place} takes a survival curve. Give the life table's .curve().")
    if not isinstance(curve, Curve):
        raise ModelError(
            f"{place} takes a survival curve, such as ck.Weibull(...), ck.LogNormalCurve(...) or "
            f"ck.GammaCurve(...), not {repr(curve)[:80]}."
        )
    return curve._law


def _or_rate(given: Any, place: str) -> Law:
    if isinstance(given, Curve) or hasattr(given, "life_expectancy"):
        return law_of(given, place)
    if isinstance(given, Expression) and given.uses:
        raise ModelError(
            f"{place} takes a curve or a constant yearly rate, but {given!r:.60} changes with "
            "time. Give the curve itself, or a life table's .curve()."
        )
    rate = as_expression(non_negative(given, f"{place}: the rate"))
    return Formula(partial(mul, rate), 1, constant=True)


def _extent(ax: Any) -> float:
    return ax.get_xlim()[1] if getattr(ax, "lines", None) else 50
