"""The statistics of further arrays against plain NumPy: by function, command and filter."""

import csv
import math
import pickle
import re
from unittest import mock

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
import zarr
from vtkmodules.vtkCommonDataModel import vtkPartitionedDataSet, vtkRectilinearGrid

import ddms
import grids
import launch
import meshes
import oracle
import tuned
from ddms._analyses.segmentation import SEGMENTATION
from ddms._functions.arguments import arguments_of
from ddms._input.piece import Piece
from ddms._options import Options, Selection
from ddms._parallel.team import join
from ddms._vtk.inputs import input_of
from ddms_filter import DDMSSegmentation
from features.test_regions import case
from files.test_formats import compute_each
from mesh.test_pairs import share_of, tuning_for
from ranks import on_ranks

SHAPE = 12, 9, 10
F, RANDOM = oracle.noise(SHAPE), np.random.default_rng(1)
T = np.where(RANDOM.random(SHAPE) < 0.1, np.nan, RANDOM.normal(size=SHAPE)).astype("f4")
V = RANDOM.normal(size=(*SHAPE, 3))
QUANTITIES = {"T": T, "V_X": V[..., 0], "V_Y": V[..., 1], "V_Z": V[..., 2]}
QUANTITIES["V_Magnitude"] = np.linalg.norm(V, axis=-1)
pytestmark = pytest.mark.filterwarnings("ignore:.*are missing, marked by the mask")
FOUR = "integral", "mean", "min", "max"


def plain(array, labels, count, weights=1.0):
    """[statistic, row], by the definition."""
    array, rows = np.ma.filled(array.astype(float), np.nan), []
    for label in range(1, count + 1):
        inside = (labels == label) & ~np.isnan(array)
        values, each = array[inside], np.broadcast_to(weights, array.shape)[inside]
        if not len(values):
            rows.append([0, np.nan, np.nan, np.nan])
            continue
        total = math.fsum(values * each)
        rows.append([total, total / math.fsum(each), values.min(), values.max()])
    return np.reshape(rows, (count, 4)).T


def assert_plain(statistics_of, regions, quantities, weights=1.0):
    """`statistics_of` takes a name, and whether the cores are meant."""
    for name, array in quantities.items():
        for of_cores, labels in enumerate([regions.labels, regions.labels * regions.is_core]):
            wanted = plain(array, labels, len(regions), weights)
            np.testing.assert_allclose(
                statistics_of(name, of_cores), wanted, 1e-11, 1e-11, True, name
            )


def in_regions(regions):
    return lambda name, core: (regions.statistics, regions.core_statistics)[core][name]


def in_vtk(table):
    return lambda name, core: [table[f"{name}_{'Core' * core}{s.title()}"] for s in FOUR]


def in_csv(table):
    return lambda name, core: [table[f"{name}_{'core_' * core}{s}"] for s in FOUR]


def arrays_for(shape, seed):
    """Some arrays to measure, and their quantities."""
    random = np.random.default_rng(seed)
    scalar = np.where(random.random(shape) < 0.3, np.nan, random.normal(size=shape) * 1e3)
    counts = np.ma.array(random.integers(99, size=shape), mask=random.random(shape) < 0.3)
    counts = counts.astype(["u1", ">i2", "i8"][seed % 3])
    vector = random.normal(size=(*shape, width := 2 + seed % 3)).astype("f4")
    vector[random.random(vector.shape) < 0.1] = np.nan
    scalars = {"s": scalar.astype(["f2", "f4", ">f8"][seed % 3]), "n": counts}
    parts = {f"v_{'XYZ'[i] if width < 4 else i}": vector[..., i] for i in range(width)}
    length = np.linalg.norm(vector.astype(float), axis=-1)
    return scalars | {"v": vector}, scalars | parts | {"v_Magnitude": length}


