"""Meshes through the function, the filters and the command: their kinds, errors and warnings."""

import numpy as np
import pytest
from vtkmodules import vtkFiltersCore, vtkFiltersSources, vtkIOXML
from vtkmodules.util.misc import calldata_type
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_STRING
from vtkmodules.vtkCommonDataModel import vtkMultiBlockDataSet
from vtkmodules.vtkFiltersGeneral import vtkShrinkPolyData
from vtkmodules.vtkIOHDF import vtkHDFWriter
from vtkmodules.vtkIOLegacy import vtkDataSetWriter

import ddms
import grids
import launch
import meshes
import oracle
from ddms._files import vtk_xml
from ddms_filter import DDMSPersistenceDiagram, DDMSSegmentation, DDMSSimplification
from ranks import on_ranks

F = oracle.noise((6, 7, 8))
VALUES, TETRAHEDRA = F.ravel(), oracle.top_simplices(F.shape).T
PLACES = np.indices(F.shape).reshape(3, -1).T[:, ::-1].astype(float)
MESH, PAIRS = meshes.of_simplices(PLACES, TETRAHEDRA), oracle.expected(F)
LABELS = ddms.segment(F, min_persistence=0.2).labels.ravel()
THIRDS = np.array_split(np.arange(len(TETRAHEDRA)), 3)


def whole(**arrays):
    return meshes.dataset(PLACES, MESH.cells, **({"f": VALUES} | arrays))


def with_noise(source):
    source.Update()
    surface = source.GetOutput()
    surface.GetPointData().Initialize()
    grids.add_array(
        surface.GetPointData(), "f", values := oracle.noise(surface.GetNumberOfPoints())
    )
    return surface, values


def applied(kind, data, **properties):
    (algorithm := kind()).SetInputData(data)
    for name, value in properties.items():
        getattr(algorithm, f"Set{name}")(value)
    algorithm.Update()
    return algorithm.GetOutput()


def warned_by(data, **properties):
    """The pairs, and the warnings."""
    diagram, warnings = grids.new_filter(data, **properties), []
    listen = calldata_type(VTK_STRING)(lambda _, __, text: warnings.append(text))
    diagram.AddObserver("WarningEvent", listen)
    return grids.rows_of(grids.update(diagram)), warnings


def blocks(*datasets):
    data = vtkMultiBlockDataSet()
    for number, each in enumerate(datasets):
        data.SetBlock(number, each)
    return data


@pytest.mark.parametrize("dtype", ["u1", "i2", ">i4", "u8", "f2", ">f4", "f8", "g", "?"])
def test_the_options_work_as_on_a_grid(dtype):
    values, order = (F * 50).astype(dtype), oracle.noise(F.shape, 1)
    for options in [
        {"superlevel": True, "min_persistence_share": 0.2},
        {"mask": order < 0.9, "drop_zero_persistence": True},
        {"order": order, "dimensions": [0, 2], "min_persistence": 3},
        {"fill_value": 0 if dtype == "?" else 7, "ignore_boundary": True},
    ]:
        flat = {k: v.ravel() if isinstance(v, np.ndarray) else v for k, v in options.items()}
        wanted = ddms.persistence_diagram(values, **options)
        found = ddms.persistence_diagram(values.ravel(), cells=TETRAHEDRA.astype("u2"), **flat)
        assert oracle.rows(found) == oracle.rows(wanted)
        assert np.array_equal(found.death, wanted.death) and found.death.dtype == wanted.death.dtype
        assert found.missing_points == wanted.missing_points


