"""The polygenic risk study beside its paper."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ceakit as ck
from ceakit.plots import style
from ceakit.studies import load

from . import _colorectal as shared
from . import _lesion_runs as runs
from ._colorectal import COHORT, LESIONS
from ._cycle_length import CALIBRATED_YEARLY, HEADING, difference
from ._markdown import figure, page, table

study = load("crc-polygenic")
scores = study.polygenic_score


def comparison(totals: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paper's table for commercial prices, and ours."""
    paper = ck.read_frame(study.FOLDER / "published.csv").set_index("strategy")
    paper = paper.drop(columns="source")
    return paper, (1_000 * totals).assign(cost_thousands=totals["cost"])[paper.columns]


def errors_of(totals: pd.DataFrame) -> pd.DataFrame:
    """The relative errors of the counts and costs."""
    paper, ours = comparison(totals)
    return (ours / paper - 1).drop(columns=["life_years", "qaly"])


def measures(totals: pd.DataFrame) -> dict[str, float]:
    """The largest of those errors in any strategy."""
    return errors_of(totals).abs().max().rename(shared.LABELS).to_dict()


def tables(stored: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The tables in one of the lesion model's stored runs."""
    found = {name: stored["value"][name].unstack(sort=False) for name in stored.index.unique(0)}
    return found | {name: found[name].rename(float) for name in ("by_auc", "three_groups")}


def copula_figures() -> dict[str, float]:
    """What the paper prints of step 3."""
    mix = scores.score(study.AUCS[0]).true_groups.loc["0.7-0.8"]
    shares = {f"group_share_{k}": mix.iloc[k - 1] for k in (1, 2, 3, 8)}
    return {"group_mean": mix @ scores.true_risks()["risk"], **shares}


def _schedules(chosen: pd.DataFrame) -> pd.DataFrame:
    runs = (chosen["strategy"] != chosen["strategy"].shift()).cumsum()
    rows = [
        (
            part.index[0].split("-")[0].rstrip("+"),
            part["weight"].sum(),
            str(ck.Schedule(ages=study.SCHEDULES[part["strategy"].iloc[0]].ages)),
        )
        for _, part in chosen.groupby(runs)
    ]
    return pd.DataFrame(rows, columns=["Estimated risk from", "Share", "Colonoscopy at"])


def _plot_cost(fine: pd.DataFrame, lesions: pd.DataFrame, headlines: pd.Series) -> Any:
    ax = style.new_axes(size=(7.0, 3.6))
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    handles = ax.plot(fine.index, fine["extra_cost"], **style.line_style(0))
    handles += ax.plot(lesions.index, lesions["extra_cost"], **style.line_style(1))
    points = [study.AUCS[0], headlines["break_even_auc"]], [headlines["extra_cost"], 0]
    handles += ax.plot(*points, "D", color=style.colour(3))
    style.thousands(ax.xaxis, ax.yaxis)
    style.label_axes(ax, "AUC of the polygenic test", "Extra cost per person ($)")
    style.legend(ax, handles, [COHORT, LESIONS, "Paper"])
    return ax


def cycle_length(commercial: ck.Model, own: dict[str, float]) -> list[str]:
    """With commercial prices, the results and the answer in yearly and in 6-month cycles."""
    shorter = commercial.replace(cycle_length=0.5)
    price, auc = commercial.parameters.cost_polygenic_test.value, study.AUCS[0]
    other = study.comparison(study.by_true_risk(shorter, "commercial"), auc, price)
    return [
        HEADING,
        f"`model.replace(cycle_length=0.5)` runs the study in 6-month cycles. {CALIBRATED_YEARLY} "
        "With commercial prices, and the stratified programme that was chosen in yearly cycles:",
        difference(commercial, shorter, commercial.strategies),
        f"When the schedules are chosen again in 6-month cycles, stratified screening at AUC "
        f"{auc:.2f} costs ${other['extra_cost']:,.0f} more per person for the same QALYs. In "
        f"yearly cycles it costs ${own['extra_cost']:,.0f} more.",
    ]


def write(folder: Path) -> None:
    """Write the study's page and figures."""
    model, commercial = ck.study("crc-polygenic"), ck.study("crc-polygenic", prices="commercial")
    price, lowest = model.parameters.cost_polygenic_test.value, study.AUCS[0]
    outcomes = study.by_true_risk(model, "medicare")
    dearer = study.comparison(study.by_true_risk(commercial, "commercial"), lowest, price)
    stored = tables(runs.polygenic_medicare(folder))
    stored_dearer = tables(runs.polygenic_commercial(folder))
    check = stored["headline"].iloc[0]

    by_auc = {COHORT: study.by_auc(outcomes, price), LESIONS: stored["by_auc"]}
    three = {COHORT: study.by_auc(outcomes, price, equal_groups=3), LESIONS: stored["three_groups"]}
    even = {
        COHORT: study.break_even_auc(outcomes, price, by_auc[COHORT]),
        LESIONS: check.get("break_even_auc", np.nan),
    }
    at_dearer = {COHORT: dearer, LESIONS: stored_dearer["by_auc"].loc[lowest]}
    published = ck.read_frame(study.FOLDER / "published_headlines.csv").set_index("name")
    headlines = pd.DataFrame({"Figure": published["meaning"], "Paper": published["value"]})
    for name, rows in by_auc.items():
        own = {**rows.loc[lowest], **copula_figures(), "break_even_auc": even[name]}
        own["commercial_threshold"] = at_dearer[name]["threshold"]
        headlines[name] = [float(f"{own[key]:.3g}") for key in published.index]

    theirs = ck.read_frame(study.FOLDER / "published_thresholds.csv").set_index("auc")

    def joined(*columns: pd.Series) -> list[str]:
        return [" / ".join(f"{x:,.0f}" for x in row) for row in zip(*columns, strict=True)]

    steps = {
        "Correlation": by_auc[COHORT]["correlation"],
        "Extra cost": joined(*(own["extra_cost"] for own in by_auc.values())),
        "Threshold": joined(theirs.threshold, *(t["threshold"].round(-2) for t in by_auc.values())),
        "Threshold with three groups": joined(
            theirs.threshold_three_groups, *(t["threshold"].round(-2) for t in three.values())
        ),
    }
    high = {name: own["threshold"] / theirs["threshold"] - 1 for name, own in by_auc.items()}

    totals = {COHORT: commercial.run().totals, LESIONS: stored_dearer["totals"]}
    paper = comparison(totals[COHORT])[0]
    ours = {name: comparison(own)[1] for name, own in totals.items()}
    errors = {name: errors_of(own) for name, own in totals.items()}
    prevented = " / ".join(
        f"{t.at['no screening', 'crc_cases'] - t.at['uniform', 'crc_cases']:.0f}"
        for t in (paper, *ours.values())
    )
    shorter = [1 - own["life_years"].iloc[0] / paper["life_years"].iloc[0] for own in ours.values()]
    fine = study.by_auc(outcomes, price, np.linspace(lowest, study.AUCS[-1], 11))
    people = study.DESIGN["people"]

    page(
        folder,
        f"# {model.title}",
        shared.introduction(
            "crc-polygenic",
            "Naber SK, Kundu S, et al. JNCI Cancer Spectr 2019;4:pkz086, "
            "doi:10.1093/jncics/pkz086.",
        ),
        "**No figure of this paper was fitted.** The US fits are on the "
        "[family history page](../crc-family-history/README.md).",
        "## Which model to use",
        "Use the cohort model for the break-even price and AUC. They are small differences between "
        "close schedules, which it gives without noise. The lesion model checks the direction of "
        "the answer under another structure, and gives each person their own risk.",
        "## The answer",
        "Screening by estimated risk is set to give as many QALYs as colonoscopy for all at 50, 60 "
        f"and 70, and costs are compared. The test costs ${price:,.0f}, in US dollars of 2014. The "
        "rows on the group 0.7-0.8 use no disease model.",
        table(headlines.reset_index(drop=True)),
        f"The lesion model chooses its schedules on {people * study.DESIGN['choosing_share']:,.0f} "
        "people at each of five risks, and its answer is read from the same people. Some schedules "
        f"win by luck, which can flatter the programme. On {people:,} other people, the extra "
        "cost at "
        f"AUC {lowest:.2f} is ${check['checked_extra_cost']:,.0f}, with a standard error of "
        f"${check['checked_extra_cost_se']:,.0f}, when any difference in QALYs is valued at the "
        "programme's threshold.",
        figure(
            _plot_cost(fine, by_auc[LESIONS], published["value"]),
            folder,
            "extra_cost",
            "Extra cost by AUC",
        ),
        "At each AUC, with Medicare prices. The threshold is the lowest at which the programme "
        "reaches those QALYs; the last column splits people into three equal groups only. "
        f"Thresholds are {shared.PAIRED}, and extra costs the two models'.",
        table(pd.DataFrame(steps).rename_axis("AUC"), {"AUC": ".2f", "Correlation": ".2f"}),
        f"The cohort model's schedules at AUC {lowest:.2f}. The paper's run from one colonoscopy "
        "at 60, below a risk of 0.6, to one every 5 years from 40 to 80.",
        table(_schedules(study.programme(outcomes, scores.score(lowest)).table), {"Share": ".2%"}),
        "## Beside the paper",
        f"Per 1,000 40-year-olds, with commercial prices: {shared.PAIRED}. Life-years, QALYs and "
        "costs are discounted.",
        shared.side_by_side(paper.rename_axis("Strategy"), ours),
        "The largest error in any strategy:",
        shared.against_aims("crc-polygenic", {name: measures(own) for name, own in totals.items()}),
        *shared.error_figures(
            errors, folder, np.zeros(len(paper), dtype=bool), paper.index.to_series()
        ),
        "## What is missed",
        "**Both models have fewer cancers than the paper**, although uniform screening prevents "
        f"about as many ({prevented}). The paper has more cancers than the family history paper "
        "has at the same risk, and it is the latter that we fit. Published cases and deaths are "
        "whole numbers. Under uniform screening, rounding alone moves their errors by up to "
        f"{50 / paper.at['uniform', 'crc_cases']:.1f} and "
        f"{50 / paper.at['uniform', 'crc_deaths']:.1f} points.",
        f"**The thresholds are off by {high[COHORT].min():+.0%} to {high[COHORT].max():+.0%} in "
        f"the cohort model, and by {high[LESIONS].min():+.0%} to {high[LESIONS].max():+.0%} in "
        "the lesion model**, and the test pays at "
        "a lower AUC. The paper tries AUCs in steps of 0.05, so its break-even AUC may be the "
        "first step that saves money, where ours is interpolated. Our lognormal estimate and "
        "Gaussian copula stand in for distributions that it does not print. At high AUCs no "
        "correlation keeps every group's mean true risk inside its bounds; we take the nearest.",
        f"Total life-years are {shorter[0]:.1%} and {shorter[1]:.1%} lower in every arm, which "
        "points to another life table or another timing of discounts.",
        *cycle_length(commercial, dearer),
    )
