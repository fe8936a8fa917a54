"""Whether a PSA had enough draws, and how many a given precision needs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.psa.sample import Sample
from ceakit.analysis.psa.winners import sweep
from ceakit.analysis.result import Result
from ceakit.analysis.ties import ROUNDING
from ceakit.arguments import amount, coverage
from ceakit.errors import ModelError, unknown
from ceakit.plots.psa.information import plot_running_mean

# Below this, a standard error is itself too uncertain to vouch for anything.
FEWEST_DRAWS = 100


class Convergence(Result):
    """The Monte Carlo precision of what the decision rests on.

    `table` has a row for the best strategy's `net_benefit`, `cost` and `effect` over its closest
    rival, for its `probability` of being best and for the `evpi`. `margin` is the half-width of the
    Monte Carlo interval, and `draws_needed` would bring it down to `target`.
    """

    @property
    def enough(self) -> bool:
        """Whether every quantity meets its target."""
        return bool(self._table["enough"].all())

    @property
    def draws_needed(self) -> int:
        """About how many draws would meet every target."""
        return int(self._table["draws_needed"].max())


def convergence(
    sample: Sample,
    wtp: float | None = None,
    *,
    precision: Mapping[str, float] | None = None,
    level: float = 0.95,
) -> Convergence:
    """Whether there were enough draws, and how many a precision needs.

    Monte Carlo intervals (Hatswell and others, PharmacoEconomics 2018) are compared with targets.

    Args:
        wtp: The threshold, in money per unit of effect; by default the model's.
        precision: The half-width that you want, in its own units, for any of "net_benefit",
            "probability", "evpi", "cost" and "effect".
        level: The confidence level of the Monte Carlo intervals.

    Returns:
        A row for each of those quantities. `enough` says whether all meet their targets, and
        `draws_needed` how many draws would.
    """
    wtp, level, draws = sample.threshold(wtp), coverage(level), len(sample)
    if draws < 2:
        raise ModelError("One draw says nothing of convergence. Run at least 100.")
    z = NormalDist().inv_cdf((1 + level) / 2)
    grid = np.array([wtp])
    best = int(sample.best(grid)[0])
    rival = _closest_rival(sample, best, wtp)

    def lead(values: np.ndarray) -> np.ndarray:
        return values[:, best] - (0 if rival is None else values[:, rival])

    cost, effect = lead(sample.cost), lead(sample.effect)
    benefit = sample.objective.net_benefit(cost, effect, wtp)
    swept = sweep(sample, grid)
    share = swept.shares[0, best]
    # Agresti and Coull's adjustment: winning all of 100 draws is not certainty.
    adjusted = (share * draws + z * z / 2) / (draws + z * z)
    varies = rival is not None and np.ptp(benefit) > 0
    rows = {
        "net_benefit": _mean(benefit, abs(benefit.mean()) if rival is not None else None),
        "probability": (share, math.sqrt(adjusted * (1 - adjusted)) * varies, 0.01),
        # An EVPI that is tiny beside the stakes need not be known to within 10% of itself.
        "evpi": (
            swept.evpi[0],
            swept.se[0] * math.sqrt(draws),
            max(0.1 * swept.evpi[0], 0.01 * benefit.std()),
        ),
        "cost": _mean(cost),
        "effect": _mean(effect),
    }
    if not sample.objective.has_costs:
        del rows["cost"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "sd", "target"])
    for name, target in _targets(precision, list(rows)).items():
        table.loc[name, "target"] = target
    with np.errstate(divide="ignore", invalid="ignore"):
        needed = np.where(table["sd"] > 0, (z * table["sd"] / table["target"]) ** 2, 0)
    table["draws_needed"] = np.ceil(np.clip(needed, FEWEST_DRAWS, 1e15)).astype(np.int64)
    table["se"] = table["sd"] / math.sqrt(draws)
    table["margin"] = z * table["se"]
    table["enough"] = table["draws_needed"] <= draws
    table = table[["estimate", "se", "margin", "target", "draws_needed", "enough"]]

    names = f'"{sample.strategies[best]}"'
    names += "" if rival is None else f' over "{sample.strategies[rival]}"'
    draw = partial(
        plot_running_mean,
        _running(benefit, z),
        label=sample.with_unit("Net benefit" if rival is None else "Incremental net benefit"),
        title=names + sample.at(wtp),
        level=level,
        zero=rival is not None,
    )
    return Convergence(
        table.rename_axis("quantity"),
        title=f"Convergence{sample.at(wtp)}: {names}",
        notes=[_verdict(table, draws, rival is not None), *sample.error_notes],
        draw=draw,
    )


def _mean(values: np.ndarray, target: float | None = None) -> tuple[float, float, float]:
    """A mean, its draws' SD, and by default a target of 5% of the larger of the two."""
    mean, sd = values.mean(), (values - values[0]).std(ddof=1)
    return mean, sd, 0.05 * max(abs(mean), sd) if target is None else target


def _closest_rival(sample: Sample, best: int, wtp: float) -> int | None:
    """The strategy fewest standard errors behind the best, leaving out copies of the best."""
    lead = sample.mean_benefit(np.array([wtp]))[0]
    lead = lead[best] - lead
    squares = np.zeros(len(lead))
    for cost, gain in sample.blocks():
        benefit = wtp * gain - cost
        squares += ((benefit[best] - benefit - lead[:, None]) ** 2).sum(axis=1)
    sd = np.sqrt(squares / len(sample))
    rounding = ROUNDING * (np.abs(sample.means[0]).max() + wtp * np.abs(sample.means[1]).max())
    rivals = np.flatnonzero((sd > rounding) | (lead > rounding))
    if not len(rivals):
        return None
    distance = lead[rivals] / np.maximum(sd[rivals], max(rounding, 1e-300))
    return int(rivals[distance.argmin()])


def _targets(precision: Any, known: list[str]) -> dict[str, float]:
    if precision is None:
        return {}
    if not isinstance(precision, Mapping):
        raise ModelError(
            f"precision is {precision!r:.80}. Give half-widths by quantity, as in "
            '{"net_benefit": 50, "probability": 0.005}.'
        )
    for name in precision:
        if name not in known:
            raise unknown("quantity", name, known, "In precision")
    return {
        name: amount(target, f'The precision of "{name}"') for name, target in precision.items()
    }


def _running(values: np.ndarray, z: float) -> pd.DataFrame:
    counts = np.unique(np.linspace(max(2, len(values) // 50), len(values), 400).astype(int))
    mean = values.mean()
    total, squares = (np.cumsum((values - mean) ** power)[counts - 1] for power in (1, 2))
    variance = np.maximum(squares - total**2 / counts, 0) / (counts - 1)
    columns = {"estimate": mean + total / counts, "margin": z * np.sqrt(variance / counts)}
    return pd.DataFrame(columns, index=counts)


def _verdict(table: pd.DataFrame, draws: int, contested: bool) -> str:
    if table["enough"].all():
        return f"{draws:,} draws are enough for every target."
    short = ", ".join(table.index[~table["enough"]])
    text = f"{draws:,} draws are too few for {short}: run about {table['draws_needed'].max():,}."
    lead = table.loc["net_benefit"]
    if contested and lead["margin"] > abs(lead["estimate"]):
        text += " Which strategy is best on average is not settled, so that number is rough."
    return text
