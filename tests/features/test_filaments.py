"""The function, the command and the filter that give filaments. See also test_structure.py."""

import itertools
import os

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.spatial import Delaunay, KDTree
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkRectilinearGrid, vtkStructuredGrid

import ddms
import grids
import launch
import meshes
import oracle
from ddms._cli.main import main
from ddms_filter import DDMSFilaments
from ranks import on_ranks

F = gaussian_filter(oracle.noise((14, 11, 12)), 1, mode="wrap")
ASKED = {"min_persistence": 0.02, "periodic": True, "smoothing": 4}
PANEL = {"MinimumPersistence": 0.02, "PeriodicX": 1, "PeriodicY": 1, "PeriodicZ": 1}
FLAGS = "--min-persistence", "0.02", "--periodic", "xyz", "--smoothing", "4", "-q"


def everything(lines):
    """Lists that those of the next rank continue."""
    names = "edges", "saddle_vertex", "dimension", "persistence", "regions", "lengths"
    along = {n: map(getattr(lines, n), range(len(lines))) for n in ("path", "values", "points")}
    found = {name: getattr(lines, name).tolist() for name in names}
    return found | {name: [a.tolist() for a in arrays] for name, arrays in along.items()}


def joined(parts):
    return {name: [row for part in parts for row in part[name]] for name in parts[0]}


def drawn(data):
    """The arrays of a data set of polylines, with each line's `places`."""
    cells = data.GetLines() if data.IsA("vtkPolyData") else data.GetCells()
    points = vtk_to_numpy(cells.GetConnectivityArray())
    lines = np.split(points, vtk_to_numpy(cells.GetOffsetsArray())[1:])[:-1]
    at_points = grids.columns_of(data.GetPointData())
    at_points["places"] = vtk_to_numpy(data.GetPoints().GetData())
    found = {name: a.tolist() for name, a in grids.columns_of(data.GetCellData()).items()}
    return found | {name: [a[line].tolist() for line in lines] for name, a in at_points.items()}


def filtered(source, **properties):
    (made := grids.new_filter(source, DDMSFilaments, **properties)).Update()
    assert not made.errors
    return drawn(made.GetOutputDataObject(0))


def mesh():
    points = np.random.default_rng(1).random((300, 2))
    return oracle.noise((300,)), Delaunay(points).simplices, points


