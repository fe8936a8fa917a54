"""Covariance matrices and their Cholesky factors, whole or as a triangle."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ceakit.errors import unknown
from ceakit.files.grid.cells import Grid, as_text, filled, matches, shown, split_words
from ceakit.files.grid.layout import has_values
from ceakit.files.grid.numbers import is_number
from ceakit.files.grid.sheet import Sheet
from ceakit.files.grid.sources import HEADER_ROWS, FilePath, Source

_KINDS = {"cholesky": r"\bchol", "covariance": r"\b(?:v|var ?)?cov|\bvariance|\bvcv\b"}
_INVERSE = re.compile(r"\b(?:hessian|fisher|(?:information|precision) matrix)\b")


def read_covariance(
    path: FilePath,
    *,
    kind: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a covariance matrix, or its Cholesky factor, from a CSV, TSV or Excel file.

    The file may hold all of the matrix or either triangle, and its header names the parameters.

    Args:
        path: A CSV, TSV or Excel file.
        kind: "covariance" or "cholesky". Left out, a symmetric matrix is a covariance. A triangle
            is what its title, sheet or file is called; failing that, it is a factor if zeros fill
            it and a covariance if nothing does, with a warning.
        columns: Your name for each of the file's, as in ``{"log_shape": "shape"}``.
        sheet: The sheet of a workbook; by default the one visible sheet that holds such a table.
        cells: Where the table is, header included, such as "B5:H40"; by default it is found.
        decimal: The decimal mark, "." or ",". It is needed only where the file leaves a doubt.
        encoding: A text file's encoding, such as "cp1250". It is needed only if a guess is wrong.

    Returns:
        The whole covariance matrix with its rows and columns named, for ``ck.MultivariateNormal``.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cholesky.csv")
    ...     _ = path.write_text(",shape,scale\\nshape,0.5,\\nscale,-1,2\\n")
    ...     read_covariance(path)
           shape  scale
    shape   0.25   -0.5
    scale  -0.50    5.0
    """
    source = Source.of(path, sheet, cells, columns, decimal, encoding)
    if kind is not None and kind not in _KINDS:
        raise unknown("kind", kind, _KINDS, "read_covariance")
    grid = source.grid(lambda top: matrix_header(top) is not None)
    header = matrix_header(grid)
    if header is None:
        header = max(next((at for at, row in enumerate(grid.rows) if has_values(row)), 0) - 1, 0)
    first = grid.rows[min(header + 1, len(grid.rows) - 1)]
    # R's write.table leaves out the corner, and a lower triangle's rows stop short.
    if matches(as_text(first[0]), [as_text(grid.rows[header][0])]) and not is_number(first[0]):
        grid.rows[header].insert(0, "")
    for row in grid.rows[header + 1 :]:
        row += [""] * (len(grid.rows[header]) - len(row))
    table = Sheet.under(source, grid, header)
    table.check()
    names, places = _names(table)
    values = np.array([[table.number(row, at) for at in places] for row in table.rows], float)
    table.check()
    matrix = _whole(table, values, kind)
    renamed = {table.header[table.find(theirs)]: ours for ours, theirs in source.columns.items()}
    names = [renamed.get(name, name) for name in names]
    table.check()
    return pd.DataFrame(matrix, index=names, columns=names)


def matrix_header(grid: Grid) -> int | None:
    """The row of names that also name the rows under it."""
    for at, row in enumerate(grid.rows[:HEADER_ROWS]):
        names = [as_text(row[column]) for column in filled(row)]
        below = grid.rows[at + 1 : at + 1 + max(len(names) - 1, 2)]
        labels = {as_text(each[filled(each)[0]]) for each in below if has_values(each)}
        if (
            len(labels) == len(below) > 1
            and not has_values(row)
            and all(matches(n, names) for n in labels)
        ):
            return at
    return None


def _names(table: Sheet) -> tuple[list[str], list[int]]:
    """The parameters in the order of the rows, and the column of each."""
    used = [at for at in range(len(table.header)) if table.sample(at)]
    if used and not table.is_numeric(used[0]):
        table.roles[used[0]] = "names"
        places = [table.find(table.text(row, used[0])) for row in table.rows]
        left = [at for at in used[1:] if at not in places]
        if left and len(places) == len(set(places)):
            table.doubt(f"no row is called {table.quoted(left)}, so that is no part of the matrix.")
    else:
        places = [at for at in used if table.header[at]]
    if len(set(places)) != len(table.rows):
        table.refuse(
            f"a matrix needs a row for each named column, but this has {len(table.rows)} rows and "
            f"{len(set(places))} columns. Correct it, or say where it is with cells=."
        )
    table.roles |= dict.fromkeys(places, "covariances")
    return [table.header[at] for at in places], places


def _whole(table: Sheet, values: np.ndarray, kind: str | None) -> np.ndarray:
    above = np.triu(np.ones(values.shape, bool), 1)
    lower = values.T if np.nan_to_num(values[above]).any() else values
    blank, triangle = np.isnan(lower[above]).any(), not np.nan_to_num(lower[above]).any()
    whole = np.where(np.isnan(values), values.T, values)
    if np.isnan(whole).any():
        row = table.rows[int(np.argmax(np.isnan(whole).any(axis=1)))]
        table.refuse("a number is missing from this row. Write 0 where there is none.", row)
    said = (
        f"{table.title} {table.header[0]}",
        *table.notes,
        table.grid.sheet,
        Path(table.source.path).stem,
    )
    for text in said if kind is None else ():
        if _INVERSE.search(words := split_words(text)) and not re.search(r"\binv|cov", words):
            table.doubt(
                f"{shown(text)} names the inverse of a covariance matrix, but it is read as it "
                'stands. Invert it, or if these are covariances, give kind="covariance".'
            )
    found = ([k for k in _KINDS if re.search(_KINDS[k], split_words(text))] for text in said)
    stated = kind or next(filter(None, found), [None])[0]
    symmetric = not blank and np.allclose(values, values.T, rtol=1e-6, atol=0)
    if stated is None and triangle and not symmetric:
        stated, other = ("covariance", "cholesky") if blank else ("cholesky", "covariance")
        table.doubt(
            f'nothing says what this triangle is. It is read as kind="{stated}": give that, or '
            f'kind="{other}".'
        )
    if stated == "cholesky" and triangle:
        table.roles |= {at: "Cholesky factor" for at in table.roles if table.roles[at] != "names"}
        factor = np.nan_to_num(lower)
        return factor @ factor.T
    if kind == "cholesky":
        table.refuse('a Cholesky factor is a triangle, and this is not. Give kind="covariance".')
    matrix = np.where(above, lower.T, lower) if triangle else whole
    if not np.allclose(matrix, matrix.T, rtol=1e-6, atol=0):
        row = table.rows[int(np.argmax(np.abs(matrix - matrix.T).max(axis=1)))]
        table.refuse("this row differs from its column, so the matrix is not symmetric.", row)
    if kind is None and len(matrix) > 1 and (np.diag(matrix) == 1).all():
        table.doubt(
            "the diagonal is all 1, as that of correlations is. Multiply each by its two standard "
            'errors, or if these are covariances, give kind="covariance".'
        )
    return (matrix + matrix.T) / 2
