"""The family history study beside its paper."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

import ceakit as ck
from ceakit.studies import load

from . import _colorectal as shared
from . import _lesion_runs as runs
from ._colorectal import COHORT, LESIONS
from ._cycle_length import CALIBRATED_YEARLY, HEADING, difference
from ._markdown import figure, page, table

study = load("crc-family-history")
COMPARED = [study.NOTHING, "50-70, 10y", "50-70, 5y"]


def comparison(totals: dict[int, pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """The published rows for these numbers of relatives, ours, and which were fitted."""
    parts = {relatives: study.as_published(own) for relatives, own in totals.items()}
    paper = ck.read_frame(study.FOLDER / "published.csv").astype({"relatives": int})
    paper = paper.set_index(["relatives", "strategy"]).loc[list(totals)]
    fitted = shared.calibration.fitted_rows("crc-family-history")
    marks = np.array([name in fitted.get(str(count), ()) for count, name in paper.index])
    return paper, pd.concat(parts).loc[paper.index], marks


def published_intervals() -> pd.DataFrame:
    """The paper's best interval, by number of relatives and age. NaN is no screening."""
    rows = ck.read_frame(study.FOLDER / "published_intervals.csv").astype({"relatives": int})
    return rows.set_index("relatives").drop(columns="source").rename(columns=int)


