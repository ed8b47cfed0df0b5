"""Moving, turning or scaling the geometry does that to the places and volumes, and nothing else."""

import itertools
import math

import numpy as np
import pytest
import xarray
from scipy.spatial.transform import Rotation
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import (
    vtkMultiBlockDataSet,
    vtkPartitionedDataSet,
    vtkStructuredGrid,
)

import ddms
import grids
import meshes
import oracle
from ddms._domains.grid.regions.meter import mean_indices
from ddms_filter import DDMSSegmentation
from ddms_kernels.regions import measuring

SHAPE = (5, 6, 7)
LATTICE = np.indices(SHAPE).reshape(3, -1).T[:, ::-1].astype(float)
SHIFTS = (0, 0, 0), (5e5, 5e6, 100), (-3e7, 0.25, 1e3)
KINDS = "image", "structured", "tetrahedra", "triangles", "solids", "polygons", "graph", "pieces"


def table_of(data, **properties):
    segmentation = grids.new_filter(data, DDMSSegmentation, ScalarField="f", **properties)
    segmentation.Update()
    assert not segmentation.errors
    return grids.columns_of(segmentation.GetOutputDataObject(1).GetRowData())


def placed(kind, seed, matrix, shift):
    """A seeded data set whose places are mapped so, its dimension, and those places."""
    if kind in ("image", "structured"):
        values, places = oracle.noise(SHAPE, seed), LATTICE
        if kind == "image":
            data = grids.image(values)
            data.SetOrigin(shift)
            data.SetSpacing(spacing := np.linalg.norm(matrix, axis=0))
            data.SetDirectionMatrix((matrix / spacing).ravel())
            return data, 3, places @ matrix.T + shift
        data = grids.image(values, kind=vtkStructuredGrid)
        places = (places + np.sin(places[:, ::-1]) / 4) @ matrix.T + shift
        data.SetPoints(vtkPoints())
        data.GetPoints().SetData(grids.numpy_to_vtk(places, deep=True))
        return data, 3, places
    mesh = meshes.random_mesh(name := "tetrahedra" if kind == "pieces" else kind, seed)
    mesh = mesh._replace(points=mesh.points @ matrix.T + shift)
    values = oracle.noise(len(mesh.points), seed)
    data = meshes.dataset(mesh.points, mesh.cells, f=values)
    if kind == "pieces":
        data = vtkPartitionedDataSet()
        for number, own in enumerate(np.array_split(np.arange(len(mesh.cells)), 2)):
            data.SetPartition(number, meshes.piece(mesh, values, own, has_ids=False)[0])
    return data, meshes.KINDS[name][1], mesh.points


@pytest.mark.parametrize("kind", KINDS)
def test_measures_follow_the_geometry(kind):
    for seed, (scale, shift) in enumerate(itertools.product((1e-3, 0.1, 1e4), SHIFTS)):
        check_measures(kind, seed, scale, np.array(shift))
    check_measures(kind, 9, 4e-19, np.zeros(3))
    check_measures(kind, 10, 3e22, np.full(3, 1e24))


def check_measures(kind, seed, scale, shift):
    matrix = scale * (Rotation.random(random_state=seed).as_matrix() if seed % 2 else np.eye(3))
    data, dimension, places = placed(kind, seed, matrix, shift)
    found = table_of(data, MinimumPersistence=0.1)
    plain = table_of(placed(kind, seed, np.eye(3), np.zeros(3))[0], MinimumPersistence=0.1)
    # The coordinates themselves are rounded by this share of a unit.
    rounding = 1e-13 + 64 * np.spacing(np.abs(shift).max()) / scale
    integrals, means = (
        ("Volume", "CoreVolume", "f_Integral", "f_CoreIntegral"),
        ("f_Mean", "f_CoreMean"),
    )
    for name in plain.keys() - {*integrals, *means, "Centroid", "Bounds", "Extremum"}:
        assert np.array_equal(found[name], plain[name]), (name, seed)
    for name in integrals:
        np.testing.assert_allclose(found[name] / scale**dimension, plain[name], 1e-11, rounding)
    for name, volume in zip(means, integrals, strict=False):
        rows = plain[volume] > 1e-3
        np.testing.assert_allclose(
            found[name][rows], plain[name][rows], atol=100 * rounding + 1e-10
        )
    extrema = (found["Extremum"] - shift) @ np.linalg.inv(matrix).T
    np.testing.assert_allclose(extrema, plain["Extremum"], atol=100 * rounding + 1e-10)
    has_volume = plain["Volume"] > 1e-3
    centroids = (found["Centroid"] - shift) @ np.linalg.inv(matrix).T
    np.testing.assert_allclose(
        centroids[has_volume], plain["Centroid"][has_volume], atol=100 * rounding + 1e-10
    )
    low, high = found["Bounds"].reshape(-1, 3, 2).transpose(2, 0, 1)
    assert ((low <= found["Centroid"]) & (found["Centroid"] <= high)).all()
    for ends in low, high:  # Each bound is a coordinate of some point.
        assert (np.abs(ends[:, None] - places).min(axis=1) <= rounding * scale).all()


