"""Reading Exodus II, a mesh in a netCDF file, through VTK, with a piece for each element block.

The element blocks are joined by the file's global node ids, which are also the ids of the points.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ddms._errors import Damaged, Unreadable
from ddms._files.fields.stored import naming_damage
from ddms_kernels.arrays import Array

_DIMENSIONS = ("num_dim", "num_nodes", "len_string")  # Every Exodus file with nodes has these.
_ROWS_AT_ONCE = 2**20


def holds_exodus(path: Path, is_hdf5: bool) -> bool:
    """Return whether a netCDF or HDF5 file is an Exodus file."""
    if is_hdf5:
        import h5py

        with h5py.File(path, "r", locking=False) as file:
            return all(name in file for name in _DIMENSIONS)
    import netCDF4

    with netCDF4.Dataset(path) as file:
        return all(name in file.dimensions for name in _DIMENSIONS)


def check(path: Path) -> None:
    """Raise if the file ends early, or if an element has a node that does not exist.

    VTK's reader would take zeros for the former, and read beyond its arrays for the latter.
    """
    import netCDF4

    from ddms._files.fields.netcdf import is_whole

    with naming_damage(path), netCDF4.Dataset(path) as file:
        if not all(name in file.dimensions for name in _DIMENSIONS):
            raise Unreadable(path, "it is not an Exodus file with nodes")
        if file.disk_format == "NETCDF3" and not is_whole(path):
            raise Damaged(path, "it ends early")
        file.set_auto_maskandscale(False)
        nodes = len(file.dimensions["num_nodes"])
        for name, variable in file.variables.items():
            is_list_of_nodes = re.fullmatch(r"(connect|fbconn)\d+", name)
            for start in range(0, len(variable) if is_list_of_nodes else 0, _ROWS_AT_ONCE):
                rows = variable[start : start + _ROWS_AT_ONCE]
                if rows.min() < 1 or rows.max() > nodes:
                    raise Damaged(path, f"{name} has a node that is not among its {nodes:,}")


def configure(reader: Any) -> None:
    """Ask for all variables, which are off by default, and for the nodes' global ids."""
    reader.UpdateInformation()
    for kind in reader.NODAL, reader.ELEM_BLOCK, reader.GLOBAL:
        reader.SetAllArrayStatus(kind, 1)
    reader.GenerateGlobalNodeIdArrayOn()
    reader.GenerateImplicitNodeIdArrayOn()


def count_blocks(reader: Any) -> int:
    return int(reader.GetNumberOfObjects(reader.ELEM_BLOCK))


def read_block(reader: Any, block: int, blocks: int, step: int) -> None:
    """Update the reader with element block number `block` out of `blocks`, at a time step.

    The step is chosen by its number, since times may repeat. The output's points are replaced by
    the file's coordinates in double precision.
    """
    from ddms._vtk.arrays import columns_in, copy_of, to_numpy
    from ddms._vtk.composites import leaves_of

    for number in range(blocks):
        reader.SetObjectStatus(reader.ELEM_BLOCK, number, number == block)
    reader.SetTimeStep(step)
    reader.Update()
    for _, dataset in leaves_of(reader.GetOutput()):
        data = dataset.GetPointData()
        nodes = to_numpy(data.GetArray(reader.GetImplicitNodeIdArrayName())) - 1
        places = _coordinates(reader.GetFileName(), nodes)
        # As in VTK and ParaView, the first vector whose name starts with DIS displaces the nodes.
        for name, values in columns_in(data).items():
            if str(name).upper().startswith("DIS") and values.shape[1:] == (3,):
                places += values
                break
        dataset.SetPoints(dataset.GetPoints().NewInstance())
        dataset.GetPoints().SetData(copy_of("Points", places))
        for name in reader.GetImplicitNodeIdArrayName(), reader.GetPedigreeNodeIdArrayName():
            data.RemoveArray(name)  # The global ids remain.


def _coordinates(path: str, nodes: Array) -> Array:
    """Return [node, (x, y, z)] in doubles for these nodes, which are counted from 0.

    VTK's reader would round the coordinates to single precision.
    """
    import netCDF4

    places, span = np.zeros((len(nodes), 3)), slice(nodes.min(), nodes.max() + 1)
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        for axis, letter in enumerate("xyz"[: len(file.dimensions["num_dim"])]):
            is_apart = f"coord{letter}" in file.variables
            along = file[f"coord{letter}"][span] if is_apart else file["coord"][axis, span]
            places[:, axis] = along[nodes - span.start]
    return places
