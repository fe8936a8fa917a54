"""One input of a model."""

from __future__ import annotations

from typing import Any

from ceakit.arguments import number
from ceakit.declare.expressions.expression import Expression
from ceakit.declare.parameters.distributions.arguments import TAILS
from ceakit.declare.parameters.distributions.base import Distribution
from ceakit.declare.parameters.joint import Dirichlet, Joint
from ceakit.errors import ModelError

_FIELDS = (
    *("value", "distribution", "joint", "label", "unit", "source", "low", "high"),
    *("shares", "overridden"),
)


class Parameter(Expression):
    """A number or a distribution with its description, as an entry of ``ck.Parameters``.

    Afterwards, ``.value`` is its base-case value and ``.range`` its two ends. ``.joint`` is the
    Dirichlet, multivariate normal or draws that it belongs to, if any, and ``.distribution`` is
    then its own, marginal one.

    Args:
        value: A fixed number, or a distribution.
        base: The value in the base case; by default the distribution's.
        label: What tables and figures call it.
        unit: Its unit, as text for tables and figures. It never changes a number.
        source: Where it comes from, for the table of inputs.
        low, high: The ends for one-way analysis; by default the distribution's 95% interval.

    >>> import ceakit as ck
    >>> p = ck.Parameters(c_scan=ck.Parameter(250, low=200, high=400, label="Scan", unit="EUR"))
    >>> p.c_scan.value, p.c_scan.range, 2 * p.c_scan
    (250.0, (200.0, 400.0), 2 * c_scan)
    """

    __slots__ = _FIELDS
    value: float
    distribution: Distribution | None
    joint: Joint | None
    label: str
    unit: str
    source: str
    low: float | None
    high: float | None
    #: The names that sum to a constant with this one. They outlive an override of the Dirichlet.
    shares: tuple[str, ...]
    overridden: bool

    def __init__(
        self,
        value: float | Distribution,
        *,
        base: float | None = None,
        label: str = "",
        unit: str = "",
        source: str = "",
        low: float | None = None,
        high: float | None = None,
    ) -> None:
        if isinstance(value, Joint):
            raise ModelError(
                f"A {value.family} holds several parameters. Pass it to ck.Parameters itself; it "
                "takes base, label, unit, source, low and high as dicts by member."
            )
        fields: dict[str, Any] = {"joint": None, "shares": (), "overridden": False}
        if isinstance(value, Distribution):
            start = value.base if base is None else value.checked_base(base)
            fields |= {"value": start, "distribution": value}
        else:
            fields |= {"value": number(value, "A parameter's value"), "distribution": None}
            if base is not None and number(base, "A parameter's base") != value:
                raise ModelError(
                    f"A fixed parameter has one value, but this has {value:g} and base={base:g}. "
                    "Leave out base, or give a distribution."
                )
        for option, text in (("label", label), ("unit", unit), ("source", source)):
            if not isinstance(text, str | None):
                raise ModelError(f"A parameter's {option} must be text, not {text!r}.")
            fields[option] = text or ""
        self._fill(None, fields | _one_way(low, high))

    def _fill(self, name: str | None, fields: dict[str, Any]) -> None:
        for field, item in fields.items():
            object.__setattr__(self, field, item)
        law = self.distribution and self.distribution.law
        identity = ascii((name, self.value, self.joint.identity if self.joint else law))
        Expression.__init__(self, "parameter", data=name, identity=identity)

    def renamed(self, name: str, **changes: Any) -> Parameter:
        """A copy with this name, and other fields changed."""
        copy = object.__new__(Parameter)
        copy._fill(name, {field: getattr(self, field) for field in _FIELDS} | changes)
        return copy

    @property
    def name(self) -> str:
        """The name that ``ck.Parameters`` gave it."""
        if self.data is None:
            raise ModelError(
                f"{self!r} has no name. Write p = ck.Parameters(name=ck.Parameter(...)), then use "
                "p.name in the model."
            )
        return self.data

    @property
    def range(self) -> tuple[float, float] | None:
        """The ends for one-way analysis: as declared, else the 95% interval, else None."""
        if self.low is not None and self.high is not None:
            return self.low, self.high
        if self.distribution is None or not self.distribution.sd:
            return None
        low, high = self.distribution.quantile(TAILS)
        return float(low), float(high)

    @property
    def uncertain(self) -> bool:
        """Whether a draw can differ from the base value."""
        drawn = self.distribution
        return drawn is not None and (drawn.sd > 0 or drawn.mean != self.value)

    def __repr__(self) -> str:
        return f"Parameter({self.distribution or self.value!r})" if self.data is None else self.data


def _one_way(low: Any, high: Any) -> dict[str, float | None]:
    if low is None and high is None:
        return {"low": None, "high": None}
    if low is None or high is None:
        raise ModelError("A one-way range needs both low and high. Give the other end as well.")
    low, high = number(low, "A parameter's low"), number(high, "A parameter's high")
    if low > high:
        raise ModelError(f"A parameter's low ({low:g}) is above its high ({high:g}). Swap them.")
    return {"low": low, "high": high}


def named(name: str, entry: Any, **options: Any) -> Parameter:
    """A number, a distribution or a parameter as the parameter called ``name``."""
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"A parameter's name must be text, not {name!r}.")
    if isinstance(entry, Parameter):
        if entry.data not in (None, name):
            raise ModelError(
                f'Parameter "{name}" was given the parameter "{entry.data}". To use one value in '
                f'two places, use "{entry.data}" in both; for a second, independent parameter, '
                "give its distribution."
            )
        return entry if entry.data == name else entry.renamed(str(name))
    try:
        return Parameter(entry, **options).renamed(str(name))
    except ModelError as error:
        reason = str(error).replace("A parameter's", "its", 1)
        raise ModelError(f'Parameter "{name}": {reason}') from None


def rebased(parameter: Parameter, base: float) -> Parameter:
    """A parameter with another base value, and the same distribution."""
    value = Parameter(parameter.distribution or base, base=base).value
    return parameter.renamed(parameter.name, value=value)


def members(joint: Joint) -> list[Parameter]:
    """The parameters of a joint distribution."""
    shares = joint.names if isinstance(joint, Dirichlet) else ()
    return [
        named(name, marginal, **details).renamed(name, joint=joint, shares=shares)
        for name, marginal, details in zip(joint.names, joint.marginals, joint.details, strict=True)
    ]
