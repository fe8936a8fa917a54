"""Finds the cycles in which anyone can be at each node. The kernel skips it in the others.

In a screening model most states follow a positive test. They are empty until the first round, and
again once surveillance is over.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ceakit.engine.cohort.packing import Flow
from ceakit.engine.cohort.runs import Run
from ceakit.structure.model_graph import ModelGraph
from ceakit.structure.node_values import run_steps, steps_of

# In a smaller flow, looking costs more than it can save.
_LEAST_NODES = 500
# Runs are followed together, as the bits of one number.
_AT_ONCE = 64
# The operations that give 0 where all their arguments are 0.
_KEEP_ZERO = ("add", "subtract", "negative", "expm1", "minimum", "maximum")


def spans(
    graph: ModelGraph, nodes: list[int], cycles: np.ndarray, runs: Iterable[Run]
) -> dict[Run, np.ndarray]:
    """For each node of a large flow, the cycles from its beginning outside which it is 0.

    A span is a first cycle and the one after the last, and holds for any values of the parameters.
    ``nodes`` are all that the runs read, in order.
    """
    alike: dict[tuple[Flow, int], list[Run]] = {}
    for run in runs:
        if len(run.flow.nodes) >= _LEAST_NODES:
            alike.setdefault((run.flow, run.cohort.run_in), []).append(run)
    possible = _possible(graph, nodes, cycles) if alike else np.empty(0)
    found: dict[Run, np.ndarray] = {}
    for (flow, run_in), own in alike.items():
        points = np.flatnonzero(cycles >= -run_in).tolist()
        for i in range(0, len(own), _AT_ONCE):
            some = own[i : i + _AT_ONCE]
            occupied = _occupied(flow, some, possible, points, graph.zero)
            found.update(zip(some, _spans(occupied, len(flow.nodes), len(some)), strict=True))
    return found


def _possible(graph: ModelGraph, nodes: list[int], cycles: np.ndarray) -> np.ndarray:
    """For each of the graph's nodes, packed bits by time point: whether it can be other than 0."""
    plain = set[int]()
    for node in nodes:
        if graph.ops[node] not in ("parameter", "call") and plain.issuperset(graph.args[node]):
            plain.add(node)
    size = (len(cycles) + 7) // 8
    always = 256**size - 1
    bits = [always] * len(graph.ops)
    values: dict[int, np.ndarray] = {}
    for step in steps_of(graph, sorted(plain), keep=()):
        with np.errstate(all="ignore"):
            value = run_steps([step], values, {}, cycles)[step.node]
        nonzero = np.broadcast_to(value != 0, cycles.shape)
        bits[step.node] = int.from_bytes(np.packbits(nonzero).tobytes(), "big")
    for node in nodes:
        op, args = graph.ops[node], [bits[arg] for arg in graph.args[node]]
        if node in plain:
            continue
        if op == "multiply":
            bits[node] = args[0] & args[1]
        elif op in _KEEP_ZERO:
            bits[node] = functools.reduce(operator.or_, args)
        elif op == "where":
            bits[node] = args[0] & args[1] | args[2]
        elif op in ("divide", "require"):
            bits[node] = args[op == "require"]
    packed = b"".join(own.to_bytes(size, "big") for own in bits)
    return np.frombuffer(packed, np.uint8).reshape(-1, size)


def _occupied(
    flow: Flow, runs: Sequence[Run], possible: np.ndarray, points: list[int], zero: int
) -> Iterator[np.ndarray]:
    """In each cycle, the runs in which anyone can be at each node."""
    terms, bounds = np.array([run.terms[flow.summed] for run in runs]).T, flow.edges.bounds
    term = np.searchsorted(flow.summed, flow.edges.terms)
    filled = np.flatnonzero(np.diff(bounds))
    levels = [
        (flow.carried + rows, slice(bounds[rows[0]], bounds[rows[-1] + 1]), bounds[rows])
        for rows in np.split(filled, np.flatnonzero(np.diff(flow.levels[filled])) + 1)
        if len(rows)
    ]
    carried, last = _as_bits(np.array([run.starts != zero for run in runs]).T), None
    for point in points:
        opened = _as_bits((possible[:, point // 8] & 128 >> point % 8)[terms])
        if last != (last := (carried.tobytes(), opened.tobytes())):
            now, edges = np.append(carried, np.zeros(len(flow.levels), np.uint64)), opened[term]
            for results, own, starts in levels:
                arriving = now[flow.edges.nodes[own]] & edges[own]
                now[results] = np.bitwise_or.reduceat(arriving, starts - own.start)
            carried = now[flow.following]
        yield now


def _spans(occupied: Iterable[np.ndarray], nodes: int, runs: int) -> np.ndarray:
    """Runs by nodes by the two ends of a span."""
    found, nobody = np.zeros((2, nodes, runs), np.int32), np.zeros(nodes, np.uint64)
    seen = before = nobody
    for cycle, now in enumerate(itertools.chain(occupied, [nobody])):
        for ends, change in zip(found, (now & ~seen, before & ~now), strict=True):
            changed = np.flatnonzero(change)
            flags = np.unpackbits(change[changed, None].view(np.uint8), axis=1, count=runs)
            ends[changed] = np.where(flags, cycle, ends[changed])
        seen, before = seen | now, now
    return found.T


def _as_bits(flags: np.ndarray) -> np.ndarray:
    """Each row of flags as one number."""
    packed = np.zeros((len(flags), _AT_ONCE // 8), np.uint8)
    packed[:, : (flags.shape[1] + 7) // 8] = np.packbits(flags, axis=1)
    return packed.view(np.uint64)[:, 0]
