"""The port Surfaces of DDMS Segmentation, held against the cores and the values."""

import itertools
from collections import Counter

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import VTK_POLY_VERTEX, VTK_POLYHEDRON
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersGeneral import vtkDataSetTriangleFilter

import ddms
import grids
import oracle
from ddms._domains.grid.regions import graph_tiles
from ddms._vtk.ports import segmentation as ports
from ddms_filter import DDMSSegmentation
from ranks import on_ranks

F = oracle.noise((9, 8, 10))


def segmented(data, **properties):
    made = grids.new_filter(data, DDMSSegmentation, **{"MinimumPersistence": 0.3} | properties)
    made.Update()
    assert not made.errors
    return [made.GetOutputDataObject(port) for port in range(4)]


def parts_of(surfaces):
    """The places as (z, y, x), the cells, and the arrays at the points."""
    lists = surfaces.GetVerts(), surfaces.GetLines(), surfaces.GetPolys()
    corners = 1 + np.argmax([each.GetNumberOfCells() for each in lists])
    cells = vtk_to_numpy(lists[corners - 1].GetConnectivityArray()).reshape(-1, corners)
    places = vtk_to_numpy(surfaces.GetPoints().GetData())[:, ::-1]
    return places.copy(), cells.copy(), grids.columns_of(surfaces.GetPointData())


def crossed_edges(is_core):
    """Each edge along an axis from a point of a core to another point, as (inner, outer)."""
    found = set()
    for inner in map(tuple, np.argwhere(is_core)):
        for axis, step in itertools.product(range(3), (-1, 1)):
            outer = (*inner[:axis], inner[axis] + step, *inner[axis + 1 :])
            if 0 <= outer[axis] < is_core.shape[axis] and not is_core[outer]:
                found.add((inner, outer))
    return found


def edges_under(places, is_core):
    ends = zip(*(f(places).astype(int).tolist() for f in (np.floor, np.ceil)), strict=True)
    return [sorted(map(tuple, pair), key=lambda end: not is_core[end]) for pair in ends]


@pytest.mark.parametrize("shape", [(9, 8, 10), (1, 20, 17), (12, 1, 15), (1, 1, 60)])
@pytest.mark.parametrize("kind", ["floats", "ties", "holes"])
def test_each_edge_out_of_a_core_has_one_vertex_on_any_tiles(shape, kind, monkeypatch):
    values, least = oracle.noise(shape) - np.float32(0.5), 0.3
    if kind == "ties":
        values, least = (values * 6).astype(np.int16), 0
    if kind == "holes":
        values[np.random.default_rng(0).random(shape) < 0.2] = np.nan
    for case, construction in enumerate(["freudenthal", "V", "T"]):
        monkeypatch.setattr(graph_tiles, "_TILE_POINTS", (2**20, 30, 12)[case])
        options = {"construction": construction, "superlevel": case == 1}
        options["periodic"] = (False, False, case == 2)
        regions = ddms.segment(values, min_persistence=least, **options)
        properties = {"Construction": case, "SuperlevelSets": case == 1, "PeriodicX": case == 2}
        output = segmented(grids.image(values), MinimumPersistence=least, **properties)[3]
        places, cells, columns = parts_of(output)
        edges = edges_under(places, regions.is_core)
        assert sorted((a, b) for a, b in edges if a != b) == sorted(crossed_edges(regions.is_core))
        labels = columns["Label"]
        assert labels.tolist() == [regions.labels[inner] for inner, _ in edges]
        assert (labels[cells] == labels[cells[:, :1]]).all()
        assert np.array_equal(columns["Size"], regions.sizes[labels - 1])
        assert np.allclose(columns["Persistence"], regions.diagram.persistence[labels - 1])
        if cells.shape[1] > 1:  # The surfaces are closed.
            rims = (itertools.combinations(sorted(c), len(c) - 1) for c in cells.tolist())
            assert not any(n % 2 for n in Counter(itertools.chain(*rims)).values())


def two_wells():
    z, y, x = np.indices((13, 13, 24))
    return np.minimum(*(np.hypot(np.hypot(z - 6, y - 6), x - at) for at in (6, 16)))


