"""Fits the lesion model. `python -m models.crc.lesions.calibration` rewrites the fitted values.

It has the cohort model's targets and standard errors: natural history, and the published rows in
params/crc/fitted_rows.csv. `figures` is the whole list.

A precise run takes too long for a search or a sampler to make thousands, so `ck.calibrate` works
on an emulator: the logarithm of each figure as a straight line in the parameters. Each round
measures the figures where the last fit ended, with more people, and fits again. The slopes need
fewer people than the levels do, because every run has the same ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import ceakit as ck

from ... import crc_family_history, crc_hodgkin
from .. import inputs as shared
from ..calibration import COUNTRIES, fitted_rows, registry
from ..course import for_life
from . import course, inputs
from .inputs import FOLDER

#: For each round, the people for the levels, and for the slopes unless the last ones are kept.
ROUNDS = ((50_000, 25_000), (200_000, 100_000), (300_000, None), (600_000, None))
#: The general population has few cancers at young ages, so it gets this many times the people.
POPULATION = 3
#: Cohorts at higher risk have more cancers, and reach the same precision with fewer people.
FEWER = {"irt_procarbazine": 2, "1": 2, "4": 8}
STEP, BAND, DRAWS, SEED = 0.2, 5, 1_000, 1
_ADDITIVE = ("longer_wait", "family_spread")
_ABOUT = ck.read_frame(FOLDER / "priors.csv").set_index("name")

_TARGETS = ck.read_frame(shared.SHARED / "targets.csv", text=["ages"]).set_index("name")
_VALUE, _SE, _AGES = _TARGETS["value"], _TARGETS["se"], _TARGETS["ages"]

#: A target, its point, what was observed, its standard error, whether that is relative, and ours.
Figure = tuple[str, str, float, float, bool, float]


class Country:
    """The models of one country, which give its figures at any values of the parameters."""

    def __init__(self, country: str, unknowns: ck.Parameters, people: int) -> None:
        self.country, (self.name, prices) = country, COUNTRIES[country]
        p, age = inputs.parameters(country, prices, unknowns), shared.DESIGN["first_age"]
        # Calibration has its own people, so that validation does not share their luck.
        self.population = ck.Model(
            {"everyone": course.people(p, country, age, census=True)},
            **for_life(age),
            cycle_length=BAND,
            effect="life_years",
            people=POPULATION * people,
            seed=SEED,
        )
        self.study: Any = crc_hodgkin if country == "nl" else crc_family_history
        self.rows = fitted_rows("crc-hodgkin" if country == "nl" else "crc-family-history")
        self.cohorts = {
            cohort: self.study.declare(
                p, cohort if country == "nl" else int(cohort), [self.study.NOTHING, *names], people
            ).replace(seed=SEED, people=people // FEWER.get(cohort, 1))
            for cohort, names in self.rows.items()
        }

    def figures(self, values: pd.Series) -> pd.DataFrame:
        """Everything that the fit sees of this country, with the model's figure as `fitted`."""
        rows = [*self._natural_history(values), *self._published_rows(values)]
        columns = ["target", "point", "observed", "se", "log", "fitted"]
        return pd.DataFrame(rows, columns=columns).set_index(["target", "point"])

    def _natural_history(self, values: pd.Series) -> Iterator[Figure]:
        run, name = _run(self.population, values), self.name
        by_age = pd.DataFrame({o: run.by_cycle(o).table["everyone"] for o in run.totals})
        by_age.index += shared.DESIGN["first_age"]

        def share(outcome: str, per: str, ages: str = "0+") -> float:
            first, _, last = ages.rstrip("+").partition("-")
            band = by_age.loc[int(first) : int(last) if last else None].sum()
            return float(band[outcome] / band[per])

        for row in ck.read_frame(shared.SHARED / "adenoma_prevalence.csv").itertuples():
            ours = share("with_adenoma", "undiagnosed", f"{row.age - 2:.0f}-{row.age + 2:.0f}")
            se = (row.any_high - row.any_low) / (2 * 1.96)
            yield f"Adenoma prevalence, {name}", f"{row.age:.0f}", row.any, se, False, ours

        # A registry's rates share one error of period and coding, so level and shape are apart.
        rates = registry(self.country)
        own = pd.Series(
            {ages: 1e5 * share("crc_cases", "life_years", ages) for ages in rates.index}
        )
        level, own_level = (np.exp(np.log(r).mean()) for r in (rates, own))
        yield f"Mean incidence, {name}", "", level, _SE[f"level_{self.country}"], True, own_level
        for ages, rate in rates.items():
            title, se = f"Incidence relative to its mean, {name}", _SE[f"shape_{self.country}"]
            yield title, ages, rate / level, se, True, own[ages] / own_level

        # The stages are US data. The Dutch model keeps its own tables of symptoms.
        mix = ck.read_frame(shared.SHARED / "stage_mix.csv", text=["ages"]).set_index("ages")
        if self.country == "us":
            for stage, seen in mix.filter(like="stage_").loc[_AGES["stage_mix"]].items():
                ours = share(stage, "crc_cases", _AGES["stage_mix"])
                yield f"Stage at diagnosis, {name}", stage, seen, _SE["stage_mix"], False, ours

        for key, ours in {
            "large": share("large_adenomas", "adenomas", _AGES["large"]),
            "from_medium": share("from_medium", "crc_cases"),
            "years_adenoma": share("years_adenoma", "crc_cases"),
            "years_cancer": share("years_cancer", "crc_cases"),
        }.items():
            yield f"{_TARGETS.at[key, 'meaning']}, {name}", "", _VALUE[key], _SE[key], False, ours

    def _published_rows(self, values: pd.Series) -> Iterator[Figure]:
        key = "cohort" if self.country == "nl" else "relatives"
        paper = ck.read_frame(self.study.FOLDER / "published.csv", text=[key])
        for cohort, model in self.cohorts.items():
            rows = paper[paper[key] == cohort].set_index("strategy").loc[self.rows[cohort]]
            ours = self.study.as_published(_run(model, values).totals)
            title = f"Hodgkin, {cohort}" if self.country == "nl" else f"{cohort} relatives"
            # Net cost has no standard error, and is not fitted.
            for column in ours.columns.intersection(_SE.index):
                for name, seen in rows[column][rows[column] > 0].items():
                    yield f"{title}: {column}", name, seen, _SE[column], True, ours.at[name, column]


