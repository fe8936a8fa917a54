"""Checks of the states and strategies, for slips that leave a model valid but wrong."""

from __future__ import annotations

from collections.abc import Container, Iterator

import numpy as np
import pandas as pd

from ceakit.analysis.checks.doses import miscounted_costs
from ceakit.analysis.checks.subject import NO_STATES, SKIPPED, WARNING, Finding, Subject, verdict
from ceakit.analysis.ties import ROUNDING
from ceakit.declare.nodes.splits import Split
from ceakit.declare.nodes.trees import STAY
from ceakit.declare.parameters.shares import share_sets
from ceakit.structure.cycle.network import Network, Site
from ceakit.wording import listing, number, percentage

_SLACK = 1e-9
_MOST_ALIVE = 0.1

NO_UTILITY = Finding(SKIPPED, "No state has a utility.")
USE_A_BETA = "A utility is a yearly weight of at most 1. Give an uncertain one a Beta distribution."
ROWS_COMPLETE = "Every row of moves that names its own state sums to 1."
COMPLETE_THE_ROW = (
    "Those left over stay too, so more stay than the row says. Look for a missing move or a "
    "mistyped number, or give the state's own entry as ck.REST."
)


def utility_above_one(subject: Subject) -> Finding:
    if subject.states.empty or "qaly" not in subject.evaluator.outcomes:
        return NO_UTILITY
    problems: dict[str, str] = {}
    for when, values in ends_of_ranges(subject.part).items():
        states = subject.part.evaluator.inspection(values).states() if values else subject.states
        highest = states.groupby("state", sort=False)["utility"].max()
        for state, utility in highest[highest > 1 + _SLACK].items():
            problems.setdefault(state, f'"{state}" has a utility of {number(utility, 6)}{when}')
    return verdict(problems.values(), WARNING, "No state has a utility above 1.", USE_A_BETA)


def ends_of_ranges(subject: Subject) -> dict[str, dict[str, float]]:
    """The base values, all the low ends and all the high ends, each under a phrase for it."""
    shares = {name for names, _ in share_sets(subject.evaluator.parameters) for name in names}
    ranges = {name: ends for name, ends in subject.ranges.items() if name not in shares}
    return {"": {}} | {
        f" with the parameters at their {side} ends": {n: ends[end] for n, ends in ranges.items()}
        for end, side in enumerate(("low", "high") if ranges else ())
    }


def unreachable_state(subject: Subject) -> Finding:
    if subject.states.empty:
        return NO_STATES
    reached = subject.states.groupby("state", sort=False)["reachable"].any()
    never = reached.index[~reached]
    return verdict(
        [f"no strategy ever reaches {listing(never, 12)}"] if len(never) else [],
        WARNING,
        f"Every state is reached in some strategy ({len(reached):,} states).",
        "Look for a missing move, or one that leads to the wrong state.",
    )


def alive_at_horizon(subject: Subject) -> Finding:
    if not subject.declared or not subject.occupancy:
        return NO_STATES
    declaration = subject.evaluator.declaration
    dead = [label for label, state in subject.declared.items() if state.dead]
    if not dead:
        return Finding(SKIPPED, "The model has no ck.Dead state.")
    if declaration.timing.horizon is None:
        return Finding(SKIPPED, "There is no horizon: everyone is followed until they die.")
    most = _MOST_ALIVE + 3 * np.sqrt(_MOST_ALIVE / (declaration.people or np.inf))
    alive = pd.Series(
        {
            strategy: trace.final[~trace.final.index.isin(dead)].sum()
            for strategy, trace in subject.occupancy.items()
        }
    )
    share = percentage(max(alive.max(), 0))
    years = number(subject.evaluator.times[-1])
    problem = (
        f'under "{alive.idxmax()}", {share} of the cohort is alive at the {years}-year horizon'
    )
    return verdict(
        [problem] if alive.max() > most else [],
        WARNING,
        f"At most {share} of the cohort is alive at the horizon.",
        "Their later costs and effects are left out. Lengthen the horizon, or show in a scenario "
        "that it does not change the decision.",
    )


def halved_cost(subject: Subject) -> Finding:
    if subject.states.empty:
        return NO_STATES
    return verdict(
        miscounted_costs(subject.inspection),
        WARNING,
        "The counting method scales no dose or other cost that is paid for a few cycles.",
        "To charge it in full, declare a single payment as entry=ck.Reward(cost=...), and a course "
        'as cost=ck.doses(price, every=3, limit=4, time_unit="weeks").',
    )


def incomplete_row(subject: Subject) -> Finding:
    if subject.states.empty:
        return NO_STATES
    problems: dict[str, str] = {}
    rows: dict[Network, list[tuple[Site, str, int]]] = {}
    for view in subject.inspection.cohorts:
        if view.network not in rows:
            rows[view.network] = list(_full_rows(view.network, subject.evaluator.attributes))
        for site, label, rest in rows[view.network]:
            left = view.history(rest)[:-1]
            if view.reachable[site.node] and left.max() > _SLACK and label not in problems:
                cycle = int(left.argmax()) - view.cohort.run_in
                when = f" in cycle {cycle}" if np.ptp(left) > _SLACK else ""
                problems[label] = (
                    f'under "{view.strategy}", the moves of "{label}" name that state itself and '
                    f"sum to {number(1 - left.max(), 10)}{when}"
                )
    return verdict(problems.values(), WARNING, ROWS_COMPLETE, COMPLETE_THE_ROW)


def _full_rows(network: Network, generated: Container[str]) -> Iterator[tuple[Site, str, int]]:
    """Each `to` that gives the chance of staying, its state, and the term of what it leaves."""
    for site in network.sites:
        if site.state is None or site.path:
            continue
        label = network.states[site.state].label
        if is_full(site.split, label, generated):
            yield site, label, site.terms[len(site.split.exits) - 1]


def is_full(split: Split, label: str, generated: Container[str]) -> bool:
    """Whether a state's moves give the chance of staying in it, and none takes the remainder."""
    exits = split.exits
    if label in generated and len(exits) == 2:
        return False  # One rule for all levels, such as "move up one", leads the last to itself.
    # A branch back to the state that has a name or a reward of its own is an event.
    stays = any(
        str(e.key) == label and e.then is None and not e.amounts and not e.is_rest for e in exits
    )
    return stays and exits[-1].is_rest and exits[-1].then is STAY


def identical_strategies(subject: Subject) -> Finding:
    names, totals = subject.evaluator.strategies, subject.base
    if len(names) == 1:
        return Finding(SKIPPED, "The model has one strategy.")
    problems = []
    seen = np.zeros(len(names), dtype=bool)
    for row, own in enumerate(totals):
        same = (np.abs(totals - own) <= ROUNDING * np.abs(own)).all(axis=1)
        if same.sum() > 1 and not seen[row]:
            problems.append(f"{listing(names[k] for k in np.flatnonzero(same))} have equal totals")
        seen |= same
    advice = "Look for a treatment effect or a setting that was never applied."
    if subject.evaluator.declaration.people:
        advice += " If they differ only in something rare, simulate more people."
    return verdict(problems, WARNING, "No two strategies have the same totals.", advice)
