"""The filters that simplify and segment, and the port of the cycles."""

import itertools

import numpy as np
import pytest

import ddms
import grids
import oracle
from ddms._vtk.composites import leaves_of
from ddms._vtk.ports import segmentation as ports
from ddms_filter import DDMSSegmentation, DDMSSimplification
from filters.test_composites import BOXES, CELLS, partitioned, tile
from filters.test_composites import F as TILED
from ranks import on_ranks

F, LEAST = oracle.noise((12, 9, 10)), {"MinimumPersistence": 0.3}


def outputs_of(source, kind, **properties):
    (made := grids.new_filter(source, kind, **LEAST | properties)).Update()
    assert not made.errors
    return [made.GetOutputDataObject(port) for port in range(made.GetNumberOfOutputPorts())]


def with_ghosts(comm):
    """A slab with two ghost layers whose values are wrong. The last rank has nothing."""
    rank, size = (comm.rank, comm.size - 1) if comm else (0, 1)
    start, stop = 12 * rank // size, 12 * (rank + 1) // size
    layers = np.arange(max(start - 2, 0), min(stop + 2, 12) if rank < size else 0)
    is_ghost = np.broadcast_to(
        ((layers < start) | (layers >= stop))[:, None, None], F[layers].shape
    )
    values = np.where(is_ghost, np.float32(9), F[layers])
    image = grids.image(values, (max(start - 2, 0), 0, 0), vtkGhostType=is_ghost.astype("u1"))
    (simple,) = outputs_of(image, DDMSSimplification, Communicator=comm, ScalarField="f")
    labels, table, plot, _ = outputs_of(
        image, DDMSSegmentation, Communicator=comm, ScalarField="f", Gather=0, Surfaces=0
    )
    assert np.array_equal(grids.columns_of(image.GetPointData())["f"], values.ravel())
    points = [grids.columns_of(each.GetPointData()) for each in (simple, labels)]
    shown = grids.columns_of(plot.GetCellData()), grids.cells_of(plot)
    return layers, *points, grids.columns_of(table.GetRowData()), shown


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_pieces_get_their_arrays_in_the_ghost_layers_too(ranks):
    shares = [with_ghosts(None)] if ranks == 1 else on_ranks(ranks, with_ghosts)
    field, regions = ddms.simplify(F, min_persistence=0.3), ddms.segment(F, min_persistence=0.3)
    for layers, simple, labelled, _, _ in shares:
        assert np.array_equal(simple["f"], field[layers].flat) and "vtkGhostType" in simple
        assert np.array_equal(labelled["Label"], regions.labels[layers].flat)
        assert np.array_equal(labelled["IsCore"], regions.is_core[layers].flat)
    table = {name: np.concatenate([share[3][name] for share in shares]) for name in shares[0][3]}
    assert np.array_equal(table["Label"], np.arange(len(regions)) + 1)
    assert np.array_equal(table["BirthId"], regions.diagram.birth_vertex)
    assert np.array_equal(table["Size"], regions.sizes)
    assert np.allclose(table["Centroid"], regions.centroids[:, ::-1])
    columns, cells = shares[0][4]
    for label, size, dots in zip(columns["Label"][:-2], columns["Size"], cells, strict=False):
        assert dots == np.flatnonzero(regions.labels == label).tolist() and len(dots) == size


def test_large_regions_are_sampled_and_cores_can_be_lit(monkeypatch):
    regions = ddms.segment(F, min_persistence=0.3)
    plot = outputs_of(grids.image(F), DDMSSegmentation, LightUpCores=1, Surfaces=0)[2]
    label = grids.columns_of(plot.GetCellData())["Label"][0]
    assert (
        grids.cells_of(plot)[0]
        == np.flatnonzero(regions.is_core & (regions.labels == label)).tolist()
    )
    monkeypatch.setattr(ports, "_MOST_DOTS_OF_A_REGION", 100)
    plot = outputs_of(grids.image(F), DDMSSegmentation, MinimumPersistence=2, Surfaces=0)[2]
    assert 70 < len(grids.cells_of(plot)[0]) < 130


