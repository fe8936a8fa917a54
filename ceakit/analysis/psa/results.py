"""The draws of a probabilistic sensitivity analysis, and the questions they answer."""

from __future__ import annotations

import copy
import dataclasses
import functools
import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from ceakit.analysis.base_case.frontier import frontier, icers
from ceakit.analysis.base_case.pairwise import pairwise
from ceakit.analysis.decision import Decision
from ceakit.analysis.information.evpi import InformationValue, evpi
from ceakit.analysis.information.evppi import evppi, ranking
from ceakit.analysis.information.evsi import SampleValue, evsi
from ceakit.analysis.information.quantities import Group
from ceakit.analysis.information.study_designs import Study
from ceakit.analysis.psa import distributions, frames, plane, summary
from ceakit.analysis.psa.acceptability import ceac, expected_loss
from ceakit.analysis.psa.convergence import convergence
from ceakit.analysis.psa.noise import Noise
from ceakit.analysis.psa.sample import Sample, Thresholds, column_means
from ceakit.analysis.psa.summary import net_benefit
from ceakit.analysis.result import Result, stated
from ceakit.arguments import picked
from ceakit.declare.objective import Objective
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.files.grid.sources import Source
from ceakit.files.results import psa_exports, psa_store
from ceakit.plots.style import Axes
from ceakit.sampling.sampler import Sampler
from ceakit.sampling.streams import CHUNK
from ceakit.structure.declaration import still_compared

_P = ParamSpec("_P")
_R = TypeVar("_R")


def _stating(method: Callable[Concatenate[PSA, _P], _R]) -> Callable[Concatenate[PSA, _P], _R]:
    """A method whose result states the perspective and any severity weight."""

    @functools.wraps(method)
    def stating(self: PSA, /, *args: _P.args, **options: _P.kwargs) -> _R:
        return stated(method(self, *args, **options), self._objective.statements)

    return stating


