"""Damaged inputs for `files/test_fuzz.py`, which runs this file as a program, under limits.

    python tests/support/fuzzing.py FOLDER EXAMPLES SEED [TARGET ...]

A target makes a valid input, damages it, and gives it to ddms. The outcome must be one of ddms's
own errors or a result. Where the damaged input still has a plain meaning, the result must be that.
The input of a crash or a hang is the last that is left in FOLDER, and `case.txt` describes it.
"""

import base64
import contextlib
import faulthandler
import gzip
import io
import itertools
import json
import re
import resource
import struct
import sys
import traceback
import warnings
import zipfile
import zlib
from pathlib import Path

import hypothesis
import mrcfile
import numpy as np
from hypothesis import strategies
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkObject, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkUnstructuredGrid
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

import ddms
import exact_buffers
import grids
import mesh_files
import meshes
import oracle
import tuned
from ddms._analyses.diagram import DIAGRAM
from ddms._analyses.segmentation import SEGMENTATION
from ddms._cli.main import _parser
from ddms._errors import _EXPECTED
from ddms._options import Options, Selection
from ddms._parallel.team import Team
from ddms._vtk.inputs import input_of

MORE_MEMORY, SECONDS = 2**31, 60  # Beyond what the program holds at the start; for one case.
INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
NUMBERS = [-1, 0, 1, 2, 3, 4, 7, 10, 12, 36, 41, 42, 127, 255, 2**15, 2**31 - 1, 2**31, 2**32 + 1]
NUMBERS += [2**44, 2**62, 2**63 - 1, -(2**31), -(2**63)]
WORDS = [*map(str, NUMBERS), "", "nan", "inf", "-inf", "1e400", "1e300", "0.5", "1e-320", "9" * 30]
WORDS += [
    "x",
    "é",
    "1 2",
    "none",
    "True",
    "%d",
    "(",
    '"',
    "\0",
    "LIST",
    "[]",
    "null",
    '"O"',
    '"U1"',
]
LISTS = ("Connectivity", "Offsets", "FaceConnectivity", "FaceOffsets")
LISTS += ("PolyhedronToFaces", "PolyhedronOffsets")
FIELD = np.random.default_rng(0).integers(1, 100, (3, 4, 5)).astype("u1")
REFUSED = "refused"
folder = Path()


def note(*what):
    """Describe the case in hand, for Hypothesis's report and for the case of a crash."""
    hypothesis.note(text := " ".join(map(str, what)))
    with (folder / "case.txt").open("a") as file:
        print(text, file=file)