@pytest.mark.parametrize(("array", "values"), [("f", TILED), ("c", CELLS)])
def test_composites_and_cell_data(array, values):
    blocks = partitioned([tile(box, "extent") for box in BOXES])
    properties = {"ScalarField": array, "Extrema": "Minima", "ResultArrayName": "filled"}
    (simple,), wanted = (
        outputs_of(blocks, DDMSSimplification, **properties),
        ddms.simplify(values, min_persistence=0.3, extrema="minima"),
    )
    assert simple.GetClassName() == blocks.GetClassName()
    for (low, high), (_, leaf), (_, given) in zip(
        BOXES, leaves_of(simple), leaves_of(blocks), strict=True
    ):
        kind = int(array == "c")
        found = grids.columns_of(leaf.GetAttributes(kind))["filled"]
        assert np.array_equal(found, wanted[tuple(map(slice, low, np.subtract(high, kind)))].flat)
        assert not given.GetAttributes(kind).HasArray("filled")


def test_a_component_gets_a_name_of_its_own():
    (simple,) = outputs_of(grids.image(np.stack([F, -F], axis=-1)), DDMSSimplification, Component=1)
    columns = grids.columns_of(simple.GetPointData())
    assert np.array_equal(columns["f_1"], ddms.simplify(-F, min_persistence=0.3).flat)
    assert columns["f"].shape == (F.size, 2)


def cycles_on(comm):
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    image = grids.image(F[12 * rank // size : 12 * (rank + 1) // size], (12 * rank // size, 0, 0))
    (diagram := grids.new_filter(image, Communicator=comm, Cycles=3, PeriodicX=1)).Update()
    plot, cycles = diagram.GetOutputDataObject(2), diagram.GetOutputDataObject(3)
    lengths = [cycles.GetCell(n).GetLength2() for n in range(cycles.GetNumberOfCells())]
    shown = grids.columns_of(plot.GetCellData())["PairIdentifier"], grids.cells_of(plot)
    return grids.update(diagram), grids.cycles_of(cycles), max(lengths, default=0), shown


@pytest.mark.parametrize("ranks", [1, 3])
def test_cycles_are_on_their_port_and_the_plot_has_each_loop_under_its_dot(ranks):
    shares = [cycles_on(None)] if ranks == 1 else on_ranks(ranks, cycles_on)
    wanted = ddms.persistence_diagram(F, cycles=3, periodic=(False, False, True))
    found = {ends: cycle for _, cycles, _, _ in shares for ends, cycle in cycles.items()}
    ends_of = {
        identifier: tuple(pairs["ttkVertexScalarField"][ends])
        for pairs, *_ in shares
        for identifier, ends in zip(pairs["PairIdentifier"], pairs["ends"], strict=True)
    }
    assert (
        len(found) == 6 and max(longest for _, _, longest, _ in shares) <= 3
    )  # None spans the grid.
    for row in np.flatnonzero(wanted.has_cycle):
        cycle = found[ends := (wanted.birth_vertex[row], wanted.death_vertex[row])]
        assert (
            cycle["cells"] == wanted.cycle(row).tolist()
            and ends_of[cycle["PairIdentifier"]] == ends
        )
        assert (cycle["PairType"], cycle["IsFinite"]) == (
            wanted.dimension[row],
            wanted.is_finite[row],
        )
        walks = [
            walk for n, walk in zip(*shares[0][3], strict=True) if n == cycle["PairIdentifier"]
        ]
        drawn = {frozenset(edge) for walk in walks for edge in itertools.pairwise(walk)}
        edges = {frozenset(e) for cell in cycle["cells"] for e in itertools.combinations(cell, 2)}
        assert drawn == edges if cycle["PairType"] == 1 else set() < drawn <= edges
