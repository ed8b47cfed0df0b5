"""This module turns a rank's VTK data into its input, which is either a grid or a mesh."""

from collections.abc import Sequence
from typing import Any

from ddms._errors import RESAMPLE
from ddms._input.inputs import Input
from ddms._options import Selection
from ddms._parallel.team import Team
from ddms._vtk import expat
from ddms._vtk.composites import leaves_of
from ddms._vtk.grids import grid_of
from ddms._vtk.lattice import GRIDS, not_one_grid
from ddms._vtk.meshes import MESHES, mesh_of

# For each other type of data, the error names the ParaView filters that turn it into a grid. The
# dual grid of a hyper tree grid is not advised, since it lacks the cells between the ranks' pieces.
_CONVERSIONS = {
    "vtkHyperTreeGrid": (
        "Apply ParaView's HyperTreeGrid To UnstructuredGrid to it first, and then Resample To Image"
    ),
    "vtkTable": "Apply ParaView's Table To Structured Grid to it first",
    "vtkExplicitStructuredGrid": RESAMPLE,
}


def input_of(
    team: Team, data: Any, whole_extent: Sequence[int] | None, selection: Selection
) -> Input:
    """Collective. Return this rank's grid or mesh, with the field that `selection` picks.

    `whole_extent` is the extent that the pipeline declares for the whole grid, or None. Raise an
    error if no rank has any points, or unless the leaves of all ranks are all grids or all meshes.
    """
    leaves = list(leaves_of(data))
    kinds = set().union(*team.allgather({_kind_of(leaf.dataset) for leaf in leaves}))
    if not kinds:
        raise _nothing_in(data)
    if others := sorted(kinds - {*GRIDS, *MESHES}):
        advice = f". {_CONVERSIONS[others[0]]}" if others[0] in _CONVERSIONS else ""
        raise TypeError(f"the input is a {others[0]}, which is neither a grid nor a mesh{advice}")
    if kinds <= {*MESHES}:
        return mesh_of(team, data, leaves, selection)
    if kinds & {*MESHES}:
        blocks = [
            name for theirs in team.allgather([leaf.block for leaf in leaves]) for name in theirs
        ]
        raise not_one_grid(blocks, "are of different kinds, both grids and meshes")
    return grid_of(team, data, leaves, whole_extent, selection)


def _kind_of(dataset: Any) -> str:
    """Return the VTK class known here that a data object belongs to, or else its own class name."""
    return str(next(filter(dataset.IsA, (*GRIDS, *MESHES, *_CONVERSIONS)), dataset.GetClassName()))


def _nothing_in(data: Any) -> ValueError:
    """Return the error for an input without points, with a hint if the Expat bug may be why."""
    what = "grid" if hasattr(data, "GetExtent") else "input"
    hint = "" if expat.reads_appended_data() else f". If it comes from a file: {expat.TRAP}"
    return ValueError(f"the {what} has no points{hint}")
