"""Fits survival curves to a trial, and compares them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ceakit.analysis.result import Result
from ceakit.analysis.survival import figures, observed
from ceakit.analysis.survival.likelihood import Fit, fit_family
from ceakit.analysis.survival.predictions import Prediction, share_negative
from ceakit.analysis.survival.trial import EVERYONE, PLACE, Trial
from ceakit.arguments import finite_array, number
from ceakit.declare.survival import AverageCurve, Curve
from ceakit.declare.survival.arguments import positive
from ceakit.declare.survival.families import STANDARD, Family, checked_name
from ceakit.declare.survival.flexible import NEGATIVE_HAZARD
from ceakit.errors import ModelError, unknown, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A spline whose hazard is negative in more of its draws than this asks for a stated choice.
_NOTICEABLE = 0.001
Names = str | Sequence[str] | None


def fit_survival(
    times: Any,
    events: Any,
    *,
    name: str = "survival",
    time_unit: str = "years",
    families: Names = None,
    covariates: Any = None,
    cure: bool | str | Sequence[str] = False,
    background: Any = None,
    age: Any = None,
    sex: Any = None,
    negative_hazard: str | None = None,
) -> SurvivalFits:
    """Fit survival curves to right-censored data, by maximum likelihood.

    Args:
        times: Each person's time of event or of censoring, in ``time_unit``.
        events: For each of those times, 1 for an event and 0 for censoring.
        name: Starts the names of the curves' parameters, so each endpoint and arm needs its own.
        time_unit: "years", "months", "weeks" or "days".
        families: By default the seven standard ones, and splines on three scales with one and two
            inner knots. "spline odds 3" has three, and "weibull ph" is flexsurv's weibullPH.
        covariates: A DataFrame or a dict of columns, which act on flexsurv's location parameter.
            The first level of a column of text is its reference.
        cure: True fits mixture cure models. Naming covariates lets them change the cured share too.
        background: For relative survival: a life table or its curve, or each person's yearly rate
            of death in the population at their last time. The curves are then of the excess hazard.
        age: With a life table, each person's age in years at the start, or one age for all.
        sex: With a life table, each person's column of it, or one column or mix for all.
        negative_hazard: As in ``ck.Spline``. Left out, it is "zero" with a warning if that matters.

    Returns:
        The fits: ``.table`` compares them, and ``fits["weibull"]`` is a ``ck.Curve`` whose
        coefficients are parameters, drawn together.

    >>> import ceakit as ck
    >>> fits = ck.fit_survival([2, 3, 5, 10], [1, 1, 0, 1], name="os", families="exponential")
    >>> fits["exponential"].hazard([1]).round(4)
    array([0.15])
    """
    name = checked_name(name, PLACE)
    if negative_hazard is not None and negative_hazard not in NEGATIVE_HAZARD:
        raise unknown("choice of negative_hazard", negative_hazard, NEGATIVE_HAZARD, PLACE)
    trial = Trial.of(times, events, time_unit, covariates, background, age, sex)
    chosen = [Family.named(item, PLACE) for item in _listed(families, STANDARD)]
    on_cure: list[str] = []
    if not isinstance(cure, bool | np.bool_):
        on_cure = [c for item in _listed(cure, ()) for c in trial.covariates.columns_of(item)]
    chosen = [family.with_cure() if on_cure or cure else family for family in chosen]
    fits = {family.name: fit_family(family, trial, on_cure) for family in chosen}
    for failure in _failures(fits):
        warn(f"{name}: {failure}")
    return SurvivalFits(name, trial, fits, negative_hazard)


def _listed(given: Any, default: Sequence[str]) -> list[Any]:
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not names:
        raise ModelError("The list of families or covariates is empty. Name one, or leave it out.")
    return list(default) if given is None else names


def _failures(fits: dict[str, Fit]) -> list[str]:
    return [
        f"The {name} fit did not converge, and is not ranked: {fit.failure}."
        for name, fit in fits.items()
        if fit.failure
    ]


class SurvivalFits(Result):
    """The result of ``ck.fit_survival``. Its tables and figures are in the data's unit of time.

    ``table`` has a row for each family. Iterating gives the names of those that converged, from
    the lowest AIC up. A method that takes ``families`` uses all of those unless it is given some.
    """

    def __init__(
        self, name: str, trial: Trial, fits: dict[str, Fit], negative_hazard: str | None
    ) -> None:
        self._name, self._trial, self._fits, self._choice = name, trial, fits, negative_hazard
        self._relative = bool(trial.background.rates.any())
        sound = {key: fit for key, fit in fits.items() if not fit.failure}
        self._negative = {k: share_negative(fit) for k, fit in sound.items() if fit.family.scale}
        people, events = len(trial.times), trial.events.sum()
        title = f"Survival curves fitted to {name}: {people:,} people, {events:,} events"
        super().__init__(self._compared(sound), title=title, notes=self._explained())

    def _compared(self, sound: dict[str, Fit]) -> pd.DataFrame:
        trial = self._trial
        table = pd.DataFrame(index=pd.Index(list(self._fits), name="family"))
        table["converged"] = [name in sound for name in self._fits]
        sizes = pd.Series({name: len(fit.estimates) for name, fit in sound.items()}, dtype=float)
        table["parameters"] = sizes
        table["log_likelihood"] = [fit.log_likelihood for fit in self._fits.values()]
        table["aic"] = 2 * sizes - 2 * table["log_likelihood"]
        table["bic"] = math.log(len(trial.times)) * sizes - 2 * table["log_likelihood"]
        table["rank"] = table["aic"].rank(method="min")
        support = np.exp((table["aic"].min() - table["aic"]) / 2)
        table["weight"] = support / support.sum()
        rows = [
            Prediction(f, trial, slice(None)).summary(trial.times.max()) for f in sound.values()
        ]
        columns = ["median", "restricted_mean", "mean"]
        return table.join(pd.DataFrame(rows, index=list(sound), columns=columns, dtype=float))

    def _explained(self) -> Iterator[str]:
        trial = self._trial
        yield (
            f"Times are in {trial.unit}, and the restricted mean is up to {trial.times.max():g}, "
            "the end of follow-up. Rank and weight are by AIC."
        )
        if trial.covariates.names:
            yield "The median and means are of all the arms together. See .summary() for each."
        if self._relative:
            causes = "are of all causes" if trial.background.known else "leave that out too"
            yield (
                "The curves are of the excess hazard: in a model, add the population's with "
                f".with_added_hazard(life.curve(...)). The medians, means and figures {causes}."
            )
        then = "stops a PSA" if self._choice == "error" else "is taken as 0 at those times"
        shares = [f"{k} {share:.1%}" for k, share in self._negative.items() if share > _NOTICEABLE]
        if shares:
            yield f"A spline's hazard is negative in some draws, and {then}: {', '.join(shares)}."
        yield from _failures(self._fits)

    def __iter__(self) -> Iterator[str]:
        return iter(self.table["aic"].dropna().sort_values(kind="stable").index)

    def __getitem__(self, family: str) -> Curve:
        return self.curve(family)

    def curve(self, family: str, /, **covariates: Any) -> Curve:
        """One family's curve, as in ``fits.curve("gamma", arm="B")``.

        Args:
            family: The name of a family, such as "weibull".
            **covariates: A value for each covariate, or a trait that gives each person their own.
                One that is left out is a ``ck.Setting``, for a strategy or subgroup to give.

        Returns:
            A ``ck.Curve``. All the curves of one family share its parameters, so arms are drawn
            together.
        """
        fit, trial = self._fit(family), self._trial
        if self._choice is None and (share := self._negative.get(fit.family.name, 0)) > _NOTICEABLE:
            warn(
                f"{self._name}, {fit.family.name}: the hazard is negative at some times in "
                f"{share:.1%} of draws, and is taken as 0 there. Give fit_survival "
                'negative_hazard="zero" to accept that, or "error" to stop at such a draw.'
            )
        curve = fit.family.fitted(
            self._name,
            fit.estimates,
            fit.covariance,
            time_unit=trial.unit,
            negative_hazard=self._choice or "zero",
            source=f"Fitted to {len(trial.times):,} people, in {trial.unit}",
            remark="excess hazard" * self._relative,
        )
        return curve.given(**trial.covariates.settings(covariates)) if covariates else curve

    def average(self, families: Names = None, /, **covariates: Any) -> Curve:
        """The mean of several families' curves, by their AIC weights.

        Args:
            families: The names of the families; by default all that converged.
            **covariates: A value for each covariate, as in ``curve``.

        Returns:
            A ``ck.Curve``.
        """
        aic = self.table["aic"][list(self._chosen(families))]
        support = np.exp((aic.min() - aic) / 2)
        weights = (support / support.sum()).items()
        return AverageCurve({self.curve(name, **covariates): weight for name, weight in weights})

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each family's estimates and standard errors, on flexsurv's optimisation scale."""
        rows = [
            (name, term, value, math.sqrt(fit.covariance[k, k]), term in fit.family.logged)
            for name, fit in self._fits.items()
            for k, (term, value) in enumerate(fit.estimates.items())
        ]
        columns = ["family", "term", "estimate", "se", "is_log"]
        return pd.DataFrame(rows, columns=columns).set_index(["family", "term"])

    def covariance(self, family: str) -> pd.DataFrame:
        """The covariance matrix of one family's coefficients.

        Args:
            family: The name of a family, such as "weibull".

        Returns:
            A row and a column for each coefficient, on flexsurv's optimisation scale.
        """
        fit = self._fit(family)
        return pd.DataFrame(fit.covariance.copy(), list(fit.estimates), list(fit.estimates))

    def log_knots(self, family: str) -> tuple[float, ...]:
        """Where a spline's knots are, the boundary knots included.

        Args:
            family: The name of a spline, such as "spline hazard 1".

        Returns:
            The logs of the knots' times, which are in the data's unit.
        """
        return self._fit(family).family.log_knots

    def summary(
        self, landmarks: Any = None, *, until: float | None = None, families: Names = None
    ) -> pd.DataFrame:
        """The median, means and landmark survival of each arm, by Kaplan-Meier and by family.

        Args:
            landmarks: When to read survival, in the data's unit of time; by default at 1, 2, 5, 10
                and 20 years.
            until: The end of the restricted mean, in the data's unit of time; by default the end of
                the shortest arm's follow-up.
            families: The names of the families; by default all that converged.

        Returns:
            A row for each arm and curve. Kaplan-Meier has NaN for whatever lies beyond the data.
        """
        trial, groups = self._trial, self._trial.covariates.groups()
        if landmarks is None:
            landmarks = np.array([1, 2, 5, 10, 20]) * trial.per_year
        times = finite_array(np.atleast_1d(landmarks), "summary: landmarks").tolist()
        if min(times) < 0:
            raise ModelError(f"summary: the landmark {min(times):g} is negative. Times start at 0.")
        last = self._until(until, min(trial.times[rows].max() for rows in groups.values()))
        found = {}
        for group, rows in groups.items():
            steps = observed.kaplan_meier(trial.times[rows], trial.events[rows])
            found[group, "Kaplan-Meier"] = observed.summary(steps, last, times)
            for name, fit in self._chosen(families).items():
                found[group, name] = Prediction(fit, trial, rows).summary(last, times)
        table = pd.DataFrame.from_dict(found, orient="index").rename_axis(["group", "family"])
        return table.droplevel("group") if EVERYONE in groups else table

    def proportional_hazards(self) -> Result:
        """Cox's hazard ratio for each covariate, and the test that it does not change with time.

        The figure has the first covariate's scaled Schoenfeld residuals.
        """
        return observed.proportional_hazards(self._trial)

    def plot(self, ax: Axes | None = None, *, families: Names = None) -> Axes:
        """Draw the fitted curves over the Kaplan-Meier curve, with the numbers at risk.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
            families: The names of the families; by default all that converged.

        Returns:
            The axes.
        """
        return figures.over_trial(self._trial, self._chosen(families), ax)

    def plot_extrapolation(
        self,
        until: float | None = None,
        *,
        general: Curve | None = None,
        families: Names = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the fitted curves beyond the end of the trial.

        Args:
            until: Where the figure ends, in the data's unit of time; by default at five times the
                follow-up.
            general: The population's curve, as in ``life.curve("male").given(start_age=60)``. A fit
                of relative survival knows its own.
            families: The names of the families; by default all that converged.
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        until = self._until(until, 5 * self._trial.times.max())
        return figures.extrapolated(self._trial, self._chosen(families), until, general, ax)

    def plot_hazards(
        self,
        until: float | None = None,
        *,
        general: Curve | None = None,
        families: Names = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the smoothed hazard of the data, and the fitted hazards.

        Args:
            until: Where the figure ends, in the data's unit of time; by default with the follow-up.
            general: The population's curve, as in ``plot_extrapolation``.
            families: The names of the families; by default all that converged.
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        until = self._until(until, self._trial.times.max())
        return figures.hazards(self._trial, self._chosen(families), until, general, ax)

    def plot_log_cumulative_hazards(self, ax: Axes | None = None) -> Axes:
        """Draw each arm's log cumulative hazard against log time.

        Straight lines suggest a Weibull, and parallel ones proportional hazards.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        return figures.log_cumulative(self._trial, ax)

    @staticmethod
    def _until(given: Any, default: float) -> float:
        return default if given is None else float(positive(number(given, "until"), "until"))

    def _fit(self, family: Any) -> Fit:
        name = Family.named(family, self._name).name
        if name not in self._fits:
            raise ModelError(f'{self._name}: "{name}" was not fitted. Add it to families=.')
        if failure := self._fits[name].failure:
            raise ModelError(f"{self._name}: the {name} fit did not converge: {failure}.")
        return self._fits[name]

    def _chosen(self, families: Names) -> dict[str, Fit]:
        sound = [name for name, fit in self._fits.items() if not fit.failure]
        if not sound:
            raise ModelError(f"{self._name}: no fit converged. Try families with fewer terms.")
        return {fit.family.name: fit for fit in map(self._fit, _listed(families, sound))}
