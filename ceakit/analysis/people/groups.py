"""Results by the value of a trait, gathered a few thousand people at a time."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.base_case.comparison import SideBySide, side_by_side
from ceakit.analysis.base_case.frontier import icers
from ceakit.analysis.decision import Decision
from ceakit.analysis.people.rows import Chosen, own_value
from ceakit.analysis.people.variation import Variation
from ceakit.arguments import count, finite_numbers, one_number
from ceakit.declare.expressions.expression import Expression
from ceakit.engine.people.spread import Spread
from ceakit.errors import ModelError
from ceakit.wording import listing, number

#: The people who decide the bands, the values that need none, and the most groups.
_PILOT, _FEW_VALUES, _MOST_GROUPS = 4096, 12, 500
_FEW_PEOPLE = 30
_UNBANDED = {None: "(no value)", math.inf: "infinite", -math.inf: "minus infinity"}


def by_trait(chosen: Chosen, decision: Decision, trait: Any, bands: Any) -> SideBySide:
    """The decision in each group of people, and among them all."""
    node, against = own_value(chosen.evaluator, trait), decision.comparator()
    name, outcomes = node.data.name, len(chosen.evaluator.declaration.outcomes)
    cuts = _cuts(chosen, node, against, bands)
    spreads: dict[float | None, Spread] = {}
    differs, is_listed = False, bands is not None and not one_number(bands)
    for _, rows, _ in chosen.chunks(watched=[node]):
        values = _value(rows, against)
        differs |= bool(((rows[..., -1] != values[:, None]) & ~np.isnan(rows[..., -1])).any())
        keys = values if cuts is None else np.searchsorted(cuts, values, side="right")
        # Only cut points that were listed take in infinite values, such as the times of the cured.
        apart = np.isnan(values) if is_listed else ~np.isfinite(values)
        keys = np.where(apart, values, keys)
        for found in np.unique(keys).tolist():
            key = None if math.isnan(found) else found
            own = rows[np.isnan(keys) if key is None else keys == key, :, :outcomes]
            part = Spread.of(own, own.sum(axis=0))
            spreads[key] = spreads[key] + part if key in spreads else part
        if len(spreads) > _MOST_GROUPS:
            raise ModelError(
                f'"{name}" has more than {_MOST_GROUPS} values. Group them with bands=.'
            )

    label = _labeller(node, cuts)
    rising = sorted(spreads, key=lambda key: (key is None, key))
    groups = {_UNBANDED.get(key) or label(key): spreads[key] for key in rising}
    small = [group for group, spread in groups.items() if spread.people < _FEW_PEOPLE]
    notes = [f"{listing(small)}: with so few people, even the errors are rough."] * bool(small)
    if differs or node.op == "tracker":
        at = " at the end" * (node.op == "tracker")
        notes.append(
            f'People are grouped by their "{name}"{at} under "{decision.strategies[against]}", so '
            "that a group has the same people under every strategy."
        )
    pooled = "pooled"
    while pooled in groups:
        pooled = f"({pooled})"
    groups[pooled] = functools.reduce(operator.add, spreads.values())
    varied = {group: Variation(decision, spread) for group, spread in groups.items()}
    sizes = {group: {"people": np.array(own.people)} for group, own in varied.items()}
    return compared(varied, name, notes, sizes)


def compared(
    groups: Mapping[str, Variation],
    name: str,
    notes: list[str],
    more: Mapping[str, Mapping[str, np.ndarray]] | None = None,
) -> SideBySide:
    """Groups of simulated people side by side, with their standard errors."""
    cases = {group: (own.decision, own.totals) for group, own in groups.items()}
    columns = {
        group: {**_errors(own), **(more or {}).get(group, {})} for group, own in groups.items()
    }
    legend = "A column that ends in _se is a standard error, from simulation noise."
    drawn = {group: own.error(_sd_of_dots(own)) for group, own in groups.items()}
    return side_by_side(cases, name, None, [*notes, legend], columns, drawn)


def _sd_of_dots(variation: Variation) -> np.ndarray:
    decision = variation.decision
    against = decision.comparator() if len(decision.strategies) > 1 else None
    if decision.can_choose:
        return variation.of_benefit(against)
    return variation.sd(decision.objective.effect, against)


def _errors(variation: Variation) -> dict[str, np.ndarray]:
    decision, goal = variation.decision, variation.decision.objective
    sds = {"cost_se": variation.sd("cost"), "effect_se": variation.sd(goal.effect)}
    if decision.can_choose:
        sds["incremental_net_benefit_se"] = variation.of_benefit(decision.comparator())
    found = {name: variation.error(sd) for name, sd in sds.items()}
    if goal.has_costs:
        totals = pd.DataFrame(variation.totals, columns=list(decision.outcomes))
        steps = icers(
            totals[["cost", goal.effect]], effect=goal.effect, lower_is_better=goal.sign < 0
        )
        found["icer_se"] = np.full(len(steps), np.nan)
        for k, step in steps.dropna(subset="icer").iterrows():
            sd = variation.of_benefit(int(step["versus"]), step["icer"])[k]
            found["icer_se"][k] = variation.error(sd) / abs(step["incremental_effect"])
    return found


def _value(rows: np.ndarray, against: int) -> np.ndarray:
    """Each person's value under the comparator, or else the first strategy that gives one."""
    values = rows[..., -1]
    first = values[np.arange(len(values)), np.isnan(values).argmin(axis=1)]
    return np.where(np.isnan(values[:, against]), first, values[:, against])


def _cuts(chosen: Chosen, node: Expression, against: int, bands: Any) -> np.ndarray | None:
    """Where each band but the first begins, or None if every value is a group."""
    if node.data.labels:
        if bands is not None:
            raise ModelError(f'"{node.data.name}" is text, so it has no bands. Leave bands out.')
        return None
    if bands is not None and not one_number(bands):
        cuts = finite_numbers(bands, "bands")
        if (np.diff(cuts) <= 0).any():
            raise ModelError(f"bands is {bands!r:.80}. List the cut points in rising order.")
        return cuts
    size = 4 if bands is None else count(bands, "bands", 2, 100)
    pilot = dataclasses.replace(chosen, spans=((0, min(len(chosen), _PILOT)),))
    values = np.concatenate([_value(rows, against) for _, rows, _ in pilot.chunks(watched=[node])])
    distinct = np.unique(values := values[np.isfinite(values)])
    if len(distinct) <= (_FEW_VALUES if bands is None else 1):
        return None
    cuts = np.quantile(values, np.arange(1, size) / size, method="higher")
    cuts = np.unique(np.maximum(cuts, distinct[1]))
    # As round as they can be, without moving by more than a twentieth of a band.
    gap = np.diff(np.unique([distinct[0], *cuts, distinct[-1]])).min()
    return np.round(cuts, math.ceil(-math.log10(gap / 10)))


def _labeller(node: Expression, cuts: np.ndarray | None) -> Callable[[Any], str]:
    if cuts is None and not node.data.labels:
        return lambda value: number(value, 15)
    names = node.data.labels
    if cuts is not None:
        ends = [number(cut, 12) for cut in cuts]
        between = (f"{low} to under {high}" for low, high in itertools.pairwise(ends))
        names = [f"under {ends[0]}", *between, f"{ends[-1]} or more"]
    return lambda key: names[int(key)]
