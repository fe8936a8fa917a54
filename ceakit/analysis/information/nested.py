"""EVPPI by nested Monte Carlo: slow, but it assumes nothing of the model's shape."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ceakit.analysis.information.clusters import Clusters, added_variance, error_of_mean
from ceakit.analysis.information.evpi import InformationValue
from ceakit.analysis.information.quantities import Group, members
from ceakit.analysis.information.repeats import find_repeats
from ceakit.analysis.new_people import with_new_people
from ceakit.analysis.psa.sample import Sample, Thresholds, wtp_index
from ceakit.analysis.ties import Totals
from ceakit.arguments import Usual, count, sized
from ceakit.declare.expressions.expression import Expression
from ceakit.declare.parameters.joint import Dirichlet
from ceakit.declare.parameters.shares import rescaled
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.plots.psa.information import plot_value_curve
from ceakit.sampling.sampler import Sampler
from ceakit.sampling.streams import Streams
from ceakit.wording import listing

_BLOCK = 16_384
_MOST_RUNS = 10**9
_MOST_MEANS = 5 * 10**7
_KEPT_RUNS = 20_000
_OUTER = Usual(1000, simulated=200)
_INNER = Usual(1000, simulated=50)


class _Runs(NamedTuple):
    """A random few of the runs, which show what the rows of the unknown inputs do."""

    outer: np.ndarray
    results: np.ndarray
    samples: list[Clusters]


def nested_evppi(
    evaluator: Evaluator,
    parameters: Group,
    wtp: Thresholds = None,
    *,
    outer: int = _OUTER,
    inner: int = _INNER,
    seed: int = 0,
    progress: bool = False,
) -> InformationValue:
    """The EVPPI of a group of parameters by nested Monte Carlo, as a check on `psa.evppi`.

    The model is run `outer` times `inner` times (Brennan and others, Med Decis Making
    2007;27:448-470).

    Args:
        parameters: The name of the parameter to be learnt, or a list of them.
        wtp: One threshold or several, in money per unit of effect; by default those of `psa.evpi`.
        outer: The number of draws of those parameters; by default 1,000, or 200 for individuals.
        inner: The number of draws of all the others, for each outer draw; by default 1,000, or 50
            for individuals. Each has new people, and together they have the model's number.
        seed: A whole number that decides the random draws.
        progress: Whether to show a progress bar.

    Returns:
        A row for each threshold, with `evppi` in money for one person, and its `se`. Too few inner
        draws bias `lower` down and `upper` up, so raise `inner` if those two are far apart.
    """
    from tqdm import tqdm

    outer = count(sized(outer, evaluator.declaration.people), "outer", 2)
    inner = count(sized(inner, evaluator.declaration.people), "inner", 2)
    if people := evaluator.declaration.people:
        people = math.ceil(people / inner)
        evaluator = evaluator.replace(people=people)
    seed, objective = count(seed, "seed", 0), evaluator.objective
    known = _names(evaluator, parameters)
    shares = _partial_shares(evaluator, known)
    if outer * inner > _MOST_RUNS or outer * len(evaluator.strategies) > _MOST_MEANS:
        raise ModelError(f"{outer:,} outer by {inner:,} inner draws are too many. Ask for fewer.")
    nothing = np.zeros((1, len(evaluator.strategies)))
    # A faulty threshold is refused before the long run, not after it.
    asked = Sample(nothing, nothing, evaluator.strategies, objective).thresholds(wtp)

    # Two seeds that no PSA is likely to share, so that the check is independent of it.
    seeds = [int(word) for word in np.random.SeedSequence(seed).generate_state(2, np.uint64)]
    held, rest = _drawing(evaluator, outer, seeds[0]), _drawing(evaluator, outer * inner, seeds[1])
    rng, owners, kept, drawn = np.random.default_rng(seed), [], [], []
    columns = [evaluator.outcomes.index(name) for name in ("cost", objective.effect)]
    sums = np.zeros((outer, 2, len(evaluator.strategies), 2))
    with tqdm(total=outer * inner, unit="run", unit_scale=True, disable=not progress) as bar:
        for runs, values in _parameter_sets(held, rest, outer, inner, known, shares):
            crowd = seeds[1] ^ int(runs[0])
            results = with_new_people(evaluator, values, len(runs), crowd)[:, :, columns]
            cell = 2 * (runs // inner) + (runs % inner >= inner // 2)
            starts = np.flatnonzero(np.diff(cell, prepend=-1))
            sums.reshape(2 * outer, -1, 2)[cell[starts]] += np.add.reduceat(results, starts)
            few = rng.random(len(runs)) < _KEPT_RUNS / (outer * inner)
            owners.append(runs[few] // inner)
            kept.append(results[few])
            drawn.append({name: own[few] for name, own in values.items() if name not in known})
            bar.update(len(runs))

    learnt = _joined(
        {name: own for name, own in held(at, min(at + _BLOCK, outer)).items() if name in known}
        for at in range(0, outer, _BLOCK)
    )
    outside, inside = find_repeats(learnt), find_repeats(_joined(drawn))
    some = _Runs(np.concatenate(owners), np.concatenate(kept), inside.samples)

    halves = sums / np.array([inner // 2, inner - inner // 2])[:, None, None]
    means = sums.sum(axis=1) / inner
    sample = Sample(means[:, :, 0], means[:, :, 1], evaluator.strategies, objective)
    sample = sample.priced(wtp)
    grid = sample.thresholds(None) if wtp is None else asked
    rows = [
        _estimate(sample, halves, outside.samples, some, *pair)
        for pair in zip(grid, sample.best(grid), strict=True)
    ]
    table = pd.DataFrame(rows, index=wtp_index(grid), columns=["evppi", "se", "lower", "upper"])
    if learnt.empty:
        table[:] = 0.0
    each = f", each of {people:,} new people" if people else ""
    notes = [f"From {outer:,} outer by {inner:,} inner draws{each}.", *sample.notes]
    if (table["upper"] - table["lower"] > np.maximum(2 * table["se"], 0.05 * table["upper"])).any():
        notes.append("lower and upper are far apart at some thresholds: use more inner draws.")
    notes += [rows.note for rows in (*outside.samples, *inside.samples)]
    names = listing(known, 4)
    return InformationValue(
        table,
        table["se"],
        sample,
        detail=f", by nested Monte Carlo: {names}",
        notes=notes,
        figure=partial(plot_value_curve, x_label=sample.wtp_label, wtp=objective.wtp, title=names),
    )


def _joined(parts: Iterable[dict[str, np.ndarray]]) -> pd.DataFrame:
    blocks = list(parts)
    return pd.DataFrame({name: np.concatenate([one[name] for one in blocks]) for name in blocks[0]})


def _names(evaluator: Evaluator, group: Group) -> list[str]:
    names = []
    for item in members(group, evaluator.parameters):
        name = item.data if isinstance(item, Expression) and item.op == "parameter" else item
        if not isinstance(name, str):
            raise ModelError(
                f"Nested Monte Carlo can hold only parameters fixed, not {item!r:.80}. Give their "
                "names, or use psa.evppi for a quantity derived from them."
            )
        if name not in evaluator.parameters:
            raise unknown("parameter", name, evaluator.parameters)
        names.append(name)
    return list(dict.fromkeys(names))


def _partial_shares(evaluator: Evaluator, known: list[str]) -> list[tuple[str, ...]]:
    """The Dirichlets of which only some shares are known. Other split blocks are refused.

    Given some shares, the others are their own Dirichlet scaled to what is left.
    """
    found = []
    for block in evaluator.cube.blocks:
        missing = [name for name in block if name not in known]
        if 0 < len(missing) < len(block):
            joints = {evaluator.parameters[name].joint for name in block}
            if len(joints) > 1 or not isinstance(joints.pop(), Dirichlet):
                raise ModelError(
                    f"Learning {listing(name for name in block if name in known)} also tells of "
                    f"{listing(missing)}, drawn jointly, and nested Monte Carlo cannot draw those "
                    "conditionally. Add them to the group, or use psa.evppi, which allows for it."
                )
            found.append(block)
    return found


def _drawing(evaluator: Evaluator, draws: int, seed: int) -> Callable[[int, int], dict[str, Any]]:
    """The draws from one position up to another, with no rows taken in order.

    A stretch of a sorted table or of a chain is unlike the whole, and inner draws are a stretch.
    """
    sampler = Sampler(evaluator.parameters, draws, seed, cube=evaluator.cube)
    ordered = [
        source for group in evaluator.cube.groups for source in group.sources if source.in_order
    ]

    def draw(start: int, stop: int) -> dict[str, Any]:
        values = sampler.draw(start, stop)
        for source in ordered:
            # One stream for all, so that tables of the same length stay paired row by row.
            values |= source.transform(Streams(seed).uniform("rows", start, stop)[None])
        return values

    return draw


def _parameter_sets(
    held: Callable[[int, int], dict[str, Any]],
    rest: Callable[[int, int], dict[str, Any]],
    outer: int,
    inner: int,
    known: list[str],
    shares: list[tuple[str, ...]],
) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    for start in range(0, outer * inner, _BLOCK):
        runs = np.arange(start, min(start + _BLOCK, outer * inner))
        owner = runs // inner
        outside, values = held(int(owner[0]), int(owner[-1]) + 1), rest(start, int(runs[-1]) + 1)
        given = {name: outside[name][owner - owner[0]] for name in known if name in outside}
        for block in shares:
            others = {name: values[name] for name in block if name not in given}
            total = float(sum(values[name][0] for name in block))
            values |= rescaled({n: given[n] for n in block if n in given}, others, total)
        yield runs, values | given


def _estimate(
    sample: Sample, halves: np.ndarray, learnt: list[Clusters], some: _Runs, wtp: float, best: int
) -> list[float]:
    """The estimate, its standard error, and the two that bracket it."""
    objective = sample.objective
    benefit = objective.net_benefit(sample.cost, sample.effect, wtp)
    # Choosing and scoring on the same inner draws flatters the choice.
    upper = Totals(sample.cost, objective.sign * sample.effect).lead(best, wtp).max(axis=1)
    # Choosing on one half and scoring on the other is a choice that could really be made.
    split = Totals(halves[..., 0], objective.sign * halves[..., 1]).lead(best, wtp)
    crossed = np.take_along_axis(split[:, ::-1], split.argmax(axis=2)[:, :, None], 2)
    lower = crossed.mean(axis=(1, 2))
    # To first order in 1 / inner, the bias of the lower is twice that of the upper.
    both = (2 * upper + lower) / 3
    # Every outer draw averages over the same rows of the other inputs, so it shares their error.
    each = objective.net_benefit(some.results[..., 0], some.results[..., 1], wtp)
    choice = np.where(upper > 0, benefit.argmax(axis=1), best)[some.outer]
    earned = each[np.arange(len(each)), choice] - each[:, best] - upper[some.outer]
    se = math.sqrt(error_of_mean(both, learnt) ** 2 + added_variance(earned, some.samples))
    return [max(value, 0.0) for value in (both.mean(), se, lower.mean(), upper.mean())]
