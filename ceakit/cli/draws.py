"""Where a command's draws come from: a model's PSA, a saved one, or another tool's tables."""

from __future__ import annotations

import dataclasses
import hashlib
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ceakit.analysis.base_case.results import BaseCase
from ceakit.analysis.psa.frames import read_file
from ceakit.analysis.psa.results import PSA, altered, drawn, from_run, sample_of
from ceakit.cli import folder, tables
from ceakit.cli.console import say, watched, working
from ceakit.cli.loading import load
from ceakit.engine.evaluator import evaluator_of
from ceakit.errors import ModelError
from ceakit.model import Model
from ceakit.report.contents import DRAWS, uncertain, usual_draws, usual_people

_OF_A_PSA: tuple[str, ...] = ("draws", "threads", "sampling", "cluster", "checkpoint")
_OF_A_PSA += ("by_category", "decisions", "draw_people")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_OF_TABLES = ("cost_draws", "effect_draws", "parameter_draws", "lower_is_better")


def base_case(model: Model, given: Namespace) -> BaseCase:
    """The base case, with a bar of its own if people are simulated."""
    if evaluator_of(model).declaration.people:
        return model.run(threads=given.threads, progress=watched())
    with working("Base case"):
        return model.run()


def simulate(model: Model, given: Namespace) -> PSA | None:
    """The model's PSA, or None if none is wanted or nothing in it is uncertain."""
    evaluator = evaluator_of(model)
    own = evaluator.declaration.people
    if given.draws == 0:
        # Threads also serve a base case of individuals.
        refuse(given, _OF_A_PSA[2 if own else 1 :], "--draws 0 runs no PSA")
        return None
    if not uncertain(evaluator):
        return None
    each = given.draw_people
    if each is None and (each := given.people or usual_people(evaluator)) != own:
        say(f"Each draw simulates {each:,} people. Set another number with --draw-people.")
    with working("Preparing the PSA"):
        draws = given.draws or usual_draws(evaluator, each)
    if given.draws is None and draws < DRAWS[0]:
        say(f"The model is large, so its PSA has {draws:,} draws. Set another number with --draws.")
    # Output saves it elsewhere if the results cannot be written.
    given.finished_psa = model.psa(
        draws,
        given.seed or 0,
        sampling=given.sampling or "random",
        threads=given.threads,
        cluster=given.cluster,
        checkpoint=given.checkpoint,
        progress=watched(),
        by_category=given.by_category,
        decisions=(given.decisions or "base-case").replace("-", " "),
        people=each,
    )
    return given.finished_psa


class Source:
    """Reading files is quick and is done at once. A model's PSA waits for ``psa()``."""

    def __init__(self, given: Namespace, *, seeded: bool = False) -> None:
        """``seeded`` says that the command has a use of its own for --seed."""
        self._given = given
        self._psa: PSA | None = None
        self.model: Model | None = None
        unused = [*_OF_A_PSA, "params", "option", "cycle_length", *["seed"] * (not seeded)]
        unused += ["perspective", "severity_weight", "people", "people_seed"]
        if given.effect_draws is not None:
            if given.source is not None:
                raise ModelError(f'Give either "{given.source}" or --effect-draws, but not both.')
            refuse(given, unused, "These draws are already made")
            self.name, self._psa = "draws", _from_tables(given)
        elif given.source is None or given.cost_draws is not None:
            raise ModelError(
                "Give a study, a model's .py file or a saved PSA; or another tool's tables, as "
                "one FILE or as --cost-draws FILE --effect-draws FILE."
            )
        elif given.source.lower().endswith(_TABLE_SUFFIXES):
            refuse(given, unused, "These draws are already made")
            refuse(given, ["parameter_draws"], "The parameters are read from the same file")
            self.name, self._psa = Path(given.source).stem, _from_table(given)
        else:
            refuse(given, _OF_TABLES, "These are not another tool's draws")
            if given.source.lower().endswith(".zip"):
                refuse(given, unused, "A saved PSA is already made")
                tables.refuse_flags(given)
                path = Path(given.source).expanduser().resolve()
                self.name = (path.parent.name or "psa") if path.stem == "psa" else path.stem
                self._psa = _judged(PSA.load(given.source), given)
            else:
                loaded = load(given)
                self.name, self.model = loaded.name, loaded.model
        if self._psa is not None and given.strategies:
            self._psa = self._psa.select(given.strategies)

    @property
    def parameters(self) -> list[str]:
        """The names that the draws have."""
        if self.model is not None:
            return list(self.model.parameters)
        return [str(name) for name in drawn(self.psa()).columns]

    def psa(self) -> PSA:
        if self._psa is None and self.model is not None:
            self._psa = simulate(self.model, self._given)
        if self._psa is None:
            raise ModelError(
                "This command needs draws, and --draws is 0."
                if self._given.draws == 0
                else "No parameter has a distribution, so there is nothing to draw. Give some one."
            )
        return self._psa


def refuse(given: Namespace, names: Iterable[str], reason: str) -> None:
    """A flag that would change nothing is a mistake, and must not pass for having worked."""
    for name in names:
        value = getattr(given, name)
        if value is not None and value is not False and value != []:
            raise ModelError(f"{reason}, so {tables.flag(name)} has no effect. Leave it out.")


def _from_table(given: Namespace) -> PSA:
    source = tables.source_of(given.source, given)
    options = tables.options_of(given, ["where"], "This is a table of costs and effects")
    options |= {"wtp": given.wtp, "comparator": given.comparator}
    options["lower_is_better"] = given.lower_is_better or None
    with tables.in_flags():
        psa = from_run(**read_file(source, **options))
    # One file may hold several sets of results, so the draws themselves tell them apart.
    draws = b"".join(psa.outcome(name).to_numpy().tobytes() for name in psa.outcomes[:2])
    return altered(psa, fingerprint=hashlib.sha256(draws).hexdigest())


def _from_tables(given: Namespace) -> PSA:
    paths = {"cost": given.cost_draws, "effect": given.effect_draws}
    paths["parameters"] = given.parameter_draws
    read: dict[str, Any] = {
        name: tables.source_of(path, given) for name, path in paths.items() if path
    }
    if "parameters" in read:
        read["parameters"].columns = {}  # The mapping names strategies.
    tables.options_of(given, (), "These tables have a column for each strategy")
    judged = {"wtp": given.wtp, "comparator": given.comparator}
    with tables.in_flags():
        psa = PSA.from_frames(**read, lower_is_better=given.lower_is_better, **judged)
    # These draws have no model, so the files themselves tell one set of results from another.
    files = (folder.digest(Path(paths[name]).expanduser()) for name in read if name != "parameters")
    return altered(psa, fingerprint="".join(files))


def _judged(psa: PSA, given: Namespace) -> PSA:
    if not sample_of(psa).objective.has_costs:
        refuse(given, ["wtp"], "These draws have no costs")
    changes: dict[str, Any] = {}
    if given.wtp is not None:
        changes["wtp"] = sample_of(psa).threshold(given.wtp)
    if given.comparator is not None:
        changes["comparator"] = psa.strategies[sample_of(psa).comparator(given.comparator)]
    return altered(psa, objective=dataclasses.replace(sample_of(psa).objective, **changes))
