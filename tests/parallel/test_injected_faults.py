"""A fault on one rank ends cleanly on all, in every analysis of every domain.

A dry run lists the functions of ddms that a request calls, on the calling thread and on the pool.
A seeded choice of those calls then raises in turn. The test knows none of them by name.
"""

import contextlib
import inspect
import itertools
import random
import sys
import threading
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import ddms
import ddms_kernels
import oracle
from ddms._parallel.team import join
from ranks import on_ranks

VALUES = oracle.noise((9, 6, 6))
TETRAHEDRA = oracle.top_simplices(VALUES.shape, False).T
SOURCES = tuple(str(Path(package.__file__).parent) for package in (ddms, ddms_kernels))
JOIN = inspect.unwrap(join).__code__


def grid(comm):
    """A rank's keywords, and the ids of its points. Without a communicator, the whole grid's."""
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    start, stop = (len(VALUES) * r // size for r in (rank, rank + 1))
    ids = np.arange(VALUES.size).reshape(VALUES.shape)[start:stop]
    return {"values": VALUES[start:stop], "offset": (start, 0, 0)}, ids.ravel()


def mesh(comm):
    """As `grid`, for the same field on tetrahedra."""
    cells = np.array_split(TETRAHEDRA, comm.size)[comm.rank] if comm else TETRAHEDRA
    ids, corners = np.unique(cells, return_inverse=True)
    return {"values": VALUES.flat[ids], "cells": corners.reshape(-1, 4), "point_ids": ids}, ids


def diagram(ids, **keywords):
    return set(oracle.rows(ddms.persistence_diagram(**keywords)))


def cycles(ids, **keywords):
    found = ddms.persistence_diagram(cycles=2, periodic=True, **keywords)
    if keywords["comm"]:
        found = found.gather(keywords["comm"])
    rows = np.flatnonzero(found.has_cycle).tolist() if found is not None else []
    return {(row, found.cycle(row).tobytes()) for row in rows}


def segment(ids, **keywords):
    labels = ddms.segment(min_persistence=0.1, **keywords).labels
    return set(zip(ids.tolist(), labels.ravel().tolist(), strict=True))


def simplify(ids, **keywords):
    field = ddms.simplify(min_persistence=0.1, **keywords)
    return set(zip(ids.tolist(), field.ravel().tolist(), strict=True))


def tree(ids, **keywords):
    labels = ddms.merge_tree(strongest=9, **keywords).labels
    return set(zip(ids.tolist(), labels.ravel().tolist(), strict=True))


def filaments(ids, **keywords):
    lines = ddms.filaments(min_persistence=0.1, **keywords)
    return {tuple(lines.path(row).tolist()) for row in range(len(lines))}


REQUESTS = [*itertools.product([diagram, segment, simplify], [grid, mesh]), (cycles, grid)]
REQUESTS += [(tree, mesh), (filaments, grid)]


def answer(analysis, domain, comm=None, threads=1):
    """A set of facts. Those of all ranks together are the facts of one rank alone."""
    keywords, ids = domain(comm)
    return analysis(ids, comm=comm, threads=threads, **keywords)


class Calls:
    """Counts the calls of each function of ddms while the ranks are a team, and fails one of them.

    A place is a function's file, line and name, and whether a thread of the pool calls it. The
    entry to a collective is a place. The team's own steps within one are not, and neither is
    `close`: those are what handles a fault. Generators count by the functions that they call.
    """

    def __init__(self, place=None, number=0, error=None):
        self.counts, self.has_failed = Counter(), False
        self._fault, self._error, self._is_joined = (place, number), error, False
        self._caller, self._lock = threading.get_ident(), threading.Lock()

    def __call__(self, frame, event, _):
        code = frame.f_code
        if code is JOIN:
            self._is_joined = not self._is_joined  # It is entered, and later resumed.
        elif self._is_joined and code.co_filename.startswith(SOURCES):
            is_handler = frame.f_back.f_code.co_filename == JOIN.co_filename
            if not (is_handler or code.co_name == "close" or code.co_flags & inspect.CO_GENERATOR):
                is_on_pool = threading.get_ident() != self._caller
                self._count((code.co_filename, code.co_firstlineno, code.co_name, is_on_pool))

    def _count(self, place):
        with self._lock:
            self.counts[place] += 1
            if (place, self.counts[place]) == self._fault:
                self.has_failed = True
                raise self._error

    @contextlib.contextmanager
    def watching(self):
        before = sys.gettrace()
        threading.settrace(self), sys.settrace(self)
        try:
            yield
        finally:
            threading.settrace(before), sys.settrace(before)


def outcome_of(request, calls):
    with calls.watching():
        try:
            request()
        except Exception as error:
            return f"{type(error).__name__}: {error}"
    return "no error"


def with_faults(comm, analysis, domain, trials, seed):
    """For each trial: the fault, the errors wanted and raised, the next answer and the threads."""
    chance, found, counts = random.Random(seed), [], {}
    others = set(threading.enumerate()) - {threading.current_thread()}  # Such as Zarr's own.
    answer(analysis, domain, comm)
    for threads in 1, 2:
        with (dry := Calls()).watching():
            answer(analysis, domain, comm, threads)
        counts[threads] = comm.allgather(dry.counts)
    for trial in range(trials):
        threads, is_on_pool = [(1, False), (2, False), (2, True)][trial % 3]
        culprit, kind = chance.randrange(comm.size), chance.choice([MemoryError, RuntimeError])
        theirs = counts[threads][culprit]
        place = chance.choice(sorted(place for place in theirs if place[-1] == is_on_pool))
        number = 1 + int(chance.random() * theirs[place])
        calls = Calls(place, number, kind("injected")) if comm.rank == culprit else Calls()
        if comm.rank == culprit:
            print("failing call", number, "of", place, flush=True)  # For the log of a hang.
        raised = outcome_of(lambda n=threads: answer(analysis, domain, comm, n), calls)
        wanted = f"{kind.__name__}: injected (on rank {culprit})"
        wanted = wanted if any(comm.allgather(calls.has_failed)) else "no error"
        afterwards = answer(analysis, domain, comm, threads)
        alive = len(set(threading.enumerate()) - others)
        found.append(((place, number), wanted, raised, afterwards, alive))
    return found


def check(ranks, analysis, domain, trials, seed):
    alone, reached = answer(analysis, domain), Counter()
    for shares in zip(*on_ranks(ranks, with_faults, analysis, domain, trials, seed), strict=True):
        faults, wanted, raised, answers, threads = zip(*shares, strict=True)
        assert raised == wanted, faults[0]
        assert set().union(*answers) == alone and set(threads) == {1}, faults[0]
        reached[faults[0][0][-1]] += wanted[0] != "no error"
    # How often a rank polls, and which thread takes a turn, differs from the dry run.
    assert alone and reached[False] >= trials // 3 and reached[True] >= trials // 6


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.parametrize(("analysis", "domain"), REQUESTS)
def test_all_ranks_raise_the_fault_of_one_and_the_next_request_is_right(analysis, domain, ranks):
    check(ranks, analysis, domain, trials=9, seed=f"{analysis.__name__} {domain.__name__} {ranks}")
