"""Decision trees, and the chance trees inside a Markov cycle."""

from __future__ import annotations

import enum
from collections.abc import Mapping
from typing import Any, TypeAlias

from ceakit.declare.expressions.expression import Expression, Value, as_expression
from ceakit.declare.expressions.rules import unless
from ceakit.declare.expressions.scopes import filled
from ceakit.declare.frozen import Frozen, keywords, shown
from ceakit.declare.nodes import limits
from ceakit.declare.nodes.rewards import NO_REWARD, Quantity, Reward
from ceakit.errors import ModelError


class Marker(enum.Enum):
    """The type of ``ck.REST`` and ``ck.STAY``.

    ``ck.REST``, as a probability or a share, is whatever the others leave over. ``ck.STAY``, as the
    end of a branch inside a Markov model, is the state that the person is already in.
    """

    REST = "REST"
    STAY = "STAY"

    def __repr__(self) -> str:
        return f"ck.{self.value}"

    __str__ = __repr__


#: As a probability: whatever the other branches leave over.
REST = Marker.REST
#: As the end of a branch inside a Markov model: the state that the person is already in.
STAY = Marker.STAY

Probability: TypeAlias = "Value | Marker"


class Node(Frozen):
    """Any part of a decision tree."""

    _depth: int = 0

    def given(self, /, **settings: Value) -> Given:
        """This part of the tree with its ``ck.Setting`` blanks filled in by name.

        A value given further down the tree wins there. One that reads its own setting, as in
        ``given(risk=risk * 0.5)``, changes the value from further up.

        Args:
            **settings: A number or an expression for each setting. It means what it would if
                written in the blank's place.

        Returns:
            A new node. This one is unchanged, so other strategies can give it other values.

        >>> import ceakit as ck
        >>> visit = ck.Leaf(cost=ck.Setting("price"))
        >>> ck.Model({"visit": visit.given(price=80)}).run().totals["cost"].item()
        80.0
        """
        return Given(self, settings)


class Given(Node):
    """A tree whose settings have values."""

    node: Node
    settings: dict[str, Expression]
    #: The values as they were typed, without the earlier ones that they read.
    typed: dict[str, Expression]

    def __init__(
        self, node: Node, settings: Mapping[str, Value], typed: Mapping[str, Any] | None = None
    ) -> None:
        values = {name: as_expression(v, f'Setting "{name}"') for name, v in settings.items()}
        if "start_age" in values:
            values["start_age"] = checked_age(values["start_age"])
        typed = {name: as_expression((typed or values)[name]) for name in values}
        self._set(node=node, settings=values, typed=typed, _depth=deeper([node]))

    def given(self, /, **settings: Value) -> Given:
        """This part of the tree with more settings.

        A later value replaces an earlier one, and reads it if it names its own setting.
        """
        values, earlier = Given(self, settings).settings, self._values()
        for name in values.keys() & earlier.keys():
            values[name] = filled(values[name], earlier, {name}, throughout=False)
        return Given(self._without(settings), values, settings)

    def _values(self) -> dict[str, Expression]:
        return self.settings | (self.node._values() if isinstance(self.node, Given) else {})

    def _without(self, names: Mapping[str, Value]) -> Node:
        inner = self.node._without(names) if isinstance(self.node, Given) else self.node
        kept = {name: value for name, value in self.settings.items() if name not in names}
        return Given(inner, kept, self.typed)

    def __repr__(self) -> str:
        node, calls = self.node, [shown(".given", keywords(self.settings))]
        while isinstance(node, Given):
            calls.insert(0, shown(".given", keywords(node.settings)))
            node = node.node
        return repr(node) + "".join(calls)


class Leaf(Node):
    """The end of a branch, with its payoffs.

    Args:
        **outcomes: The total for one person of ``cost``, ``qaly`` or any other outcome. They count
            at time 0, so they are not discounted. Each may be a dict of named categories.

    >>> import ceakit as ck
    >>> ck.Model({"surgery": ck.Leaf(cost=12_000, qaly=7.5)}).run().totals
                 cost  qaly
    strategy
    surgery   12000.0   7.5
    """

    reward: Reward

    def __init__(self, **outcomes: Quantity) -> None:
        self._set(reward=_unweighted(outcomes, "ck.Leaf"))

    def __repr__(self) -> str:
        return shown("Leaf", keywords(self.reward.given))


