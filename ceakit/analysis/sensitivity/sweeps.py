"""Tables of parameter sets in which one parameter moves at a time, and their ranges."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ceakit.analysis.result import Result
from ceakit.analysis.sensitivity.common_draws import CommonDraws
from ceakit.arguments import count, finite_numbers
from ceakit.declare.parameters.parameter_set import Parameter, complete
from ceakit.declare.parameters.shares import share_sets
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, unknown
from ceakit.plots.style import Axes
from ceakit.wording import listing, number, with_unit

Selection: TypeAlias = "str | Iterable[str] | Mapping[str, tuple[float, float] | None] | None"

MOST_POINTS = 1_001
_MOST_CELLS = 4_000_000
_MOST_BLOCKS = 4


class Ranking(Result):
    """A row for each parameter, the most important first. Its `draw` also takes `top`."""

    draw: Callable[..., Axes]

    def plot(self, ax: Axes | None = None, *, top: int | None = 15) -> Axes:
        """Draw the rows that matter most.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
            top: How many rows to draw. None draws them all.

        Returns:
            The axes.
        """
        top = len(self._table) if top is None else count(top, "top", 1, MOST_POINTS)
        return self.draw(top=top, ax=ax)


def find(evaluator: Evaluator, name: str | Parameter) -> Parameter:
    """The model's parameter of this name."""
    key = name.name if isinstance(name, Parameter) else name
    if not isinstance(key, str) or key not in evaluator.parameters:
        raise unknown("parameter", key, evaluator.parameters)
    return evaluator.parameters[key]


def axis_label(parameter: Parameter) -> str:
    return with_unit(parameter.label or parameter.name, parameter.unit)


def declared_range(parameter: Parameter) -> tuple[float, float] | None:
    """The parameter's one-way range, unless it has none or it is a single point."""
    ends = parameter.range
    return None if ends is None or ends[0] == ends[1] else (float(ends[0]), float(ends[1]))


def ranges(
    evaluator: Evaluator, selection: Selection
) -> tuple[dict[str, tuple[float, float]], list[str]]:
    """The range of each chosen parameter, and a note naming any left out for want of one."""
    names: Any = evaluator.parameters if selection is None else selection
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = [names]
    asked = selection.items() if isinstance(selection, Mapping) else ((n, None) for n in names)
    found, without = {}, []
    for name, given in asked:
        parameter = find(evaluator, name)
        ends = declared_range(parameter) if given is None else _ends(parameter.name, given)
        if ends is None:
            without.append(parameter.name)
        else:
            found[parameter.name] = ends
    if not found or (without and selection is not None):
        problem = f"There is no range for {listing(without)}" if without else "Nothing is varied"
        raise ModelError(
            f"{problem}. Declare parameters with a distribution or with low and high, or pass "
            'parameters={"name": (low, high)}.'
        )
    return found, [f"Not varied, for want of a range: {listing(without, 40)}."] if without else []


def linked(evaluator: Evaluator, names: Iterable[str]) -> dict[tuple[str, ...], list[str]]:
    """Each block of parameters that are drawn together, and those of `names` that are in it."""
    moved = set(names)
    found = {block: [n for n in block if n in moved] for block in evaluator.cube.blocks}
    return {block: own for block, own in found.items() if own and len(block) > 1}


def linked_notes(evaluator: Evaluator, names: Iterable[str]) -> list[str]:
    """A note if any of these parameters was moved without those that it is correlated with."""
    blocks = linked(evaluator, names)
    if not blocks:
        return []
    sets = "; ".join(listing(block, 4) for block in list(blocks)[:_MOST_BLOCKS])
    if len(blocks) > _MOST_BLOCKS:
        sets += f"; and {len(blocks) - _MOST_BLOCKS:,} more sets"
    shares = {name for names, _ in share_sets(evaluator.parameters) for name in names}
    scaled = any(shares.intersection(own) for own in blocks.values())
    return [
        f"Inputs that are correlated were moved without their correlation: {sets}. "
        + "The other shares of a Dirichlet were only rescaled. " * scaled
        + "That can overstate or understate how much they matter. A tornado with "
        'groups="correlated" shows each such set as one bar.'
    ]


