"""Decorators for the hot loops. Machine code is cached on disk, and runs without the GIL."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counting, which would triple their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """A compiled function that Python calls."""
    # Numba only notices edits to the function's own file. The cache goes by this name.
    sources = sorted(Path(file).read_bytes() for file in _files(function, set()))
    function.__qualname__ += f"_{zlib.crc32(b''.join(sources)):08x}"
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(_Function, numba.njit(nogil=True, **_OPTIONS)(function))


def part(function: _Function) -> _Function:
    """A small compiled function that only compiled code calls. It is inlined."""
    return cast(_Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def step(function: _Function) -> _Function:
    """Like `part`, but too large to inline."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def _files(function: Callable[..., Any], found: set[str]) -> set[str]:
    """The function's file, and those of the compiled functions that it imports."""
    if (file := function.__globals__["__file__"]) not in found:
        found.add(file)
        for value in list(function.__globals__.values()):
            if numba.extending.is_jitted(value):
                _files(value.py_func, found)
    return found
