"""One parameter across its range, for every strategy."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ceakit.analysis.decision import Decision, Measure
from ceakit.analysis.result import Result
from ceakit.analysis.sensitivity import simulated, sweeps
from ceakit.analysis.sensitivity.common_draws import Swept, common_draws
from ceakit.arguments import Usual, sized
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.lines import plot_lines
from ceakit.wording import listing

_POINTS = Usual(41, simulated=21)


class OneWay(Result):
    """A row for each value of a parameter, and a column for each strategy."""

    def __init__(self, table: pd.DataFrame, swept: Swept | None, **shown: Any) -> None:
        super().__init__(table, **shown)
        self._swept = swept

    @property
    def standard_errors(self) -> pd.DataFrame:
        """With `draws`, the Monte Carlo error of each entry of `table`."""
        return self._like_table(self._drawn().errors)

    @property
    def probabilities(self) -> pd.DataFrame:
        """With `draws`, the probability that each strategy is best at each value."""
        return self._like_table(self._drawn().probabilities)

    def shown(self) -> pd.DataFrame:
        if self._swept is None:
            return self._table
        return pd.concat({"mean": self._table, "se": self.standard_errors}, axis=1)

    def _drawn(self) -> Swept:
        if self._swept is None:
            raise ModelError("This analysis has no draws. Ask for them with draws=....")
        return self._swept

    def _like_table(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self._table.index, self._table.columns, copy=True)


def one_way(
    evaluator: Evaluator,
    parameter: str,
    values: ArrayLike | None = None,
    *,
    outcome: str = "net_benefit",
    comparator: str | None = None,
    incremental: bool = True,
    wtp: float | None = None,
    points: int = _POINTS,
    draws: int | None = None,
    seed: int | None = None,
) -> OneWay:
    """How a result changes across the values of one parameter.

    Args:
        parameter: Its name.
        values: The values to try; by default even steps across its range.
        outcome: "net_benefit", "icer" or any of the model's outcomes.
        comparator: The strategy that increments are measured from; by default the model's.
        incremental: False gives each strategy's own result, without subtracting the comparator's.
        wtp: The threshold, in money per unit of effect; by default the model's.
        points: The number of values, if they are not given: 41, or 21 for individuals.
        draws: Makes each row the mean of a PSA of the other parameters, with this many draws.
        seed: Decides those draws, which are the same in each row; by default 0.

    Returns:
        A row for each value and a column for each strategy. Rows at which the model is invalid are
        empty. With `draws`, the result also has `standard_errors` and `probabilities`.

    >>> import ceakit as ck
    >>> p = ck.Parameters(price=ck.Uniform(100, 500), gain=ck.Uniform(0.2, 0.6))
    >>> model = ck.Model({"old": ck.Leaf(), "new": ck.Leaf(cost=p.price, qaly=p.gain)}, wtp=1000)
    >>> model.one_way("price", [100, 500]).table["new"].round().tolist()
    [300.0, -100.0]
    """
    decision = Decision.of(evaluator, wtp)
    varied = sweeps.find(evaluator, parameter)
    steps = sweeps.axis(varied, values, sized(points, evaluator.declaration.people), "values")
    base = evaluator.evaluate()[0]
    measure = Measure(decision, outcome, decision.pair(base, None, comparator, incremental)[1])
    common, swept = common_draws(evaluator, draws, seed), None
    if common is None:
        totals, remarks = sweeps.sweep_and_notes(evaluator, [(varied.name, steps)])
        remarks += simulated.same_people(evaluator, measure)
    else:
        swept = common.sweep([(varied.name, steps)], measure)
        totals, remarks = swept.means, [common.note, *common.remarks]
    table = pd.DataFrame(
        measure(totals),
        index=pd.Index(steps, name=varied.name),
        columns=pd.Index(decision.strategies, name="strategy"),
    )

    notes = []
    invalid = np.isnan(totals).any(axis=(1, 2))
    if invalid.any():
        notes.append(f"The model is invalid at {invalid.sum():,} of the {len(steps):,} values.")
    lines = table
    if measure.is_icer:
        quadrants = measure.quadrants(totals)
        moved = (quadrants[~invalid][1:] != quadrants[~invalid][:-1]).any(axis=0)
        if moved.any():
            notes.append(
                f"The comparison changes quadrant for {listing(table.columns[moved], 3)}. ICERs in "
                "different quadrants cannot be compared: use net benefit."
            )
        # A line must not be drawn through the pole where the difference in effect passes zero.
        signs = np.sign(measure.increments(totals)[1])
        gaps = table.iloc[1:].mask(signs[1:] * signs[:-1] < 0)
        gaps.index = (steps[1:] + steps[:-1]) / 2
        gaps.iloc[:] = gaps.to_numpy() / 2 + table.to_numpy()[:-1] / 2
        lines = pd.concat([table, gaps]).sort_index().dropna(axis=1, how="all")

    merit = decision.net_benefit(base) if decision.can_choose else decision.gain(base)
    wins = decision.best(totals).sum(axis=0) if decision.can_choose else np.zeros(len(merit))
    draw = partial(
        plot_lines,
        lines,
        x_label=sweeps.axis_label(varied),
        y_label=measure.label,
        title=measure.title(),
        order=decision.order,
        foremost=[decision.strategies[position] for position in np.lexsort((-merit, -wins))],
        x_mark=(varied.value, "Base case"),
        y_mark=(measure.break_even, "Threshold") if measure.is_icer else None,
        note=" ".join(notes),
    )
    if invalid.any():
        notes.append(sweeps.why_invalid(evaluator, {varied.name: steps[invalid][0]}, common))
    remarks += sweeps.linked_notes(evaluator, [varied.name])
    return OneWay(
        table, swept, title=f"{measure.label}: {measure.title()}", notes=notes + remarks, draw=draw
    )
