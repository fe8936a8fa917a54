"""People's times, rebuilt from a published Kaplan-Meier curve and its numbers at risk."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from ceakit.analysis.result import Result
from ceakit.analysis.survival import observed
from ceakit.arguments import finite_array, number
from ceakit.declare.survival.arguments import by_time, units_per_year
from ceakit.errors import ModelError, warn
from ceakit.plots.survival.diagnostics import plot_reconstruction

_PLACE = "reconstruct_survival"
#: A digitiser's hand may be off by this share of an axis. More is a mistake.
_JITTER = 0.05


def reconstruct_survival(
    times: Any,
    survival: Any,
    *,
    at_risk: Mapping[float, float],
    events: int | None = None,
    time_unit: str = "years",
) -> Result:
    """Rebuild each person's time and event from a digitised curve (Guyot and others, 2012).

    Args:
        times: The time of each point read off one arm's curve, in ``time_unit``, to the end of its
            follow-up.
        survival: Survival at each of those times, as shares or as percentages.
        at_risk: The published numbers at risk by time. That at time 0 is needed.
        events: The published number of events, which improves the curve's last stretch.
        time_unit: "years", "months", "weeks" or "days".

    Returns:
        A result whose ``table`` has the columns ``time`` and ``event``, ready for
        ``ck.fit_survival``. Its ``notes`` say what was mended, and ``plot()`` shows the match.

    >>> import ceakit as ck
    >>> rebuilt = ck.reconstruct_survival([1, 3, 4], [75, 37.5, 37.5], at_risk={0: 4, 2.5: 2})
    >>> rebuilt.table["event"].tolist()
    [1, 0, 1, 0]
    """
    units_per_year(time_unit, _PLACE)
    notes: list[str] = []
    points = _points(times, survival, notes)
    curve, counts = _mended(points, notes), _counts(at_risk)
    total = None if events is None else _whole(events, "events")
    if total is not None and total > counts[0]:
        raise ModelError(f"{_PLACE}: {total:,} events are more than the {counts[0]:,} people.")
    last = max(time for time, count in counts.items() if count)
    if last > curve.index[-1] * (1 + _JITTER):
        raise ModelError(
            f"{_PLACE}: people are at risk at {last:g}, but the points end at "
            f"{curve.index[-1]:g}. Read the curve to its end, in the same unit of time."
        )
    table = _people(curve, counts, total)
    steps = observed.kaplan_meier(table["time"].to_numpy(), table["event"].to_numpy() == 1)
    gap = np.abs(steps.asof(curve.index).to_numpy() - curve.to_numpy()).max()
    found = int(table["event"].sum())
    match = f"The rebuilt curve is up to {100 * gap:.2g} percentage points from the one read."
    notes.append(match)
    if total not in (None, found):
        notes.append(f"The curve and numbers at risk allow {found:,} events, not {total:,}.")
    if len(counts) == 1 and total is None:
        notes.append("With no later number at risk or count of events, nobody is censored early.")
    if gap > _JITTER + 0.5 / min(count for count in counts.values() if count):
        warn(f"{_PLACE}: {match} Check the numbers at risk.")
    title = f"Rebuilt from a curve: {len(table):,} people, {found:,} events"
    draw = partial(plot_reconstruction, points, steps, time_unit)
    return Result(table, title=title, notes=notes, draw=draw)


def _whole(value: Any, what: str) -> int:
    found = number(value, f"{_PLACE}: {what}")
    if found < 0 or not found.is_integer():
        raise ModelError(f"{_PLACE}: {what} is {found:g}. Give a whole number, 0 or more.")
    return int(found)


def _counts(at_risk: Any) -> dict[float, int]:
    rows = by_time(at_risk, f"{_PLACE}: at_risk")
    counts = {time: _whole(n, f"the number at risk at {time:g}") for time, n in rows.items()}
    if not counts.get(0):
        raise ModelError(f"{_PLACE}: at_risk needs the number of people at time 0.")
    for time in np.array(list(counts))[1:][np.diff(list(counts.values())) > 0]:
        raise ModelError(f"{_PLACE}: the number at risk rises at {time:g}. It can only fall.")
    return counts


def _points(times: Any, survival: Any, notes: list[str]) -> pd.Series:
    """The points as shares, in order of time."""
    when = finite_array(times, f"{_PLACE}: times")
    shares = finite_array(survival, f"{_PLACE}: survival")
    if len(when) != len(shares) or when.max() <= 0:
        raise ModelError(f"{_PLACE}: give a time and a survival for each point, and some after 0.")
    if shares.max() > 2:
        shares = shares / 100
        notes.append("Survival was read as percentages.")
    wild = (shares > 1 + _JITTER) | (shares < -_JITTER) | (when < -_JITTER * when.max())
    for row in np.flatnonzero(wild)[:1]:
        raise ModelError(
            f"{_PLACE}: point {row + 1} is at time {when[row]:g} and {shares[row]:.1%}, which is "
            "off the figure. Check it, and that times come before survival."
        )
    if early := int((np.diff(when) < 0).sum()):
        notes.append(f"Points put in order of time: {early:,}.")
    order = np.lexsort((-shares, when))
    return pd.Series(shares[order], index=when[order])


def _mended(points: pd.Series, notes: list[str]) -> pd.Series:
    """The nearest curve that never rises, with one value for each time after 0."""
    when, shares = points.index.to_numpy(), points.to_numpy()
    if outside := int(((shares > 1) | (shares < 0) | (when < 0)).sum()):
        notes.append(f"Points moved onto the axes from just outside them: {outside:,}.")
    falling = optimize.isotonic_regression(shares, increasing=False).x
    moved = np.abs(falling - shares)
    if moved.max() > 2 * _JITTER:
        raise ModelError(
            f"{_PLACE}: survival rises by more than a digitiser's error near time "
            f"{when[moved.argmax()]:g}. Remove points of other arms, and give survival rather than "
            "the share with the event."
        )
    if rises := int((moved > 1e-12).sum()):
        notes.append(
            f"Points levelled where the curve rose: {rises:,}, by at most "
            f"{100 * moved.max():.2g} percentage points."
        )
    curve = pd.Series(np.clip(falling, 0, 1), index=when)[when > 0].groupby(level=0).min()
    gaps = np.diff(curve.index)
    if len(gaps) > 10 and np.ptp(gaps[:-1]) < 1e-3 * gaps[0]:
        # Evenly spaced points are not at the steps, each of which came before it was seen.
        notes.append("The points are evenly spaced, so each fall is put midway between two.")
        end = pd.Series({curve.index[-1]: curve.iloc[-1]})
        halfway = curve.index - np.minimum(gaps[0], curve.index) / 2
        curve = pd.concat([curve.set_axis(halfway), end])
    return curve


class _Stretch(NamedTuple):
    events: list[float]
    censored: list[float]
    left: int
    survival: float


def _stretch(
    points: pd.Series, span: tuple[float, float], before: _Stretch, censored: int, keep: int
) -> _Stretch:
    """The events that follow the points, if the censored leave evenly and ``keep`` must stay."""
    leaving = np.linspace(*span, censored + 2)[1:-1]
    people, survival, events = before.left, before.survival, []
    for time, share, gone in zip(
        points.index, points, np.searchsorted(leaving, points.index), strict=True
    ):
        risk = people - gone
        if risk > 0 and survival > 0:
            count = min(max(round(risk * (1 - share / survival)), 0), people - censored - keep)
            events += [time] * count
            people, survival = people - count, survival * (1 - count / risk)
    return _Stretch(events, leaving.tolist(), people - censored, survival)


def _people(curve: pd.Series, counts: dict[float, int], total: int | None) -> pd.DataFrame:
    starts = [time for time, count in counts.items() if count]
    end = max(curve.index[-1], starts[-1])
    done = [_Stretch([], [], counts[0], 1.0)]
    for start, stop in zip(starts, [*starts[1:], math.inf], strict=True):
        points = curve[(curve.index >= start) & (curve.index < stop)]
        attempt = partial(_stretch, points, (start, min(stop, end)), done[-1])
        if stop in counts:
            found = attempt(0, counts[stop])
            while found.left > counts[stop]:
                found = attempt(len(found.censored) + found.left - counts[stop], counts[stop])
        elif total is None:
            # Censoring goes on at the trial's mean pace, among those who can be spared.
            pace = sum(len(part.censored) for part in done) / start if start else 0
            found = attempt(0, 0)
            for _ in range(20):
                spare = len(found.censored) + max(found.left - 1, 0)
                found = attempt(min(round(pace * (end - start)), spare), 0)
        else:
            wanted = total - sum(len(part.events) for part in done)
            found = attempt(0, 0)
            while len(found.events) > wanted and found.left > 1:
                more = min(len(found.events) - wanted, found.left - 1)
                found = attempt(len(found.censored) + more, 0)
        done.append(found)
    empty = [time for time, count in counts.items() if not count]
    events = [time for part in done for time in part.events]
    censored = [time for part in done for time in part.censored] + [end] * done[-1].left
    when = np.minimum(events + censored, np.nextafter(min(empty, default=math.inf), 0))
    table = pd.DataFrame({"time": when, "event": [1] * len(events) + [0] * len(censored)})
    return table.sort_values("time", kind="stable", ignore_index=True)
