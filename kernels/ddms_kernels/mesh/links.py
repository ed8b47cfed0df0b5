"""The lower link of one vertex: its distinct lower edges and faces, and who has each.

Edges and faces are numbered as the entries first show them, and so alike in every tile that has the
vertex. The loops avoid branches, which the processor could not predict here.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import SCRAMBLE, unsigned, wide
from ddms_kernels.jit import inline
from ddms_kernels.mesh.rings import Shapes
from ddms_kernels.mesh.stars import MENTIONED, Stars, lower_ends
from ddms_kernels.pairing.complex import NONE

# An *origin* is a cell, and in two more bits its role for one of its edges or faces: no coface, a
# coface with a higher vertex, or a coface in the same lower star.
NO_COFACE, ABOVE, WITHIN = range(3)
FREE, MATCHED, CRITICAL = range(3)
_ROW_BITS = 5  # Faces between the first 32 edges never collide in their table.

LINK_CELL = np.dtype(
    [
        ("ends", np.int32, 2),  # Of a face, its two edges. Of an edge, its lower end.
        ("next", np.int32, 2),  # Lists of the faces at each edge, as twice the face plus the end.
        ("ring", np.int32),
        ("probe", np.int32),  # Where a face lies in `Link.faces_by_ends`.
        ("sides", np.int32, 3),  # The origins of a facet's first two cofaces, and room for a third.
        ("cofaces", np.int32),
        ("state", np.int32),
        ("place", np.int32),  # Of an edge, in the tree. Of a critical facet, in the tile's list.
        ("tiles", np.int32),  # How many have it. The last three are only set at a shared vertex.
        ("first_tile", np.int32),
        ("last_tile", np.int32),
        ("is_mine", np.int32),
    ],
    align=True,
)
# One cell's edge or face. `one` and `other` are edges of the link. An edge has only the first.
SIGHTING = np.dtype([(n, np.int32) for n in ("one", "other", "ring", "origin")], align=True)


class Link(NamedTuple):
    edges: Array  # Of LINK_CELL.
    faces: Array
    of_edges: Array  # Of SIGHTING.
    of_faces: Array  # The `one` of each becomes its face.
    tops: Array  # The origins of the top cells in the star. Some may be there twice.
    queue: Array
    faces_by_ends: Array  # A hash table, which is all NONE between two vertices.
    edge_to: Array  # [vertex] -> the number of its edge, counted on from link to link


class Sizes(NamedTuple):
    edges: int
    faces: int
    of_edges: int
    of_faces: int
    tops: int


def new_link(entries: int) -> Link:
    """For a vertex with up to so many entries. It still needs its `edge_to`."""
    size, table = 3 * entries + 4, np.full(16 * entries + (2 << 2 * _ROW_BITS), NONE, np.int32)
    edges, faces = np.zeros((2, size), LINK_CELL)
    of_edges, of_faces = np.zeros((2, size), SIGHTING)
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
    """`first` is the number of edges in all the links before."""
    edges, of_edges, of_faces, tops = _read_entries(stars, point, link, first)
    for edge in link.edges[:edges]:
        _start(edge)
        edge["next"][0] = NONE
    is_volume = stars.shapes.dimension == 3
    faces = _list_faces(stars.shapes.rings, link, of_faces) if is_volume else 0
    facets = link.faces if is_volume else link.edges
    for sighting in link.of_faces[:of_faces] if is_volume else link.of_edges[:of_edges]:
        facet = facets[unsigned(sighting["one"])]
        facet["sides"][unsigned(min(facet["cofaces"], 2))] = sighting["origin"]
        facet["cofaces"] += role_in(sighting["origin"]) != NO_COFACE
    return Sizes(edges, faces, of_edges, of_faces, tops)


@inline
def _start(cell: Any) -> None:
    cell["cofaces"], cell["state"], cell["place"], cell["tiles"] = 0, FREE, NONE, 1
    cell["sides"][0] = cell["sides"][1] = NO_COFACE


@inline
def _read_entries(stars: Stars, point: int, link: Link, first: int) -> tuple[int, int, int, int]:
    """A sighting is always written, and counted only if the cell has the vertices for it."""
    shapes, edges, of_edges, of_faces, tops = stars.shapes, 0, 0, 0, 0
    for at in range(stars.starts[point], stars.starts[point + 1]):
        number = wide(stars.entries[unsigned(at)]) >> 2
        place = wide(stars.entries[unsigned(at)]) & 3
        if place == MENTIONED:
            mention = shapes.mentions[unsigned(number)]
            origin = _origin_of(shapes, mention)
            one, edges = _edge_to(link, wide(mention["one"]), first, edges)
            if mention["other"] == NONE:
                of_edges += _sight(link.of_edges[of_edges], one, NONE, NONE, origin)
            else:
                other, edges = _edge_to(link, wide(mention["other"]), first, edges)
                of_faces += _sight(link.of_faces[of_faces], one, other, mention["ring"], origin)
        else:
            cell = shapes.cells[unsigned(number)]
            origin = number << 2 | (WITHIN - place) * cell["is_top"] * (shapes.dimension > 1)
            b, c, d = lower_ends(shapes, number << 2 | place)
            one, edges = _edge_to(link, b, first, edges)
            two, edges = _edge_to(link, b if c == NONE else c, first, edges)
            _sight(link.of_edges[unsigned(of_edges)], one, NONE, NONE, origin)
            if shapes.dimension == 3:
                three, edges = _edge_to(link, b if d == NONE else d, first, edges)
                _sight(link.of_faces[unsigned(of_faces)], one, two, NONE, origin)
                _sight(link.of_faces[unsigned(of_faces + 1)], one, three, NONE, origin)
                _sight(link.of_faces[unsigned(of_faces + 2)], two, three, NONE, origin)
                of_edges += c == NONE
                of_faces += (c != NONE) + 2 * (d != NONE)
            else:
                _sight(link.of_edges[unsigned(of_edges + 1)], two, NONE, NONE, origin)
                of_edges += 1 + (c != NONE)
        link.tops[unsigned(tops)] = origin
        tops += role_in(origin) == WITHIN
    return edges, of_edges, of_faces, tops


@inline
def _origin_of(shapes: Shapes, mention: Any) -> int:
    cell = shapes.cells[unsigned(mention["cell"])]
    role = WITHIN if cell["vertices"][0] == mention["vertex"] else ABOVE
    return wide(mention["cell"]) << 2 | role * (cell["is_top"] & mention["is_facet"])


@inline
def _sight(sighting: Any, one: int, other: int, ring: int, origin: int) -> int:
    sighting["one"], sighting["other"], sighting["ring"] = one, other, ring
    sighting["origin"] = origin
    return 1


@inline
def _edge_to(link: Link, neighbour: int, first: int, edges: int) -> tuple[int, int]:
    """Find or add an edge. Returns it, and the new number of edges."""
    known = link.edge_to[unsigned(neighbour)] - first
    edge = edges if known < 0 else known
    link.edge_to[unsigned(neighbour)] = first + edge
    link.edges[unsigned(edges)]["ends"][0] = neighbour
    return edge, edges + (known < 0)


@inline
def _list_faces(rings: Array, link: Link, sightings: int) -> int:
    """Returns their number."""
    faces, table = 0, link.faces_by_ends
    last = max(4 << bits.last(sightings | 1), 1 << 2 * _ROW_BITS) - 1
    for sighting in link.of_faces[:sightings]:
        one, other, ring = wide(sighting["one"]), wide(sighting["other"]), sighting["ring"]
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
        table[unsigned(probe)], sighting["one"], new["probe"] = face, face, probe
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
    """At a shared vertex: go through both kinds of sighting together, tile by tile."""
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
    cell["first_tile"] = cell["first_tile"] if cell["tiles"] else its_tile
    cell["tiles"] += cell["last_tile"] != its_tile
    cell["is_mine"] |= its_tile == tile
    cell["last_tile"] = its_tile
