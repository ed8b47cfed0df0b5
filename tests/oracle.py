"""The right answer, from GUDHI. It shares no code and no table with ddms."""

import itertools

import gudhi
import numpy as np


def top_simplices(shape):
    """Kuhn's triangulation, mirrored in the last axis, of the axes that are longer than 1."""
    ids = np.arange(np.prod(shape)).reshape([n for n in shape if n > 1] or [1])[..., ::-1]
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


def expected(values, valid=None, superlevel=False):
    """Sorted rows of (dimension, birth vertex, death vertex, is finite)."""
    values = np.asarray(values)
    numbers = values.ravel().tolist()  # Python compares all integers and floats exactly.
    is_valid = np.ravel(values == values) & (True if valid is None else np.ravel(valid) != 0)
    sign = -1 if superlevel else 1
    vertices = sorted(np.flatnonzero(is_valid).tolist(), key=lambda v: (sign * numbers[v], v))
    rank = np.zeros(values.size)
    rank[vertices] = range(len(vertices))

    tree, top = gudhi.SimplexTree(), top_simplices(values.shape)
    for size in range(1, len(top) + 1):
        for corners in itertools.combinations(range(len(top)), size):
            faces = top[list(corners)]
            faces = faces[:, is_valid[faces].all(axis=0)]
            if faces.size:
                tree.insert_batch(faces, rank[faces].max(axis=0))
    if not vertices:
        return []
    return sorted(
        (
            dimension,
            vertices[int(birth)],
            vertices[int(min(death, len(vertices) - 1))],
            death < np.inf,
        )
        for dimension, (birth, death) in tree.persistence(2, persistence_dim_max=True)
    )


def rows(diagram):
    """The same rows, from a Diagram or a saved one."""
    columns = diagram.dimension, diagram.birth_vertex, diagram.death_vertex, diagram.is_finite
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def noise(shape, seed=0, levels=None):
    random = np.random.default_rng(seed)
    return (
        random.random(shape, np.float32) if levels is None else random.integers(levels, size=shape)
    )
