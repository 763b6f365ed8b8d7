"""Decorators for the hot loops. Machine code is cached on disk, and runs without the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counting, which would triple their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """A compiled function that Python calls."""
    return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def part(function: _Function) -> _Function:
    """A compiled function that only kernels call. It is inlined into them."""
    return cast(_Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
