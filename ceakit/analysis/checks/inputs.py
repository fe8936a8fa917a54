"""Checks of the parameters: their ranges, their distributions and whether they matter."""

from __future__ import annotations

from typing import Any

import numpy as np

from ceakit.analysis.base_case.choices import CURE, averaged
from ceakit.analysis.checks.subject import PASSED, SKIPPED, WARNING, Finding, Subject, verdict
from ceakit.analysis.decision import Decision
from ceakit.analysis.people.variation import Variation
from ceakit.analysis.sensitivity import sweeps
from ceakit.analysis.ties import ROUNDING
from ceakit.wording import listing, number

_NO_RANGES = Finding(SKIPPED, "No parameter has a range.")
_NO_DRAWS = Finding(SKIPPED, "No parameter has a distribution.")

# How far a PSA's mean may lie from the base case: in SDs for an input, as a share for a total.
_INPUT_SHIFT = 0.5
_TOTAL_SHIFT = 0.1


def valid_extremes(subject: Subject) -> Finding:
    if not subject.ranges:
        return _NO_RANGES
    invalid = [
        (name, value)
        for name, ends in subject.ranges.items()
        for value, totals in zip(ends, subject.extremes[name], strict=True)
        if np.isnan(totals).any()
    ]
    return verdict(
        [f'the model is invalid with "{name}" at {number(value)}' for name, value in invalid],
        WARNING,
        f"The model is valid at both ends of every range ({len(subject.ranges):,} tried).",
        sweeps.why_invalid(subject.evaluator, dict(invalid[:1])) if invalid else "",
    )


def valid_draws(subject: Subject) -> Finding:
    if not subject.sample:
        return _NO_DRAWS
    invalid = np.flatnonzero(np.isnan(subject.sampled).any(axis=(1, 2)))
    if not len(invalid):
        return Finding(PASSED, f"The model is valid in all of {subject.draws:,} draws.")
    draw = {name: float(values[invalid[0]]) for name, values in subject.sample.items()}
    return Finding(
        WARNING,
        f"The model is invalid in {len(invalid):,} of {subject.draws:,} draws, so a PSA will stop. "
        + sweeps.refusal(subject.evaluator, draw),
    )


def psa_means(subject: Subject) -> Finding:
    if not subject.sample:
        return _NO_DRAWS
    evaluator = subject.evaluator
    problems = []
    # The base value of a choice is rightly one of its values, and not their mean.
    for name in (name for name in subject.sample if name not in subject.choices):
        parameter = evaluator.parameters[name]
        mean, sd = parameter.distribution.mean, parameter.distribution.sd
        if abs(mean - parameter.value) > _INPUT_SHIFT * sd + ROUNDING * abs(mean):
            problems.append(
                f'the distribution of "{name}" has mean {number(mean)}, but its base value is '
                f"{number(parameter.value)}"
            )
    valid = subject.sampled[~np.isnan(subject.sampled).any(axis=(1, 2))]
    if len(valid) < 2 and not problems:
        return Finding(SKIPPED, "Too few draws are valid.")
    for outcome in dict.fromkeys(("cost", evaluator.objective.effect) if len(valid) > 1 else ()):
        column = evaluator.outcomes.index(outcome)
        base, drawn = subject.base[:, column], valid[:, :, column]
        means, errors = drawn.mean(axis=0), drawn.std(axis=0, ddof=1) / np.sqrt(len(valid))
        if evaluator.declaration.people:
            variation = Variation(Decision.of(evaluator), evaluator.spread())
            errors = np.hypot(errors, variation.error(variation.sd(outcome)))
        problems += [
            f'the mean {outcome} of "{evaluator.strategies[k]}" is {number(means[k])}, but its '
            f"base case is {number(base[k])}"
            for k in np.flatnonzero(
                np.abs(means - base) > np.maximum(_TOTAL_SHIFT * np.abs(base), 3 * errors)
            )
        ]
    return verdict(
        problems,
        WARNING,
        f"The inputs are centred on their base values, and the mean totals of {len(valid):,} draws "
        f"are within {_TOTAL_SHIFT:.0%} or three standard errors of the base case.",
        "Check the distributions. If the model is just non-linear, decide on the PSA's means.",
    )


def base_outside_range(subject: Subject) -> Finding:
    if not subject.ranges:
        return _NO_RANGES
    parameters = subject.evaluator.parameters
    problems = [
        f'"{name}" is {number(parameters[name].value)}, outside {number(low)} to {number(high)}'
        for name, (low, high) in subject.ranges.items()
        if not low <= parameters[name].value <= high
    ]
    advice = "Look for a slipped decimal point or a change of unit."
    return verdict(problems, WARNING, "Every base value is within its range.", advice)


def averaged_choice(subject: Subject) -> Finding:
    if not subject.sample:
        return _NO_DRAWS
    problems = averaged(subject.evaluator, subject.choices, {})
    passed = "No parameter that chooses between alternatives has a base value between them."
    return verdict(problems, WARNING, passed, CURE)


def unused_parameter(subject: Subject) -> Finding:
    parameters = subject.evaluator.parameters
    if not len(parameters):
        return Finding(SKIPPED, "The model has no parameters.")

    def moved(totals: np.ndarray, base: np.ndarray) -> bool:
        return bool((np.abs(totals - base) > ROUNDING * np.abs(base)).any())

    ends = subject.extremes
    suspects = [n for n in parameters if n not in ends or not moved(ends[n], subject.base)]
    idle = subject.evaluator.declaration.may_be_idle()
    suspects = [name for name in suspects if name not in idle]
    # Small steps stay valid beside a limit. Large ones cross a cut-off, such as a stopping age.
    steps: list[Any] = [([0.99, 1.01], [0, 1e-3]), ([0, 0.5, 2, 1, 1], [0, 0, 0, -1, 1])]
    people = None
    for attempt, (scale, shift) in enumerate([*steps, ([0.5, 1.01, 2], [0, 1e-3, 0])]):
        # What acts on a rare event may have touched none of the first few people.
        tried = subject.many if suspects and attempt == len(steps) else subject
        people = tried.evaluator.declaration.people
        if not suspects or (attempt == len(steps) and tried is subject):
            break
        moves = [(n, parameters[n].value * np.array(scale) + shift) for n in suspects]
        results = zip(suspects, tried.sweep(moves), strict=True)
        suspects = [name for name, totals in results if not moved(totals, tried.base)]
    if not suspects:
        return Finding(PASSED, f"Every parameter changes some total ({len(parameters):,} tried).")
    among = f", among {people:,} people" if people else ""
    return Finding(
        WARNING,
        f"No total changes with {listing(suspects, 20)}{among}. Look for a wrong name in a "
        "formula, a factor of 0, or a branch that nobody takes.",
    )
