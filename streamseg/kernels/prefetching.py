"""Asking for memory some turns of a loop before it is needed. A crowd outgrows the cache."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from streamseg.arrays import Ints, Singles, Struct

CROWD = 3000  # fewer tracks than this stay in the cache, and asking for them only costs time
AHEAD = 16  # turns

_CACHE_LINE = 64
_INDEX = ir.IntType(64)


def prefetcher(dtype: np.dtype[Any], *names: str) -> Callable[[Struct], None]:
    """For kernels. It asks for those fields of a record and all between them, or else for all."""
    fields = dict(dtype.fields or {})
    start = min(fields[name][1] for name in names or fields)
    end = max(fields[name][1] + fields[name][0].itemsize for name in names or fields) - 1

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        for offset in (*range(start, end, _CACHE_LINE), end):
            _ask_for(builder, arguments[0], _INDEX(offset))

    def prefetch(_typing: Any, record: Any) -> Any:
        return types.void(record), generate

    return cast(Callable[[Struct], None], intrinsic(prefetch))


def _prefetch_array(_typing: Any, array_type: Any) -> Any:
    """For kernels. It asks for the whole of a short, contiguous array."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        array = context.make_array(array_type)(context, builder, arguments[0])
        size = builder.mul(array.nitems, array.itemsize)
        with cgutils.for_range_slice(builder, _INDEX(0), size, _INDEX(_CACHE_LINE)) as (offset, _):
            _ask_for(builder, array.data, offset)
        _ask_for(builder, array.data, builder.sub(size, _INDEX(1)))

    return types.void(array_type), generate


prefetch_array = cast(Callable[[Singles | Ints], None], intrinsic(_prefetch_array))


def _ask_for(builder: Any, pointer: Any, offset: Any) -> None:
    byte, int32 = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [byte, int32, int32, int32])
    function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
    address = builder.gep(builder.bitcast(pointer, byte), [offset])
    builder.call(function, [address, int32(0), int32(3), int32(1)])  # data, needed soon