def outcome(function, *arguments, **keywords):
    """The function's result, or REFUSED after an error that a `raise` of ddms worded."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", RuntimeWarning)
            # The measures of regions are NaN if a point lies at infinity.
            warnings.filterwarnings("ignore", "invalid value", module=r"ddms\..*\.measures")
            return function(*arguments, **keywords)
    except (MemoryError, FileNotFoundError) as error:
        note(repr(error))
    except _EXPECTED as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        if not ("/ddms" in last.filename and last.line.startswith("raise")):
            raise
        note(repr(error))
    return REFUSED


def by_the_command(subcommand, path, output, *flags):
    arguments = [subcommand, path, "-o", folder / output, "-q", "--threads=1", *flags]
    parsed = _parser().parse_args([*map(str, arguments)])
    with contextlib.redirect_stderr(io.StringIO()):
        parsed.run(parsed)


def pairs_in_file(path, *flags):
    by_the_command("compute", path, "d.npz", *flags)
    return oracle.rows(ddms.load(folder / "d.npz"))


def pairs_in_dataset(dataset):
    """The regions are found too, since only their kernels read the points."""
    team = Team()
    input = input_of(team, dataset, None, Selection(array="f"))
    diagram = tuned.analyse(DIAGRAM, input, Options())
    tuned.analyse(SEGMENTATION, input, Options(in_space=True))
    return oracle.rows(ddms.Diagram(diagram))


# Meshes.


def damaged_array(random, array, types=(*INTEGERS, "f4", "f8")):
    """The array with another type, length, shape or entry."""
    how = random.choice(["type", "entry", "entry", "nearby", "shorter", "longer", "columns"])
    if how == "shorter":
        return array[: random.randrange(len(array) + 1)]
    if how == "longer":
        return np.concatenate([array, array[-random.randint(1, 3) :]])
    if how == "columns":
        return array[:, :2] if array.ndim > 1 else np.column_stack([array, array])
    with np.errstate(all="ignore"):
        array = array.astype(random.choice(types) if how == "type" else array.dtype)
        if array.size and how != "type":
            at = random.choice([0, -1, *(random.randrange(array.size) for _ in "ab")])
            numbers = NUMBERS + [np.nan, np.inf] * 6 * (array.dtype.kind == "f")
            nearby = int(np.nan_to_num(array.flat[at]).clip(0, 127)) + random.choice([-1, 1])
            number = nearby if how == "nearby" else random.choice(numbers)
            array.flat[at] = np.array(number).astype(array.dtype)
    return array


def mesh_arrays(random, with_counts=False):
    """A mesh's arrays by their names in VTKHDF: in any types that hold them, and then damaged."""
    kind = random.choice(["solids", "solids", "solids", "polygons", "tangled tetrahedra", "graph"])
    mesh = meshes.random_mesh(kind, seed := random.randrange(200))
    arrays, count = mesh_files.flat_arrays(mesh), len(mesh.points)
    arrays["PointData/f"] = oracle.noise(count, seed)
    for name, values in [
        ("PointData/ids", np.arange(count)),
        ("PointData/vtkGhostType", np.zeros(count, "u1")),
        ("CellData/vtkGhostType", np.zeros(len(mesh.cells), "u1")),
    ]:
        arrays |= {name: values} if random.randrange(3) == 1 else {}
    for name in filter(arrays.__contains__, [*LISTS, "PointData/ids"]):
        fitting = [each for each in INTEGERS if np.iinfo(each).max >= arrays[name].max()]
        arrays[name] = arrays[name].astype(random.choice(fitting[::-1]))
    arrays = mesh_files.with_counts(arrays) if with_counts else arrays
    note(kind, seed, {name: array.dtype.str for name, array in arrays.items()})
    damaged = {random.choice(sorted(arrays)) for _ in range(random.choice([1, 0, 1, 2]))}
    for name in sorted(damaged):
        if random.randrange(10) == 1:
            note(name, "is missing", arrays.pop(name).shape)
        else:
            arrays[name] = damaged_array(random, arrays[name])
            note(name, "=", arrays[name].dtype, arrays[name].tolist())
    return arrays, damaged


def lists_in(entries, offsets):
    entries, offsets = entries.tolist(), offsets.tolist()
    assert offsets == sorted(offsets) and offsets[0] >= 0 and offsets[-1] <= len(entries)
    return [[*map(int, entries[int(a) : int(b)])] for a, b in itertools.pairwise(offsets)]


def check_mesh(found, arrays, damaged):
    """An accepted mesh must have the pairs of the one that plain Python builds, cell by cell."""
    assert damaged or found != REFUSED
    if found == REFUSED or not damaged <= {*LISTS, "Types"} or not damaged <= arrays.keys():
        return
    if any(arrays[name].ndim > 1 for name in damaged):
        return
    count = len(arrays["Points"])
    corners = lists_in(arrays["Connectivity"], arrays["Offsets"])
    cells = [*zip(map(int, arrays["Types"].tolist()), corners, strict=False)]
    for row in (row for row, (kind, _) in enumerate(cells) if kind == meshes.POLYHEDRON):
        numbers = lists_in(arrays["PolyhedronToFaces"], arrays["PolyhedronOffsets"])[row]
        assert min(numbers) >= 0
        bounds = (arrays["FaceOffsets"][number : number + 2] for number in numbers)
        faces = [lists_in(arrays["FaceConnectivity"], each)[0] for each in bounds]
        cells[row] = meshes.POLYHEDRON, faces
    assert all(0 <= point < count for cell in cells for point in meshes.points_of(cell))
    plain = meshes.dataset(arrays["Points"], cells, f=arrays["PointData/f"])
    assert found == pairs_in_dataset(plain)


