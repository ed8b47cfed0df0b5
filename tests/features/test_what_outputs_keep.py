"""Single cases of what an output keeps. `test_every_pair_of_formats` has the general property."""

import errno
import fcntl
import os

import netCDF4
import nibabel
import nrrd
import numpy as np
import pytest
import rasterio
import SimpleITK
import tifffile
import xarray
import zarr
from rasterio.control import GroundControlPoint

import ddms
import grids
import oracle
import placed_fields
from ddms._cli.main import main
from files.test_geotiff import PLACE
from placed_fields import lattice, seen_by_its_library, seen_by_us
from ranks import on_ranks

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
SUFFIXES = "npy", "zarr", "ome.zarr", "nc", "tif", "nii", "vti", "pvti"
VALUES = oracle.noise((5, 6, 7), levels=250).astype("u1")


@pytest.fixture
def simplified(command, tmp_path, monkeypatch):
    """Runs `ddms simplify` in the test's folder, and returns the warnings."""
    monkeypatch.chdir(tmp_path)

    def run(given, output, *flags, least=0):
        status, _, error = command(
            "simplify", given, "-qo", output, "--min-persistence", least, *flags
        )
        assert status == 0, error
        return error

    return run


def write_raster(path, values, **options):
    size = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", **size, **options) as raster:
        raster.write(values, 1)


@pytest.mark.parametrize("extrema", ["both", "minima", "maxima"])
def test_nodata_stays_nodata_while_the_rest_is_simplified(extrema, simplified):
    heights = np.ma.array(VALUES[0].astype("f4"), mask=VALUES[1] < 50)
    write_raster("a.tif", heights.filled(-9999), nodata=-9999, transform=PLACE, crs="EPSG:32633")
    assert not simplified("a.tif", "b.tif", "--extrema", extrema, least=90)
    wanted = np.ma.array(
        ddms.simplify(heights, min_persistence=90, extrema=extrema), mask=heights.mask
    )
    with rasterio.open("b.tif") as raster:
        assert (raster.nodata, raster.transform) == (-9999, PLACE)
        assert raster.read(1, masked=True).tolist() == wanted.tolist() != heights.tolist()


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", "u4", "i8", "u8", "f4"])
def test_no_real_value_is_taken_for_missing(dtype, simplified):
    """The field has both ends of its type's range, and the fill value that the input declares."""
    values, is_valid = (VALUES[0] % 100).astype(dtype), VALUES[1] > 50
    if values.dtype.kind in "iu":
        values[0, :2] = np.iinfo(dtype).min, np.iinfo(dtype).max
    is_valid[0, :2] = True
    np.savez("a.npz", f=values, mask=is_valid)
    for suffix in SUFFIXES:
        warning = simplified("a.npz", f"b.{suffix}", "--array", "f", "--mask", "mask")
        wanted = np.ma.array(values, mask=~is_valid).ravel().tolist()
        for see in seen_by_us, seen_by_its_library:
            found = see(f"b.{suffix}").values.ravel()
            if dtype in ("i8", "u8") and suffix in (
                "npy",
                "ome.zarr",
                "nii",
            ):  # No float holds them.
                found = np.ma.masked_equal(found, int(warning.split("--fill-value=")[1]))
            else:
                assert not warning
            if suffix == "nc" and see is seen_by_its_library:  # xarray would make them floats.
                with netCDF4.Dataset("b.nc") as file:
                    found = file["f"][:].ravel()
            assert found.tolist() == wanted, (suffix, see)


def test_a_declared_fill_that_is_kept_as_a_value_is_not_declared_again(simplified):
    write_raster("a.tif", VALUES[0], nodata=VALUES[0, 0, 0], transform=PLACE)
    for suffix in "tif", "nc", "zarr":
        simplified("a.tif", f"b.{suffix}", "--no-blanking")
        assert seen_by_us(f"b.{suffix}").values[0].tolist() == VALUES[0].tolist()


def test_netcdfs_default_fill_stays_a_value(simplified):
    np.save("a.npy", values := np.array([[1, -32767], [3, 4]], "i2"))
    simplified("a.npy", "b.nc")
    with netCDF4.Dataset("b.nc") as file:
        assert file["a.npy"][:].tolist() == values.tolist()


def test_labels_declare_zero_as_nodata(command, tmp_path):
    np.save(given := tmp_path / "a.npy", VALUES[0])
    for suffix in "tif", "nc", "zarr":
        job = "segment", given, "-o", tmp_path / f"b.{suffix}", "--min-persistence", 60
        assert command(*job, "--cores", tmp_path / f"c.{suffix}")[::2] == (0, "")
        assert not seen_by_us(tmp_path / f"c.{suffix}").values.mask.any()
    with rasterio.open(tmp_path / "b.tif") as raster, netCDF4.Dataset(tmp_path / "b.nc") as file:
        assert raster.nodata == file["Label"]._FillValue == 0
    assert zarr.open(tmp_path / "b.zarr").attrs["_FillValue"] == 0


