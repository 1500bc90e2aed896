"""Machine instructions that numba has no name for. Only kernels can call them.

Those that take arrays of bytes check no bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _double_of_bits(_typing: Any, _bits: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


def _address(context: Any, builder: Any, array_type: Any, array: Any, at: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [at])


def _word_address(context: Any, builder: Any, *place: Any) -> Any:
    return builder.bitcast(_address(context, builder, *place), ir.IntType(64).as_pointer())


def _big_endian(_typing: Any, data: Any, _at: Any) -> Any:
    """The eight bytes of `data` from `at` on, as a signed number."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = _word_address(context, builder, data, *arguments)
        return builder.bswap(builder.load(address, align=1))

    return types.int64(data, types.int64), generate


def _put_big_endian(_typing: Any, data: Any, _at: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        address = _word_address(context, builder, data, *arguments[:2])
        builder.store(builder.bswap(arguments[2]), address, align=1)

    return types.void(data, types.int64, types.int64), generate


def _copy_bytes(_typing: Any, target: Any, _at: Any, source: Any, _start: Any, _count: Any) -> Any:
    """That many bytes, from `source[start]` on to `target[at]` on, which must not overlap."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        to = _address(context, builder, target, *arguments[:2])
        start = _address(context, builder, source, *arguments[2:4])
        cgutils.raw_memcpy(builder, to, start, arguments[4], 1)

    return types.void(target, types.int64, source, types.int64, types.int64), generate


def _rotated(_typing: Any, _value: Any, _by: Any) -> Any:
    """64 bits, to the right."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        value, by = arguments
        return builder.or_(
            builder.lshr(value, by), builder.shl(value, builder.sub(by.type(64), by))
        )

    return types.int64(types.int64, types.int64), generate


def _wrapped_sum(_typing: Any, _a: Any, _b: Any) -> Any:
    """Of 64 bits. With `+`, the compiler may assume that a sum never overflows."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.add(*arguments)

    return types.int64(types.int64, types.int64), generate


def _take_lowest_bit(_typing: Any, _bits: Any) -> Any:
    """Its position, and the other bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (bits,) = arguments
        others = builder.and_(bits, builder.sub(bits, bits.type(1)))
        position = builder.cttz(bits, cgutils.false_bit)
        return context.make_tuple(builder, signature.return_type, [position, others])

    return types.UniTuple(types.int64, 2)(types.int64), generate


take_lowest_bit = intrinsic(_take_lowest_bit)
double_of_bits = intrinsic(_double_of_bits)
rotated = intrinsic(_rotated)
wrapped_sum = intrinsic(_wrapped_sum)
big_endian = intrinsic(_big_endian)
put_big_endian = intrinsic(_put_big_endian)
copy_bytes = intrinsic(_copy_bytes)
