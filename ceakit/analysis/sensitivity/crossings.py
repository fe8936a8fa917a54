"""Finds where the winning strategy changes along a parameter, for thresholds and prices."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ceakit.analysis.decision import IMPOSSIBLE

#: Pairs of a grid's position and values on it.
Batch: TypeAlias = Sequence[tuple[int, np.ndarray]]
#: For each value: the winner, and a column for how far each strategy of interest is behind.
Standing: TypeAlias = tuple[np.ndarray, np.ndarray]

#: The values at which a range is scanned, unless the user asks for others.
POINTS = 101
# The engine evaluates 32 rows for the price of one, so a bracket is cut 32 ways, not halved.
_CUTS = np.linspace(0, 1, 33)
_ROUNDS, _HALVINGS = 7, 14
# In later rounds, a second change within one bracket is more likely rounding than real.
_ROUNDS_THAT_BRANCH = 2
# A gap is taken to close at most this many times as fast as it does in the next interval.
_STEEPER = 4
_MOST_APPROACHES, _MOST_FOLLOWED = 64, 4
_OTHER = -2


class Change(NamedTuple):
    """A value, on one of the grids searched, with a different winner on each side."""

    grid: int
    value: float
    below: int
    above: int


class _Scan(NamedTuple):
    grid: int
    values: np.ndarray
    winners: np.ndarray
    gaps: np.ndarray


def scanned(low: float, high: float, base: float, points: int = POINTS) -> np.ndarray:
    """Even steps across a range, and the base value if it lies within."""
    return np.union1d(np.linspace(low, high, points), np.clip(base, low, high))


def find_changes(
    judge: Callable[[Batch], Iterable[Standing]],
    grids: Sequence[np.ndarray],
    only: int | None = None,
) -> tuple[list[np.ndarray], list[Change]]:
    """The winners along each grid, and in order every place where they change.

    `judge` gives a standing for each pair of a batch. An interval is cut where its ends have
    different winners, and where a loser closes in from both sides and so may win in between.
    With `only`, the changes returned are those to and from that strategy.
    """
    batch = list(enumerate(grids))
    scans = [_Scan(*pair, *standing) for pair, standing in zip(batch, judge(batch), strict=True)]
    first = [scan.winners for scan in scans]
    for step in range(_ROUNDS):
        if only is not None and step == _ROUNDS_THAT_BRANCH:
            scans = [_one_against_all(scan, only) for scan in scans]
        cells = [(scan, k) for scan in scans for k in _worth_cutting(scan, step)]
        batch = [
            (scan.grid, scan.values[k] + (scan.values[k + 1] - scan.values[k]) * _CUTS[1:-1])
            for scan, k in cells
        ]
        standings = judge(batch) if batch else []
        scans = [
            _cut(scan, k, values, standing)
            for (scan, k), (_, values), standing in zip(cells, batch, standings, strict=True)
        ]
        if step >= _ROUNDS_THAT_BRANCH:
            scans = [_steadied(s if only is None else _one_against_all(s, only)) for s in scans]
    return first, [
        Change(scan.grid, scan.values[k : k + 2].mean(), scan.winners[k], scan.winners[k + 1])
        for scan in scans
        for k in np.flatnonzero(np.diff(scan.winners))
        if only is None or only in scan.winners[k : k + 2]
    ]


def _cut(scan: _Scan, k: int, values: np.ndarray, standing: Standing) -> _Scan:
    """Interval k of a scan, with values inside it."""
    old, new = (scan.values, scan.winners, scan.gaps), (values, *standing)
    parts = (np.insert(a[k : k + 2], [1], b, axis=0) for a, b in zip(old, new, strict=True))
    return _Scan(scan.grid, *parts)


def _one_against_all(scan: _Scan, only: int) -> _Scan:
    kept = (scan.winners == only) | (scan.winners == IMPOSSIBLE)
    return scan._replace(winners=np.where(kept, scan.winners, _OTHER))


def _steadied(scan: _Scan) -> _Scan:
    """A scan with one change, or with one window if its two ends have the same winner."""
    winners = scan.winners.copy()
    others = np.flatnonzero(winners != winners[0])
    if len(others):
        winners[others[0] : others[-1] + 1] = winners[others[-1]]
    return scan._replace(winners=winners)


def _worth_cutting(scan: _Scan, step: int) -> np.ndarray:
    changes = np.diff(scan.winners) != 0
    if step >= _ROUNDS_THAT_BRANCH and changes.any():
        return np.flatnonzero(changes)
    gaps, widths = scan.gaps, np.diff(scan.values)[:, None]
    with np.errstate(all="ignore"):
        rises = np.diff(gaps, axis=0)
        slopes = np.where(np.abs(rises) > 1e-6 * gaps[1:], rises / widths, 0.0)
        # How much of each gap the intervals before and after would close, continued inwards.
        unknown = np.full((1, gaps.shape[1]), np.inf)
        before = np.vstack([unknown, -slopes[:-1]]) * widths / gaps[:-1]
        after = np.vstack([slopes[1:], unknown]) * widths / gaps[1:]
    # Beside an invalid value, as at an end, there is no interval to go by.
    before[1:][np.isnan(gaps[:-2])], after[:-1][np.isnan(gaps[2:])] = np.inf, np.inf
    behind = (gaps[:-1] > 0) & (gaps[1:] > 0) & ~changes[:, None]
    closing = np.where(behind, np.minimum(before, after), 0.0)
    # The first scan can be far too coarse to show how deep a dip is, so each one is looked at.
    dip = np.isfinite(before) & np.isfinite(after) & (step == 0)
    chance = np.where(dip | (closing * _STEEPER > 1), closing, 0.0).max(axis=1)
    likeliest = np.argsort(-chance, kind="stable")[: _MOST_FOLLOWED if step else _MOST_APPROACHES]
    return np.union1d(np.flatnonzero(changes), likeliest[chance[likeliest] > 0])


def bisect_changes(
    judge: Callable[[Batch], Iterable[Standing]],
    grids: Sequence[np.ndarray],
    only: int | None = None,
) -> tuple[list[np.ndarray], list[Change]]:
    """As `find_changes`, for a simulation, in which every value costs a run and slopes are rough.

    Only an interval whose ends have different winners is searched, by halving it.
    """

    def winners(batch: Batch) -> list[np.ndarray]:
        return [found for found, _ in judge(batch)] if batch else []

    def differ(below: int, above: int) -> bool:
        return below != above and (only is None or only in (below, above))

    first = winners(list(enumerate(grids)))
    brackets = [
        (grid, values[k], values[k + 1], found[k], found[k + 1])
        for grid, (values, found) in enumerate(zip(grids, first, strict=True))
        for k in range(len(values) - 1)
        if differ(found[k], found[k + 1])
    ]
    for _ in range(_HALVINGS):
        middles = [(grid, np.array([(low + high) / 2])) for grid, low, high, *_ in brackets]
        cut = zip(brackets, middles, winners(middles), strict=True)
        brackets = [
            half
            for (grid, low, high, below, above), (_, (at,)), (there,) in cut
            for half in ((grid, low, at, below, there), (grid, at, high, there, above))
            if differ(*half[3:])
        ]
    return first, [Change(grid, (low + high) / 2, a, b) for grid, low, high, a, b in brackets]
