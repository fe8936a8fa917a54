"""The option `disease`, which chooses between the cohort model and the lesion model."""

from __future__ import annotations

from typing import Any

import ceakit as ck

from . import inputs
from .course import OUTCOMES, for_life, timing
from .groups import STATE_GROUPS
from .lesions import course
from .lesions import inputs as lesion_inputs

COHORT, LESIONS = "cohort", "lesions"
#: For each model, the module with its `parameters`, `ASSUMPTIONS` and `NOT_MISCAN`.
INPUTS: dict[str, Any] = {COHORT: inputs, LESIONS: lesion_inputs}


def people_of(disease: str, people: int | None, default: int) -> int | None:
    """Check a study's options, and give the number of people to simulate, if any."""
    inputs.one_of("disease", disease, INPUTS)
    if disease == LESIONS:
        return default if people is None else people
    if people is not None:
        raise ck.ModelError(
            'The option people needs disease="lesions". The cohort model simulates nobody.'
        )
    return None


def settings(age: int, people: int | None) -> dict[str, Any]:
    """The settings of a `ck.Model` that follows a cohort, or so many people, from an age."""
    if people is None:
        return {**timing(age), "outcomes": OUTCOMES, "state_groups": STATE_GROUPS}
    return {
        **for_life(age),
        "outcomes": OUTCOMES,
        "state_groups": course.STATE_GROUPS,
        "people": people,
    }
