"""The discrete gradient of a mesh's tile, and its critical cells.

Every tile sees the whole star of a shared vertex, in the same order. So they all find the same
matching there, and number its critical cells alike.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh import links
from ddms_kernels.mesh.links import MATCHED, NO_COFACE, Link, Sizes, cell_in, role_in
from ddms_kernels.mesh.matching import TREE_EDGE, match_tops, match_vertex, span_link
from ddms_kernels.mesh.regular import SmallLink, match_regular, new_small_link
from ddms_kernels.mesh.rings import Shapes
from ddms_kernels.mesh.stars import Stars, drop_repeats
from ddms_kernels.pairing.complex import NONE, balance_in
from ddms_kernels.scratch import Scratch

# An edge's `one` is its lower end. A face has its two edges' places in the tree, and its ring.
CRITICAL_CELL = np.dtype(
    [(n, np.int32) for n in ("vertex", "dimension", "number", "home", "balance")]
    + [(n, np.int32) for n in ("one", "other", "ring")],
    align=True,
)
# A vertex runs down to the lower end of its edge. Its other edges lie in `Gradient.edges`.
DESCENT = np.dtype([(n, np.int32) for n in ("lower", "first_edge", "edges")], align=True)
_TALLY = np.dtype([(n, np.int64) for n in ("cells", "cofaces", "is_branched")], align=True)


class Sharing(NamedTuple):
    """Who has each of the tile's own points."""

    tile: int
    tiles: Array  # How many tiles.
    homes: Array


class Gradient(NamedTuple):
    """Paths end in the `code_of` a critical cell. The `next` of each top cell leads up."""

    critical: Array  # Of CRITICAL_CELL.
    vertices: Array  # Of DESCENT.
    edges: Array  # Of TREE_EDGE, for a volume.
    cofaces: Array  # Of the critical facets, as (facet, origin). NO_COFACE stands for the outside.
    tally: Array


@inline
def code_of(cell: int) -> int:
    """From a place in `Gradient.critical` to a number below NONE, or back."""
    return -2 - cell


def gradient_of(scratch: Scratch, stars: Stars, sharing: Sharing) -> Gradient:
    """It lies in the scratch. Repeated cells are rare, and only sought if a facet hints at one."""
    vertices, entries = len(stars.vertex_of), int(stars.starts[-1])
    link = scratch.get(links.new_link, int(np.diff(stars.starts).max()))
    for may_repeat in True, False:
        gradient = Gradient(
            scratch.array("critical cells", CRITICAL_CELL, vertices + 7 * entries),
            np.zeros(vertices, DESCENT),
            scratch.array("tree edges", TREE_EDGE, 3 * entries + 1),
            scratch.array("cofaces", np.dtype((np.int32, 2)), 6 * entries),
            np.zeros(1, _TALLY),
        )
        link = link._replace(edge_to=np.full(vertices, NONE, np.int32))
        if _match_stars(stars, sharing, link, new_small_link(link.edge_to), gradient, may_repeat):
            break
        drop_repeats(stars.shapes.cells)
    (tally,) = gradient.tally
    return gradient._replace(
        critical=gradient.critical[: tally["cells"]], cofaces=gradient.cofaces[: tally["cofaces"]]
    )


@kernel
def _match_stars(
    stars: Stars,
    sharing: Sharing,
    link: Link,
    small: SmallLink,
    gradient: Gradient,
    may_repeat: bool,
) -> bool:
    """Returns False if it has stopped at a cell that may be repeated."""
    shapes, seen, first = stars.shapes, 0, 0
    for point in range(len(sharing.tiles)):
        vertex, lower, edges = wide(stars.vertex_of[point]), NONE, 0
        if vertex >= shapes.present:
            continue
        if sharing.tiles[point] == 1 and shapes.dimension > 1:
            lower, edges = match_regular(stars, point, small, seen, gradient.edges[first:])
            seen += edges
        descent = gradient.vertices[unsigned(vertex)]
        descent["lower"], descent["first_edge"] = lower, first
        if lower == NONE:
            edges, is_suspect = _match_star(stars, sharing, point, link, seen, gradient)
            seen += edges
            if is_suspect and may_repeat:
                return False
        descent["edges"], first = edges, first + edges
    return True


