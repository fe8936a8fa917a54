"""A person's life: their lesions, their examinations, diagnosis, and death of either cause."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ceakit as ck

from .. import inputs as shared
from ..cancer import NOT_IN_COHORT
from ..care import CANCER_DEATH, OTHER_DEATH
from ..risk import VARIANCE
from . import examinations
from .care import UNDER_CARE
from .examinations import SCREENING, SURVEILLANCE, Examinations, found, is_large
from .lesion import DIAGNOSIS, Lesions, is_cancer, lesion, sites

UNDIAGNOSED = "undiagnosed"
#: The personal index of risk in the general population, which multiplies the onset of adenomas.
RISK_INDEX = ck.Trait("risk index", ck.Gamma, mean=1, sd=VARIANCE**0.5)
_found_earlier = ck.Tracker("lesions found earlier")
STATE_GROUPS = {
    "Undiagnosed": UNDIAGNOSED,
    **{state[0].upper() + state[1:]: state for state in UNDER_CARE.values()},
    "Dead of colorectal cancer": CANCER_DEATH,
    # Those who leave during the run-in are replaced, so they add nothing here.
    "Dead of other causes": [OTHER_DEATH, NOT_IN_COHORT],
}


def people(
    p: ck.Parameters,
    country: str,
    age: int,
    *,
    risk: Any = RISK_INDEX,
    raised: dict[int, Any] | None = None,
    located: dict[int, Any] | None = None,
    mortality_ratio: Any = 1,
    mortality_changes: dict[float, Any] | None = None,
    examined_at: Sequence[float] = (),
    sigmoidoscopy: bool = False,
    census: bool = False,
) -> Any:
    """People who are alive and undiagnosed at an age, with the lesions that they have by then.

    A strategy is these people, `.given` the settings of `examinations`.

    Args:
        p: The parameters of `inputs.parameters`.
        country: "nl" or "us".
        age: Their age at time 0. Their lesions are followed from birth.
        risk: Each person's index of risk.
        raised: Multiplies the onset of adenomas, from each age in it.
        located: The sites of their lesions, if not those of the general population.
        mortality_ratio: Multiplies the hazard of death from other causes.
        mortality_changes: Multiplies it again, from each of these years after time 0.
        examined_at: Earlier ages at which a colonoscopy took away whatever it found.
        sigmoidoscopy: Screen by sigmoidoscopy.
        census: Also count what calibration and the trials need.
    """
    lesions = Lesions(p, country, located or sites("general"))
    examine = Examinations(lesions, census)
    sexes = {"male": p.male_share, "female": ck.REST}
    other_causes = shared.life_table(country).curve(sexes, ratio=mortality_ratio)
    if mortality_changes:
        other_causes = other_causes.with_hazard_ratio(mortality_changes)

    earlier = [*examine.look(), _found_earlier.add(lesion.count(found)), lesion.remove(found)]
    history = {
        "earlier colonoscopy": ck.After(list(examined_at), ck.STAY, clock=ck.age, do=earlier)
    }
    undiagnosed = ck.State(
        utility=1 if "loss_terminal" in p else None,
        to=history if len(examined_at) else {},
        **_prevalence() if census else {},
    )
    life = ck.MultiState(
        {
            UNDIAGNOSED: undiagnosed,
            **examine.care.states(ended=[SCREENING, SURVEILLANCE]),
            CANCER_DEATH: ck.Dead(entry=ck.Reward(crc_deaths=1)),
            OTHER_DEATH: ck.Dead(),
            NOT_IN_COHORT: ck.Dead(),
        },
        parts=[lesions.course(risk, raised or {})],
        events={
            OTHER_DEATH: ck.After(other_causes),
            CANCER_DEATH: ck.After(ck.NEVER),
            DIAGNOSIS: ck.After(ck.NEVER, examine.care.diagnosis(by_test=False)),
            SURVEILLANCE: ck.After(ck.NEVER, examine.surveillance()),
            SCREENING: ck.After(
                examinations.first_age,
                examine.sigmoidoscopy() if sigmoidoscopy else examine.screening(),
                clock=ck.age,
                every=examinations.interval,
                until=examinations.last_age,
            ),
        },
    )
    return life.start(UNDIAGNOSED, run_in=age)


def _prevalence() -> dict[str, Any]:
    """Yearly counts among the undiagnosed."""
    return {
        "undiagnosed": 1,
        "with_adenoma": lesion.any(),
        "adenomas": lesion.count(1 - is_cancer),
        "large_adenomas": lesion.count(is_large),
        "found_earlier": _found_earlier,
    }
