"""Persistence diagrams of scalar fields on grids and meshes, with exactly TTK's pairs.

What `__all__` lists is public. The modules, and the package `ddms_kernels`, are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ddms._diagram import Diagram, load
    from ddms._functions.diagram import persistence_diagram
    from ddms._functions.regions import segment, simplify
    from ddms._functions.stack import persistence_diagrams
    from ddms._regions import Regions

__version__ = "0.3.0"
__all__ = [
    "Diagram",
    "Regions",
    "load",
    "persistence_diagram",
    "persistence_diagrams",
    "segment",
    "simplify",
]
_MODULES = {
    "Diagram": "_diagram",
    "load": "_diagram",
    "persistence_diagram": "_functions.diagram",
    "persistence_diagrams": "_functions.stack",
    "Regions": "_regions",
    "segment": "_functions.regions",
    "simplify": "_functions.regions",
}


def __getattr__(name: str) -> Any:
    # Numba is imported late, so that `ddms doctor` and the filter can explain its absence.
    if name not in __all__:
        raise AttributeError(f"module 'ddms' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"ddms.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
