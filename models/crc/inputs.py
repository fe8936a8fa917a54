"""Reads the numbers of the colorectal studies from params/."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ceakit as ck

PARAMS = Path(__file__).parents[2] / "params"
SHARED = PARAMS / "crc"

NOT_MISCAN = (
    "The disease model is our own calibrated cohort model. It is not MISCAN-Colon, the closed "
    "microsimulation that the paper used."
)
ASSUMPTIONS = (
    NOT_MISCAN,
    "Everyone attends every test. Raised risk multiplies the onset of adenomas, not their growth.",
    "Survival with cancer is that of the US SEER 13 registries, under a calibrated hazard ratio.",
    "The papers give no uncertainty for their inputs. Every spread in the PSA is assumed, except "
    "that of the calibrated parameters, which is their posterior.",
)


class Design:
    """A study's design.csv: the ages, intervals and thresholds that shape it."""

    def __init__(self, folder: Path) -> None:
        rows = ck.read_frame(folder / "design.csv", text=["values"])
        self._values = dict(zip(rows["name"], rows["values"], strict=True))

    def several(self, name: str) -> list[Any]:
        """The numbers in a row."""
        return [float(word) if "." in word else int(word) for word in self._values[name].split()]

    def __getitem__(self, name: str) -> Any:
        (value,) = self.several(name)
        return value


DESIGN = Design(SHARED)


def parameters(country: str, prices: str, unknowns: ck.Parameters | None = None) -> ck.Parameters:
    """The disease and the clinical practice of a country ("nl" or "us"), with a list of prices.

    Calibration passes its priors as `unknowns`, in place of the fitted values.
    """
    return (
        ck.read_parameters(SHARED / "disease.csv")
        | ck.read_parameters(SHARED / f"practice_{country}.csv")
        | ck.read_parameters(SHARED / f"prices_{prices}.csv")
        | (unknowns or fitted(country))
    )


def fitted(country: str, folder: Path = SHARED) -> ck.Parameters:
    """The calibrated parameters: the best fit in the base case, whole posterior rows in a PSA."""
    about = ck.read_frame(folder / "priors.csv").set_index("name")
    about = about[about["country"].isin([country, "both"])]
    best = ck.read_parameters(folder / "fitted.csv")
    # Calibration writes this large table, so it needs no search for slips by ck.read_frame.
    posterior = pd.read_csv(folder / "posterior.csv", dtype=str).astype(float)
    sample = ck.Draws(
        posterior[about.index],
        base={name: best[name].value for name in about.index},
        label=about["label"].to_dict(),
        unit=about["unit"].fillna("").to_dict(),
        source="Calibrated",
    )
    return ck.Parameters(sample)


def life_table(country: str) -> ck.LifeTable:
    """The country's yearly probabilities of death, by age and sex."""
    return ck.read_life_table(SHARED / f"life_table_{country}.csv")


def by_age(p: ck.Parameters, name: str, country: str) -> Any:
    """A curve through the parameters name_<age>_<country>, straight on the log scale."""
    knots = {
        int(key.split("_")[-2]): np.log(p[key])
        for key in p
        if key.startswith(f"{name}_") and key.endswith(f"_{country}")
    }
    return np.exp(ck.Table(knots, name=name, interpolate=True, extend="hold")(ck.age))


def values_of(model: ck.Model) -> dict[str, float]:
    """A model's base values, with whatever its user changed."""
    return {name: model.parameters[name].value for name in model.parameters}


def threshold(model: ck.Model) -> float:
    """The model's willingness to pay, which a study's answer cannot do without."""
    if model.wtp is None:
        raise ck.ModelError("The answer needs a threshold. Use model.replace(wtp=...).")
    return model.wtp


def one_of(option: str, value: object, choices: Iterable[object]) -> None:
    """Refuse an option that is none of its choices."""
    known = list(choices)
    if isinstance(value, bool) or not isinstance(value, str | Real) or value not in known:
        listed = ", ".join(map(repr, known))
        raise ck.ModelError(f"The option {option} is {value!r}. Choose from {listed}.")
