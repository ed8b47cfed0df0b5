"""Running scripts under a real pvbatch.

ParaView takes seconds to start and to load the kernels, and most scripts take less. So one pvbatch
for each number of ranks runs script after script, with Reset Session between them. Its program is
paraview_scripts/job_loop.py. It is replaced if a script fails or is late.
"""

import contextlib
import itertools
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import launch

_POLL_SECONDS = 0.02
_MOST_RANKS_WITH_A_DISPLAY = 2  # More ranks show that computing needs none.


class _Pvbatch:
    def __init__(self, environment, ranks):
        self._ranks, self._numbers, self._stack = ranks, itertools.count(), contextlib.ExitStack()
        display = launch.display() if ranks <= _MOST_RANKS_WITH_A_DISPLAY else []
        command = [*display, *launch.mpiexec(ranks), "pvbatch", launch.SCRIPTS / "job_loop.py"]
        self._folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        log = self._stack.enter_context((self._folder / "log").open("w"))
        self._process = self._stack.enter_context(
            launch.started(
                [*command, self._folder, os.getpid()], environment, stdout=log, stderr=log
            )
        )

    def run(self, arguments, cwd, seconds):
        job, deadline = self._submit(arguments, cwd), time.monotonic() + seconds
        while not all((job / f"done {rank}").exists() for rank in range(self._ranks)):
            assert self._process.poll() is None, f"{arguments} failed:\n{self._printed(job)}"
            assert time.monotonic() < deadline, f"{arguments} is late:\n{self._printed(job)}"
            time.sleep(_POLL_SECONDS)
        return subprocess.CompletedProcess(arguments, 0, _text(job / "out"), _text(job / "err"))

    def finish(self):
        """ParaView must also be able to exit, after all that it has run."""
        with self._stack:
            job = self._submit([], self._folder)
            assert self._process.wait(launch.SECONDS) == 0, self._printed(job)

    def stop(self):
        self._stack.close()

    def _submit(self, arguments, cwd):
        """Returns the job's folder, which appears whole. A job without a script ends the loop."""
        (draft := self._folder / "draft").mkdir()
        (draft / "job.json").write_text(json.dumps([list(map(str, arguments)), str(cwd)]))
        return draft.rename(self._folder / str(next(self._numbers)))

    def _printed(self, job):
        return "\n".join(map(_text, [job / "out", job / "err", self._folder / "log"]))


def _text(path):
    return path.read_text(errors="replace") if path.exists() else ""


_idle = {}


def pvbatch(environment, ranks, script, *arguments, cwd=None, seconds=launch.SECONDS):
    """Runs a script that must succeed. Returns what all ranks printed, as `launch.run` does."""
    key = ranks, *environment.items()
    process = _idle.pop(key, None) or _Pvbatch(environment, ranks)
    try:
        result = process.run([script, *arguments], cwd or Path.cwd(), seconds)
    except BaseException:
        process.stop()
        raise
    _idle[key] = process
    return result


def own_pvbatch(environment, ranks, *arguments, **options):
    """Starts a new pvbatch, for a test of its start, its exit status or its error output."""
    return launch.run([*launch.mpiexec(ranks), "pvbatch", *arguments], env=environment, **options)


def finish_all():
    with contextlib.ExitStack() as stack:
        while _idle:
            stack.callback(_idle.popitem()[1].finish)


def found_in(result):
    """The value that a script printed as JSON, after the word "found:"."""
    return json.loads(result.stdout.split("found:")[1].splitlines()[0])
