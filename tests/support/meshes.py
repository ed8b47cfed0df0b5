"""Random meshes of every kind, and their pairs by GUDHI. It shares no code with ddms.

A cell is (VTK's type, its points), or for a polyhedron (42, its faces).
"""

import itertools
from typing import NamedTuple

import gudhi
import numpy as np
from scipy.spatial import Delaunay
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkIdList, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid

import grids
import oracle

SIMPLEX = {1: 1, 2: 3, 3: 5, 4: 10}
POLYHEDRON = 42


class Mesh(NamedTuple):
    points: np.ndarray
    cells: list
    tidy: list  # The same cells, each as its plainest type.


def of_simplices(points, rows):
    rows = [list(map(int, row)) for row in rows]
    tidy = [(SIMPLEX[len({*row})], sorted({*row})) for row in rows]
    return Mesh(points, [(SIMPLEX[len(row)], row) for row in rows], tidy)


def tangle(random, dimension):
    """Simplices at random: repeated, collapsed, of mixed dimensions, and branching everywhere."""
    count = random.integers(dimension + 1, 16)
    sizes = [dimension + 1, *random.integers(1, dimension + 2, 6), *[dimension + 1] * 60]
    rows = [random.integers(count, size=n) for n in sizes[: random.integers(1, len(sizes))]]
    return of_simplices(random.random((count, 3)), rows)


def delaunay(random, dimension):
    """With holes, and so with several components and pinched points."""
    points = random.random((random.integers(8, 70), dimension))
    rows = Delaunay(points).simplices
    rows = rows[random.random(len(rows)) < random.choice([0.4, 0.8, 1])].tolist() or rows
    return of_simplices(np.pad(points, [(0, 0), (0, 3 - dimension)]), [*rows, rows[0][::-1]])


def torus(random, dimension):
    shape = tuple(random.integers(3, 6, dimension))
    return of_simplices(random.random((np.prod(shape), 3)), oracle.top_simplices(shape, True).T)


def polygons(random, _):
    """A sheet of quads, pixels, strips, triangles, hexagons and collapsed quads, with a fin."""
    height, width = random.integers([2, 3], 8)
    ids, cells, tidy = np.arange(height * width).reshape(height, width), [], []
    for y, x in itertools.product(range(height - 1), range(0, width - 2, 2)):
        (a, b, c), (d, e, f) = ids[y : y + 2, x : x + 3].tolist()
        halves = [(5, [a, b, d]), (5, [b, d, e]), (5, [b, c, e]), (5, [c, e, f])]
        given, plain = [
            ([(7, [a, b, c, f, e, d])], None),
            ([(9, [a, b, e, d]), (8, [b, c, e, f])], [(9, [a, b, e, d]), (9, [b, c, f, e])]),
            ([(6, [a, d, b, e, c, f])], halves),
            (
                [(9, [a, b, b, d]), (7, [b, c, b, e]), (5, [d, b, a])],
                [halves[0], (3, [b, c]), (3, [b, e])],
            ),
            ([(7, [b, a, d, b, f, c])], [halves[0], (5, [b, c, f])]),
            (
                [(4, [a, b, c, f]), (2, [d, e]), (9, [a, b, e, d])],
                [(3, [b, c]), (3, [c, f]), (9, [a, b, e, d])],
            ),
        ][random.integers(6)]
        cells, tidy = cells + given, tidy + (plain or given)
    if random.random() < 0.5:
        fins = [(5, [int(ids[1, 0]), int(ids[1, 1]), ids.size + n]) for n in range(2)]
        cells, tidy = cells + fins, tidy + fins
    places = np.column_stack([*np.divmod(np.arange(ids.size + 2), width), np.zeros(ids.size + 2)])
    return Mesh(places + (np.arange(len(places)) >= ids.size)[:, None] / 2, cells, tidy)


def solids(random, _):
    """A block of hexahedra, voxels, polyhedra, pyramids and columns of wedges, with gaps."""
    shape = tuple(random.integers(2, 5, 3))
    ids, cells, tidy = np.arange(np.prod(shape)).reshape(shape), [], []
    places = np.indices(shape).reshape(3, -1).T[:, ::-1].astype(float).tolist()
    is_split = random.random(shape[1:]) < 0.3
    for z, y, x in itertools.product(*(range(n - 1) for n in shape)):
        a, b, d, c, e, f, h, g = voxel = ids[z : z + 2, y : y + 2, x : x + 2].ravel().tolist()
        faces = [[a, b, c, d], [e, f, g, h], [a, b, f, e], [b, c, g, f], [c, d, h, g], [d, a, e, h]]
        cube, middle = [(12, [a, b, c, d, e, f, g, h])], len(places)
        places.append([x + 0.5, y + 0.5, z + 0.5])
        pyramids = [(14, [*face, middle]) for face in faces]
        wedges = [(13, [a, b, c, e, f, g]), (13, [a, c, d, e, g, h])]
        choices = [
            (cube * 2, cube),
            ([(11, voxel)], cube),
            ([(POLYHEDRON, faces)], cube),
            (pyramids, pyramids),
            ([(12, [*face, *[middle] * 4]) for face in faces[1:]], pyramids[1:]),
            ([(12, faces[2] * 2)], [(9, faces[2])]),
        ]
        if is_split[y, x]:
            choices = [(wedges, wedges), ([(12, [a, b, c, c, e, f, g, g])], wedges[:1])]
        given, plain = choices[random.integers(len(choices))]
        cells, tidy = cells + given, tidy + plain
    return Mesh(np.array(places), cells, tidy)


