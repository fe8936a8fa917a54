"""The sheet of later decisions: each option's expected results, and a formula for the choice."""

from __future__ import annotations

import functools

from ceakit.engine.rollback import TIE
from ceakit.report.workbook.context import Context
from ceakit.report.workbook.formulas.cells import HEAD, Area, Cell, Sum, Text
from ceakit.report.workbook.formulas.syntax import literal
from ceakit.report.workbook.sheets.inputs import Inputs
from ceakit.report.workbook.sheets.totals import terms
from ceakit.report.workbook.sheets.tree import Trees
from ceakit.structure.decision_points import DecisionPoint

_COST, _EFFECT, _BENEFIT, _TIED, _TAKEN, _NAME = range(1, 7)


def write_decisions(
    context: Context, trees: Trees, inputs: Inputs, choices: dict[str, float], held: Cell | None
) -> None:
    """Add each option to the trees, and each choice to the inputs that formulas read.

    While the cell ``held`` is above 0, the choices stay as they are now.
    """
    if not (points := context.declaration.decisions):
        return
    goal, book = context.declaration.objective, context.book
    note = "For one person who reaches the decision. The sheet Trees follows the option taken."
    note += " A loaded draw keeps the choices of the base case, as the PSA did." * bool(held)
    sheet = book.sheet("Decisions", "Later decisions", note)
    sheet.head(HEAD, 0, "Decision and option")
    heads = ("Cost", goal.label(goal.effect), "Net benefit", "Benefit, if among the best")
    sheet.head(HEAD, _COST, *heads, "Position taken", style="head number")
    sheet.head(HEAD, _NAME, "Option taken")
    sheet.widths = {0: 48, **dict.fromkeys(range(1, _NAME), 18), _NAME: 30}
    for number, point in enumerate(points, 1):
        cell = _decision(context, trees, inputs, point, choices[point.choice], held)
        inputs.add(point.choice, cell, f"choice_{number}")


def _decision(
    context: Context,
    trees: Trees,
    inputs: Inputs,
    point: DecisionPoint,
    taken: float,
    held: Cell | None,
) -> Cell:
    goal, book = context.declaration.objective, context.book
    sheet, wtp, weight = book.sheets["Decisions"], inputs.wtp, inputs.severity_weight
    head = sheet.take(len(point.options) + 2)
    sheet.put(head, 0, " › ".join(point.path), "strong")
    price, minus = wtp.name if wtp else "1", "-" * goal.lower_is_better
    rows: list[tuple[Cell, Cell, Cell]] = []

    def benefit(cost: Cell, effect: Cell) -> float:
        return float(goal.net_benefit(cost.value, effect.value, goal.threshold()))

    for row, (label, (name, tree)) in enumerate(
        zip(point.options, point.trees.items(), strict=True), head + 1
    ):
        sheet.put(row, 0, label, "branch 2")
        option = trees.option(name, tree)
        paid = terms(option, "cost", None, 1)
        gained = terms(option, "qaly" if weight else goal.effect, None, 1)
        gained = [(*term, weight.ref()) for term in gained] if weight else gained
        cost = book.cell(sheet, row, _COST, "money", Sum(tuple(paid)), f"Cost of {name}")
        effect = book.cell(sheet, row, _EFFECT, "effect", Sum(tuple(gained)), f"Effect of {name}")
        text = f"{minus}{price}*{effect.ref().text}-{cost.ref().text}"
        formula = Text(text, functools.partial(benefit, cost, effect))
        rows.append((cost, effect, book.cell(sheet, row, _BENEFIT, "money", formula)))

    names, costs, effects, benefits, tied = (
        Area(sheet, head + 1, column, head + len(rows), column).text for column in range(_TAKEN)
    )
    size = f"MAX(MAX({costs}),-MIN({costs}))+{price}*MAX(MAX({effects}),-MIN({effects}))"

    def if_best(effect: Cell, own: Cell) -> float | str:
        dearest, most, best = (
            max(abs(r[k].value) if k < 2 else r[k].value for r in rows) for k in range(3)
        )
        near = own.value >= best - TIE * (dearest + goal.threshold() * most)
        return goal.sign * effect.value if near else "–"

    for _, effect, own in rows:
        near = f"{own.ref().text}>=MAX({benefits})-{literal(TIE).text}*({size})"
        text = f'IF({near},{minus}{effect.ref().text},"–")'
        book.cell(
            sheet, own.row, _TIED, "effect", Text(text, functools.partial(if_best, effect, own))
        )
    text = f"MATCH(MAX({tied}),{tied},0)"
    formula = Text(f"IF({held.name}>0,{taken:.0f},{text})" if held else text, lambda: taken)
    choice = book.cell(sheet, head, _TAKEN, "count", formula, point.choice)
    choice.value = taken
    chosen = Text(f"INDEX({names},{choice.ref().text})", lambda: [*point.options][int(taken) - 1])
    book.cell(sheet, head, _NAME, "strong", chosen)
    return choice
