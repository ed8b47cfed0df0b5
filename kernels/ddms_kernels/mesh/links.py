"""One vertex's lower link, stored as the edges and faces of its lower star.

The link is a graph, with a node for each of those edges and an arc for each of those faces. Several
cells may have the same edge or face. Each time that an entry of the star shows one is an
*occurrence* of it.

Edges and faces are numbered in the order of their first occurrences, and so get the same numbers in
every tile that has the vertex. The loops avoid branches, which the processor could not predict
here.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import SCRAMBLE, unsigned, wide
from ddms_kernels.jit import inline
from ddms_kernels.mesh.rings import Shapes
from ddms_kernels.mesh.stars import BY_INCIDENCE, Stars, lower_ends
from ddms_kernels.pairing.complex import NONE

# An *origin* is `cell << 2 | role`. It names a cell that has some edge or face, and the cell's role
# for it. The cell is either not a top coface of it (NO_COFACE), a top coface with a higher vertex
# (ABOVE), or a top coface in the same lower star (WITHIN).
NO_COFACE, ABOVE, WITHIN = range(3)
FREE, MATCHED, CRITICAL = range(3)
# Faces between different pairs of the first 32 edges never collide in the hash table.
_ROW_BITS = 5

LINK_CELL = np.dtype(
    [
        # A face has its two edges at the vertex here. An edge has its lower end in the first
        # element.
        ("ends", np.int32, 2),
        # The faces at each edge form a linked list, whose items are `2 * face + end`. An edge has
        # the head of its list in the first element, and a face has the next item for each end.
        ("next", np.int32, 2),
        ("ring", np.int32),  # This is where a face starts in `Shapes.rings`, or NONE.
        ("probe", np.int32),  # This is a face's slot in `Link.faces_by_ends`.
        # A facet has the origins of its first two cofaces here. The third element takes any others.
        ("sides", np.int32, 3),
        ("cofaces", np.int32),  # This counts the top cofaces of a facet.
        ("state", np.int32),  # The state is FREE, MATCHED or CRITICAL.
        # An edge of a volume has its index in the spanning tree here, and a critical facet has its
        # index in `Gradient.critical`.
        ("index", np.int32),
        # This counts the tiles that have the cell. The three fields after it are only set at a
        # shared vertex.
        ("tiles", np.int32),
        ("first_tile", np.int32),
        ("last_tile", np.int32),
        ("is_mine", np.int32),
    ],
    align=True,
)
# In the occurrence of a face, `one` and `other` are the indices of its two edges in the link. The
# occurrence of an edge has only `one`.
OCCURRENCE = np.dtype([(n, np.int32) for n in ("one", "other", "ring", "origin")], align=True)


class Link(NamedTuple):
    """The buffers for the lower link of one vertex, which are reused from vertex to vertex."""

    edges: Array  # [edge] -> its LINK_CELL record
    faces: Array  # [face] -> its LINK_CELL record
    of_edges: Array  # These are the OCCURRENCE records of the edges.
    # These are the OCCURRENCE records of the faces. `_list_faces` replaces the `one` of each by the
    # index of its face.
    of_faces: Array
    tops: Array  # These are the origins of the star's top cells. A cell may be repeated.
    queue: Array
    faces_by_ends: Array  # This hash table of the faces is reset to NONE after each vertex.
    # [lower neighbour] -> the number of the edge to it. The numbers run on from link to link, so
    # the array needs no clearing: a number below the link's first is out of date.
    edge_to: Array


class Sizes(NamedTuple):
    """The number of records that are in use in each of these arrays of a `Link`."""

    edges: int
    faces: int
    of_edges: int
    of_faces: int
    tops: int


def new_link(entries: int) -> Link:
    """Return the buffers for a vertex whose star has up to `entries` entries.

    The field `edge_to` is a placeholder, which the caller must replace.
    """
    size, table = 3 * entries + 4, np.full(16 * entries + (2 << 2 * _ROW_BITS), NONE, np.int32)
    edges, faces = np.zeros((2, size), LINK_CELL)
    of_edges, of_faces = np.zeros((2, size), OCCURRENCE)
    tops, queue = np.zeros((2, size), np.int32)
    return Link(edges, faces, of_edges, of_faces, tops, queue, table, queue)


@inline
def cell_in(origin: int) -> int:
    return unsigned(origin >> 2)


@inline
def role_in(origin: int) -> int:
    return origin & 3


@inline
def fill_link(stars: Stars, point: int, link: Link, first: int) -> Sizes:
    """Fill `link` with the lower link of a point, and return the sizes of its arrays.

    `first` is the number of edges in all earlier links. Each facet also gets its cofaces.
    """
    edges, of_edges, of_faces, tops = _read_entries(stars, point, link, first)
    for edge in link.edges[:edges]:
        _start(edge)
        edge["next"][0] = NONE
    is_volume = stars.shapes.dimension == 3
    faces = _list_faces(stars.shapes.rings, link, of_faces) if is_volume else 0
    facets = link.faces if is_volume else link.edges
    for occurrence in link.of_faces[:of_faces] if is_volume else link.of_edges[:of_edges]:
        facet = facets[unsigned(occurrence["one"])]
        facet["sides"][unsigned(min(facet["cofaces"], 2))] = occurrence["origin"]
        facet["cofaces"] += role_in(occurrence["origin"]) != NO_COFACE
    return Sizes(edges, faces, of_edges, of_faces, tops)


@inline
def _start(cell: Any) -> None:
    """Reset the record of an edge or face: it is free, has no cofaces, and is in one tile."""
    cell["cofaces"], cell["state"], cell["index"], cell["tiles"] = 0, FREE, NONE, 1
    cell["sides"][0] = cell["sides"][1] = NO_COFACE


@inline
def _read_entries(stars: Stars, point: int, link: Link, first: int) -> tuple[int, int, int, int]:
    """Number the edges of a point's lower star, and list its occurrences and top cells in `link`.

    Returns the numbers of edges, of occurrences of edges, of occurrences of faces, and of top
    cells. To avoid branches, a simplex always writes all its occurrences, but only those for which
    it has the vertices are counted.
    """
    shapes, edges, of_edges, of_faces, tops = stars.shapes, 0, 0, 0, 0
    for at in range(stars.starts[point], stars.starts[point + 1]):
        number = wide(stars.entries[unsigned(at)]) >> 2
        position = wide(stars.entries[unsigned(at)]) & 3
        if position == BY_INCIDENCE:
            incidence = shapes.incidences[unsigned(number)]
            origin = _origin_of(shapes, incidence)
            one, edges = _edge_to(link, wide(incidence["one"]), first, edges)
            if incidence["other"] == NONE:
                of_edges += _record(link.of_edges[of_edges], one, NONE, NONE, origin)
            else:
                other, edges = _edge_to(link, wide(incidence["other"]), first, edges)
                of_faces += _record(link.of_faces[of_faces], one, other, incidence["ring"], origin)
        else:
            cell = shapes.cells[unsigned(number)]
            origin = number << 2 | (WITHIN - position) * cell["is_top"] * (shapes.dimension > 1)
            b, c, d = lower_ends(shapes, number << 2 | position)
            one, edges = _edge_to(link, b, first, edges)
            two, edges = _edge_to(link, b if c == NONE else c, first, edges)
            _record(link.of_edges[unsigned(of_edges)], one, NONE, NONE, origin)
            if shapes.dimension == 3:
                three, edges = _edge_to(link, b if d == NONE else d, first, edges)
                _record(link.of_faces[unsigned(of_faces)], one, two, NONE, origin)
                _record(link.of_faces[unsigned(of_faces + 1)], one, three, NONE, origin)
                _record(link.of_faces[unsigned(of_faces + 2)], two, three, NONE, origin)
                of_edges += c == NONE
                of_faces += (c != NONE) + 2 * (d != NONE)
            else:
                _record(link.of_edges[unsigned(of_edges + 1)], two, NONE, NONE, origin)
                of_edges += 1 + (c != NONE)
        link.tops[unsigned(tops)] = origin
        tops += role_in(origin) == WITHIN
    return edges, of_edges, of_faces, tops


@inline
def _origin_of(shapes: Shapes, incidence: Any) -> int:
    """Return the origin of an incidence: its cell, and that cell's role for the edge or face."""
    cell = shapes.cells[unsigned(incidence["cell"])]
    role = WITHIN if cell["vertices"][0] == incidence["vertex"] else ABOVE
    return wide(incidence["cell"]) << 2 | role * (cell["is_top"] & incidence["is_facet"])