KINDS = {
    "graph": (tangle, 1),
    "tangled triangles": (tangle, 2),
    "tangled tetrahedra": (tangle, 3),
    "triangles": (delaunay, 2),
    "tetrahedra": (delaunay, 3),
    "closed surface": (torus, 2),
    "closed volume": (torus, 3),
    "polygons": (polygons, 2),
    "solids": (solids, 3),
}


def random_mesh(kind, seed):
    make, dimension = KINDS[kind]
    return make(np.random.default_rng(seed), dimension)


def points_of(cell):
    return sorted({*itertools.chain(*cell[1])} if cell[0] == POLYHEDRON else {*cell[1]})


def dataset(points, cells, ids=None, **arrays):
    grid = vtkUnstructuredGrid()
    grid.SetPoints(vtkPoints())
    grid.GetPoints().SetData(numpy_to_vtk(np.array(points, float).reshape(-1, 3), deep=True))
    grid.Allocate(1)
    for kind, corners in cells:
        if kind == POLYHEDRON:
            corners = [len(corners), *(n for face in corners for n in (len(face), *face))]
        listed = vtkIdList()
        for corner in corners:
            listed.InsertNextId(int(corner))
        grid.InsertNextCell(kind, listed)
    for name, array in (arrays | ({} if ids is None else {"ids": ids})).items():
        grids.add_array(grid.GetPointData(), name, array)
    grid.GetPointData().SetActiveGlobalIds("ids")
    return grid


def piece(mesh, values, own, ghosts=(), has_ids=True):
    """Some of the cells, with only their points. Also returns those."""
    cells = [mesh.cells[number] for number in (*own, *ghosts)]
    points = np.array(sorted({p for cell in cells for p in points_of(cell)}, reverse=True), int)
    place = dict(zip(points.tolist(), itertools.count()))

    def renumbered(corners):
        return [renumbered(c) if isinstance(c, list) else place[c] for c in corners]

    cells = [(kind, renumbered(corners)) for kind, corners in cells]
    grid = dataset(mesh.points[points], cells, points if has_ids else None, f=values[points])
    if len(ghosts):
        flags = (np.arange(len(cells)) >= len(own)).astype("u1")
        grids.add_array(grid.GetCellData(), "vtkGhostType", flags)
    return grid, points


def _flags(cell):
    """Each chain from a cell of VTK's down to a point, as sets of points."""
    own = frozenset(map(cell.GetPointId, range(cell.GetNumberOfPoints())))
    dimension = cell.GetCellDimension()
    if dimension < 2:
        return [[own, frozenset([point])][: dimension + 1] for point in own]
    count, get = (
        (cell.GetNumberOfFaces(), cell.GetFace)
        if dimension == 3
        else (cell.GetNumberOfEdges(), cell.GetEdge)
    )
    return [[own, *rest] for i in range(count) for rest in _flags(get(i))]


def flags_of(grid):
    """The simplices of the barycentric subdivision, with VTK's own faces and edges."""
    chains = (c for i in range(grid.GetNumberOfCells()) for c in _flags(grid.GetCell(i)))
    return [[(len(chain) - i, points) for i, points in enumerate(chain)] for chain in chains]


def edges_of(mesh):
    flags = flags_of(dataset(mesh.points, mesh.tidy))
    return {tuple(sorted(points)) for flag in flags for size, points in flag if size == 2}


def used(mesh):
    return np.isin(range(len(mesh.points)), [p for cell in mesh.tidy for p in points_of(cell)])


def expected(mesh, values, valid=True, superlevel=False):
    return expected_of(dataset(mesh.points, mesh.tidy), values, valid & used(mesh), superlevel)


def expected_of(grid, values, valid, superlevel=False):
    """Sorted rows of (dimension, birth vertex, death vertex, is finite)."""
    numbers, sign = values.tolist(), -1 if superlevel else 1
    vertices = sorted(np.flatnonzero(valid).tolist(), key=lambda v: (sign * numbers[v], v))
    rank, tree, names = {v: r for r, v in enumerate(vertices)}, gudhi.SimplexTree(), {}
    for flag in flags_of(grid):
        flag = [cell for cell in flag if cell[1] <= rank.keys()]
        simplex = [names.setdefault(cell, len(names)) for cell in flag]
        # Inserting a chain gives its faces the same value, unless they have a lower one.
        for start, (_, points) in reversed([*enumerate(flag)]):
            tree.insert(simplex[start:], max(map(rank.get, points)))
    return sorted(
        (d, vertices[int(birth)], vertices[int(min(death, len(vertices) - 1))], death < np.inf)
        for d, (birth, death) in (tree.persistence(2, persistence_dim_max=True) if rank else [])
        if birth < death
    )
