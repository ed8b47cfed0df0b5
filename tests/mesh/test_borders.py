"""Pieces that filters have cut apart join again, and points that are really apart stay apart."""

import itertools

import numpy as np
import pytest
from vtkmodules import vtkFiltersCore
from vtkmodules.vtkCommonDataModel import vtkPartitionedDataSet, vtkPlane
from vtkmodules.vtkFiltersGeneral import vtkTableBasedClipDataSet
from vtkmodules.vtkFiltersHyperTree import vtkHyperTreeGridToUnstructuredGrid
from vtkmodules.vtkFiltersSources import vtkRandomHyperTreeGridSource

import ddms
import grids
import meshes
import oracle
import tuned
from ddms._analyses.diagram import DIAGRAM
from ddms._options import Options, Selection
from ddms._parallel.team import Team, join
from ddms._vtk.inputs import input_of
from mesh.test_pairs import intervals
from ranks import on_ranks

SHAPE, LEAST = (11, 12, 13), 0.01
FILTERS = "cutter", "plane cutter", "clip", "contour", "flying edges", "threshold"
CASES = list(itertools.product(FILTERS, range(12)))


def collection(datasets):
    data = vtkPartitionedDataSet()
    for number, dataset in enumerate(datasets):
        data.SetPartition(number, dataset)
    return data


def result_of(datasets, team=None):
    """The diagram, and its warnings."""
    input = input_of(team or Team(), collection(datasets), None, Selection("f"))
    found = tuned.analyse(DIAGRAM, input, Options(min_persistence=LEAST), team=team)
    return ddms.Diagram(found), found.warnings


def filtered(kind, seed, box):
    """A filter's output for a box of a seeded image. Every third plane runs through its points."""
    random = np.random.default_rng(seed)
    # Through points, vtkPlaneCutter's own output is full of holes, even in one piece.
    index, is_regular = tuple(map(slice, *box)), seed % 3 == 2 and kind != "plane cutter"
    other = np.sin(np.indices(SHAPE).T * random.random(3)).sum(axis=-1).T
    image = grids.image(oracle.noise(SHAPE, seed)[index], box[0], g=other[index])
    image.GetPointData().SetActiveScalars("g")
    origin = np.array([(0, 0, 0), (-4.2, -5.5, -4.5), (1000.3, -50, 3), (-7, 80, 0)][seed % 4])
    spacing = np.array((0.7, 1.1, 0.9) if seed % 2 else (1, 1, 1))
    image.SetOrigin(origin)
    image.SetSpacing(spacing)
    plane = vtkPlane()
    plane.SetNormal(random.integers(1, 3, 3) / spacing if is_regular else random.normal(size=3))
    plane.SetOrigin(origin + spacing * (6 + (not is_regular) * random.normal(size=3)))
    algorithm, settings = {
        "cutter": (vtkFiltersCore.vtkCutter, {"CutFunction": [plane]}),
        "plane cutter": (vtkFiltersCore.vtkPlaneCutter, {"Plane": [plane], "MergePoints": [True]}),
        "clip": (vtkTableBasedClipDataSet, {"ClipFunction": [plane]}),
        "contour": (vtkFiltersCore.vtkContourFilter, {"Value": [0, 0.6]}),
        "flying edges": (
            vtkFiltersCore.vtkFlyingEdges3D,
            {"Value": [0, 0.6], "InterpolateAttributes": [True]},
        ),
        "threshold": (vtkFiltersCore.vtkThreshold, {"LowerThreshold": [0.3]}),
    }[kind]
    algorithm = algorithm()
    for name, arguments in settings.items():
        getattr(algorithm, f"Set{name}")(*arguments)
    algorithm.SetInputDataObject(image)
    algorithm.Update()
    return algorithm.GetOutputDataObject(0)


def boxes_for(seed):
    """Three that meet in a T."""
    y, x = np.random.default_rng(seed).integers(3, 9, 2).tolist()
    depth, height, width = SHAPE
    return [
        ((0, 0, 0), (depth, height, x + 1)),
        ((0, 0, x), (depth, y + 1, width)),
        ((0, y, x), SHAPE),
    ]


def in_pieces(comm):
    found = []
    for kind, seed in CASES:
        pieces = [filtered(kind, seed, box) for box in boxes_for(seed)[comm.rank :: comm.size]]
        with join(comm) as team:
            diagram, said = result_of(pieces, team)
        found.append((diagram.gather(comm), said))
    return found


