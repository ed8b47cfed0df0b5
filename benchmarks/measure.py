"""One measurement in a process of its own, alone or under mpiexec. It prints one line of JSON.

python measure.py '{"path": "field.npy", "threads": 2, "runs": 5}'
"""

import json
import math
import re
import sys
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ddms._cli.launcher import world
from ddms._diagram import Diagram
from ddms._engine import compute
from ddms._field import Field
from ddms._options import Options
from ddms._report import StageReport, over_ranks
from ddms._runtime import Tuning
from ddms._session import session
from ddms._team import join
from digest import digest

MARK = "result: "


@dataclass
class Job:
    path: str
    threads: int = 1
    runs: int = 1  # Timed, after one that is not. With 0, the only run is the timed one.
    tuning: dict[str, Any] = field(default_factory=dict)
    front_end: str = "numpy"  # Or "filter", or "cripser".
    mapped: bool = False  # Leave the field on disk.


def status(name: str) -> int:
    """In bytes, from Linux's account of this process."""
    found = re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())
    return 1024 * int(found[1]) if found else 0


def slab(job: Job, comm: Any) -> tuple[Field, tuple[int, int, int]]:
    """This rank's planes, as a reader would give them."""
    values = np.load(job.path, mmap_mode="r")
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    start, stop = (len(values) * r // size for r in (rank, rank + 1))
    piece = np.asarray(values[start:stop]) if job.mapped else np.array(values[start:stop])
    return Field(piece, (start, 0, 0)), values.shape


def run_engine(
    job: Job, comm: Any, piece: Field, shape: tuple[int, int, int]
) -> tuple[Diagram, dict[str, StageReport]]:
    """What `ddms.persistence_diagram` does, with the tuning exposed."""
    with join(comm) as team, session(team, job.threads, tuning=Tuning(**job.tuning)) as runtime:
        return compute(runtime, piece, shape, Options()), runtime.reports


def run_filter(job: Job, values: Any) -> Any:
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData

    from ddms_filter import DDMSPersistenceDiagram

    image, diagram = vtkImageData(), DDMSPersistenceDiagram()
    image.SetDimensions(values.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(values.ravel()))
    diagram.SetInputDataObject(image)
    diagram.SetThreadNumber(job.threads)
    diagram.Update()
    if not diagram.GetOutputDataObject(0).GetNumberOfCells():
        raise RuntimeError("the filter failed")
    return diagram.GetOutputDataObject(0)


def run_once(job: Job, comm: Any, piece: Field, shape: tuple[int, int, int]) -> Any:
    if job.front_end == "cripser":
        import cripser

        return cripser.computePH(piece.values.astype("f8"), maxdim=2)
    if job.front_end == "filter":
        return run_filter(job, piece.values)
    return run_engine(job, comm, piece, shape)


def measure(job: Job, comm: Any) -> dict[str, Any]:
    def everywhere(value: Any) -> list[Any]:
        return list(comm.allgather(value)) if comm else [value]

    piece, shape = slab(job, comm)
    small = np.random.default_rng(0).random((24, 24, 24)).astype(piece.dtype)
    run_once(job, comm, Field(small), small.shape)  # Loads the kernels and the libraries.
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before, seconds = status("VmRSS"), []
    found: dict[str, Any] = {"points": math.prod(shape)}
    for run in range(job.runs + 1):
        everywhere(None)
        began = time.perf_counter()
        result = run_once(job, comm, piece, shape)
        seconds.append(max(everywhere(time.perf_counter() - began)))
        if run == 0:
            found["peak"] = max(everywhere(status("VmHWM") - before))
            found["held"] = max(everywhere(status("VmRSS") - before))  # The result included.
        if run == job.runs and job.front_end == "numpy":
            found |= describe(result[0], result[1], comm, everywhere)
        del result
    return found | {"seconds": seconds[1:] or seconds}


def describe(diagram: Diagram, reports: Any, comm: Any, everywhere: Any) -> dict[str, Any]:
    whole = diagram.gather(comm)
    finite = whole.is_finite
    return {
        "pairs": len(whole),
        "digest": digest(
            whole.dimension[finite], whole.birth_vertex[finite], whole.death_vertex[finite]
        ),
        "stages": {name: asdict(stage) for name, stage in over_ranks(everywhere(reports)).items()},
    }


if __name__ == "__main__":
    communicator = world()
    outcome = measure(Job(**json.loads(sys.argv[1])), communicator)
    if communicator is None or communicator.rank == 0:
        print(MARK + json.dumps(outcome))
