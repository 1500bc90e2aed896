"""How kernels are compiled: cached where possible, without the GIL, and never with fastmath."""

import ast
import hashlib
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import DTypeLike

Function = TypeVar("Function", bound=Callable[..., Any])
Plain = tuple[Any, ...]

# Python's check for division by zero is a branch, which keeps loops from vectorising.
_COMMON = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_IMPORT = re.compile(rb"^(?:from|import) (?:.*\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may not allocate arrays.

    That spares it the counting of references to them, which costs more than the arithmetic.
    """
    # numba notices edits to the function's own file only, so its name carries the rest.
    function.__qualname__ += "_" + source_digest(function.__module__)
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, **_COMMON))
    except RuntimeError:  # no writable cache folder: compile at every start
        return cast(Function, numba.njit(function, nogil=True, **_COMMON))


def plain(named: tuple[Any, ...]) -> Plain:
    """A named tuple, and any within it, as plain ones.

    At each call numba works out the types of a kernel's arguments, and a named tuple's takes four
    times as long. So the kernels that every frame calls take plain ones, and name the fields again.
    """
    return tuple(plain(field) if isinstance(field, tuple) else field for field in named)


def kernel_helper(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate arrays either."""
    return cast(Function, register_jitable(forceinline=True, **_COMMON)(function))


def inlined(function: Function) -> Function:
    """Paste a function into its callers, which lets it return records without copying them.

    A large one with a single caller also compiles sooner so, as numba optimises each level anew.
    """
    return cast(Function, numba.njit(function, inline="always", **_COMMON))


@cache
def source_digest(module: str) -> str:
    """A hash of the module and of all that it imports from this project, however indirectly.

    Constants and helpers from any of them end up in the machine code.
    """
    ours = {"streamseg", module.partition(".")[0]}
    found, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in found and name.partition(".")[0] in ours and name in sys.modules:
            found.add(name)
            waiting += _imports_of(name)
    return hashlib.sha256(b"\0".join(map(_source_of, sorted(found)))).hexdigest()[:8]


@cache
def _source_of(module: str) -> bytes:
    path = getattr(sys.modules[module], "__file__", None)
    return Path(path).read_bytes() if path else b""


@cache
def _imports_of(module: str) -> list[str]:
    """What its top level imports. Some of these name things in a module, not modules."""
    names = []
    statements: list[ast.stmt] = []
    for text in _IMPORT.findall(_source_of(module)):  # parsing it all would delay every start
        with suppress(SyntaxError):  # a line of a docstring
            statements += ast.parse(text).body
    for statement in statements:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            written = "." * statement.level + (statement.module or "")
            source = resolve_name(written, sys.modules[module].__package__)
            names += [source, *(f"{source}.{alias.name}" for alias in statement.names)]
    return names


class _Buffers(threading.local):
    def __init__(self) -> None:
        self.by_name: dict[str, Any] = {}


_buffers = _Buffers()


def borrow(name: str, length: int, dtype: DTypeLike) -> Any:
    """Room for a kernel's output: uninitialised, and valid until this thread borrows `name` again.

    A fresh array would cost a page fault every few rows.
    """
    buffer = _buffers.by_name.get(name)
    if buffer is None or len(buffer) < length:
        buffer = _buffers.by_name[name] = np.empty(length + length // 4, dtype)
    return buffer[:length]
