"""The shapes behind a PSA's means: of each input, of pairs of inputs, and of net benefit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from ceakit.analysis.decision import Measure
from ceakit.analysis.psa.plane import prominence
from ceakit.analysis.psa.sample import Sample
from ceakit.analysis.result import Result
from ceakit.analysis.ties import Totals
from ceakit.arguments import picked
from ceakit.errors import ModelError
from ceakit.plots.psa.distributions import has_spread, plot_benefit, plot_inputs, plot_pairs
from ceakit.wording import counted

_MOST_DRAWS = 10_000
_MOST_PANELS = 60
_PAIRED, _MOST_PAIRED = 5, 8
_MOST_STRATEGIES = 8
_LEVELS = {"low": 0.025, "median": 0.5, "high": 0.975}
_LEGEND = "low and high hold the middle 95% of draws."


def net_benefit_distribution(
    sample: Sample, wtp: float | None = None, *, comparator: str | None = None
) -> Result:
    """The distribution of each strategy's incremental net monetary benefit, with histograms.

    Without costs it is that of the effect gained.

    Args:
        wtp: The threshold, in money per unit of effect; by default the model's.
        comparator: What increments are measured from, by default the model's.

    Returns:
        A row for each other strategy: the `mean`, `sd`, `median`, `low` and `high` ends of the
        middle 95% of draws, in money, and the share of draws `above_zero`, in which ties count as
        half. Of more than 8 strategies, the figure has those that are closest to the best.

    >>> import ceakit as ck
    >>> psa = ck.PSA.from_frames({"A": [0, 0], "B": [100, 300]}, {"A": [1, 1], "B": [2, 2]})
    >>> psa.net_benefit_distribution(200).table["above_zero"].item()
    0.5
    """
    base, wtp = sample.comparator(comparator), sample.threshold(wtp)
    others = [at for at in range(len(sample.strategies)) if at != base]
    if not others:
        raise ModelError("There is only one strategy, so there is no increment. Use summary().")
    objective, versus = sample.objective, sample.strategies[base]
    shown = sorted(others, key=(-prominence(sample, wtp)).__getitem__)[:_MOST_STRATEGIES]
    rows, drawn, some = {}, {}, sample.some_rows(_MOST_DRAWS)
    for at in others:
        pair = [base, at]
        totals = Totals(sample.cost[:, pair], objective.sign * sample.effect[:, pair])
        lead, name = totals.lead(0, wtp)[:, 1], sample.strategies[at]
        rows[name] = _described(lead) | {"above_zero": (np.sign(lead) + 1).mean() / 2}
        if at in shown:
            drawn[name] = lead[some]
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
    label = Measure(sample.decision, "net_benefit", base).label
    title = f'Against "{versus}"{sample.at(wtp)}'
    fewer = f"The {len(shown)} leading strategies of {len(others):,} are shown."
    draw = partial(
        plot_benefit,
        pd.DataFrame(drawn),
        table,
        order=sample.decision.order,
        label=label,
        title=title,
        note=f"{_of(len(sample))} {fewer * (len(shown) < len(others))}".strip(),
    )
    title = f'{label} against "{versus}"{sample.at(wtp)}'
    return Result(table, title=title, notes=[_LEGEND], draw=draw)


def inputs(
    draws: pd.DataFrame, names: str | Iterable[str] | None, labels: Mapping[str, str]
) -> Result:
    """A row and a histogram for each parameter named, or each that varies."""
    chosen = _varying(draws) if names is None else _named(names, draws)
    rows = [{"label": labels.get(n, ""), **_described(draws[n].to_numpy())} for n in chosen]
    table = pd.DataFrame(rows, pd.Index(chosen, name="parameter"))
    title = "Distributions of the inputs"
    if not chosen:
        return Result(table, title=title, notes=["No parameter varies from draw to draw."])
    shown = chosen[:_MOST_PANELS]
    fewer = f"The first {len(shown)} of {len(chosen):,} inputs are shown."
    fewer *= len(shown) < len(chosen)
    # By label, which tends to bring costs together, and utilities.
    texts = dict(zip(shown, _labels(shown, labels), strict=True))
    shown.sort(key=lambda name: str(texts[name]).casefold())
    draw = partial(
        plot_inputs,
        _some(draws, shown),
        table,
        labels=[texts[name] for name in shown],
        note=f"{_of(len(draws))} {fewer}".strip(),
    )
    notes = [_LEGEND, *[f"{fewer} Name others to see them."] * bool(fewer)]
    return Result(table, title=title, notes=notes, draw=draw)


def pairs(
    draws: pd.DataFrame,
    names: Iterable[str] | None,
    labels: Mapping[str, str],
    *,
    however_weak: bool = False,
) -> Result:
    """The rank correlations of the parameters named, or of the most strongly correlated."""
    chosen = _varying(draws) if names is None else _named(names, draws)
    if names is not None:
        if not 2 <= len(chosen) <= _MOST_PAIRED:
            raise ModelError(
                f"parameters has {counted(len(chosen), 'name')}. Give from 2 to {_MOST_PAIRED}."
            )
        for name in (name for name in chosen if not has_spread(draws[name].to_numpy())):
            raise ModelError(f'"{name}" is the same in every draw. Name parameters that vary.')
    some = _some(draws, chosen)
    ranks = np.corrcoef(some.rank().to_numpy().T) if len(chosen) > 1 else np.eye(len(chosen))
    matrix = pd.DataFrame(ranks, chosen, chosen)
    if names is None:
        # Five standard errors, since among thousands of independent pairs some exceed three.
        chosen = _strongest(matrix, 0 if however_weak else max(0.1, 5 / np.sqrt(len(some))))
    rows = [(a, b, matrix.at[a, b]) for a, b in combinations(chosen, 2)]
    table = pd.DataFrame(rows, columns=["first", "second", "correlation"])
    table = table.astype({"correlation": float}).set_index(["first", "second"])
    table = table.sort_values("correlation", key=abs, ascending=False, kind="stable")
    title = "Rank correlations between parameters"
    if not chosen:
        note = "No two parameters are correlated by more than chance would explain."
        return Result(table, title=title, notes=[note])
    draw = partial(plot_pairs, some[chosen], matrix, labels=_labels(chosen, labels))
    notes = [f"These are from {len(some):,} of the {len(draws):,} draws."] * (
        len(some) < len(draws)
    )
    return Result(table, title=title, notes=notes, draw=draw)


def _strongest(matrix: pd.DataFrame, least: float) -> list[str]:
    """The members of the strongest pairs, for as long as whole pairs fit."""
    first, second = np.triu_indices(len(matrix), 1)
    sizes = np.nan_to_num(np.abs(matrix.to_numpy()[first, second]))
    found: set[int] = set()
    for pair in np.argsort(-sizes, kind="stable")[: (sizes >= least).sum()]:
        if len(more := found | {first[pair], second[pair]}) <= _PAIRED:
            found = more
    return list(matrix.index[sorted(found)])


def _varying(draws: pd.DataFrame) -> list[str]:
    return [name for name in draws.columns if has_spread(draws[name].to_numpy())]


def _named(names: str | Iterable[str], draws: pd.DataFrame) -> list[str]:
    if draws.columns.empty:
        raise ModelError("These draws have no parameters. Give them as parameters= when reading.")
    return list(picked(names, draws.columns, "parameter", "parameters"))


def _labels(names: list[str], labels: Mapping[str, str]) -> list[str]:
    """Each one's label, or its name where it has none or shares it."""
    own = [labels.get(name) or name for name in names]
    return [text if own.count(text) == 1 else n for n, text in zip(names, own, strict=True)]


def _some(draws: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The columns named, in draws spread evenly over all of them."""
    rows = np.linspace(0, len(draws) - 1, min(len(draws), _MOST_DRAWS)).round().astype(int)
    return draws.iloc[rows][names].reset_index(drop=True)


def _of(draws: int) -> str:
    some = f"{_MOST_DRAWS:,} of " * (draws > _MOST_DRAWS)
    return f"Histograms of {some}{counted(draws, 'draw')}."


def _described(draws: np.ndarray) -> dict[str, float]:
    shifted = draws - draws[0]  # So that a constant keeps its exact value and has no spread.
    sd = shifted.std(ddof=1) if len(draws) > 1 else np.nan
    ends = dict(zip(_LEVELS, np.quantile(draws, list(_LEVELS.values())), strict=True))
    return {"mean": draws[0] + shifted.mean(), "sd": sd, **ends}
