"""The filter on the kinds of grid, array and piece that VTK can give it."""

import gc
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules.vtkCommonCore import vtkBitArray
from vtkmodules.vtkCommonDataModel import (
    vtkImageData,
    vtkMultiBlockDataSet,
    vtkRectilinearGrid,
    vtkStructuredGrid,
    vtkTable,
    vtkUnstructuredGrid,
)

import grids
import launch
import oracle
from ddms._vtk.settings import Settings
from measure import status
from ranks import on_ranks

SHAPE = (7, 8, 9)
F, VALID = oracle.noise(SHAPE), oracle.noise(SHAPE, 1) > 0.1
CELLS = oracle.noise((6, 7, 8), 2)
DUPLICATE, HIDDEN_POINT, HIDDEN_CELL = 1, 2, 32


def corners(array):
    return np.stack([array[z : z + 6, y : y + 7, x : x + 8] for z, y, x in np.ndindex(2, 2, 2)])


def all_grids(comm):
    """Each rank has a slab across y, sharing a plane with the next, and maybe ghost layers."""
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    start, stop = 7 * rank // size, 7 * (rank + 1) // size + 1
    box, index = ((0, start, 0), (7, stop, 9)), np.s_[:, start:stop]

    def run(dataset, **properties):
        return grids.run_filter(
            dataset, Communicator=comm, Gather=1, **{"ScalarField": "f"} | properties
        )

    def with_cells(dataset, **more):
        for name, values in ({"c": CELLS} | more).items():
            grids.add_array(dataset.GetCellData(), name, values[:, start : stop - 1])
        return dataset

    def slab(**more):
        return grids.image(F[index], box[0], **{name: a[index] for name, a in more.items()})

    found = {}
    for kind in vtkRectilinearGrid, vtkStructuredGrid:
        dataset = with_cells(grids.placed(F, kind, box)[0])
        found[kind.__name__] = run(dataset), run(dataset, ScalarField="c")
    found["vtkImageData"] = run(turned(slab())), run(turned(with_cells(slab())), ScalarField="c")

    found["hidden"] = run(slab(vtkGhostType=(HIDDEN_POINT * ~VALID).astype("u1")))
    found["invalid"] = run(slab(vtkValidPointMask=VALID.astype("i1")))
    found["switched off"] = run(slab(vtkValidPointMask=VALID.astype("i1")), UseBlanking=0)
    flags = (HIDDEN_CELL * (CELLS > 0.9)).astype("u1")
    blanked = with_cells(slab(vtkValidPointMask=VALID.astype("i1")), vtkGhostType=flags)
    found["hidden cells"] = run(blanked, ScalarField="c")

    vectors = np.stack([F, -F, 2 * F], axis=-1)[index]
    found["component"] = run(grids.image(vectors, box[0]), Component=1)
    found["magnitude"] = run(grids.image(vectors, box[0]))
    found["on rank 0"] = run(grids.image(F) if rank == 0 else vtkImageData())
    found["on the last rank"] = run(grids.image(F) if rank == size - 1 else vtkImageData())
    found["on every rank"] = run(grids.image(F))

    disagreeing = F[index].copy()
    disagreeing[:, : rank > 0] = 5  # The plane that a lower rank has too.
    found["shared plane"] = run(grids.image(disagreeing, box[0]))
    for flagged in "points", "cells":
        found[f"ghost {flagged}"] = run(with_wrong_ghosts(start, stop, flagged))
    return found


def turned(image):
    image.SetOrigin(1, -2, 3)
    image.SetSpacing(-0.5, 2, 0.25)
    image.SetDirectionMatrix(0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, -1)
    return image


def with_wrong_ghosts(start, stop, flagged):
    low, high = max(start - 2, 0), min(stop + 2, 8)
    flags = np.full(SHAPE if flagged == "points" else CELLS.shape, DUPLICATE, np.uint8)
    less, values = flagged == "cells", np.full(SHAPE, -5, np.float32)
    flags[:, start : stop - less], values[:, start:stop] = 0, F[:, start:stop]
    image = grids.image(values[:, low:high], (0, low, 0))
    data = image.GetCellData() if less else image.GetPointData()
    grids.add_array(data, "vtkGhostType", flags[:, low : high - less])
    return image


@pytest.fixture(scope="module", params=[1, 3])
def results(request):
    return all_grids(None) if request.param == 1 else on_ranks(request.param, all_grids)[0]


@pytest.mark.parametrize("kind", [vtkImageData, vtkRectilinearGrid, vtkStructuredGrid])
def test_only_the_coordinates_differ_between_grids(results, kind):
    whole = turned(grids.image(F)) if kind is vtkImageData else grids.placed(F, kind)[0]
    points = np.reshape([whole.GetPoint(i) for i in range(F.size)], (*SHAPE, 3))
    places = points, corners(points).mean(axis=0)
    for arrays, values, where in zip(results[kind.__name__], (F, CELLS), places, strict=True):
        assert grids.rows_of(arrays) == oracle.expected(values)
        wanted = where.reshape(-1, 3)[arrays["ttkVertexScalarField"]]
        np.testing.assert_allclose(arrays["Coordinates"], wanted, rtol=1e-6, atol=1e-6)


EXPECTED = {
    "hidden": (F, VALID),
    "invalid": (F, VALID),
    "hidden cells": (CELLS, (CELLS <= 0.9) & corners(VALID).all(axis=0)),
    "component": (-F,),
} | dict.fromkeys(
    [
        "switched off",
        "magnitude",
        "on rank 0",
        "on the last rank",
        "on every rank",
        "shared plane",
        "ghost points",
        "ghost cells",
    ],
    (F,),
)


