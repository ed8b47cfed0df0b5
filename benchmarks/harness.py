"""The harness makes the benchmark's fields, and runs measurements in processes of their own.

A *job* (`measure.Job`) says what to run on which field. A *peer* is another program that ddms is
compared with. A *pass* runs each job of a comparison once.
"""

import json
import math
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import fields
from ddms._files.fields.opening import open_input
from ddms._files.fields.stored import Reading
from ddms._parallel.team import Team
from measure import FRONT_ENDS, Job
from peers import MARK

HERE = Path(__file__).resolve().parent
DIGESTS = json.loads((HERE / "digests.json").read_text())
DIGESTS["embryo256"] = DIGESTS["data/embryo.slc"]
# [kind of field] -> its file in the folder of real data
REAL = {"isabel": "isabel.vti", "embryo": "embryo.slc"}

# [the peer that is an earlier release] -> its commit
RELEASES = {"release2": "1500667", "release3": "0a0e0dd"}
MB = 1e6
_TURN_SECONDS = 0.5

# A result is what measure.py or peers.py prints for a job. "best" is the least of its "seconds".
Result = dict[str, Any]


@dataclass
class Harness:
    """A harness holds the benchmark's settings, and runs its jobs.

    `folder` keeps the fields and plots. `data` is the folder of the real files, or None without
    them. `launcher` is the command that starts ranks, and `passes` the number of passes of a
    comparison.
    """

    folder: Path
    data: Path | None
    launcher: str
    passes: int

    def available(self, *names: str) -> list[str]:
        """Return the names of the fields that can be made. Real ones need the folder of data."""
        return [name for name in names if self.data or name.rstrip("0123456789") not in REAL]

    def real(self, file: str) -> np.ndarray:
        """Return the values of a file in the folder of real data, without axes of length 1."""
        assert self.data
        (field,) = open_input(Team(), self.data / file, Reading()).pieces
        return np.squeeze(field.read(field.box).values)

    def saved(self, name: str, make: Callable[[], np.ndarray]) -> str:
        """Return the path of the .npy file of this name, which `make` fills at its first use."""
        if not (path := self.folder / f"{name}.npy").exists():
            np.save(path, make())
        return str(path)

    def field(self, name: str) -> str:
        """Return the path of a field's .npy file. Its name is a kind and a side: `wavelet128`."""
        kind = name.rstrip("0123456789")
        size = int(name.removeprefix(kind))
        if kind in REAL:
            return self.saved(
                name, lambda: fields.resample(self.real(REAL[kind]), size).astype("f4")
            )
        return self.saved(name, lambda: getattr(fields, kind)(size))

    def launch(self, ranks: int) -> list[str]:
        """Return the words that start a command on this many ranks. One rank needs none."""
        return [*shlex.split(self.launcher), "-n", str(ranks)] if ranks > 1 else []

    def command(self, jobs: list[Job], ranks: int = 1) -> list[str]:
        """Return the command that measures these jobs. For a peer, it runs only the first job."""
        if jobs[0].front_end not in FRONT_ENDS:
            arguments = jobs[0].front_end, jobs[0].path, str(max(jobs[0].runs, 1))
            path = self.release(jobs[0].front_end) if jobs[0].front_end in RELEASES else ""
            return ["env", f"PYTHONPATH={path}", sys.executable, str(HERE / "peers.py"), *arguments]
        launch = self.launch(ranks)
        jobs = [replace(job, is_checked=_known_digest(job) is not None) for job in jobs]
        return [*launch, sys.executable, str(HERE / "measure.py"), json.dumps([*map(asdict, jobs)])]

    def run(self, jobs: list[Job], ranks: int = 1) -> list[Result]:
        """Run the jobs in one process on each rank, and return a result for each job.

        The benchmark stops if a diagram differs from TTK's, where TTK's digest is known.
        """
        results: list[Result] = printed_by(self.command(jobs, ranks))
        for job, result in zip(jobs, results, strict=True):
            if "digest" in result and result["digest"] != _known_digest(job):
                raise SystemExit(f"the pairs are not TTK's, with {job} on {ranks} ranks")
            result["best"] = min(result["seconds"])
        return results

    def compare(self, *jobs: tuple[Job, int]) -> list[Result]:
        """Run each (job, number of ranks) in processes of its own, and return its best result.

        The jobs take turns, once in each pass, so that a slow spell of the machine hits them all.
        """
        passes = [[self.run([job], ranks)[0] for job, ranks in jobs] for _ in range(self.passes)]
        return list(map(_best, zip(*passes, strict=True)))

    def in_turn(self, jobs: list[Job], ranks: int = 1) -> list[Result]:
        """Return each job's best result, as `compare` does, but run a whole pass in one process."""
        passes = [self.run(jobs, ranks) for _ in range(self.passes)]
        return list(map(_best, zip(*passes, strict=True)))

    def best(self, *calls: Callable[[], Any], turn: float = _TURN_SECONDS) -> list[float]:
        """Time the calls in this process, and return the least seconds of each.

        In each pass, each call runs at least once, and is repeated until `turn` seconds have gone
        by.
        """
        least = [math.inf] * len(calls)
        for _ in range(self.passes):
            for number, call in enumerate(calls):
                began = end = time.perf_counter()
                while end <= began + turn:
                    start = time.perf_counter()
                    call()
                    end = time.perf_counter()
                    least[number] = min(least[number], end - start)
        return least

    def release(self, name: str) -> str:
        """Return the PYTHONPATH of a release, which is extracted from git at its first use."""
        if not (folder := self.folder / name).exists():
            archive = subprocess.run(
                ["git", "archive", RELEASES[name]],
                cwd=HERE.parent,
                stdout=subprocess.PIPE,
                check=True,
            )
            folder.mkdir()
            subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        return f"{folder / 'plugin'}:{folder / 'kernels'}"

    def ttk_seconds(self, name: str) -> float | None:
        """Return the seconds that TTK's filter takes on a field, or None if it cannot be run."""
        if not shutil.which("pvpython"):
            return None
        values, raw = np.load(self.field(name)), self.folder / "ttk.raw"
        values.tofile(raw)
        command = ["pvpython", str(HERE / "time_ttk.py"), str(raw), str(len(values))]
        output = subprocess.run(command, capture_output=True, text=True).stdout
        raw.unlink()
        found = re.search(r"seconds: (\S+)", output)
        return float(found[1]) if found else None


def _best(runs: tuple[Result, ...]) -> Result:
    """Return the fastest of one job's results, with the highest peak of memory among them all."""
    return min(runs, key=lambda run: run["best"]) | {"peak": max(r.get("peak", 0) for r in runs)}


def printed_by(command: list[Any]) -> Any:
    """Run a command, and return the JSON that it prints after `MARK`, parsed."""
    result = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if result.returncode:
        raise SystemExit("a measurement failed")
    return json.loads(result.stdout.split(MARK)[1].splitlines()[0])


def _known_digest(job: Job) -> str | None:
    """Return the digest of TTK's pairs for the job, or None for an unknown field or any option."""
    name = Path(job.path).stem
    return DIGESTS[name]["digest"] if name in DIGESTS and not job.options else None


def table(title: str, header: list[str], rows: list[list[Any]]) -> None:
    """Print a table in Markdown, under a heading."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    lines = [header, ["---"] * len(header), *([cell(value) for value in row] for row in rows)]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)
