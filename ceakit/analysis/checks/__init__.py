"""The black-box tests that reviewers run by hand, and a search for common modelling slips.

The first follow TECH-VER (Büyükkaramikli et al., PharmacoEconomics 2019;37:1391-1408).
"""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping

import pandas as pd

from ceakit.analysis.checks import identities, inputs, people, simulated, structure, survival
from ceakit.analysis.checks.claims import claim, theme
from ceakit.analysis.checks.subject import EXPLAINED, FAILED, WARNING, Finding, Subject
from ceakit.analysis.result import Result
from ceakit.arguments import count
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.plots.checks import plot_checks
from ceakit.plots.style import Axes
from ceakit.wording import listing

# Users' models name these in `explanations`, so a name must never change.
CHECKS: dict[str, Callable[[Subject], Finding]] = {
    "cohort_conserved": identities.cohort_conserved,
    "unit_utilities": identities.unit_utilities,
    "no_discounting": identities.no_discounting,
    "parts_add_up": identities.parts_add_up,
    "batches_agree": identities.batches_agree,
    "valid_extremes": inputs.valid_extremes,
    "valid_draws": inputs.valid_draws,
    "psa_means": inputs.psa_means,
    "base_outside_range": inputs.base_outside_range,
    "averaged_choice": inputs.averaged_choice,
    "unused_parameter": inputs.unused_parameter,
    "utility_above_one": structure.utility_above_one,
    "unreachable_state": structure.unreachable_state,
    "incomplete_row": structure.incomplete_row,
    "dead_state_alive": survival.dead_state_alive,
    "implausible_survival": survival.implausible_survival,
    "alive_at_horizon": structure.alive_at_horizon,
    "halved_cost": structure.halved_cost,
    "identical_strategies": structure.identical_strategies,
}
#: The further checks of a model that simulates individuals.
OF_PEOPLE: dict[str, Callable[[Subject], Finding]] = {
    "agrees_with_cohort": people.agrees_with_cohort,
    "simulation_noise": people.simulation_noise,
    "unread_tracker": people.unread_tracker,
    "idle_event": people.idle_event,
}
# What takes the place of a check that reads cohorts, where there are none.
_WITHOUT_COHORTS: dict[str, Callable[[Subject], Finding]] = {
    "utility_above_one": simulated.utility_above_one,
    "unreachable_state": simulated.unreachable_state,
    "incomplete_row": simulated.incomplete_row,
    "dead_state_alive": simulated.dead_state_alive,
    "implausible_survival": simulated.implausible_survival,
    "halved_cost": simulated.halved_cost,
}
# These need many people, to see what is rare or small.
_ON_MANY = ("unreachable_state", "implausible_survival", "alive_at_horizon", "idle_event")
# In a large model these look at a spread of the strategies.
_ON_PART = (
    "cohort_conserved",
    "unit_utilities",
    "no_discounting",
    "parts_add_up",
    "batches_agree",
    "valid_draws",
    "psa_means",
    "alive_at_horizon",
)


