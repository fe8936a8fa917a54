"""Finds the model that a command names, and applies its options and parameters."""

from __future__ import annotations

import ast
import functools
import inspect
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from ceakit import studies
from ceakit.cli import flags, tables
from ceakit.engine.evaluator import evaluator_of
from ceakit.errors import ModelError, suggest
from ceakit.files.parameters.reading import read_changes
from ceakit.model import Model
from ceakit.report.answer import Answer
from ceakit.wording import listing

_MODULE = "ceakit_model_file"
_SETTINGS = ("wtp", "comparator", "cycle_length", "strategies", "perspective", "severity_weight")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Loaded:
    """A model, the name for its results, and what it came from."""

    name: str
    model: Model
    module: ModuleType
    options: dict[str, Any]
    files: tuple[Path, ...]

    def answer(self) -> Answer | None:
        """The answer to the file's own question, if it asks one."""
        ask = getattr(self.module, "answer", None)
        if not callable(ask):
            return None
        taken = inspect.signature(ask).parameters
        takes_all = any(each.kind is each.VAR_KEYWORD for each in taken.values())
        options = {key: value for key, value in self.options.items() if takes_all or key in taken}
        answer = ask(self.model, **options)
        if not isinstance(answer, Answer) or not isinstance(answer.text, str):
            raise ModelError(
                f"answer() returned {answer!r:.60}. Return ck.Answer(text, {{name: result}})."
            )
        return answer


def load(given: Namespace) -> Loaded:
    """The model of ``given.source``, changed by --option, --params and the settings' flags."""
    files = [Path(given.params).expanduser()] if given.params is not None else []
    if given.source in studies.names():
        name, module = given.source, studies.load(given.source)
        options = read_options(module.build, given.option)
        model = studies.study(name, **options)
    else:
        path = _model_file(given.source)
        # Many files are called model.py, so there the folder is the better name.
        name = (path.resolve().parent.name or "model") if path.stem == "model" else path.stem
        module = execute(path)
        options = read_options(getattr(module, "build", None), given.option)
        model = _declared(module, options, given.source)
        files.insert(0, path)
    if given.params is not None:
        model = _with_table(model, given)
    elif getattr(given, "table", None) is None:
        tables.refuse_flags(given)
    if given.wtp is not None and not evaluator_of(model).objective.has_costs:
        raise ModelError("This model has no costs, so --wtp has no meaning. Leave it out.")
    if given.cycle_length is not None and len(evaluator_of(model).times) == 1:
        raise ModelError("This model has no cycles, so --cycle-length has no use. Leave it out.")
    if changes := flags.chosen(given, *_SETTINGS) | _of_people(model, given):
        model = model.replace(**changes)
    return Loaded(name, model, module, options, tuple(files))


def _of_people(model: Model, given: Namespace) -> dict[str, int | None]:
    """The settings that --people and --people-seed change."""
    declaration = evaluator_of(model).declaration
    if given.people == 0 and declaration.only_individuals:
        raise ModelError(
            f"A cohort cannot follow {declaration.only_individuals[0]}. Give --people 1 or more."
        )
    if not (declaration.people if given.people is None else given.people):
        for name in ("people_seed", "draw_people"):
            if getattr(given, name, None) is not None:
                raise ModelError(
                    f"This model follows a cohort, so {tables.flag(name)} has no effect. Add "
                    "--people N to simulate individuals."
                )
    changes = {} if given.people is None else {"people": given.people or None}
    return changes if given.people_seed is None else changes | {"seed": given.people_seed}


def _with_table(model: Model, given: Namespace) -> Model:
    path, taken = given.params, inspect.signature(read_changes).parameters
    options = tables.options_of(given, taken, "This is a table of parameters")
    with tables.in_flags():
        changes = read_changes(tables.source_of(path, given), model.parameters, **options)
    changed = model.with_parameters(changes)
    old, new = model.parameters, changed.parameters
    if fixed := [n for n in new if old[n].distribution and new[n].distribution is None]:
        print(
            f"Note: {path} fixes {listing(fixed)}, in a PSA too. To move only the base case, use "
            'a column called "base".',
            file=sys.stderr,
        )
    return changed


