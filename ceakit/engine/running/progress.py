"""Progress bars that show from the first second, though nothing has been finished yet."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

#: Seconds before a bar appears, so that quick work shows none.
_DELAY = 0.5


@contextlib.contextmanager
def bar(label: str, total: int | None = None, *, shown: bool, **options: Any) -> Iterator[Any]:
    """A tqdm bar whose clock keeps running while a model is laid out or a kernel is compiled."""
    from tqdm import tqdm

    done = threading.Event()
    options |= {"delay": _DELAY, "leave": False, "disable": not shown, "miniters": 0}
    with tqdm(total=total, desc=label, **options) as own:
        if not shown:
            yield own
            return

        def tick() -> None:
            while not done.wait(_DELAY):
                own.update(0)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield own
        finally:
            done.set()
            clock.join()
