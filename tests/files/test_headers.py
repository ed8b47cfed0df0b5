"""What the headers of MRC, NRRD and MetaImage may say, and files under other names."""

import shutil
import struct

import h5py
import mrcfile
import nibabel
import numpy as np
import pytest
import SimpleITK
import tifffile
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkIOHDF import vtkHDFWriter

import grids
import oracle
from formats import is_of

A = np.random.default_rng(0).integers(1, 250, (3, 20, 24)).astype("u1")
IMOD = 1146047817


def mrc(path, values, patches=(), data=None):
    """The patches are offsets into the header, each with a format and numbers."""
    mrcfile.write(path, values, voxel_size=1, overwrite=True)
    whole = bytearray(path.read_bytes())
    for at, form, *numbers in patches:
        struct.pack_into("<" + form, whole, at, *numbers)
    path.write_bytes(whole if data is None else whole[:1024] + data.tobytes())
    return path


def test_the_sign_of_an_mrcs_bytes(warned, tmp_path):
    path, signed = tmp_path / "a.mrc", A.view("i1")
    for patches, wanted in (
        ([], signed),
        ([(152, "ii", IMOD, 0)], A),
        ([(152, "ii", IMOD, 1)], signed),
    ):
        diagram, warning = warned(mrc(path, signed, patches))
        assert is_of(diagram, wanted) and not warning
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(A), path)
    diagram, warning = warned(path)
    assert is_of(diagram, A) and not warning
    diagram, warning = warned(mrc(path, signed, [(76, "ff", 0, 0), (108, "i", 0)]))
    assert is_of(diagram, signed) and "does not say whether its bytes are signed" in warning
    assert is_of(warned(path, *warning.partition("give ")[2].split())[0], A)


def test_an_mrc_with_a_skewed_cell(places_of, tmp_path):
    ids, places = places_of(mrc(tmp_path / "a.mrc", A.astype("i2"), [(52, "fff", 90, 120, 90)]))
    z, y, x = np.unravel_index(ids, A.shape)
    assert np.allclose(places.T, [x - z / 2, y, z * 3**0.5 / 2], atol=1e-5)


def test_an_mrc_of_four_bits_or_of_colours(pairs_of, error_of, tmp_path):
    path, halves = tmp_path / "a.mrc", A % 16
    packed = halves[..., ::2] | halves[..., 1::2] << 4
    mrc(path, halves[..., :23], [(12, "i", 101)], packed)
    assert pairs_of(path) == oracle.expected(halves[..., :23])
    assert pairs_of(mrc(path, packed.view("i1"), [(152, "ii", IMOD, 16)])) == oracle.expected(
        halves
    )
    mrc(path, A[0], [(12, "i", 16)], np.moveaxis(A, 0, -1))
    assert pairs_of(path, "--channel", 2) == oracle.expected(A[2])
    assert "corrupt" not in error_of(mrc(path, A, [(12, "i", 3)]))


NRRD = "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 24 20 3\nencoding: raw\n{}\n"
SPACED = "space dimension: 3\nspace directions: (2, 0, 0) ( 0,3,0 )  (0, 0, 4)\n"


def test_an_nrrd_with_padding(pairs_of, warned, tmp_path):
    (path := tmp_path / "a.nrrd").write_bytes(NRRD.format("").encode() + A.tobytes() + bytes(64))
    assert pairs_of(path) == oracle.expected(SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(path)))
    path.write_bytes(NRRD.format("").encode() + A.tobytes() * 2)
    diagram, warning = warned(path)
    assert is_of(diagram, A) and "1,440 bytes after the values" in warning


@pytest.mark.parametrize(
    "fields", [SPACED + "space origin: (5, 6, 7)\n", "spacings: 2 3 4\naxismins: 5 6 7\n"]
)
def test_an_nrrds_other_spellings(fields, places_of, tmp_path):
    (tmp_path / "a.nrrd").write_bytes(NRRD.format(fields).encode() + A.tobytes())
    ids, places = places_of(tmp_path / "a.nrrd")
    z, y, x = np.unravel_index(ids, A.shape)
    assert np.array_equal(places.T, [5 + 2 * x, 6 + 3 * y, 7 + 4 * z])


def test_a_metaimage_with_colons(pairs_of, tmp_path):
    header = "NDims: 3\nDimSize: 24 20 3\nElementType = MET_UCHAR\nElementDataFile: LOCAL\n"
    (tmp_path / "a.mha").write_bytes(header.encode() + A.tobytes())
    assert pairs_of(tmp_path / "a.mha") == oracle.expected(A)


def test_scales_that_are_not_applied_get_a_warning(warned, tmp_path):
    (tmp_path / "a.nrrd").write_bytes(NRRD.format("oldmin: 0\noldmax: 1\n").encode() + A.tobytes())
    header = "NDims = 3\nDimSize = 24 20 3\nElementToIntensityFunctionSlope = -2\n"
    header += "ElementType = MET_UCHAR\nElementDataFile = LOCAL\n"
    (tmp_path / "a.mha").write_bytes(header.encode() + A.tobytes())
    for name in "a.nrrd", "a.mha":
        diagram, warning = warned(tmp_path / name)
        assert is_of(diagram, A) and "not applied" in warning


def test_formats_are_known_by_their_content(pairs_of, error_of, tmp_path):
    with h5py.File(tmp_path / "a.nx5", "w") as file:
        for number in range(30):
            file[f"entry/control/motor{number}"] = np.zeros(3)
        file["entry/data/images"] = A
    assert "the file has 'entry/data/images' (3, 20, 24), " in error_of(tmp_path / "a.nx5")
    assert pairs_of(tmp_path / "a.nx5", "--array", "entry/data/images") == oracle.expected(A)
    tifffile.imwrite(tmp_path / "a.tif", A, photometric="minisblack")
    mrc(tmp_path / "a.mrc", A)
    for source, name in (
        ("a.mrc", "a.st"),
        ("a.mrc", "a.preali"),
        ("a.tif", "a.png"),
        ("a.tif", "a"),
    ):
        assert pairs_of(shutil.copy(tmp_path / source, tmp_path / name)) == oracle.expected(A)


def test_where_the_docs_say_that_vtk_differs(warned, places_of, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", A[0], photometric="miniswhite")
    assert is_of(warned(tmp_path / "a.tif")[0], A[0])
    nibabel.Nifti1Image(A.T, None).to_filename(tmp_path / "a.nii")
    ids, places = places_of(tmp_path / "a.nii")
    z, y, x = np.unravel_index(ids, A.shape)
    assert np.allclose(places.T, [11.5 - x, y - 9.5, z - 1])


def test_a_vtkhdf_mesh_is_not_called_corrupt(pairs_of, tmp_path):
    (mesh := vtkAppendFilter()).AddInputData(grids.image(A))
    mesh.Update()
    grids.write(mesh.GetOutput(), tmp_path / "a.hdf", vtkHDFWriter)
    assert pairs_of(tmp_path / "a.hdf") == oracle.expected(A, construction="V")
