"""A trial's data, checked: each person's follow-up, covariates and background mortality."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ceakit.arguments import finite_array
from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.personal import labels_of
from ceakit.declare.survival.arguments import follow_up, units_per_year
from ceakit.declare.survival.curve import Curve
from ceakit.declare.survival.laws.templates import TIME, OfTime
from ceakit.declare.tables.life_tables import LifeTable
from ceakit.errors import ModelError, unknown
from ceakit.wording import listing

PLACE, EVERYONE = "fit_survival", "all"
_MOST_GROUPS, _MOST_LEVELS = 4, 30


class Covariates:
    """Numbers as they are, and text as a column "name[level]" for each level but the first."""

    def __init__(self, given: Any, people: int) -> None:
        if isinstance(given, pd.Series) and given.name is not None:
            given = given.to_frame()
        if given is not None and not isinstance(given, Mapping | pd.DataFrame):
            raise ModelError(f'{PLACE}: name the covariates, as in covariates={{"treated": ...}}.')
        self.levels: dict[str, list[Any]] = {}
        self._given: dict[str, pd.Series] = {}
        columns = {}
        for key, values in () if given is None else given.items():
            name, place = str(key), f'{PLACE}: the covariate "{key}"'
            if np.ndim(values) != 1 or len(values) != people:
                raise ModelError(f"{place} needs one value for each of the {people:,} people.")
            column = self._given[name] = pd.Series(values).reset_index(drop=True)
            for row in np.flatnonzero(column.isna())[:1]:
                raise ModelError(
                    f"{place} is missing in row {row + 1}. Fill it in, or drop the row."
                )
            if column.nunique() == 1:
                raise ModelError(f"{place} is the same for everyone. Leave it out.")
            if pd.api.types.is_numeric_dtype(column):
                columns[name] = finite_array(column.to_numpy(dtype=float), place)
                continue
            levels = list(column.astype("category").cat.remove_unused_categories().cat.categories)
            if len(levels) > _MOST_LEVELS:
                raise ModelError(f"{place} is text with {len(levels):,} levels. Give numbers.")
            self.levels[name] = levels
            columns |= {f"{name}[{v}]": (column == v).to_numpy(dtype=float) for v in levels[1:]}
        self.names = list(columns)
        self.matrix = np.array(list(columns.values())).reshape(len(columns), people).T
        standard = (self.matrix - self.matrix.mean(axis=0)) / self.matrix.std(axis=0)
        if columns and np.linalg.matrix_rank(standard, tol=1e-8) < len(columns):
            raise ModelError(f"{PLACE}: one of the covariates follows from the others. Drop it.")

    def columns_of(self, name: Any) -> list[str]:
        """The columns of the matrix that stand for one covariate."""
        if name not in self._given:
            raise unknown("covariate", name, self._given, PLACE)
        return [f"{name}[{v}]" for v in self.levels[name][1:]] if name in self.levels else [name]

    def settings(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Values of covariates as values of the matrix's columns."""
        found = {}
        for name, value in values.items():
            columns, levels = self.columns_of(name), self.levels.get(name)
            place, labels = f'The covariate "{name}"', labels_of(value)
            if levels is None:
                if labels:
                    raise ModelError(
                        f"{place} was fitted as a number, and the trait {value!r} is text. Give "
                        f'a number for each with .map, or a condition: {value!r} == "{labels[-1]}".'
                    )
                found[name] = value
            elif isinstance(value, Expression):
                found |= dict(zip(columns, _indicators(value, levels, place), strict=True))
            elif value not in levels:
                raise unknown("level", value, levels, place)
            else:
                found |= {c: float(v == value) for c, v in zip(columns, levels[1:], strict=True)}
        return found

    def groups(self) -> dict[str, np.ndarray]:
        """Each arm's rows: by all the covariates if they make few groups, else by the first."""
        frame = pd.DataFrame(self._given)
        for names in (list(frame), list(frame)[:1]):
            if names and len(frame[names].drop_duplicates()) <= _MOST_GROUPS:
                return {
                    ", ".join(f"{n} = {v}" for n, v in zip(names, key, strict=True)): rows.index
                    for key, rows in frame.groupby(names, observed=True)
                }
        return {EVERYONE: np.arange(len(self.matrix))}


def _indicators(trait: Expression, levels: list[Any], place: str) -> list[Any]:
    """Whether a person's text trait is at each level but the first."""
    labels, known = labels_of(trait), [str(level) for level in levels]
    if not labels:
        raise ModelError(
            f"{place} was fitted as text, and {trait!r:.60} is a number. Give one of "
            f"{listing(known)}, or a trait whose values are those."
        )
    for label in (label for label in labels if label not in known):
        raise ModelError(
            f'{place} has no level "{label}", which the trait {trait!r} can be. Spell its values '
            f"as the levels are: {listing(known)}. Or give each its curve with .map."
        )
    return [trait == level if level in labels else 0.0 for level in known[1:]]


