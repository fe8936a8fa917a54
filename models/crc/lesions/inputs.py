"""Reads the numbers of the lesion model. Tests, prices and life tables are the cohort model's."""

from __future__ import annotations

import pandas as pd

import ceakit as ck

from .. import inputs as shared

FOLDER = shared.SHARED / "lesions"
DESIGN = shared.Design(FOLDER)

NOT_MISCAN = (
    "The disease model is our own calibrated simulation of lesions in individuals. It is not "
    "MISCAN-Colon, the closed microsimulation that the paper used."
)
ASSUMPTIONS = (
    NOT_MISCAN,
    "Its starting values come from a student's unofficial copy of another Dutch version of "
    "MISCAN-Colon (Kilsdonk 2023), which is not peer reviewed.",
    "Everyone attends every test. Raised risk multiplies the onset of adenomas, not their growth.",
    "Survival is that copy's in the Netherlands and SEER 13's in the US, under a calibrated hazard "
    "ratio. It is counted from the day on which symptoms would have come.",
    shared.ASSUMPTIONS[-1],
)


def parameters(country: str, prices: str, unknowns: ck.Parameters | None = None) -> ck.Parameters:
    """The disease and the clinical practice of a country ("nl" or "us"), with a list of prices.

    Calibration passes its priors as `unknowns`, in place of the fitted values.
    """
    own = ck.read_parameters(FOLDER / "disease.csv")
    return shared.parameters(country, prices, own | (unknowns or shared.fitted(country, FOLDER)))


def table(name: str, *keys: str) -> pd.DataFrame:
    """The numbers in one of the model's files, by these columns."""
    return ck.read_frame(FOLDER / f"{name}.csv").set_index(list(keys)).drop(columns="source")
