"""Exhibits, parameters and checks as a report displays them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ceakit.analysis.checks import Checks
from ceakit.analysis.checks.claims import claim
from ceakit.analysis.checks.subject import FAILED, WARNING
from ceakit.declare.parameters.joint.dirichlet import Dirichlet
from ceakit.declare.parameters.parameter_set import Parameters
from ceakit.report.exhibits import Exhibit
from ceakit.report.outline.blocks import Display, Marked, Table, Text
from ceakit.report.outline.naming import Naming
from ceakit.report.outline.tables import tables
from ceakit.wording import listing, number

_ICER_ERROR = (
    "The SE of the ICER is Monte Carlo error, which a longer simulation would shrink. It is not "
    "the uncertainty of the ICER."
)
#: What each kind of figure looks like, by the start of its name.
_LOOKS = {
    "base_case": "A bar for each strategy's total.",
    "ceac": "A curve for each strategy: the probability that it is best, against the threshold.",
    "convergence": "The running mean of net benefit and its margin, as draws are added.",
    "cost_by": "A stacked bar of cost for each strategy.",
    "effect_by": "A stacked bar of the effect for each strategy.",
    "evpi": "The value of removing all uncertainty, against the threshold.",
    "evppi": "A bar for each parameter, the most valuable to learn first.",
    "expected_loss": "A curve for each strategy: its expected loss, against the threshold.",
    "frontier": "A point for each strategy's cost and effect. A line joins those on the frontier.",
    "input_distributions": "A histogram of the draws of each uncertain parameter.",
    "input_pairs": "The draws of the most strongly correlated parameters, plotted in pairs.",
    "net_benefit_distribution": "A histogram of each strategy's gain over the comparator.",
    "net_benefit_by_threshold": "A line for each strategy: its net benefit, against the threshold.",
    "net_benefit": "A bar for each strategy's net benefit.",
    "plane": "The draws of incremental cost, plotted against those of incremental effect.",
    "psa_cost_by": "A stacked bar of mean cost for each strategy.",
    "psa_": "Each strategy's mean over the draws, with its interval.",
    "sample_lives": "A bar for each person under each strategy shows their states over time.",
    "simulated_survival": "A line for each strategy: the share of people alive, against time.",
    "state_diagram": "The model's states, and which of them leads to which.",
    "survival_curves": "A line for each curve: the share without the event, against time.",
    "tornado": "A bar for each parameter spans the results at the two ends of its range.",
    "trace": "Stacked bands show the share of people in each state over time.",
    "tree_diagram": "The branches of each strategy from left to right, with their probabilities.",
}


def of_exhibit(
    item: Exhibit, naming: Naming, preferred: str | None, standard: bool = True
) -> Display:
    """An analysis. One that is not ``standard`` is the user's own, and may show anything."""
    parts = [] if item.shown is None else tables(item.shown, naming, preferred)
    title = naming.labelled(item.title)
    alt = f"{title}. {_described(item, naming) if standard else ''}".strip()
    # This one explains columns, which the figure does not have.
    notes = naming.for_readers(n for n in item.notes if parts or not n.startswith("low and high"))
    if item.name.endswith("pairwise") and item.shown is not None and "icer_se" in item.shown:
        notes += [_ICER_ERROR] * bool(item.shown["icer_se"].notna().any())
    return Display(item.name, title, item.caption, parts, notes, item.draw, alt)


def _described(item: Exhibit, naming: Naming) -> str:
    look = next((text for start, text in _LOOKS.items() if item.name.startswith(start)), "")
    table = item.table
    if table is not None and item.name in ("tornado", "evppi"):
        return f"{look} The longest are {listing(map(naming.parameter, table.index[:3]))}."
    if table is not None and item.name == "frontier":
        return f"{look} It holds {listing(table.index[table['status'] == 'frontier'])}."
    if table is not None and item.name == "ceac" and len(table) > 1:
        first, last = table.idxmax(axis=1).iloc[[0, -1]]
        return f'{look} The highest is "{first}" at the left, and "{last}" at the right.'
    return look


def of_parameters(table: pd.DataFrame, parameters: Parameters) -> Display:
    """The table of ``describe``. Each label has its name beneath it, to find it in the model."""
    sourced = bool((table["source"] != "").any())
    rows = []
    sets: dict[tuple[str, ...], int] = {}
    for name, row in table.to_dict("index").items():
        unit = f" ({row['unit']})" if row["unit"] else ""
        what: Text = (Marked(name, "code"), unit)
        if row["label"]:
            what = (row["label"] + unit, Marked(name, "name"))
        drawn = row["distribution"]
        if (joint := parameters[name].joint) is not None and len(joint.names) > 1:
            drawn = f"{joint.family}, set\u00a0{sets.setdefault(joint.names, len(sets) + 1)}"
            if isinstance(joint, Dirichlet) and any(joint.counts):
                count = joint.counts[joint.names.index(name)]
                drawn += f"; count\u00a0{number(count)} of\u00a0{number(sum(joint.counts))}"
        if not np.isnan(row["sd"]) and "sd=" not in drawn:
            drawn += f"; SD\u00a0{number(row['sd'])}"
        ends = "" if np.isnan(row["low"]) else f"{number(row['low'])} to\u00a0{number(row['high'])}"
        rows.append([what, number(row["base"]), drawn, ends, *[row["source"]] * sourced])
    header = ["Parameter", "Base", "Distribution", "One-way range", *["Source"] * sourced]
    made = Table(header, rows, [text in ("Base", "One-way range") for text in header], prose=True)
    note = "Where no one-way range was declared, it is the distribution’s 95% interval."
    note += " The parameters of one set are drawn together." * bool(sets)
    return Display("inputs_used", "Parameters", tables=[made], notes=[note])


def of_checks(checks: Checks, naming: Naming) -> Display:
    """A row for each check. One that needs mending keeps its name and its cure."""
    rows: list[list[Text]] = []
    for name, row in checks.table.to_dict("index").items():
        status, finding = row["status"], row["finding"]
        if status in (FAILED, WARNING):
            title = (claim(name), Marked(name, "name"))
            rows.append([title, (Marked(status, "alert"),), naming.labelled(finding)])
            continue
        said: Text = " ".join(naming.for_readers([finding]))
        if row["explanation"]:
            said = (f"{said} ", Marked(naming.labelled(row["explanation"]), "aside"))
        rows.append([claim(name), status, said])
    made = Table(["What is checked", "Status", "Finding"], rows, [False] * 3, prose=True)
    notes = naming.for_readers(checks.notes)
    return Display("checks", "Checks of the model", tables=[made], notes=notes)
