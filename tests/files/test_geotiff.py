"""A GeoTIFF's field is rasterio's `read(masked=True)`, times its scales, plus its offsets."""

import sys

import numpy as np
import pytest
import rasterio
import tifffile
from rasterio.enums import ColorInterp

import ddms
from files.test_formats import compute_each
from formats import is_of
from ranks import on_ranks

A = np.random.default_rng(0).integers(1, 250, (3, 40, 48))
PLACE = rasterio.Affine(30, 2, 1000, 3, -20, 5000)
VALID = A[1] > 40


def created(path, dtype="uint8", count=1, **options):
    size = {"height": A.shape[1], "width": A.shape[2], "count": count}
    return rasterio.open(path, "w", "GTiff", dtype=dtype, transform=PLACE, **size, **options)


def by_rasterio(path, band=0):
    with rasterio.open(path) as raster:
        values, scale, offset = raster.read(masked=True), raster.scales[band], raster.offsets[band]
    return values[band] if (scale, offset) == (1, 0) else values[band] * scale + offset


def with_nodata(text, values):
    return lambda path: tifffile.imwrite(path, values, extratags=[(42113, "s", 0, text, True)])


def scaled(path):
    with created(path, "int16", nodata=100) as raster:
        raster.write(A[:1])
        raster.scales, raster.offsets = [0.1], [273]


def sparse(path):
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True}
    with created(path, "float32", nodata=float(np.finfo("f4").min), **tiles) as raster:
        raster.write(A[:1, :32, :32], window=((0, 32), (0, 32)))


def with_mask(is_internal):
    def write(path):
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal), created(path) as raster:
            raster.write(A[:1])
            raster.write_mask(VALID)

    return write


def with_alpha(path):
    with created(path, count=2, alpha="yes") as raster:
        raster.colorinterp = ColorInterp.gray, ColorInterp.alpha
        raster.write(np.stack([A[0], VALID * 255]))


LARGEST = np.where(VALID, A[0].astype("u8"), np.uint64(2**64 - 1))
# How each is written, and how many of its points are missing.
FILES = {
    "nodata out of range": (with_nodata("-9999", A[0].astype("u1")), 0),
    "nan in integers": (with_nodata("nan", A[0].astype("i2") - 100), 0),
    "the largest integer": (with_nodata(str(2**64 - 1), LARGEST), np.sum(~VALID)),
    "scaled": (scaled, np.sum(A[0] == 100)),
    "sparse": (sparse, 40 * 48 - 32 * 32),
    "a mask within": (with_mask(True), np.sum(~VALID)),
    "a mask beside": (with_mask(False), np.sum(~VALID)),
    "alpha": (with_alpha, np.sum(~VALID)),
}


@pytest.mark.parametrize("name", FILES)
def test_as_rasterio_reads_it(name, warned, tmp_path):
    write, missing = FILES[name]
    write(path := tmp_path / "a.tif")
    for flags in [], ["--array", "0"]:
        diagram, warning = warned(path, *flags)
        assert is_of(diagram, by_rasterio(path)) and not warning
        assert diagram.missing_points == missing
    assert warned(path, "--no-blanking")[0].missing_points == 0


def test_by_windows_on_three_ranks(tmp_path):
    paths = [tmp_path / f"{name}.tif" for name in FILES]
    for path, (write, _) in zip(paths, FILES.values(), strict=True):
        write(path)
    jobs = [["compute", str(path), "-qo", f"{path}.npz"] for path in paths]
    assert on_ranks(3, compute_each, jobs) == [[0] * len(jobs)] * 3
    assert all(is_of(ddms.load(f"{path}.npz"), by_rasterio(path)) for path in paths)


@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_each_band_has_its_own_scale(interleave, warned, places_of, error_of, tmp_path):
    with created(path := tmp_path / "a.tif", count=3, interleave=interleave, nodata=7) as raster:
        raster.write(A)
        raster.scales, raster.offsets = [1, -2, 3], [0, 5, 6]
    assert "3 components" in error_of(path)
    assert is_of(warned(path, "--channel", 1)[0], by_rasterio(path, 1))
    assert is_of(warned(path, "--channel", 1, "--stored-values")[0], np.ma.masked_equal(A[1], 7))
    ids, places = places_of(path, "--channel", 2)
    assert np.allclose(places.T[:2], rasterio.transform.xy(PLACE, *np.divmod(ids, 48)))


def test_a_folder_of_slices_keeps_their_masks_and_scales(warned, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for z in range(3):
        with created(folder / f"z{z}.tif", nodata=z + 5) as raster:
            raster.write(A[z : z + 1])
            raster.scales = [z + 2]
    wanted = np.ma.stack([by_rasterio(folder / f"z{z}.tif") for z in range(3)])
    assert wanted.mask.any() and is_of(warned(folder)[0], wanted)


def test_without_rasterio_it_is_refused(error_of, pairs_of, monkeypatch, tmp_path):
    scaled(tmp_path / "a.tif")
    tifffile.imwrite(tmp_path / "plain.tif", A[0])
    monkeypatch.setitem(sys.modules, "rasterio", None)
    monkeypatch.delitem(sys.modules, "ddms._files.fields.geotiff", raising=False)
    assert "pip install rasterio" in error_of(tmp_path / "a.tif")
    assert pairs_of(tmp_path / "plain.tif")


def test_a_plain_tiffs_alpha_is_not_applied_and_that_is_said(warned, tmp_path):
    colours = np.moveaxis([*A, VALID * 255], 0, -1).astype("u1")
    tifffile.imwrite(tmp_path / "a.tif", colours, extrasamples=["unassalpha"])
    diagram, warning = warned(tmp_path / "a.tif", "--channel", 0)
    assert is_of(diagram, A[0]) and "alpha channel" in warning
