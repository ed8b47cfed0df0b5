"""Parents, statistics, the merge tree and the filaments against their plain definitions."""

import itertools
import math

import numpy as np
import pytest

import definitions
import elimination
import meshes
import oracle
import tuned
from ddms._analyses.filaments import FILAMENTS
from ddms._analyses.merge_tree import MERGE_TREE
from ddms._analyses.segmentation import SEGMENTATION
from ddms._functions.arrays import grid_axes, piece_of
from ddms._input.inputs import GridInput, by_index
from ddms._input.outputs import Output
from ddms._input.piece import Piece
from ddms._options import Options, Selection
from ddms._parallel.team import join
from ddms._vtk.inputs import input_of
from features.test_regions import case
from mesh.test_pairs import share_of, tuning_for
from mesh.test_regions import field_for
from ranks import on_ranks


def results_of(team, input, points, options, tuning):
    """This rank's share of all three analyses, as plain lists. `points` has each piece's ids."""
    at_points = {}

    def outputs_for(types):
        made = [{n: np.zeros(p.box.shape, t) for n, t in types.items()} for p in input.pieces]
        at_points.update({name.name: [each[name] for each in made] for name in types})
        return [
            Output(p.box, own) for p, own in zip(input.pieces, made, strict=True) if p.box.volume
        ]

    regions, tree, lines = (
        tuned.analyse(analysis, input, options, outputs_for, team, **tuning)
        for analysis in (SEGMENTATION, MERGE_TREE, FILAMENTS)
    )
    spans = [slice(*ends) for ends in itertools.pairwise(lines.starts)]
    found = {
        name: [
            row
            for ids, a in zip(points, arrays, strict=True)
            for row in zip(ids, a.flat, strict=True)
        ]
        for name, arrays in at_points.items()
    }
    summaries = {
        "regions": regions.measures.statistics,
        "cores": regions.measures.core_statistics,
        "of arcs": tree.measures.statistics,
    }
    return (
        found
        | {name: np.transpose(each[""]).tolist() for name, each in summaries.items()}
        | {
            "parents": regions.parents.tolist(),
            "arcs": list(zip(*tree.own_arcs, tree.measures.in_indices.sizes, strict=True)),
            "lines": [
                (d, lines.ids[span].tolist(), saddle, ends.tolist(), lines.values[span], length)
                for span, d, saddle, ends, length in zip(
                    spans, lines.pairs.table["dimension"], *lines[1:4], strict=True
                )
            ],
        }
    )


def together(shares):
    return {name: [row for share in shares for row in share[name]] for name in shares[0]}


def summary_of(values):
    values = [value for value in values.astype(float).tolist() if value == value]
    total = math.fsum(values) if np.isfinite(values).all() else sum(values)
    return [total, total / len(values), min(values), max(values)]


def assert_is_defined(found, values, order, edges, faces, rows, least, has_weights=False):
    """`rows` is the whole diagram, by the oracle."""
    values, numbers = values.ravel(), values.ravel().tolist()
    forest = definitions.forest_of(
        order, edges, definitions.kept_minima(values, order, edges, least)
    )
    assert found["parents"] == definitions.parents(forest)

    arc_of, arcs = definitions.merge_tree(order, forest)
    assert all(arc == arc_of.get(point, 0) for point, arc in found["ArcLabel"])
    sizes = np.bincount([0, *arc_of.values()])[1:]
    assert found["arcs"] == [
        (parent, first, last, values[first], values[last], size)
        for (first, last, parent), size in zip(arcs, sizes, strict=True)
    ]

    labels, _, is_core = definitions.regions(values, order, edges, least)
    arc_labels = np.array([arc_of.get(point, 0) for point in range(len(values))])
    columns = slice(2 if has_weights else 0, None)
    for name, each in ("regions", labels), ("cores", labels * is_core), ("of arcs", arc_labels):
        wanted = [summary_of(values[each == n + 1])[columns] for n in range(each.max(initial=0))]
        np.testing.assert_allclose([row[columns] for row in found[name]], wanted, rtol=1e-15)

    def lasts(birth, death):
        return (
            0 if numbers[birth] == numbers[death] else abs(numbers[death] - numbers[birth])
        ) >= least

    born = [birth for d, birth, death, ends in rows if d == 1 and (not ends or lasts(birth, death))]
    wanted = definitions.filaments(order, forest, born, faces)
    assert sorted(line[:2] for line in found["lines"]) == wanted
    for _, path, saddle, ends, along, _ in found["lines"]:
        assert saddle in path and ends == labels[[path[0], path[-1]]].tolist()
        assert np.array_equal(along, values[path])


