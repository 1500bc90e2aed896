"""Asking for memory some turns of a loop before it is needed. A crowd outgrows the cache."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from streamseg.arrays import Struct

CROWD = 500  # fewer tracks than this stay in the cache, and asking for them only costs time
AHEAD = 6  # turns

_CACHE_LINE = 64


def prefetcher(dtype: np.dtype[Any], *names: str) -> Callable[[Struct], None]:
    """For kernels. It asks for those fields of a record and all between them, or else for all."""
    fields = dict(dtype.fields or {})
    start = min(fields[name][1] for name in names or fields)
    end = max(fields[name][1] + fields[name][0].itemsize for name in names or fields) - 1

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        byte, int32 = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, int32, int32, int32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        for offset in (*range(start, end, _CACHE_LINE), end):
            address = builder.gep(builder.bitcast(arguments[0], byte), [int32(offset)])
            builder.call(function, [address, int32(0), int32(3), int32(1)])  # data, needed soon

    def prefetch(_typing: Any, record: Any) -> Any:
        return types.void(record), generate

    return cast(Callable[[Struct], None], intrinsic(prefetch))