@pytest.mark.parametrize(
    ("name", "suffixes"),
    [
        ("a.ome.tif", "tif ome.tif ome.zarr zarr nii.gz vti pvti"),
        ("xyz.zarr", "tif zarr nii vti"),
        ("left.nii", "zarr ome.zarr nii vti pvti"),
        ("las.nrrd", "nii"),
        ("geo.tif", "tif zarr vti pvti"),
        ("scaled.tif", "tif vti"),
        ("projected.nc", "tif"),
        ("tiny.mha", "tif"),
        ("even.vts", "vti tif"),
    ],
)
def test_formats_that_can_hold_it_all_give_no_warning(name, suffixes, simplified):
    """With the property that a warning names all that is lost, these outputs then lose nothing."""
    placed_fields.make(name, ".")
    assert [simplified(name, f"b.{suffix}") for suffix in suffixes.split()] == [""] * len(
        suffixes.split()
    )


def test_a_niftis_axes_are_named_by_their_direction(simplified):
    image = nibabel.Nifti1Image(VALUES.T, np.diag([2, 3, 4, 1]))
    image.header.set_xyzt_units("mm")
    image.to_filename("a.nii")
    simplified("a.nii", "b.ome.zarr"), simplified("a.nii", "b.tif")
    (multiscale,) = zarr.open("b.ome.zarr").attrs["multiscales"]
    assert multiscale["axes"] == [{"name": a, "type": "space", "unit": "millimeter"} for a in "xyz"]
    assert multiscale["datasets"][0]["coordinateTransformations"][0]["scale"] == [2, 3, 4]
    assert np.array_equal(zarr.open("b.ome.zarr")["0"], image.dataobj)
    assert np.array_equal(tifffile.imread("b.tif"), VALUES)
    assert np.array_equal(seen_by_its_library("b.tif").places, lattice(VALUES.shape, (2, 3, 4)))


@pytest.mark.parametrize("space", ["left-anterior-superior", "RAS", "left-posterior-superior"])
def test_itk_sees_a_nifti_on_its_nrrd_in_any_anatomical_space(space, simplified):
    header = {"space": space, "space directions": np.diag([2, 3, 4]), "space origin": [5, 6, 7]}
    nrrd.write("a.nrrd", VALUES, header, index_order="C")
    assert not simplified("a.nrrd", "b.nii")
    assert SimpleITK.ReadImage("b.nii").IsSameImageGeometryAs(SimpleITK.ReadImage("a.nrrd"))


def test_a_turned_pvti_names_vti(simplified):
    placed_fields.make("turned.vti", ".")
    assert "direction. A .vti file can" in simplified("turned.vti", "b.pvti")


@pytest.mark.parametrize("dtype", ["u1", "i8"])
@pytest.mark.parametrize("spacing", [(4e-9, 4e-9, 1.2e-8), (1e-9,) * 3, (1e12, 1, 2), (2, 2, 3)])
def test_a_tiff_keeps_any_spacing(spacing, dtype, simplified):
    (image := grids.image(VALUES.astype(dtype))).SetSpacing(spacing)
    assert not simplified(grids.write(image, "a.vti"), "b.tif")
    for see in seen_by_its_library, seen_by_us:
        found = see("b.tif")
        assert np.array_equal(found.places, lattice(VALUES.shape, spacing)) and not any(found.units)
    assert ("is a plain TIFF" in simplified("a.vti", "b.ome.tif")) == (dtype == "i8")


def test_a_crs_with_an_accent_and_control_points(simplified):
    wkt = rasterio.crs.CRS.from_proj4("+proj=tmerc +lon_0=3.3 +ellps=GRS80").to_wkt()
    write_raster("a.tif", VALUES[0], transform=PLACE, crs=wkt.replace("unknown", "Réseau", 1))
    for suffix in "tif", "vti", "zarr", "nc":
        assert "CRS" not in simplified("a.tif", f"b.{suffix}")
        assert "Réseau" in seen_by_its_library(f"b.{suffix}").crs
    points = [GroundControlPoint(r, c, 10 + c * r, 50 - r) for r in (0, 5) for c in (0, 6)]
    write_raster("c.tif", VALUES[0], gcps=points, crs="EPSG:4326")
    assert "cannot hold" not in simplified("c.tif", "d.tif")
    with rasterio.open("d.tif") as raster:
        assert [p.x for p in raster.gcps[0]] == [10, 10, 10, 40] and raster.gcps[1] == "EPSG:4326"
    assert "cannot hold the input's control points" in simplified("c.tif", "d.nc")


