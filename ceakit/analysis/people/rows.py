"""Each person's outcomes, traits and trackers, and the choice of whom to look at."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ceakit.arguments import count, flag, listed, one_number, picked
from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.walking import walk
from ceakit.declare.people.patients import columns_behind
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.memory import must_fit
from ceakit.errors import ModelError, unknown
from ceakit.structure.people.needs import own_values

People: TypeAlias = "int | Iterable[int] | None"
Names: TypeAlias = "str | Iterable[str] | None"
FEWER = "Ask for fewer, with people= or strategies=."


@dataclass(frozen=True)
class Chosen:
    """Some of a run's people, under some of its strategies. They are lived again when needed."""

    evaluator: Evaluator
    values: Mapping[str, float]
    #: Ranges of their numbers, in order.
    spans: tuple[tuple[int, int], ...]
    strategies: tuple[str, ...]

    @classmethod
    def of(
        cls,
        evaluator: Evaluator,
        values: Mapping[str, float],
        people: People = None,
        strategies: Names = None,
    ) -> Chosen:
        everyone, names = evaluator.people.people, evaluator.strategies
        if strategies is not None:
            names = picked(strategies, names, "strategy", "strategies")
        if people is None or one_number(people):
            size = everyone if people is None else min(count(people, "people"), everyone)
            return cls(evaluator, values, ((0, size),), names)
        given = listed(people, "people", 10_000_000)
        numbers = np.unique([count(n, "A number in people", 0) for n in given])
        if numbers[-1] >= everyone:
            raise ModelError(
                f"There is no person {numbers[-1]:,}: they are numbered from 0 to {everyone - 1:,}."
            )
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        return cls(evaluator, values, tuple((int(r[0]), int(r[-1]) + 1) for r in runs), names)

    def __len__(self) -> int:
        return sum(stop - start for start, stop in self.spans)

    @property
    def numbers(self) -> np.ndarray:
        return np.concatenate([np.arange(*span) for span in self.spans])

    def chunks(self, **wanted: Any) -> Iterator[tuple[int, np.ndarray, Any]]:
        """What ``Evaluator.lives`` gives, for these people."""
        for span in self.spans:
            yield from self.evaluator.lives(
                self.values, strategies=self.strategies, people=span, **wanted
            )


def own_value(evaluator: Evaluator, given: Any) -> Expression:
    """A trait or a tracker, or its name. The model need not read it."""
    if isinstance(given, str):
        return _named(evaluator, given)
    if not isinstance(given, Expression) or given.op not in ("trait", "tracker"):
        raise ModelError(
            f"{given!r:.60} is no trait or tracker. Give one or its name. For a formula, write "
            'ck.Trait("name", formula).'
        )
    if given.data.owner:
        raise ModelError(
            f'"{given.data.name}" belongs to each {given.data.owner}. Give a value of the person.'
        )
    for node in walk([given]):
        if node.op == "parameter" and node.data not in evaluator.parameters:
            raise ModelError(
                f'"{given.data.name}" reads the parameter "{node.data}", which the model does not '
                "have. Use a plain number."
            )
    return given


def _named(evaluator: Evaluator, name: str) -> Expression:
    """One of the model's traits or trackers, or any other column of its patients."""
    expressions = evaluator.declaration.expressions
    known, columns = own_values(expressions), columns_behind(expressions)
    if name in known:
        return known[name]
    if name in columns:
        traits = [patients[name] for patients in columns[name]]
        if len({trait.digest for trait in traits}) > 1:
            raise ModelError(
                f'Several tables of patients have a column "{name}". Give the trait itself, as in '
                f'patients["{name}"].'
            )
        return traits[0]
    if name == "subgroup" and evaluator.declaration.subgroups:
        raise ModelError("A subgroup is no trait. For results by subgroup, use by_subgroup().")
    raise ModelError(
        f"{unknown('trait or tracker', name, [*(known | columns)])} For one that the model does "
        "not know, give the trait itself."
    )


def individuals(chosen: Chosen, traits: Any, discounted: bool) -> pd.DataFrame:
    """A row for each strategy and person."""
    evaluator, discounted = chosen.evaluator, flag(discounted, "discounted")
    extra = [] if traits is None else [traits] if isinstance(traits, str | Expression) else traits
    nodes = (
        [own_value(evaluator, given) for given in listed(extra, "traits", 1000)] if extra else []
    )
    own = own_values([*evaluator.declaration.expressions, *nodes])
    size, first = len(chosen) * len(chosen.strategies), len(evaluator.declaration.outcomes)
    width = first + 1 + len(own)
    must_fit(8.0 * size * (width + 3), f"The {size:,} rows of people and strategies", FEWER)
    found, done = np.empty((width, len(chosen.strategies), len(chosen))), 0
    for _, rows, _ in chosen.chunks(discounted=discounted, watched=list(own.values())):
        found[..., done : done + len(rows)] = rows.T
        done += len(rows)

    flat = found.reshape(width, size)
    columns: dict[str, Any] = dict(zip(evaluator.declaration.outcomes, flat, strict=False))
    if weight := evaluator.objective.severity_weight:
        columns[evaluator.objective.effect] = weight * columns["qaly"]

    def add(name: str, kind: str, column: Any) -> None:
        while name in columns:
            name = f"{name} ({kind})"
        columns[name] = column

    if evaluator.declaration.inventory.has_cohorts:
        add("died_at", "time", flat[first])
    if evaluator.declaration.subgroups:
        add("subgroup", "of the model", _subgroups(chosen))
    for (name, node), column in zip(own.items(), flat[first + 1 :], strict=True):
        if labels := node.data.labels:
            column = pd.Categorical.from_codes(np.nan_to_num(column, nan=-1).astype(int), labels)
        add(name, node.op, column)
    levels: list[Any] = [chosen.strategies, chosen.numbers]
    # Levels in the order declared keep the index sorted as pandas sees it.
    codes = np.indices([*map(len, levels)], dtype=np.int32).reshape(2, -1)
    index = pd.MultiIndex(levels=levels, codes=list(codes), names=["strategy", "person"])
    return pd.DataFrame(columns, index, copy=False)


def _subgroups(chosen: Chosen) -> pd.Categorical:
    """The subgroup of each row. It is a life's first branch, and the same under every strategy."""
    names = pd.Index(list(chosen.evaluator.declaration.subgroups))
    logs = replace(chosen, strategies=chosen.strategies[:1]).chunks(log=True)
    codes = [names.get_indexer(log.drop_duplicates("person")["label"]) for *_, log in logs]
    return pd.Categorical.from_codes(np.tile(np.concatenate(codes), len(chosen.strategies)), names)
