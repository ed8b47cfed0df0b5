"""The two ways in which a function is compiled.

Both turn Numba's reference counting off: it would otherwise touch an atomic counter for each
array of a NamedTuple at each call. So compiled code never allocates. Python hands it buffers,
and a kernel that runs out of room says so.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from ddms_kernels import cache

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """An entry point: called from Python, cached on disk, and run without the GIL."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache.folder())
    try:
        options = {"nogil": True, "cache": cache.can_store(), "error_model": "numpy", "_nrt": False}
        return cast(_Function, numba.njit(no_cfunc_wrapper=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def inline(function: _Function) -> _Function:
    """A helper: inlined into kernels, and still a plain function to Python."""
    options = {"forceinline": True, "error_model": "numpy", "_nrt": False}
    return cast(_Function, register_jitable(no_cfunc_wrapper=True, **options)(function))
