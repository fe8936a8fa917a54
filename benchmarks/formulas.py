"""Survival curves and look-ups that vary by both draw and cycle, in CPU time on one thread."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.measure import show

_WEEK, _CYCLES, _ROUNDS = 7 / 365.25, 1_000, 5


def risks() -> dict[str, tuple[Any, int]]:
    """Probabilities of death in a week, each with the draws to time it on."""
    import ceakit as ck

    p = ck.Parameters(a=ck.Gamma(mean=1.3, sd=0.1), age=ck.Normal(mean=60, sd=2))
    rates = ck.Table({age: 1e-4 * np.exp(0.09 * age) / 5 for age in range(30, 111)})
    sloping = ck.Table(
        {age: 1e-4 * np.exp(0.09 * age) / 5 for age in range(30, 111, 5)}, interpolate=True
    )
    at_entry = ck.age - ck.state_time
    curves = {
        "Weibull": ck.Weibull(shape=p.a, scale=4),
        "Log-logistic": ck.LogLogistic(shape=p.a, scale=4),
        "Log-normal": ck.LogNormalCurve(log_mean=p.a, log_sd=0.9),
        "Gamma": ck.GammaCurve(shape=p.a, rate=0.3),
    }
    risk: Callable[[Any], Any] = ck.rate_to_probability
    return {name: (curve.probability(ck.time), 2_048) for name, curve in curves.items()} | {
        "A table at an uncertain age": (risk(rates(p.age + ck.time)), 2_048),
        "The same, interpolated": (risk(sloping(p.age + ck.time)), 2_048),
        "A table by age at entry to a tunnel": (risk(p.a * rates(at_entry)), 16),
    }


def formulas() -> None:
    import ceakit as ck

    rows = []
    for name, (risk, draws) in risks().items():
        course = ck.Markov(
            {
                "well": ck.State(utility=0.9, to={"ill": 0.01}),
                "ill": ck.State(utility=0.6, cost=100, to={"dead": risk}),
                "dead": ck.Dead(),
            }
        )
        model = ck.Model(
            {"only": course.start("well")},
            cycle_length=_WEEK,
            horizon=_CYCLES * _WEEK,
            start_age=60,
        )
        model.psa(draws * 8, seed=1)  # Long enough to load the kernel.
        times = []
        for _ in range(_ROUNDS):
            start = time.process_time()
            model.psa(draws, seed=1, threads=1)
            times.append(time.process_time() - start)
        rows.append([name, f"{np.median(times) / draws * 1e6:,.0f} µs"])
    show(f"One probability over {_CYCLES:,} weeks", ["Probability", "Time per draw"], rows)
