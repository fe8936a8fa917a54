"""The checks of states, for a model that only individuals can run and that has no cohorts to read.

They read its declaration and its simulated lives instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ceakit.analysis.checks import structure, survival
from ceakit.analysis.checks.subject import NO_STATES, SKIPPED, WARNING, Finding, Subject, verdict
from ceakit.analysis.diagrams.moves import declared_courses, read_moves
from ceakit.analysis.start_age import one_start_age
from ceakit.declare.nodes.markov import Markov
from ceakit.declare.nodes.splits import Split
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.wording import listing, number

_SLACK = 1e-6


def utility_above_one(subject: Subject) -> Finding:
    evaluator = subject.evaluator
    if not subject.declared or "qaly" not in evaluator.outcomes:
        return structure.NO_UTILITY
    problems: dict[str, str] = {}
    for when, values in structure.ends_of_ranges(subject).items():
        with suppress(ModelError):  # The model need not be valid with everything at an extreme.
            means = _utilities(evaluator, values)
            for state, mean in means[means > 1 + _SLACK].items():
                problem = f'"{state}" gives {number(mean, 6)} QALYs for each year in it{when}'
                problems.setdefault(state, problem)
    passed = "No state gives more than 1 QALY a year, on average over its people."
    return verdict(problems.values(), WARNING, passed, structure.USE_A_BETA)


def _utilities(evaluator: Evaluator, values: dict[str, float]) -> pd.Series:
    """The QALYs for each year lived in a state, under the strategy that gives it the most."""
    parts = evaluator.breakdown(values, discounted=False, by=("state",))
    sums = parts.pivot_table("value", ["strategy", "state"], "outcome", "sum", fill_value=0.0)
    sums = sums.reindex(columns=["qaly", "life_years"], fill_value=0.0)
    sums = sums[sums["life_years"] > 0]
    means = (sums["qaly"] / sums["life_years"]).groupby(level="state").max()
    return means[means.index.isin(list(evaluator.declaration.states))]


def unreachable_state(subject: Subject) -> Finding:
    if not subject.declared:
        return NO_STATES
    seen = subject.happenings
    if seen.states and subject.evaluator.declaration.decisions:
        return Finding(SKIPPED, "Nobody takes some options, which may lead to the other states.")
    return verdict(
        [f"nobody among {seen.people:,} people reaches {listing(seen.states, 12)}"]
        * bool(seen.states),
        WARNING,
        "Someone reaches every state in some strategy.",
        "Look for a missing move, or one that leads to the wrong state. If it is only rare, "
        "simulate more people.",
    )


def incomplete_row(subject: Subject) -> Finding:
    if not subject.declared:
        return NO_STATES
    if not subject.evaluator.declaration.inventory.has_cycles:
        return Finding(SKIPPED, "In continuous time a state has no row of probabilities.")
    rows = list(_left_over(subject))
    problems = {
        label: f'the moves of "{label}" name that state itself and sum to {number(1 - left, 10)}'
        for label, left in rows
        if left is not None and left > _SLACK
    }
    unknown = dict.fromkeys(label for label, left in rows if left is None)
    if unknown and not problems:
        return Finding(
            SKIPPED, f"The sum of the moves of {listing(unknown)} may differ by person or cycle."
        )
    return verdict(problems.values(), WARNING, structure.ROWS_COMPLETE, structure.COMPLETE_THE_ROW)


def _left_over(subject: Subject) -> Iterator[tuple[str, float | None]]:
    """Each state whose `to` gives the chance of staying, and what it leaves, if that is fixed."""
    values, generated = subject.values, subject.evaluator.attributes
    for model, scope, *_ in declared_courses(subject.evaluator.strategies, values):
        if isinstance(model, Markov) and not model.yearly:
            for state, moves in zip(model.states, model.moves, strict=True):
                split = moves.get("to")
                if isinstance(split, Split) and structure.is_full(split, state.label, generated):
                    yield state.label, values.of(values.node(split.exits[-1].probability, scope))


def dead_state_alive(subject: Subject) -> Finding:
    if not subject.declared:
        return NO_STATES
    evaluator = subject.evaluator
    moves = read_moves(evaluator.strategies, subject.values)[0]
    utilities = _utilities(evaluator, {})
    parts = evaluator.breakdown({}, discounted=False, by=("state",))
    earning = set(
        parts.loc[parts["outcome"].isin(["cost", "qaly"]) & (parts["value"] != 0), "state"]
    )
    onward: dict[str, list[bool]] = {label: [] for label in moves.states}
    for source, target, _ in moves.probabilities:
        onward[source] += [moves.states[target].dead] * (source != target)
    problems = []
    for label, deaths in onward.items():
        valued = utilities.get(label, 0) > 0
        if moves.states[label].dead:
            continue
        if survival.sounds_dead(label) and all(deaths) and not (deaths and valued):
            problems.append(survival.NAMED_DEAD.format(label))
        elif not deaths and label in utilities and label not in earning and (utilities > 0).any():
            problems.append(survival.LOOKS_DEAD.format(label))
    return verdict(problems, WARNING, survival.NONE_DEAD, survival.DECLARE_DEAD)


def implausible_survival(subject: Subject) -> Finding:
    evaluator, declared = subject.evaluator, subject.declared
    dead = [label for label, state in declared.items() if state.dead]
    if not dead:
        return survival.IMMORTAL
    start = one_start_age(evaluator)
    tables = [
        (np.array(node.data.keys), np.array(node.data.values))
        for node in evaluator.declaration.expressions
        if survival.is_life_table(node.op, node.data) and node.data.values and start is not None
    ]
    ages, problems = (start or 0) + evaluator.times, []
    for strategy in evaluator.strategies:
        trace = evaluator.trace(strategy).filter(items=list(declared))
        if not (share := trace.iloc[0].sum()):
            continue
        alive = trace.drop(columns=dead, errors="ignore").sum(axis=1).to_numpy() / share
        people = share * evaluator.people.people
        problem = survival.too_old(alive, ages, start is not None, people)
        if tables and not problem:
            problem = survival.outliving(alive, ages, tables, people)
        problems += [f'under "{strategy}", {problem}'] * bool(problem)
    lacking = "life table" if start is not None else "single starting age"
    return survival.plausibility(problems, "" if tables else lacking)


def halved_cost(subject: Subject) -> Finding:
    if not subject.declared:
        return NO_STATES
    if not subject.evaluator.declaration.inventory.has_cycles:
        return Finding(SKIPPED, "In continuous time no counting method scales a cost.")
    return Finding(
        SKIPPED,
        "A dose is told from a running cost by following a cohort, which this model has not. "
        "Declare doses with entry= or ck.doses, which are paid in full.",
    )
