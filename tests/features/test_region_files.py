"""`ddms simplify`, `ddms segment` and `--cycles`: each output overlays its input."""

import csv
import os

import netCDF4
import nibabel
import numpy as np
import pytest
import rasterio
import SimpleITK
import tifffile
import zarr
from PIL import Image
from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid, vtkStructuredGrid
from vtkmodules.vtkIOImage import vtkPNGReader, vtkTIFFReader

import ddms
import grids
import oracle
from ddms._files.volumes import volume
from ddms._parallel import spill
from files import test_file_meaning, test_geotiff, test_ome_zarr
from files.test_file_meaning import PLACED, TURN, VALUES
from files.test_formats import compute_each
from ranks import on_ranks

LEAST = "--min-persistence", 60


def field_in_netcdf(path):
    with netCDF4.Dataset(path) as file:
        return next(np.asarray(v[:]) for name, v in file.variables.items() if name not in "xyz")


READERS = {
    "nc": field_in_netcdf,
    "npy": np.load,
    "zarr": lambda path: zarr.open(path)[:],
    "ome.zarr": lambda path: zarr.open(path)["0"][:],
    "tif": tifffile.imread,
    "nii": lambda path: np.asarray(nibabel.load(path).dataobj).T,
    "nii.gz": lambda path: np.asarray(nibabel.load(path).dataobj).T,
    "vti": lambda path: grids.values_of(
        data := grids.read(path), data.GetPointData().GetArrayName(0)
    ),
}
READERS["pvti"] = READERS["vti"]


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(spill, "_MOST_IN_MEMORY", 0)

    def succeed(*arguments, warning=""):
        status, _, error = command(*arguments)
        assert status == 0 and warning in error and bool(error) == bool(warning), error

    return succeed


def in_small_chunks(comm, jobs):
    volume.ZARR_CHUNKS[3], before = (2, 4, 4), volume.ZARR_CHUNKS[3]
    try:
        return compute_each(comm, jobs)
    finally:
        volume.ZARR_CHUNKS[3] = before


@pytest.mark.parametrize("ranks", [1, 3])
def test_every_format_twice_over(ranks, tmp_path):
    np.save(given := tmp_path / "f.npy", VALUES)
    jobs = [
        [*map(str, [name, given, "-qo", tmp_path / f"{name}.{suffix}", *flags])]
        for flags in (["--min-persistence", "90%"], LEAST)
        for name in ("simplify", "segment")
        for suffix in READERS
    ]
    assert on_ranks(ranks, in_small_chunks, jobs) == [[0] * len(jobs)] * ranks
    field = ddms.simplify(VALUES, min_persistence=60)
    labels = ddms.segment(VALUES, min_persistence=60).labels
    for suffix, read in READERS.items():
        np.testing.assert_array_equal(read(tmp_path / f"simplify.{suffix}"), field, strict=True)
        np.testing.assert_array_equal(read(tmp_path / f"segment.{suffix}"), labels, strict=True)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("shape", [(7,), (6, 7), (1, 6, 7), (6, 1, 7)])
def test_fewer_axes_and_cores(shape, run):
    np.save("f.npy", values := oracle.noise(shape) > 0.5)
    regions = ddms.segment(values, drop_zero_persistence=True, superlevel=True)
    for suffix, read in READERS.items():
        flags = "--superlevel", "--drop-zero-persistence", "--cores", f"c.{suffix}"
        run("segment", "f.npy", "-o", f"l.{suffix}", *flags)
        assert np.array_equal(read(f"l.{suffix}").squeeze(), regions.labels.squeeze())
        assert np.array_equal(read(f"c.{suffix}").squeeze(), regions.is_core.squeeze())
    assert np.load("l.npy").shape == shape


@pytest.mark.parametrize("name", sorted(PLACED.keys() - {"a.nc", "curved.nc", "a.h5"}))
def test_an_image_lies_where_its_input_does(name, run, places_of, tmp_path):
    PLACED[name](tmp_path / name)
    run("simplify", name, "-o", "out.vti", "--min-persistence", 0)
    np.testing.assert_allclose(places_of("out.vti")[1], places_of(name)[1], atol=1e-4)


