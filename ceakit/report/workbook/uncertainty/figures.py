"""The charts of the stored draws: the plane, and the acceptability curves."""

from __future__ import annotations

import numpy as np

from ceakit.report.workbook.formulas.cells import HEAD, Cell, spanning
from ceakit.report.workbook.formulas.charts import (
    Axis,
    Chart,
    Series,
    axis_for,
    bars,
    dots,
    line,
)
from ceakit.report.workbook.formulas.syntax import literal
from ceakit.report.workbook.sheets.charts import Charts
from ceakit.report.workbook.sheets.results import Results
from ceakit.report.workbook.uncertainty.draws import Draws

#: More points than these hide each other and slow the sheet down: for a strategy, and in all.
_POINTS, _ALL_POINTS = 1_000, 4_000
_CHANCE = Axis("Probability of being cost-effective", "0%", 0, 1)


def of_best(results: Results, chances: list[Cell]) -> Chart:
    """Without costs there is no threshold, and one chance for each strategy."""
    series = Series("Probability", results.area("names"), spanning(chances), bars())
    title = "Probability of being best"
    return Chart(title, [series], _CHANCE._replace(title=title), origin=0)


def plane(draws: Draws, results: Results, charts: Charts) -> Chart:
    """Each leading strategy against the comparator, or the totals of the only one."""
    data, names, sign = charts.data, draws.sample.strategies, draws.sample.objective.sign
    j = draws.sample.comparator(None)
    shown = [i for i in charts.leading if i != j] or [j]
    count = min(draws.count, _POINTS, _ALL_POINTS // len(shown))
    series, points = [], []
    for i in shown:
        pair = []
        for key, heading in (("e", results.gained), ("c", "Incremental cost")):
            own, other = draws.totals[key][i], draws.totals[key][j]
            if i != j:
                a, b = (other, own) if key == "e" and sign < 0 else (own, other)
                values, text = (a.value - b.value)[:count], f"{a.ref().text}-{b.ref().text}"
                own = data.listed(f"{heading}: {names[i]}", own.style, values, text)
            pair.append(own)
        points.append([cell.value[:count] for cell in pair])
        x, y = (cell.over(0, count) for cell in pair)
        series.append(Series(names[i], x, y, dots(3, *charts.look(i))))
    across, up = np.concatenate(points, axis=1)
    labels = results.effect, f"Cost{results.money}"
    title = f"{count:,} of the {draws.count:,} draws" if count < draws.count else "Each draw"
    if shown != [j]:
        labels = results.gained, f"Incremental cost{results.money}"
        title += f", against {names[j]}{charts.selection}"
        series += _threshold(charts, across, up)
    return Chart(title, series, axis_for(labels[0], across), axis_for(labels[1], up))


def _threshold(charts: Charts, across: np.ndarray, up: np.ndarray) -> list[Series]:
    """The line through the origin, as far as it runs among the points."""
    if (wtp := charts.wtp) is None:
        return []
    data, ends = charts.data, []
    left = data.take(2)
    data.head(HEAD, left, "Threshold line: effect", "Threshold line: cost", style="head number")
    for row, (side, nearer) in enumerate(((-1, "MAX"), (1, "MIN")), HEAD + 1):
        x, y = (
            float(f"{side * max((side * v).max(), np.abs(v).max() / 10):.3g}") for v in (across, up)
        )
        edge, price = literal(x).text, f"N({wtp.name})"
        text = f"IF({price}>0,{nearer}({edge},{literal(y).text}/{price}),{edge})"
        value = side * min(abs(x), abs(y) / wtp.value) if wtp.value else x
        end = data.known(row, left, "effect", value, text)
        cost = data.known(row, left + 1, "money", value * wtp.value, f"{price}*{end.ref().text}")
        ends.append((end, cost))
    xs, ys = (spanning(cells) for cells in zip(*ends, strict=True))
    return [Series("Threshold", xs, ys, line())]


def acceptability(
    results: Results, charts: Charts, curves: list[Cell], chances: list[Cell]
) -> Chart:
    """The stored curves, with the live chances as points at the threshold."""
    grid, *columns = curves
    series = [
        Series(columns[i].label, grid.area, columns[i].area, line(*charts.look(i)))
        for i in charts.leading
    ]
    if (wtp := charts.wtp) is not None:
        data = charts.data
        price = np.full(len(charts.leading), wtp.value, float)
        x = data.listed("Threshold", "money", price, f"N({wtp.name})")
        data.put(HEAD, column := data.take(), "Probability at the threshold", "head number")
        live = [
            data.known(row, column, "chance", chances[i].value, chances[i].ref().text)
            for row, i in enumerate(charts.leading, HEAD + 1)
        ]
        series.append(Series("At the threshold", x.area, spanning(live), dots(7)))
    across = axis_for(f"Willingness to pay per {results.unit}{results.money}", grid.value)
    title = f"Acceptability curves{charts.selection}"
    return Chart(title, series, across._replace(low=0), _CHANCE)
