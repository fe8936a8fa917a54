"""The state diagram, folded by attribute where there are too many states to read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import pandas as pd

from ceakit.analysis.base_case.bands import Bands, bands
from ceakit.analysis.diagrams.folding import Folder, Folding
from ceakit.analysis.diagrams.moves import CURVES, Moves, read_moves
from ceakit.analysis.diagrams.timed import BOOKS, Timed, read_timed
from ceakit.analysis.diagrams.values import Values, chosen
from ceakit.analysis.result import Picture, Result
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.colours import colour
from ceakit.plots.diagrams.matrix import draw_matrix
from ceakit.plots.diagrams.states import Arrow, Box, draw_states
from ceakit.structure.state_groups import GROUP
from ceakit.wording import listing, number

_MOST_LABELLED = 14


def state_diagram(
    evaluator: Evaluator,
    strategy: str | Iterable[str] | None = None,
    *,
    by: str | Iterable[str] | None = None,
) -> Result:
    """The states that all strategies, or those named, can reach, and the moves between them.

    Args:
        strategy: One name or several. By default, all.
        by: The attributes to keep apart; states that differ only in others share a box. It may also
            be "state_group" for the model's ``state_groups``, or "state" for no groups. By default
            the figure shows any groups, and a large model is folded or else drawn as a matrix.

    Returns:
        A row for each move, with its base probability where that is one number. By default the
        moves are those between states, unless these are too many to draw. The notes say so.
    """
    with evaluator.structure.lock:
        strategies, values = chosen(evaluator, strategy), Values(evaluator)
        moves, dropped = read_moves(strategies, values)
        is_continuous = evaluator.declaration.inventory.is_continuous
        timed = read_timed(strategies, values) if is_continuous else Timed()
    if not moves.states:
        raise ModelError("There are no states to draw: the tree ends in payoffs. Use tree_diagram.")
    folder, parts = Folder(moves), bands(evaluator, "state")
    own = {name for attributes in evaluator.attributes.values() for name in attributes}
    special = by if isinstance(by, str) and by not in own else None
    has_groups = special == GROUP or (by is None and bool(evaluator.declaration.state_groups))
    unfolded = {label: label for label in moves.states}
    if has_groups:
        parts = bands(evaluator, special)
        folding, how = {label: str(parts.of.get(label, label)) for label in moves.states}, ""
    else:
        folding, how = folder.automatic() if by is None or special == "state" else folder.by(by)
    sizes, fits = Counter(folding.values()), folder.fits(folding)
    printed = []
    if moves.clocks and not has_groups:
        groups = [listing(group) for group in moves.clocks]
        more = f"; and {len(groups) - 4:,} more groups" * (len(groups) > 4)
        printed.append(f"Time in state runs on across {'; across '.join(groups[:4])}{more}.")
    if len(sizes) < len(folding):
        boxed = f"shown as {len(sizes):,} groups" if has_groups else f"folded into {len(sizes):,}, "
        printed.append(f"The {len(folding):,} states are {boxed}{how}.")
    if timed.staying:
        printed.append(f"These happen without a change of state: {listing(timed.staying, 6)}.")
    if timed.states:
        printed.append("A person can have many parts at once, each in a state of its own.")
    if timed.booked:
        printed.append(f"Parts book {listing(timed.booked, 6)} for their person.")
    table = _table(moves, timed, folding, sizes)
    boxes = _boxes(moves, folding, sizes, parts, counted=not has_groups)
    if is_continuous:  # There is no next cycle to stay for.
        boxes = [replace(box, stays=False) for box in boxes]
        boxes += [
            Box(text, dead=dead, start=text in timed.starts) for text, dead in timed.states.items()
        ]
    arrows = _arrows(table, {box.text: i for i, box in enumerate(boxes)}, labelled=fits)
    if has_groups and not all(arrow.label for arrow in arrows):
        # A move between groups has no one probability, and a stray number would stand out.
        arrows = [replace(arrow, label="") for arrow in arrows]
    if any(arrow.label for arrow in arrows):
        printed.append(_on_numbers(table, arrows))
    notes = [f"Not drawn, since nobody can reach them: {listing(dropped, 2)}."] * bool(dropped)
    notes += printed
    if how and by is None:
        notes.append(
            "Name groups with ck.Model(state_groups=...), or pass by=... to fold otherwise."
        )
    if not fits:
        notes.append("There are too many moves for arrows, so each is a mark in a matrix.")
    if has_groups and by is None and folder.fits(unfolded):
        table = _table(moves, timed, unfolded, Counter(unfolded.values()))
    draw = partial(draw_states if fits else draw_matrix, boxes, arrows, notes=printed)
    return Picture(table.set_index(["from", "to"]), title="States", notes=notes, draw=draw)


def _table(moves: Moves, timed: Timed, folding: Folding, sizes: Counter[str]) -> pd.DataFrame:
    rows: dict[tuple[str, str, str], float | None] = {}
    for (source, target, step), probability in moves.probabilities.items():
        start, end = folding[source], folding[target]
        if start != end:
            rows[start, end, step] = probability if sizes[start] == sizes[end] == 1 else None
    for source, target, step in timed.moves:
        if step != BOOKS or target in folding:
            rows[source, folding[target] if step == BOOKS else target, step] = None
    table = pd.DataFrame(
        [(*move, probability) for move, probability in rows.items()],
        columns=["from", "to", "step", "probability"],
    )
    return table.astype({"probability": float})


def _boxes(
    moves: Moves, folding: Folding, sizes: Counter[str], parts: Bands, counted: bool
) -> list[Box]:
    starts = {folding[label] for label in moves.starts}
    living = {folding[label] for label, state in moves.states.items() if not state.dead}
    stays = {folding[label] for label in moves.stays if label in folding}
    stays |= {folding[a] for a, b, _ in moves.probabilities if folding[a] == folding[b]}
    places = {band: place for place, band in enumerate([*parts.living, *parts.dead])}
    # Among states that can reach each other, the layout flows in the order of the boxes.
    texts = list(sizes) if counted else [t for t in map(str, places) if t in sizes]
    return [
        Box(
            text,
            sizes[text] if counted else 1,
            dead=text not in living,
            start=text in starts,
            stays=text in stays,
            colour=colour(places[text]) if text in places else None,
            group=sizes[text] > 1,
        )
        for text in texts
    ]


def _arrows(table: pd.DataFrame, position: dict[str, int], labelled: bool) -> list[Arrow]:
    steps: dict[tuple[str, str], dict[str, float]] = {}
    for source, target, step, probability in table.itertuples(index=False):
        steps.setdefault((source, target), {})[step] = probability
    arrows = []
    for (source, target), probabilities in steps.items():
        (step, probability), *others = probabilities.items()
        kind = step if step in ("before", CURVES, BOOKS) and not others else "cycle"
        shown = labelled and len(steps) <= _MOST_LABELLED and not others and pd.notna(probability)
        label = number(probability, 3) if shown else ""
        arrows.append(Arrow(position[source], position[target], kind, label))
    return arrows


def _on_numbers(table: pd.DataFrame, arrows: list[Arrow]) -> str:
    note = "Numbers are base-case probabilities per cycle"
    if {"mortality", "to"} <= set(table["step"]):
        note += ", with other moves conditional on surviving mortality"
    if not all(arrow.label for arrow in arrows):
        note += ". Moves without one vary, as by time or strategy"
    return note + "."
