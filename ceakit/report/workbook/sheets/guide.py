"""The first sheet: what the model is, how time is treated, and where to find things."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

from ceakit.declare.objective import Objective
from ceakit.report.brief import Brief
from ceakit.report.outline.naming import Naming
from ceakit.report.workbook.context import Context
from ceakit.report.workbook.formulas.cells import Sheet
from ceakit.report.workbook.traces.coverage import Coverage
from ceakit.report.workbook.traces.moves import MarkovTrace
from ceakit.report.workbook.traces.trace import Trace

#: The sheets in their order. The traces follow "Trees".
SHEETS = {
    "Inputs": "Every parameter and setting, each with the name that formulas use for it.",
    "Results": "Costs, effects, dominance, ICERs and net benefit.",
    "Charts": "The strategies compared, and each trace. They follow the inputs.",
    "Tornado": "Stored: each parameter at both ends of its range.",
    "PSA": "A summary of the stored draws, and each strategy's chance of being best.",
    "LoadDraw": "Runs any stored draw through the live model, and compares the results.",
    "Totals": "Every outcome by strategy and category, discounted and undiscounted.",
    "Checks": "Whether probabilities are valid and each cohort stays whole, as inputs change.",
    "Trees": "Each strategy's decision tree: probabilities, payoffs, and the trace that follows.",
    "Decisions": "Each later decision: what its options are worth, and the one that is taken.",
    "Probs": "Transition probabilities that are constant, and starting shares.",
    "ProbsByCycle": "Transition probabilities that change with time or age.",
    "ProbsByStep": "Transition probabilities that change with the time spent in a state.",
    "ProbsInTunnels": "Transition probabilities that change with the step of a long tunnel.",
    "Rewards": "Costs, QALYs and other outcomes for one cycle in each state.",
    "RewardsByCycle": "Rewards that change with time or age.",
    "RewardsByStep": "Rewards that change with the time spent in a state.",
    "RewardsInTunnels": "Rewards that change with the step of a long tunnel.",
    "OneOffs": "Constant rewards for a move, for entering a state, or at the horizon.",
    "Cycles": "Time, age, the weight of each time point, and discount factors.",
    "Steps": "Time in state in long tunnels, and parts of formulas that change with it.",
    "Tables": "Lookup tables and life tables.",
    "Workings": "Parts of formulas that are long or are used more than once.",
    "WorkingsByCycle": "Look-ups and parts of formulas that change with time.",
    "Bounds": "The lowest and highest value that each input's distribution allows.",
    "Frontier": "How dominance and extended dominance are decided.",
    "Draws": "Stored: each draw's parameters, costs and effects.",
    "CEAC": "Stored: the chance that each strategy is best, at each of a range of thresholds.",
    "AsExported": "The inputs behind the stored results, and which of them have changed since.",
    "ChartData": "Workings of the charts.",
}
_USE = [
    "Change the yellow cells on the sheet Inputs, and the results follow. There are no macros.",
    "Numbers in blue were typed into the model's structure. You can change them here, but ceakit "
    "reads back only the sheet Inputs.",
    "The states, the moves that are possible, the cycle length and the horizon are fixed by the "
    "layout. To change them, export the model again.",
]
_STORED = {
    "Tornado": "The tornado is stored, and does not follow the inputs. To verify the end of a "
    "bar, type that value on the sheet Inputs.",
    "PSA": "The PSA's draws and results are stored. Their summary follows the threshold, and no "
    "other input. To verify a draw, type its number on the sheet LoadDraw. Formulas read each "
    'uncertain parameter from there, under a name that ends in "_live".',
    "AsExported": "Once an input changes, each sheet of stored results says at its top that it is "
    "out of date.",
}
_SHARES = (
    "Some inputs are shares with a fixed sum. Those that you change count as typed, and the others "
    'of the set are scaled to fill the rest. The column "share in use" shows the result.'
)
_CYCLE = [
    "A row of a trace is a time point, and the cycle that starts there. From left to right: the "
    "share in each state, the flows of the cycle, then for each outcome what is earned, that "
    "times the weight of the time point (counted), and that discounted. Totals are at the top.",
    'A cycle runs in this order: instant moves ("before"), the rewards of the states, deaths '
    '("mortality"), then other moves ("to"). Rewards of instant moves are discounted at the '
    "start of the cycle, and those of other moves at its end.",
    "States that nobody can reach are left out of a trace. A blank cell is not needed and counts "
    "as 0. A working can show an error where an IF does not use it.",
]
_FOLLOWS_TIME = (
    "Nobody enters these states after the start, so time in the state is the time since then and "
    "they need no tunnel: {}."
)
_GRIDS = [
    "A long tunnel has a sheet of its own, with a row for each time point and a column for each "
    "step: the cycles spent in the state. Entrants arrive in step 0. Any other cell is the one "
    "above and to its left, times the chance of staying. Cells that nobody can reach are blank.",
    "The rows above the grid show what changes with the step, and the columns headed "
    '"By cycle" what changes with time. The columns headed "Across the steps" add up each row for '
    "the trace: everyone in the state, those who leave, and what they earn. Those in braces are "
    "array formulas. After editing one in Excel 2019 or earlier, press Ctrl+Shift+Enter.",
]


def statements(goal: Objective) -> list[str]:
    """The perspective and any severity weight, in words that stay true when inputs are edited."""
    found = dataclasses.replace(goal, severity_weight=None).statements
    weighted = "ICERs and net benefit use QALYs times the severity weight on the sheet Inputs."
    return found + [weighted] * bool(goal.severity_weight)


def write_guide(
    context: Context,
    traces: dict[Trace, Coverage],
    brief: Brief,
    remark: str,
    naming: Naming,
) -> None:
    """Also puts the sheets in their order."""
    book, declaration = context.book, context.declaration
    sheet = book.sheet("Guide")
    sheet.put(0, 0, brief.title or "Health-economic model", "title")
    sheet.widths, sheet.frozen, sheet.free = {0: 32, 1: 110}, (0, 0), 2
    _section(sheet, "The model", filter(None, [naming.labelled(brief.description), remark]))
    shares = any(declaration.parameters[name].shares for name in declaration.parameters)
    _section(sheet, "Using it", [_USE[0], *[_SHARES] * shares, *_USE[1:]])
    _section(sheet, "Stored results", [t for name, t in _STORED.items() if name in book.sheets])
    _section(sheet, "Timing, as exported", naming.for_readers(declaration.conventions()))
    _section(sheet, "What is counted", naming.for_readers(statements(declaration.objective)))
    _section(sheet, "Reading a trace", _CYCLE if traces else [])
    markovs = [trace for trace in traces if isinstance(trace, MarkovTrace)]
    plain = {t.markov.states[s].label: 0 for t in markovs for s in t.lengths if t.follows_time(s)}
    long = [_FOLLOWS_TIME.format("; ".join(plain))] if plain else []
    _section(sheet, "Long tunnels", long + _GRIDS * any(trace.long.grids for trace in markovs))
    _section(sheet, "Assumptions", (naming.labelled(str(line)) for line in brief.assumptions))

    about = dict(list(SHEETS.items())[: list(SHEETS).index("Trees") + 1])
    for trace, coverage in traces.items():
        for name in book.sheets:
            if name.split()[:2] == ["Run-in", trace.owner]:
                about[name] = f"The cycles before time 0 of trace {trace.owner}."
        about[trace.sheet.name] = coverage.about()
        for name, own in book.sheets.items():
            if name.startswith(f"Tunnel {trace.owner}."):
                about[name] = f"{own.texts[0, 0][0]}."
    about |= SHEETS
    sample = "The draws behind some inputs' distributions. No formula uses them."
    order = ["Guide", *(name for name in about if name in book.sheets)]
    book.sheets = {name: book.sheets[name] for name in [*order, *book.sheets]}
    sheet.head(sheet.take(), 0, "Sheet", "What it holds")
    for name in list(book.sheets)[1:]:
        row = sheet.take()
        sheet.put(row, 0, name, "link")
        sheet.put(row, 1, about.get(name, sample), "wrapped")


def _section(sheet: Sheet, heading: str, paragraphs: Iterable[str]) -> None:
    top = sheet.free
    for paragraph in paragraphs:
        sheet.put(sheet.take(), 1, paragraph, "wrapped")
    if sheet.free > top:
        sheet.put(top, 0, heading, "strong")
        sheet.take()
