"""These parts of the benchmark measure memory, on up to the paper's six billion points."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import MB, Harness, table
from large import write_turbulence
from measure import Job, status

GIB = 2**30
_RELEASE2 = "release 2: "
_COMPILE = "import ddms; ddms.persistence_diagram([0])"


def memory(harness: Harness) -> None:
    """The peak beyond the input, on 2 threads, against 1 byte a point and 80 a pair."""
    rows = []
    for name in harness.available("turbulence512", "embryo512", "random512"):
        (result,) = harness.run([Job(harness.field(name), 2, runs=0)])
        limit = result["points"] + 80 * result["pairs"]
        rows.append([name, result["pairs"], result["best"], result["peak"] / MB, limit / MB])
    table("Memory", ["field", "pairs", "s", "peak, MB", "target, MB"], rows)


def large(harness: Harness) -> None:
    """`ddms compute` and `ddms segment` on 1024³ points of float32. It needs 12 GiB of disk."""
    runs = ["compute -o d.npz", "segment -o labels.npy --min-persistence 5%"]
    _from_a_file(harness, (1024, 1024, 1024), "float32", runs)


def huge(harness: Harness) -> None:
    """The paper's 2048x1920x1536 in 8 bits, beside release 2. It needs 8 GiB of disk."""
    runs = [f"{prefix}compute -o d.npz --drop-zero-persistence" for prefix in ("", _RELEASE2)]
    _from_a_file(harness, (1536, 1920, 2048), "uint8", runs)


def _from_a_file(harness: Harness, shape: tuple[int, ...], dtype: str, runs: list[str]) -> None:
    """Write turbulence to a file, run commands on it, and print their times and peaks of memory.

    Each of `runs` has the arguments of `ddms` without the input. If it starts with `_RELEASE2`,
    release 2 runs it. The peak is of anonymous memory, so it leaves out the mapped file.
    """
    rows = []
    with tempfile.TemporaryDirectory(dir=harness.folder) as scratch:
        write_turbulence(path := Path(scratch, "large.npy"), shape, dtype)
        for run in runs:
            python = ["env", f"PYTHONPATH={harness.release('release2')}"] * run.startswith(
                _RELEASE2
            )
            python.append(sys.executable)
            subprocess.run([*python, "-c", _COMPILE], cwd=scratch, check=True)
            command = [
                *python,
                "-m",
                "ddms",
                *run.removeprefix(_RELEASE2).split(),
                str(path.resolve()),
            ]
            began, peak = time.perf_counter(), 0
            with subprocess.Popen(
                command, cwd=scratch, stdout=subprocess.PIPE, text=True
            ) as process:
                while process.poll() is None:
                    peak = max(peak, status("RssAnon", str(process.pid)))
                    time.sleep(0.05)
                counts = re.findall(r"([\d,]+) (?:finite|regions)", process.communicate()[0])
            if process.returncode:
                raise SystemExit(f"{command} failed")
            pairs = sum(int(count.replace(",", "")) for count in counts)
            rows.append([run, pairs, time.perf_counter() - began, peak / GIB])
    title = f"{'x'.join(map(str, shape[::-1]))} points of {dtype} turbulence, from a file"
    table(
        title, ["command", "finite pairs or regions", "s", "peak beside the mapped file, GiB"], rows
    )
