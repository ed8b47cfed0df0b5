"""What people give the function in place of a plain array, and fills that nothing declares."""

import warnings

import dask.array
import netCDF4
import nibabel
import numpy as np
import pytest
import SimpleITK
import xarray
from vtkmodules.util.misc import calldata_type
from vtkmodules.vtkCommonCore import VTK_STRING

import ddms
import grids
import launch
import oracle
from ranks import on_ranks

VALUES, VALID = oracle.noise((5, 6, 7)), oracle.noise((5, 6, 7), 1) > 0.2
MASKED = np.ma.array(np.where(VALID, VALUES, np.float32(1e20)), mask=~VALID)


def variable(path):
    file = netCDF4.Dataset(path, "w")
    axes = [file.createDimension(*each) for each in zip("tzyx", (1, 5, 6, 7), strict=True)]
    file.createVariable("f", "f4", axes, fill_value=1e20)[:] = MASKED[None]
    return file["f"]


HOLDERS = {
    "netCDF4": variable,
    "dask": lambda _: dask.array.ma.masked_equal(
        dask.array.from_array(MASKED.data, 3), MASKED.data.max()
    ),
    "a list of slices": lambda _: list(MASKED),
    "lists of rows": lambda _: [tuple(plane) for plane in MASKED],
    "lists of numbers": lambda _: [[list(row) for row in plane] for plane in MASKED],
    "a list of lazy slices": lambda _: list(dask.array.from_array(MASKED, 3, asarray=False)),
    "xarray": lambda _: xarray.DataArray(MASKED),
}


@pytest.mark.parametrize("name", HOLDERS)
def test_a_mask_that_appears_on_slicing(name, tmp_path):
    diagram = ddms.persistence_diagram(HOLDERS[name](tmp_path / "a.nc"))
    assert oracle.rows(diagram) == oracle.expected(VALUES, VALID)


@pytest.mark.parametrize("extra", [(0,), (1,), (3,), (0, 2, 5)])
def test_extra_axes_of_length_1(extra):
    values, periodic = np.expand_dims(VALUES, extra), np.array([True, False, False])
    wraps = [bool(n == 5) for n in values.shape]
    for mask in VALID, np.expand_dims(VALID, extra):
        diagram = ddms.persistence_diagram(values, mask=mask, periodic=wraps)
        assert oracle.rows(diagram) == oracle.expected(VALUES, VALID, periodic=periodic)
    vectors = np.stack([-values, values], axis=-1)
    assert oracle.rows(ddms.persistence_diagram(vectors, component=1)) == oracle.expected(VALUES)


def one_plane_each(comm):
    piece = VALUES[comm.rank, None, :, :, None]
    return ddms.persistence_diagram(piece, comm=comm, offset=(comm.rank, 0, 0, 0))


def test_it_is_the_whole_grids_axes_that_are_dropped():
    rows = [row for share in on_ranks(3, one_plane_each) for row in oracle.rows(share)]
    assert sorted(rows) == oracle.expected(VALUES[:3])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (grids.image(VALUES), "not a VTK or PyVista data set.*point_data"),
        (nibabel.Nifti1Image(VALUES, np.eye(4)), r"pass image.get_fdata\(\)"),
        (SimpleITK.GetImageFromArray(VALUES), "GetArrayFromImage"),
        (xarray.Dataset({"f": ("x", [1, 2])}), "pass one of them"),
        ("scan.tif", "not a path"),
        (launch.ROOT, "not a path"),
    ],
)
def test_what_is_no_array_is_told_what_to_pass(given, message):
    with pytest.raises(TypeError, match=message):
        ddms.persistence_diagram(given)


FILLS = [("f4", 1e20), ("f8", -1e35), ("f4", 9.969209968386869e36), ("i4", -2147483647)]


@pytest.mark.parametrize(("dtype", "fill"), [*FILLS, ("f8", float(np.float32(1e20)))])
@pytest.mark.parametrize("superlevel", [False, True])
def test_an_undeclared_fill_gives_one_warning_whose_remedy_works(
    dtype, fill, superlevel, command, tmp_path
):
    values = np.where(VALID, VALUES * 1e6, np.float64(fill)).astype(dtype)
    with pytest.warns(UserWarning, match="give fill_value=") as seen:
        ddms.persistence_diagram(values, superlevel=superlevel, construction="T")
    (text,) = [str(each.message).split("=")[1] for each in seen]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert (
            ddms.persistence_diagram(values, fill_value=float(text)).missing_points
            == (~VALID).sum()
        )
        ddms.persistence_diagram(values, mask=VALID, superlevel=superlevel)

    np.save(tmp_path / "f.npy", values)
    arguments = ["compute", tmp_path / "f.npy", "-qo", tmp_path / "d.npz"]
    status, _, error = command(*arguments, *["--superlevel"] * superlevel)
    assert status == 0 and error.count("\n") == 1 and error.endswith(f"give --fill-value={text}\n")
    assert command(*arguments, error.split()[-1]) == (0, "", "")

    diagram, told = grids.new_filter(grids.image(values), SuperlevelSets=superlevel), []
    diagram.AddObserver("WarningEvent", calldata_type(VTK_STRING)(lambda _, __, m: told.append(m)))
    grids.update(diagram)
    diagram.SetUseFillValue(1)
    diagram.SetFillValue(float(text))
    grids.update(diagram)
    assert len(told) == 1 and told[0].endswith(f"Use Fill Value, and set Fill Value to {text}")


@pytest.mark.filterwarnings("error")
def test_large_and_saturated_values_are_no_fills():
    for values in (
        VALUES * np.float32(1e20),
        np.array([0, 65535], "u2"),
        np.array([-32767, 1], "i2"),
    ):
        assert len(ddms.persistence_diagram(values))
