"""Vectors of eight numbers, for the loops in which kernels spend most of their time.

    for k in blocks(len(total)):
        total[k] += weight * gain[k]

Here `total[k]` is a vector, as it would be with a slice for `k`. The arrays must be a multiple of
LANES long, which nothing checks. Floats have `+ - * /`, masks have `|`, and all have `>` and `==`.

The compiler vectorises plain loops too. But in a short one, its checks for overlapping arrays and
its code for the items that are left over cost as much as the work.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from streamseg.kernels.vector_types import (
    BLOCK,
    BLOCKS,
    INDEX,
    INT32,
    LANES,
    MASK,
    Vector,
    as_vector,
    compared,
    first_vector,
    shuffled,
)

_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127  # of a float32

_only_in_kernels: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def padded(length: int) -> int:
    return -(-length // LANES) * LANES


def with_padding(array: NDArray[Any], value: float = 0.0) -> NDArray[Any]:
    """A contiguous copy, whose rows can be taken in blocks."""
    *rows, length = array.shape
    out = np.full((*rows, padded(length)), value, array.dtype)
    out[..., :length] = array
    return out


@_only_in_kernels
def blocks(_typing: Any, _length: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        start = cgutils.alloca_once_value(builder, INDEX(0))
        return cgutils.make_anonymous_struct(builder, [start, *values])

    return BLOCKS(types.int64), generate


@_only_in_kernels
def first_block(_typing: Any) -> Any:
    return BLOCK(), lambda *_: INDEX(0)


@_only_in_kernels
def positions(_typing: Any, _block: Any) -> Any:
    """The indices that the block covers in an array, as int32s."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = as_vector(context, builder, values[0], types.int64, signature.return_type)
        return builder.add(start, start.type(list(range(LANES))))

    return Vector(types.int32)(BLOCK), generate


@_only_in_kernels
def spread(_typing: Any, value: Any) -> Any:
    """A vector with that value in every lane."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return as_vector(context, builder, values[0], value, Vector(value))

    return Vector(value)(value), generate


@_only_in_kernels
def where(_typing: Any, _mask: Any, chosen: Any, otherwise: Any) -> Any:
    """As `np.where`. One of `chosen` and `otherwise` may be a plain number."""
    kind = first_vector(chosen, otherwise)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        # Else LLVM makes a masked store of it, which is very slow on some processors.
        builder.fence("acquire", "singlethread")
        pair = zip(values[1:], (chosen, otherwise), strict=True)
        return builder.select(values[0], *(as_vector(context, builder, *one, kind) for one in pair))

    return kind(MASK, chosen, otherwise), generate


@_only_in_kernels
def as_bits(_typing: Any, _mask: Any, _block: Any) -> Any:
    """A bit for each true lane, at its position in the array modulo 64."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        bits = builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), INDEX)
        return builder.shl(bits, builder.and_(values[1], INDEX(63)))

    return types.int64(MASK, BLOCK), generate


@_only_in_kernels
def take_lowest_bit(_typing: Any, _bits: Any) -> Any:
    """The position of a number's lowest set bit, and the number without that bit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (bits,) = values
        others = builder.and_(bits, builder.sub(bits, bits.type(1)))
        position = builder.cttz(bits, cgutils.false_bit)
        return context.make_tuple(builder, signature.return_type, [position, others])

    return types.UniTuple(types.int64, 2)(types.int64), generate


@_only_in_kernels
def greatest(_typing: Any, vector: Any) -> Any:
    return vector.dtype(vector), _extreme(">")


@_only_in_kernels
def least(_typing: Any, vector: Any) -> Any:
    return vector.dtype(vector), _extreme("<")


@_only_in_kernels
def nearest_whole(_typing: Any, vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = values[0].type
        name, form = (
            f"llvm.rint.v{LANES}{kind.element.intrinsic_name}",
            ir.FunctionType(kind, [kind]),
        )
        return builder.call(cgutils.get_or_insert_function(builder.module, form, name), values)

    return vector(vector), generate


@_only_in_kernels
def exponent_of(_typing: Any, singles: Any) -> Any:
    """The e in m * 2**e, as a float32, of a positive, normal float32 or a vector of them."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        bits = _bits(builder, *values)
        biased = builder.lshr(bits, bits.type(_MANTISSA_BITS))
        return builder.sitofp(builder.sub(biased, bits.type(_EXPONENT_BIAS)), values[0].type)

    return singles(singles), generate


@_only_in_kernels
def mantissa_of(_typing: Any, singles: Any) -> Any:
    """The m in m * 2**e, with 1 <= m < 2, of a positive, normal float32 or a vector of them."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        bits = _bits(builder, *values)
        bits = builder.and_(bits, bits.type(2**_MANTISSA_BITS - 1))
        bits = builder.or_(bits, bits.type(_EXPONENT_BIAS << _MANTISSA_BITS))
        return builder.bitcast(bits, values[0].type)

    return singles(singles), generate


def _extreme(sign: str) -> Callable[..., Any]:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        (vector,) = values
        for apart in (4, 2, 1):
            other = shuffled(builder, vector, [lane ^ apart for lane in range(LANES)])
            vector = builder.select(compared(builder, sign, other, vector), other, vector)
        return builder.extract_element(vector, INT32(0))

    return generate


def _bits(builder: Any, singles: Any) -> Any:
    is_vector = isinstance(singles.type, ir.VectorType)
    return builder.bitcast(singles, ir.VectorType(INT32, LANES) if is_vector else INT32)
