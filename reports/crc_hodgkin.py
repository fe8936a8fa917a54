"""The Hodgkin lymphoma study beside its paper."""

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

study = load("crc-hodgkin")
WTP, DRAWS = study.DESIGN["wtp"], 1_000
COMPARED = [study.NOTHING, "FIT47, 45-70, 1y", "COL, 50-70, 10y"]


def comparison(totals: dict[str, pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """The published rows of these cohorts, ours, and which were fitted."""
    ours = pd.concat({c: study.as_published(t) for c, t in totals.items()}, names=["cohort"])
    paper = ck.read_frame(study.FOLDER / "published.csv").set_index(["cohort", "strategy"])
    paper = paper.loc[list(totals), ours.columns]
    fitted = shared.calibration.fitted_rows("crc-hodgkin")
    marks = np.array([name in fitted.get(cohort, ()) for cohort, name in paper.index])
    return paper, ours.loc[paper.index], marks


def lesion_totals(folder: Path) -> dict[str, pd.DataFrame]:
    """The lesion model's stored totals, by cohort."""
    stored = runs.hodgkin_totals(folder)
    return {cohort: stored.loc[cohort] for cohort in study.COHORTS}


def errors_of(totals: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The relative error of each published figure."""
    paper, ours, _ = comparison(totals)
    return (ours / paper - 1).where(paper > 0)


def measures(totals: dict[str, pd.DataFrame]) -> dict[str, float]:
    """The median errors on the rows that were not fitted."""
    return errors_of(totals)[~comparison(totals)[2]].abs().median().rename(shared.LABELS).to_dict()


def _give_or_take(rows: pd.DataFrame, column: str, digits: int = 0) -> list[str]:
    pairs = zip(rows[column].round(digits), rows[f"{column}_se"].round(digits), strict=True)
    return ["" if pd.isna(value) else f"{value:,.0f} ± {se:,.0f}" for value, se in pairs]


def _with_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """The lesion model's optima, each figure with its Monte Carlo standard error."""
    columns = {
        "ICER": _give_or_take(rows, "icer", -2),
        "Runner-up": rows["runner_up"],
        "Lead": _give_or_take(rows, "lead"),
        "Ties": rows["ties"],
        "Shortfall": _give_or_take(rows, "shortfall"),
    }
    return pd.DataFrame(columns, rows.index)


def _optima(totals: dict[str, pd.DataFrame], lesions: pd.DataFrame) -> pd.DataFrame:
    published = ck.read_frame(study.FOLDER / "published_optima.csv").set_index("cohort")
    rows = {}
    for (cohort, choice), own in lesions.iterrows():
        among = totals[cohort] if choice == "any test" else study.colonoscopy_only(totals[cohort])
        best = study.optimum(among, WTP)
        rows[cohort, choice] = {
            "Paper": own["paper"],
            COHORT: best["optimum"],
            LESIONS: own.optimum,
        }
        if choice == "any test":
            three = published.loc[cohort], best, own
            rows[cohort, choice] |= {
                "ICER": " / ".join(f"{round(one['icer'], -2):,.0f}" for one in three),
                "Deaths averted": " / ".join(f"{one['deaths_averted']:.0%}" for one in three),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Cohort", "Among"])


def _scenarios(model: ck.Model, lesions: pd.DataFrame) -> pd.DataFrame:
    cohort = study.scenarios(model)["optimum"].reindex(lesions.index, fill_value="cannot run")
    columns = {"Paper": lesions["paper"], COHORT: cohort, LESIONS: lesions["optimum"]}
    errors = _with_errors(lesions).drop(columns=["Runner-up", "Lead"])
    return pd.DataFrame(columns).join(errors).rename_axis("Scenario")


def _matches(frame: pd.DataFrame, column: str) -> str:
    ran = frame[frame[column] != "cannot run"]
    return f"{(ran[column] == ran['Paper']).sum()} of {len(ran)}"


def _uncertainty(model: ck.Model, folder: Path) -> list[str]:
    psa = model.psa(DRAWS, seed=1)
    thresholds = list(range(0, 4 * WTP + 1, 1_000))
    ceac, evpi = psa.ceac(thresholds), psa.evpi(thresholds)
    leaders = ceac.table.loc[WTP].nlargest(6).rename_axis("Strategy").to_frame("Probability")
    return [
        "## The PSA that the paper could not run",
        f"The cohort model's {len(model.strategies)} strategies for all survivors, in {DRAWS:,} "
        "draws. Each takes "
        "a whole row of the calibration's posterior. The spreads of the other inputs are assumed, "
        "as their sources in params/ say. The strategies most often optimal at "
        f"€{WTP:,} per life-year:",
        table(leaders, {"Probability": ".0%"}),
        f"Perfect information is worth €{evpi.table.at[WTP, 'evpi']:,.0f} per survivor there.",
        figure(ceac.plot(), folder, "ceac", "Cost-effectiveness acceptability curves"),
        figure(evpi.plot(), folder, "evpi", "Expected value of perfect information"),
    ]


def cycle_length(model: ck.Model) -> list[str]:
    """The results and the optimum in yearly cycles and in 6-month ones."""
    shorter = model.replace(cycle_length=0.5)
    own, other = (study.optimum(m.run().totals, WTP) for m in (model, shorter))
    return [
        HEADING,
        f"`model.replace(cycle_length=0.5)` runs the study in 6-month cycles. {CALIBRATED_YEARLY}",
        difference(model, shorter, COMPARED),
        f"For all survivors, the optimum in 6-month cycles is {other['optimum']}, at "
        f"€{round(other['icer'], -2):,.0f} per life-year. In yearly cycles it is {own['optimum']}, "
        f"at €{round(own['icer'], -2):,.0f}.",
    ]


def _trials(folder: Path) -> list[str]:
    rows = runs.trials_and_other_models(folder)
    interval = [
        f" ({a:g} to {b:g})" if pd.notna(a) else ""
        for a, b in zip(rows.low, rows.high, strict=True)
    ]
    trial = [
        f"{x:g}{more}" if pd.notna(x) else "" for x, more in zip(rows.trial, interval, strict=True)
    ]
    ours = [
        f"{x:,.0f}" if x >= 100 else f"{x:.1f}" if x >= 10 else f"{x:.2f}" for x in rows["ours"]
    ]
    models = rows[["MISCAN", "SimCRC", "CRC-SPIN"]]
    shown = pd.DataFrame({"Trial": trial}, rows.index).join(models).assign(**{LESIONS: ours})
    tested = rows.dropna(subset="low")
    outside = tested[~tested["ours"].between(tested["low"], tested["high"])]
    missed = "; ".join(f"{name}, {what.lower()}" for name, what in outside.index)
    return [
        "## The lesion model beside trials and other models",
        f"None of this was fitted, and each run has {runs.MANY:,} people. The rows of the US "
        "Preventive Services Task Force (USPSTF, 2016) are per 1,000 unscreened 40-year-olds, "
        "screened from 50 to 75, and use our US fit. For the trials we screen Dutch 60-year-olds. "
        "The UK figures are for those who attended, over 17 years, and we assume that "
        "sigmoidoscopy reaches the end of the sigmoid colon. NordICC's are for all who were "
        "invited, over 10 years. In our model those who attend are like the rest. Sources are in "
        "[trials.csv](../../params/crc/lesions/trials.csv).",
        table(shown.rename_axis(["Study", "Figure"]), dict.fromkeys(models, ",g")),
        f"Of the {len(tested)} figures with a 95% interval, {len(outside)} are outside it"
        f"{f' ({missed})' if missed else ''}. Like MISCAN, it finds more adenomas at "
        "sigmoidoscopy than the trial did, and prevents fewer distal cancers. "
        "It has fewer colonoscopies than the Task Force's models "
        "under ten-yearly screening, probably because its surveillance is less intensive.",
    ]


def _missed(errors: dict[str, pd.DataFrame], tests: pd.Series, fitted: np.ndarray) -> list[str]:
    """What the two models miss in the paper's table."""
    bias = {model: own["colonoscopies"].groupby(tests).mean() for model, own in errors.items()}
    five = {m: e[[name.endswith(" 5y") for _, name in e.index]].mean() for m, e in errors.items()}
    level = {model: shared.fit_to("Mean incidence, Netherlands", model).iloc[0] for model in errors}
    below = {model: 1 - row["fitted"] / row["observed"] for model, row in level.items()}

    gained = shared.fit_to("Hodgkin, all: life_years_gained", LESIONS)
    when_fitted = (gained["fitted"] / gained["observed"] - 1).mean()
    deaths = errors[LESIONS]["crc_deaths"].groupby(tests.str[:3]).mean()

    def both(figures: dict[str, pd.Series], key: str) -> str:
        return f"{figures[COHORT][key]:+z.0%} and {figures[LESIONS][key]:+z.0%}"

    return [
        "**The lesion model misses its aims for life-years gained, deaths and colonoscopies.** Its "
        f"life-years gained are off by {errors[LESIONS]['life_years_gained'].mean():+.1%} on "
        "average. Part of that is luck, which all rows share because they have the same people: "
        f"the fitted rows are off by {errors[LESIONS]['life_years_gained'][fitted].mean():+.1%} "
        f"here, and by {when_fitted:+.1%} in the people of the calibration. Its deaths are off by "
        f"{deaths['FIT']:+.0%} under FIT and {deaths['COL']:+.0%} under colonoscopy. We do not "
        "know why; our rule of surveillance, which the paper does not give, is one candidate.",
        "Both models miss the following. Paired figures are the cohort's and the lesion model's.",
        "**Colonoscopies after FIT are off in a pattern by cut-off**: on average by "
        f"{both(bias, 'FIT20')} for FIT20, {both(bias, 'FIT47')} for FIT47, and "
        f"{both(bias, 'FIT10')} for FIT10. The disease is the same for all three, so we suspect "
        "rounding: the paper prints specificities to two decimals. The cut-offs are close rivals, "
        "and false positives decide between them.",
        f"**Five-yearly colonoscopy does too well**: deaths are off by {both(five, 'crc_deaths')}, "
        f"and colonoscopies by {both(five, 'colonoscopies')}. We never let surveillance be less "
        "frequent than screening, while the paper's counts are too low for everyone to attend "
        "every five years.",
        f"**Dutch incidence is {below[COHORT]:.0%} and {below[LESIONS]:.0%} below the registry's** "
        "for 2008-12, as a geometric mean over ages. The paper's unscreened rows imply fewer "
        "cancers than the registry has, and we could not match both. We fit the registry's shape "
        "by age, and its level only loosely.",
    ]


def _other_specificities(models: dict[str, ck.Model], folder: Path) -> list[str]:
    lesions = runs.hodgkin_other_specificities(folder)
    cohort = [study.optimum(m.run(runs.UNROUNDED).totals, WTP)["optimum"] for m in models.values()]
    columns = {"Paper": lesions["paper"], COHORT: cohort, LESIONS: lesions["optimum"]}
    shown = pd.DataFrame(columns).join(_with_errors(lesions)["Shortfall"]).rename_axis("Cohort")
    return [
        "To test the suspicion about rounding, these are the optima with other specificities that "
        "round to the same figures "
        f"({runs.UNROUNDED['FIT20_specificity']} for FIT20 and "
        f"{runs.UNROUNDED['FIT47_specificity']} for FIT47), and no new fit. We chose those two "
        "values after seeing the cohort model's errors, so they are a diagnosis only. The study "
        "keeps the printed ones.",
        table(shown),
    ]


def write(folder: Path) -> None:
    """Write the study's page and figures."""
    models = {cohort: ck.study("crc-hodgkin", cohort=cohort) for cohort in study.COHORTS}
    totals = {
        COHORT: {cohort: model.run().totals for cohort, model in models.items()},
        LESIONS: lesion_totals(folder),
    }
    paper, _, fitted = comparison(totals[COHORT])
    errors = {model: errors_of(own) for model, own in totals.items()}
    largest = {}
    for model, own in errors.items():
        kept = own[~fitted].abs()
        largest[model] = [f"{kept[c].max():.1%} ({kept[c].idxmax()[1]})" for c in kept]
    outcomes = paper.rename(columns=shared.LABELS).columns.rename("Outcome")
    tests = pd.Series([name.split(",")[0] for _, name in paper.index], paper.index)
    lesion_optima = runs.hodgkin_optima(folder).rename_axis(["Cohort", "Among"])
    optima = _optima(totals[COHORT], lesion_optima)
    any_test, alone = (optima.xs(among, level="Among") for among in optima.index.unique("Among"))
    scenarios = _scenarios(models["all"], runs.hodgkin_scenarios(folder))
    history, history_figure = shared.natural_history("Netherlands")

    page(
        folder,
        f"# {models['all'].title}",
        shared.introduction(
            "crc-hodgkin",
            "Ykema BLM, Gini A, et al. Cancer Epidemiol Biomarkers Prev 2022;31:2157.",
        ),
        "## Which model to use",
        "Use the cohort model to rank these strategies, and for a PSA. The best few differ by a "
        "few euros, which is within the lesion model's Monte Carlo error, and on this table the "
        "cohort model is at least as close to the paper. Use the lesion model for the two "
        "scenarios that need sites or lesions that never bleed, and to check that a conclusion "
        "survives another structure.",
        "## The optimum",
        f"At €{WTP:,} per life-year. A strategy is named by its test, ages and interval; FIT47 is "
        "the faecal immunochemical test at 47 µg/g, MTDNA a stool DNA test and COL colonoscopy. "
        f"Cells with three figures are {shared.PAIRED}.",
        table(optima),
        f"**The cohort model has the paper's optimum in {_matches(any_test, COHORT)} cohorts, and "
        f"the lesion model in {_matches(any_test, LESIONS)}.** With colonoscopy alone they have it "
        f"in {_matches(alone, COHORT)} and {_matches(alone, LESIONS)}.",
        "The next table gives the lesion model's optima with their Monte Carlo standard errors. "
        "The lead is over the runner-up, and the shortfall is how far the paper's optimum trails "
        "ours. Both are net benefit per survivor, in euros. Ties counts the rivals within two "
        "standard errors. Strategies that were clearly behind "
        "dropped out before the last round of people.",
        table(_with_errors(lesion_optima).assign(People=lesion_optima.people), {"People": ","}),
        "## Beside the paper",
        f"Of {len(paper)} published rows, {fitted.sum()} were fitted. These are the median errors "
        f"on the others, with {study.DESIGN['people']:,} people in the lesion model:",
        shared.against_aims("crc-hodgkin", {m: measures(own) for m, own in totals.items()}),
        "And the largest:",
        table(pd.DataFrame(largest, outcomes)),
        *shared.error_figures(errors, folder, fitted, tests),
        "## What is missed",
        *_missed(errors, tests, fitted),
        *_other_specificities(models, folder),
        "## Scenarios, for all survivors",
        f"The cohort model has the paper's optimum in {_matches(scenarios, COHORT)}, and the "
        f"lesion model in {_matches(scenarios, LESIONS)}. The last three columns are the latter's, "
        f"with {study.DESIGN.several('scenario_people')[-1]:,} people in the last round. Every "
        "scenario has the same people, so luck favours the same strategies throughout. We read "
        "worse survival as a hazard ratio. Faster progression halves the lesion model's dwell "
        "times, and doubles the share of adenomas that progress in the cohort model. The paper "
        "does not say how many lesions never bleed, so we take 73% of adenomas under 10 mm and 26% "
        "of large ones from van der Meulen et al. (Cancer 2016;122:1680).",
        table(scenarios),
        *_trials(folder),
        *cycle_length(models["all"]),
        *_uncertainty(models["all"], folder),
        "## The fit to natural history",
        shared.fit_quality(),
        figure(history_figure, folder, "natural_history", "Adenomas and cancers by age"),
        history,
        "## Every published row",
        f"Per 1,000 survivors: {shared.PAIRED}. Cases and deaths are not discounted.",
        shared.side_by_side(
            paper.rename_axis(["Cohort", "Strategy"]),
            {model: comparison(own)[1] for model, own in totals.items()},
            fitted,
        ),
    )
