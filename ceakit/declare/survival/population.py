"""The general population's survival, as a curve that follows the model's age."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import Value, where
from ceakit.declare.expressions.lookups import TOLERANCE, look_up
from ceakit.declare.survival.curve import Curve, curve_of
from ceakit.declare.survival.laws.base import Law
from ceakit.declare.survival.laws.combined import Mixed
from ceakit.declare.survival.laws.templates import model_time
from ceakit.declare.survival.tails import CERTAIN
from ceakit.declare.tables.hazards import Hazards, scaled


def population_curve(mix: Sequence[tuple[Hazards, Value]], ratio: Value, text: str) -> Curve:
    """The curve of columns of a life table, with their shares at the start of the model."""
    columns = [_Column(hazards, ratio) for hazards, _ in mix]
    cohort = columns[0] if len(mix) == 1 else Mixed(columns, [share for _, share in mix])
    return curve_of(_OnModelTime(cohort), text)


class _Column(Law):
    """One sex, by the model's time, which is negative in a run-in."""

    def __init__(self, hazards: Hazards, ratio: Value) -> None:
        super().__init__()
        self._hazards, self._ratio = hazards, ratio
        if math.isinf(hazards.oldest) and not hazards.held_above:
            self.end = hazards.edges[-1] - clocks.start_age

    def cumulative(self, t: Any) -> Any:
        age = clocks.start_age + t
        return self._unless_too_old(age, self._hazards.between(clocks.start_age, age))

    def between(self, start: Any, end: Any) -> Any:
        age = clocks.start_age + end
        return self._unless_too_old(age, self._hazards.between(clocks.start_age + start, age))

    def rate(self, t: Any) -> Any:
        hazards, age = self._hazards, clocks.start_age + t
        name, starts = f"{hazards.name} hazard", hazards.edges[:-1]
        rate = look_up(np.maximum(age, starts[0]), name, starts, hazards.rates, end=math.inf)
        # The cumulative hazard knows the ages that the table covers, and how to refuse others.
        return self._unless_too_old(age, where(hazards.cumulative(age) < CERTAIN, rate, CERTAIN))

    def _unless_too_old(self, age: Any, hazard: Any) -> Any:
        hazard, oldest = scaled(hazard, self._ratio), self._hazards.oldest
        return hazard if math.isinf(oldest) else where(age > oldest + TOLERANCE, CERTAIN, hazard)


class _OnModelTime(Law):
    def __init__(self, cohort: Law) -> None:
        super().__init__(cohort)
        self._cohort, self.ages, self.by_age_alone = cohort, True, True

    def cumulative(self, t: Any) -> Any:
        return self.between(0, t)

    def between(self, start: Any, end: Any) -> Any:
        return self._cohort.between(model_time(start), model_time(end))

    def rate(self, t: Any) -> Any:
        return self._cohort.rate(model_time(t))
