"""Finds the runs of a large model that do the same things at different times.

Screening strategies mostly differ in their timetable alone. Such runs need only one program, which
reads other rows of the values by time, and they share their cycles until those rows differ.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from ceakit.engine.cohort.assembler import BY_TIME, FUSED
from ceakit.engine.cohort.runs import Run
from ceakit.structure.model_graph import ModelGraph

# Smaller flows share a program in any case.
_LEAST_NODES = 500


def families(
    graph: ModelGraph, nodes: list[int], kinds: np.ndarray, runs: Iterable[Run]
) -> list[dict[Run, list[int]]]:
    """Groups of two or more such runs, each run with its nodes by time in corresponding order."""
    large = [run for run in runs if len(run.flow.nodes) >= _LEAST_NODES]
    if len(large) < 2:
        return []
    forms, timed = _forms(graph, nodes, kinds)
    found: dict[Hashable, dict[Run, list[int]]] = {}
    for run in large:
        terms = run.terms[np.append(run.flow.summed, run.flow.checks)]
        read = np.concatenate([terms, run.starts, np.array(run.weights, dtype=np.intp)])
        own, places = _merged(timed[node] for node in read[forms[read] < 0].tolist())
        key = run.flow, run.cohort.run_in, forms[read].tobytes(), places
        found.setdefault(key, {})[run] = own
    return [family for family in found.values() if len(family) > 1]


def _forms(
    graph: ModelGraph, nodes: list[int], kinds: np.ndarray
) -> tuple[np.ndarray, dict[int, list[int]]]:
    """Each node as a formula with blanks for values by time, and the nodes that fill its blanks.

    A formula with blanks has a negative number, and any other is its own node.
    """
    forms, timed = list(range(len(kinds))), dict[int, list[int]]()
    numbers: dict[Hashable, int] = {}
    for node, kind in zip(nodes, kinds[nodes].tolist(), strict=True):
        args = graph.args[node]
        if kind == BY_TIME:
            forms[node], timed[node] = -1, [node]
        elif kind == FUSED and not timed.keys().isdisjoint(args):
            timed[node], places = _merged(timed.get(arg, []) for arg in args)
            key = graph.ops[node], graph.data[node], *(forms[arg] for arg in args), places
            forms[node] = numbers.setdefault(key, -2 - len(numbers))
    return np.array(forms), timed


def _merged(parts: Iterable[list[int]]) -> tuple[list[int], tuple[int, ...]]:
    """The different nodes in order, and the position among them of each one given."""
    seen: dict[int, int] = {}
    places = tuple([seen.setdefault(node, len(seen)) for part in parts for node in part])
    return list(seen), places
