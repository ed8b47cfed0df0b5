"""The search for cycles stays within its share of the memory, and can be stopped at any time."""

import itertools
import os
import signal
import threading
import time
import tracemalloc
import warnings

import numpy as np
import pytest

import ddms
import oracle
from ddms._domains.grid.cycles import search as cycles
from ddms._parallel.runtime import Runtime
from ddms_kernels.cycles.workspace import Workspace
from ddms_kernels.grid import walls

CONSTRUCTIONS = ["freudenthal", "V", "T"]


def search_within(most_bytes, values, keywords, monkeypatch):
    """The peak of the memory that the search allocates, and whether it left the cycle out."""
    run, peaks = cycles._Search.run, []

    def traced(search):
        tracemalloc.start()
        try:
            run(search)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()

    with monkeypatch.context() as patch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        patch.setattr(cycles._Search, "run", traced)
        patch.setattr(cycles, "host_memory", lambda: most_bytes / cycles._SHARE_OF_MEMORY)
        diagram = ddms.persistence_diagram(values, cycles=1, threads=1, **keywords)
    is_left_out = not diagram.has_cycle.any()
    assert is_left_out == any("would need more memory" in str(each.message) for each in caught)
    return peaks[0], is_left_out


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
@pytest.mark.parametrize("wraps", [False, True])
@pytest.mark.parametrize("dimension", [1, 2])
def test_the_guard_knows_the_memory_of_a_window(dimension, wraps, construction, monkeypatch):
    """The wrapped noise has essential classes, and the other field a noisy ring or shell."""
    side = (24 if construction == "T" else 36) * dimension
    values = oracle.noise((side,) * 3)
    if not wraps:
        z, y, x = np.indices(values.shape) / side - 0.5
        radius = np.hypot(y, x)
        away = np.hypot(radius - 0.3, z) if dimension == 1 else np.abs(np.hypot(radius, z) - 0.4)
        values = values + side * away
    keywords = {"periodic": wraps, "construction": construction, "dimensions": dimension}
    ddms.persistence_diagram(values, cycles=1, **keywords)  # Builds the process's tables.
    needed, is_left_out = search_within(2**40, values, keywords, monkeypatch)
    assert not is_left_out
    assert search_within(0.95 * needed, values, keywords, monkeypatch)[1]
    assert not search_within(2.5 * needed, values, keywords, monkeypatch)[1]


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_walls_that_pause_in_the_midst_of_a_batch_give_the_same(construction, monkeypatch):
    def pairs_and_cycles():
        keywords = {"periodic": True, "construction": construction, "cycles": 5}
        diagram = ddms.persistence_diagram(oracle.noise((10, 11, 12)), **keywords)
        rows = np.flatnonzero(diagram.has_cycle)
        return oracle.rows(diagram), [diagram.cycle(row).tolist() for row in rows]

    at_once = pairs_and_cycles()
    monkeypatch.setattr(walls, "_MOVES_AT_ONCE", 50)
    monkeypatch.setattr(walls, "_FIRST_ROOM", 1)
    assert pairs_and_cycles() == at_once


def test_ctrl_c_is_heard_within_a_second_in_the_loops_of_periodic_noise(monkeypatch):
    """The signal comes after a second in the walls of the whole grid, which take far longer.

    The times are those of the processor, so that other work on the machine does not count.
    """
    pause, array, pauses, sent = Runtime.pause, Workspace.array, {}, []

    def timed_array(workspace, name, *arguments):
        if name == "padded keys":  # A loop's matrix begins.
            pauses.setdefault(threading.get_ident(), [time.thread_time()])
        return array(workspace, name, *arguments)

    def timed_pause(runtime):
        if own := pauses.get(threading.get_ident()):
            own.append(time.thread_time())
            if own[-1] - own[0] > 1 and not sent:
                sent.append(time.process_time())
                os.kill(os.getpid(), signal.SIGINT)
        pause(runtime)

    monkeypatch.setattr(Workspace, "array", timed_array)
    monkeypatch.setattr(Runtime, "pause", timed_pause)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ddms.persistence_diagram(oracle.noise((128,) * 3), periodic=True, cycles=3, threads=2)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert time.process_time() - sent[0] < 2  # A second on each of the threads.
    assert max(b - a for own in pauses.values() for a, b in itertools.pairwise(own)) < 1
