"""Two parameters over a grid: which strategy is preferred where."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ceakit.analysis.decision import Decision, Measure
from ceakit.analysis.result import Result
from ceakit.analysis.sensitivity import simulated, sweeps
from ceakit.arguments import Usual, sized
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.plots.sensitivity.two_way import plot_regions, plot_surface
from ceakit.wording import number

_MOST_TOTALS = 50_000_000
_SHOWN = 7
_POINTS = Usual(41, simulated=11)


class TwoWay(Result):
    """A row for each combination of two parameters, indexed by both.

    `preferred` names the strategy with the highest net benefit and `margin` is its lead over the
    next. `result` is the outcome, if one was asked for. `possible` is False where the model is
    invalid, and the other columns are then empty.
    """

    def grid(self, column: str | None = None) -> pd.DataFrame:
        """One column of the table, laid out as the figure is.

        Args:
            column: Its name; by default the one that is drawn.

        Returns:
            A row for each value of y and a column for each value of x.
        """
        columns = list(self._table.columns)
        if column is not None and column not in columns:
            raise unknown("column", column, columns)
        return self._table[columns[0] if column is None else column].unstack(0)

    def shown(self) -> pd.DataFrame:
        grid = self.grid()
        rows, columns = (np.unique(np.linspace(0, n - 1, _SHOWN).round()) for n in grid.shape)
        shown = grid.iloc[rows.astype(int), columns.astype(int)]
        return shown.rename(index=number, columns=number)


def two_way(
    evaluator: Evaluator,
    x: str,
    y: str,
    *,
    x_values: ArrayLike | None = None,
    y_values: ArrayLike | None = None,
    outcome: str | None = None,
    strategy: str | None = None,
    comparator: str | None = None,
    incremental: bool = True,
    wtp: float | None = None,
    points: int = _POINTS,
) -> TwoWay:
    """The preferred strategy for each pair of values of two parameters.

    Given an `outcome`, a `strategy` or a `comparator`, the figure shows that comparison instead.

    Args:
        x, y: The parameters' names.
        x_values, y_values: The values to try; by default even steps across each range.
        outcome: "net_benefit", "icer" or any of the model's outcomes.
        strategy: The strategy under study; by default the best in the base case but for the
            comparator.
        comparator: The strategy that increments are measured from; by default the model's.
        incremental: False gives the strategy's own result, without subtracting the comparator's.
        wtp: The threshold, in money per unit of effect; by default the model's.
        points: The number of values on each axis, if they are not given: 41, or 11 for individuals.

    Returns:
        A row for each pair, with the `preferred` strategy and its `margin` in net benefit over the
        next best. Pairs at which the model is invalid are masked, and counted in the notes.

    >>> import ceakit as ck
    >>> p = ck.Parameters(price=ck.Uniform(100, 500), gain=ck.Uniform(0.2, 0.6))
    >>> model = ck.Model({"old": ck.Leaf(), "new": ck.Leaf(cost=p.price, qaly=p.gain)}, wtp=1000)
    >>> model.two_way("price", "gain", points=2).table["preferred"].tolist()
    ['new', 'new', 'old', 'new']
    """
    decision = Decision.of(evaluator, wtp)
    first, second = sweeps.find(evaluator, x), sweeps.find(evaluator, y)
    if first.name == second.name:
        raise ModelError(f'Both axes are "{first.name}". Name two parameters, or use one_way().')
    points = sized(points, evaluator.declaration.people)
    xs = sweeps.axis(first, x_values, points, "x_values")
    ys = sweeps.axis(second, y_values, points, "y_values")
    base = evaluator.evaluate()[0]
    if len(xs) * len(ys) * base.size > _MOST_TOTALS:
        raise ModelError(
            f"A grid of {len(xs):,} by {len(ys):,} has {len(xs) * len(ys) * base.size:,} totals, "
            f"and the limit is {_MOST_TOTALS:,}. Use fewer points."
        )
    several = len(decision.strategies) > 1
    regions = several and outcome is None and strategy is None and comparator is None
    chosen, against = decision.pair(base, strategy, comparator, incremental)
    measure = Measure(decision, "net_benefit" if outcome is None else outcome, against)
    measure(base)  # A missing threshold is refused before the grid is run.

    index = pd.MultiIndex.from_product([xs, ys], names=[first.name, second.name])
    values = {
        name: index.get_level_values(level).to_numpy() for level, name in enumerate(index.names)
    }
    totals = evaluator.evaluate(values, invalid="nan")
    possible = ~np.isnan(totals).any(axis=(1, 2))
    table = pd.DataFrame(index=index)
    if not regions:
        table["result"] = measure(totals)[:, chosen]
    if several and decision.can_choose:
        benefit = decision.net_benefit(totals)
        table["preferred"] = decision.names(decision.preferred(totals))
        table["margin"] = np.diff(np.sort(benefit, axis=1)[:, -2:], axis=1)[:, 0]
    table["possible"] = possible

    notes = sweeps.engine_notes(evaluator, values, totals)
    if not possible.all():
        example = dict(zip(index.names, index[np.argmin(possible)], strict=True))
        reason = sweeps.why_invalid(evaluator, example)
        if not possible.any():
            raise ModelError(f"Every combination in the grid is impossible. {reason}")
        masked = f"{(~possible).sum():,} of the {len(index):,} combinations"
        notes[:0] = [f"{masked} are impossible, and are masked.", reason]
    look: dict[str, Any] = {
        "x_label": sweeps.axis_label(first),
        "y_label": sweeps.axis_label(second),
        "base": (first.value, second.value),
    }
    shape = (len(xs), len(ys))
    if regions:
        title = f"Preferred strategy {decision.criterion}"
        tied = int((decision.best(totals).sum(axis=1) > 1).sum())
        if tied:
            notes.append(
                f"Strategies tie at {tied:,} of the combinations. A tie goes to the more "
                "effective, and then to the one declared first."
            )
        winners = np.unique(decision.preferred(totals)[possible])
        layers = {decision.strategies[k]: benefit[:, k].reshape(shape) for k in winners}
        draw = partial(plot_regions, xs, ys, layers, strategies=decision.order, title=title, **look)
    else:
        title = f"{measure.label}: {measure.title(chosen)}"
        if measure.is_icer and len(set(measure.quadrants(totals)[possible, chosen])) > 1:
            look["note"] = "The comparison changes quadrant within the grid: use net benefit."
            notes.append(look["note"])
        surface = table["result"].to_numpy().reshape(shape)
        look |= {"label": measure.label, "reference": measure.break_even}
        draw = partial(plot_surface, xs, ys, surface, title=measure.title(chosen), **look)
    notes += simulated.same_people(evaluator, measure, chosen)
    notes += sweeps.linked_notes(evaluator, [first.name, second.name])
    return TwoWay(table, title=title, notes=notes, draw=draw)
