"""Where ``ceakit report`` and ``ceakit workbook`` write: one file, or a folder of results."""

from __future__ import annotations

import contextlib
import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from ceakit.atomic import refuse_devices, refuse_if_open
from ceakit.cli.console import say
from ceakit.cli.output import Output
from ceakit.errors import ModelError

#: With one of these endings, --out surely means a file. "v1.2" may well be a folder.
_DOCUMENTS = ".html .htm .docx .doc .odt .rtf .pdf .md .txt .tex .pptx .xlsx .xlsm .xls .ods .csv"
_ELSEWHERE = {
    ".pdf": "For a PDF, print the report from a browser or from Word.",
    ".xlsx": "For Excel, use `ceakit workbook`.",
    ".docx": "For Word, use `ceakit report`.",
    ".html": "For a page, use `ceakit report`.",
}


def named_file(given: Namespace, suffixes: Sequence[str]) -> Path | None:
    """The one file that was asked for, if any. It must end in one of the ``suffixes``."""
    if given.file is not None and given.out is not None:
        raise ModelError(f'Give either "{given.file}" or --out, but not both.')
    text = given.out if given.file is None else given.file
    if text is None:
        return None
    path = Path(text).expanduser()
    suffix = path.suffix.lower()
    if given.file is None and (suffix not in _DOCUMENTS.split() or path.is_dir()):
        return None
    if suffix not in suffixes:
        other = _ELSEWHERE.get(suffix, "For a folder, use --out DIR." * (not suffix))
        raise ModelError(
            f'The {given.command} cannot be written to "{text}". Give a file name that ends in '
            f"{' or '.join(s for s in suffixes if s != '.htm')}. {other}".rstrip()
        )
    refuse_devices(path)
    nearest = next(place for place in path.absolute().parents if os.path.lexists(place))
    if path.is_dir() or not nearest.is_dir():
        fault = "it is a folder" if path.is_dir() else f'"{nearest.name}" is a file'
        raise ModelError(f'"{text}" cannot be written, because {fault}. Choose another name.')
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise ModelError(f'You may not write to "{nearest}". Choose another place.')
    refuse_if_open(path)
    return path


class Destination:
    """The ``file`` that was named, or else the files of these ``names`` in a folder of results."""

    def __init__(self, given: Namespace, model: str, file: Path | None, names: list[str]) -> None:
        if file is None:
            self._folder: Output | None = Output(given, model, names)
            self._paths = [self._folder.path / name for name in names]
        else:
            self._folder, self._paths = None, [file]

    @contextlib.contextmanager
    def writing(self, identity: str) -> Iterator[list[Path]]:
        """Yield the paths to write, and then say where the files are."""
        if self._folder is None:
            yield self._paths
        else:
            with self._folder.writing([], {}, identity) as place:
                yield [place / path.name for path in self._paths]
        say(f"Wrote {' and '.join(map(str, self._paths))}")
