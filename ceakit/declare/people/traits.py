"""What is fixed about a person, and what their history changes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ceakit.declare.expressions.expression import Expression, Value, as_expression, is_value, where
from ceakit.declare.expressions.lookups import look_up
from ceakit.declare.expressions.personal import PERSON, Named, labels_of, personal
from ceakit.declare.people.quantiles import drawn
from ceakit.declare.survival.curve import Curve, curve_of, law_of
from ceakit.declare.survival.laws.combined import Mixed
from ceakit.errors import ModelError, unknown


class _Own(Expression):
    """A value that each person, or each of their parts, has under a name."""

    __slots__ = ()

    def _declare(self, op: str, named: Named, value: Expression) -> None:
        super().__init__(op, (PERSON, value), named)
        # Any clock in ``value`` is read once, at the beginning.
        object.__setattr__(self, "uses", 0)

    @property
    def name(self) -> str:
        """Its name, as results show it."""
        return str(self.data.name)


class Trait(_Own):
    """A value that is drawn once for each person, and can be used in any formula.

    Args:
        name: Its name in results. The name also picks its random number, so a trait of the same
            name ranks people in the same way under every strategy.
        source: What it is drawn from. This is a distribution; a family of distributions, whose
            ``arguments`` follow; a dict of shares by value, whose values are text or numbers; a
            survival curve, for a time in years; or a formula, which is worked out once.
        of: The name of the kind of part that has it. ``Part.trait`` fills this in.
        **arguments: Those of the family, which may be parameters, settings or other traits. For a
            trait that is 1 or 0, give ``chance=`` alone.

    A trait whose values are text is compared with text, as in ``sex == "male"``.

    >>> import ceakit as ck
    >>> p = ck.Parameters(spread=0.5)
    >>> frailty = ck.Trait("frailty", ck.Gamma, mean=1, sd=p.spread)
    >>> sex = ck.Trait("sex", {"male": 0.4, "female": ck.REST})
    >>> smoker = ck.Trait("smoker", chance=ck.where(sex == "male", 0.2, 0.15))
    >>> 0.01 * frailty * (1 + smoker)
    0.01 * frailty * (1 + smoker)
    """

    __slots__ = ()

    def __init__(self, name: str, source: Any = None, /, *, of: str = "", **arguments: Any) -> None:
        place = f'Trait "{checked_name(name, "Trait")}"'
        value, labels = drawn(source, arguments, place)
        self._declare("trait", Named(name, of, labels), value)

    def map(self, values: Mapping[str, Value | Curve]) -> Any:
        """For a trait whose values are text, a number or a formula that depends on which it is.

        Args:
            values: A number or a formula for each text that the trait can be, or else a survival
                curve for each.

        Returns:
            A formula, or a curve.

        >>> import ceakit as ck
        >>> risk = ck.Trait("risk", {"low": 0.4, "high": 0.6})
        >>> cured = risk.map({"low": 0.49, "high": 0.21})
        """
        labels, place = self.data.labels, f'Trait "{self.name}"'
        if not labels or not isinstance(values, Mapping):
            raise ModelError(
                f"{place}: .map takes a dict with a value for each text that the trait can be. "
                "For a trait of numbers, use a ck.Table."
            )
        for label in values.keys() - set(labels):
            raise unknown("value", label, labels, place)
        for label in set(labels) - values.keys():
            raise ModelError(f'{place}: .map has nothing for "{label}". Add it.')
        if any(isinstance(value, Curve) for value in values.values()):
            laws = [law_of(values[label], f'{place}: "{label}" in .map') for label in labels]
            law = Mixed(laws, [self == label for label in labels])
            law.by_age_alone = all(own.by_age_alone for own in laws)
            return curve_of(law, f"{self.name}.map({dict(values)!r})")
        cells = [as_expression(values[label], f'{place}: "{label}" in .map') for label in labels]
        cells = [cell.data if cell.op == "constant" else cell for cell in cells]
        return look_up(self, self.name, range(len(labels)), cells, end=float("inf"))

    def _compared(self, op: str, other: object) -> Any:
        if self.data.labels and (theirs := labels_of(other)):
            shared = (label for label in self.data.labels if label in theirs)
            same = sum(((self == label) & (other == label) for label in shared), as_expression(0))
            return same if op == "equal" else ~same
        if not self.data.labels or not (isinstance(other, str) or is_value(other)):
            return super()._compared(op, other)
        if not isinstance(other, str) or other not in self.data.labels:
            raise unknown("value", other, self.data.labels, f'Trait "{self.name}"')
        return super()._compared(op, self.data.labels.index(other))


class Tracker(_Own):
    """A number that remembers a person's history: a count, a flag, or the time of an event.

    Any formula can read it. Its methods give actions, which change it when they are listed in the
    ``do=`` of a ``Branch``, ``Chance``, ``After``, ``Reward`` or ``State``.

    Args:
        name: Its name in results.
        start: Its value at the beginning.
        of: The name of the kind of part that has it. ``Part.tracker`` fills this in.

    >>> import ceakit as ck
    >>> strokes = ck.Tracker("strokes")
    >>> stroke = ck.Branch(0.02 * 2**strokes, ck.STAY, cost=9_000, do=strokes.add(1))
    """

    __slots__ = ()

    def __init__(self, name: str, start: Value = 0, *, of: str = "") -> None:
        place = f'Tracker "{checked_name(name, "Tracker")}"'
        self._declare("tracker", Named(name, of), as_expression(start, place))

    def set(self, value: Value, *, only: Value = 1) -> Expression:
        """Give it a value.

        Args:
            value: A number or a formula, which is read when the action is done.
            only: A condition. Where it does not hold, the tracker keeps its value.

        Returns:
            An action, to be listed under ``do=``.

        >>> import ceakit as ck
        >>> ck.Tracker("last stroke").set(ck.time)
        set(last stroke, time)
        """
        value = as_expression(value, f'Tracker "{self.name}"')
        if isinstance(only, Expression) or only != 1:
            value = where(only, value, self)
        return personal("action", Named("set"), self, value)

    def add(self, amount: Value = 1) -> Expression:
        """Add to it.

        Args:
            amount: A number or a formula.

        Returns:
            An action, to be listed under ``do=``.

        >>> import ceakit as ck
        >>> ck.Tracker("falls").add()
        set(falls, falls + 1)
        """
        return self.set(self + amount)

    def draw(self, source: Any = None, /, **arguments: Any) -> Expression:
        """Give it a new random value each time that the action is done.

        Args:
            source: What it is drawn from, as for a ``Trait``. Shares are keyed by numbers.
            **arguments: Those of a family of distributions, or ``chance=`` for a 1 or a 0.

        Returns:
            An action, to be listed under ``do=``.

        >>> import ceakit as ck
        >>> toxic = ck.Tracker("toxic")
        >>> dose = ck.Reward(cost=5_000, do=toxic.draw(chance=0.2))
        """
        value, labels = drawn(source, arguments, f'Tracker "{self.name}"')
        if labels:
            raise ModelError(f'Tracker "{self.name}" holds a number. Key its shares by numbers.')
        return self.set(value)


def checked_name(name: Any, kind: str) -> str:
    """The name of a trait, a tracker, a part or an event."""
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"{kind} takes a name first, as text; not {name!r:.60}.")
    return name


def labelled(name: str, value: Expression, labels: tuple[str, ...], kind: str) -> Trait:
    """The trait that is ``value``, whose numbers stand for the ``labels``."""
    trait = Trait.__new__(Trait)
    Expression.__init__(trait, "trait", (PERSON, value), Named(name, "", labels, kind))
    return trait
