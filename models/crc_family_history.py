"""Colonoscopy for people whose first-degree relatives have had colorectal cancer.

Naber SK, Kuntz KM, et al. Gastroenterology 2018;154:105-116, doi:10.1053/j.gastro.2017.09.021.
Their relative risk falls with age, so the paper asks whether the interval can lengthen. The disease
model is our own (models/crc), not the paper's MISCAN-Colon.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import ceakit as ck

from .crc import diseases, inputs, risk, screening
from .crc.course import Course, for_life
from .crc.lesions import contest, examinations, families

FOLDER = inputs.PARAMS / "crc_family_history"
DESIGN = inputs.Design(FOLDER)
NOTHING = "no screening"


def build(relatives: int = 1, disease: str = "cohort", people: int | None = None) -> ck.Model:
    """The paper's unscreened 50-year-olds with 0 to 4 affected relatives, screened to 70.

    With `disease="lesions"`, so many `people` are simulated lesion by lesion.
    """
    inputs.one_of("relatives", relatives, relative_risks().columns)
    people = diseases.people_of(disease, people, DESIGN["people"])
    return declare(diseases.INPUTS[disease].parameters("us", "medicare"), relatives, people=people)


def relative_risks() -> pd.DataFrame:
    """The relative risk of each age group, named by its first age, by number of relatives."""
    rows = ck.read_frame(FOLDER / "relative_risks.csv", text=["ages"])
    rows["age"] = rows["ages"].str.extract(r"(\d+)").astype(int)
    return rows.astype({"relatives": int}).pivot(
        index="age", columns="relatives", values="relative_risk"
    )


def declare(
    p: ck.Parameters, relatives: int, only: list[str] | None = None, people: int | None = None
) -> ck.Model:
    """The model on given inputs of the disease, with all strategies or `only` some.

    With a number of `people` it is the lesion model.
    """
    age, stop = DESIGN["table_age"], DESIGN["table_stop"]
    relative_risk = relative_risks().at[age, relatives]
    schedules = {s.label: s for s in reversed(ck.schedules(age, stop, DESIGN.several("intervals")))}
    if people is None:
        disease, group = diseases.COHORT, family(p).start(age).given(relative_risk=relative_risk)
        strategies = {NOTHING: group} | {n: _screened(group, [], s) for n, s in schedules.items()}
    else:
        disease, group = diseases.LESIONS, families.people(_with_own(p), age, relative_risk)
        strategies = _of_people(group, schedules)
    return ck.Model(
        {name: strategies[name] for name in only or strategies},
        **diseases.settings(age, people),
        discount=dict.fromkeys(["cost", "qaly", "life_years"], inputs.DESIGN["discount"]),
        wtp=DESIGN["wtp"],
        currency="$",
        title="Colonoscopy for people with a family history of colorectal cancer",
        description=f"Unscreened US {age}-year-olds with {_affected(relatives)}, in 2014 dollars.",
        assumptions=(
            *diseases.INPUTS[disease].ASSUMPTIONS,
            "An age group's relative risk raises its onset of adenomas for life.",
        ),
    )


def as_published(totals: pd.DataFrame) -> pd.DataFrame:
    """Totals in the form of the paper's table: per 1,000 people, against no screening."""
    change = 1_000 * (totals - totals.loc[NOTHING])
    return pd.DataFrame(
        {
            "colonoscopies": 1_000 * totals["colonoscopies"],
            "cases_prevented": -change["crc_cases"],
            "deaths_prevented": -change["crc_deaths"],
            "qalys_gained": change["qaly"],
            "net_cost_thousands": change["cost"] / 1_000,
        }
    )


def _affected(relatives: int) -> str:
    return f"{relatives:g} affected first-degree relative{'s' * (relatives != 1)}"


def _with_own(p: ck.Parameters) -> ck.Parameters:
    return p | ck.read_parameters(FOLDER / "parameters.csv")


def family(p: ck.Parameters) -> Course:
    """The disease where the setting `relative_risk` multiplies the mean onset of adenomas."""
    p = _with_own(p)
    # Only a person's first cancer counts, so onset must rise by more than the risk of cancer does.
    relative_risk = ck.Setting("relative_risk") * p.risk_ratio
    mean = relative_risk * (1 + p.family_onset_us * (relative_risk - 1))
    # Part of the excess scales each person's own risk index, and the rest is added to everyone's.
    scale = np.minimum(mean, mean**p.family_spread_us)
    return Course(p, "us", risk.population(), raised=lambda index: scale * index + mean - scale)


def _screened(people: Any, history: Sequence[float], schedule: ck.Schedule) -> Any:
    """People with clear colonoscopies at the ages of `history`, who go on to `schedule`."""
    settings = screening.by_colonoscopy(schedule, schedule.stop + DESIGN["surveillance_years"])
    return people.given(**settings | {"invited": ck.at_ages([*history, *schedule.ages])})