def vtk_data_set(random):
    arrays, damaged = mesh_arrays(random)
    made = {name: numpy_to_vtk(array, deep=True) for name, array in arrays.items()}
    grid = vtkUnstructuredGrid()

    def cell_array(offsets, entries):
        """VTK checks the arrays that it is given, but not what becomes of them afterwards."""
        if offsets not in made or entries not in made:
            return None
        pair = made[offsets], made[entries]
        given = [array.NewInstance() for array in pair]
        given[0].InsertNextTuple1(0)
        (cells := vtkCellArray()).SetData(*given)
        held = cells.GetOffsetsArray(), cells.GetConnectivityArray()
        for array, content in zip(held, pair, strict=True):
            array.DeepCopy(content)
        return cells

    vtkObject.GlobalWarningDisplayOff()
    if "Points" in made:
        grid.SetPoints(vtkPoints())
        (held := made["Points"].NewInstance()).SetNumberOfComponents(3)
        grid.GetPoints().SetData(held)
        held.DeepCopy(made["Points"])
    if (cells := cell_array("Offsets", "Connectivity")) is not None:
        faces = cell_array("FaceOffsets", "FaceConnectivity")
        polyhedra = cell_array("PolyhedronOffsets", "PolyhedronToFaces")
        grid.SetPolyhedralCells(made.get("Types"), cells, polyhedra, faces)
    for name, array in made.items():
        if "/" in name:
            array.SetName(name.split("/")[1])
            getattr(grid, f"Get{name.split('/')[0]}")().AddArray(array)
    grid.GetPointData().SetActiveGlobalIds("ids")
    vtkObject.GlobalWarningDisplayOn()
    check_mesh(outcome(pairs_in_dataset, grid), arrays, damaged)


def check_mesh_file(path, arrays, damaged):
    check_mesh(found := outcome(pairs_in_file, path, "--array=f"), arrays, damaged)
    if found != REFUSED:
        outcome(by_the_command, "segment", path, "l.vtu", "--array=f", "--min-persistence=0")


def vtkhdf_file(random):
    arrays, damaged = mesh_arrays(random, with_counts=True)
    path = mesh_files.write_vtkhdf(folder / "m.vtkhdf", arrays)
    # The counts say how much of a longer array belongs to the mesh.
    for count, name in mesh_files.COUNTS.items():
        if name in damaged & arrays.keys() and count not in damaged:
            arrays[name] = arrays[name][: arrays[count][0]]
    for count, name in zip(["Cells", "Faces", "Cells"], LISTS[1::2], strict=True):
        if name in damaged & arrays.keys() and f"NumberOf{count}" not in damaged:
            arrays[name] = arrays[name][: arrays[f"NumberOf{count}"][0] + 1]
    check_mesh_file(path, arrays, damaged)


