"""The lymphoma PET/CT study beside its paper."""

from __future__ import annotations

import warnings
from pathlib import Path

import pandas as pd

import ceakit as ck
from ceakit import studies

from ._cycle_length import HEADING, difference
from ._markdown import figure, page, table

DRAWS, SEED, SAMPLES = 10_000, 0, 8_192
SCAN = "PET/CT"
QUANTITIES = {
    "cost_without": ("Cost without PET/CT (CAD)", ",.0f"),
    "qalys_without": ("QALYs without PET/CT", ".2f"),
    "saving": ("PET/CT saves (CAD)", ",.0f"),
    "qalys_gained": ("PET/CT gains (QALYs)", ".3g"),
    "dominant": ("Draws in which it is dominant", ".0%"),
    "cost_effective": ("Draws in which it is cost-effective", ".0%"),
}


def write(folder: Path) -> None:
    """Rebuild the page and its figures."""
    study, model = studies.load("fl-petct"), ck.study("fl-petct")
    psa, answer = model.psa(DRAWS, SEED), study.answer(model)
    paper = ck.read_frame(study.PARAMS / "published.csv").set_index("quantity")["value"]
    scenarios = _scenarios(answer.results["scenarios"])
    ours = _results(model, psa)
    page(
        folder,
        f"# {model.title}",
        model.description,
        "The model is [models/fl_petct.py](../../models/fl_petct.py) and its inputs are in "
        "[params/fl_petct](../../params/fl_petct). No input is fitted. "
        "`python -m reports fl-petct` rebuilds this page.",
        "## Beside the paper",
        f"Amounts are from the base case, and shares from {DRAWS:,} draws with seed {SEED}. Our "
        "arithmetic is [tested](../../tests/models/test_fl_petct.py) against a plain loop over the "
        "same reading of the paper.",
        table(_comparison(ours, paper)),
        "### Differences",
        "\n".join(f"- {line}" for line in _differences(model, ours, paper, scenarios)),
        "### What we assumed",
        "\n".join(f"- {line}" for line in model.assumptions),
        "## The paper's three figures",
        "Each bar of the tornado spans a parameter's 95% interval, or its assumed range.",
        figure(model.tornado().plot(), folder, "tornado", "Tornado of incremental net benefit"),
        figure(psa.ceac().plot(), folder, "ceac", "Acceptability curves"),
        answer.text.splitlines()[-1],
        figure(answer.results["two_way"].plot(), folder, "two_way", "Map of the two findings"),
        "## Scenarios",
        "The paper explores maintenance, the fall in response at each salvage line, the first "
        "treatments of advanced disease and the treatment of relapses. We have neither its results "
        "for them nor, except for maintenance, its values, so those are "
        "[our own](../../params/fl_petct/scenarios.csv). The scenarios from the starting age on "
        "test our assumptions.",
        table(
            scenarios,
            {"Saving (CAD)": ",.0f", "QALYs gained": ".3f", "Net benefit gained (CAD)": ",.0f"},
        ),
        *cycle_length(model),
        *_drivers(model, psa, folder),
    )


