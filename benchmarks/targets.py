"""These parts of the benchmark measure speed on one machine against the project's targets."""

import functools
import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ddms
from exploring import CHANGES
from harness import HERE, MB, Harness, printed_by, table
from measure import Job

# [field] -> the target: how many times faster than cripser
TIMES_CRIPSER = {
    "elevation128": 80,
    "wavelet128": 50,
    "isabel128": 60,
    "turbulence128": 28,
    "embryo128": 22,
    "random128": 25,
}
# [field] -> the target: how many times faster than release 2
TIMES_RELEASE2 = dict.fromkeys(("wavelet512", "turbulence256", "embryo256", "random256"), 1.3)
# [field] -> the number of timed runs in a job
RUNS = {"turbulence256": 9, "wavelet512": 3, "embryo256": 3, "random256": 1}


def speed(harness: Harness) -> None:
    """The fields of 128³ beside cripser, and beside TTK where ParaView has it."""
    rows, ratios = [], {}
    for name in harness.available(*TIMES_CRIPSER):
        path = harness.field(name)
        ours, theirs = harness.compare(
            (Job(path, threads=2, runs=9), 1), (Job(path, front_end="cripser"), 1)
        )
        ratios[name] = theirs["best"] / ours["best"]
        times = [ours["best"], theirs["best"], harness.ttk_seconds(name) or "absent"]
        rows.append([name, ours["pairs"], *times, ratios[name], TIMES_CRIPSER[name]])
    header = ["field", "pairs", "ddms, s", "cripser, s", "TTK, s", "times faster", "target"]
    table("Against cripser", header, rows)
    _plot(ratios, harness.folder / "speed.png")


def _plot(ratios: dict[str, float], path: Path) -> None:
    """Save a bar chart of how many times faster than cripser ddms is on each field."""
    figure = Figure(figsize=(7, 3), dpi=110, layout="constrained")
    ax = figure.add_subplot(xlabel="times faster than cripser, at 128³ on 2 cores")
    names = [name.removesuffix("128") for name in ratios]
    ax.bar_label(ax.barh(names, list(ratios.values()), color="#0072b2"), fmt="%.0f", padding=3)
    ax.invert_yaxis()
    figure.savefig(path)


def release(harness: Harness) -> None:
    """Beside release 2, both on 2 threads."""
    rows = []
    for name in harness.available(*TIMES_RELEASE2):
        path, runs = harness.field(name), RUNS[name]
        now, then = harness.compare(
            (Job(path, 2, runs), 1), (Job(path, 2, runs, front_end="release2"), 1)
        )
        times = [now["best"], then["best"], then["best"] / now["best"]]
        rows.append([name, now["pairs"], *times, TIMES_RELEASE2[name]])
    header = ["field", "pairs", "ddms, s", "release 2, s", "times faster", "target"]
    table("Against release 2", header, rows)


def cores(harness: Harness) -> None:
    """At 256³: two threads and two ranks against one, and the filter against the function."""
    rows = []
    for name in harness.available("turbulence256", "embryo256", "random256"):
        path, runs = harness.field(name), RUNS[name]
        one, threads, ranks, vtk = harness.compare(
            (Job(path, 1, runs), 1),
            (Job(path, 2, runs), 1),
            (Job(path, 1, runs), 2),
            (Job(path, 2, runs, front_end="filter"), 1),
        )
        gains = [one["best"] / two["best"] for two in (threads, ranks)]
        rows.append([name, one["best"], *gains, 1.8, vtk["best"] / threads["best"]])
    header = ["field", "1 thread, s", "gain, 2 threads", "gain, 2 ranks", "target"]
    table("Two cores against one", [*header, "filter against function"], rows)


def explore(harness: Harness) -> None:
    """Changes in the filter's panel, as shares of the first Apply."""
    rows = []
    for name, ranks in itertools.product(harness.available("embryo256"), (1, 2)):
        command = [
            *harness.launch(ranks),
            sys.executable,
            HERE / "exploring.py",
            harness.field(name),
        ]
        first, *later = printed_by(command)
        rows.append([name, ranks, first, *(f"{seconds / first:.0%}" for seconds in later)])
    table("Exploring (target: under 20%)", ["field", "ranks", *CHANGES], rows)


def saving(harness: Harness) -> None:
    """Saving the pairs of white noise, against computing them, on 2 threads."""
    compute = functools.partial(
        ddms.persistence_diagram, np.load(harness.field("random256")), threads=2
    )
    diagram, paths = compute(), [harness.folder / f"saved.{end}" for end in ("vtu", "csv", "npz")]

    def save(path: Path) -> None:
        path.unlink(missing_ok=True)
        diagram.save(path)

    first, *times = harness.best(compute, *(functools.partial(save, path) for path in paths))
    rows = [
        [p.suffix, p.stat().st_size / MB, s, s / first, 0.5]
        for p, s in zip(paths, times, strict=True)
    ]
    table(
        f"Saving {len(diagram):,} pairs", ["format", "MB", "s", "times computing", "target"], rows
    )


def lock(harness: Harness) -> None:
    """The share of one thread's time that holds Python's lock, sampled by py-spy."""
    rate, seconds, rows = 1000, 8, []
    for name in "turbulence512", "wavelet512", "random256":
        samples = harness.folder / "lock.txt"
        with subprocess.Popen(harness.command([Job(harness.field(name), 1, 100)])) as process:
            try:
                time.sleep(5)  # Wait until the process has started to compute.
                spy = [
                    str(Path(sys.executable).with_name("py-spy")),
                    "record",
                    "--nonblocking",
                    "--gil",
                ]
                spy += [f"--pid={process.pid}", f"--rate={rate}", f"--duration={seconds}"]
                subprocess.run([*spy, "-f", "raw", "-o", samples], capture_output=True, check=True)
            finally:
                process.kill()
        held = sum(int(line.split()[-1]) for line in samples.read_text().splitlines())
        rows.append([name, f"{held / rate / seconds:.1%}", "3%"])
    table("Python's lock", ["field", "share of the time", "target"], rows)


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
    rows = [["first", seconds[0], 30], ["later", statistics.median(seconds[1:]), 2]]
    table("Start-up", ["run", "s", "target"], rows)
