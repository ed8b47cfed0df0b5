"""Compute persistence diagrams of scalar fields on grids and meshes, with exactly TTK's pairs.

`persistence_diagram` returns the `Diagram` of one array, and `persistence_diagrams` does so for
many. `load` reads a saved result. `segment` divides a field into `Regions`, one for each
persistent extremum, and `simplify` removes the other extrema from a field. `merge_tree` gives the
`MergeTree` that relates the regions, and `filaments` the `Filaments` that connect them.

The names in `__all__` are public. The submodules, and the package `ddms_kernels`, are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ddms._diagram import Diagram
    from ddms._filaments import Filaments
    from ddms._functions.diagram import persistence_diagram
    from ddms._functions.filaments import filaments
    from ddms._functions.merge_tree import merge_tree
    from ddms._functions.regions import segment, simplify
    from ddms._functions.stack import persistence_diagrams
    from ddms._loading import load
    from ddms._merge_tree import MergeTree
    from ddms._regions import Regions

__version__ = "0.3.0"
__all__ = [
    "Diagram",
    "Filaments",
    "MergeTree",
    "Regions",
    "filaments",
    "load",
    "merge_tree",
    "persistence_diagram",
    "persistence_diagrams",
    "segment",
    "simplify",
]
# [public name] -> the module that defines it
_MODULES = {
    "Diagram": "_diagram",
    "load": "_loading",
    "persistence_diagram": "_functions.diagram",
    "persistence_diagrams": "_functions.stack",
    "Filaments": "_filaments",
    "filaments": "_functions.filaments",
    "MergeTree": "_merge_tree",
    "merge_tree": "_functions.merge_tree",
    "Regions": "_regions",
    "segment": "_functions.regions",
    "simplify": "_functions.regions",
}


def __getattr__(name: str) -> Any:
    """Import a public name at its first use."""
    # The public names need Numba. `ddms doctor` and the filters must be able to import this package
    # without Numba, so that they can explain its absence.
    if name not in __all__:
        raise AttributeError(f"module 'ddms' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"ddms.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
