"""Fields in files: every format gives the right pairs, and a damaged file gives one line."""

import gzip
import pickle
import zlib

import numpy as np
import pytest
from PIL import Image
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkIOLegacy import vtkDataSetWriter

import ddms
import grids
import launch
import oracle
import samples
from ddms._cli.main import main
from ddms._files.fields.opening import open_input
from ddms._files.fields.stored import Reading
from ddms._parallel.team import join
from ranks import on_ranks

SHORTS = (samples.VOLUME.astype("i2") * 100 - 9000).astype(">i2")
NRRD = b"NRRD0004\ntype: short\ndimension: 3\nsizes: 17 13 11\nendian: big\nencoding: gzip\n"
META = b"NDims = 3\nBinaryDataByteOrderMSB = True\nDimSize = 17 13 11\nElementType = MET_SHORT\n"


@pytest.mark.parametrize("name", samples.WRITERS)
def test_every_format_with_spaces_accents_and_upper_case(name, pairs_of, tmp_path):
    path, values, _ = samples.write(tmp_path / "données 1", name)
    stem, extension = name.split(".", 1)
    path = path.rename(path.with_name(f"é à {stem}.{extension.upper()}"))
    assert pairs_of(path) == oracle.expected(values)


def compute_all(comm, paths):
    """The points that this rank reads of each file, and the command's status."""
    found = []
    for path in paths:
        with join(comm) as team:
            points = sum(field.box.volume for field in open_input(team, path, Reading()).pieces)
        found.append((points, main(["compute", str(path), "-qo", f"{path}.npz"])))
    return found


def test_every_format_on_three_ranks(tmp_path):
    written = [samples.write(tmp_path / name, name) for name in samples.WRITERS]
    results = zip(*on_ranks(3, compute_all, [path for path, _, _ in written]), strict=True)
    for (path, values, _), found in zip(written, results, strict=True):
        assert oracle.rows(ddms.load(path.with_name(f"{path.name}.npz"))) == oracle.expected(values)
        if path.suffix in (".vti", ".pvti", ".vtr", ".vts", ".vtkhdf", ".npy", ".raw"):
            assert all(0 < points < 0.6 * values.size for points, _ in found), path


@pytest.mark.parametrize("name", samples.WRITERS)
def test_a_truncated_file(name, error_of, tmp_path):
    path, _, bulk = samples.write(tmp_path / "in", name)
    whole = bulk.read_bytes()
    for length in 0, 12, 25, len(whole) // 3, len(whole) // 2, len(whole) - 40:
        bulk.write_bytes(whole[:length])
        assert any(w in error_of(path) for w in ("truncated or corrupt", "wrong size", "empty"))


@pytest.mark.parametrize(
    "name",
    ["zipped.vti", "a.nii.gz", "zipped.nrrd", "zipped.mhd", "a.png", "ascii.vtk", "ascii.vti"],
)
def test_damage_inside_a_file_whose_format_can_tell(name, error_of, tmp_path):
    path, _, bulk = samples.write(tmp_path / "in", name)
    whole = bulk.read_bytes()
    bulk.write_bytes(whole[:-900] + b"xyzzy" * 8 + whole[-860:])
    assert "truncated or corrupt" in error_of(path)


@pytest.mark.parametrize("name", ["a.nii", "zipped.vti", "a.vtkhdf", "a.npy"])
def test_a_file_with_fewer_cells_than_ranks(name, tmp_path):
    values = samples.VOLUME[:2, :2, :2]
    samples.WRITERS[name](tmp_path / name, values)
    on_ranks(3, compute_all, [tmp_path / name])
    assert oracle.rows(ddms.load(tmp_path / f"{name}.npz")) == oracle.expected(values)


def test_a_damaged_file_on_three_ranks(tmp_path):
    """Inside one piece, which not every rank reads."""
    path, _, piece = samples.write(tmp_path, "a.pvti")
    piece.write_bytes(piece.read_bytes()[:-900] + b"x" * 40 + piece.read_bytes()[-860:])
    command = [*launch.mpiexec(3), *launch.DDMS, "compute", path, "-o", tmp_path / "d.vtu"]
    result = launch.run(command, check=False, seconds=90)
    assert result.returncode and result.stderr.count("ddms: cannot read") == 1
    assert not (tmp_path / "d.vtu").exists()


def image_xml(whole, piece):
    return (
        f'<VTKFile type="ImageData"><ImageData WholeExtent="{whole}"><Piece Extent="{piece}">'
        '<PointData><DataArray type="Float64" Name="f" format="ascii">1 2</DataArray></PointData>'
        "</Piece></ImageData></VTKFile>"
    ).encode()


