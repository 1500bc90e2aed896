"""Vectors of eight numbers, for the loops that kernels spend most of their time in.

    for k in blocks(len(total)):
        total[k] += weight * gain[k]

Here `total[k]` is a vector, as it would be with a slice for `k`. The arrays must be contiguous,
flat, and a multiple of LANES long. The compiler vectorises plain loops too, but a short one then
costs less than its checks for overlaps and for what is left over.
"""

import operator
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.core.typing.templates import signature as signature_of
from numba.extending import lower_builtin, models, register_model
from numpy.typing import NDArray

LANES = 8

Vector = Any
Generate = Callable[..., Any]


def blocks(length: int) -> Iterator[Any]:
    return (slice(start, start + LANES) for start in range(0, length, LANES))


def positions(block: Any) -> Vector:
    """In the array, as int32s."""
    return np.arange(block.start, block.stop, dtype=np.int32)


def spread(value: Any) -> Vector:
    return np.full(LANES, value)


def where(mask: Vector, chosen: Any, otherwise: Any) -> Vector:
    return np.where(mask, chosen, otherwise)


def greatest(vector: Vector) -> Any:
    """Of a mask, whether any is true."""
    return vector.max()


def least(vector: Vector) -> Any:
    return vector.min()


def nearest_whole(vector: Vector) -> Vector:
    return np.rint(vector)


def exponent_of(singles: Any) -> Any:
    """Of a positive, normal float32, or a vector of them. It is a float32 too."""
    return np.frexp(singles)[1].astype(np.float32) - 1


def mantissa_of(singles: Any) -> Any:
    """Likewise; from 1 up to 2."""
    return np.frexp(singles)[0] * 2


def padded(length: int) -> int:
    return -(-length // LANES) * LANES


def with_padding(array: NDArray[Any], value: float = 0.0) -> NDArray[Any]:
    """A contiguous copy, whose rows can be taken in blocks."""
    *rows, length = array.shape
    out = np.full((*rows, padded(length)), value, array.dtype)
    out[..., :length] = array
    return out


# The rest teaches numba what those functions, the operators and indexing mean.


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = types.unliteral(dtype)
        super().__init__(f"vector({self.dtype})")


class _Block(types.Type):  # type: ignore[misc]
    """It is held as the position at which it begins."""


class _Blocks(types.SimpleIteratorType):  # type: ignore[misc]
    """It is held as a pointer to the next position, and the length."""


_BLOCK, _MASK = _Block("block"), _Vector(types.boolean)
_BLOCKS, _INDEX, _INT32 = _Blocks("blocks", _BLOCK), ir.IntType(64), ir.IntType(32)


def _hold_as(kind: type, held: Callable[[Any, Any], Any]) -> None:
    class Model(models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, own: Any) -> None:
            super().__init__(manager, own, held(manager, own))

    register_model(kind)(Model)


_hold_as(_Vector, lambda manager, own: ir.VectorType(manager[own.dtype].get_value_type(), LANES))
_hold_as(_Block, lambda *_: _INDEX)
_hold_as(_Blocks, lambda *_: ir.LiteralStructType([_INDEX.as_pointer(), _INDEX]))


def _define(
    function: Any, result: Callable[..., Any], *forms: tuple[Any, ...]
) -> Callable[[Generate], None]:
    """`result` gives its type from the arguments' types, where those have one of the `forms`."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: Any, _keywords: Any) -> Any:
            fits = (len(form) == len(kinds) and all(map(isinstance, kinds, form)) for form in forms)
            return signature_of(result(*kinds), *kinds) if any(fits) else None

    def register(generate: Generate) -> None:
        infer_global(function)(Typing)
        for form in forms:
            lower_builtin(function, *form)(generate)

    return register


def _first_vector(*kinds: Any) -> Any:
    return next(kind for kind in kinds if isinstance(kind, _Vector))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """A number is cast to the vector's type, and not the other way round."""
    if isinstance(kind, _Vector):
        return value
    blank = context.get_value_type(wanted)(None)
    one = builder.insert_element(blank, context.cast(builder, value, kind, wanted.dtype), _INT32(0))
    return _shuffled(builder, one, [0] * LANES)


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, LANES)(lanes))


def _address(context: Any, builder: Any, kind: Any, array: Any, block: Any) -> Any:
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [block])
    return builder.bitcast(start, context.get_value_type(_Vector(kind.dtype)).as_pointer())


def _compared(builder: Any, sign: str, a: Any, b: Any) -> Any:
    is_whole = isinstance(a.type.element, ir.IntType)
    return (builder.icmp_signed if is_whole else builder.fcmp_ordered)(sign, a, b)


