"""Colorectal cancer surveillance in survivors of Hodgkin lymphoma.

Ykema BLM, Gini A, et al. Cancer Epidemiol Biomarkers Prev 2022;31:2157-2168. Dutch survivors,
treated at 25 and free of diagnosed colorectal cancer at 35, under 89 strategies. The disease model
is our own (models/crc), not the paper's MISCAN-Colon.
"""

from __future__ import annotations

from typing import Any

import pandas as pd

import ceakit as ck

from .crc import diseases, inputs, risk, screening
from .crc.course import Course
from .crc.lesions import contest, course, examinations, lesion

FOLDER = inputs.PARAMS / "crc_hodgkin"
DESIGN = inputs.Design(FOLDER)
MORTALITY = FOLDER / "mortality_by_years_since_treatment.csv"
COHORTS = {
    "all": "all survivors",
    "procarbazine": "survivors treated with procarbazine but no infradiaphragmatic radiotherapy",
    "irt_procarbazine": "survivors treated with infradiaphragmatic radiotherapy and procarbazine",
}
NOTHING = "no surveillance"
STOOL_TESTS = ("FIT10", "FIT20", "FIT47", "MTDNA")


def build(cohort: str = "all", disease: str = "cohort", people: int | None = None) -> ck.Model:
    """The 89 strategies for a cohort: "all", "procarbazine" or "irt_procarbazine".

    With `disease="lesions"`, so many `people` are simulated lesion by lesion.
    """
    inputs.one_of("cohort", cohort, COHORTS)
    people = diseases.people_of(disease, people, DESIGN["people"])
    return declare(diseases.INPUTS[disease].parameters("nl", "nl"), cohort, people=people)


def declare(
    p: ck.Parameters, cohort: str, only: list[str] | None = None, people: int | None = None
) -> ck.Model:
    """The model on given inputs of the disease, with all strategies or `only` some.

    With a number of `people` it is the lesion model.
    """
    p = p | ck.read_parameters(FOLDER / "parameters.csv")
    disease = diseases.COHORT if people is None else diseases.LESIONS
    declared, tests = (_as_cohort, screening) if people is None else (_as_people, examinations)
    survivors = declared(p, p[f"onset_ratio_{cohort}"])
    until = DESIGN["surveillance_stop"]

    def surveillance(test: str, start: int, stop: int, interval: int) -> Any:
        schedule = ck.Schedule(start, stop, interval)
        if test == "COL":
            return survivors.given(**tests.by_colonoscopy(schedule, until))
        return survivors.given(**tests.by_stool_test(p, test, schedule, until))

    def grid(kinds: tuple[str, ...], intervals: str) -> dict[str, Any]:
        return ck.strategy_grid(
            surveillance,
            name="{test}, {start}-{stop}, {interval}y",
            test=kinds,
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
        **diseases.settings(DESIGN["start_age"], people),
        discount={
            "cost": p.discount_cost,
            "colonoscopies": p.discount_cost,
            "life_years": p.discount_effect,
        },
        effect="life_years",
        wtp=DESIGN["wtp"],
        currency="€",
        title="Colorectal cancer surveillance after Hodgkin lymphoma",
        description=f"Dutch {COHORTS[cohort]}, from age {DESIGN['start_age']}, in 2019 euros.",
        assumptions=(
            *diseases.INPUTS[disease].ASSUMPTIONS,
            "A clear colonoscopy after a positive stool test returns a person to the next round.",
            f"Surveillance after adenomas ends at {until}.",
        ),
        explanations={
            "unused_parameter": "beyond_reach counts only if colonoscopy can be incomplete.",
            "identical_strategies": "The paper lists both stopping ages, even where no "
            "colonoscopy falls between them.",
        },
    )


def _as_cohort(p: ck.Parameters, onset_ratio: Any) -> Any:
    since_treatment = ck.age - DESIGN["treatment_age"]
    raised = ck.where(since_treatment >= 0, onset_ratio, 1)
    by_years = ck.read_table(MORTALITY, key="years", value="ratio", extend="hold")
    return Course(
        p,
        "nl",
        risk.population(),
        raised=lambda index: index * raised,
        mortality_ratio=ck.where(p.mortality_varies, by_years(since_treatment), p.mortality_ratio),
    ).start(DESIGN["start_age"])


def _as_people(p: ck.Parameters, onset_ratio: Any) -> Any:
    """Survivors have more of their lesions in the proximal colon."""
    own, general = lesion.sites("hodgkin"), lesion.sites("general")
    rows = ck.read_frame(MORTALITY, text=["years"])
    entry = DESIGN["start_age"] - DESIGN["treatment_age"]
    return course.people(
        p,
        "nl",
        DESIGN["start_age"],
        raised={DESIGN["treatment_age"]: onset_ratio},
        located={site: ck.where(p.general_sites, general[site], own[site]) for site in own},
        mortality_ratio=p.mortality_ratio,
        mortality_changes={
            int(years[:2]) - entry: ck.where(p.mortality_varies, ratio / p.mortality_ratio, 1)
            for years, ratio in zip(rows["years"], rows["ratio"], strict=True)
        },
    )


