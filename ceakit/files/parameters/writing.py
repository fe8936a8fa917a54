"""Parameters as a table that reads back as the same parameters."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import pandas as pd

from ceakit.declare.parameters.distributions import Empirical, Truncated
from ceakit.declare.parameters.joint import Dirichlet, Draws, Joint, MultivariateNormal
from ceakit.declare.parameters.parameter import Parameter
from ceakit.declare.parameters.parameter_set import Parameters
from ceakit.errors import ModelError
from ceakit.files.grid.cells import DASHES
from ceakit.files.grid.sources import FilePath
from ceakit.files.grid.writing import write_csv
from ceakit.files.parameters.families import BOUNDED, CLASSES
from ceakit.files.parameters.groups import WEIGHT
from ceakit.files.parameters.headers import NUMBER_COLUMNS

_ALWAYS = ["name", "distribution", "mean", "sd", "low", "high"]
_LAST = ["group", "sample", "label", "unit", "source"]
_ENDS = {"min": "low", "max": "high"}


def write_parameters(parameters: Parameters, path: FilePath) -> None:
    """Write a CSV table that ``read_parameters`` reads back as the same parameters.

    The values behind an ``Empirical`` or ``Draws`` go in files beside it.

    Args:
        parameters: A ``ck.Parameters``, such as ``model.parameters``.
        path: The file to write.

    >>> import ceakit as ck, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "inputs.csv")
    ...     write_parameters(ck.Parameters(p_ill=ck.Beta(mean=0.1, sd=0.02), c_test=250), path)
    ...     print(path.read_text())
    name,distribution,mean,sd,low,high
    p_ill,beta,0.1,0.02,,
    c_test,fixed,250,,,
    """
    if not isinstance(parameters, Parameters):
        raise ModelError('Give the parameters first, as in ck.write_parameters(p, "inputs.csv").')
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".tsv"):
        raise ModelError(f'"{path}": parameters are written as CSV. Give a name ending in .csv.')
    frame, samples = parameter_tables(parameters, sample_name=f"{Path(path).stem}_sample_{{}}.csv")
    for name, sample in samples.items():
        write_csv(sample, Path(path).with_name(name))
    write_csv(frame.astype(object).map(_typed), path)


def _typed(cell: Any) -> Any:
    """Whole numbers as a person would type them."""
    return repr(cell).removesuffix(".0") if isinstance(cell, float) and cell == cell else cell


def parameter_tables(
    parameters: Parameters, *, every_base: bool = False, sample_name: str = "Sample {}"
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The table, and the samples that its column "sample" names: files beside it, or sheets.

    With ``every_base``, each row has its base value in the column "base", where editing it
    changes the base case and nothing else. A fixed parameter then has no mean.
    """
    rows = []
    samples: dict[str, pd.DataFrame] = {}
    groups: dict[Any, str] = {}
    for parameter in (parameters[name] for name in parameters):
        joint = parameter.joint
        row = _own_row(parameter) if joint is None else _member_row(parameter, joint, parameters)
        drawn = joint or parameter.distribution
        if isinstance(drawn, Draws | Empirical):
            owner = joint or parameter.name
            number = str(len(samples) + 1)
            row["sample"] = groups.setdefault(owner, number.join(sample_name.rsplit("{}", 1)))
            if row["sample"] not in samples:
                samples[row["sample"]] = _sample(parameter.name, drawn)
        elif joint is not None:
            row["group"] = groups.setdefault(joint, f"{row['distribution']} {len(groups) + 1}")
        if every_base:
            row["base"] = parameter.value
            if drawn is None:
                del row["mean"]
        texts = {key: _kept(getattr(parameter, key)) for key in ("label", "unit", "source")}
        rows.append({"name": parameter.name} | row | {k: text for k, text in texts.items() if text})
    used = dict.fromkeys(key for row in rows for key in row)
    covariances = [key for key in used if key.startswith("cov[")]
    optional = [key for key in (*NUMBER_COLUMNS, *covariances, *_LAST) if key in used]
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*_ALWAYS, *optional]))), samples


