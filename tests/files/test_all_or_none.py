"""A command writes all of its outputs or none, and the same bytes every time."""

import os
import resource
import signal
import sys
import threading
import zlib

import numpy as np
import pytest

import launch
import oracle
from ddms._cli.main import main
from ddms._files import atomic, vtk_xml
from ddms._parallel.team import Team, join
from ranks import on_ranks


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def with_a_limit(comm, arguments, limit):
    """Run the command while no file may grow beyond so many bytes."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
    try:
        return main([*map(str, arguments), "-q"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize(("labels", "cores"), [("l.npy", "c.tif"), ("l.pvti", "c.zarr")])
def test_a_table_that_does_not_fit_leaves_all_the_old_outputs(labels, cores, tmp_path):
    np.save(tmp_path / "f.npy", oracle.noise((80, 80)))
    run = ["segment", tmp_path / "f.npy", "-o", tmp_path / labels, "--cores", tmp_path / cores]
    run += ["--table", tmp_path / "t.csv", "--min-persistence"]
    before = contents(tmp_path)
    assert on_ranks(2, with_a_limit, [*run, 0], 40_000) == [2, 2] and contents(tmp_path) == before
    assert on_ranks(2, with_a_limit, [*run, 0.9], 40_000) == [0, 0]
    old = contents(tmp_path)
    assert on_ranks(2, with_a_limit, [*run, 0], 40_000) == [2, 2] and contents(tmp_path) == old
    assert on_ranks(2, with_a_limit, [*run, 0], 400_000) == [0, 0]
    new = contents(tmp_path)
    assert new.keys() == old.keys() and len(new[tmp_path / "t.csv"]) > 40_000
    assert max(len(data or "") for path, data in new.items() if path.name[0] in "lc") < 40_000


def test_cycles_that_do_not_fit_leave_the_old_diagram(tmp_path):
    np.save(tmp_path / "f.npy", oracle.noise((8, 8)))
    (tmp_path / "d.csv").write_text("old")
    run, old = ["compute", tmp_path / "f.npy", "-o", tmp_path / "d.csv"], contents(tmp_path)
    assert on_ranks(2, with_a_limit, [*run, "--cycles=3"], 1500) == [2, 2]
    assert contents(tmp_path) == old
    assert on_ranks(2, with_a_limit, run, 1500) == [0, 0]


def with_a_rename_that_fails(comm, folder):
    try:
        with join(comm) as team, atomic.all_or_none(team):
            for name in f"old{team.rank}", f"new{team.rank}", f"last{team.rank}":
                with atomic.replacing(folder / name) as draft:
                    draft.write_text("new")
            if team.rank == 1:
                (folder / "last1").mkdir()
    except OSError as error:
        return str(error)


def test_a_rename_that_fails_on_one_rank_is_undone_on_all(tmp_path):
    for rank in range(2):
        (tmp_path / f"old{rank}").write_text("old")
    old = contents(tmp_path)
    errors = on_ranks(2, with_a_rename_that_fails, tmp_path)
    assert all(f"cannot write {tmp_path / 'last1'}" in error for error in errors)
    assert contents(tmp_path) == old | {tmp_path / "last1": False}


def test_termination_takes_all_waiting_drafts_along(tmp_path):
    script = (
        "import os, pathlib, signal\n"
        "from ddms._files import atomic; from ddms._parallel.team import Team\n"
        "del os.O_TMPFILE\n"
        "with atomic.all_or_none(Team()):\n"
        "    for name in 'ab':\n"
        "        with atomic.replacing(pathlib.Path(name)) as draft: draft.write_text('new')\n"
        "    print(len(os.listdir()), flush=True), os.kill(os.getpid(), signal.SIGTERM)\n"
    )
    result = launch.run([sys.executable, "-c", script], cwd=tmp_path, check=False)
    assert (result.stdout, result.returncode, os.listdir(tmp_path)) == ("2\n", -15, [])


def test_the_handler_of_termination_is_restored(tmp_path):
    usual = signal.getsignal(signal.SIGTERM)
    with atomic.all_or_none(Team()), atomic.replacing(tmp_path / "a") as draft:
        draft.write_text("new")
    assert signal.getsignal(signal.SIGTERM) == usual and (tmp_path / "a").read_text() == "new"


def test_compression_does_not_depend_on_the_threads_stack():
    """Unless it is guarded against, about one stack in 500 gives other bytes for one of these."""
    blocks = [b"\0" + b"\1" * size for size in (39, 299)] + [np.arange(37).tobytes()]
    found, done = set(), threading.Event()

    def compress():
        found.add(tuple(vtk_xml.compressed(memoryview(block)) for block in blocks))
        done.wait()  # So that no stack is used twice.

    usual, threads = threading.stack_size(2**19), []
    try:
        for _ in range(2000):
            threads.append(threading.Thread(target=compress))
            threads[-1].start()
    finally:
        threading.stack_size(usual), done.set()
    for thread in threads:
        thread.join()
    (streams,) = found
    assert [*map(zlib.decompress, streams)] == blocks
