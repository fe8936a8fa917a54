"""What the pages of the three colorectal studies share."""

from __future__ import annotations

import importlib
from typing import Any

import pandas as pd

import ceakit as ck
from ceakit.plots import style
from ceakit.studies import load

from ._markdown import figure, table

LABELS = {
    "life_years_gained": "Life-years gained",
    "cost_thousands": "Cost, thousands",
    "crc_cases": "Cases",
    "crc_deaths": "Deaths",
    "colonoscopies": "Colonoscopies",
    "cases_prevented": "Cases prevented",
    "deaths_prevented": "Deaths prevented",
    "qalys_gained": "QALYs gained",
    "net_cost_thousands": "Net cost, thousands",
    "life_years": "Life-years",
    "qaly": "QALYs",
}

calibration = importlib.import_module(f"{load('crc-hodgkin').__package__}.crc.calibration")
SHARED = calibration.SHARED
#: The two disease models, as the pages name them, and the folders of their fits.
COHORT, LESIONS = "Cohort model", "Lesion model"
FITS = {COHORT: SHARED, LESIONS: SHARED / "lesions"}
PAIRED = "the paper's / the cohort model's / the lesion model's"


def introduction(name: str, citation: str) -> str:
    """The paragraph that says whose models these are."""
    return (
        f"{citation} **The two disease models are our own, and neither is MISCAN-Colon**, the "
        "closed microsimulation that the paper used. One follows a cohort. The other simulates "
        'individuals lesion by lesion, and is chosen with `disease="lesions"`. '
        "[docs/studies.md](../../docs/studies.md) describes both, and says "
        "[how far each comparison is blind](../../docs/studies.md#how-far-the-validation-is-blind)."
        f" `ceakit run {name}` runs the study. `python -m reports {name}` rebuilds this page from "
        "the lesion model's [stored runs](lesions/), or with `--simulate` from new ones."
    )


def side_by_side(paper: pd.DataFrame, ours: dict[str, pd.DataFrame], fitted: Any = None) -> str:
    """A table with cells such as "73 / 74.6 / 73.2", and a column that marks the fitted rows."""

    def cell(published: float, *own: float) -> str:
        shown = [f"{x:,.1f}" if abs(x) < 100 else f"{x:,.0f}" for x in own]
        return " / ".join(["illegible" if pd.isna(published) else f"{published:,g}", *shown])

    cells = {
        LABELS[c]: list(map(cell, paper[c], *(own.loc[paper.index, c] for own in ours.values())))
        for c in ours[COHORT]
    }
    frame = pd.DataFrame(cells, index=paper.index)
    return table(frame if fitted is None else frame.assign(Fitted=fitted))


def against_aims(study: str, measured: dict[str, dict[str, float]]) -> str:
    """Each model's errors beside the aim, and beside the lesion model's first result."""
    aims = ck.read_frame(FITS[LESIONS] / "validation.csv", text=["format"])
    aims = aims[aims["study"] == study].set_index("measure")
    now = pd.DataFrame(measured).loc[aims.index]
    columns = {
        "Aim": aims["aim"],
        COHORT: now[COHORT],
        f"{LESIONS}, first result": aims["first_result"],
        LESIONS: now[LESIONS],
    }
    shown = {name: list(map(format, own, aims["format"])) for name, own in columns.items()}
    met = (now[LESIONS] <= aims["aim"]).to_numpy()
    return table(pd.DataFrame(shown, aims.index.rename("Measure")).assign(**{"Aim met": met}))


def error_figures(errors: dict[str, pd.DataFrame], folder: Any, *marks: Any) -> list[str]:
    """A figure of each model's errors, on the same scale."""
    reach = 1.05 * max(own.abs().max().max() for own in errors.values())
    lines = []
    for (model, own), name in zip(errors.items(), ["comparison", "lesions"], strict=True):
        ax = plot_errors(own, *marks)
        ax.set_xlim(-reach, reach)
        ax.set_xlabel(f"The {model.lower()}'s difference from the paper")
        lines.append(figure(ax, folder, name, f"The {model.lower()}'s errors by outcome"))
    return lines


