"""On meshes of every kind, the pairs are GUDHI's, whatever the tiles, the blocks and the ranks."""

import itertools

import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkPartitionedDataSet

import ddms
import meshes
import oracle
import tuned
from ddms._analyses.diagram import DIAGRAM
from ddms._options import Options, Selection
from ddms._parallel.team import Team, join
from ddms._vtk.inputs import input_of
from ranks import on_ranks


def tuning_for(random):
    return {
        "tile_side": [None, 1, 2, 5, 20][random.integers(5)],
        "blocks": int(random.choice([1, 1, 3, 12])),
        "anticipation": [None, 0, 2][random.integers(3)],
        "threads": int(random.choice([1, 3])),
    }


def values_for(mesh, seed):
    return oracle.noise(len(mesh.points), seed, [None, None, 1, 3][seed % 4])


def diagram_of(data, options=None, team=None, mask=None, **tuning):
    input = input_of(team or Team(), data, None, Selection("f", mask_array=mask))
    return ddms.Diagram(tuned.analyse(DIAGRAM, input, options or Options(), team=team, **tuning))


@pytest.mark.parametrize("kind", meshes.KINDS)
def test_pairs(kind):
    for seed in range(60):
        mesh, random = meshes.random_mesh(kind, seed), np.random.default_rng(seed)
        values, valid = (
            values_for(mesh, seed),
            random.random(len(mesh.points)) >= (seed % 3 == 0) / 5,
        )
        wanted = None if seed % 5 else tuple(np.flatnonzero(random.random(4) < 0.5).tolist())
        options = Options(dimensions=wanted, superlevel=seed % 7 == 0)
        data = meshes.dataset(mesh.points, mesh.cells, f=values, valid=valid.astype("u1"))
        with tuned.shuffled_mail(seed):
            diagram = diagram_of(data, options, mask="valid", **tuning_for(random))
        rows = meshes.expected(mesh, values, valid, options.superlevel)
        assert oracle.rows(diagram) == [row for row in rows if row[0] in options.wanted], seed
        assert diagram.missing_points == np.count_nonzero(meshes.used(mesh) & ~valid)
        assert np.array_equal(diagram.birth, values[diagram.birth_vertex])


def share_of(comm, mesh, values, seed, has_ids):
    """Cells are dealt at random to two pieces a rank, so some stay empty. Some get ghost cells."""
    random, data, points = np.random.default_rng(seed), vtkPartitionedDataSet(), []
    owners = random.integers(random.integers(1, 2 * comm.size + 1), size=len(mesh.cells))
    owners = (np.sort(owners) if seed % 2 else owners) + seed % 3
    for number in 2 * comm.rank, 2 * comm.rank + 1:
        is_own = owners % (2 * comm.size) == number
        ghosts = np.flatnonzero(~is_own)[:: 1 + seed % 4] if seed % 5 < 2 else []
        grid, ids = meshes.piece(mesh, values, np.flatnonzero(is_own), ghosts, has_ids)
        if len(ids):
            data.SetPartition(len(points), grid)
            points.append(ids)
    return data, points


CASES = list(itertools.product(meshes.KINDS, range(8)))


def diagrams_on(comm, has_ids):
    found = []
    for kind, seed in CASES:
        mesh = meshes.random_mesh(kind, seed)
        data, _ = share_of(comm, mesh, values_for(mesh, seed), seed, has_ids)
        with join(comm) as team:
            found.append(diagram_of(data, team=team, **tuning_for(np.random.default_rng(seed))))
    return [diagram.gather(comm) for diagram in found]


def intervals(rows, values):
    lasting = (r for r in rows if not r[3] or values[r[1]] != values[r[2]])
    return sorted(
        (d, values[birth], values[death], is_finite) for d, birth, death, is_finite in lasting
    )


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_with_global_ids_any_ranks_give_the_pairs(ranks):
    for (kind, seed), diagram in zip(CASES, on_ranks(ranks, diagrams_on, True)[0], strict=True):
        mesh = meshes.random_mesh(kind, seed)
        assert oracle.rows(diagram) == meshes.expected(mesh, values_for(mesh, seed)), (kind, seed)
        assert np.array_equal(diagram._table["death_point"], mesh.points[diagram.death_vertex])


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_by_coordinates_any_ranks_give_the_intervals(ranks):
    for (kind, seed), d in zip(CASES, on_ranks(ranks, diagrams_on, False)[0], strict=True):
        values = values_for(mesh := meshes.random_mesh(kind, seed), seed)
        found = sorted(zip(d.dimension, d.birth, d.death, d.is_finite, strict=True))
        found = [row for row in found if not row[3] or row[1] != row[2]]
        assert found == intervals(meshes.expected(mesh, values), values), (kind, seed)


@pytest.mark.parametrize("shape", [(3000,), (150, 140), (30, 31, 32)])
@pytest.mark.parametrize("levels", [None, 4])
def test_a_grid_as_a_mesh_has_the_pairs_of_the_grid_in_any_order_of_cells(shape, levels):
    values, cells = oracle.noise(shape, 1, levels), oracle.top_simplices(shape).T
    wanted = ddms.persistence_diagram(values)
    for rows in cells, np.random.default_rng(0).permutation(cells).astype("i4"):
        found = ddms.persistence_diagram(values.ravel(), cells=rows, threads=3)
        for name in "dimension", "birth", "death", "birth_vertex", "death_vertex", "is_finite":
            assert np.array_equal(getattr(found, name), getattr(wanted, name))


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("height", [-1, 0.5, 2])
def test_a_pole_with_thousands_of_neighbours(dimension, height):
    rim = np.arange(2, 5002)
    columns = [np.roll(rim, 1), rim, 0 * rim + 1]
    cells = np.column_stack([0 * rim, *columns[:dimension]])
    if dimension == 3:  # Wedges that only touch along the axis: every face there is critical.
        cells = cells[::2]
    values = np.append([height, 0.7], oracle.noise(len(rim)))
    mesh = meshes.of_simplices(np.zeros((len(values), 3)), cells)
    found = ddms.persistence_diagram(values, cells=[cells, np.column_stack([rim[3:], rim[:-3]])])
    mesh.tidy.extend((3, [a, a + 3]) for a in rim[:-3])
    assert oracle.rows(found) == meshes.expected(mesh, values)


def test_polygons_with_the_same_corners_but_other_edges_are_two():
    """Four points and six edges have three loops, and each distinct quad fills one."""
    quads = [(9, [0, 1, 2, 3]), (9, [0, 1, 3, 2]), (7, [2, 1, 0, 3])]
    diagram = diagram_of(meshes.dataset(np.eye(4, 3), quads, f=np.arange(4.0)))
    assert diagram.dimension[~diagram.is_finite].tolist() == [0, 1]


@pytest.mark.parametrize("blocks", [1, 3])
def test_solids_with_the_same_corners_but_other_faces_are_two_in_any_tiles(blocks):
    """The first two pyramids have the same five corners, but other bases."""
    pyramids = [(14, [1, 0, 4, 2, 5]), (14, [2, 1, 4, 5, 0]), (14, [2, 1, 3, 4, 0])]
    for seed in range(20):
        random = np.random.default_rng(seed)
        data = meshes.dataset(random.random((6, 3)), pyramids, f=random.random(6))
        whole, tiled = diagram_of(data), diagram_of(data, tile_side=1, blocks=blocks)
        assert oracle.rows(tiled) == oracle.rows(whole), seed
