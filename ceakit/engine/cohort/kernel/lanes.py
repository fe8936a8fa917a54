"""A Numba type for one register: a vector of draws that the processor works on at once.

Plain loops leave it to the compiler to prove that registers do not overlap, which it cannot; it
then goes through memory for every product. With this type a sum stays in the processor.
"""

from __future__ import annotations

import functools
import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from ceakit.engine.cohort.kernel.exponential import ROUNDER
from ceakit.engine.cohort.kernel.program import LANES

# Callers leave out an intrinsic's first argument, which its published type does not allow for.
intrinsic: Any = extending.intrinsic

#: The lanes in the widest register of any processor.
_PART = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


def _vector(builder: Any, value: Any) -> Any:
    """A vector as it is, or a number in every lane."""
    if value.type == _DOUBLES:
        return value
    first = builder.insert_element(_DOUBLES(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(LANES))]), _DOUBLES.as_pointer()
    )


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Row ``row`` of a contiguous array, taken as rows of LANES numbers. Not bounds-checked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _LANES(array, row), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Write a row, as ``load`` reads it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        builder.store(_vector(builder, args[2]), address, align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), generate


@intrinsic
def filled(typing: Any, value: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float64), lambda context, builder, signature, args: _vector(builder, *args)


@intrinsic
def power_of_two(typing: Any, k: Any) -> Any:
    """2**k for whole k from -1022 to 1023, by writing k into the exponent's bits."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.fadd(args[0], _DOUBLES([ROUNDER + 1023] * LANES))
        bits = builder.shl(builder.bitcast(biased, _INTEGERS), _INTEGERS([52] * LANES))
        return builder.bitcast(bits, _DOUBLES)

    return _LANES(k), generate


@intrinsic
def split(typing: Any, a: Any) -> Any:
    """m from 1 to 2 and a whole k such that a = m * 2**k, for a positive and normal a."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def as_fraction(bits: Any, exponent: int) -> Any:
            whole = builder.or_(bits, _INTEGERS([(1023 + exponent) << 52] * LANES))
            return builder.bitcast(whole, _DOUBLES)

        bits = builder.bitcast(args[0], _INTEGERS)
        m = as_fraction(builder.and_(bits, _INTEGERS([2**52 - 1] * LANES)), 0)
        biased = as_fraction(builder.lshr(bits, _INTEGERS([52] * LANES)), 52)
        k = builder.fsub(biased, _DOUBLES([2.0**52 + 1023] * LANES))
        return context.make_tuple(builder, signature.return_type, (m, k))

    return types.UniTuple(_LANES, 2)(a), generate


@intrinsic
def negated(typing: Any, a: Any) -> Any:
    """Every lane with its sign changed."""
    return _LANES(a), lambda context, builder, signature, args: builder.fneg(args[0])


def _exactly(name: str) -> Any:
    @intrinsic
    def compute(typing: Any, a: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind, own = ir.FunctionType(_DOUBLES, [_DOUBLES]), f"llvm.{name}.v{LANES}f64"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, own), args)

        return _LANES(a), generate

    return compute


floor, sqrt = _exactly("floor"), _exactly("sqrt")


@intrinsic
def added_up(typing: Any, a: Any) -> Any:
    """The sum of the lanes: the second half is added to the first until one number is left."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        while half := value.type.count // 2:
            kind = ir.VectorType(ir.IntType(32), half)
            lanes = (kind(list(range(first, first + half))) for first in (0, half))
            value = builder.fadd(*(builder.shuffle_vector(value, value, own) for own in lanes))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(a), generate


@intrinsic
def shifted(typing: Any, before: Any, a: Any) -> Any:
    """Every lane moved up by one, and in the first lane the last of the row ``before``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(ir.IntType(32), LANES)(list(range(LANES - 1, 2 * LANES - 1)))
        return builder.shuffle_vector(*args, lanes)

    return _LANES(before, a), generate


def _parts(builder: Any, a: Any) -> list[Any]:
    kind = ir.VectorType(ir.IntType(32), _PART)
    lanes = (kind(list(range(first, first + _PART))) for first in range(0, LANES, _PART))
    return [builder.shuffle_vector(a, a, own) for own in lanes]


class _Written:
    """Some lanes, whose sums and products are written out as instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _with(self, instruction: Any, other: Any) -> _Written:
        own = other.value if isinstance(other, _Written) else self.value.type([other] * _PART)
        return _Written(self.builder, instruction(self.value, own))

    def __add__(self, other: Any) -> _Written:
        return self._with(self.builder.fadd, other)

    def __mul__(self, other: Any) -> _Written:
        return self._with(self.builder.fmul, other)


def in_parts(polynomial: Any) -> Any:
    """A polynomial that is finished on some lanes before the next, so that registers suffice."""

    @intrinsic
    def compute(typing: Any, a: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            parts = [polynomial(_Written(builder, own)).value for own in _parts(builder, args[0])]
            while len(parts) > 1:
                count = 2 * parts[0].type.count
                lanes = ir.VectorType(ir.IntType(32), count)(list(range(count)))
                pairs = zip(parts[::2], parts[1::2], strict=True)
                parts = [builder.shuffle_vector(*pair, lanes) for pair in pairs]
            return parts[0]

        return _LANES(a), generate

    return compute


def _in_all_lanes(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    # Joined part by part, since without AVX-512 packing all the answers into bits is slow.
    met = [
        builder.fcmp_ordered(comparison, *pair)
        for pair in zip(*(_parts(builder, x) for x in (a, b)), strict=True)
    ]
    bits = builder.bitcast(functools.reduce(builder.and_, met), ir.IntType(_PART))
    return builder.icmp_signed("==", bits, bits.type(-1))


@intrinsic
def all_within(typing: Any, a: Any, limit: Any) -> Any:
    """Whether every lane is nearer to 0 than the limit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        squares = [builder.fmul(arg, arg) for arg in (args[0], _vector(builder, args[1]))]
        return _in_all_lanes(builder, "<", *squares)

    return types.boolean(a, limit), generate


@intrinsic
def all_at_least(typing: Any, a: Any, limit: Any) -> Any:
    """Whether every lane is a number, and not below the limit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _in_all_lanes(builder, ">=", args[0], _vector(builder, args[1]))

    return types.boolean(a, limit), generate


def _choice(comparison: str) -> Any:
    @intrinsic
    def choose(typing: Any, a: Any, b: Any, if_true: Any, if_false: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            left, right, yes, no = (_vector(builder, arg) for arg in args)
            return builder.select(builder.fcmp_ordered(comparison, left, right), yes, no)

        return _LANES(a, b, if_true, if_false), generate

    return choose


#: Each takes (a, b, if_true, if_false). A comparison with NaN is false.
if_less, if_at_least, if_equal = _choice("<"), _choice(">="), _choice("==")


def _arithmetic(function: Any, instruction: str) -> None:
    @intrinsic
    def compute(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*(_vector(builder, arg) for arg in args))

        return _LANES(a, b), generate

    @overload(function, strict=False)
    def overloaded(a: Any, b: Any) -> Any:
        if _LANES in (a, b) and {a, b} <= {_LANES, types.float64}:
            return lambda a, b: compute(a, b)
        return None


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")
