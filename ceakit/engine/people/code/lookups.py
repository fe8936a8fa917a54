"""Code that reads a table, as ``Lookup.compute`` does."""

from __future__ import annotations

import math

import numpy as np

from ceakit.declare.expressions.lookups import TOLERANCE, Lookup
from ceakit.engine.people.code.writing import WHOLE, Value


def read(table: Lookup, keys: Value, cells: Value, index: Value) -> Value:
    """The value at an index, or NaN outside the rows. ``keys`` and ``cells`` are addresses."""
    nudged = index + TOLERANCE
    row, inside = _row(table, keys, nudged), nudged >= table.keys[0]
    if not table.interpolate:
        return (inside & (nudged < table.end)).choose(cells[row].get(), math.nan)
    row = row.at_most(len(table.keys) - 2)
    start = keys[row].get()
    share = ((index - start) / (keys[row + 1].get() - start)).at_least(0.0).at_most(1.0)
    found = cells[row].get() * (1.0 - share) + cells[row + 1].get() * share
    return (inside & (index - TOLERANCE <= table.end)).choose(found, math.nan)


def until_next_row(table: Lookup, keys: Value, index: Value, slope: Value) -> Value:
    """The years until an index that moves with this slope reaches the edge of a row."""
    row, last = _row(table, keys, index), len(table.keys) - 1
    start = keys[row].get()
    above = (row < last).choose(keys[(row + 1).at_most(last)].get(), table.end)
    above = (index < start).choose(start, above)
    below = (index > table.end).choose(table.end, start)
    return ((slope > 0.0).choose(above, below) - index) / slope


def _row(table: Lookup, keys: Value, index: Value) -> Value:
    """The last row whose key is not above the index, or else the first."""
    code, size, first = index.code, len(table.keys), table.keys[0]
    widths = set(np.diff(table.keys).tolist())
    if len(widths) == 1 and size > 2:  # Two keys may be too far apart to divide by.
        row = (index - first) / widths.pop()
        return (row > 0.0).choose(row, 0.0).at_most(size - 1.0).whole()
    row = code.value(0, WHOLE)
    while size > 1:  # A search by halves, written out and without branches.
        half = size // 2
        row = (keys[row + half].get() <= index).choose(row + half, row)
        size -= half
    return row
