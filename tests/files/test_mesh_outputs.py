"""What `segment` and `simplify` write for a mesh has all that the input had."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules import vtkIOXML
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkBitArray, vtkIdList, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkIOExodus import vtkExodusIIReader
from vtkmodules.vtkIOHDF import vtkHDFReader, vtkHDFWriter
from vtkmodules.vtkIOLegacy import vtkDataSetReader, vtkDataSetWriter

import ddms
import grids
import launch
import mesh_files
import meshes
from ddms._cli.main import main
from ddms._vtk.composites import leaves_of
from mesh.test_front_ends import blocks
from ranks import on_ranks

LEAST = "--min-persistence=0.3"
SEED_OF_ONE = 9  # Its random solids have no polyhedron.
SURFACES, VOLUMES = ("vtp", "pvtp"), ("vtu", "pvtu", "vtk", "vtkhdf", "exo")


def decorate(dataset, ids, cell_ids, seed):
    """Give a piece arrays of every kind, whose values follow from the ids."""
    noise = np.random.default_rng(seed).random((8, 1000))
    points, cells = dataset.GetPointData(), dataset.GetCellData()
    grids.add_array(points, "f", np.where(noise[0] < 0.05, np.nan, noise[1])[ids])
    grids.add_array(points, "other", noise[2, ids].astype("f4"))
    grids.add_array(points, "normal", noise[2:5, ids].T, 3)
    grids.add_array(points, "vtkValidPointMask", (noise[5, ids] > 0.05).astype("i1"))
    if (is_hidden := noise[6, ids] < 0.03).any():  # So some pieces may lack this array.
        grids.add_array(points, "vtkGhostType", 2 * is_hidden.astype("u1"))
    grids.add_array(cells, "number", np.array(cell_ids, "i2"))
    grids.add_array(cells, "degrees", np.ones((len(cell_ids), 3)), 3)
    grids.add_array(dataset.GetFieldData(), "constant", np.array([seed + 0.5]))
    texts, bits = vtkStringArray(name="text"), vtkBitArray(name="bits")
    for each in ids.tolist():
        texts.InsertNextValue(f"é<{each}")
        bits.InsertNextValue(each % 3 == 0)
    points.AddArray(texts), points.AddArray(bits)
    points.SetActiveNormals("normal"), cells.SetActiveHigherOrderDegrees("degrees")
    points.GetArray("normal").SetComponentName(1, "up")
    return dataset


def pieces_of(is_surface, count, seed):
    """Random pieces of solids and polyhedra, or of a surface as polydata."""
    mesh = meshes.random_mesh("triangles" if is_surface else "solids", seed)
    if not is_surface:  # One polyhedron at least, beside the others.
        start, faces = len(mesh.points), [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]
        cell = meshes.POLYHEDRON, (np.array(faces) + start).tolist()
        mesh = meshes.Mesh(np.vstack([mesh.points, np.eye(4, 3) - 5]), [*mesh.cells, cell], [])
    found = []
    for own in np.array_split(np.arange(len(mesh.cells)), count):
        dataset, ids = meshes.piece(mesh, np.zeros(len(mesh.points)), own, has_ids=seed % 2)
        if is_surface:
            surface = vtkPolyData(points=dataset.GetPoints(), polys=dataset.GetCells())
            surface.GetPointData().ShallowCopy(dataset.GetPointData())
            dataset = surface
        found.append(decorate(dataset, ids, own, seed))
    return found


def write_pieces(pieces, path):
    """A parallel file, whose index lists the arrays of the first piece."""
    kind = pieces[0].GetClassName()[3:]
    names = [f"{path.stem}{number}.{path.suffix[2:]}" for number in range(len(pieces))]
    for piece, name in zip(pieces, names, strict=True):
        grids.write(piece, path.with_name(name))
    groups = ElementTree.parse(path.with_name(names[0])).find("*/Piece")
    root = ElementTree.Element("VTKFile", type=f"P{kind}")
    body = ElementTree.SubElement(root, f"P{kind}")
    for tag in "PointData", "CellData", "Points":
        group = ElementTree.SubElement(body, f"P{tag}", groups.find(tag).attrib)
        group.extend(ElementTree.Element("PDataArray", a.attrib) for a in groups.find(tag))
    body.extend(ElementTree.Element("Piece", Source=name) for name in names)
    ElementTree.ElementTree(root).write(path)
    return path


def write_input(folder, suffix, seed):
    path = folder / f"in.{suffix}"
    if suffix == "exo":
        points, cubes = mesh_files.hexahedra((3, 4, 4))
        f, other = np.random.default_rng(seed).random((2, 1, len(points)))
        variables = {"f": np.where(f < 0.05, np.nan, f), "other": other}
        return mesh_files.write_exodus(path, points, np.array_split(cubes, 3), variables)
    pieces = pieces_of(suffix in SURFACES, 3 if suffix[0] == "p" else 1, seed)
    if suffix[0] == "p":
        for piece in pieces:  # An index needs the same arrays in all.
            if not piece.GetPointData().HasArray("vtkGhostType"):
                flags = np.zeros(piece.GetNumberOfPoints(), "u1")
                grids.add_array(piece.GetPointData(), "vtkGhostType", flags)
        return write_pieces(pieces, path)
    if suffix == "vtkhdf":  # The format has no bits, and VTK writes no strings at points.
        pieces[0].GetPointData().RemoveArray("bits"), pieces[0].GetPointData().RemoveArray("text")
    writers = {"vtk": vtkDataSetWriter, "vtkhdf": vtkHDFWriter}
    return grids.write(pieces[0], path, writers.get(suffix))


def read_with_vtk(path):
    """The data sets that VTK's own reader finds."""
    kinds = {".vtk": vtkDataSetReader, ".vtkhdf": vtkHDFReader, ".exo": vtkExodusIIReader}
    reader = kinds.get(path.suffix, vtkIOXML.vtkXMLGenericDataObjectReader)()
    reader.SetFileName(str(path))
    if path.suffix == ".exo":
        reader.UpdateInformation()
        reader.SetAllArrayStatus(reader.NODAL, 1)
    reader.Update()
    return [leaf.dataset for leaf in leaves_of(reader.GetOutputDataObject(0))]


