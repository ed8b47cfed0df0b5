"""A rank that runs out of threads or memory in the midst of talking stops all ranks cleanly."""

import contextlib
import resource
import sys
import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import ddms
import launch
import oracle
from ddms._parallel.runtime import Runtime, Tuning
from ddms._parallel.team import Team, join
from ranks import on_ranks

VALUES = oracle.noise((12, 12, 12))
SPARE, LARGE = 12 * 2**20, 2**27  # Bytes. The spare room holds one thread's stack, and not two.


@contextlib.contextmanager
def little_room(is_limited):
    """Meanwhile the address space may grow by `SPARE`."""
    before = resource.getrlimit(resource.RLIMIT_AS)
    size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    if is_limited:
        resource.setrlimit(resource.RLIMIT_AS, (size + SPARE, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def rows_of(comm, threads):
    piece, low = VALUES[6 * comm.rank : 6 * comm.rank + 6], (6 * comm.rank, 0, 0)
    return oracle.rows(ddms.persistence_diagram(piece, comm=comm, offset=low, threads=threads))


def start_threads(comm):
    threading.stack_size(2**23)
    with little_room(comm.rank == 1):
        rows_of(comm, threads=2)


def receive_too_much(comm):
    mail = [(1, np.zeros(LARGE, np.uint8))] if comm.rank == 0 else []
    with little_room(comm.rank == 1), join(comm) as team:
        runtime = Runtime(team, 1, Tuning(), None)
        with runtime.stage("gradient"):
            runtime.exchange({team.rank: lambda _: mail}, [0, 1])


def gather_too_much(comm):
    value = bytes(LARGE * (comm.rank == 0))
    with little_room(comm.rank == 1), join(comm) as team:
        team.allgather(value)


def pickle_too_much(comm):
    value = bytes(LARGE * (comm.rank == 1))
    with little_room(comm.rank == 1), join(comm) as team:
        team.allgather(value)


def rename_the_failure_of_another(comm):
    """As a writer does that blames its file for any error, and has a collective in its cleanup."""
    with join(comm) as team:
        if team.rank == 1:
            raise MemoryError
        try:
            team.agree()
        except Exception as error:
            raise OSError("cannot write") from error
        finally:
            with contextlib.suppress(Exception):
                team.agree()


SHORTAGES = {
    start_threads: "OSError: cannot start 2 threads",
    receive_too_much: "MemoryError",
    gather_too_much: "MemoryError",
    pickle_too_much: "MemoryError",
    rename_the_failure_of_another: "MemoryError",
}


def with_each_shortage(comm):
    rows_of(comm, threads=1)
    found = {}
    for shortage in SHORTAGES:
        raised = "no error"
        try:
            shortage(comm)
        except Exception as error:
            raised = f"{type(error).__name__}: {error}"
        found[shortage] = raised, rows_of(comm, threads=1), threading.active_count()
    return found


@pytest.fixture(scope="module")
def results():
    """The ranks are new, since glibc keeps the stacks of earlier threads."""
    return on_ranks(2, with_each_shortage, fresh=True, seconds=90)


@pytest.mark.parametrize("shortage", SHORTAGES)
def test_all_ranks_raise_and_the_next_request_is_right(results, shortage):
    raised, shares, threads = zip(*(found[shortage] for found in results), strict=True)
    assert raised[0] == raised[1] and threads == (1, 1)
    assert raised[0].startswith(SHORTAGES[shortage]) and raised[0].endswith("(on rank 1)")
    assert sorted(row for share in shares for row in share) == oracle.expected(VALUES)


def test_no_work_goes_on_after_a_thread_could_not_start():
    """The pool has queued the work of that thread, and another would take it up."""
    start, done = threading.Thread.start, []

    def start_only_one(thread):
        if threading.active_count() > before:
            raise RuntimeError("can't start new thread")
        start(thread)

    before, runtime = threading.active_count(), Runtime(Team(), 2, Tuning(), None)
    with (
        mock.patch.object(threading.Thread, "start", start_only_one),
        pytest.raises(OSError, match="cannot start 2 threads"),
        contextlib.closing(runtime),
        runtime.stage("gradient"),
    ):
        runtime.map(lambda item: done.append(time.sleep(0.01)), range(500))
    assert len(done) < 250 and threading.active_count() == before


SWEEP = """
import os, resource, signal, threading
from ddms._parallel.runtime import Runtime, Tuning
from ddms._parallel.team import Team

threading.stack_size(2**23)
for spare in [*range(2**23, 2**23 + 2**17, 2**13), 2**30]:
    if not (child := os.fork()):
        signal.alarm(10)
        runtime, status = Runtime(Team(), 2, Tuning(), None), 0
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + spare, size + spare))
        try:
            with runtime.stage("gradient"):
                runtime.map(abs, range(2))
        except OSError:
            status = 2
        os._exit(status)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


def test_room_for_a_stack_and_hardly_more_is_an_error_and_no_hang():
    assert launch.run([sys.executable, "-c", SWEEP]).stdout.split() == ["2"] * 16 + ["0"]
