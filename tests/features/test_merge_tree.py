"""The merge tree's function, command and filter. test_structure.py holds it to its definition."""

import io
import pickle

import h5py
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter
from scipy.spatial import Delaunay
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData

import ddms
import grids
import live_ttk
import meshes
import oracle
from ddms._figure import draw_tree
from ddms._pairs.dendrogram import dendrogram
from ddms._vtk.composites import leaves_of
from ddms_filter import DDMSMergeTree
from filters.test_composites import BOXES, CELLS, partitioned, tile
from ranks import on_ranks

F = oracle.noise((12, 9, 10))
T = np.random.default_rng(1).random(F.shape)
COLUMNS = "birth_vertex", "death_vertex", "birth", "death", "parents", "sizes"
POINTS = np.random.default_rng(2).random((200, 3))
TETRAHEDRA, ON_POINTS = Delaunay(POINTS).simplices, np.random.default_rng(3).random(200)


def content(tree):
    names = *COLUMNS, "volumes", "statistics", "labels"
    return {name: getattr(tree, name) for name in names} | {"pairs": oracle.rows(tree.diagram)}


def drawn(tree):
    return [line.get_xydata() for line in tree.plot(Figure().add_subplot()).lines]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_tree_that_can_be_checked_by_eye(sign):
    values = sign * np.array([0, 5, 1, 3, 2.5, 7, 2, 9])
    tree = ddms.merge_tree(values, min_persistence=1, superlevel=sign < 0, measure={"i": range(8)})
    assert tree.labels.tolist() == [1, 4, 2, 2, 2, 5, 3, 5]
    assert tree.parents.tolist() == [4, 4, 5, 5, 0] and tree.sizes.tolist() == [1, 3, 1, 1, 2]
    assert tree.birth_vertex.tolist() == [0, 2, 6, 1, 5]
    assert tree.death_vertex.tolist() == [1, 1, 5, 5, 7]
    np.testing.assert_equal(
        (tree.birth, tree.death), values[[tree.birth_vertex, tree.death_vertex]]
    )
    assert tree.statistics["i"].mean.tolist() == [0, 3, 6, 1, 6] and tree.volumes is None
    assert tree.diagram.birth_vertex.tolist() == [0, 2, 6]
    assert repr(tree) == "<MergeTree: 5 arcs, on points of shape (8,)>"
    lines = drawn(tree)[0].reshape(5, 4, 2)[:, :3]
    assert lines[..., 0].tolist() == [[0, 0, 0], [1, 1, 0], [2, 2, 0], [0, 0, 0], [0, 0, 0]]
    np.testing.assert_equal(lines[..., 1].T, [tree.birth, tree.death, tree.death])


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="give a threshold"):
        ddms.merge_tree(F)
    with pytest.raises(ValueError, match="shape"):
        ddms.merge_tree(F, strongest=3, measure={"T": T[1:]})
    with pytest.raises(TypeError, match="too narrow"):  # There is room for the leaves only.
        ddms.merge_tree(np.arange(200) % 2, min_persistence=0, out=np.empty(200, np.int8))


def test_save_and_load(tmp_path):
    with h5py.File(tmp_path / "labels.h5", "w") as file:
        out = file.create_dataset("labels", F.shape, np.int64)
        ddms.merge_tree(F, strongest=9, measure={"T/K": T}, out=out).save(tmp_path / "lazy.npz")
    on_grid = ddms.merge_tree(F, strongest=9, measure={"T/K": T})
    np.testing.assert_equal(content(ddms.load(tmp_path / "lazy.npz")), content(on_grid))
    on_mesh = ddms.merge_tree(
        ON_POINTS, cells=TETRAHEDRA, points=POINTS, strongest=5, superlevel=True
    )
    assert on_mesh.volumes.sum() == pytest.approx(
        np.abs(np.linalg.det(POINTS[TETRAHEDRA[:, 1:]] - POINTS[TETRAHEDRA[:, :1]])).sum() / 6
    )
    in_parts = ddms.merge_tree(np.r_[np.nan, 1, np.nan, -np.inf, np.inf], min_persistence=0)
    for tree in on_grid, on_mesh, in_parts:
        tree.save(tmp_path / "tree.npz")
        for again in ddms.load(tmp_path / "tree.npz"), pickle.loads(pickle.dumps(tree)):
            np.testing.assert_equal((content(again), drawn(again)), (content(tree), drawn(tree)))
            assert np.array_equal(again.diagram.persistence, tree.diagram.persistence)
    with pytest.raises(ValueError, match=r"must end in \.npz"):
        on_grid.save(tmp_path / "tree.vtu")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "later release"),
        ({"kind": "x"}, "no result 'x'"),
        ({}, "lacks.*sizes"),
    ],
)
def test_an_archive_that_cannot_be_understood_is_refused(tmp_path, change, message):
    ddms.merge_tree(F, strongest=3).save(path := tmp_path / "tree.npz")
    with np.load(path) as arrays:
        kept = {name: arrays[name] for name in arrays if name != "sizes"}
    np.savez(path, **kept | change)
    with pytest.raises(ValueError, match=message):
        ddms.load(path)


