"""People drawn from the rows of a patient file."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.lookups import look_up
from ceakit.declare.expressions.personal import LUCK, PERSON, Named
from ceakit.declare.frozen import Frozen
from ceakit.declare.parameters.distributions.derived import checked_weights
from ceakit.declare.people.quantiles import one_of
from ceakit.declare.people.traits import Trait, checked_name, labelled
from ceakit.errors import ModelError, unknown
from ceakit.wording import counted, listing

#: The kind of the traits that a run-in leaves as they are, since they describe time 0.
FROM_FILE = "from a file"


class Patients(Frozen):
    """A table with a row for each patient. Each simulated person takes one row at random.

    A column is a ``Trait``, as ``patients.age`` or ``patients["body weight"]``. All of a person's
    columns come from the same row, so their correlations are kept.

    Args:
        rows: A DataFrame, or a dict of columns. Read a file with ``ck.read_frame``. Columns hold
            numbers or text, and one that the model reads must have no empty cell.
        weights: The column that says how many people each row stands for. By default all rows are
            equally likely.
        name: The name of the trait that holds the row's number, from 0.

    >>> import ceakit as ck
    >>> patients = ck.Patients({"age": [58, 64, 71], "sex": ["female", "male", "male"]})
    >>> risk = ck.where(patients.sex == "male", 0.02, 0.01) * 1.05 ** (patients.age - 60)
    """

    _rows: pd.DataFrame
    _row: Trait
    _traits: dict[str, Trait]

    def __init__(self, rows: Any, *, weights: str | None = None, name: str = "row") -> None:
        if isinstance(rows, str | os.PathLike):
            raise ModelError("ck.Patients takes a table. Write ck.Patients(ck.read_frame(path)).")
        try:
            table = pd.DataFrame(rows).rename(columns=str).copy()
        except (TypeError, ValueError) as error:
            raise ModelError(f"ck.Patients takes a DataFrame or equal columns ({error}).") from None
        if table.empty:
            raise ModelError("The patients' table is empty. Give it a row for each patient.")
        for twice in table.columns[table.columns.duplicated()]:
            raise ModelError(f'The patients have two columns called "{twice}". Rename one.')
        if checked_name(name, "Patients") in table.columns:
            raise ModelError(f'The patients have a column "{name}" already. Pass another name=.')
        self._set(_rows=table, _traits={})
        row = np.floor(LUCK * len(table))
        if weights is not None:
            shares = checked_weights(self._column(weights), len(table), "The patients")
            row = one_of(np.arange(len(table)), shares, LUCK, name)
        self._set(_row=_Row(name, row, self))

    def __getitem__(self, name: str) -> Trait:
        if name not in self._traits:
            cells, labels = self._column(name), ()
            if not pd.api.types.is_numeric_dtype(cells):
                cells, labels = self._coded(name, cells)
            rows = range(len(cells))
            value = look_up(self._row, name, rows, [*map(float, cells)], end=math.inf)
            self._traits[name] = labelled(name, value, labels, FROM_FILE)
        return self._traits[name]

    def __getattr__(self, name: str) -> Trait:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._rows:
            raise _NoColumn(str(unknown("column", name, self._rows.columns, "The patients")))
        return self[name]

    def _column(self, name: str) -> pd.Series:
        if name not in self._rows:
            raise unknown("column", name, self._rows.columns, "The patients")
        cells = self._rows[name].infer_objects()
        empty = cells.isna() | cells.map(lambda cell: not str(cell).strip()).astype(bool)
        if empty.any():
            raise ModelError(
                f'The patients: "{name}" is empty in {counted(int(empty.sum()), "row")}, first in '
                f"row {cells.index[empty][0]}. Fill those cells in, or leave out their rows."
            )
        return cells

    def _coded(self, name: str, cells: pd.Series) -> tuple[Any, Any]:
        """Text as numbers, in the order of its categories or else of the alphabet."""
        if not isinstance(cells.dtype, pd.CategoricalDtype):
            text = cells.astype(str).str.strip()
            is_number = pd.to_numeric(text, errors="coerce").notna()
            if is_number.all():
                return pd.to_numeric(text), ()
            if is_number.mean() > 0.5:
                raise ModelError(
                    f'The patients: "{name}" holds numbers, but row {text.index[~is_number][0]} '
                    f'has "{text[~is_number].iloc[0]}". Mend that cell, or if the values are '
                    'names, convert the column with .astype("category").'
                )
            cells = text.astype("category")
        return cells.cat.codes, tuple(map(str, cells.cat.categories))

    def __repr__(self) -> str:
        return f"Patients({counted(len(self._rows), 'row')}: {listing(self._rows.columns)})"


class _Row(Trait):
    """The number of a person's row, which leads back to the columns that the model never reads."""

    __slots__ = ("patients",)
    patients: Patients

    def __init__(self, name: str, value: Expression, patients: Patients) -> None:
        Expression.__init__(self, "trait", (PERSON, value), Named(name, kind=FROM_FILE))
        object.__setattr__(self, "patients", patients)

    def __reduce__(self) -> tuple[Any, ...]:
        # Those columns may be large or confidential, so they are not sent to workers.
        return labelled, (self.name, self.args[1], (), FROM_FILE)


def columns_behind(expressions: Iterable[Expression]) -> dict[str, list[Patients]]:
    """Every column of the patients that these nodes draw from, with the tables that have it."""
    found: dict[str, list[Patients]] = {}
    for patients in dict.fromkeys(node.patients for node in expressions if isinstance(node, _Row)):
        for name in patients._rows.columns:
            found.setdefault(name, []).append(patients)
    return found


class _NoColumn(ModelError, AttributeError):
    """A fault in the model that ``hasattr`` also understands."""
