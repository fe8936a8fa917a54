"""Has Numba compile a function of many arrays as a C function of one table that describes them.

Machine code of that kind needs nothing of Numba's or Python's when it runs.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba import types

from ceakit.engine.cohort.kernel.lanes import intrinsic


def compiled(run: Any, arrays: Sequence[np.ndarray]) -> Any:
    """``run`` for a tuple of arrays like these. The table has each one's address and shape."""
    kinds = types.Tuple([types.Array(numba.from_dtype(a.dtype), a.ndim, "C") for a in arrays])

    @intrinsic
    def unpacked(typing: Any, table: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            def number(value: int) -> Any:
                return context.get_constant(types.intp, value)

            count = sum(1 + kind.ndim for kind in kinds)
            words = (builder.load(builder.gep(args[0], [number(i)])) for i in range(count))
            found = []
            for kind in kinds:
                array = context.make_array(kind)(context, builder)
                data = builder.inttoptr(next(words), array.data.type)
                shape = [next(words) for _ in range(kind.ndim)]
                strides = [number(kind.dtype.bitwidth // 8 if kind.dtype != types.bool_ else 1)]
                for size in reversed(shape[1:]):
                    strides.insert(0, builder.mul(strides[0], size))
                context.populate_array(
                    array,
                    data=data,
                    shape=shape,
                    strides=strides,
                    itemsize=strides[-1],
                    meminfo=None,
                )
                found.append(array._getvalue())
            return context.make_tuple(builder, kinds, found)

        return kinds(table), generate

    inlined = numba.njit(inline="always")(run)

    def enter(table: Any) -> None:
        inlined(unpacked(table))

    # Inlined in its wrapper, it is seen to raise nothing, and the calls that report errors go.
    options: dict[str, Any] = {"forceinline": True, "error_model": "numpy"}
    signature = types.void(types.CPointer(types.intp))
    # It allocates nothing, so it can do without counting references to its arrays. Numba does not
    # promise to keep that option.
    uncounted: dict[str, Any] = options | {"_nrt": False}
    with contextlib.suppress(Exception):
        return numba.cfunc(signature, **uncounted)(enter)
    return numba.cfunc(signature, **options)(enter)
