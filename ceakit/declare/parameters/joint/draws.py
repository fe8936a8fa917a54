"""A joint sample that was made elsewhere."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ceakit.arguments import finite_array
from ceakit.declare.parameters.distributions.arguments import Array, check_aligned
from ceakit.declare.parameters.distributions.base import digest_of, inside_unit
from ceakit.declare.parameters.distributions.derived import Empirical, checked_weights
from ceakit.declare.parameters.joint.base import Joint, Numbers, Text, by_name
from ceakit.errors import ModelError


class Draws(Joint):
    """Posterior or bootstrap samples, a column for each parameter. Each draw takes a whole row.

    Args:
        frame: A DataFrame or a dict of columns.
        weights: A number for each row. Each draw then picks a row with a chance in proportion to
            it.
        shuffle: Whether a PSA takes the rows in a random order, each once before any is repeated.
            With False, draw i is row i, starting again at the end.
        base, low, high, label, unit, source: As in ``ck.Parameter``, each as a dict by column.

    >>> import ceakit as ck
    >>> p = ck.Parameters(ck.Draws({"onset": [0.1, 0.2, 0.6], "growth": [3, 2, 1]}))
    >>> p.growth.value
    2.0
    """

    #: Members by rows.
    columns: Array
    weights: Array | None
    shuffle: bool
    width = 1

    def __init__(
        self,
        frame: Any,
        *,
        weights: ArrayLike | None = None,
        shuffle: bool = True,
        base: Numbers | None = None,
        low: Numbers | None = None,
        high: Numbers | None = None,
        label: Text = "",
        unit: Text = "",
        source: Text = "",
    ) -> None:
        frame = by_name(frame, "Draws: the table")
        columns = {
            name: finite_array(column, f'Draws, column "{name}"') for name, column in frame.items()
        }
        lengths = {len(column): name for name, column in columns.items()}
        if len(lengths) > 1:
            listed = ", ".join(f'"{name}" has {size:,}' for size, name in lengths.items())
            raise ModelError(f"Draws: every column needs the same number of rows, but {listed}.")
        check_aligned(frame)
        given: dict[str, Any] = {"frame": columns}
        if weights is not None:
            if not shuffle:
                raise ModelError("Draws: rows taken in order cannot be weighted. Drop one option.")
            given["weights"] = checked_weights(weights, next(iter(lengths)), "Draws")
        if not shuffle:
            given["shuffle"] = False
        chances = given.get("weights")
        self._set(columns=np.stack(list(columns.values())), weights=chances, shuffle=bool(shuffle))
        marginals = {name: Empirical(column, weights=chances) for name, column in columns.items()}
        digests = [digest_of(columns[name]) for name in sorted(columns)]
        content = (digests, digest_of(chances), self.shuffle)
        self._declare(given, marginals, content, (base, low, high, label, unit, source))

    def __repr__(self) -> str:
        return f"Draws({self.columns.shape[1]:,} rows of {', '.join(self.names)})"

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        return self.from_unit(inside_unit(generator.random((1, size))))

    def from_unit(self, u: Array, lead: str | None = None) -> Array:
        rows = np.arange(self.columns.shape[1])
        if lead is not None:
            rows = np.argsort(self.columns[self.names.index(lead)], kind="stable")
        running = (
            np.arange(1.0, len(rows) + 1) if self.weights is None else self.weights[rows].cumsum()
        )
        return self.columns[:, rows[np.searchsorted(running, u[0] * running[-1])]]
