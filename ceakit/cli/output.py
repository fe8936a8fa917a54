"""Writes a command's tables and figures to its folder."""

from __future__ import annotations

import contextlib
import hashlib
import tempfile
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ceakit.analysis.result import Result
from ceakit.atomic import atomic_path, portable
from ceakit.cli import folder
from ceakit.cli.console import say
from ceakit.cli.figures import Figures
from ceakit.declare.objective import Objective
from ceakit.errors import ModelError
from ceakit.files.grid.writing import write_csv
from ceakit.report.exhibits import Exhibit, exhibit
from ceakit.wording import listing

_MOST_LINES = 45


class Output:
    """Where a command writes. Making one refuses a folder that cannot take ``expected``."""

    def __init__(self, given: Namespace, name: str, expected: Iterable[str] = ()) -> None:
        if given.out == "":
            raise ModelError("--out is empty. Give a folder, or . for this one.")
        usual = portable(name if given.command == "run" else f"{name}-{given.command}")
        self.path = Path("results", usual) if given.out is None else Path(given.out).expanduser()
        self.formats: list[str] = given.format or ["png"]
        self._given = given
        folder.check(self.path, expected)

    def figures(self, exhibits: Sequence[Exhibit]) -> dict[str, dict[str, bytes]]:
        """Each exhibit's figure, in the formats asked for."""
        figures = Figures(self.formats, grey=self._given.greyscale)
        for item in exhibits:
            figures.add(item.name, item.draw)
        return figures.files()

    @contextlib.contextmanager
    def writing(
        self, exhibits: Sequence[Exhibit], figures: dict[str, dict[str, bytes]], identity: str
    ) -> Iterator[Path]:
        """Write the exhibits, and yield the place for any other file of the same results."""
        aside: list[str] = []
        try:
            with folder.replacing(self.path, self._given.command, identity, aside) as place:
                _write_tables(exhibits, place)
                for name, files in figures.items():
                    for suffix in self.formats:
                        with atomic_path(place / f"{portable(name)}.{suffix}") as temporary:
                            temporary.write_bytes(files[suffix])
                yield place
        except (OSError, ModelError) as error:
            if not hasattr(error, "__notes__"):  # A note says that the folder has kept them.
                self._keep_elsewhere(exhibits, error)
            raise
        if aside:
            say(
                f"Moved {listing(aside, 3)} to {self.path / folder.SUPERSEDED}: edited since, or "
                "made from another model."
            )

    def _keep_elsewhere(self, exhibits: Sequence[Exhibit], error: Exception) -> None:
        """The folder takes nothing, as when its disk is full: try the temporary folder."""
        with contextlib.suppress(OSError, ModelError):
            place = Path(tempfile.mkdtemp(prefix="ceakit-results-"))
            if (psa := getattr(self._given, "finished_psa", None)) is not None:
                psa.save(place / "psa.zip")
                error.add_note(f'The draws are kept in "{place / "psa.zip"}".')
            _write_tables(exhibits, place)
            error.add_note(f'The tables are kept in "{place}".')

    def write(self, exhibits: Sequence[Exhibit], identity: str) -> None:
        """Write the exhibits alone, and say where."""
        with self.writing(exhibits, self.figures(exhibits), identity) as place:
            names = sorted(path.name for path in place.iterdir())
        written = ", ".join(names) if len(names) <= 6 else f"{len(names)} tables and figures"
        say("", f"Wrote {written} to {self.path}")

    def show(self, results: dict[str, Result], identity: str) -> None:
        """Print the first result, and write them all."""
        first = next(iter(results.values()))
        say(brief(first))
        self.write([exhibit(name, result) for name, result in results.items()], identity)


def _write_tables(exhibits: Sequence[Exhibit], place: Path) -> None:
    for item in exhibits:
        if item.table is not None:
            write_csv(item.table, place / f"{portable(item.name)}.csv")


def brief(result: Result) -> str:
    """A result as it prints, with a long table cut short: its file has the rest."""
    table = result.shown()
    if type(result).__repr__ is not Result.__repr__:
        return repr(result)
    if table.empty:
        return "\n".join([result.title, *result.notes])
    if table.shape[1] > _MOST_LINES // 3 > len(table):
        table = table.T
    notes = list(result.notes)
    if len(table) > _MOST_LINES:
        notes.insert(0, f"These are the first {_MOST_LINES // 2} of {len(table):,} rows.")
        table = table.head(_MOST_LINES // 2)
    return repr(Result(table, title=result.title, notes=notes))


def identity(fingerprint: str | None, goal: Objective) -> str:
    """Equal for results that belong together: the same model, judged in the same way."""
    wtp = None if goal.wtp is None else float(goal.wtp)
    facts = (fingerprint, goal.effect, bool(goal.lower_is_better), wtp)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
