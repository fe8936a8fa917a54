"""Finds and builds the bundled studies."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from ceakit.engine.evaluator import evaluator_of
from ceakit.errors import unknown
from ceakit.model import Model, built_by

_PACKAGE = "ceakit._studies"


def study(name: str, /, **options: Any) -> Model:
    """Build the model of a bundled study.

    Args:
        name: The study's name, such as "fl-petct". ``ceakit list`` shows their names and options.
        **options: Values for that study's options.

    Returns:
        An ordinary ``ck.Model``, to which every analysis applies.

    >>> import ceakit as ck
    >>> ck.study("fl-petct").strategies
    ('no PET/CT', 'PET/CT')
    """
    model = built(load(name).build, f'Study "{name}"', **options)
    evaluator_of(model).declaration.bundled = True
    # By name, so that the model can be pickled to a process that has not loaded the study.
    return built_by(model, functools.partial(study, name, **options))


def built(build: Callable[..., Model], place: str, /, **options: Any) -> Model:
    """Call a model file's ``build``, and let scenarios call it again with other options."""
    accepted = inspect.signature(build).parameters
    if not any(p.kind is p.VAR_KEYWORD for p in accepted.values()):
        for name in options.keys() - accepted.keys():
            raise unknown("option", name, accepted, place)
    return built_by(build(**options), functools.partial(built, build, place, **options))


def names() -> list[str]:
    """The bundled studies."""
    stems = (path.stem for path in _folder().glob("*.py"))
    return sorted(stem.replace("_", "-") for stem in stems if not stem.startswith("_"))


def load(name: str) -> ModuleType:
    """A study's module."""
    if name not in names():
        raise unknown("study", name, names())
    if _PACKAGE not in sys.modules:
        # Under a private name, so that a user's own "models" package is left alone.
        spec = importlib.util.spec_from_file_location(_PACKAGE, _folder() / "__init__.py")
        assert spec is not None
        sys.modules[_PACKAGE] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"{_PACKAGE}.{name.replace('-', '_')}")


def _folder() -> Path:
    """A wheel carries the studies inside the package; a checkout has them beside it."""
    package = Path(__file__).resolve().parent
    inside = package / "_bundled" / "models"
    return inside if inside.is_dir() else package.parent / "models"
