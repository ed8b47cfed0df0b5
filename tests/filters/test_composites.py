"""Inputs of several tiles, on any ranks: those of one grid are computed, and others refused."""

import itertools

import numpy as np
import pytest
from vtkmodules import vtkCommonDataModel as model
from vtkmodules.vtkFiltersSources import vtkSphereSource

import grids
import oracle
from ranks import on_ranks

F, CELLS = oracle.noise((7, 8, 9)), oracle.noise((6, 7, 8), 1)
CUTS = [0, 3, 6], [0, 2, 7], [0, 4, 5, 8]
BOXES = [
    ([a for a, _ in ends], [b + 1 for _, b in ends])
    for ends in itertools.product(*map(itertools.pairwise, CUTS))
]
STEPS = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]]) * (0.1, 0.2, -0.3)
REFINED = 8


def tile(box, how, values=F):
    low, high = box
    if how in ("vtkRectilinearGrid", "vtkStructuredGrid"):
        grid = grids.placed(values, getattr(model, how), box)[0]
    else:
        grid = grids.image(values[tuple(map(slice, *box))], low if how == "extent" else (0, 0, 0))
        grid.SetDirectionMatrix(0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1)
        grid.SetSpacing(0.1, 0.2, -0.3)
        grid.SetOrigin((5 + STEPS @ low[::-1] * (how == "origin")).astype("f4"))
    grids.add_array(grid.GetCellData(), "c", CELLS[tuple(map(slice, low, np.subtract(high, 1)))])
    return grid


def multiblock(tiles, names=()):
    blocks = model.vtkMultiBlockDataSet()
    blocks.SetNumberOfBlocks(len(tiles))
    for number, each in enumerate(tiles):
        blocks.SetBlock(number, each)
    for number, name in enumerate(names):
        blocks.GetMetaData(number).Set(blocks.NAME(), name)
    return blocks


def partitioned(tiles):
    parts = model.vtkPartitionedDataSet()
    for number, each in enumerate(filter(None, tiles)):
        parts.SetPartition(number, each)
    return parts


def collection(tiles):
    both = model.vtkPartitionedDataSetCollection()
    for number in range(2):
        both.SetPartitionedDataSet(number, partitioned(tiles[number::2]))
    return both


HOLDERS = {
    "multiblock": multiblock,
    "nested": lambda tiles: multiblock([multiblock(tiles[:5]), None, multiblock(tiles[5:])]),
    "partitioned": partitioned,
    "collection": collection,
}
WAYS = ["extent", "origin", "vtkRectilinearGrid", "vtkStructuredGrid"]


def moved(grid, *shift):
    grid.SetOrigin(np.add(grid.GetOrigin(), shift))
    return grid


def spaced(grid):
    grid.SetSpacing(0.5, 0.5, 0.5)
    return grid


def from_zero(kind, box):
    grid = tile(box, kind)
    grid.SetExtent(grids.extent_of(np.subtract(*box[::-1])))
    return grid


def sphere():
    source = vtkSphereSource()
    source.Update()
    return source.GetOutput()


UNRELATED = {
    "different values": lambda: [grids.image(F), grids.image(-F)],
    "spacing or direction": lambda: [grids.image(F), spaced(moved(grids.image(F), 8, 0, 0))],
    "not whole cells apart": lambda: [grids.image(F), moved(grids.image(F), 8.5, 0, 0)],
    "gaps": lambda: [grids.image(F), moved(grids.image(F), 20, 0, 0)],
    "different kinds": lambda: [grids.image(F), sphere()],
    "different places": lambda: [from_zero("vtkStructuredGrid", box) for box in BOXES[:2]],
}


