"""How a person, or one of their parts, goes from state to state in continuous time."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Protocol

from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.splits import Exit
from ceakit.declare.nodes.trees import STAY, Chance
from ceakit.declare.people.multistate import MultiState
from ceakit.engine.people.code.writing import WHOLE, Value
from ceakit.engine.people.lives.course import CourseLife
from ceakit.engine.people.lives.owners import GONE, Owner
from ceakit.engine.people.lives.timers import TOGETHER, Timer
from ceakit.structure.people.changes import Changes

#: Which thing is next, when it is only a change in a hazard.
WAKE = 0


class Host(Protocol):
    """What the moves need of the life that they are part of."""

    resume: str

    def block(self, owner: Owner, write: Callable[..., None], *arguments: Any) -> str: ...
    def pay(self, amounts: tuple[Amount, ...], state: int | None = None) -> None: ...
    def die(self, state: int) -> None: ...


class Moves:
    """A move whose curve runs on the model's time or on age is carried from state to state.

    Moves of that kind with the same label share one amount of luck, whatever their hazards.
    """

    def __init__(
        self, life: CourseLife, host: Host, changes: Changes, owner: Owner, model: MultiState
    ) -> None:
        self._life, self._host, self.owner, self.model = life, host, owner, model
        self._code = life.code
        #: For each state, its timers; and for each label that is carried, the timer by state.
        self.timers: list[list[Timer]] = []
        self._carried: dict[str, dict[int, Timer]] = {}
        made: dict[Hashable, Timer] = {}
        for s, moves in enumerate(model.moves):
            self.timers.append([])
            for exit in moves["to"].exits if "to" in moves else ():  # type: ignore[union-attr]
                timed, label = exit.probability.data, str(exit.key)
                carried = timed.kind == "curve" and timed.clock != "state"
                name = label, carried, timed.clock == "state"
                purpose = ("move", label) if carried else ("move", model.states[s].label, label)
                timer = Timer(life, changes, owner, exit, name, purpose)
                if carried:
                    same = made.setdefault((label, timed, timer.terms), timer)
                    self._carried.setdefault(label, {})[s] = same
                self.timers[s].append(timer)

    def _own(self, s: int) -> list[Timer]:
        return [t for t in self.timers[s] if s not in self._carried.get(str(t.exit.key), ())]

    def pending(self, label: str) -> Iterator[Value]:
        """The times of the moves with a label, which are infinite outside their states."""
        for s, timers in enumerate(self.timers):
            for timer in (timer for timer in timers if str(timer.exit.key) == label):
                yield self.owner.state.get().equals(s).choose(timer.foreseen.get(), math.inf)

    def settle(self) -> None:
        """Bring the carried moves in line with the state."""
        code, owner = self._code, self.owner
        for label, by_state in self._carried.items():
            timers = list(dict.fromkeys(by_state.values()))
            running, left = (
                owner.cell(("running", label), -1, WHOLE),
                owner.cell(("left", label), math.nan),
            )
            wanted = code.value(-1, WHOLE)
            for s, timer in by_state.items():
                wanted = owner.state.get().equals(s).choose(timers.index(timer), wanted)
            with code.when(wanted.differs(running.get())):
                for k in code.cases(running.get(), range(len(timers))):
                    left.set(timers[k].left())
                    timers[k].stop()
                running.set(wanted)
                for k in code.cases(wanted, range(len(timers))):
                    with code.when(left.get().is_nan()):
                        left.set(timers[k].luck())
                    timers[k].spend(left.get())
            for k in code.cases(wanted, [k for k, timer in enumerate(timers) if timer.follows]):
                timers[k].refresh()

    def earliest(self, s: int, time: Value, which: Value, first: int) -> tuple[Value, Value]:
        """What is next of a state's moves, counted from ``first``, and of what is given."""
        for timer in self._own(s):
            timer.refresh()
        return earliest(self.timers[s], time, which, first)

    def fire(self, s: int, position: int) -> None:
        timer = self.timers[s][position]
        end, label = self.model.destination(timer.exit), str(timer.exit.key)
        stays = end is STAY or end == s or isinstance(end, Chance)
        timer.fire(again=True, stays=stays)
        if not stays and s in self._carried.get(label, ()):
            self.owner.cell(("running", label), -1, WHOLE).set(-1)
            self.owner.cell(("left", label), math.nan).set(math.nan)
        self.take(timer.exit, s)

    def take(self, exit: Exit, s: int | None = None) -> None:
        """Follow an exit, from a state that is known here or else only when the code runs."""
        code, host, end = self._code, self._host, self.model.destination(exit)
        self._life.log("event", exit.key)
        host.pay(exit.amounts, None if self.owner.name else s)
        if isinstance(end, Chance):
            code.jump(host.block(self.owner, self._chance, end))
        elif end is STAY or end == s:
            code.jump(host.resume)
        else:
            if s is None or self.owner.name:
                state = self.owner.state.get()
                code.jump_if(state.equals(end) | state.equals(GONE), host.resume)
            code.jump(host.block(self.owner, self.enter, end))

    def _chance(self, chance: Chance) -> None:
        split = self.model.chances[chance]
        self._host.pay(split.amounts)
        labels = [str(exit.key) for exit in split.exits]
        for exit in self._life.choose(
            split, functools.partial(self.owner.uniform, "chance", *labels)
        ):
            self.take(exit)

    def enter(self, s: int, entry: Value | None = None) -> None:
        """Enter a state. Its ``entry`` reward and actions may have a condition."""
        code, life, owner, state = self._code, self._life, self.owner, self.model.states[s]
        group = next((own for own in self.model.shared_clocks if s in own), ())
        kept = code.value(0, "i1")
        for other in group:
            kept |= owner.state.get().equals(other)
        owner.entered.set(kept.choose(owner.entered.get(), life.now()))
        owner.state.set(s)
        life.log("state", state.label)
        if state.entry:
            for timer in self._own(s):
                timer.stop()
            with code.when(code.value(1, "i1") if entry is None else entry):
                self._host.pay(state.entry, None if owner.name else s)
        if state.dead and owner.name:
            owner.state.set(GONE)
        elif state.dead:
            self._host.die(s)
        start_all(self._own(s), fresh=not group)
        code.jump(self._host.resume)


def start_all(timers: list[Timer], fresh: bool) -> None:
    """Time some moves. All their luck is drawn first, so that the processor can overlap that."""
    lucks = [timer.luck() if timer.timed.kind == "curve" else None for timer in timers]
    for timer, luck in zip(timers, lucks, strict=True):
        if luck is None:
            timer.start()
        else:
            timer.spend(luck, fresh and timer.timed.clock == "state")


def earliest(timers: list[Timer], time: Value, which: Value, first: int) -> tuple[Value, Value]:
    """Of things that are due together, the first of the timers comes first."""
    for position, timer in reversed(list(enumerate(timers, first))):
        for cell, number in ((timer.wake, WAKE), (timer.due, position)):
            if cell is not None:
                due = cell.get()
                time, which = due.at_most(time), (due <= time + TOGETHER).choose(number, which)
    return time, which