def content_of(path):
    """A set of facts that does not depend on the numbering: points are told by their places."""
    facts = set()
    for dataset in read_with_vtk(path):
        places = [dataset.GetPoint(point) for point in range(dataset.GetNumberOfPoints())]
        cells, listed = [], vtkIdList()
        for cell in range(dataset.GetNumberOfCells()):
            kind = dataset.GetCellType(cell)
            if kind == meshes.POLYHEDRON:
                dataset.GetFaceStream(cell, listed)
                stream, corners = [*map(listed.GetId, range(1, listed.GetNumberOfIds()))], []
                while stream:
                    corners.append(tuple(places[point] for point in stream[1:][: stream[0]]))
                    stream = stream[1 + stream[0] :]
            else:
                dataset.GetCellPoints(cell, listed)
                corners = [places[listed.GetId(n)] for n in range(listed.GetNumberOfIds())]
            cells.append((kind, tuple(corners)))
        facts |= {("", "point", place) for place in places} | {("", "cell", c) for c in cells}
        field = dataset.GetFieldData()
        groups = (dataset.GetPointData(), places), (dataset.GetCellData(), cells), (field, ["all"])
        for data, owners in groups:
            for array in map(data.GetAbstractArray, range(data.GetNumberOfArrays())):
                name, width = array.GetName(), array.GetNumberOfComponents()
                labels = tuple(array.GetComponentName(n) or "" for n in range(width))
                size = max(array.GetDataTypeSize(), 1)  # Bits may become bytes.
                facts.add((name, "form", size, array.IsNumeric(), labels))
                for row, owner in enumerate(owners[: array.GetNumberOfTuples()]):
                    value = array.GetTuple(row) if array.IsNumeric() else array.GetValue(row)
                    facts.add((name, "value", owner, repr(value)))
            for role in range(1, getattr(data, "NUM_ATTRIBUTES", 0)):  # All but the scalars.
                if (array := data.GetAbstractAttribute(role)) is not None:
                    facts.add((array.GetName(), "role", role))
    return facts


