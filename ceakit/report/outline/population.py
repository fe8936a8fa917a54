"""The table of a model's subgroups."""

from __future__ import annotations

from ceakit.analysis.diagrams.values import Values
from ceakit.declare.expressions.expression import Value, as_expression
from ceakit.declare.expressions.formulas import formula
from ceakit.declare.nodes.splits import split_of
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.report.outline.blocks import Display, Marked, Table, Text
from ceakit.wording import number


def display(evaluator: Evaluator) -> Display:
    """A row for each subgroup, with its share and its settings as formulas name them."""
    groups = evaluator.declaration.subgroups
    settings = list(dict.fromkeys(name for group in groups.values() for name in group.settings))
    split = split_of({name: group.weight for name, group in groups.items()}, "The subgroups")
    rows: list[list[Text]] = []
    with evaluator.structure.lock:
        values = Values(evaluator)
        for exit in split.exits:
            own = groups[exit.key].settings
            share = _cell(values, exit.probability, "the rest" * exit.is_rest)
            given = [_cell(values, own[name]) if name in own else "default" for name in settings]
            rows.append([exit.key, share, *given])
    header = ["Subgroup", "Share", *settings]
    table = Table(header, rows, [False] + [True] * (len(header) - 1))
    note = "Numbers are base-case values."
    note += " Each column after the share is a setting of the model." * bool(settings)
    return Display("population", "Subgroups", tables=[table], notes=[note])


def _cell(values: Values, given: Value, source: str = "") -> Text:
    """The base value, above the formula that gives it. What is not one number has the formula."""
    expression = as_expression(given)
    source = source or formula(expression, 80)
    try:
        base = values.of(values.node(expression, values.structure.scope))
    except ModelError:  # It reads a setting that only a strategy gives.
        base = None
    if base is None:
        return (Marked(source, "code"),)
    typed = expression.op == "constant" and source != "the rest"
    return number(base) if typed else (number(base), Marked(source, "name"))