HUGE = b"90000 90000 90000"
LEGACY = b"# vtk DataFile Version 3.0\nf\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS "
REFUSED = {
    "hole.vti": (image_xml("0 3 0 0 0 0", "0 1 0 0 0 0"), "leave a hole"),
    "huge.vti": (image_xml(*["0 89999 " * 3] * 2), "out of memory"),
    "huge.vtk": (LEGACY + HUGE + b"\n", "out of memory"),
    "huge.nrrd": (NRRD.replace(b"17 13 11", HUGE) + b"\n", "out of memory"),
    "huge.mha": (META.replace(b"17 13 11", HUGE) + b"ElementDataFile = LOCAL\n1", "out of memory"),
    "huge.slc": (b"11111\n" + HUGE + b" 8\n1 1 1\n1 2 0 1\n0 0 X", "out of memory"),
    "long run.slc": (b"11111\n2 2 1 8\n1 1 1\n1 2 0 1\n0 0 X3 X\x7f\x01\x00", "wrong length"),
    "short.mha": (
        META + b"CompressedData = True\nElementDataFile = LOCAL\n" + zlib.compress(bytes(3000)),
        "ends early",
    ),
    "lost.nhdr": (NRRD + b"data file: lost.gz\n", "lost.gz: No such file"),
    "pickle.npy": (pickle.dumps(samples.VOLUME), "not a NumPy array file"),
    "nameless.raw": (bytes(8), "give --shape and --dtype"),
    "a_2x2x2_uint16.raw": (bytes(8), "8 bytes, where 2x2x2 points of uint16 take 16"),
    "a_2x2x2_uint8.raw": (bytes(9), "wrong size"),
    "mesh.vtu": (b"<", "truncated or corrupt"),
    "field.xyz": (b"1", "the known are .vti"),
} | {
    f"text{e}": (b"hello\n" * 99, "corrupt")
    for e in (".vti", ".vtk", ".vtkhdf", ".nii", ".mha", ".tif")
}


@pytest.mark.parametrize("name", REFUSED)
def test_files_that_are_refused(name, error_of, tmp_path):
    (tmp_path / name).write_bytes(REFUSED[name][0])
    assert REFUSED[name][1] in error_of(tmp_path / name)


def test_other_refusals(error_of, tmp_path):
    assert "No such file" in error_of(tmp_path / "absent.vti")
    np.save(tmp_path / "objects.npy", np.array([{}, 1]))
    assert "pickled objects" in error_of(tmp_path / "objects.npy")
    grids.write(vtkUnstructuredGrid(), tmp_path / "mesh.vtk", vtkDataSetWriter)
    assert "has no points" in error_of(tmp_path / "mesh.vtk")
    small, large = (Image.new("L", (n, n)) for n in (4, 40))
    small.save(tmp_path / "mixed.tif", save_all=True, append_images=[large])
    assert "pages differ" in error_of(tmp_path / "mixed.tif")


def test_choosing_an_array(pairs_of, error_of, tmp_path):
    image, cells = grids.image(samples.VOLUME, température=SHORTS.astype("i2")), SHORTS[1:, 1:, 1:]
    grids.add_array(image.GetCellData(), "f", cells.astype("f4"))
    path = grids.write(image, tmp_path / "a.vti")
    choices = "point arrays: 'f', 'température'; cell arrays: 'f'"
    assert error_of(path) == f"ddms: choose an array; {choices}\n"
    assert error_of(path, "--array", "g") == f"ddms: no array is named 'g'; {choices}\n"
    assert pairs_of(path, "--array", "température") == oracle.expected(SHORTS)
    assert pairs_of(path, "--array", "f", "--cells") == oracle.expected(cells)


def test_a_colour_picture_needs_a_component(pairs_of, error_of, tmp_path):
    picture = np.moveaxis(samples.VOLUME[:3], 0, -1)
    Image.fromarray(picture).save(tmp_path / "a.png")
    assert "3 components: choose one from 0 to 2, or the magnitude" in error_of(tmp_path / "a.png")
    assert pairs_of(tmp_path / "a.png", "--component", "2") == oracle.expected(picture[::-1, :, 2])


def test_big_endian_files(pairs_of, tmp_path):
    files = {
        "a.nrrd": (NRRD + b"\n" + gzip.compress(SHORTS.tobytes()), []),
        "a.mha": (META + b"ElementDataFile = LOCAL\n" + SHORTS.tobytes(), []),
        "a.raw": (SHORTS.tobytes(), ["--shape", "17x13x11", "--dtype", "int16", "--big-endian"]),
    }
    for name, (content, flags) in files.items():
        (tmp_path / name).write_bytes(content)
        assert pairs_of(tmp_path / name, *flags) == oracle.expected(SHORTS), name


def test_nrrd_geometry_and_components(command, tmp_path):
    vectors = np.stack([SHORTS[::-1], SHORTS], axis=-1).astype(">i2")
    header = NRRD.replace(b"3\nsizes: ", b"4\nsizes: 2 ") + (
        b"space dimension: 3\nkinds: vector domain domain domain\nspace origin: (5,6,7)\n"
        b"space directions: none (0,2,0) (-3,0,0) (0,0,4)\n\n"
    )
    (tmp_path / "a.nrrd").write_bytes(header + gzip.compress(vectors.tobytes()))
    assert (
        command("compute", tmp_path / "a.nrrd", "--component", "1", "-o", tmp_path / "d.vtu")[0]
        == 0
    )
    arrays = grids.arrays_of(grids.read(tmp_path / "d.vtu"))
    assert grids.rows_of(arrays) == oracle.expected(SHORTS)
    z, y, x = np.unravel_index(arrays["ttkVertexScalarField"], SHORTS.shape)
    assert np.array_equal(arrays["Coordinates"].T, [5 - 3 * y, 6 + 2 * x, 7 + 4 * z])


def test_an_slc_slice_that_is_one_value_short_ends_in_zero(pairs_of, tmp_path):
    (tmp_path / "a.slc").write_bytes(b"11111\n3 1 1 8\n1 1 1\n1 2 0 1\n0 0 X4 X\x82\x05\x09\x00")
    assert pairs_of(tmp_path / "a.slc") == oracle.expected([5, 9, 0])
