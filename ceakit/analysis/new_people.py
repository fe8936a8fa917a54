"""Runs in which every parameter set has people of its own, so that their noise averages out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ceakit.engine.evaluator import Evaluator
from ceakit.engine.interface import Request
from ceakit.structure.parameter_sets import parameter_sets


def with_new_people(
    evaluator: Evaluator,
    values: Mapping[str, Any],
    rows: int,
    seed: int,
    *,
    strict: bool = True,
    discounted: bool = True,
    by_cycle: bool = False,
) -> np.ndarray:
    """As ``evaluate`` or ``by_cycle``, for so many ``rows``, with the people of a PSA's draws.

    A cohort is simply evaluated. Unless ``strict``, an invalid set gives NaN.
    """
    sets = parameter_sets(evaluator.parameters, values, strict)
    if evaluator.declaration.people:
        sets = sets._replace(rows=rows, impossible=np.broadcast_to(sets.impossible, rows))
    request = evaluator.drawing(Request(discounted, by_cycle=by_cycle), seed)
    found = evaluator.by_outcome(evaluator.run(request, sets, strict))
    found = found if by_cycle else found[..., 0]
    return np.broadcast_to(found, (rows, *found.shape[1:]))
