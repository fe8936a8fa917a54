"""Studies that could be run, each a way to simulate its results from a draw of the parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ceakit.analysis.information.quantities import (
    MOST_IN_GROUP,
    Group,
    Measured,
    Quantity,
    draws_of,
    measure,
    members,
    require_parameters,
)
from ceakit.arguments import amount, count, listed
from ceakit.declare.expressions.expression import Expression
from ceakit.errors import ModelError


class Simulated(NamedTuple):
    """Summaries of a study's results by draws, and the parameters behind them if known."""

    summaries: np.ndarray
    sources: tuple[str, ...] | None


@dataclass(frozen=True, eq=False, init=False)
class BinomialStudy:
    """A study that counts events, for `psa.evsi`.

    Args:
        probabilities: The probability of the event in each arm. Each is a parameter's name, an
            expression of parameters, or a function of the table of them.

    >>> import ceakit as ck
    >>> p = ck.Parameters(risk=ck.Beta(20, 80), ratio=ck.LogNormal(mean=0.7, sd=0.1))
    >>> ck.BinomialStudy([p.risk, p.risk * p.ratio]).arms
    2
    """

    probabilities: tuple[Quantity, ...]

    def __init__(self, probabilities: Group) -> None:
        object.__setattr__(self, "probabilities", tuple(members(probabilities)))

    @property
    def arms(self) -> int:
        """How many groups are recruited, each of the study's size."""
        return len(self.probabilities)

    def results(self, parameters: pd.DataFrame, size: int, rng: np.random.Generator) -> Simulated:
        from scipy.stats import binom

        arms = [measure(item, parameters) for item in self.probabilities]
        for arm in arms:
            outside = (arm.values < 0) | (arm.values > 1)
            if outside.any():
                raise ModelError(
                    f'The study\'s probability "{arm.label}" is outside 0 to 1 in '
                    f"{outside.sum():,} of {len(outside):,} draws, such as "
                    f"{arm.values[outside][0]:.4g}. Give each arm's probability of an event."
                )
        # By quantiles, so that studies of all sizes share their luck and compare smoothly.
        luck = np.maximum(rng.random((len(arms), len(parameters))), 1e-16)
        return Simulated(binom.ppf(luck, size, [arm.values for arm in arms]), _sources(arms))


@dataclass(frozen=True, eq=False, init=False)
class NormalStudy:
    """A study that measures a normal variable, for `psa.evsi`.

    Args:
        means: The true mean in each arm. Each is a parameter's name, an expression of parameters,
            or a function of the table of them.
        sd: The standard deviation between participants, in the unit of the means: one for all arms
            or one for each. It is taken as known, so the study informs the means alone.

    >>> import ceakit as ck
    >>> ck.NormalStudy("utility_gain", sd=0.2).arms
    1
    """

    means: tuple[Quantity, ...]
    sd: tuple[Any, ...]

    def __init__(self, means: Group, *, sd: float | Quantity | Iterable[float | Quantity]) -> None:
        arms, given = members(means), listed(sd, "sd", MOST_IN_GROUP)
        if len(given) not in (1, len(arms)):
            raise ModelError(
                f"The study has {len(arms)} means but {len(given)} values of sd. Give one for all "
                "arms, or one for each."
            )
        given = [
            item if isinstance(item, str | Expression) or callable(item) else amount(item, "sd")
            for item in given
        ]
        object.__setattr__(self, "means", tuple(arms))
        object.__setattr__(self, "sd", tuple(given * (len(arms) // len(given))))

    @property
    def arms(self) -> int:
        """How many groups are recruited, each of the study's size."""
        return len(self.means)

    def results(self, parameters: pd.DataFrame, size: int, rng: np.random.Generator) -> Simulated:
        arms = [measure(item, parameters) for item in self.means]
        used = list(arms)
        noise = rng.standard_normal((len(arms), len(parameters))) / np.sqrt(size)
        for row, sd in zip(noise, self.sd, strict=True):
            if not isinstance(sd, float):
                used.append(measure(sd, parameters))
                sd = used[-1].values
                if sd.min() < 0:
                    raise ModelError(
                        f'The study\'s sd, "{used[-1].label}", is negative in some draws. Give it '
                        "a distribution above 0."
                    )
            row *= sd
        return Simulated(noise + [arm.values for arm in arms], _sources(used))


@dataclass(frozen=True, eq=False, init=False)
class SimulatedStudy:
    """A study whose results you simulate yourself, for `psa.evsi`.

    Args:
        simulate: A function `simulate(parameters, size, rng)`. It gets a DataFrame of draws by
            parameters, the size of an arm and a NumPy Generator. It returns a few summary
            statistics for each draw, as one column or as a table or dict of them.
        parameters: The names of those that it reads. The others then serve to sharpen the estimate.
        arms: The number of arms, which counts only towards the study's cost.

    >>> import ceakit as ck
    >>> def events(parameters, size, rng):
    ...     return rng.poisson(size * parameters["rate"])
    >>> study = ck.SimulatedStudy(events, parameters=["rate"])
    """

    simulate: Callable[[pd.DataFrame, int, np.random.Generator], Any]
    parameters: tuple[Quantity, ...] | None
    arms: int

    def __init__(
        self,
        simulate: Callable[[pd.DataFrame, int, np.random.Generator], Any],
        *,
        parameters: Group | None = None,
        arms: int = 1,
    ) -> None:
        if not callable(simulate):
            raise ModelError(
                f"simulate is {simulate!r:.80}. Give a function of (parameters, size, rng)."
            )
        named = None if parameters is None else tuple(members(parameters))
        vars(self).update(simulate=simulate, parameters=named, arms=count(arms, "arms"))

    def results(self, parameters: pd.DataFrame, size: int, rng: np.random.Generator) -> Simulated:
        require_parameters(parameters)
        sources = None
        if self.parameters is not None:
            wanted = members(self.parameters, parameters.columns)
            used = [measure(item, parameters) for item in wanted]
            parameters = pd.DataFrame({item.label: item.values for item in used})
            sources = _sources(used)
        # Row numbers, so that a Series built from plain arrays lines up too.
        parameters = parameters.reset_index(drop=True)
        results = self.simulate(parameters.copy(), size, rng)
        summaries = draws_of(results, parameters, f"The study's simulation at size {size:,}")
        if len(summaries) > 50:
            raise ModelError(
                f"The study's simulation gives {len(summaries):,} columns. Return up to 50 "
                "summary statistics, such as counts or means, not each participant's data."
            )
        return Simulated(summaries, sources)


Study: TypeAlias = BinomialStudy | NormalStudy | SimulatedStudy


def _sources(measured: Iterable[Measured]) -> tuple[str, ...] | None:
    """None where a user's function hides which parameters it reads."""
    found = [item.sources for item in measured]
    return tuple(name for names in found for name in names) if all(found) else None