@inline
def _record(occurrence: Any, one: int, other: int, ring: int, origin: int) -> int:
    """Fill an OCCURRENCE record, and return 1 for the caller to add to its count."""
    occurrence["one"], occurrence["other"], occurrence["ring"] = one, other, ring
    occurrence["origin"] = origin
    return 1


@inline
def _edge_to(link: Link, neighbour: int, first: int, edges: int) -> tuple[int, int]:
    """Find or add the edge to a lower neighbour. Return its index and the new number of edges."""
    known = link.edge_to[unsigned(neighbour)] - first
    edge = edges if known < 0 else known
    link.edge_to[unsigned(neighbour)] = first + edge
    link.edges[unsigned(edges)]["ends"][0] = neighbour
    return edge, edges + (known < 0)


@inline
def _list_faces(rings: Array, link: Link, occurrences: int) -> int:
    """Fill `link.faces` with the distinct faces among the occurrences, and return their number.

    In each occurrence, `one` is replaced by the index of its face. Each face is also added to the
    lists of its two edges.
    """
    faces, table = 0, link.faces_by_ends
    last = max(4 << bits.last(occurrences | 1), 1 << 2 * _ROW_BITS) - 1
    for occurrence in link.of_faces[:occurrences]:
        one, other, ring = wide(occurrence["one"]), wide(occurrence["other"]), occurrence["ring"]
        high_bits = one >> _ROW_BITS << 24 | other >> _ROW_BITS
        probe = ((one << _ROW_BITS ^ other) + (high_bits * SCRAMBLE >> 36)) & last
        new = link.faces[unsigned(faces)]
        new["ends"][0], new["ends"][1], new["ring"] = one, other, ring
        while True:
            known = wide(table[unsigned(probe)])
            face = faces if known == NONE else known
            if _are_the_same(rings, link.faces[unsigned(face)], one, other, ring):
                break
            probe = (probe + (1 << _ROW_BITS) + 1) & last
        table[unsigned(probe)], occurrence["one"], new["probe"] = face, face, probe
        faces += known == NONE
    for face in range(faces):
        new = link.faces[face]
        _start(new)
        table[unsigned(new["probe"])] = NONE
        for end in range(2):
            head = link.edges[unsigned(new["ends"][end])]["next"]
            new["next"][end], head[0] = head[0], 2 * face + end
    return faces


