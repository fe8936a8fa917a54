"""The base case: one parameter set, and every way of reading it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ceakit.analysis.base_case import breakdown, choices, comparison, later, pairwise
from ceakit.analysis.base_case.frontier import frontier, icers
from ceakit.analysis.base_case.summary import summarise
from ceakit.analysis.decision import Decision
from ceakit.analysis.people import groups, increments, noise
from ceakit.analysis.people.results import WithPeople
from ceakit.analysis.people.variation import Variation, simulated
from ceakit.analysis.result import Result, stated
from ceakit.arguments import count, flag, one_number
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.plots.bars import plot_bars
from ceakit.plots.style import Axes


class BaseCase(WithPeople):
    """What `model.run()` returns: the totals at one parameter set, and what follows from them.

    Totals are per person and discounted unless said otherwise. `table` is the totals with each
    strategy's ICER and status, and `plot()` draws the frontier.

    >>> import ceakit as ck
    >>> arms = {"usual": ck.Leaf(cost=1000, qaly=5), "new": ck.Leaf(cost=6000, qaly=5.5)}
    >>> print(ck.Model(arms, wtp=20_000, currency="£").run().summary())
    "new" is preferred at £20,000 per QALY.
    Against "usual" it costs £5,000 more and gains 0.5 QALYs: £10,000 per QALY.
    Its net monetary benefit is higher by £5,000.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        values: Mapping[str, float] | None = None,
        *,
        threads: int | None = None,
        progress: bool = False,
    ) -> None:
        """Run the model once, at its base values except for those named in `values`."""
        if isinstance(values, pd.Series):
            values = values.to_dict()
        if values is not None and not isinstance(values, Mapping):
            raise ModelError(
                f"The values are a {type(values).__name__}. Give a dict of numbers by parameter "
                "name."
            )
        for name, value in (values or {}).items():
            if not one_number(value):
                raise ModelError(
                    f'Parameter "{name}" is given as {value!r:.60}, and a run takes one '
                    "number. Use model.evaluate() for many values or model.with_parameters() for "
                    "a distribution."
                )
        self._evaluator = evaluator
        self._values = dict(values or {})
        self._threads = None if threads is None else count(threads, "threads")
        self._progress, self._spread = flag(progress, "progress"), None
        if evaluator.declaration.people:
            self._spread = simulated(evaluator, self._values, self._threads, self._progress)
        self._totals = evaluator.evaluate(self._values)[0]
        self.title = "Base case"

    @property
    def _table(self) -> pd.DataFrame:
        if not self._evaluator.objective.has_costs:
            return self.totals
        return pd.concat([self.totals, self.icers()[["icer", "status"]]], axis=1)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was left out, masked or assumed."""
        evaluator = self._evaluator
        between = choices.averaged(evaluator, choices.choices(evaluator), self._values)
        notes = [f"{phrase[0].upper()}{phrase[1:]}. {choices.CURE}" for phrase in between]
        return (
            *evaluator.notes(self._values),
            *notes,
            *evaluator.statements,
            *later.notes(evaluator, self._values),
            *self._verdict(None),
        )

    @property
    def people(self) -> int | None:
        """How many people were simulated, or None if the model follows a cohort."""
        return self._evaluator.declaration.people

    @property
    def totals(self) -> pd.DataFrame:
        """Discounted totals: a row for each strategy and a column for each outcome."""
        return self._frame(self._totals)

    @property
    def undiscounted(self) -> pd.DataFrame:
        """The totals without discounting."""
        return self._frame(self._evaluator.evaluate(self._values, discounted=False)[0])

    @property
    def standard_errors(self) -> pd.DataFrame:
        """The simulation noise in each of the `totals`, in their shape. A cohort's are all 0.

        Strategies share their people, so differences are far more precise: see `increments`.

        >>> import ceakit as ck
        >>> toss = ck.Chance({"heads": ck.Branch(0.5, qaly=1), "tails": ck.Branch(0.5)})
        >>> ck.Model({"toss": toss}, people=10_000).run().standard_errors["qaly"].round(3).item()
        0.005
        """
        variation = self._varied()
        return self._frame(
            variation.error(variation.sds()) if variation else np.zeros_like(self._totals)
        )

    @property
    def standard_deviations(self) -> pd.DataFrame:
        """The SD between simulated people of each of the `totals`, in their shape."""
        return self._frame(self._variation().sds())

    def increments(
        self, wtp: float | None = None, *, comparator: str | None = None, level: float = 0.95
    ) -> Result:
        """Each strategy minus the comparator, with the simulation noise in that difference.

        Args:
            wtp: The threshold, in money per unit of effect; by default the model's.
            comparator: The strategy that increments are measured from; by default the model's.
            level: The confidence of the interval from `low` to `high`.

        Returns:
            A row for each other strategy and each outcome, "net_benefit" and "icer". It has the
            `mean`, the `sd` of each person's own difference, the standard error `se`, and an
            interval for the mean, which is Fieller's for the ICER. A cohort's errors are 0.

        >>> import ceakit as ck
        >>> years = ck.Trait("years", ck.Gamma(mean=10, sd=4))
        >>> arms = {"usual": ck.Leaf(qaly=years), "new": ck.Leaf(qaly=1.1 * years)}
        >>> table = ck.Model(arms, people=10_000).run().increments().table
        >>> table.loc[("new", "qaly"), ["mean", "sd"]].round(1).tolist()
        [1.0, 0.4]
        """
        run = self._at(wtp)
        given = Decision.of(run._evaluator, wtp), run._totals, run._varied(wtp)
        return run._stated(increments.increments(*given, comparator, level))

    def noise(self, wtp: float | None = None, *, level: float = 0.95) -> Result:
        """Whether simulation noise could reverse the decision, and how many people would settle it.

        Args:
            wtp: The threshold, in money per unit of effect; by default the model's.
            level: The confidence of the interval from `low` to `high`.

        Returns:
            A row for each rival of the preferred strategy, the least certain first. It has the
            `lead` over it in net benefit, with its `sd`, `se` and interval, the `chance` that the
            rival is better, the `people_needed`, and whether the matter is `settled`.

        >>> import ceakit as ck
        >>> gain = ck.Trait("gain", ck.Normal(0.5, 1))
        >>> arms = {"usual": ck.Leaf(qaly=5), "new": ck.Leaf(qaly=5 + gain)}
        >>> ck.Model(arms, people=1_000).run().noise().table["settled"].item()
        True
        """
        run = self._at(wtp)
        return run._stated(noise.noise(run._variation(wtp), level))

    def icers(self) -> pd.DataFrame:
        """The totals with the fully incremental analysis of `ck.icers`."""
        goal = self._evaluator.objective
        return icers(self.totals, effect=goal.effect, lower_is_better=goal.lower_is_better)

    def frontier(self) -> Result:
        """The incremental analysis in order of cost, and its figure."""
        return self._stated(frontier(self.totals, self._evaluator.objective))

    def pairwise(self, comparator: str | None = None) -> Result:
        """Each strategy against one comparator, whatever the frontier.

        Args:
            comparator: The strategy that increments are measured from; by default the model's.

        Returns:
            A row for each other strategy. It has `incremental_cost`, `incremental_effect`, the
            `quadrant` of the plane, the `status` in words, and the `icer`, which is empty where one
            of the two dominates. For individuals, `icer_se` is its simulation error.

        >>> import ceakit as ck
        >>> arms = {"usual": ck.Leaf(cost=900, qaly=5), "new": ck.Leaf(cost=400, qaly=6)}
        >>> ck.Model(arms).run().pairwise().table.loc["new", "status"]
        'dominant'
        """
        decision = Decision.of(self._evaluator)
        return self._stated(
            pairwise.pairwise(decision, self._totals, comparator, variation=self._varied())
        )

    def decisions(self) -> Result:
        """A row for each option of each `ck.Decision`, by strategy and the path to it.

        It has the option's outcomes and `net_benefit` for one person who reaches the decision, and
        whether it is `chosen`.

        >>> import ceakit as ck
        >>> later = ck.Decision({"operate": ck.Leaf(cost=9_000, qaly=6), "wait": ck.Leaf(qaly=5)})
        >>> ck.Model({"usual": later}, wtp=5_000).run().decisions().table["chosen"].tolist()
        [False, True]
        """
        return self._stated(later.decisions(self._evaluator, self._values))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the frontier or, for a model without costs, each strategy's effect.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        goal = self._evaluator.objective
        if goal.has_costs:
            return self.frontier().plot(ax)
        effects = self.totals[goal.effect].sort_values(ascending=goal.lower_is_better)
        order = Decision.of(self._evaluator).order
        return plot_bars(effects, label=goal.label(goal.effect), order=order, ax=ax)

    def preferred(self, wtp: float | None = None) -> str:
        """The strategy with the highest net benefit. A tie goes to the more effective.

        Args:
            wtp: The threshold, in money per unit of effect; by default the model's.

        Returns:
            The strategy's name.
        """
        run = self._at(wtp)
        decision = Decision.of(run._evaluator, wtp)
        return decision.strategies[int(decision.preferred(run._totals))]

    def summary(self, wtp: float | None = None) -> str:
        """The decision, in a few lines of plain words.

        Args:
            wtp: The threshold, in money per unit of effect; by default the model's.

        Returns:
            Sentences that name the preferred strategy, with its increments and its net benefit.
            For individuals they say whether simulation noise could reverse the decision.
        """
        run = self._at(wtp)
        text = summarise(Decision.of(run._evaluator, wtp), run._totals, run.icers())
        choices = later.notes(run._evaluator, self._values)
        return "\n".join([text, *run._verdict(wtp), *run._evaluator.objective.statements, *choices])

    def net_benefit(self, wtp: float | None = None, *, comparator: str | None = None) -> Result:
        """Net monetary and net health benefit, absolute and against a comparator.

        Net monetary benefit is wtp × effect − cost, in money. Net health benefit is that over
        wtp, in units of effect (Stinnett and Mullahy, Med Decis Making 1998;18:S68-S80).

        Args:
            wtp: The threshold, in money per unit of effect; by default the model's.
            comparator: The strategy that increments are measured from; by default the model's.

        Returns:
            A row for each strategy, with both kinds of net benefit, their increments and its rank.
        """
        run = self._at(wtp)
        decision = Decision.of(run._evaluator, wtp)
        return run._stated(comparison.net_benefit(decision, run._totals, comparator))

    def by_state(self, outcome: str | None = None, *, discounted: bool = True) -> Result:
        """An outcome, with a row for each state.

        A move's reward counts in the state left, and an entry reward in the state entered. If the
        model has `state_groups`, the figure shows those.

        Args:
            outcome: The outcome's name; by default cost, or the effect where there are no costs.
            discounted: Whether the amounts are discounted.

        Returns:
            Amounts per person, with a column for each strategy. The figure is of stacked bars.
        """
        return self._by_state(outcome, discounted, None)

    def by_category(self, *, discounted: bool = True) -> Result:
        """Cost, with a row for each named category.

        Args:
            discounted: Whether the amounts are discounted.

        Returns:
            Costs per person, with a column for each strategy. The figure is of stacked bars.
        """
        return self._stated(breakdown.by_category(self._evaluator, self._values, discounted))

    def by_attribute(
        self, attribute: str, outcome: str | None = None, *, discounted: bool = True
    ) -> Result:
        """An outcome, with a row for each value of a state attribute.

        States without that attribute keep rows of their own, so the rows add up to the total.

        Args:
            attribute: An attribute of states made by `ck.states`, "state_group" for the model's
                `state_groups`, or "state".
            outcome: The outcome's name; by default cost, or the effect where there are no costs.
            discounted: Whether the amounts are discounted.

        Returns:
            Amounts per person, with a column for each strategy. The figure is of stacked bars.
        """
        if attribute is None:
            raise ModelError("by_attribute needs the name of an attribute. Otherwise use by_state.")
        return self._by_state(outcome, discounted, attribute)

    def by_cycle(self, outcome: str | None = None, *, discounted: bool = False) -> Result:
        """An outcome as it accrues, with a row for each cycle, indexed by its start in years.

        In continuous time a row is a year, or the `cycle_length` if the model has one.

        Args:
            outcome: The outcome's name; by default cost, or the effect where there are no costs.
            discounted: Whether the amounts are discounted.

        Returns:
            Amounts per person, with a column for each strategy. The figure is of their running
            total.
        """
        name = self._outcome(outcome)
        return self._stated(breakdown.by_cycle(self._evaluator, self._values, name, discounted))

    def by_subgroup(self, wtp: float | None = None) -> Result:
        """Totals, ICERs and the preferred strategy in each subgroup, and pooled by weight.

        Args:
            wtp: The threshold, in money per unit of effect; by default the model's.

        Returns:
            A row for each subgroup and strategy, with totals per member of the subgroup. For
            individuals it has standard errors, as in `by_trait`.
        """
        run = self._at(wtp)
        evaluator = run._evaluator
        subgroups = evaluator.declaration.subgroups
        if not subgroups:
            raise ModelError(
                'This model has no subgroups. Declare them as subgroups={"men": ck.Subgroup(0.4), '
                "...} in ck.Model."
            )
        pooled = "pooled"
        while pooled in subgroups:
            pooled = f"({pooled})"
        parts = {name: evaluator.subgroup(name) for name in subgroups}
        if run._spread:
            varied = {
                name: Variation(
                    Decision.of(part, wtp), simulated(part, self._values, self._threads)
                )
                for name, part in parts.items()
            }
            apart = (
                f"Each subgroup is simulated with {self.people:,} people. The pooled rows are the "
                "base case, so they are the subgroups' weighted mean but for noise."
            )
            varied[pooled] = run._variation(wtp)
            return run._stated(groups.compared(varied, "subgroup", [apart]))
        cases = {
            name: (Decision.of(part, wtp), part.evaluate(self._values)[0])
            for name, part in parts.items()
        }
        cases[pooled] = (Decision.of(evaluator, wtp), run._totals)
        return run._stated(comparison.side_by_side(cases, "subgroup", None))

    def trace(self, strategy: str | None = None, *, by: str | None = None) -> Result:
        """The share of the cohort, or of the simulated people, in each state at each time.

        Args:
            strategy: A strategy's name; by default the preferred one or, without a threshold, the
                first.
            by: An attribute, whose values the states are summed by. If the model has
                `state_groups`, the figure shows those; "state_group" sums the table too, and
                "state" draws each state.

        Returns:
            A row for each time, in years, and a column for each state. The figure is of stacked
            areas.
        """
        decision = Decision.of(self._evaluator)
        if strategy is None:
            strategy = self.preferred() if decision.can_choose else decision.strategies[0]
        decision.position(strategy)
        return breakdown.trace(self._evaluator, self._values, strategy, by)

    def _at(self, wtp: float | None) -> BaseCase:
        """This run, or another if a threshold changes the model's later decisions."""
        evaluator = self._evaluator.at(wtp)
        if evaluator is self._evaluator:
            return self
        return BaseCase(evaluator, self._values, threads=self._threads, progress=self._progress)

    def _variation(self, wtp: float | None = None) -> Variation:
        """How the people vary. For a cohort, the evaluator refuses."""
        spread = self._spread or simulated(self._evaluator, self._values)
        return Variation(Decision.of(self._evaluator, wtp), spread)

    def _varied(self, wtp: float | None = None) -> Variation | None:
        return self._variation(wtp) if self._spread else None

    def _verdict(self, wtp: float | None) -> list[str]:
        return [noise.verdict(self._variation(wtp))] if self._spread else []

    def _stated(self, result: Result) -> Result:
        return stated(result, self._evaluator.statements)

    def _frame(self, totals: np.ndarray) -> pd.DataFrame:
        index = pd.Index(self._evaluator.strategies, name="strategy")
        return pd.DataFrame(totals, index=index, columns=list(self._evaluator.outcomes), copy=True)

    def _outcome(self, outcome: str | None) -> str:
        goal = self._evaluator.objective
        if outcome is None:
            return "cost" if goal.has_costs else goal.effect
        if outcome not in self._evaluator.outcomes:
            raise unknown("outcome", outcome, self._evaluator.outcomes)
        return outcome

    def _by_state(self, outcome: str | None, discounted: bool, by: str | None) -> Result:
        name = self._outcome(outcome)
        return self._stated(breakdown.by_state(self._evaluator, self._values, name, discounted, by))
