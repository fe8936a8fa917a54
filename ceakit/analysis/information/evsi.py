"""The expected value of sample information, and whether a study is worth its cost."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.information.evpi import InformationValue, beneficiaries, population_note
from ceakit.analysis.information.regression import Regression
from ceakit.analysis.information.study_designs import Study
from ceakit.analysis.psa.sample import Sample, Thresholds
from ceakit.analysis.psa.winners import sweep
from ceakit.analysis.result import Result
from ceakit.arguments import amount, count, listed
from ceakit.errors import ModelError
from ceakit.plots.psa.information import plot_by_size, plot_sampling_benefit
from ceakit.wording import money, number

_MOST_SIZES = 200
_LARGEST_SIZE = 10**9
# Keeps the study's luck apart from draws that another tool made with the same seed.
_STREAM = 0x45565349


class SamplingBenefit(Result):
    """The expected net benefit of sampling: a study's population EVSI less its cost, by size."""

    @property
    def best_size(self) -> int | None:
        """The size with the highest net benefit among those tried, or None if none pays."""
        benefit = self._table["net_benefit"]
        return int(benefit.idxmax()) if benefit.max() > 0 else None


class SampleValue(InformationValue):
    """The EVSI. `table` has a row for each threshold and size, with `evsi` and its `se`."""

    def __init__(self, table: pd.DataFrame, sample: Sample, arms: int, **rest: Any) -> None:
        self._size_label = "Participants" + " in each arm" * (arms > 1)
        figure = partial(plot_by_size, x_label=self._size_label, wtp_label=sample.wtp_label)
        super().__init__(table, table["se"], sample, figure=figure, **rest)
        self._objective, self._arms = sample.objective, arms

    def net_benefit(
        self,
        people: float,
        *,
        years: float = 1,
        discount: float = 0,
        delay: float = 0,
        fixed_cost: float = 0,
        cost_per_participant: float = 0,
        wtp: float | None = None,
    ) -> SamplingBenefit:
        """The net benefit of running the study, by size.

        Args:
            people: The number of people who face the decision each year.
            years: The number of years for which they do.
            discount: A yearly rate, as in `for_population`.
            delay: The years until the results are in. The people of those years gain nothing.
            fixed_cost: What the study costs whatever its size.
            cost_per_participant: What each participant costs, in every arm.
            wtp: Picks one threshold, in money per unit of effect, if the EVSI has several.

        Returns:
            A row for each size, with the population's `evsi`, the study's `cost`, their difference
            `net_benefit`, and its `se`. `best_size` is the size that pays most.
        """
        self._must_be_per_person()
        objective = self._objective
        if not objective.has_costs:
            raise ModelError(
                "Without costs the EVSI is not in money, so it cannot be set against a study's "
                "cost. Pass wtp=... to psa.evsi, to put a price on the effect."
            )
        total = beneficiaries(people, years, discount)
        notes = [population_note(people, years, discount)]
        if amount(delay, "delay", zero=True) >= years:
            raise ModelError(f"delay is {delay:g}, so nobody gains. It must be below {years=:g}.")
        if delay:
            total -= beneficiaries(people, delay, discount)
            notes.append(f"After a delay of {delay:g} years, {number(total)} of them can gain.")
        wtp = self._chosen(wtp)
        table = (
            self._table[self._table.index.get_level_values("wtp") == wtp].droplevel("wtp") * total
        )
        each = amount(cost_per_participant, "cost_per_participant", zero=True) * self._arms
        fixed = amount(fixed_cost, "fixed_cost", zero=True)
        table["cost"] = fixed * (table.index > 0) + each * table.index.to_numpy()
        table["net_benefit"] = table["evsi"] - table["cost"]
        table = table[["evsi", "cost", "net_benefit", "se"]]
        if table["net_benefit"].max() <= 0:
            notes.append("No size tried is worth its cost.")
        elif table["net_benefit"].idxmax() == table.index.max():
            notes.append("The largest size tried is the best, so try larger ones.")
        at = f"{money(wtp, objective.currency)} per {objective.effect_unit}"
        draw = partial(
            plot_sampling_benefit,
            table,
            x_label=self._size_label,
            y_label=f"Value for the population{self._unit}",
            title=f"At {at}",
        )
        title = f"Expected net benefit of sampling at {at}"
        return SamplingBenefit(table, title=title, notes=[*notes, *self.notes], draw=draw)

    def _chosen(self, wtp: float | None) -> float:
        known = list(self._table.index.unique("wtp"))
        if wtp is None:
            wtp = known[0] if len(known) == 1 else self._objective.wtp
        if wtp is None or amount(wtp, "wtp", zero=True) not in known:
            shown = "; ".join(number(value) for value in known[:12])
            raise ModelError(f"Pass wtp= with one of the thresholds of this EVSI: {shown}.")
        return wtp


def evsi(
    sample: Sample,
    parameters: pd.DataFrame,
    study: Study,
    sizes: int | Iterable[int],
    wtp: Thresholds,
    seed: int,
    max_draws: int,
) -> SampleValue:
    """Simulate the study once for each draw, and value its results as for an EVPPI."""
    if not isinstance(study, Study):
        raise ModelError(
            f"The study is {study!r:.80}. Give a ck.BinomialStudy, ck.NormalStudy or "
            "ck.SimulatedStudy."
        )
    grid = np.unique([sample.threshold(None)] if wtp is None else sample.thresholds(wtp))
    sizes = sorted({count(size, "A size", 0) for size in listed(sizes, "sizes", _MOST_SIZES)})
    if sizes[-1] > _LARGEST_SIZE:
        raise ModelError(f"A size is {sizes[-1]:,}. Give up to {_LARGEST_SIZE:,}, or use evppi.")
    stream = np.random.SeedSequence(count(seed, "seed", 0), spawn_key=(_STREAM,))
    regression = Regression(sample, parameters, max_draws)
    estimates = np.zeros((len(grid), len(sizes), 2))
    for column, size in enumerate(sizes):
        if size:
            data, sources = study.results(
                regression.parameters, size, np.random.default_rng(stream)
            )
            found = regression.value(data, grid, sources or (), controls=sources is not None)
            estimates[:, column] = np.transpose(found)
    ceiling = sweep(sample, grid).evpi
    estimates[:, :, 0] = np.minimum(estimates[:, :, 0], ceiling[:, None])
    index = pd.MultiIndex.from_product([grid, sizes], names=["wtp", "size"])
    table = pd.DataFrame(estimates.reshape(-1, 2), index=index, columns=["evsi", "se"])
    return SampleValue(
        table, sample, study.arms, notes=regression.notes, ceiling=pd.Series(ceiling, index=grid)
    )
