"""What only matters on large machines: wide ids, balance, and the benchmark of scaling."""

import sys
from unittest import mock

import numpy as np

import ddms
import fields
import grids
import launch
import oracle
import tuned
from ddms._domains.grid.tiles.lattice import Tiling
from ddms._domains.grid.tiles.load_balance import deal
from ddms._engine import saddles
from ddms._input.inputs import GridInput
from ddms._input.piece import Piece
from ddms._options import Options
from ddms._parallel.runtime import Tuning
from ddms._parallel.team import join
from ddms._session import session
from ddms._vtk.ttk_grid import arranged, diagram_grid
from ranks import on_ranks

VALUES, GIANT = oracle.noise((12, 12, 12)), (12, 2**20, 2**20)


def as_corner_of_a_giant_grid(comm):
    """The tiles name their vertices as that grid would, so every message carries wide names."""

    def geometry(*arguments):
        return real(*arguments)._replace(grid=GIANT)

    real = Tiling.geometry
    piece = Piece(VALUES[4 * comm.rank : 4 * comm.rank + 4], (4 * comm.rank, 0, 0))
    with (
        mock.patch.object(Tiling, "geometry", geometry),
        join(comm) as team,
        session(team, tuning=Tuning(blocks=12)) as runtime,
    ):
        diagram = tuned.pairs_of(runtime, [piece], VALUES.shape, Options())
        source = GridInput([piece], GIANT, lambda z, y, x: (x, y, z))
        grid = diagram_grid(runtime, arranged(runtime, diagram, gather=True), source, embed=False)
    return grids.arrays_of(grid), [runtime.reports[s].rank_bytes for s in ("extrema", "saddles")]


def test_ids_above_32_bits():
    (arrays, sent), *_ = on_ranks(3, as_corner_of_a_giant_grid)
    wide = np.ravel_multi_index(np.unravel_index(range(VALUES.size), VALUES.shape), GIANT).tolist()
    assert grids.rows_of(arrays) == [
        (d, wide[b], wide[e], f) for d, b, e, f in oracle.expected(VALUES)
    ]
    ids = arrays["ttkVertexScalarField"]
    assert ids.dtype == np.int64 and ids.max() > 2**43 and min(sent) > 0
    assert np.array_equal(arrays["Coordinates"].T[::-1], np.unravel_index(ids, GIANT))


def rough_in_one_half():
    values = fields.elevation(96)
    values[:40] = fields.random(96)[:40]
    return values


def share_of_pairs(comm):
    start = 48 * comm.rank
    piece = rough_in_one_half()[start : start + 48]
    return len(ddms.persistence_diagram(piece, comm=comm, offset=(start, 0, 0), threads=1))


def test_features_in_one_piece_are_shared_between_ranks():
    shares = on_ranks(2, share_of_pairs)
    assert min(shares) > 0.35 * sum(shares)


def with_regrouping(comm):
    """This rank's pairs, and the ranks of the blocks before and after each regrouping."""
    steps = []

    def regroup(runtime, task, blocks, collector):
        fewer = real(runtime, task, blocks, collector)
        steps.append((list(blocks.rank_of), list(fewer.rank_of)))
        return fewer

    real = saddles.regroup
    with (
        mock.patch("ddms._engine.saddles._MAIL_FACTOR", 0.01),
        mock.patch("ddms._engine.saddles._MAIL_ALLOWANCE", 0),
        mock.patch("ddms._engine.saddles.regroup", regroup),
    ):
        piece = fields.valley(20)[4 * comm.rank : 4 * comm.rank + 4]
        diagram = ddms.persistence_diagram(piece, comm=comm, offset=(4 * comm.rank, 0, 0))
    return oracle.rows(diagram), steps


def test_ranks_that_regroup():
    shares, steps = zip(*on_ranks(5, with_regrouping), strict=True)
    assert steps == ([([0, 1, 2, 3, 4], [0, 3])],) * 5
    assert sorted(row for share in shares for row in share) == oracle.expected(fields.valley(20))


def test_features_in_one_corner_are_cut_for_every_thread():
    _, reports = tuned.run(rough_in_one_half(), threads=4)
    assert reports["gradient"].turns >= 8


def test_no_rank_keeps_more_than_its_share_of_blocks():
    rank_of = deal(np.ones((16, 16, 16)), np.zeros((512, 3)))
    assert np.bincount(rank_of).tolist() == [8] * 512


def test_the_benchmark_runs(tmp_path):
    bench = [sys.executable, launch.ROOT / "benchmarks" / "bench.py", "--folder", tmp_path]
    parts = ["variants", "strong", "weak", "counts", "--size", "20", "--passes", "1"]
    result = launch.run([*bench, *parts, "--launcher", " ".join(launch.mpiexec(2)[:-2])])
    assert result.stdout.count("###") == 4 and "| Basic |" in result.stdout