def _run(model: ck.Model, values: pd.Series) -> Any:
    return model.run({name: value for name, value in values.items() if name in model.parameters})


def figures(unknowns: ck.Parameters, values: pd.Series, people: int) -> pd.DataFrame:
    """Every target beside the model's figure at these values."""
    return pd.concat([Country(c, unknowns, people).figures(values) for c in COUNTRIES])


def _scaled(name: str, value: Any) -> Any:
    """A parameter on the scale of the emulator. Most act as multipliers, so it is their log."""
    return value if name.startswith(_ADDITIVE) else np.log(value)


def _stepped(values: pd.Series, name: str) -> pd.Series:
    """The values with one of them moved a step, in a direction that keeps a share from 0 to 1."""
    value = values[name]
    if name.startswith(_ADDITIVE):
        return values.mask(values.index == name, value + (STEP if value < 0.5 else -STEP))
    return values.mask(values.index == name, value * np.exp(-STEP))


def slopes(unknowns: ck.Parameters, values: pd.Series, people: int) -> pd.DataFrame:
    """How the logarithm of each figure changes with each parameter."""
    parts = []
    for country in COUNTRIES:
        models = Country(country, unknowns, people)
        here = models.figures(values)["fitted"]
        columns = {}
        for name in _ABOUT.index[_ABOUT["country"].isin([country, "both"])]:
            moved = _stepped(values, name)
            step = _scaled(name, moved[name]) - _scaled(name, values[name])
            columns[name] = np.log(models.figures(moved)["fitted"] / here) / step
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts).fillna(0)


def emulated(measured: pd.DataFrame, slope: pd.DataFrame, values: pd.Series) -> list[ck.Target]:
    """The targets, with each figure as a straight line through where it was measured."""

    def line(key: tuple[str, str]) -> Any:
        def figure(run: Any) -> Any:
            away = [_scaled(n, run.parameter(n)) - _scaled(n, values[n]) for n in slope.columns]
            return measured.at[key, "fitted"] * np.exp(slope.loc[key].to_numpy() @ np.array(away))

        return figure

    return [
        ck.Target(": ".join(key), line(key), value=row.observed, se=row.se, log=bool(row.log))
        for key, row in measured.iterrows()
    ]


def with_gaps(measured: pd.DataFrame) -> pd.DataFrame:
    """The figures with `z`, the gap in standard errors."""
    ours, seen = measured["fitted"], measured["observed"]
    return measured.assign(z=np.log(ours / seen).where(measured["log"], ours - seen) / measured.se)


def main() -> None:
    """Fit, sample the posterior, and store both with how well they came out."""
    unknowns = ck.read_parameters(FOLDER / "priors.csv")
    values = pd.Series({name: unknowns[name].value for name in unknowns})
    # The emulator reads only parameters, so any model that has them all will do.
    holder = ck.Model({"all": ck.Leaf(qaly=sum(unknowns[name] for name in unknowns))})
    for people, for_slopes in ROUNDS:
        measured = with_gaps(figures(unknowns, values, people))
        print(f"{people:,} people: chi-square {(measured['z'] ** 2).sum():.0f}", flush=True)
        if for_slopes:
            slope = slopes(unknowns, values, for_slopes)
        fit = ck.calibrate(emulated(measured, slope, values), unknowns, model=holder, starts=1)
        values = pd.Series(fit.values)
        print(f"  the emulator then reaches {fit.chi_square:.0f}", flush=True)

    posterior = fit.posterior(DRAWS, seed=SEED)
    measured = with_gaps(figures(unknowns, values, ROUNDS[-1][0]))
    quality = {"chi_square": (measured["z"] ** 2).sum(), "emulated_chi_square": fit.chi_square}
    quality |= {"figures": len(measured), **posterior.diagnostics}
    print(fit, posterior, quality, sep="\n")
    fit.save(FOLDER / "fitted.csv")
    posterior.draws.to_csv(FOLDER / "posterior.csv", index=False, float_format="%.5g")
    measured.to_csv(FOLDER / "fit_to_targets.csv", float_format="%.6g")
    pd.DataFrame([quality]).to_csv(FOLDER / "fit_quality.csv", index=False)


if __name__ == "__main__":
    main()