def vtu_file(random):
    """Half of the files list their faces in the layout from before VTK 9.4."""
    arrays, damaged = mesh_arrays(random, with_counts=True)
    names = ("connectivity", "offsets", "face_connectivity", "face_offsets")
    names += ("polyhedron_to_faces", "polyhedron_offsets")
    cells = {
        new: arrays[old]["Offsets" in old :]
        for old, new in zip([*LISTS, "Types"], [*names, "types"], strict=True)
        if old in arrays
    }
    if "face_offsets" in cells and not damaged & {*LISTS[2:]} and random.randrange(2):
        faces, stream, ends = lists_in(*map(arrays.get, LISTS[2:4])), [], []
        for numbers in lists_in(*map(arrays.get, LISTS[4:])):
            listed = [n for number in numbers for n in (len(faces[number]), *faces[number])]
            stream += [len(numbers), *listed] if numbers else []
            ends.append(len(stream) if numbers else -1)
        cells = {name: array for name, array in cells.items() if name not in names[2:]}
        cells |= {"faces": np.array(stream), "faceoffsets": np.array(ends)}
        if name := random.choice(["", "faces", "faceoffsets"]):
            cells[name], damaged = damaged_array(random, cells[name]), damaged | {name}
            note(name, "=", cells[name].dtype, cells[name].tolist())

    if "face_offsets" in cells:  # VTK's reader of XML refuses some other types for these.
        for name in names[2:4] if not damaged & {*LISTS[2:4]} else ():
            cells[name] = cells[name].astype(random.choice(["i4", "i8"]))

    for entries, offsets in zip(names[::2], names[1::2], strict=True):
        if {entries, offsets} <= cells.keys() and cells[entries].dtype == "u8" != cells[
            offsets
        ].dtype:
            cells[entries] = cells[entries].astype("i8")  # It refuses these beside Int32 too.

    def group(tag, members, attributes=""):
        text = f"<{tag} {attributes}>"
        for name, array in members.items():
            kind = array.dtype.name.capitalize().replace("Uint", "UInt")
            data = base64.b64encode(struct.pack("<I", array.nbytes) + array.tobytes()).decode()
            text += f'<DataArray type="{kind}" Name="{name}" format="binary" '
            text += f'NumberOfComponents="{(*array.shape, 1)[1]}">{data}</DataArray>\n'
        return f"{text}</{tag}>\n"

    def within(tag):
        return {name.split("/")[-1]: a for name, a in arrays.items() if name.split("/")[0] == tag}

    version = "2.2" if "faces" in cells else "2.3"
    counts = [name for name in ("NumberOfPoints", "NumberOfCells") if np.size(arrays.get(name, []))]
    (path := folder / "m.vtu").write_text(
        f'<VTKFile type="UnstructuredGrid" version="{version}" byte_order="LittleEndian">'
        + "<UnstructuredGrid><Piece "
        + " ".join(f'{name}="{arrays[name].flat[0]}"' for name in counts)
        + ">"
        + group("PointData", within("PointData"), 'GlobalIds="ids"')
        + group("CellData", within("CellData"))
        + group("Points", within("Points"))
        + group("Cells", cells)
        + "</Piece></UnstructuredGrid></VTKFile>\n"
    )
    for name in damaged & arrays.keys() & {*LISTS[1::2]}:  # The file omits the first offset.
        arrays[name][:1] = 0
        if name != "FaceOffsets" and "NumberOfCells" not in damaged:
            arrays[name] = arrays[name][: arrays["NumberOfCells"][0] + 1]
    check_mesh_file(path, arrays, damaged)


def python_arguments(random):
    mesh = meshes.random_mesh(random.choice(["tetrahedra", "triangles"]), random.randrange(200))
    values, rows = oracle.noise(len(mesh.points)), np.array([row for _, row in mesh.cells])
    given = {"cells": rows, "point_ids": np.arange(len(values)), "points": mesh.points}
    name = random.choice(sorted(given))
    array = damaged_array(random, given[name], [*INTEGERS, ">i2", ">u8", "f2", "g", "c8", "?", "O"])
    forms = [
        lambda: array,
        array.tolist,
        lambda: array[::-1],
        lambda: [array[:1], array[1:]],
        lambda: [*array.tolist(), random.choice([[], [0], 0, None, [[0, 1], [2]], "ab", [2**70]])],
        lambda: [np.array(0), *array],
        lambda: np.ma.masked_equal(array, 1),
        lambda: array.astype(str),
        lambda: random.choice([0, "a", {}, {0: 1}, [None], np.empty((0, 0, 0)), iter([])]),
    ]
    given[name] = random.choice(forms)()
    note(name, "=", repr(given[name]))
    regions = outcome(ddms.segment, values, min_persistence=0, **given)
    given.pop("points")
    diagram = outcome(ddms.persistence_diagram, values, **given)
    if name == "cells" and diagram != REFUSED and isinstance(given[name], np.ndarray):
        assert regions != REFUSED
        assert oracle.rows(diagram) == meshes.expected(
            meshes.of_simplices(mesh.points, given[name].tolist()), values
        )
    if name == "points" and regions != REFUSED:
        assert np.array_equal(
            regions.labels, ddms.segment(values, min_persistence=0, **given).labels
        )


