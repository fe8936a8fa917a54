"""The studies and the command line against an older checkout, each run in a new process."""

from __future__ import annotations

import fnmatch
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import duration, show

# The clock starts once the library is imported, and the script prints the seconds.
_TIMED = """
import time, pandas, ceakit as ck
ck.Model
start = time.perf_counter(), time.process_time()
ck.study({!r}).{}
print(time.perf_counter() - start[0], time.process_time() - start[1])
"""
#: For each piece of work: Python's arguments, and how many rounds it is timed in.
CASES = {
    **{
        f"{name}: building and base case": (["-c", _TIMED.format(name, "run()")], 5)
        for name in ("crc-hodgkin", "crc-family-history", "crc-polygenic")
    },
    "crc-hodgkin: 1,000 draws": (["-c", _TIMED.format("crc-hodgkin", "psa(1000, seed=1)")], 1),
    "ceakit run crc-hodgkin": (["-m", "ceakit", "run", "crc-hodgkin", "--out", "out"], 1),
    "ceakit run fl-petct": (["-m", "ceakit", "run", "fl-petct", "--out", "out"], 5),
}
_WARM_UP = ["-c", _TIMED.format("fl-petct", "psa(100_000, seed=1)")]


def _seconds(checkout: Path, arguments: list[str]) -> tuple[float, float]:
    """The time on the clock, and that of all processors."""
    with tempfile.TemporaryDirectory() as folder:
        start, used = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout)},
            capture_output=True,
            text=True,
        )
        whole = time.perf_counter() - start, sum(os.times()[2:4]) - used
    if done.returncode:
        raise SystemExit(f"The run in {checkout} failed:\n{done.stderr or done.stdout}")
    if arguments[0] != "-c":
        return whole
    clock, processors = map(float, done.stdout.split()[-2:])
    return clock, processors


def against(older: Path, only: str = "*") -> None:
    """The two checkouts take turns, after a run that compiles each one's kernel."""
    checkouts, rows = (older.resolve(), Path(__file__).resolve().parents[1]), []
    for checkout in checkouts:
        _seconds(checkout, _WARM_UP)
    for label in fnmatch.filter(CASES, only):
        arguments, rounds = CASES[label]
        turns = [[_seconds(checkout, arguments) for checkout in checkouts] for _ in range(rounds)]
        clocks = [statistics.median(turn[side][0] for turn in turns) for side in (0, 1)]
        ratios = [statistics.median(old[k] / new[k] for old, new in turns) for k in (0, 1)]
        rows.append([label, *map(duration, clocks), *(f"{ratio:.2f}" for ratio in ratios)])
    header = ["Work", "Older", "This checkout", "Times as fast", "The same in processor time"]
    show("Against an older checkout", header, rows)
