"""The multivariate normal distribution, and the matrix arithmetic it shares with copulas."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ceakit.arguments import finite_array
from ceakit.declare.parameters.distributions.arguments import Array
from ceakit.declare.parameters.distributions.base import digest_of
from ceakit.declare.parameters.distributions.unbounded import Normal
from ceakit.declare.parameters.joint.base import Joint, Numbers, Text, numbers_by_name
from ceakit.declare.parameters.lazy_scipy import special
from ceakit.errors import ModelError

_TOLERANCE = 1e-10


class MultivariateNormal(Joint):
    """Jointly normal parameters, such as the coefficients of a regression or a survival model.

    Args:
        mean: The mean of each parameter, by name.
        covariance: A DataFrame or a dict of dicts, matched to ``mean`` by name, or plain rows in
            the order of ``mean``. It must be symmetric and positive semi-definite. One triangle is
            enough, with NaN in the other. ``ck.read_covariance`` reads it, or its Cholesky factor,
            from a file.
        base, low, high, label, unit, source: As in ``ck.Parameter``, each as a dict by parameter.

    >>> import ceakit as ck
    >>> fit = ck.MultivariateNormal({"log_shape": 0.2, "log_scale": 1.5},
    ...                             covariance=[[0.04, -0.01], [-0.01, 0.09]])
    >>> ck.Parameters(fit).log_scale.distribution
    Normal(mean=1.5, sd=0.3)
    """

    #: The correlation matrix in order of name, and its lower triangular root.
    correlation: Array
    _root: Array

    def __init__(
        self,
        mean: Numbers,
        covariance: ArrayLike | Any,
        *,
        base: Numbers | None = None,
        low: Numbers | None = None,
        high: Numbers | None = None,
        label: Text = "",
        unit: Text = "",
        source: Text = "",
    ) -> None:
        means = numbers_by_name(mean, "MultivariateNormal: mean")
        names = list(means)
        matrix = _matrix(covariance, names)
        order = sorted(range(len(names)), key=names.__getitem__)
        correlation = _correlation(matrix, names)[np.ix_(order, order)]
        root = triangular_root(correlation)
        if root is None:
            raise ModelError(
                f"MultivariateNormal of {', '.join(names)}: the covariance matrix is not positive "
                "semi-definite, so no distribution has it. Copy it again with more digits, and "
                "check that it is not a Cholesky factor."
            )
        sds = np.sqrt(np.diag(matrix))
        self._set(correlation=correlation, _root=root, width=len(names))
        self._declare(
            {"mean": means, "covariance": matrix},
            {name: Normal(means[name], sd) for name, sd in zip(names, sds, strict=True)},
            (sorted(means.items()), digest_of(matrix[np.ix_(order, order)])),
            (base, low, high, label, unit, source),
        )

    def _from_normal(self, independent: Array) -> Array:
        values = np.empty(independent.shape)
        for position, z in zip(self._order, mixed(self._root, independent), strict=True):
            values[position] = self.marginals[position].mean + self.marginals[position].sd * z
        return values

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        return self._from_normal(generator.standard_normal((size, self.width)).T)

    def from_unit(self, u: Array, lead: str | None = None) -> Array:
        return self._from_normal(special().ndtri(u))


def _matrix(covariance: Any, names: Sequence[str]) -> Array:
    place = "MultivariateNormal: covariance"
    if hasattr(covariance, "items"):
        columns = dict(covariance.items())
        axes = [covariance, *columns.values()]
        for labels in (list(axis.keys()) if hasattr(axis, "keys") else [] for axis in axes):
            if len(labels) != len(names) or set(labels) != set(names):
                raise ModelError(
                    f"{place} must have a row and a column named for each of {list(names)}, but "
                    f"has {labels}. Label them, or give plain rows in the order of the means."
                )
        covariance = [[columns[column][row] for column in names] for row in names]
    with contextlib.suppress(TypeError, ValueError):
        given = np.array(covariance, dtype=float)
        if np.isnan(given).any() and given.shape == given.T.shape:
            covariance = np.where(np.isnan(given), given.T, given)
    matrix = finite_array(covariance, place, ndim=2)
    if matrix.shape != (len(names), len(names)):
        raise ModelError(
            f"{place} is {matrix.shape[0]} by {matrix.shape[1]}, but there are {len(names)} means. "
            "Give a row and a column for each."
        )
    return matrix


def _correlation(matrix: Array, names: Sequence[str]) -> Array:
    place = "MultivariateNormal: the covariance matrix"
    variances = np.diag(matrix)
    if variances.min() < 0:
        name = names[int(np.argmin(variances))]
        raise ModelError(f'{place} gives "{name}" a negative variance. Check its diagonal.')
    scale = np.outer(np.sqrt(variances), np.sqrt(variances))
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-8 * scale):
        raise ModelError(
            f'{place} is not symmetric: "{names[i]}" with "{names[j]}" is {matrix[i, j]:.10g} one '
            f"way and {matrix[j, i]:.10g} the other. Give the whole matrix, not a triangle of it "
            "or its Cholesky factor."
        )
    for i, j in np.argwhere(np.abs(matrix) > (1 + _TOLERANCE) * scale):
        raise ModelError(
            f'{place} is not positive semi-definite: the covariance of "{names[i]}" and '
            f'"{names[j]}" is {matrix[i, j]:g}, beyond the product of their SDs, {scale[i, j]:g}. '
            "Check that its diagonal holds variances."
        )
    correlation = (matrix + matrix.T) / 2 / np.where(scale > 0, scale, 1)
    np.fill_diagonal(correlation, 1)
    return correlation


def triangular_root(correlation: Array) -> Array | None:
    """Lower triangular L with L L' = ``correlation``, or None if there is none.

    Unlike NumPy's Cholesky factor it allows a singular matrix, as perfect correlation gives.
    """
    rest, root = correlation.copy(), np.zeros(correlation.shape)
    for k in range(len(rest)):
        if rest[k, k] > 1e-14:
            root[k:, k] = rest[k:, k] / np.sqrt(rest[k, k])
            rest[k:, k:] -= np.outer(root[k:, k], root[k:, k])
    return root if np.abs(rest).max() <= 1e-7 else None


def mixed(root: Array, independent: Array) -> Array:
    """``root @ independent``, summed in a fixed order: BLAS rounds differently by block size."""
    result = np.zeros(independent.shape)
    for k, row in enumerate(independent):
        result[k:] += root[k:, k, None] * row
    return result