@pytest.mark.parametrize("flags", [[], ["--file-order"]])
def test_nifti_keeps_its_affine_and_numpy_gets_nibabels_array(flags, run):
    test_file_meaning.nifti(VALUES)("a.nii")
    for output, warning in ("b.nii.gz", ""), ("b.npy", "origin, spacing, direction and anatomical"):
        run("simplify", "a.nii", "-o", output, "--min-persistence", 0, *flags, warning=warning)
    given, written = nibabel.load("a.nii"), nibabel.load("b.nii.gz")
    assert np.array_equal(written.affine, TURN) and np.array_equal(written.dataobj, given.dataobj)
    assert written.header["pixdim"][0] == given.header["pixdim"][0] == -1
    assert np.array_equal(np.load("b.npy"), given.dataobj)


@pytest.mark.parametrize("name", ["a.mha", "a.nrrd"])
def test_itk_sees_a_nifti_output_on_its_input(name, run, tmp_path):
    test_file_meaning.turned_by_itk(tmp_path / name)
    run("segment", name, "-o", "b.nii", *LEAST)
    assert SimpleITK.ReadImage("b.nii").IsSameImageGeometryAs(SimpleITK.ReadImage(name))


def test_a_picture_overlays_in_pillow_and_in_vtk(run):
    Image.fromarray(VALUES[0]).save("a.png")
    for output in "b.npy", "b.tif", "b.vti":
        run("simplify", "a.png", "-o", output, "--min-persistence", 0)
    assert np.array_equal(np.load("b.npy"), VALUES[0])
    assert np.array_equal(tifffile.imread("b.tif"), VALUES[0])
    for reader, name in (vtkPNGReader(), "a.png"), (vtkTIFFReader(), "b.tif"):
        reader.SetFileName(name), reader.Update()
        array = reader.GetOutput().GetPointData().GetArrayName(0)
        assert np.array_equal(grids.values_of(reader.GetOutput(), array), READERS["vti"]("b.vti"))


def test_geotiff_microscopy_and_ome_zarr_keep_their_geometry(run, places_of, tmp_path):
    with test_geotiff.created("geo.tif", crs="EPSG:32633") as raster:
        raster.write(test_geotiff.A[:1])
    run("segment", "geo.tif", "-o", "labels.tif", *LEAST)
    with rasterio.open("labels.tif") as raster:
        assert (raster.transform, raster.crs.to_epsg()) == (test_geotiff.PLACE, 32633)
    test_file_meaning.ome(tmp_path / "a.ome.tif")
    test_ome_zarr.by_ngff_zarr("a.zarr", "0.5")
    for given, output, *flags in ("a.ome.tif", "b.tif"), ("a.zarr", "b.zarr", "--channel", 1):
        run("simplify", given, "-o", output, "--min-persistence", 0, *flags)
        np.testing.assert_allclose(places_of(output)[1], places_of(given, *flags)[1])


def test_cell_data_stays_cell_data(run):
    image = grids.image(oracle.noise((6, 7, 8)))
    image.SetOrigin(1, 2, 3), image.SetSpacing(2, 3, 4)
    grids.add_array(image.GetCellData(), "c", VALUES)
    run("segment", grids.write(image, "a.vti"), "--array", "c", "-o", "b.pvti", *LEAST)
    found, wanted = grids.read("b.pvti"), ddms.segment(VALUES, min_persistence=60)
    assert found.GetBounds() == image.GetBounds()
    columns = grids.columns_of(found.GetCellData())
    assert np.array_equal(columns["Label"], wanted.labels.flat)
    assert np.array_equal(columns["IsCore"], wanted.is_core.flat)


def table_in(path):
    with open(path) as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


@pytest.mark.parametrize("kind", ["image", "turned", vtkRectilinearGrid, vtkStructuredGrid])
def test_the_table_is_in_the_worlds_units_and_alike_on_any_ranks(kind, run, tmp_path):
    if isinstance(kind, str):
        grid = grids.image(VALUES)
        grid.SetOrigin(1, 2, 3), grid.SetSpacing(2, -3, 4)
        grid.SetDirectionMatrix(
            *([0.6, 0.8, 0, -0.8, 0.6, 0, 0, 0, 1] if kind == "turned" else np.eye(3).flat)
        )
        points = np.reshape([*map(grid.GetPoint, range(VALUES.size))], (*VALUES.shape, 3))
    else:
        grid, points = grids.placed(VALUES, kind)
    path = grids.write(grid, tmp_path / f"a.vt{grid.GetClassName()[3].lower()}")
    job = ["segment", path, "-qo", tmp_path / "l.nc", *LEAST, "--table"]
    run(*job, "one.csv")
    assert on_ranks(3, compute_each, [[*map(str, job), str(tmp_path / "three.csv")]]) == [[0]] * 3
    assert (tmp_path / "one.csv").read_bytes() == (tmp_path / "three.csv").read_bytes()
    sides = [np.diff(points, axis=axis) for axis in range(3)]
    sides = [np.append(side, side.take([-1], axis), axis) for axis, side in enumerate(sides)]
    weights = np.abs(np.linalg.det(np.stack(sides, axis=-1)))
    table, regions = table_in("one.csv"), ddms.segment(VALUES, min_persistence=60)
    assert np.array_equal(table["birth_vertex"], regions.diagram.birth_vertex)
    assert np.array_equal(table["core_size"], regions.core_sizes) and len(regions) > 3
    for row, label in enumerate(table["label"]):
        inside = regions.labels == label
        wanted = {
            "volume": weights[inside].sum(),
            "core_volume": weights[inside & regions.is_core].sum(),
        }
        for way, along in zip("xyz", points[inside].T, strict=True):
            wanted[f"centroid_{way}"] = np.average(along, weights=weights[inside])
            wanted |= {f"min_{way}": along.min(), f"max_{way}": along.max()}
        assert {name: table[name][row] for name in wanted} == pytest.approx(wanted)


