"""The value of perfect information, and the result that all values of information share."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Self

import pandas as pd

from ceakit.analysis.psa.acceptability import Curves
from ceakit.analysis.psa.sample import Sample, Thresholds, wtp_index
from ceakit.analysis.psa.winners import sweep
from ceakit.arguments import amount
from ceakit.errors import ModelError
from ceakit.plots.psa.information import plot_value_curve
from ceakit.plots.style import Axes
from ceakit.wording import number

_MONEY = ("evpi", "evppi", "evsi", "se", "lower", "upper")


class InformationValue(Curves):
    """An expected value of information, in money for one person unless `for_population` is used.

    Where a model has no costs, it is in units of the effect.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        se: Iterable[float],
        sample: Sample,
        *,
        detail: str = "",
        notes: Iterable[str] = (),
        figure: Callable[..., Axes],
        ceiling: pd.Series | None = None,
    ) -> None:
        name, unit = table.columns[0].upper(), sample.with_unit("")
        super().__init__(table, title=f"{name} per person{detail}", notes=notes)
        self._se = pd.Series(list(se), index=table.index, name="se", dtype=float)
        self._name, self._unit, self._detail, self._figure = name, unit, detail, figure
        self._ceiling = ceiling
        self._people: float | None = None

    @property
    def se(self) -> pd.Series:
        """The Monte Carlo standard error of each row of `table`."""
        return self._se.copy()

    def for_population(self, people: float, *, years: float = 1, discount: float = 0) -> Self:
        """The value for everyone whom the decision affects.

        Args:
            people: The number of people who face the decision each year.
            years: The number of years for which they do.
            discount: A yearly rate. The first year's people are not discounted, and later ones are.

        Returns:
            The same kind of result, with the population's value in place of one person's.

        >>> import ceakit as ck
        >>> psa = ck.PSA.from_frames(effect={"A": [10, 0, 5], "B": [0, 3, 5]})
        >>> psa.evpi().for_population(1000, years=2, discount=0.25).table["evpi"].round().item()
        1800.0
        """
        self._must_be_per_person()
        scaled = copy.copy(self)
        scaled._people = total = beneficiaries(people, years, discount)
        scaled._table = self._table.assign(
            **{name: self._table[name] * total for name in _MONEY if name in self._table}
        )
        scaled._se = self._se * total
        scaled._ceiling = None if self._ceiling is None else self._ceiling * total
        scaled.title = f"{self._name} for the population{self._detail}"
        scaled._notes = (*self._notes, population_note(people, years, discount))
        return scaled

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the value with its 95% Monte Carlo interval.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        whose = "per person" if self._people is None else "for the population"
        label = f"{self._name} {whose}{self._unit}"
        values = self._table.iloc[:, 0]
        return self._figure(values, self._se, self._ceiling, label=label, ax=ax)

    def _must_be_per_person(self) -> None:
        if self._people is not None:
            raise ModelError("This is already for a population. Start from the value per person.")

    def shown(self) -> pd.DataFrame:
        return self._table.assign(se=self._se.to_numpy()).iloc[self._rows_shown()]


def beneficiaries(people: float, years: float, discount: float) -> float:
    """The discounted number of people over the years. A last part of a year counts in part."""
    people, years = amount(people, "people"), amount(years, "years")
    if amount(discount, "discount", zero=True) >= 1:
        raise ModelError(f"discount is {discount}. Give a yearly rate, such as 0.035 for 3.5%.")
    if discount == 0:
        return people * years
    full, force = math.floor(years), math.log1p(discount)
    annuity = math.expm1(-force * full) / math.expm1(-force)
    return people * (annuity + (years - full) * math.exp(-force * full))


def population_note(people: float, years: float, discount: float) -> str:
    """The sentence that says who was counted."""
    return (
        f"For {number(people)} people a year over {years:g} year{'s' * (years != 1)}, discounted "
        f"at {100 * discount:g}%: {number(beneficiaries(people, years, discount))} in all."
    )


def evpi(sample: Sample, wtp: Thresholds = None) -> InformationValue:
    """The expected value of perfect information.

    It is the mean loss from choosing the strategy that is best on average.

    Args:
        wtp: One threshold or several, in money per unit of effect. By default 101 of them, from 0
            to twice the model's.

    Returns:
        A row for each threshold, with `evpi` in money for one person. `se` has its Monte Carlo
        error, and `for_population` scales it up.
    """
    grid = sample.thresholds(wtp)
    swept = sweep(sample, grid)
    return InformationValue(
        pd.DataFrame({"evpi": swept.evpi}, index=wtp_index(grid)),
        swept.se,
        sample,
        notes=sample.notes + sample.error_notes,
        figure=partial(plot_value_curve, x_label=sample.wtp_label, wtp=sample.objective.wtp),
    )