@_define(blocks, lambda _: _BLOCKS, (types.Integer,))
def _blocks(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    length = context.cast(builder, values[0], signature.args[0], types.int64)
    return cgutils.make_anonymous_struct(
        builder, [cgutils.alloca_once_value(builder, _INDEX(0)), length]
    )


@lower_builtin("iternext", _Blocks)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next_block(_context: Any, builder: Any, _signature: Any, values: Any, result: Any) -> None:
    place, length = cgutils.unpack_tuple(builder, values[0], 2)
    start = builder.load(place)
    builder.store(builder.add(start, _INDEX(LANES), flags=["nsw"]), place)
    result.set_valid(builder.icmp_signed("<", start, length))
    result.yield_(start)


@_define(operator.getitem, lambda array, _: _Vector(array.dtype), (types.Array, _Block))
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args[0], *values), align=1)


_OPERANDS = (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)


@_define(
    operator.setitem,
    lambda *_: types.none,
    *product([types.Array], [_Block], [_Vector, types.Number]),
)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    array, _, kind = signature.args
    vector = _as_vector(context, builder, values[2], kind, _Vector(array.dtype))
    builder.store(vector, _address(context, builder, array, *values[:2]), align=1)


@_define(positions, lambda _: _Vector(types.int32), (_Block,))
def _positions(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start = _as_vector(context, builder, values[0], types.int64, signature.return_type)
    return builder.add(start, start.type(list(range(LANES))))


@_define(spread, _Vector, (types.Number,), (types.Boolean,))
def _spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _as_vector(context, builder, values[0], signature.args[0], signature.return_type)


@_define(where, lambda _, *pair: _first_vector(*pair), *((_Vector, *pair) for pair in _OPERANDS))
def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pair = zip(values[1:], signature.args[1:], strict=True)
    chosen, otherwise = (
        _as_vector(context, builder, *each, signature.return_type) for each in pair
    )
    return builder.select(values[0], chosen, otherwise)


@_define(greatest, lambda vector: vector.dtype, (_Vector,))
def _greatest(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.args[0] == _MASK:
        bits = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))
    return _extreme(builder, ">", *values)


@_define(least, lambda vector: vector.dtype, (_Vector,))
def _least(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return _extreme(builder, "<", *values)


def _extreme(builder: Any, sign: str, vector: Any) -> Any:
    for apart in (4, 2, 1):
        other = _shuffled(builder, vector, [lane ^ apart for lane in range(LANES)])
        vector = builder.select(_compared(builder, sign, other, vector), other, vector)
    return builder.extract_element(vector, _INT32(0))


@_define(nearest_whole, _first_vector, (_Vector,))
def _nearest_whole(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [values[0].type])
    name = f"llvm.rint.v{LANES}{values[0].type.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _bits(builder: Any, singles: Any) -> Any:
    is_vector = isinstance(singles.type, ir.VectorType)
    return builder.bitcast(singles, ir.VectorType(_INT32, LANES) if is_vector else _INT32)


@_define(exponent_of, lambda kind: kind, (_Vector,), (types.Float,))
def _exponent_of(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    bits = _bits(builder, *values)
    exponent = builder.sub(builder.lshr(bits, bits.type(23)), bits.type(127))
    return builder.sitofp(exponent, values[0].type)


@_define(mantissa_of, lambda kind: kind, (_Vector,), (types.Float,))
def _mantissa_of(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    bits = _bits(builder, *values)
    bits = builder.or_(builder.and_(bits, bits.type(2**23 - 1)), bits.type(127 << 23))
    return builder.bitcast(bits, values[0].type)


def _define_operator(name: str, instruction: str) -> None:
    """`instruction` is one for floats or masks, or the sign of a comparison."""
    compares = not instruction[0].isalpha()

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, pair = _first_vector(*signature.args), zip(values, signature.args, strict=True)
        a, b = (_as_vector(context, builder, *each, kind) for each in pair)
        return (
            _compared(builder, instruction, a, b)
            if compares
            else getattr(builder, instruction)(a, b)
        )

    for each in [name] if compares else [name, "i" + name]:
        result = (lambda *_: _MASK) if compares else _first_vector
        _define(getattr(operator, f"__{each}__"), result, *_OPERANDS)(generate)


for _name, _instruction in {
    "add": "fadd",
    "sub": "fsub",
    "mul": "fmul",
    "truediv": "fdiv",
    "or": "or_",
    "gt": ">",
    "eq": "==",
}.items():
    _define_operator(_name, _instruction)
