"""A tile's critical cells, and the arcs that lead from its saddles to its extrema.

`pairing.complex` defines the nodes, saddles and arcs of the way down and of the way up. The way
down follows the gradient's V-paths. The way up follows ascending vertices rather than top cells.
The components of a superlevel set are the same either way, so one kernel serves both ways.
"""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.geometry import Tile, balance_of, home_of, vertex_id
from ddms_kernels.grid.tables import BEYOND, GradientTable, Tables
from ddms_kernels.jit import inline, kernel
from ddms_kernels.lanes import prefetch
from ddms_kernels.pairing.complex import (
    CELL,
    DOWN,
    NONE,
    UP,
    Complex,
    Task,
    clear_arcs,
    dimension_of,
    is_swept,
    make_outside,
    name_of,
    node_dimension,
    saddle_dimension,
)
from ddms_kernels.union_find import jump_pointers, root_in_cache

_AHEAD = 12  # The state of the vertex this far ahead in the list is prefetched.
# With more than one saddle for this many vertices, it pays to shorten the paths of all vertices.
_CROWDED = 64


class Sites(NamedTuple):
    """Where the cells of a tile's complex lie, in the tile and in the tables."""

    vertex: Array  # [cell] -> the index of its highest vertex
    entry: Array  # [cell] -> its index in `GradientTable.critical`
    move: Array  # [cell] -> its move in that table; 0 for a 2-cell whose home is another tile


class CriticalCells(NamedTuple):
    """A tile's complex, together with what the walls need to know of the tile."""

    complex: Complex
    sites: Sites
    tables: Tables
    tile: Tile
    keys: Array  # [vertex] -> its key
    vertices: Array  # These are the indices of the critical vertices, in the order of (key, id).
    # [vertex] -> its state, to which `wall_hints` later adds hints. WIDTH spare entries follow.
    states: Array
    spare: Array  # This is working space with an int32 for each vertex.


def new_cells(size: int) -> tuple[Array, Array, Sites]:
    """Allocate the records, the `Complex.starts` and the sites for a complex of `size` cells."""
    return np.empty(size, CELL), np.zeros(size + 1, np.int64), Sites(*np.empty((3, size), np.int32))


@kernel
def count_cells(task: Task, counts: Array, states: Array, vertices: Array, first: Array) -> int:
    """Count the critical cells of `vertices` into `first`, which is `Complex.first`.

    `counts` is `GradientTable.counts`. If the task sweeps upwards, the outside of the domain counts
    as one more top cell. Return the total number of cells.
    """
    minima = edges = faces = solids = 0
    for i in range(len(vertices)):
        packed = wide(counts[unsigned(states[unsigned(vertices[i])])])
        minima += packed & 255
        edges += packed >> 8 & 255
        faces += packed >> 16 & 255
        solids += packed >> 24
    first[0] = 0
    for dimension, count in enumerate((minima, edges, faces, solids)):
        first[dimension + 1] = first[dimension] + count + (task.up and dimension == task.dimension)
    return first[4]


@kernel
def list_cells(
    tile: Tile,
    slopes: GradientTable,
    states: Array,
    vertices: Array,
    complex_: Complex,
    sites: Sites,
) -> None:
    """Write the critical cells of `vertices` into `complex_.cells` and `sites`.

    The vertices must be in the order of (key, id), and `count_cells` must have filled
    `complex_.first`. `read_cells` adds the keys and values, and `trace_arcs` the arcs.
    """
    cells, following = complex_.cells, complex_.first
    first = following[0], following[1], following[2], following[3]
    for i in range(len(vertices)):
        index = vertices[i]
        prefetch(states, vertices[min(i + _AHEAD, len(vertices) - 1)])
        state, vertex = unsigned(states[unsigned(index)]), vertex_id(tile, index)
        for entry in range(slopes.first[state], slopes.first[state + unsigned(1)]):
            critical = slopes.critical[unsigned(entry)]
            dimension = unsigned(dimension_of(wide(critical["tag"])))
            number = unsigned(following[dimension])
            following[dimension] += 1
            cell = cells[number]
            cell["name"] = name_of(vertex, wide(critical["tag"]))
            faces = wide(critical["faces"])
            cell["balance"], cell["home"] = 0, tile.number
            if faces & tile.shared:
                cell["balance"], cell["home"] = balance_of(tile, faces), home_of(tile, faces)
            clear_arcs(cell)
            sites.vertex[number], sites.entry[number] = index, entry
            sites.move[number] = critical["move"] * (dimension == 1 or cell["home"] == tile.number)
    for dimension in range(4):
        following[dimension] = first[dimension]


