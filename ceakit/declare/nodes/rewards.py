"""Rewards: amounts of cost, QALYs or any other outcome."""

from __future__ import annotations

import difflib
import functools
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from ceakit.arguments import flag
from ceakit.declare.expressions.expression import Expression, Value, as_expression
from ceakit.declare.expressions.personal import DO, actions_in
from ceakit.declare.frozen import Frozen
from ceakit.errors import ModelError

#: A number or an expression, or several of them in named categories. For ``do``, a list of actions.
Quantity: TypeAlias = "Value | Mapping[str, Value] | list[Any]"

NO_CATEGORY = "uncategorised"
_KEYWORDS = (
    *("cost", "qaly", "life_years", "utility", "utilities", "to", "before", "mortality", "entry"),
    *("final", "tunnel_cap", "then", "weighted", "probability", "transitions"),
)


class Amount(NamedTuple):
    """One checked part of a reward."""

    outcome: str
    category: str
    value: Expression


class Reward(Frozen):
    """A one-off amount of cost, QALYs or other outcomes, as on entering a state.

    It is discounted at the time of arrival, and is paid in full whatever the model's ``counting``.

    Args:
        weighted: True scales it by the model's ``counting``, to match a model that does so.
        **outcomes: The amount for one person of ``cost``, ``qaly`` or any other outcome. Each may
            be a dict of named categories. Where individuals are simulated, ``do=`` takes actions,
            such as those of a ``Tracker``.

    >>> import ceakit as ck
    >>> fracture = ck.Reward(cost={"surgery": 9_000, "rehabilitation": 1_500}, fractures=1)
    """

    given: dict[str, Any]
    weighted: bool

    def __init__(self, *, weighted: bool = False, **outcomes: Quantity) -> None:
        self._set(given=copied(outcomes), weighted=flag(weighted, "weighted"))

    def __repr__(self) -> str:
        return f"Reward({', '.join(f'{name}={value!r}' for name, value in self.given.items())})"


def copied(given: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments without the ones left at None, safe from later edits to their dicts."""
    return {name: _copy(value) for name, value in given.items() if value is not None}


def _copy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    return list(value) if isinstance(value, list) else value


NO_REWARD = Reward()


def amounts(given: Mapping[str, Any], place: str) -> tuple[Amount, ...]:
    """Check rewards as they were typed. This waits until the ``place`` has a name."""
    found = []
    for outcome, quantity in given.items():
        # Actions are told by their type, since "do" may be the name of someone's outcome.
        if (actions := actions_in(quantity)) is not None and (actions or outcome == "do"):
            if outcome != "do":
                raise ModelError(f"{place}: {outcome} is given an action. Write do= for those.")
            found += [Amount(DO, str(order), action) for order, action in enumerate(actions)]
            continue
        if outcome == "do" and isinstance(quantity, list | tuple):
            raise ModelError(f"{place}: do takes actions, such as tracker.set(1) or ck.book(...).")
        if fault := _misspelt(outcome):
            raise ModelError(f"{place}: {fault}")
        parts = quantity if isinstance(quantity, dict) else {NO_CATEGORY: quantity}
        for category, value in parts.items():
            if isinstance(category, numbers.Number):
                raise ModelError(
                    f"{place}: a dict of {outcome} lists categories, which are added up, and "
                    f"{category} is no name for one. For amounts by time or age, use a ck.Table."
                )
            where = outcome if category == NO_CATEGORY else f'{outcome} "{category}"'
            found.append(Amount(outcome, str(category), as_expression(value, f"{place}, {where}")))
    return tuple(found)


@functools.lru_cache(maxsize=1024)
def _misspelt(outcome: str) -> str | None:
    """Any keyword names an outcome, so one that looks like a slip must not pass as a new one."""
    if outcome in ("cost", "qaly", "life_years"):
        return None
    if outcome == "utility":
        return "a utility is a yearly weight and belongs to a State. For a one-off, give qaly=."
    if outcome in ("disutility", "utility_decrement", "qaly_loss"):
        return f"{outcome} would not reduce QALYs. Take it from utility=, or give a negative qaly=."
    if outcome in _KEYWORDS:
        return f'"{outcome}" is not an argument here, and cannot name an outcome.'
    for keyword in _KEYWORDS:
        if looks_like(outcome, keyword):
            meant = {"utilities": "utility", "transitions": "to"}.get(keyword, keyword)
            return (
                f'there is no argument "{outcome}". Did you mean "{meant}"? If it is an outcome '
                "of its own, give it a more distinct name."
            )
    return None


def looks_like(name: str, other: str) -> bool:
    """Whether two names differ only as by a slip: in case, a plural, or one letter."""
    a, b = name.casefold(), other.casefold()
    if a == b or a.removesuffix("ies") == b.removesuffix("y") or b == a.removesuffix("y") + "ies":
        return True
    if len(a) == len(b):
        differ = [i for i in range(len(a)) if a[i] != b[i]]
        swapped = len(differ) == 2 and differ[1] - differ[0] == 1 and sorted(a) == sorted(b)
        # Short words that differ by a letter, such as daly and qaly, are usually both meant.
        if not swapped and (len(differ) > 1 or len(a) < 6):
            return False
    elif abs(len(a) - len(b)) > 1 or max(len(a), len(b)) < 4:
        return False
    else:
        edits = [e for e in difflib.SequenceMatcher(None, a, b).get_opcodes() if e[0] != "equal"]
        if len(edits) > 1 or edits[0][0] == "replace":
            return False
    # Numbered or lettered series, such as stage_1 and stage_2 or grade_i and grade_ii, are meant.
    words = set(a.split("_")) ^ set(b.split("_"))
    return all(len(word) > 2 and word.isalpha() for word in words) and max(map(len, words)) > 3
