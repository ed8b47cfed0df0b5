"""Longitudes across the antimeridian, CF's units, and dimensions that are or are not space."""

import csv

import netCDF4
import numpy as np
import pytest
import zarr

import oracle
from ddms._files.fields.longitudes import unwrapped
from ddms._files.fields.stored import Reading
from placed_fields import lattice, seen_by_us

LONGITUDES, LATITUDES = np.arange(150.0, 211, 2), np.arange(-20.0, 21, 2)
VALUES = oracle.noise((len(LATITUDES), len(LONGITUDES)))


def write(path, lon, lat, units=("degrees_east", "degrees_north"), is_unlimited=False):
    """With coordinate variables, or with auxiliary ones if the coordinates have two axes."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("j", None if is_unlimited else len(VALUES))
        file.createDimension("i", VALUES.shape[1])
        file.createVariable("f", "f8", ("j", "i"))[:] = VALUES
        names = ("a", "b") if lon.ndim == 2 else ("i", "j")
        for name, values, unit in zip(names, (lon, lat), units, strict=True):
            file.createVariable(name, "f8", ("j", "i") if lon.ndim == 2 else name)[:] = values
            file[name].units = unit
        file["f"].coordinates = " ".join(names)
    return path


@pytest.mark.parametrize("axes", [1, 2])
@pytest.mark.parametrize("step", [1, -1])
def test_longitudes_across_180(axes, step, command, tmp_path):
    lon, lat = (LONGITUDES[::step] + 180) % 360 - 180, LATITUDES
    path = write(tmp_path / "a.nc", *(np.meshgrid(lon, lat) if axes == 2 else (lon, lat)))
    job = "segment", path, "-o", tmp_path / "l.nc", "--table", tmp_path / "t.csv"
    assert command(*job, "--min-persistence", 9999)[::2] == (0, "")
    (row,) = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    found = [float(row[key]) for key in ("volume", "centroid_x", "min_x", "max_x")]
    assert found == pytest.approx([2604, 180, 150, 210])


def test_a_slanted_seam_with_holes_and_what_is_no_seam():
    random = np.random.default_rng(0)
    for start in random.uniform(-400, 400, 20):
        true = start + lattice((9, 11), [[9, 0, 0], [random.uniform(-9, 9), 0, 0]])[..., 0]
        true[random.random(true.shape) < 0.2] = np.nan
        for low in -180, 0:
            turns = (unwrapped((true - low) % 360 + low) - true)[np.isfinite(true)] / 360
            assert np.allclose(turns, round(turns[0]))
    assert unwrapped(np.array([350.0, 355, 0, 5])).tolist() == [-10, -5, 0, 5]
    for kept in [0.0, 200, 359], [-180.0, 180], [10.0, 300, 20, 170]:
        assert unwrapped(np.array(kept)).tolist() == kept


def test_longitudes_around_a_pole_get_a_warning(warned, tmp_path):
    x, y = np.meshgrid(LONGITUDES - 181, LATITUDES - 1)
    path = write(tmp_path / "a.nc", np.degrees(np.arctan2(y, x)), 90 - np.hypot(x, y))
    assert "surround a pole" in warned(path)[1]


@pytest.mark.parametrize(
    "form",
    ["degrees_{}", "degree_{}", "degrees_{:.1}", "degree_{:.1}", "degrees{:.1}", "degree{:.1}"],
)
def test_every_spelling_of_degrees(form, tmp_path):
    units = [form.format(way if "{}" in form else way.upper()) for way in ("east", "north")]
    lon, lat = np.meshgrid(LONGITUDES, LATITUDES)
    places = seen_by_us(write(tmp_path / "a.nc", lon + lat, lat, units)).places
    assert np.array_equal(places[0], np.stack([lon + lat, lat, 0 * lat], axis=-1))
    # Along a dimension, the units also say which way it runs.
    places = seen_by_us(write(tmp_path / "b.nc", LONGITUDES, LATITUDES, units[::-1])).places
    assert np.array_equal(places[0], np.stack([lat, lon, 0 * lat], axis=-1))


@pytest.mark.parametrize("name", ["a.nc", "a.h5"])
def test_an_unlimited_dimension_that_latitudes_span_is_space(name, pairs_of, tmp_path):
    path = write(tmp_path / name, *np.meshgrid(LONGITUDES, LATITUDES), is_unlimited=True)
    assert pairs_of(path) == oracle.expected(VALUES)


def test_an_axis_of_ome_zarr_without_a_type_is_not_space(pairs_of, error_of, tmp_path):
    axes = [{"name": "wavelength"}, *({"name": name, "type": "space"} for name in "yx")]
    attributes = {"multiscales": [{"axes": axes, "datasets": [{"path": "0"}]}]}
    zarr.open_group(path := tmp_path / "a.zarr", attributes=attributes)["0"] = [
        VALUES,
        -VALUES,
    ] * np.ones(1)
    assert "2 components" in error_of(path) and "--channel" in error_of(path)
    assert pairs_of(path, "--channel", 1) == oracle.expected(-VALUES)
    places = seen_by_us(path, Reading(axes="zyx")).places
    assert np.array_equal(places, lattice((2, *VALUES.shape)))
    moves = [
        {"type": "scale", "scale": [1, 1, 1]},
        {"type": "translation", "translation": [0, 0.5, 0.5]},
    ]
    attributes["multiscales"][0]["datasets"][0]["coordinateTransformations"] = moves
    zarr.open_group(path).attrs.update(attributes)
    moved = seen_by_us(path, Reading(axes="zyx")).places
    assert np.array_equal(moved, places + np.array([0.5, 0.5, 0]))


@pytest.mark.parametrize(
    ("dimension", "has_degrees", "is_list"),
    [
        *(
            (name, False, True)
            for name in ("num_nodes", "num_el_in_blk1", "nCells", "ncol", "nele")
        ),
        ("nMesh2_face", False, True),
        ("values", True, True),
        ("time", True, False),  # A track, whose order is that of its points.
        ("x_cells", False, False),
    ],
)
def test_a_list_of_nodes_or_cells_gets_a_warning(dimension, has_degrees, is_list, warned, tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        file.createDimension(dimension, VALUES.shape[1])
        file.createVariable("f", "f8", dimension)[:] = VALUES[0]
        for way in ("east", "north") if has_degrees else ():
            file.createVariable(way, "f8", dimension)[:] = VALUES[1]
            file[way].units = f"degrees_{way}"
    assert ("neighbours in the list" in warned(path, "--array", "f")[1]) == is_list