def sorted_intervals(diagram):
    columns = diagram.dimension, diagram.is_finite, diagram.birth.round(3), diagram.death
    return np.array(columns).T[np.lexsort(columns[::-1])]


def cleaned(kind, seed):
    """The pieces as VTK joins them.

    Where a plane misses the image's points only by rounding, the pieces have other triangles than
    the whole output, and so other finite pairs.
    """
    appending, cleaning = vtkFiltersCore.vtkAppendPolyData(), vtkFiltersCore.vtkCleanPolyData()
    for box in boxes_for(seed):
        appending.AddInputData(filtered(kind, seed, box))
    cleaning.SetInputConnection(appending.GetOutputPort())
    cleaning.SetTolerance(1e-4)
    cleaning.Update()
    return cleaning.GetOutput()


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_filter_s_pieces_have_the_intervals_of_its_whole_output(ranks):
    for (kind, seed), (diagram, said) in zip(CASES, on_ranks(ranks, in_pieces)[0], strict=True):
        whole, expected = result_of([filtered(kind, seed, ((0, 0, 0), SHAPE))])
        assert len(whole) > 2 and said == expected, (kind, seed)
        assert np.array_equal(diagram.betti(np.inf), whole.betti(np.inf)), (kind, seed)
        if kind == "cutter" and seed % 6 == 5:
            whole, _ = result_of([cleaned(kind, seed)])
        np.testing.assert_allclose(
            sorted_intervals(diagram), sorted_intervals(whole), atol=2e-3, err_msg=f"{kind} {seed}"
        )


def sheet(columns, heights, dtype="f8", shift=(0, 0, 0), **arrays):
    """Quads between these coordinates."""
    y, x = np.meshgrid(heights, columns, indexing="ij")
    ids = np.arange(x.size).reshape(x.shape)
    quads = np.stack([ids[:-1, :-1], ids[:-1, 1:], ids[1:, 1:], ids[1:, :-1]], -1).reshape(-1, 4)
    places = np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]) + shift
    arrays = {"f": np.zeros(x.size)} | {name: np.ravel(a) for name, a in arrays.items()}
    grid = meshes.dataset(places, [(9, quad) for quad in quads], arrays.pop("ids", None), **arrays)
    grid.GetPoints().SetData(grids.numpy_to_vtk(places.astype(dtype), deep=True))
    return grid


def components(*pieces):
    return int(result_of(pieces)[0].betti(np.inf)[0])


@pytest.mark.parametrize(
    ("dtype", "shift", "rounding", "gap"),
    [
        ("f8", 0, 1e-13, 1e-6),
        ("f8", 5e6, 2e-9, 1e-4),
        ("f4", 0, 1e-6, 1e-3),
        ("f4", 1e3, 1e-4, 0.02),
    ],
)
@pytest.mark.parametrize("unit", [2.0**-30, 1, 2.0**20])
def test_rounding_is_bridged_and_a_gap_is_not(dtype, shift, rounding, gap, unit):
    along, moved = unit * np.arange(5.0), (unit * shift, unit * shift, 0)
    for apart, count in (rounding, 1), (gap, 2):
        right = sheet(along + unit * (4 + apart), along, dtype, moved)
        assert components(sheet(along, along, dtype, moved), right) == count


def test_thin_layers_on_a_wall_keep_their_points():
    heights = 1 + np.append(2.0**-22 * np.arange(6), np.arange(1, 9))
    values, columns = oracle.noise((len(heights), 9)), np.arange(9.0)
    parts = np.s_[:3, :5], np.s_[2:, :5], np.s_[:, 4:]
    pieces = [sheet(columns[x], heights[y], "f4", f=values[y, x]) for y, x in parts]
    whole = ddms.persistence_diagram(values, construction="V", min_persistence=LEAST)
    assert np.array_equal(sorted_intervals(result_of(pieces)[0]), sorted_intervals(whole))


@pytest.mark.parametrize("shift", [(0, 0, 0), (5e5, 5e6, 100)])
def test_equal_ids_at_different_places_get_their_warning_anywhere(shift):
    along, ids = np.arange(10.0), np.arange(100)
    for apart, count in (300, 1), (0, 0):
        pieces = [sheet(along + x, along, shift=shift, ids=ids) for x in (0, apart)]
        assert sum("same global id" in each for each in result_of(pieces)[1]) == count


