"""A named set of parameters, and the functions that work on one.

They are functions, not methods, so that any word is free to be a parameter's name.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from ceakit.declare.parameters.joint import Joint
from ceakit.declare.parameters.parameter import Parameter, members, named
from ceakit.declare.parameters.rounding import restated
from ceakit.declare.parameters.shares import rebalanced, rescaled, share_sets
from ceakit.errors import ModelError, unknown

if TYPE_CHECKING:
    import pandas as pd


class _NoSuchParameterError(ModelError, AttributeError):
    """Also an AttributeError, which hasattr, pickle and notebooks rely on."""


class Parameters:
    """The inputs of a model, by name: numbers, distributions or ``ck.Parameter`` entries.

    Use one as ``p.name`` or ``p["any text"]``. Iterating gives the names, and ``p | q`` joins two
    sets.

    Args:
        *sets: Dicts of entries, other sets, and joint distributions, whose members keep their own
            names.
        **entries: A number, a distribution or a ``ck.Parameter`` for each name. A joint
            distribution given as ``row=...`` has members "row.member", and ``p.row`` is a dict of
            them, ready for a state's ``to``.

    >>> import ceakit as ck
    >>> p = ck.Parameters(p_ill=ck.Beta(mean=0.1, sd=0.02), c_test=250)
    >>> p.p_ill * p.c_test
    p_ill * c_test
    >>> list(p)
    ['p_ill', 'c_test']
    """

    __slots__ = ("__entries",)
    __entries: dict[str, Parameter]

    def __init__(self, /, *sets: Mapping[str, Any] | Parameters | Joint, **entries: Any) -> None:
        found: dict[str, Parameter] = {}
        for given in (*sets, entries):
            for parameter in _expanded(given):
                _add(found, parameter)
        self.__setstate__((found,))

    def __getstate__(self) -> tuple[dict[str, Parameter]]:
        return (self.__entries,)

    def __setstate__(self, state: tuple[dict[str, Parameter]]) -> None:
        object.__setattr__(self, "_Parameters__entries", state[0])

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            "Parameters cannot be changed. Use model.with_parameters({name: value}) for other "
            "values, or p | ck.Parameters(...) to add some."
        )

    def __getitem__(self, name: str) -> Any:
        if not isinstance(name, str):
            raise ModelError(f'Parameters are found by name, as in p["cost"], not by {name!r}.')
        if name in self.__entries:
            return self.__entries[name]
        block = {
            key.removeprefix(f"{name}."): parameter
            for key, parameter in self.__entries.items()
            if key.startswith(f"{name}.")
        }
        if not block:
            raise unknown("parameter", name, self.__entries)
        return block

    def __getattr__(self, name: str) -> Any:
        if name.startswith(("__", "_Parameters__")):
            raise AttributeError(name)
        try:
            return self[name]
        except ModelError as error:
            raise _NoSuchParameterError(str(error)) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self.__entries)

    def __len__(self) -> int:
        return len(self.__entries)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self.__entries

    def __or__(self, other: Parameters | Mapping[str, Any] | Joint) -> Parameters:
        return Parameters(self, other)

    def __ror__(self, other: Mapping[str, Any] | Joint) -> Parameters:
        return Parameters(other, self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Parameters):
            return NotImplemented
        return _signature(self) == _signature(other)

    def __hash__(self) -> int:
        return hash(_signature(self))

    def __dir__(self) -> list[str]:
        return sorted({name.partition(".")[0] for name in self})

    def __repr__(self) -> str:
        return _shown(self).to_string() if self else "Parameters()"

    def _repr_html_(self) -> str:
        return _shown(self).to_html()


def _signature(parameters: Parameters) -> frozenset[tuple[Any, ...]]:
    every = (parameters[name] for name in parameters)
    return frozenset((p.digest, p.low, p.high, p.label, p.unit, p.source) for p in every)


def _expanded(given: Any) -> Iterator[Parameter]:
    if isinstance(given, Parameters):
        yield from (given[name] for name in given)
    elif isinstance(given, Joint):
        yield from members(given)
    elif hasattr(given, "items"):
        for name, entry in given.items():
            if isinstance(entry, Joint):
                yield from members(entry.prefixed(name))
            else:
                yield named(name, entry)
    else:
        raise ModelError(
            f"Parameters need names, and {repr(given)[:80]} has none. Write "
            'ck.Parameters(name=...), or give a dict such as {"name": ...}.'
        )


def _add(found: dict[str, Parameter], parameter: Parameter) -> None:
    first = found.setdefault(parameter.name, parameter)
    if (first.digest, first.low, first.high) != (parameter.digest, parameter.low, parameter.high):
        raise ModelError(
            f'Two different parameters are called "{first.name}": {_summary(first)} and '
            f"{_summary(parameter)}. Rename one, or declare it once and use it in both places."
        )


def _summary(parameter: Parameter) -> str:
    text = f"{parameter.value:.10g}"
    if parameter.distribution is not None:
        text += f" from {parameter.joint or parameter.distribution!r}"
    return text if parameter.low is None else f"{text} ({parameter.low:g} to {parameter.high:g})"


def collect(parameters: Iterable[Parameter]) -> Parameters:
    """The set of these parameters and of all that share a joint distribution with them."""
    found: dict[str, Parameter] = {}
    for parameter in parameters:
        _add(found, parameter)
    whole: dict[str, Parameter] = {}
    joints: set[Joint] = set()
    for name, parameter in found.items():
        if parameter.joint is not None and parameter.joint not in joints:
            joints.add(parameter.joint)
            for sibling in members(parameter.joint):
                used = found.get(sibling.name, sibling)
                _add(whole, used)
                if not used.overridden:
                    _add(whole, sibling)
        if name not in whole:
            whole[name] = parameter
    return Parameters(whole)


def override(parameters: Parameters, changes: Mapping[str, Any] | Parameters | Joint) -> Parameters:
    """The set with some entries replaced outright. Labels, units and sources carry over.

    A number makes the parameter fixed, in a PSA too; a distribution brings its own base value.
    A declared one-way range is kept for a number within it. The other shares of a Dirichlet fill
    what is left. A named parameter, as from a table, that only repeats the old one to the digits
    that a spreadsheet keeps leaves its numbers as they are.
    """
    entries: dict[str, Parameter] = {name: parameters[name] for name in parameters}
    given: dict[str, Parameter] = {}
    for new in _expanded(changes):
        _add(given, new)
    if isinstance(changes, Parameters | dict):
        listed = (changes[name] for name in changes)
        given |= restated({p.data: p for p in listed if isinstance(p, Parameter)}, entries)
    changed = set()
    for name, new in given.items():
        if name not in entries:
            raise unknown("parameter", name, entries)
        old = entries[name]
        same = new.digest == old.digest
        if (new.distribution, new.low) == (None, None) and _within_range(new.value, old):
            new = new.renamed(name, low=old.low, high=old.high)
        entries[name] = new.renamed(
            name,
            label=new.label or old.label,
            unit=new.unit or old.unit,
            # The old source does not vouch for a new value.
            source=new.source or (old.source if same else ""),
            shares=old.shares or new.shares,
            overridden=old.overridden or not same,
        )
        if not same:
            changed.add(name)
    for shares, total in share_sets(parameters):
        if changed.intersection(shares):
            entries |= rebalanced([entries[name] for name in shares], set(given), total)
    return Parameters(entries)


def _within_range(value: float, old: Parameter) -> bool:
    return old.low is not None and old.high is not None and old.low <= value <= old.high


def base_values(parameters: Parameters) -> dict[str, float]:
    """Each parameter's value in the base case."""
    return {name: parameters[name].value for name in parameters}