def test_a_plain_zarr_without_names_for_its_axes_has_its_geometry(tmp_path):
    """As ddms 0.3 wrote it. A lone `scale` may be that of the values, and gets its warning."""
    array = zarr.create_array(path := tmp_path / "a.zarr", data=VALUES, zarr_format=2)
    array.attrs.put({"scale": [4, -3, 2], "translate": [7, 6, 5]})
    assert np.array_equal(seen_by_us(path).places, lattice(VALUES.shape, (2, -3, 4), (5, 6, 7)))
    array.attrs.put({"scale": 0.5})
    with pytest.raises(AssertionError, match="attribute scale"):
        seen_by_us(path)


def test_long_doubles_become_doubles(simplified):
    np.save("a.npy", (VALUES / 7).astype(np.longdouble))
    for suffix in SUFFIXES:
        assert not simplified("a.npy", f"b.{suffix}")
        values = seen_by_its_library(f"b.{suffix}").values
        assert values.dtype == (np.longdouble if suffix == "npy" else np.float64)
        assert np.array_equal(values.ravel(), (VALUES / 7).ravel())


def test_a_component_is_named_as_the_filter_names_it(simplified):
    grids.write(grids.image(vectors := np.stack([VALUES, ~VALUES], axis=-1)), "a.vti")
    np.savez("a.npz", f=vectors)
    for given in "a.vti", "a.npz":
        for component, name in (1, "f_1"), ("magnitude", "f_Magnitude"):
            simplified(given, "b.vti", "--component", component)
            assert [*grids.columns_of(grids.read("b.vti").GetPointData())] == [name]


def test_netcdf_has_the_inputs_own_coordinates(simplified):
    rows, columns = np.indices(VALUES.shape[1:])
    data = xarray.Dataset(
        {
            "tos": (
                ("time", "j", "i"),
                VALUES / 2,
                {"units": "K", "long_name": "Sea", "grid_mapping": "pole"},
            )
        },
        {
            "time": np.arange(5).astype("datetime64[D]").astype("datetime64[ns]"),
            "depth": ((), 0.5, {"units": "m", "positive": "down"}),
            "i": np.arange(7, dtype="i4"),
            "lon": (("j", "i"), (352 + 2 * columns + rows) % 360 - 180.0, {"units": "degreesE"}),
            "lat": (("j", "i"), (rows * columns).astype("f4"), {"units": "degreesN"}),
        },
    )
    data["pole"] = (), b"", {"grid_mapping_name": "rotated_latitude_longitude", "angle": 39.25}
    data.to_netcdf("a.nc", engine="netcdf4")
    data["pole"] = (), 0, data["pole"].attrs
    data.to_netcdf("a.h5", engine="netcdf4"), data.to_zarr("a.zarr", consolidated=False)
    for given in "a.nc", "a.h5", "a.zarr":
        assert not simplified(given, "b.nc", "--time", 3)
        with xarray.open_dataset("b.nc") as found:
            wanted = data["tos"].isel(time=3).assign_attrs(grid_mapping="crs")
            xarray.testing.assert_identical(found["tos"], wanted)
            assert found["crs"].attrs == data["pole"].attrs


def test_gdal_sees_a_netcdf_output_on_its_geotiff(simplified):
    placed_fields.make("geo.tif", ".")
    simplified("geo.tif", "b.nc")
    with rasterio.open("geo.tif") as given, rasterio.open("b.nc") as found:
        assert found.crs == given.crs and found.transform.almost_equals(given.transform, 1e-7)
        assert found.read(masked=True).tolist() == given.read(masked=True).tolist()


def test_one_point_out_of_place_is_noticed(simplified):
    rows, columns = np.indices((30, 40), float)
    columns[13, 17] += 0.3
    lon, lat = (
        (("j", "i"), a, {"units": f"degrees_{u}"}) for a, u in ((columns, "E"), (rows, "N"))
    )
    xarray.Dataset({"f": (("j", "i"), rows)}, {"lon": lon, "lat": lat}).to_netcdf("a.nc")
    assert "not evenly spaced" in simplified("a.nc", "b.vti")


def locks_taken(comm, job, has_locks):
    """The status, and the ranges that this rank locked, or asked for in vain."""
    ranges, real = [], fcntl.lockf

    def lockf(file, kind, length=0, start=0):
        if length:
            ranges.append((start, start + length))
            if not has_locks:
                raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))
        real(file, kind, length, start)

    fcntl.lockf = lockf
    try:
        return main(job), ranges
    finally:
        fcntl.lockf = real


@pytest.mark.parametrize("has_locks", [True, False])
def test_each_rank_locks_its_run_of_a_npy(has_locks, tmp_path):
    np.save(given := tmp_path / "a.npy", VALUES)
    job = ["simplify", str(given), "-qo", str(tmp_path / "b.npy"), "--min-persistence=0"]
    runs = [(128 + 42 * first, 128 + 42 * end) for first, end in ((0, 1), (1, 3), (3, 5))]
    assert on_ranks(3, locks_taken, job, has_locks) == [(0, [run]) for run in runs]
    assert (tmp_path / "b.npy").read_bytes() == given.read_bytes()
