"""How fast people are simulated, and in how much memory."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

import ceakit as ck
from benchmarks import lives
from benchmarks.measure import Measured, apart, duration, in_turns, once, show

_SEEDS = itertools.count()
#: Each case's people in all. Every person lives under two strategies.
_CASES = {
    "heormodel": 100_000,
    "Numba by hand": 1_000_000,
    "ceakit": 1_000_000,
    "ceakit, two threads": 1_000_000,
    "ceakit, PSA of 1,000 draws by 1,000 people": 1_000_000,
}


def _work(case: str, name: str, people: int) -> Any:
    if case in ("heormodel", "Numba by hand"):
        return (lives.heormodel if case == "heormodel" else lives.numba_by_hand)(name, people)
    if "PSA" in case:
        psa = lives.declared(name, 1000).psa(people // 1000, 1, threads=1)
        return np.array([psa.outcome(outcome).mean() for outcome in ("cost", "qaly")]).T
    model = lives.declared(name, people).replace(seed=next(_SEEDS))
    return model.run(threads=2 if "two" in case else 1).totals[["cost", "qaly"]].to_numpy()


def _timed(case: str, name: str) -> Measured:
    """Declaring the model is included. Imports and compiling are not."""
    _work(case, name, 2000)
    return once(lambda: _work(case, name, _CASES[case]))


def _first_result(name: str) -> Measured:
    _work("ceakit", "B" if name == "A" else "A", 2)
    return once(lambda: _work("ceakit", name, 2))


def _ten_million(name: str) -> Measured:
    return once(lambda: _work("ceakit, two threads", name, 5_000_000))


def individuals() -> None:
    for name in lives.EXACT:
        found = in_turns({case: (_timed, case, name) for case in _CASES}, rounds=5)
        speed = {case: 2 * _CASES[case] / found[case].seconds for case in _CASES}
        rows = [
            [
                case,
                f"{speed[case]:,.0f}",
                f"{speed[case] / speed['heormodel']:.1f}",
                f"{np.abs(found[case].value / lives.EXACT[name] - 1).max():.2%}",
            ]
            for case in _CASES
        ]
        header = ["", "lives a second", "times heormodel", "largest gap to the exact means"]
        show(f"Individuals, model {name}", header, rows)
        large, first = apart(_ten_million, name), apart(_first_result, name)
        print(f"\nTen million lives: {duration(large.seconds)} and {large.megabytes:.0f} MB.")
        print(f"Declaring and compiling the model: {duration(first.seconds)}.")


def _hodgkin(people: int) -> ck.Model:
    return ck.study("crc-hodgkin", disease="lesions").replace(people=people)


def _a_million() -> Measured:
    return once(lambda: len(_hodgkin(1_000_000).run().standard_errors))


def _psa(on_dask: bool) -> Measured:
    def work(cluster: Any = None) -> np.ndarray:
        return _hodgkin(1_000).psa(100, 1, cluster=cluster).outcome("cost").to_numpy()

    if not on_dask:
        return once(work)
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        return once(lambda: work(cluster))


def lesions() -> None:
    """The Hodgkin study's 89 strategies, from building the model, on every core."""
    base, here, there = apart(_a_million), apart(_psa, False), apart(_psa, True)
    if not np.array_equal(here.value, there.value):
        raise SystemExit("The PSA on Dask differs from the one on threads.")
    rows = [
        ["Base case, 1,000,000 people", duration(base.seconds), f"{base.megabytes:.0f} MB"],
        ["PSA, 100 draws by 1,000 people", duration(here.seconds), f"{here.megabytes:.0f} MB"],
        ["The same on two Dask workers", duration(there.seconds), ""],
    ]
    show("crc-hodgkin, lesion by lesion", ["Work", "Time", "Peak memory"], rows)