def test_cells_of_mixed_sizes_and_unused_points(tmp_path):
    values, hollow = [0, 1, 2, 3, 4, 5, -9], [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]
    for cells in [*hollow, [0, 4], [4, 3], [5]], [np.array(hollow), [[0, 4], [4, 3]], [[5]]]:
        diagram = ddms.persistence_diagram(values, cells=cells)
        assert oracle.rows(diagram) == [
            (d, v, 5, False) for d, v in [(0, 0), (0, 5), (1, 4), (2, 3)]
        ]
    assert diagram.betti(9).tolist() == [2, 1, 1]
    assert ddms.segment(values, cells=cells, min_persistence=0).labels.tolist() == [1] * 5 + [2, 0]
    for suffix in "npz", "csv", "vtu":
        diagram.save(tmp_path / f"d.{suffix}")
        assert oracle.rows(ddms.load(tmp_path / f"d.{suffix}")) == oracle.rows(diagram)


ERRORS = [
    ({"cells": [[0, 336]]}, "index 336, which is out of range"),
    ({"cells": [[0, -1]]}, "index -1, which is out of range"),
    ({"cells": [[0.0, 1.0]]}, "must hold integers"),
    ({"cells": np.arange(5)[None]}, r"shape \(n, 2\)"),
    ({"periodic": True}, "no axes to be periodic"),
    ({"construction": "T"}, "construction T is for grids"),
    ({"cycles": 1}, "only found on grids"),
    ({"point_ids": np.arange(3)}, "there are 336 values"),
    ({"point_ids": np.arange(336) - 1}, "from 0 up"),
    ({"point_ids": np.arange(336) + 2**50}, r"the most is 2\*\*44"),
    ({"values": F}, "one entry a point"),
]


def errors_on(comm):
    found = []
    for arguments, _ in [*ERRORS, ({"point_ids": None}, ""), ({"cells": None}, "")]:
        usual = {"values": VALUES, "cells": TETRAHEDRA, "point_ids": np.arange(336), "comm": comm}
        try:
            ddms.persistence_diagram(**(usual | arguments if comm.rank == 1 else usual))
        except (TypeError, ValueError) as error:
            found.append(str(error))
    return found


def test_the_functions_errors():
    for arguments, message in [*ERRORS, ({"cells": np.empty((0, 3), int)}, "point cloud")]:
        with pytest.raises((TypeError, ValueError), match=message):
            ddms.persistence_diagram(**({"values": VALUES, "cells": TETRAHEDRA} | arguments))
    for errors in on_ranks(2, errors_on):
        assert len(errors) == len(ERRORS) + 2 and "out of range" in errors[0]
        assert "give `point_ids`" in errors[-2] and "only some ranks" in errors[-1]


def by_the_functions(comm):
    cells = TETRAHEDRA[THIRDS[comm.rank]] if comm.rank else TETRAHEDRA[:0]
    cells = np.vstack([TETRAHEDRA[THIRDS[0]], cells]) if comm.rank == 2 else cells
    ids, own = np.unique(cells, return_inverse=True)
    given = {"cells": own.reshape(-1, 4), "point_ids": 7 * ids + 2**40, "comm": comm}
    regions = ddms.segment(VALUES[ids], min_persistence=0.2, **given)
    return ddms.persistence_diagram(VALUES[ids], **given).gather(comm), ids, regions.labels


def test_the_functions_on_ranks_of_which_one_is_empty():
    shares = on_ranks(3, by_the_functions)
    assert oracle.rows(shares[0][0]) == [
        (d, 7 * a + 2**40, 7 * b + 2**40, f) for d, a, b, f in PAIRS
    ]
    assert all(np.array_equal(labels, LABELS[ids]) for _, ids, labels in shares)


def test_the_filter_has_the_ports_of_a_grid():
    of_mesh, of_grid = (grids.new_filter(data) for data in (whole(), grids.image(F)))
    for least in 0, 0.3:  # The second time from the pairs that the filter has kept.
        for diagram in of_mesh, of_grid:
            diagram.SetMinimumPersistence(least)
        found, wanted = grids.update(of_mesh), grids.update(of_grid)
        assert all(
            np.array_equal(found[n], a) and found[n].dtype == a.dtype for n, a in wanted.items()
        )
    curves, plots = ([d.GetOutputDataObject(port) for d in (of_mesh, of_grid)] for port in (1, 2))
    for found, wanted in [c.GetRowData() for c in curves], [p.GetCellData() for p in plots]:
        found, wanted = grids.columns_of(found), grids.columns_of(wanted)
        assert all(np.array_equal(found[n], a, equal_nan=True) for n, a in wanted.items())


