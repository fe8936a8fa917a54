"""The part of each study's page that gives its results at another cycle length."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

import ceakit as ck

from ._markdown import table

HEADING = "## Cycle length"
_OUTCOMES = {
    "cost": ("Cost", ",.0f"),
    "qaly": ("QALYs", ".3f"),
    "life_years": ("Life-years", ".3f"),
    "crc_cases": ("Cancer cases", ".4f"),
    "crc_deaths": ("Cancer deaths", ".4f"),
    "colonoscopies": ("Colonoscopies", ".3f"),
}

CALIBRATED_YEARLY = (
    "The cohort model was calibrated in yearly cycles, in which an adenoma stays at each size for "
    "a whole number of years. In 6-month cycles the same rates bring it to cancer sooner, so there "
    "are more cancers. The parameters are not fitted again, and the rest of this page uses yearly "
    "cycles. Tests fall at the same ages, and phases of care last as long."
)


def difference(
    own: ck.Model,
    other: ck.Model,
    strategies: Sequence[str],
    titles: tuple[str, str] = ("Yearly cycles", "6-month cycles"),
) -> str:
    """A table of these strategies' totals per person in two models, and how much they differ."""
    first, second = own.run().totals, other.run().totals
    rows = [
        (name, label, format(a, form), format(b, form), f"{b / a - 1:+z.1%}")
        for name in strategies
        for outcome, (label, form) in _OUTCOMES.items()
        if outcome in first
        for a, b in [(first.at[name, outcome], second.at[name, outcome])]
        if a
    ]
    return table(pd.DataFrame(rows, columns=["Strategy", "Per person", *titles, "Difference"]))
