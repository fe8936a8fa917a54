"""Expressions: arithmetic on parameters and clocks builds a graph and computes nothing.

A node has an ``op``, its ``args`` and, for some, ``data``:

- leaves: "constant" (a float), "parameter" and "clock" (a name), "setting" (a name; its one
  argument, if any, is the default);
- the operations of ``operations.ELEMENTWISE``, where "require" carries its message;
- "lookup": ``data.compute(*values)`` reads a table, giving NaN outside it;
- "running_sum": the sum of its argument over all earlier cycles;
- "ahead": its first argument as many cycles later as its second says;
- "summed": a hazard summed over steps, which ``data`` writes out once the cycles are known;
- "on_entry": its argument in the first cycle in a state;
- "within": its first argument, where the settings that ``data`` names stand for the others;
- "beyond": its first argument less its second, which is plainly 0 where they are one formula;
- "fact", "refuse" and "amended": the rules of ``rules.py``, which the graph applies;
- "call": ``data.compute(*values)`` runs a function, and "pick" takes one of its several results.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from hashlib import blake2b
from typing import Any, NoReturn, TypeAlias

import numpy as np

from ceakit.declare.expressions.formulas import formula
from ceakit.declare.expressions.operations import ELEMENTWISE
from ceakit.declare.expressions.user_functions import UserFunction
from ceakit.errors import ModelError

Value: TypeAlias = "Expression | float"

# Bits of ``Expression.uses``: the clocks that a node reads at any depth, before any setting does.
USES_CYCLE, USES_STATE_CYCLE = 1, 2
_NO_SETTINGS: frozenset[str] = frozenset()
# Strategies are often built by one function, which writes the same formulas again and again. The
# latest are kept by their operation and the identity of their arguments, which they keep alive.
_RECENT: dict[tuple[Any, ...], Expression] = {}
_MOST_RECENT = 20_000


def _remembered(key: tuple[Any, ...], expression: Expression) -> Expression:
    if len(_RECENT) >= _MOST_RECENT:
        _RECENT.clear()
    _RECENT[key] = expression
    return expression


def _digest(parts: list[bytes]) -> bytes:
    return blake2b(b"\0".join(parts), digest_size=16).digest()


def _binary(op: str, swap: bool = False) -> Callable[[Expression, Value], Expression]:
    def method(self: Expression, other: Value) -> Expression:
        return operation(op, other, self) if swap else operation(op, self, other)

    return method


def _joining(op: str, swap: bool = False) -> Callable[[Expression, Value], Expression]:
    plain = _binary(op, swap)

    def method(self: Expression, other: Value) -> Expression:
        # Python reads age >= 50 & (age < 75) as age >= (50 & (age < 75)).
        if isinstance(other, numbers.Real) and other not in (0, 1):
            raise ModelError(
                f"& and | join conditions, and {other} is not one. Put each comparison in "
                "brackets, as in (ck.age >= 50) & (ck.age < 75)."
            )
        return plain(self, other)

    return method


class Expression:
    """A formula of parameters and clocks, evaluated when the model runs.

    Expressions work with Python's arithmetic and comparisons, with ``&``, ``|`` and ``~`` on
    conditions, and with NumPy's ufuncs. A condition is worth 1 where it holds and 0 elsewhere.

    The clocks are expressions. ``ck.time`` is the years since the model's start, and ``ck.cycle``
    the cycles. ``ck.state_time`` and ``ck.state_cycle`` count the same from entering the current
    state. All four start at 0. ``ck.age`` is the model's ``start_age`` plus ``ck.time``, and
    ``ck.cycle_length`` is the years in a cycle.

    >>> import numpy as np
    >>> import ceakit as ck
    >>> 1 - np.exp(-0.1 * ck.time)
    1 - exp(-0.1 * time)
    """

    __slots__ = ("args", "data", "digest", "identity", "op", "plain", "settings", "uses")
    op: str
    args: tuple[Expression, ...]
    data: Any
    identity: str | None
    digest: bytes
    #: The digest without the rules that helpers attach, which is what a fingerprint is made of.
    plain: bytes
    #: The names of the settings that it reads.
    settings: frozenset[str]
    uses: int

    def __init__(
        self,
        op: str,
        args: tuple[Expression, ...] = (),
        data: Any = None,
        *,
        identity: str | None = None,
        uses: int = 0,
    ) -> None:
        # Nodes with one digest compute the same thing. ``identity`` stands for ``data`` in it,
        # so it must be the same in every process and cover all that affects the value.
        text = f"{op}:{data!r}" if identity is None else f"{op}:{identity}"
        parts = [text.encode("utf-8", "surrogatepass")]
        settings = frozenset([data]) if op == "setting" else _NO_SETTINGS
        ruled = False
        for arg in args:
            parts.append(arg.digest)
            uses |= arg.uses
            ruled = ruled or arg.plain is not arg.digest
            if not arg.settings <= settings:
                settings = settings | arg.settings if settings else arg.settings
        digest = plain = _digest(parts)
        if op == "amended":
            plain, uses = args[0].plain, args[0].uses
        elif ruled:
            plain = _digest([parts[0], *(arg.plain for arg in args)])
        assign = object.__setattr__
        assign(self, "op", op)
        assign(self, "args", args)
        assign(self, "data", data)
        assign(self, "identity", identity)
        assign(self, "uses", uses)
        assign(self, "settings", settings)
        assign(self, "digest", digest)
        assign(self, "plain", plain)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed. Make a new one.")

    def __setstate__(self, state: tuple[dict[str, Any] | None, dict[str, Any]]) -> None:
        for name, value in {**(state[0] or {}), **state[1]}.items():
            object.__setattr__(self, name, value)

    __add__, __radd__ = _binary("add"), _binary("add", swap=True)
    __sub__, __rsub__ = _binary("subtract"), _binary("subtract", swap=True)
    __mul__, __rmul__ = _binary("multiply"), _binary("multiply", swap=True)
    __truediv__, __rtruediv__ = _binary("divide"), _binary("divide", swap=True)
    __pow__, __rpow__ = _binary("power"), _binary("power", swap=True)
    __mod__, __rmod__ = _binary("remainder"), _binary("remainder", swap=True)
    __and__, __rand__ = _joining("logical_and"), _joining("logical_and", swap=True)
    __or__, __ror__ = _joining("logical_or"), _joining("logical_or", swap=True)
    __lt__, __le__ = _binary("less"), _binary("less_equal")
    __gt__, __ge__ = _binary("greater"), _binary("greater_equal")

    def __eq__(self, other: object) -> Expression:  # type: ignore[override]
        return self._compared("equal", other)

    def __ne__(self, other: object) -> Expression:  # type: ignore[override]
        return self._compared("not_equal", other)

    def _compared(self, op: str, other: object) -> Any:
        if isinstance(other, str):
            raise ModelError(
                f'{self!r} is a number, so it never equals the text "{other}". Code the cases as '
                "numbers, or give a ck.Setting the value that differs between them."
            )
        return operation(op, self, other) if is_value(other) else NotImplemented

    __hash__ = object.__hash__

    def __floordiv__(self, other: Value) -> Expression:
        return operation("floor", self / other)

    def __rfloordiv__(self, other: Value) -> Expression:
        return operation("floor", other / self)

    def __xor__(self, other: object) -> NoReturn:
        raise ModelError("In Python ^ is not a power. Write a ** b, or a != b for two conditions.")

    __rxor__ = __xor__

    def __neg__(self) -> Expression:
        return operation("negative", self)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return operation("absolute", self)

    def __invert__(self) -> Expression:
        return operation("equal", self, 0)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if method != "__call__" or options or ufunc.nout != 1:
            raise ModelError(
                f"np.{name} cannot be used this way on an expression. Call it plainly, as in "
                "np.minimum(a, b). A function of your own that treats each element alone can be "
                "given to ck.apply."
            )
        if name in ELEMENTWISE:
            return operation(name, *inputs)
        if name in _REWRITES:
            return _REWRITES[name](*(as_expression(item) for item in inputs))
        return apply(ufunc, *inputs)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.where and len(args) == 3:
            return where(*args)
        if function is np.clip and len(args) == 3:
            value, low, high = args
            value = value if low is None else operation("maximum", value, low)
            return value if high is None else operation("minimum", value, high)
        raise ModelError(
            f"np.{function.__name__} does not work on expressions, which stand for one number at a "
            "time. Combine them with +, * or np.maximum(a, b). For a sum or product over time, "
            "work the values out first and put them in a ck.Table. A function that treats each "
            "element alone, as np.round does, can be given to ck.apply."
        )

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"{self!r} has no value until the model runs, so it cannot be used with if, and, or, "
            "not, in, min or max. Write ck.where(condition, a, b), (a) & (b), (a) | (b), ~(a), "
            "np.minimum(a, b) or np.maximum(a, b) instead."
        )

    def __float__(self) -> NoReturn:
        raise ModelError(
            f"{self!r} has no value until the model runs, so it cannot be passed to float, int, "
            "range or the math module, or index a list. Write np.exp(x), np.log(x) and so on, "
            "use a ck.Table for a list of values, or wrap your function in ck.apply."
        )

    __int__ = __index__ = __float__

    def __round__(self, digits: int | None = None) -> NoReturn:
        raise ModelError(f"{self!r} has no value to round yet. Write np.floor(x + 0.5) instead.")

    def __repr__(self) -> str:
        return formula(self)


_REWRITES: dict[str, Callable[..., Expression]] = {
    "positive": lambda x: x,
    "fabs": abs,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "float_power": lambda x, y: x**y,
    "floor_divide": lambda x, y: x // y,
    "exp2": lambda x: 2**x,
    "log2": lambda x: operation("log", x) / math.log(2),
    "log10": lambda x: operation("log", x) / math.log(10),
    "expit": lambda x: 1 / (1 + operation("exp", -x)),
    "logit": lambda x: operation("log", x / (1 - x)),
    "logical_not": lambda x: ~x,
    "invert": lambda x: ~x,
    "bitwise_and": lambda x, y: x & y,
    "bitwise_or": lambda x, y: x | y,
}


class Setting(Expression):
    """A blank in a model that each strategy or subgroup fills in with ``.given(name=value)``.

    One Markov model can then serve every strategy. The value may be a number or any expression, and
    means what it would if written in place.

    Args:
        name: The keyword by which it is filled in.
        default: Its value where none is given. Without a default, a value must be given.

    >>> import ceakit as ck
    >>> risk = ck.Setting("risk", default=0.2)
    >>> course = ck.Markov({"well": ck.State(to={"dead": risk}), "dead": ck.Dead()})
    >>> treated = course.start("well").given(risk=0.1)
    """

    __slots__ = ()

    def __init__(self, name: str, default: Value | None = None) -> None:
        if not isinstance(name, str) or not name:
            raise ModelError(f'A setting needs a name, as in ck.Setting("risk"), not {name!r}.')
        args = () if default is None else (as_expression(default, f'Setting "{name}"'),)
        super().__init__("setting", args, name)


def is_value(item: object) -> bool:
    """Whether ``item`` is an expression or a single real number."""
    if isinstance(item, (Expression, float, int, numbers.Real, np.bool_)):
        return True
    return isinstance(item, np.ndarray) and item.ndim == 0 and item.dtype.kind in "biuf"


def as_expression(value: Any, place: str = "An expression") -> Expression:
    """``value`` as an expression, or an error that starts with ``place``."""
    if isinstance(value, Expression):
        return value
    if not is_value(value):
        shown = repr(value)
        cure = "Give a number or an expression."
        if hasattr(value, "quantile") and not hasattr(value, "__len__"):
            cure = "Name the distribution first: p = ck.Parameters(name=...), then use p.name."
        elif isinstance(value, list | tuple | np.ndarray):
            cure = "For values that change with time or age, use a ck.Table."
        elif hasattr(value, "cumulative_hazard"):
            cure = (
                "For a move, use the curve's .probability(), or in continuous time ck.After(curve)."
                " A ck.Setting can be one of a curve's arguments, but not the curve."
            )
        elif hasattr(value, "life_expectancy"):
            cure = "For deaths in a cycle, use the life table's .mortality()."
        elif type(value).__name__ == "Table":
            cure = "Say what to look up, as in table(ck.age)."
        raise ModelError(f"{place}: {' '.join(shown.split())[:80]} is not a number. {cure}")
    if math.isnan(value):
        raise ModelError(f"{place}: the value is NaN. Look for an empty cell or a 0/0 behind it.")
    key = ("constant", float(value) + 0.0)
    found = _RECENT.get(key)
    return _remembered(key, Expression("constant", data=key[1])) if found is None else found


def operation(op: str, *values: Any) -> Expression:
    """The element-wise operation ``op`` on numbers and expressions."""
    args = [value if isinstance(value, Expression) else as_expression(value) for value in values]
    found = _RECENT.get(key := (op, *map(id, args)))
    return _remembered(key, Expression(op, tuple(args))) if found is None else found


def where(condition: Value, if_true: Value, if_false: Value) -> Expression:
    """A choice between two values, like a spreadsheet's IF.

    Args:
        condition: A comparison, such as ``ck.age < 75``. Join several with ``&`` and ``|``.
        if_true: The value where the condition holds.
        if_false: The value elsewhere.

    Returns:
        An expression, which makes the choice in each cycle and draw.

    >>> import ceakit as ck
    >>> ck.where(ck.time < 2, 900, 0)
    where(time < 2, 900, 0)
    """
    if hasattr(if_true, "cumulative_hazard") or hasattr(if_false, "cumulative_hazard"):
        raise ModelError(
            "ck.where chooses between numbers, and not between curves. Put it inside the curve's "
            "arguments, as in ck.Exponential(ck.where(condition, 0.1, 0.2)), or inside "
            ".with_hazard_ratio(). A text trait chooses among curves, as in "
            'sex.map({"male": one, "female": other}). In cycles, you can also choose between the '
            "curves' .probability()."
        )
    return operation("where", condition, if_true, if_false)


def require(condition: Value, value: Value, message: str) -> Expression:
    """``value``, but a run that needs it where the condition fails stops with ``message``."""
    args = as_expression(condition), as_expression(value)
    found = _RECENT.get(key := ("require", message, *map(id, args)))
    return _remembered(key, Expression("require", args, message)) if found is None else found


def running_sum(value: Value) -> Expression:
    """The sum of ``value`` over the cycles before this one: 0 in cycle 0."""
    return Expression("running_sum", (as_expression(value),), uses=USES_CYCLE)


def ahead(value: Value, cycles: Value = 1) -> Expression:
    """``value`` at a later time point, with time in state unchanged."""
    return Expression("ahead", (as_expression(value), as_expression(cycles)))


def apply(function: Callable[..., Any], *values: Value, name: str | None = None) -> Expression:
    """Apply your own vectorised function to expressions.

    Each element of the result must depend on the same element of the inputs alone, since the arrays
    hold any mix of draws and cycles. A function that is seen to break that rule, such as
    ``np.cumsum``, is refused. It cannot be exported to a workbook.

    Args:
        function: It gets one NumPy array for each value, all of one shape, and returns an array of
            that shape.
        *values: The numbers or expressions to pass to it.
        name: What formulas and messages call the function; by default its own name.

    Returns:
        An expression, which calls the function when the model runs.

    >>> import numpy as np
    >>> import ceakit as ck
    >>> ck.evaluate(ck.apply(np.tanh, ck.time), time=0)
    0.0
    """
    own = UserFunction(function, name)
    own.try_out(len(values))
    return call(own, *values)


def call(function: UserFunction, *values: Value) -> Expression:
    """The node that runs ``function``. Use ``pick`` on it if that has several results."""
    args = tuple(as_expression(value, f"An argument of {function.name}") for value in values)
    return Expression("call", args, function, identity=function.identity)


def pick(results: Expression, index: int) -> Expression:
    """One of the results of a ``call`` that has several."""
    return Expression("pick", (results,), index)
