"""This module lays out a merge tree as TTK does: a grid of nodes, and a grid of arcs.

Node i is where the arc in row i is born. After those nodes comes one for the last point of each
root. A rank draws the arcs that it has measured, and the nodes that belong to them.
"""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import VTK_LINE, VTK_POLY_LINE, VTK_VERTEX

from ddms._analyses.merge_tree import ARC, MERGE_TREE, MergeTree
from ddms._domains.field import Field
from ddms._pairs.dendrogram import dendrogram
from ddms._vtk.arrays import add_columns, new_grid
from ddms_kernels.arrays import Array

# These are TTK's values of CriticalType. A saddle is degenerate if more than two arcs die at it.
_MINIMUM, _JOIN, _SPLIT, _MAXIMUM, _DEGENERATE = range(5)


class Skeleton:
    """The nodes of a whole tree, from which a rank draws its share."""

    def __init__(self, tree: MergeTree) -> None:
        arcs, self._tree = tree.arcs, tree
        count, roots = len(arcs.parents), np.flatnonzero(arcs.parents == 0)
        self._up = arcs.parents.astype(np.int64) - 1  # [row] -> the node at which the arc dies
        self._up[roots] = np.arange(count, count + len(roots), dtype=np.int64)
        leaf, saddle, last = (
            (_MAXIMUM, _SPLIT, _MINIMUM) if tree.pairs.superlevel else (_MINIMUM, _JOIN, _MAXIMUM)
        )
        children = np.bincount(self._up, minlength=count)
        types = np.array([leaf, last, saddle, _DEGENERATE], np.int32).take(children, mode="clip")
        self._nodes = {
            "NodeId": np.arange(len(types), dtype=np.int64),
            "VertexId": np.append(arcs.birth_vertex, arcs.death_vertex[roots]),
            "Scalar": np.append(arcs.birth, arcs.death[roots]).astype(np.float64),
            "CriticalType": types,
        }

    def region_types(self) -> Array:
        """Return TTK's RegionType for each arc of the whole tree.

        It is 0 for an arc with a minimum at an end, and else 1 for one with a maximum. It is 2
        between two joins, 3 between two splits, and 4 at a degenerate saddle.
        """
        types = self._nodes["CriticalType"]
        ends = np.stack([types[: len(self._up)], types[self._up]])
        tests = [(ends == kind).any(axis=0) for kind in (_MINIMUM, _MAXIMUM)]
        tests += [(ends == kind).all(axis=0) for kind in (_JOIN, _SPLIT)]
        return np.select(tests, [0, 1, 2, 3], 4).astype(np.int8)

    def grids(self, field: Field, is_dendrogram: bool = False) -> tuple[Any, Any]:
        """Collective. Return this rank's nodes and its arcs, as two vtkUnstructuredGrids.

        They lie at their points in space, or with `is_dendrogram` in the plane z = 0.
        """
        rows = self._tree.labels.astype(np.int64) - 1
        up = self._up[rows]
        # The arcs of a rank may end at nodes of other ranks. `ends` has indices into `used`.
        used, ends = np.unique(np.column_stack([rows, up]).ravel(), return_inverse=True)
        ends = ends.reshape(-1, 2)
        own = np.append(ends[:, 0], ends[up >= len(self._up), 1])
        if is_dendrogram:
            lines, places = self._lines()[rows], np.empty((len(used), 3), np.float64)
            places[ends] = lines[:, ::2]
            corners = np.arange(len(used), len(used) + len(rows), dtype=np.int64)
            ends = np.column_stack([ends[:, 0], corners, ends[:, 1]])
            used, places = np.append(used, up), np.concatenate([places, lines[:, 1]])
        else:
            places = field.places_of(self._nodes["VertexId"][used]).astype(np.float64)
        vertices = np.arange(len(own), dtype=np.int64)[:, None]
        nodes = self._grid(used[own], places[own], VTK_VERTEX, vertices)
        nodes.GetPointData().SetActiveScalars("CriticalType")
        arcs = self._grid(used, places, VTK_POLY_LINE if is_dendrogram else VTK_LINE, ends)
        labels = self._tree.labels
        columns = {"SegmentationId": labels - 1, "upNodeId": up, "downNodeId": rows}
        measures = MERGE_TREE.table_of(self._tree, field.input.full_name)
        columns |= {ARC.name: labels} | {c.in_paraview: each for c, each in measures.items()}
        add_columns(arcs.GetCellData(), columns)
        arcs.GetCellData().SetActiveScalars("SegmentationId")
        return nodes, arcs

    def _lines(self) -> Array:
        """Return the whole dendrogram as [row, point, (x, y, z)], about as wide as it is high."""
        arcs = self._tree.arcs
        lines = dendrogram(arcs.parents, arcs.birth, arcs.death)
        if len(lines):
            lines[..., 0] *= (np.ptp(lines[..., 1]) or 1) / (lines[..., 0].max() or 1)
        return np.pad(lines, ((0, 0), (0, 0), (0, 1)))

    def _grid(self, nodes: Array, places: Array, kind: int, cells: Array) -> Any:
        """Return a grid whose points have the arrays of these nodes. `cells` is [cell, point]."""
        types, sizes = (np.full(len(cells), n, np.int64) for n in (kind, cells.shape[1]))
        grid = new_grid(places, types, sizes, cells.ravel())
        add_columns(grid.GetPointData(), {name: a[nodes] for name, a in self._nodes.items()})
        return grid