def test_no_lines_of_a_dendrogram_cross():
    tree = ddms.merge_tree(F, min_persistence=0, mask=np.indices(F.shape)[0] != 5)
    lines, leaves = dendrogram(tree.parents, tree.birth, tree.death), len(tree.diagram)
    assert sorted(lines[:leaves, 0, 0]) == list(range(leaves)) and sum(tree.parents == 0) == 2
    x, left, low, high = lines[:, 0, 0], lines[:, 2, 0], tree.birth, tree.death
    is_between = (left[:, None] < x) & (x < x[:, None])
    assert is_between.any() and (left <= x).all()
    assert not (is_between & (low < high[:, None]) & (high[:, None] < high)).any()


def test_a_deep_tree_of_100_000_arcs_is_drawn():
    leaves = 50_001
    saddles = np.arange(leaves + 1, 2 * leaves)
    parents = np.r_[saddles[0], saddles, saddles[1:], 0]
    birth = np.r_[np.zeros(leaves), saddles]
    draw_tree(ax := Figure(figsize=(2, 1), dpi=30).add_subplot(), parents, birth, parents + 1.0)
    ax.figure.savefig(io.BytesIO())
    assert sum(len(line.get_xdata()) for line in ax.lines) == 4 * len(parents) > 400_000
    assert ax.get_xlabel() == "50,001 leaves"


def test_plot_makes_its_own_figure():
    ax = ddms.merge_tree(F, strongest=3).plot()
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["1", "2", "3"]
    pyplot.close(ax.figure)


