"""The command that makes a report's numbers again."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ceakit.analysis.psa.results import PSA
from ceakit.cli.flags import FOR_ANY_TABLE, FOR_SOME_TABLES
from ceakit.cli.shell import typed
from ceakit.cli.tables import flag

_OF_THE_MODEL = ("option", "params", "wtp", "comparator", "cycle_length", "severity_weight")


def command(given: Namespace, psa: PSA | None) -> str:
    """With all that decides the numbers, and nothing on where or how fast they were made."""
    said: dict[str, Any] = {name: getattr(given, name) for name in _OF_THE_MODEL}
    said |= {"people": given.people, "people_seed": given.people_seed}
    for name in FOR_ANY_TABLE + FOR_SOME_TABLES:
        said[name] = getattr(given, f"table_{name}", None)
    if saved := getattr(given, "psa", None):
        said["psa"] = saved
    elif psa is None:
        said["draws"] = 0
    else:
        said |= {"draws": psa.draws, "seed": psa.seed, "draw_people": psa.people}
        said |= {name: getattr(given, name) for name in ("sampling", "by_category", "decisions")}
    words = ["ceakit", given.command, given.source]
    for name, value in said.items():
        for one in value if isinstance(value, list) else [value]:
            words += _words(flag(name), one)
    for name in ("strategies", "perspective"):
        words += [flag(name), *names] if (names := getattr(given, name)) else []
    return typed(words)


def _words(name: str, value: Any) -> list[str]:
    if value is None or isinstance(value, bool):
        return [name] * bool(value)
    text = "=".join(value) if isinstance(value, tuple) else str(value)
    text = text.removesuffix(".0") if isinstance(value, float) else text
    return [f"{name}={text}"] if text.startswith("-") else [name, text]
