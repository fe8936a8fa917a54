"""A life through a Markov model, in the order that ``structure/cycle/order.py`` gives."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable

from ceakit.declare.expressions.expression import ahead
from ceakit.declare.nodes.markov import Markov
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.splits import TOLERANCE, Split
from ceakit.declare.nodes.trees import STAY, Chance
from ceakit.engine.people.code import luck
from ceakit.engine.people.code.formulas import Term, term_of
from ceakit.engine.people.code.writing import WHOLE, Value
from ceakit.engine.people.lives.course import Course, CourseLife
from ceakit.engine.people.lives.ledger import Ledger
from ceakit.structure.cycle.order import INSTANT, OVER_CYCLE, PHASES, jumps, paid, paid_finally
from ceakit.structure.cycle.partitioned_network import partitioned_network
from ceakit.structure.timing import whole_cycles

# A random number belongs to a cycle, and to how many chance nodes lie before it in its phase.
_DEPTHS = 2**20


class CycleLife(CourseLife):
    """Each state has a block for the time point, for each phase, and for the end of the cycle."""

    clock = "cycle"

    def __init__(self, course: Course, ledger: Ledger) -> None:
        super().__init__(course, ledger, ledger.cycles)
        code, timing, model = self.code, ledger.timing, self.model
        self._labels: dict[Hashable, str] = {}
        self._waiting: list[tuple] = []
        self._depth = code.cell(0, WHOLE)
        may_jump = isinstance(model, Markov) and jumps(model)
        #: Whether the two cycles that meet at a time point can be counted as one.
        self._whole = not (may_jump or ledger.weighing.averages or self.mode.sums == "cycles")
        years = self.start.run_in if self.start else 0
        run_in = whole_cycles(timing.cycle_length or 1, years, "run_in") if years else 0
        self._first = ledger.lead - run_in
        first_values = self.begin()
        self._start()
        while self._waiting:
            write, *arguments = key = self._waiting.pop()
            code.place(self._labels[key])
            write(*arguments)
        self.end(first_values)

    def rewind(self) -> None:
        self.point.set(self._first)
        self.step.set(0)

    def now(self) -> Value:
        return self._years(0)

    def _years(self, later: int) -> Value:
        op, operand = self.ledger.timing.conversion
        cycles = (self.period() + later).real()
        return cycles / float(operand) if op == "divide" else cycles * operand

    def period(self) -> Value:
        return self.point.get() - self.ledger.lead

    def _label(self, *key: object) -> str:
        """The label of a block, which ``key[0](*key[1:])`` will write."""
        if key not in self._labels:
            self._labels[key] = self.code.label()
            self._waiting.append(key)
        return self._labels[key]

    def _go(self, *key: object) -> None:
        self.code.jump(self._label(*key))

    def _start(self) -> None:
        for s in self.starting():
            self._enter_first(s)

    def _enter_first(self, s: int) -> None:
        state = self.model.states[s]
        self.person.state.set(s)
        self.happening()
        self.log("state", state.label)
        if self.start:
            self.act(state.entry)
        elif state.entry:
            with self.code.when(self.code.arguments["entry"].equals(1)):
                self._pay(state.entry, paid(INSTANT[0], state.entry_weighted), s)
        if state.dead:
            self.died(self.now())
        self._go(self._at, s)

    def _at(self, s: int) -> None:
        """A state at a time point, before the moves that take no time."""
        code, state, period = self.code, self.model.states[s], self.period()
        if state.dead and self.start:
            code.jump_if(period <= 0, self.again)
        if self.mode.sums == "trace":
            stop = self.ledger.points if state.dead else period + 1
            self.occupy(state.label, period.at_least(0), stop)
        if state.dead:
            code.jump(self.ended)
            return
        self._earn(state.each_cycle, "whole" if self._whole else "closing", s, running=True)
        with code.when(period >= self.ledger.timing.cycles):
            self._pay(state.final, paid_finally(state.final_weighted), s)
            self.happening()
            self.log("end", "horizon")
            code.jump(self.ended)
        self._phase(s, PHASES[0])

    def _ready(self, s: int) -> None:
        state = self.model.states[s]
        if not self._whole:
            self._earn(state.each_cycle, "opening", s, running=True)
        self._earn(state.due, "now", s)
        self.act(state.each_cycle)
        self._phase(s, OVER_CYCLE[0])

    def _next(self, s: int) -> None:
        """The end of a cycle. A clock that starts again has been set to -1."""
        self._tick(s)
        self._go(self._arrived, s)

    def _tick(self, s: int) -> None:
        cap, step = self.model.states[s].tunnel_cap, self.step.get() + 1
        self.step.set(step if cap is None else step.at_most(cap - 1))

    def _arrived(self, s: int) -> None:
        self._earn(self.model.states[s].each_cycle, "following", s, running=True)
        self.point.add(1)
        self._go(self._at, s)

    def _phase(self, s: int, phase: str) -> None:
        moves = self.model.moves[s].get(phase)
        if moves is None:
            self._stay(s, phase)
            return
        self.happening()
        self._depth.set(0)
        if isinstance(moves, Chance):
            self._go(self._chance, moves, phase)
        else:
            self._split(moves, phase, s)

    def _stay(self, s: int | None, phase: str) -> None:
        """Go on in the same state, which is known here or else only when the code runs."""
        if s is None:
            self._go(self._stay_anywhere, phase)
        elif phase == INSTANT[-1]:
            self._go(self._ready, s)
        elif phase == OVER_CYCLE[-1]:
            self._go(self._next, s)
        else:
            self._go(self._phase, s, PHASES[PHASES.index(phase) + 1])

    def _stay_anywhere(self, phase: str) -> None:
        moving = [s for s, moves in enumerate(self.model.moves) if phase in moves]
        labels = {s: self._label(self._stay, s, phase) for s in moving}
        self.code.switch(self.person.state.get(), labels)

    def _chance(self, chance: Chance, phase: str) -> None:
        self._split(self.model.chances[chance], phase, None)

    def _uniform(self, phase: str, labels: list[str]) -> Value:
        """The first number of a phase is the same in every state. Later ones go by their labels."""
        depth, key = self._depth.get(), self.person.key.get()
        self._depth.set(depth + 1)
        key += depth.equals(0).choose(0, luck.key_of(*labels))
        return luck.uniform(key, ("cycle", phase), self.period() * _DEPTHS + depth)

    def _split(self, split: Split, phase: str, s: int | None) -> None:
        self._pay(split.amounts, paid(phase), s)
        labels = [str(exit.key) for exit in split.exits]
        for exit in self.choose(split, functools.partial(self._uniform, phase, labels)):
            end = self.model.destination(exit)
            if not (end in (STAY, s) and exit.is_rest and not exit.amounts):
                self.log("event", exit.key, self._years(phase not in INSTANT))
            self._pay(exit.amounts, paid(phase, exit.weighted), s)
            if isinstance(end, Chance):
                self._go(self._chance, end, phase)
            elif end is STAY or end == s:
                self._stay(s, phase)
            else:
                if s is None:
                    stays = self._label(self._stay, end, phase)
                    self.code.jump_if(self.person.state.get().equals(end), stays)
                self._go(self._enter, end, phase in INSTANT)

    def _enter(self, s: int, instant: bool) -> None:
        state, person = self.model.states[s], self.person
        kept = self.code.value(0, "i1")
        for other in next((own for own in self.model.shared_clocks if s in own), ()):
            kept |= person.state.get().equals(other)
        self.step.set(kept.choose(self.step.get(), 0 if instant else -1))
        if not instant:
            self._tick(s)
        person.state.set(s)
        self.log("state", state.label, self._years(not instant))
        self._pay(state.entry, paid(PHASES[instant - 1], state.entry_weighted), s)
        if state.dead:
            self.died(self._years(not instant))
        self._go(self._ready if instant else self._arrived, s)

    def _pay(self, amounts: tuple[Amount, ...], when: str, s: int | None) -> None:
        self._earn(amounts, when, s)
        self.act(amounts)

    def _earn(
        self, amounts: Iterable[Amount], when: str, s: int | None, running: bool = False
    ) -> None:
        weighing, graph = self.ledger.weighing, self.ledger.cycles
        if not amounts or not (active := weighing.active(when)).any():
            return
        for key, term in self.counted(amounts, running).items():
            weighed = self.combined("multiply", self._weight(when, key[0]), term)
            if not active.all():  # A table need not reach a time that does not count.
                weighed = self.combined(
                    "where", (graph.series(1.0 * active),), weighed, (graph.zero,)
                )
            self.earn(key, s, self.reward(weighed, key[0]), back=when == "closing")

    def _weight(self, when: str, outcome: str) -> Term:
        self.term(self.ledger.timing.rate(outcome))  # Which words any fault in its settings.
        return term_of(self.ledger.weighing.weight(when, outcome, scope) for scope in self.scopes)


class PartitionedLife(CycleLife):
    """A person keeps one rank among the survivors, and passes each curve when it falls to that."""

    model: PartitionedSurvival

    def _start(self) -> None:
        self._rank = self.person.cell("rank")
        self._rank.set(self.person.uniform("rank"))
        first = self.model.states[0]
        self._pay(first.entry, paid(INSTANT[0], first.entry_weighted), 0)
        self._onward(list(self.model.kept), self._at, 0)

    def _phase(self, s: int, phase: str) -> None:
        self._go(self._ready if phase in INSTANT else self._move, *[s] * (phase in INSTANT))

    def _move(self) -> None:
        code, model, rank = self.code, self.model, self._rank.get()
        for site in partitioned_network(model).sites:
            shares = [self.term(exit.probability) for exit in site.split.exits]
            least = functools.reduce(functools.partial(self.combined, "minimum"), shares)
            self.check(self.value(least) >= -TOLERANCE, "", "", shares, split=site.split)
        later = [ahead(curve) for curve in model.kept]
        for s, (curve, then) in enumerate(zip(model.kept, later, strict=True), 1):
            if (state := model.states[s]).entry:
                entering = curve if state.dead else model.entering(s)
                self.reward(self.term(entering), f'entry to "{state.label}"')
                # Those who die as they leave a state are not told apart, so each pays a share.
                share = 1 if (dying := model.dying[s - 1]) is None else 1 - dying
                entry = tuple(a._replace(value=a.value * share) for a in state.entry)
                above, below = self.values([self.term(curve), self.term(then)])
                with code.when((rank < above) & (rank >= below)):
                    self._earn(entry, paid(OVER_CYCLE[-1], state.entry_weighted), s)
        self._onward(later, self._arrived, 1)

    def _onward(self, curves: list, block: object, later: int) -> None:
        code, person = self.code, self.person
        for s, state in enumerate(self.model.states):
            inside = code.value(1, "i1")
            if not state.dead:
                inside = ~(self._rank.get() >= self.value(self.term(curves[s])))
            with code.when(inside):
                with code.when(person.state.get().differs(s)):
                    self.happening()
                    self.log("state", state.label, self._years(later))
                person.state.set(s)
                if state.dead:
                    self.died(self._years(later))
                self._go(block, s)
        code.jump(self.failed)
