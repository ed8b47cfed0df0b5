"""This module reduces a cycle to a few polylines, which the Plot output shows for its pair."""

from collections import defaultdict

import numpy as np
from vtkmodules.vtkCommonDataModel import VTK_POLY_LINE

from ddms._vtk.cycle_grid import Shape
from ddms._vtk.plot_grid import Stroke
from ddms_kernels.arrays import Array


def lines_of(shape: Shape) -> list[Stroke]:
    """Return the polylines that outline a cycle, one for each connected part of the outline.

    A loop is drawn whole. A cavity's surface is drawn by three cross-sections: its edges in the
    grid planes through the median index of its points along each axis.
    """
    edges = shape.cells
    if edges.shape[1] > 2:
        edges = np.stack([edges, np.roll(edges, 1, axis=1)], axis=-1).reshape(-1, 2)
        indices = np.column_stack(np.unravel_index(shape.ids, shape.grid))
        middle = np.sort(indices, axis=0)[len(indices) // 2]
        edges = edges[(indices == middle)[edges].all(axis=1).any(axis=1)]
    return [Stroke(VTK_POLY_LINE, shape.ids[walk], shape.places[walk]) for walk in _walks(edges)]


def _walks(edges: Array) -> list[list[int]]:
    """Return a list of points for each connected component of a graph, as a depth-first walk.

    `edges` has shape (n, 2). A walk covers every edge of its component, and retraces its steps
    where it must, so that it can be drawn as one polyline.
    """
    around, walks = defaultdict[int, set[int]](set), []
    for a, b in edges.tolist():
        around[a].add(b)
        around[b].add(a)
    for start in sorted(around):
        walk, way_back, end = [start], [start], 1
        while way_back:
            if around[here := way_back[-1]]:
                around[here].remove(there := min(around[here]))
                around[there].remove(here)
                way_back.append(there)
                walk.append(there)
                end = len(walk)
            else:
                way_back.pop()
                walk += way_back[-1:]
        walks += [walk[:end]] if end > 1 else []
    return walks
