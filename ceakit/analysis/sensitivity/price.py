"""The highest price at which a strategy is cost-effective."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ceakit.analysis.decision import IMPOSSIBLE, Decision
from ceakit.analysis.result import Result
from ceakit.analysis.sensitivity import simulated, sweeps
from ceakit.analysis.sensitivity.crossings import (
    Batch,
    Standing,
    bisect_changes,
    find_changes,
    scanned,
)
from ceakit.analysis.ties import ROUNDING
from ceakit.arguments import count, finite_numbers
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.lines import plot_lines
from ceakit.wording import listing, number, with_unit

# Multiples of the base price. Steps of 1% are as fine as those of thresholds() on any range from 0
# up to a thousand times it; beyond that the price doubles, to a billion times.
_SEARCH = np.r_[np.linspace(0, 1, 101), 1.01 ** np.arange(1, 696), 2.0 ** np.arange(10, 31)]
_SEARCH_OF_PEOPLE = np.r_[
    np.linspace(0, 2, 17), 2.0 ** np.arange(1.5, 6, 0.5), 2.0 ** np.arange(6, 31, 4)
]
_MOST_WINDOWS = 4


def highest_price(
    evaluator: Evaluator,
    parameter: str,
    *,
    strategy: str | None = None,
    comparator: str | None = None,
    wtp: ArrayLike | None = None,
) -> Result:
    """The highest value of a price at which a strategy is cost-effective.

    Args:
        parameter: The name of the price.
        strategy: The strategy that pays it; by default the one whose cost rises most with it.
        comparator: The one strategy that it must beat. Left out, it must beat all the others.
        wtp: One threshold or several, in money per unit of effect; by default the model's.

    Returns:
        A row for each threshold, with the `price` in the parameter's unit. It is NaN where no price
        will do, and infinite where all high ones will. A note says if some lower prices are not
        cost-effective, as when a strategy that uses more of the drug then takes over. For
        individuals, `se` is the standard error that simulation noise gives the price.

    >>> import ceakit as ck
    >>> p = ck.Parameters(price=ck.Uniform(100, 500), gain=ck.Uniform(0.2, 0.6))
    >>> model = ck.Model({"old": ck.Leaf(), "new": ck.Leaf(cost=p.price, qaly=p.gain)}, wtp=1000)
    >>> model.highest_price("price", wtp=[1000, 5000]).table["price"].round(6).tolist()
    [400.0, 2000.0]
    """
    goal = evaluator.objective
    if not goal.has_costs or len(evaluator.strategies) < 2:
        raise ModelError("A highest price needs a model with costs and at least two strategies.")
    price = sweeps.find(evaluator, parameter)
    asked = [goal.threshold()] if wtp is None else np.unique(finite_numbers(wtp, "wtp"))
    count(len(asked), "The number of thresholds", 1, sweeps.MOST_POINTS)
    decisions = [Decision.of(evaluator, float(each)) for each in asked]
    first = decisions[0]
    scale = abs(price.value) or 1.0
    people = evaluator.declaration.people
    grid = scale * (_SEARCH_OF_PEOPLE if people else _SEARCH)
    if ends := sweeps.declared_range(price):
        declared = scanned(*ends, price.value, 5) if people else scanned(*ends, price.value)
        declared = declared[declared >= 0]
        # Two values that only rounding parts would give the search a meaningless slope.
        apart = ~np.isclose(grid[:, None], declared, rtol=1e-9, atol=0).any(axis=1)
        grid = np.union1d(grid[apart], declared)
    against = None if comparator is None else first.comparator(comparator)
    chosen = _payer(evaluator, first, price.name, scale / 8, strategy, against)
    everyone = [k for k in range(len(first.strategies)) if k != chosen]
    rivals = everyone if against is None else [against]

    def lead(decision: Decision, totals: np.ndarray) -> np.ndarray:
        benefit = decision.net_benefit(totals)
        return benefit[:, chosen] - benefit[:, rivals].max(axis=1)

    # A tie is judged on the scale of the base case. On that of a huge price, all would be tied.
    base = evaluator.evaluate()[0]
    slacks = [ROUNDING * np.abs(decision.net_benefit(base)).max() for decision in decisions]

    def judge(batch: Batch) -> Iterator[Standing]:
        prices, rows = np.unique(np.concatenate([v for _, v in batch]), return_inverse=True)
        swept = sweeps.sweep(evaluator, [(price.name, prices)])
        parts = np.split(rows, np.cumsum([len(values) for _, values in batch])[:-1])
        for (k, _), part in zip(batch, parts, strict=True):
            totals = swept[part]
            gap = -lead(decisions[k], totals) - slacks[k]
            best = np.array([*rivals, IMPOSSIBLE])[decisions[k].preferred(totals[:, rivals])]
            yield np.where(gap <= 0, chosen, best), gap[:, None]

    scan, changes = (bisect_changes if people else find_changes)(
        judge, [grid] * len(decisions), only=chosen
    )
    # For each threshold, the prices at which the strategy starts and stops winning, in turn.
    edges = [[0.0] * int(winners[0] == chosen) for winners in scan]
    beyond = np.full(len(decisions), IMPOSSIBLE)
    for change in changes:
        edges[change.grid].append(change.value)
        beyond[change.grid] = change.above
    limited = (beyond == IMPOSSIBLE) & np.isin(range(len(decisions)), [c.grid for c in changes])
    windows = [np.reshape(own + [np.inf] * (len(own) % 2), (-1, 2)) for own in edges]
    highest = np.array([own[-1, 1] if len(own) else np.nan for own in windows])
    broken = np.array([len(own) > 0 and own[-1, 0] > 0 for own in windows])
    table = pd.DataFrame({"price": highest}, index=pd.Index(asked, name="wtp"))

    if people:
        table["se"] = [
            simulated.crossing_error(
                evaluator, own, price.name, at, (0.9 * at, 1.1 * at), (chosen, k)
            )
            if np.isfinite(at)
            else np.nan
            for own, at, k in zip(decisions, highest, beyond, strict=True)
        ]
    name = first.strategies[chosen]
    notes = [
        f'"{name}" {finding} at a threshold of {", ".join(map(number, table.index[rows][:8]))}'
        + (" and more." if rows.sum() > 8 else ".")
        for rows, finding in (
            (np.isnan(highest), "is not cost-effective even at a price of 0,"),
            (np.isinf(highest) & ~broken, "is cost-effective at every price tried,"),
        )
        if rows.any()
    ]
    if broken.any():
        k = int(broken.argmax())
        more = f" Some lower prices fail at {broken.sum() - 1:,} more of the thresholds."
        notes.append(
            f'At a threshold of {number(asked[k])}, "{name}" is cost-effective only at prices '
            f"{_spans(windows[k])}." + more * int(broken.sum() > 1)
        )
    if limited.any():
        notes.append("The model is invalid above the price shown, so the search ended there.")
    title = name + ("" if against is None else f" versus {first.strategies[against]}")
    if len(decisions) > 1:
        draw = partial(
            plot_lines,
            table[["price"]].replace(np.inf, np.nan).set_axis(["Highest price"], axis=1),
            x_label=with_unit(f"Willingness to pay per {goal.effect_unit}", goal.currency),
            y_label=sweeps.axis_label(price),
            title=title,
            y_mark=(price.value, "Base case"),
            note=" ".join(notes),
        )
    else:
        found = highest[0] if np.isfinite(highest[0]) else 0.0
        prices = np.linspace(0, 1.25 * max(found, scale), 16 if people else 128)
        prices = np.union1d(prices, windows[0][np.isfinite(windows[0])])
        leads = lead(first, sweeps.sweep(evaluator, [(price.name, prices)]))
        rival = "next best" if against is None else "comparator"
        draw = partial(
            plot_lines,
            pd.DataFrame({name: leads}, index=prices),
            order=first.order,
            x_label=sweeps.axis_label(price),
            y_label=with_unit(f"Net monetary benefit over the {rival}", goal.currency),
            title=f"{title}, {first.criterion}",
            x_mark=(found, f"Highest price: {number(found)}") if found else None,
            y_mark=(0.0, "Break-even"),
            note=" ".join(notes),
        )
    notes += simulated.same_people(evaluator)
    return Result(table, title=f"Highest {price.name}: {title}", notes=notes, draw=draw)


def _spans(windows: np.ndarray) -> str:
    """The highest few ranges of prices, in words."""
    spans = [
        f"from {number(low, 6)} " + ("upwards" if np.isinf(high) else f"to {number(high, 6)}")
        for low, high in windows[-_MOST_WINDOWS:]
    ]
    lower = len(windows) - _MOST_WINDOWS
    return " and ".join(spans) + (f", and in {lower:,} lower ranges" if lower > 0 else "")


def _payer(
    evaluator: Evaluator,
    decision: Decision,
    name: str,
    step: float,
    strategy: str | None,
    comparator: int | None,
) -> int:
    """The strategy whose price is sought."""
    # A later decision may drop a treatment as its price rises, and hide who pays for it.
    evaluator = evaluator.committed({name: 0.0})
    base = evaluator.parameters[name].value
    before = decision.outcome(evaluator.evaluate()[0], "cost")
    raised = sweeps.sweep(evaluator, [(name, np.array([base + step]))])[0]
    rise = decision.outcome(raised, "cost") - before
    if not (rise > ROUNDING * np.abs(before)).any():
        raise ModelError(
            f'No strategy\'s cost rises with "{name}", so it is not a price. '
            "Use thresholds() for other parameters."
        )
    if strategy is None:
        payers = np.flatnonzero(rise >= rise.max() * (1 - 1e-6))
        if len(payers) > 1:
            raise ModelError(
                f'{listing(decision.names(payers))} pay "{name}" alike. '
                "Say whose price is sought with strategy=..."
            )
        strategy = decision.strategies[payers[0]]
    if decision.position(strategy) == comparator:
        raise ModelError(f'"{strategy}" is both the strategy and the comparator. Name another.')
    return decision.position(strategy)
