"""Spans and repeats that are stated in years, so that they hold at any cycle length."""

from __future__ import annotations

from ceakit.arguments import amount
from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import Expression, operation, require, where
from ceakit.declare.expressions.lookups import TOLERANCE
from ceakit.declare.expressions.rules import amended, unless
from ceakit.declare.expressions.scopes import EVENTS
from ceakit.declare.tables.schedules import EDGE
from ceakit.errors import ModelError


def completes(years: float) -> Expression:
    """1 once a stay in a state has lasted ``years`` by the end of the cycle, and 0 until then.

    As a probability in ``to``, it ends a course of fixed length. The state becomes a tunnel of
    as many steps as that takes, so it needs no ``tunnel_cap``.

    Args:
        years: The length of the stay, as a plain number. A model whose cycles do not divide it is
            refused.

    Returns:
        An expression of the time in the state.

    >>> import ceakit as ck
    >>> chemotherapy = ck.State(utility=0.6, to={"remission": ck.completes(0.5)})
    >>> ck.evaluate(ck.completes(0.5), state_cycle=[0, 1], cycle_length=0.25)
    array([0., 1.])
    """
    cycles = _cycles(years, "ck.completes", "a stay")
    # A stay of one cycle reads no clock, and so is no tunnel.
    ends = where(cycles == 1, 1, clocks.state_cycle + 1 >= cycles)
    return amended(ends, ends, "stay")


def every(years: float, *, clock: Expression = clocks.time) -> Expression:
    """1 in each cycle during which a clock reaches a multiple of ``years``, and 0 in the others.

    A cycle includes its start and not its end, as in ``at_times``, and 0 is a multiple.

    Args:
        years: The interval. A model whose cycles do not divide it is refused.
        clock: A clock in years: ``ck.time``, ``ck.age``, or ``ck.state_time`` for a test that is
            repeated while people stay in a state. Subtract from it to start at another point.

    Returns:
        An expression, to use as a probability or to multiply a cost by.

    >>> import ceakit as ck
    >>> ck.evaluate(ck.every(1, clock=ck.age), age=[50, 50.5, 51], cycle_length=0.5)
    array([1., 0., 1.])
    """
    cycles = _cycles(years, "ck.every", "an interval")
    message = f"ck.every: the clock must be in years, like ck.time or ck.state_time, not {clock!r}."
    if not isinstance(clock, Expression):
        raise ModelError(message)
    before, after = ((moment - EDGE) // years for moment in (clock, clock + clocks.cycle_length))
    # What happens in every cycle reads no clock, which leaves the engine nothing to do.
    due = where(cycles == 1, 1, after - before)
    return unless("counts cycles", clock, amended(due, where(EVENTS, due, 0), "event"), message)


def _cycles(years: object, helper: str, span: str) -> Expression:
    """The cycles in so many years. A run stops if they are not a whole number."""
    whole = amount(years, f"{helper}: the number of years", what="a plain number")
    length = clocks.cycle_length
    cycles = operation("floor", whole / length + 0.5)
    message = (
        f"{span} of {whole:g} year{'s' * (whole != 1)} is not a whole number of cycles. Use a "
        f"cycle_length that divides it, such as {whole:g} or {whole / 2:g}"
    )
    checked = require(abs(cycles * length - whole) <= TOLERANCE * whole, length, message)
    return operation("floor", whole / checked + 0.5)
