"""What a report adds for a model of individuals, and how many of them its slow analyses take."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ceakit.analysis.base_case.results import BaseCase
from ceakit.analysis.decision import Decision
from ceakit.analysis.people.lives import usual_strategies
from ceakit.declare.parameters.parameter_set import base_values
from ceakit.engine.evaluator import Evaluator
from ceakit.engine.interface import Request
from ceakit.report.exhibits import Exhibit, Step, exhibit, step
from ceakit.report.probabilistic import main_outcomes

#: The operations on lives that one analysis may take unasked: about a minute on one core.
WORK = 50_000_000_000
_SIZES = [digit * 10**power for power in range(3, 9) for digit in (1, 2, 5)]
_MOST_RIVALS, _MOST_CURVES, _SAMPLE = 10, 8, 6


def affordable(evaluator: Evaluator, runs: int) -> int:
    """The people in each of so many runs: the model's own, or a round number from 1,000."""
    people = evaluator.people.people
    work = evaluator.engine.work(Request(), base_values(evaluator.parameters), frozenset(), 1)
    most = WORK * people // (runs * work.operations)
    if people <= max(most, _SIZES[0]):
        return people
    return max((size for size in _SIZES if size <= most), default=_SIZES[0])


def errors(evaluator: Evaluator, base: BaseCase) -> Iterator[Step]:
    """How precise the base case is."""
    hidden = [] if evaluator.objective.has_costs else ["cost"]

    def spread(name: str, title: str) -> Exhibit:
        table = getattr(base, name)
        return exhibit(name, table, title, shown=table.drop(columns=hidden))

    titles = {
        "standard_errors": f"Standard errors of the totals, from simulating {base.people:,} people",
        "standard_deviations": "Standard deviations between people",
    }
    yield from ((name, partial(spread, name, title)) for name, title in titles.items())
    if len(evaluator.strategies) > 1:
        caption = "At the base values, with the noise that comes of simulating only so many people."
        main = partial(main_outcomes, evaluator.objective.effect)
        yield step("increments", base.increments, caption=caption, table=main, figure=False)
        if Decision.of(evaluator).can_choose:
            yield step("noise", base.noise, table=_closest, figure=False)


def _closest(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[:_MOST_RIVALS].round({"chance": 4})


def lives(evaluator: Evaluator, base: BaseCase) -> Iterator[Step]:
    """Survival, and a few lives. With several strategies, ones in which the choice matters."""
    if any(state.dead for state in evaluator.declaration.states.values()):
        few = None
        if len(evaluator.strategies) > _MOST_CURVES:
            few = usual_strategies(Decision.of(evaluator), base.totals.to_numpy())
        curves = partial(base.survival, strategies=few)
        yield step("simulated_survival", curves, "Survival of the simulated people")
    differing = len(evaluator.strategies) > 1
    caption = "Each person has the same luck under every strategy." * differing
    yield step("sample_lives", partial(base.lives, _SAMPLE, differing=differing), caption=caption)