def test_a_curved_grids_output_says_what_it_loses(run):
    grids.write(grids.placed(VALUES, vtkRectilinearGrid)[0], "a.vtr")
    run("segment", "a.vtr", "-o", "b.vti", *LEAST, warning="not evenly spaced")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simplify f.npy -o g.npy", "give a threshold"),
        ("segment f.npy -o g.npy", "give a threshold"),
        ("simplify f.npy -o ./f.npy --min-persistence 1", "would overwrite or change the input"),
        ("simplify f.npy -o link.npy --min-persistence 1", "would overwrite or change the input"),
        ("segment . -o g.npy --min-persistence 1", "would overwrite or change the input"),
        ("segment f.npy -o g.npy --cores g.npy --min-persistence 1", "two outputs"),
        ("segment f.npy -o g.png --min-persistence 1", "must end in one of"),
        ("segment f.npy -o mine.zarr --min-persistence 1", "is no Zarr store"),
        ("segment f.npy -o no/g.npy --min-persistence 1", "cannot write"),
        ("segment f.npy -o g.npy --table t.xls --min-persistence 1", "must be a .csv"),
        ("compute f.npy -o d.npz --cycles-output c.vtu", "needs --cycles"),
    ],
)
def test_refusals_come_before_any_reading(arguments, message, run, command, tmp_path):
    (tmp_path / "f.npy").write_text("not read")
    os.link("f.npy", "link.npy"), os.mkdir("mine.zarr")
    status, _, error = command(*arguments.split())
    assert status == 2 and message in error and len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("suffix", READERS)
def test_a_failure_leaves_the_earlier_output(suffix, run, command, monkeypatch, tmp_path):
    np.save("f.npy", VALUES)
    run("segment", "f.npy", "-o", f"l.{suffix}", *LEAST)
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(*((zarr.Array, "__setitem__") if "zarr" in suffix else (os, "fsync")), fail)
    status, _, error = command("segment", "f.npy", "-o", f"l.{suffix}", "--min-persistence", 0)
    assert status == 2 and "cannot write" in error and "No space left" in error
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


@pytest.mark.parametrize("ranks", [1, 3])
def test_cycles_as_geometry_and_in_the_archive(ranks, tmp_path):
    np.save(given := tmp_path / "f.npy", VALUES)
    outputs = ["d.npz"], ["d.vtu"], ["e.pvtu"], ["d.csv", "--cycles-output", tmp_path / "c.vtu"]
    jobs = [
        [*map(str, ["compute", given, "--cycles", 2, "-qo", tmp_path / o, *f])] for o, *f in outputs
    ]
    assert on_ranks(ranks, compute_each, jobs) == [[0] * len(jobs)] * ranks
    wanted, saved = ddms.persistence_diagram(VALUES, cycles=2), ddms.load(tmp_path / "d.npz")
    assert (tmp_path / "c.vtu").read_bytes() == (tmp_path / "d_cycles.vtu").read_bytes()
    assert wanted.has_cycle.sum() == 4
    for name in "d_cycles.vtu", "e_cycles.pvtu":
        found = grids.cycles_of(grids.read(tmp_path / name))
        for row in np.flatnonzero(wanted.has_cycle):
            assert np.array_equal(saved.cycle(row), wanted.cycle(row))
            ends = wanted.birth_vertex[row], wanted.death_vertex[row]
            assert found[ends]["cells"] == wanted.cycle(row).tolist()
            assert name == "e_cycles.pvtu" or found[ends]["PairIdentifier"] == row