@inline
def _match_star(
    stars: Stars, sharing: Sharing, point: int, link: Link, seen: int, gradient: Gradient
) -> tuple[int, bool]:
    """Returns the number of its edges, and whether a cell may be repeated."""
    shapes, vertex, tiles = stars.shapes, wide(stars.vertex_of[point]), wide(sharing.tiles[point])
    sizes = links.fill_link(stars, point, link, seen)
    if tiles > 1:
        links.count_tiles(shapes.tiles, link, sizes, sharing.tile)
    edges, descent = link.edges[: sizes.edges], gradient.vertices[unsigned(vertex)]
    steepest, left = match_vertex(vertex, tiles, edges), sizes.edges + sizes.faces
    if steepest == NONE:
        balance = balance_in(sharing.homes[point] == sharing.tile, tiles)
        minimum = _add_critical(gradient, vertex, 0, 0, sharing.homes[point], balance)
        descent["lower"] = code_of(minimum)
    else:
        descent["lower"], left = edges[unsigned(steepest)]["ends"][0], left - 1
    if shapes.dimension == 3:
        left -= 2 * span_link(link, sizes.edges, steepest, gradient.edges[descent["first_edge"] :])
    facets = link.faces[: sizes.faces] if shapes.dimension == 3 else edges
    matched, is_suspect = match_tops(shapes.cells, facets, link.tops[: sizes.tops], link.queue)
    gradient.tally[0]["is_branched"] |= is_suspect and _is_branched(facets)
    if left > matched:
        _keep_edges_and_faces(shapes, sharing.tile, tiles > 1, vertex, link, sizes, gradient)
    if matched < sizes.tops:
        _keep_tops(shapes, sharing.tile, vertex, link.tops[: sizes.tops], gradient)
    return sizes.edges, is_suspect


@inline
def _is_branched(facets: Array) -> bool:
    """Only a critical facet matters: no path of the way up crosses one that an edge has taken."""
    is_branched = False
    for facet in facets:
        is_branched |= (facet["cofaces"] > 2) & (facet["state"] != MATCHED)
    return is_branched


@inline
def _add_critical(
    gradient: Gradient, vertex: int, dimension: int, number: int, home: int, balance: int
) -> int:
    """Returns its place."""
    cell = gradient.critical[unsigned(gradient.tally[0]["cells"])]
    cell["vertex"], cell["dimension"], cell["number"] = vertex, dimension, number
    cell["home"], cell["balance"] = home, balance
    gradient.tally[0]["cells"] += 1
    return gradient.tally[0]["cells"] - 1


@inline
def _keep_edges_and_faces(
    shapes: Shapes,
    tile: int,
    is_shared: bool,
    vertex: int,
    link: Link,
    sizes: Sizes,
    gradient: Gradient,
) -> None:
    """Note those that are critical, and this tile's cofaces of those that are facets.

    A facet is at home with its first coface, and there gets the outside for each that it lacks.
    """
    for at in range(sizes.edges + sizes.faces):
        dimension, number = (1, at) if at < sizes.edges else (2, at - sizes.edges)
        cell = link.edges[number] if dimension == 1 else link.faces[number]
        if cell["state"] == MATCHED or (is_shared and not cell["is_mine"]):
            continue
        home = wide(cell["first_tile"]) if is_shared else tile
        home = wide(shapes.tiles[cell_in(cell["sides"][0])]) if cell["cofaces"] else home
        balance = balance_in(home == tile, cell["tiles"])
        place = _add_critical(gradient, vertex, dimension, number, home, balance)
        _describe(shapes, link, gradient, cell, place)
        if dimension == shapes.dimension - 1:
            cell["place"] = place
            for _ in range(2 - cell["cofaces"] if home == tile else 0):
                _add_coface(gradient, place, NO_COFACE)
    is_volume = shapes.dimension == 3
    for sighting in (
        link.of_faces[: sizes.of_faces] if is_volume else link.of_edges[: sizes.of_edges]
    ):
        facet = (link.faces if is_volume else link.edges)[sighting["one"]]
        origin = sighting["origin"]
        is_mine = role_in(origin) != NO_COFACE and shapes.tiles[cell_in(origin)] == tile
        if is_mine and facet["state"] != MATCHED:
            _add_coface(gradient, facet["place"], origin)


@inline
def _describe(shapes: Shapes, link: Link, gradient: Gradient, cell: Any, place: int) -> None:
    """What the arcs and the walls need to know of a critical edge or face."""
    kept = gradient.critical[place]
    if kept["dimension"] == 2:
        kept["one"], kept["ring"] = link.edges[cell["ends"][0]]["place"], cell["ring"]
        kept["other"] = link.edges[cell["ends"][1]]["place"]
        return
    kept["one"] = cell["ends"][0]
    if shapes.dimension == 3:
        first = gradient.vertices[kept["vertex"]]["first_edge"]
        gradient.edges[first + cell["place"]]["parent"] = code_of(place)


@inline
def _add_coface(gradient: Gradient, facet: int, origin: int) -> None:
    entry = gradient.cofaces[unsigned(gradient.tally[0]["cofaces"])]
    entry[0], entry[1] = facet, origin
    gradient.tally[0]["cofaces"] += 1


@inline
def _keep_tops(shapes: Shapes, tile: int, vertex: int, tops: Array, gradient: Gradient) -> None:
    for number in range(len(tops)):
        cell = cell_in(tops[number])
        if shapes.cells[cell]["next"] == NONE and shapes.tiles[cell] == tile:
            place = _add_critical(gradient, vertex, shapes.dimension, number, tile, 0)
            shapes.cells[cell]["next"] = code_of(place)