@inline
def _are_the_same(rings: Array, face: Any, one: int, other: int, ring: int) -> bool:
    """Return whether the record `face` describes the face with these edges and this ring."""
    if (face["ends"][0] != one) | (face["ends"][1] != other):
        return False
    if min(face["ring"], ring) == NONE:
        return face["ring"] == ring
    length = 0
    while length < rings[ring] and rings[ring + length] == rings[face["ring"] + length]:
        length += 1
    return length == rings[ring]


@inline
def count_tiles(tiles: Array, link: Link, sizes: Sizes, tile: int) -> None:
    """Find which tiles have each edge and face in the link of a shared vertex.

    This sets their fields `tiles`, `first_tile`, `last_tile` and `is_mine`. `tiles` gives the tile
    of each cell, and `tile` is the current one. The occurrences of edges and those of faces are
    both in the order of the tiles. They are merged in that order, so that each tile counts once.
    """
    for number in range(sizes.edges + sizes.faces):
        cell = link.edges[number] if number < sizes.edges else link.faces[number - sizes.edges]
        cell["tiles"], cell["last_tile"], cell["is_mine"] = 0, NONE, False
    i = 0
    for j in range(sizes.of_faces + 1):
        its_tile = tiles[cell_in(link.of_faces[j]["origin"])] if j < sizes.of_faces else 2**31
        while i < sizes.of_edges and tiles[cell_in(link.of_edges[i]["origin"])] <= its_tile:
            edge = link.edges[unsigned(link.of_edges[i]["one"])]
            _count(edge, tiles[cell_in(link.of_edges[i]["origin"])], tile)
            i += 1
        if j < sizes.of_faces:
            face = link.faces[unsigned(link.of_faces[j]["one"])]
            _count(face, its_tile, tile)
            _count(link.edges[unsigned(face["ends"][0])], its_tile, tile)
            _count(link.edges[unsigned(face["ends"][1])], its_tile, tile)


@inline
def _count(cell: Any, its_tile: int, tile: int) -> None:
    """Note that `its_tile` has this edge or face. The calls must come in the order of the tiles."""
    cell["first_tile"] = cell["first_tile"] if cell["tiles"] else its_tile
    cell["tiles"] += cell["last_tile"] != its_tile
    cell["is_mine"] |= its_tile == tile
    cell["last_tile"] = its_tile