def plot_errors(errors: pd.DataFrame, fitted: Any, kinds: pd.Series) -> Any:
    """Each row's relative error, by outcome. Fitted rows are filled."""
    ax = style.new_axes(size=(7.0, 1.2 + 0.65 * errors.shape[1]))
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    names, handles = list(kinds.unique()), []
    for index, kind in enumerate(names):
        look: dict[str, Any] = {"color": style.colour(index), "marker": style.marker(index)}
        offset = 0.7 * ((index + 0.5) / len(names) - 0.5)
        for filled in (True, False):
            part = errors[(kinds == kind) & (fitted == filled)]
            rows = [k + offset for k in range(part.shape[1])] * len(part)
            face = look["color"] if filled else "none"
            drawn = ax.plot(part.to_numpy().ravel(), rows, ls="none", ms=4.5, mfc=face, **look)
        handles += drawn
    ax.set_yticks(range(errors.shape[1]), [LABELS[column] for column in errors])
    ax.invert_yaxis()
    for row in range(1, errors.shape[1]):
        ax.axhline(row - 0.5, color=style.FAINT, linewidth=0.5)
    ax.locator_params(axis="x", nbins=7, steps=[1, 2, 5, 10])
    ax.xaxis.set_major_formatter("{x:z.0%}")
    style.label_axes(ax, "Our difference from the paper")
    style.legend(ax, handles, names)
    if fitted.any():
        style.footnote(ax, "Filled markers are rows that were fitted.")
    return ax


def _fit(model: str) -> pd.DataFrame:
    return ck.read_frame(FITS[model] / "fit_to_targets.csv", text=["point"])


def fit_to(target: str, model: str = COHORT) -> pd.DataFrame:
    """A calibration target beside a model's stored fit."""
    rows = _fit(model)
    return rows[rows["target"] == target].set_index("point")


def natural_history(country: str) -> tuple[str, Any]:
    """Both fits to a country's natural history, as a table and a figure."""
    from matplotlib import pyplot

    columns: dict[str, pd.Series] = {}
    for model in FITS:
        rows = _fit(model)
        rows = rows[rows["target"].str.endswith(f", {country}")]
        rows = rows[~rows["target"].str.startswith(("Adenoma prevalence", "Incidence relative"))]
        stage = rows["point"].fillna("").str.replace("stage_", ": stage ")
        rows.index = rows["target"].str.removesuffix(f", {country}") + stage
        columns = {"Observed": rows["observed"]} | columns | {model: rows["fitted"]}
    shown = pd.DataFrame(columns).loc[columns["Observed"].index].rename_axis("Target")

    def prevalence(model: str) -> pd.DataFrame:
        return fit_to(f"Adenoma prevalence, {country}", model)

    def incidence(model: str) -> pd.DataFrame:
        both = ["observed", "fitted"]
        level = fit_to(f"Mean incidence, {country}", model)[both].iloc[0]
        return fit_to(f"Incidence relative to its mean, {country}", model)[both] * level

    panels = pyplot.subplots(1, 2, figsize=(8.0, 3.2), layout="constrained")[1]
    for ax, by_age, label in [
        (panels[0], prevalence, "Share with an adenoma"),
        (panels[1], incidence, "Cancers per 100,000 a year"),
    ]:
        seen = by_age(COHORT)["observed"]
        ages = [_middle(band) for band in seen.index]
        style.new_axes(ax)
        handles = ax.plot(ages, seen, "o", color=style.INK, mfc="none", ms=4.5)
        for k, model in enumerate(FITS):
            handles += ax.plot(ages, by_age(model)["fitted"], **style.line_style(k))
        ax.set_ylim(0)
        style.label_axes(ax, "Age", label)
    style.legend(panels[1], handles, ["Observed", *FITS])
    return table(shown, dict.fromkeys(shown, ".3g")), panels[0]


def _middle(band: str) -> float:
    ages = [float(age) for age in band.rstrip("+").split("-")]
    return sum(ages) / len(ages)


def fit_quality() -> str:
    """A paragraph on each model's joint fit and its posterior sample."""
    sentences = ["Both countries are fitted at once, under assumed standard errors."]
    for model, folder in FITS.items():
        quality = ck.read_frame(folder / "fit_quality.csv", text=["converged"]).iloc[0]
        draws, size = pd.read_csv(folder / "posterior.csv").shape
        mixed = "passed" if quality["converged"] == "True" else "did not pass"
        sentences.append(
            f"The {model.lower()} has {size} parameters for {quality['figures']:.0f} figures, with "
            f"chi-square {quality['chi_square']:.0f}. The chains of its {draws:,} posterior draws "
            f"{mixed} the sampler's test of mixing."
        )
        if "r_hat" in quality:
            sentences.append(
                f"Their highest R-hat is {quality['r_hat']:.3f}, and their lowest effective sample "
                f"size {quality['ess']:,.0f}."
            )
    return " ".join(sentences)