def _kept(text: str) -> str:
    """A lone dash would be read as an empty cell."""
    return f"'{text}" if re.fullmatch(f"'*[{DASHES}]", text) else text


def _own_row(parameter: Parameter) -> dict[str, Any]:
    one_way = {} if parameter.low is None else {"low": parameter.low, "high": parameter.high}
    drawn = parameter.distribution
    if drawn is None:
        return {"distribution": "fixed", "mean": parameter.value} | one_way
    base = {} if parameter.value == drawn.mean else {"base": parameter.value}
    if isinstance(drawn, Empirical):
        return {"distribution": "empirical"} | base | one_way
    bounds: dict[str, float] = {}
    while isinstance(drawn, Truncated):
        arguments = drawn.arguments
        for (key, end), tighter in zip(_ENDS.items(), (max, min), strict=True):
            if end in arguments:
                bounds[key] = tighter(arguments[end], bounds.get(key, arguments[end]))
        drawn = arguments["distribution"]
    family = drawn.family.lower()
    if family not in CLASSES:
        raise ModelError(
            f'Parameter "{parameter.name}": {parameter.distribution!r} cannot be a row of a table. '
            "Declare it in Python and join it to the others with |."
        )
    row = {key: value for key, value in drawn.arguments.items() if key != "base"}
    if family in BOUNDED and bounds:
        # Two pairs of columns hold bounds, which leaves the third for the one-way range.
        row = {"low": drawn.support[0], "high": drawn.support[1]} | row
        row.pop("interval", None)
        one_way = {f"ci_{end}": value for end, value in one_way.items()}
    elif interval := row.pop("interval", None):
        # Low and high alone serve as both the interval and the one-way range.
        both = interval == (parameter.low, parameter.high) and not bounds and family != "uniform"
        row |= {} if both else {"ci_low": interval[0], "ci_high": interval[1]}
    elif family in BOUNDED and (one_way or "sd" in row):
        row = {key: value for key, value in row.items() if key not in _ENDS.values()}
        bounds = dict(zip(_ENDS, drawn.support, strict=True))
    truncated = "truncated " * isinstance(parameter.distribution, Truncated)
    return {"distribution": truncated + family} | row | bounds | base | one_way


def _member_row(parameter: Parameter, joint: Joint, parameters: Parameters) -> dict[str, Any]:
    name, arguments = parameter.name, joint.arguments
    apart = [n for n in joint.names if n not in parameters or parameters[n].joint != joint]
    if apart and not isinstance(joint, Draws | MultivariateNormal):
        raise ModelError(f'Parameter "{name}" cannot be written without "{apart[0]}", its sibling.')
    row: dict[str, Any] = {}
    if isinstance(joint, Dirichlet):
        row["distribution"] = "dirichlet"
        for key, given in arguments.items():
            value = given.get(name) if isinstance(given, dict) else given
            if key == "interval" and value is not None:
                row["ci_low"], row["ci_high"] = value
            elif value is not None:
                row["events" if key == "counts" else key] = value
        mean = parameter.value
    elif isinstance(joint, MultivariateNormal):
        mean = arguments["mean"][name]
        covariances = zip(
            joint.names, arguments["covariance"][joint.names.index(name)], strict=True
        )
        row = {"distribution": "multivariate normal", "mean": mean}
        row |= {f"cov[{other}]": float(v) for other, v in covariances if other not in apart}
    else:
        row["distribution"] = "draws" if arguments.get("shuffle", True) else "draws in order"
        mean = parameter.distribution.mean if parameter.distribution else parameter.value
    if parameter.value != mean or name in arguments.get("base", {}):
        row["base"] = parameter.value
    return row | ({} if parameter.low is None else {"low": parameter.low, "high": parameter.high})


def _sample(name: str, drawn: Draws | Empirical) -> pd.DataFrame:
    arguments = drawn.arguments
    columns = arguments["frame"] if isinstance(drawn, Draws) else {name: arguments["values"]}
    weights = {WEIGHT: arguments["weights"]} if "weights" in arguments else {}
    return pd.DataFrame(columns | weights)
