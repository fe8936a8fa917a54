"""States built from several attributes, such as disease by risk group by screening track."""

from __future__ import annotations

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from ceakit.declare.frozen import Frozen
from ceakit.declare.garbage import building
from ceakit.declare.nodes import limits
from ceakit.declare.nodes.splits import ONE, CheckedChance, Exit, Split, split_of
from ceakit.declare.nodes.states import State
from ceakit.declare.nodes.trees import REST, STAY, Branches, Chance
from ceakit.errors import ModelError, suggest, unknown


class Attributes(Frozen):
    """The name of a state, made of attributes. Use it wherever a state's label can stand.

    Args:
        **values: The level of each attribute, such as ``stage="mild"``.

    >>> import ceakit as ck
    >>> s = ck.Attributes(disease="mild", risk="high")
    >>> s.risk, str(s.replace(disease="severe"))
    ('high', 'disease=severe, risk=high')
    """

    _values: dict[str, Any]
    _identity: frozenset[tuple[str, Any]]

    def __init__(self, **values: Hashable) -> None:
        if not values or "replace" in values:
            raise ModelError('A state needs at least one attribute, and none named "replace".')
        try:
            self._set(**values, _values=values, _identity=frozenset(values.items()))
        except TypeError as error:
            raise ModelError(
                f"The attributes {values!r} cannot name a state. Use text, numbers or tuples."
            ) from error

    def replace(self, **changes: Hashable) -> Attributes:
        """The state that differs from this one in some attributes.

        Args:
            **changes: The new level of each attribute that changes.

        Returns:
            That state's name, to use in ``to``.
        """
        for name in changes.keys() - self._values.keys():
            raise unknown("attribute", name, self._values, f'State "{self}"')
        return Attributes(**{**self._values, **changes})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise _NoAttribute(f'State "{self}" has no "{name}". {suggest(name, self._values)}')

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Attributes) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return self._label

    @functools.cached_property
    def _label(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self._values.items())


class _NoAttribute(ModelError, AttributeError):
    """A fault in the model that ``hasattr`` also understands."""


def attributes_of(key: object) -> dict[str, Any]:
    """The attributes that name a state. One with a plain label has none."""
    return dict(key._values) if isinstance(key, Attributes) else {}


def states(
    build: Callable[[Attributes], State | None], /, **attributes: Iterable[Hashable]
) -> dict[Any, State]:
    """A state for every combination of the attributes' levels.

    Args:
        build: A function that gets each combination as ``Attributes``. It returns that
            combination's ``State``, or None where the combination does not exist.
        **attributes: The list of levels of each attribute, such as ``stage=["mild", "severe"]``.

    Returns:
        A dict of states for ``ck.Markov``. Merge it with other states by ``|``.

    >>> import ceakit as ck
    >>> def living(s):
    ...     worsen = {s.replace(disease="severe"): 0.1 * s.risk} if s.disease == "mild" else {}
    ...     return ck.State(to=worsen | {"dead": 0.02})
    >>> alive = ck.states(living, disease=["mild", "severe"], risk=[1, 2, 4])
    >>> course = ck.Markov(alive | {"dead": ck.Dead()})
    """
    if not callable(build):
        raise ModelError(f"ck.states takes a function that builds a state, not {build!r:.60}.")
    levels = {}
    for name, given in attributes.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise ModelError(f'Attribute "{name}": give a list of levels, not {given!r}.')
        levels[name] = list(itertools.islice(given, limits.STATES + 1))
        if not levels[name] or len(set(map(repr, levels[name]))) < len(levels[name]):
            raise ModelError(f'Attribute "{name}": list at least one level, and each only once.')
    count = math.prod(map(len, levels.values()))
    limits.within(count, limits.STATES, "combinations of attributes", "Use fewer levels.")
    combinations = itertools.product(*levels.values())
    keys = [Attributes(**dict(zip(levels, values, strict=True))) for values in combinations]
    with building():
        return {key: state for key in keys if (state := build(key)) is not None}