def execute(path: Path) -> ModuleType:
    """Run a user's file as Python would, but not as ``__main__``."""
    path = path.expanduser().absolute()
    module = ModuleType(_MODULE)
    module.__file__ = str(path)
    source = path.read_bytes()
    if b"\0" in source:
        raise ModelError(f'"{path.name}" has null bytes. Save it as plain text, in UTF-8.')
    code = compile(source, str(path), "exec", dont_inherit=True)
    sys.path.insert(0, str(path.resolve().parent))
    # Dataclasses look their module up while it runs. Afterwards it must not be importable, so that
    # its functions travel to a cluster by value.
    sys.modules[_MODULE] = module
    try:
        exec(code, vars(module))
    finally:
        del sys.modules[_MODULE]
    return module


def read_options(build: Any, pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Options by name, each read as the type that ``build`` declares for it."""
    declared = inspect.signature(build).parameters if callable(build) else {}
    options: dict[str, Any] = {}
    for key, text in pairs:
        if key in options:
            raise ModelError(f'The option "{key}" is given twice. Give it once.')
        options[key] = _typed(key, text, declared.get(key))
    return options


def _typed(key: str, text: str, declared: inspect.Parameter | None) -> Any:
    kind = ""
    if declared is not None:
        hint = (
            type(declared.default) if declared.annotation is declared.empty else declared.annotation
        )
        kind = hint.__name__ if isinstance(hint, type) else str(hint)
    if kind.endswith(" | None") and text.lower() == "none":
        return None
    kind = kind.removesuffix(" | None")
    if kind == "str":
        return text
    if kind == "bool":
        if text.lower() not in _TRUTHS:
            raise ModelError(f'The option {key} is "{text}". Give true or false.')
        return _TRUTHS[text.lower()]
    try:
        value = ast.literal_eval(text.capitalize() if text.lower() in ("true", "false") else text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        value = text
    if kind in ("int", "float") and type(value) not in (int, float):
        raise ModelError(f'The option {key} is "{text}". Give a number, such as 4 or 0.5.')
    return value


def _model_file(source: str) -> Path:
    path = Path(source).expanduser()
    if path.is_dir() and (path / "model.py").is_file():
        return path / "model.py"
    if path.is_file() and path.suffix.lower() == ".py":
        return path
    if path.exists():
        saved = path.suffix.lower() == ".zip"
        cure = " A saved PSA serves psa, evpi, evppi, evsi and convergence." if saved else ""
        raise ModelError(f'"{source}" is not a model. Give a .py file or a study\'s name.{cure}')
    nearby = [str(file) for file in path.parent.glob("*.py")]
    hint = suggest(source, [*studies.names(), *sorted(nearby)])
    raise ModelError(f'There is no study or file "{source}". {hint}')


def _declared(module: ModuleType, options: dict[str, Any], source: str) -> Model:
    model, build = getattr(module, "model", None), getattr(module, "build", None)
    if isinstance(model, Model) and not options:
        return model
    if callable(build):
        return studies.built(_checked(build, source), source, **options)
    if isinstance(model, Model):
        raise ModelError(
            f"{source} has no options, because it defines no build(...). To change a parameter, "
            "use --params."
        )
    found = "does not define `model`"
    if model is not None:
        found = f"defines `model` as a {type(model).__name__}"
    raise ModelError(
        f"{source} {found}. Write model = ck.Model(...) at its top level, or a function "
        "build(...) that returns one."
    )


def _checked(build: Callable[..., Any], source: str) -> Callable[..., Model]:
    @functools.wraps(build)
    def checked(**options: Any) -> Model:
        try:
            inspect.signature(build).bind(**options)
        except TypeError as error:
            raise ModelError(
                f"{source}, build(): {error}. Give it as --option KEY=VALUE."
            ) from None
        model = build(**options)
        if not isinstance(model, Model):
            raise ModelError(f"{source}: build() returned {model!r:.60}. Return a ck.Model.")
        return model

    return checked
