"""A tile's critical cells, and the arcs of its saddles.

The way down follows the gradient. The way up follows vertices, not top cells: the components of
what lies above a value are the same either way, so one kernel serves both.
"""

from typing import Any, NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.pairing.complex import (
    CELL,
    DOWN,
    NONE,
    OUTSIDE,
    UP,
    Complex,
    Task,
    dimension_of,
    is_swept,
    name_of,
    node_dimension,
    saddle_dimension,
)
from ddms_kernels.tile.geometry import Tile, share_and_home, vertex_id
from ddms_kernels.tile.tables import BEYOND, Slopes

_CROWDED = 12  # With a saddle for so many vertices, it pays to find the node of every vertex.


class Sites(NamedTuple):
    """Where the cells of a tile's complex lie."""

    vertex: Array  # [cell] -> the index of its highest vertex
    entry: Array  # [cell] -> its place in `Slopes.critical`
    move: Array  # [cell] -> its move in that table; 0 for a 2-cell whose home is another tile


def new_cells(size: int) -> tuple[Array, Array, Sites]:
    """Room for a complex's cells, the starts of its boundaries, and its sites."""
    return np.empty(size, CELL), np.zeros(size + 1, np.int64), Sites(*np.empty((3, size), np.int32))


@kernel
def count_cells(task: Task, counts: Array, states: Array, vertices: Array, first: Array) -> int:
    """Fill in `Complex.first`, with room for the outside. Returns the number of cells."""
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
    tile: Tile, slopes: Slopes, states: Array, vertices: Array, complex_: Complex, sites: Sites
) -> None:
    """From the critical vertices in their order. Keys and values come later."""
    cells, following = complex_.cells, complex_.first
    first = following[0], following[1], following[2], following[3]
    for i in range(len(vertices)):
        index = vertices[i]
        state, vertex = unsigned(states[unsigned(index)]), vertex_id(tile, index)
        for entry in range(slopes.first[state], slopes.first[state + unsigned(1)]):
            critical = slopes.critical[unsigned(entry)]
            dimension = unsigned(dimension_of(wide(critical["label"])))
            number = unsigned(following[dimension])
            following[dimension] += 1
            cell = cells[number]
            cell["name"] = name_of(vertex, wide(critical["label"]))
            cell["share"], cell["home"] = share_and_home(tile, wide(critical["faces"]))
            _clear_arcs(cell)
            sites.vertex[number], sites.entry[number] = index, entry
            sites.move[number] = critical["move"] * (dimension == 1 or cell["home"] == tile.number)
    for dimension in range(4):
        following[dimension] = first[dimension]


@inline
def _clear_arcs(cell: Any) -> None:
    arcs = cell["arcs"]
    arcs[DOWN, 0] = arcs[DOWN, 1] = arcs[UP, 0] = arcs[UP, 1] = NONE


@kernel
def read_cells(keys: Array, values: Array, ceiling: int, sites: Sites, cells: Array) -> None:
    """A cell at a missing point, above the ceiling, is no class of the domain and ends no loop."""
    for i in range(len(cells)):
        cell, index = cells[i], unsigned(sites.vertex[i])
        cell["key"], cell["value"] = keys[index], values[index]
        cell["taken"] = keys[index] > ceiling


@kernel
def trace_arcs(
    task: Task,
    tile: Tile,
    slopes: Slopes,
    states: Array,
    complex_: Complex,
    sites: Sites,
    memo: Array,
) -> None:
    """Follow both paths of each saddle to their nodes. `memo` has room for every vertex."""
    cells, first, outside = complex_.cells, complex_.first, complex_.first[4] - 1
    if task.up:
        _make_outside(cells[outside])
    for way in (DOWN, UP):
        if not is_swept(task, way):
            continue
        for i in range(len(states)):
            memo[i] = NONE
        nodes, saddles = node_dimension(task, way), saddle_dimension(task, way)
        for node in range(first[nodes], first[nodes + 1] - (way == UP)):
            memo[sites.vertex[node]] = node
        if (first[saddles + 1] - first[saddles]) * _CROWDED > len(states):
            _spread_nodes(tile.steps, slopes.step[way], states, memo)
        for saddle in range(first[saddles], first[saddles + 1]):
            critical = slopes.critical[unsigned(sites.entry[unsigned(saddle)])]
            for side in range(2):
                slot = wide(critical["starts"][way, side])
                if slot == BEYOND:
                    end = NONE if critical["faces"] & tile.shared else outside
                else:
                    start = sites.vertex[unsigned(saddle)] + tile.steps[unsigned(slot)]
                    end = _end_of_path(tile.steps, slopes.step[way], states, memo, start)
                cells[unsigned(saddle)]["arcs"][way, side] = end


@inline
def _make_outside(cell: Any) -> None:
    """Every tile has it, and no union has all of it."""
    cell["key"] = cell["name"] = OUTSIDE
    cell["value"] = cell["home"] = cell["share"] = 0
    cell["taken"] = True
    _clear_arcs(cell)


@inline
def _spread_nodes(steps: Array, step: Array, states: Array, memo: Array) -> None:
    """Most short paths end after a few passes to and fro, which take no branch."""
    last = len(states) - 1
    for _ in range(2):
        for i in range(last + 1):
            memo[i] = memo[unsigned(i + steps[unsigned(step[unsigned(states[i])])])]
        for i in range(last, -1, -1):
            here = unsigned(i)
            memo[here] = memo[unsigned(i + steps[unsigned(step[unsigned(states[here])])])]


@inline
def _end_of_path(steps: Array, step: Array, states: Array, memo: Array, start: int) -> int:
    index = start
    while memo[unsigned(index)] == NONE:
        index += steps[unsigned(step[unsigned(states[unsigned(index)])])]
    end = wide(memo[unsigned(index)])
    while start != index:
        memo[unsigned(start)] = end
        start += steps[unsigned(step[unsigned(states[unsigned(start)])])]
    return end
