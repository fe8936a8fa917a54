"""Splits: the checked form of a chance node, of a state's exits, and of a starting mix."""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ceakit.declare.expressions.expression import Expression, as_expression
from ceakit.declare.nodes.rewards import NO_REWARD, Amount, amounts
from ceakit.declare.nodes.trees import REST, STAY, Branch, Chance, Node, deeper
from ceakit.errors import ModelError

#: How far below 0 rounding may take a probability or a remainder. Nothing is clipped.
TOLERANCE = 1e-9
ONE = as_expression(1)


# These two never change. They are not frozen since that is slow, and a model may have millions.
@dataclass(slots=True, eq=False)
class Exit:
    """One way out. ``then`` is None where the declaration gave only the ``key``."""

    key: Any
    probability: Expression
    then: Any = None
    amounts: tuple[Amount, ...] = ()
    weighted: bool = False
    is_rest: bool = False


@dataclass(slots=True, eq=False)
class Split:
    """Exits whose probabilities sum to 1, and the rewards of everyone who reaches them.

    It is valid when no probability, and none of ``slack``, is negative.
    """

    exits: tuple[Exit, ...]
    slack: tuple[Expression, ...] = ()
    amounts: tuple[Amount, ...] = ()

    def expressions(self) -> list[Expression]:
        """Everything that must be computed for this split."""
        found = [*self.slack]
        for exit in self.exits:
            found.append(exit.probability)
        for amount in self.all_amounts():
            found.append(amount.value)
        return found

    def all_amounts(self) -> tuple[Amount, ...]:
        """The rewards of the node and of its exits."""
        found = self.amounts
        for exit in self.exits:
            found += exit.amounts
        return found

    def fault(self, values: Sequence[float]) -> str | None:
        """What is wrong with these values of the exits' probabilities, if anything."""
        stated = [(e.key, v) for e, v in zip(self.exits, values, strict=True) if not e.is_rest]
        for key, value in stated:
            if not -TOLERANCE <= value <= 1 + TOLERANCE:
                return (
                    f'the probability of "{key}" is {value:.6g}, outside 0 to 1. If it is a rate, '
                    "convert it with ck.rate_to_probability; if a ratio scales it, use "
                    "ck.apply_hazard_ratio or ck.apply_odds_ratio."
                )
        total = sum(value for _, value in stated)
        listed = ", ".join(f"{key} {value:.4g}" for key, value in stated[:10])
        summary = f"exits sum to {total:.10g} ({listed}{', ...' if len(stated) > 10 else ''})."
        if total > 1 + TOLERANCE:
            return (
                f"{summary} Use competing rates, make them conditional on survival, or draw "
                "them together from a ck.Dirichlet."
            )
        if self.slack and total < 1 - TOLERANCE:
            return f"{summary} They must sum to 1: make one of them ck.REST."
        return None


class CheckedChance(Chance):
    """A chance node made from exits that have been checked, each of which says what follows."""

    split: Split
    reward = NO_REWARD

    def __init__(self, split: Split) -> None:
        self._set(split=split, _depth=deeper([exit.then for exit in split.exits]))

    @functools.cached_property
    def branches(self) -> dict[Any, Any]:  # type: ignore[override]
        found = {}
        for exit in self.split.exits:
            rewards: dict[str, Any] = {}
            for outcome, category, value in exit.amounts:
                rewards.setdefault(outcome, {})[category] = value
            probability = REST if exit.is_rest else exit.probability
            found[exit.key] = Branch(probability, exit.then, weighted=exit.weighted, **rewards)
        return found


def split_of_chance(chance: Chance, place: str) -> Split:
    """A chance node, checked."""
    if isinstance(chance, CheckedChance):
        return chance.split
    split = split_of(chance.branches, place)
    return Split(split.exits, split.slack, amounts(chance.reward.given, place))


def split_of(branches: Mapping[Any, Any], place: str, *, rest_stays: bool = False) -> Split:
    """Check branches as they were typed, and work out the remainder."""
    given = {k: v if isinstance(v, Branch) else Branch(v) for k, v in branches.items()}
    rests = [key for key, branch in given.items() if branch.probability is REST]
    if len(rests) > 1:
        raise ModelError(
            f'{place}: "{rests[0]}" and "{rests[1]}" are both ck.REST. Only one can take the '
            "remainder; give the others a probability."
        )
    stated = {
        key: _probability(branch.probability, place, key)
        for key, branch in given.items()
        if branch.probability is not REST
    }
    rest = _remainder(_Same(stated.values())) if stated else ONE
    exits = [
        Exit(
            key,
            stated.get(key, rest),
            branch.then,
            amounts(paid, f'{place}, branch "{key}"') if (paid := branch.reward.given) else (),
            branch.reward.weighted,
            key not in stated,
        )
        for key, branch in given.items()
    ]
    if rest_stays and not rests:
        exits.append(Exit("stay", rest, STAY, is_rest=True))
    split = Split(tuple(exits), () if rests or rest_stays else (rest, -rest))
    if all(value.op == "constant" for value in stated.values()):
        fault = split.fault([0 if exit.is_rest else exit.probability.data for exit in exits])
        if fault:
            raise ModelError(f"{place}: {fault}")
    return split


class _Same(tuple[Expression, ...]):
    """Expressions as a key: equal only to the very same objects, since ``==`` builds a formula."""

    __hash__ = tuple.__hash__

    def __eq__(self, other: Any) -> bool:
        return len(self) == len(other) and all(map(operator.is_, self, other))


@functools.lru_cache(maxsize=1024)
def _remainder(stated: _Same) -> Expression:
    """In a large model, many states share their probabilities, and so the remainder."""
    return ONE - functools.reduce(operator.add, stated)


def _probability(value: Any, place: str, key: Any) -> Expression:
    if isinstance(value, Expression):
        if value.op == "after":
            raise ModelError(
                f'{place}: "{key}" needs a probability. ck.After belongs in the to= or the events '
                "of a ck.MultiState model."
            )
        return value
    place = f'{place}, probability of "{key}"'
    if isinstance(value, tuple | Node):
        raise ModelError(f"{place}: write the branch as ck.Branch(probability, what_follows).")
    return as_expression(value, place)
