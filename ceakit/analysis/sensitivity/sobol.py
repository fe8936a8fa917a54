"""Sobol indices: how much of a result's variance each parameter is responsible for."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.sensitivity import sweeps
from ceakit.analysis.sensitivity.response import Groups, Response
from ceakit.arguments import Usual, count, sized
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.sensitivity.global_sensitivity import plot_sobol

MOST_SAMPLES = 65_536
MOST_RUNS = 20_000_000
_MOST_DIMENSIONS = 10_600
_MOST_PAIRED = 50
_IMPRECISE = 0.1
_SAMPLES = Usual(1024, simulated=128)


class Sobol(sweeps.Ranking):
    """A row for each parameter or group, the highest total index first.

    `first_order` is the share of the variance that it causes alone, and `total` includes its
    interactions. `_low` and `_high` are 95% bootstrap intervals. They are estimates, so an index
    near 0 may come out slightly below it.
    """

    def __init__(self, table: pd.DataFrame, pairs: pd.DataFrame | None, response: Response) -> None:
        draw = partial(plot_sobol, table, title=response.title)
        title = f"Sobol indices. {response.title}"
        super().__init__(table, title=title, notes=response.notes, draw=draw)
        self._pairs = pairs

    @property
    def interactions(self) -> pd.DataFrame:
        """The `second_order` index of each pair, with its interval, the highest first."""
        if self._pairs is None:
            raise ModelError("Pairs were not estimated. Run sobol again with second_order=True.")
        return self._pairs.copy()

    def shown(self) -> pd.DataFrame:
        return self._table.drop(columns="label").round(3)


def sobol(
    evaluator: Evaluator,
    outcome: str = "net_benefit",
    *,
    parameters: sweeps.Selection = None,
    groups: Groups = None,
    strategy: str | None = None,
    comparator: str | None = None,
    incremental: bool = True,
    wtp: float | None = None,
    samples: int = _SAMPLES,
    second_order: bool = False,
    seed: int = 0,
) -> Sobol:
    """Variance-based sensitivity indices by SALib (Saltelli et al., doi:10.1016/j.cpc.2009.09.018).

    With k parameters or groups, the model is run `samples` * (k + 2) times, or `samples` * (2k + 2)
    times with `second_order`.

    Args:
        outcome: "net_benefit", or any of the model's outcomes.
        parameters: The names of those to vary, or a dict of ranges of your own. By default every
            uncertain parameter follows its distribution.
        groups: Lists of parameters that count as one, by the name of each group.
        strategy: The strategy under study; by default the best in the base case but for the
            comparator.
        comparator: The strategy that increments are measured from; by default the model's.
        incremental: False gives the strategy's own result, without subtracting the comparator's.
        wtp: The threshold, in money per unit of effect; by default the model's.
        samples: A power of 2; by default 1,024, or 128 for individuals. More narrow the intervals.
        second_order: Whether to estimate the index of each pair too, as `interactions`.
        seed: A whole number that decides the random draws.

    Returns:
        A row for each parameter or group, with the share of the variance that it causes alone
        (`first_order`) and with its interactions (`total`), and their 95% intervals.

    >>> import ceakit as ck
    >>> p = ck.Parameters(drug=ck.Normal(900, 30), care=ck.Normal(500, 10))
    >>> model = ck.Model({"treat": ck.Leaf(cost=p.drug + p.care, qaly=1)})
    >>> model.sobol("cost").table["total"].round(2).to_dict()
    {'drug': 0.9, 'care': 0.1}
    """
    samples = count(sized(samples, evaluator.declaration.people), "samples", 16, MOST_SAMPLES)
    if samples & (samples - 1):
        below = 1 << (samples.bit_length() - 1)
        raise ModelError(
            f"samples is {samples:,}, but Sobol points are only balanced in powers of 2. Use "
            f"{below:,} or {2 * below:,}."
        )
    sampling, resampling = np.random.default_rng(count(seed, "seed", 0, 2**64)).spawn(2)
    response = Response(
        evaluator, outcome, parameters, groups, strategy, comparator, incremental, wtp
    )
    inputs, paired = len(response.factors), bool(second_order)
    runs = samples * (inputs * (1 + paired) + 2)
    if runs > MOST_RUNS:
        raise ModelError(
            f"This needs {runs:,} runs of the model, more than the limit of {MOST_RUNS:,}. "
            "Lower samples=, or gather parameters with groups=."
        )
    if paired and inputs > _MOST_PAIRED:
        raise ModelError(
            f"second_order=True takes at most {_MOST_PAIRED} parameters or groups, not {inputs}. "
            "Gather the minor ones with groups=."
        )
    if response.width > _MOST_DIMENSIONS:
        raise ModelError(f"Sobol points cover at most {_MOST_DIMENSIONS:,} uncertain parameters.")

    results = np.concatenate(
        [response(part) for part in design(response, samples, paired, sampling)]
    )
    if response.varies(results):
        found = _indices(results, inputs, paired, resampling)
    else:
        found = dict.fromkeys(("S1", "S1_conf", "ST", "ST_conf"), np.zeros(inputs))
        found |= dict.fromkeys(("S2", "S2_conf"), np.zeros((inputs, inputs)))
    widest = max(found["S1_conf"].max(), found["ST_conf"].max())
    if widest > _IMPRECISE:
        response.notes.append(
            f"The least precise index is only known to within {widest:.2f}. Raise samples=."
        )
    columns = _interval("first_order", found["S1"], found["S1_conf"])
    columns |= _interval("total", found["ST"], found["ST_conf"])
    return Sobol(
        response.table(columns, "total"), _pairs(response, found) if paired else None, response
    )


def design(
    response: Response, samples: int, paired: bool, generator: np.random.Generator
) -> Iterator[np.ndarray]:
    """Saltelli's design, in the order that SALib analyses, a part at a time.

    SALib's own sampler holds the whole design in memory and fills it cell by cell, and it takes a
    single group for no groups at all.
    """
    from scipy.stats import qmc

    from_second = np.zeros((len(response.factors), response.width), dtype=bool)
    for row, factor in zip(from_second, response.factors, strict=True):
        row[list(factor.columns)] = True
    none = np.zeros((1, response.width), dtype=bool)
    pattern = np.vstack([none, from_second, *[~from_second] * paired, ~none])
    points = qmc.Sobol(2 * response.width, rng=generator)
    step = min(1 << max((response.batch // len(pattern)).bit_length() - 1, 0), samples)
    for _ in range(samples // step):
        first, second = np.split(points.random(step)[:, None, :], 2, axis=2)
        yield np.where(pattern, second, first).reshape(-1, response.width)


def _indices(
    results: np.ndarray, inputs: int, paired: bool, generator: np.random.Generator
) -> dict[str, Any]:
    from SALib.analyze.sobol import analyze

    problem = {"num_vars": inputs, "names": [f"x{i}" for i in range(inputs)]}
    with warnings.catch_warnings():
        # A resample may be constant where the result seldom changes, which is no fault.
        warnings.filterwarnings("ignore", "Constant values")
        # A Generator, because SALib takes a seed of 0 for none and then uses the global state.
        return dict(analyze(problem, results, calc_second_order=paired, seed=generator))


def _interval(name: str, index: np.ndarray, reach: np.ndarray) -> dict[str, np.ndarray]:
    return {name: index, f"{name}_low": index - reach, f"{name}_high": index + reach}


def _pairs(response: Response, found: dict[str, Any]) -> pd.DataFrame:
    names = [factor.name for factor in response.factors]
    upper = np.triu_indices(len(names), 1)
    index = pd.MultiIndex.from_tuples(list(combinations(names, 2)), names=["parameter", "other"])
    table = pd.DataFrame(
        _interval("second_order", found["S2"][upper], found["S2_conf"][upper]), index
    )
    return table.sort_values("second_order", ascending=False, kind="stable")
