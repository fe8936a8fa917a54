"""Draws a command's figures, with a second process to share the work where there is a core for it.

Matplotlib holds Python's lock while it draws, so a thread would not help. The other process is only
ever a help: whatever it cannot draw is drawn here, where any fault shows as usual.
"""

from __future__ import annotations

import contextlib
import gc
import pickle
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

from ceakit.cli.console import working

#: A figure with more data than this is not worth sending.
_MOST_BYTES = 32 * 2**20
#: Allocations between collections of garbage. Importing and drawing make many objects that stay.
RARE_COLLECTION = 100_000
_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from ceakit.cli.figures import serve; serve()"


class Figures:
    """Collects figures as they become known, and gives the files of all of them at the end."""

    def __init__(self, formats: Iterable[str], *, grey: bool = False) -> None:
        self._formats, self._grey = list(formats), grey
        self._draws: dict[str, Callable[[], Any]] = {}
        self._files: dict[str, dict[str, bytes]] = {}
        #: The figures that nobody has begun, pickled for the other process.
        self._waiting: deque[tuple[str, bytes]] = deque()
        self._refused: list[tuple[str, bytes]] = []
        self._added = threading.Semaphore(0)
        self._feeder: threading.Thread | None = None

    @contextlib.contextmanager
    def helped(self) -> Iterator[None]:
        """Have the other process draw figures as they are added."""
        from ceakit.engine.running.threads import cores

        if cores() < 2 or "matplotlib" in sys.modules:
            yield
            return
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                pipe, command = subprocess.PIPE, [sys.executable, "-c", _SERVE, *sys.path]
                other = subprocess.Popen(
                    command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
                )
                self._feeder = threading.Thread(target=self._feed, args=(other,), daemon=True)
                self._feeder.start()
                stack.callback(self._stop, other)
            yield

    def add(self, name: str, draw: Callable[[], Any] | None) -> None:
        """Note an exhibit's figure, if it has one."""
        if self._grey:
            from ceakit.plots.greyscale import in_grey

            draw = in_grey(draw)
        if draw is None:
            return
        self._draws[name] = draw
        # A model file that uses Matplotlib may have set a style, which the other would not have.
        if self._feeder is None or "matplotlib" in sys.modules:
            return
        with contextlib.suppress(Exception):  # As when it is a function of the user's own.
            arrays: list[pickle.PickleBuffer] = []
            pickle.dumps(draw, protocol=5, buffer_callback=arrays.append)
            if sum(memoryview(array).nbytes for array in arrays) < _MOST_BYTES:
                self._waiting.append((name, pickle.dumps((draw, self._formats), protocol=5)))
                self._added.release()

    def files(self) -> dict[str, dict[str, bytes]]:
        """Each figure in each format, in the order in which they were added."""
        with working("Figures", len(self._draws)) as bar:

            def draw_here(name: str) -> None:
                self._files[name] = _render(self._draws[name], self._formats)
                bar.update(len(self._files) - bar.n)

            while taken := _taken(self._refused.pop) or _taken(self._waiting.pop):
                draw_here(taken[0])
            if self._feeder is not None:
                self._added.release()
                self._feeder.join()
            for name in [name for name in self._draws if name not in self._files]:
                draw_here(name)
        return {name: self._files[name] for name in self._draws}

    def _feed(self, other: Any) -> None:
        with contextlib.suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            while self._added.acquire() and (taken := _taken(self._waiting.popleft)):
                _send(taken[1], other.stdin)
                if files := pickle.load(other.stdout):
                    self._files[taken[0]] = files
                else:
                    self._refused.append(taken)

    def _stop(self, other: subprocess.Popen[bytes]) -> None:
        other.kill()
        self._added.release()
        if self._feeder is not None:
            self._feeder.join()
        with contextlib.suppress(OSError), other:
            self._feeder = None


def serve() -> None:
    """The other process: answer each figure with its files, or with None."""
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    gc.set_threshold(RARE_COLLECTION)
    import matplotlib.pyplot  # noqa: F401  Slow, so it is done before the first figure comes.
    import pandas  # noqa: F401

    # It takes as long to import as several figures to draw, and the analyses have loaded it in the
    # first process. So a figure that needs it fails here, and is drawn there.
    sys.modules["scipy.optimize"] = None  # type: ignore[assignment]
    with contextlib.suppress(EOFError):
        while True:
            request, files = pickle.load(requests), None
            with contextlib.suppress(Exception), warnings.catch_warnings(record=True) as said:
                files = _render(*pickle.loads(request))
            # A warning, as of a missing glyph, must reach the user.
            _send(None if said else files, answers)


def _render(draw: Callable[[], Any], formats: list[str]) -> dict[str, bytes]:
    import matplotlib

    from ceakit.plots.rendering import render

    matplotlib.use("agg")
    return render(draw, formats)


def _send(item: object, pipe: IO[bytes]) -> None:
    pickle.dump(item, pipe)
    pipe.flush()


def _taken(take: Callable[[], tuple[str, bytes]]) -> tuple[str, bytes] | None:
    try:
        return take()
    except IndexError:
        return None