def test_seeded_grids_have_the_plain_statistics():
    for seed in range(30):
        values, keywords, _ = case(seed)
        arrays, quantities = arrays_for(values.shape, seed)
        regions = ddms.segment(values, measure=arrays, superlevel=seed % 2, **keywords)
        assert list(regions.statistics) == list(regions.core_statistics) == ["values", *quantities]
        assert_plain(in_regions(regions), regions, quantities)
        without = ddms.segment(values, superlevel=seed % 2, **keywords)
        assert np.array_equal(regions.labels, without.labels)
        np.testing.assert_equal(regions.statistics["values"], without.statistics["values"])


def rows_of(found):
    """[region or core, name, statistic, row]"""
    return np.array([list(each.values()) for each in found.measures[2:]])


def on_tiles(comm, seeds):
    found, (rank, size) = [], (comm.rank, comm.size) if comm else (0, 1)
    for seed in seeds:
        values, keywords, tuning = case(seed)
        own = slice(*(len(values) * r // size for r in (rank, rank + 1)))
        given = dict.fromkeys(["fill_value", "component", "cells", "point_ids"]) | {
            "values": values[own],
            "mask": None if keywords["mask"] is None else keywords["mask"][own],
            "measure": {n: a[own] for n, a in arrays_for(values.shape, seed)[0].items()},
            "periodic": keywords["periodic"],
            "offset": (own.start, 0, 0)[: values.ndim],
            "shape": values.shape,
        }
        with join(comm) as team:
            input, *_, periodic, _ = arguments_of(team, given)
            least, construction = keywords["min_persistence"], keywords["construction"]
            options = Options(min_persistence=least, construction=construction, periodic=periodic)
            how = {"team": team, "threads": 1 + seed % 2, "tile_side": tuning.tile_side}
            found.append(rows_of(tuned.analyse(SEGMENTATION, input, options, **how)))
    return found


@pytest.mark.parametrize("ranks", [1, 3])
def test_any_tiles_and_ranks_give_the_very_same_numbers(ranks):
    seeds = range(20 * ranks, 20 * ranks + 15)
    by_rank = [on_tiles(None, seeds)] if ranks == 1 else on_ranks(ranks, on_tiles, seeds)
    for seed, *shares in zip(seeds, *by_rank, strict=True):
        values, keywords, _ = case(seed)
        whole = ddms.segment(values, measure=arrays_for(values.shape, seed)[0], **keywords)
        wanted = [list(each.values()) for each in (whole.statistics, whole.core_statistics)]
        np.testing.assert_array_equal(np.concatenate(shares, axis=-1), wanted, str(seed))


@pytest.mark.parametrize("is_field_lazy", [False, True])
def test_lazy_arrays_are_read_once(is_field_lazy):
    stored = {
        n: zarr.array(a, chunks=(4, *a.shape[1:])) for n, a in {"f": F, "T": T, "V": V}.items()
    }
    field, read = stored.pop("f"), Piece.read_measured
    with mock.patch.object(Piece, "read_measured", autospec=True, side_effect=read) as spy:
        regions = ddms.segment(field if is_field_lazy else F, strongest=5, measure=stored)
    assert sum(call.args[1].volume for call in spy.call_args_list) == F.size
    assert_plain(in_regions(regions), regions, QUANTITIES | {"values": F})


def test_xarray_is_matched_by_its_dimensions():
    arrays = {"T": (list("zyx"), T), "V": (list("zyxc"), V)}
    turned = xarray.Dataset(arrays).transpose("c", "x", "z", "y")
    regions = ddms.segment(xarray.DataArray(F, dims=list("zyx")), strongest=5, measure=turned)
    assert_plain(in_regions(regions), regions, QUANTITIES)


def test_a_mesh_weighs_each_point_by_its_share_of_the_cells():
    mesh = meshes.random_mesh(
        next(k for k, (f, d) in meshes.KINDS.items() if (f, d) == (meshes.delaunay, 3)), 1
    )
    cells, points = np.array([corners for _, corners in mesh.cells]), mesh.points
    cells = np.unique(np.sort(cells), axis=0)  # The mesh has some cells twice, which count once.
    volumes = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])) / 6
    weights = np.bincount(cells.ravel(), volumes.repeat(4) / 4, len(points))
    values, (arrays, quantities) = RANDOM.random(len(points)), arrays_for((len(points),), 1)
    for given, each in (None, 1.0), (points, weights):
        regions = ddms.segment(values, cells=cells, points=given, strongest=3, measure=arrays)
        assert len(regions) > 1
        assert_plain(in_regions(regions), regions, quantities, each)


