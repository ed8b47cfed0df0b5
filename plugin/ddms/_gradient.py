"""Stage 2: the discrete gradient of a block, and the vertices where it has critical simplices."""

from typing import NamedTuple

import numpy as np

from ddms._blocks import Plan
from ddms._loading import Loaded
from ddms._team import Team
from ddms_kernels import gradient
from ddms_kernels.arrays import Array
from ddms_kernels.block import HALO, OUTSIDE, Block, pack, position_of, read_keys
from ddms_kernels.simplex import Simplex, before_all, labelled
from ddms_kernels.sorting import stable_order
from ddms_kernels.star import star
from ddms_kernels.tables import tables


class Gradient(NamedTuple):
    block: Block
    critical_vertices: Array  # Indices, ascending.
    summit: Simplex  # The highest vertex that is not missing, or `before_all`.
    missing: int


def compute_gradient(plan: Plan, dimension: int, ceiling: int, loaded: Loaded) -> Gradient:
    offsets, keys = star(dimension).offsets, loaded.keys.ravel()
    block = _new_block(plan, offsets, loaded)
    gradient.compare_neighbours(block, keys)
    _mark_borders(block, offsets, block.masks.reshape(loaded.box.shape))
    index, missing = gradient.survey(block, keys, ceiling)
    summit = Simplex(int(keys[index]), labelled(position_of(block, index), 0))
    vertices = _critical_vertices(block, tables(dimension).is_critical)
    return Gradient(block, vertices, summit if index >= 0 else before_all(), missing)


def survey(team: Team, gradients: dict[int, Gradient]) -> tuple[Simplex, int]:
    """The global maximum, and the number of missing points."""
    summit = max((g.summit for g in gradients.values()), default=before_all())
    found = team.allgather((summit, sum(g.missing for g in gradients.values())))
    return max(summit for summit, _ in found), sum(missing for _, missing in found)


def filtration_order(block: Block, codes: Array) -> Array:
    """The permutation that sorts simplices, given in ascending order of code."""
    keys = np.empty(len(codes), np.int64)
    read_keys(block, codes, keys)
    return stable_order(keys)


def _new_block(plan: Plan, offsets: Array, loaded: Loaded) -> Block:
    z, y, x = plan.halo
    own, (_, rows, columns) = loaded.box.grown((-z, -y, -x)), loaded.box.shape
    return Block(
        lattice=plan.lattice,
        low=own.low,
        high=own.high,
        origin=loaded.box.low,
        y_stride=columns,
        z_stride=rows * columns,
        index_steps=offsets @ (rows * columns, columns, 1),
        position_steps=pack(plan.lattice, *offsets.T),
        masks=loaded.masks,
        key_words=loaded.words,
        key_bits=8 * loaded.keys.itemsize,
    )


def _mark_borders(block: Block, offsets: Array, masks: Array) -> None:
    """Flag the halo, and see to it that a neighbour outside the grid is never lower."""
    faces: dict[int, list[Array]] = {HALO: [], OUTSIDE: []}  # Where they meet, outside wins.
    for axis in range(3):
        if block.origin[axis] == block.low[axis]:
            continue
        layers = masks.swapaxes(0, axis)
        at_start, at_end = block.low[axis] == 0, block.high[axis] == block.lattice.shape[axis]
        for way, is_border, outer, inner in ((-1, at_start, 0, 1), (1, at_end, -1, -2)):
            faces[OUTSIDE if is_border else HALO].append(layers[outer])
            if is_border:
                slots = (offsets[:, axis] == way).nonzero()[0].tolist()
                layers[inner] &= ~sum(1 << slot for slot in slots)
    for flag in faces:
        for face in faces[flag]:
            face[...] = flag


def _critical_vertices(block: Block, is_critical: Array) -> Array:
    found = np.empty(len(block.masks) // 16, np.int32)
    count = gradient.list_critical_vertices(block, is_critical, found)
    if count <= len(found):
        return found[:count].copy()
    found = np.empty(count, np.int32)
    gradient.list_critical_vertices(block, is_critical, found)
    return found
