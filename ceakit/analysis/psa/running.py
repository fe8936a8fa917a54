"""Runs a model's PSA."""

from __future__ import annotations

import hashlib
import os
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.psa.results import PSA, from_run
from ceakit.arguments import count, flag
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.interface import Request
from ceakit.engine.simulation import simulate
from ceakit.errors import ModelError, unknown
from ceakit.structure.parameter_sets import parameter_sets

_DECISIONS = ("base case", "each draw")
_FORESIGHT = (
    "Later decisions are made in each draw, as if its parameters were known by then. That includes "
    "the value of perfect information in the strategies that have them."
)
_NEW_PEOPLE = (
    "Each draw simulates new people, so the draws vary with simulation noise as well as with the "
    "parameters."
)


def psa(
    evaluator: Evaluator,
    draws: int = 10_000,
    seed: int | None = None,
    *,
    sampling: str = "random",
    threads: int | None = None,
    block_size: int | None = None,
    cluster: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    by_category: bool = False,
    decisions: str = "base case",
    people: int | None = None,
) -> PSA:
    """A probabilistic sensitivity analysis. Probabilities are checked in every draw.

    Args:
        draws: The number of parameter sets.
        seed: Decides the draws, whatever the threads, blocks or cluster. Without one, a new
            seed is chosen and kept as ``psa.seed``.
        sampling: "random", "lhs" (Latin hypercube) or "sobol".
        threads: By default, a large run uses every core.
        block_size: Draws handed to a thread or worker, and saved, at a time.
        cluster: A Dask scheduler's address, a cluster or a client.
        checkpoint: A folder for finished blocks. The same call resumes from it.
        progress: Whether to show a progress bar.
        by_category: Whether to keep each category of cost in each draw, for ``psa.by_category()``.
            That takes a second pass over the draws, on this computer and with no checkpoint.
        decisions: How each ``ck.Decision`` is made. "base case" keeps the base case's choices in
            every draw. "each draw" lets whoever decides know the parameters of the draw.
        people: For a model of individuals, how many each draw simulates; by default as many as the
            base case. ``psa.noise()`` says how many are enough.

    Returns:
        A ``ck.PSA``, which holds every draw and has the analyses of them, such as ``ceac()``.
    """
    if not isinstance(decisions, str) or decisions not in _DECISIONS:
        raise unknown("way of making decisions called", decisions, _DECISIONS)
    if flag(by_category, "by_category") and not evaluator.objective.has_costs:
        raise ModelError("This model has no costs, so it has no categories. Leave by_category out.")
    foresight = decisions == "each draw" and bool(evaluator.declaration.decisions)
    if foresight:
        objective, said = evaluator.objective, [*evaluator.objective.statements, _FORESIGHT]
    else:
        evaluator = evaluator.committed()
        objective, said = evaluator.lasting(), evaluator.statements
    if people is not None and count(people, "people") != evaluator.people.people:
        evaluator = evaluator.replace(people=people)
    fingerprint = with_foresight(evaluator.fingerprint) if foresight else evaluator.fingerprint
    run = simulate(
        evaluator,
        draws,
        seed=seed,
        sampling=sampling,
        threads=threads,
        block_size=block_size,
        cluster=cluster,
        checkpoint=checkpoint,
        progress=progress,
        fingerprint=fingerprint,
    )
    index = pd.RangeIndex(len(run.outcomes), name="draw")
    return from_run(
        values=run.outcomes,
        strategies=evaluator.strategies,
        outcomes=evaluator.outcomes,
        parameters=pd.DataFrame(run.parameters.T, index, evaluator.names.copy(), copy=False),
        objective=objective,
        seed=run.seed,
        sampling=sampling,
        fingerprint=fingerprint,
        notes=[*run.notes, *said, *[_NEW_PEOPLE] * (run.noise is not None)],
        people=evaluator.declaration.people,
        noise=run.noise,
        categories=_categories(evaluator, run.parameters, run.seed) if by_category else None,
        labels={name: evaluator.parameters[name].label for name in evaluator.parameters},
    )


def with_foresight(fingerprint: str) -> str:
    """The fingerprint of a model's PSA when its later decisions are made in each draw."""
    return hashlib.sha256(f"{fingerprint} each draw".encode()).hexdigest()[:32]


def _categories(evaluator: Evaluator, drawn: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """Draws by strategies for each category of cost. ``drawn`` is parameters by draws."""
    parameters = evaluator.parameters
    request = evaluator.drawing(Request(by=("category",), outcome="cost"), seed)
    columns = {n: row for n, row in zip(parameters, drawn, strict=True) if parameters[n].uncertain}
    sets = parameter_sets(parameters, columns)
    if evaluator.declaration.people:  # Draws differ in their people, if in nothing else.
        sets = sets._replace(rows=drawn.shape[1])
    results = evaluator.run(request, sets)
    shape = (drawn.shape[1], len(evaluator.strategies))
    goal = evaluator.objective
    names = goal.perspective or evaluator.declaration.categories
    found = {name: np.zeros(shape) for name in names}
    for slot, result in zip(evaluator.engine.slots(request), results, strict=True):
        found[slot.category][:, evaluator.strategies.index(slot.strategy)] += result[0]
    return found
