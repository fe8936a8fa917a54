"""The best fit of parameters to targets."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ceakit.analysis.calibration.posterior import Posterior, own_names
from ceakit.analysis.calibration.predictions import Predictor
from ceakit.analysis.calibration.priors import Priors
from ceakit.analysis.calibration.sampler import sample
from ceakit.analysis.calibration.search import Misfit, Optimum, descend, starting_points
from ceakit.analysis.calibration.targets import Target
from ceakit.analysis.result import Result
from ceakit.arguments import Usual, count, sized
from ceakit.engine.evaluator import Evaluated
from ceakit.errors import ModelError
from ceakit.files.grid.writing import write_csv
from ceakit.plots.calibration import plot_fit
from ceakit.plots.style import Axes
from ceakit.wording import counted, listing, number

_STARTS = Usual(4, simulated=2)
_FAR = 3
_MOST_DRAWS = 100_000
# The emulator has a term for each pair of parameters.
_MOST_SAMPLED = 60
# The runs that measure simulation noise, and the share of a standard error that is worth a note.
_NOISE_RUNS, _NOISY = 32, 0.5


def calibrate(
    targets: Target | Iterable[Target],
    parameters: Any,
    *,
    model: Evaluated | None = None,
    starts: int = _STARTS,
    steps: int = 200,
    seed: int = 0,
    progress: bool = False,
) -> Calibration:
    """Fit parameters so that one or more models reproduce the targets.

    The fit minimises the squared gaps to the targets, in standard errors, plus the squared normal
    score of each parameter under its prior. The search is SciPy's trust-region least squares.
    Parameter sets that a model refuses are never chosen. A fitted parameter has one value in every
    model that has its name, and all others stay at their base values.

    Args:
        targets: One ``ck.Target`` or several.
        parameters: A dict from each name to its bounds, ``(low, high)`` or ``(low, high, "log")``,
            or to its prior distribution. Given a list of names or a ``ck.Parameters``, each prior
            is the declared distribution, or else the declared range.
        model: The model of the targets that name none.
        starts: The number of points to search from: the base values, then the best of a Latin
            hypercube. By default 4, or 2 if individuals are simulated.
        steps: The most steps to take from each start.
        seed: A whole number that decides the starting points.
        progress: Whether to show a progress bar.

    Returns:
        The best fit. ``values`` has the parameters, ``table`` sets the model beside the targets,
        ``apply(model)`` gives the calibrated model, and ``posterior()`` gives a sample for a PSA.

    >>> import ceakit as ck
    >>> p = ck.Parameters(p_death=0.5)
    >>> life = ck.Markov({"alive": ck.State(to={"dead": p.p_death}), "dead": ck.Dead()})
    >>> model = ck.Model({"care": life.start("alive")}, cycle_length=1, horizon=2, discount=0)
    >>> seen = ck.Target("Survival", "life_years", value=1.805, se=0.01)
    >>> fit = ck.calibrate(seen, {"p_death": (0, 1)}, model=model)
    >>> round(fit.values["p_death"], 6)
    0.1
    """
    steps = count(steps, "steps", 1, 100_000)
    generator = np.random.default_rng(count(seed, "seed", 0, 2**64))
    predictor = Predictor(targets, model)
    starts = count(sized(starts, predictor.simulated), "starts", 1, 1_000)
    misfit = Misfit(predictor, Priors(parameters, predictor.evaluators))
    with tqdm(desc="Fitting", unit=" steps", disable=not progress, leave=False) as bar:
        points = starting_points(misfit, starts, generator)
        optima = [descend(misfit, point, steps, bar.update) for point in points]
    return Calibration(misfit, optima)


class Calibration(Result):
    """The best fit. ``table`` and ``plot()`` set the models' figures beside the targets.

    ``z`` is the gap in standard errors, and ``observed_low`` to ``observed_high`` is the target's
    95% interval. If individuals are simulated, ``noise`` is the standard deviation of ``z`` between
    runs with other people.
    """

    def __init__(self, misfit: Misfit, optima: Sequence[Optimum]) -> None:
        self._predictor, self._priors = misfit.predictor, misfit.priors
        self._optima = tuple(optima)
        self._best = min(optima, key=lambda optimum: optimum.misfit)
        self._columns = self._priors.values(self._best.position[None])
        table = self._predictor.table(self._predictor.predict(self._columns)[0])
        noise = misfit.noise(self._best.position, _NOISE_RUNS)
        if self._predictor.simulated:
            table["noise"] = noise
        #: What simulation noise multiplies each target's standard error by.
        self._widening = np.hypot(1, noise)
        self._widened = dataclasses.replace(
            self._best,
            residuals=self._best.residuals / self._widening,
            jacobian=self._best.jacobian / self._widening[:, None],
        )
        super().__init__(
            table,
            title=f"Best fit of {counted(len(self._columns), 'parameter')} to "
            f"{counted(len(table), 'figure')}: chi-square {number(round(self.chi_square, 4))}",
            notes=[
                *self._search_notes(misfit),
                *self._parameter_notes(),
                *_misses(table),
                *_noisy(table),
            ],
        )

    @property
    def values(self) -> dict[str, float]:
        """The fitted value of each parameter."""
        return {name: float(column[0]) for name, column in self._columns.items()}

    @property
    def chi_square(self) -> float:
        """The sum of the squared ``z``, without the priors' part."""
        return float(self._best.residuals @ self._best.residuals)

    @property
    def parameters(self) -> pd.DataFrame:
        """Each fitted ``value``, its ``se``, its ``prior``, and whether it is ``at_bound``.

        The standard error treats the models as linear, and bounds as a normal prior of the same
        variance. ``posterior`` needs neither assumption. Both allow for simulation noise.
        """
        values, errors = self.values, self._errors(self._widened.jacobian)
        at_bound = dict.fromkeys(values, False)
        for name, (low, high, _) in self._priors.bounds.items():
            at_bound[name] = min(values[name] - low, high - values[name]) < 1e-3 * errors[name]
        priors = {name: self._priors.describe(name) for name in values}
        columns = {"value": values, "se": errors, "prior": priors, "at_bound": at_bound}
        return pd.DataFrame(columns).rename_axis("parameter")

    @property
    def starts(self) -> pd.DataFrame:
        """For each start: the ``misfit`` reached (targets and priors), ``steps``, ``converged``."""
        rows = [(optimum.misfit, optimum.steps, optimum.converged) for optimum in self._optima]
        return pd.DataFrame(rows, columns=["misfit", "steps", "converged"]).rename_axis("start")

    def plot(self, ax: Axes | None = None, *, target: str | None = None) -> Axes:
        """Draw the gaps between the model and its targets, in standard errors.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
            target: The name of one target, to draw it alone and in its own units.

        Returns:
            The axes.
        """
        return plot_fit(self._table, self._predictor.ages(), target, ax=ax)

    def compare(self, targets: Target | Iterable[Target]) -> Result:
        """Try the fit on other targets, such as those kept back for validation.

        Args:
            targets: One ``ck.Target`` or several.

        Returns:
            A result with the same table and figure as the fit's own.
        """
        predictor = Predictor(targets, self._predictor.model)
        table = predictor.table(predictor.predict(self._columns, "raise")[0])
        if predictor.simulated:
            table["noise"] = predictor.noise(self._columns, _NOISE_RUNS)
        only = predictor.targets[0].name if len(predictor.targets) == 1 else None
        return Result(
            table,
            title="The fitted models beside other targets",
            notes=[*_misses(table), *_noisy(table)],
            draw=partial(plot_fit, table, predictor.ages(), only),
        )

    def posterior(
        self, draws: int = 1000, *, seed: int = 0, sweeps: int = 100, progress: bool = False
    ) -> Posterior:
        """A sample of the parameter sets that the priors and targets allow, ready for a PSA.

        Each draw is the end of its own Markov chain. A sweep moves every chain with one run of the
        models, and sweeps stop once the chains have mixed.

        Args:
            draws: The number of parameter sets.
            seed: A whole number that decides the random draws.
            sweeps: The most sweeps to make.
            progress: Whether to show a progress bar.

        Returns:
            The sample. Look at ``diagnostics["converged"]``, then put it into a model with
            ``apply``.
        """
        draws, sweeps = count(draws, "draws", 2, _MOST_DRAWS), count(sweeps, "sweeps", 1, 1_000)
        generator = np.random.default_rng(count(seed, "seed", 0, 2**64))
        misfit, size = Misfit(self._predictor, self._priors, self._widening), self._priors.size
        if size > _MOST_SAMPLED:
            raise ModelError(
                f"A posterior can be sampled for at most {_MOST_SAMPLED} parameters, not {size}. "
                "Hold fixed those that matter least; model.morris() shows which."
            )
        # Fewer chains than this could neither shape the proposals nor show that they have mixed.
        chains = max(draws, 200, 6 * size)
        with tqdm(desc="Sampling", unit=" sweeps", disable=not progress, leave=False) as bar:
            found = sample(misfit, self._widened, chains, sweeps, generator, bar.update)
        return Posterior(misfit, self._best, found, draws, self._rivals())

    def apply(self, model: Any) -> Any:
        """Put the fitted values into a model.

        Args:
            model: Any model with some of the fitted parameters.

        Returns:
            A new model, in which those parameters are fixed at their fitted values.
        """
        names = own_names(model, self._columns)
        return model.with_parameters({name: self.values[name] for name in names})

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the fitted values as a CSV parameter table, which ``ck.read_parameters`` loads.

        Args:
            path: The file to write.

        Returns:
            Its path.
        """
        source = f"Calibrated to {listing([target.name for target in self._predictor.targets], 3)}"
        rows = [
            (name, "fixed", value, None, None, None, declared.label, declared.unit, source)
            for name, value in self.values.items()
            for declared in [self._priors.declared(name)]
        ]
        columns = ["name", "distribution", "mean", "sd", "low", "high", "label", "unit", "source"]
        return write_csv(pd.DataFrame(rows, columns=columns), path)

    def _errors(self, jacobian: np.ndarray) -> dict[str, float]:
        """Standard errors by the delta method."""
        stacked = np.vstack([jacobian, np.diag(np.sqrt(self._priors.precision))])
        _, sizes, axes = np.linalg.svd(stacked, full_matrices=False)
        position = self._best.position
        steps = np.where(position < 0.5, 1e-6, -1e-6)
        moved = self._priors.values(position + np.diag(steps))
        return {
            name: float(np.linalg.norm(axes @ ((moved[name] - value) / steps) / sizes))
            for name, value in self._columns.items()
        }

    def _rivals(self) -> list[str]:
        """A note if other starts ended far from the best one, and fit nearly as well."""
        best, jacobian = self._best, self._widened.jacobian
        rivals = 0
        for other in self._optima:
            apart = other.position - best.position
            distance = ((jacobian @ apart) ** 2).sum() + self._priors.precision @ apart**2
            near = other.misfit < best.misfit + 6
            rivals += near and distance > 25 + 2 * self._priors.size
        if not rivals:
            return []
        return [
            f"{counted(rivals, 'other start')} fitted about as well with very different values. "
            "The targets may have several solutions, and a posterior sample explores only around "
            "the best. Add targets or narrow the priors."
        ]

    def _search_notes(self, misfit: Misfit) -> list[str]:
        notes = self._rivals()
        if not self._best.converged:
            notes.append(
                f"The search stopped after {counted(self._best.steps, 'step')} without converging. "
                "Raise steps=, or run it again on fit.apply(model)."
            )
        if misfit.impossible:
            notes.append(
                f"{misfit.impossible:,} of the {misfit.evaluations:,} parameter sets tried were "
                "impossible, and were passed over."
            )
        return notes

    def _parameter_notes(self) -> list[str]:
        table, before = self.parameters, pd.Series(self._errors(self._best.jacobian[:0]))
        notes = []
        if table["at_bound"].any():
            names = listing(table.index[table["at_bound"]])
            notes.append(f"On a bound: {names}. The targets may ask for a value beyond it.")
        vague = table.index[table["se"] > 0.95 * before]
        if len(vague):
            notes.append(
                f"The targets say almost nothing about {listing(vague)}: the priors or bounds "
                "decide there."
            )
        return notes


def _noisy(table: pd.DataFrame) -> list[str]:
    if "noise" not in table or table["noise"].max() <= _NOISY:
        return []
    worst, label = table["noise"].max(), ", ".join(filter(None, table["noise"].idxmax()))
    if np.isinf(worst):
        return [
            "With other people, some figures cannot be worked out at all. Simulate more people."
        ]
    return [
        f'Simulation noise is {worst:.2g} times the standard error of "{label}". With '
        f"{np.ceil((3 * worst) ** 2):,.0f} times the people it would be a third, and matter little."
    ]


def _misses(table: pd.DataFrame) -> list[str]:
    gaps = table["z"] / np.hypot(1, table.get("noise", 0))
    gaps = gaps.abs().fillna(np.inf).sort_values(ascending=False)
    far = [", ".join(filter(None, label)) for label in gaps.index[gaps > _FAR]]
    return [f"More than {_FAR} standard errors from the target: {listing(far, 5)}."] if far else []
