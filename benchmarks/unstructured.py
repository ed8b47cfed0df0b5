"""This part of the benchmark times meshes beside GUDHI's SimplexTree. ddms runs on 2 threads."""

import functools
import itertools
import time
from collections.abc import Callable

import numpy as np

import ddms
import fields
from digest import digest_of_intervals
from harness import MB, Harness, table
from measure import Job

Mesh = tuple[np.ndarray, np.ndarray]  # ([point] -> its value, [cell, corner] -> a point)


def simplices_of(values: np.ndarray) -> Mesh:
    """Return the Freudenthal triangulation of a grid, with its cells listed cube by cube."""
    ids = np.arange(values.size).reshape(values.shape)
    steps = np.array(ids.strides) // ids.itemsize
    paths = [np.cumsum([0, *order]) for order in itertools.permutations(steps)]
    corners = ids[(slice(-1),) * ids.ndim].reshape(-1, 1, 1) + np.array(paths)
    return values.ravel(), corners.reshape(-1, values.ndim + 1)


def delaunay(count: int) -> Mesh:
    """Return the Delaunay tetrahedra of `count` random points, with the turbulence as values."""
    from scipy.ndimage import map_coordinates
    from scipy.spatial import Delaunay

    points = np.random.default_rng(0).random((count, 3))
    return map_coordinates(fields.turbulence(64), 63 * points.T, order=1), Delaunay(
        points
    ).simplices


def sheet(side: int) -> Mesh:
    """Return a plane of the turbulence, resampled to side² points and cut into triangles."""
    from scipy.ndimage import zoom

    return simplices_of(zoom(fields.turbulence(65)[32], side / 65, order=1))


def shuffled(values: np.ndarray, cells: np.ndarray) -> Mesh:
    """Return the same mesh with its points renumbered and its cells reordered at random."""
    random = np.random.default_rng(0)
    order = random.permutation(len(values))
    return values[order], random.permutation(order.argsort()[cells]).astype(cells.dtype)


# [caption] -> (the function that makes the mesh, the target: how many times faster than GUDHI)
TIMES_GUDHI: dict[str, tuple[Callable[[], Mesh], int]] = {
    "64³ points as tetrahedra": (lambda: simplices_of(fields.turbulence(64)), 100),
    "Delaunay of 200,000 points": (lambda: delaunay(200_000), 60),
    "1024² points as triangles": (lambda: sheet(1024), 80),
}


def by_gudhi(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return GUDHI's finite intervals as rows of (dimension, birth, death).

    The lower-star filtration is built in the quickest way that GUDHI offers.
    """
    import gudhi

    tree = gudhi.SimplexTree()
    tree.insert_batch(cells.T, np.full(len(cells), -np.inf))
    for point, value in enumerate(values.tolist()):
        tree.assign_filtration([point], value)
    tree.make_filtration_non_decreasing()
    return np.array([(d, *ends) for d, ends in tree.persistence(2) if ends[1] < np.inf])


def _diagram(values: np.ndarray, cells: np.ndarray) -> "ddms.Diagram":
    return ddms.persistence_diagram(values, cells=cells, threads=2)


def meshes(harness: Harness) -> None:
    """Three meshes beside GUDHI, the same shuffled, and one with ten times the cells."""
    rows = []
    for name, (make, target) in TIMES_GUDHI.items():
        mesh, began = make(), time.perf_counter()
        theirs, seconds = by_gudhi(*mesh), time.perf_counter() - began
        found = _diagram(*mesh)
        ours = np.column_stack([found.dimension, found.birth, found.death])[found.is_finite]
        if digest_of_intervals(ours) != digest_of_intervals(theirs):
            raise SystemExit(f"the intervals of {name} are not GUDHI's")
        times = harness.best(*(functools.partial(_diagram, *m) for m in (mesh, shuffled(*mesh))))
        ratios = [seconds / times[0], target, times[1] / times[0], 3]
        rows.append([name, len(mesh[1]), len(found), times[0], seconds, *ratios])
    header = ["mesh", "cells", "pairs", "ddms, s", "GUDHI, s", "times faster", "target"]
    table("Meshes against GUDHI", [*header, "shuffled, times in order", "target"], rows)
    _growth(harness)


def _growth(harness: Harness) -> None:
    """Print the time and the peak memory of meshes with ten times the cells."""
    rows = []
    for name, make, sides in [
        ("tetrahedra", lambda n: simplices_of(fields.turbulence(n)), (64, 137)),
        ("triangles", sheet, (1024, 3236)),
    ]:
        small, large = map(make, sides)
        times = harness.best(*(functools.partial(_diagram, *mesh) for mesh in (small, large)))
        values, cells = (harness.saved(f"{name} {n}", a.copy) for n, a in enumerate(large))
        peak = harness.run([Job(values, 2, 0, front_end="mesh", options={"cells": cells})])[0][
            "peak"
        ]
        growth = [len(large[1]), times[1], times[1] / times[0], 13]
        rows.append([name, *growth, peak / MB, peak / len(large[1]), 40])
    header = ["mesh", "cells", "s", "times a tenth of them", "target", "peak, MB", "bytes a cell"]
    table("Ten times the cells", [*header, "target"], rows)