def complete(parameters: Parameters, values: Mapping[str, Any]) -> dict[str, Any]:
    """``values``, with the shares of a Dirichlet that were not given rescaled to fill the rest.

    A share that an override has fixed stays as it is, unless no other can take up the change.
    In a row where the given shares are impossible, all the shares of that Dirichlet are NaN.
    """
    result = dict(values)
    for shares, total in share_sets(parameters):
        given = {name: np.asarray(values[name], dtype=float) for name in shares if name in values}
        if given:
            rest = {name: parameters[name].value for name in shares if name not in given}
            fixed = {name: rest[name] for name in rest if parameters[name].distribution is None}
            if any(rest[name] for name in rest.keys() - fixed.keys()):
                given |= {name: np.asarray(rest.pop(name)) for name in fixed}
            result |= rescaled(given, rest, total)
    return result


def describe(parameters: Parameters) -> pd.DataFrame:
    """The table of inputs for a paper: a row for each parameter, with its one-way range."""
    import pandas as pd

    rows = []
    for p in (parameters[name] for name in parameters):
        drawn = p.distribution
        text = "fixed" if drawn is None else repr(drawn)
        if p.joint is not None:
            text = f"{p.joint.family} with {_others(p.joint.names, p.name)}"
        moments = (np.nan, np.nan) if drawn is None else (drawn.mean, drawn.sd)
        ends = p.range or (np.nan, np.nan)
        rows.append((p.label, p.value, text, *moments, *ends, p.unit, p.source))
    columns = ["label", "base", "distribution", "mean", "sd", "low", "high", "unit", "source"]
    return pd.DataFrame(rows, index=pd.Index(list(parameters), name="name"), columns=columns)


def _others(names: tuple[str, ...], own: str) -> str:
    others = [name for name in names if name != own] or ["no others"]
    return ", ".join(others) if len(others) <= 3 else f"{others[0]} and {len(others) - 1} more"


def _shown(parameters: Parameters) -> pd.DataFrame:
    def cell(value: Any) -> str:
        if isinstance(value, str):
            return value
        return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.4g}"

    table = describe(parameters).drop(columns="mean").map(cell)
    return table.loc[:, (table != "").any()]