class Checks(Result):
    """A row for each check: its `status`, its `finding` and any `explanation`.

    The status is "passed", "skipped" (it does not apply), "warning", "explained" (a warning that
    the model's `explanations` answer) or "failed" (the totals cannot be trusted).
    """

    @property
    def failed(self) -> tuple[str, ...]:
        """The names of the checks that failed."""
        return tuple(self._table.index[self._table["status"] == FAILED])

    @property
    def warnings(self) -> tuple[str, ...]:
        """The names of the checks that warn and have no explanation."""
        return tuple(self._table.index[self._table["status"] == WARNING])

    @property
    def passed(self) -> bool:
        """Whether nothing failed and every warning is explained."""
        return not self.failed and not self.warnings

    def plot(self, ax: Axes | None = None) -> Axes:
        """List what each check makes sure of, with its verdict and anything that it found.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        names = self._table.index
        return plot_checks(
            self._table.assign(theme=names.map(theme), claim=names.map(claim)), ax=ax
        )

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            return super()._repr_html_()

    def __repr__(self) -> str:
        lines = [self.title]
        for name, row in self._table.iterrows():
            lines.append(f"{row['status']:<10} {name}")
            details = [row["finding"]] if row["status"] in (FAILED, WARNING, EXPLAINED) else []
            details += [f"Explanation: {row['explanation']}"] if row["status"] == EXPLAINED else []
            lines += [textwrap.indent(textwrap.fill(text, 85), " " * 13) for text in details]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


def check(
    evaluator: Evaluator,
    *,
    explanations: Mapping[str, str] | None = None,
    draws: int = 256,
    seed: int = 0,
    thorough: bool = False,
) -> Checks:
    """Run every check. Those of the PSA use `draws` draws from `seed`.

    `explanations` says, by check name, why a warning is acceptable. It cannot excuse a failure.
    In a large model the slowest checks look at five strategies and say so, unless `thorough`.
    """
    explanations = dict(explanations or {})
    for name, reason in explanations.items():
        if name not in CHECKS | OF_PEOPLE:
            raise unknown("check", name, CHECKS | OF_PEOPLE, "explanations")
        if not isinstance(reason, str) or not reason.strip():
            raise ModelError(f'explanations: "{name}" has no text. Say why its warning is fine.')
    evaluator = evaluator.committed()  # An identity holds only while later decisions stay the same.
    subject = Subject(evaluator, count(draws, "draws", 32, 1_000_000), seed, thorough)
    _ = subject.base  # A model that cannot run at its base values is an error, not a finding.

    rows, notes, exact = {}, [], subject.cohort
    tested = exact.part.evaluator.strategies
    some = f"{len(tested)} of {len(evaluator.strategies):,} strategies"
    if exact.part is not exact:
        notes.append(
            f"The model is large, so {', '.join(_ON_PART)} and the ranges of the utilities were "
            f"tested on {some}: {listing(tested)}. Pass thorough=True to test them all."
        )
    checks = CHECKS
    if evaluator.declaration.people:
        checks = CHECKS | OF_PEOPLE | (_WITHOUT_COHORTS if exact is subject else {})
        notes.append(_how_simulated(subject))
    for name, run in checks.items():
        own = _subject_of(name, subject)
        with own.evaluator.structure.lock:  # Some checks add to the model's graph.
            status, finding = run(own)
        if own is exact.part and own is not exact:
            finding += f" ({some} were tested.)"
        explanation = explanations.get(name, "") if status == WARNING else ""
        if name in explanations and not explanation:
            notes.append(f'The explanation of "{name}" is unused: that check gives no warning.')
        rows[name] = (EXPLAINED if explanation else status, finding, explanation)
    table = pd.DataFrame.from_dict(rows, "index", columns=["status", "finding", "explanation"])
    counts = ", ".join(f"{n} {status}" for status, n in table["status"].value_counts().items())
    return Checks(table.rename_axis("check"), title=f"Checks: {counts}", notes=notes)


def _subject_of(name: str, subject: Subject) -> Subject:
    """The version of the model that a check looks at: the cheapest that can answer it."""
    exact, declaration = subject.cohort, subject.evaluator.declaration
    if name in ("simulation_noise", "unread_tracker"):
        return subject
    if name == "agrees_with_cohort" or (declaration.only_individuals and name in _ON_MANY):
        return subject.many
    if declaration.only_individuals:
        return subject if name == "identical_strategies" else subject.few
    if declaration.people and theme(name) == "Arithmetic":
        return subject.few
    return exact.part if name in _ON_PART else exact


def _how_simulated(subject: Subject) -> str:
    few, many = (own.evaluator.people.people for own in (subject.few, subject.many))
    if subject.cohort is not subject:
        return (
            f"The arithmetic was checked on {few:,} simulated people, and the "
            "inputs and the structure on the exact cohort."
        )
    return f"Most checks simulate {few:,} people, and those that look for what is rare {many:,}."