def summary_of(path, array):
    """The intervals that we find in a file, and its number of missing points."""
    saved = path.with_name("summary.npz")
    flags = ["-o", saved, "--array", array, "--drop-zero-persistence", "-q"]
    assert main([*map(str, ["compute", path, *flags])]) == 0
    d = ddms.load(saved)
    return sorted(zip(d.dimension, d.birth, d.death, d.is_finite, strict=True)), d.missing_points


def check_output(given, output, subcommand):
    # VTK's parallel reader misplaces faces if only some pieces have any, as the input's may.
    files = given.parent.glob("in?.vt?") if given.suffix in (".pvtu", ".pvtp") else [given]
    had, has = set().union(*map(content_of, files)), content_of(output)
    changed = "f" if subcommand == "simplify" else None
    lost = {fact for fact in had - has if fact[0] != changed or "nan" in str(fact)}
    if given.suffix == ".exo":  # These differ from block to block.
        lost = {fact for fact in lost if fact[0] != "ElementBlockIds"}
    assert not lost, (output.name, sorted({fact[:2] for fact in lost}))
    assert {fact for fact in has if not fact[0]} == {fact for fact in had if not fact[0]}
    assert summary_of(output, "other") == summary_of(given, "other")
    assert summary_of(output, "f")[1] == summary_of(given, "f")[1]


@pytest.mark.parametrize("suffix", SURFACES + VOLUMES)
def test_every_pair_of_mesh_formats_keeps_the_input(suffix, command, tmp_path):
    for seed, subcommand in enumerate(["segment", "simplify"]):
        given = write_input(tmp_path, suffix, seed + 2 * len(suffix))
        run = subcommand, given, "--array=f", LEAST, "-o"
        assert command(*run, tmp_path / "out.npy")[0] == 0
        for ending in "vtu", "pvtu", "vtp", "pvtp":
            status, _, error = command(*run, output := tmp_path / f"out.{ending}")
            if ending in SURFACES and suffix in VOLUMES:
                assert status == 2 and "needs .vtu" in error and not output.exists()
                continue
            assert status == 0 and "lacks" not in error, error
            check_output(given, output, subcommand)
            data = read_with_vtk(output)[0].GetPointData()
            result = vtk_to_numpy(data.GetScalars())
            assert data.GetScalars().GetName() == ("Label", "f")[seed]
            assert np.array_equal(result, np.load(tmp_path / "out.npy"), equal_nan=True)


def run_on(comm, arguments):
    return main([*map(str, arguments)])


@pytest.mark.parametrize("suffix", ["pvtu", "pvtp", "exo", "vtk"])
def test_the_pieces_of_several_ranks_keep_the_input(suffix, tmp_path):
    given = write_input(tmp_path, suffix, 4)
    output = tmp_path / ("out.pvtp" if suffix in SURFACES else "out.pvtu")
    assert on_ranks(2, run_on, ["segment", given, "--array=f", LEAST, "-o", output]) == [0, 0]
    check_output(given, output, "segment")


def test_arrays_that_only_some_pieces_have(command, tmp_path):
    """Flags are filled in, and the loss of any other array is told."""
    pieces = pieces_of(False, 2, 1)
    for piece, name in zip(pieces, ["vtkGhostType", "partial"], strict=True):
        piece.GetPointData().RemoveArray("vtkGhostType"), piece.GetPointData().RemoveArray("bits")
        piece.GetPointData().RemoveArray("text")
        flags = 2 * (np.arange(piece.GetNumberOfPoints()) == 0).astype("u1")
        grids.add_array(piece.GetPointData(), name, flags)

    given, output = grids.write(blocks(*pieces), tmp_path / "in.vtkhdf", vtkHDFWriter), "out.vtu"
    status, _, error = command("segment", given, "--array=f", LEAST, "-o", tmp_path / output)
    assert status == 0 and "out.vtu lacks the point array 'partial'" in error
    flags = grids.columns_of(grids.read(tmp_path / output).GetPointData())["vtkGhostType"]
    assert flags.tolist() == [2] + [0] * (len(flags) - 1)
    again = command("segment", tmp_path / output, "--array=f", LEAST, "-o", tmp_path / "b.vtu")
    assert "a result replaces the array 'Label'" in again[2]


