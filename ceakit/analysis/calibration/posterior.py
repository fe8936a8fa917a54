"""A posterior sample of calibrated parameters."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.calibration.mixing import FEWEST, GROUPS, HIGHEST, mixing
from ceakit.analysis.calibration.moves import memory
from ceakit.analysis.calibration.sampler import Sample
from ceakit.analysis.calibration.search import Misfit, Optimum
from ceakit.analysis.psa import distributions
from ceakit.analysis.result import Result
from ceakit.declare.parameters.joint import Draws
from ceakit.engine.evaluator import evaluator_of
from ceakit.errors import ModelError, warn
from ceakit.files.grid.writing import write_csv
from ceakit.plots.calibration import plot_fit
from ceakit.plots.style import Axes
from ceakit.wording import listing


class Posterior(Result):
    """Parameter sets that fit the targets, with their correlations.

    ``table`` has each parameter's ``best_fit``, ``mean``, ``sd`` and 95% interval, and its
    ``autocorrelation``: the correlation between the draws and where their chains were halfway.
    That is near 0 in a sound sample, ``r_hat`` is near 1, and ``ess``, the effective sample size,
    is near the number of draws.
    """

    def __init__(
        self, misfit: Misfit, best: Optimum, found: Sample, draws: int, notes: Sequence[str]
    ) -> None:
        priors, predictor = misfit.priors, misfit.predictor
        every = pd.DataFrame(priors.values(found.positions))
        halfway = pd.DataFrame(priors.values(found.halfway))
        self._draws = every.iloc[:draws].rename_axis("draw")
        self._base = {name: float(v[0]) for name, v in priors.values(best.position[None]).items()}
        self._ages = predictor.ages()
        low, middle, high = np.quantile(found.figures[:draws], [0.025, 0.5, 0.975], axis=0)
        z_low, z_high = predictor.residuals(np.stack([low, high]))
        self._targets = predictor.table(middle).assign(
            fitted_low=low, fitted_high=high, z_low=z_low, z_high=z_high
        )
        columns = {
            "best_fit": pd.Series(self._base),
            "mean": self._draws.mean(),
            "sd": self._draws.std(),
            "low": self._draws.quantile(0.025),
            "high": self._draws.quantile(0.975),
            "autocorrelation": memory(halfway.rank().to_numpy(), every.rank().to_numpy()),
        }
        mixed = mixing(halfway, every)
        poor = ~(mixed["r_hat"] <= HIGHEST) | (mixed["ess"] < min(FEWEST, len(every) / GROUPS))
        mixed["ess"] = (mixed["ess"] * draws / len(every)).clip(1, draws).round()
        table = pd.DataFrame(columns).join(mixed).rename_axis("parameter")
        self._diagnostics = {
            "converged": found.converged,
            "chains": len(every),
            "sweeps": found.sweeps,
            "accepted": found.accepted,
            "autocorrelation": float(table["autocorrelation"].max()),
            "r_hat": float(table["r_hat"].max()),
            "ess": float(table["ess"].min()),
            "evaluations": misfit.evaluations,
            "impossible": misfit.impossible,
        }
        doubts = [
            f"R-hat is up to {table['r_hat'].max():.2f} and the effective sample size is down to "
            f"{table['ess'].min():,.0f}, so the draws of {listing(table.index[poor], 5)} still "
            "depend on where their chains began. Raise sweeps=, or narrow the priors."
        ] * bool(poor.any())
        super().__init__(
            table,
            title=f"Posterior: {draws:,} draws, with 95% intervals",
            notes=[*self._own_notes(table), *doubts, *notes],
        )
        for doubt in doubts:
            warn(doubt)

    @property
    def draws(self) -> pd.DataFrame:
        """The sample: draws by parameters."""
        return self._draws.copy()

    @property
    def targets(self) -> pd.DataFrame:
        """The targets beside the models' median figures over the draws, with 95% intervals."""
        return self._targets.copy()

    @property
    def diagnostics(self) -> dict[str, Any]:
        """Whether the chains ``converged``, and the evidence and work behind that.

        ``accepted`` is the share of moves taken, and ``autocorrelation``, ``r_hat`` and ``ess`` are
        the worst in ``table``. ``evaluations`` is the number of parameter sets run, of which
        ``impossible`` were refused.
        """
        return dict(self._diagnostics)

    def plot(self, ax: Axes | None = None, *, target: str | None = None) -> Axes:
        """Draw the gaps between the model and its targets, in standard errors, with 95% intervals.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
            target: The name of one target, to draw it alone and in its own units.

        Returns:
            The axes.
        """
        return plot_fit(self._targets, self._ages, target, ax=ax)

    def pairs(self, parameters: Iterable[str] | None = None) -> Result:
        """How the fitted parameters vary together, with a grid of scatter plots.

        A narrow ridge means that the targets fix a combination of two parameters, and neither one.

        Args:
            parameters: From 2 to 8 names. By default, the 5 that are the most strongly correlated.

        Returns:
            A row for each pair, with its Spearman rank ``correlation``, the strongest first.
        """
        return distributions.pairs(self._draws, parameters, {}, however_weak=True)

    def apply(self, model: Any) -> Any:
        """Put the sample into a model.

        Args:
            model: Any model with some of the fitted parameters.

        Returns:
            A new model with the best fit as its base case. Each draw of its PSA takes a whole row.
        """
        names = own_names(model, self._base)
        base = {name: self._base[name] for name in names}
        block = Draws(self._draws[names], base=base, source="Calibrated")
        declared = dict(evaluator_of(model).correlations or {})
        # The rows already hold what the priors' correlations have become.
        others = {pair: r for pair, r in declared.items() if not set(pair) <= set(names)}
        model = model if others == declared else model.replace(correlations=others)
        return model.with_parameters(block)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the draws as CSV, a column for each parameter, which ``ck.read_draws`` loads.

        Args:
            path: The file to write.

        Returns:
            Its path.
        """
        return write_csv(self._draws, path, index=False)

    def _own_notes(self, table: pd.DataFrame) -> list[str]:
        facts, notes = self._diagnostics, []
        if not facts["converged"]:
            slowest = table["autocorrelation"].nlargest(3).index
            notes.append(
                f"The chains had not mixed after {facts['sweeps']:,} sweeps, so the intervals may "
                f"be too narrow. Slowest: {listing(slowest)}. Raise sweeps=, put rates on a log "
                "scale, or narrow the priors."
            )
        if facts["impossible"]:
            notes.append(
                f"{facts['impossible']:,} of the {facts['evaluations']:,} parameter sets tried "
                "were impossible. The posterior gives such sets no weight."
            )
        return notes


def own_names(model: Any, fitted: Iterable[str]) -> list[str]:
    """The fitted parameters that this model has."""
    fitted = list(fitted)
    names = [name for name in fitted if name in evaluator_of(model, "apply").parameters]
    if not names:
        raise ModelError(f"This model has none of the fitted parameters, {listing(fitted)}.")
    return names