@pytest.mark.parametrize("shape", [(40,), (20, 17), (9, 1, 14), (1, 9, 1, 10, 11)])
@pytest.mark.parametrize("superlevel", [False, True])
def test_the_rows_describe_their_paths(shape, superlevel):
    values, asked = oracle.noise(shape), {"min_persistence": 0.15, "superlevel": superlevel}
    lines, regions = ddms.filaments(values, **asked), ddms.segment(values, **asked)
    edges = set()
    for row in range(len(lines)):
        path, points = lines.path(row), lines.points(row)
        assert np.array_equal(points.T, np.unravel_index(path, shape))
        assert np.array_equal(lines.values(row), values.flat[path])
        assert np.array_equal(regions.diagram.birth_vertex[lines.regions[row] - 1], path[[0, -1]])
        assert lines.saddle_vertex[row] in path
        assert np.isclose(lines.lengths[row], np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
        edges |= {tuple(sorted(edge)) for edge in itertools.pairwise(path)}
    assert list(map(tuple, lines.edges)) == sorted(edges)
    tree = ddms.filaments(values, loops=False, **asked)
    assert len(tree) == len(regions) - 1 == np.sum(lines.dimension == 0) > 3
    assert len(tree.edges) == len(np.unique(tree.edges)) - 1
    assert len(ddms.filaments(values, strongest=3, loops=False, superlevel=superlevel)) == 2


def test_smoothing_keeps_the_ends_and_the_shared_trunks():
    values = gaussian_filter(oracle.noise((60, 70)), 3)
    rough, smooth = (ddms.filaments(values, strongest=12, smoothing=n) for n in (0, 10))
    assert np.array_equal(rough.edges, smooth.edges) and (smooth.lengths <= rough.lengths).all()
    assert smooth.lengths.sum() < 0.95 * rough.lengths.sum()
    places = {}
    for row in range(len(smooth)):
        path, points = smooth.path(row), smooth.points(row)
        stays = np.isin(path, [path[0], path[-1], *smooth.saddle_vertex])
        assert np.array_equal(points[stays], rough.points(row)[stays])
        assert np.isclose(smooth.lengths[row], np.hypot(*np.diff(points, axis=0).T).sum())
        for point, place in zip(path, points.tolist(), strict=True):
            assert places.setdefault(point, place) == place


def test_a_mesh_has_lengths_in_space_or_in_edges():
    values, cells, points = mesh()
    placed, bare = (
        ddms.filaments(values, cells=cells, points=p, strongest=9) for p in (points, None)
    )
    assert len(bare) > 8 and np.array_equal(placed.edges, bare.edges)
    for row in range(len(bare)):
        path = bare.path(row)
        assert np.array_equal(placed.points(row)[:, :2], points[path])
        assert np.isclose(placed.lengths[row], np.hypot(*np.diff(points[path], axis=0).T).sum())
        assert bare.lengths[row] == len(path) - 1
    with pytest.raises(ValueError, match="no places"):
        bare.points(0)
    with pytest.raises(ValueError, match="smoothing needs"):
        ddms.filaments(values, cells=cells, strongest=9, smoothing=1)


def test_the_filter_and_the_command_take_a_mesh_with_holes(command, tmp_path):
    values, cells, points = mesh()
    values[::17], points = np.nan, np.column_stack([points, points[:, 0] ** 2])
    lines = ddms.filaments(values, cells=cells, points=points, strongest=9, smoothing=2)
    assert len(lines) > 8 and not np.isnan(values[lines.edges]).any()
    data = meshes.dataset(*meshes.of_simplices(points, cells)[:2], f=values)
    path, flags = grids.write(data, tmp_path / "mesh.vtu"), ("--strongest", 9, "--smoothing", 2)
    assert command("filaments", path, "-o", tmp_path / "lines.vtp", *flags)[::2] == (0, "")
    shown = filtered(data, Strongest=9, Smoothing=2)
    assert shown == drawn(grids.read(tmp_path / "lines.vtp"))
    assert shown["SourceId"][::2] == lines.saddle_vertex.tolist()
    assert np.allclose(shown["Length"][::2], lines.lengths)


def test_bad_input_is_refused(command, tmp_path):
    for keywords, message in ({}, "threshold"), ({"strongest": 2, "smoothing": -1}, "smoothing"):
        with pytest.raises(ValueError, match=message):
            ddms.filaments(F, **keywords)
    with pytest.raises(IndexError, match="no row 1 among 1"):
        ddms.filaments(F, strongest=2, loops=False).path(1)
    status, _, error = command("filaments", "absent.npy", "-o", tmp_path / "a.csv", *FLAGS)
    assert status == 2 and ".vtu, .vtp" in error and not os.listdir(tmp_path)


@pytest.mark.parametrize("values", [F, np.arange(24, dtype="i2").reshape(2, 3, 4)])
def test_saving_and_loading(values, tmp_path):
    lines = ddms.filaments(values, min_persistence=0.02, smoothing=2)
    lines.save(tmp_path / "lines.npz")
    assert everything(ddms.load(tmp_path / "lines.npz")) == everything(lines)
    shown = filtered(grids.image(values), MinimumPersistence=0.02, Smoothing=2)
    assert len(shown["Length"]) == 2 * len(lines) and bool(len(lines)) == (values is F)


@pytest.mark.parametrize("superlevel", [False, True])
def test_the_filter_draws_each_half_from_its_saddle(superlevel):
    lines = ddms.filaments(F, min_persistence=0.02, smoothing=3, superlevel=superlevel)
    shown = filtered(
        grids.image(F), MinimumPersistence=0.02, Smoothing=3, SuperlevelSets=superlevel
    )
    assert shown["SeparatrixId"] == [*range(2 * len(lines))]
    assert set(shown["SeparatrixType"]) == {2 * superlevel}
    for cell, row in enumerate(shown["FilamentId"]):
        path = lines.path(row).tolist()
        saddle = path.index(lines.saddle_vertex[row])
        half = slice(saddle, None, 1 if cell % 2 else -1)
        values = lines.values(row)[half].tolist()
        wanted = {
            "ttkVertexScalarField": path[half],
            "f": values,
            "places": lines.points(row)[half, ::-1].tolist(),
            "SourceId": path[saddle],
            "DestinationId": path[half][-1],
            "SeparatrixFunctionMinimum": min(values),
            "SeparatrixFunctionMaximum": max(values),
            "SeparatrixFunctionDifference": max(values) - min(values),
            "Regions": lines.regions[row].tolist(),
            "Length": lines.lengths[row],
            "Persistence": lines.persistence[row],
            "PairType": lines.dimension[row],
        }
        assert {name: shown[name][cell] for name in wanted} == wanted


@pytest.mark.parametrize("kind", [vtkImageData, vtkRectilinearGrid, vtkStructuredGrid])
@pytest.mark.parametrize("smoothing", [0, 5])
def test_no_line_crosses_a_periodic_box(kind, smoothing):
    grid = grids.image(F) if kind is vtkImageData else grids.placed(F, kind)[0]
    shown = filtered(grid, Smoothing=smoothing, **PANEL)
    assert len(shown["SeparatrixId"]) > 1.2 * len(set(shown["SeparatrixId"]))
    steps = [np.diff(places, axis=0) for places in shown["places"]]
    assert (np.abs(np.concatenate(steps)) < np.diff(grid.GetBounds())[::2] / 4).all()
    lengths = np.bincount(shown["FilamentId"], [np.linalg.norm(s, axis=1).sum() for s in steps])
    assert np.allclose(lengths[shown["FilamentId"]], shown["Length"])


def test_a_ring_is_not_cut():
    grid, (z, y, x) = grids.placed(F, vtkStructuredGrid)[0], np.indices(F.shape)
    ring = (9 + y) * np.exp(2j * np.pi * x / F.shape[2])
    points = np.stack([ring.real, ring.imag, z], axis=-1).reshape(-1, 3)
    grid.GetPoints().SetData(numpy_to_vtk(points, deep=True))
    shown = filtered(grid, MinimumPersistence=0.02, PeriodicX=1)
    assert len(shown["SeparatrixId"]) == len(set(shown["SeparatrixId"]))
    assert any(np.ptp(np.mod(ids, 12)) == 11 for ids in shown["ttkVertexScalarField"])
    assert shown["places"] == [points[ids].tolist() for ids in shown["ttkVertexScalarField"]]


def shares(comm, folder):
    """The function on a grid and a mesh, and the filter. The command writes to the folder."""
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    start, stop = (len(F) * r // size for r in (rank, rank + 1))
    on_grid = ddms.filaments(F[start:stop], comm=comm, offset=(start, 0, 0), **ASKED)
    values, cells, points = mesh()
    own = {"cells": cells[rank::size], "points": points, "point_ids": np.arange(300)}
    on_mesh = ddms.filaments(values, comm=comm, strongest=9, smoothing=3, **own)
    image = grids.image(F[start : stop + 1], (start, 0, 0))
    shown = filtered(image, Communicator=comm, Smoothing=4, **PANEL)
    for suffix in "vtu", "vtp", "pvtu", "npz":
        output = f"{folder}/{size}.{suffix}"
        assert main(["filaments", f"{folder}/f.vti", "-o", output, *FLAGS]) == 0
    return everything(on_grid), everything(on_mesh), shown


@pytest.mark.parametrize("ranks", [2, 3])
def test_all_front_ends_agree_on_any_ranks(ranks, tmp_path):
    grids.write(grids.image(F), tmp_path / "f.vti")
    on_grid, _, shown = alone = shares(None, tmp_path)
    parts = on_ranks(ranks, shares, tmp_path)
    assert tuple(map(joined, zip(*parts, strict=True))) == alone
    assert all(part[0]["edges"] and part[0]["path"] for part in parts)
    on_grid["points"] = [np.fliplr(points).tolist() for points in on_grid["points"]]
    for size in 1, ranks:
        assert everything(ddms.load(tmp_path / f"{size}.npz")) == on_grid
        for suffix in "vtu", "vtp", "pvtu":
            assert drawn(grids.read(tmp_path / f"{size}.{suffix}")) == shown
    assert (tmp_path / "1.vtu").read_bytes() == (tmp_path / f"{ranks}.vtu").read_bytes()


def test_the_filaments_lie_on_the_separatrices_of_a_live_ttk(tmp_path):
    found = launch.run([launch.ROOT / "tools" / "live-ttk"], check=False, seconds=280)
    if found.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no live TTK: {found.stderr}")
    fields = [gaussian_filter(oracle.noise(shape), 2.5) for shape in ((120, 110), (36, 34, 32))]
    paths = [tmp_path / f"{values.ndim}.npz" for values in fields]
    for values, path in zip(fields, paths, strict=True):
        np.savez(path, values=values, least=0.05 * np.ptp(values))
    script = launch.ROOT / "benchmarks" / "ttk_pipelines.py"
    launch.run([found.stdout.strip(), "-I", script, "separatrices", *paths])
    for values, path in zip(fields, paths, strict=True):
        lines = ddms.filaments(values, min_persistence_share=0.05)
        ours = np.column_stack(np.unravel_index(np.unique(lines.edges), values.shape)[::-1])
        theirs = np.load(path)["points"][:, : values.ndim]
        near = [np.mean(KDTree(a).query(b)[0] <= 1.5) for a, b in ((theirs, ours), (ours, theirs))]
        assert len(lines) > 20 and near[0] >= 0.95
        # In 3D, TTK also keeps the loops of noise, since removing extrema leaves those.
        assert values.ndim == 3 or near[1] >= 0.9
