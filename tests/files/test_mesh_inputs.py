"""Reading meshes: Exodus, VTKHDF's integer types, and the errors for what cannot be used."""

import contextlib
import itertools
import shutil

import netCDF4
import numpy as np
import pytest
from vtkmodules import vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkPolyData

import ddms
import grids
import launch
import mesh_files
import meshes
import oracle
from ddms._cli.main import main
from ddms._files import vtk_integrity
from ddms._parallel.team import Team
from ddms._vtk.cells import faces_of
from ranks import on_ranks

SHAPE = (4, 5, 6)
POINTS, CUBES = mesh_files.hexahedra(SHAPE)
STEPS = np.random.default_rng(0).random((3, len(POINTS)))
TETRAHEDRON = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]


def pairs_at(step, first_id=1):
    """Exodus counts its nodes from 1."""
    rows = oracle.expected(STEPS[step].reshape(SHAPE), construction="V")
    return [(d, birth + first_id, death + first_id, finite) for d, birth, death, finite in rows]


def exodus(path, blocks=3, cubes=CUBES, **options):
    return mesh_files.write_exodus(
        path, POINTS, np.array_split(cubes, blocks), {"u": STEPS}, **options
    )


@pytest.mark.parametrize("form", ["NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_exodus_under_any_name(form, pairs_of, tmp_path):
    for number, name in enumerate(["a.ex2", "a.exo", "a.E", "a.g", "a.nc", "a.h5", "a.e-s002"]):
        assert pairs_of(exodus(tmp_path / name, 1 + number % 3, form=form)) == pairs_at(0)


def test_the_steps_ids_and_damage_of_exodus(pairs_of, error_of, tmp_path):
    path = exodus(tmp_path / "a.e", ids=np.arange(len(POINTS)) + 500, times=[0.0, 1.0, 1.0])
    for step in range(3):
        assert pairs_of(path, "--time", step, "--array", "u") == pairs_at(step, 500)
    assert "time steps from 0 to 2, not 3" in error_of(path, "--time", 3)
    assert "no array is named 'v'; point arrays: 'u'" in error_of(path, "--array", "v")
    path.write_bytes(path.read_bytes()[:-100])
    assert "ends early" in error_of(path)
    assert "a node that is not among its 120" in error_of(exodus(path, cubes=CUBES + 1))
    path.write_text("something else")
    assert "cannot read" in error_of(path)


def test_exodus_keeps_its_doubles_and_is_displaced(command, tmp_path):
    far = POINTS / 10 + [5e5, 5e6, 100]
    variables = {"u": STEPS} | {f"disp_{axis}": STEPS * n / 100 for n, axis in enumerate("xyz")}
    path = mesh_files.write_exodus(tmp_path / "a.e", far, np.array_split(CUBES, 2), variables)
    for step in 0, 2:
        flags = "--array=u", f"--time={step}", "--min-persistence=0", "-o", tmp_path / "l.vtu"
        assert command("segment", path, *flags)[::2] == (0, "")
        mesh = grids.read(tmp_path / "l.vtu")
        nodes = vtk_to_numpy(mesh.GetPointData().GetGlobalIds()) - 1
        wanted = far + STEPS[step, :, None] * np.arange(3) / 100
        assert np.array_equal(vtk_to_numpy(mesh.GetPoints().GetData()), wanted[nodes])


def compute_on(comm, path, *flags):
    return main(["compute", str(path), "-o", str(path.with_suffix(".npz")), "-q", *flags])


@pytest.mark.parametrize("blocks", [1, 3])
def test_exodus_on_several_ranks(blocks, tmp_path):
    path = exodus(tmp_path / "a.exo", blocks)
    assert on_ranks(2, compute_on, path, "--time=2") == [0, 0]
    assert oracle.rows(ddms.load(tmp_path / "a.npz")) == pairs_at(2)


def test_a_real_exodus_file_is_a_mesh(data, pairs_of, error_of, tmp_path):

    with netCDF4.Dataset(path := data / "disk_out_ref.ex2") as file:
        file.set_auto_mask(False)
        cubes, temperature = file["connect1"][:] - 1, file["vals_nod_var"][0, 0]
    mesh = meshes.dataset(np.zeros((len(temperature), 3)), [(12, c) for c in cubes], f=temperature)
    wanted = [(d, a + 1, b + 1, f) for d, a, b, f in grids.rows_of(grids.run_filter(mesh))]
    assert pairs_of(path, "--array", "Temp") == wanted
    assert "choose an array; point arrays: 'Temp', 'V', 'Pres'" in error_of(
        shutil.copy(path, tmp_path / "disk.nc")
    )


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "u4", "u8", ">u4"])
def test_vtkhdf_with_indices_of_any_type(dtype, pairs_of, tmp_path):
    mesh = meshes.Mesh(np.eye(5, 3), *[[(42, TETRAHEDRON), (10, [1, 2, 3, 4])]] * 2)
    values, arrays = np.array([0.0, 3, 4, 2, 1]), mesh_files.flat_arrays(mesh)
    lists = [name for name in arrays if name not in ("Points", "Types")]
    for changed in [*([name] for name in lists), lists]:
        typed = arrays | {name: arrays[name].astype(dtype) for name in changed}
        datasets = mesh_files.with_counts(typed) | {"PointData/f": values}
        path = mesh_files.write_vtkhdf(tmp_path / "m.vtkhdf", datasets)
        assert pairs_of(path) == meshes.expected(mesh, values)