def test_names_that_xml_must_escape(command, tmp_path):
    (mesh,) = pieces_of(False, 1, 0)
    mesh.GetPointData().GetArray("normal").SetName(name := 'a<b&"#0"')
    given = grids.write(mesh, tmp_path / "in.vtk", vtkDataSetWriter)
    for output in tmp_path / "out.vtu", tmp_path / "out.pvtu":
        assert command("segment", given, "--array=f", LEAST, "-o", output)[0] == 0
        assert grids.read(output).GetPointData().GetNormals().GetName() == name


def test_simplifying_one_component_keeps_the_others(command, tmp_path):
    points, cubes = mesh_files.hexahedra(shape := (4, 5, 6))
    velocity = np.random.default_rng(0).random((len(points), 3)).astype("f4")
    mesh = meshes.dataset(points, [(12, row) for row in cubes])
    grids.add_array(mesh.GetPointData(), "VEL", velocity, 3)
    mesh.GetPointData().SetActiveVectors("VEL")
    run = "simplify", grids.write(mesh, tmp_path / "in.vtu"), "--array=VEL", LEAST, "-o"

    def simplified(values):
        return ddms.simplify(values.reshape(shape), min_persistence=0.3, construction="V").ravel()

    assert command(*run, tmp_path / "one.vtu", "--component=1")[::2] == (0, "")
    wanted = np.column_stack([velocity[:, 0], simplified(velocity[:, 1]), velocity[:, 2]])
    found = vtk_to_numpy(grids.read(tmp_path / "one.vtu").GetPointData().GetVectors())
    assert np.array_equal(found, wanted) and not np.array_equal(found, velocity)

    assert command(*run, tmp_path / "all.vtu", "--component=magnitude")[::2] == (0, "")
    arrays = grids.columns_of(grids.read(tmp_path / "all.vtu").GetPointData())
    assert np.array_equal(arrays["VEL"], velocity)
    lengths = np.linalg.norm(velocity.astype(float), axis=1)
    assert np.allclose(arrays["VEL_Magnitude"], simplified(lengths), rtol=1e-14)


def with_one_polyhedron(folder):
    """Three pieces, of which only the last has a polyhedron."""
    pieces = pieces_of(False, 3, SEED_OF_ONE)
    assert [piece.GetPolyhedronFaces() is not None for piece in pieces] == [False, False, True]
    return write_input(folder, "pvtu", SEED_OF_ONE)


def test_paraview_opens_polyhedra_with_their_faces(command, tmp_path):
    pvpython = launch.require("pvpython", "see the line that `make test` prints")
    given = with_one_polyhedron(tmp_path)
    outputs = [tmp_path / name for name in ("one.vtu", "two.pvtu")]
    assert command("segment", given, "--array=f", LEAST, "-o", outputs[0])[0] == 0
    assert on_ranks(2, run_on, ["segment", given, "--array=f", LEAST, "-o", outputs[1]]) == [0, 0]
    check_output(given, outputs[1], "segment")
    script = launch.SCRIPTS / "open_meshes.py"
    result = launch.run([pvpython, script, *outputs], env={"PYTHONPATH": None})
    (mesh,) = read_with_vtk(outputs[0])
    data, points = mesh.GetPointData(), range(mesh.GetNumberOfPoints())
    wanted = {
        "faces": [mesh.GetCell(n).GetNumberOfFaces() for n in range(mesh.GetNumberOfCells())],
        "normals": "normal",
        "text": [data.GetAbstractArray("text").GetValue(point) for point in points],
        "bits": [data.GetArray("bits").GetTuple1(point) for point in points],
    }
    assert wanted["faces"][-1] == 4 and 0 < sum(wanted["bits"]) < len(points)
    assert json.loads(result.stdout) == [wanted, wanted] and "vtkXML" not in result.stderr
