"""Runs a PSA: draws and evaluates blocks, here or on a cluster, with or without a checkpoint."""

from __future__ import annotations

import os
import secrets
import tempfile
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ceakit.arguments import count
from ceakit.declare.parameters.parameter_set import base_values
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.interface import Request
from ceakit.engine.memory import must_fit
from ceakit.engine.people.program import BATCHES
from ceakit.engine.running.checkpoint import Checkpoint
from ceakit.engine.running.job import Block, Job
from ceakit.engine.running.progress import bar
from ceakit.engine.running.threads import BrokenOffError, gather, on_threads, spans
from ceakit.errors import ModelError
from ceakit.sampling.sampler import Sampler

# A block that is saved or sent should hold about half a second of work, in at most this memory.
_WORK_TO_SEND, _BYTES_TO_SEND = 4_000_000_000, 32 * 2**20


class Simulation(NamedTuple):
    #: Draws by strategies by outcomes.
    outcomes: np.ndarray
    #: All parameters by draws.
    parameters: np.ndarray
    seed: int
    notes: list[str]
    #: For individuals, what ``Evaluator.noise`` gives.
    noise: np.ndarray | None


def simulate(
    evaluator: Evaluator,
    draws: int,
    *,
    seed: int | None = None,
    sampling: str = "random",
    threads: int | None = None,
    block_size: int | None = None,
    cluster: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    fingerprint: str = "",
) -> Simulation:
    """The arguments are those of ``Model.psa``, and the ``fingerprint`` for a checkpoint."""
    threads = None if threads is None else count(threads, "threads")
    block_size = None if block_size is None else count(block_size, "block_size")
    fingerprint = fingerprint or evaluator.fingerprint
    saved = None if checkpoint is None else Checkpoint(checkpoint)
    if seed is None:
        seed = saved.seed if saved and saved.seed is not None else secrets.randbits(32)
    sampler = Sampler(evaluator.parameters, draws, seed, sampling, cube=evaluator.cube)
    draws, base = sampler.draws, base_values(evaluator.parameters)
    # With individuals, each batch's noise is kept too, and is then copied once.
    copies = 1 + 2 * BATCHES * bool(evaluator.declaration.people)
    per_draw = 8 * (len(base) + copies * len(evaluator.strategies) * len(evaluator.outcomes))
    must_fit(per_draw * draws, f"The table of {draws:,} draws", "Ask for fewer draws.")
    with bar("PSA", draws, shown=progress, unit=" draws", unit_scale=True) as done:
        request = evaluator.drawing(Request(), sampler.seed)
        work = evaluator.engine.work(request, base, frozenset(sampler.names), draws)
        job = Job(work, sampler, draws)
        results, parameters = np.empty((*work.shape, draws)), np.empty((len(base), draws))
        row = {name: i for i, name in enumerate(base)}
        for name in base.keys() - set(sampler.names):
            parameters[row[name]] = base[name]

        def keep(block: Block) -> None:
            results[..., block.start : block.stop] = block.results
            for name, column in block.parameters.items():
                parameters[row[name], block.start : block.stop] = column
            done.update(block.stop - block.start)

        # Blocks that no checkpoint holds, as views of the table.
        unsaved: list[Block] = []

        def keep_and_save(block: Block) -> None:
            keep(block)
            if block.invalid.any():
                return
            if saved:
                saved.write(block)
            elif cluster is not None:
                span = slice(block.start, block.stop)
                drawn = {name: parameters[row[name], span] for name in block.parameters}
                unsaved.append(block._replace(parameters=drawn, results=results[..., span]))

        gaps = [(0, draws)]
        if saved:
            _open(saved, evaluator, sampler, fingerprint)
            gaps = saved.restore(sampler, len(results), keep)
        size = block_size or (_size_to_send(job, per_draw) if saved or cluster else work.width)
        todo = (span for gap in gaps for span in spans(*gap, size))
        if cluster is None:
            blocks = on_threads(job, todo, threads)
        else:
            from ceakit.engine.running.cluster import on_cluster

            blocks = on_cluster(job, todo, cluster)
        try:
            invalid = gather(blocks, keep_and_save)
        except BrokenOffError as error:
            resume = " Running again resumes from the checkpoint."
            cure = resume if saved else _rescue(unsaved, evaluator, sampler, fingerprint)
            raise ModelError(f"{error}{cure}") from error
    if invalid:
        values = dict(zip(base, parameters[:, invalid.draw].tolist(), strict=True))
        raise evaluator.refusal(request, values, invalid, draws, "draw")
    notes = evaluator.cautions + evaluator.engine.notes(results, "draws") + work.notes()
    outcomes = evaluator.by_outcome(results)[..., 0]
    return Simulation(outcomes, parameters, sampler.seed, notes, evaluator.noise(results))


def _open(saved: Checkpoint, evaluator: Evaluator, sampler: Sampler, fingerprint: str) -> None:
    def is_own(values: Mapping[str, np.ndarray], results: np.ndarray) -> bool:
        if len(results) != len(evaluator.engine.slots(Request())):
            return False
        return evaluator.is_rewritten(values, evaluator.by_outcome(results[:, None])[..., 0])

    saved.open(evaluator.declaration, fingerprint, sampler, is_own)


def _rescue(blocks: list[Block], evaluator: Evaluator, sampler: Sampler, fingerprint: str) -> str:
    """Save the finished blocks of a run that had no checkpoint, and say how to resume."""
    if not blocks:
        return ""
    folder = tempfile.mkdtemp(prefix="ceakit-checkpoint-")
    saved = Checkpoint(folder)
    _open(saved, evaluator, sampler, fingerprint)
    for block in blocks:
        saved.write(block)
    finished = sum(block.stop - block.start for block in blocks)
    return f' {finished:,} finished draws are kept: run again with "{folder}" as the checkpoint.'


def _size_to_send(job: Job, per_draw: int) -> int:
    work = job.work
    most = min(
        _WORK_TO_SEND // max(work.operations, 1), _BYTES_TO_SEND // per_draw, job.draws // 16
    )
    return work.width * max(1, most // work.width)
