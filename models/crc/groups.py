"""The course of the disease as figures show it: by each person's most advanced lesion."""

import ceakit as ck

from .adenomas import LARGE_COUNTS, SMALL_COUNTS
from .cancer import NOT_IN_COHORT
from .care import BY_SYMPTOMS, CANCER_DEATH, EARLY, LATE, OTHER_DEATH, STAGES

STATE_GROUPS = {
    "No adenoma": ck.Attributes(small=0, large=0, progressive="none"),
    "Small or medium adenoma": [
        *(ck.Attributes(small=count, large=0, progressive="none") for count in SMALL_COUNTS[1:]),
        *(ck.Attributes(large=0, progressive=size) for size in ("small", "medium")),
    ],
    "Large adenoma": [
        *(ck.Attributes(large=count) for count in LARGE_COUNTS[1:]),
        ck.Attributes(progressive="large"),
    ],
    "Preclinical cancer": [ck.Attributes(preclinical=stage) for stage in STAGES],
    "Cancer found by a test": [
        *(ck.Attributes(found_early=stage) for stage in STAGES),
        *(ck.Attributes(found_by=test) for test in (LATE, EARLY)),
    ],
    "Cancer found by symptoms": ck.Attributes(found_by=BY_SYMPTOMS),
    "Dead of colorectal cancer": CANCER_DEATH,
    # Those who leave during the run-in are no part of the cohort, so they add nothing here.
    "Dead of other causes": [OTHER_DEATH, NOT_IN_COHORT],
}
