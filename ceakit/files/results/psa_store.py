"""A PSA in one file: a zip of a JSON description and NumPy arrays, as docs/saving.md specifies."""

from __future__ import annotations

import json
import math
import os
import platform
import zipfile
import zlib
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ceakit import __version__
from ceakit.atomic import atomic_path
from ceakit.declare.objective import Objective
from ceakit.errors import ModelError

FORMAT, VERSION = "ceakit-psa", 1
_DESCRIPTION, _VALUES, _NOISE = "psa.json", "outcomes.npy", "noise.npy"
_MOST_DESCRIPTION = 256 * 2**20
_TEXT = (str, type(None))
_OBJECTIVE: dict[str, Any] = {
    "effect": str,
    "lower_is_better": bool,
    "wtp": (int, float, type(None)),
    "comparator": _TEXT,
    "currency": str,
    "has_costs": bool,
    "labels": dict,
}
#: Written only where they are used, so that any other PSA is the same file in every release.
_OPTIONAL = ("severity_weight", "perspective", "left_out", "holds", "selected_from")
# What zipfile, json and NumPy raise for bytes that are not what they expect.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    ValueError,
    TypeError,
    RuntimeError,
    OverflowError,
    OSError,
)


def versions() -> dict[str, str]:
    """The versions that draws depend on."""
    found = {"ceakit": __version__, "python": platform.python_version()}
    return found | {name: metadata.version(name) for name in ("numpy", "scipy", "pandas", "numba")}


def save(
    path: str | os.PathLike[str],
    values: np.ndarray,
    parameters: pd.DataFrame,
    objective: Objective,
    facts: Mapping[str, Any],
    categories: Mapping[str, np.ndarray] | None = None,
    noise: np.ndarray | None = None,
) -> Path:
    """Write draws by strategies by outcomes, their parameters and what describes them."""
    _check_path(path)
    arrays = {_VALUES: values}
    for position, (_, column) in enumerate(parameters.items()):
        arrays[f"parameters/{position}.npy"] = column.to_numpy()
    goal = {name: getattr(objective, name) for name in _OBJECTIVE}
    goal |= {name: own for name in _OPTIONAL if (own := getattr(objective, name))}
    if objective.holds:
        goal["holds"] = [None if math.isinf(end) else end for end in objective.holds]
    if categories is not None:
        facts = {**facts, "cost_categories": list(categories)}
        arrays |= {f"costs/{k}.npy": draws for k, draws in enumerate(categories.values())}
    if noise is not None:
        facts, arrays[_NOISE] = {**facts, "noise_batches": len(noise)}, noise
    description = {
        "format": FORMAT,
        "version": VERSION,
        "draws": len(values),
        **facts,
        # As text, because readers of JSON in other languages round large whole numbers.
        "seed": None if facts["seed"] is None else str(facts["seed"]),
        "objective": goal | {"labels": dict(objective.labels)},
        "parameters": list(parameters.columns),
        "axis_names": [parameters.index.name, parameters.columns.name],
        "rows": _rows(parameters.index),
    }
    try:
        text = json.dumps(description, indent=1, allow_nan=False, default=np.generic.item)
    except (TypeError, ValueError):
        raise _unsavable_rows() from None
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(_entry(_DESCRIPTION, packed=True), text)
        for name, array in arrays.items():
            # Random digits do not compress, but a fixed parameter's column shrinks to nothing.
            entry = _entry(name, packed=array.ndim == 1 and bool(array.min() == array.max()))
            with archive.open(entry, "w", force_zip64=array.nbytes > 2**30) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return Path(path)


def _entry(name: str, *, packed: bool) -> zipfile.ZipInfo:
    """A member with no date of its own, so that the same PSA always gives the same bytes."""
    entry = zipfile.ZipInfo(name)
    entry.compress_type = zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED
    entry.external_attr = 0o644 << 16
    return entry


def _rows(index: pd.Index) -> list[Any] | None:
    if index.equals(pd.RangeIndex(len(index))):
        return None
    labels = index.tolist()
    if not all(isinstance(label, str | int | float) for label in labels):
        raise _unsavable_rows()
    return labels


def _unsavable_rows() -> ModelError:
    return ModelError(
        "Only rows labelled by plain numbers or text can be saved. Use .reset_index(drop=True) on "
        "the tables given to ck.PSA.from_frames."
    )


def _check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f'The path is {path!r:.80}. Give a file name, such as "psa.zip".')


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    """What a PSA is made of. Every byte of data is checked against the zip's checksums."""
    _check_path(path)
    source = Path(path).expanduser()
    if not source.is_file():
        raise ModelError(f'There is no file "{path}". Give the path that psa.save was given.')
    with source.open("rb") as file:
        if not b"PK".startswith(file.read(2)):
            raise _foreign(path)
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive, path)
        except ModelError:
            raise
        except _DAMAGE as error:
            raise ModelError(
                f'"{path}" is cut short or damaged ({error!s:.120}). Copy it again from where it '
                "was made, or run the PSA again."
            ) from None


def _foreign(path: object) -> ModelError:
    return ModelError(
        f'"{path}" is not a PSA saved by ceakit. For CSV or Excel files, use PSA.from_frames.'
    )


