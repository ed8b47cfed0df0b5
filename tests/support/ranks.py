"""Running a test's function on real MPI ranks. Under mpiexec, this file is the program.

A rank takes seconds to start, and most functions take less. So ranks stay for the next function,
asleep, unless one fails or is late.
"""

import contextlib
import itertools
import os
import pickle
import sys
import tempfile
import time
from pathlib import Path

import exact_buffers
import launch

_POLL_SECONDS = 0.02
_MOST_KEPT = 3  # Larger teams are seldom asked for twice, and would hold gigabytes.


class Ranks:
    def __init__(self, count):
        self._count, self._numbers, self._stack = count, itertools.count(), contextlib.ExitStack()
        self._folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        log = self._stack.enter_context((self._folder / "log").open("w"))
        program = [sys.executable, "-m", "mpi4py", __file__, self._folder, os.getpid()]
        command = [*launch.mpiexec(count), *program]
        self._process = self._stack.enter_context(launch.started(command, stdout=log, stderr=log))

    def run(self, function, arguments, seconds):
        job, deadline = self._folder / str(next(self._numbers)), time.monotonic() + seconds
        _put(job, (function, arguments))
        results = [job.with_suffix(f".{rank}") for rank in range(self._count)]
        while not all(map(Path.exists, results)):
            assert self._process.poll() is None, f"{function} failed:\n{self._log()}"
            assert time.monotonic() < deadline, f"{function} is late:\n{self._log()}"
            time.sleep(_POLL_SECONDS)
        return [pickle.loads(result.read_bytes()) for result in results]

    def finish(self):
        """The ranks must also be able to leave MPI."""
        with self._stack:
            _put(self._folder / str(next(self._numbers)), None)
            assert self._process.wait(launch.SECONDS) == 0, self._log()

    def stop(self):
        self._stack.close()

    def _log(self):
        return (self._folder / "log").read_text(errors="replace")


_idle = {}


def on_ranks(count, function, *arguments, seconds=launch.SECONDS, fresh=False):
    """What `function(comm, *arguments)` returns on each rank. Only the caller asserts.

    `fresh` is for a function that changes its process for good, or that measures it.
    """
    ranks = Ranks(count) if fresh or count not in _idle else _idle.pop(count)
    try:
        results = ranks.run(function, arguments, seconds)
    except BaseException:
        ranks.stop()
        raise
    if fresh or count > _MOST_KEPT:
        ranks.finish()
    else:
        _idle[count] = ranks
    return results


def finish_all():
    with contextlib.ExitStack() as stack:
        while _idle:
            stack.callback(_idle.popitem()[1].finish)


def _put(path, content):
    """It appears whole."""
    draft = path.with_name(f"draft {path.name}")
    draft.write_bytes(pickle.dumps(content))
    draft.rename(path)


def _serve(folder, caller):
    from mpi4py import MPI

    for job in (folder / str(number) for number in itertools.count()):
        while not job.exists():
            os.kill(caller, 0)  # Sends nothing, but raises once the caller is gone.
            time.sleep(_POLL_SECONDS)
        if (call := pickle.loads(job.read_bytes())) is None:
            return
        function, arguments = call
        _put(job.with_suffix(f".{MPI.COMM_WORLD.rank}"), function(MPI.COMM_WORLD, *arguments))


if __name__ == "__main__":
    sys.path += [str(launch.ROOT / folder) for folder in ("tests", "benchmarks")]
    exact_buffers.install_if_bounds_are_checked()
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
