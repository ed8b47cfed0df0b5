"""The parts of the benchmark for periodic axes, cubical complexes and images."""

import numpy as np

from harness import Harness, Result, table
from measure import Job

TIMES_CRIPSER = {"turbulence128": 25, "embryo128": 20, "random128": 20}
CONSTRUCTIONS = ("freudenthal", "V", "T")


def periodic(harness: Harness) -> None:
    """All axes periodic against none, on 2 threads."""
    rows = []
    for name in harness.available("turbulence256", "embryo256", "random128"):
        jobs = [
            Job(harness.field(name), 2, 2, options={"construction": c, "periodic": [wraps] * 3})
            for c in CONSTRUCTIONS
            for wraps in (False, True)
        ]
        times = np.array([result["median"] for result in harness.in_turn(jobs)])
        rows.append([name, *(times[1::2] / times[::2]).tolist(), 1.2])
    table("Periodic, times not periodic", ["field", *CONSTRUCTIONS, "target"], rows)


def cubical(harness: Harness) -> None:
    """V and T beside cripser's same construction, with the same intervals."""
    rows = []
    for name in harness.available(*TIMES_CRIPSER):
        for construction, peer in ("V", "cripser"), ("T", "tcripser"):
            path = harness.field(name)
            ours, theirs = harness.compare(
                (Job(path, 2, 5, options={"construction": construction}), 1),
                (Job(path, front_end=peer), 1),
            )
            _require_the_same(ours, theirs)
            times = [ours["median"], theirs["median"], theirs["median"] / ours["median"]]
            rows.append([name, construction, *times, TIMES_CRIPSER[name]])
    header = ["field", "construction", "ddms, s", "cripser, s", "times faster", "target"]
    table("Cubical complexes against cripser", header, rows)


def images(harness: Harness) -> None:
    """Images of 2048² and 28² beside GUDHI's CubicalPersistence, which has the T-construction."""
    random = np.random.default_rng(0).random
    makers = {
        "noise 2048²": lambda: random((2048, 2048), np.float32),
        "photograph 2048²": lambda: np.tile(harness.real("building.png"), (4, 4))[:2048, :2048],
        "noise 28²": lambda: random((28, 28), np.float32),
    }
    rows = []
    for name, make in makers.items():
        if harness.data or "noise" in name:
            path, runs = harness.saved(name, make), 500 if "28" in name else 5
            *ours, theirs = harness.compare(
                *((Job(path, 2, runs, options={"construction": c}), 1) for c in CONSTRUCTIONS),
                (Job(path, runs=runs, front_end="gudhi"), 1),
            )
            _require_the_same(ours[-1], theirs)
            rows.append([name, *(1000 * result["median"] for result in (*ours, theirs))])
    title = "Images, in ms (targets: half of GUDHI's at 2048², and 1 at 28²)"
    table(title, ["image", *CONSTRUCTIONS, "GUDHI"], rows)


def _require_the_same(ours: Result, theirs: Result) -> None:
    if ours["intervals"] != theirs["intervals"]:
        raise SystemExit("the intervals are not those of the other program")
