"""Where the cohort is, and where its costs and effects arise, at a size that can be read."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, partial

from ceakit.analysis.base_case.results import BaseCase
from ceakit.analysis.decision import Decision
from ceakit.analysis.result import Result
from ceakit.engine.evaluator import Evaluator
from ceakit.report.exhibits import Step, stem, step
from ceakit.structure.rolled_tree import TREE
from ceakit.structure.state_groups import GROUP

_MOST_TRACES = 4
_MOST_STATES = 40
#: Strategies times states, beyond which a split of every strategy takes longer than a PSA.
_MOST_CELLS = 5_000


def steps(evaluator: Evaluator, base: BaseCase) -> Iterator[Step]:
    """The name of each split and trace, and the work that makes it."""
    goal, decision = evaluator.objective, Decision.of(evaluator)
    states = sum(len(markov.states) for markov in evaluator.declaration.inventory.markovs)
    attribute = _main_attribute(evaluator) if states > _MOST_STATES else None
    leading = list(evaluator.strategies)
    if len(leading) > _MOST_TRACES:
        chosen = base.preferred() if decision.can_choose else leading[-1]
        leading = list(dict.fromkeys([leading[decision.comparator()], chosen]))
    too_many = (
        len(leading) < len(evaluator.strategies)
        and states * len(evaluator.strategies) > _MOST_CELLS
    )

    @cache
    def split_run() -> BaseCase:
        trees = {name: evaluator.declaration.strategies[name] for name in leading}
        return (
            BaseCase(evaluator.replace(strategies=trees, correlations=None)) if too_many else base
        )

    def split(outcome: str) -> Result:
        run = split_run()
        return run.by_state(outcome) if attribute is None else run.by_attribute(attribute, outcome)

    caption = f"For {len(leading)} of the {len(evaluator.strategies):,} strategies." * too_many
    if goal.has_costs:
        yield step("cost_by_state", partial(split, "cost"), caption=caption)
    yield step("effect_by_state", partial(split, goal.effect), caption=caption)
    for strategy in leading:
        if set(evaluator.trace(strategy).columns) - {TREE}:
            # Numbered, because two names may differ only in what a file name cannot hold.
            name = stem(f"trace {evaluator.strategies.index(strategy) + 1} {strategy}")
            yield step(name, partial(base.trace, strategy, by=attribute))


def _main_attribute(evaluator: Evaluator) -> str | None:
    """The groups of states, or else the attribute with several values that most states have."""
    if evaluator.declaration.state_groups:
        return GROUP
    having: Counter[str] = Counter()
    values = defaultdict(set)
    for attributes in evaluator.attributes.values():
        having.update(attributes.keys())
        for name, value in attributes.items():
            values[name].add(value)
    return next((name for name, _ in having.most_common() if len(values[name]) > 1), None)