def cycle_length(model: ck.Model) -> list[str]:
    """The results in the paper's 6-month cycles and in 3-month ones."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This study counts time")  # The text below says so.
        shorter = model.replace(cycle_length=0.25)
    own, other = (m.run().totals.diff().loc[SCAN] for m in (model, shorter))
    halved = [m.replace(counting="trapezoid").run().totals["life_years"] for m in (model, shorter)]
    return [
        HEADING,
        "The study's own cycles are 6 months, and `model.replace(cycle_length=0.25)` halves them. "
        "Risks are converted at constant rates, and treatment, maintenance and palliation last as "
        "long as before. A length that does not divide the 6 months of a treatment, such as a "
        "year, is refused.",
        difference(model, shorter, model.strategies, ("6-month cycles", "3-month cycles")),
        f"In 3-month cycles PET/CT saves {-other['cost']:,.0f} CAD and gains {other['qaly']:.3f} "
        f"QALYs, against {-own['cost']:,.0f} and {own['qaly']:.3f}. Totals fall because time is "
        "counted at the start of each cycle, and because a stay in any state is rounded up to "
        "whole cycles. With a half-cycle correction, which removes the first cause, life-years "
        f"without PET/CT change by {halved[1].iloc[0] / halved[0].iloc[0] - 1:+.1%}.",
    ]


def _results(model: ck.Model, psa: ck.PSA) -> pd.Series:
    totals, shares = model.run().totals, psa.plane().table.loc[SCAN]
    without = totals.drop(SCAN).iloc[0]
    found = {
        "cost_without": without["cost"],
        "qalys_without": without["qaly"],
        "saving": without["cost"] - totals.at[SCAN, "cost"],
        "qalys_gained": totals.at[SCAN, "qaly"] - without["qaly"],
    }
    return pd.Series(found | shares[["dominant", "cost_effective"]].to_dict())


def _comparison(ours: pd.Series, paper: pd.Series) -> pd.DataFrame:
    rows = {}
    for name, (label, form) in QUANTITIES.items():
        row = {"ceakit": format(ours[name], form), "Paper": "", "Difference": ""}
        if name in paper:
            points = f"{100 * (ours[name] - paper[name]):+.1f} points"
            relative = f"{ours[name] / paper[name] - 1:+.0%}"
            row["Paper"] = format(paper[name], form)
            row["Difference"] = points if form.endswith("%") else relative
        rows[label] = row
    return pd.DataFrame(rows).T.rename_axis("Result")


def _differences(
    model: ck.Model, ours: pd.Series, paper: pd.Series, scenarios: pd.DataFrame
) -> list[str]:
    assumed = scenarios.loc["Staged at 55":]
    savings, gains = assumed["Saving (CAD)"], assumed["QALYs gained"]
    bars = model.tornado().table
    reversals = [
        f"`{name}` at {bar[end]:.3g}"
        for name, bar in bars.iterrows()
        for end in ("low", "high")
        if bar[f"preferred_{end}"] != SCAN
    ]
    return [
        f"We save {ours['saving']:,.0f} CAD against the paper's {paper['saving']:,.0f}. Changing "
        f"our assumptions one at a time gives {savings.min():,.0f} to {savings.max():,.0f}. We do "
        "not know the cause of the gap.",
        f"We gain {ours['qalys_gained']:.3f} QALYs against {paper['qalys_gained']:.2f}. The same "
        f"changes give {gains.min():.3f} to {gains.max():.3f}, the highest being "
        f'"{gains.idxmax()}".',
        "In the paper's tornado, PET/CT has the higher net benefit over every range. In ours it "
        + (f"loses with {' and with '.join(reversals)}" if reversals else "does too")
        + ". We use 95% intervals, and do not know the paper's ranges.",
        "The SDs of `c_rituximab` and `c_palliation` are as the paper prints them, although every "
        "other cost has an SD of a tenth of its mean.",
    ]


def _scenarios(result: ck.Result) -> pd.DataFrame:
    full = result.table
    scanned = full.xs(SCAN, level="strategy")
    without = full.drop(SCAN, level="strategy").droplevel("strategy")
    columns = {
        "Saving (CAD)": without["cost"] - scanned["cost"],
        "QALYs gained": scanned["qaly"] - without["qaly"],
        "Net benefit gained (CAD)": scanned["incremental_net_benefit"],
        "PET/CT preferred": scanned["preferred"],
    }
    return pd.DataFrame(columns).rename_axis("Scenario")


def _drivers(model: ck.Model, psa: ck.PSA, folder: Path) -> list[str]:
    indices = model.sobol(samples=SAMPLES, seed=SEED)
    top = indices.table.head(6)
    shares = {
        title: [
            f"{row[name]:z.3f} ({row[f'{name}_low']:z.3f} to {row[f'{name}_high']:z.3f})"
            for _, row in top.iterrows()
        ]
        for name, title in (("first_order", "First order"), ("total", "Total"))
    }

    names = [name for name in model.parameters if model.parameters[name].distribution]
    singly = psa.evppi_ranking().table
    worthless = (singly["evppi"] < 0.5).sum()
    singly = singly.head(len(singly) - worthless)
    groups = {
        "The two highest together": list(singly.index[:2]),
        "All probabilities of progression": [n for n in names if n.startswith("p_progress")],
        "All utilities": [name for name in names if name.startswith("u_")],
        "All costs": [name for name in names if name.startswith("c_")],
    }
    labels = {name: model.parameters[name].label for name in names}
    values = pd.concat([singly.rename(index=labels), psa.evppi_ranking(groups).table])
    values = values[["evppi", "se", "share_of_evpi"]].rename_axis("Learning")
    values.columns = ["EVPPI (CAD)", "Standard error", "Share of the EVPI"]
    evpi = psa.evpi(model.wtp).table["evpi"].item()
    return [
        "## What drives the result",
        f"Sobol indices of incremental net benefit, from {SAMPLES:,} samples, with 95% intervals. "
        "The first-order index is the share of the variance that a parameter causes alone, and the "
        "total index includes its interactions.",
        table(pd.DataFrame(shares, pd.Index(top["label"], name="Parameter"))),
        figure(indices.plot(top=8), folder, "sobol", "Sobol indices"),
        "## What research is worth",
        f"At {model.wtp:,.0f} CAD per QALY, perfect information is worth {evpi:,.0f} CAD a patient "
        "(the EVPI). The table gives the value of learning only some parameters, by regression on "
        f"the same draws. For each of the other {worthless} by itself, it rounds to 0. Rows that "
        "differ by less than their standard errors cannot be ranked.",
        table(
            values, {"EVPPI (CAD)": ",.0f", "Standard error": ",.0f", "Share of the EVPI": ".0%"}
        ),
    ]
