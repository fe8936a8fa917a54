"""The trace of a Markov model: each row is the row above, times the probabilities."""

from __future__ import annotations

import heapq

from ceakit.declare.nodes.splits import Split
from ceakit.declare.nodes.trees import STAY, Chance
from ceakit.report.workbook.context import shortened
from ceakit.report.workbook.formulas.cells import (
    HEAD,
    Cell,
    Formula,
    Loop,
    Product,
    Ref,
    Sheet,
    Sum,
    Text,
    points,
)
from ceakit.report.workbook.formulas.grids import GridCell, grid_of
from ceakit.report.workbook.formulas.names import sheet_name
from ceakit.report.workbook.traces.moves import MarkovTrace
from ceakit.report.workbook.traces.trace import Occupancy, Totals
from ceakit.report.workbook.traces.tunnel_sheets import TunnelSheets
from ceakit.structure.cycle.order import INSTANT, OVER_CYCLE, paid

#: For each step of a state, the share of the cohort that takes a path, or None for nobody.
Flow = list[Product | None]
#: The products that add up to each state and step.
Inflows = dict[tuple[int, int], list[Product]]


def markov_trace(cohort: MarkovTrace, starts: dict[int, list[Product]], size: Ref | None) -> Totals:
    """``size`` is the share of the strategy that the trace holds, if it is no whole cohort."""
    book = cohort.book
    seeds: dict[tuple[int, int], Formula] = {(s, 0): Sum(tuple(t)) for s, t in starts.items()}
    if cohort.first < book.zero:
        run = _after_run_in(cohort, seeds)
    else:
        run = _Run(cohort, cohort.sheet, book.zero, book.last, seeds)
    cohort.check_total(run.total, size)
    cohort.shares = [own.total for own in run.at.values()]
    states = {s: cohort.markov.states[s] for s in cohort.lengths}
    cohort.earn_in_states(states, run.at, run.ready if run.ready is not run.at else None)
    totals = cohort.totals()
    run.tunnels.finish()
    return totals


def _after_run_in(cohort: MarkovTrace, seeds: dict[tuple[int, int], Formula]) -> _Run:
    """Run up to time 0 on a sheet of its own, and go on with the shares among those alive."""
    book, states = cohort.book, cohort.markov.states
    sheet = cohort.context.workings.timed_sheet(
        sheet_name(f"Run-in {cohort.owner}", cohort.title),
        f"Run-in of trace {cohort.owner}: {cohort.title}",
        "Nothing is earned here. Those who are alive in the last row are the cohort at time 0.",
        cohort.first,
        book.zero + 1,
    )
    run = _Run(cohort, sheet, cohort.first, book.zero, seeds)
    run.tunnels.finish()
    living = {s: columns for s, columns in run.at.items() if not states[s].dead}
    terms = tuple((columns.total.ref(),) for columns in living.values())
    alive = book.column(sheet, "Alive", "probability", 1 << book.zero, Sum(terms)).at(book.zero)

    def share(part: Ref) -> Text:
        return Text(f"{part.text}/{alive.text}", lambda: part.value / alive.value)

    seeds = {
        (s, step): share(cell.at(book.zero))
        for s, columns in living.items()
        if s not in cohort.long.grids
        for step, cell in enumerate(columns.steps)
    }
    onward = _Run(cohort, cohort.sheet, book.zero, book.last, seeds)
    for s in living.keys() & cohort.long.grids:
        onward.tunnels.at[s].run_in = run.tunnels.at[s], alive
    return onward


