"""The CF conventions give the same field in netCDF, HDF5 and Zarr, and that of their libraries."""

import itertools
import shutil

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
import zarr

import oracle
from formats import Dice, is_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning:xarray")
A = np.random.default_rng(0).integers(1, 250, (20, 24))
FORMATS = ["nc", "classic.nc", "renamed.h5", "renamed.he5", "h5", "2.zarr", "3.zarr"]


def write(path, values, attributes, x=None, x_attributes=None):
    """The stored values and the attributes as they are given, in the format of the name."""
    name, arrays = path.name, {"f": (values, ["y", "x"], attributes)}
    arrays |= {} if x is None else {"x": (x, ["x"], x_attributes)}
    if name.endswith(".zarr"):
        version = int(name.split(".")[-2])
        group = zarr.open_group(path, mode="w", zarr_format=version)
        for key, (data, axes, given) in arrays.items():
            given = {k: np.asarray(v).tolist() for k, v in given.items()}
            options = {"dimension_names": axes}
            if version == 2:
                options = {"fill_value": given.pop("_FillValue", None)}
                given["_ARRAY_DIMENSIONS"] = axes
            group.create_array(key, data=data, attributes=given, **options)
    elif name.endswith(".h5") and "renamed" not in name:
        with h5py.File(path, "w") as file:
            for key, (data, _, given) in arrays.items():
                file[key] = data
                file[key].attrs.update(
                    {k: np.bytes_(v) if isinstance(v, str) else v for k, v in given.items()}
                )
            if x is not None:
                file["x"].make_scale()
                file["f"].dims[1].attach_scale(file["x"])
    else:
        kind = "NETCDF3_64BIT_DATA" if "classic" in name else "NETCDF4"
        with netCDF4.Dataset(path, "w", format=kind) as file:
            file.createDimension("y", values.shape[0]), file.createDimension("x", values.shape[1])
            for key, (data, axes, given) in arrays.items():
                given = dict(given)
                fill = given.pop("_FillValue", None)
                variable = file.createVariable(key, data.dtype, axes, fill_value=fill)
                variable[:] = data
                variable.setncatts(given)
    return path


@pytest.fixture(params=FORMATS)
def written(request, tmp_path):
    paths = (tmp_path / f"{number}.{request.param}" for number in itertools.count())
    return lambda *arguments: write(next(paths), *arguments)


def mix(dice):
    """Stored values, and attributes of their own type."""
    dtype = np.dtype(dice.choice(["i1", "u1", "i2", "u2", "i4", "f4", "f8"]))
    values, attributes = dice.values(dice.shape(2), dtype), {}
    ordered = np.sort(values, axis=None)
    if dtype.kind == "i" and dice.random() < 0.4:
        attributes["_Unsigned"] = "true"
        ordered = np.sort(values.view(f"u{dtype.itemsize}"), axis=None).view(dtype)
    attributes["_FillValue"] = dice.choice(ordered)
    if dice.random() < 0.4:
        attributes["missing_value"] = dice.choice([ordered[3], ordered[[5, -5]]])
    low, high = ordered[2], ordered[-3]
    attributes |= dice.choice(
        [
            {},
            {},
            {},
            {"valid_range": np.array([low, high])},
            {"valid_min": low},
            {"valid_max": high},
        ]
    )
    factors = {"scale_factor": dice.choice([0.25, -0.1, 3.0]), "add_offset": dice.uniform(-9, 9)}
    return values, attributes | {
        k: np.float64(v) for k, v in factors.items() if dice.random() < 0.6
    }


@pytest.mark.parametrize("seed", range(40))
def test_seeded_mixes_against_netcdf4_and_xarray(seed, warned, tmp_path):
    values, attributes = mix(Dice(seed))
    paths = [write(tmp_path / f"a.{name}", values, attributes) for name in FORMATS]
    with netCDF4.Dataset(paths[0]) as file:
        wanted = file["f"][:]
    for path in paths:
        diagram, warnings = warned(path)
        assert is_of(diagram, wanted) and not warnings, (path.name, attributes)
    # xarray knows no valid range, and gives missing_value no other sign.
    is_beyond_xarray = {"_Unsigned", "missing_value"} <= {*attributes}
    if not is_beyond_xarray and not any(key.startswith("valid") for key in attributes):
        with xarray.open_dataset(paths[0]) as data:
            assert np.allclose(data["f"], wanted.astype(float).filled(np.nan), equal_nan=True)
            assert oracle.rows(diagram) == oracle.expected(data["f"].values, ~wanted.mask)


@pytest.mark.parametrize("suffix", ["nc", "h5", "he5", "dat"])
def test_what_xarray_packs_under_any_name(suffix, warned, tmp_path):
    data = xarray.Dataset({"f": (("y", "x"), np.where(A % 9, A / 10, np.nan))})
    packing = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -9999}
    data.to_netcdf(tmp_path / "packed.nc", encoding={"f": packing}, engine="netcdf4")
    diagram, warnings = warned(shutil.copy(tmp_path / "packed.nc", tmp_path / f"a.{suffix}"))
    assert is_of(diagram, np.ma.array(A * 0.1, mask=A % 9 == 0)) and not warnings


def test_unsigned_bytes_stay_so_without_their_scale(written, warned):
    path = written(A.astype("u1").view("i1"), {"_Unsigned": "true", "scale_factor": -2.0})
    assert is_of(warned(path)[0], A * -2.0)
    assert is_of(warned(path, "--stored-values")[0], A)


