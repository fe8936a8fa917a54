"""A life through a multi-state model, from one event to the next.

Of things that are due together, the state's moves come first, then the events, each in the order
declared, and then the parts. Nothing happens at the horizon itself.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.personal import Named
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.people.parts import MOST_PARTS
from ceakit.engine.people.code import luck
from ceakit.engine.people.code.formulas import Term
from ceakit.engine.people.code.writing import WHOLE, Value
from ceakit.engine.people.lives.course import Course
from ceakit.engine.people.lives.flows import Flows
from ceakit.engine.people.lives.ledger import Ledger
from ceakit.engine.people.lives.life import FINITE
from ceakit.engine.people.lives.moves import WAKE, Moves, earliest
from ceakit.engine.people.lives.owners import GONE, Owner, Parts, in_memory
from ceakit.engine.people.lives.timers import TOGETHER, Timer
from ceakit.engine.people.lives.with_parts import LifeWithParts
from ceakit.errors import unknown
from ceakit.structure.people.changes import Changes

#: The most events in one life. Daily events for a century are about a third of this.
MOST_EVENTS = 100_000
# Which parts must be timed again: those whose next time is NaN, or all.
_SOME, _ALL = 1, 2


class ContinuousLife(LifeWithParts):
    clock = "time"

    def __init__(self, course: Course, ledger: Ledger) -> None:
        super().__init__(course, ledger)
        code, person, changes = self.code, self.person, Changes(ledger.continuous)
        self._begins = -float(self.start.run_in) if self.start else 0.0
        self._horizon = ledger.timing.horizon or math.inf
        self._now, self._events_seen = person.cell("now", None), person.cell("events", 0, WHOLE)
        #: When the run-in ends, and afterwards the horizon.
        self._stop = person.cell("stop", 0.0 if self.start else self._horizon)
        self._reported = person.cell("reported", 0, WHOLE)
        self.resume = code.label()
        self._labels: dict[tuple, str] = {}
        self._waiting: list[tuple] = []
        self._flows = Flows(self, changes)
        self._moves = Moves(self, self, changes, person, self.model)
        self._of_parts = {
            part.name: Moves(self, self, changes, self.parts[part.name], part)
            for part in self.model.parts
        }
        late = bool(self.start) and not (self.start and self.start.run_in_events)
        self._late = [str(exit.key) for exit in self.model.events.exits if late]
        self._events: dict[str, Timer] = {}
        for exit in (e for own in (self.model, *self.model.parts) for e in own.events.exits):
            name = str(exit.key)
            begun = 0.0 if name in self._late else self._begins
            self._events[name] = Timer(self, changes, person, exit, name, ("event", name), begun)
        self._births: dict[Parts, Any] = {}
        self._write()

    def _write(self) -> None:
        code = self.code
        # A run-in in which nothing differs between the cohorts is lived once for them all.
        known, restoring = None, code.gap()
        if self.start and not self.ledger.passed and self.mode.watched is None:
            self.ledger.shared.append(self.tables.room(1))
            known = in_memory(code, self.ledger.shared[-1])
        first_values = self.begin()
        for name, timer in self._events.items():
            if name not in self._late:
                timer.start(fresh=timer.timed.clock == "state")
        self.happening()
        for s in self.starting():
            self._moves.enter(s, None if self.start else code.arguments["entry"].equals(1))
        code.jump(self.failed)
        self._resume()
        at_zero, from_zero = code.label(), code.label()
        code.place(at_zero)
        saving = code.gap()
        code.place(from_zero)
        self._from_zero()
        self._at_zero = at_zero
        while self._waiting:
            owner, write, *arguments = key = self._waiting.pop()
            code.place(self._labels[key])
            with self.acting(owner):
                write(*arguments)
        for parts, birth in self._births.items():
            with birth():
                self.define(parts)
        self.end(first_values)
        with saving():
            if known:
                with code.when(self.varied.get().equals(0)):
                    self.copy(saving=True)
                    known.set(1.0)
        with restoring():
            if known:
                with code.when(known.get().equals(1.0)):
                    self.copy(saving=False)
                    code.jump(from_zero)

    def block(self, owner: Owner, write: Callable[..., None], *arguments: Any) -> str:
        """The label of a block that ``write(*arguments)`` will write, for this owner."""
        key = (owner, write, *arguments)
        if key not in self._labels:
            self._labels[key] = self.code.label()
            self._waiting.append(key)
        return self._labels[key]

    def rewind(self) -> None:
        self._now.set(self._begins)

    def now(self) -> Value:
        return self._now.get()

    def period(self) -> Value:
        return self._reported.get() - 1

    def leaf(self, op: str, term: Term) -> Value:
        if op == "time":
            return self.now()
        if op == "entered":
            return self.owner.entered.get()
        if op != "due":
            return super().leaf(op, term)
        named = self.graph.data[term[0]]
        self.owner_of(named)
        (label,), moves = named.labels, self._of_parts.get(named.owner, self._moves)
        events = {} if named.owner else self._events
        times = [
            *moves.pending(label),
            *([events[label].foreseen.get()] if label in events else []),
        ]
        if not times:
            known = [*events, *(timer.exit.key for timers in moves.timers for timer in timers)]
            raise unknown("move or event", label, dict.fromkeys(known), f"{self.places[0]}, due")
        return functools.reduce(Value.at_most, times)

    def _is_counting(self) -> Value:
        return self._stop.get() > 0.0 if self.start else self.code.value(1, "i1")

    def pay(self, amounts: tuple[Amount, ...], state: int | None = None) -> None:
        """One-off rewards, and then actions."""
        if counted := self.counted(amounts):
            with self.code.when(self._is_counting()):
                for key, term in counted.items():
                    self.earn(key, state, self.reward(term, key[0]) * self._flows.factor(key[0]))
        self.act(amounts)

    def act_in_time(self, action: Expression) -> None:
        named, term = action.data, self.term(action.args[1])
        if named.name == "remove":
            with self.each(named) as parts:
                value = self.value(term)
                self.check(~value.is_nan(), "condition for removing", FINITE, [term])
                with self.code.when(value.differs(0.0)):
                    self.log("end", "removed")
                    parts.state.set(GONE)
                    self._look_again(named.owner)
            return
        (name,) = named.labels
        if name not in self._events:
            if any(str(t.exit.key) == name for timers in self._moves.timers for t in timers):
                raise self.refusal(
                    f'"{name}" is a move of a state, and only events can be booked or cancelled. '
                    "List it under events=, or let its time read a tracker."
                )
            raise unknown("event", name, self._events, f"{self.places[0]}, among events=")
        given = self.lucky(term, "book", name)
        years = self.value(term, given)
        rule = "Give 0 or more years from now, or ck.NEVER."
        self.check(years >= 0.0, f'time booked for "{name}"', rule, [term], given)
        self._events[name].stop(self.now() + years)
        self.person.cell(("booked", name), 0, WHOLE).set(1)

    def _unsettled(self, kind: str) -> Any:
        """Whether the next move of these parts must be looked for again."""
        return self.person.cell(("unsettled", kind), _SOME, WHOLE)

    def _look_again(self, kind: str) -> None:
        self._unsettled(kind).set(self._unsettled(kind).get() | _SOME)

    def _read_by(self, kind: str) -> list[tuple[str, Any]]:
        timers = (timer for own in self._of_parts[kind].timers for timer in own)
        nodes = (term[0] for timer in timers for term in timer.reads)
        return [(self.graph.ops[node], self.graph.data[node]) for node in nodes]

    def changed(self, named: Named) -> None:
        for kind in self.parts:
            if any(op == "tracker" and data[0] == named for op, data in self._read_by(kind)):
                self._unsettled(kind).set(_ALL)

    def _resume(self) -> None:
        """Find what is next apart from the state's own moves, and go to the state."""
        code, person = self.code, self.person
        code.place(self.resume)
        self._moves.settle()
        time, which = code.value(math.inf), code.value(WAKE, WHOLE)
        events = list(self._events.values())
        for number, kind in reversed(list(enumerate(self.parts, 1 + len(events)))):
            due = self._next_of(self.parts[kind])
            time, which = due.at_most(time), (due <= time + TOGETHER).choose(number, which)
        for timer in events:
            timer.refresh()
        self._other = earliest(events, time, which, 1)
        living = [s for s, state in enumerate(self.model.states) if not state.dead]
        code.switch(person.state.get(), {s: self.block(person, self._wait, s) for s in living})

    def _next_of(self, parts: Parts) -> Value:
        code, moves, cell = self.code, self._of_parts[parts.name], self.person.cell
        soonest, index = cell(("soonest", parts.name)), cell(("index", parts.name), 0, WHOLE)
        unsettled = self._unsettled(parts.name)
        if any(op not in ("tracker", "entered") for op, _ in self._read_by(parts.name)):
            unsettled.set(_ALL)
        own_time, own_move = parts.cell("next", math.nan), parts.cell("next move", WAKE, WHOLE)
        with code.when(unsettled.get().differs(0)):
            soonest.set(math.inf)
            with self.every(parts):
                with code.when(own_time.get().is_nan() | (unsettled.get() >= _ALL)):
                    moves.settle()
                    own_time.set(math.inf)
                    moving = [s for s, timers in enumerate(moves.timers) if timers]
                    for s in code.cases(parts.state.get(), moving):
                        first = 1 + sum(map(len, moves.timers[:s]))
                        never = code.value(math.inf), code.value(WAKE, WHOLE)
                        time, which = moves.earliest(s, *never, first)
                        own_time.set(time)
                        own_move.set(which)
                sooner = own_time.get() + TOGETHER < soonest.get()
                soonest.set(sooner.choose(own_time.get(), soonest.get()))
                index.set(sooner.choose(parts.index.get(), index.get()))
            unsettled.set(0)
        return soonest.get()

    def _wait(self, s: int) -> None:
        code, person, first = self.code, self.person, 1 + len(self._events) + len(self.parts)
        time, which = self._moves.earliest(s, *self._other, first)
        stop = self._stop.get()
        time = (time + TOGETHER >= stop).choose(stop, time.at_least(self.now()))
        if math.isinf(self._horizon):
            rule = "Give ck.Model a horizon, or give this state a way to die."
            self.check(time < math.inf, "life would never end", rule)
        with code.when(self._is_counting()):
            self._live(s, time)
        self._now.set(time)
        code.jump_if(time >= stop, self.block(person, self._stopped, s))
        self._events_seen.add(1)
        rule = (
            f"The limit is {MOST_EVENTS:,}. Look for moves that lead back to each other and take "
            "no time, or give ck.Model a horizon."
        )
        self.check(self._events_seen.get() <= MOST_EVENTS, "life has too many events", rule)
        self.happening()
        labels = {WAKE: self.resume}
        for number, name in enumerate(self._events, 1):
            labels[number] = self.block(person, self._event, name)
        for number, parts in enumerate(self.parts.values(), 1 + len(self._events)):
            labels[number] = self.block(parts, self._part_moves)
        for position in range(len(self._moves.timers[s])):
            labels[first + position] = self.block(person, self._moves.fire, s, position)
        code.switch(which, labels)

    def _live(self, s: int, until: Value) -> None:
        """Earn a state's rewards until a time, in periods that end at each reported time."""
        code, flows, state = self.code, self._flows, self.model.states[s]
        reports, last = self.mode.sums in ("cycles", "trace"), self.ledger.points
        with code.loop() as done:
            start = self.now()
            end = flows.until_change(start, until)
            if reports:
                times = self.tables.constant([*self.ledger.timing.times.tolist(), math.inf])
                upcoming = code.arguments["constants"].moved(times)[self._reported.get]
                is_reached = upcoming.get() <= start + TOGETHER
                with code.when(is_reached & (self._reported.get() < last)):
                    if self.mode.sums == "trace":
                        self.occupy(state.label, self._reported.get(), self._reported.get() + 1)
                    self._reported.add(1)
                code.jump_if(start >= until, done)
                end = upcoming.get().at_most(end)
            period = flows.over(start, end)
            flows.earn(state.each_cycle, s, period)
            for parts in self.parts.values():
                if paying := [k for k, own in enumerate(parts.states) if own.each_cycle]:
                    with self.every(parts):
                        for k in code.cases(parts.state.get(), paying):
                            flows.earn(parts.states[k].each_cycle, s, period)
            self._now.set(end)
            if not reports:
                code.jump_if(code.value(1, "i1") if flows.is_steady else end >= until, done)

    def _stopped(self, s: int) -> None:
        if self.start:
            self.code.jump_if(~self._is_counting(), self._at_zero)
        self.pay(self.model.states[s].final, s)
        for parts in self.parts.values():
            if paying := [k for k, own in enumerate(parts.states) if own.final]:
                with self.every(parts):
                    for k in self.code.cases(parts.state.get(), paying):
                        self.pay(parts.states[k].final, s)
        self.happening()
        self.log("end", "horizon")
        self.code.jump(self.ended)

    def _from_zero(self) -> None:
        self._stop.set(self._horizon)
        for name in self._late:
            with self.code.when(self.person.cell(("booked", name), 0, WHOLE).get().equals(0)):
                self._events[name].start(fresh=self._events[name].timed.clock == "state")
        self.code.jump(self.resume)

    def die(self, state: int) -> None:
        self.code.jump_if(~self._is_counting(), self.again)
        self.died(self.now())
        if self.mode.sums == "trace":
            self.occupy(self.model.states[state].label, self._reported.get(), self.ledger.points)
        self.code.jump(self.ended)

    def _event(self, name: str) -> None:
        timer, parts = self._events[name], self.parts.get(name)
        timer.fire(again=parts is not None)
        if parts is None:
            self._moves.take(timer.exit)
            return
        moves, index = self._of_parts[name], parts.arisen.get()
        rule = f"More than {MOST_PARTS:,} arose. Lower their rate, or give their course most=."
        self.check(index < MOST_PARTS, f'person has too many of "{name}"', rule)
        if (most := getattr(moves.model, "most", None)) is not None:
            with self.code.when(index + 1 >= most):
                timer.stop()
        parts.index.set(index)
        parts.arisen.add(1)
        parts.key.set(luck.bits(self.person.key.get() + luck.key_of("part", name), index))
        self._births[parts] = self.code.gap()
        self._look_again(name)
        with self.acting(parts):
            moves.take(timer.exit)

    def _part_moves(self) -> None:
        parts, cell = self.owner, self.person.cell
        assert isinstance(parts, Parts)
        moves, labels = self._of_parts[parts.name], [self.resume]
        parts.index.set(cell(("index", parts.name), 0, WHOLE).get())
        parts.cell("next").set(math.nan)
        self._look_again(parts.name)
        for s, timers in enumerate(moves.timers):
            labels += [
                self.block(parts, moves.fire, s, position) for position in range(len(timers))
            ]
        self.code.switch(parts.cell("next move").get(), dict(enumerate(labels)))
