"""Asking a live TTK, which has a Python of its own. In that Python, this file is the program.

conda-forge's TTK 0.9.9 is older than the Discrete Morse Sandwich, so of its diagram only the pairs
of dimension 0 are a reference.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np


def ask(job, cases):
    """For each dictionary of arrays, the one that the function `job` of this file returns."""
    import pytest

    import launch

    found = launch.run([launch.ROOT / "tools" / "live-ttk"], check=False, seconds=280)
    if found.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no live TTK: {found.stderr}")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.npz") for number in range(len(cases))]
        for path, case in zip(paths, cases, strict=True):
            np.savez(path, **case)
        launch.run([found.stdout.strip(), "-I", __file__, job.__name__, *paths])
        return [dict(np.load(path)) for path in paths]


def _dataset(values, points=None, cells=None):
    """An image, or with cells a mesh of triangles or tetrahedra, whose active scalars are these."""
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkImageData, vtkUnstructuredGrid

    if cells is None:
        data = vtkImageData()
        data.SetDimensions([*values.shape[::-1], 1][:3])
    else:
        data = vtkUnstructuredGrid()
        data.SetPoints(vtkPoints())
        data.GetPoints().SetData(numpy_to_vtk(points.astype("f4"), deep=True))
        for cell in cells.tolist():
            data.InsertNextCell({3: 5, 4: 10}[len(cell)], len(cell), cell)
    array = numpy_to_vtk(values.ravel(), deep=True)
    array.SetName("f")
    data.GetPointData().SetScalars(array)
    return data


def _applied(name, data, **properties):
    import topologytoolkit

    algorithm = getattr(topologytoolkit, name)()
    algorithm.SetInputDataObject(data)
    algorithm.SetInputArrayToProcess(0, 0, 0, 0, "f")
    algorithm.SetDebugLevel(0)
    for property, value in properties.items():
        getattr(algorithm, f"Set{property}")(value)
    algorithm.Update()
    return algorithm


def diagram(**case):
    """The finite pairs of minima and saddles, as rows of (birth vertex, death vertex)."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    grid = _applied("ttkPersistenceDiagram", _dataset(**case)).GetOutputDataObject(0)
    ids, kinds = (
        vtk_to_numpy(grid.GetPointData().GetArray(name)).reshape(-1, 2)
        for name in ("ttkVertexScalarField", "CriticalType")
    )
    return {"pairs": ids[(kinds[:, 0] == 0) & (kinds[:, 1] != 3)]}


def merge_tree(superlevel, **case):
    """The arrays of the join or split tree's three ports, as "nodes NodeId" and so on."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    tree = _applied("ttkFTMTree", _dataset(**case), TreeType=int(superlevel), ThreadNumber=1)
    nodes, arcs, points = map(tree.GetOutputDataObject, range(3))
    ports = {
        "nodes": nodes.GetPointData(),
        "arcs": arcs.GetCellData(),
        "points": points.GetPointData(),
    }
    return {
        f"{port} {data.GetArrayName(i)}": vtk_to_numpy(data.GetArray(i)).copy()
        for port, data in ports.items()
        for i in range(data.GetNumberOfArrays())
    }


if __name__ == "__main__":
    np.bool = bool  # That VTK still uses this name.
    for path in sys.argv[2:]:
        np.savez(path, **globals()[sys.argv[1]](**np.load(path)))