def _ends(name: str, given: Any) -> tuple[float, float]:
    ends = finite_numbers(given, f'The range of "{name}"')
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ModelError(f'The range of "{name}" is {given!r}. Give (low, high), with low first.')
    return float(ends[0]), float(ends[1])


def axis(parameter: Parameter, values: Any, points: int, argument: str) -> np.ndarray:
    """The values to try, in rising order: those given, or else even steps across the range."""
    points = count(points, "points", 2, MOST_POINTS)
    if values is not None:
        steps = np.unique(finite_numbers(values, argument))
        count(len(steps), f"The number of different {argument}", 2, MOST_POINTS)
        return steps
    ends = declared_range(parameter)
    if ends is None:
        raise ModelError(
            f'Parameter "{parameter.name}" has no range. Declare it with a distribution or with '
            f"low and high, or pass {argument}=[...]."
        )
    return np.linspace(*ends, points)


def sweep(
    evaluator: Evaluator,
    moves: Sequence[tuple[str, np.ndarray]],
    evaluate: Callable[[dict[str, np.ndarray]], np.ndarray] | None = None,
) -> np.ndarray:
    """Totals as each named parameter in turn takes its values and the others stay at base.

    The other shares of a Dirichlet are rescaled. Rows at which the model is invalid are NaN.
    """
    parameters = evaluator.parameters
    pieces = [complete(parameters, {name: values}) for name, values in moves]
    rows = sum(len(values) for _, values in moves)
    names = list(dict.fromkeys(name for piece in pieces for name in piece))
    if rows * len(names) > _MOST_CELLS and len(moves) > 1:
        # The table grows with the square of the number of parameters.
        halves = moves[: len(moves) // 2], moves[len(moves) // 2 :]
        return np.concatenate([sweep(evaluator, half, evaluate) for half in halves])
    table = {name: np.full(rows, float(parameters[name].value)) for name in names}
    start = 0
    for (_, values), piece in zip(moves, pieces, strict=True):
        for name, column in piece.items():
            table[name][start : start + len(values)] = column
        start += len(values)
    return evaluate(table) if evaluate else evaluator.evaluate(table, invalid="nan")


def sweep_and_notes(
    evaluator: Evaluator, moves: Sequence[tuple[str, np.ndarray]]
) -> tuple[np.ndarray, list[str]]:
    """The sweep, and what the engine has to say about its rows, such as curves that it capped."""
    notes: list[str] = []

    def evaluate(table: dict[str, np.ndarray]) -> np.ndarray:
        totals = evaluator.evaluate(table, invalid="nan")
        notes.extend(engine_notes(evaluator, table, totals))
        return totals

    return sweep(evaluator, moves, evaluate), notes


def engine_notes(
    evaluator: Evaluator, table: Mapping[str, np.ndarray], totals: np.ndarray
) -> list[str]:
    """The engine's notes on the rows of a table that gave totals."""
    valid = ~np.isnan(totals).any(axis=(1, 2))
    return evaluator.notes({n: column[valid] for n, column in table.items()}) if valid.any() else []


def refusal(
    evaluator: Evaluator, values: Mapping[str, float], common: CommonDraws | None = None
) -> str:
    """Why the model refuses one parameter set, or the first invalid draw, in the engine's words."""
    try:
        (common.totals if common else evaluator.evaluate)(values)
    except ModelError as error:
        return str(error)
    return "The totals are not finite."


def why_invalid(
    evaluator: Evaluator, values: Mapping[str, float], common: CommonDraws | None = None
) -> str:
    """The refusal, after the few values that were changed."""
    where = " and ".join(f"{name} = {number(value)}" for name, value in values.items())
    return f"At {where}: {refusal(evaluator, values, common)}"