class Background:
    """What each person's hazard of death would be in the general population."""

    def __init__(self, given: Any, age: Any, sex: Any, years: np.ndarray) -> None:
        place, people = f"{PLACE}: background", len(years)
        self._formulas: list[OfTime] = []
        if isinstance(age, Expression) or isinstance(sex, Expression):
            raise ModelError(
                f"{PLACE}: age and sex describe the trial's people, so they cannot be traits or "
                "formulas of the model. Give the trial's columns, or one value for everyone."
            )
        if not isinstance(given, LifeTable | Curve):
            if age is not None or sex is not None:
                raise ModelError(f"{PLACE}: age and sex are for background=, a life table.")
            self.rates = _each(0 if given is None else given, people, place)
            self.people = np.zeros((people, 2))
            return
        if age is None:
            raise ModelError(f"{place} needs age=, each person's age at the start or their mean.")
        if sex is not None and isinstance(given, Curve):
            raise ModelError(f"{place}: to choose by sex, give the life table and not its curve.")
        codes, sexes = np.zeros(people), [sex]
        if np.ndim(sex):
            codes, sexes = pd.factorize(pd.Series(list(sex)), use_na_sentinel=False)
        #: A row for each person: the age at the start, and the code of the sex.
        self.people = np.column_stack(
            [_each(age, people, f"{PLACE}: age"), _each(codes, people, f"{PLACE}: sex")]
        )
        for label in sexes:
            curve = given.curve(label) if isinstance(given, LifeTable) else given
            curve = curve.given(start_age=Expression("parameter", data="(age)"))
            self._formulas.append(OfTime(curve.cumulative_hazard(TIME), curve.hazard(TIME)))
        #: The yearly hazard at the end of each person's follow-up.
        self.rates = self.at(years[:, None], self.people)[1][:, 0]
        for row in np.flatnonzero(~(self.rates < 1e50))[:1]:
            raise ModelError(
                f"{place} has no hazard at age {self.people[row, 0] + years[row]:.4g}, which row "
                f'{row + 1} reaches. Check the ages, or give the life table extend="hold".'
            )

    @property
    def known(self) -> bool:
        """Whether it is known at all times, and not just at each person's last."""
        return bool(self._formulas)

    def at(self, years: np.ndarray, people: np.ndarray) -> np.ndarray:
        """The cumulative hazard and the hazard, each by person and time."""
        found = np.zeros((2, len(people), np.shape(years)[-1]))
        for code, formula in enumerate(self._formulas):
            values = formula.values(years, {"(age)": people[:, :1]})
            found = np.where(people[:, 1:] == code, values, found)
        return found


def _each(given: Any, people: int, place: str) -> np.ndarray:
    values = finite_array(given if np.ndim(given) else [given] * people, place)
    if len(values) != people or values.min() < 0:
        raise ModelError(f"{place} needs a value of 0 or more for each of the {people:,} people.")
    return values


@dataclass(frozen=True, eq=False)
class Trial:
    """``times`` are in the data's ``unit``."""

    times: np.ndarray
    events: np.ndarray
    unit: str
    covariates: Covariates
    background: Background

    @classmethod
    def of(cls, times: Any, events: Any, unit: str, covariates: Any, *background: Any) -> Trial:
        """``background`` is the life table or rates, the ages and the sexes."""
        columns = (times, events, covariates)
        indexes = [c.index for c in columns if isinstance(c, pd.Series | pd.DataFrame)]
        when, happened = follow_up(times, events, PLACE)
        for index in indexes[1:]:
            if not index.equals(indexes[0]) and set(index) == set(indexes[0]):
                raise ModelError(f"{PLACE}: the columns have their rows in different orders.")
        if not happened.any():
            raise ModelError(f"{PLACE}: nobody has the event. Use 1 for an event, 0 if censored.")
        for row in np.flatnonzero((when == 0) & (happened == 1))[:1]:
            raise ModelError(
                f"{PLACE}: row {row + 1} has its event at time 0, which these families cannot "
                "give. Use a small time instead, such as half a day."
            )
        given, age, sex = background
        years = when / units_per_year(unit, PLACE)
        expected = Background(given, age, sex, years)
        return cls(when, happened == 1, unit, Covariates(covariates, len(when)), expected)

    @property
    def per_year(self) -> float:
        return units_per_year(self.unit, PLACE)
