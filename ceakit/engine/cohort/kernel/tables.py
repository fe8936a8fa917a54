"""The table of a look-up as rows of numbers, which lie among the kernel's registers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ceakit.declare.expressions.lookups import Lookup
from ceakit.engine.cohort.kernel.program import LANES

#: The first row is room to work in. Then come these facts, the keys, and a cell for each key.
COUNT, END, INTERPOLATES, IN_REGISTERS, KEYS = range(LANES, LANES + 5)


def packed(lookup: Lookup, registers: Sequence[int]) -> np.ndarray:
    """A table's rows. If its cells are not plain numbers, they are read from these registers."""
    facts = len(lookup.keys), lookup.end, lookup.interpolate, lookup.values is None
    numbers = np.array([*facts, *lookup.keys, *(lookup.values or registers)], dtype=float)
    return np.pad(numbers, (LANES, -len(numbers) % LANES)).reshape(-1, LANES)


def unpacked(rows: np.ndarray) -> tuple[Lookup, list[int]]:
    """The arguments of ``packed``, from rows that begin with its result."""
    numbers = rows.ravel()
    keys, cells = numbers[KEYS : KEYS + 2 * int(numbers[COUNT])].reshape(2, -1).tolist()
    values = None if numbers[IN_REGISTERS] else tuple(cells)
    lookup = Lookup("", tuple(keys), values, numbers[END], bool(numbers[INTERPOLATES]))
    return lookup, [] if values else list(map(int, cells))