def on_meshes(comm):
    found = []
    for seed, kind in enumerate(meshes.KINDS):
        mesh = meshes.random_mesh(kind, seed)
        values = np.random.default_rng(seed).random(len(mesh.points))
        data, points = share_of(comm, mesh, values, seed, has_ids=True)
        for number, ids in enumerate(points):
            both = np.column_stack([values, -2 * values])[ids]
            grids.add_array(data.GetPartition(number).GetPointData(), "V", both, 2)
        with join(comm) as team:
            input = input_of(team, data, None, Selection("f", measured=("V",)))
            how = tuning_for(np.random.default_rng(seed)) | {"team": team}
            options = Options(min_persistence=0.1)
            found.append(rows_of(tuned.analyse(SEGMENTATION, input, options, **how)))
    return found


def test_meshes_with_ghost_cells_on_real_ranks():
    for alone, *shares in zip(*on_ranks(1, on_meshes), *on_ranks(3, on_meshes), strict=True):
        np.testing.assert_array_equal(np.concatenate(shares, axis=-1), alone)
        own, x, y, _ = alone.swapaxes(0, 1)
        np.testing.assert_array_equal(x, own)
        np.testing.assert_allclose(y, -2 * own[:, [0, 1, 3, 2]], 1e-14)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ({"T": T[1:]}, r"measure\['T'\] has shape \(11, 9, 10\), but the values have"),
        ({"V": np.moveaxis(V, 3, 0)}, "along one further, last axis"),
        ({"V": V[..., :0]}, "has shape"),
        ({"T": T.astype(complex)}, "must hold integers, floats or booleans"),
        ({"T": "t.npy"}, "not a path"),
        (T, "must map names to arrays"),
        ({"": T}, "not empty"),
        ({"values": T}, "and of the field itself would both be named 'values'"),
        ({"V": V, "V_X": T}, "would both be named 'V_X'"),
        ({"T": T, "T_core": T}, "those of 'T' over the cores"),
    ],
)
def test_bad_arrays_are_refused_before_any_work(measure, message):
    with mock.patch("ddms._functions.calling.run") as run:
        with pytest.raises((ValueError, TypeError), match=message):
            ddms.segment(F, strongest=3, measure=measure)
        assert not run.called


def test_the_labels_may_not_overwrite_a_measured_array():
    counts = np.ones(SHAPE, "i4")
    with pytest.raises(ValueError, match=r"measure\['n'\]"):
        ddms.segment(F, strongest=3, measure={"n": counts}, out=counts)


def disagreeing(comm):
    own, errors = slice(6 * comm.rank, 6 * comm.rank + 6), []
    for other in {"U": T[own]}, {"T": V[own]}, None, {"T": T}:
        measure = other if comm.rank else {"T": T[own]}
        try:
            ddms.segment(F[own], strongest=3, measure=measure, comm=comm, offset=(own.start, 0, 0))
        except ValueError as error:
            errors.append(str(error))
    return errors


def test_ranks_that_differ_in_their_arrays_all_fail():
    for *differing, ill_shaped in on_ranks(2, disagreeing):
        assert ["differ in the arrays to measure" in each for each in differing] == [True] * 3
        assert "has shape" in ill_shaped