def test_the_filter_sees_cells_that_have_changed():
    diagram = grids.new_filter(data := whole())
    grids.update(diagram)
    vtk_to_numpy(data.GetCells().GetConnectivityArray())[400:] = 0
    data.Modified()
    wanted = meshes.expected(meshes.of_simplices(PLACES, [*TETRAHEDRA[:100], [0]]), VALUES)
    assert grids.rows_of(grids.update(diagram)) == wanted


def test_polydata_with_polygons_strips_and_polylines():
    sphere, values = with_noise(vtkFiltersSources.vtkSphereSource())
    wanted = meshes.expected_of(sphere, values, values == values)
    assert [row[0] for row in wanted if not row[3]] == [0, 2]
    strips = applied(vtkFiltersCore.vtkStripper, sphere)
    assert strips.GetNumberOfStrips() and warned_by(sphere) == warned_by(strips) == (wanted, [])
    sheet, values = with_noise(vtkFiltersSources.vtkPlaneSource(x_resolution=7, y_resolution=5))
    assert warned_by(sheet) == (oracle.expected(values.reshape(6, 8), construction="V"), [])
    line, values = with_noise(vtkFiltersSources.vtkLineSource(resolution=30))
    assert warned_by(line) == (oracle.expected(values), [])


@pytest.mark.parametrize(
    "kind", [15, 16, 21, 22, 23, 24, 25, 26, 27, 28, 29, 35, 68, 69, 70, 71, 72, 73, 78]
)
def test_prisms_count_as_they_are_and_high_order_cells_by_their_corners(kind):
    source = vtkFiltersSources.vtkCellTypeSource(cell_type=kind, blocks_dimensions=(3, 3, 2))
    grid, values = with_noise(source)
    cells, first = [], grid.GetCell(0)
    corners = {(1, 0): 2, (2, 3): 3, (2, 4): 4, (3, 6): 4, (3, 8): 5, (3, 9): 6, (3, 12): 8}
    size = corners.get(
        (first.GetCellDimension(), first.GetNumberOfEdges()), first.GetNumberOfPoints()
    )
    linear = {(1, 2): 3, (2, 3): 5, (2, 4): 9, (3, 4): 10, (3, 5): 14, (3, 6): 13, (3, 8): 12}
    linear = linear.get((first.GetCellDimension(), size), kind)
    for number in range(grid.GetNumberOfCells()):
        cells.append((linear, [grid.GetCell(number).GetPointId(i) for i in range(size)]))
    rows, warnings = warned_by(grid)
    assert rows == meshes.expected(meshes.Mesh(np.zeros((len(values), 3)), cells, cells), values)
    assert sum("high order" in warning for warning in warnings) == (kind > 16)


def test_a_soup_and_pieces_that_were_only_appended_get_a_warning():
    sphere, _ = with_noise(vtkFiltersSources.vtkSphereSource())
    (warning,) = warned_by(applied(vtkShrinkPolyData, sphere, ShrinkFactor=1))[1]
    assert "share hardly any points" in warning and "Clean" in warning
    with pytest.warns(UserWarning, match="Clean"):
        ddms.persistence_diagram(VALUES, cells=np.arange(336).reshape(-1, 3))
    appending = vtkFiltersCore.vtkAppendFilter()
    for own in THIRDS:
        appending.AddInputData(meshes.piece(MESH, VALUES, own, has_ids=False)[0])
    (warning,) = warned_by(appending)[1]
    assert "lie on others that they are not joined to" in warning and "Clean to Grid" in warning