def grid_results(comm, seed):
    values, keywords, tuning = case(seed)
    axes, (rank, size) = grid_axes(values.shape), (comm.rank, comm.size) if comm else (0, 1)
    whole = piece_of(values, axes, keywords["mask"])
    periodic = (False,) * (3 - len(axes)) + tuple(keywords["periodic"][axis] for axis in axes)
    shape, axis = whole.box.shape, int(np.argmax(whole.box.shape))
    low, high = list(whole.box.low), list(shape)
    low[axis], high[axis] = (shape[axis] * r // size for r in (rank, rank + 1))
    piece = whole.cropped(type(whole.box)(tuple(low), tuple(high)))
    ids = np.arange(values.size).reshape(shape)[piece.box.within(whole.box)].ravel()
    options = Options(
        min_persistence=keywords["min_persistence"],
        construction=keywords["construction"],
        periodic=periodic,
        superlevel=bool(seed % 2),
    )
    tuning = {"blocks": None if comm else tuning.blocks, "tile_side": tuning.tile_side}
    with join(comm) as team, tuned.shuffled_mail(seed):
        input = GridInput([piece], shape, by_index)
        return results_of(team, input, [ids], options, tuning | {"threads": 1 + seed // 2 % 2})


def check_grid(found, seed):
    values, keywords, _ = case(seed)
    mask, periodic, construction = map(keywords.get, ("mask", "periodic", "construction"))
    order = definitions.sweep_order(values, mask, bool(seed % 2))
    edges = definitions.grid_edges(values.shape, periodic, construction)
    has_faces = sum(n > 1 for n in values.shape) > 1
    faces = elimination.cells_of(values.shape, periodic, construction, 2) if has_faces else []
    rows = oracle.expected(values, mask, bool(seed % 2), periodic, construction)
    assert_is_defined(found, values, order, edges, faces, rows, keywords["min_persistence"])
    for _, path, *_, length in found["lines"]:
        steps = np.abs(np.diff(np.unravel_index(path, values.shape))).clip(max=1)
        assert length == pytest.approx(np.linalg.norm(steps, axis=0).sum())


@pytest.mark.parametrize("batch", range(4))
def test_seeded_grids_on_any_tiles(batch):
    counts = np.zeros(2, int)
    for seed in range(40 * batch, 40 * batch + 40):
        print("seed", seed)
        check_grid(found := grid_results(None, seed), seed)
        counts += np.bincount([line[0] for line in found["lines"]], minlength=2)
    assert counts.min() > 40


def many_grids(comm, seeds):
    return [grid_results(comm, seed) for seed in seeds]


@pytest.mark.parametrize("ranks", [2, 3])
def test_real_ranks_give_the_very_rows_of_one(ranks):
    seeds = range(50 * ranks, 50 * ranks + 20)
    for seed, *shares in zip(seeds, *on_ranks(ranks, many_grids, seeds), strict=True):
        found, alone = together(shares), grid_results(None, seed)
        for name in "Label", "IsCore", "ArcLabel":
            found[name].sort()
        np.testing.assert_equal(found, alone, str(seed))


MESHES, LEAST = list(itertools.product(meshes.KINDS, range(2))), 0.15


def mesh_results(comm):
    found = []
    for kind, seed in MESHES:
        mesh = meshes.random_mesh(kind, seed)
        data, points = share_of(comm, mesh, field_for(mesh, seed), seed, has_ids=True)
        options = Options(min_persistence=LEAST, superlevel=seed == 1)
        with join(comm) as team:
            input = input_of(team, data, None, Selection("f"))
            tuning = tuning_for(np.random.default_rng(seed))
            found.append(results_of(team, input, points, options, tuning))
    return found


def test_meshes_on_real_ranks():
    alone, loops = on_ranks(1, mesh_results)[0], 0
    for (kind, seed), one, *shares in zip(MESHES, alone, *on_ranks(3, mesh_results), strict=True):
        print(kind, seed)
        values = field_for(mesh := meshes.random_mesh(kind, seed), seed)
        order = definitions.sweep_order(values, meshes.used(mesh), seed == 1)
        flags = meshes.flags_of(meshes.dataset(mesh.points, mesh.tidy))
        faces = {points for flag in flags for size, points in flag if size == 3}
        rows = meshes.expected(mesh, values, values == values, seed == 1)
        assert_is_defined(one, values, order, meshes.edges_of(mesh), faces, rows, LEAST, True)
        found = together(shares)
        for name in "Label", "IsCore", "ArcLabel":
            found[name], one[name] = set(found[name]), set(one[name])
        np.testing.assert_equal(found, one)
        loops += sum(int(line[0]) for line in one["lines"])
    assert loops > 40


def alone(piece, options, **tuning):
    input = GridInput([piece], piece.box.shape, by_index)
    return results_of(None, input, [np.arange(piece.box.volume)], options, tuning)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_sums_of_wild_magnitudes_are_accurate_and_the_same_on_any_tiles(dtype):
    numbers, shape = np.random.default_rng(0), (6, 7, 40)
    values = numbers.normal(size=shape) * 10.0 ** numbers.integers(-30, 30, (6, 7, 1))
    values = (values * 10.0 ** numbers.integers(-4, 4, shape)).astype(dtype)
    piece, options = Piece(values, order=oracle.noise(shape).cumsum(axis=2)), Options(strongest=9)
    first, *others = (alone(piece, options, tile_side=side, threads=2) for side in (None, 2, 5))
    assert all(found["regions"] == first["regions"] for found in others)
    labels = np.array(first["Label"])[:, 1].reshape(shape)
    wanted = [summary_of(values[labels == label]) for label in range(1, 10)]
    np.testing.assert_allclose(first["regions"], wanted, rtol=1e-15)


@pytest.mark.parametrize("seed", range(4))
def test_any_kept_minima_have_their_tree_and_their_filaments(seed):
    """A separate order lets a minimum stay without its elder, and a mask leaves parts with none."""
    values, order = oracle.noise((1, 14, 15), seed), oracle.noise((1, 14, 15), seed + 9)
    valid = oracle.noise(values.shape, seed + 20) > seed // 2 * 0.55
    piece = Piece(values, order=order, valid={"the mask": valid})
    found = alone(piece, Options(strongest=5), tile_side=4)
    in_order = definitions.sweep_order(order, valid)
    markers = [in_order.index(first) for _, first, *_ in found["arcs"][:5]]
    forest = definitions.forest_of(in_order, definitions.grid_edges(values.shape), markers)
    arc_of, arcs = definitions.merge_tree(in_order, forest)
    assert found["parents"] == definitions.parents(forest)
    assert [(first, last, parent) for parent, first, last, *_ in found["arcs"]] == arcs
    assert all(arc == arc_of.get(point, 0) for point, arc in found["ArcLabel"])
    assert (0 in arc_of.values()) == (seed >= 2)
    trunks = sorted(line[:2] for line in found["lines"] if line[0] == 0)
    assert trunks == definitions.filaments(in_order, forest, [], [])