def as_mesh(image, kind):
    made = kind()
    made.SetInputData(image)
    made.Update()
    return made.GetOutput()


@pytest.mark.parametrize("kind", [None, vtkAppendFilter, vtkDataSetTriangleFilter])
@pytest.mark.parametrize("is_flat", [False, True])
def test_the_cores_of_two_wells_are_spheres_that_touch(kind, is_flat):
    image = grids.image(two_wells()[6:7] if is_flat else two_wells())
    places, cells, columns = parts_of(segmented(as_mesh(image, kind) if kind else image)[3])
    centres = np.array([[0 if is_flat else 6, 6, at] for at in (6, 16)])
    radial = places - centres[columns["Label"] - 1]
    assert np.allclose(np.linalg.norm(radial, axis=1), 5, atol=0.06)
    if is_flat:
        lengths = np.linalg.norm(np.subtract(*places[cells.T]), axis=1)
        assert lengths.sum() == pytest.approx(2 * 2 * np.pi * 5, rel=0.02)
    else:
        volume = -np.linalg.det(radial[cells]).sum() / 6
        assert volume == pytest.approx(2 * 4 / 3 * np.pi * 5**3, rel=0.04)
        assert np.median((columns["Normals"][:, ::-1] * radial).sum(axis=1)) > 4.9


def triangles_on(comm, kind):
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    start, stop = 8 * rank // size, 8 * (rank + 1) // size
    image = grids.image(F[start : stop + 1], (start, 0, 0))
    *_, plot, surfaces = segmented(as_mesh(image, kind) if kind else image, Communicator=comm)
    places, cells, columns = parts_of(surfaces)
    colours = grids.columns_of(surfaces.GetCellData())["Colour"]
    rows = np.column_stack([columns["Label"][cells[:, 0]], colours, places[cells].reshape(-1, 9)])
    return rows.tolist(), plot.GetNumberOfPoints()


@pytest.mark.parametrize("kind", [None, vtkAppendFilter])
def test_the_surfaces_are_the_same_on_three_ranks(kind):
    (wanted, points), shares = triangles_on(None, kind), on_ranks(3, triangles_on, kind)
    assert sorted(row for rows, _ in shares for row in rows) == sorted(wanted)
    assert shares[0][1] == points


def test_no_region_has_the_colour_of_its_parent():
    regions, surfaces = (
        ddms.segment(F, min_persistence=0),
        segmented(grids.image(F), MinimumPersistence=0)[3],
    )
    (_, cells, columns), of_cells = parts_of(surfaces), grids.columns_of(surfaces.GetCellData())
    colours = dict(zip(columns["Label"][cells[:, 0]], of_cells["Colour"].astype(int), strict=True))
    pairs = [(label, parent) for label, parent in enumerate(regions.parents, 1) if parent]
    assert len(pairs) > 14
    assert all(np.abs(np.subtract(colours[a], colours[b])).max() > 60 for a, b in pairs)


def test_the_plot_has_each_surface_as_one_cell_while_the_budget_lasts(monkeypatch):
    *_, plot, surfaces = segmented(grids.image(F))
    _, cells, columns = parts_of(surfaces)
    labels = grids.columns_of(plot.GetCellData())["Label"][:-2]
    counts = np.bincount(columns["Label"][cells[:, 0]])[labels].tolist()
    assert [plot.GetCell(n).GetNumberOfFaces() for n in range(len(labels))] == counts
    monkeypatch.setattr(ports, "_MOST_FACES", counts[0])
    plot = segmented(grids.image(F))[2]
    assert [plot.GetCellType(n) for n in range(2)] == [VTK_POLYHEDRON, VTK_POLY_VERTEX]


def test_surfaces_can_be_switched_off_and_on():
    made, counts = grids.new_filter(grids.image(F), DDMSSegmentation, MinimumPersistence=0.3), []
    for is_on in 0, 1, 0, 1:
        made.SetSurfaces(is_on)
        made.Update()
        counts.append(made.GetOutputDataObject(3).GetNumberOfCells())
    assert counts[0] == counts[2] == 0 < counts[1] == counts[3]