# Headers and saved diagrams.


def damaged_text(random, text):
    """A few words or lines are replaced, dropped or repeated."""
    for _ in range(random.choice([1, 0, 1, 2, 3])):
        by_lines = random.randrange(4) == 1
        parts = text.splitlines(True) if by_lines else re.split(r"([\w.+-]+)", text)
        if not parts:
            break
        if by_lines:
            at = random.randrange(len(parts))
            parts[at] *= random.choice([0, 2])
        else:
            numbers = [n for n, part in enumerate(parts) if re.fullmatch(r"[\d.+-]+", part)]
            at = random.choice(numbers if numbers and random.randrange(3) else range(len(parts)))
            parts[at] = random.choice(WORDS)
        text = "".join(parts)
    return text


def damaged_bytes(random, data):
    """Mostly the same. Otherwise cut short, or with one byte changed."""
    how, at = random.choice(["same"] * 4 + ["short", "byte"]), random.randrange(len(data) or 1)
    changed = data[:at] + bytes([random.randrange(256)]) + data[at + 1 :]
    return {"same": data, "short": data[:at], "byte": changed}[how]


def check_field(name, data, whole, *flags):
    """A diagram in a .vtu needs the coordinates too, which one in a .npz does not."""
    note(name, data[:1100])
    (path := folder / name).write_bytes(data)
    found = outcome(pairs_in_file, path, *flags)
    assert data != whole or found == oracle.expected(FIELD)
    if found != REFUSED:
        with np.errstate(over="ignore", invalid="ignore"):  # An infinite spacing gives NaN.
            outcome(by_the_command, "compute", path, "d.vtu", *flags)


def with_header(random, name, header, body):
    data = damaged_text(random, header).encode() + body
    check_field(name, damaged_bytes(random, data), header.encode() + body)


def metaimage(random):
    form, body = random.choice(
        [
            ("HeaderSize = 0", FIELD.tobytes()),
            ("CompressedData = True\nCompressedDataSize = 71", zlib.compress(FIELD.tobytes())),
            ("BinaryData = False", " ".join(map(str, FIELD.flat)).encode()),
        ]
    )
    source = random.choice(["LOCAL", "slice%d.raw 0 2 1"]) if "Header" in form else "LOCAL"
    header = (
        "ObjectType = Image\nNDims = 3\nDimSize = 5 4 3\nElementSpacing = 1 2 3\nOffset = 4 5 6\n"
        "TransformMatrix = 1 0 0 0 1 0 0 0 1\nElementNumberOfChannels = 1\n"
        f"ElementType = MET_UCHAR\n{form}\nElementDataFile = {source}\n"
    )
    with_header(random, "a.mha", header, body * (source == "LOCAL"))


def nrrd(random):
    encoding, body = random.choice(
        [
            ("raw", FIELD.tobytes()),
            ("gzip", gzip.compress(FIELD.tobytes(), mtime=0)),
            ("ascii", " ".join(map(str, FIELD.flat)).encode()),
            ("hex", FIELD.tobytes().hex().encode()),
            ("raw\ndata file: slice%d.raw 0 2 1", b""),
        ]
    )
    geometry = random.choice(
        [
            "space: RAS\nspace directions: (1,0,0) (0,2,0) (0,0,3)\nspace origin: (4,5,6)",
            "spacings: 1 2 3\naxis mins: 4 5 6\ncenterings: cell cell node",
        ]
    )
    header = (
        "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 5 4 3\nkinds: space space space\n"
        f"{geometry}\nbyte skip: 0\nline skip: 0\nencoding: {encoding}\n\n"
    )
    with_header(random, "a.nrrd", header, body)


