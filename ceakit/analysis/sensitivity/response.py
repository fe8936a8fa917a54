"""One result of a model as a function on the unit cube, for global sensitivity analysis.

A factor is what such an analysis varies as one: a parameter, a block of parameters that are drawn
together, or a user's group of those.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ceakit.analysis.decision import Decision, Measure
from ceakit.analysis.information import quantities
from ceakit.analysis.sensitivity import simulated, sweeps
from ceakit.analysis.ties import ROUNDING
from ceakit.declare.parameters.distributions import Uniform
from ceakit.declare.parameters.joint import Draws
from ceakit.declare.parameters.parameter_set import Parameters, override
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.sampling.sampler import UnitCube
from ceakit.wording import listing

Groups: TypeAlias = "Mapping[str, Iterable[str] | str] | None"

MOST_FACTORS = 1_000
_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class Factor:
    """Its parameters, and the columns of the cube that decide them."""

    name: str
    label: str
    members: tuple[str, ...]
    columns: tuple[int, ...]


class Factors:
    """The parameters chosen, sorted into factors, and the distributions that they then follow."""

    def __init__(self, evaluator: Evaluator, parameters: sweeps.Selection, groups: Groups) -> None:
        self._evaluator = evaluator
        self.notes: list[str] = []
        self.parameters, asked = self._varied(parameters)
        self.cube = UnitCube(self.parameters, evaluator.correlations)
        self.factors = self._factors(asked, named_groups(evaluator, groups))

    def _varied(self, selection: sweeps.Selection) -> tuple[Parameters, set[str] | None]:
        """The parameters with uniform distributions for ranges, and the names asked for."""
        declared = self._evaluator.parameters
        if selection is None:
            ranged = [n for n in declared if declared[n].range and not declared[n].uncertain]
            if ranged:
                self.notes.append(
                    f"Not varied, for want of a distribution: {listing(ranged)}. Name them in "
                    "parameters= to vary them evenly over their ranges."
                )
            return declared, None
        ranges = sweeps.ranges(self._evaluator, selection)[0]
        given = selection if isinstance(selection, Mapping) else {}
        given = {getattr(key, "name", key): ends for key, ends in given.items()}
        even = [n for n in ranges if given.get(n) is not None or not declared[n].uncertain]
        if even:
            self.notes.append(f"Varied evenly over their ranges: {listing(even)}.")
        return override(declared, {name: Uniform(*ranges[name]) for name in even}), set(ranges)

    def blocks(self) -> list[tuple[tuple[str, ...], range]]:
        ends = np.cumsum([0, *self.cube.widths])
        return [(block, range(*ends[i : i + 2])) for i, block in enumerate(self.cube.blocks)]

    def _factors(self, asked: set[str] | None, group_of: dict[str, str]) -> list[Factor]:
        found: dict[str, Factor] = {}
        for block, columns in self.blocks():
            groups = list(dict.fromkeys(group_of[name] for name in block if name in group_of))
            if not groups and asked is not None and asked.isdisjoint(block):
                continue
            if len(groups) > 1:
                raise ModelError(
                    f"{listing(block)} are drawn together, so they cannot be split between the "
                    f"groups {listing(groups)}. Put them in one."
                )
            if len(block) > 1 and not all(name in group_of for name in block):
                self.notes.append(f"{listing(block)} are drawn together, so they count as one.")
            name = groups[0] if groups else " + ".join(block)
            if (name in found and not groups) or (not groups and name in group_of.values()):
                raise ModelError(f'The group "{name}" has the name of a parameter. Rename it.')
            label = name if groups else _label(self.parameters, block)
            old = found.get(name, Factor(name, label, (), ()))
            found[name] = Factor(name, label, old.members + block, (*old.columns, *columns))
        for group in dict.fromkeys(group_of.values()):
            if group not in found:
                raise ModelError(
                    f'Nothing in the group "{group}" is uncertain. Give its parameters '
                    "distributions, or leave it out."
                )
        if not found:
            raise ModelError(
                "No parameter is uncertain. Declare some with distributions, or pass "
                'parameters={"name": (low, high)}.'
            )
        if len(found) > MOST_FACTORS:
            raise ModelError(
                f"{len(found):,} parameters are more than the limit of {MOST_FACTORS:,}. Choose "
                "some with parameters=, or gather them with groups=."
            )
        return list(found.values())


class Response:
    """The result being followed, and the factors that it depends on."""

    def __init__(
        self,
        evaluator: Evaluator,
        outcome: str,
        parameters: sweeps.Selection,
        groups: Groups,
        strategy: str | None,
        comparator: str | None,
        incremental: bool,
        wtp: float | None,
    ) -> None:
        if outcome == "icer":
            raise ModelError(
                "An ICER has no finite variance where the gain in effect can be near 0, so it "
                'cannot be shared out. Use "net_benefit", "cost" or the effect.'
            )
        self._evaluator = evaluator
        decision = Decision.of(evaluator, wtp)
        base = evaluator.evaluate()[0]
        self._chosen, against = decision.pair(base, strategy, comparator, incremental)
        self._measure = Measure(decision, outcome, against)
        self._pair = [self._chosen] if against is None else [self._chosen, against]
        self._size = self._magnitude(base)
        self.title = f"{self._measure.label}: {self._measure.title(self._chosen)}"

        varied = Factors(evaluator, parameters, groups)
        self._cube, self.factors, self.notes = varied.cube, varied.factors, varied.notes
        self.notes += simulated.same_people(evaluator, self._measure, self._chosen)
        self.width = sum(self._cube.widths)
        self._moving = [name for factor in self.factors for name in factor.members]
        held = [name for name in self._cube.names if name not in set(self._moving)]
        if held:
            self.notes.append(f"Held at their base values: {listing(held)}.")
        #: The columns that pick a row of a sample, whose order means nothing.
        self.unordered = [
            column
            for block, columns in varied.blocks()
            if isinstance(varied.parameters[block[0]].joint, Draws)
            for column in columns
        ]

    @property
    def batch(self) -> int:
        """How many rows to run at once."""
        totals = len(self._evaluator.strategies) * len(self._evaluator.outcomes)
        return max(_MOST_CELLS // max(self.width, totals), 1)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The result at each row. An impossible row is an error, as any index would be wrong."""
        every = self._cube.transform(points)
        values = {name: every[name] for name in self._moving}
        totals = self._evaluator.evaluate(values, invalid="nan")
        results = self._measure(totals)[:, self._chosen]
        bad = np.flatnonzero(~np.isfinite(results))
        if len(bad):
            reason = sweeps.refusal(self._evaluator, {n: v[bad[0]] for n, v in values.items()})
            raise ModelError(
                f"The model is invalid at {len(bad):,} of {len(points):,} parameter sets tried, "
                f"and no index can be estimated around such gaps. At the first: {reason}"
            )
        self._size = max(self._size, self._magnitude(totals))
        return results

    def varies(self, results: np.ndarray) -> bool:
        """Whether the results differ by more than rounding. If not, a note says so."""
        if np.ptp(results) > ROUNDING * self._size:
            return True
        self.notes.append("The result does not vary with these parameters, so every index is 0.")
        return False

    def table(self, columns: Mapping[str, Any], order: str) -> pd.DataFrame:
        """A row for each factor, highest first."""
        index = pd.Index([factor.name for factor in self.factors], name="parameter")
        table = pd.DataFrame({"label": [f.label for f in self.factors], **columns}, index)
        return table.sort_values(order, ascending=False, kind="stable")

    def _magnitude(self, totals: np.ndarray) -> float:
        """The size of the terms that the result is a sum of, which sets its rounding error."""
        decision, own = self._measure.decision, np.abs(totals[..., self._pair, :])
        if self._measure.outcome != "net_benefit":
            return float(decision.outcome(own, self._measure.outcome).max())
        effect = decision.outcome(own, decision.objective.effect)
        return float((decision.wtp * effect + decision.outcome(own, "cost")).max())


def _label(declared: Parameters, block: tuple[str, ...]) -> str:
    first = declared[block[0]].label or block[0]
    return first if len(block) == 1 else f"{first} (with {len(block) - 1} linked)"


def named_groups(evaluator: Evaluator, groups: Groups) -> dict[str, str]:
    """The group of each parameter that has one. A joint distribution's name stands for all."""
    if groups is not None and not isinstance(groups, Mapping):
        raise ModelError('groups is a dict of lists, as in {"Costs": ["c_drug", "c_care"]}.')
    group_of: dict[str, str] = {}
    for group, members in (groups or {}).items():
        many = isinstance(members, Iterable) and not isinstance(members, str)
        given: Any = members if many else [members]
        names = [
            sweeps.find(evaluator, name).name
            for member in given
            for name in quantities.members([member], evaluator.parameters)
        ]
        if not names:
            raise ModelError(f'The group "{group}" is empty. Name its parameters, or leave it out.')
        for name in names:
            if group_of.setdefault(name, str(group)) != str(group):
                raise ModelError(
                    f'"{name}" is in both "{group_of[name]}" and "{group}". Keep it in one group.'
                )
    return group_of
