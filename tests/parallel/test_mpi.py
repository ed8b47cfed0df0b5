"""The NumPy call and the plain-VTK filter under a real mpiexec."""

from unittest import mock

import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkImagingCore import vtkRTAnalyticSource

import ddms
import fields
import grids
import oracle
import soak
import splits
from ddms._parallel import wire
from ranks import on_ranks

RANKS = [1, 2, 3, 5, 8]
FIELDS = {
    "turbulence": lambda: fields.turbulence(24),
    "image": lambda: oracle.noise((1, 31, 17), levels=6),
    "long axis": lambda: oracle.noise((1, 33_000, 1)),
    "holes": lambda: np.where(oracle.noise((9, 8, 7), 1) > 0.1, oracle.noise((9, 8, 7)), np.nan),
    "one cell": lambda: oracle.noise((2, 2, 2)),
    "one point": lambda: oracle.noise((1, 1, 1)),
}


def wavelet():
    source = vtkRTAnalyticSource()
    source.SetWholeExtent(-9, 8, -7, 9, 2, 15)
    return source


def piece_of(comm, values, layers, seed=0):
    box = splits.split(values.shape, comm.size, np.random.default_rng(seed))[comm.rank]
    low, high = splits.with_ghosts(box, layers, values.shape)
    return values[splits.index((low, high))], low


def all_front_ends(comm):
    found = {}
    for name, make in FIELDS.items():
        for layers in 0, 1, 3:
            piece, low = piece_of(comm, make(), layers, seed=layers)
            image = grids.image(piece, low - 4) if piece.size else vtkImageData()
            found[name, layers] = (
                oracle.rows(ddms.persistence_diagram(piece, comm=comm, offset=low)),
                grids.run_filter(image, Communicator=comm),
                grids.run_filter(image, Communicator=comm, Gather=1),
            )
    found["wavelet"] = grids.run_filter(wavelet(), Communicator=comm)
    return found


@pytest.fixture(scope="module", params=RANKS)
def results(request):
    return on_ranks(request.param, all_front_ends)


def joined(shares):
    return sorted(row for share in shares for row in share)


@pytest.mark.parametrize("name", FIELDS)
def test_the_shares_make_up_the_diagram(results, name):
    wanted = oracle.expected(FIELDS[name]())
    for layers in 0, 1, 3:
        from_numpy, from_filter, _ = zip(*(found[name, layers] for found in results), strict=True)
        assert joined(from_numpy) == wanted
        assert joined(map(grids.rows_of, from_filter)) == wanted


def test_a_source_that_makes_its_own_ghosts(results):
    source = wavelet()
    source.Update()
    wanted = oracle.expected(grids.values_of(source.GetOutput(), "RTData"))
    assert joined(grids.rows_of(found["wavelet"]) for found in results) == wanted


@pytest.mark.parametrize("name", FIELDS)
def test_the_layout_on_several_ranks(results, name):
    serial = grids.run_filter(grids.image(FIELDS[name](), (-4, -4, -4)))
    _, shares, gathered = zip(*(found[name, 1] for found in results), strict=True)
    for share in shares + gathered:
        assert {n: a.dtype for n, a in share.items() if n != "types"} == {
            n: a.dtype for n, a in serial.items() if n != "types"
        }
    identifiers = np.concatenate([share["PairIdentifier"] for share in shares])
    assert identifiers.tolist() == serial["PairIdentifier"].tolist()  # One diagonal, the last cell.
    diagonal = shares[-1]["Points"][shares[-1]["ends"][-1]]
    assert np.array_equal(diagonal, serial["Points"][serial["ends"][-1]])
    assert all(np.array_equal(gathered[0][array], serial[array]) for array in serial)
    assert not any(len(share["PairType"]) for share in gathered[1:])


@pytest.mark.parametrize("ranks", [2, 3, 5])
def test_a_short_soak(ranks):
    seeds = range(100 * ranks, 100 * ranks + 100)
    assert on_ranks(ranks, soak.failing_seeds, seeds) == [[]] * ranks


def with_short_fragments(comm):
    piece, low = piece_of(comm, oracle.noise((14, 14, 14)), 0, seed=3)
    found, send = [], wire.Wire.send
    for limit in 8, 104, 1001:  # Some messages are a whole number of fragments.
        with (
            mock.patch.object(wire, "FRAGMENT_BYTES", limit),
            mock.patch.object(wire.Wire, "send", autospec=True, side_effect=send) as spy,
        ):
            rows = oracle.rows(ddms.persistence_diagram(piece, comm=comm, offset=low))
        found.append((rows, any(len(call.args[2]) > 2 * limit for call in spy.call_args_list)))
    return found


def test_an_oversized_message_is_split():
    for shares in zip(*on_ranks(3, with_short_fragments), strict=True):
        assert joined(rows for rows, _ in shares) == oracle.expected(oracle.noise((14, 14, 14)))
        assert any(was_oversized for _, was_oversized in shares)


def on_two_halves(comm):
    half = comm.Split(comm.rank % 2)
    piece, low = piece_of(half, oracle.noise((9, 9, 9), comm.rank % 2), 1)
    return oracle.rows(ddms.persistence_diagram(piece, comm=half, offset=low))


def test_only_the_given_communicator_is_used():
    shares = on_ranks(4, on_two_halves)
    for seed in 0, 1:
        assert joined(shares[seed::2]) == oracle.expected(oracle.noise((9, 9, 9), seed))
