"""A whole model as checked data: its trees, timing, outcomes, objective and parameters."""

from __future__ import annotations

import copy
import dataclasses
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from ceakit.arguments import amount, count, flag, picked
from ceakit.declare.expressions.expression import Expression, as_expression
from ceakit.declare.expressions.scopes import INTERNAL
from ceakit.declare.expressions.walking import walk
from ceakit.declare.garbage import building
from ceakit.declare.nodes.rewards import NO_CATEGORY, looks_like
from ceakit.declare.nodes.splits import split_of
from ceakit.declare.nodes.states import StateRewards
from ceakit.declare.nodes.trees import Branch, Chance, Given, Node, Subgroup
from ceakit.declare.objective import WEIGHTED, Objective
from ceakit.declare.parameters.parameter import Parameter
from ceakit.declare.parameters.parameter_set import Parameters, base_values, collect, override
from ceakit.errors import ModelError, suggest, unknown, warn
from ceakit.sampling.unit_cube import checked_correlations
from ceakit.structure.cautions.assumptions import assumptions
from ceakit.structure.decision_points import DecisionPoint, switched
from ceakit.structure.inventory import Inventory
from ceakit.structure.people.needs import check_decisions, check_names, check_uses, only_individuals
from ceakit.structure.perspective import with_costs
from ceakit.structure.state_groups import as_lists, grouped, states_of
from ceakit.structure.timing import Timing

TIMING = ("cycle_length", "horizon", "discount", "counting", "start_age")
#: Settings that change no number that the engine computes.
OBJECTIVE = ("wtp", "comparator", "currency", "lower_is_better", "severity_weight")


