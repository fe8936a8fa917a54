"""A partitioned survival model as a network of flows.

One carried node holds the whole cohort for ever; each state is that node times its share.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from ceakit.declare.expressions.expression import Expression, ahead
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.splits import TOLERANCE, Exit, Split
from ceakit.structure.cycle.network import Network, Site
from ceakit.structure.cycle.order import paid, paid_finally

#: A hidden outcome, above 0 in the draws where a curve was capped.
CAPPED = "\0capped"


@dataclass(eq=False)
class _Shares(Split):
    """The states' shares at a time point, death last."""

    moment: str = ""

    def fault(self, values: Sequence[float]) -> str | None:
        curves = list(itertools.accumulate(values))
        names = [exit.key for exit in self.exits]
        for i, share in enumerate(values):
            if share >= -TOLERANCE:
                continue
            if i in (0, len(values) - 1):
                i = min(i, len(values) - 2)
                return (
                    f'{self.moment} the curve of "{names[i]}" is {curves[i]:.6g}. A survival curve '
                    "must lie between 0 and 1."
                )
            return (
                f'{self.moment} the curves cross: "{names[i - 1]}" is {curves[i - 1]:.6g}, above '
                f'"{names[i]}" at {curves[i]:.6g}. Change the curves, or pass crossing="cap" to '
                "lower the earlier one."
            )
        return None


class _Deaths(Split):
    def fault(self, values: Sequence[float]) -> str | None:
        if values[0] >= -TOLERANCE:
            return None
        return f"overall survival rises by {-values[0]:.6g}. Give a curve that never rises."


def partitioned_network(model: PartitionedSurvival) -> Network:
    """The network of a partitioned survival model."""
    network = Network(model.states)
    cohort = network.node()
    network.carried, network.following = [(0, 0)], [network.node()]
    network.edge(cohort, network.following[0], network.one)

    def part(share: Expression) -> int:
        node = network.node()
        network.edge(cohort, node, network.term(share))
        return node

    def check(split: Split) -> None:
        terms = tuple(network.term(exit.probability) for exit in split.exits)
        network.sites.append(Site(cohort, split, None, 0, terms))

    if model.capped:
        for i in reversed(range(len(model.curves) - 1)):
            crossed = model.curves[i] > model.kept[i + 1] + TOLERANCE
            network.earn(cohort, Amount(CAPPED, "", crossed), network.term(crossed), "note", i)
    shares = model.shares
    later = [ahead(share) for share in shares]
    labels = [state.label for state in model.states]
    check(_Shares(tuple(map(Exit, labels, shares)), moment="at the start of the cycle"))
    check(_Shares(tuple(map(Exit, labels, later)), moment="at the end of the cycle"))
    deaths = later[-1] - shares[-1]
    check(_Deaths((Exit(labels[-1], deaths),)))

    for s, state in enumerate(model.states):
        now, following = part(shares[s]), part(later[s])
        network.occupy(now, s)
        for amount in state.each_cycle:
            for node, when in ((now, "closing"), (now, "opening"), (following, "following")):
                network.earn(node, amount, network.term(amount.value), when, s)
        for amount in state.due:
            network.earn(now, amount, network.term(amount.value), "now", s)
        for amount in state.final:
            when = paid_finally(state.final_weighted)
            network.earn(now, amount, network.term(amount.value), when, s)
        if s and state.entry:
            entering = part(deaths if state.dead else model.entering(s))
            when = paid("to", state.entry_weighted)
            for amount in state.entry:
                network.earn(entering, amount, network.term(amount.value), when, s)
    return network
