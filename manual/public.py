"""What is public: the names of ``ck``, the classes of their results, and the members of both."""

from __future__ import annotations

import functools
import importlib
import inspect
import pkgutil
import re
from collections.abc import Iterator
from typing import Any

import ceakit as ck

from .examples import ROOT

#: How a result chooses the table that it prints, which is nothing for a user to call.
_HOOKS = {"shown"}


@functools.cache
def names() -> dict[str, Any]:
    """Everything that ``import ceakit as ck`` offers."""
    return {name: getattr(ck, name) for name in vars(ck)["__all__"]}


@functools.cache
def returned() -> list[type]:
    """The classes that users are handed and never name: results, and a model's report."""
    for package in ("ceakit.analysis", "ceakit.report"):
        for module in pkgutil.walk_packages(
            importlib.import_module(package).__path__, f"{package}."
        ):
            importlib.import_module(module.name)
    from ceakit.report.finished import Report

    found = {kind for kind in _descendants(ck.Result) if kind.__module__.startswith("ceakit.")}
    unnamed = (found | {Report}) - {kind for kind in names().values() if inspect.isclass(kind)}
    return sorted((k for k in unnamed if k.__name__[0] != "_"), key=lambda kind: kind.__name__)


def _descendants(kind: type[Any]) -> Iterator[type]:
    for child in kind.__subclasses__():
        yield child
        yield from _descendants(child)


def path(kind: type) -> str:
    """The dotted name from which a class can be imported."""
    return f"{'ceakit' if kind.__name__ in names() else kind.__module__}.{kind.__name__}"


def is_called(thing: Any) -> bool:
    """False of errors, of the types of what users are handed, and of values such as the clocks."""
    if not inspect.isclass(thing):
        return inspect.isfunction(thing)
    handed = (ck.Curve, ck.Distribution, ck.Expression, ck.PSA, *returned())
    return thing not in handed and not issubclass(thing, Exception)


def parent(kind: type) -> type | None:
    """The nearest public class that this one extends."""
    listed = [*returned(), *filter(inspect.isclass, names().values())]
    return next((above for above in kind.__mro__[1:] if above in listed), None)


def members(kind: type) -> dict[str, Any]:
    """A class's public methods and properties, but for those of its ``parent``.

    A model, a PSA and a result have no others. A declaration also has members for the engines'
    use, so of its members only those that docs/api.md names are public.
    """
    above = (parent(kind) or object).__mro__
    own = [k for k in kind.__mro__ if k not in above and k.__module__.startswith("ceakit.")]
    whole = kind in (ck.Model, ck.PSA, ck.Result, *returned())
    kinds = (classmethod, staticmethod, property, functools.cached_property)
    return {
        name: member
        for owner in reversed(own)
        for name, member in vars(owner).items()
        if inspect.isfunction(member) or isinstance(member, kinds)
        if name == "__call__" or (name[0] != "_" and name not in _HOOKS)
        if whole or name == "__call__" or name in _named_members()
    }


@functools.cache
def _named_members() -> set[str]:
    index = (ROOT / "docs" / "api.md").read_text("utf-8")
    return set(re.findall(r"`(?:node)?\.(\w+)", index))
