"""The discrete gradient of a mesh's tile, and its critical cells.

Every tile that has a shared vertex sees the whole star of that vertex, in the same order. So all
those tiles find the same matching there, and give its critical cells the same numbers.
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

# A critical cell has its highest `vertex`, and a `number` among the cells of its dimension in that
# vertex's lower star. For an edge, `one` is its lower end. For a face, `one` and `other` are the
# indices of its two edges in the vertex's spanning tree, and `ring` is where it starts in
# `Shapes.rings`, or NONE for a triangle.
CRITICAL_CELL = np.dtype(
    [(n, np.int32) for n in ("vertex", "dimension", "number", "home", "balance")]
    + [(n, np.int32) for n in ("one", "other", "ring")],
    align=True,
)
# `lower` is the lower end of the edge that a vertex is matched with, or the vertex's own code if it
# is a minimum. In a volume, the edges of its lower star are the `edges` records of `Gradient.edges`
# from `first_edge` on.
DESCENT = np.dtype([(n, np.int32) for n in ("lower", "first_edge", "edges")], align=True)
_TALLY = np.dtype([(n, np.int64) for n in ("cells", "cofaces", "is_branched")], align=True)


class Sharing(NamedTuple):
    """How the tile's own points, which exclude those of its halo, are shared with other tiles."""

    tile: int
    tiles: Array  # [point] -> the number of tiles that have it
    homes: Array  # [point] -> its home tile


class Gradient(NamedTuple):
    """A tile's discrete gradient, in which each V-path ends in the `code_of` a critical cell.

    The V-paths down follow the field `lower` of `vertices`. The V-paths up follow the field `next`
    of the top cells, which is stored in `Shapes.cells`.
    """

    critical: Array  # [critical cell] -> its CRITICAL_CELL record
    vertices: Array  # [vertex] -> its DESCENT record
    edges: Array  # [edge] -> its TREE_EDGE record. Only a volume fills this array.
    # Each row is a critical facet, as an index into `critical`, and the origin of one of its
    # cofaces (see `links`). The origin NO_COFACE stands for the outside of the mesh.
    cofaces: Array
    # This one record counts the rows of `critical` and of `cofaces`, and says whether the mesh
    # branches: whether a critical facet has more than two cofaces.
    tally: Array


@inline
def code_of(cell: int) -> int:
    """Convert an index into `Gradient.critical` to a code below NONE, or a code to its index."""
    return -2 - cell


def gradient_of(scratch: Scratch, stars: Stars, sharing: Sharing) -> Gradient:
    """Return the tile's discrete gradient, partly in arrays that belong to the scratch.

    The matching of the top cells is written to `stars.shapes.cells`. Duplicate cells are rare, so
    they are only sought if a facet hints at one. The matching then starts again without them.
    """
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
    """Match the lower star of each of the tile's own points that is not missing.

    This fills `gradient`, and the matching in `stars.shapes.cells`. It returns False, with the work
    unfinished, if `may_repeat` is set and a cell may be a duplicate. Otherwise it returns True.
    """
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
    """Match one point's lower star by the general method, and add its critical cells to `gradient`.

    Returns the number of the star's edges, and whether one of its cells may be a duplicate. `seen`
    is the number of edges in all earlier links.
    """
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
    """Return whether a facet that is not matched has more than two cofaces.

    Only a critical facet matters, since no V-path up crosses a facet that is matched with an edge.
    """
    is_branched = False
    for facet in facets:
        is_branched |= (facet["cofaces"] > 2) & (facet["state"] != MATCHED)
    return is_branched


@inline
def _add_critical(
    gradient: Gradient, vertex: int, dimension: int, number: int, home: int, balance: int
) -> int:
    """Append a cell to `gradient.critical`, and return its index there."""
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
    """Add the star's critical edges and faces that this tile has to `gradient.critical`.

    For each critical facet, the cofaces that lie in this tile are added to `gradient.cofaces`. The
    home of a facet is the tile of its first coface. If the facet has fewer than two cofaces, its
    home adds the outside for each one that it lacks.
    """
    for at in range(sizes.edges + sizes.faces):
        dimension, number = (1, at) if at < sizes.edges else (2, at - sizes.edges)
        cell = link.edges[number] if dimension == 1 else link.faces[number]
        if cell["state"] == MATCHED or (is_shared and not cell["is_mine"]):
            continue
        home = wide(cell["first_tile"]) if is_shared else tile
        home = wide(shapes.tiles[cell_in(cell["sides"][0])]) if cell["cofaces"] else home
        balance = balance_in(home == tile, cell["tiles"])
        index = _add_critical(gradient, vertex, dimension, number, home, balance)
        _describe(shapes, link, gradient, cell, index)
        if dimension == shapes.dimension - 1:
            cell["index"] = index
            for _ in range(2 - cell["cofaces"] if home == tile else 0):
                _add_coface(gradient, index, NO_COFACE)
    is_volume = shapes.dimension == 3
    for occurrence in (
        link.of_faces[: sizes.of_faces] if is_volume else link.of_edges[: sizes.of_edges]
    ):
        facet = (link.faces if is_volume else link.edges)[occurrence["one"]]
        origin = occurrence["origin"]
        is_mine = role_in(origin) != NO_COFACE and shapes.tiles[cell_in(origin)] == tile
        if is_mine and facet["state"] != MATCHED:
            _add_coface(gradient, facet["index"], origin)


@inline
def _describe(shapes: Shapes, link: Link, gradient: Gradient, cell: Any, index: int) -> None:
    """Store what the arcs and the walls need to know of a critical edge or face.

    `cell` is its record in the link, and `index` is that of its record in `gradient.critical`. In a
    volume, a critical edge is also marked as such in `gradient.edges`.
    """
    kept = gradient.critical[index]
    if kept["dimension"] == 2:
        kept["one"], kept["ring"] = link.edges[cell["ends"][0]]["index"], cell["ring"]
        kept["other"] = link.edges[cell["ends"][1]]["index"]
        return
    kept["one"] = cell["ends"][0]
    if shapes.dimension == 3:
        first = gradient.vertices[kept["vertex"]]["first_edge"]
        gradient.edges[first + cell["index"]]["parent"] = code_of(index)


@inline
def _add_coface(gradient: Gradient, facet: int, origin: int) -> None:
    """Append the row (facet, origin) to `gradient.cofaces`."""
    entry = gradient.cofaces[unsigned(gradient.tally[0]["cofaces"])]
    entry[0], entry[1] = facet, origin
    gradient.tally[0]["cofaces"] += 1


@inline
def _keep_tops(shapes: Shapes, tile: int, vertex: int, tops: Array, gradient: Gradient) -> None:
    """Add the star's unmatched top cells that lie in this tile to `gradient.critical`.

    The field `next` of each is set to its own code, which ends the V-paths that reach it.
    """
    for number in range(len(tops)):
        cell = cell_in(tops[number])
        if shapes.cells[cell]["next"] == NONE and shapes.tiles[cell] == tile:
            index = _add_critical(gradient, vertex, shapes.dimension, number, tile, 0)
            shapes.cells[cell]["next"] = code_of(index)
