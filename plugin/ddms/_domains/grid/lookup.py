"""The look-up of a grid's input at scattered points, on the ranks that own them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._input.piece import Piece
from ddms._parallel.mail import sorted_out
from ddms._parallel.post import query_ranks
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.rows import find_boxes

POINT = np.dtype((np.float64, 3))
_CHUNK = 2**15


def look_up(
    runtime: Runtime,
    layout: Layout,
    vertices: Array,
    read: Callable[[Piece, Any], Array],
    dtype: Any,
) -> Array:
    """Collective. Return what `read` gives for each point id in `vertices`, as an array of `dtype`.

    `read` runs on the rank that owns the points. It is called with a piece, and with an index into
    that piece which consists of three arrays (z, y, x).
    """
    my_boxes = layout.boxes[layout.ranks == runtime.team.rank]

    def read_chunk(ids: Array) -> Array:
        points, values = np.unravel_index(ids, layout.shape), np.empty(len(ids), dtype)
        for box, rows in sorted_out(
            np.arange(len(ids), dtype=np.int64), _boxes_of(my_boxes, points)
        ):
            where = zip(points, layout.mine[box].low, strict=True)
            values[rows] = read(layout.mine[box], tuple(along[rows] - low for along, low in where))
        return values

    def owners_of(ids: Array) -> Array:
        return layout.ranks[_boxes_of(layout.boxes, np.unravel_index(ids, layout.shape))]

    def by_chunks(function: Callable[[Array], Array], ids: Array) -> Array:
        chunks = (ids[start : start + _CHUNK] for start in range(0, len(ids) or 1, _CHUNK))
        return np.concatenate(runtime.map(function, chunks))

    owners = by_chunks(owners_of, vertices) if runtime.team.size > 1 else vertices[:0]
    return query_ranks(runtime, vertices, owners, functools.partial(by_chunks, read_chunk))


def _boxes_of(boxes: Array, points: tuple[Array, ...]) -> Array:
    """Return the index in `boxes` of the box that holds each point. `points` is (z, y, x)."""
    found = np.empty(len(points[0]), np.int64)
    find_boxes(boxes, np.array(points), found)
    return found
