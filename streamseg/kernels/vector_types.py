"""What numba must know of the vectors in `vectors.py`: their types, indexing and operators."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

LANES = 8
INDEX, INT32 = ir.IntType(64), ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = types.unliteral(dtype)
        super().__init__(f"vector({self.dtype})")


class _Block(types.Type):  # type: ignore[misc]
    """It is held as the position at which it begins."""


class _Blocks(types.SimpleIteratorType):  # type: ignore[misc]
    """It is held as a pointer to the next position, and the length."""


BLOCK, MASK = _Block("block"), Vector(types.boolean)
BLOCKS = _Blocks("blocks", BLOCK)


def first_vector(*kinds: Any) -> Any:
    return next(kind for kind in kinds if isinstance(kind, Vector))


def as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """A number is cast to the vector's type, and never the other way round."""
    if isinstance(kind, Vector):
        return value
    blank = context.get_value_type(wanted)(None)
    one = builder.insert_element(blank, context.cast(builder, value, kind, wanted.dtype), INT32(0))
    return shuffled(builder, one, [0] * LANES)


def shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(INT32, LANES)(lanes))


def compared(builder: Any, sign: str, a: Any, b: Any) -> Any:
    is_whole = isinstance(a.type.element, ir.IntType)
    return (builder.icmp_signed if is_whole else builder.fcmp_ordered)(sign, a, b)


def _hold_as(kind: type, held: Callable[[Any, Any], Any]) -> None:
    class Model(models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, own: Any) -> None:
            super().__init__(manager, own, held(manager, own))

    register_model(kind)(Model)


def _define(
    function: Any, forms: list[tuple[Any, ...]], result: Callable[..., Any], generate: Any
) -> None:
    """`result` gives its type from the arguments' types, where those have one of the `forms`."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: Any, _keywords: Any) -> Any:
            fits = (len(form) == len(kinds) and all(map(isinstance, kinds, form)) for form in forms)
            return result(*kinds)(*kinds) if any(fits) else None

    infer_global(function)(Typing)
    for form in forms:
        lower_builtin(function, *form)(generate)


def _define_operator(name: str, instruction: str) -> None:
    """`instruction` is one for floats or masks, or else the sign of a comparison."""
    compares = not instruction[0].isalpha()

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, pair = first_vector(*signature.args), zip(values, signature.args, strict=True)
        a, b = (as_vector(context, builder, *each, kind) for each in pair)
        if compares:
            return compared(builder, instruction, a, b)
        return getattr(builder, instruction)(a, b)

    forms = [(Vector, Vector), (Vector, types.Number), (types.Number, Vector)]
    for each in [name] if compares else [name, f"i{name}"]:
        result = (lambda *_: MASK) if compares else first_vector
        _define(getattr(operator, f"__{each}__"), forms, result, generate)


def _next_block(_context: Any, builder: Any, _signature: Any, values: Any, result: Any) -> None:
    place, length = cgutils.unpack_tuple(builder, values[0], 2)
    start = builder.load(place)
    builder.store(builder.add(start, INDEX(LANES), flags=["nsw"]), place)
    result.set_valid(builder.icmp_signed("<", start, length))
    result.yield_(start)


def _address(context: Any, builder: Any, kind: Any, array: Any, block: Any) -> Any:
    if (kind.ndim, kind.layout) != (1, "C"):
        raise TypeError(f"blocks need a flat, contiguous array, not {kind}")
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [block])
    return builder.bitcast(start, context.get_value_type(Vector(kind.dtype)).as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args[0], *values), align=1)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    array, _, kind = signature.args
    vector = as_vector(context, builder, values[2], kind, Vector(array.dtype))
    builder.store(vector, _address(context, builder, array, *values[:2]), align=1)


_hold_as(Vector, lambda manager, own: ir.VectorType(manager[own.dtype].get_value_type(), LANES))
_hold_as(_Block, lambda *_: INDEX)
_hold_as(_Blocks, lambda *_: ir.LiteralStructType([INDEX.as_pointer(), INDEX]))
lower_builtin("iternext", _Blocks)(iternext_impl(RefType.UNTRACKED)(_next_block))
_define(operator.getitem, [(types.Array, _Block)], lambda array, _: Vector(array.dtype), _load)
_STORES = [(types.Array, _Block, Vector), (types.Array, _Block, types.Number)]
_define(operator.setitem, _STORES, lambda *_: types.none, _store)
for _name in ("add", "sub", "mul"):
    _define_operator(_name, f"f{_name}")
for _pair in (("truediv", "fdiv"), ("or", "or_"), ("gt", ">"), ("eq", "==")):
    _define_operator(*_pair)
