"""These parts of the benchmark time periodic axes, cubical complexes and images."""

import functools
from typing import Any

import numpy as np

import ddms
import peers
from digest import digest_of_intervals
from harness import Harness, Result, table
from measure import Job

# [field] -> the target: how many times faster than cripser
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
        times = np.array([result["best"] for result in harness.in_turn(jobs)])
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
            times = [ours["best"], theirs["best"], theirs["best"] / ours["best"]]
            rows.append([name, construction, *times, TIMES_CRIPSER[name]])
    header = ["field", "construction", "ddms, s", "cripser, s", "times faster", "target"]
    table("Cubical complexes against cripser", header, rows)


def images(harness: Harness) -> None:
    """The T-construction of images on one thread, beside GUDHI's CubicalPersistence and cripser."""
    from gudhi.sklearn.cubical_persistence import CubicalPersistence
    from scipy.ndimage import gaussian_filter

    random = np.random.default_rng(0).random
    asked: dict[str, Any] = {"construction": "T", "threads": 1}
    one = functools.partial(ddms.persistence_diagram, **asked)
    many = functools.partial(ddms.persistence_diagrams, **asked)
    cases: list[tuple[str, Any, Any, Any, int]] = []
    for side, target in (2048, 2), (256, 1):
        noise = random((side, side), np.float32)
        cases.append((f"noise {side}², GUDHI", noise, one, peers.gudhi, target))
        cases.append(
            (f"smoothed {side}², GUDHI", gaussian_filter(noise, 2), one, peers.gudhi, target)
        )
    stack = random((5000, 28, 28), np.float32)
    cases.append(("noise 28², cripser", stack[0], one, peers.tcripser, 1))
    cases.append(
        ("5,000 of those, GUDHI", stack, many, CubicalPersistence([0, 1]).fit_transform, 1)
    )
    rows = []
    for name, values, ours, theirs, target in cases:
        image = values[0] if values is stack else values
        found = ddms.persistence_diagram(image, **asked)
        finite = np.column_stack([found.dimension, found.birth, found.death])[found.is_finite]
        if digest_of_intervals(finite) != peers.measure(peers.gudhi, image, 1)["intervals"]:
            raise SystemExit(f"the intervals of {name} are not GUDHI's")
        times = harness.best(functools.partial(ours, values), functools.partial(theirs, values))
        rows.append([name, 1000 * times[0], 1000 * times[1], times[1] / times[0], target])
    table("Images", ["image and peer", "ddms, ms", "peer, ms", "times faster", "target"], rows)


def _require_the_same(ours: Result, theirs: Result) -> None:
    """Stop the benchmark unless both results have the same digest of intervals."""
    if ours["intervals"] != theirs["intervals"]:
        raise SystemExit("the intervals are not those of the other program")
