"""A fast path for the commonest lower star: a small one, of simplices, with no critical cell.

This module follows the rules of `matching`, but holds the lower link in the bits of a few words,
which takes a quarter of the instructions. It gives up at anything unusual, and `matching` then
starts on that star afresh.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline
from ddms_kernels.mesh.links import ABOVE, WITHIN
from ddms_kernels.mesh.matching import OWN_EDGE
from ddms_kernels.mesh.stars import BY_INCIDENCE, Stars
from ddms_kernels.pairing.complex import NONE

_MOST_ENTRIES, _MOST_EDGES = 127, 64
# A facet is held in one word. From the highest bits down, the word has a stamp of the point whose
# link last had the facet, the number of its cofaces, and the sum of their origins.
_COFACE, _POINT = 1 << 34, 1 << 41


class SmallLink(NamedTuple):
    """The buffers for the lower link of one vertex, which may have up to `_MOST_EDGES` edges."""

    by_position: Array  # [position of the vertex in a simplex, i] -> the i-th such simplex
    lower_ends: Array  # [edge] -> its lower vertex
    around: Array  # [edge] -> the edges with which it spans a free face, as bits
    # This flat array has the word of a face at [edge, edge], or on a surface that of an edge at [0,
    # edge].
    facets: Array
    tops: Array  # Each row is a top cell of the star, followed by its edges at the vertex.
    queue: Array
    edge_to: Array  # This is the same array as `Link.edge_to`.


def new_small_link(edge_to: Array) -> SmallLink:
    """Return the buffers for a small link, which shares the array `edge_to` with a `Link`."""
    by_position = np.empty((4, _MOST_ENTRIES + 1), np.int64)
    tops = np.empty((_MOST_ENTRIES, 4), np.int64)
    lower_ends, around, queue = np.zeros((3, 3 * _MOST_ENTRIES + 1), np.int64)
    return SmallLink(
        by_position, lower_ends, around, np.zeros(_MOST_EDGES**2, np.int64), tops, queue, edge_to
    )


@inline
def match_regular(
    stars: Stars, point: int, link: SmallLink, first: int, tree: Array
) -> tuple[int, int]:
    """Try to match a point's lower star in such a way that no cell is critical.

    Returns the lower end of the edge that is matched with the vertex, or NONE on giving up, and the
    number of edges that were numbered. `first` is the number of edges in all earlier links.

    On success, the star's top cells have their `next`, and in a volume `tree` has the TREE_EDGE
    records of its edges. On giving up, the top cells are left unmatched.
    """
    shapes, start, stop = stars.shapes, stars.starts[point], stars.starts[point + 1]
    if not 0 < stop - start <= _MOST_ENTRIES or point >= 2**62 // _POINT:
        return NONE, 0
    counts = 0  # Each byte counts the entries of one position.
    for at in range(start, stop):
        entry = wide(stars.entries[unsigned(at)])
        position = entry & 3
        link.by_position[unsigned(position), unsigned(counts >> 8 * position & 255)] = entry >> 2
        counts += 1 << 8 * position
    if counts >> 8 * BY_INCIDENCE:
        return NONE, 0
    if shapes.dimension == 3:
        edges, is_plain = _read_tetrahedra(shapes.cells, link, counts, first, (point + 1) * _POINT)
    else:
        edges, is_plain = _read_triangles(shapes.cells, link, counts, first, (point + 1) * _POINT)
    lowest = 2**62
    for edge in range(edges):
        lowest = min(lowest, link.lower_ends[edge] << 16 | edge)
    root, tops = lowest & 0xFFFF, counts & 255
    if not is_plain or edges > _MOST_EDGES:
        is_regular = False
    elif shapes.dimension == 3:
        is_regular = _span(link, edges, root, tree) and _peel_tetrahedra(
            shapes.cells, link, edges, tops
        )
    else:
        is_regular = tops == edges - 1 and _peel_triangles(shapes.cells, link, ~(1 << root), tops)
    if is_regular:
        return lowest >> 16, edges
    for edge in range(edges):
        link.around[edge] = 0
    for cell in link.by_position[0, :tops]:
        shapes.cells[cell]["next"] = NONE
    return NONE, edges


@inline
def _edge_to(link: SmallLink, neighbour: int, first: int, edges: int) -> tuple[int, int]:
    """Find or add the edge to a lower neighbour. Return its index and the new number of edges.

    The index is taken modulo `_MOST_EDGES`, so that a link with too many edges stays within its
    buffers.
    """
    known = link.edge_to[unsigned(neighbour)] - first
    edge = edges if known < 0 else known
    link.edge_to[unsigned(neighbour)], link.lower_ends[unsigned(edges)] = first + edge, neighbour
    return edge & (_MOST_EDGES - 1), edges + (known < 0)


@inline
def _add_coface(link: SmallLink, one: int, other: int, origin: int, stamp: int) -> int:
    """Add a coface to the word of the facet (one, other).

    Returns that word with one further coface counted, so the result has the bit `4 * _COFACE` set
    when the facet gets its third coface. `stamp` stands for the current point, and replaces any
    word that an earlier point has left.
    """
    at = unsigned(one * _MOST_EDGES + other)
    link.facets[at] = word = max(link.facets[at], stamp) + origin + _COFACE
    return word + _COFACE


@inline
def _add_face(link: SmallLink, one: int, other: int, origin: int, stamp: int) -> int:
    """Mark the face between two edges as free, and return the result of `_add_coface` on it."""
    link.around[unsigned(one)] |= 1 << other
    link.around[unsigned(other)] |= 1 << one
    return _add_coface(link, one, other, origin, stamp)


@inline
def _read_tetrahedra(
    cells: Array, link: SmallLink, counts: int, first: int, stamp: int
) -> tuple[int, bool]:
    """Fill the link of a vertex of a volume from the cells in `link.by_position`.

    Returns the number of edges, and whether the star is plain: all the cells that give it a face
    are top cells, and no facet has more than two cofaces. `counts` has a byte for each position,
    with its number of cells.
    """
    edges = words = 0
    for i in range(counts & 255):
        number = link.by_position[0, i]
        cell, origin = cells[unsigned(number)], number << 2 | WITHIN
        if not cell["is_top"]:
            return edges, False
        a, edges = _edge_to(link, wide(cell["vertices"][1]), first, edges)
        b, edges = _edge_to(link, wide(cell["vertices"][2]), first, edges)
        c, edges = _edge_to(link, wide(cell["vertices"][3]), first, edges)
        words |= _add_face(link, a, b, origin, stamp) | _add_face(link, a, c, origin, stamp)
        words |= _add_face(link, b, c, origin, stamp)
        link.tops[i, 0], link.tops[i, 1], link.tops[i, 2], link.tops[i, 3] = number, a, b, c
    for i in range(counts >> 8 & 255):
        number = link.by_position[1, i]
        cell = cells[unsigned(number)]
        if not cell["is_top"]:
            return edges, False
        b, edges = _edge_to(link, wide(cell["vertices"][2]), first, edges)
        c, edges = _edge_to(link, wide(cell["vertices"][3]), first, edges)
        words |= _add_face(link, b, c, number << 2 | ABOVE, stamp)
    for i in range(counts >> 16):
        _, edges = _edge_to(
            link, wide(cells[unsigned(link.by_position[2, i])]["vertices"][3]), first, edges
        )
    return edges, not words & 4 * _COFACE


@inline
def _read_triangles(
    cells: Array, link: SmallLink, counts: int, first: int, stamp: int
) -> tuple[int, bool]:
    """Fill the link of a vertex of a surface, and return the same as `_read_tetrahedra`."""
    edges = words = 0
    for i in range(counts & 255):
        number = link.by_position[0, i]
        cell, origin = cells[unsigned(number)], number << 2 | WITHIN
        if not cell["is_top"]:
            return edges, False
        a, edges = _edge_to(link, wide(cell["vertices"][1]), first, edges)
        b, edges = _edge_to(link, wide(cell["vertices"][2]), first, edges)
        words |= _add_coface(link, 0, a, origin, stamp) | _add_coface(link, 0, b, origin, stamp)
        link.tops[i, 0], link.tops[i, 1], link.tops[i, 2] = number, a, b
    for i in range(counts >> 8):
        number = link.by_position[1, i]
        cell = cells[unsigned(number)]
        if not cell["is_top"]:
            return edges, False
        b, edges = _edge_to(link, wide(cell["vertices"][2]), first, edges)
        words |= _add_coface(link, 0, b, number << 2 | ABOVE, stamp)
    return edges, not words & 4 * _COFACE


@inline
def _span(link: SmallLink, edges: int, root: int, tree: Array) -> bool:
    """Write a breadth-first spanning tree from the edge `root` to `tree`.

    Returns whether the tree reaches all the edges. The faces of the tree are matched, and so leave
    `link.around`.
    """
    link.queue[0], reached, queued, done = root, 1 << root, 1, 0
    tree[0]["lower_end"], tree[0]["parent"] = link.lower_ends[unsigned(root)], OWN_EDGE
    while done < queued < edges:
        here = link.queue[unsigned(done)]
        new = link.around[unsigned(here)] & ~reached
        link.around[unsigned(here)] ^= new
        reached |= new
        while new:
            edge, new = bits.first(new), bits.without_first(new)
            link.queue[unsigned(queued)], entry = edge, tree[unsigned(queued)]
            link.around[unsigned(edge)] ^= 1 << here
            entry["lower_end"], entry["ring"] = link.lower_ends[unsigned(edge)], NONE
            entry["parent"], queued = queued - done, queued + 1
        done += 1
    return queued == edges


@inline
def _lead_on(cells: Array, link: SmallLink, cell: int, one: int, other: int) -> None:
    """Match a top cell with the facet (one, other), by setting the cell's `next`.

    The V-path goes on to the facet's other coface. If there is none, `next` becomes NO_COFACE.
    """
    origins = link.facets[unsigned(one * _MOST_EDGES + other)] & (_COFACE - 1)
    cells[unsigned(cell)]["next"] = origins - (cell << 2 | WITHIN)


@inline
def _peel_tetrahedra(cells: Array, link: SmallLink, edges: int, tops: int) -> bool:
    """Peel the first `tops` cells of `link.tops`, each with its last free face.

    Returns whether that matches all those cells and all the free faces.
    """
    around, before = link.around, tops + 1
    while 0 < tops < before:
        before, tops = tops, 0
        for i in range(before):
            cell, a, b, c = link.tops[i, 0], link.tops[i, 1], link.tops[i, 2], link.tops[i, 3]
            ab, ac = around[unsigned(a)] >> b & 1, around[unsigned(a)] >> c & 1
            is_ready = ab + ac + (around[unsigned(b)] >> c & 1) == 1
            one, other = a if ab | ac else b, b if ab else c
            around[unsigned(one)] ^= is_ready << other
            around[unsigned(other)] ^= is_ready << one
            _lead_on(cells, link, cell, one, other)
            kept = link.tops[unsigned(tops)]
            kept[0], kept[1], kept[2], kept[3] = cell, a, b, c
            tops += not is_ready
    for edge in range(edges):
        tops |= around[edge]
    return tops == 0


@inline
def _peel_triangles(cells: Array, link: SmallLink, free: int, tops: int) -> bool:
    """Peel the first `tops` cells of `link.tops`, and return whether that matches them all.

    `free` has a bit for each edge, which is set if the edge is free.
    """
    before = tops + 1
    while 0 < tops < before:
        before, tops = tops, 0
        for i in range(before):
            cell, a, b = link.tops[i, 0], link.tops[i, 1], link.tops[i, 2]
            is_ready, edge = (free >> a ^ free >> b) & 1, a if free >> a & 1 else b
            free ^= is_ready << edge
            _lead_on(cells, link, cell, 0, edge)
            kept = link.tops[unsigned(tops)]
            kept[0], kept[1], kept[2] = cell, a, b
            tops += 1 - is_ready
    return tops == 0
