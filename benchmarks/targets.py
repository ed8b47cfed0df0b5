"""The parts of the benchmark that measure one machine against the project's targets."""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from matplotlib.figure import Figure

import fields
from harness import HERE, Harness, Result, table
from large import write_turbulence
from measure import Job

TIMES_CRIPSER = {
    "elevation128": 60,
    "wavelet128": 45,
    "isabel128": 50,
    "turbulence128": 25,
    "embryo128": 10,
    "random128": 8,
}
TWO_CORES = {"turbulence256": 1.7, "embryo256": 1.6, "random256": 1.7}
STAGES = ("order", "gradient", "extrema", "saddles", "diagram")
MB = 1e6


def _memory(result: Result, pairs: int) -> list[float]:
    return [result["peak"] / MB, (8 * result["points"] + 200 * pairs) / MB]


def _stage_table(results: dict[str, Result]) -> None:
    header = ["field", *(f"{s}, ms" for s in STAGES), "rounds", "mail, MB", "peak, MB", "limit, MB"]
    rows = []
    for name, result in results.items():
        stages = [result["stages"][stage] for stage in STAGES]
        rounds = sum(len(stage["longest_steps"]) for stage in stages)
        mail = sum(stage["block_bytes"] for stage in stages) / MB
        times = [1000 * stage["seconds"] for stage in stages]
        rows.append([name, *times, rounds, mail, *_memory(result, result["pairs"])])
    table("Stages and memory, on 2 threads", header, rows)


def speed(harness: Harness) -> None:
    """The fields of 128³ beside cripser, and beside TTK where ParaView has it."""
    rows, results, ratios = [], {}, {}
    for name in harness.available(*TIMES_CRIPSER):
        path = harness.field(name)
        ours, theirs = harness.compare(
            (Job(path, threads=2, runs=9), 1), (Job(path, runs=0, front_end="cripser"), 1)
        )
        results[name], ratios[name] = ours, theirs["median"] / ours["median"]
        times = [ours["median"], theirs["median"], harness.ttk_seconds(name) or "absent"]
        rows.append([name, ours["pairs"], *times, ratios[name], TIMES_CRIPSER[name]])
    header = ["field", "pairs", "ddms, s", "cripser, s", "TTK, s", "times faster", "target"]
    table("Against cripser", header, rows)
    _stage_table(results)
    _plot(ratios, harness.folder / "speed.png")


def _plot(ratios: dict[str, float], path: Path) -> None:
    figure = Figure(figsize=(7, 3), dpi=110, layout="constrained")
    ax = figure.add_subplot(xlabel="times faster than cripser, at 128³ on 2 cores")
    names = [name.removesuffix("128") for name in ratios]
    ax.bar_label(ax.barh(names, list(ratios.values()), color="#0072b2"), fmt="%.0f", padding=3)
    targets = [TIMES_CRIPSER[name] for name in ratios]
    ax.scatter(targets, names, marker="|", s=400, linewidths=2, color="#e69f00", label="target")
    ax.invert_yaxis()
    ax.legend(loc="lower right", markerscale=0.5)
    figure.savefig(path)


def cores(harness: Harness) -> None:
    """At 256³: two threads and two ranks against one, the filter, and the growth from 128³."""
    rows, filter_rows, results = [], [], {}
    for name in harness.available(*TWO_CORES):
        path, runs = harness.field(name), {"turbulence256": 9, "embryo256": 3}.get(name, 1)
        one, threads, ranks, vtk, small = harness.compare(
            (Job(path, 1, runs), 1),
            (Job(path, 2, runs), 1),
            (Job(path, 1, runs), 2),
            (Job(path, 2, runs, front_end="filter"), 1),
            (Job(harness.field(name.replace("256", "128")), 2, 5), 1),
        )
        results[name] = threads
        gains = [one["median"] / two["median"] for two in (threads, ranks)]
        peaks = [one["peak"] / MB, ranks["peak"] / MB]
        rows.append([name, one["pairs"], one["median"], *gains, TWO_CORES[name], *peaks])
        times = [threads["median"], threads["median"] / small["median"]]
        slower = vtk["median"] / threads["median"]
        filter_rows.append([name, *times, slower, *_memory(vtk, one["pairs"])])
    header = ["field", "pairs", "1 thread, s", "gain, 2 threads", "gain, 2 ranks", "target"]
    table("Two cores against one", [*header, "peak, MB", "on each of 2 ranks"], rows)
    header = ["field", "2 threads, s", "times that at 128³", "filter's time against it"]
    table("Growth, and the filter", [*header, "filter's peak, MB", "limit, MB"], filter_rows)
    _stage_table(results)


def hard(harness: Harness) -> None:
    """The worst cases, against white noise of the same size."""
    names = [f"{kind}128" for kind in ("random", *fields.HARD)]
    results = harness.compare(*((Job(harness.field(name), 2), 1) for name in names))
    rows = [
        [name, r["pairs"], r["median"], r["median"] / results[0]["median"], *_memory(r, r["pairs"])]
        for name, r in zip(names, results, strict=True)
    ]
    header = ["field", "pairs", "s", "times noise (target: 3)", "peak, MB", "limit, MB"]
    table("Hard fields, on 2 threads", header, rows)


def startup(harness: Harness) -> None:
    """`ddms compute` on a small file, with an empty cache and then again."""
    with tempfile.TemporaryDirectory() as scratch:
        small = HERE.parent / "tests" / "reference" / "noise.vti"
        command = [sys.executable, "-m", "ddms", "compute", str(small), "-qo", f"{scratch}/d.vtu"]
        seconds = []
        for _ in range(6):
            began = time.perf_counter()
            subprocess.run(command, env=os.environ | {"DDMS_CACHE_DIR": scratch}, check=True)
            seconds.append(time.perf_counter() - began)
    rows = [["first", seconds[0], 40], ["later", statistics.median(seconds[1:]), 2]]
    table("Start-up", ["run", "s", "target"], rows)


def large(harness: Harness) -> None:
    """1024³ float32. It needs 4 GiB of disk and 12 GiB of memory."""
    _one_large(harness, (1024, 1024, 1024), "float32", mapped=False)


def huge(harness: Harness) -> None:
    """The paper's 2048x1920x1536, in 8 bits. It needs well over 24 GiB of memory."""
    _one_large(harness, (1536, 1920, 2048), "uint8", mapped=True)


def _one_large(harness: Harness, shape: tuple[int, ...], dtype: str, mapped: bool) -> None:
    with tempfile.TemporaryDirectory(dir=harness.folder) as scratch:
        write_turbulence(path := Path(scratch, "large.npy"), shape, dtype)
        result = harness.once(Job(str(path), 2, runs=0, mapped=mapped))
    size = "x".join(map(str, shape[::-1]))
    row = [f"{size} {dtype}", result["pairs"], result["seconds"][0]]
    header = ["field", "pairs", "s", "peak, bytes a point"]
    table("A large field, on 2 threads", header, [[*row, result["peak"] / math.prod(shape)]])