class Declaration:
    """Built from the arguments of ``Model``, which it keeps as ``settings``.

    A change to an ``earlier`` model can leave a correlation or a setting's value with nothing to
    apply to, as when an uncertain discount rate is replaced by 0. That is no fault.

    Outcomes and parameters are those of the whole model, whichever strategies are ``selected`` and
    whichever costs count, so that a seed draws the same.
    """

    @building()
    def __init__(
        self,
        settings: Mapping[str, Any],
        earlier: Declaration | None = None,
        selected: tuple[str, ...] | None = None,
    ) -> None:
        self.settings: dict[str, Any] = {
            k: dict(v) if isinstance(v, Mapping) else v for k, v in settings.items()
        }
        self.strategies: dict[str, Node] = _named(settings["strategies"], "strategies", "ck.Model")
        self.subgroups = _subgroups(settings["subgroups"])
        self.inventory = Inventory(self.strategies)
        #: Each strategy's tree for the whole population.
        self.trees = self.strategies
        if self.subgroups:
            self.trees = {name: self._pooled(tree) for name, tree in self.strategies.items()}
            self.inventory = Inventory(self.trees)
        given = {name: settings[name] for name in TIMING}
        self.timing = Timing(**given, continuous=self.inventory.is_continuous)
        if self.inventory.has_cycles and not self.timing.cycles:
            raise ModelError(
                "A Markov or partitioned survival model needs both cycle_length and horizon, in "
                "years. Pass them to ck.Model."
            )
        before = () if earlier is None else earlier.settings["strategies"].values()
        same_trees = set(self.strategies.values()) <= set(before)
        self.outcomes = self._outcomes()
        self._whole, self._selected = self.inventory, selected
        #: Every expression node, arguments first.
        self.expressions = list(walk([*self.inventory.expressions, *self.timing.expressions()]))
        #: The people to simulate, if the model does not follow a cohort, and their seed.
        self.people = None if settings["people"] is None else count(settings["people"], "people")
        self.seed = count(settings["seed"], "seed", 0)
        #: What in it a cohort cannot follow, as phrases.
        self.only_individuals = only_individuals(self.expressions, self.timing.continuous)
        if self.only_individuals and not self.people:
            raise ModelError(
                f"A cohort cannot follow {self.only_individuals[0]}. To simulate individuals, pass "
                "people=100_000 to ck.Model."
            )
        if self.only_individuals:
            check_names(self.inventory)
            check_uses(self.inventory)
            check_decisions(self.inventory)
        self._declared = collect(e for e in self.expressions if isinstance(e, Parameter))
        self.parameters: Parameters = self._declared
        pairs = settings["correlations"]
        if earlier is not None and pairs and pairs is earlier.settings["correlations"]:
            pairs = {
                pair: r for pair, r in pairs.items() if all(str(n) in self.parameters for n in pair)
            }
        self.correlations = checked_correlations(self.parameters, pairs)
        #: The settings that may be given a value.
        self._blanks: dict[str, None] = {
            e.data: None for e in self.expressions if e.op == "setting" and e.data not in INTERNAL
        }
        #: Every category of cost, counted or not.
        self.categories: dict[str, None] = self._whole.categories
        if earlier is not None and same_trees:
            self._blanks |= earlier._blanks
            self.categories = earlier.categories
        self._check_settings()
        self._perspective: tuple[str, ...] | None = self._checked_perspective(earlier)
        #: The later decisions, each after all that follow it.
        self.decisions: list[DecisionPoint] = []
        self._narrow()
        self.objective = self._objective()
        #: The group of each state that is in one, by label.
        self.state_groups = self._state_groups(earlier)
        #: Whether it is a bundled study, whose formulas a release may rewrite.
        self.bundled: bool = earlier is not None and earlier.bundled
        #: The cycle length that the trees were written for, and what does not follow another.
        self.declared_length, self.cautions = self.timing.cycle_length, list[str]()
        if earlier is not None and same_trees:
            self.declared_length = earlier.declared_length or self.declared_length
            if self.timing.cycle_length == earlier.timing.cycle_length:
                self.cautions = earlier.cautions

    @property
    def states(self) -> dict[str, StateRewards]:
        """Every state by its label, whichever strategies are selected."""
        return states_of(self._whole)

    def _state_groups(self, earlier: Declaration | None) -> dict[str, str]:
        groups = self.settings["state_groups"] = as_lists(self.settings["state_groups"])
        if earlier is None or groups != earlier.settings["state_groups"]:
            return grouped(groups, self.states, strict=True) if groups else {}
        if not groups or self.states == earlier.states:
            return earlier.state_groups
        return grouped(groups, self.states, strict=False)

    def _checked_perspective(self, earlier: Declaration | None) -> tuple[str, ...] | None:
        given = self.settings["perspective"]
        if given is None:
            return None
        counted = picked(given, self.categories, "cost category", "perspective")
        self.settings["perspective"] = counted
        is_new = earlier is None or earlier._perspective != counted
        if is_new and NO_CATEGORY in self.categories and NO_CATEGORY not in counted:
            warn(
                "Some costs have no category, so the perspective leaves them out. Add "
                f'"{NO_CATEGORY}" to it, or give them one, as in cost={{"care": ...}}.'
            )
        return counted

    def _narrow(self) -> None:
        """Keep the strategies and the costs that were chosen, and switch the later decisions."""
        if self._selected is not None:
            self.strategies = {name: self.strategies[name] for name in self._selected}
            self._grow({name: self.trees[name] for name in self._selected})
        if self._perspective is not None and self.inventory.categories.keys() - self._perspective:
            self._grow(with_costs(self.trees, self.inventory, self._perspective))
        if self.inventory.has_decisions:
            scope, grouped = self.timing.scope, bool(self.subgroups)
            trees, self.decisions = switched(self.trees, self.inventory, scope, grouped)
            self._grow(trees)

    def _grow(self, trees: dict[str, Node]) -> None:
        self.trees, self.inventory = trees, Inventory(trees)
        self.expressions = list(walk([*self.inventory.expressions, *self.timing.expressions()]))

    def of_options(self) -> Declaration:
        """A model whose strategies are the options of every later decision."""
        return self.of_trees(
            {name: tree for at in self.decisions for name, tree in at.trees.items()}
        )

    def of_trees(self, trees: dict[str, Node]) -> Declaration:
        """A model whose strategies are parts of the ``trees`` that this one runs."""
        other = copy.copy(self)
        other._grow(trees)
        other.strategies, other.decisions = other.trees, []
        return other

    def may_be_idle(self) -> set[str]:
        """The parameters of strategies and costs left out, and of options that may not be taken."""

        def names(expressions: Iterable[Expression]) -> set[str]:
            return {e.data for e in expressions if e.op == "parameter"}

        if self._whole is self.inventory:
            return set()
        idle = names(walk(self._whole.expressions)) - names(self.expressions)
        return idle | names(walk(self.of_options().inventory.expressions))

    @property
    def distinctions(self) -> list[Any]:
        """What else decides the numbers, for the fingerprint. Most models have nothing."""
        goal = self.objective
        facts: dict[str, Any] = {
            "severity weight": goal.severity_weight,
            "costs left out": sorted(goal.left_out),
            "decided at": self.decisions and [goal.effect, goal.sign, float(goal.wtp or 0)],
            "people": self.people and [self.people, self.seed],
            "horizon": self.timing.continuous and self.timing.horizon,
        }
        return [[name, fact] for name, fact in facts.items() if fact]

    def replace(self, **changes: Any) -> Declaration:
        """The model with other settings. Parameters that were overridden stay so.

        ``strategies`` may be a list of names, which selects those.
        """
        for name in changes.keys() - self.settings.keys():
            raise unknown("model setting", name, self.settings)
        if changes.keys() <= {*OBJECTIVE, "state_groups"}:
            other = copy.copy(self)
            other.settings = self.settings | changes
            other.objective = other._objective()
            if "state_groups" in changes:
                other.state_groups = other._state_groups(self)
            return other
        selected = None if "strategies" in changes else self._selected
        if isinstance(changes.get("strategies"), str | list | tuple):
            selected = picked(changes.pop("strategies"), self.strategies, "strategy", "strategies")
            still_compared((self.settings | changes)["comparator"], self.strategies, selected)
        other = Declaration(self.settings | changes, self, selected)
        if "subgroups" not in changes:
            self._check_age_applies(other.timing.start_age)
        other.inherit(self)
        return other

    def _check_age_applies(self, age: Expression | None) -> None:
        old = self.timing.start_age
        ages = [g.settings.get("start_age") for g in self.subgroups.values()]
        if age is None or (old is not None and old.digest == age.digest) or not ages:
            return
        # A subgroup's own age may be worked out from the model's.
        own = (as_expression(a) for a in ages if a is not None)
        if all(a is not None for a in ages) and not any(e.settings for e in own):
            raise ModelError(
                "Every subgroup has its own start_age, so the model's would change nothing. "
                "Replace subgroups= instead."
            )

    def inherit(self, source: Declaration) -> None:
        """Take over the overrides of the parameters that both models declare alike."""
        own, theirs = self._declared, source._declared
        alike = {name for name in own if name in theirs and own[name].digest == theirs[name].digest}
        self.parameters = Parameters(
            {name: (source.parameters if name in alike else own)[name] for name in own}
        )

    def with_parameters(self, changes: Any) -> Declaration:
        """The model with other parameters, and the settings that a workbook lists among them."""
        given = Parameters(changes)
        settings = [n for n in given if n.startswith("model.") and n not in self.parameters]
        other = copy.copy(self)
        if settings:
            changes = {name: given[name] for name in given if name not in settings}
        other.parameters = override(self.parameters, changes)
        for name in settings:
            other = other.replace(**other._setting(given[name]))
        return other

    def _setting(self, given: Parameter) -> dict[str, Any]:
        """The setting that a name such as "model.wtp" or "model.discount.cost" stands for."""
        key, _, outcome = given.name.removeprefix("model.").rstrip(".").partition(".")
        rates = self.settings["discount"]
        if given.distribution is None and key == "discount" and outcome:
            rates = rates if isinstance(rates, dict) else dict.fromkeys(self.outcomes, rates)
            return {key: rates | {outcome: given.value}}
        numbers = ("wtp", "discount", "start_age", "severity_weight")
        if given.distribution is None and key in numbers and not outcome:
            return {key: given.value}
        raise unknown("parameter", given.name, self.parameters)

    def subgroup(self, name: str) -> Declaration:
        """The model of one subgroup alone, with all of this model's parameters."""
        if not isinstance(name, str) or name not in self.subgroups:
            raise unknown("subgroup", name, self.subgroups)
        alone = {name: Subgroup(1, **self.subgroups[name].settings)}
        other = Declaration(self.settings | {"subgroups": alone}, self, self._selected)
        other.parameters, other.correlations = self.parameters, self.correlations
        return other

    def conventions(self) -> list[str]:
        """The conventions of time in plain sentences, at the base values."""
        simulated = [
            f"People are simulated one by one, {self.people or 0:,} in all, and each has the same "
            "random numbers under every strategy."
        ]
        timing = self.timing.describe(base_values(self.parameters))
        return [*timing, *simulated * bool(self.people), *self.assumptions()]

    def assumptions(self) -> list[str]:
        """What the results rest on, though the model does not spell it out."""
        return assumptions(self.inventory.nodes, self.expressions, self.timing)

    def _pooled(self, tree: Node) -> Node:
        groups = self.subgroups.items()
        return Chance({name: Branch(g.weight, Given(tree, g.settings)) for name, g in groups})

    def _outcomes(self) -> tuple[str, ...]:
        found, labels = self.inventory.outcomes, self.settings["outcomes"]
        effect = self.settings["effect"]
        standard = [name for name in ("qaly", "life_years") if name in found or name == effect]
        own = [name for name in found if name not in ("cost", *standard)]
        outcomes = ("cost", *standard, *own)
        if effect not in outcomes[1:]:
            raise unknown("outcome", effect, outcomes[1:], "The model's effect")
        if labels is None:
            for first, second in itertools.combinations(own[:200], 2):
                if looks_like(first, second):
                    raise ModelError(
                        f'The outcomes "{first}" and "{second}" look like one, misspelt. If both '
                        "are meant, list all outcomes in ck.Model(outcomes={name: label})."
                    )
        else:
            _named(labels, "labels by outcome", "outcomes=")
            for name in (name for name in own if name not in labels):
                raise unknown("outcome", name, [*labels, *standard], "Among those in outcomes=")
            own = [name for name in labels if name not in ("cost", *standard)]
            outcomes = ("cost", *standard, *own)
        if isinstance(self.timing.discount, dict):
            for name in self.timing.discount.keys() - {*outcomes, "qaly", "life_years"}:
                raise unknown("outcome", name, outcomes, "In discount")
        return outcomes

    def _objective(self) -> Objective:
        given = self.settings
        if given["comparator"] is not None and given["comparator"] not in list(self.strategies):
            raise unknown("strategy", given["comparator"], self.strategies, "The comparator")
        weight, counted = self._severity_weight(), self._perspective
        objective = Objective(
            effect=WEIGHTED if weight else given["effect"],
            lower_is_better=flag(given["lower_is_better"], "lower_is_better"),
            wtp=given["wtp"],
            comparator=given["comparator"],
            currency=str(given["currency"] or ""),
            has_costs="cost" in self._whole.outcomes,
            labels=dict(given["outcomes"] or {}),
            severity_weight=weight,
            perspective=counted,
            selected_from=tuple(given["strategies"]) if self._selected else (),
            left_out=tuple(name for name in self.categories if counted and name not in counted),
        )
        if objective.wtp is not None:
            wtp = objective.threshold(objective.wtp)
            if self.decisions and objective.has_costs:
                return dataclasses.replace(objective, holds=(wtp, wtp))
        return objective

    def _severity_weight(self) -> float | None:
        given = self.settings
        if given["severity_weight"] is None:
            return None
        if given["effect"] != "qaly" or given["lower_is_better"]:
            raise ModelError(
                "A severity weight applies to QALYs gained, and this model compares strategies on "
                "something else. Pass severity_weight=None."
            )
        if WEIGHTED in self.outcomes:
            raise ModelError(f'A severity weight adds the outcome "{WEIGHTED}". Rename your own.')
        return amount(given["severity_weight"], "severity_weight", what="one number, such as 1.2")

    def _check_settings(self) -> None:
        blanks = self._blanks
        for name, place in self.inventory.given.items():
            if name not in blanks and name != "start_age":
                cure = suggest(name, blanks)
                if name in self.parameters:
                    cure = f'"{name}" is a parameter; only a ck.Setting can be given a value here.'
                raise ModelError(f'{place}: the model has no setting "{name}". {cure}')

    def __getstate__(self) -> tuple[list[Expression], list[Any], dict[str, Any]]:
        # Pickle meets each part before whatever holds it, so it never recurses deeply.
        parts: list[Any] = []
        expressions = self.expressions
        if self._whole is not self.inventory:
            expressions = list(walk([*self._whole.expressions, *expressions]))
        for inventory in dict.fromkeys((self._whole, self.inventory)):
            parts += [chance for markov in inventory.markovs for chance in markov.chances]
            parts += inventory.nodes
        return expressions, parts, self.__dict__

    def __setstate__(self, state: tuple[Any, Any, dict[str, Any]]) -> None:
        self.__dict__.update(state[2])


def still_compared(comparator: Any, before: Iterable[str], selected: Iterable[str]) -> None:
    """Refuse a selection of strategies that leaves out the comparator that was named."""
    if comparator in list(before) and comparator not in selected:
        raise ModelError(
            f'The strategies chosen leave out the comparator, "{comparator}". Add it, or name '
            "another comparator."
        )


def _named(given: Any, what: str, owner: str) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not given:
        raise ModelError(f"{owner} takes a dict of {what}, with at least one; not {given!r:.60}.")
    for name in given:
        if not isinstance(name, str) or not name.strip():
            raise ModelError(f"{owner}: the name {name!r} must be text, and not empty.")
    return dict(given)


def _subgroups(given: Any) -> dict[str, Subgroup]:
    if given is None:
        return {}
    subgroups = _named(given, "ck.Subgroup by name", "subgroups=")
    for name, group in subgroups.items():
        if not isinstance(group, Subgroup):
            raise ModelError(f'Subgroup "{name}": write ck.Subgroup(share, setting=value, ...).')
    split_of({name: group.weight for name, group in subgroups.items()}, "The subgroups' shares")
    return subgroups