def in_turn(*steps: Callable[..., Branches | None]) -> Callable[[Attributes], Chance]:
    """The moves of a cycle in which several things can happen, one after another.

    Args:
        *steps: A function for each thing, in order. Its arguments are named after the attributes
            that it reads, and it sees them as the earlier steps left them. It returns branches as
            for a ``Chance``, or None where nothing happens. A branch labelled with ``Attributes``
            changes those that it names, and one labelled ``ck.STAY`` changes none; both go on to
            the next step. A branch that names another state, or has its own ``then``, skips the
            remaining steps. Only what the last step leaves has to be a state.

    Returns:
        A function from a state's ``Attributes`` to its ``Chance``, for ``to``, ``before`` or a
        branch. A step is called once for each set of values that it reads, and states that reach
        the same point share what follows, so the work grows with the sum of the steps' branches
        and not with their product.

    >>> import ceakit as ck
    >>> def infection(infected):
    ...     return None if infected else {ck.Attributes(infected=True): 0.1, ck.STAY: ck.REST}
    >>> def scarring(infected, scars):
    ...     if infected and scars < 2:
    ...         return {ck.Attributes(scars=scars + 1): 0.3, ck.STAY: ck.REST}
    >>> cycle = ck.in_turn(infection, scarring)
    >>> alive = ck.states(lambda s: ck.State(to=cycle(s)), infected=[False, True], scars=range(3))
    """
    if not steps:
        raise ModelError("ck.in_turn takes a function for each step, and was given none.")
    following = None
    for function in reversed(steps):
        following = _Step(function, following)
    assert following is not None
    return following


class _Step:
    """One step of ``in_turn``, which leads to those after it."""

    def __init__(self, function: Callable[..., Branches | None], following: _Step | None) -> None:
        if not callable(function):
            raise ModelError(f"ck.in_turn takes a function for each step, not {function!r:.60}.")
        self.function, self.following = function, following
        self.place = f'ck.in_turn, step "{getattr(function, "__name__", "function")}"'
        arguments = inspect.signature(function).parameters.values()
        if any(a.kind not in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY) for a in arguments):
            raise ModelError(f"{self.place}: give it a named argument for each attribute it reads.")
        self.arguments = {a.name: a.default is a.empty for a in arguments}
        self.rows: dict[Hashable, tuple[list[_Row], tuple[Any, ...]]] = {}
        self.reached: dict[Hashable, Any] = {}
        self.ends: dict[Hashable, Attributes] = {}

    def __call__(self, state: Attributes) -> Chance:
        if not isinstance(state, Attributes):
            raise ModelError(f"{self.place}: give a state's ck.Attributes, not {state!r:.60}.")
        with building():
            then = self.reach(state._values)
        return then if isinstance(then, Chance) else Chance({then: 1})

    def reach(self, values: dict[str, Any]) -> Any:
        """What follows for people with these attributes: a chance node, or else a state."""
        key = tuple(values.items())
        if (found := self.reached.get(key)) is None:
            rows, slack = self._rows(values)
            if len(rows) == 1 and rows[0].certain:
                found = self._end(rows[0], values)
            else:
                exits = [row.to(self._end(row, values)) for row in rows]
                found = CheckedChance(Split(tuple(exits), slack))
            self.reached[key] = found
        return found

    def _end(self, row: _Row, values: dict[str, Any]) -> Any:
        if row.changes is None:
            return row.then
        changed = values | row.changes
        if len(changed) > len(values):
            raise unknown("attribute", list(changed)[-1], values, self.place)
        if self.following:
            return self.following.reach(changed)
        key = tuple(changed.items())
        if key not in self.ends:
            self.ends[key] = Attributes(**changed)
        return self.ends[key]

    def _rows(self, values: dict[str, Any]) -> tuple[list[_Row], tuple[Any, ...]]:
        """The step's branches for these attributes, and the slack of their split."""
        read = {name: values[name] for name in self.arguments if name in values}
        key = tuple(read.items())
        if key not in self.rows:
            for name, required in self.arguments.items():
                if required and name not in read:
                    raise unknown("attribute", name, values, self.place)
            branches = self.function(**read)
            place = ", ".join([self.place, *(f"{name}={value}" for name, value in key)])
            if branches is not None and not isinstance(branches, Mapping):
                raise ModelError(f"{place}: it returned {branches!r:.60}. Return a dict, or None.")
            split = split_of(branches or {STAY: REST}, place)
            self.rows[key] = [_Row(exit) for exit in split.exits], split.slack
        return self.rows[key]


class _Row:
    """A branch of a step. ``changes`` is None if it leaves the steps, for ``then``."""

    def __init__(self, exit: Exit) -> None:
        self.label = "no change" if exit.key is STAY else str(exit.key)
        self._exit = exit
        self.then = exit.key if exit.then is None else exit.then
        self.changes: dict[str, Any] | None = None
        if self.then is STAY:
            self.changes = {}
        elif exit.then is None and isinstance(exit.key, Attributes):
            self.changes = exit.key._values
        self.certain = exit.probability.digest == ONE.digest and not exit.amounts

    def to(self, end: Any) -> Exit:
        own = self._exit
        return Exit(self.label, own.probability, end, own.amounts, own.weighted, own.is_rest)
