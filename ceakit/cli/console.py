"""Printing, warnings and progress bars."""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TextIO, TypeVar

from ceakit.engine.running import progress
from ceakit.errors import ModelWarning

_T = TypeVar("_T")
_SPELT = {"≥": ">=", "≤": "<="}


def say(*lines: object) -> None:
    """Print, though the terminal lacks a character or the reader of a pipe has gone."""
    try:
        print(_printable("\n".join(map(str, lines)), sys.stdout), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _printable(text: str, stream: TextIO) -> str:
    """Text in the stream's encoding, in which labels that differ still do."""
    encoding = stream.encoding or "utf-8"
    for sign, spelt in _SPELT.items():
        if not sign.encode(encoding, "ignore") and spelt not in text:
            text = text.replace(sign, spelt)
    return text.encode(encoding, "backslashreplace").decode(encoding)


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning that is meant for the user once, without Python's file and line."""
    shown: set[str] = set()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is not UserWarning and not issubclass(category, ModelWarning):
            usual(message, category, *place, **more)
        elif str(message) not in shown:
            from tqdm import tqdm

            shown.add(str(message))
            # Through tqdm, so that it does not land in the middle of a bar.
            tqdm.write(_printable(f"Warning: {message}", sys.stderr), file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def watched() -> bool:
    """Whether someone is looking. Bars would only clutter a log."""
    return sys.stderr.isatty()


def working(label: str, total: int | None = None) -> contextlib.AbstractContextManager[Any]:
    """A bar whose clock keeps running through a long step."""
    look = (
        "{desc}: {elapsed}" if total is None else "{l_bar}{bar}| {n}/{total} [{elapsed}{postfix}]"
    )
    return progress.bar(label, total, shown=watched(), bar_format=look)


def tracked(bar: Any, items: Sequence[_T], name: Callable[[_T], str]) -> Iterator[_T]:
    """The items, while the bar counts them and names the current one."""
    bar.total = len(items)
    for item in items:
        bar.set_postfix_str(name(item), refresh=False)
        yield item
        bar.update()
