"""This module defines the argument that every function `ports` takes beside its result."""

from typing import Any, NamedTuple

from ddms._domains.field import Field
from ddms._input.outputs import Output
from ddms._options import Options
from ddms._vtk.settings import Settings
from ddms._vtk.surfaces import Surfaces


class Answer(NamedTuple):
    """An answer holds the input and the settings of an update, and its arrays at the points."""

    # The data is the VTK input, or a shallow copy of it with the analysis's point arrays added.
    data: Any
    field: Field
    options: Options
    settings: Settings
    outputs: list[Output]  # The outputs are NumPy views of the point arrays.
    surfaces: Surfaces | None = None  # A segmentation has these unless they are switched off.
