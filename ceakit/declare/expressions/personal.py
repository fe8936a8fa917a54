"""The parts of formulas that differ between people, so that only a simulation can compute them.

Each has ``PERSON`` among its arguments:

- "trait" and "tracker": the other argument is the definition, or the value at the beginning;
- "in_state" and "due": whether the owner is in some states, and when a pending move will happen;
- "over": a total, a chance of any, or a highest value over a person's parts;
- "solve": the first ``OWN_TIME``, from its last argument on, at which a cumulative hazard reaches
  a target;
- "gamma_quantile" and "beta_quantile": the shapes, and then the probability;
- "after": when a timed move happens;
- "action": a change to a tracker, an event or some parts.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from ceakit.declare.expressions.expression import Expression, Value, as_expression
from ceakit.declare.expressions.walking import walk

PERSON = Expression("clock", data="person")
#: Blanks that the engine fills in: a uniform random number, the time on a move's own clock, and
#: the model's time when that clock started.
LUCK, OWN_TIME, ORIGIN = (Expression("clock", data=name) for name in ("luck", "own time", "origin"))
#: The outcome under which actions are listed among rewards.
DO = "(do)"


class Named(NamedTuple):
    """The data of a personal node."""

    name: str
    #: The kind of part that it belongs to. Empty for the person.
    owner: str = ""
    #: The text that the values 0, 1, ... stand for, or the states that are asked about.
    labels: tuple[str, ...] = ()
    kind: str = ""


def personal(op: str, data: Any, *values: Value) -> Expression:
    """A node that differs between people."""
    return Expression(op, (PERSON, *map(as_expression, values)), data)


def labels_of(value: Any) -> tuple[str, ...]:
    """The text that a trait can be. Anything else has none."""
    return value.data.labels if isinstance(value, Expression) and value.op == "trait" else ()


def is_personal(formula: Expression) -> bool:
    """Whether it has a value only for a simulated person."""
    return any(node.digest == PERSON.digest for node in walk([formula]))


def actions_in(given: Any) -> list[Expression] | None:
    """An action or a list of them, flattened. None if ``given`` is anything else."""
    found = list(_flattened(given))
    is_action = (isinstance(item, Expression) and item.op == "action" for item in found)
    return found if all(is_action) else None


def _flattened(given: Any) -> Iterator[Any]:
    if isinstance(given, list | tuple):
        for item in given:
            yield from _flattened(item)
    else:
        yield given
