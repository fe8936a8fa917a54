"""The groups of states that a modeller names for figures. No number depends on them."""

from __future__ import annotations

from collections.abc import ItemsView, Iterable, Mapping
from typing import Any

from ceakit.declare.nodes.attributes import Attributes, attributes_of
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.states import StateRewards
from ceakit.errors import ModelError, unknown
from ceakit.structure.inventory import Inventory

#: Stands for the groups wherever an attribute of states can be named.
GROUP = "state_group"
_EXAMPLE = 'state_groups={"On treatment": ["first line", "second line"]}'


def states_of(inventory: Inventory) -> dict[str, StateRewards]:
    """Every state by its label, in the order declared."""
    partitioned = (node for node in inventory.nodes if isinstance(node, PartitionedSurvival))
    courses: list[Any] = [*inventory.markovs, *partitioned]
    return {state.label: state for course in courses for state in course.states}


def as_lists(given: Any) -> dict[str, list[Any]]:
    """The argument, with a list of members for each name."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ModelError(f"state_groups is {given!r:.60}. Give a dict, as in {_EXAMPLE}.")
    groups = {}
    for name, members in given.items():
        if not isinstance(name, str) or not name.strip():
            raise ModelError(f"state_groups: the name {name!r} must be text, and not empty.")
        several = isinstance(members, Iterable) and not isinstance(members, str)
        groups[name] = list(members) if several else [members]
        if not groups[name]:
            raise ModelError(f'State group "{name}" is empty. List its states, or leave it out.')
    return groups


def grouped(
    groups: Mapping[str, list[Any]], states: Mapping[str, StateRewards], *, strict: bool
) -> dict[str, str]:
    """The group of each state that is in one, in the order of the groups.

    Unless ``strict``, a member may match no state, as when the model's strategies were replaced.
    """
    found: dict[str, str] = {}
    traits = {label: attributes_of(state.key).items() for label, state in states.items()}
    for name, members in groups.items():
        place = f'State group "{name}"'
        own = [label for member in members for label in _matches(member, traits, place, strict)]
        for label in own:
            if found.setdefault(label, name) != name:
                raise ModelError(
                    f'State "{label}" is in both "{found[label]}" and "{name}". Keep it in one '
                    "group, so that the groups add up to the cohort."
                )
        if len({states[label].dead for label in own}) > 1:
            raise ModelError(f"{place} has both living and dead states. Give the dead their own.")
    for name in groups.keys() & states.keys() - found.keys():
        raise ModelError(
            f'State group "{name}" has the name of a state that is in no group. Add that state to '
            "it, or rename the group."
        )
    return found


def _matches(
    member: Any, states: Mapping[str, ItemsView[str, Any]], place: str, strict: bool
) -> list[str]:
    """The state that a member names, or else all that have its attributes."""
    if str(member) in states:
        return [str(member)]
    labels = []
    if isinstance(member, Attributes):
        wanted = attributes_of(member).items()
        labels = [label for label, own in states.items() if wanted <= own]
    if strict and not labels:
        if isinstance(member, Attributes):
            raise ModelError(f"{place}: no state has {member}. Check the names and their levels.")
        raise unknown("state", member, states, place)
    return labels
