"""The two decorators that compile functions: `kernel` and `inline`.

Both turn Numba's reference counting off: it would otherwise touch an atomic counter for each array
of a NamedTuple at each call. So compiled code never allocates. Python hands it buffers, and a
kernel that runs out of room says so.
"""

import hashlib
import pickle
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, compiler, serialize
from numba.extending import register_jitable

from ddms_kernels import cache

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile an entry point, which Python calls. It is cached on disk and runs without the GIL."""
    options = {"nogil": True, "error_model": "numpy", "_nrt": False}
    dispatcher = numba.njit(no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = _StoredKernel(function)
    return cast(_Function, dispatcher)


def inline(function: _Function) -> _Function:
    """Mark a helper that is inlined into kernels. To Python it stays a plain function."""
    options = {"forceinline": True, "error_model": "numpy", "_nrt": False}
    return cast(_Function, register_jitable(no_cfunc_wrapper=True, **options)(function))


class _StoredKernel(caching.NullCache):
    """A replacement for Numba's cache, which keeps a file in `cache` for each signature.

    Numba's own cache lists all signatures in one index. Two processes that add to it at once can
    leave it pointing at the wrong code, and a full disk makes the call itself fail.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.partition('.')[2]}.{function.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            parts = pickle.loads(cache.read(name := self._file_name(signature)) or b"")
        except (EOFError, pickle.UnpicklingError):  # The file is absent, or a crash cut it short.
            return None
        _log(f"data loaded from {name}")
        return compiler.CompileResult._rebuild(context, *parts)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # Such code holds addresses of this process.
            cache.write(name := self._file_name(signature), serialize.dumps(compiled._reduce()))
            _log(f"data saved to {name}")

    def _file_name(self, signature: Any) -> str:
        return f"{self._name}-{hashlib.sha256(str(signature).encode()).hexdigest()[:16]}.nbc"


def _log(text: str) -> None:
    """Print what Numba's own cache would, if the variable NUMBA_DEBUG_CACHE is set."""
    if numba.config.DEBUG_CACHE:
        print(f"[cache] {text}")
