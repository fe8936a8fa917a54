"""The checks that only a model of individuals has."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ceakit.analysis.checks.subject import PASSED, SKIPPED, WARNING, Finding, Subject, verdict
from ceakit.analysis.decision import Decision
from ceakit.analysis.people import noise
from ceakit.analysis.people.variation import Variation
from ceakit.analysis.ties import ROUNDING
from ceakit.declare.expressions.expression import Expression
from ceakit.wording import listing, number

# A mean may miss by so many standard errors, and by so many more cases of a rare event.
_ERRORS, _CASES = 5, 20


def agrees_with_cohort(subject: Subject) -> Finding:
    evaluator = subject.evaluator
    if needs := evaluator.declaration.only_individuals:
        return Finding(SKIPPED, f"A cohort cannot follow {needs[0]}.")
    outcomes, people = evaluator.declaration.outcomes, evaluator.people.people
    rows = np.concatenate([rows[..., : len(outcomes)] for _, rows, _ in evaluator.lives()])
    means, exact = rows.mean(axis=0), subject.cohort.base[:, : len(outcomes)]
    about, gaps = rows - means, np.abs(means - exact)
    rounding = 100 * ROUNDING * np.abs(exact)
    varies = np.ptp(rows, axis=0) > rounding
    # The largest departure of any one person stands for the size of a rare event.
    errors = about.std(axis=0) / np.sqrt(people)
    allowed = _ERRORS * errors + _CASES * np.abs(about).max(axis=0) / people + rounding
    if not varies.any() and (gaps > allowed).any():
        return Finding(SKIPPED, "Everyone has the same life, so there is no measure of chance.")
    untested = int((~varies & (gaps > allowed)).sum())
    return verdict(
        [
            f'the {outcomes[o]} of "{evaluator.strategies[k]}" is {number(means[k, o], 6)} '
            f"(standard error {number(errors[k, o], 3)}), but {number(exact[k, o], 6)} for a cohort"
            for k, o in np.argwhere(varies & (gaps > allowed))
        ],
        WARNING,
        f"The totals of {people:,} people are within chance of the cohort's exact ones."
        + f" For {untested:,} of them, the events were too rare to tell." * bool(untested),
        "A rare and costly event may have happened to nobody: simulate more people, or use the "
        "cohort. If the gap stays, please report it.",
    )


def simulation_noise(subject: Subject) -> Finding:
    evaluator = subject.evaluator
    decision = Decision.of(evaluator)
    if len(evaluator.strategies) < 2 or not decision.can_choose:
        return Finding(SKIPPED, "A decision needs two strategies and a threshold.")
    variation = Variation(decision, evaluator.spread())
    settled = noise.noise(variation, 0.95).table["settled"].all()
    return Finding(PASSED if settled else WARNING, noise.verdict(variation))


def idle_event(subject: Subject) -> Finding:
    seen = subject.happenings if subject.evaluator.declaration.only_individuals else None
    if seen is None or not seen.declared:
        return Finding(SKIPPED, "The model has no timed moves, and no branch with an action.")
    if seen.events and subject.evaluator.declaration.decisions:
        return Finding(SKIPPED, "Nobody takes some options, which may lead to the other events.")
    return verdict(
        [f"nobody among {seen.people:,} people has {listing(seen.events, 12)}"] * bool(seen.events),
        WARNING,
        f"Every event happens to someone in some strategy ({seen.declared:,} events).",
        "Look for an event that is never booked, a time on the wrong clock or in the wrong unit, "
        "or a move that always comes sooner. If it is only rare, simulate more people.",
    )


def unread_tracker(subject: Subject) -> Finding:
    declaration = subject.evaluator.declaration
    own = {_key(e): None for e in declaration.expressions if e.op in ("trait", "tracker")}
    if not own:
        return Finding(SKIPPED, "The model has no traits or trackers.")
    setting: dict[tuple[str, str], list[Expression]] = {}
    for node in filter(_sets, declaration.expressions):
        setting.setdefault(_key(node.args[1]), []).append(node.args[2])
    read = _read([*declaration.inventory.expressions, *declaration.timing.expressions()], setting)
    problems = [f'nothing reads the {op} "{name}"' for op, name in own if (op, name) not in read]
    problems += [
        f'nothing changes the tracker "{name}"'
        for op, name in own
        if op == "tracker" and (op, name) not in setting
    ]
    return verdict(
        problems,
        WARNING,
        f"Every trait and tracker is read, and every tracker is changed ({len(own):,} in all).",
        "Look for a misspelt name, or an action that is missing from do=. If it is kept only for "
        "the results, say so in the model's explanations.",
    )


def _key(node: Expression) -> tuple[str, str]:
    return node.op, f"{node.data.owner}: " * bool(node.data.owner) + node.data.name


def _sets(node: Expression) -> bool:
    return node.op == "action" and node.data.name == "set"


def _read(
    roots: Iterable[Expression], setting: dict[tuple[str, str], list[Expression]]
) -> set[tuple[str, str]]:
    """The traits and trackers that matter. What sets a tracker matters only if the tracker does."""
    found, seen, waiting = set(), set(), list(roots)
    while waiting:
        node = waiting.pop()
        if id(node) in seen or _sets(node):
            continue
        seen.add(id(node))
        waiting += node.args
        if node.op in ("trait", "tracker"):
            found.add(_key(node))
            waiting += setting.get(_key(node), [])
    return found
