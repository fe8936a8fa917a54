"""The general population's utility by age and sex."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.evaluation import evaluate
from ceakit.declare.expressions.expression import (
    Expression,
    Value,
    as_expression,
    is_value,
    operation,
    where,
)
from ceakit.declare.expressions.walking import walk
from ceakit.declare.frozen import Frozen
from ceakit.declare.tables.life_tables import LifeTable
from ceakit.declare.tables.sexes import sex_shares
from ceakit.declare.tables.table import Table, entries
from ceakit.errors import ModelError

# Hernández Alava, Pudney and Wailoo (NICE DSU, 2022), with the coefficients that NICE uses in
# nice-digital/NICE-model-repo. For each normal component, with a as the age in decades: the terms
# in a, a² and 1 of its mean, its SD, and the terms in a and 1 of the log of its weight.
_UK = {
    "female": (
        (-0.0774, 0.0064, 0.2990, 0.1282, 0.4028, -4.4767),
        (-0.0147, -0.0003, 0.8708, 0.0831, 0.1937, -1.3549),
        (0.2043, -0.0241, 1.1659, 0.5230, 0, 0),
    ),
    "male": (
        (-0.1609, 0.0129, 0.5660, 0.1140, 0.2804, -4.3366),
        (-0.0080, -0.0007, 0.8502, 0.0694, 0.1445, -1.5277),
        (-0.0316, -0.0051, 1.8194, 0.5402, 0, 0),
    ),
}
# The UK's EQ-5D-3L has no value below the first, and none between the second and 1.
_WORST, _BEST_BELOW_1 = -0.594, 0.883
_OPEN = ("parameter", "clock", "setting")


class UtilityNorms(Frozen):
    """Mean utility in the general population, to adjust a model's utilities for age.

    Args:
        rows: "UK" for the EQ-5D-3L norms of Hernández Alava, Pudney and Wailoo (NICE DSU, 2022),
            for "female" and "male" adults. Your own are ``{age: value}`` or ``{sex: {age:
            value}}``, a Series or a DataFrame, with ages or bands as in ``ck.Table``. A function
            of age may take the place of a column.
        name: What errors, reports and workbooks call your own norms.
        interpolate, extend: As in ``ck.Table``.

    >>> import ceakit as ck
    >>> norms = ck.UtilityNorms("UK")
    >>> round(norms.utility("female", age=60), 4)
    0.8247
    >>> ill = ck.State(utility=0.7 * norms.adjustment("female"))
    """

    name: str
    _columns: dict[Any, Callable[[Expression], Value]]

    def __init__(
        self,
        rows: Any,
        *,
        name: str = "utility norms",
        interpolate: bool = False,
        extend: str | Value | None = None,
    ) -> None:
        if isinstance(rows, str):
            if rows.casefold() != "uk":
                raise ModelError(
                    f'There are no norms called "{rows}". Give "UK", or your own rows.'
                )
            columns = {sex: partial(_mixture, parts) for sex, parts in _UK.items()}
            self._set(name="UK utility norms", _columns=columns)
            return
        if hasattr(rows, "columns"):
            ages = [column for column in rows.columns if str(column).strip().casefold() == "age"]
            rows = rows.set_index(ages[0]) if ages else rows
        if isinstance(rows, list | tuple | np.ndarray):
            raise ModelError(f'"{name}": say which age each value is for, as in {{"60-69": 0.8}}.')
        given = {"all": rows} if callable(rows) else entries(rows, f'"{name}"')
        if any(map(is_value, given.values())):
            given = {"all": given}
        for sex, column in given.items():
            if not callable(column):
                own = name if len(given) == 1 else f"{name}[{sex}]"
                _check(column, own)
                given[sex] = Table(column, name=own, interpolate=interpolate, extend=extend)
        self._set(name=name, _columns=given)

    @property
    def sexes(self) -> tuple[Any, ...]:
        """The names of the columns."""
        return tuple(self._columns)

    def utility(
        self, sex: Any = None, *, age: Value | None = None, life: LifeTable | None = None
    ) -> Any:
        """The population's mean utility.

        Args:
            sex: A column, or shares such as ``{"male": 0.6, "female": ck.REST}``.
            age: The age in years; by default the cohort's, ``ck.age``.
            life: A life table with the same sexes. The shares are then those at time 0, and shift
                towards the sex that lives longer. Without one they stay as they are.

        Returns:
            The utility, as a number where all is known and otherwise as an expression.

        >>> import ceakit as ck
        >>> ck.UtilityNorms({"18-64": 0.9, "65+": 0.75}).utility(age=70)
        0.75
        """
        shares = sex_shares(sex, self._columns, f'"{self.name}"')
        at = clocks.age if age is None else as_expression(age, f'"{self.name}", age')
        values = {name: as_expression(self._columns[name](at)) for name in shares}
        mean = reduce(add, (shares[name] * values[name] for name in shares))
        if life is not None:
            if not isinstance(life, LifeTable) or age is not None:
                raise ModelError(f'"{self.name}": life takes a ck.LifeTable, and no age beside it.')
            if len(shares) > 1:
                alive = {name: shares[name] * life.survival(name) for name in shares}
                total = reduce(add, alive.values())
                summed = reduce(add, (alive[name] * values[name] for name in shares))
                mean = where(total > 0, summed / where(total > 0, total, 1), mean)
        return mean if any(e.op in _OPEN for e in walk([mean])) else evaluate(mean)

    def adjustment(
        self, sex: Any = None, *, from_age: Value | None = None, life: LifeTable | None = None
    ) -> Any:
        """A factor that makes a state's utility decline with age as the population's does.

        Args:
            sex: A column, or shares by column, as in ``utility``.
            from_age: The age in years at which the state's utility was measured; by default the
                cohort's age at time 0.
            life: A life table, which lets the shares of the sexes shift, as in ``utility``.

        Returns:
            The norm at ``ck.age`` over the norm at ``from_age``. Multiply the state's utility by
            it.

        >>> import ceakit as ck
        >>> factor = ck.UtilityNorms({"18-64": 0.9, "65+": 0.72}).adjustment()
        >>> round(ck.evaluate(factor, start_age=60, time=10), 6)
        0.8
        """
        measured = self.utility(sex, age=clocks.start_age if from_age is None else from_age)
        return self.utility(sex, life=life) / measured

    def __repr__(self) -> str:
        return f'UtilityNorms "{self.name}": {", ".join(map(str, self._columns))}'


def _check(column: Any, name: str) -> None:
    for age, value in entries(column, f'"{name}"').items():
        if is_value(value) and not isinstance(value, Expression) and not 0 < value <= 1:
            raise ModelError(
                f'"{name}", age "{age}": the utility is {value:g}. Give a population\'s mean, '
                "above 0 and at most 1."
            )


def _mixture(components: tuple[tuple[float, ...], ...], age: Expression) -> Expression:
    decades = age / 10
    weights = [np.exp(w1 * decades + w0) if w1 else 1.0 for *_, w1, w0 in components]
    means = [
        _limited_mean(b1 * decades + b2 * decades**2 + b0, sd) for b1, b2, b0, sd, *_ in components
    ]
    return reduce(add, (w * m for w, m in zip(weights, means, strict=True))) / reduce(add, weights)


def _limited_mean(mean: Expression, sd: float) -> Expression:
    """The mean of a normal whose upper tail counts as 1, and whose lower tail as the worst."""
    low, high = (_WORST - mean) / sd, (_BEST_BELOW_1 - mean) / sd
    below, within = operation("ndtr", low), operation("ndtr", high)
    densities = (np.exp(-0.5 * low**2) - np.exp(-0.5 * high**2)) * (sd / math.sqrt(2 * math.pi))
    return 1 - within + _WORST * below + mean * (within - below) + densities
