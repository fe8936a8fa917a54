"""QALY shortfall, and the weight that NICE gives to QALYs for the severity of a disease."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ceakit.analysis.decision import Decision
from ceakit.analysis.people.rows import own_value
from ceakit.analysis.people.variation import Variation
from ceakit.analysis.result import Result
from ceakit.analysis.start_age import one_start_age
from ceakit.arguments import option
from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import Value, as_expression, operation
from ceakit.declare.expressions.personal import labels_of
from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.nodes.markov import Markov
from ceakit.declare.nodes.rewards import Reward
from ceakit.declare.nodes.states import Dead, State
from ceakit.declare.nodes.trees import Branch, Chance, Given, Leaf, Node
from ceakit.declare.people.traits import Trait
from ceakit.declare.tables.life_tables import LifeTable, last_age
from ceakit.declare.tables.sexes import sex_shares
from ceakit.declare.tables.utility_norms import UtilityNorms
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.structure.declaration import TIMING, Declaration
from ceakit.structure.inventory import Inventory
from ceakit.structure.state_groups import states_of
from ceakit.wording import number, percent

#: Each weight, and the absolute and the proportional shortfall from which it applies.
_WEIGHTS = ((1.7, 18, 0.95), (1.2, 12, 0.85))
#: Where a life table's last row is open-ended, people are followed to this age.
_OLDEST = 150
_ROUNDING = 1e-12


def severity_weight(absolute: float, proportional: float) -> float:
    """NICE's weight on QALYs (manual PMG36, 2022): 1, 1.2 or 1.7, the higher of two readings.

    Args:
        absolute: The discounted QALYs lost under current care, against the general population.
            The weight is 1.2 from 12, and 1.7 from 18.
        proportional: That loss as a share of the general population's. The weight is 1.2 from
            0.85, and 1.7 from 0.95.

    Returns:
        The number that QALYs are multiplied by, for `ck.Model(severity_weight=...)`.

    >>> severity_weight(11, 0.9)
    1.2
    """
    absolute = option(absolute, "absolute", math.isfinite, "a number of QALYs")
    # It passes 1 only where current care has fewer QALYs than none.
    share = option(proportional, "proportional", lambda x: x < 2, "a share, such as 0.85")
    for weight, lost, part in _WEIGHTS:
        if absolute >= lost - _ROUNDING or share >= part - _ROUNDING:
            return weight
    return 1.0


class Shortfall(Result):
    """A row for each subgroup, and a last one for everyone. See `Model.shortfall`."""

    @property
    def weight(self) -> float:
        """The severity weight of the whole population."""
        return float(self._table["weight"].iloc[-1])


def shortfall(
    evaluator: Evaluator,
    life: LifeTable,
    sex: Any = None,
    *,
    norms: UtilityNorms | None = None,
    strategy: str | None = None,
) -> Shortfall:
    """The QALYs lost under current care, against the general population of that age and sex.

    The population is followed for life, with the model's discounting, cycles and counting.

    Args:
        life: The general population's life table.
        sex: One of its columns, or shares as in `life.mortality`; or a dict of those by subgroup.
            A text trait gives the shares that it has among the simulated people.
        norms: The general population's utilities; by default `ck.UtilityNorms("UK")`.
        strategy: Current care; by default the comparator.

    Returns:
        A table of the `age`, the QALYs of the `general_population` and of `current_care`, the
        `absolute` and `proportional` shortfall, and NICE's `weight`. The result's own `weight` is
        that of the whole population.

    >>> import ceakit as ck
    >>> life = ck.LifeTable({"60+": 0.05}, kind="rate")
    >>> model = ck.Model({"usual care": ck.Leaf(qaly=1.2)}, start_age=60, discount=0.035)
    >>> model.shortfall(life, norms=ck.UtilityNorms({"60+": 0.8})).weight
    1.2
    """
    norms = UtilityNorms("UK") if norms is None else norms
    if not isinstance(life, LifeTable) or not isinstance(norms, UtilityNorms):
        raise ModelError("A shortfall needs a ck.LifeTable as life, and ck.UtilityNorms as norms.")
    if "qaly" not in evaluator.outcomes:
        raise ModelError("This model has no QALYs, so it has no shortfall. Give states a utility.")
    decision, groups = Decision.of(evaluator), evaluator.declaration.subgroups
    care = decision.comparator() if strategy is None else decision.position(strategy)
    name = evaluator.strategies[care]
    by_group = bool(groups) and isinstance(sex, Mapping) and sex.keys() == groups.keys()
    by_group = by_group and all(isinstance(own, str | Mapping | Trait) for own in sex.values())

    rows, notes = {}, []
    for group in groups or ["everyone"]:
        part = evaluator.subgroup(group) if groups else evaluator
        part = part.replace(strategies=[name], comparator=None, severity_weight=None)
        settings = groups[group].settings if groups else {}
        age = _age(part, settings)
        own = sex[group] if by_group else sex
        own = _shares(part, own) if labels_of(own) else own
        expected, remark = _expected(part, settings | {"start_age": age}, life, own, norms)
        rows[group] = age, expected, part.evaluate()[0, 0, part.outcomes.index("qaly")]
        remark += _simulated(part)
        notes += [f'Subgroup "{group}": ' * bool(groups) + t for t in remark + _cut_short(part)]
    table = pd.DataFrame(rows, ["age", "general_population", "current_care"]).T
    if groups:
        pooled = "pooled"
        while pooled in groups:
            pooled = f"({pooled})"
        table.loc[pooled] = [_pooled(evaluator, table[column]) for column in table]
    table["absolute"] = table["general_population"] - table["current_care"]
    table["proportional"] = table["absolute"] / table["general_population"]
    table["weight"] = list(map(severity_weight, table["absolute"], table["proportional"]))
    if (
        evaluator.declaration.settings["severity_weight"] not in (None, 1)
        and evaluator.declaration.decisions
    ):
        notes.append("Current care's later decisions are made without the weight too.")
    if table["weight"].nunique() > 1:
        notes.append(
            "The weights differ between subgroups. Apply one's own with "
            "model.subgroup(name).replace(severity_weight=...)."
        )
    return Shortfall(
        table.rename_axis("subgroup"),
        title=f'QALY shortfall under "{name}", against {life.name} and {norms.name}',
        notes=["These QALYs are discounted, and have no severity weight.", *notes],
    )


def _age(part: Evaluator, settings: Mapping[str, Value]) -> float:
    declaration = part.declaration
    if declaration.only_individuals:
        if (age := one_start_age(part)) is not None:
            return float(age)
        # A mean age is that of the model or a subgroup. One given in the tree applies to only some.
        given = [n for n in Inventory(declaration.strategies).nodes if isinstance(n, Given)]
        known = "start_age" in settings or declaration.timing.start_age is not None
        if known and not any("start_age" in node.settings for node in given):
            return _qalys(part, Leaf(qaly=clocks.start_age), settings, declaration.people)
    elif part.structure.cohorts:
        if (age := part.start_age()) is not None:
            return float(age)
    elif "start_age" in settings or part.declaration.timing.start_age is not None:
        return _qalys(part, Leaf(qaly=clocks.start_age), settings)
    raise ModelError(
        "A shortfall needs one age at time 0. Pass start_age=... to ck.Model, or to each subgroup."
    )


def _shares(part: Evaluator, sex: Trait) -> dict[str, float]:
    """The share of the simulated people with each value of a text trait."""
    if not (people := part.declaration.people):
        raise ModelError(
            f"sex is the trait {sex!r}, and this model follows a cohort. Give the shares, as in "
            '{"male": 0.4, "female": ck.REST}.'
        )
    counts: Counter[float] = Counter()
    for _, rows, _ in part.lives(watched=[own_value(part, sex)]):
        counts.update(rows[:, 0, -1].tolist())
    return {label: counts[k] / people for k, label in enumerate(labels_of(sex))}


def _expected(
    part: Evaluator, settings: dict[str, Any], life: LifeTable, sex: Any, norms: UtilityNorms
) -> tuple[float, list[str]]:
    """The general population's QALYs, and a note if its life table ends while many live."""
    timing, age = part.declaration.timing, settings["start_age"]
    if sex is None and len(life.sexes) == 1 and life.sexes[0] in norms.sexes:
        sex = life.sexes[0]
    # A table with one column serves either sex, unless that column is the other sex's.
    sexes = max(life.sexes, norms.sexes, key=lambda names: (len(names), names != ("all",)))
    shares = sex_shares(None if sexes == ("all",) else sex, sexes, "The general population")
    end, length = min(last_age(life), _OLDEST), timing.cycle_length or 1.0
    cycles = math.floor((end - age) / length + 1e-9)
    if cycles < 1:
        raise ModelError(f"The cohort is aged {age:g}, and the life table ends at {end:g}.")
    counting = timing.counting if isinstance(timing.counting, str) else "trapezoid"
    span = {"cycle_length": length, "horizon": cycles * length, "counting": counting}

    def followed(at_the_end: bool) -> Node:
        branches = {}
        for name, share in shares.items():
            dying = life.mortality(_column(life.sexes, name))
            # The last time point lies on the edge of a table of norms that ends with life's.
            inside = operation("minimum", clocks.age, end - 1e-6)
            utility = norms.utility(_column(norms.sexes, name), age=inside)
            alive = State(final=Reward(qaly=1)) if at_the_end else State(utility=utility)
            course = Markov({"alive": alive, "dead": Dead()}, mortality=dying)
            branches[name] = Branch(share, course.start("alive"))
        return Chance(branches)

    left, notes = _qalys(part, followed(True), settings, **span, discount=0), []
    if left > 0.001:
        cure = 'The life table ends there, and extend="hold" follows them for life.'
        if end == _OLDEST:
            cure = "Nobody lives that long, so check the life table's last rows."
        notes.append(
            f"The general population is followed to age {age + cycles * length:.4g}, when "
            f"{percent(left)} are alive. {cure}"
        )
    return _qalys(part, followed(False), settings, **span), notes