def test_a_missing_value_is_compared_in_the_arrays_type(written, warned):
    values = np.where(A % 7, A, -99.9).astype("f4")
    path = written(values, {"missing_value": -99.9})
    assert is_of(warned(path)[0], np.ma.array(values, mask=A % 7 == 0))
    assert is_of(warned(path, "--no-blanking")[0], values)
    assert is_of(warned(written(A.astype("i2"), {"missing_value": 65536 + 100}))[0], A)
    assert warned(written(A.astype("i2"), {"missing_value": "100"}))[0].missing_points == np.sum(
        A == 100
    )


def test_a_range_in_floats_is_of_the_unpacked_values(written, warned):
    packing = {"scale_factor": 0.1, "add_offset": 273.0}
    path = written(A.astype("i2"), packing | {"valid_range": np.array([274, 295.2], "f4")})
    outside = (A < 10) | (A > 222)
    assert (A == 222).any() and (A == 10).any()
    assert is_of(warned(path)[0], np.ma.array(A * 0.1 + 273, mask=outside))
    assert is_of(warned(path, "--stored-values")[0], np.ma.array(A, mask=outside))
    path = written(A.astype("i2"), {"scale_factor": 1e-4, "valid_range": np.array([0, 1e4])})
    assert "may be meant for the stored ones" in warned(path)[1]


def test_packed_coordinates(written, places_of):
    x = np.arange(24, dtype="i2") ** 2
    ids, places = places_of(written(A, {}, x, {"scale_factor": 0.5, "add_offset": 7.0}))
    assert np.allclose(places[:, 0], (ids % 24) ** 2 / 2 + 7)


@pytest.mark.parametrize("name", ["a.nc", "renamed.h5"])
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "f4"])
def test_a_default_fill_that_was_not_declared(dtype, name, warned, tmp_path):
    values = np.where(A % 9, A % 100, netCDF4.default_fillvals[dtype]).astype(dtype)
    diagram, warning = warned(write(tmp_path / name, values, {}))
    is_kept = dtype in ("u1", "i1", "u2")
    assert is_of(diagram, np.ma.array(values, mask=(A % 9 == 0) & (not is_kept)))
    assert "default fill" in warning and ("kept" if is_kept else "left out") in warning
    if is_kept:
        diagram, warning = warned(tmp_path / name, warning.split()[-1])
        assert diagram.missing_points == np.sum(A % 9 == 0) and not warning


@pytest.mark.parametrize(
    "attributes", [{"valid_range": np.array([300, 400])}, {"valid_max": 9}, {"_FillValue": 0}]
)
def test_when_most_points_are_missing_the_attribute_is_named(attributes, written, warned):
    _, warning = warned(written(A * (A > 200) if "_FillValue" in attributes else A, attributes))
    assert f"are missing, marked by the attribute {next(iter(attributes))}." in warning


def test_what_is_not_applied_gets_a_warning(written, warned):
    diagram, warning = warned(written(A, {"ScaleFactor": 0.01, "Offset": 0.0, "valid_range": 3}))
    assert is_of(diagram, A) and warning.count("\n") == 2
    assert "attribute ScaleFactor" in warning and "valid_range" in warning


def test_a_virtual_data_set_needs_its_sources(pairs_of, error_of, tmp_path):
    layout = h5py.VirtualLayout((2, *A.shape), A.dtype)
    for z in range(2):
        with h5py.File(tmp_path / f"part{z}.h5", "w") as file:
            file["f"] = A + z
        layout[z] = h5py.VirtualSource(f"part{z}.h5", "f", A.shape)
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_virtual_dataset("f", layout)
        file["link"] = h5py.ExternalLink("part1.h5", "f")
    assert pairs_of(path, "--array", "f") == oracle.expected(np.stack([A, A + 1]))
    assert "'link' (20, 24)" in error_of(path)
    h5py.File(tmp_path / "part1.h5", "w").close()
    assert "its source f is missing from" in error_of(path)
    (tmp_path / "part1.h5").unlink()
    assert "source file part1.h5 is missing" in error_of(path)
    assert "link to part1.h5, which is missing" in error_of(path, "--array", "link")


def test_arrays_that_were_never_written(warned, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("f", A.shape, "f4")
    zarr.create_array(tmp_path / "a.zarr", shape=A.shape, dtype="f4")
    assert "was ever written" in warned(tmp_path / "a.h5")[1]
    assert "has no chunks" in warned(tmp_path / "a.zarr")[1]


def test_a_small_classic_file_with_a_long_header(pairs_of, error_of, tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.history = "x" * 5000
        file.createVariable("f", "i4", [file.createDimension(n, 3) for n in "yx"])[:] = A[:3, :3]
    assert pairs_of(path) == oracle.expected(A[:3, :3])
    assert pairs_of(shutil.copy(path, tmp_path / "a.h5")) == oracle.expected(A[:3, :3])
    path.write_bytes(path.read_bytes()[:-1])
    assert "ends early" in error_of(path)


@pytest.mark.parametrize("name", ["a.nc", "a.h5"])
def test_a_series_in_time_is_a_field_but_records_are_steps(name, pairs_of, error_of, tmp_path):
    with netCDF4.Dataset(path := tmp_path / name, "w") as file:
        for dimension, length in ("time", None), ("scan", None), ("pixel", 24):
            file.createDimension(dimension, length)
        file.createVariable("series", "i4", "time")[:] = A[0]
        file.createVariable("swath", "i4", ("scan", "pixel"))[:] = A
    assert pairs_of(path, "--array", "series") == oracle.expected(A[0])
    assert "--time" in error_of(path, "--array", "swath")
    assert pairs_of(path, "--array", "swath", "--axes", "yx") == oracle.expected(A)


def test_an_array_within_a_zarr_store_keeps_its_coordinates(places_of, tmp_path):
    path = write(tmp_path / "a.3.zarr", A, {}, np.arange(24) * 3, {})
    ids, places = places_of(path / "f")
    assert np.array_equal(places[:, 0], ids % 24 * 3)
