"""Measurements in a process of their own, alone or under mpiexec. It prints one line of JSON.

python measure.py '[{"path": "field.npy", "threads": 2, "runs": 5}]'
"""

import functools
import json
import math
import re
import sys
import time
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import ddms
from ddms._cli.ranks import world
from ddms._diagram import Diagram
from ddms._domains.opening import open_field
from ddms._input.inputs import GridInput, by_index
from ddms._input.piece import Piece
from ddms._options import Options
from ddms._parallel.report import StageReport, over_ranks
from ddms._parallel.runtime import Tuning
from ddms._parallel.team import join
from ddms._session import session
from digest import digest, digest_of_intervals
from peers import MARK

FRONT_ENDS = ("numpy", "filter", "segment", "simplify", "merge_tree", "filaments", "mesh")


@dataclass
class Job:
    path: str
    threads: int = 1
    runs: int = 1  # Timed, after one that is not. With 0, the only run is the timed one.
    tuning: dict[str, Any] = field(default_factory=dict)
    front_end: str = "numpy"  # One of FRONT_ENDS, or a function of peers.py.
    options: dict[str, Any] = field(default_factory=dict)
    is_checked: bool = True  # Whether to gather the pairs, for their digest.


def status(name: str, process: str = "self") -> int:
    """In bytes, from Linux's account of a process."""
    found = re.search(rf"{name}:\s+(\d+)", Path(f"/proc/{process}/status").read_text())
    return 1024 * int(found[1]) if found else 0


def slab(job: Job, comm: Any) -> tuple[Piece, tuple[int, int, int]]:
    """This rank's planes, as a reader would give them."""
    values = np.load(job.path, mmap_mode="r")
    values = values[(None,) * (3 - values.ndim)]
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    axis = int(len(values) == 1)
    start, stop = (values.shape[axis] * r // size for r in (rank, rank + 1))
    piece = np.array(values[(slice(None),) * axis + (slice(start, stop),)])
    return Piece(piece, (start * (1 - axis), start * axis, 0)), values.shape


def run_engine(
    job: Job, comm: Any, piece: Piece, shape: tuple[int, int, int]
) -> tuple[Diagram, dict[str, StageReport]]:
    """What `ddms.persistence_diagram` does, with the tuning exposed."""
    options = Options(**job.options)
    options = replace(options, periodic=tuple(options.periodic))  # JSON has only lists.
    with join(comm) as team, session(team, job.threads, tuning=Tuning(**job.tuning)) as runtime:
        field = open_field(runtime, GridInput([piece], shape, by_index))
        return Diagram(field.pairs(options)), runtime.reports


def new_filter(piece: Any, comm: Any = None) -> Any:
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData

    from ddms_filter import DDMSPersistenceDiagram

    image, diagram = vtkImageData(), DDMSPersistenceDiagram()
    image.SetExtent([n for a, b in zip(*piece.box, strict=True) for n in (b - 1, a)][::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(piece.values.ravel()))
    diagram.SetInputDataObject(image)
    diagram.SetCommunicator(comm)
    return diagram


def run_filter(job: Job, piece: Piece) -> Any:
    diagram = new_filter(piece)
    diagram.SetThreadNumber(job.threads)
    diagram.Update()
    if not diagram.GetOutputDataObject(0).GetNumberOfCells():
        raise RuntimeError("the filter failed")
    return diagram.GetOutputDataObject(0)


_cells = functools.cache(np.load)


def run_once(job: Job, comm: Any, piece: Piece, shape: tuple[int, int, int]) -> Any:
    if job.front_end == "filter":
        return run_filter(job, piece)
    if job.front_end == "mesh":  # The first, small piece only loads the kernels.
        cells = _cells(job.options["cells"])
        cells = cells if shape[:2] == (1, 1) else cells[:99] % math.prod(shape)
        return ddms.persistence_diagram(
            np.ravel(piece.read(piece.box).values), cells=cells, threads=job.threads
        )
    if job.front_end != "numpy":
        # JSON holds no arrays, so the field itself is measured under each name in "measure".
        options = {
            name: dict.fromkeys(value, piece.values) if name == "measure" else value
            for name, value in job.options.items()
        }
        return getattr(ddms, job.front_end)(piece.values, threads=job.threads, **options)
    return run_engine(job, comm, piece, shape)


def measure(job: Job, comm: Any) -> dict[str, Any]:
    def everywhere(value: Any) -> list[Any]:
        return list(comm.allgather(value)) if comm else [value]

    piece, shape = slab(job, comm)
    small = np.random.default_rng(0).random((24, 24, 24)).astype(piece.dtype)
    run_once(job, comm, Piece(small), small.shape)  # Loads the kernels and the libraries.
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
            arrays = getattr(result, "__dict__", {}).values()
            found["output"] = sum(a.nbytes for a in arrays if isinstance(a, np.ndarray))
            del arrays
        if run == job.runs and job.front_end == "numpy":
            found |= describe(job, result[0], result[1], comm, everywhere)
        del result
    return found | {"seconds": seconds[1:] or seconds}


def describe(job: Job, diagram: Diagram, reports: Any, comm: Any, everywhere: Any) -> Any:
    stages = {name: asdict(stage) for name, stage in over_ranks(everywhere(reports)).items()}
    found = {"pairs": sum(everywhere(len(diagram))), "stages": stages}
    if [*job.options] == ["construction"]:
        rows = np.column_stack([diagram.dimension, diagram.birth, diagram.death])
        found["intervals"] = digest_of_intervals(rows[diagram.is_finite])
    if not job.is_checked:
        return found
    whole = diagram.gather(comm)
    columns = whole.dimension, whole.birth_vertex, whole.death_vertex
    return found | {"digest": digest(*(column[whole.is_finite] for column in columns))}


if __name__ == "__main__":
    communicator = world()
    outcome = [measure(Job(**job), communicator) for job in json.loads(sys.argv[1])]
    if communicator is None or communicator.rank == 0:
        print(MARK + json.dumps(outcome))
