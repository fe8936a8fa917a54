"""When each strategy's undiscounted costs are paid: at a time point, or over a cycle."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ceakit.declare.expressions.scopes import DOSING, within
from ceakit.structure.inspection import CohortView, Inspection
from ceakit.structure.weighing import Weighing

_SLACK = 1e-9


class Spending(NamedTuple):
    """Costs per person, which together are the undiscounted totals."""

    #: Strategies by time points: paid in the tree, on starting, or on a move that takes no time.
    at_points: np.ndarray
    #: Strategies by cycles: the costs of states and of other moves. The counting method can
    #: charge a part of the cycle that would begin at the horizon, which is the last column.
    over_cycles: np.ndarray
    #: By strategy: final rewards.
    final: np.ndarray
    #: Strategies by the turns of the year, from 0: the doses that are due after the turn, in a
    #: cycle that began before it. They are among ``at_points`` too.
    after_turn: np.ndarray


def spending(model: Inspection, years: int) -> Spending:
    """The costs of the first ``years``. Later ones are left out, or incomplete."""
    cycles = int(np.searchsorted(model.timing.times, years))
    names = list(model.structure.trees)
    shape = (len(names), model.timing.cycles + 1)
    spent = Spending(
        np.zeros(shape), np.zeros(shape), np.zeros(len(names)), np.zeros((len(names), years + 1))
    )
    for row, tree in enumerate(model.structure.trees.values()):
        nodes = [payoff.node for payoff in tree.payoffs if payoff.outcome == "cost"]
        spent.at_points[row, 0] = model.from_start(nodes)[:, 0].sum()
    for view in model.cohorts:
        _add_cohort(model, view, cycles, spent, names.index(view.strategy))
    return spent


def _add_cohort(
    model: Inspection, view: CohortView, cycles: int, spent: Spending, row: int
) -> None:
    weighing = Weighing(model.graph, 0, discounted=False)
    over = spent.over_cycles[row]
    homes = dict.fromkeys(("opening", "closing", "following", "arrival", "arrival weighted"), over)
    homes |= dict.fromkeys(("now", "now weighted"), spent.at_points[row])
    final = np.zeros(len(over))
    homes |= dict.fromkeys(("final", "final weighted"), final)
    earnings = {when: view.arrays.earned(when, "cost") for when in homes}
    counts = {when: weighing.counts(when) for when in homes}

    # A time point's weight stands for the end of one cycle and the beginning of the next. The
    # earlier cycle takes what makes its own weight up to 1, and of running costs alone.
    weights = model.timing.weights
    earlier = np.clip(np.arange(len(over)) - (weights.cumsum() - weights), 0, weights)
    earlier *= not weighing.averages
    from_closing = np.minimum(earlier, counts["closing"])
    running = _running_costs(model, view, earnings["closing"], cycles + 1)

    turns = np.arange(spent.after_turn.shape[1])
    began = np.searchsorted(model.timing.times, turns + _SLACK) - 1

    for point, flows in zip(range(cycles + 1), view.flows(), strict=False):
        terms = view.terms(point)
        for when, (_, node, term) in earnings.items():
            homes[when][point] += counts[when][point] * (flows[node] @ terms[term])
        for turn in np.flatnonzero(began == point).tolist() if counts["now"][point] else ():
            spent.after_turn[row, turn] += _doses_after(model, view, point, turn, flows)
        if point:
            people = from_closing[point] * flows[earnings["closing"][1]]
            people += (earlier - from_closing)[point] * flows[earnings["opening"][1]]
            over[point - 1 : point + 1] += np.array([1, -1]) * (people @ running[:, point])
    spent.final[row] += final[-1]


def _doses_after(
    model: Inspection, view: CohortView, point: int, turn: int, flows: np.ndarray
) -> float:
    """What the cycle from ``point`` spends on doses that are due at the time ``turn`` or later."""
    part = (turn - model.timing.times[point]) / (model.timing.cycle_length or 1)
    _, nodes, terms = view.arrays.earned("now", "cost")
    due = {a.value.digest for state in view.network.states for a in state.due}
    own = [(n, t) for n, t in zip(nodes, terms, strict=True) if flows[n]]
    origins, steps = view.arrays.origins()
    formulas = {t: view.network.terms[origins[t]].expression for _, t in own}
    own = [(n, t) for n, t in own if formulas[t].digest in due]
    if part < _SLACK or not own:
        return 0.0
    sooner = [
        model.graph.at_step(view.lower(within(formulas[t], {DOSING: part})), max(int(steps[t]), 0))
        for _, t in own
    ]
    nodes, terms = np.transpose(own)
    return float(flows[nodes] @ (view.terms(point)[terms] - model.from_start(sooner)[:, point]))


def _running_costs(
    model: Inspection, view: CohortView, earnings: np.ndarray, points: int
) -> np.ndarray:
    """For each cost of each state and step, at the first ``points``, what was paid all along.

    The rest has been switched on by a schedule, and nobody can have paid it in the cycle before.
    """
    graph, lead, (own, steps) = model.graph, model.structure.lead, view.arrays.origins()
    costs = view.history(earnings[2], points)[:, view.cohort.run_in :]
    lowered = {term: view.lower(view.network.terms[term].expression) for term in own[earnings[2]]}
    groups: dict[tuple[int, int], dict[int, list[int]]] = {}
    for row, (state, _, term) in enumerate(earnings.T.tolist()):
        if model.jumps(node := lowered[own[term]]):
            groups.setdefault((state, node), {}).setdefault(max(steps[term], 0), []).append(row)
    for (_, node), rows in groups.items():
        # Unlike the network's terms, these have values before anyone can be in a step.
        last = max(rows)
        if last and not graph.step_sums:
            later = model.by_step(node, last, np.arange(1, last + 1), slice(lead, lead + points))
            lasting = np.vstack([model.from_start([graph.at_step(node, 0)])[:, :points], later])
        else:
            lasting = model.from_start(graph.at_step(node, k) for k in range(last + 1))[:, :points]
        before = np.maximum(np.arange(last + 1) - 1, 0)
        for point in range(1, lasting.shape[1]):
            now = lasting[:, point]
            now[:] = np.clip(lasting[before, point - 1], np.minimum(now, 0), np.maximum(now, 0))
        for step, alike in rows.items():
            costs[alike] = lasting[step]
    return costs
