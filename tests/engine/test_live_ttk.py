"""Our pairs of dimension 0 are those of a running TTK, on fields that no saved file has."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import Delaunay

import ddms
import live_ttk
import oracle


def case(seed):
    """An image, a volume or a mesh, with noise, plateaus or smooth values."""
    random, dimension = np.random.default_rng(seed), 2 + seed % 2
    if seed % 5 == 0:
        points = random.random((300, dimension))
        mesh = {"cells": Delaunay(points).simplices, "points": np.resize(points.T, (3, 300)).T}
        return {"values": random.random(300)} | mesh
    values = random.random(random.integers(6, 24, dimension))
    return {"values": [values, (8 * values).astype("i4"), gaussian_filter(values, 1)][seed % 3]}


def test_the_pairs_of_minima():
    cases, total = [case(seed) for seed in range(60)], 0
    for seed, (given, found) in enumerate(
        zip(cases, live_ttk.ask(live_ttk.diagram, cases), strict=True)
    ):
        ours = ddms.persistence_diagram(given["values"], cells=given.get("cells"), dimensions=0)
        finite = [[birth, death] for _, birth, death, is_finite in oracle.rows(ours) if is_finite]
        assert sorted(found["pairs"].tolist()) == finite, seed
        total += len(finite)
    assert total > 2000