def slc(random):
    planes = [plane.tobytes() for plane in FIELD]
    is_coded = random.randrange(2)
    body = b"".join(b"22 X\x94" + plane + b"\0" if is_coded else plane for plane in planes)
    with_header(
        random, "a.slc", f"11111\n5 4 3 8\n1.0 2.0 3.0\n1 1 0 {is_coded}\n1 1 X", b"abc" + body
    )


def mrc(random):
    mrcfile.write(path := folder / "a.mrc", FIELD.astype("i2"), voxel_size=2, overwrite=True)
    data = bytearray(whole := path.read_bytes()[:224] + bytes(800) + path.read_bytes()[1024:])
    for _ in range(random.choice([1, 0, 1, 2, 3])):
        at = 4 * random.choice([*range(4), *range(24), 27, 38, 39, *range(49, 56)])
        integer = random.choice([*NUMBERS, 6, 16, 101, 1146047817]) % 2**32
        real = random.choice([np.nan, np.inf, -1, 1e-40, 3e38, 179.99])
        data[at : at + 4] = random.choice([struct.pack("<I", integer), struct.pack("<f", real)])
    packed = (lambda each: gzip.compress(each, mtime=0)) if random.randrange(3) == 1 else bytes
    check_field("a.mrc", damaged_bytes(random, packed(data)), packed(whole))


def npy_bytes(array, change=lambda header: header):
    header = change(repr(np.lib.format.header_data_from_array_1_0(array))).encode() + b"\n"
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + array.tobytes("A")


def zipped(members, compression=zipfile.ZIP_STORED, comment=""):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.comment = comment.encode()
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), data, compression)
    return content.getvalue()


def numpy_file(random):
    array = np.array(FIELD, random.choice(["u1", ">i4", "f8"]), order=random.choice("CF"))
    whole, data = npy_bytes(array), npy_bytes(array, lambda text: damaged_text(random, text))
    if (compression := random.choice([None, zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])) is not None:
        whole, data = (zipped({"f": each}, compression) for each in (whole, data))
    check_field("a.npy" if compression is None else "a.npz", damaged_bytes(random, data), whole)


def check_diagram(path, is_whole):
    """All that can be done with a loaded diagram must work."""
    if (diagram := outcome(ddms.load, path)) == REFUSED:
        assert not is_whole
        return None
    assert not is_whole or oracle.rows(diagram) == oracle.expected(FIELD)
    assert diagram.birth.dtype.kind in "biuf" and repr(diagram)
    for row in np.flatnonzero(diagram.has_cycle):
        assert diagram.cycle(row).dtype.kind == "i" and diagram.cycle(row).shape[1] in (2, 3, 4)
    assert outcome(diagram.betti, [20, 50]) is not REFUSED
    outcome(diagram.save, folder / "again.vtu")
    for name in "again.csv", "again.npz":
        assert outcome(diagram.save, folder / name) != REFUSED
        assert oracle.rows(ddms.load(folder / name)) == oracle.rows(diagram)
    return diagram


def csv_diagram(random):
    whole = (folder / "whole.csv").read_text()
    data = damaged_bytes(random, damaged_text(random, whole).encode())
    note(data)
    (path := folder / "a.csv").write_bytes(data)
    diagram = check_diagram(path, data == whole.encode())
    with contextlib.suppress(ValueError):  # Where all is plain integers, they are the result.
        header, *lines = data.decode().splitlines()
        rows = [[int(word) for word in line.split(",")] for line in lines]
        if diagram and header == whole.split()[0] and {*map(len, rows)} == {6}:
            assert diagram.birth_vertex.tolist() == [row[3] for row in rows]


