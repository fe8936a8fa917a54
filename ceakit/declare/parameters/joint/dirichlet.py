"""The Dirichlet distribution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ceakit.arguments import number
from ceakit.declare.parameters.distributions.arguments import Array, interval_ends, moments
from ceakit.declare.parameters.distributions.base import Distribution
from ceakit.declare.parameters.distributions.bounded import Beta, StretchedBeta, Uniform, beta_size
from ceakit.declare.parameters.joint.base import Joint, Numbers, Text, by_name, numbers_by_name
from ceakit.declare.parameters.lazy_scipy import special
from ceakit.errors import ModelError, unknown

#: How far from their total a set of shares may sum, through rounding.
SUM_TOLERANCE = 1e-9
#: How far a stated SD may be, as a share of itself, from the one that the fitted size gives.
_SD_TOLERANCE = 0.25


class Dirichlet(Joint):
    """Shares that sum to 1, such as the branches of a chance node or a row of a matrix.

    Give the ``counts``, or each share's ``mean`` with one of ``n``, ``sd`` and ``interval``.

    Args:
        counts: The number observed, by the name of each share. A count of 0 is a share that is
            always 0.
        mean: The mean of each share, by name.
        n: The sum of the counts.
        sd: The standard error of one or more shares, by name.
        interval: The 95% interval of one or more shares, by name.
        total: What the shares sum to, where the rest is fixed.
        base, low, high, label, unit, source: As in ``ck.Parameter``, each as a dict by share.

    >>> import ceakit as ck
    >>> p = ck.Parameters(ck.Dirichlet({"p_mild": 30, "p_severe": 10}))
    >>> p.p_mild.value, p.p_mild.distribution
    (0.75, Beta(alpha=30, beta=10))
    >>> ck.Parameters(well=ck.Dirichlet({"well": 90, "ill": 10})).well
    {'well': well.well, 'ill': well.ill}
    """

    #: By position in ``names``. They are all 0 where there is no uncertainty.
    counts: tuple[float, ...]
    _total: float

    def __init__(
        self,
        counts: Numbers | None = None,
        *,
        mean: Numbers | None = None,
        n: float | None = None,
        sd: Numbers | None = None,
        interval: Mapping[str, tuple[float, float]] | None = None,
        total: float = 1,
        base: Numbers | None = None,
        low: Numbers | None = None,
        high: Numbers | None = None,
        label: Text = "",
        unit: Text = "",
        source: Text = "",
    ) -> None:
        total = number(total, "Dirichlet: total")
        if not 0 < total <= 1:
            raise ModelError(f"Dirichlet: total is {total:g}. It must be above 0 and at most 1.")
        given = _given(counts=counts, mean=mean, n=n, sd=sd, interval=interval)
        weights = given.get("counts") or given["mean"]
        if "mean" in given:
            _check_sum(weights, total, "means")
            size = _size(given, total)
            means, alphas = weights, {name: size * m / total for name, m in weights.items()}
        else:
            alphas, size = weights, math.fsum(weights.values())
            if size == 0:
                raise ModelError("Dirichlet: every count is 0. At least one must be above 0.")
            means = {name: total * count / size for name, count in weights.items()}
        if total != 1:
            given["total"] = total
        marginals = {name: _marginal(alphas, name, means[name], total) for name in means}
        self._set(
            counts=tuple(alphas.values()),
            _total=total,
            width=max(sum(count > 0 for count in alphas.values()) - 1, 0),
        )
        content = (total, [(alphas[name], means[name]) for name in sorted(means)])
        self._declare(given, marginals, content, (base, low, high, label, unit, source))
        _check_sum(means | given.get("base", {}), total, "base values")
        for name, details in zip(self.names, self.details, strict=True):
            details.setdefault("base", means[name])

    def _drawn(self) -> list[int]:
        return [position for position in self._order if self.counts[position] > 0]

    def _constant(self, size: int) -> Array:
        return np.repeat([[marginal.mean] for marginal in self.marginals], size, axis=1)

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        shares, drawn = self._constant(size), self._drawn()
        if self.width:
            counts = [self.counts[position] for position in drawn]
            shares[drawn] = self._total * generator.dirichlet(counts, size).T
        return shares

    def from_unit(self, u: Array, lead: str | None = None) -> Array:
        # Stick-breaking: each share takes a beta-distributed part of what the earlier ones left.
        shares = self._constant(u.shape[1])
        drawn = sorted(self._drawn(), key=lambda position: self.names[position] != lead)
        left = np.full(u.shape[1], self._total)
        for step, position in enumerate(drawn[:-1]):
            rest = math.fsum(self.counts[later] for later in drawn[step + 1 :])
            shares[position] = left * special().betaincinv(self.counts[position], rest, u[step])
            left = left - shares[position]
        if self.width:
            shares[drawn[-1]] = left
        return shares


def _given(**options: Any) -> dict[str, Any]:
    given = {option: value for option, value in options.items() if value is not None}
    if list(given) not in (["counts"], ["mean", "n"], ["mean", "sd"], ["mean", "interval"]):
        raise ModelError(
            f"Dirichlet was given {' and '.join(given) or 'nothing'}. Give one of: counts; mean "
            "and n; mean and sd; mean and interval."
        )
    for option, value in given.items():
        place = f"Dirichlet: {option}"
        if option == "n":
            given[option] = number(value, place)
            if given[option] <= 0:
                raise ModelError(f"{place} is {value:g}. A sample size must be above 0.")
        elif option == "interval":
            given[option] = {
                name: interval_ends(ends, f'Dirichlet, share "{name}"')
                for name, ends in by_name(value, place).items()
            }
        else:
            given[option] = numbers_by_name(value, place)
            for name, item in given[option].items():
                if item < 0:
                    raise ModelError(f'{place} of "{name}" is {item:g}. It must be 0 or more.')
    return given


def _check_sum(shares: Numbers, total: float, what: str) -> None:
    found = math.fsum(shares.values())
    if abs(found - total) > SUM_TOLERANCE or min(shares.values()) < 0:
        listed = ", ".join(f"{name} {value:g}" for name, value in shares.items())
        raise ModelError(
            f"Dirichlet: the {what} ({listed}) sum to {found:.10g}. They must be 0 or more and sum "
            f"to {total:g}: list every share, and correct any rounding."
        )


def _size(given: dict[str, Any], total: float) -> float:
    """The sum of the counts, or 0 if the SDs are 0. Several SDs are pooled as variances."""
    if "n" in given:
        return given["n"]
    option = "sd" if "sd" in given else "interval"
    stated = {}
    for name, spread in given[option].items():
        if name not in given["mean"]:
            raise unknown("share", name, given["mean"], f"Dirichlet, {option}")
        place = f'Dirichlet, share "{name}"'
        mean, sd = moments(place, {"mean": given["mean"][name], option: spread})
        stated[name] = (mean / total, sd / total)
        if sd:
            beta_size(*stated[name], place)
    variance = math.fsum(sd * sd for _, sd in stated.values())
    if not variance:
        return 0.0
    size = math.fsum(mean * (1 - mean) for mean, _ in stated.values()) / variance - 1
    for name, (mean, sd) in stated.items():
        implied = math.sqrt(mean * (1 - mean) / (size + 1))
        if abs(implied - sd) > _SD_TOLERANCE * sd:
            raise ModelError(
                f"Dirichlet: one sample size sets every SD, and the best fit ({size:.4g}) gives "
                f'"{name}" an SD of {implied * total:.3g}, not {sd * total:.3g}. Give the counts, '
                f"or the {option} of one share only."
            )
    return size


def _marginal(counts: Numbers, name: str, mean: float, total: float) -> Distribution:
    rest = math.fsum(count for other, count in counts.items() if other != name)
    if not (counts[name] and rest):
        return Uniform(mean, mean)
    return Beta(counts[name], rest) if total == 1 else StretchedBeta(counts[name], rest, 0.0, total)