def as_published(totals: pd.DataFrame) -> pd.DataFrame:
    """Totals in the form of the paper's table, per 1,000 survivors."""
    gained = totals["life_years"] - totals.at[NOTHING, "life_years"]
    counts = 1_000 * totals[["crc_cases", "crc_deaths", "colonoscopies"]]
    money = pd.DataFrame({"life_years_gained": 1_000 * gained, "cost_thousands": totals["cost"]})
    return money.join(counts)


def optimum(totals: pd.DataFrame, wtp: float) -> dict[str, Any]:
    """The most effective strategy on the frontier whose ICER is under the threshold."""
    table = ck.icers(totals, effect="life_years")
    affordable = table[(table["status"] == "frontier") & ~(table["icer"] > wtp)]
    best = affordable["life_years"].idxmax()
    averted = 1 - table.at[best, "crc_deaths"] / table.at[NOTHING, "crc_deaths"]
    return {"optimum": best, "icer": table.at[best, "icer"], "deaths_averted": averted}


def with_error(run: Any, totals: pd.DataFrame, wtp: float) -> dict[str, Any]:
    """The `optimum` among some of a run's totals, with its Monte Carlo error if it has any."""
    best = optimum(totals, wtp)
    if run.people is None:
        return best
    name = best["optimum"]
    for cheaper in contest.before_on_frontier(totals, name):
        best["icer_se"] = run.increments(comparator=cheaper).table.at[(name, "icer"), "se"]
    gaps = contest.behind(run, name).loc[totals.index]
    ties = int((gaps["behind"] < 2 * gaps["se"]).sum())
    return best | contest.nearest_rival(gaps, name) | {"ties": ties}


def colonoscopy_only(totals: pd.DataFrame) -> pd.DataFrame:
    """The strategies that use no stool test."""
    return totals[~totals.index.str.startswith(STOOL_TESTS)]


def scenarios(model: ck.Model, people: int | None = None) -> pd.DataFrame:
    """The optimum in each of the paper's scenarios. The cohort model cannot run two of them.

    For the lesion model give the most `people` to simulate. Strategies drop out round by round.
    """
    sets, wtp = scenario_values(model), inputs.threshold(model)
    if people is None:
        results = model.evaluate(sets)
        optima = {name: optimum(row.unstack(0), wtp) for name, row in results.iterrows()}
    else:
        rounds, optima = sorted({min(n, people) for n in DESIGN.several("scenario_people")}), {}
        for name, values in sets.iterrows():
            run = contest.final_round(model, rounds, values.to_dict(), kept=[NOTHING])
            optima[name] = with_error(run, run.totals, wtp)
    return pd.DataFrame.from_dict(optima, orient="index").rename_axis("scenario")


def scenario_values(model: ck.Model) -> pd.DataFrame:
    """The parameters in each scenario that changes any of this model's."""
    changes = {}
    for row in ck.read_frame(FOLDER / "scenarios.csv").itertuples():
        pairs = (change.split("=") for change in row.changes.split())
        changes[row.scenario] = {name: float(v) for name, v in pairs if name in model.parameters}
    base = inputs.values_of(model)
    sets = {name: base | own for name, own in changes.items() if own}
    return pd.DataFrame.from_dict(sets, orient="index")


def answer(model: ck.Model, cohort: str = "all", disease: str = "cohort") -> ck.Answer:
    """Which surveillance is optimal, with any test and with colonoscopy alone?"""
    run, wtp = model.run(), inputs.threshold(model)
    optima = {
        "With any test": with_error(run, run.totals, wtp),
        "With colonoscopy alone": with_error(run, colonoscopy_only(run.totals), wtp),
    }
    lines = [f"Which surveillance is optimal for {COHORTS[cohort]}, at €{wtp:,.0f} per life-year?"]
    for choice, best in optima.items():
        icer = "" if pd.isna(best["icer"]) else f", at €{best['icer']:,.0f} per life-year gained"
        averts = f" It averts {best['deaths_averted']:.0%} of deaths from colorectal cancer."
        lines.append(f"{choice}: {best['optimum']}{icer}." + averts * (best["optimum"] != NOTHING))
        if best.get("runner_up"):
            lines[-1] += (
                f" Its net benefit leads that of {best['runner_up']} by €{best['lead']:,.0f}, "
                f"with a Monte Carlo standard error of €{best['lead_se']:,.0f}. "
                f"Rivals within two standard errors: {best['ties']}."
            )
    table = pd.DataFrame.from_dict(optima, orient="index").rename_axis("choice")
    results = {"optimum": table, "optimum_by_scenario": scenarios(model, run.people)}
    return ck.Answer("\n".join([*lines, diseases.INPUTS[disease].NOT_MISCAN]), results=results)
