"""Whether simulation noise could reverse a decision, and how many people would settle it."""

from __future__ import annotations

import math
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd

from ceakit.analysis.decision import Measure
from ceakit.analysis.people.increments import z_of
from ceakit.analysis.people.variation import Variation
from ceakit.analysis.result import Result
from ceakit.errors import ModelError
from ceakit.plots.psa.curves import plot_intervals
from ceakit.wording import listing, money, number, rounded_up

_LEVEL = 0.95
#: The chance that the people advised give an interval clear of 0, if the lead is as it looks.
_POWER = 0.9
#: With fewer people, a standard error is itself too rough to rest a verdict on.
_FEW = 30


def noise(variation: Variation, level: float) -> Result:
    """The lead of the preferred strategy over every rival, the least certain first."""
    decision = variation.decision
    if len(decision.strategies) < 2:
        raise ModelError("There is only one strategy, so no decision. Read standard_errors.")
    best, table = _leads(variation, level)
    name = decision.strategies[best]
    label = Measure(decision, "net_benefit", best).label
    draw = partial(
        plot_intervals,
        table.rename(columns={"lead": "mean"}),
        label=f'{label} of "{name}" over each rival: mean and {100 * level:g}% interval of noise',
        rows_label="Rival",
        order=decision.order,
        zero=True,
    )
    legend = (
        f"low and high are the lead's {100 * level:g}% interval. chance is that of the rival being "
        f"better in truth. people_needed would have a {_POWER:.0%} chance of an interval clear of "
        "0, if the lead is as large as it looks."
    )
    title = f'The lead of "{name}" over each rival {decision.criterion}'
    return Result(table, title=title, notes=[verdict(variation, level), legend], draw=draw)


def _leads(variation: Variation, level: float) -> tuple[int, pd.DataFrame]:
    decision, totals, z = variation.decision, variation.totals, z_of(level)
    best = int(decision.preferred(totals))
    lead = 0.0 - Measure(decision, "net_benefit", best)(totals)
    sd = variation.of_benefit(best)
    se = variation.error(sd)
    with np.errstate(all="ignore"):
        apart = np.where(sd == 0, np.inf, lead / se)
        needed = np.where(sd == 0, 1, ((z + NormalDist().inv_cdf(_POWER)) * sd / lead) ** 2)
    table = pd.DataFrame(
        {"lead": lead, "sd": sd, "low": lead - z * se, "high": lead + z * se, "se": se},
        pd.Index(decision.strategies, name="rival"),
    )
    table["chance"] = [math.erfc(x / math.sqrt(2)) / 2 for x in apart]
    table["people_needed"] = np.ceil(needed)
    table["settled"] = (apart > z) & (variation.people >= _FEW)
    order = [k for k in np.argsort(apart, kind="stable") if k != best]
    return best, table.iloc[order]


def verdict(variation: Variation, level: float = _LEVEL) -> str:
    """What simulation noise means for the decision, in a sentence or two."""
    decision, people = variation.decision, variation.people
    if people < _FEW:
        return (
            f"With only {people} {'person' if people == 1 else 'people'}, simulation noise cannot "
            "be judged. Simulate thousands."
        )
    among = f"With {people:,} people"
    if len(decision.strategies) < 2 or not decision.can_choose:
        return f"{among}, {_errors(variation)}."
    table, goal = _leads(variation, level)[1], decision.objective
    alike = table.index[(table["lead"] == 0) & (table["sd"] == 0)]
    tie = (
        f" Nobody fares differently under {listing(alike, 3)}, though a rare event might show a "
        "difference among more people."
    ) * bool(len(alike))
    if len(alike) == len(table):
        return f"{among}, the strategies cannot be told apart.{tie}"
    table = table.drop(alike)
    rival, row = table.index[0], table.iloc[0]
    lead, se = (
        money(row[key], goal.currency) if goal.has_costs else number(row[key], 3)
        for key in ("lead", "se")
    )
    lead = f'lead of {lead} over "{rival}"'
    if table["settled"].all():
        nearest = ", the least certain," * (len(table) > 1)
        return (
            f"{among}, simulation noise is unlikely to reverse the decision: the {lead}{nearest} "
            f"has a standard error of {se}.{tie}"
        )
    others = table.index[~table["settled"]][1:]
    also = f" It could also favour {listing(others, 3)}." * bool(len(others))
    cure = "They may be equal, which no number of people would settle."
    if math.isfinite(needed := row["people_needed"]):
        cure = f"About {rounded_up(needed):,} people would settle it, if that lead is real."
    return (
        f"{among}, simulation noise could reverse the decision: the {lead} has a standard error of "
        f"{se}.{also} {cure}{tie}"
    )


def _errors(variation: Variation) -> str:
    decision, goal = variation.decision, variation.decision.objective
    against = decision.comparator() if len(decision.strategies) > 1 else None
    cost, effect = (variation.error(variation.sd(n, against).max()) for n in ("cost", goal.effect))
    of = "" if against is None else " of the increments"
    most = " at most" * (len(decision.strategies) > 2)
    on_effect = f"{number(effect, 3)} for {goal.label(goal.effect)}"
    if not goal.has_costs:
        return f"the standard error is {on_effect}"
    return (
        f"the standard errors{of} are{most} {money(cost, goal.currency)} for cost and {on_effect}"
    )
