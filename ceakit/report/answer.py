"""A study's own conclusion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from ceakit.analysis.result import Result


@dataclass(frozen=True)
class Answer:
    """A study's answer to its own question, which ``ceakit run`` prints and writes.

    A model file may define ``answer(model, **options)`` to return one.

    Args:
        text: The conclusion, in your own words.
        results: Further results or DataFrames, by name. Each is written as a table, and as a figure
            if it has one.
    """

    text: str
    results: Mapping[str, Result | pd.DataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        return self.text
