"""For pvbatch: runs each script that support/pvbatches.py submits, in a session that was reset.

Only rank 0 runs this file as its program. The other ranks wait for it in MPI, where they would keep
the cores busy. So between jobs all ranks sleep in `await_job`, within a Programmable Source.
"""

import json
import os
import runpy
import sys
import time
from pathlib import Path

import paraview
from vtkmodules.vtkParallelCore import vtkMultiProcessController

POLL_SECONDS = 0.02


def await_job(folder, number, caller):
    """Reports the previous job as done. Then takes over the next one's folder and output files."""
    rank = vtkMultiProcessController.GetGlobalController().GetLocalProcessId()
    sys.stdout.flush()
    sys.stderr.flush()
    if number:
        Path(folder, str(number - 1), f"done {rank}").touch()
    while not (job := Path(folder, str(number))).exists():
        try:
            os.kill(caller, 0)  # Sends nothing, but raises once the caller is gone.
        except ProcessLookupError:
            os._exit(1)
        time.sleep(POLL_SECONDS)
    os.chdir(json.loads((job / "job.json").read_text())[1])
    for descriptor, name in (1, "out"), (2, "err"):
        with (job / name).open("a") as file:
            os.dup2(file.fileno(), descriptor)


def run_as_a_program(arguments):
    """Afterwards it restores what a script, or a state that it loads, changes for the process."""
    paths, version = sys.path[:], (paraview.compatibility.major, paraview.compatibility.minor)
    sys.argv, sys.path[:] = arguments, [str(Path(arguments[0]).parent), *paths]
    runpy.run_path(arguments[0], run_name="__main__")
    sys.path[:] = paths
    paraview.compatibility.major, paraview.compatibility.minor = version


def serve(folder, caller):
    from paraview import simple

    for number in range(sys.maxsize):
        call = f"runpy.run_path({__file__!r})['await_job']({folder!r}, {number}, {caller})"
        waiting = simple.ProgrammableSource(Script=f"import runpy\n{call}")
        waiting.UpdatePipeline()
        simple.Delete(waiting)
        arguments, _ = json.loads(Path(folder, str(number), "job.json").read_text())
        if not arguments:
            return
        run_as_a_program(arguments)
        simple.ResetSession()


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]))
