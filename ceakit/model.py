"""``Model``: the thin front that users call."""

from __future__ import annotations

import copy
import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from ceakit.analysis import diagrams
from ceakit.analysis.base_case.results import BaseCase
from ceakit.analysis.base_case.severity import shortfall
from ceakit.analysis.budget import impact
from ceakit.analysis.checks import Checks, check
from ceakit.analysis.information import nested
from ceakit.analysis.psa import running
from ceakit.analysis.psa.results import PSA
from ceakit.analysis.result import stated
from ceakit.analysis.sensitivity import (
    morris,
    one_way,
    price,
    scenarios,
    sobol,
    thresholds,
    tornado,
    two_way,
)
from ceakit.analysis.sensitivity.tornado import Tornado
from ceakit.arguments import picked
from ceakit.declare.expressions.expression import Value
from ceakit.declare.nodes.trees import Node, Subgroup
from ceakit.declare.parameters.parameter_set import Parameters
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.report.answer import Answer
from ceakit.report.brief import Brief, take_brief
from ceakit.structure.declaration import Declaration

if TYPE_CHECKING:
    from ceakit.report.finished import Report

_P = ParamSpec("_P")
_R = TypeVar("_R")


def _analysis(
    function: Callable[Concatenate[Evaluator, _P], _R], *, draws: bool = False
) -> Callable[Concatenate[Model, _P], _R]:
    """An analysis as a method, so that its signature and docstring are written once.

    One that ``draws`` parameters keeps the later decisions of the base case, as a PSA does.
    """

    @functools.wraps(function)
    def method(self: Model, /, *args: _P.args, **options: _P.kwargs) -> _R:
        evaluator = self._evaluator
        if evaluator.declaration.decisions:
            given = inspect.signature(function).bind(evaluator, *args, **options).arguments
            evaluator = evaluator.at(given.get("wtp"))
            evaluator = evaluator.committed() if draws else evaluator
        result = function(evaluator, *args, **options)
        return stated(result, evaluator.statements_on(drawn=bool(options.get("draws"))))

    return method


