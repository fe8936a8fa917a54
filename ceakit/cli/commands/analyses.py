"""The commands that run the model itself, each for one analysis."""

from __future__ import annotations

import inspect
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

from ceakit.analysis.result import Result
from ceakit.analysis.sensitivity import sweeps
from ceakit.analysis.sensitivity.scenarios import SETTINGS, Scenario
from ceakit.arguments import count, sized
from ceakit.cli import flags, selection, tables
from ceakit.cli.console import working
from ceakit.cli.flags import chosen
from ceakit.cli.loading import Loaded, load, read_options
from ceakit.cli.output import Output, identity
from ceakit.engine.evaluator import evaluator_of
from ceakit.errors import ModelError, unknown
from ceakit.files.grid.cells import fold
from ceakit.files.grid.frames import frame_from
from ceakit.files.grid.sources import Source
from ceakit.model import has_options


def _command(
    analyse: Callable[[Loaded, Namespace], dict[str, Result]],
) -> Callable[[Namespace], int]:
    """Load the model, analyse it, print the first result and write them all."""

    def command(given: Namespace) -> int:
        with working(f"Running {given.command}"):
            loaded = load(given)
            output = Output(given, loaded.name)
            results = analyse(loaded, given)
        model = loaded.model
        output.show(results, identity(model.fingerprint, evaluator_of(model).objective))
        return int(not getattr(results.get("checks"), "passed", True))

    return command


