"""Runs a ``Program`` or a ``Stage`` on a block of draws. Nothing outside this folder knows how.

``interpret`` uses NumPy and ``execute`` machine code, and both give the same bits. So do their
namesakes for stages. docs/kernel.md explains the parts, and how to add an operation.
"""

from ceakit.engine.cohort.kernel.interpreter import interpret
from ceakit.engine.cohort.kernel.loading import execute, execute_stage, is_ready, notes
from ceakit.engine.cohort.kernel.program import (
    CHECKED,
    CHECKED_AGAIN,
    FROM_ONE,
    IN_PROGRAMS,
    LANES,
    NEGATED,
    OF_PRODUCT,
    Inputs,
    Program,
)
from ceakit.engine.cohort.kernel.stage import HELD, NONE, TABLE, TIMED, TOTAL, Carry, Stage, Value
from ceakit.engine.cohort.kernel.stage_interpreter import interpret_stage
from ceakit.engine.cohort.kernel.tables import packed

__all__ = [
    "CHECKED",
    "CHECKED_AGAIN",
    "FROM_ONE",
    "HELD",
    "IN_PROGRAMS",
    "LANES",
    "NEGATED",
    "NONE",
    "OF_PRODUCT",
    "TABLE",
    "TIMED",
    "TOTAL",
    "Carry",
    "Inputs",
    "Program",
    "Stage",
    "Value",
    "execute",
    "execute_stage",
    "interpret",
    "interpret_stage",
    "is_ready",
    "notes",
    "packed",
]