def _of_people(group: Any, schedules: dict[str, ck.Schedule], longest: float = np.inf) -> dict:
    """The lesion model's strategies. Surveillance is at least every `longest` years."""
    more = DESIGN["surveillance_years"]
    return {NOTHING: group} | {
        label: group.given(**examinations.by_colonoscopy(s, s.stop + more, longest))
        for label, s in schedules.items()
    }


def search(
    model: ck.Model,
    risks: pd.Series,
    earlier: Sequence[float] | None = None,
    disease: str = "cohort",
) -> pd.DataFrame:
    """The best schedule for each age group in turn, after clear results in the groups before it.

    `risks` are the relative risks by first age. With `earlier`, every group has had the
    colonoscopies at those ages, and not the ones chosen for younger groups. `disease` is that of
    the model.
    """
    p, wtp = diseases.INPUTS[disease].parameters("us", "medicare"), inputs.threshold(model)
    course = family(p) if disease == diseases.COHORT else None
    history: list[float] = []
    rows = {}
    for age, until in zip(risks.index, [*risks.index[1:], np.inf], strict=True):
        if earlier is not None:
            history = [past for past in earlier if past < age]
        options = _options(age, history, last_group=until == np.inf)
        if course:
            people = course.start(age).given(relative_risk=risks[age])
            strategies = {NOTHING: people.given(invited=ck.at_ages(history))} | {
                label: _screened(people, history, schedule) for label, schedule in options.items()
            }
        else:
            found = families.findings(model, p, age, history)
            people = families.people(_with_own(p), age, risks[age], history, found)
            strategies = _of_people(people, options, min(np.diff(history), default=np.inf))
        run = model.replace(strategies=strategies, **for_life(age)).run()
        totals = run.totals
        best = (wtp * totals["qaly"] - totals["cost"]).idxmax()
        chosen = options.get(best, ck.Schedule(ages=[]))
        ages = [due for due in chosen.ages if due < until]
        history += ages
        rows[age] = {
            "relative_risk": risks[age],
            "start": chosen.start,
            "interval": chosen.interval,
            "stop": chosen.stop,
            "icer": ck.icers(totals).at[best, "icer"],
            "colonoscopies_at": ", ".join(f"{due:g}" for due in ages),
        }
        if run.people:
            rows[age] |= contest.nearest_rival(contest.behind(run, best), best)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("age")


def _options(age: int, history: list[float], last_group: bool) -> dict[str, ck.Schedule]:
    """The schedules open to a group. The next colonoscopy is one interval after the last."""
    stops = DESIGN.several("stops")
    first_starts = [start for start in DESIGN.several("starts") if start >= age] or [age]
    options = {}
    for interval in DESIGN.several("intervals"):
        starts = [max(age, history[-1] + interval)] if history else first_starts
        for start in starts:
            for stop in stops if last_group else stops[:1]:
                if start <= stop:
                    schedule = ck.Schedule(start, stop, interval)
                    options[schedule.label] = schedule
    return options


def intervals_at(found: pd.DataFrame, ages: Sequence[int]) -> pd.Series:
    """The interval in force at each age, as the paper tabulates it. NaN is no screening."""
    groups = found.reindex(ages, method="ffill")
    begun = groups.index >= found["start"].where(found["colonoscopies_at"] != "").min()
    return groups["interval"].where(begun).astype(float)


def scenarios(model: ck.Model, relatives: int, disease: str = "cohort") -> dict[str, pd.DataFrame]:
    """The search under each of the paper's scenarios."""
    risks, values = relative_risks()[relatives], inputs.values_of(model)
    cap, lower = DESIGN["scenario_risk_cap"], DESIGN["scenario_wtp"]
    earlier, speed = DESIGN.several("scenario_history"), DESIGN["scenario_progression"]
    onset = {name: value / speed for name, value in values.items() if name.startswith("onset_")}
    best = functools.partial(search, disease=disease)
    return {
        f"Risks capped at {cap}": best(model, risks.clip(upper=cap)),
        f"Threshold ${lower:,}": best(model.replace(wtp=lower), risks),
        f"Earlier screening only at {ck.Schedule(ages=earlier)}": best(model, risks, earlier),
        "Faster progression": best(model.with_parameters(onset | {"progression": speed}), risks),
    }


def answer(model: ck.Model, relatives: int = 1, disease: str = "cohort") -> ck.Answer:
    """When should colonoscopy start, and how often should it follow while it stays clear?"""
    found = search(model, relative_risks()[relatives], disease=disease)
    lines = [
        f"With {_affected(relatives)}, how often is colonoscopy worth "
        f"${inputs.threshold(model):,.0f} per QALY, while every result is clear?"
    ]
    for age, row in found.iterrows():
        advice = "no colonoscopy"
        if pd.notna(row["interval"]):
            visits = row["colonoscopies_at"]
            advice = f"every {row['interval']:g} years, " + (
                f"at {visits}" if visits else "none due"
            )
        lines.append(f"From {age} (relative risk {row['relative_risk']:.3g}): {advice}.")
    lines.append(diseases.INPUTS[disease].NOT_MISCAN)
    return ck.Answer("\n".join(lines), results={"best_intervals": found})