@_command
def check(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    return {"checks": loaded.model.check(**chosen(given, "draws", "seed"))}


@_command
def tornado(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    return {"tornado": loaded.model.tornado(**_selected(loaded, given), **chosen(given, "draws"))}


@_command
def one_way(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    name, values = _axis(loaded, given.x, given.points, loaded.model.one_way)
    options = chosen(given, "outcome", "points", "draws", "seed")
    result = loaded.model.one_way(name, values, **options)
    if given.draws is None:
        return {"one_way": result}
    errors, shares = Result(result.standard_errors), Result(result.probabilities)
    return {"one_way": result, "one_way_standard_errors": errors, "one_way_probabilities": shares}


@_command
def two_way(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    (x, across), (y, up) = (
        _axis(loaded, word, given.points, loaded.model.two_way) for word in (given.x, given.y)
    )
    options = chosen(given, "outcome", "strategy", "comparator", "points")
    return {"two_way": loaded.model.two_way(x, y, x_values=across, y_values=up, **options)}


def _axis(
    loaded: Loaded, word: str, points: int | None, analysis: Any
) -> tuple[str, np.ndarray | None]:
    name, ends = selection.one(word, list(loaded.model.parameters))
    if points is None:
        usual = inspect.signature(analysis).parameters["points"].default
        points = sized(usual, evaluator_of(loaded.model).declaration.people)
    points = count(points, "--points", 2, sweeps.MOST_POINTS)
    if ends is None and sweeps.declared_range(loaded.model.parameters[name]) is None:
        raise ModelError(f'"{name}" has no range. Give it one, as {name}=LOW:HIGH.')
    return name, None if ends is None else np.linspace(*ends, points)


@_command
def thresholds(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    names = selection.ranges(given.names, list(loaded.model.parameters))
    return {"thresholds": loaded.model.thresholds(names, **chosen(given, "points"))}


@_command
def price(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    model, options = loaded.model, chosen(given, "strategy", "comparator")
    at_threshold = model.highest_price(given.x, **options)
    if not model.wtp or evaluator_of(model).declaration.decisions:
        return {"price": at_threshold}
    curve = model.highest_price(given.x, wtp=model.wtp * np.arange(21) / 10, **options)
    return {"price": at_threshold, "price_by_threshold": curve}


@_command
def scenarios(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    cases = {} if given.table is None else _scenario_table(given)
    for name, words in selection.named_lists(given.scenario, "--scenario", "KEY=VALUE").items():
        if name in cases:
            raise ModelError(f'Scenario "{name}" is also in {given.table}. Rename one.')
        for word in words:
            if "=" not in word:
                raise ModelError(f'Scenario "{name}": write "{word}" as KEY=VALUE.')
            key, _, value = word.rpartition("=")
            cases.setdefault(name, []).append((key, value))
    if not cases:
        raise ModelError('Give a table of scenarios, or one as --scenario "10 years" horizon=10.')
    declared = {name: _scenario(loaded, name, changes) for name, changes in cases.items()}
    return {"scenarios": loaded.model.scenarios(declared, **chosen(given, "draws", "seed"))}


def _scenario_table(given: Namespace) -> dict[str, list[tuple[str, str]]]:
    path, columns = given.table, ("scenario", "parameter", "value")
    source = Source(path)
    # Beside --params, the flags about a table are about that one.
    if given.params is None:
        tables.options_of(given, (), "This is a table of scenarios")
        source = tables.source_of(path, given)
        source.columns = source.columns and {name: name for name in columns} | source.columns
    with tables.in_flags():
        table = frame_from(source, columns[:2]).rename(columns=fold)
    for name in set(columns) - set(table.columns):
        raise unknown("column", name, table.columns, path)
    cases: dict[str, list[tuple[str, str]]] = {}
    for position, row in enumerate(table[list(columns)].itertuples(index=False), 1):
        if any(cell != cell or cell in ("", None) for cell in row):
            raise ModelError(f"{path}: row {position} under the header has an empty cell.")
        cases.setdefault(row[0], []).append((row[1], str(row[2]).removesuffix(".0")))
    return cases


def _scenario(loaded: Loaded, name: str, changes: list[tuple[str, str]]) -> Scenario:
    """A key is a parameter, or else an option, or else a setting."""
    model, place = loaded.model, f'Scenario "{name}"'
    build = getattr(loaded.module, "build", None) if has_options(model) else None
    known = list(inspect.signature(build).parameters) if callable(build) else []
    values: dict[str, float] = {}
    settings: dict[str, Any] = {}
    for position, (key, text) in enumerate(changes):
        if key in dict(changes[:position]):
            raise ModelError(f'{place} sets "{key}" twice. Give it once.')
        if key in model.parameters:
            values[key] = selection.amount(text, f"{place}, {key}")
        elif key in known:
            continue
        elif key == "perspective":
            settings[key] = [category.strip() for category in text.split("+")]
        elif key in SETTINGS:
            read = flags.years if key in ("cycle_length", "horizon") else flags.amount
            settings[key] = (
                text if key == "counting" else selection.amount(text, f"{place}, {key}", read)
            )
        else:
            names = [*model.parameters, *known, *SETTINGS]
            raise unknown("parameter, option or setting", key, names, place)
    options = read_options(build, [(k, v) for k, v in changes if k in known and k not in values])
    return Scenario(values, options=options, **settings)


@_command
def sobol(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    options = _selected(loaded, given) | chosen(given, "samples", "second_order")
    indices = loaded.model.sobol(**options)
    pairs = {"sobol_pairs": Result(indices.interactions)} if given.second_order else {}
    return {"sobol": indices, **pairs}


@_command
def morris(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    return {
        "morris": loaded.model.morris(**_selected(loaded, given) | chosen(given, "trajectories"))
    }


def _selected(loaded: Loaded, given: Namespace) -> dict[str, Any]:
    known = list(loaded.model.parameters)
    return chosen(given, "outcome", "strategy", "comparator", "seed") | {
        "parameters": selection.ranges(given.names, known),
        "groups": selection.groups(given.group, known) or None,
    }


@_command
def budget(loaded: Loaded, given: Namespace) -> dict[str, Result]:
    alone = given.current is not None and [len(words) for words in given.current] == [1]
    current = given.current[0][0] if alone else _mix(given.current or [], "--current") or None
    impact = loaded.model.budget_impact(
        _mix(given.uptake, "--uptake"),
        population=given.population,
        current=current,
        years=given.years,
    )
    return {"budget_impact": impact}


def _mix(given: list[list[str]], flag: str) -> dict[str, list[float]]:
    return {
        name: [selection.amount(share, f'{flag} "{name}"') for share in shares]
        for name, shares in selection.named_lists(given, flag, "its share in each year").items()
    }
