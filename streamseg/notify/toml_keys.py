"""From TOML to structs, a key at a time, since msgspec's own errors leave out a table's name."""

from difflib import get_close_matches
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from streamseg.errors import StreamsegError

T = TypeVar("T")


def convert(document: dict[str, Any], kind: type[T]) -> T:
    _check(document, inspect.type_info(kind), "")
    return msgspec.convert(document, kind)


def _check(value: Any, kind: inspect.Type, key: str) -> None:
    def require(holds: object, cure: str, key: str = key) -> None:
        if not holds:
            raise StreamsegError(f"{key.removeprefix('.')}: {cure}")

    match kind:
        case inspect.UnionType(types):  # with None, which TOML cannot say
            _check(value, next(t for t in types if not isinstance(t, inspect.NoneType)), key)
        case inspect.StructType(fields=fields):
            known = {field.name: field for field in fields}
            require(isinstance(value, dict), f"write a table, with keys from {', '.join(known)}")
            for name, own in value.items():
                likely = get_close_matches(name, known, 1)
                cure = f"write {likely[0]}" if likely else f"choose from {', '.join(known)}"
                require(name in known, f"there is no such key: {cure}", f"{key}.{name}")
                _check(own, known[name].type, f"{key}.{name}")
            for name, field in known.items():
                require(
                    name in value or not field.required, "it is missing: add it", f"{key}.{name}"
                )
        case inspect.DictType(value_type=inner):
            require(isinstance(value, dict), f"give each a name, as in [{key[1:]}.NAME]")
            for name, own in value.items():
                _check(own, inner, f"{key}.{name}")
        case inspect.CollectionType(item_type=inner, min_length=least):
            is_of_tables = isinstance(inner, inspect.StructType)
            form = f"[[{key[1:]}]] above each" if is_of_tables else '["one", "another"]'
            require(isinstance(value, list), f"it is a list: write {form}")
            require(len(value) >= (least or 0), "it is empty: give at least one")
            for number, own in enumerate(value):
                _check(own, inner, f"{key}[{number}]")
        case inspect.LiteralType(values):
            require(value in values, f"choose from {', '.join(map(str, values))}")
        case inspect.FloatType(gt=above, le=most):
            is_number = type(value) in (int, float) and 0 <= value <= (most or value)
            least_s = "0 or more" if above is None else "above 0"
            require(is_number and value != above, f"write seconds, {least_s}, with no quotes")
        case inspect.IntType(le=most):
            is_whole = type(value) is int and 0 <= value <= (most or value)
            require(is_whole, "write a whole number, 0 or more, with no quotes")
        case inspect.BoolType():
            require(isinstance(value, bool), "write true or false")
        case inspect.StrType():
            require(isinstance(value, str), "write it in quotes")