@pytest.mark.parametrize("name", EXPECTED)
def test_pairs(results, name):
    assert grids.rows_of(results[name]) == oracle.expected(*EXPECTED[name])


def test_the_points_left_out_are_reported():
    diagram = grids.new_filter(grids.image(np.where(VALID, F, np.nan)))
    grids.update(diagram)
    reported = grids.columns_of(diagram.GetOutputDataObject(0).GetFieldData())
    assert reported["MissingPoints"].tolist() == [np.count_nonzero(~VALID)]


def test_with_no_point_left_there_are_arrays_but_no_cells():
    arrays = grids.run_filter(grids.image(np.full(SHAPE, np.nan)))
    assert "Persistence" in arrays and not any(map(len, arrays.values()))


def test_field_data_is_passed_on():
    image = grids.image(F)
    grids.add_array(image.GetFieldData(), "TimeValue", np.array([2.5]))
    diagram = grids.new_filter(image)
    grids.update(diagram)
    assert grids.columns_of(diagram.GetOutputDataObject(0).GetFieldData()) == {"TimeValue": [2.5]}


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_infinities_are_drawn_beyond_the_rest(dtype):
    arrays = grids.run_filter(grids.image(np.array([[[-np.inf, np.inf, 0, 10, 2]]], dtype)))
    assert arrays["Points"][1::2, :2].tolist() == [[-1, 11], [0, 11], [2, 10]]
    assert arrays["Persistence"][:3].tolist() == [np.inf, np.inf, 8]
    widest = np.array([[[-np.inf, np.finfo(dtype).max, np.finfo(dtype).min, np.inf]]], dtype)
    assert np.isfinite(grids.run_filter(grids.image(widest))["Points"]).all()


def test_int16_does_not_overflow():
    arrays = grids.run_filter(grids.image(np.array([[[-30000, 30000, -29999]]], np.int16)))
    assert arrays["Persistence"].tolist() == [60000, 59999, 120000]
    assert arrays["CriticalType"].tolist() == [0, 3, 0, 3]


def test_a_bit_array():
    image, bits = grids.image(F), vtkBitArray()
    bits.DeepCopy(grids.image(VALID.astype("u1")).GetPointData().GetArray("f"))
    image.GetPointData().SetScalars(bits)
    assert grids.rows_of(grids.run_filter(image)) == oracle.expected(VALID)


@pytest.mark.parametrize(
    ("dataset", "properties", "message"),
    [
        (vtkUnstructuredGrid(), {}, "the input has no points"),
        (vtkMultiBlockDataSet(), {}, "the input has no points"),
        (vtkTable(), {}, "vtkTable, which is neither a grid nor a mesh"),
        (vtkImageData(), {}, "the grid has no points"),
        (grids.image(F, g=F), {}, "choose an array; point arrays: 'f', 'g'"),
        (grids.image(F), {"Component": 2}, "has 1 component: .* not 2"),
        (grids.image(F), {"UseMaskField": 1}, "the mask field is switched on, but no array"),
        (grids.image(F), {"UseMaskField": 1, "MaskField": "m"}, "no point array is named 'm'"),
        (grids.image(F), {"MinimumPersistence": -1}, "must be 0 or more"),
    ],
)
def test_bad_input(dataset, properties, message):
    with pytest.raises(grids.FilterFailed, match=message):
        grids.run_filter(dataset, **properties)


def test_an_array_of_the_wrong_length_is_refused():
    image = grids.image(F)
    image.SetDimensions(9, 8, 8)
    with pytest.raises(grids.FilterFailed, match="504 values for 576 points"):
        grids.run_filter(image)


def change_the_input_often(_):
    diagram, sizes, are_fresh = grids.new_filter(grids.image(F)), [], []
    for step in range(30):
        values = oracle.noise((40, 40, 40), step)
        diagram.SetInputDataObject(grids.image(values))
        are_fresh.append(grids.update(diagram)["Birth"][0] == values.min())
        gc.collect()
        sizes.append(status("VmRSS"))
    return are_fresh, sizes, 1024 * diagram.GetOutputDataObject(0).GetActualMemorySize()


def test_changing_input_is_never_stale_and_memory_does_not_grow(monkeypatch):
    """In a new process that keeps no freed buffers, which would look like growth."""
    monkeypatch.setenv("MALLOC_MMAP_THRESHOLD_", "65536")
    ((are_fresh, sizes, output_bytes),) = on_ranks(1, change_the_input_often, fresh=True)
    assert all(are_fresh)
    assert sizes[-1] - sizes[9] < 2 * output_bytes  # A leak of one output a step would be 20.


def test_the_panel_has_the_filters_properties_and_defaults():
    proxy = ElementTree.parse(launch.ROOT / "xml" / "ddms.xml").find("*/SourceProxy")
    properties = [child for child in proxy if child.tag.endswith("VectorProperty")]
    grouped = [entry.get("name") for entry in proxy.iterfind("PropertyGroup/Property")]
    assert sorted(grouped) == sorted(each.get("name") for each in properties)
    assert proxy.find("Hints/ShowInMenu").get("category") == "DataAnalysis"  # Not its label.
    diagram = grids.new_filter(grids.image(F))
    for each in properties:
        assert len(re.findall(r"\w+", each.findtext("Documentation"))) > 4
        setter = getattr(diagram, each.get("command"))
        if each.get("default_values"):
            setter(float(each.get("default_values")))
    assert diagram._settings == Settings()
