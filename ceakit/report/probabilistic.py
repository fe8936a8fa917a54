"""The standard analyses of a PSA, whichever tool made its draws."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd
from threadpoolctl import threadpool_limits

from ceakit.analysis.psa.results import PSA, drawn, has_categories, sample_of
from ceakit.analysis.result import Result
from ceakit.report.exhibits import Step, step
from ceakit.wording import counted, money, number, percent

#: Below this, a regression on the draws says little about single parameters.
FEWEST_FOR_EVPPI = 500
#: Each parameter needs a regression for each strategy. ``ceakit evppi`` has no such limit.
_MOST_REGRESSIONS = 2_000
_DRAWS_FOR_EVPPI = 20_000
_FEWEST_FOR_HISTOGRAMS = 200


def steps(psa: PSA, *, distributions: bool = False) -> Iterator[Step]:
    """Each analysis that applies. ``distributions`` adds that of net benefit."""
    priced, count = sample_of(psa).objective.has_costs, len(psa.strategies)
    can_choose = sample_of(psa).decision.can_choose
    main = partial(main_outcomes, sample_of(psa).objective.effect)

    title = f"Totals over {len(psa):,} draws"
    yield step("psa_summary", psa.summary, title, table=main, figure=not priced)
    if count > 1:
        yield step("psa_increments", psa.increments, table=main, figure=count > 2)
    if psa.people:
        yield step("psa_noise", psa.noise, table=main, figure=False)
    if count > 1 and priced:
        yield step("psa_pairwise", psa.pairwise, table=True, figure=False)
    if distributions and count > 1 and can_choose and len(psa) >= _FEWEST_FOR_HISTOGRAMS:
        yield step("net_benefit_distribution", psa.net_benefit_distribution)
    if has_categories(psa):
        yield step("psa_cost_by_category", psa.by_category, table=True)
    if priced:
        yield step("plane", psa.plane)
    if count > 1:
        caption = "The share of draws in which each strategy has the highest net benefit."
        yield step("ceac", psa.ceac, caption=caption)
        if priced:
            against = psa.strategies[sample_of(psa).comparator(None)]
            yield step("net_benefit_by_threshold", partial(psa.net_benefit, comparator=against))
        caption = "What each strategy loses on average against the best one of each draw."
        yield step("expected_loss", psa.expected_loss, caption=caption)
        caption = "The most that it could be worth to remove all uncertainty before deciding."
        yield step("evpi", psa.evpi, "Expected value of perfect information (EVPI)", caption)
    varying = sum(draws.min() < draws.max() for _, draws in drawn(psa).items())
    regressions = varying * (count - 1)
    if can_choose and len(psa) >= FEWEST_FOR_EVPPI and 0 < regressions <= _MOST_REGRESSIONS:
        caption = "The most that it could be worth to learn each parameter by itself."
        title = "Expected value of partial perfect information (EVPPI)"
        yield step("evppi", partial(_evppi, psa), title, caption)
    if can_choose and len(psa) > 1:
        yield step("convergence", psa.convergence, table=True)


def input_steps(psa: PSA) -> Iterator[Step]:
    """The distributions of the inputs, singly and in pairs."""
    if len(psa) >= _FEWEST_FOR_HISTOGRAMS:
        yield step("input_distributions", psa.input_distributions)
        yield step("input_pairs", psa.pairs)


def _evppi(psa: PSA) -> Result:
    # These regressions are so small that more threads only spin.
    with threadpool_limits(1):
        return psa.evppi_ranking(max_draws=_DRAWS_FOR_EVPPI)


def verdict(psa: PSA, preferred: str | None = None) -> list[str]:
    """What the draws say of the decision. ``preferred`` is the base case's choice, if any."""
    return [*_verdict(psa, preferred), *sample_of(psa).noise_notes(advice=True)]


def _verdict(psa: PSA, preferred: str | None) -> list[str]:
    goal, draws = sample_of(psa).objective, counted(len(psa), "draw")
    if len(psa.strategies) == 1:
        row = psa.summary().table.loc[(psa.strategies[0], goal.effect)]
        ends = f"{number(row['low'])} to {number(row['high'])}"
        return [f"{goal.label(goal.effect)}: 95% of {draws} lie from {ends}."]
    if not sample_of(psa).decision.can_choose:
        return [f"The acceptability curves show what {draws} say at each threshold."]
    wtp = [goal.threshold()]
    curve = psa.ceac(wtp)
    best, shares = curve.frontier["strategy"].iloc[0], curve.table.iloc[0]
    subject = best if preferred is None else preferred
    quality = "the most cost-effective" if goal.has_costs else "the best"
    if goal.has_costs and len(shares) == 2:
        quality = "cost-effective"
    line = f'"{subject}" is {quality} in {percent(shares[subject])} of {draws}'
    if goal.has_costs and len(shares) == 2:
        other = next(name for name in psa.strategies if name != subject)
        if dominant := psa.plane(comparator=other).table["dominant"].item():
            line += f", and dominant in {percent(dominant)}"
    lines = [f"{line}."]
    tied = sample_of(psa).compared.best(wtp[0])
    if preferred is None:
        lines.insert(0, f'"{best}" is best on average{sample_of(psa).at(wtp[0])}.')
    elif not tied[psa.strategies.index(preferred)]:
        lines.append(
            f'On average over the draws, "{best}" is preferred instead ({percent(shares[best])} of '
            "them). Where the two disagree, decide on the average."
        )
    if goal.has_costs:
        value = money(psa.evpi(wtp).table["evpi"].item(), goal.currency)
        lines.append(f"Removing all uncertainty would be worth {value} a person (the EVPI).")
    if len(psa) < 2 or not psa.convergence().table.loc["net_benefit", "enough"]:
        lines.append("The draws are too few to settle which strategy is best on average.")
    return lines


def main_outcomes(effect: str, table: pd.DataFrame) -> pd.DataFrame:
    """With many strategies, only the outcomes that the decision rests on."""
    if len(table) <= 30:
        return table
    wanted = ("cost", effect, "net_benefit", "icer")
    return table[table.index.get_level_values("outcome").isin(wanted)]
