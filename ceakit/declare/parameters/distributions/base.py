"""What every distribution offers."""

from __future__ import annotations

import math
from hashlib import blake2b
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ceakit.arguments import number
from ceakit.declare.frozen import Frozen
from ceakit.declare.parameters.distributions.arguments import Array
from ceakit.errors import ModelError


class Declared(Frozen):
    """A frozen value that remembers how it was declared, and equals its like in any process."""

    declared: dict[str, Any]
    identity: str

    @property
    def family(self) -> str:
        """The name of the class, such as "Beta"."""
        return type(self).__name__

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments as declared: ``type(d)(**d.arguments) == d``."""
        return {k: dict(v) if isinstance(v, dict) else v for k, v in self.declared.items()}

    def __eq__(self, other: object) -> bool:
        return self.identity == other.identity if isinstance(other, Declared) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.identity)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={_shown(value)}" for name, value in self.declared.items())
        return f"{self.family}({shown})"


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_shown(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray):
        return f"<{' by '.join(f'{size:,}' for size in value.shape)} numbers>"
    return repr(value)


def digest_of(array: Array | None) -> str:
    """Short text that stands for an array's values in an identity."""
    if array is None:
        return ""
    return blake2b(array.astype("<f8").tobytes(), digest_size=16).hexdigest()


class Distribution(Declared):
    """The uncertainty about one parameter. Every family has these members.

    ``mean`` and ``sd`` are arithmetic, ``support`` is the lowest and highest possible value, and
    ``base`` is the value for the base case: the mean, unless ``base=`` was given. With an SD of 0
    every draw is the mean.

    >>> import ceakit as ck
    >>> cost = ck.Gamma(mean=900, sd=90)
    >>> cost.base, cost.quantile([0.025, 0.975]).round()
    (900.0, array([ 732., 1085.]))
    """

    mean: float
    sd: float
    base: float
    support: tuple[float, float]
    _natural: tuple[Any, ...]
    #: The identity of what is drawn, whatever the base value.
    law: str

    def __init__(self) -> None:
        raise ModelError("Choose a family of distributions, such as ck.Beta or ck.Gamma.")

    def _declare(
        self,
        arguments: dict[str, Any],
        natural: tuple[Any, ...],
        mean: float,
        sd: float,
        support: tuple[float, float],
        base: float | None,
    ) -> None:
        self._set(declared=arguments)
        floats = [item for item in natural if isinstance(item, float)]
        if not all(map(math.isfinite, (mean, sd, *floats))):
            raise ModelError(f"{self!r} is too extreme to compute with. Check its arguments.")
        if base is not None:
            base = arguments["base"] = self.checked_base(base)
        base = mean if base is None else base
        law = f"{self.family}{(*natural, mean)!r}"
        self._set(
            mean=mean,
            sd=sd,
            base=base,
            support=support if sd else (mean, mean),
            _natural=natural,
            law=law,
            identity=f"{law}{base!r}",
        )

    #: What a quantity of this family can be at all. A base value outside it is refused.
    _domain = (-math.inf, math.inf)

    def checked_base(self, base: Any) -> float:
        value = number(base, f"{self.family}: base")
        low, high = self._domain
        if not low <= value <= high:
            allowed = f"from {low:g} to {high:g}" if math.isfinite(high) else f"{low:g} or more"
            raise ModelError(f"{self.family}: base is {value:g}, but its values are {allowed}.")
        return value

    def quantile(self, probability: ArrayLike) -> Any:
        """The inverse of ``cdf``.

        Args:
            probability: A share from 0 to 1, or an array of them.

        Returns:
            The value below which each share of the draws falls.
        """
        p = self._input(probability, "quantile")
        if not ((p >= 0) & (p <= 1)).all():
            raise ModelError(f"{self.family}.quantile takes probabilities from 0 to 1.")
        with np.errstate(all="ignore"):
            return _output(self.lower_quantile(p) if self.sd else np.full(p.shape, self.mean))

    def cdf(self, value: ArrayLike) -> Any:
        """The cumulative distribution function.

        Args:
            value: A value of the parameter, or an array of them.

        Returns:
            The share of draws at or below each value.
        """
        x = self._input(value, "cdf")
        low, high = self.support
        with np.errstate(all="ignore"):
            inside = self._cdf(np.clip(x, low, high)) if self.sd else np.nan
        return _output(np.where(x < low, 0.0, np.where(x >= high, 1.0, inside)))

    def log_density(self, value: ArrayLike) -> Any:
        """The log of the probability density.

        Args:
            value: A value of the parameter, or an array of them.

        Returns:
            The natural log of the density at each value. It is minus infinity outside the support.
        """
        x = self._input(value, "log_density")
        low, high = self.support
        with np.errstate(all="ignore"):
            inside = self._log_density(np.clip(x, low, high)) if self.sd else 0.0
        result = np.where((x < low) | (x > high) | np.isinf(x), -np.inf, inside)
        return _output(np.where(np.isnan(x), np.nan, result))

    def _input(self, values: ArrayLike, method: str) -> Array:
        try:
            return np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise ModelError(f"{self.family}.{method} takes a number or an array.") from None

    def _not_a_value(self, *_: object) -> NoReturn:
        raise ModelError(
            f"{self!r} cannot be used in arithmetic until it has a name. Write "
            "p = ck.Parameters(name=...), then use p.name."
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = _not_a_value
    __truediv__ = __rtruediv__ = __pow__ = __rpow__ = __float__ = _not_a_value

    # A family gives the first three. They see only values within the support, and an SD above 0.

    def lower_quantile(self, p: Array) -> Array:
        raise NotImplementedError

    def _cdf(self, x: Array) -> Array:
        raise NotImplementedError

    def _log_density(self, x: Array) -> Array:
        raise NotImplementedError

    def above(self, x: Array) -> Array:
        """1 - cdf. Families with a long upper tail compute it without the cancellation."""
        return 1 - self._cdf(x)

    def upper_quantile(self, p: Array) -> Array:
        """The inverse of ``above``."""
        return self.lower_quantile(1 - p)

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        """Random draws. The first k must not depend on ``size``."""
        return self.lower_quantile(inside_unit(generator.random(size)))


def inside_unit(u: Array) -> Array:
    """Move exactly 0 and 1, where unbounded quantiles are infinite, a rounding error inwards."""
    return np.clip(u, 2.0**-53, 1 - 2.0**-53)


def _output(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values