def test_saved_and_pickled_regions_come_back_whole(tmp_path):
    line = {"cells": [[0, 1], [1, 2]], "points": np.eye(3), "measure": {"a/b": [1, 2, 3]}}
    grid = ddms.segment(F, strongest=4, superlevel=True, measure={"T": T, "V": V})
    for regions in grid, ddms.segment([0, 2, 1], strongest=2, **line):
        regions.save(tmp_path / "r.npz")
        for again in ddms.load(tmp_path / "r.npz"), pickle.loads(pickle.dumps(regions)):
            assert oracle.rows(again.diagram) == oracle.rows(regions.diagram)
            np.testing.assert_equal(*(vars(r) | {"diagram": 0} for r in (again, regions)))
            assert again.statistics["values"].mean.shape == (len(regions),)


def test_regions_of_release_3_have_no_statistics(tmp_path):
    then = pickle.loads((launch.ROOT / "tests" / "release3" / "regions.pickle").read_bytes())
    then.save(tmp_path / "r.npz")
    for regions in then, ddms.load(tmp_path / "r.npz"):
        assert (regions.parents, regions.statistics, regions.core_statistics) == (None, {}, {})
        assert len(regions) == 45


def table_in(path):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def write_file(path):
    """A file with f, T and V. Returns the further flags that it needs, and the points' weights."""
    if path.suffix == ".vtr":
        grid, points = grids.placed(F, vtkRectilinearGrid)
        grids.add_array(grid.GetPointData(), "T", T)
        grids.add_array(grid.GetPointData(), "V", V, 3)
        grids.write(grid, path)
        steps = map(np.diff, (points[:, 0, 0, 2], points[0, :, 0, 1], points[0, 0, :, 0]))
        return [], math.prod(np.ix_(*(np.append(each, each[-1]) for each in steps)))
    if path.suffix == ".nc":
        with netCDF4.Dataset(path, "w") as file:
            for name, length in zip(("time", *"zyxc"), (2, *V.shape), strict=True):
                file.createDimension(name, length)
            file.createVariable("f", F.dtype, ("time", *"zyx"))[:] = [-F, F]
            variable = file.createVariable("T", "f4", ("time", *"zyx"), fill_value=-999)
            variable[:] = np.ma.masked_invalid([T + 1, T])
            file.createVariable("V", "f8", tuple("zyxc"))[:] = V
        return ["--time", "1"], 1.0
    with h5py.File(path, "w") as file:
        file["f"], file["T"], file["V"] = F.T, T.T, V.transpose(2, 1, 0, 3)
    return ["--axes", "xyz"], 1.0


@pytest.mark.parametrize("name", ["a.vtr", "a.nc", "a.h5"])
def test_the_command_writes_the_statistics_alike_on_any_ranks(name, command, tmp_path):
    flags, weights = write_file(tmp_path / name)
    job = ["segment", tmp_path / name, *flags, "--array", "f", "--strongest", 5]
    job += ["--measure", "T", "--measure", "V", "-qo", tmp_path / "l.nc", "--table"]
    assert command(*job, tmp_path / "1.csv") == (0, "", "")
    assert on_ranks(3, compute_each, [list(map(str, [*job, tmp_path / "3.csv"]))]) == [[0]] * 3
    assert (tmp_path / "1.csv").read_bytes() == (tmp_path / "3.csv").read_bytes()
    table, regions = table_in(tmp_path / "1.csv"), ddms.segment(F, strongest=5)
    assert_plain(in_csv(table), regions, QUANTITIES | {"f": F}, weights)
    assert np.array_equal(table["parent"], regions.parents)
    if name != "a.vtr":
        places = np.unravel_index(regions.diagram.birth_vertex, SHAPE)
        assert np.array_equal([table[f"extremum_{axis}"] for axis in "zyx"], places)