class Branch(Frozen):
    """One way out of a chance node or a state: its probability, where it leads, and its rewards.

    Args:
        probability: A number, an expression, or ``ck.REST`` for what the other branches leave. In a
            Markov model it is the probability in one cycle.
        then: In a decision tree, the rest of the tree; without it the branch ends there. In a
            Markov model, a state, a further ``Chance`` or ``ck.STAY``; without it the branch leads
            to the state that its label names.
        weighted: True scales the rewards by the model's ``counting``, to match a model that does
            so.
        **outcomes: One-off rewards for each person who takes the branch, such as ``cost``. Where
            individuals are simulated, ``do=`` takes actions.

    >>> import ceakit as ck
    >>> well = ck.State(to={"ill": ck.Branch(0.1, cost=1_000, qaly=-0.01)})
    """

    probability: Any
    then: Any
    reward: Reward

    def __init__(
        self,
        probability: Probability,
        then: Any = None,
        *,
        weighted: bool = False,
        **outcomes: Quantity,
    ) -> None:
        plain = weighted is False and not outcomes
        reward = NO_REWARD if plain else Reward(weighted=weighted, **outcomes)
        self._set(probability=probability, then=then, reward=reward)

    def __repr__(self) -> str:
        then = [] if self.then is None else [_brief(self.then)]
        rewards = self.reward.given | ({"weighted": True} if self.reward.weighted else {})
        return shown("Branch", [repr(self.probability), *then, *keywords(rewards)])


Branches: TypeAlias = "Mapping[Any, Branch | Probability]"


def by_label(given: Any) -> Any:
    """A pandas Series, such as a row of a transition matrix, as a dict. All else is unchanged."""
    if getattr(given, "ndim", None) != 1 or not hasattr(given, "items"):
        return given
    labels = given.index
    for label in labels[labels.duplicated()]:
        raise ModelError(f'The Series lists "{label}" twice. Give each label once.')
    return dict(given.items())


class Chance(Node):
    """A chance node. Its probabilities must sum to 1, or one of them must be ``ck.REST``.

    Args:
        branches: A ``ck.Branch``, or just a probability, for each branch's label.
        **outcomes: One-off rewards for each person who reaches the node, such as ``cost``. Where
            individuals are simulated, ``do=`` takes actions.

    >>> import ceakit as ck
    >>> operate = ck.Chance({
    ...     "cured": ck.Branch(0.9, ck.Leaf(qaly=10)),
    ...     "not cured": ck.Branch(ck.REST, ck.Leaf(qaly=4, cost=20_000)),
    ... }, cost=5_000)
    >>> ck.Model({"operate": operate}).run().totals.round(2)
                cost  qaly
    strategy
    operate   7000.0   9.4
    """

    branches: dict[Any, Any]
    reward: Reward

    def __init__(self, branches: Branches, /, **outcomes: Quantity) -> None:
        branches = by_label(branches)
        if not isinstance(branches, Mapping) or not branches:
            raise ModelError(
                'ck.Chance takes a dict of branches, as in {"positive": ck.Branch(0.2, ...), '
                f'"negative": ck.Branch(ck.REST, ...)}}, not {branches!r:.80}.'
            )
        below = [branch.then for branch in branches.values() if isinstance(branch, Branch)]
        reward = _unweighted(outcomes, "ck.Chance")
        self._set(branches=dict(branches), reward=reward, _depth=deeper(below))

    def __repr__(self) -> str:
        return shown("Chance", [repr(self.branches), *keywords(self.reward.given)])


class Subgroup(Frozen):
    """A part of the population: its share, and its values for the model's settings.

    Args:
        weight: Its share of the population. The shares must sum to 1, or one must be ``ck.REST``.
        **settings: Its value for each ``ck.Setting``. ``start_age``, in years, is a setting too.

    >>> import ceakit as ck
    >>> subgroups = {"men": ck.Subgroup(0.4, risk=0.02), "women": ck.Subgroup(ck.REST, risk=0.01)}
    """

    weight: Any
    settings: dict[str, Value]

    def __init__(self, weight: Probability, /, **settings: Value) -> None:
        self._set(weight=weight, settings=settings)

    def __repr__(self) -> str:
        return shown("Subgroup", [repr(self.weight), *keywords(self.settings)])


def checked_age(value: Any) -> Expression:
    """A ``start_age``. One that read a clock would make the cohort age twice."""
    if isinstance(value, bool):
        raise ModelError(f"start_age is {value}. Give the age at time 0, in years.")
    age = as_expression(value, "start_age")
    message = (
        f"start_age is {age!r}, which changes with time. Give the age at time 0. The model's "
        'own is ck.Setting("start_age").'
    )
    return unless("changes", age, age, message)


def bare(node: Any) -> Any:
    """A node without the settings that were given to it."""
    while isinstance(node, Given):
        node = node.node
    return node


def _brief(then: Any) -> str:
    """What follows a branch, without the rest of a tree that may be huge."""
    return "Chance(...)" if isinstance(bare(then), Chance) else repr(then)


def _unweighted(outcomes: dict[str, Any], owner: str) -> Reward:
    if "weighted" in outcomes:
        raise ModelError(f"{owner} takes no weighted=. Put that reward on a ck.Branch.")
    return Reward(**outcomes) if outcomes else NO_REWARD


def deeper(nodes: list[Any]) -> int:
    """The depth of a node that leads to these, which must be within the limit."""
    depth = 1 + max([0, *[node._depth for node in nodes if isinstance(node, Node)]])
    limits.within(depth, limits.NESTING, "levels of nesting", "Repeat steps with a Markov model.")
    return depth
