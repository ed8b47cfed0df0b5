"""The part of the benchmark that looks for a slow field: any, swept either way, against noise."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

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
RANKS = {1: 2, 2: 1, 8: 1}  # With the threads of each.
FORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "": lambda values: values,
    " saturated": lambda values: np.minimum(values, np.median(values)).astype(values.dtype),
    " masked": lambda values: np.where(values <= np.median(values), values, np.nan).astype("f4"),
}


class _Case(NamedTuple):
    name: str
    path: str
    small: str  # These two differ by a factor of 2 along each axis.
    large: str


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
        times = np.reshape([result["median"] for result in harness.run(jobs, ranks)], (-1, 3))
        by_ranks.append(times[:, 1:] / times[:, :1])
    jobs = [
        job for case, _ in rows for path in (case.small, case.large) for job in _both_ways(path, 2)
    ]
    sizes = np.reshape([result["median"] for result in harness.run(jobs)], (-1, 2, 2))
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
    runs = 0 if math.prod(np.load(path, mmap_mode="r").shape) > 2**22 else 3
    return [Job(path, threads, runs, options={"superlevel": way}) for way in (False, True)]


def _noise(shape: tuple[int, ...]) -> np.ndarray:
    return np.random.default_rng(0).random(shape, np.float32)


def _cases(harness: Harness) -> Iterator[_Case]:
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
