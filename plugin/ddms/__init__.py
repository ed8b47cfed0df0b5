"""Persistence diagrams of scalar fields on regular grids, with exactly TTK's pairs.

What `__all__` lists is public. The modules, and the package `ddms_kernels`, are private.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ddms._arrays import persistence_diagram
    from ddms._diagram import Diagram, load

__version__ = "0.2.0"
__all__ = ["Diagram", "load", "persistence_diagram"]


def __getattr__(name: str) -> Any:
    # Numba is imported late, so that `ddms doctor` and the filter can explain its absence.
    if name not in __all__:
        raise AttributeError(f"module 'ddms' has no attribute {name!r}")
    from ddms import _arrays, _diagram

    return getattr(_arrays if name == "persistence_diagram" else _diagram, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
