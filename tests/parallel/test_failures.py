"""Whatever goes wrong on one rank, all raise the same error, and the next request works."""

import contextlib
import os
import signal
import threading
from unittest import mock

import numpy as np
import pytest

import ddms
import grids
import oracle
from ranks import on_ranks

VALUES = oracle.noise((18, 12, 12))
RANKS, CULPRIT = 3, 1

# Functions of each stage: on the pool, on the calling thread, and between MPI calls.
ON_ANY_RANK = [
    "ddms._domains.grid.tiles.tiled_grid.key_format",
    "ddms._domains.grid.tiles.reading.Reader.patches_of",
    "ddms._domains.grid.pairs.morse_complex",
    "ddms._engine.tiles.seal",
    "ddms._engine.collector.PairCollector._rows",
    "ddms._engine.collector.in_order",
]
BETWEEN_RANKS = [
    "ddms._domains.grid.tiles.transfer.GridStream._pack",
    "ddms._engine.extrema.insert_arcs",
    "ddms._engine.extrema._Merger.finish",
    "ddms._engine.saddles._Propagator._propagate",
    "ddms._parallel.mail.pack",
    "ddms._parallel.mail.unpack",
]
TARGETS = ON_ANY_RANK + BETWEEN_RANKS
FILTER_TARGETS = [
    "ddms._vtk.grids.piece_of",
    "ddms._vtk.ttk_grid._allocate",
    "ddms._vtk.curve.new_array",
]
ERRORS = [MemoryError("injected"), RuntimeError("injected")]


def slab(comm):
    return VALUES[6 * comm.rank : 6 * comm.rank + 6], (6 * comm.rank, 0, 0)


def call(comm, **changes):
    piece, low = slab(comm)
    arguments = {"values": piece, "comm": comm, "offset": low} | changes
    return oracle.rows(ddms.persistence_diagram(**arguments))


def outcome(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except (Exception, KeyboardInterrupt) as error:
        return f"{type(error).__name__}: {error}"
    return "no error"


def on_culprit(comm, target, effect):
    is_culprit = comm.rank == CULPRIT
    return mock.patch(target, side_effect=effect) if is_culprit else contextlib.nullcontext()


def everything_that_fails(comm):
    found, (piece, low), is_culprit = {}, slab(comm), comm.rank == CULPRIT
    for error in ERRORS:
        for target in TARGETS:
            for threads in 1, 2:
                with on_culprit(comm, target, error):
                    found[target, type(error), threads] = outcome(call, comm, threads=threads)
        for target in FILTER_TARGETS:
            with on_culprit(comm, target, error):
                image = grids.image(piece, low)
                found[target, type(error)] = outcome(grids.run_filter, image, Communicator=comm)

    for name, change in MISTAKES.items():
        found[name] = outcome(call, comm, **(change[0] if is_culprit else {}))

    image = grids.image(piece, low, **({} if is_culprit else {"g": piece}))
    found["array"] = outcome(grids.run_filter, image, Communicator=comm, ScalarField="g")

    def interrupt(*arguments):
        os.kill(os.getpid(), signal.SIGINT)
        return real(*arguments)

    real = ddms._engine.stages.pair_extrema
    with on_culprit(comm, "ddms._engine.stages.pair_extrema", interrupt):
        found["ctrl-c"] = outcome(call, comm)

    diagram = grids.new_filter(grids.image(piece, low), Communicator=comm)
    watcher = diagram.AddObserver(
        "ProgressEvent",
        lambda o, _: (
            is_culprit and "saddles" in (o.GetProgressText() or "") and o.SetAbortExecute(1)
        ),
    )
    found["abort"] = outcome(grids.update, diagram)
    diagram.RemoveObserver(watcher)
    diagram.Modified()
    found["after abort"] = grids.rows_of(grids.update(diagram))
    found["afterwards"] = call(comm)
    found["threads"] = threading.active_count()
    return found


MISTAKES = {
    "hole": ({"values": VALUES[6:11]}, "leave a hole: 144 of the grid's 2,592 points"),
    "outside": ({"offset": (-1, 0, 0)}, "outside the whole grid"),
    "no offset": ({"offset": None}, "give each piece's `offset`"),
    "type": ({"values": VALUES[6:12].astype("f8")}, "differ in type: float32, float64"),
    "axes": ({"values": VALUES[6], "offset": (0, 0)}, "differ in their number of axes"),
    "options": ({"superlevel": True}, "differ in their options"),
    "text": ({"values": np.full((6, 12, 12), "a")}, "must hold integers, floats or booleans"),
    "threads": ({"threads": 0}, "threads must be a whole number"),
}
MISTAKES = {f"wrong {name}": mistake for name, mistake in MISTAKES.items()}


@pytest.fixture(scope="module")
def results():
    return on_ranks(RANKS, everything_that_fails, fresh=True)


def same_everywhere(results, key):
    (message,) = {found[key] for found in results}
    return message


@pytest.mark.parametrize("target", TARGETS)
def test_a_failure_in_each_stage(results, target):
    for kind in map(type, ERRORS):
        for threads in 1, 2:
            message = same_everywhere(results, (target, kind, threads))
            assert message == f"{kind.__name__}: injected (on rank 1)"


@pytest.mark.parametrize("target", FILTER_TARGETS)
def test_a_failure_in_the_filter(results, target):
    for kind, text in (MemoryError, "out of memory"), (RuntimeError, "RuntimeError"):
        message = same_everywhere(results, (target, kind))
        assert message == f"FilterFailed: ddms: {text}: injected (on rank 1)"


@pytest.mark.parametrize("name", MISTAKES)
def test_bad_input_on_one_rank(results, name):
    assert MISTAKES[name][1] in same_everywhere(results, name)


def test_an_array_that_one_rank_lacks(results):
    wanted = "FilterFailed: ddms: no array is named 'g'; point arrays: 'f' (on rank 1)"
    assert same_everywhere(results, "array") == wanted


def test_ctrl_c_and_abort_stop_all_ranks(results):
    assert same_everywhere(results, "ctrl-c").startswith("KeyboardInterrupt")
    assert same_everywhere(results, "abort") == "FilterFailed: ddms: aborted (on rank 1)"


@pytest.mark.parametrize("key", ["afterwards", "after abort"])
def test_the_next_request_works(results, key):
    assert sorted(row for found in results for row in found[key]) == oracle.expected(VALUES)


def test_no_thread_is_left_behind(results):
    assert same_everywhere(results, "threads") == 1


@pytest.mark.parametrize("target", [*ON_ANY_RANK, "ddms._engine.tiles.glue"])
def test_a_failure_without_mpi(target):
    failure = mock.patch(target, side_effect=MemoryError("injected"))
    with failure, pytest.raises(MemoryError, match="injected"):
        ddms.persistence_diagram(oracle.noise((48, 48, 48)), threads=2)
