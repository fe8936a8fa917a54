"""Background mortality and life expectancy from a life table."""

from __future__ import annotations

import math
from functools import reduce
from operator import add, and_
from typing import Any

import numpy as np

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.evaluation import evaluate
from ceakit.declare.expressions.expression import (
    Expression,
    Value,
    ahead,
    as_expression,
    operation,
    require,
    running_sum,
    where,
)
from ceakit.declare.expressions.lookups import TOLERANCE
from ceakit.declare.expressions.rules import amended, fact, unless
from ceakit.declare.expressions.scopes import INTERNAL
from ceakit.declare.frozen import Frozen
from ceakit.declare.survival.curve import Curve
from ceakit.declare.survival.population import population_curve
from ceakit.declare.tables.hazards import Hazards, read_hazards, scaled
from ceakit.declare.tables.rates import non_negative
from ceakit.declare.tables.sexes import sex_shares
from ceakit.declare.tables.table import entries
from ceakit.errors import ModelError, unknown

_KINDS = ("probability", "rate", "band_probability")
_ONLY_COLUMN = "all"


class LifeTable(Frozen):
    """The general population's mortality, by age and sex.

    The hazard is constant within a row, and nobody lives into a row whose probability is 1.

    Args:
        rows: ``{age: value}``, ``{sex: {age: value}}``, a Series or a DataFrame. A DataFrame has a
            column for each sex, and ages in its index or in a column called "age". Ages are single
            years or bands, such as "50-54" and "85+".
        kind: What a value is: the yearly "probability" of death, the yearly "rate", or the
            "band_probability" of dying anywhere in the band, as in an abridged table.
        name: What messages and the workbook call the table.
        extend: "hold" repeats the nearest row. Otherwise ages beyond the table are an error, unless
            its last row is 1 or open-ended.

    >>> import ceakit as ck
    >>> life = ck.LifeTable({"male": {60: 0.19, 61: 0.36}, "female": {60: 0.1, 61: 0.2}})
    >>> round(ck.evaluate(life.mortality("male"), age=60, cycle_length=0.5), 6)
    0.1
    """

    name: str
    _hazards: dict[Any, Hazards]
    _place: str

    def __init__(
        self,
        rows: Any,
        *,
        kind: str = "probability",
        name: str = "life table",
        extend: str | None = None,
    ) -> None:
        place = "The life table" if name == "life table" else f'Life table "{name}"'
        if kind not in _KINDS:
            raise unknown("kind", kind, _KINDS, place)
        if extend is not None and (not isinstance(extend, str) or extend != "hold"):
            raise ModelError(f'{place}: extend is "hold" or None, not {extend!r}.')
        if hasattr(rows, "columns"):
            ages = [column for column in rows.columns if str(column).strip().casefold() == "age"]
            rows = rows.set_index(ages[0]) if ages else rows
        columns = entries(rows, place)
        if not all(hasattr(column, "items") for column in columns.values()):
            if not hasattr(rows, "items"):
                raise ModelError(f"{place}: say which age each value is for, as in {{60: 0.01}}.")
            columns = {_ONLY_COLUMN: columns}
        hazards = {}
        for sex, column in columns.items():
            alone = len(columns) == 1
            hazards[sex] = read_hazards(
                column,
                name=name if alone else f"{name}[{sex}]",
                place=place if alone else f'{place}, "{sex}"',
                kind=kind,
                hold=extend is not None,
            )
        self._set(name=name, _hazards=hazards, _place=place)

    @property
    def sexes(self) -> tuple[Any, ...]:
        """The names of the columns."""
        return tuple(self._hazards)

    def mortality(self, sex: Any = None, *, ratio: Value = 1) -> Expression:
        """The probability of dying in the cycle that starts at ``ck.age``, for any cycle length.

        Args:
            sex: A column, or the cohort's shares at the start, such as ``{"male": 0.6, "female":
                ck.REST}``. The mix then shifts towards the sex that lives longer. Leave it out for
                a table of one column.
            ratio: Multiplies the hazard, as a standardised mortality ratio does. It may be
                uncertain, or change from cycle to cycle.

        Returns:
            An expression, for the ``mortality`` of a Markov model or a state.
        """
        ratio = non_negative(ratio, f"{self._place}: the mortality ratio")
        mix = self._mix(sex)
        risks = [hazards.risk(ratio) for hazards, _ in mix]
        return _pooled(risks, mix, ratio, when_none=1)

    def survival(self, sex: Any = None, *, ratio: Value = 1) -> Expression:
        """The share of the starting cohort that is alive at ``ck.time``.

        Args:
            sex: A column, or shares by column, as in ``mortality``.
            ratio: Multiplies the hazard, as in ``mortality``.

        Returns:
            An expression. Multiply the curves of a partitioned survival model by it to add
            background mortality.
        """
        ratio = non_negative(ratio, f"{self._place}: the mortality ratio")
        mix = self._mix(sex)
        alive = [
            _while_alive(scaled(operation("exp", -_since_start(hazards, ratio)), share), hazards)
            for hazards, share in mix
        ]
        message = (
            f"{self._place}: survival runs from the start of the model, so its ratio and rows "
            "cannot read time in a state. Use ck.time, or .mortality() in a Markov model."
        )
        return unless("reads state time", _inputs(mix, ratio), reduce(add, alive), message)

    def curve(self, sex: Any = None, *, ratio: Value = 1) -> Curve:
        """The population's survival, as a curve.

        Args:
            sex: A column, or shares by column, as in ``mortality``.
            ratio: Multiplies the hazard, as in ``mortality``.

        Returns:
            A ``ck.Curve`` whose hazard follows the model's age on any clock. Outside a model, give
            it an age with ``.given(start_age=...)``.

        >>> import ceakit as ck
        >>> general = ck.LifeTable({"60+": 0.05}, kind="rate").curve()
        >>> round(general.given(start_age=70).mean(), 4)
        20.0
        """
        typed = [repr(sex)] * (sex is not None) + [f"ratio={ratio!r}"] * (repr(ratio) != "1")
        ratio = non_negative(ratio, f"{self._place}: the mortality ratio")
        if isinstance(ratio, Expression):
            message = f"{self._place}: give a ratio that changes with time to .with_hazard_ratio()."
            ratio = unless("changes", ratio, ratio, message)
        return population_curve(self._mix(sex), ratio, f"{self.name}.curve({', '.join(typed)})")

    def life_expectancy(
        self, sex: Any = None, *, age: Value | None = None, ratio: Value = 1
    ) -> Any:
        """The remaining years of life, undiscounted.

        Past a last row that is not 1, its hazard goes on for life. A ratio or a row that is still
        to change with time is refused.

        Args:
            sex: A column, or shares by column. The shares are those at ``age`` if that is given,
                and otherwise shift from the start as in ``mortality``.
            age: The age in years; by default the cohort's, ``ck.age``.
            ratio: Multiplies the hazard, as in ``mortality``.

        Returns:
            Years, as a number where all is known and otherwise as an expression.

        >>> import ceakit as ck
        >>> ck.LifeTable({"60+": 0.05}, kind="rate").life_expectancy(age=70)
        20.0
        """
        ratio = non_negative(ratio, f"{self._place}: the mortality ratio")
        mix = self._mix(sex)
        at = clocks.age if age is None else as_expression(age, f"{self._place}, age")
        years = [hazards.expectancy(at, ratio) for hazards, _ in mix]
        if age is None:
            return self._for_life(_pooled(years, mix, ratio, when_none=0), _inputs(mix, ratio))
        pooled = reduce(add, (share * left for (_, share), left in zip(mix, years, strict=True)))
        inputs = [age, ratio, *(item for hazards, share in mix for item in (share, *hazards.rates))]
        if not any(isinstance(item, Expression) for item in inputs):
            return evaluate(pooled)
        return self._for_life(pooled, _inputs(mix, ratio))

    def _for_life(self, years: Expression, inputs: Expression) -> Expression:
        """A life expectancy, which holds only while its inputs have stopped changing."""
        if not (inputs.uses or inputs.settings):
            return years
        message = (
            f"{self._place}: life expectancy needs a ratio and rows that stay the same for the "
            "rest of life. Put a ratio by age into the table's rows, or follow the cohort to the "
            "end of life with .mortality()"
        )
        later = [1, *(np.ceil(2**power / clocks.cycle_length) for power in range(8))]
        settled = reduce(and_, (ahead(inputs, cycles) == inputs for cycles in later))
        meaning = where(fact("changes", inputs), require(settled, years, message), years)
        return unless("reads state time", inputs, amended(years, meaning), message + ".")

    def _mix(self, sex: Any) -> list[tuple[Hazards, Value]]:
        shares = sex_shares(sex, self._hazards, self._place)
        return [(self._hazards[name], share) for name, share in shares.items()]

    def __repr__(self) -> str:
        spans = ", ".join(f"{sex} {hazards.span()}" for sex, hazards in self._hazards.items())
        return f'LifeTable "{self.name}": {spans}'