class Model(scenarios.Rebuildable):
    """A decision between strategies. Declare it once; every analysis is a method.

    Args:
        strategies: A decision tree for each strategy's name: a ``Chance``, a ``Leaf``, a
            ``PartitionedSurvival``, or a Markov model's ``start``.
        cycle_length: Years in a cycle. A model of leaves alone needs no time settings.
        horizon: Years to run: a whole number of cycles.
        discount: A yearly rate for every outcome, or a dict of rates by outcome, in which case
            the others are not discounted. A rate may be a parameter, or change with ``ck.time``.
        wtp: Willingness to pay for one unit of the effect.
        counting: How time in each state is counted: "trapezoid", "start", "end", "simpson",
            "heemod", "rdecision", or a weight for each time point.
        start_age: The cohort's age in years at time 0, which ``ck.age`` counts from.
        effect: The outcome that is weighed against cost.
        lower_is_better: Whether the effect is a harm, such as DALYs or deaths.
        comparator: The strategy that increments are measured from; by default the first.
        severity_weight: What QALYs are multiplied by in every ICER and net benefit, such as the
            weight that ``shortfall`` finds. It adds the outcome ``weighted_qaly``.
        perspective: The names of the categories of cost that count; by default all.
        outcomes: A label for each outcome of your own. If given, any other is refused.
        subgroups: A ``Subgroup`` for each name. Results are pooled by their shares.
        correlations: Spearman rank correlations in a PSA, by pair of parameter names.
        state_groups: A list of states for each name, which traces, breakdowns and diagrams draw
            as one. ``ck.Attributes`` stand for every state that has them. No result changes.
        people: How many individuals to simulate. Without it, the model follows a cohort.
        seed: Decides those people. Every analysis but a PSA has the same ones.
        currency: A symbol or code for tables and figures, such as "£". No amount is converted.
        title: The heading of the report and the workbook.
        description: The question that the model answers, for their readers.
        assumptions: Sentences for them to list.
        explanations: For a warning of ``check``, by its name, why it is no fault here.

    >>> import ceakit as ck
    >>> course = ck.Markov({"well": ck.State(utility=1, to={"dead": 0.1}), "dead": ck.Dead()})
    >>> model = ck.Model({"usual care": course.start("well")}, cycle_length=1, horizon=2)
    >>> model.run().totals.round(3)
                cost   qaly  life_years
    strategy
    usual care   0.0  1.805       1.805
    """

    _brief: Brief
    #: For a model that a study's ``build`` made: builds it again with some options changed.
    _build: Callable[..., Model] | None = None
    #: The calls of ``replace``, ``with_parameters`` and ``subgroup`` since it was built.
    _changes: tuple[tuple[str, tuple[Any, ...], dict[str, Any]], ...] = ()

    def __init__(
        self,
        strategies: Mapping[str, Node],
        *,
        cycle_length: float | None = None,
        horizon: float | None = None,
        discount: Value | Mapping[str, Value] = 0,
        wtp: float | None = None,
        counting: str | Sequence[float] | np.ndarray = "trapezoid",
        start_age: Value | None = None,
        effect: str = "qaly",
        lower_is_better: bool = False,
        comparator: str | None = None,
        severity_weight: float | None = None,
        perspective: str | Iterable[str] | None = None,
        outcomes: Mapping[str, str] | None = None,
        subgroups: Mapping[str, Subgroup] | None = None,
        correlations: Mapping[tuple[str, str], float] | None = None,
        state_groups: Mapping[str, Any] | None = None,
        people: int | None = None,
        seed: int = 0,
        currency: str = "",
        title: str = "",
        description: str = "",
        assumptions: Iterable[str] = (),
        explanations: Mapping[str, str] | None = None,
    ) -> None:
        settings = {name: value for name, value in locals().items() if name != "self"}
        brief = take_brief(settings)
        self._set(_evaluator=Evaluator(Declaration(settings)), _brief=brief)

    @property
    def strategies(self) -> tuple[str, ...]:
        """The strategies' names, as declared."""
        return self._evaluator.strategies

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The outcomes' names: ``cost``, then ``qaly``, ``life_years`` and others that occur."""
        return self._evaluator.outcomes

    @property
    def subgroups(self) -> tuple[str, ...]:
        """The subgroups' names."""
        return tuple(self._evaluator.declaration.subgroups)

    @property
    def parameters(self) -> Parameters:
        """The parameters found in the model's expressions."""
        return self._evaluator.parameters

    @property
    def wtp(self) -> float | None:
        """The threshold that analyses use unless they are given another."""
        return self._evaluator.objective.wtp

    @property
    def title(self) -> str:
        """The model's title."""
        return self._brief.title

    @property
    def description(self) -> str:
        """The question that the model answers."""
        return self._brief.description

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The assumptions that its report lists."""
        return self._brief.assumptions

    @property
    def fingerprint(self) -> str:
        """A digest of the structure, timing and inputs. Equal digests mean equal results."""
        return self._evaluator.fingerprint

    def replace(self, **settings: Any) -> Model:
        """Change any of the arguments of ``Model``.

        Args:
            **settings: The new values, such as ``horizon=10``. For parameters, use
                ``with_parameters``.

        Returns:
            A new model. This one is unchanged.
        """
        known = [*self._evaluator.declaration.settings, *Brief._fields]
        for name in settings.keys() - set(known):
            cure = "For a parameter, use with_parameters" if name in self.parameters else ""
            raise unknown("model setting", name, known, cure)
        rest = self._brief._asdict() | settings
        brief = take_brief(rest)
        other = self._after(self._evaluator.replace(**rest), "replace", **settings)
        other._set(_brief=brief)
        return other

    def with_parameters(self, changes: Any) -> Model:
        """Replace some parameters, for every analysis.

        Args:
            changes: A dict of numbers or distributions by name, a ``Parameters`` or a joint
                distribution. A number fixes the parameter, in a PSA too.

        Returns:
            A new model. This one is unchanged.
        """
        return self._after(self._evaluator.replace(parameters=changes), "with_parameters", changes)

    def select(self, strategies: str | Iterable[str], *, comparator: str | None = None) -> Model:
        """Keep only some of the strategies.

        Args:
            strategies: The names of those to keep. They stay in the order declared.
            comparator: One of them, if the model's own comparator is left out.

        Returns:
            A new model. It keeps every parameter and outcome, so a seed draws what it did.

        >>> import ceakit as ck
        >>> model = ck.Model({name: ck.Leaf(qaly=1) for name in ("wait", "drug", "surgery")})
        >>> model.select(["wait", "surgery"]).strategies
        ('wait', 'surgery')
        """
        names = picked(strategies, self.strategies, "strategy", "strategies")
        named = {} if comparator is None else {"comparator": comparator}
        return self.replace(strategies=names, **named)

    def subgroup(self, name: str) -> Model:
        """The model of one subgroup alone.

        Args:
            name: One of ``model.subgroups``.

        Returns:
            A new model, whose totals are per member of that subgroup.
        """
        return self._after(self._evaluator.subgroup(name), "subgroup", name)

    def run(
        self,
        values: Mapping[str, float] | None = None,
        *,
        threads: int | None = None,
        progress: bool = False,
    ) -> BaseCase:
        """The base case: one run, with each parameter at its base value.

        Args:
            values: Other values for some parameters, by name, for this run alone.
            threads: How many threads simulate the people. By default, a large run uses every core.
                No result depends on it, and a cohort needs only one.
            progress: Whether to show a progress bar while people are simulated.

        Returns:
            The totals per person with their ICERs. Its ``summary()`` gives the decision in words,
            and its other methods break the totals down.
        """
        return BaseCase(self._evaluator, values, threads=threads, progress=progress)

    def evaluate(self, values: Any, *, discounted: bool = True) -> pd.DataFrame:
        """Totals for each row of a table of parameter values; other parameters stay at base.

        Args:
            values: A DataFrame or a dict of columns, with a column for each parameter that changes.
            discounted: Whether the amounts are discounted.

        Returns:
            Totals per person, in the same rows. The columns are by outcome and strategy, so that
            ``result["cost"]`` has a column for each strategy.
        """
        totals = self._evaluator.evaluate(values, discounted=discounted).transpose(0, 2, 1)
        index = values.index if isinstance(values, pd.DataFrame) else pd.RangeIndex(len(totals))
        names = ["outcome", "strategy"]
        columns = pd.MultiIndex.from_product([self.outcomes, self.strategies], names=names)
        rows = np.broadcast_to(totals.reshape(len(totals), -1), (len(index), len(columns)))
        return pd.DataFrame(rows, index, columns, copy=True)

    psa = _analysis(running.psa)
    shortfall = _analysis(shortfall)
    tornado = _analysis(tornado.tornado)
    one_way = _analysis(one_way.one_way)
    two_way = _analysis(two_way.two_way)
    thresholds = _analysis(thresholds.thresholds)
    highest_price = _analysis(price.highest_price)
    scenarios = scenarios.scenarios
    sobol = _analysis(sobol.sobol, draws=True)
    morris = _analysis(morris.morris, draws=True)
    nested_evppi = _analysis(nested.nested_evppi, draws=True)
    budget_impact = _analysis(impact.budget_impact)
    tree_diagram = _analysis(diagrams.tree_diagram)
    state_diagram = _analysis(diagrams.state_diagram)

    def check(self, *, draws: int = 256, seed: int = 0, thorough: bool = False) -> Checks:
        """The black-box tests that reviewers run by hand, and a search for common slips.

        Args:
            draws: The size of the small PSA in which invalid draws are looked for.
            seed: A whole number that decides those draws.
            thorough: Whether to test every strategy of a large model. Otherwise the slowest tests
                look at a few.

        Returns:
            A row for each check. ``passed`` says whether all is well, and ``failed`` and
            ``warnings`` name the checks that found something.
        """
        explanations = self._brief.explanations
        return check(
            self._evaluator, explanations=explanations, draws=draws, seed=seed, thorough=thorough
        )

    def report(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        psa: PSA | None = None,
        draws: int | None = None,
        seed: int | None = None,
        answer: Answer | None = None,
        greyscale: bool = False,
    ) -> Report:
        """The decision, the results, the methods and the checks, as an HTML page or for Word.

        It ends with the checklist of CHEERS 2022 (Husereau and others, Value Health 2022;25:3-9).

        Args:
            path: Where to write it: a name that ends in ".html", or in ".docx" for Word.
            psa: A PSA of this model. Without one, a new one is run.
            draws: The new PSA's size: by default 10,000, or fewer for a large model. 0 runs none.
            seed: The new PSA's seed, by default 0.
            answer: Your own conclusion and further results, as ``ck.Answer(text, {name: result})``.
            greyscale: Whether figures are grey and hatched, for print without colour.

        Returns:
            The report, which shows itself in a notebook. Its ``html`` is the page, and its
            ``save(path)`` writes either format.

        >>> import ceakit as ck
        >>> "CHEERS" in ck.Model({"treat": ck.Leaf(cost=900, qaly=1)}).report().html
        True
        """
        from ceakit.report.making import report

        return report(
            self._evaluator,
            self._brief,
            path,
            psa=psa,
            draws=draws,
            seed=seed,
            answer=answer,
            greyscale=greyscale,
        )

    def workbook(
        self,
        path: str | os.PathLike[str],
        *,
        psa: PSA | None = None,
        tornado: Tornado | bool = True,
    ) -> Path:
        """Write the model as an Excel workbook of live formulas and charts, already computed.

        Changing an input cell changes the results, and the edited sheet reads back with
        ``ck.read_parameters``. What has no formula (``ck.apply``, ``ck.rate_matrix``) or is too
        large is refused by name.

        Args:
            path: Where to write it. The name ends in ".xlsx".
            psa: A PSA of this model, to store. The workbook can then run any of its draws.
            tornado: A result of this model's ``tornado`` to store, True for the one that the report
                shows, or False for none.

        Returns:
            The file's path.

        >>> import ceakit as ck, pathlib, tempfile
        >>> model = ck.Model({"treat": ck.Leaf(cost=ck.Parameters(price=900).price, qaly=1)})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ck.read_parameters(model.workbook(pathlib.Path(folder, "a.xlsx"))).price.value
        900.0
        """
        from ceakit.report.workbook import workbook

        return workbook(self._evaluator, self._brief, path, psa=psa, tornado=tornado)

    def _after(self, evaluator: Evaluator, method: str, /, *args: Any, **options: Any) -> Model:
        other = copy.copy(self)
        other._set(_evaluator=evaluator, _changes=(*self._changes, (method, args, options)))
        return other

    def _rebuilt(self, options: Mapping[str, Any], settings: Mapping[str, Any]) -> Evaluator:
        model = self
        if options:
            if self._build is None:
                raise ModelError(
                    "Only a model from ck.study has options. Build the other model yourself and "
                    "give that as the scenario."
                )
            model = self._build(**options)
            for method, args, keywords in self._changes:
                model = getattr(model, method)(*args, **keywords)
        return model.replace(**settings)._evaluator

    def __repr__(self) -> str:
        names = ", ".join(map(repr, self.strategies[:6])) + ", ..." * (len(self.strategies) > 6)
        lines = [f"Model({self.title!r})" if self.title else "Model"]
        lines.append(f"Strategies ({len(self.strategies)}): {names}")
        lines.append(f"Outcomes: {', '.join(self.outcomes)}. Parameters: {len(self.parameters)}.")
        return "\n  ".join([*lines, *self._evaluator.declaration.conventions()[:3]])


def brief_of(model: Model) -> Brief:
    """A model's text."""
    return model._brief


def built_by(model: Model, build: Callable[..., Model]) -> Model:
    """The model as ``build()`` makes it, which scenarios can call with other options."""
    other = copy.copy(model)
    other._set(_build=build, _changes=())
    return other


def has_options(model: Model) -> bool:
    """Whether it can be built again with other options."""
    return model._build is not None