def test_the_command_names_its_columns_and_refuses_bad_arrays(command, tmp_path):
    np.savez(path := tmp_path / "a.npz", V=V, short=T[1:], **{'T, in "K"': T})
    job = "segment", path, "--array", "V", "--component", 1, "--strongest", 3
    job += "-o", tmp_path / "l.npy"
    for name, message in ("U", "no array is named 'U'"), ("short", "cannot measure 'short'"):
        status, _, error = command(*job, "--table", tmp_path / "t.csv", "--measure", name)
        assert status and message in error
    assert "give --table" in command(*job, "--measure", "V")[2]
    assert list(tmp_path.iterdir()) == [path]
    flags = "--table", tmp_path / "t.csv", "--measure", "V", "--measure", 'T, in "K"'
    assert command(*job, *flags)[0] == 0
    quantities = QUANTITIES | {"V_1": V[..., 1]}
    quantities['T, in "K"'] = quantities.pop("T")
    regions = ddms.segment(V[..., 1], strongest=3)
    assert_plain(in_csv(table_in(tmp_path / "t.csv")), regions, quantities)


def table_of(made):
    made.Update()
    assert not made.errors
    return grids.columns_of(made.GetOutputDataObject(1).GetRowData())


def new_filter(data, **properties):
    chosen = {"ScalarField": "f", "Strongest": 5, "MeasuredArrays": ["T", "V"]}
    return grids.new_filter(data, DDMSSegmentation, **chosen | properties)


def slabs_with_ghosts(comm):
    """Each rank has two partitions, whose ghost layers are wrong."""
    data = vtkPartitionedDataSet()
    for number in range(2):
        start = 3 * (2 * comm.rank + number)
        layers = np.arange(max(start - 1, 0), min(start + 4, 12))
        is_ghost = ((layers < start) | (layers >= start + 3))[:, None, None] | (F[layers] > 9)
        arrays = {"T": np.where(is_ghost, np.float32(99), T[layers])}
        arrays["vtkGhostType"] = is_ghost.astype("u1")
        image = grids.image(F[layers], (layers[0], 0, 0), **arrays)
        grids.add_array(image.GetPointData(), "V", V[layers], 3)
        data.SetPartition(number, image)
    return table_of(new_filter(data, Communicator=comm))


def test_the_filter_leaves_out_the_ghosts_of_a_composite():
    table, regions = on_ranks(2, slabs_with_ghosts)[0], ddms.segment(F, strongest=5)
    assert_plain(in_vtk(table), regions, QUANTITIES | {"f": F})
    assert np.array_equal(table["Parent"], regions.parents)
    places = np.unravel_index(regions.diagram.birth_vertex, SHAPE)
    assert np.array_equal(table["Extremum"].T, places[::-1])


def test_the_filter_measures_cell_data_and_follows_its_changes():
    image = grids.image(np.zeros(np.add(SHAPE, 1)), P=np.zeros(np.add(SHAPE, 1)))
    image.GetPointData().RemoveArray("f")
    image.SetSpacing(2, 3, 4)
    for name, array in {"f": F, "T": T, "V": V}.items():
        grids.add_array(image.GetCellData(), name, array, array.size // F.size)
    made, regions = new_filter(image), ddms.segment(F, strongest=5)
    assert_plain(in_vtk(table_of(made)), regions, QUANTITIES, 24.0)
    image.GetCellData().GetArray("T").Fill(7)
    image.Modified()
    assert table_of(made)["T_Mean"].tolist() == [7] * 5
    made.ClearMeasuredArrays()
    made.AddMeasuredArray("V")
    assert table_of(made).keys() & {"f_Mean", "T_Mean", "V_X_Mean"} == {"f_Mean", "V_X_Mean"}
    for name, message in ("U", "no cell array is named 'U'"), ("P", "Point Data to Cell Data"):
        made.SetMeasuredArrays([name])
        made.Update()
        assert message in made.errors.pop()


def test_the_example_of_the_manual_prints_what_it_shows(capsys):
    page = (launch.ROOT / "docs" / "features.md").read_text().split("## Measuring\n")[1]
    code, printed = re.findall(r"```\w*\n(.*?)```", page, re.DOTALL)[:2]
    exec(code, {})
    assert capsys.readouterr().out == printed