def with_stale_ghosts(comm, has_ids, values):
    """Two sheets share a column. The first flags its copy, and has nonsense there."""
    along, ids, pieces = np.arange(9.0), np.arange(81).reshape(9, 9), []
    for number, columns in list(enumerate([np.s_[:5], np.s_[4:]]))[comm.rank :: comm.size]:
        is_ghost = (ids[:, columns] % 9 == 4) & (number == 0)
        arrays = {
            "f": np.where(is_ghost, -7, values[:, columns]),
            "vtkGhostType": is_ghost.view("u1"),
        }
        arrays |= {"ids": ids[:, columns]} if has_ids else {}
        pieces.append(sheet(along[columns], along, **arrays))
    with join(comm) as team:
        diagram, _ = result_of(pieces, team)
    return diagram.gather(comm)


@pytest.mark.parametrize(("ranks", "has_ids"), [*itertools.product([1, 2], [False, True])])
def test_a_ghost_point_has_its_owner_s_value(ranks, has_ids):
    values = oracle.noise((9, 9))
    whole = ddms.persistence_diagram(values, construction="V", min_persistence=LEAST)
    found = on_ranks(ranks, with_stale_ghosts, has_ids, values)[0]
    assert np.array_equal(sorted_intervals(found), sorted_intervals(whole))


def refined_beside_coarse(comm, ratio):
    coarse, fine = 1.0 * ratio * np.arange(4), np.arange(3.0 * ratio + 1)
    pieces = [sheet(coarse, coarse), sheet(fine + 3 * ratio, fine)][comm.rank :: comm.size]
    with join(comm) as team:
        return result_of(pieces, team)[1]


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("ratio", [1, 2, 3, 8])
def test_hanging_nodes_get_a_warning(ranks, ratio):
    said = on_ranks(ranks, refined_beside_coarse, ratio)[0]
    assert ["hanging nodes" in each for each in said] == [True] * (ratio > 1)


def test_a_hyper_tree_grid_that_became_a_mesh_gets_that_warning():
    source, converted = vtkRandomHyperTreeGridSource(), vtkHyperTreeGridToUnstructuredGrid()
    source.SetMaxDepth(2)
    converted.SetInputConnection(source.GetOutputPort())
    (cleaned := vtkFiltersCore.vtkStaticCleanUnstructuredGrid()).SetInputConnection(
        converted.GetOutputPort()
    )
    cleaned.Update()
    mesh = cleaned.GetOutput()
    grids.add_array(mesh.GetPointData(), "f", oracle.noise(mesh.GetNumberOfPoints()))
    diagram, (said,) = result_of([mesh])
    assert diagram.betti(np.inf)[1:].any() and "hanging nodes" in said


def test_the_command_merges_the_points_of_a_soup(warned, tmp_path):
    mesh = meshes.random_mesh("closed surface", 3)
    values, corners = oracle.noise(len(mesh.points)), np.array([cell for _, cell in mesh.cells])
    cells = [(5, cell) for cell in np.arange(corners.size).reshape(-1, 3)]
    soup = meshes.dataset(mesh.points[corners], cells, f=values[corners])
    path = grids.write(soup, tmp_path / "soup.vtu")
    assert "--merge-points" in warned(path)[1]
    diagram, said = warned(path, "--merge-points")
    found = intervals(oracle.rows(diagram), values[corners].ravel())
    assert not said and found == intervals(meshes.expected(mesh, values), values)


def test_the_joint_limit_of_ids_and_a_point_s_cells():
    """With ids of b bits, a point may have 2**(52 - b) edges."""

    def fan(count, first_id):
        rim, ids = np.arange(count), first_id + np.arange(count + 1)
        cells = np.column_stack([rim[::2], rim[1::2], np.full(count // 2, count)])
        return ddms.persistence_diagram(
            np.append(oracle.noise(count), 2), cells=cells, point_ids=ids
        )

    for count, first_id in (256, 2**44 - 999), (512, 2**43 - 999):
        assert np.array_equal(
            fan(count, first_id).birth_vertex - first_id, fan(count, 0).birth_vertex
        )
    with pytest.raises(ValueError, match=r"over 256 edges, faces or solids.* ids of 44 bits"):
        fan(300, 2**44 - 999)