def _column(sexes: tuple[Any, ...], sex: Any) -> Any:
    return None if len(sexes) == 1 and sexes[0] not in ("male", "female") else sex


def _simulated(part: Evaluator) -> list[str]:
    """For individuals, a note on the noise of their QALYs."""
    if not (people := part.declaration.people):
        return []
    variation = Variation(Decision.of(part), part.spread())
    error = number(variation.error(variation.sd("qaly")[0]), 3)
    return [
        f"Current care is the mean of {people:,} people, with a standard error of {error} QALYs. "
        "The general population is of their mean age."
    ]


def _cut_short(part: Evaluator) -> list[str]:
    """A note if the model's horizon leaves out years that patients live."""
    if not part.declaration.inventory.has_cohorts or part.declaration.timing.horizon is None:
        return []
    last = part.trace(part.strategies[0]).iloc[-1]
    states = {label: state.dead for label, state in states_of(part.declaration.inventory).items()}
    alive = sum(share for state, share in last.items() if not states.get(str(state), True))
    if alive <= 0.01:
        return []
    return [
        f"Under current care {percent(alive)} are alive at the model's horizon, and their later "
        "QALYs are not counted, so the shortfall is overstated. Use a lifetime horizon."
    ]


def _pooled(evaluator: Evaluator, values: pd.Series) -> float:
    groups = evaluator.declaration.subgroups.items()
    branches = {name: Branch(group.weight, qaly=values[name]) for name, group in groups}
    return _qalys(evaluator, Chance(branches), {})


def _qalys(
    source: Evaluator,
    tree: Node,
    settings: Mapping[str, Value],
    people: int | None = None,
    **timing: Any,
) -> float:
    """The QALYs of another tree, with a model's parameters and timing and some of its settings."""
    model = source.declaration
    if model.only_individuals and not people:  # A cohort cannot read an age that is a trait.
        timing["start_age"] = None
    rate = timing.pop("discount", model.timing.rate("qaly"))
    given = {name: as_expression(value) for name, value in settings.items()}
    read = [*Inventory({"": tree}).expressions, as_expression(rate), *model.timing.expressions()]
    used = Scope(given).read(name for expression in read for name in expression.settings)
    own = Declaration(
        dict.fromkeys(model.settings)
        | {"seed": model.seed, "people": people}
        | {key: model.settings[key] for key in TIMING}
        | {"effect": "qaly", "lower_is_better": False, "discount": rate, **timing}
        | {
            "strategies": {
                "general population": tree.given(**{k: given[k] for k in used & {*given}})
            }
        }
    )
    values = {n: model.parameters[n].value for n in own.parameters if n in model.parameters}
    return float(Evaluator(own).evaluate(values)[0, 0, own.outcomes.index("qaly")])
