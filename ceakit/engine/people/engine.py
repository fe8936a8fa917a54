"""The engine for individuals, as the evaluator sees it."""

from __future__ import annotations

import functools
import operator
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.garbage import building
from ceakit.engine.interface import Fault, Request, Slot
from ceakit.engine.people.code.luck import key_of
from ceakit.engine.people.faults import described
from ceakit.engine.people.lives import ledger as notes
from ceakit.engine.people.lives.ledger import Mode
from ceakit.engine.people.program import BATCHES, Lives, Program
from ceakit.engine.people.spread import Spread, noise_samples
from ceakit.engine.running.threads import Span, cores, in_order, spans
from ceakit.structure.declaration import Declaration

_T = TypeVar("_T")

#: People are summed so many at a time, and those sums in order. Changing it changes the last bits.
CHUNK = 4096
#: Marks the slots that follow a PSA's outcomes: for each batch of people, a sample of the noise.
NOISE = "\0noise"
_KEPT = 16
# The operations in a cycle and in a life in continuous time, roughly; and what is worth threads.
_A_CYCLE, _A_LIFE, _WORTH_THREADS = 50, 2_000, 100_000_000
_WORK_AT_ONCE, _VALUES_AT_ONCE = 400_000_000, 2**22


class PeopleEngine:
    """Every set of parameter values has the same people, unless a request has a ``seed``."""

    def __init__(self, declaration: Declaration) -> None:
        self._declaration, self.people = declaration, declaration.people or 1
        self._lock = threading.RLock()
        self._recent: dict[str, OrderedDict[Hashable, Any]] = {}
        in_cycles = _A_CYCLE * (declaration.timing.cycles + 1)
        self._a_life = _A_LIFE if declaration.timing.continuous else in_cycles

    def __reduce__(self) -> tuple[Any, ...]:
        return PeopleEngine, (self._declaration,)

    def slots(self, request: Request) -> list[Slot]:
        slots = list(self.layout(request)[0])
        noise = [slot._replace(category=f"{NOISE}{b}") for b in range(BATCHES) for slot in slots]
        return slots + noise * _measures_noise(request)

    def work(
        self, request: Request, fixed: Mapping[str, float], varying: frozenset[str], sets: int
    ) -> _Work:
        operations = self.people * len(self._chosen(request)) * self._a_life
        return _Work(self, request, fixed, operations, alone=sets == 1 and request.seed is None)

    def fault(self, request: Request, values: Mapping[str, float]) -> Fault:
        program = self.program(request, explains=True)
        table, key = program.values(values)[0], self.key(request, request.first)
        for span in spans(0, self.people, CHUNK):
            if (lives := program.run(table, key, self._chosen(request), span)).fault:
                return described(program.ledger, lives, values)
        return Fault("The model", "a total is too large to compute. Check its rewards.", "")

    def notes(self, results: np.ndarray, noun: str) -> list[str]:
        if not any(getattr(node, "capped", False) for node in self._declaration.inventory.nodes):
            return []
        return [
            "Survival curves are capped wherever they cross. To see whether any do, run the model "
            "with people=None."
        ]

    def spread(
        self,
        request: Request,
        values: Mapping[str, float],
        threads: int | None = None,
        done: Callable[[int], Any] | None = None,
    ) -> Spread | None:
        """The totals of one parameter set and how they vary, or None if it is invalid.

        ``done`` is told how many more people have been simulated.
        """

        def run() -> Spread | None:
            total, program = None, self.program(request)

            def summed(lives: Lives) -> Spread | None:
                return Spread.of(lives.rows, lives.sums.sum(axis=0)) if lives.is_valid else None

            table = program.values(values)[0]
            with closing(self.chunks(request, table, summed, threads=threads, rows=True)) as parts:
                for part in parts:
                    if part is None:
                        return None
                    total = part if total is None else total + part
                    if done:
                        done(part.people)
            return total

        key = request.discounted, request.utility, request.strategies, frozenset(values.items())
        return self.cached("spreads", key, run)

    def lives(
        self,
        request: Request,
        values: Mapping[str, float],
        watched: Sequence[Expression] = (),
        people: Span | None = None,
        log: bool = False,
    ) -> Iterator[tuple[int, np.ndarray, pd.DataFrame | None] | None]:
        """The lives behind a valid set's totals, in chunks. None stands for a fault.

        A chunk has the number of its first person; people by strategies by the outcomes, the time
        of death and the values ``watched`` at the end; and with ``log`` the records of their
        events, in order, with the columns of ``RECORD`` and of ``Entry``.
        """
        program = self.program(request, watched=tuple(watched))
        table, key, chosen = program.values(values)[0], self.key(request, 0), self._chosen(request)
        entries = pd.DataFrame(list(program.ledger.entries), columns=notes.Entry._fields)
        room = 0

        def run(*span: int) -> tuple[int, np.ndarray, pd.DataFrame | None] | None:
            nonlocal room
            live = functools.partial(program.run, table, key, chosen, (span[0], span[1]), rows=True)
            lives = live(records=room)
            size = int(lives.notes[notes.LOGGED]) * log
            if size > lives.notes[notes.ROOM]:
                room = enough = size + size // 4
                lives = live(records=enough)
            if not lives.is_valid:
                return None
            if not log:
                return span[0], lives.rows, None
            fields = lives.notes[notes.LOG :].reshape(-1, len(notes.RECORD))[:size]
            whole = {name: int for name in notes.RECORD if name != "time"}
            records = pd.DataFrame(fields, columns=notes.RECORD).astype(whole)
            return span[0], lives.rows, records.join(entries, on="entry")

        size = max(1, CHUNK // len(chosen))
        yield from self._in_order(run, people or (0, self.people), size, len(chosen), None)

    def chunks(
        self,
        request: Request,
        table: np.ndarray,
        finish: Callable[[Lives], _T],
        draw: int = 0,
        threads: int | None = None,
        rows: bool = False,
    ) -> Any:
        """One parameter set's people, chunk by chunk and in order."""
        program, key, chosen = self.program(request), self.key(request, draw), self._chosen(request)

        def run(*span: int) -> _T:
            return finish(program.run(table, key, chosen, (span[0], span[1]), rows=rows))

        return self._in_order(run, (0, self.people), CHUNK, len(chosen), threads)

    def _in_order(
        self, run: Callable[..., Any], people: Span, size: int, strategies: int, threads: int | None
    ) -> Any:
        count, todo = people[1] - people[0], spans(*people, size)
        if threads is None:
            threads = cores() if count * strategies * self._a_life > _WORTH_THREADS else 1
        if threads == 1 or count <= size:
            yield from (run(*span) for span in todo)
            return
        with ThreadPoolExecutor(threads, thread_name_prefix="ceakit") as pool:
            yield from in_order(lambda *span: pool.submit(run, *span), todo, 2 * threads)

    def key(self, request: Request, draw: int) -> int:
        """The key of the stream that gives each person their own."""
        drawn = () if request.seed is None else (int(request.seed), int(draw))
        return key_of("people", self._declaration.seed, *drawn)

    def program(
        self,
        request: Request,
        watched: tuple[Expression, ...] | None = None,
        explains: bool = False,
    ) -> Program:
        sums: Any = "parts" if request.by else "cycles" if request.by_cycle else "totals"
        sums = "trace" if request.trace else sums
        mode = Mode(sums, request.discounted, request.utility, watched, explains)
        key = mode, None if watched is None else tuple(wanted.digest for wanted in watched)
        with self._lock:
            return self.cached(
                "programs", key, building()(lambda: Program(self._declaration, mode))
            )

    def layout(self, request: Request) -> tuple[dict[Slot, int], np.ndarray]:
        """The slots, and triples of a slot, a strategy's position and a column that adds to it."""

        def make() -> tuple[dict[Slot, int], np.ndarray]:
            program, names = self.program(request), list(self._declaration.trees)
            columns, by = list(program.ledger.columns), request.by
            slots: dict[Slot, int] = {}
            found = []
            for k, strategy in enumerate(self._chosen(request)):
                for at in program.columns[strategy] if by else range(len(columns)):
                    outcome, state, category = columns[at]
                    if not by or request.outcome in (None, outcome):
                        apart = state * ("state" in by), category * ("category" in by)
                        slot = slots.setdefault(Slot(names[strategy], outcome, *apart), len(slots))
                        found.append((slot, k, at))
            return slots, np.array(found, dtype=np.intp).reshape(-1, 3).T

        return self.cached("layouts", request, make)

    def _chosen(self, request: Request) -> list[int]:
        names = list(self._declaration.trees)
        return (
            [*map(names.index, request.strategies)] if request.strategies else [*range(len(names))]
        )

    def cached(self, kind: str, key: Hashable, make: Callable[[], _T]) -> _T:
        with self._lock:
            recent = self._recent.setdefault(kind, OrderedDict())
            if key in recent:
                recent.move_to_end(key)
                return recent[key]
        made = make()
        with self._lock:
            recent[key] = made
            if len(recent) > _KEPT:
                recent.popitem(last=False)
        return made


def _measures_noise(request: Request) -> bool:
    return request.seed is not None and not (request.by or request.by_cycle)


class _Work:
    def __init__(
        self,
        engine: PeopleEngine,
        request: Request,
        fixed: Mapping[str, float],
        operations: int,
        alone: bool,
    ) -> None:
        """A set that is ``alone`` spreads its people over threads."""
        self._engine, self._request, self._fixed, self._alone = engine, request, dict(fixed), alone
        ledger = engine.program(request).ledger
        self.shape, self.operations = (len(engine.slots(request)), ledger.points), operations
        steps = (step for steps in ledger.tables.steps.values() for step in steps)
        self.calls_functions = bool(ledger.tables.callbacks) or any(s.op == "call" for s in steps)
        most = min(_WORK_AT_ONCE // operations, _VALUES_AT_ONCE // (ledger.tables.size + 1), 256)
        self.width = max(1, 2 ** most.bit_length() // 2)

    def evaluate(
        self, columns: Mapping[str, np.ndarray], start: int, stop: int
    ) -> tuple[np.ndarray, np.ndarray]:
        engine, request, given = self._engine, self._request, {**self._fixed, **columns}
        results = np.full((*self.shape, stop - start), np.nan)
        invalid, program = np.ones(stop - start, dtype=bool), engine.program(request)
        if self._alone:
            values = {name: np.asarray(value).item() for name, value in given.items()}
            if (found := self._single(program, values)) is not None:
                results[..., 0], invalid[0] = found, False
            return results, invalid
        for position, table in enumerate(program.values(given, stop - start)):
            found = self._in_slots(self._sums(table, request.first + start + position))
            if found is not None:
                results[..., position], invalid[position] = found, False
        return results, invalid

    def _single(self, program: Program, values: dict[str, float]) -> np.ndarray | None:
        """Many views of a base case read the same results, so the latest are kept."""
        engine, request = self._engine, self._request
        if program.ledger.mode.sums == "totals":
            spread = engine.spread(request, values)
            return None if spread is None else spread.means.reshape(-1, 1, order="F")
        key = program.ledger.mode, request.strategies, frozenset(values.items())
        sums = engine.cached("sums", key, lambda: self._sums(program.values(values)[0], 0))
        return self._in_slots(sums)

    def _sums(self, table: np.ndarray, draw: int) -> list[np.ndarray] | None:
        """Over all people, and by batch."""
        parts: list[np.ndarray] = []
        threads = None if self._alone else 1
        chunks = self._engine.chunks(self._request, table, lambda lives: lives, draw, threads)
        with closing(chunks):
            for lives in chunks:
                if not lives.is_valid:
                    return None
                both = lives.sums.sum(axis=0), lives.sums
                parts = list(map(operator.add, parts, both) if parts else both)
        return parts

    def _in_slots(self, parts: list[np.ndarray] | None) -> np.ndarray | None:
        engine, request = self._engine, self._request
        if parts is None:
            return None
        means = parts[0] / engine.people
        if _measures_noise(request):
            return np.append(means, noise_samples(parts[1], means, engine.people))[:, None]
        (slot, strategy, column), points = engine.layout(request)[1], self.shape[1]
        found = np.zeros(self.shape)
        np.add.at(found, slot, means.reshape(len(means), -1, points)[strategy, column])
        return found

    def notes(self) -> list[str]:
        return []
