"""What the functions, the command and the filters ask for, be the input a grid or a mesh.

All of these are collective.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ddms._grid import cycles, diagram, places, segmentation, simplification
from ddms._input import cells
from ddms._input.inputs import GridInput, Input
from ddms._input.outputs import Output
from ddms._input.piece import common_type
from ddms._mesh import diagram as mesh_diagram
from ddms._mesh import regions as mesh_regions
from ddms._mesh.joining import joined
from ddms._options import Options
from ddms._pairs.table import Result
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

_POINTS_AT_ONCE = 2**20


def kernels_for(input: Input, has_regions: bool = False, cycles: int = 0) -> list[str]:
    """The groups of kernels that a request needs, for `session`."""
    groups = ["diagrams"] + ["regions"] * has_regions
    if isinstance(input, GridInput):
        return groups + ["cycles"] * bool(cycles)
    return [*groups, "meshes"] + ["regions of meshes"] * has_regions


def dimension_of(team: Team, input: Input) -> int:
    if isinstance(input, GridInput):
        return sum(n > 1 for n in input.shape)
    return max(team.allgather(max(map(cells.dimension_of, input.cells), default=0)))


def type_of(team: Team, input: Input) -> np.dtype[Any]:
    """The type of the values."""
    return common_type(team, [piece.dtype for piece in input.pieces if piece.box.volume])


def compute_diagram(runtime: Runtime, input: Input, options: Options) -> Result:
    """This rank's share, with the cycles that the options ask for."""
    return add_cycles(runtime, input, compute_pairs(runtime, input, options), options)


def compute_pairs(runtime: Runtime, input: Input, options: Options) -> Result:
    if len(set(runtime.team.allgather(options.cycles))) > 1:
        raise ValueError("the ranks differ in their number of cycles")
    if isinstance(input, GridInput):
        return diagram.compute(runtime, input.pieces, input.shape, replace(options, cycles=0))
    return mesh_diagram.compute(runtime, input, options)


def add_cycles(runtime: Runtime, input: Input, pairs: Result, options: Options) -> Result:
    if not options.cycles:
        return pairs
    if not isinstance(input, GridInput):
        raise mesh_diagram.no_cycles()
    return cycles.with_cycles(runtime, input.pieces, input.shape, pairs, options)


def segment(
    runtime: Runtime,
    input: Input,
    options: Options,
    outputs_for: Callable[[Any], list[Output]],
    in_space: bool,
) -> Result:
    """This rank's rows of the regions' table.

    `outputs_for` is told the type of the labels. Each output takes the labels and the cores.
    """
    if isinstance(input, GridInput):
        return segmentation.segment(runtime, input, options, outputs_for, in_space)
    return mesh_regions.segment(runtime, input, options, outputs_for)


def simplify(
    runtime: Runtime,
    input: Input,
    options: Options,
    outputs: list[Output],
    folder: Path | None = None,
) -> Result:
    """Returns the extrema that the first sweep kept. A large grid may keep files in the folder."""
    if isinstance(input, GridInput):
        return simplification.simplify(runtime, input.pieces, input.shape, options, outputs, folder)
    return mesh_regions.simplify(runtime, input, options, outputs)


def places_of(runtime: Runtime, input: Input, ids: Array) -> Array:
    """Where any points lie in space, as [point, (x, y, z)]."""
    if isinstance(input, GridInput):
        return places.places_of(runtime, input, ids)
    mesh = joined(runtime, input)
    return mesh.look_up(runtime, np.asarray(mesh.places), ids)


def ids_in(
    runtime: Runtime, input: Input, outputs: list[Output]
) -> Iterator[tuple[int, Any, Array]]:
    """The outputs' points, a part at a time: which output, an index into it, and their ids."""
    for number, (box, _) in enumerate(outputs):
        if not isinstance(input, GridInput):
            mesh = joined(runtime, input)
            yield number, (0, 0), mesh.ids[mesh.starts[number] : mesh.starts[number + 1]]
            continue
        step = max(_POINTS_AT_ONCE * box.shape[0] // box.volume, 1)
        for start in range(0, box.shape[0], step):
            z, y, x = np.ix_(*map(np.arange, *box))
            planes = slice(start, start + step)
            yield number, planes, (z[planes] * input.shape[1] + y) * input.shape[2] + x
