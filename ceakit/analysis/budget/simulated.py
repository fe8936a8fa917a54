"""The yearly costs of a model that only individuals can run."""

from __future__ import annotations

import numpy as np

from ceakit.engine.evaluator import Evaluator
from ceakit.wording import number

_SLACK = 1e-9
NO_TIMING = "A decision tree has no timing, so all its costs fall in the year of entry."


def simulated_costs(evaluator: Evaluator, years: int) -> tuple[np.ndarray, list[str]]:
    """Mean cost per person by strategy and year since entry, and what must be said about it."""
    declaration = evaluator.declaration
    has_cycles, horizon = declaration.inventory.has_cycles, declaration.timing.horizon
    if declaration.timing.continuous and not has_cycles and declaration.timing.cycle_length:
        evaluator = evaluator.replace(cycle_length=None, horizon=horizon, counting="trapezoid")
    spent = evaluator.by_cycle()[0, :, 0]
    times, edges = np.asarray(evaluator.times), np.arange(years + 1.0)
    notes = [f"The costs are the means of {declaration.people:,} simulated people."]
    if len(times) == 1:
        return spent * (edges[:-1] == 0), [*notes, NO_TIMING]
    shares = np.diff(np.clip((edges - times[:-1, None]) / np.diff(times)[:, None], 0, 1), axis=1)
    last = (np.floor(times[-1] - _SLACK) == edges[:-1]) * (horizon is not None)
    if ((shares > 1e-6) & (shares < 1 - 1e-6)).any():
        notes.append(
            "All the costs of a cycle that spans the turn of a year are shared out in proportion "
            "to time, one-off costs included."
        )
    if years > times[-1] + 1e-6:
        notes.append(f"A cohort's costs are counted for its first {number(times[-1])} years.")
    return spent @ np.vstack([shares, last]), notes
