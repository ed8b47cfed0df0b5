"""Mesh files that are written without VTK, so that their layout and types can be chosen."""

import h5py
import netCDF4
import numpy as np

from meshes import POLYHEDRON, points_of

COUNTS = {
    "NumberOfCells": "Types",
    "NumberOfConnectivityIds": "Connectivity",
    "NumberOfFaceConnectivityIds": "FaceConnectivity",
    "NumberOfPolyhedronToFaceIds": "PolyhedronToFaces",
    "NumberOfPoints": "Points",
}


def _flat(lists):
    entries = np.array([entry for each in lists for entry in each], np.int64)
    return entries, np.cumsum([0, *map(len, lists)])


def flat_arrays(mesh):
    """The arrays of an unstructured grid, by their names in VTKHDF."""
    cells = mesh.cells
    arrays = {"Points": mesh.points.astype(float), "Types": np.array([k for k, _ in cells], "u1")}
    corners = [points_of(cell) if cell[0] == POLYHEDRON else cell[1] for cell in cells]
    arrays["Connectivity"], arrays["Offsets"] = _flat(corners)
    faces = [each if kind == POLYHEDRON else [] for kind, each in cells]
    if any(faces):
        arrays["FaceConnectivity"], arrays["FaceOffsets"] = _flat([f for c in faces for f in c])
        arrays["PolyhedronOffsets"] = np.cumsum([0, *map(len, faces)])
        arrays["PolyhedronToFaces"] = np.arange(arrays["PolyhedronOffsets"][-1])
    return arrays


def with_counts(arrays):
    """The arrays, and those by which VTKHDF gives their lengths."""
    counts = {count: len(arrays[name]) for count, name in COUNTS.items() if name in arrays}
    if "FaceOffsets" in arrays:
        counts["NumberOfFaces"] = len(arrays["FaceOffsets"]) - 1
    return {name: np.array([count]) for name, count in counts.items()} | arrays


def write_vtkhdf(path, datasets):
    """`datasets` has names such as Points, NumberOfPoints and PointData/f."""
    with h5py.File(path, "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs["Version"], root.attrs["Type"] = (2, 5), np.bytes_("UnstructuredGrid")
        for name, values in datasets.items():
            root[name] = values
    return path


def write_exodus(
    path, points, blocks, variables, ids=None, form="NETCDF3_64BIT_OFFSET", times=None
):
    """`blocks` has rows of hexahedra's nodes, from 0. Each variable is indexed [step, node]."""
    steps = len(next(iter(variables.values())))
    sizes = {"len_string": 33, "len_line": 81, "four": 4, "time_step": None, "num_dim": 3}
    sizes |= {"num_nodes": len(points), "num_elem": sum(map(len, blocks))}
    sizes |= {"num_el_blk": len(blocks), "num_nod_var": len(variables)}
    with netCDF4.Dataset(path, "w", format=form) as file:

        def put(name, dtype, dimensions, values):
            variable = file.createVariable(name, dtype, dimensions)
            variable[:] = values
            return variable

        file.api_version = file.version = np.float32(5.1)
        file.floating_point_word_size, file.file_size, file.title = np.int32(8), np.int32(1), "test"
        for name, size in sizes.items():
            file.createDimension(name, size)
        put("time_whole", "f8", ["time_step"], times or np.arange(steps) / 2)
        put("eb_status", "i4", ["num_el_blk"], 1)
        put("eb_prop1", "i4", ["num_el_blk"], 10 + np.arange(len(blocks))).setncattr("name", "ID")
        for axis, coordinates in zip("xyz", points.T, strict=True):
            put(f"coord{axis}", "f8", ["num_nodes"], coordinates)
        if ids is not None:
            put("node_num_map", "i4", ["num_nodes"], ids)
        for number, rows in enumerate(blocks, 1):
            dimensions = f"num_el_in_blk{number}", f"num_nod_per_el{number}"
            for name, size in zip(dimensions, rows.shape, strict=True):
                file.createDimension(name, size)
            put(f"connect{number}", "i4", dimensions, rows + 1).elem_type = "HEX8"
        names = np.array(list(variables), "S33").view("S1").reshape(-1, 33)
        put("name_nod_var", "S1", ["num_nod_var", "len_string"], names)
        for number, values in enumerate(variables.values(), 1):
            put(f"vals_nod_var{number}", "f8", ["time_step", "num_nodes"], values)
    return path


def hexahedra(shape):
    """The points (x, y, z) of a grid of this shape, and its cubes as rows of VTK's hexahedra."""
    ids = np.arange(np.prod(shape)).reshape(shape)
    ring = (0, 0), (0, 1), (1, 1), (1, 0)
    depth, height, width = np.subtract(shape, 1)
    corners = [ids[z:, y:, x:][:depth, :height, :width] for z in (0, 1) for y, x in ring]
    points = np.indices(shape).reshape(3, -1).T[:, ::-1].astype(float)
    return points, np.stack(corners, -1).reshape(-1, 8)
