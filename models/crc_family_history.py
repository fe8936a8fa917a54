"""Colonoscopy for people whose first-degree relatives have had colorectal cancer.

Naber SK, Kuntz KM, et al. Gastroenterology 2018;154:105-116, doi:10.1053/j.gastro.2017.09.021.
Their relative risk falls with age, so the paper asks whether the interval can lengthen. The disease
model is our own (models/crc), not the paper's MISCAN-Colon.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import ceakit as ck

from .crc import inputs, risk, screening
from .crc.course import OUTCOMES, Course, for_life, timing
from .crc.groups import STATE_GROUPS

FOLDER = inputs.PARAMS / "crc_family_history"
DESIGN = inputs.Design(FOLDER)
NOTHING = "no screening"


def build(relatives: int = 1) -> ck.Model:
    """The paper's unscreened 50-year-olds with 0 to 4 affected relatives, screened to 70."""
    inputs.one_of("relatives", relatives, relative_risks().columns)
    return declare(inputs.parameters("us", "medicare"), relatives)


def relative_risks() -> pd.DataFrame:
    """The relative risk of each age group, named by its first age, by number of relatives."""
    rows = ck.read_frame(FOLDER / "relative_risks.csv", text=["ages"])
    rows["age"] = rows["ages"].str.extract(r"(\d+)").astype(int)
    return rows.astype({"relatives": int}).pivot(
        index="age", columns="relatives", values="relative_risk"
    )


def declare(p: ck.Parameters, relatives: int, only: list[str] | None = None) -> ck.Model:
    """The model on given inputs of the disease, with all strategies or `only` some."""
    age, stop = DESIGN["table_age"], DESIGN["table_stop"]
    people = family(p).start(age).given(relative_risk=relative_risks().at[age, relatives])
    schedules = ck.schedules(age, stop, DESIGN.several("intervals"))
    strategies = {NOTHING: people} | {
        s.label: _screened(people, [], s) for s in reversed(schedules)
    }
    return ck.Model(
        {name: strategies[name] for name in only or strategies},
        **timing(age),
        discount=dict.fromkeys(["cost", "qaly", "life_years"], inputs.DESIGN["discount"]),
        wtp=DESIGN["wtp"],
        outcomes=OUTCOMES,
        state_groups=STATE_GROUPS,
        currency="$",
        title="Colonoscopy for people with a family history of colorectal cancer",
        description=f"Unscreened US {age}-year-olds with {_affected(relatives)}, in 2014 dollars.",
        assumptions=(
            *inputs.ASSUMPTIONS,
            "An age group's relative risk raises its onset of adenomas for life.",
        ),
    )


def _affected(relatives: int) -> str:
    return f"{relatives:g} affected first-degree relative{'s' * (relatives != 1)}"


def family(p: ck.Parameters) -> Course:
    """The disease where the setting `relative_risk` multiplies the mean onset of adenomas."""
    p = p | ck.read_parameters(FOLDER / "parameters.csv")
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


def search(
    model: ck.Model, risks: pd.Series, earlier: Sequence[float] | None = None
) -> pd.DataFrame:
    """The best schedule for each age group in turn, after clear results in the groups before it.

    `risks` are the relative risks by first age. With `earlier`, every group has had the
    colonoscopies at those ages, and not the ones chosen for younger groups.
    """
    course, wtp = family(inputs.parameters("us", "medicare")), inputs.threshold(model)
    history: list[float] = []
    rows = {}
    for age, until in zip(risks.index, [*risks.index[1:], np.inf], strict=True):
        if earlier is not None:
            history = [past for past in earlier if past < age]
        people = course.start(age).given(relative_risk=risks[age])
        options = _options(age, history, last_group=until == np.inf)
        strategies = {NOTHING: people.given(invited=ck.at_ages(history))} | {
            label: _screened(people, history, schedule) for label, schedule in options.items()
        }
        totals = model.replace(strategies=strategies, **for_life(age)).run().totals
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


def scenarios(model: ck.Model, relatives: int) -> dict[str, pd.DataFrame]:
    """The search under each of the paper's scenarios."""
    risks, values = relative_risks()[relatives], inputs.values_of(model)
    cap, lower = DESIGN["scenario_risk_cap"], DESIGN["scenario_wtp"]
    earlier, speed = DESIGN.several("scenario_history"), DESIGN["scenario_progression"]
    onset = {name: value / speed for name, value in values.items() if name.startswith("onset_")}
    return {
        f"Risks capped at {cap}": search(model, risks.clip(upper=cap)),
        f"Threshold ${lower:,}": search(model.replace(wtp=lower), risks),
        f"Earlier screening only at {ck.Schedule(ages=earlier)}": search(model, risks, earlier),
        "Faster progression": search(model.with_parameters(onset | {"progression": speed}), risks),
    }


def answer(model: ck.Model, relatives: int = 1) -> ck.Answer:
    """When should colonoscopy start, and how often should it follow while it stays clear?"""
    found = search(model, relative_risks()[relatives])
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
    return ck.Answer("\n".join([*lines, inputs.NOT_MISCAN]), results={"best_intervals": found})
