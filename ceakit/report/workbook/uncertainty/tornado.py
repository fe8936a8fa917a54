"""The sheet of the stored tornado, with its chart."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ceakit.analysis.result import stated
from ceakit.analysis.sensitivity.tornado import Tornado, tornado, usual_outcome
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, warn
from ceakit.plots.colours import colour
from ceakit.report.outline.naming import Naming
from ceakit.report.workbook.context import shortened
from ceakit.report.workbook.formulas.cells import HEAD, Area, Book
from ceakit.report.workbook.formulas.charts import Axis, Chart, Series, axis_for, bars
from ceakit.report.workbook.uncertainty.changes import Changes
from ceakit.wording import number

_BARS = 15
_RESULTS = {
    "result_low": "Result at the low value",
    "result_base": "Result at base",
    "result_high": "Result at the high value",
    "swing": "Swing",
}
_HEADINGS = {
    "label": "Label",
    "low": "Low value",
    "base": "Base value",
    "high": "High value",
    **_RESULTS,
    "se_low": "Standard error, low",
    "se_base": "Standard error, base",
    "se_high": "Standard error, high",
    "se_swing": "Standard error, swing",
    "preferred_low": "Preferred at the low value",
    "preferred_high": "Preferred at the high value",
    "quadrant_low": "Quadrant at the low value",
    "quadrant_high": "Quadrant at the high value",
    "flag": "Take care",
    "parameter": "Parameter",
    "bar": "In the chart",
}


def check_tornado(given: object, *evaluators: Evaluator) -> None:
    """Refuse a tornado that is of none of these versions of the model."""
    if given is None or isinstance(given, bool):
        return
    if not isinstance(given, Tornado):
        raise ModelError(
            f"tornado is a {type(given).__name__}. Give True, False or the result of "
            "model.tornado()."
        )
    if all(given.fingerprint != evaluator.fingerprint for evaluator in evaluators):
        raise ModelError(
            "This tornado was made from another model, or with other inputs, so the workbook would "
            "contradict itself. Run model.tornado() again, or leave tornado out."
        )


def tornado_of(given: Tornado | bool | None, evaluator: Evaluator) -> Tornado | None:
    """The one that was given, or for True the usual one where the model has it."""
    if isinstance(given, Tornado):
        return given
    if not given or (outcome := usual_outcome(evaluator)) is None:
        return None
    try:
        return stated(tornado(evaluator, outcome), evaluator.statements)
    except ModelError as error:
        warn(f"The workbook has no tornado. {error}")
        return None


def write_tornado(book: Book, result: Tornado, changes: Changes, naming: Naming) -> None:
    sheet = book.sheet("Tornado", "One-way sensitivity", f"{result.title}.")
    sheet.frozen, sheet.free = (3, 0), 0
    changes.notice(sheet, threshold=True)
    table = result.table.reset_index()
    table["bar"] = [_bar(row) for _, row in table.iterrows()]
    keys = [key for key in _HEADINGS if key in table]
    count, centre = min(len(table), _BARS), float(table["result_base"].iloc[0])
    # An ICER has no value where the effects are equal, and then the bars have nowhere to start.
    top = HEAD + (Chart.rows_of(count) if np.isfinite(centre) else 0)
    values = table[list(_RESULTS)].to_numpy(float)
    amount = "money" if np.nanmax(np.abs(values), initial=0) >= 100 else "effect"
    for column, key in enumerate(keys):
        numeric = pd.api.types.is_numeric_dtype(table[key])
        sheet.put(top, column, _HEADINGS[key], "head number" if numeric else "head")
        sheet.widths[column] = 15 if numeric else 28 if column else 60
        style = "general" if key in ("low", "base", "high") else amount
        for row, value in enumerate(table[key], top + 1):
            if not pd.isna(value):
                sheet.put(row, column, value, style if numeric else "text")
    for row, note in enumerate(naming.for_readers(result.notes), top + len(table) + 2):
        sheet.put(row, 0, note, "wrapped")
    if top > HEAD:
        bar, low, high = (
            Area(sheet, top + 1, keys.index(key), top + count, keys.index(key))
            for key in ("bar", "result_low", "result_high")
        )
        series = [
            Series("Low value", bar, low, bars(colour(0))),
            Series("High value", bar, high, bars(colour(1))),
        ]
        label, _, title = result.title.partition(": ")
        title += f": the {count} widest of {len(table):,}" * (count < len(table))
        sheet.show(HEAD, [Chart(title, series, _axis(label, values[:count, :3]), origin=centre)])


def _axis(label: str, results: np.ndarray) -> Axis:
    """Round ends close to the bars, since a spreadsheet would reach out to 0."""
    low, high = np.nanmin(results), np.nanmax(results)
    if high - low <= 1e-9 * abs(high):
        return axis_for(label, results)
    step = 10.0 ** np.floor(np.log10((high - low) / 4))
    step *= next(k for k in (1, 2, 5, 10) if (high - low) / (k * step) <= 8)
    ends = {"low": np.floor(low / step) * step, "high": np.ceil(high / step) * step}
    return axis_for(label, step * 9)._replace(**ends, step=step)


def _bar(row: pd.Series) -> str:
    """A bar's label, with the range unless it is of a group."""
    ends = "" if pd.isna(row["low"]) else f" ({number(row['low'], 3)} to {number(row['high'], 3)})"
    return shortened(str(row["label"]), 70) + ends