def slab_of(comm):
    """The last of three ranks has nothing."""
    rank, size = (comm.rank, min(comm.size, 2)) if comm else (0, 1)
    return slice(min(12 * rank // size, 12), min(12 * (rank + 1) // size, 12))


def share_of_the_function(comm, folder):
    slab = slab_of(comm)
    place = {"comm": comm, "offset": (slab.start, 0, 0), "shape": F.shape}
    tree = ddms.merge_tree(F[slab], min_persistence=0.3, measure={"T": T[slab]}, **place)
    tree.save(folder / f"{comm.rank}.npz")


def test_each_rank_has_its_piece_and_its_rows_and_draws_the_whole_tree(tmp_path):
    on_ranks(3, share_of_the_function, tmp_path)
    shares = [ddms.load(tmp_path / f"{rank}.npz") for rank in range(3)]
    whole = ddms.merge_tree(F, min_persistence=0.3, measure={"T": T})
    for name in *COLUMNS, "labels":
        assert np.array_equal(
            np.concatenate([getattr(s, name) for s in shares]), getattr(whole, name)
        )
    assert np.array_equal(np.hstack([s.statistics["T"] for s in shares]), whole.statistics["T"])
    np.testing.assert_equal(list(map(drawn, shares)), [drawn(whole)] * 3)


def lines_in(grid):
    """The cell arrays, and as [cell, point] the point arrays and the places."""
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    cells = cells.reshape(-1, grid.GetMaxCellSize() or 1)
    points = grids.columns_of(grid.GetPointData())
    points["places"] = vtk_to_numpy(grid.GetPoints().GetData())
    return grids.columns_of(grid.GetCellData()) | {name: a[cells] for name, a in points.items()}


def ports_of(source, **properties):
    (made := grids.new_filter(source, DDMSMergeTree, **properties)).Update()
    assert not made.errors
    nodes, arcs, data = map(made.GetOutputDataObject, range(3))
    assert data.GetClassName() == source.GetClassName()
    assert nodes.GetNumberOfCells() == nodes.GetNumberOfPoints()
    points = grids.columns_of(data.GetPointData()) if data.IsA("vtkDataSet") else data
    return {name: a[:, 0] for name, a in lines_in(nodes).items()}, lines_in(arcs), points


def joined(shares, by):
    shares = [share for share in shares if len(share[by])]
    table = {name: np.concatenate([share[name] for share in shares]) for name in shares[0]}
    return {name: column[np.argsort(table[by])] for name, column in table.items()}


def share_of_the_filter(comm, kind, is_dendrogram):
    properties = {"Communicator": comm, "ScalarField": "f", "Dendrogram": is_dendrogram}
    if kind == "grid":
        slab = slab_of(comm)
        source = grids.image(F[slab], (slab.start, 0, 0)) if F[slab].size else vtkImageData()
        ids = np.arange(F.size).reshape(F.shape)[slab].ravel()
    else:
        own = np.array_split(range(len(TETRAHEDRA)), comm.size if comm else 1)[
            comm.rank if comm else 0
        ]
        source, ids = meshes.piece(meshes.of_simplices(POINTS, TETRAHEDRA), ON_POINTS, own)
    return *ports_of(source, MinimumPersistence=0.05, **properties), ids


@pytest.mark.parametrize("is_dendrogram", [0, 1])
@pytest.mark.parametrize(("kind", "ranks"), [("grid", 1), ("grid", 3), ("mesh", 1), ("mesh", 2)])
def test_the_filters_three_ports_agree_with_the_function(kind, ranks, is_dendrogram):
    arguments = share_of_the_filter, kind, is_dendrogram
    shares = (
        on_ranks(ranks, *arguments) if ranks > 1 else [share_of_the_filter(None, *arguments[1:])]
    )
    if kind == "grid":
        tree = ddms.merge_tree(F, min_persistence=0.05)
        places = np.indices(F.shape)[::-1].reshape(3, -1).T
    else:
        tree = ddms.merge_tree(ON_POINTS, cells=TETRAHEDRA, points=POINTS, min_persistence=0.05)
        places = POINTS
    nodes = joined([share[0] for share in shares], "NodeId")
    arcs = joined([share[1] for share in shares], "SegmentationId")
    assert nodes["NodeId"].tolist() == list(range(len(tree) + 1)) and len(tree) > 8
    assert arcs["SegmentationId"].tolist() == list(range(len(tree)))
    assert np.array_equal(arcs["ArcLabel"], arcs["SegmentationId"] + 1)
    assert np.array_equal(arcs["RegionSize"], tree.sizes)
    ends = np.column_stack([arcs["downNodeId"], arcs["upNodeId"]])
    assert np.array_equal(nodes["VertexId"][ends].T, [tree.birth_vertex, tree.death_vertex])
    assert np.array_equal(nodes["Scalar"][ends].T, [tree.birth, tree.death])
    for name, column in nodes.items():
        assert np.array_equal(arcs[name][:, [0, -1]], column[ends]), name
    if is_dendrogram:
        lines = dendrogram(tree.parents, tree.birth, tree.death)
        scale = np.ptp(nodes["Scalar"]) / (len(tree.diagram) - 1)
        assert np.allclose(arcs["places"], np.pad(lines * (scale, 1), ((0, 0), (0, 0), (0, 1))))
    else:
        assert np.array_equal(nodes["places"], places[nodes["VertexId"]])
    if kind == "mesh":
        assert np.array_equal(arcs["Volume"], tree.volumes)
        assert np.array_equal(arcs["f_Mean"], tree.statistics["values"].mean)
    for _, _, points, ids in shares:
        labels = tree.labels.ravel()[ids]
        assert np.array_equal(points["ArcLabel"], labels)
        assert np.array_equal(points["SegmentationId"], labels - 1)
        assert np.array_equal(points["RegionSize"], tree.sizes[labels - 1])


def test_missing_points_and_cells_of_a_composite():
    points = ports_of(grids.image(np.where(F > 0.8, np.nan, F)), Strongest=4)[2]
    for name, none in (
        ("ArcLabel", 0),
        ("SegmentationId", -1),
        ("RegionType", -1),
        ("RegionSize", 0),
    ):
        assert set(points[name][F.ravel() > 0.8]) == {none}
    blocks = partitioned([tile(box, "extent") for box in BOXES])
    data, tree = (
        ports_of(blocks, ScalarField="c", Strongest=4)[2],
        ddms.merge_tree(CELLS, strongest=4),
    )
    for (low, high), (_, leaf) in zip(BOXES, leaves_of(data), strict=True):
        labels = tree.labels[tuple(map(slice, low, np.subtract(high, 1)))]
        assert np.array_equal(
            grids.columns_of(leaf.GetCellData())["SegmentationId"], labels.ravel() - 1
        )


def test_the_filters_arcs_have_the_statistics_of_measured_arrays():
    made = grids.new_filter(grids.image(F, T=T), DDMSMergeTree, ScalarField="f", Strongest=4)
    made.SetMeasuredArrays(["T"])
    made.Update()
    arcs = grids.columns_of(made.GetOutputDataObject(1).GetCellData())
    wanted = ddms.merge_tree(F, strongest=4, measure={"T": T}).statistics["T"]
    assert np.array_equal([arcs["T_Min"], arcs["T_Max"]], [wanted.min, wanted.max])


def test_a_consumer_that_streams_gets_each_arc_once():
    made, counts = grids.new_filter(grids.image(F), DDMSMergeTree, Strongest=4), []
    for piece in 0, 1, 2, 0:
        made.UpdatePiece(piece, 3, 0)
        counts.append([made.GetOutputDataObject(port).GetNumberOfCells() for port in range(2)])
    arcs = len(ddms.merge_tree(F, strongest=4))
    assert counts == [[arcs + 1, arcs], [0, 0], [0, 0], [arcs + 1, arcs]] and not made.errors


def test_the_command_writes_each_format(command, tmp_path):
    path = grids.write(grids.image(F, T=T), tmp_path / "f.vti")
    tree = ddms.merge_tree(F, strongest=7, measure={"T": T})
    flags = path, "--array", "f", "--strongest", 7, "--labels", tmp_path / "arcs.npy"
    for suffix in "vtu", "pvtu", "csv", "npz":
        status, printed, error = command(
            "tree", *flags, "--measure", "T", "-o", tmp_path / f"t.{suffix}"
        )
        assert (status, error) == (0, "") and f"{len(tree)} arcs, of which 7 are leaves" in printed
    assert np.array_equal(np.load(tmp_path / "arcs.npy"), tree.labels)
    loaded, table = (
        ddms.load(tmp_path / "t.npz"),
        np.genfromtxt(tmp_path / "t.csv", delimiter=",", names=True),
    )
    for name in COLUMNS:
        wanted = getattr(tree, name)
        assert np.array_equal(getattr(loaded, name), wanted)
        assert np.array_equal(table[name.removesuffix("s")].astype(wanted.dtype), wanted)
    assert loaded.labels is None and oracle.rows(loaded.diagram) == oracle.rows(tree.diagram)
    assert np.array_equal(table["T_max"], tree.statistics["T"].max)
    shown = ports_of(grids.image(F), Strongest=7)[1] | {"T_Max": table["T_max"]}
    for suffix in "vtu", "pvtu":
        written = lines_in(grids.read(tmp_path / f"t.{suffix}"))
        np.testing.assert_equal({name: written[name] for name in shown}, shown)
    assert command("tree", *flags, "-o", tmp_path / "t.png")[::2] == (0, "")
    assert pyplot.imread(tmp_path / "t.png")[..., :3].min() < 0.3


def command_on(comm, *arguments):
    from ddms._cli.main import main

    return main(["tree", *map(str, arguments), "-q"])


@pytest.mark.parametrize("suffix", ["vtu", "csv", "npz"])
def test_the_command_writes_the_same_on_two_ranks(command, tmp_path, suffix):
    mesh = meshes.dataset(POINTS, meshes.of_simplices(POINTS, TETRAHEDRA).cells, f=ON_POINTS)
    flags = grids.write(mesh, tmp_path / "f.vtu"), "--strongest", 6, "-o"
    one, two = tmp_path / f"1.{suffix}", tmp_path / f"2.{suffix}"
    assert command("tree", *flags, one)[0] == 0 and on_ranks(2, command_on, *flags, two) == [0, 0]
    if suffix == "npz":
        np.testing.assert_equal(content(ddms.load(one)), content(ddms.load(two)))
    else:
        assert one.read_bytes() == two.read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o t.vtu", "give a threshold"),
        ("-o t.txt --strongest 3", "must end in one of .vtu"),
        ("-o t.vtu --strongest 3 --measure Q", "'Q'"),
        ("-o t.png --strongest 3 --measure f", "cannot show"),
        ("-o no/t.csv --strongest 3", "cannot write"),
        ("-o t.vtu --strongest 3 --labels t.vtu", "two outputs"),
    ],
)
def test_a_failed_command_writes_nothing(command, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    grids.write(grids.image(F), "f.vti")
    status, _, error = command("tree", "f.vti", "--labels", "arcs.npy", *flags.split())
    assert status == 2 and message in error and [p.name for p in tmp_path.iterdir()] == ["f.vti"]


def ttk_case(seed):
    """An image, a volume or a mesh, with noise, plateaus or smooth values, in either sweep."""
    random, dimension = np.random.default_rng(seed), 2 + seed // 2 % 2
    case = {"superlevel": seed % 2}
    if seed % 5 == 0:
        points = random.random((300, dimension))
        mesh = {"cells": Delaunay(points).simplices, "points": np.resize(points.T, (3, 300)).T}
        return case | mesh | {"values": random.random(300)}
    values = random.random(random.integers(6, 14, dimension))
    return case | {
        "values": [values, (8 * values).astype("i4"), gaussian_filter(values, 1)][seed % 3]
    }


def test_with_every_extremum_kept_the_tree_is_that_of_a_live_ttk():
    cases, total, types = [ttk_case(seed) for seed in range(24)], 0, set()
    for seed, (case, ttk) in enumerate(
        zip(cases, live_ttk.ask(live_ttk.merge_tree, cases), strict=True)
    ):
        # TTK's split tree takes the highest id of a tie first. This order has no ties, and does so.
        values = case["values"]
        order = values.ravel().argsort(kind="stable").argsort().reshape(values.shape)
        if "cells" in case:
            cells = meshes.of_simplices(case["points"], case["cells"]).cells
            source = meshes.dataset(case["points"], cells, f=values, o=order)
        else:
            shape = (1, *values.shape)[-3:]
            source = grids.image(values.reshape(shape), o=order.reshape(shape))
        ties = {"ForceInputOffsetField": case["superlevel"], "InputOffsetField": "o"}
        ours = ports_of(source, ScalarField="f", SuperlevelSets=case["superlevel"], **ties)
        theirs = [
            {name.split()[1]: a for name, a in ttk.items() if name.startswith(port)}
            for port in ("nodes", "arcs", "points")
        ]
        is_node = np.isin(range(values.size), ours[0]["VertexId"])
        np.testing.assert_equal(by_vertex(*ours, is_node), by_vertex(*theirs, is_node), str(seed))
        # TTK's RegionSize leaves out the nodes.
        nodes_on = np.bincount(ours[2]["SegmentationId"][is_node])[ours[2]["SegmentationId"]]
        assert np.array_equal(
            (ours[2]["RegionSize"] - nodes_on)[~is_node], theirs[2]["RegionSize"][~is_node]
        )
        total, types = total + len(ours[1]["upNodeId"]), types | set(ours[2]["RegionType"].tolist())
    assert total > 800 and types == {0, 1, 2, 3, 4}


def by_vertex(nodes, arcs, points, is_node):
    """The tree without its numbering. TTK puts a node's own point on any of the arcs there."""
    vertex = nodes["VertexId"][np.argsort(nodes["NodeId"])]
    ends = vertex[np.column_stack([arcs["downNodeId"], arcs["upNodeId"]])]
    of_points = ends[np.argsort(arcs["SegmentationId"])][points["SegmentationId"]]
    kinds = sorted(
        zip(nodes["VertexId"], nodes["CriticalType"], nodes["Scalar"].astype("f4"), strict=True)
    )
    return kinds, sorted(ends.tolist()), of_points[~is_node], points["RegionType"][~is_node]
