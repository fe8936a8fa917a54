"""Identities that hold in any sound model. Breaking one is a failure, never a warning."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ceakit.analysis.checks.subject import FAILED, NO_STATES, SKIPPED, Finding, Subject, verdict
from ceakit.declare.expressions.evaluation import evaluate
from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.walking import walk
from ceakit.declare.nodes.splits import split_of
from ceakit.wording import number

_TOLERANCE = 1e-9


def cohort_conserved(subject: Subject) -> Finding:
    if not subject.occupancy:
        return NO_STATES
    problems = []
    for strategy, (total, least, _) in subject.occupancy.items():
        worst = int(np.argmax(np.abs(total - 1)))
        if not abs(total[worst] - 1) <= _TOLERANCE:
            problems.append(
                f'the trace of "{strategy}" sums to {number(total[worst], 10)} in cycle {worst}'
            )
        if least < -_TOLERANCE:
            problems.append(f'a state of "{strategy}" holds {number(least)} of the cohort')
    return verdict(problems, FAILED, "Nobody is lost or created, and no state is ever negative.")


def unit_utilities(subject: Subject) -> Finding:
    if not subject.occupancy:
        return NO_STATES
    if not {"qaly", "life_years"} <= set(subject.evaluator.outcomes):
        return Finding(SKIPPED, "The model does not count both QALYs and life-years.")
    problems = []
    for utility in (1.0, 0.0):
        variant = subject.evaluator.with_utilities(utility)
        totals = variant.evaluate(discounted=False)[0]
        qalys, years = (totals[:, variant.outcomes.index(name)] for name in ("qaly", "life_years"))
        problems += [
            f'with utilities of {utility:g}, "{variant.strategies[k]}" has '
            f"{number(qalys[k], 10)} QALYs and {number(years[k], 10)} life-years"
            for k in np.flatnonzero(_differ(qalys, utility * years))
        ]
    passed = "With utilities of 1, QALYs equal life-years. With utilities of 0, there are none."
    return verdict(problems, FAILED, passed)


def no_discounting(subject: Subject) -> Finding:
    evaluator = subject.evaluator
    if len(evaluator.times) == 1:
        return Finding(SKIPPED, "The model has no cycles.")
    at_zero = evaluator.replace(discount=0).evaluate()[0]
    undiscounted = evaluator.evaluate(discounted=False)[0]
    problems = _mismatches(subject, at_zero, "at a rate of 0", undiscounted, "undiscounted")
    return verdict(problems, FAILED, "At a discount rate of 0, totals equal the undiscounted ones.")


def parts_add_up(subject: Subject) -> Finding:
    evaluator = subject.evaluator
    cycles = evaluator.by_cycle({}, discounted=True)[0]
    parts = {"cycle": cycles.sum(axis=-1)}
    for key in ("state", "category"):
        long = evaluator.breakdown({}, by=(key,))
        groups = long.groupby(["strategy", "outcome"], observed=True)["value"]
        # A missing part must spoil its sum, and GroupBy.sum has no `skipna` before pandas 3.
        sums = groups.sum().where(groups.count() == groups.size())
        wide = sums.unstack(fill_value=0.0).reindex(
            index=list(evaluator.strategies), columns=list(evaluator.outcomes), fill_value=0.0
        )
        parts[key] = wide.to_numpy(float)
    # Simulated subgroups have other people than the whole, and so add up only roughly.
    if (subgroups := evaluator.declaration.subgroups) and not evaluator.declaration.people:
        shares = split_of({name: group.weight for name, group in subgroups.items()}, "subgroups")
        parts["subgroup"] = sum(
            _at_base(subject, share.probability) * evaluator.subgroup(share.key).evaluate()[0]
            for share in shares.exits
        )
    # Parts of opposite sign can cancel, and the rounding left is on the scale of the parts.
    size = np.abs(cycles).sum(axis=-1).max(axis=0)
    problems = [
        problem
        for name, total in parts.items()
        for problem in _mismatches(
            subject, total, f"summed by {name}", subject.base, "in all", size
        )
    ]
    return verdict(problems, FAILED, f"Sums by {', '.join(parts)} all equal the totals.")


def batches_agree(subject: Subject) -> Finding:
    parameters = subject.evaluator.parameters
    if not len(parameters):
        return Finding(SKIPPED, "The model has no parameters.")
    # As columns the parameters vary by draw, which takes the engine down the path of a PSA.
    table = {name: np.full(3, parameters[name].value) for name in parameters}
    for name, draws in subject.sample.items():
        table[name][0] = draws[0]
    totals = subject.evaluate(table)[1]
    problems = _mismatches(subject, totals, "in a table of sets", subject.base, "alone")
    return verdict(problems, FAILED, "The base values give the same totals alone and among draws.")


def _at_base(subject: Subject, expression: Expression) -> float:
    names = [node.data for node in walk([expression]) if node.op == "parameter"]
    return evaluate(expression, **{n: subject.evaluator.parameters[n].value for n in names})


def _differ(found: np.ndarray, expected: np.ndarray, size: np.ndarray | float = 0) -> np.ndarray:
    return ~(np.abs(found - expected) <= _TOLERANCE * np.maximum(np.abs(expected), size) + 1e-12)


def _mismatches(
    subject: Subject,
    found: np.ndarray,
    found_as: str,
    expected: np.ndarray,
    expected_as: str,
    size: np.ndarray | float = 0,
) -> Iterator[str]:
    evaluator = subject.evaluator
    for row, column in np.argwhere(_differ(found, expected, size)):
        yield (
            f'the {evaluator.outcomes[column]} of "{evaluator.strategies[row]}" is '
            f"{number(found[row, column], 10)} {found_as} but "
            f"{number(expected[row, column], 10)} {expected_as}"
        )
