"""These parts of the benchmark look for fields that take much longer than white noise.

Each field is swept both *ways*: up for sublevel sets, and down for superlevel sets. Its *growth* is
the factor by which its time grows when each side of the grid doubles.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import ddms
import fields
from harness import Harness, table
from measure import Job

FILES = (
    "isabel.vti",
    "viscous_fingers.vti",
    "iron_protein.vtk",
    "neghip.slc",
    "brain.nii.gz",
    "embryo.slc",
    "temperature.vti",
    "building.png",
)
RANKS = {1: 2, 2: 1, 8: 1}  # [number of ranks] -> the threads of each
# [suffix of a case's name] -> the function that derives that case from a real field
FORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "": lambda values: values,
    " saturated": lambda values: np.minimum(values, np.median(values)).astype(values.dtype),
    " masked": lambda values: np.where(values <= np.median(values), values, np.nan).astype("f4"),
}


class _Case(NamedTuple):
    """A case has a field's name, the path of its file, and two more paths to measure its growth."""

    name: str
    path: str
    small: str
    large: str  # This field has twice as many points as `small` along each axis.


def hard(harness: Harness) -> None:
    """Every field both ways, on 1, 2 and 8 ranks, against white noise of its size; and growth."""
    rows = []
    for case in _cases(harness):
        shape = np.load(case.path, mmap_mode="r").shape
        noise = harness.saved(f"noise{shape}", functools.partial(_noise, shape))
        rows.append((case, noise))
    by_ranks = []
    for ranks, threads in RANKS.items():
        jobs = [
            job
            for case, noise in rows
            for job in (_both_ways(noise, threads)[0], *_both_ways(case.path, threads))
        ]
        times = np.reshape([result["best"] for result in harness.run(jobs, ranks)], (-1, 3))
        by_ranks.append(times[:, 1:] / times[:, :1])
    jobs = [
        job for case, _ in rows for path in (case.small, case.large) for job in _both_ways(path, 2)
    ]
    sizes = np.reshape([result["best"] for result in harness.run(jobs)], (-1, 2, 2))
    figures = np.hstack([*by_ranks, sizes[:, 1] / sizes[:, 0]]).tolist()
    header = [
        f"{title}, {way}"
        for title in [*(f"{n} ranks" for n in RANKS), "growth"]
        for way in ("up", "down")
    ]
    title = "Times noise (target: 3), and times the time for twice the side (target: 11)"
    table(
        title,
        ["field", *header],
        [[case.name, *row] for (case, _), row in zip(rows, figures, strict=True)],
    )


def _both_ways(path: str, threads: int) -> list[Job]:
    """Return two jobs for a field: its sublevel sets, and its superlevel sets."""
    runs = 0 if math.prod(np.load(path, mmap_mode="r").shape) > 2**22 else 3
    return [Job(path, threads, runs, options={"superlevel": way}) for way in (False, True)]


def _noise(shape: tuple[int, ...]) -> np.ndarray:
    return np.random.default_rng(0).random(shape, np.float32)


def _cases(harness: Harness) -> Iterator[_Case]:
    """Yield white noise, the hard fields and, if there is real data, each form of each file."""
    for kind in "random", *fields.HARD:
        small, large = harness.field(f"{kind}128"), harness.field(f"{kind}256")
        yield _Case(kind, small, small, large)
    for file in FILES if harness.data else ():
        for form, change in FORMS.items():
            values = change(harness.real(file))
            part = values[(slice(None, None, 1 + (values.size > 2**22)),) * values.ndim]
            mirrored = np.pad(part, [(0, n) for n in part.shape], "symmetric")
            arrays = {"": values, " small": part, " mirrored": mirrored}
            yield _Case(
                file + form, *(harness.saved(file + form + n, a.copy) for n, a in arrays.items())
            )


WAYS: list[dict[str, Any]] = [
    {"construction": construction, "superlevel": superlevel}
    for construction in ("freudenthal", "V", "T")
    for superlevel in (False, True)
]
WORST_MIXTURES = (58, 119, 126, 167, 216)  # `search` found these seeds.


def _times(harness: Harness, values: np.ndarray) -> np.ndarray:
    """Return the least seconds of the field's diagram on 2 threads, for each entry of `WAYS`."""
    diagram = functools.partial(ddms.persistence_diagram, values, threads=2)
    return np.array(harness.best(*(functools.partial(diagram, **way) for way in WAYS), turn=0))


def lattices(harness: Harness) -> None:
    """Smooth structures in noise at 128³, every way, against white noise. The valley's growth."""
    makers = {
        f"lattice {p}, {w}": functools.partial(fields.lattice, 128, p, w)
        for p, w in [(2, 1), (4, 2)]
    }
    makers |= {f"mixture {s}": functools.partial(fields.mixture, 128, s) for s in WORST_MIXTURES}
    noise = _times(harness, fields.random(128))
    rows = [[name, *(_times(harness, make()) / noise).tolist()] for name, make in makers.items()]
    header = [f"{way['construction']}, {'down' if way['superlevel'] else 'up'}" for way in WAYS]
    table("Times white noise (target: 3)", ["field", *header], rows)
    valleys = (np.load(harness.field(f"valley{side}")) for side in (128, 256))
    small, large = harness.best(
        *(functools.partial(ddms.persistence_diagram, v, threads=2) for v in valleys)
    )
    table(
        "The valley",
        ["128³, s", "256³, s", "growth", "target"],
        [[small, large, large / small, 12]],
    )


def search(harness: Harness) -> None:
    """The slowest of 300 seeded mixtures of lattices, sheets, ramps, plateaus and noise, at 64³."""
    noise = _times(harness, fields.random(64))
    ratios = [(_times(harness, fields.mixture(64, seed)) / noise).max() for seed in range(300)]
    rows = [[seed, ratios[seed]] for seed in np.argsort(ratios)[:-11:-1].tolist()]
    table("The slowest mixtures", ["seed", "times white noise, in its worst way"], rows)