@kernel
def read_cells(keys: Array, values: Array, ceiling: int, sites: Sites, cells: Array) -> None:
    """Give each of the `cells` the key and the value of its highest vertex.

    A key above `ceiling` belongs to a missing point. Such a cell is marked as taken, because it
    neither creates a class of the domain nor fills a loop.
    """
    for i in range(len(cells)):
        cell, index = cells[i], unsigned(sites.vertex[i])
        cell["key"], cell["value"] = keys[index], values[index]
        cell["taken"] = keys[index] > ceiling


class Memo(NamedTuple):
    """The node that each vertex's path leads to, as far as that is known.

    An entry holds the node's number plus a base, and an entry below the base is not yet known.
    Raising the base forgets all entries at once, so a smooth tile touches only the few vertices on
    its paths.
    """

    nodes: Array  # [vertex] -> its node plus the base
    base: Array  # Its only entry is the base that the next search will use.


def new_memo(vertices: int) -> Memo:
    return Memo(np.zeros(vertices, np.int32), np.ones(1, np.int64))


@kernel
def trace_arcs(
    task: Task,
    tile: Tile,
    slopes: GradientTable,
    states: Array,
    complex_: Complex,
    sites: Sites,
    memo: Memo,
    path: Array,
) -> None:
    """Follow both paths of each saddle to their nodes, and write these into the saddle's arcs.

    A path that leaves the tile ends at NONE if it goes through a shared face, and otherwise at the
    outside, whose cell is written here too. `path` is working space with an entry for each vertex.
    """
    cells, first, outside = complex_.cells, complex_.first, complex_.first[4] - 1
    if task.up:
        make_outside(cells[outside])
    for way in (DOWN, UP):
        if not is_swept(task, way):
            continue
        base, step = _forget(memo, first[4]), slopes.step[way]
        nodes, saddles = node_dimension(task, way), saddle_dimension(task, way)
        for node in range(first[nodes], first[nodes + 1] - (way == UP)):
            memo.nodes[sites.vertex[node]] = base + node
        is_crowded = (first[saddles + 1] - first[saddles]) * _CROWDED > len(states)
        if is_crowded:
            _shorten_paths(tile.steps, step, states, path)
        for saddle in range(first[saddles], first[saddles + 1]):
            critical = slopes.critical[unsigned(sites.entry[unsigned(saddle)])]
            for side in range(2):
                slot = wide(critical["starts"][way, side])
                if slot == BEYOND:
                    end = NONE if critical["faces"] & tile.shared else outside
                else:
                    start = sites.vertex[unsigned(saddle)] + tile.steps[unsigned(slot)]
                    if is_crowded:
                        end = memo.nodes[unsigned(root_in_cache(path, start))] - base
                    else:
                        end = _end_of_path(tile.steps, step, states, memo.nodes, base, start, path)
                cells[unsigned(saddle)]["arcs"][way, side] = end


@inline
def _forget(memo: Memo, cells: int) -> int:
    """Forget all entries of the memo, and return the new base for a complex of `cells` cells."""
    if memo.base[0] + cells >= 2**31:
        for i in range(len(memo.nodes)):
            memo.nodes[i] = 0
        memo.base[0] = 1
    memo.base[0] += cells
    return memo.base[0] - cells


@inline
def _shorten_paths(steps: Array, step: Array, states: Array, ahead: Array) -> None:
    """Write into `ahead`, for each vertex, a vertex far along its path.

    This is pointer jumping, in one pass forwards and one backwards, which take no branch.
    """
    for i in range(len(states)):
        ahead[i] = i + steps[unsigned(step[unsigned(states[i])])]
    jump_pointers(ahead, len(states))


@inline
def _end_of_path(
    steps: Array, step: Array, states: Array, memo: Array, base: int, index: int, path: Array
) -> int:
    """Return the node at the end of the path from `index`, and note it in `memo` along the way."""
    length = 0
    while memo[unsigned(index)] < base:
        path[unsigned(length)], length = index, length + 1
        index += steps[unsigned(step[unsigned(states[unsigned(index)])])]
    end = memo[unsigned(index)]
    for i in range(length):
        memo[unsigned(path[i])] = end
    return end - base
