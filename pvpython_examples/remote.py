"""Compute on a remote pvserver, and bring the pairs to the client. The client needs no ddms.

server$ . PREFIX/env.sh && mpiexec -n 4 pvserver
client$ pvpython remote.py HOST [--port 11111] [--file FILE_ON_THE_SERVER] [-o pairs.npz]
"""

import argparse

import numpy as np
from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy

from common import require_result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("host")
    parser.add_argument("--port", type=int, default=11111)
    parser.add_argument("--file", help="default: a Wavelet")
    parser.add_argument("-o", "--output", default="pairs.npz", help="on the client")
    arguments = parser.parse_args()

    connection = simple.Connect(arguments.host, arguments.port)
    if not hasattr(simple, "DDMSPersistenceDiagram"):
        raise RuntimeError("the server has no ddms: start it with the lines of install-paraview")
    source = simple.OpenDataFile(arguments.file) if arguments.file else simple.Wavelet()
    source.UpdatePipeline()
    diagram = simple.DDMSPersistenceDiagram(source, Gather=1)
    require_result(diagram)

    grid = servermanager.Fetch(diagram, 0)  # Rank 0 has gathered it all.
    cells = {
        name: vtk_to_numpy(grid.GetCellData().GetArray(name))[:-1]  # The last is the diagonal.
        for name in ("PairType", "IsFinite")
    }
    vertices = vtk_to_numpy(grid.GetPointData().GetArray("ttkVertexScalarField"))
    values = vtk_to_numpy(grid.GetPoints().GetData())[:, 1]
    np.savez(
        arguments.output,
        dimension=cells["PairType"],
        birth=values[0::2],
        death=values[1::2],
        birth_vertex=vertices[0::2],
        death_vertex=vertices[1::2],
        is_finite=cells["IsFinite"] == 1,
    )
    ranks = connection.GetNumberOfDataPartitions()
    print(f"{len(vertices) // 2:,} pairs from {ranks} ranks: {arguments.output}")
    simple.Disconnect()


if __name__ == "__main__":
    main()