def _read(archive: zipfile.ZipFile, path: object) -> dict[str, Any]:
    if _DESCRIPTION not in archive.namelist():
        raise _foreign(path)
    _expect(archive.getinfo(_DESCRIPTION).file_size <= _MOST_DESCRIPTION, _DESCRIPTION)
    found = json.loads(archive.read(_DESCRIPTION))
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        raise _foreign(path)
    if _field(found, "version", int) > VERSION:
        raise ModelError(
            f'"{path}" is in format {found["version"]}, which is newer than the format {VERSION} '
            f"that ceakit {__version__} reads. Upgrade with: pip install --upgrade ceakit"
        )
    draws = _field(found, "draws", int)
    strategies, outcomes, names = (
        _names(found, k) for k in ("strategies", "outcomes", "parameters")
    )
    goal = _field(found, "objective", dict)
    objective = _objective(goal)
    _expect(found["version"] > 0 and draws > 0 and len(strategies) > 0, "its size")
    _expect({"cost", objective.effect} <= set(outcomes), "outcomes")
    _expect(objective.comparator in (None, *strategies), "comparator")
    _check_memory(8 * draws * (len(strategies) * len(outcomes) + len(names)), archive, path)
    rows = _field(found, "rows", (list, type(None)))
    index = pd.RangeIndex(draws) if rows is None else pd.Index(rows)
    values = _array(archive, _VALUES, (draws, len(strategies), len(outcomes)), "f")
    columns = {
        name: _array(archive, f"parameters/{position}.npy", (draws,), "biuf")
        for position, name in enumerate(names)
    }
    _expect(len(index) == draws, "rows")
    parameters = pd.DataFrame(columns, index=index, copy=False)
    parameters.index.name, parameters.columns.name = _field(found, "axis_names", list)
    seed = _field(found, "seed", _TEXT)
    categories = None
    if "cost_categories" in found:
        categories = {
            name: _array(archive, f"costs/{position}.npy", (draws, len(strategies)), "f")
            for position, name in enumerate(_names(found, "cost_categories"))
        }
    people, noise = _field(found, "people", int) if "people" in found else None, None
    _expect(people is None or people > 0, '"people"')
    if "noise_batches" in found:
        noise = _array(archive, _NOISE, (_field(found, "noise_batches", int), *values.shape), "f")
    return {
        "people": people,
        "noise": noise,
        "categories": categories,
        "values": values,
        "strategies": strategies,
        "outcomes": outcomes,
        "parameters": parameters,
        "objective": objective,
        "seed": None if seed is None else int(seed),
        "sampling": _field(found, "sampling", _TEXT),
        "fingerprint": _field(found, "fingerprint", _TEXT),
        "notes": _field(found, "notes", list),
        "versions": _field(found, "versions", dict),
        "labels": _field(found, "parameter_labels", dict),
    }


def _objective(goal: dict[str, Any]) -> Objective:
    given = {name: _field(goal, name, kind) for name, kind in _OBJECTIVE.items()}
    lists = ("perspective", "left_out", "selected_from")
    given |= {key: tuple(_names(goal, key)) for key in lists if key in goal}
    if "severity_weight" in goal:
        given["severity_weight"] = _field(goal, "severity_weight", (int, float))
    if "holds" in goal:
        low, high = _field(goal, "holds", list)
        given["holds"] = float(low), math.inf if high is None else float(high)
    return Objective(**given)


def _expect(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} is not as the format says")


def _field(found: dict[str, Any], name: str, kind: Any) -> Any:
    _expect(name in found and isinstance(found[name], kind), f'"{name}"')
    return found[name]


def _names(found: dict[str, Any], field: str) -> list[str]:
    names = _field(found, field, list)
    _expect(all(isinstance(n, str) for n in names) and len(set(names)) == len(names), f'"{field}"')
    return names


def _check_memory(size: int, archive: zipfile.ZipFile, path: object) -> None:
    import psutil

    _expect(size <= 8 * sum(entry.file_size for entry in archive.infolist()), '"draws"')
    if size > psutil.virtual_memory().total:
        raise ModelError(
            f'"{path}" holds {size / 1e9:,.1f} GB of draws, more than this computer\'s memory. '
            "Load it on a larger one."
        )


def _array(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...], kinds: str) -> np.ndarray:
    # The header is checked first, so that a damaged one cannot ask for all the memory there is.
    with archive.open(name) as member:
        _expect(np.lib.format.read_magic(member) == (1, 0), name)
        try:
            found, _, dtype = np.lib.format.read_array_header_1_0(member)
        except Exception:  # NumPy lets the tokeniser's own errors through.
            raise ValueError(f"{name} has no valid header") from None
        _expect(found == shape and dtype.kind in kinds, name)
        size = member.tell() + math.prod(shape) * dtype.itemsize
        _expect(size == archive.getinfo(name).file_size, name)
        member.seek(0)
        array = np.lib.format.read_array(member, allow_pickle=False)
    _expect(bool(np.isfinite(array.min()) and np.isfinite(array.max())), name)
    return array.astype(dtype.newbyteorder("="), copy=False)
