"""Things of which a person has a varying number, each with its own course."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ceakit.arguments import count
from ceakit.declare.expressions.expression import Expression, Value, as_expression, where
from ceakit.declare.expressions.operations import COMPARISONS
from ceakit.declare.expressions.personal import Named, personal
from ceakit.declare.frozen import Frozen
from ceakit.declare.nodes.splits import ONE
from ceakit.declare.nodes.states import State
from ceakit.declare.people.multistate import PartCourse
from ceakit.declare.people.timed import After
from ceakit.declare.people.traits import Tracker, Trait, checked_name

#: The most parts of one kind that can arise in a life.
MOST_PARTS = 1000


class Part(Frozen):
    """A kind of thing that a person can have any number of, such as polyps, nodules or fractures.

    Each has its own traits, trackers and states. Its formulas can also read its person's, and its
    moves can earn rewards, set its person's trackers and book their events. A person's formulas
    read the parts through ``count``, ``any``, ``total`` and ``highest``. Inside those,
    ``ck.state_time`` is the part's.

    Args:
        name: The name of the kind, as the event log shows it.

    >>> import ceakit as ck
    >>> polyp = ck.Part("polyp")
    >>> growth = polyp.course({
    ...     "small": ck.State(to={"large": ck.After(3)}),
    ...     "large": ck.State(),
    ... }, arise=ck.After(2, "small"))
    >>> alive = ck.State(final=ck.Reward(large=polyp.count(polyp.in_state("large"))))
    >>> course = ck.MultiState({"alive": alive}, parts=[growth])
    >>> model = ck.Model({"watch": course.start("alive")}, horizon=10, people=10, effect="large")
    >>> model.run().totals
              cost  life_years  large
    strategy
    watch      0.0        10.0    3.0
    """

    name: str

    def __init__(self, name: str) -> None:
        self._set(name=checked_name(name, "ck.Part"))

    def __repr__(self) -> str:
        return f"Part({self.name!r})"

    def course(
        self,
        states: Mapping[Any, State],
        *,
        arise: After,
        most: int | None = None,
        shared_clocks: Iterable[Iterable[Any]] | None = None,
    ) -> PartCourse:
        """How these parts arise and move, for the ``parts`` of a ``MultiState`` model.

        Args:
            states: As in ``MultiState``, without utilities. A part that reaches a ``Dead`` state
                is gone.
            arise: A ``ck.After`` that leads to the state, or the ``Chance`` of states, in which a
                new part begins. It is timed again each time, so a curve gives a Poisson process
                with that cumulative hazard.
            most: No more arise once so many have. Without it, more than 1,000 is an error.
            shared_clocks: Groups of states in which a part's ``ck.state_time`` runs on.

        Returns:
            The course, for ``parts=``.
        """
        if most is not None:
            most = count(most, f'Part "{self.name}": most', 1, MOST_PARTS)
        return PartCourse(self.name, states, arise, most, shared_clocks)

    def trait(self, name: str, source: Any = None, /, **arguments: Any) -> Trait:
        """A value that is drawn for each part, when it arises.

        Args:
            name, source, **arguments: As for a ``Trait``. A formula such as ``ck.age`` is read at
                that moment.

        Returns:
            A ``Trait`` of this kind of part.
        """
        return Trait(name, source, of=self.name, **arguments)

    def tracker(self, name: str, start: Value = 0) -> Tracker:
        """A number that each part remembers.

        On a part's own move its actions change that part. On a person's they change every part, so
        ``found.draw(chance=sensitivity)`` tests each one separately.

        Args:
            name, start: As for a ``Tracker``.

        Returns:
            A ``Tracker`` of this kind of part.
        """
        return Tracker(name, start, of=self.name)

    def in_state(self, *states: Any) -> Expression:
        """Whether a part is in one of some states.

        Args:
            *states: Labels of the states in its course.

        Returns:
            A condition, which is 1 or 0.
        """
        return personal("in_state", Named("in_state", self.name, tuple(map(str, states))))

    def by_state(self, values: Mapping[Any, Value], otherwise: Value = 0) -> Expression:
        """A value that depends on a part's state, such as the sensitivity of a test.

        Args:
            values: A number or a formula for some of its states, by label.
            otherwise: The value in the other states.

        Returns:
            A formula of one part.
        """
        found = as_expression(otherwise, f'Part "{self.name}"')
        for state, value in values.items():
            found = where(self.in_state(state), value, found)
        return found

    def due(self, label: Any) -> Expression:
        """When a move of a part's state will happen, as things stand.

        Args:
            label: The move's label.

        Returns:
            A formula for that ``ck.time``, in years. It is infinite if none is pending.
        """
        return personal("due", Named("due", self.name, (str(label),)))

    def count(self, condition: Value = 1) -> Expression:
        """How many parts a person has.

        Args:
            condition: A condition on a part. By default all meet it.

        Returns:
            A formula of the person.
        """
        meets = as_expression(condition)
        is_plain = meets.op in (*COMPARISONS, "in_state") or meets.digest == ONE.digest
        return self._over("count", meets if is_plain else meets != 0)

    def total(self, value: Value) -> Expression:
        """A sum over a person's parts.

        Args:
            value: A formula of one part.

        Returns:
            A formula of the person, which is 0 if they have none.
        """
        return self._over("total", value)

    def any(self, chance: Value = 1) -> Expression:
        """The probability that at least one of a person's parts does something.

        Args:
            chance: The probability that a part does it, whatever the others do; or a condition.

        Returns:
            A formula of the person. For a condition it is 1 if any part meets it, and otherwise 0.
        """
        return self._over("any", chance)

    def highest(
        self, value: Value, among: Value = 1, *, by: Value | None = None, otherwise: Value = 0
    ) -> Expression:
        """The highest value among a person's parts.

        Args:
            value: A formula of one part.
            among: A condition on a part. By default all meet it.
            by: Another formula of one part. If given, the result is the ``value`` of the part that
                is highest in this. The oldest wins a tie.
            otherwise: The result if no part meets the condition.

        Returns:
            A formula of the person.
        """
        return self._over("highest", value, among, value if by is None else by, otherwise)

    def remove(self, condition: Value = 1) -> Expression:
        """Remove parts, with all their future. On a part's own move it applies to that part alone.

        Args:
            condition: A condition on a part. By default all meet it.

        Returns:
            An action, to be listed under ``do=``.
        """
        return personal("action", Named("remove", self.name), condition)

    def _over(self, kind: str, *values: Value) -> Expression:
        return personal("over", Named(f"{self.name}.{kind}", self.name, kind=kind), *values)
