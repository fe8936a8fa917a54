"""What a base case offers of the people behind it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ceakit.analysis.decision import Decision
from ceakit.analysis.people import groups, histories, lives, rows, survival
from ceakit.analysis.people.rows import Chosen, Names, People
from ceakit.analysis.result import Result, stated
from ceakit.arguments import flag, one_number
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError


class WithPeople(Result):
    """No life is kept. Each method lives the same lives again, and keeps what it needs."""

    _evaluator: Evaluator
    _values: Mapping[str, float]
    _totals: np.ndarray

    def individuals(
        self,
        people: People = None,
        strategies: Names = None,
        *,
        traits: Any = None,
        discounted: bool = True,
    ) -> pd.DataFrame:
        """Each simulated person's outcomes, time of death, traits and trackers.

        Args:
            people: How many of the first people, or a list of their numbers from 0; by default all.
            strategies: One name or several; by default all.
            traits: Further traits to show, such as columns of patients that the model never reads.
            discounted: Whether the amounts are discounted.

        Returns:
            A row for each strategy and person. `died_at` is in years, and empty for those alive at
            the horizon. Trackers have their last values. Any subgroups make a column too.

        >>> import ceakit as ck
        >>> model = ck.Model({"treat": ck.Leaf(qaly=ck.Trait("fit", chance=0.5))}, people=100)
        >>> model.run().individuals().columns.tolist()
        ['cost', 'qaly', 'fit']
        """
        return rows.individuals(self._chosen(people, strategies), traits, discounted)

    def by_trait(
        self, trait: Any, bands: int | Iterable[float] | None = None, *, wtp: float | None = None
    ) -> Result:
        """Totals, ICERs and the preferred strategy for the people with each value of a trait.

        Args:
            trait: A trait or a tracker, or its name. The model need not read it.
            bands: For numbers: a list of cut points, or how many bands of about equal size. By
                default up to 12 values are each a group, and more are put in four bands.
                Infinite values are a group of their own, unless cut points are listed.
            wtp: The threshold, in money per unit of effect; by default the model's.

        Returns:
            A row for each group and strategy, as in `by_subgroup`, with its number of `people` and
            the standard errors of its cost, effect, ICER and incremental net benefit.

        >>> import ceakit as ck
        >>> age = ck.Trait("age", ck.Normal(65, 8))
        >>> base = ck.Model({"treat": ck.Leaf(qaly=100 - age)}, people=1_000).run()
        >>> base.by_trait("age", [60, 70]).table.index.unique("age").tolist()
        ['under 60', '60 to under 70', '70 or more', 'pooled']
        """
        evaluator = self._evaluator.at(wtp)
        chosen, decision = Chosen.of(evaluator, self._values), Decision.of(evaluator, wtp)
        return stated(groups.by_trait(chosen, decision, trait, bands), evaluator.statements)

    def events(self, people: People = None, strategies: Names = None) -> pd.DataFrame:
        """The log of simulated lives, with a row for each thing that happened.

        Args:
            people: How many of the first people, or a list of their numbers from 0; by default all.
            strategies: One name or several; by default all.

        Returns:
            The `person`, `strategy`, `time` in years, `event`, `from_state` and `to_state`.
            Branches taken together read as "test > positive". If the model has parts, `part` and
            `number` say which of them a row is about.

        >>> import ceakit as ck
        >>> course = ck.MultiState({"ill": ck.State(to={"dead": ck.After(2)}), "dead": ck.Dead()})
        >>> base = ck.Model({"usual": course.start("ill")}, people=10).run()
        >>> base.events([3])[["time", "event"]].values.tolist()
        [[0.0, 'start'], [2.0, 'dead']]
        """
        return histories.events(self._chosen(people, strategies))

    def stays(
        self, people: People = None, strategies: Names = None, *, part: str | None = None
    ) -> pd.DataFrame:
        """Each stay in a living state, with censoring, as `ck.fit_survival` takes times.

        Args:
            people: How many of the first people, or a list of their numbers from 0; by default all.
            strategies: One name or several; by default all.
            part: The name of a kind of part, for the stays of those in place of the people's.

        Returns:
            The `person`, `strategy` and `state`; the `start`, `stop` and length in `years`;
            `ended`, which is 1 after a move and 0 for censoring; and the `to_state` that followed.

        >>> import ceakit as ck
        >>> course = ck.MultiState({"ill": ck.State(to={"dead": ck.After(9)}), "dead": ck.Dead()})
        >>> base = ck.Model({"usual": course.start("ill")}, horizon=5, people=1).run()
        >>> base.stays()[["state", "years", "ended"]].values.tolist()
        [['ill', 5.0, 0]]
        """
        return histories.stays(self._chosen(people, strategies), part)

    def lives(
        self, people: People = 8, strategies: Names = None, *, differing: bool = False
    ) -> Result:
        """A figure of a few lives, with the same person side by side under each strategy.

        Args:
            people: How many of the first people, or a list of their numbers from 0.
            strategies: One name or several; by default the comparator and the three best others.
            differing: Whether to take only people whose effect differs between those strategies.

        Returns:
            Their rows of `events`. The figure has a bar for each life, coloured by state.

        >>> import ceakit as ck
        >>> course = ck.MultiState({"ill": ck.State(to={"dead": ck.After(2)}), "dead": ck.Dead()})
        >>> len(ck.Model({"usual": course.start("ill")}, people=10).run().lives(3).table)
        6
        """
        if flag(differing, "differing") and not one_number(people):
            raise ModelError(
                "differing=True chooses the people. Give people as a number, such as 8."
            )
        if usual := strategies is None:
            strategies = lives.usual_strategies(Decision.of(self._evaluator), self._totals)
        return lives.lives(self._chosen(people, strategies), differing, usual)

    def survival(
        self,
        states: Names = None,
        *,
        times: Any = None,
        death: bool = True,
        strategies: Names = None,
    ) -> survival.Survival:
        """The share of simulated people who are alive, and have never yet entered some states.

        Args:
            states: States or groups of states whose entry ends survival, as progression does.
            times: One time or several, in years; by default those of the trace.
            death: Whether death ends it too. If not, the curve is 1 less the cumulative incidence.
            strategies: One name or several; by default all.

        Returns:
            A row for each time and a column for each strategy, with `standard_errors` beside it.

        >>> import ceakit as ck
        >>> course = ck.MultiState({"ill": ck.State(to={"dead": ck.After(2)}), "dead": ck.Dead()})
        >>> base = ck.Model({"usual": course.start("ill")}, people=10).run()
        >>> base.survival(times=[1.9, 2]).table["usual"].tolist()
        [1.0, 0.0]
        """
        return survival.survival(self._chosen(None, strategies), states, times, death)

    def _chosen(self, people: People, strategies: Names) -> Chosen:
        return Chosen.of(self._evaluator, self._values, people, strategies)
