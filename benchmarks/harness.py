"""Making the fields, and running measurements in processes of their own."""

import json
import re
import shlex
import shutil
import statistics
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

import fields
from ddms._files.fields import open_field
from ddms._files.numpy_fields import RawFormat
from ddms._options import Selection
from ddms._team import Team
from measure import MARK, Job

HERE = Path(__file__).resolve().parent
DIGESTS = json.loads((HERE / "digests.json").read_text())
DIGESTS["embryo256"] = DIGESTS["data/embryo.slc"]
REAL = {"isabel": "isabel.vti", "embryo": "embryo.slc"}

Result = dict[str, Any]


@dataclass
class Harness:
    folder: Path
    data: Path | None
    launcher: str
    passes: int

    def available(self, *names: str) -> list[str]:
        return [name for name in names if self.data or name.rstrip("0123456789") not in REAL]

    def field(self, name: str) -> str:
        """The path of a field such as `wavelet128`, which is made at its first use."""
        path, kind = self.folder / f"{name}.npy", name.rstrip("0123456789")
        if not path.exists():
            size = int(name.removeprefix(kind))
            if kind in REAL and self.data:
                source = open_field(Team(), self.data / REAL[kind], Selection(), RawFormat())
                values = fields.resample(source.field.values, size).astype(np.float32)
            else:
                values = getattr(fields, kind)(size)
            np.save(path, values)
        return str(path)

    def once(self, job: Job, ranks: int = 1) -> Result:
        launch = [*shlex.split(self.launcher), "-n", str(ranks)] if ranks > 1 else []
        command = [*launch, sys.executable, str(HERE / "measure.py"), json.dumps(asdict(job))]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        result: Result = json.loads(output.split(MARK)[1].splitlines()[0])
        name = Path(job.path).stem
        if "digest" in result and name in DIGESTS and result["digest"] != DIGESTS[name]["digest"]:
            raise SystemExit(f"{name}: the pairs are not TTK's, with {job} on {ranks} ranks")
        return result

    def compare(self, *jobs: tuple[Job, int]) -> list[Result]:
        """Run jobs in turn, several times over, so that a slow spell hits them all."""
        passes = [[self.once(*job) for job in jobs] for _ in range(self.passes)]
        results = []
        for runs in zip(*passes, strict=True):
            median = statistics.median(seconds for run in runs for seconds in run["seconds"])
            typical = min(runs, key=lambda run: abs(run["seconds"][-1] - median))
            results.append(typical | {"median": median, "peak": max(run["peak"] for run in runs)})
        return results

    def ttk_seconds(self, name: str) -> float | None:
        if not shutil.which("pvpython"):
            return None
        values, raw = np.load(self.field(name)), self.folder / "ttk.raw"
        values.tofile(raw)
        command = ["pvpython", str(HERE / "time_ttk.py"), str(raw), str(len(values))]
        output = subprocess.run(command, capture_output=True, text=True).stdout
        raw.unlink()
        found = re.search(r"seconds: (\S+)", output)
        return float(found[1]) if found else None


def table(title: str, header: list[str], rows: list[list[Any]]) -> None:
    """In Markdown."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    lines = [header, ["---"] * len(header), *([cell(value) for value in row] for row in rows)]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)
