"""Runs a program or a stage as machine code, or with NumPy wherever Numba cannot build that."""

from __future__ import annotations

import importlib
import os
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ceakit.engine.cohort.kernel.interpreter import interpret
from ceakit.engine.cohort.kernel.program import LANES, Inputs, Outputs, Program
from ceakit.engine.cohort.kernel.stage import Stage
from ceakit.engine.cohort.kernel.stage_interpreter import interpret_stage
from ceakit.engine.cohort.kernel.stage_layout import layout_of

# Blocks are sized for the kernel, so the interpreter takes them in parts of this many numbers.
_NUMBERS_AT_ONCE = 8 * 2**20


class _Kernel:
    """The machine code of the function ``run`` in one module of this folder."""

    def __init__(self, module: str = "machine_code") -> None:
        self._module, self._lock = module, threading.Lock()
        #: By the kinds of its arrays, which the machine code takes on trust.
        self.functions: dict[str, Callable[[int], None]] = {}
        #: What to tell the user if it cannot be built.
        self.note = ""

    def run(self, *given: np.ndarray) -> bool:
        """Call it, and say whether it could be built."""
        arrays = [np.ascontiguousarray(array) for array in given]
        kinds = "".join([f"{array.dtype.char}{array.ndim}" for array in arrays])
        with self._lock:
            if kinds not in self.functions and not self.note:
                self._build(arrays, kinds)
        if kinds not in self.functions:
            return False
        table = np.array(
            [n for array in arrays for n in (array.ctypes.data, *array.shape)], np.intp
        )
        self.functions[kinds](table.ctypes.data)
        return True

    def _build(self, arrays: Sequence[np.ndarray], kinds: str) -> None:
        reason = "NUMBA_DISABLE_JIT is set"
        try:
            if os.environ.get("NUMBA_DISABLE_JIT", "0") in ("", "0"):
                from ceakit.engine.cohort.kernel.stored import Stored

                stored = Stored(self._module, kinds)
                self.functions[kinds] = stored.load() or stored.keep(self._compiled(arrays))
                return
        except Exception as error:  # As when NumPy is too new for Numba.
            reason = f"{type(error).__name__}: {' '.join(str(error).split()):.120}"
        self.note = (
            f"The fast kernel could not be built ({reason}), so NumPy did the work. The results "
            "are the same, but large runs take longer."
        )
        warnings.warn(self.note, stacklevel=1)

    def _compiled(self, arrays: Sequence[np.ndarray]) -> Any:
        from ceakit.engine.cohort.kernel.entry import compiled

        return compiled(importlib.import_module(f".{self._module}", __package__).run, arrays)


_KERNEL, _STAGES = _Kernel(), _Kernel("stage_code")


def is_ready(stages: bool = False) -> bool:
    """Whether the kernel for programs, or for stages, is loaded, so that using it costs no wait."""
    return bool((_STAGES if stages else _KERNEL).functions)


def notes() -> list[str]:
    """Why the interpreter has taken the kernel's place in this process, if it has."""
    return list(dict.fromkeys(kernel.note for kernel in (_KERNEL, _STAGES) if kernel.note))


def execute(programs: Sequence[Program], inputs: Inputs, by_cycle: bool) -> list[Outputs]:
    """As ``interpreter.interpret``, for a number of draws that is a multiple of LANES.

    Programs share the time points up to the first at which their values by time differ. A draw
    that is invalid in one is marked in all.
    """
    one, draws = programs[0], inputs.by_draw.shape[1]
    points, columns = one.active.shape
    kept, any_active = points if by_cycle else 1, np.asarray(one.active.any(axis=1))
    outs, invalid = _aligned(len(programs), draws // LANES, kept, columns), np.zeros(draws)
    stretches = _stretches(programs, inputs.by_time)
    width = draws // LANES if len(stretches) == 1 else 1
    registers = _aligned(1 + max(place for *_, place in stretches), one.registers)
    registers[0, one.registers - len(one.tables) :] = one.tables
    for tile in range(0, draws // LANES, width):
        for own, start, stop, parent, source, place in stretches:
            if own != parent:
                outs[own, tile] = outs[parent, tile]
            if place != source:
                registers[place] = registers[source]
            program = programs[own]._replace(factors=one.factors.reshape(2, -1))
            part = np.array([one.first, start, stop, tile, tile + width])
            memory = registers[place].ravel(), outs[own], invalid
            if not _KERNEL.run(*program[3:], *inputs, any_active, part, *memory):
                return [_interpreted(program, inputs, by_cycle) for program in programs]
    outs = outs.transpose(0, 3, 2, 1, 4).reshape(len(programs), columns, kept, draws)
    return [Outputs(out, invalid > 0) for out in outs]


def _stretches(programs: Sequence[Program], by_time: np.ndarray) -> list[tuple[int, ...]]:
    """The calls that take one tile through all the programs, in order.

    Each has a program, its time points, the program and the registers that it goes on from, and the
    registers that it works in.
    """
    first, points = programs[0].first, len(by_time)
    if len(programs) == 1:
        return [(0, first, points, 0, 0, 0)]
    tables = np.array([by_time[:, program.by_time[:, 1]] for program in programs])
    found: list[tuple[int, ...]] = []
    waiting = [(list(range(len(programs))), first, 0, 0, 0)]
    while waiting:
        members, start, parent, source, place = waiting.pop()
        bits = tables[members, start:].view(np.uint64)
        differ = np.append((bits != bits[0]).any(axis=(0, 2)), True)
        stop, groups = start + int(differ.argmax()), dict[bytes, list[int]]()
        found.append((members[0], start, stop, parent, source, place))
        for member in members if stop < points else ():
            groups.setdefault(tables[member, stop].tobytes(), []).append(member)
        for member in members[1:] if stop == points else ():
            found.append((member, stop, stop, members[0], place, place))
        # The group that keeps these registers and results goes last, when the others have theirs.
        for group in groups.values():
            waiting.append((group, stop, members[0], place, place + (group[0] != members[0])))
    return found


def execute_stage(
    stage: Stage, timed: np.ndarray, tables: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """As ``stage_interpreter.interpret_stage``."""
    _, draws, points = timed.shape
    if stage.in_kernel and not _STAGES.note:
        layout = layout_of(stage).unchecked() if stage.is_safe(timed, tables) else layout_of(stage)
        out, invalid = np.empty((len(stage.outputs), draws, points)), np.zeros(draws)
        by_step = np.concatenate([*tables, np.empty((draws, 0))], axis=1)
        rows = _aligned(layout.rows)
        rows[layout.rows - len(layout.lookups) :] = layout.lookups
        memory = rows.ravel(), np.zeros(len(layout.tunnels), dtype=np.int64)
        fields = [np.array(field, ndmin=1) for field in layout[2:]]
        if _STAGES.run(*fields, timed, by_step, *memory, out, invalid):
            return out, invalid > 0
    return interpret_stage(stage, timed, tables)


def _interpreted(program: Program, inputs: Inputs, by_cycle: bool) -> Outputs:
    width, parts = max(1, _NUMBERS_AT_ONCE // program.interpreted_size), []
    for first in range(0, inputs.by_draw.shape[1], width):
        some = np.s_[..., first : first + width]
        part = inputs._replace(by_draw=inputs.by_draw[some], by_both=inputs.by_both[some])
        parts += interpret([program], part, by_cycle)
    return Outputs(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def _aligned(*shape: int) -> np.ndarray:
    """Zeroed rows of LANES numbers that start on a cache line."""
    size = int(np.prod(shape)) * LANES
    memory = np.zeros(size + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + size].reshape(*shape, LANES)