def _analysis(
    function: Callable[Concatenate[Sample, _P], _R],
) -> Callable[Concatenate[PSA, _P], _R]:
    """An analysis that takes `wtp` first as a method, so that its docstring is written once."""

    @functools.wraps(function)
    def method(self: PSA, /, *args: _P.args, **options: _P.kwargs) -> _R:
        wtp: Any = args[0] if args else options.get("wtp")
        return function(self._sample.priced(wtp), *args, **options)

    return _stating(method)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class PSA:
    """A probabilistic sensitivity analysis: every outcome of every strategy in each draw.

    Make one with `model.psa`, `ck.read_psa`, `PSA.from_frames` or `PSA.load`.

    `strategies` and `outcomes` are tuples of names. `seed`, `sampling` and the model's
    `fingerprint` say how the draws were made, and are None for another tool's. `notes` has
    sentences on what was left out or assumed.

    >>> psa = PSA.from_frames(
    ...     cost={"A": [0, 0, 0], "B": [100, 300, 200]}, effect={"A": [1, 1, 1], "B": [2, 3, 1]}
    ... )
    >>> psa.ceac([1000]).table.round(2)
    strategy     A     B
    wtp
    1000.0    0.33  0.67
    """

    strategies: tuple[str, ...]
    outcomes: tuple[str, ...]
    seed: int | None
    sampling: str | None
    fingerprint: str | None
    notes: tuple[str, ...]
    _values: np.ndarray
    _parameters: pd.DataFrame
    _objective: Objective
    _versions: Mapping[str, str] | None
    _labels: Mapping[str, str]
    _categories: Mapping[str, np.ndarray] | None = None
    _noise: Noise | None = None

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("Make a PSA with model.psa(...), ck.PSA.from_frames or ck.PSA.load.")

    @classmethod
    def from_frames(
        cls,
        cost: Any = None,
        effect: Any = None,
        parameters: Any = None,
        *,
        effect_name: str = "effect",
        lower_is_better: bool = False,
        wtp: float | None = None,
        comparator: str | None = None,
        currency: str = "",
    ) -> PSA:
        """Analyse draws made by any other tool.

        Each table is a DataFrame, a dict of columns, or a CSV or Excel file. Their columns and rows
        are matched by label.

        Args:
            cost: A row for each draw and a column for each strategy. Leave it out to compare
                effects alone.
            effect: A table of the same shape.
            parameters: The same rows, with a column for each parameter. The EVPPI and EVSI need it.
            effect_name: What tables and figures call the effect, such as "qaly".
            lower_is_better: Whether the effect is a harm, such as DALYs or deaths.
            wtp: The threshold, in money per unit of effect, for analyses that are given no other.
            comparator: The strategy that increments are measured from; by default the first.
            currency: A symbol or code for tables and figures, such as "£".

        Returns:
            A PSA with the same analyses as a model's own.
        """
        objective = Objective(
            effect_name, lower_is_better, wtp, comparator, currency, has_costs=cost is not None
        )
        return from_run(**frames.read(cost, effect, parameters, objective))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> PSA:
        """Read a file written by `save`. No code in it is run.

        Args:
            path: The file to read.

        Returns:
            The PSA, exactly as it was saved.
        """
        return from_run(**psa_store.load(path))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write everything, exactly, to one file: a zip of JSON and NumPy arrays.

        Args:
            path: The file to write, such as "psa.zip". `ck.PSA.load` reads it.

        Returns:
            Its path.
        """
        facts = ("strategies", "outcomes", "seed", "sampling", "fingerprint", "notes", "versions")
        described = {name: getattr(self, name) for name in facts} | {
            "parameter_labels": self._labels
        }
        parts = self._values, self._parameters, self._objective
        if self._noise is not None:
            described["people"] = self._noise.people
        noise = None if self._noise is None else self._noise.samples
        return psa_store.save(path, *parts, described, self._categories, noise)

    def select(self, strategies: str | Iterable[str], *, comparator: str | None = None) -> PSA:
        """The same draws with only some of the strategies.

        Args:
            strategies: The names of those to keep. They stay in the order that they have here.
            comparator: One of them, if the PSA's own comparator is left out.

        Returns:
            A new PSA.

        >>> psa = PSA.from_frames(effect={"A": [1, 2], "B": [2, 3], "C": [3, 4]})
        >>> psa.select(["A", "C"]).strategies
        ('A', 'C')
        """
        names = picked(strategies, self.strategies, "strategy", "strategies")
        comparator = self._objective.comparator if comparator is None else comparator
        self._sample.comparator(comparator)
        still_compared(comparator, self.strategies, names)
        kept = [self.strategies.index(name) for name in names]
        order = self._sample.decision.order
        goal = dataclasses.replace(self._objective, comparator=comparator, selected_from=order)
        other = altered(self, goal)
        vars(other).update(strategies=names, _values=self._values[:, kept])
        if self._categories is not None:
            vars(other).update(_categories={k: v[:, kept] for k, v in self._categories.items()})
        if self._noise is not None:
            vars(other).update(_noise=self._noise.select(kept))
        if self.fingerprint and names != self.strategies:
            vars(other).update(fingerprint=of_selection(self.fingerprint, names))
        return other

    def export(self, folder: str | os.PathLike[str], tool: str) -> list[Path]:
        """Write the draws as the CSV files that another tool reads.

        Args:
            folder: Where to write them. Use a folder for each tool.
            tool: "bcea", "dampack" or "savi".

        Returns:
            The paths of the files.
        """
        sample = self._sample
        draws = sample.cost, sample.effect, self._parameters
        return psa_exports.export(folder, tool, *draws, self.strategies, self._objective)

    def __len__(self) -> int:
        return len(self._values)

    @property
    def draws(self) -> int:
        """The number of draws."""
        return len(self)

    @property
    def people(self) -> int | None:
        """How many people each draw simulated, or None if it followed a cohort."""
        return None if self._noise is None else self._noise.people

    @property
    def wtp(self) -> float | None:
        """The threshold used where one is needed and none is given."""
        return self._objective.wtp

    @property
    def versions(self) -> dict[str, str]:
        """The versions of Python and the libraries that made the draws."""
        return dict(psa_store.versions() if self._versions is None else self._versions)

    @property
    def parameters(self) -> pd.DataFrame:
        """Draws by parameters. Fixed parameters are constant columns."""
        # From version 3, pandas copies a shallow copy when it is first changed.
        return self._parameters.copy(deep=pd.__version__.startswith("2."))

    def outcome(self, name: str) -> pd.DataFrame:
        """The draws of one outcome.

        Args:
            name: One of `psa.outcomes`, or "effect" for the one that strategies are compared on.

        Returns:
            A row for each draw and a column for each strategy, with discounted totals per person.
        """
        if name == "effect" and name not in self.outcomes:
            name = self._objective.effect
        if not isinstance(name, str) or name not in self.outcomes:
            raise unknown("outcome", name, self.outcomes)
        rows, columns = self._parameters.index, self._sample.index
        return pd.DataFrame(self._outcome(name), rows, columns, copy=True)

    def category(self, name: str) -> pd.DataFrame:
        """The draws of one category of cost, in a PSA that was run with `by_category=True`.

        Args:
            name: The category's name.

        Returns:
            A row for each draw and a column for each strategy, in money per person.
        """
        costs = self._costs()
        if not isinstance(name, str) or name not in costs:
            raise unknown("cost category", name, costs)
        return pd.DataFrame(costs[name], self._parameters.index, self._sample.index, copy=True)

    @_stating
    def by_category(self, *, comparator: str | None = None, level: float = 0.95) -> Result:
        """As `summary`, for each category of cost of a PSA that was run with `by_category=True`.

        Args:
            comparator: A strategy to subtract. Left out, the costs are each strategy's own.
            level: The share of the draws that lie between `low` and `high`.

        Returns:
            A row for each strategy and category, in money per person.

        >>> import ceakit as ck
        >>> model = ck.Model({"treat": ck.Leaf(cost={"drug": 900, "care": 50}, qaly=1)})
        >>> model.psa(10, by_category=True).by_category().table["mean"].tolist()
        [900.0, 50.0]
        """
        return summary.by_category(self._sample, self._costs(), comparator, level)

    def _costs(self) -> Mapping[str, np.ndarray]:
        if self._categories is None:
            raise ModelError(
                "This PSA has only total costs. Run it with model.psa(..., by_category=True)."
            )
        return self._categories

    @property
    def means(self) -> pd.DataFrame:
        """The mean of each outcome, with a row for each strategy."""
        return pd.DataFrame(column_means(self._values), self._sample.index, list(self.outcomes))

    @property
    def table(self) -> pd.DataFrame:
        """The table of `summary()`."""
        return self._summary.table

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cost-effectiveness plane or, where there are no costs, the effects.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        return (self.plane() if self._objective.has_costs else self._summary).plot(ax)

    @_stating
    def summary(self, *, level: float = 0.95) -> Result:
        """The distribution of each outcome over the draws.

        Args:
            level: The share of the draws that lie between `low` and `high`.

        Returns:
            A row for each strategy and outcome, with its `mean`, `sd`, interval (`low`, `high`) and
            the Monte Carlo error of the mean (`se`), all per person. For individuals,
            `parameter_sd` and `noise_sd` are the two parts of `sd`.
        """
        return summary.summary(self._sample, self._values, self.outcomes, level, self.notes)

    @_stating
    def increments(
        self, wtp: float | None = None, *, comparator: str | None = None, level: float = 0.95
    ) -> Result:
        """As `summary`, for each strategy minus the comparator, with incremental net benefit.

        Args:
            wtp: The threshold, in money per unit of effect; by default the model's.
            comparator: The strategy that increments are measured from; by default the model's.
            level: The share of the draws that lie between `low` and `high`.

        Returns:
            The rows and columns of `summary`, of the differences within each draw. Net benefit is
            in money per person.
        """
        given = wtp, comparator, level
        return summary.increments(self._sample.priced(wtp), self._values, self.outcomes, *given)

    @_stating
    def noise(self, wtp: float | None = None, *, comparator: str | None = None) -> Result:
        """Simulation noise apart from parameter uncertainty, in a PSA of individuals.

        The method is that of O'Hagan, Stevenson and Madan (Health Econ 2007;16:1009-1023). The
        notes say what noise does to the decision, and advise on draws against people.

        Args:
            wtp: The threshold, in money per unit of effect; by default the model's.
            comparator: The strategy that increments are measured from; by default the model's.

        Returns:
            The rows of `increments`. Each has its `sd` over the draws, the `parameter_sd` and
            `noise_sd` that make it up, the `noise_share` of the variance, and `person_sd`, which is
            between the people of one draw.

        >>> import ceakit as ck
        >>> gain = ck.Parameters(gain=ck.Normal(1, 0.1)).gain + ck.Trait("luck", ck.Normal(0, 1))
        >>> model = ck.Model({"usual": ck.Leaf(qaly=0), "new": ck.Leaf(qaly=gain)}, people=100)
        >>> model.psa(1_000, seed=1).noise().table["noise_share"].round(1).item()
        0.5
        """
        return summary.noise(self._sample.priced(wtp), self._values, wtp, comparator)

    def icers(self) -> pd.DataFrame:
        """The incremental analysis of the means, as `ck.icers` gives it."""
        effect, lower = self._objective.effect, self._objective.lower_is_better
        return icers(self.means, effect=effect, lower_is_better=lower)

    @_stating
    def pairwise(self, comparator: str | None = None) -> Result:
        """Each strategy's means against those of one comparator, as in the base case.

        Args:
            comparator: The strategy that increments are measured from; by default the model's.

        Returns:
            A row for each other strategy. The `icer` is the ratio of the mean increments, and
            `icer_se` is its Monte Carlo error.

        >>> psa = PSA.from_frames({"A": [0, 0], "B": [100, 300]}, {"A": [1, 1], "B": [2, 4]})
        >>> psa.pairwise().table["icer"].item()
        100.0
        """
        decision = Decision(self.strategies, self.outcomes, self._objective)
        result = pairwise(decision, column_means(self._values), comparator, self._values)
        return stated(result, self._sample.error_notes)

    @_stating
    def frontier(self) -> Result:
        """The efficiency frontier of the means, with its figure."""
        return frontier(self.means, self._objective)

    plane = _analysis(plane.plane)
    net_benefit = _analysis(net_benefit)
    ceac = _analysis(ceac)
    expected_loss = _analysis(expected_loss)
    evpi = _analysis(evpi)
    convergence = _analysis(convergence)
    net_benefit_distribution = _analysis(distributions.net_benefit_distribution)

    def input_distributions(self, parameters: str | Iterable[str] | None = None) -> Result:
        """What was drawn for each input, with a histogram of each.

        Args:
            parameters: One name or several. By default, every parameter that varies.

        Returns:
            A row for each: its `label`, `mean`, `sd`, `median`, and the `low` and `high` ends of
            the middle 95% of its draws, in the parameter's own unit.

        >>> psa = PSA.from_frames(effect={"A": [1, 2, 3]}, parameters={"risk": [0.1, 0.2, 0.6]})
        >>> psa.input_distributions().table["median"].item()
        0.2
        """
        return distributions.inputs(self._parameters, parameters, self._labels)

    def pairs(self, parameters: Iterable[str] | None = None) -> Result:
        """How inputs vary together, with a grid of scatter plots.

        Args:
            parameters: From 2 to 8 names. By default, up to 5 whose draws are the most strongly
                correlated. If none are, the table is empty and there is no figure.

        Returns:
            A row for each pair, with its Spearman rank `correlation`, the strongest first.

        >>> drawn = {"shape": [1, 2, 3], "scale": [9, 5, 4]}
        >>> psa = PSA.from_frames(effect={"A": [1, 2, 3]}, parameters=drawn)
        >>> psa.pairs(["shape", "scale"]).table["correlation"].round(2).item()
        -1.0
        """
        return distributions.pairs(self._parameters, parameters, self._labels)

    @_stating
    def evppi(
        self, parameters: Group, wtp: Thresholds = None, *, max_draws: int = 200_000
    ) -> InformationValue:
        """The expected value of learning some parameters exactly, and all together.

        The estimate is by regression (Strong, Oakley and Brennan, Med Decis Making
        2014;34:311-326). Draws that repeat a row of a sample, such as a posterior, count as that
        one row.

        Args:
            parameters: A parameter's name, an expression of parameters or a function of the table
                of them; or a list of those.
            wtp: One threshold or several, in money per unit of effect. By default 101 of them, from
                0 to twice the model's.
            max_draws: The most draws that the regression uses, chosen at random.

        Returns:
            A row for each threshold, with `evppi` in money for one person. `se` has its error.
        """
        return evppi(self._sample.priced(wtp), self._parameters, parameters, wtp, max_draws)

    @_stating
    def evppi_ranking(
        self,
        parameters: Group | Mapping[str, Group] | None = None,
        wtp: float | None = None,
        *,
        max_draws: int = 200_000,
    ) -> InformationValue:
        """The EVPPI of each uncertain parameter by itself, or of named groups, largest first.

        Args:
            parameters: A list of those to rank, or a dict of such lists by the name of a group. By
                default every uncertain parameter is ranked.
            wtp: The threshold, in money per unit of effect; by default the model's.
            max_draws: The most draws that the regression uses, chosen at random.

        Returns:
            A row for each, with `evppi` in money for one person, its `se` and its `share_of_evpi`.
        """
        return ranking(
            self._sample.priced(wtp), self._parameters, parameters, wtp, max_draws, self._labels
        )

    @_stating
    def evsi(
        self,
        study: Study,
        sizes: int | Iterable[int],
        wtp: Thresholds = None,
        *,
        seed: int = 0,
        max_draws: int = 200_000,
    ) -> SampleValue:
        """The expected value of a study's results, by its size.

        The estimate is by regression on simulated results (Strong, Oakley, Brennan and Breeze, Med
        Decis Making 2015;35:570-583).

        Args:
            study: A `ck.BinomialStudy`, `ck.NormalStudy` or `ck.SimulatedStudy`.
            sizes: One number of participants in each arm, or several.
            wtp: One threshold or several, in money per unit of effect; by default the model's.
            seed: A whole number that decides the simulated results.
            max_draws: The most draws that the regression uses, chosen at random.

        Returns:
            A row for each threshold and size, with `evsi` in money for one person, and its `se`.
            Its `net_benefit` sets that against the study's cost.
        """
        return evsi(self._sample.priced(wtp), self._parameters, study, sizes, wtp, seed, max_draws)

    def _outcome(self, name: str) -> np.ndarray:
        return self._values[:, :, self.outcomes.index(name)]

    @cached_property
    def _sample(self) -> Sample:
        cost, effect = self._outcome("cost"), self._outcome(self._objective.effect)
        return Sample(cost, effect, self.strategies, self._objective, self.sampling, self._noise)

    @cached_property
    def _summary(self) -> Result:
        return self.summary()

    def __getstate__(self) -> dict[str, Any]:
        # The cached views would each be pickled as a copy of the draws.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        return repr(self._summary)

    def _repr_html_(self) -> str:
        return self._summary._repr_html_()


def from_run(
    *,
    values: np.ndarray,
    strategies: Iterable[str],
    outcomes: Iterable[str],
    parameters: pd.DataFrame,
    objective: Objective,
    seed: int | None = None,
    sampling: str | None = None,
    fingerprint: str | None = None,
    notes: Iterable[str] = (),
    versions: Mapping[str, str] | None = None,
    labels: Mapping[str, str] | None = None,
    categories: Mapping[str, np.ndarray] | None = None,
    people: int | None = None,
    noise: np.ndarray | None = None,
) -> PSA:
    """Wrap draws by strategies by outcomes, with no copy. `labels` describe parameters."""
    psa = object.__new__(PSA)
    vars(psa).update(strategies=tuple(strategies), outcomes=tuple(outcomes), notes=tuple(notes))
    vars(psa).update(seed=seed, sampling=sampling, fingerprint=fingerprint, _versions=versions)
    vars(psa).update(_values=values, _parameters=parameters, _objective=objective)
    vars(psa).update(_categories=categories)
    if people:
        vars(psa).update(_noise=Noise(people, noise if people > 1 else None, psa.outcomes))
    vars(psa).update(_labels={name: text for name, text in (labels or {}).items() if text})
    return psa


def sample_of(psa: PSA) -> Sample:
    """The costs and effects, with the objective that they are judged by."""
    return psa._sample


def has_categories(psa: PSA) -> bool:
    """Whether it holds the categories of cost."""
    return psa._categories is not None


def of_selection(fingerprint: str, strategies: Iterable[str]) -> str:
    """The fingerprint of a PSA from which some strategies were selected."""
    return hashlib.sha256(ascii([fingerprint, *strategies]).encode()).hexdigest()[:32]


def drawn(psa: PSA) -> pd.DataFrame:
    """The table of parameters itself, which must not be changed."""
    return psa._parameters


def altered(psa: PSA, objective: Objective | None = None, fingerprint: str | None = None) -> PSA:
    """The same draws, not copied, with another objective or fingerprint."""
    other = copy.copy(psa)  # Its state leaves out what was cached under the old objective.
    vars(other).update(_objective=objective or psa._objective)
    vars(other).update(fingerprint=fingerprint or psa.fingerprint)
    return other


def is_of_study(psa: PSA, evaluator: Evaluator) -> bool:
    """Whether an earlier release made these draws from the same bundled study."""
    if not evaluator.declaration.bundled or psa.seed is None or psa.sampling is None:
        return False
    sampler = Sampler(evaluator.parameters, len(psa), psa.seed, psa.sampling, cube=evaluator.cube)
    values = sampler.draw(0, min(len(psa), CHUNK))
    same_draws = values.keys() <= set(psa._parameters) and all(
        np.allclose(column, psa._parameters[name][: len(column)], rtol=1e-11, atol=0)
        for name, column in values.items()
    )
    return same_draws and evaluator.is_rewritten(values, psa._values)


def read_psa(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, Any] | None = None,
    where: Mapping[str, object] | None = None,
    effect_name: str | None = None,
    lower_is_better: bool | None = None,
    wtp: float | None = None,
    comparator: str | None = None,
    currency: str = "",
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> PSA:
    """Read another tool's PSA from one CSV, TSV or Excel file of costs and effects.

    A wide table has a row for each draw, and headers such as "c.Drug" and "e.Drug" or "Cost (Drug)"
    and "Effectiveness (Drug)". A long one has a row for each draw and strategy. Other numbers
    become the PSA's parameters, or further outcomes if each strategy has its own.

    Args:
        path: A CSV, TSV or Excel file.
        columns: What the headers do not say: the file's column for "draw", "strategy", "cost",
            "effect" and "parameters", or those to "ignore". In a wide table "cost" and "effect"
            each take a list in one order, a dict by strategy, or the text that their headers share.
        where: Keeps only the rows with these values, as in `{"category": "total"}`.
        effect_name: By default what the headers say: "qaly", "daly", "life_years" or "effect".
        lower_is_better: Whether the effect is a harm; by default what its header implies.
        wtp: The threshold, in money per unit of effect, for analyses that are given no other.
        comparator: The strategy that increments are measured from; by default the first.
        currency: A symbol or code for tables and figures, such as "£".
        sheet: The sheet of a workbook; by default the one visible sheet that holds such a table.
        cells: Where the table is, header included, such as "B5:H40"; by default it is found.
        decimal: The decimal mark, "." or ",". It is needed only where the file leaves a doubt.
        encoding: A text file's encoding, such as "cp1250". It is needed only if a guess is wrong.

    Returns:
        A PSA with the same analyses as a model's own.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "results.csv")
    ...     _ = path.write_text("e.Usual,c.Usual,e.Drug,c.Drug\\n7,900,8,3000\\n8,700,9,2000\\n")
    ...     read_psa(path).outcome("cost").mean().to_dict()
    {'Usual': 800.0, 'Drug': 2500.0}
    """
    source = Source(path, sheet, cells, columns, decimal, encoding)
    options: dict[str, Any] = {"wtp": wtp, "comparator": comparator, "currency": currency}
    options |= {"where": where, "effect_name": effect_name, "lower_is_better": lower_is_better}
    return from_run(**frames.read_file(source, **options))
