"""The lesion model on questions that none of the three papers asks. None of this is fitted.

The results of the trials and of other models are in params/crc/lesions/trials.csv.
"""

from __future__ import annotations

from typing import Any

import pandas as pd

import ceakit as ck

from .. import inputs as shared
from ..course import for_life
from . import course, examinations, inputs
from .inputs import DESIGN, FOLDER


def uspstf(people: int) -> dict[str, dict[str, float]]:
    """Per 1,000 unscreened US 40-year-olds, with full attendance and no discounting."""
    age, until = DESIGN["uspstf_age"], DESIGN["uspstf_surveillance_stop"]
    start, stop = DESIGN.several("uspstf_screening")
    everyone = course.people(inputs.parameters("us", "medicare"), "us", age, census=True)
    fit = ck.read_parameters(FOLDER / "stool_test_us.csv")
    yearly = examinations.on_schedule(ck.Schedule(start, stop, 1), until)
    strategies = {
        "none": everyone,
        "colonoscopy every 10 years": everyone.given(
            **examinations.by_colonoscopy(ck.Schedule(start, stop, 10), until)
        ),
        "yearly FIT": everyone.given(
            **yearly, **{name: fit[name] for name in fit}, pause=shared.DESIGN["clear_interval"]
        ),
    }
    totals = 1_000 * ck.Model(strategies, **for_life(age), people=people).run().totals
    none = totals.loc["none"]
    return {
        f"USPSTF, {name}": {
            "Stool tests": own["first_tests"],
            "Colonoscopies": own["colonoscopies"],
            "Life-years gained": own["life_years"] - none["life_years"],
            "Deaths averted": none["crc_deaths"] - own["crc_deaths"],
            "Fall in incidence, %": 100 * (1 - own["crc_cases"] / none["crc_cases"]),
            "Fall in mortality, %": 100 * (1 - own["crc_deaths"] / none["crc_deaths"]),
        }
        for name, own in totals.drop("none").iterrows()
    }


def uk_sigmoidoscopy(people: int) -> dict[str, float]:
    """Those who attended one sigmoidoscopy, against controls. Ratios are of rates."""
    control, screened = _once(people, DESIGN["uk_years"], sigmoidoscopy=True)
    for arm in (control, screened):
        arm["proximal_cases"] = arm["crc_cases"] - arm["distal_cases"]
    ratio = (screened / screened["life_years"]) / (control / control["life_years"])
    return {
        "Incidence ratio": ratio["crc_cases"],
        "Distal incidence ratio": ratio["distal_cases"],
        "Proximal incidence ratio": ratio["proximal_cases"],
        "Mortality ratio": ratio["crc_deaths"],
        "Adenomas found, %": 100 * screened["with_polyp"],
        "Cancer found, %": 100 * screened["with_cancer"],
    }


def nordicc(people: int) -> dict[str, float]:
    """All who were invited to one colonoscopy, against controls. People attend at random."""
    control, screened = _once(people, DESIGN["nordicc_years"])
    ratio = 1 + DESIGN["nordicc_attendance"] * (screened / control - 1)
    return {
        "Risk if not invited, %": 100 * control["crc_cases"],
        "Incidence ratio": ratio["crc_cases"],
        "Death if not invited, %": 100 * control["crc_deaths"],
        "Mortality ratio": ratio["crc_deaths"],
    }


def _once(people: int, years: int, **options: Any) -> tuple[pd.Series, pd.Series]:
    """The Dutch general population stands in for the trials', without and with one examination."""
    age = DESIGN["trial_age"]
    everyone = course.people(inputs.parameters("nl", "nl"), "nl", age, census=True, **options)
    once = examinations.by_colonoscopy(ck.Schedule(ages=[age]), until=age + years)
    arms = {"control": everyone, "screened": everyone.given(**once)}
    model = ck.Model(arms, start_age=age, horizon=years, effect="life_years", people=people)
    totals = model.run().totals
    return totals.loc["control"].copy(), totals.loc["screened"].copy()


def beside_published(people: int) -> pd.DataFrame:
    """Each published figure, with the model's as `ours`."""
    ours = uspstf(people) | {
        "UK sigmoidoscopy": uk_sigmoidoscopy(people),
        "NordICC": nordicc(people),
    }
    published = inputs.table("trials", "study", "figure")
    return published.assign(ours=[ours[study][figure] for study, figure in published.index])