def last_age(life: LifeTable) -> float:
    """The age up to which every column can be followed. It is infinite past an open-ended row."""
    columns = life._hazards.values()
    ends = [h.edges[-1] for h in columns if math.isinf(h.oldest) and not h.held_above]
    # Those who reach a row whose probability is 1 are counted until they die.
    return min(ends) if ends else max(h.oldest for h in columns) + 1


def _since_start(hazards: Hazards, ratio: Value) -> Expression:
    """The hazard summed from the start of the model, with any time in state as it is now."""
    if isinstance(ratio, Expression) and (ratio.uses or ratio.settings - INTERNAL):
        return running_sum(ratio * hazards.in_cycle())
    plain = scaled(hazards.between(clocks.start_age, clocks.age), ratio)
    rows = _inputs([(hazards, 1)], 0)
    if not (rows.uses or rows.settings):
        return plain
    by_cycle = running_sum(scaled(hazards.in_cycle(), ratio))
    return amended(plain, where(fact("changes", rows), by_cycle, plain))


def _inputs(mix: list[tuple[Hazards, Value]], ratio: Value) -> Expression:
    """One expression that changes whenever the ratio or a row does."""
    given = [ratio, *(rate for hazards, _ in mix for rate in hazards.rates)]
    open_ = [
        item for item in given if isinstance(item, Expression) and (item.uses or item.settings)
    ]
    return reduce(add, open_, as_expression(0))


def _while_alive(share: Any, hazards: Hazards) -> Any:
    if math.isinf(hazards.oldest):
        return share
    return share * (clocks.age <= hazards.oldest + TOLERANCE)


def _pooled(
    values: list[Expression], mix: list[tuple[Hazards, Value]], ratio: Value, *, when_none: float
) -> Expression:
    """The mean of each sex's value among those alive, or ``when_none`` once all have died."""
    if len(mix) == 1:
        return scaled(values[0], mix[0][1])
    lost = [_since_start(hazards, ratio) for hazards, _ in mix]
    # Measured from the least, so that a large ratio cannot round every share down to 0.
    least = reduce(lambda a, b: operation("minimum", a, b), lost)
    uneven = len({hazards.oldest for hazards, _ in mix}) > 1
    weights = []
    for (hazards, share), own in zip(mix, lost, strict=True):
        weight = share * np.exp(least - own)
        weights.append(_while_alive(weight, hazards) if uneven else weight)
    total = reduce(add, weights)
    mean = reduce(add, (w * value for w, value in zip(weights, values, strict=True))) / total
    return where(total > 0, mean, when_none) if uneven else mean
