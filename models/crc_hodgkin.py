"""Colorectal cancer surveillance in survivors of Hodgkin lymphoma.

Ykema BLM, Gini A, et al. Cancer Epidemiol Biomarkers Prev 2022;31:2157-2168. Dutch survivors,
treated at 25 and free of diagnosed colorectal cancer at 35, under 89 strategies. The disease model
is our own (models/crc), not the paper's MISCAN-Colon.
"""

from __future__ import annotations

from typing import Any

import pandas as pd

import ceakit as ck

from .crc import inputs, risk, screening
from .crc.course import OUTCOMES, Course, timing
from .crc.groups import STATE_GROUPS

FOLDER = inputs.PARAMS / "crc_hodgkin"
DESIGN = inputs.Design(FOLDER)
COHORTS = {
    "all": "all survivors",
    "procarbazine": "survivors treated with procarbazine but no infradiaphragmatic radiotherapy",
    "irt_procarbazine": "survivors treated with infradiaphragmatic radiotherapy and procarbazine",
}
NOTHING = "no surveillance"
STOOL_TESTS = ("FIT10", "FIT20", "FIT47", "MTDNA")


def build(cohort: str = "all") -> ck.Model:
    """The 89 strategies for a cohort: "all", "procarbazine" or "irt_procarbazine"."""
    inputs.one_of("cohort", cohort, COHORTS)
    return declare(inputs.parameters("nl", "nl"), cohort)


def declare(p: ck.Parameters, cohort: str, only: list[str] | None = None) -> ck.Model:
    """The model on given inputs of the disease, with all strategies or `only` some."""
    p = p | ck.read_parameters(FOLDER / "parameters.csv")
    since_treatment = ck.age - DESIGN["treatment_age"]
    onset_ratio = ck.where(since_treatment >= 0, p[f"onset_ratio_{cohort}"], 1)
    by_years = ck.read_table(
        FOLDER / "mortality_by_years_since_treatment.csv", key="years", value="ratio", extend="hold"
    )
    course = Course(
        p,
        "nl",
        risk.population(),
        raised=lambda index: index * onset_ratio,
        mortality_ratio=ck.where(p.mortality_varies, by_years(since_treatment), p.mortality_ratio),
    )
    survivors = course.start(DESIGN["start_age"])
    until = DESIGN["surveillance_stop"]

    def surveillance(test: str, start: int, stop: int, interval: int) -> Any:
        schedule = ck.Schedule(start, stop, interval)
        if test == "COL":
            return survivors.given(**screening.by_colonoscopy(schedule, until))
        return survivors.given(**screening.by_stool_test(p, test, schedule, until))

    def grid(tests: tuple[str, ...], intervals: str) -> dict[str, Any]:
        return ck.strategy_grid(
            surveillance,
            name="{test}, {start}-{stop}, {interval}y",
            test=tests,
            start=DESIGN.several("starts"),
            stop=DESIGN.several("stops"),
            interval=DESIGN.several(intervals),
        )

    strategies = {
        NOTHING: survivors,
        **grid(("COL",), "colonoscopy_intervals"),
        **grid(STOOL_TESTS, "stool_intervals"),
    }
    return ck.Model(
        {name: strategies[name] for name in only or strategies},
        **timing(DESIGN["start_age"]),
        discount={
            "cost": p.discount_cost,
            "colonoscopies": p.discount_cost,
            "life_years": p.discount_effect,
        },
        effect="life_years",
        wtp=DESIGN["wtp"],
        outcomes=OUTCOMES,
        state_groups=STATE_GROUPS,
        currency="€",
        title="Colorectal cancer surveillance after Hodgkin lymphoma",
        description=f"Dutch {COHORTS[cohort]}, from age {DESIGN['start_age']}, in 2019 euros.",
        assumptions=(
            *inputs.ASSUMPTIONS,
            "A clear colonoscopy after a positive stool test returns a person to the next round.",
            f"Surveillance after adenomas ends at {until}.",
        ),
        explanations={
            "unused_parameter": "beyond_reach counts only if colonoscopy can be incomplete.",
            "identical_strategies": "The paper lists both stopping ages, even where no "
            "colonoscopy falls between them.",
        },
    )


def optimum(totals: pd.DataFrame, wtp: float) -> dict[str, Any]:
    """The most effective strategy on the frontier whose ICER is under the threshold."""
    table = ck.icers(totals, effect="life_years")
    affordable = table[(table["status"] == "frontier") & ~(table["icer"] > wtp)]
    best = affordable["life_years"].idxmax()
    averted = 1 - table.at[best, "crc_deaths"] / table.at[NOTHING, "crc_deaths"]
    return {"optimum": best, "icer": table.at[best, "icer"], "deaths_averted": averted}


def colonoscopy_only(totals: pd.DataFrame) -> pd.DataFrame:
    """The strategies that use no stool test."""
    return totals[~totals.index.str.startswith(STOOL_TESTS)]


def scenarios(model: ck.Model) -> pd.DataFrame:
    """The optimum in each of the paper's scenarios that can be rebuilt."""
    changes = {}
    for row in ck.read_frame(FOLDER / "scenarios.csv").itertuples():
        pairs = (change.split("=") for change in row.changes.split())
        changes[row.scenario] = {name: float(v) for name, v in pairs if name in model.parameters}
    base = inputs.values_of(model)
    sets = pd.DataFrame.from_dict({name: base | c for name, c in changes.items()}, orient="index")
    results = model.evaluate(sets)
    optima = {
        name: optimum(row.unstack(0), inputs.threshold(model)) for name, row in results.iterrows()
    }
    return pd.DataFrame.from_dict(optima, orient="index").rename_axis("scenario")


def answer(model: ck.Model, cohort: str = "all") -> ck.Answer:
    """Which surveillance is optimal, with any test and with colonoscopy alone?"""
    totals, wtp = model.run().totals, inputs.threshold(model)
    optima = {
        "With any test": optimum(totals, wtp),
        "With colonoscopy alone": optimum(colonoscopy_only(totals), wtp),
    }
    lines = [f"Which surveillance is optimal for {COHORTS[cohort]}, at €{wtp:,.0f} per life-year?"]
    for choice, best in optima.items():
        icer = "" if pd.isna(best["icer"]) else f", at €{best['icer']:,.0f} per life-year gained"
        averts = f" It averts {best['deaths_averted']:.0%} of deaths from colorectal cancer."
        lines.append(f"{choice}: {best['optimum']}{icer}." + averts * (best["optimum"] != NOTHING))
    table = pd.DataFrame.from_dict(optima, orient="index").rename_axis("choice")
    results = {"optimum": table, "optimum_by_scenario": scenarios(model)}
    return ck.Answer("\n".join([*lines, inputs.NOT_MISCAN]), results=results)
