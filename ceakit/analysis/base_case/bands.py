"""The parts into which traces, breakdowns and diagrams divide a model's states."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import pandas as pd

from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.structure.rolled_tree import TREE
from ceakit.structure.state_groups import GROUP


class Bands(NamedTuple):
    """States, groups of states, or the values of an attribute.

    A band's place among the ``living`` or the ``dead`` decides its colour in every figure.
    """

    #: The band of each state that is not a band by itself.
    of: Mapping[str, Hashable]
    living: list[Hashable]
    dead: list[Hashable]

    def summed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Rows of states summed by band."""
        if not self.of:
            return table
        keys = [self.of.get(state, state) for state in table.index]
        order = {key: position for position, key in enumerate(dict.fromkeys(keys))}
        # Grouping by position keeps values such as None, which pandas would drop as missing.
        summed = table.groupby(pd.Index([order[key] for key in keys])).sum()
        name = table.index.name
        summed.index = pd.Index(list(order), name=name, dtype=object, tupleize_cols=False)
        return summed


def bands(evaluator: Evaluator, by: str | None = None) -> Bands:
    """The bands ``by`` an attribute, "state" or "state_group"; by default any groups."""
    declaration = evaluator.declaration
    of = declaration.state_groups if by is None else _grouping(evaluator, by)
    states = declaration.states
    first = list(of) if of is declaration.state_groups else []
    alive: dict[Hashable, bool] = {}
    for label in (*first, *states):
        band = of.get(label, label)
        alive[band] = alive.get(band, False) or not states[label].dead
    living = [band for band in alive if alive[band]]
    return Bands(of, [*living, TREE], [band for band in alive if not alive[band]])


def _grouping(evaluator: Evaluator, attribute: str) -> Mapping[str, Hashable]:
    """The value of an attribute in each state that has it."""
    attributes, groups = evaluator.attributes, evaluator.declaration.state_groups
    known = list(dict.fromkeys(name for found in attributes.values() for name in found))
    if attribute in known:
        return {state: own[attribute] for state, own in attributes.items() if attribute in own}
    if attribute == "state":
        return {}
    if attribute != GROUP:
        raise unknown("state attribute", attribute, [*known, *[GROUP] * bool(groups)])
    if not groups:
        raise ModelError(
            'This model has no groups of states. Name them as state_groups={"Ill": ["mild", '
            '"severe"]} in ck.Model.'
        )
    return groups