def everything(comm):
    rank, size = (comm.rank, comm.size) if comm else (0, 1)

    def mine(tiles):  # With three ranks, the first has none.
        return [t if size == 1 or 1 + n % 2 == rank else None for n, t in enumerate(tiles)]

    def run(data, field="f", **more):
        try:
            return grids.run_filter(data, ScalarField=field, Communicator=comm, Gather=1, **more)
        except grids.FilterFailed as error:
            return str(error)

    found = {}
    for (name, hold), how in itertools.product(HOLDERS.items(), WAYS):
        data = hold(mine([tile(box, how) for box in BOXES]))
        found[name, how] = run(data), run(data, "c"), run(data, Construction="T", PeriodicX=1)
    found["one"] = run(multiblock(mine([grids.image(F)])))
    halo = [((0, 0, 0), (5, 8, 9)), ((2, 0, 0), (7, 8, 9))]
    found["halo"] = run(multiblock(mine([tile(box, "origin") for box in halo])))
    found["gap"] = run(partitioned(mine([tile(box, "origin") for box in BOXES[1:]])), "c")
    for why, make in UNRELATED.items():
        found[why] = run(multiblock(mine(make()), ["left", "right"]))
    slab = (6 * rank // size, 0, 0), (6 * (rank + 1) // size + 1, 8, 9)
    found["plain"] = run(tile(slab, "origin"))
    found["plain, off"] = run(moved(tile(slab, "origin"), 0, 0, 0.1 * rank))
    found["plain, from zero"] = run(from_zero("vtkRectilinearGrid", slab))
    return found


@pytest.fixture(scope="module")
def on_three():
    return on_ranks(3, everything)


@pytest.fixture(scope="module", params=[1, 3])
def results(request, on_three):
    return everything(None) if request.param == 1 else on_three[0]


@pytest.mark.parametrize("how", WAYS)
@pytest.mark.parametrize("holder", HOLDERS)
def test_tiles_give_what_the_whole_grid_gives(results, holder, how):
    points, cells, cubes = results[holder, how]
    assert grids.rows_of(points) == oracle.expected(F)
    assert grids.rows_of(cells) == oracle.expected(CELLS)
    assert grids.rows_of(cubes) == oracle.expected(F, None, False, (False, False, True), "T")
    for found, name in (points, "f"), (cells, "c"):
        whole = grids.run_filter(tile(((0, 0, 0), F.shape), how), ScalarField=name)
        np.testing.assert_allclose(found["Coordinates"], whole["Coordinates"], atol=1e-5)


@pytest.mark.parametrize("name", ["one", "halo", "plain"])
def test_one_block_halos_and_plain_pieces_placed_by_origin(results, name):
    assert grids.rows_of(results[name]) == oracle.expected(F)


def test_a_gap_between_partitions_is_left_out_with_a_warning(results, capfd):
    valid = np.ones(CELLS.shape, bool)
    valid[:3, :2, :4] = False
    assert grids.rows_of(results["gap"]) == oracle.expected(CELLS, valid)
    grids.run_filter(partitioned([tile(box, "extent") for box in BOXES[1:]]), ScalarField="c")
    assert "ddms: 24 cells lie in no tile, and are left out" in capfd.readouterr().err


@pytest.mark.parametrize("why", UNRELATED)
def test_unrelated_blocks_are_named(results, why):
    assert "the blocks 'left', 'right' are not tiles of one grid" in results[why]
    assert why in results[why] and "Extract Block" in results[why]


def test_plain_pieces_off_the_lattice_are_refused(on_three):
    assert all("not whole cells apart" in each["plain, off"] for each in on_three)


def test_pieces_that_all_start_at_zero_are_placed_by_their_shared_points(results):
    assert grids.rows_of(results["plain, from zero"]) == oracle.expected(F)


def test_refined_cells_are_blanked():
    image = tile(((0, 0, 0), F.shape), "extent")
    grids.add_array(image.GetCellData(), "vtkGhostType", (REFINED * (CELLS > 0.8)).astype("u1"))
    found = grids.run_filter(image, ScalarField="c")
    assert grids.rows_of(found) == oracle.expected(CELLS, CELLS <= 0.8)