class _Run:
    """The columns of one sheet, from the time point ``start`` to ``stop``."""

    def __init__(
        self,
        cohort: MarkovTrace,
        sheet: Sheet,
        start: int,
        stop: int,
        seeds: dict[tuple[int, int], Formula],
    ) -> None:
        self.cohort, self.book, self.sheet = cohort, cohort.book, sheet
        self.markov, self.earns = cohort.markov, sheet is cohort.sheet
        self.loop, self.moving = Loop([]), points(start, stop)
        self._rank = {chance: -i for i, chance in enumerate(self.markov.chances)}
        self.tunnels = TunnelSheets(cohort, start, stop, seeds)
        times = points(start, stop + 1)
        self.at, self.total = self._block("Share in each state", "", times)
        for s, columns in self.at.items():
            for step, cell in enumerate(columns.steps):
                if not isinstance(cell, GridCell):
                    cell.seed = (start, seeds.get((s, step), Sum(())))
                self.loop.cells.append(cell)
        self._add_up(self.at, self.total)
        self.ready = self.at
        jumps = any(phase in self.markov.moves[s] for s in cohort.lengths for phase in INSTANT)
        if jumps:
            self.ready, total = self._block("After instant moves", " (moved)", self.moving)
        self._flows_start = sheet.free
        if jumps:
            for (s, step), terms in self._phases(INSTANT, self.at).items():
                if self.ready[s].steps[step] is not self.at[s].steps[step]:
                    self._fill(self.ready[s].steps[step], tuple(terms), self.loop)
            self._add_up(self.ready, total)
        for (s, step), terms in self._phases(OVER_CYCLE, self.ready).items():
            earlier = tuple(tuple(_earlier(ref) for ref in term) for term in terms)
            # These cells come first in the loop, and read only the row above.
            self._fill(self.at[s].steps[step], earlier, Loop([]))
        self.book.order.append(self.loop)

    def _fill(self, cell: Cell, terms: tuple[Product, ...], loop: Loop) -> None:
        if isinstance(cell, GridCell):
            cell.grid.fill(terms)
            loop.cells.append(cell)
        else:
            self.book.define(cell, Sum(terms), loop)

    def _block(self, heading: str, suffix: str, times: int) -> tuple[dict[int, Occupancy], Cell]:
        """Columns for the declared states, their sum, and then the steps of the tunnels."""
        sheet, lengths = self.sheet, self.cohort.lengths

        def column(text: str) -> Cell:
            return self.book.column(sheet, text + suffix, "probability", times)

        sheet.put(HEAD - 1, sheet.free, heading, "group")
        labels = {s: self.markov.states[s].label for s in lengths}
        wholes = {s: column(label) for s, label in labels.items()}
        total, block = column("All states"), {}
        for s, length in lengths.items():
            steps = [wholes[s]]
            if s in self.tunnels.at:
                steps = [(self.tunnels.ready if suffix else self.tunnels.at)[s].cell]
            elif length > 1:
                sheet.put(HEAD - 1, sheet.free, f"Tunnel: {labels[s]}", "group")
                steps = [column(f"{labels[s]}, step {step}") for step in range(length)]
            block[s] = Occupancy(wholes[s], steps)
        return block, total

    def _add_up(self, block: dict[int, Occupancy], total: Cell) -> None:
        for whole, steps in block.values():
            if isinstance(cell := steps[0], GridCell):
                across = cell.grid.summed((cell.ref(),), "All steps", cell.grid.times, self.loop)
                self.book.define(whole, Sum((across,)), self.loop)
            elif len(steps) > 1:
                self.book.define(whole, Sum(tuple((cell.ref(),) for cell in steps)), self.loop)
        terms = tuple((columns.total.ref(),) for columns in block.values())
        self.book.define(total, Sum(terms), self.loop)

    def _phases(self, phases: tuple[str, ...], block: dict[int, Occupancy]) -> Inflows:
        """Where everyone is after these phases of the cycle."""
        cohort, instant = self.cohort, phases == INSTANT
        reached = cohort.reached[phases]
        self._block_in_use = block
        self._entering: dict[int, list[Product]] = {}
        #: For each state, the flows into its steps from the states that share its clock.
        self._continuing: dict[int, dict[int, list[Product]]] = {}
        staying: dict[int, list[Flow]] = {
            s: [[(c.ref(),) if (s, j) in reached else None for j, c in enumerate(columns.steps)]]
            for s, columns in block.items()
        }
        for phase in phases:
            for s in block:
                if phase in self.markov.moves[s] and staying[s]:
                    label = self.markov.states[s].label
                    flow = staying[s][0]
                    if staying[s][1:]:
                        flow = self._joined(staying[s], f"{label}: survive")
                    staying[s] = self._move(s, phase, flow)
        inflows: Inflows = {
            (s, j): [] for s, length in cohort.lengths.items() for j in range(length)
        }
        for s, flows in staying.items():
            for flow in flows:
                for step, term in enumerate(flow):
                    if term is not None:
                        after = step if instant else cohort.layout.next_step(s, step)
                        inflows[s, cohort.column_of(s, after)].append(term)
        for s, terms in self._entering.items():
            inflows[s, 0] += self._entered(s, terms, phases[0])
        for s, by_step in self._continuing.items():
            for step, terms in self._continued(s, by_step, phases[0]).items():
                inflows[s, step] += terms
        return inflows

    def _move(self, s: int, phase: str, flow: Flow) -> list[Flow]:
        """Send a state's people through one phase, and give the flows of those who stay."""
        moves, label = self.markov.moves[s][phase], self.markov.states[s].label
        layout = self.cohort.layout
        stay: list[Flow] = []
        arriving: dict[Chance, tuple[str, list[Flow]]] = {}
        queue: list[tuple[int, Chance]] = []
        split, place = self.markov.chances[moves] if isinstance(moves, Chance) else moves, label
        while True:
            for exit, onward in self._split(s, phase, split, place, flow):
                end = self.cohort.destination(exit, s)
                if end is STAY:
                    stay.append(onward)
                elif not isinstance(end, Chance) and end not in self.cohort.lengths:
                    continue  # The way there is closed in each step of a long tunnel.
                elif not isinstance(end, Chance) and layout.keeps_clock(s, end):
                    by_step = self._continuing.setdefault(end, {})
                    for step, term in enumerate(onward):
                        if term:
                            after = layout.step_after(s, step, end, phase)
                            by_step.setdefault(self.cohort.column_of(end, after), []).append(term)
                elif not isinstance(end, Chance):
                    heading = f"{place} → {exit.key}" + f" ({phase})" * (phase != "to")
                    self._entering.setdefault(end, []).extend(self._pooled(s, onward, heading))
                else:
                    if end not in arriving:
                        arriving[end] = (shortened(f"{place} › {exit.key}"), [])
                        heapq.heappush(queue, (self._rank[end], end))
                    arriving[end][1].append(onward)
            if not queue:
                return stay
            # The order puts a chance node after all those that lead to it.
            chance = heapq.heappop(queue)[1]
            split, place = self.markov.chances[chance], arriving[chance][0]
            flow = self._joined(arriving[chance][1], place)

    def _split(self, s: int, phase: str, split: Split, place: str, flow: Flow) -> list:
        cohort = self.cohort
        steps = [
            None if term is None else cohort.layout.moving_step(s, j) for j, term in enumerate(flow)
        ]
        if self.earns:
            cohort.earn(split.amounts, paid(phase), (place, "on reaching"), flow, s, steps)
        found = []
        factors = cohort.probabilities(split, s, phase, place, steps)
        for exit, own in zip(split.exits, factors, strict=True):
            if flow[0] and own[0]:
                self.tunnels.watch(flow[0], own[0])
            onward: Flow = [
                None if term is None or factor is None else term + factor
                for term, factor in zip(flow, own, strict=True)
            ]
            if any(onward):
                found.append((exit, onward))
                if self.earns:
                    moved = (f"{place} → {exit.key}", "on moving")
                    taken = [
                        step if term else None for step, term in zip(steps, onward, strict=True)
                    ]
                    cohort.earn(exit.amounts, paid(phase, exit.weighted), moved, onward, s, taken)
        return found

    def _pooled(self, s: int, flow: Flow, heading: str) -> list[Product]:
        """A flow out of a tunnel, from the state's own column if every step is alike."""
        whole, steps = self._block_in_use[s]
        first = flow[0]
        if first and (grid := grid_of(first)):
            return [grid.summed(first, heading, self.moving, self.loop)]
        if first and flow == [(cell.ref(), *first[1:]) for cell in steps]:
            return [(whole.ref(), *first[1:])]
        return [term for term in flow if term]

    def _joined(self, flows: list[Flow], heading: str) -> Flow:
        """Flows that meet, as columns of their own."""
        joined: Flow = []
        for step, terms in enumerate(zip(*flows, strict=True)):
            text = f"{heading}, step {step}" if len(flows[0]) > 1 else heading
            present = [term for term in terms if term]
            if present and grid_of(present[0]):
                joined.append(self.tunnels.joined(present, text))
            else:
                joined.append((self._flow(text, present).ref(),) if present else None)
        return joined

    def _entered(self, s: int, terms: list[Product], phase: str) -> list[Product]:
        state = self.markov.states[s]
        if not (state.entry and self.earns) and not (terms and s in self.tunnels.at):
            return terms
        flow = (self._flow(f"Enter {state.label}" + " at once" * (phase in INSTANT), terms).ref(),)
        when = paid(phase, state.entry_weighted)
        if self.earns:
            self.cohort.earn(state.entry, when, (state.label, "on entry"), [flow], None, [0])
        return [flow]

    def _continued(
        self, s: int, by_step: dict[int, list[Product]], phase: str
    ) -> dict[int, list[Product]]:
        """As ``_entered``, for those whose clock runs on: the reward reads it as they arrive."""
        state, instant = self.markov.states[s], phase in INSTANT
        if not (state.entry and self.earns):
            return by_step
        heading = f"Enter {state.label}" + " at once" * instant
        when = paid(phase, state.entry_weighted)
        place = (state.label, "on entry" + " at once" * instant + ", clock running")
        if s in self.cohort.long.states:
            for term in by_step.get(0, ()):
                self.cohort.earn(state.entry, when, place, [term], s, [0], early=int(not instant))
            return by_step
        flows = {j: (self._flow(f"{heading}, step {j}", own).ref(),) for j, own in by_step.items()}
        steps = range(self.cohort.lengths[s])
        self.cohort.earn(
            state.entry,
            when,
            place,
            [flows.get(j) for j in steps],
            s,
            [j if j in flows else None for j in steps],
            early=int(not instant),
        )
        return {j: [flow] for j, flow in flows.items()}

    def _flow(self, heading: str, terms: list[Product]) -> Cell:
        if self.sheet.free == self._flows_start:
            self.sheet.put(HEAD - 1, self.sheet.free, "Flows in the cycle", "group")
        cell = self.book.column(self.sheet, heading, "probability", self.moving)
        self.book.define(cell, Sum(tuple(terms)), self.loop)
        return cell


def _earlier(ref: Ref) -> Ref:
    return ref.cell.ref(-1) if ref.moves else ref
