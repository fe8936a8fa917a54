"""Runs the benchmarks and prints their tables."""

from __future__ import annotations

import argparse
import fnmatch
import os
import platform
from importlib import metadata
from pathlib import Path

from benchmarks import engine, fitting, formulas, individuals, older, studies, tunnels

PARTS = {
    "peers": engine.against_peers,
    "avx2": engine.with_avx2_alone,
    "scaling": engine.scaling,
    "sequences": tunnels.sequences,
    "formulas": formulas.formulas,
    "individuals": individuals.individuals,
    "lesions": individuals.lesions,
    "studies": studies.studies,
    "fitting": fitting.fitting,
    "cli": studies.command_line,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    what = "time the studies here and in this older checkout, in place of the parts"
    parser.add_argument("--against", type=Path, metavar="FOLDER", help=what)
    what = 'with --against, the rows to time, such as "*base case"'
    parser.add_argument("--only", default="*", metavar="PATTERN", help=what)
    given = parser.parse_args()
    if given.against and not (given.against / "ceakit" / "__init__.py").is_file():
        parser.error(f"{given.against} is no checkout of ceakit")
    if not fnmatch.filter(older.CASES, given.only):
        parser.error(f"--only fits none of: {'; '.join(older.CASES)}")
    parts = given.parts or ([] if given.against else list(PARTS))
    for part in set(parts) - set(PARTS):
        parser.error(f"there is no part {part!r}")
    try:
        names = [
            "ceakit",
            "numpy",
            "numba",
            *(["heormodel"] if {"peers", "avx2", "individuals"} & {*parts} else []),
        ]
        versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
    except metadata.PackageNotFoundError as error:
        parser.error(f'{error.name} is missing. Run: pip install -e ".[benchmark]"')
    print(f"{os.cpu_count()} cores; Python {platform.python_version()}, {versions}")
    # Each measurement runs in a new process, which reads these as it starts.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    for part in parts:
        PARTS[part]()
    if given.against:
        older.against(given.against, given.only)


if __name__ == "__main__":
    main()