def steps_apart(paper: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """The distance between intervals in the list of choices. No screening comes after the last."""
    choices = study.DESIGN.several("intervals")

    def position(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.map(lambda years: len(choices) if pd.isna(years) else choices.index(years))

    return (position(paper) - position(ours)).abs()


def _years(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.map(lambda years: "-" if pd.isna(years) else f"{years:g}").rename(columns=str)


def _ratios(paper: pd.DataFrame, ours: dict[str, pd.DataFrame]) -> pd.DataFrame:
    columns = {"Paper": paper["icer"].groupby(level=0).last()}
    for model, own in ours.items():
        step = own.groupby(level=0).diff().dropna().droplevel(1)
        columns[model] = (1_000 * step["net_cost_thousands"] / step["qalys_gained"]).round(-2)
    shown = pd.DataFrame(columns).map(lambda icer: f"{icer:,.0f}" if icer > 0 else "saves")
    return shown.rename_axis("Relatives")


def lesion_results(folder: Path) -> tuple[dict[int, pd.DataFrame], dict[int, pd.DataFrame]]:
    """The lesion model's stored totals and searches, by number of relatives."""
    totals, searches = runs.family_totals(folder), runs.family_searches(folder)
    searches = searches.fillna({"colonoscopies_at": ""})
    return (
        {count: totals.loc[count] for count in totals.index.unique(0)},
        {count: searches.loc[count] for count in searches.index.unique(0)},
    )


def _intervals(found: dict[int, pd.DataFrame]) -> pd.DataFrame:
    ages = list(published_intervals().columns)
    return pd.DataFrame({count: study.intervals_at(own, ages) for count, own in found.items()}).T


def measures(totals: dict[int, pd.DataFrame], found: dict[int, pd.DataFrame]) -> dict[str, float]:
    """The largest errors on the figures that were not fitted."""
    paper, ours, fitted = comparison(totals)
    errors = (ours / paper[ours.columns] - 1)[~fitted].abs().max()
    return errors.rename(shared.LABELS).to_dict() | {
        "Net cost, dollars a person": (ours - paper[ours.columns])["net_cost_thousands"]
        .abs()
        .max(),
        "Best interval, steps": steps_apart(published_intervals(), _intervals(found)).max().max(),
    }


def cycle_length(model: ck.Model, found: pd.DataFrame, ages: list[int]) -> list[str]:
    """With one relative, the results and the best intervals in yearly and in 6-month cycles."""
    shorter = model.replace(cycle_length=0.5)
    searches = {"Yearly": found, "6-month": study.search(shorter, study.relative_risks()[1])}
    intervals = pd.DataFrame({name: study.intervals_at(f, ages) for name, f in searches.items()})
    return [
        HEADING,
        f"`model.replace(cycle_length=0.5)` runs the study in 6-month cycles. {CALIBRATED_YEARLY} "
        "With one affected relative:",
        difference(model, shorter, COMPARED),
        "The best interval at each age:",
        table(_years(intervals.T).rename_axis("Cycles")),
    ]


def _agreement(model: str, theirs: pd.DataFrame, ours: pd.DataFrame) -> str:
    apart = steps_apart(theirs, ours).stack()
    far = "; ".join(f"{count} relatives at {age}" for count, age in apart[apart > 1].index)
    return (
        f"Of the {model.lower()}'s {len(apart)} cells, {(apart == 0).sum()} are the paper's, "
        f"{(apart == 1).sum()} are one step away and {(apart > 1).sum()} further"
        f"{f' ({far})' if far else ''}."
    )


def write(folder: Path) -> None:
    """Write the study's page and figures."""
    risks, theirs = study.relative_risks(), published_intervals()
    models = {count: ck.study("crc-family-history", relatives=count) for count in risks.columns}
    totals = {COHORT: {count: model.run().totals for count, model in models.items()}}
    found = {COHORT: {count: study.search(models[count], risks[count]) for count in theirs.index}}
    totals[LESIONS], found[LESIONS] = lesion_results(folder)

    paper, _, fitted = comparison(totals[COHORT])
    ours = {model: comparison(own)[1] for model, own in totals.items()}
    errors = {
        model: (own / paper[own.columns] - 1).drop(columns="net_cost_thousands")
        for model, own in ours.items()
    }
    gaps = {m: own["net_cost_thousands"] - paper["net_cost_thousands"] for m, own in ours.items()}
    kinds = pd.Series([f"{count} affected" for count, _ in paper.index], paper.index)
    unscreened = [ck.read_frame(study.FOLDER / "published_unscreened.csv").iloc[0]]
    unscreened += [1_000 * own[0].loc[study.NOTHING] for own in totals.values()]
    cases, deaths = (
        " / ".join(f"{one[outcome]:.3g}" for one in unscreened)
        for outcome in ("crc_cases", "crc_deaths")
    )

    ages, most = list(theirs.columns), theirs.index[-1]
    intervals = {model: _intervals(own) for model, own in found.items()}
    cells = _years(theirs) + " / " + _years(intervals[COHORT]) + " / " + _years(intervals[LESIONS])
    searches = pd.concat(found[LESIONS])
    ties = (searches["lead"] < 2 * searches["lead_se"]).sum()
    scenarios = {
        (count, name): study.intervals_at(result, ages)
        for count in (theirs.index[0], most)
        for name, result in study.scenarios(models[count], count).items()
    }
    top, youngest = errors[COHORT].loc[most].min(), found[COHORT][most].iloc[0]
    history, history_figure = shared.natural_history("US")

    def span(values: pd.Series, form: str) -> str:
        return f"{values.min():{form}} to {values.max():{form}}"

    page(
        folder,
        f"# {models[0].title}",
        shared.introduction(
            "crc-family-history",
            "Naber SK, Kuntz KM, et al. Gastroenterology 2018;154:105-116, "
            "doi:10.1053/j.gastro.2017.09.021.",
        ),
        "## Which model to use",
        "Use the lesion model for cases and QALYs with several affected relatives, since people at "
        "such risks have many adenomas at once. Use the cohort model for a PSA, for scenarios, and "
        "to choose between schedules that are close. Neither reproduces the paper's net costs.",
        "## The best interval at each age",
        f"Years between colonoscopies, at ${study.DESIGN['wtp']:,} per QALY, while every result is "
        f"clear: {shared.PAIRED}. A dash is no screening. None of this was fitted.",
        table(cells.rename_axis("Relatives")),
        " ".join(_agreement(model, theirs, own) for model, own in intervals.items()),
        f"The lesion model makes {len(searches)} choices, each with {study.DESIGN['people']:,} "
        f"people. In {ties} of them the best schedule leads the next by under two Monte Carlo "
        "standard errors. [Its stored search](lesions/family_searches.csv) has every lead.",
        "## Beside the paper",
        f"Per 1,000 unscreened 50-year-olds, against no screening: {shared.PAIRED}. QALYs and "
        f"costs are discounted. The lesion model has {runs.MANY:,} people in each row.",
        shared.side_by_side(paper.rename_axis(["Relatives", "Strategy"]), ours, fitted),
        f"With no affected relative and no screening there are {cases} cases and {deaths} deaths. "
        "These are the largest errors on figures that were not fitted, which net costs never were:",
        shared.against_aims("crc-family-history", {m: measures(totals[m], found[m]) for m in ours}),
        *shared.error_figures(errors, folder, fitted, kinds),
        "The ICER of every 5 years against every 10, in dollars per QALY:",
        table(_ratios(paper, ours)),
        "## What is missed",
        f"**With four relatives, the cohort model's cases prevented are off by up to "
        f"{top['cases_prevented']:+.1%} and its deaths prevented by "
        f"{top['deaths_prevented']:+.1%}**, in a row that is fitted. At such risks people have "
        "several progressive adenomas, and it follows one.",
        f"**The paper screens them every {theirs.at[most, ages[0]]:g} years from {ages[0]}**, and "
        f"the cohort model every {youngest['interval']:g} from {youngest['start']:g}, at "
        f"${round(youngest['icer'], -2):,.0f} per QALY. The two are close rivals: the scenario "
        "with a lower threshold shows what it chooses below that price.",
        f"**Net costs are off by {span(gaps[COHORT], '+,.0f')} dollars per person in the cohort "
        f"model, and by {span(gaps[LESIONS], '+,.0f')} in the lesion model.** Colonoscopies are "
        f"off by {span(errors[COHORT]['colonoscopies'], '+.0%')} and by "
        f"{span(errors[LESIONS]['colonoscopies'], '+.0%')}. Net cost is the difference of two "
        "large sums, so its relative error is large. The paper's surveillance appears to be "
        "more intensive than ours. With four relatives the lesion model also prevents as many "
        "cases as the paper but fewer deaths, so its survival, or the stage at which its cancers "
        "are found, must differ. That may change the cost of care too.",
        "## Scenarios",
        "The cohort model's best intervals with one and with four relatives. We have no published "
        "figures to set beside them. Faster progression doubles the share of adenomas that "
        "progress and halves their onset.",
        table(_years(pd.DataFrame(scenarios).T).rename_axis(["Relatives", "Scenario"])),
        *cycle_length(models[1], found[COHORT][1], ages),
        "## The fit to natural history",
        shared.fit_quality(),
        figure(history_figure, folder, "natural_history", "Adenomas and cancers by age"),
        history,
    )
