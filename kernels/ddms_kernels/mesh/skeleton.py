"""The critical cells of a mesh's tile as a complex, with the arcs from its saddles to its extrema.

A vertex of a mesh may have far more critical cells than the low bits of a cell's name can tell
apart. So in these names the vertex's id is extended by `extra_bits` further bits, which hold the
cell's dimension and its number in the lower star.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh.gradient import Gradient, code_of
from ddms_kernels.mesh.links import NO_COFACE, cell_in, role_in
from ddms_kernels.mesh.rings import Shapes
from ddms_kernels.mesh.vertices import Vertices
from ddms_kernels.pairing.complex import (
    CELL,
    DOWN,
    NONE,
    TAG_BITS,
    UP,
    Complex,
    clear_arcs,
    make_outside,
    name_of,
    tag_of,
)
from ddms_kernels.scratch import Scratch
from ddms_kernels.sorting import stable_order


class Skeleton(NamedTuple):
    """A tile's Morse complex before its walls are flowed, and how it maps to the gradient."""

    complex: Complex  # The faces of this complex have no boundaries yet.
    order: Array  # [cell of the complex] -> its index in `Gradient.critical`
    cell_of: Array  # [index in `Gradient.critical`] -> its cell of the complex
    # Each row is a critical facet, and the critical top cell that one of its V-paths leads up to,
    # or NONE for the outside.
    cofaces: Array


def skeleton_of(
    scratch: Scratch,
    shapes: Shapes,
    gradient: Gradient,
    vertices: Vertices,
    extra_bits: int,
    up: bool,
) -> Skeleton:
    """Return the gradient's critical cells in the order of the filtration, with their arcs.

    If `up` is set, the complex also gets a last cell for the outside of the mesh, and the arcs from
    facets up to top cells. The cells belong to the scratch.

    The V-paths in `gradient.vertices` and `shapes.cells` are compressed, and `gradient.cofaces` is
    rewritten as `Skeleton.cofaces`. Raises ValueError if a cell's number does not fit in
    `extra_bits - 2` bits.
    """
    critical = gradient.critical
    if critical["number"].max(initial=0) >> extra_bits - 2:
        raise ValueError(
            f"a point has over {1 << extra_bits - 2:,} edges, faces or solids, which is too many "
            f"for ids of {62 - TAG_BITS - extra_bits} bits: number the points from 0"
        )
    sizes = np.bincount(critical["dimension"], minlength=4) + up * (
        np.arange(4, dtype=np.int64) == shapes.dimension
    )
    first = np.append(0, sizes.cumsum())
    cells = scratch.array("cells", CELL, first[4])[: first[4]]
    complex_ = Complex(cells, first, np.zeros(sizes[2] + 1, np.int64), np.empty(0, np.int32))
    order = stable_order(critical["dimension"], critical["vertex"])
    skeleton = Skeleton(complex_, order, np.empty(len(order), np.int32), gradient.cofaces)
    _list_cells(gradient, vertices, extra_bits, skeleton)
    _follow_paths_up(shapes.cells, skeleton, up)
    return skeleton


@kernel
def _list_cells(
    gradient: Gradient, vertices: Vertices, extra_bits: int, skeleton: Skeleton
) -> None:
    """Fill the complex's cells and `skeleton.cell_of`, with the arcs from edges down to minima.

    First, the `lower` of each vertex in `gradient` is replaced by the code of the minimum that it
    descends to.
    """
    descents = gradient.vertices
    for vertex in range(len(descents)):
        lower = descents[vertex]["lower"]
        descents[vertex]["lower"] = lower if lower < 0 else descents[unsigned(lower)]["lower"]
    for number in range(len(skeleton.order)):
        cell, critical = skeleton.complex.cells[number], gradient.critical[skeleton.order[number]]
        vertex, dimension = unsigned(critical["vertex"]), wide(critical["dimension"])
        skeleton.cell_of[skeleton.order[number]] = number
        longer_id = (vertices.ids[vertex] << 2 | dimension) << (extra_bits - 2) | critical["number"]
        cell["key"], cell["value"] = vertices.keys[vertex], vertices.values[vertex]
        cell["name"], cell["taken"] = name_of(longer_id, tag_of(dimension, 0)), False
        cell["home"], cell["balance"] = critical["home"], critical["balance"]
        clear_arcs(cell)
        if dimension == 1:
            for side, end in enumerate((critical["vertex"], critical["one"])):
                cell["arcs"][DOWN, side] = skeleton.cell_of[code_of(descents[end]["lower"])]


@kernel
def _follow_paths_up(tops: Array, skeleton: Skeleton, up: bool) -> None:
    """Follow the V-path up from each coface of a critical facet, with path compression in `tops`.

    Each path ends at a critical top cell or at the outside. Its row of `skeleton.cofaces` is
    rewritten to name the facet and that end as cells of the complex. If `up` is set, the end is
    also stored in the facet's arc.
    """
    cells = skeleton.complex.cells
    cofaces = skeleton.cofaces
    outside = skeleton.complex.first[4] - 1
    if up:
        make_outside(cells[outside])
    for i in range(len(cofaces)):
        start = end = wide(cofaces[i, 1])
        while _goes_on(end):
            end = wide(tops[cell_in(end)]["next"])
        while _goes_on(start):
            top = tops[cell_in(start)]
            start, top["next"] = wide(top["next"]), end
        facet, node = skeleton.cell_of[cofaces[i, 0]], NONE
        if end < 0:
            node = skeleton.cell_of[code_of(end)]
        cofaces[i, 0], cofaces[i, 1] = facet, node
        if up:
            arc = cells[facet]["arcs"][UP]
            arc[int(arc[0] != NONE)] = outside if node == NONE else node


@inline
def _goes_on(origin: int) -> bool:
    """Return whether a V-path goes on to a top cell, and has not met a code or the outside."""
    return origin >= 0 and role_in(origin) != NO_COFACE
