"""When a move or an event is due, and how that follows what it depends on.

A curve's event happens once its cumulative hazard has grown by an exponential random amount. If the
hazard changes first, the rest of that amount is spent under the new one, so the person keeps their
luck (the modified next reaction method: Anderson, J Chem Phys 2007;127:214107).
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING

from ceakit.declare.expressions.expression import USES_CYCLE
from ceakit.declare.expressions.lookups import TOLERANCE
from ceakit.declare.nodes.splits import Exit
from ceakit.engine.people.code import elementary
from ceakit.engine.people.code.formulas import Given, Term, term_of
from ceakit.engine.people.code.writing import Cell, Value
from ceakit.engine.people.lives.course import CourseLife
from ceakit.engine.people.lives.owners import Owner
from ceakit.structure.people.changes import Changes
from ceakit.structure.people.graphs import HISTORY, USES_LUCK, ContinuousGraph

if TYPE_CHECKING:
    from ceakit.declare.people.timed import Timed

#: A formula is read this many years after a break, where no table can mistake its row.
JUST_AFTER = 1e-8
#: Times this close, in years, are one. Otherwise rounding would decide which comes first.
TOGETHER = 4e-9
_FORESIGHT = 1_000.0
_LATER = "Give 0 or more, or ck.NEVER."


class Timer:
    """One ``After``. Timers with the same ``name`` share their cells, and are never both pending.

    ``begun`` is when the clock of an event started. A state's move reads time in state instead.
    """

    def __init__(
        self,
        life: CourseLife,
        changes: Changes,
        owner: Owner,
        exit: Exit,
        name: Hashable,
        purpose: tuple[str, ...],
        begun: float | None = None,
    ) -> None:
        assert isinstance(life.graph, ContinuousGraph)
        self.life, self.code, self.owner, self.exit = life, life.code, owner, exit
        self.timed: Timed = exit.probability.data
        self._graph, self._purpose, self._begun = life.graph, purpose, begun
        self._what = f'time of "{exit.key}"'
        self.terms = tuple(life.term(part) for part in exit.probability.args[1:])
        self._time, self._origin, self._every, self._until = self.terms
        graph = self._graph
        #: What events can change of the things that it reads.
        self.reads = life.found(self._time, lambda node: graph.ops[node] in HISTORY)
        self._breaks: Term = (graph.never,)
        if self.timed.kind == "curve" and life.uses(self._time, USES_CYCLE):
            if not all(map(changes.is_stepped, self._time)):
                raise life.refusal(
                    f'the curve of "{exit.key}" has an argument that changes smoothly with time. '
                    "Let it change in steps, as a ck.Table does, or put the change in the curve "
                    "itself, with clock=ck.age or .with_hazard_ratio(lambda t: ...)."
                )
            self._breaks = term_of(map(changes.until_break, self._time))
        self.due = owner.cell(("due", name), math.inf)
        #: The cumulative hazard to reach, or the time counted from. NaN if the time is final.
        self._anchor = owner.cell(("anchor", name), math.nan)
        self._last = owner.cell(("last", name), -math.inf)
        self._lost = owner.cell(("lost", name))
        has_breaks = self._breaks != (graph.never,)
        #: When its hazard next changes by the passing of time.
        self.wake = owner.cell(("wake", name), math.inf) if has_breaks else None
        #: The time that ``ck.due`` gives, which looks past those changes.
        self.foreseen = self.due
        if str(exit.key) in life.ledger.asked_for:
            self.foreseen = owner.cell(("foreseen", name), math.inf)
        kept = self.reads + [(graph.time,)] * life.uses(self._time, USES_CYCLE)
        self._kept = {term: owner.cell(("kept", name, term)) for term in kept}

    @property
    def follows(self) -> bool:
        """Whether its time can change while it is pending."""
        return bool(self.reads or self.wake)

    def start(self, fresh: bool = False) -> None:
        """Time it from now. ``fresh`` says that its clock reads 0."""
        if self.timed.kind == "curve":
            self.spend(self.luck(), fresh)
            return
        if self.timed.clock == "state":
            self._last.set(-math.inf)
        if self.timed.kind == "listed":
            self._listed()
        else:
            self._count_from(self._zero())

    def luck(self) -> Value:
        return -elementary.log(self.owner.uniform(*self._purpose))

    def stop(self, time: Value | float = math.inf) -> None:
        """Give it a time that follows nothing."""
        self.due.set(time)
        self.foreseen.set(time)
        self._anchor.set(math.nan)
        self._lost.set(0.0)
        if self.wake:
            self.wake.set(math.inf)

    def fire(self, again: bool, stays: bool = True) -> None:
        """It is happening now. Time the next, if there can be one."""
        life, timed, now = self.life, self.timed, self.life.now()
        if timed.kind == "curve":
            given = {**self._as_kept(), (self._graph.own_time,): self._clock(now) + TOLERANCE}
            life.check(self._lost.get().equals(0.0), self._what, "", [self._time], given)
        self._last.set(now)
        self.stop()
        if not stays:
            return
        if timed.has_every:
            given = {**life.lucky(self._every, "every", *self._purpose)}
            years = life.value(self._every, given)
            life.check(years >= 0.0, f'every= of "{self.exit.key}"', _LATER, [self._every], given)
            self._set(now + years)
        elif not (again or timed.kind == "listed" if timed.again is None else timed.again):
            return
        elif timed.kind == "curve":
            self.spend(self.luck())
        elif timed.kind == "listed":
            self._listed()
        elif timed.clock == "state":
            self._last.set(-math.inf)
            self._count_from(now)
        else:
            self._count_from(self._zero())

    def refresh(self) -> None:
        """Time it again, with the same luck, if what it reads has changed."""
        if not self.follows:
            return
        life = self.life
        with self.code.when(~self._anchor.get().is_nan()):
            changed = life.now() + TOGETHER >= (self.wake.get() if self.wake else math.inf)
            # A new part can bring a break nearer and leave the present value as it is.
            changed |= bool(self.wake) and any(life.uses(term, USES_CYCLE) for term in self.reads)
            for term, value in zip(self.reads, life.values(self.reads), strict=True):
                changed |= value.differs(self._kept[term].get())
            with self.code.when(changed):
                if self.timed.kind == "curve":
                    self.spend(self.left())
                else:
                    self._keep(self.reads)
                    self._fixed(grid=False)

    def left(self) -> Value:
        """The hazard that is still to be spent, or NaN if there is none."""
        spent = self._hazard(self._as_kept(), self._clock(self.life.now()))
        return (self._anchor.get() - spent).at_least(0.0)

    def spend(self, hazard: Value, fresh: bool = False) -> None:
        """Time it for when so much more hazard will have been spent."""
        life, graph, now = self.life, self._graph, self.life.now()
        self._keep(list(self._kept), JUST_AFTER)
        given = self._as_kept()
        since, so_far = self._clock(now), self._time
        if fresh:
            since = self.code.value(0.0)
            so_far = term_of(graph.at_own_time(node, graph.zero) for node in self._time)
        before = life.value(so_far, given | {(graph.own_time,): since})
        self._anchor.set(before + hazard)
        time = self._reached(given, before + hazard, since, self._lost)
        rises = (time >= since - TOLERANCE) | (before > 1e100)
        rule, probe = "Its cumulative hazard must never fall.", {(graph.own_time,): since + 1.0}
        life.check(rises & ~before.is_nan(), self._what, rule, [self._time], given | probe)
        self._set((self._zero() + time.at_least(since)).at_least(now))
        if self.wake:
            self.wake.set(self._next_break(now))
        if self.wake and self.foreseen is not self.due:
            self.foreseen.set(self._in_time(self._through_breaks(hazard)))

    def _hazard(self, given: dict[Term, Value], clock: Value) -> Value:
        return self.life.value(self._time, given | {(self._graph.own_time,): clock})

    def _reached(self, given: dict[Term, Value], target: Value, since: Value, lost: Cell) -> Value:
        """When, on its clock, the cumulative hazard reaches a target."""
        life, graph = self.life, self._graph
        # The leaf for luck is free here, and stands for where the search starts.
        solved = term_of(graph.solved(node, graph.target, graph.luck) for node in self._time)
        lost.set(0.0)
        life.lost = lost
        time = life.value(solved, given | {(graph.target,): target, (graph.luck,): since})
        life.lost = None
        return time

    def _just_after(self, time: Value) -> dict[Term, Value]:
        return self._with_origin() | {(self._graph.time,): time + JUST_AFTER}

    def _next_break(self, time: Value) -> Value:
        given = self._just_after(time) | {(self._graph.own_time,): self._clock(time)}
        return time + JUST_AFTER + self.life.value(self._breaks, given)

    def _through_breaks(self, hazard: Value) -> Value:
        """When it will happen if only time passes, or else when its hazard has no value."""
        code, now = self.code, self.life.now()
        start, left, found = code.cell(now), code.cell(hazard), code.cell(math.inf)
        with code.loop() as done:
            a = start.get()
            code.jump_if(a > now + _FORESIGHT, done)
            given, since, b = self._just_after(a), self._clock(a), self._next_break(a)
            target = self._hazard(given, since) + left.get()
            time = self._zero() + self._reached(given, target, since, code.cell()).at_least(since)
            with code.when(~(time > b)):
                found.set(time.is_nan().choose(a, time.at_least(a)))
                code.jump(done)
            left.set(target - self._hazard(given, self._clock(b)))
            start.set(b)
        return found.get()

    def _zero(self) -> Value:
        """The time at which its clock read 0."""
        return self.life.value(self._origin, self._with_origin())

    def _with_origin(self) -> dict[Term, Value]:
        begun = self.owner.entered.get() if self._begun is None else self.code.value(self._begun)
        return {(self._graph.origin,): begun}

    def _clock(self, time: Value) -> Value:
        own = time - self._zero()
        return own if self.timed.clock == "life" else own.at_least(0.0)

    def _keep(self, terms: list[Term], later: float = 0.0) -> None:
        given: Given = {(self._graph.time,): self.life.now() + later}
        for term, value in zip(terms, self.life.values(terms, given), strict=True):
            self._kept[term].set(value)

    def _as_kept(self) -> dict[Term, Value]:
        return self._with_origin() | {term: cell.get() for term, cell in self._kept.items()}

    def _count_from(self, time: Value) -> None:
        self._anchor.set(time)
        self._keep(list(self._kept))
        self._fixed(grid=True)

    def _fixed(self, grid: bool) -> None:
        life, given = self.life, self._as_kept()
        years, now, last = life.value(self._time, given), life.now(), self._last.get()
        least = -life.start.run_in if life.start and self.timed.clock == "time" else 0.0
        life.check(years >= float(least), self._what, _LATER, [self._time], given)
        time = self._anchor.get() + years
        if grid and self.timed.has_every and not life.uses(self._every, USES_LUCK):
            # Whoever joins a schedule late waits for its next round.
            earliest = (now - TOLERANCE).at_least(last + TOLERANCE)
            with self.code.when(time < earliest):
                every = life.value(self._every)
                rounds = self.code.call("llvm.ceil.f64", (earliest - time) / every)
                later = (every < math.inf).choose(time + rounds * every, math.inf)
                self._anchor.set(later.is_nan().choose(now, later) - years)
            time = self._anchor.get() + years
        self._set((time <= last + TOLERANCE).choose(math.inf, time.at_least(now)))

    def _listed(self) -> None:
        now, zero = self.life.now(), self._zero()
        passed = (now - 2 * TOLERANCE).at_least(self._last.get()) - zero
        given: Given = {(self._graph.own_time,): passed}
        self._set((zero + self.life.value(self._time, given)).at_least(now))

    def _set(self, time: Value) -> None:
        time = self._in_time(time)
        self.due.set(time)
        self.foreseen.set(time)

    def _in_time(self, time: Value) -> Value:
        if self._until == (self._graph.never,):
            return time
        until = self.life.value(self._until)
        self.life.check(~until.is_nan(), f'until= of "{self.exit.key}"', "", [self._until])
        return (time > self._zero() + until + TOLERANCE).choose(math.inf, time)
