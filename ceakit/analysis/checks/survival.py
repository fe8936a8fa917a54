"""Checks of who is alive: the dead counted as living, and survival that no population has."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from ceakit.analysis.checks.subject import NO_STATES, SKIPPED, WARNING, Finding, Subject, verdict
from ceakit.declare.nodes.markov import Markov
from ceakit.structure.inspection import CohortView, Inspection
from ceakit.wording import number, percentage

#: Ages, and the hazard summed up to each.
Column: TypeAlias = tuple[np.ndarray, np.ndarray]

_DEATH = re.compile(r"(?<![a-z])(dead|deaths?|died|deceased|fatal)(?![a-z])")
_NOT_YET = re.compile(r"(?<![a-z])(not?|non|pre|before|near|until)(?![a-z])|=(false|0)")
_OLDEST = 120
# Shares of a cohort: alive at the oldest age, and alive beyond what the life table allows.
_MOST_OLD, _MOST_EXTRA = 0.001, 0.01
_LIFE_TABLE = " cumulative hazard"
# By chance, the share alive seldom strays further than this over the root of the number of people.
_STRAY = 2.5

IMMORTAL = Finding(SKIPPED, "The model has no ck.Dead state.")
NAMED_DEAD = '"{}" is declared as a living state'
LOOKS_DEAD = '"{}" is a living state that has no utility and that nobody leaves'
NONE_DEAD = "No living state looks like death."
DECLARE_DEAD = (
    "People in it earn life-years and count as alive. If they are dead, declare it as "
    "ck.Dead(); if not, give it a utility and a way to die."
)


def dead_state_alive(subject: Subject) -> Finding:
    if subject.states.empty:
        return NO_STATES
    problems: dict[str, str] = {}
    for view in subject.inspection.cohorts:
        valued = view.utilities > 0
        for s in np.flatnonzero(view.reached & view.arrays.living).tolist():
            state = view.network.states[s]
            named = sounds_dead(state.label)
            idle = valued.any() and not valued[s] and _earns_nothing(view, s)
            if not (named or idle) or state.label in problems:
                continue
            exits = _exits(view, s)
            stuck = exits is not None and not exits.any()
            recovers = exits is not None and exits[view.arrays.living].any()
            if named and not recovers and (stuck or not valued[s]):
                problems[state.label] = NAMED_DEAD.format(state.label)
            elif idle and stuck:
                problems[state.label] = LOOKS_DEAD.format(state.label)
    return verdict(problems.values(), WARNING, NONE_DEAD, DECLARE_DEAD)


def sounds_dead(label: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).casefold()
    return bool(_DEATH.search(words)) and not _NOT_YET.search(words)


def _earns_nothing(view: CohortView, s: int) -> bool:
    states, _, terms = np.hstack([view.arrays.earned("closing", o) for o in ("cost", "qaly")])
    return not view.history(terms[states == s]).any()


def _exits(view: CohortView, s: int) -> np.ndarray | None:
    """Whether a state ever leads to each other state; None in a partitioned model."""
    if not isinstance(view.cohort.model, Markov):
        return None
    arrays, flows = view.arrays, np.zeros(view.network.size)
    flows[arrays.at[1, arrays.at[0] == s]] = 1
    arrays.spread(flows, np.sign(view.highest()))
    exits = arrays.by_state(arrays.at, arrays.onward(flows)) > 0
    exits[s] = False
    return exits


def implausible_survival(subject: Subject) -> Finding:
    model = subject.inspection
    mortal = [view for view in model.cohorts if view.share > 0 and not view.arrays.living.all()]
    if not mortal:
        return IMMORTAL
    tables = _life_tables(model)
    problems: dict[str, str] = {}
    for view in mortal:
        ages = (view.start_age or 0) + subject.evaluator.times
        problem = too_old(_alive(view), ages, view.start_age is not None)
        if tables and view.start_age is not None and not problem:
            own = tables.keys() & model.graph.needed(view.nodes.tolist())
            problem = outliving(_alive(view), ages, [tables[node] for node in own or tables])
        if problem:
            place = view.cohort.place.removeprefix("Strategy ")
            problems.setdefault(view.strategy, f"under {place}, {problem}")
    aged = any(view.start_age is not None for view in mortal)
    lacking = "life table" if not tables else "" if aged else "starting age"
    return plausibility(problems.values(), lacking)


def plausibility(problems: Iterable[str], lacking: str) -> Finding:
    """The verdict. A model ``lacking`` something for the comparison can warn, but not pass."""
    found = list(problems)
    if lacking and not found:
        return Finding(SKIPPED, f"No comparison was made, since the model has no {lacking}.")
    return verdict(
        found,
        WARNING,
        f"The model follows no more than {percentage(_MOST_OLD)} of a cohort to age {_OLDEST}, "
        "and none outlives its life table.",
        "Look for a state without background mortality from a life table, a mortality ratio below "
        "1, or a survival curve whose hazard falls below the population's.",
    )


def too_old(shares: np.ndarray, ages: np.ndarray, aged: bool, people: float = np.inf) -> str | None:
    for point in np.flatnonzero(ages >= _OLDEST - 1e-6)[:1]:
        if (alive := shares[point]) > _MOST_OLD + 3 * np.sqrt(_MOST_OLD / people) + 1 / people:
            age = number(ages[point])
            when = f"at age {age}" if aged else f"after {age} years"
            return f"{percentage(alive)} are alive {when}, which hardly anyone has ever been"
    return None


def outliving(
    alive: np.ndarray, ages: np.ndarray, columns: list[Column], people: float = np.inf
) -> str | None:
    # Of several columns, such as two sexes, the lowest hazard at each age raises no false alarm
    # whatever their mix. Outside a table's ages it is taken to be 0.
    hazards = np.min([np.diff(np.interp(ages, *column)) for column in columns], axis=0)
    general = np.exp(-np.minimum(np.r_[0, hazards.cumsum()], 600))
    # Those beyond who would be left if, from the worst moment on, all died like the population.
    ratio = alive / general
    extra = alive - general * np.minimum.accumulate(ratio)
    last = int(extra.argmax())
    if extra[last] <= _MOST_EXTRA + _STRAY / np.sqrt(people):
        return None
    first = int(np.argmax(ratio <= ratio[:last].min() * (1 + 1e-9)))
    modelled, usual = (percentage(shares[last] / shares[first]) for shares in (alive, general))
    return (
        f"{modelled} of those alive at age {number(ages[first])} reach {number(ages[last])}, "
        f"against {usual} of the general population in the life table"
    )


def _life_tables(model: Inspection) -> dict[int, Column]:
    """The column of a life table that each node reads, for the nodes that read one."""
    graph, found = model.graph, {}
    for node, (op, data) in enumerate(zip(graph.ops, graph.data, strict=True)):
        if is_life_table(op, data):
            sums = data.values or model.from_start(graph.args[node][1:])[:, 0]
            found[node] = np.array(data.keys), np.array(sums)
    return found


def is_life_table(op: str, data: Any) -> bool:
    return op == "lookup" and bool(data.interpolate) and data.name.endswith(_LIFE_TABLE)


def _alive(view: CohortView) -> np.ndarray:
    return view.occupancy[0][:, view.arrays.living].sum(axis=1) / view.share
