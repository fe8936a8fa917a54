"""Morris screening: which parameters matter at all, from few runs of the model."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.sensitivity import sweeps
from ceakit.analysis.sensitivity.response import Groups, Response
from ceakit.arguments import Usual, count, sized
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.sensitivity.global_sensitivity import plot_morris

MOST_TRAJECTORIES = 10_000
_MOST_CELLS = 100_000_000
_TRAJECTORIES = Usual(50, simulated=20)


class Morris(sweeps.Ranking):
    """A row for each parameter or group, the largest effect first.

    An effect is the change in the result, in its own units, when a parameter rises across half of
    its distribution. `mu_star` is the effects' mean size, with a 95% bootstrap interval, and `mu`
    their mean. `sigma` is their SD: large where the effect is curved or depends on other
    parameters. A group has no one direction, so it has no `mu` or `sigma`.
    """

    def shown(self) -> pd.DataFrame:
        return self._table.drop(columns="label")


def morris(
    evaluator: Evaluator,
    outcome: str = "net_benefit",
    *,
    parameters: sweeps.Selection = None,
    groups: Groups = None,
    strategy: str | None = None,
    comparator: str | None = None,
    incremental: bool = True,
    wtp: float | None = None,
    trajectories: int = _TRAJECTORIES,
    levels: int = 8,
    seed: int = 0,
) -> Morris:
    """Elementary effects by SALib (Campolongo et al., doi:10.1016/j.envsoft.2006.10.004).

    With k parameters or groups, the model is run `trajectories` * (k + 1) times.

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
        trajectories: The number of paths through the parameters. Each moves every parameter once.
            By default there are 50, or 20 for individuals.
        levels: An even number. Each distribution is cut into that many equally likely slices, whose
            medians are the values tried.
        seed: A whole number that decides the random draws.

    Returns:
        A row for each parameter or group, with the mean size of its effect `mu_star`, the mean `mu`
        and the SD `sigma`, in the outcome's unit.

    >>> import ceakit as ck
    >>> p = ck.Parameters(drug=ck.Uniform(800, 1000), saving=ck.Uniform(0, 20))
    >>> model = ck.Model({"treat": ck.Leaf(cost=p.drug - p.saving, qaly=1)})
    >>> model.morris("cost").table["mu"].round(6).to_dict()
    {'drug': 100.0, 'saving': -10.0}
    """
    trajectories = sized(trajectories, evaluator.declaration.people)
    trajectories = count(trajectories, "trajectories", 2, MOST_TRAJECTORIES)
    levels = count(levels, "levels", 2, 1_000)
    if levels % 2:
        raise ModelError(f"levels is {levels}. Give an even number, so all are equally likely.")
    sampling, resampling = np.random.default_rng(count(seed, "seed", 0, 2**64)).spawn(2)
    response = Response(
        evaluator, outcome, parameters, groups, strategy, comparator, incremental, wtp
    )
    factors = response.factors
    runs = trajectories * (len(factors) + 1)
    if runs * response.width > _MOST_CELLS:
        raise ModelError(
            f"{runs:,} runs of {response.width:,} parameters would need "
            f"{runs * response.width * 8e-9:.1f} GB. Lower trajectories=, or use groups=."
        )

    grid = _grid(response, trajectories, levels, sampling)
    # The grid includes 0 and 1, where an unbounded distribution has no value.
    points = (grid * (levels - 1) + 0.5) / levels
    # A fresh offset for each trajectory visits all the rows of a sample, not only `levels` of them.
    offsets = sampling.random((trajectories, len(response.unordered))).repeat(len(factors) + 1, 0)
    points[:, response.unordered] = (points[:, response.unordered] + offsets) % 1
    step = response.batch
    results = np.concatenate([response(points[i : i + step]) for i in range(0, runs, step)])
    if not response.varies(results):
        results = np.zeros(runs)

    leads = [factor.columns[0] for factor in factors]
    found = _effects(grid[:, leads], results, levels, resampling)
    alone = [len(f.members) == 1 and f.columns[0] not in response.unordered for f in factors]
    columns = {
        "mu_star": found["mu_star"],
        "mu_star_low": found["mu_star"] - found["mu_star_conf"],
        "mu_star_high": found["mu_star"] + found["mu_star_conf"],
        "mu": np.where(alone, found["mu"], np.nan),
        "sigma": np.where(alone, found["sigma"], np.nan),
    }
    table = response.table(columns, "mu_star")
    draw = partial(plot_morris, table, title=response.title)
    title = f"Morris screening. {response.title}"
    return Morris(table, title=title, notes=response.notes, draw=draw)


def _problem(inputs: int) -> dict[str, Any]:
    """A new one each time, because SALib edits it."""
    names = [f"x{i}" for i in range(inputs)]
    return {"num_vars": inputs, "names": names, "bounds": [[0.0, 1.0]] * inputs}


def _grid(
    response: Response, trajectories: int, levels: int, generator: np.random.Generator
) -> np.ndarray:
    from SALib.sample.morris import sample

    owners = {c: f"g{i}" for i, factor in enumerate(response.factors) for c in factor.columns}
    problem = _problem(len(owners)) | {"groups": list(owners.values())}
    grid = np.full((trajectories * (len(response.factors) + 1), response.width), 0.5)
    grid[:, list(owners)] = sample(problem, trajectories, levels, seed=_seed(generator))
    return grid


def _effects(
    grid: np.ndarray, results: np.ndarray, levels: int, generator: np.random.Generator
) -> dict[str, np.ndarray]:
    from SALib.analyze.morris import analyze

    found = analyze(
        _problem(grid.shape[1]), grid, results, num_levels=levels, seed=_seed(generator)
    )
    # SALib divides by the step on its own grid. Undo that, to stay in the result's units.
    step = levels / (2 * (levels - 1))
    return {
        key: step * np.asarray(found[key]) for key in ("mu", "mu_star", "sigma", "mu_star_conf")
    }


def _seed(generator: np.random.Generator) -> int:
    """Never 0, which SALib can take for no seed."""
    return int(generator.integers(1, 2**32))
