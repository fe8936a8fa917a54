"""The cohort engine, as the evaluator sees it."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ceakit.declare.garbage import building
from ceakit.engine.cohort import kernel
from ceakit.engine.cohort.blocks import Compiled, Fixed, Recursion
from ceakit.engine.cohort.diagnosis import diagnose
from ceakit.engine.cohort.runs import Plan
from ceakit.engine.interface import Fault, Request, Slot
from ceakit.sampling.streams import CHUNK
from ceakit.structure.cycle.partitioned_network import CAPPED
from ceakit.structure.structure import Structure

_KEPT = 12
# NumPy does this many operations in about a thirtieth of a second. A larger job is seldom run
# only once, and repays the kernel: half a second to load, or a few seconds to compile at first.
_WORTH_COMPILING = 10_000_000
# A base case often is run only once, so an engine does this many in single sets before it compiles.
_IN_SINGLE_SETS = 100_000_000
# Starting a cycle's NumPy calls costs as much as this many operations.
_CYCLE_OVERHEAD = 2_000
# The same for long tunnels, in seconds: an operation, a call, and what an engine spends in NumPy,
# in one run or several, before it turns to the kernel.
_STEP_SECONDS, _CALL_SECONDS, _PATIENCE = 2e-9, 1e-6, 1.5
_WORKING_MEMORY = 64 * 2**20
# Operations in about a tenth of a second, so that Ctrl-C and progress bars answer promptly.
_WORK_AT_ONCE = 1_000_000_000


class CohortEngine:
    """``compiled`` chooses machine code or NumPy; left at None, the size of the work does."""

    def __init__(self, structure: Structure, compiled: bool | None = None) -> None:
        self._structure, self._compiled = structure, compiled
        self._recent: OrderedDict[Any, Any] = OrderedDict()
        self._interpreting, self._in_single_sets = 0.0, 0

    def __reduce__(self) -> tuple[Any, ...]:
        return CohortEngine, (self._structure, self._compiled)

    def slots(self, request: Request) -> list[Slot]:
        return list(self._plan(request).slots)

    def work(
        self, request: Request, fixed: Mapping[str, float], varying: frozenset[str], sets: int
    ) -> _Work:
        plan = self._plan(request)
        recursion = self._cached((request, varying), lambda: Recursion(plan, varying))
        if self._compiled is None:
            compiled = Compiled(
                self._for_programs(recursion, sets), self._for_stages(recursion, sets)
            )
        else:
            compiled = Compiled(self._compiled and bool(recursion.in_programs), self._compiled)
        return _Work(recursion, recursion.fix(fixed), compiled)

    def fault(self, request: Request, values: Mapping[str, float]) -> Fault:
        return diagnose(self._plan(request), values)

    def notes(self, results: np.ndarray, noun: str) -> list[str]:
        total, notes = results.shape[-1], []
        for slot, result in zip(self.slots(Request()), results, strict=True):
            if slot.outcome == CAPPED and (count := int((result[0] > 0).sum())):
                among = f" in {count:,} of {total:,} {noun}" if total > 1 else ""
                notes.append(
                    f'Strategy "{slot.strategy}": a survival curve lay above a later one and was '
                    f"capped{among}."
                )
        return notes

    def _for_programs(self, recursion: Recursion, draws: int) -> bool:
        """Machine code and NumPy give the same bits, so this decides speed alone."""
        if not recursion.in_programs:
            return False
        programs = sum(len(own) for own, _ in recursion.programs)
        overhead = _CYCLE_OVERHEAD * len(recursion.cycles) * programs
        work = draws * recursion.in_programs + overhead
        if draws == 1 and work > _WORTH_COMPILING:
            self._in_single_sets += work
            return kernel.is_ready() or self._in_single_sets > _IN_SINGLE_SETS
        return kernel.is_ready() or work > _WORTH_COMPILING

    def _for_stages(self, recursion: Recursion, draws: int) -> bool:
        """Whether long tunnels are worth compiling for."""
        if not (series := recursion.series):
            return False
        self._interpreting += draws * series.in_stages * _STEP_SECONDS
        self._interpreting += series.calls * _CALL_SECONDS
        return kernel.is_ready(stages=True) or self._interpreting > _PATIENCE

    def _plan(self, request: Request) -> Plan:
        return self._cached(request, lambda: Plan(self._structure, request))

    def _cached(self, key: Any, make: Any) -> Any:
        with self._structure.lock:
            if key not in self._recent:
                with building():
                    self._recent[key] = make()
            self._recent.move_to_end(key)
            if len(self._recent) > _KEPT:
                self._recent.popitem(last=False)
            return self._recent[key]


class _Work:
    def __init__(self, recursion: Recursion, fixed: Fixed, compiled: Compiled) -> None:
        self._recursion, self._fixed, self._compiled = recursion, fixed, compiled
        self.shape, self.operations = (recursion.slots, recursion.kept_points), recursion.work
        self.calls_functions = any(step.op == "call" for step in recursion.draw_steps)
        self.calls_functions |= bool(recursion.series and recursion.series.calls_functions)
        most = min(
            _WORKING_MEMORY // recursion.bytes_per_draw(compiled.programs),
            _WORK_AT_ONCE // max(recursion.work, 1),
        )
        # A power of two, so that blocks line up with the random streams.
        least = kernel.LANES if compiled.programs else 1
        self.width = min(CHUNK, max(least, 2 ** int(most).bit_length() // 2))

    def evaluate(
        self, columns: Mapping[str, np.ndarray], start: int, stop: int
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._recursion.evaluate(self._fixed, columns, stop - start, self._compiled)

    def notes(self) -> list[str]:
        return kernel.notes() * any(self._compiled)
