"""The right answer, from GUDHI. It shares no code and no table with ddms."""

import itertools

import gudhi
import numpy as np


def wrapping(shape, periodic):
    return np.broadcast_to(periodic, len(shape)) & (np.array(shape) > 1)


def top_simplices(shape, periodic=False):
    """Kuhn's triangulation, mirrored in the last axis, of the axes that are longer than 1."""
    ids = np.arange(np.prod(shape)).reshape(shape)
    ids = np.pad(ids, [(0, int(wraps)) for wraps in wrapping(shape, periodic)], "wrap")
    ids = ids.reshape([n for n in ids.shape if n > 1] or [1])[..., ::-1]
    if ids.size == 1:
        return ids.reshape(1, 1)
    simplices = []
    for axes in itertools.permutations(range(ids.ndim)):
        corners = [
            ids[tuple(slice(1, None) if a in axes[:k] else slice(-1) for a in range(ids.ndim))]
            for k in range(ids.ndim + 1)
        ]
        simplices.append(np.stack([corner.ravel() for corner in corners]))
    return np.concatenate(simplices, axis=1)


def expected(values, valid=None, superlevel=False, periodic=False, construction="freudenthal"):
    """Sorted rows of (dimension, birth vertex, death vertex, is finite)."""
    values = np.asarray(values)
    numbers = values.ravel().tolist()  # Python compares all integers and floats exactly.
    is_valid = np.ravel(values == values) & (True if valid is None else np.ravel(valid) != 0)
    sign = -1 if superlevel else 1
    vertices = sorted(np.flatnonzero(is_valid).tolist(), key=lambda v: (sign * numbers[v], v))
    if not vertices:
        return []
    rank = np.full(values.shape, np.inf)
    rank.flat[vertices] = range(len(vertices))
    if construction == "freudenthal":
        pairs = simplicial_pairs(rank, periodic)
    else:
        pairs = cubical_pairs(rank, periodic, construction)
    return sorted(
        (
            dimension,
            vertices[int(birth)],
            vertices[int(min(death, len(vertices) - 1))],
            death < np.inf,
        )
        for dimension, (birth, death) in pairs
        if birth < death
    )


def simplicial_pairs(rank, periodic):
    tree, top, rank = gudhi.SimplexTree(), top_simplices(rank.shape, periodic), rank.ravel()
    for size in range(1, len(top) + 1):
        for corners in itertools.combinations(range(len(top)), size):
            faces = top[list(corners)]
            faces = faces[:, np.isfinite(rank[faces]).all(axis=0)]
            if faces.size:
                tree.insert_batch(faces, rank[faces].max(axis=0))
    return tree.persistence(2, persistence_dim_max=True)


def cubical_pairs(rank, periodic, construction):
    wraps = wrapping(rank.shape, periodic)[np.array(rank.shape) > 1].tolist()
    cells = "vertices" if construction == "V" else "top_dimensional_cells"
    given = {cells: np.asfortranarray(np.atleast_1d(rank.squeeze()))}
    if any(wraps):
        return gudhi.PeriodicCubicalComplex(**given, periodic_dimensions=wraps).persistence(2)
    return gudhi.CubicalComplex(**given).persistence(2)


def rows(diagram):
    """The same rows, from a Diagram or a saved one."""
    columns = diagram.dimension, diagram.birth_vertex, diagram.death_vertex, diagram.is_finite
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def noise(shape, seed=0, levels=None):
    random = np.random.default_rng(seed)
    return (
        random.random(shape, np.float32) if levels is None else random.integers(levels, size=shape)
    )
