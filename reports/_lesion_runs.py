"""The lesion model's runs behind the pages. They take long, so each is kept as a table.

A run is made only if its file is missing. `python -m reports --simulate` removes those files first.
"""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import ceakit as ck
from ceakit.studies import load

from .__main__ import RUNS

hodgkin, family, polygenic = map(load, ["crc-hodgkin", "crc-family-history", "crc-polygenic"])
trials = importlib.import_module(f"{hodgkin.__package__}.crc.lesions.trials")
contest, FITTED = hodgkin.contest, trials.FOLDER

#: The people in each round of the search for a Hodgkin cohort's optimum.
ROUNDS = (10_000, 50_000, 300_000, 1_500_000)
#: The people behind a table of a few strategies.
MANY = 1_000_000
# Printed as 0.95 and 0.96. These are the ends of what rounds to them.
UNROUNDED = {"FIT20_specificity": 0.945, "FIT47_specificity": 0.965}
LESIONS: dict[str, Any] = {"disease": "lesions"}


def kept(*index: str) -> Callable[[Callable[[], pd.DataFrame]], Callable[[Path], pd.DataFrame]]:
    """Keep a function's table, whose index has these names, under the function's name."""

    def decorate(run: Callable[[], pd.DataFrame]) -> Callable[[Path], pd.DataFrame]:
        @functools.wraps(run)
        def read(folder: Path) -> pd.DataFrame:
            path = folder / RUNS / f"{run.__name__}.csv"
            if not path.exists():
                table = run().rename_axis(list(index))
                path.parent.mkdir(exist_ok=True)
                table.to_csv(path, float_format="%.7g", lineterminator="\n")
            return pd.read_csv(path, index_col=list(index))

        return read

    return decorate


def _with_errors(run: Any) -> pd.DataFrame:
    return run.totals.join(run.standard_errors.add_suffix("_se")).assign(people=run.people)


@kept("cohort", "strategy")
def hodgkin_totals() -> pd.DataFrame:
    """Every row that the paper publishes."""
    models = {c: ck.study("crc-hodgkin", cohort=c, **LESIONS) for c in hodgkin.COHORTS}
    chosen = {c: m if c == "all" else m.select(hodgkin.NOTHING) for c, m in models.items()}
    return pd.concat({c: _with_errors(model.run()) for c, model in chosen.items()})


def _optimum(model: ck.Model, rounds: Any, paper: str, values: Any = None) -> dict[str, Any]:
    run = contest.final_round(model, rounds, values, kept=[hodgkin.NOTHING, paper])
    best = hodgkin.with_error(run, run.totals, model.wtp)
    shortfall, se = contest.behind(run, best["optimum"]).loc[paper]
    return {
        "paper": paper,
        **best,
        "shortfall": shortfall,
        "shortfall_se": se,
        "people": run.people,
    }


@kept("cohort", "choice")
def hodgkin_optima() -> pd.DataFrame:
    """Each cohort's optimum, among all tests and among colonoscopies."""
    published = ck.read_frame(hodgkin.FOLDER / "published_optima.csv").set_index("cohort")
    rows = {}
    for cohort, paper in published.iterrows():
        model = ck.study("crc-hodgkin", cohort=cohort, **LESIONS)
        alone = model.select([s for s in model.strategies if not s.startswith(hodgkin.STOOL_TESTS)])
        rows[cohort, "any test"] = _optimum(model, ROUNDS, paper["optimum"])
        rows[cohort, "colonoscopy alone"] = _optimum(
            alone, ROUNDS[:-1], paper["colonoscopy_optimum"]
        )
    return pd.DataFrame.from_dict(rows, orient="index")


@kept("cohort")
def hodgkin_other_specificities() -> pd.DataFrame:
    """Each cohort's optimum with the specificities `UNROUNDED`."""
    published = ck.read_frame(hodgkin.FOLDER / "published_optima.csv").set_index("cohort")
    rows = {
        c: _optimum(ck.study("crc-hodgkin", cohort=c, **LESIONS), ROUNDS[:-1], paper, UNROUNDED)
        for c, paper in published["optimum"].items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


@kept("scenario")
def hodgkin_scenarios() -> pd.DataFrame:
    """The optimum for all survivors in each scenario."""
    published = ck.read_frame(hodgkin.FOLDER / "scenarios.csv").set_index("scenario")
    model, rounds = ck.study("crc-hodgkin", **LESIONS), hodgkin.DESIGN.several("scenario_people")
    rows = {
        name: _optimum(model, rounds, published.at[name, "published_optimum"], values.to_dict())
        for name, values in hodgkin.scenario_values(model).iterrows()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


@kept("relatives", "strategy")
def family_totals() -> pd.DataFrame:
    """The paper's table."""
    shown = [family.NOTHING, "50-70, 10y", "50-70, 5y"]
    return pd.concat(
        {
            count: _with_errors(
                ck.study("crc-family-history", relatives=count, people=MANY, **LESIONS)
                .select(shown)
                .run()
            )
            for count in family.relative_risks().columns
        }
    )


@kept("relatives", "age")
def family_searches() -> pd.DataFrame:
    """The best schedule for each age group."""
    risks, model = (
        family.relative_risks().drop(columns=0),
        ck.study("crc-family-history", **LESIONS),
    )
    return pd.concat({count: family.search(model, risks[count], **LESIONS) for count in risks})


def _polygenic(prices: str) -> pd.DataFrame:
    """The model's totals, the answer at each AUC and the model's own check of it, as a column."""
    model = ck.study("crc-polygenic", prices=prices, **LESIONS)
    run, price = model.run(), model.parameters.cost_polygenic_test.value
    outcomes = polygenic.by_true_risk(model, prices, **LESIONS)
    by_auc = polygenic.by_auc(outcomes, price)
    # At the programme's own threshold, net benefit is the saving at equal QALYs.
    gain = run.increments(wtp=by_auc["threshold"].iloc[0], comparator="uniform").table
    saving, se = gain.loc[("stratified", "net_benefit"), ["mean", "se"]]
    headline = {
        "break_even_auc": polygenic.break_even_auc(outcomes, price, by_auc),
        "checked_extra_cost": -saving,
        "checked_extra_cost_se": se,
    }
    parts = {
        "totals": _with_errors(run),
        "by_auc": by_auc,
        "three_groups": polygenic.by_auc(outcomes, price, equal_groups=3),
        "headline": pd.DataFrame([headline], index=["all"]),
    }
    return pd.concat({name: part.stack() for name, part in parts.items()}).to_frame("value")


@kept("table", "row", "column")
def polygenic_medicare() -> pd.DataFrame:
    """The prices of the paper's headline."""
    return _polygenic("medicare")


@kept("table", "row", "column")
def polygenic_commercial() -> pd.DataFrame:
    """The prices of the paper's table."""
    return _polygenic("commercial")


@kept("study", "figure")
def trials_and_other_models() -> pd.DataFrame:
    """The Task Force's models and two trials."""
    return trials.beside_published(MANY)