def npz_diagram(random):
    with np.load(folder / "whole.npz") as file:
        arrays, comment = dict(file), file.zip.comment.decode()
    members = {name: npy_bytes(array) for name, array in arrays.items()}
    whole, name = zipped(members, comment=comment), random.choice(sorted(arrays))
    how = random.choice(["array", "array", "header", "comment", "fact", "missing"])
    if how == "array":
        arrays[name] = damaged_array(random, arrays[name], [*INTEGERS, "f8", "?", "U3", "c8"])
        members[name] = npy_bytes(np.ascontiguousarray(arrays[name]))
    elif how == "header":
        members[name] = npy_bytes(arrays[name], lambda text: damaged_text(random, text))
    elif how == "comment":
        comment = damaged_text(random, comment)
    elif how == "fact":
        facts = json.loads(comment[5:])
        wrong = [*NUMBERS, [], [1], [0, 0, 0], [2**40] * 3, "O", "U1", "i1", "?", "c8", None, 1e999]
        facts[random.choice(sorted(facts))] = random.choice(wrong)
        comment = f"ddms {json.dumps(facts)}"
    else:
        del members[name]
    note(how, name, members.get(name), comment)
    (path := folder / "a.npz").write_bytes(damaged_bytes(random, zipped(members, comment=comment)))
    diagram = check_diagram(path, path.read_bytes() == whole)
    if diagram and how != "header":
        for column in "birth", "death", "birth_vertex", "death_vertex":
            assert np.allclose(getattr(diagram, column), arrays[column], rtol=1e-15, atol=0)


def vtu_diagram(random):
    grid = grids.read(folder / "whole.vtu")
    data = random.choice([grid.GetPointData(), grid.GetCellData(), grid.GetFieldData()])
    arrays = grids.columns_of(data) | {"": grids.arrays_of(grid)["ends"].ravel()}
    changed = damaged_array(random, arrays[name := random.choice(sorted(arrays))])
    note(name, "=", changed.dtype, changed.tolist())
    if name and len(changed) == len(arrays[name]):
        grids.add_array(data, name, changed, (*changed.shape, 1)[1])
    elif name:
        data.RemoveArray(name)
    path = folder / "a.vtu"
    writer = vtkXMLUnstructuredGridWriter(file_name=str(path), data_mode=0)  # As text.
    writer.SetInputData(grid), writer.Write()
    if not name:  # VTK's writer would crash on these cells.
        ends = " ".join(map(str, changed.flat))
        path.write_text(re.sub('("connectivity"[^>]*>)[^<]*', rf"\1 {ends} ", path.read_text()))
    check_diagram(path, is_whole=False)


TARGETS = {
    target.__name__: target
    for target in (
        *(vtk_data_set, vtkhdf_file, vtu_file, python_arguments),
        *(metaimage, nrrd, slc, mrc, numpy_file, csv_diagram, npz_diagram, vtu_diagram),
    )
}


def prepare():
    """Write what the targets share, load the kernels, and then cap the memory."""
    exact_buffers.install_if_bounds_are_checked()
    for number, plane in enumerate(FIELD):
        (folder / f"slice{number}.raw").write_bytes(plane.tobytes())
    for suffix in "csv", "npz", "vtu":
        ddms.persistence_diagram(FIELD, cycles=3).save(folder / f"whole.{suffix}")
    ddms.segment([0, 1], cells=[[0, 1]], min_persistence=0)
    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (held + MORE_MEMORY,) * 2)


def fuzz(target, examples, seed):
    """Hypothesis chooses the seed of each case, so all kinds of damage are equally likely."""

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        deadline=None,
        database=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(strategies.randoms(use_true_random=True, note_method_calls=False))
    def run(random):
        (folder / "case.txt").write_text(f"{target.__name__}\n")
        faulthandler.dump_traceback_later(SECONDS, exit=True, file=sys.__stdout__)
        target(random)

    run()


if __name__ == "__main__":
    folder, failed = Path(sys.argv[1]), False
    faulthandler.enable(open(folder / "crash.txt", "w"))  # noqa: SIM115
    prepare()
    for name in sys.argv[4:] or TARGETS:
        try:
            fuzz(TARGETS[name], int(sys.argv[2]), int(sys.argv[3]))
            print(name, "passed", flush=True)
        except Exception:
            failed = True
            traceback.print_exc(file=sys.stdout)
    sys.exit(failed)