def test_small_cells_far_from_each_other_are_measured_as_if_alone():
    cells = oracle.top_simplices(SHAPE).T
    values, points = oracle.noise(len(LATTICE)), 2.0**-10 * LATTICE
    alone = ddms.segment(values, cells=cells, points=points, min_persistence=2)
    both = ddms.segment(
        np.append(values, values + 1),
        cells=[cells, cells + len(points)],
        points=np.vstack([points, points + 2**23]),
        min_persistence=2,
    )
    assert both.volumes.tolist() == [alone.volumes[0]] * 2
    assert np.abs(both.centroids - [[0], [2**23]] - alone.centroids).max() < 2e-9


def test_binned_sums_are_exact_in_any_order_and_grouping():
    def summed(terms, parts):
        sums, bounds = (
            np.zeros((parts, 1, measuring.BINNED_WIDTH), np.int64),
            np.zeros((parts, 0, 2)),
        )
        rows = np.arange(len(terms), dtype=np.int32) % parts
        measuring.add_points(rows, terms[None], np.zeros((0, len(terms))), sums, bounds)
        total = np.zeros_like(sums[:1])
        measuring.add_binned_rows(np.zeros(parts, np.int64), sums, bounds, total, bounds[:1].copy())
        return measuring.rounded_sums(total).item()

    for seed in range(40):
        random = np.random.default_rng(seed)
        terms = random.normal(size=200) * 10.0 ** (
            random.integers(-320, 290) + random.random(200) * 12
        )
        found = {summed(random.permutation(terms), parts) for parts in (1, 3, 50)}
        assert len(found) == 1
        assert found.pop() == pytest.approx(math.fsum(terms), rel=1e-15, abs=5e-324)


@pytest.mark.parametrize(
    "outline",
    [
        [(0, 0), (4, 0), (4, 1), (1, 1), (1, 4), (0, 4)],
        [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)],
    ],
    ids=["L", "U"],
)
def test_a_prism_that_is_not_convex_with_faces_in_any_orientation(outline):
    count, places = len(outline), [(x, y, z) for z in (0, 1) for x, y in outline]
    sides = [[i, (i + 1) % count, (i + 1) % count + count, i + count] for i in range(count)]
    faces = [[*range(count)][::-1], [*range(count, 2 * count)], *sides]
    for seed in range(8):
        random = np.random.default_rng(seed)
        given = [
            faces[n][:: random.choice([1, -1]) if seed else 1]
            for n in random.permutation(len(faces))
        ]
        data = meshes.dataset(places, [(meshes.POLYHEDRON, given)], f=np.zeros(2 * count))
        assert table_of(data, MinimumPersistence=1)["Volume"] == pytest.approx([7])


def test_equal_spots_on_black_have_equal_cores():
    y, x = np.mgrid[:64, :64]
    spots = (255 * (1 - np.hypot(y % 32 - 16, x % 32 - 16) / 12.7)).clip(0).astype(np.uint8)
    found = ddms.segment(spots, superlevel=True, min_persistence=50)
    assert found.core_sizes.tolist() == [np.count_nonzero(spots) // 4] * 4
    assert np.array_equal(found.is_core, spots > 0)


def test_a_core_always_has_its_extremum():
    found = ddms.segment(np.array([[9, 9, 5], [5, 5, 5]]), construction="V", min_persistence=0)
    assert np.flatnonzero(found.is_core).tolist() == found.diagram.birth_vertex.tolist() == [2, 3]


def test_centroids_of_large_ids():
    count = 2**20 + 9
    edges, ids = np.arange(count - 1)[:, None] + [0, 1], 2**43 + np.arange(count)
    found = ddms.segment(np.zeros(count, "f4"), cells=edges, point_ids=ids, min_persistence=1)
    assert found.centroids.tolist() == [[2**43 + count // 2]]
    assert found.bounds.tolist() == [[[ids[0], ids[-1]]]]


def test_the_centroid_of_a_signal_of_billions_of_points():
    size = 6 * 10**9 + 1
    wrapped = (size * (size - 1) // 2 + 2**63) % 2**64 - 2**63
    sums, bounds = np.array([[size, 0, 0, 0, wrapped]]), np.array([[[0, 0], [0, 0], [0, size - 1]]])
    assert mean_indices(sums, bounds).tolist() == [[0, 0, 3e9]]


def test_a_mask_one_cell_aside_on_a_map_is_refused():
    values = xarray.DataArray(oracle.noise(9), {"x": 5e6 + np.arange(9.0)})
    with pytest.raises(ValueError, match="other coordinates"):
        ddms.persistence_diagram(values, mask=(values > 0).assign_coords(x=values.x + 1))


def test_blocks_with_the_same_indices_a_few_cells_apart_on_a_map_are_refused():
    data = vtkMultiBlockDataSet()
    for number, shift in enumerate([(5e5, 5e6, 0), (5e5 + 3, 5e6, 0)]):
        data.SetBlock(number, placed("structured", 0, np.eye(3), shift)[0])
    with pytest.raises(grids.FilterFailed, match="same indices at different places"):
        grids.run_filter(data, ScalarField="f")
