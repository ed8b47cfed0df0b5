"""What a filter's ports are made from, beside the analysis's own result."""

from typing import Any, NamedTuple

from ddms._domains.field import Field
from ddms._input.outputs import Output
from ddms._options import Options
from ddms._vtk.settings import Settings


class Answer(NamedTuple):
    data: Any  # The input. If the analysis has point arrays, it is a shallow copy that has those.
    field: Field
    options: Options
    settings: Settings
    outputs: list[Output]  # The point arrays, as NumPy sees them.
