"""Rebuild the studies' pages from live results: ``python -m reports [study ...]``."""

from __future__ import annotations

import argparse
import importlib
import shutil
from collections.abc import Sequence
from pathlib import Path

from ceakit.errors import suggest

HERE = Path(__file__).parent
#: Inside a study's folder, the stored results of the lesion model.
RUNS = "lesions"


def main(arguments: Sequence[str] | None = None) -> None:
    """Write the page of each study named, or of all."""
    stems = (path.stem for path in HERE.glob("*.py"))
    known = sorted(stem.replace("_", "-") for stem in stems if not stem.startswith("_"))
    parser = argparse.ArgumentParser(prog="python -m reports", description=main.__doc__)
    parser.add_argument("studies", nargs="*", metavar="study", help=", ".join(known))
    parser.add_argument("--out", type=Path, default=HERE, metavar="DIR", help="default: reports/")
    parser.add_argument(
        "--simulate", action="store_true", help="run the lesion model again, which takes long"
    )
    given = parser.parse_args(arguments)
    for name in given.studies:
        if name not in known:
            parser.error(f'there is no study "{name}". {suggest(name, known)}')

    import matplotlib

    matplotlib.use("agg")
    for name in given.studies or known:
        folder = given.out / name
        folder.mkdir(parents=True, exist_ok=True)
        runs, stored = folder / RUNS, HERE / name / RUNS
        if given.simulate:
            for path in runs.glob("*.csv"):
                path.unlink()
        elif stored.is_dir() and not runs.exists():
            shutil.copytree(stored, runs)
        importlib.import_module(f"reports.{name.replace('-', '_')}").write(folder)
        print(f"Wrote {folder / 'README.md'}")


if __name__ == "__main__":
    main()
