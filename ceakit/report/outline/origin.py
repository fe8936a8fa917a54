"""Where a report came from, and how to make it again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ceakit.files.results.psa_store import versions
from ceakit.report.contents import Contents
from ceakit.report.outline.blocks import Block, Bullets, Marked, Paragraph, Text


class Origin(NamedTuple):
    """What the command line knows: the model's name, the command, and each file's SHA-256."""

    name: str = ""
    command: str = ""
    files: Sequence[tuple[str, str]] = ()


def reproduction(contents: Contents, origin: Origin) -> Iterator[Block]:
    """The command or call, and all else that decides the numbers."""
    psa, command = contents.psa, origin.command
    if not command:
        yield Paragraph(("With the model’s declaration as ", Marked("model", "code"), ":"))
        draws = "draws=0"
        if psa is not None:
            draws = f'psa=model.psa({psa.draws}, seed={psa.seed}, sampling="{psa.sampling}")'
        command = f'model.report("report.html", {draws})'
    yield Paragraph(command, "command")
    facts: list[Text] = [
        (
            "The model’s fingerprint is ",
            Marked(contents.evaluator.fingerprint, "code"),
            ". It changes with the structure, the timing or any input.",
        )
    ]
    facts += [
        (f"The SHA-256 of {n} is ", Marked(digest, "code"), ".") for n, digest in origin.files
    ]
    facts.append(f"The report was made with {_listed(versions())}.")
    if psa is not None and psa.versions != versions():
        facts.append(f"The draws were made with {_listed(psa.versions)}.")
    yield Bullets(facts)


def _listed(used: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in used.items())