def test_polyhedra_without_faces(error_of, tmp_path):
    arrays = mesh_files.flat_arrays(meshes.Mesh(np.eye(4, 3), [(10, [0, 1, 2, 3])], []))
    arrays |= {"Types": np.array([42], "u1"), "PointData/f": np.arange(4.0)}
    path = mesh_files.write_vtkhdf(tmp_path / "m.vtkhdf", mesh_files.with_counts(arrays))
    assert "a polyhedron has no faces" in error_of(path)


class OlderGrid:
    """The part of an unstructured grid of VTK 9.3 or before that holds the faces."""

    def __init__(self, stream, locations):
        arrays = [numpy_to_vtk(np.array(each, np.int64), deep=True) for each in (stream, locations)]
        self.GetFaces, self.GetFaceLocations = (lambda: arrays[0]), (lambda: arrays[1])


def test_each_count_of_an_older_stream_of_faces_is_checked():
    stream, row = [4, *(n for face in TETRAHEDRON for n in (3, *face))], np.array([0])
    points, firsts, sizes, counts = faces_of(OlderGrid(stream, [0]), row)
    assert [
        points[at : at + n].tolist() for at, n in zip(firsts, sizes, strict=True)
    ] == TETRAHEDRON
    assert counts.tolist() == [4]
    for at in 0, 1, 5, 9, 13:
        for count in -1, 0, 17, 2**62:
            with pytest.raises(ValueError, match="the mesh is damaged"):
                faces_of(OlderGrid([*stream[:at], count, *stream[at + 1 :]], [0]), row)
    for locations in [-1], [17], []:
        with pytest.raises(ValueError, match="the mesh is damaged"):
            faces_of(OlderGrid(stream, locations), row)


def test_a_key_of_a_module_that_is_not_loaded_is_no_damage(tmp_path):
    """In a new process, since other tests load the module."""
    mesh = meshes.dataset(POINTS, [(12, cube) for cube in CUBES], f=STEPS[0])
    grids.add_array(mesh.GetFieldData(), "energy", np.ones(1))
    path = grids.write(mesh, tmp_path / "m.vtu")
    key = '<InformationKey name="GLOBAL_TEMPORAL_VARIABLE" location="vtkExodusIIReader">1'
    path.write_text(
        path.read_text().replace("</DataArray>", f"{key}</InformationKey></DataArray>", 1)
    )
    assert launch.run([*launch.DDMS, "compute", path, "-o", tmp_path / "d.npz"]).stderr == ""
    assert oracle.rows(ddms.load(tmp_path / "d.npz")) == pairs_at(0, first_id=0)


def test_active_cell_scalars_beside_point_arrays(error_of, tmp_path):
    mesh = meshes.dataset(POINTS, [(12, cube) for cube in CUBES], p=STEPS[0], q=STEPS[1])
    grids.add_array(mesh.GetCellData(), "zone", CUBES[:, 0])
    mesh.GetCellData().SetActiveScalars("zone")
    error = error_of(grids.write(mesh, tmp_path / "m.vtu"))
    assert "'zone' is cell data" in error and "point arrays: 'p', 'q'" in error


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
def test_an_absurd_offset_is_found_in_every_encoding(compressor, tmp_path):
    """VTK's reader would end the process, so it is not asked."""
    mesh = meshes.dataset(POINTS, [(12, cube) for cube in CUBES], f=STEPS[0])
    polygons = vtkPolyData(points=mesh.GetPoints(), polys=mesh.GetCells())
    offsets, path = vtk_to_numpy(mesh.GetCells().GetOffsetsArray()), tmp_path / "m.vtu"
    modes = ["Ascii", "Binary", "Appended", "Raw"]
    for number, (mode, at) in enumerate(itertools.product(modes, [None, 20, -1])):
        data, kind = (mesh, "UnstructuredGrid") if at != 20 else (polygons, "PolyData")
        writer = getattr(vtkIOXML, f"vtkXML{kind}Writer")(file_name=str(path), block_size=64)
        getattr(writer, f"SetCompressorTypeTo{compressor}")()
        getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
        writer.SetEncodeAppendedData(mode != "Raw"), writer.SetByteOrder(number % 2)
        writer.SetHeaderType(32 << number // 2 % 2), writer.SetInputData(data)
        offsets[:] = 8 * np.arange(len(offsets))
        offsets[at or 0] = 2**44 if at else 0
        writer.Write()
        with pytest.raises(OSError, match="far beyond") if at else contextlib.nullcontext():
            vtk_integrity.check_xml(path, Team())
