"""These parts of the benchmark time the merge tree, filaments, statistics and surfaces.

All run on 2 threads, with a threshold of 5%. `structure` prints the tables of all the others.
"""

import functools
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import ddms
from harness import HERE, MB, Harness, table
from measure import Job

SIDE, LARGE_SIDE, SHARE = 128, 512, 0.05
ASKED: dict[str, Any] = {"min_persistence_share": SHARE}
# [function] -> TTK's last step, and the target: how many times faster than TTK
TIMES_TTK = {"merge_tree": ("tree", 70), "filaments": ("separatrices", 100)}


def structure(harness: Harness) -> None:
    """The next five parts, on the merge tree, filaments, statistics and surfaces."""
    for part in TABLES:
        part(harness)


def ttk(harness: Harness) -> None:
    """`merge_tree` and `filaments` beside the live TTK, which runs once."""
    found = subprocess.run([HERE.parent / "tools" / "live-ttk"], stdout=subprocess.PIPE, text=True)
    if found.returncode:
        print("\nThe table against TTK is left out: there is no live TTK.")
        return
    rows = []
    for name, values in _fields(harness).items():
        with tempfile.TemporaryDirectory() as folder:
            np.savez(case := Path(folder, "case.npz"), values=values, least=SHARE * np.ptp(values))
            script = [found.stdout.strip(), "-I", str(HERE / "ttk_pipelines.py")]
            subprocess.run([*script, "tree,separatrices", case], capture_output=True, check=True)
            theirs = dict(np.load(case))
        ours = harness.best(*(_call(function, values) for function in TIMES_TTK))
        for (function, (last, target)), seconds in zip(TIMES_TTK.items(), ours, strict=True):
            steps = [float(theirs[step]) for step in ("diagram", "simplification", last)]
            rows.append([name, function, seconds, *steps, sum(steps) / seconds, target])
    header = ["field", "function", "ddms, s", "TTK's diagram, s", "simplification, s"]
    table("Against TTK", [*header, "tree or separatrices, s", "times faster", "target"], rows)


def extras(harness: Harness) -> None:
    """`segment` with one measured array, and the filter with Surfaces, against `segment`."""
    rows = []
    for name, values in _fields(harness).items():
        measured = _call("segment", values, measure={"T": values[::-1].copy()})
        _surfaces(values)  # The first update imports VTK.
        alone, *others = harness.best(
            _call("segment", values), measured, functools.partial(_surfaces, values)
        )
        rows.append([name, alone, others[0] / alone, 1.25, others[1] / alone, 2])
    header = ["field", "segment, s", "times, with a measured array", "target"]
    table("Statistics and surfaces", [*header, "times, the filter with Surfaces", "target"], rows)


def release3(harness: Harness) -> None:
    """`segment` beside that of release 3."""
    rows = []
    for name in _names(harness):
        path = harness.field(name)
        now, then = harness.compare(
            (Job(path, 2, 7, front_end="segment", options=ASKED), 1),
            (Job(path, 2, 7, front_end="release3"), 1),
        )
        rows.append([name, now["best"], then["best"], now["best"] / then["best"], 1.1])
    header = ["field", "segment, s", "release 3, s", "times as long", "target"]
    table("Against release 3", header, rows)


def growth(harness: Harness) -> None:
    """Regions, the tree and filaments on white noise, with eight times the points."""
    fields, rows = [np.load(harness.field(f"random{n}")) for n in (SIDE // 2, SIDE)], []
    for function in "segment", *TIMES_TTK:
        small, large = harness.best(*(_call(function, values) for values in fields))
        rows.append([function, small, large, large / small, 11])
    header = ["function", f"{SIDE // 2}³, s", f"{SIDE}³, s", "times as long", "target"]
    table("Eight times the points of white noise", header, rows)


def footprint(harness: Harness) -> None:
    """Their memory beyond the input and the output, on turbulence of 512³."""
    path, rows = harness.field(f"turbulence{LARGE_SIDE}"), []
    for function in "segment", *TIMES_TTK:
        options = ASKED | ({"measure": ["T"]} if function == "segment" else {})
        (run,) = harness.run([Job(path, 2, 0, front_end=function, options=options)])
        beyond = (run["peak"] - run["output"]) / run["points"]
        rows.append([function, run["best"], run["peak"] / MB, run["output"] / MB, beyond, 2])
    header = ["function", "s", "peak beyond the input, MB", "output, MB", "bytes a point", "target"]
    table(f"Memory at {LARGE_SIDE}³ (`segment` measures one array)", header, rows)


TABLES = ttk, extras, release3, growth, footprint


def _names(harness: Harness) -> list[str]:
    return harness.available(f"turbulence{SIDE}", f"embryo{SIDE}")


def _fields(harness: Harness) -> dict[str, np.ndarray]:
    return {name: np.load(harness.field(name)) for name in _names(harness)}


def _call(function: str, values: np.ndarray, **more: Any) -> Any:
    """Return a call of one of ddms's functions. A first call on a corner loads the kernels."""
    getattr(ddms, function)(values[:12, :12, :12], **ASKED)
    return functools.partial(getattr(ddms, function), values, threads=2, **ASKED, **more)


def _surfaces(values: np.ndarray) -> None:
    """Update a new DDMS Segmentation, which therefore remembers nothing."""
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData

    from ddms_filter import DDMSSegmentation

    image, segmentation = vtkImageData(), DDMSSegmentation()
    image.SetDimensions(values.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(values.ravel()))
    segmentation.SetInputDataObject(image)
    properties = {"MinimumPersistence": SHARE, "RelativePersistence": 1, "ThreadNumber": 2}
    for name, value in (properties | {"Surfaces": 1}).items():
        getattr(segmentation, f"Set{name}")(value)
    segmentation.Update()
    if not segmentation.GetOutputDataObject(3).GetNumberOfCells():
        raise RuntimeError("the filter gave no surfaces")
