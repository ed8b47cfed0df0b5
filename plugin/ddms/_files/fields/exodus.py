"""Exodus II, which is a mesh in a netCDF file. VTK reads it, with a piece for each element block.

The blocks join by the file's global node ids, which are also the ids of the points.
"""

import re
from pathlib import Path
from typing import Any

from ddms._errors import Damaged, Unreadable
from ddms._files.fields.stored import naming_damage

_DIMENSIONS = ("num_dim", "num_nodes", "len_string")  # Every Exodus file with nodes has these.
_ROWS_AT_ONCE = 2**20


def holds_exodus(path: Path, is_hdf5: bool) -> bool:
    """Whether a netCDF or HDF5 file is an Exodus file."""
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

    from ddms._files.fields.netcdf import _is_whole

    with naming_damage(path), netCDF4.Dataset(path) as file:
        if not all(name in file.dimensions for name in _DIMENSIONS):
            raise Unreadable(path, "it is not an Exodus file with nodes")
        if file.disk_format == "NETCDF3" and not _is_whole(path):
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


def count_blocks(reader: Any) -> int:
    return int(reader.GetNumberOfObjects(reader.ELEM_BLOCK))


def read_block(reader: Any, block: int, blocks: int, step: int) -> None:
    """Update the reader with one element block. The step goes by number, since times may repeat."""
    from ddms._vtk.composites import leaves_of

    for number in range(blocks):
        reader.SetObjectStatus(reader.ELEM_BLOCK, number, number == block)
    reader.SetTimeStep(step)
    reader.Update()
    for _, dataset in leaves_of(reader.GetOutput()):  # This array only repeats the global ids.
        dataset.GetPointData().RemoveArray(reader.GetPedigreeNodeIdArrayName())