def test_doubtful_joins_get_a_warning():
    moved = meshes.dataset(PLACES + 9, MESH.cells, np.arange(336), f=VALUES)
    rows, (warning,) = warned_by(blocks(whole(ids=np.arange(336)), moved))
    assert rows == PAIRS and "same global id lie at different places" in warning
    doubled = meshes.dataset(PLACES // 2, MESH.cells, f=VALUES)
    rows, (warning,) = warned_by(blocks(doubled, doubled))
    assert rows == PAIRS and "joined in their order" in warning


def with_cell_data():
    grids.add_array(
        (grid := meshes.dataset(PLACES, MESH.cells)).GetCellData(), "c", TETRAHEDRA[:, 0]
    )
    return grid


def of_cells(*cells):
    return meshes.dataset(PLACES, cells, f=VALUES)


@pytest.mark.parametrize(
    ("make", "properties", "message"),
    [
        (with_cell_data, {}, "Apply Cell Data to Point Data"),
        (whole, {"PeriodicX": 1}, "no axes to be periodic"),
        (whole, {"Construction": "V"}, "V is for grids"),
        (whole, {"Cycles": 3}, "only found on grids"),
        (of_cells, {}, "point cloud"),
        (lambda: of_cells((2, [0, 1, 2])), {}, "point cloud"),
        (lambda: of_cells((5, [0, 1, 999])), {}, "index 999, which is out of range"),
        (lambda: of_cells((12, [0, 1, 2, 3])), {}, "wrong number of points"),
        (lambda: of_cells((41, [0, 1, 8, 56])), {}, "Tetrahedralize"),
        (lambda: of_cells((42, [[0, 1, 8], [0, 1, 56], [0, 8, 56]])), {}, "not closed"),
        (lambda: blocks(whole(), grids.image(F)), {}, "both grids and meshes"),
    ],
)
def test_the_filters_errors(make, properties, message):
    with pytest.raises(grids.FilterFailed, match=message):
        grids.run_filter(make(), **properties)


def region_filters_on(comm):
    own = THIRDS[comm.rank :: comm.size]
    pieces = [
        meshes.piece(MESH, VALUES, cells, np.flatnonzero(TETRAHEDRA[:, 0] < 40)) for cells in own
    ]
    found = []
    for kind in DDMSSegmentation, DDMSSimplification, DDMSPersistenceDiagram:
        data = blocks(*(grid for grid, _ in pieces))
        algorithm = grids.new_filter(data, kind, MinimumPersistence=0.2, Communicator=comm)
        if kind is DDMSSegmentation:
            algorithm.SetSurfaces(0)  # The plot then has the regions' own points.
        algorithm.Update()
        assert not algorithm.errors
        found.append(algorithm)
    arrays = [
        grids.columns_of(each.GetOutputDataObject(0).GetBlock(n).GetPointData())
        for n in range(len(own))
        for each in found[:2]
    ]
    table, plot = (found[0].GetOutputDataObject(port) for port in (1, 2))
    return (
        arrays,
        grids.columns_of(table.GetRowData()),
        grids.cells_of(plot) if not comm.rank else [],
    )


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_region_filters_pass_the_pieces_on_with_their_ghosts(ranks):
    shares, simple = (
        on_ranks(ranks, region_filters_on),
        ddms.simplify(F, min_persistence=0.2).ravel(),
    )
    for arrays, _, _ in shares:
        assert all(np.array_equal(a["Label"], LABELS[a["ids"]]) for a in arrays[::2])
        assert all(np.array_equal(a["f"], simple[a["ids"]]) for a in arrays[1::2])
    assert sum(table["Volume"].sum() for _, table, _ in shares) == pytest.approx(5 * 6 * 7)
    regions = [np.flatnonzero(label == LABELS).tolist() for label in np.unique(LABELS)]
    assert sorted(filter(None, shares[0][2])) == sorted(regions)


def in_pieces(folder, has_ids):
    """A .pvtu of three pieces."""
    for number, own in enumerate(THIRDS):
        grid, _ = meshes.piece(MESH, VALUES, own, has_ids=has_ids)
        grids.write(grid, folder / f"m_{number}.vtu")
    groups = {"PointData": grids.columns_of(grid.GetPointData()), "Points": {"Points": PLACES}}
    roles = {"PointData": {"GlobalIds": "ids"} if has_ids else {}}
    pieces = [{"Source": f"m_{number}.vtu"} for number in range(3)]
    vtk_xml.write_index(folder / "m.pvtu", "UnstructuredGrid", {}, groups, pieces, roles=roles)
    return folder / "m.pvtu"


def test_the_command_reads_each_format(pairs_of, command, tmp_path):
    sphere, values = with_noise(vtkFiltersSources.vtkSphereSource())
    for data, suffix, wanted in [
        (whole(), "vtu", PAIRS),
        (sphere, "vtp", meshes.expected_of(sphere, values, values == values)),
    ]:
        for name, writer in (suffix, None), ("vtk", vtkDataSetWriter), ("vtkhdf", vtkHDFWriter):
            assert pairs_of(grids.write(data, tmp_path / f"m.{name}", writer)) == wanted
    assert pairs_of(in_pieces(tmp_path, has_ids=True)) == PAIRS
    printed = command("compute", tmp_path / "m.vtu", "-o", tmp_path / "d.csv")[1]
    assert "f: a mesh of 336 points" in printed
    (tmp_path / "m_1.vtu").write_bytes((tmp_path / "m_1.vtu").read_bytes()[:-99])
    assert "truncated" in command("compute", tmp_path / "m.pvtu", "-o", tmp_path / "d.csv")[2]


def test_the_command_on_ranks_joins_a_files_pieces_and_writes_them_again(pairs_of, tmp_path):
    ddms_on = [*launch.mpiexec(2), *launch.DDMS]
    path, simple = in_pieces(tmp_path, has_ids=False), ddms.simplify(F, min_persistence=0.2)
    launch.run([*ddms_on, "simplify", path, "-o", tmp_path / "s.pvtu", "--min-persistence=0.2"])
    (reader := vtkIOXML.vtkXMLPUnstructuredGridReader(file_name=str(tmp_path / "s.pvtu"))).Update()
    x, y, z = vtk_to_numpy(reader.GetOutput().GetPoints().GetData()).astype(int).T
    assert np.array_equal(grids.columns_of(reader.GetOutput().GetPointData())["f"], simple[z, y, x])
    rows = pairs_of(tmp_path / "s.pvtu", "--drop-zero-persistence")
    assert len(rows) == len(ddms.persistence_diagram(simple, drop_zero_persistence=True))
    refused = [*ddms_on, "segment", path, "-o", tmp_path / "s.vtu", "--min-persistence=0.2"]
    assert "needs .pvtu" in launch.run(refused, check=False).stderr


def test_the_command_writes_a_meshs_regions(command, tmp_path):
    path, least = grids.write(whole(), tmp_path / "m.vtu"), "--min-persistence=0.2"
    more = ["--table", tmp_path / "t.csv", "--cores", tmp_path / "cores.npy"]
    assert command("segment", path, "-o", tmp_path / "l.vtu", least, *more)[::2] == (0, "")
    arrays = grids.columns_of(grids.read(tmp_path / "l.vtu").GetPointData())
    assert np.array_equal(arrays["Label"], LABELS) and np.array_equal(arrays["f"], VALUES)
    assert np.array_equal(arrays["IsCore"], np.load(tmp_path / "cores.npy"))
    table = np.genfromtxt(tmp_path / "t.csv", delimiter=",", names=True)
    assert table["volume"].sum() == pytest.approx(5 * 6 * 7)
    for output, message in ("l.tif", "a mesh needs one of"), ("l.vtp", "needs .vtu"):
        assert message in command("segment", path, "-o", tmp_path / output, least)[2]
        assert not (tmp_path / output).exists()
    image = grids.write(grids.image(F), tmp_path / "f.vti")
    assert "the input is a grid" in command("simplify", image, "-o", tmp_path / "s.vtu", least)[2]
