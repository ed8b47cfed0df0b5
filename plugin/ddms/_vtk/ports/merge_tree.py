"""This module makes the outputs of the filter DDMS Merge Tree."""

from typing import Any

import numpy as np

from ddms._analyses.merge_tree import ARC, MergeTree
from ddms._input.outputs import PointArray
from ddms._vtk.point_arrays import PointArrays
from ddms._vtk.ports.answer import Answer
from ddms._vtk.tree_grids import Skeleton
from ddms_kernels.arrays import Array

_POINTS_AT_ONCE = 2**18


def ports(answer: Answer, tree: MergeTree) -> list[Any]:
    """Collective. Return the nodes, the arcs, and the input with TTK's arrays of its arcs."""
    skeleton, team = Skeleton(tree), answer.field.runtime.team
    sizes = team.allgather(tree.measures.in_indices.sizes)
    by_label = {
        "SegmentationId": np.arange(-1, len(tree.arcs.parents), dtype=tree.labels.dtype),
        "RegionType": np.insert(skeleton.region_types(), 0, -1),
        "RegionSize": np.insert(np.concatenate(sizes), 0, 0),
    }
    if by_label["RegionSize"].max() < 2**31:
        by_label["RegionSize"] = by_label["RegionSize"].astype(np.int32)
    _add_at_points(answer, {PointArray(name, "labels"): each for name, each in by_label.items()})
    return [*skeleton.grids(answer.field, bool(answer.settings.dendrogram)), answer.data]


def _add_at_points(answer: Answer, by_label: dict[PointArray, Array]) -> None:
    """Add arrays to the answer's data, in which each point has the entry of its arc's label."""
    made = PointArrays(answer.field.input)
    outputs = made.outputs_for({name: entries.dtype for name, entries in by_label.items()})
    for given, output in zip(answer.outputs, outputs, strict=True):
        labels = given.arrays[ARC].reshape(-1)
        for start in range(0, len(labels), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            for name, entries in by_label.items():
                output.arrays[name].reshape(-1)[part] = entries.take(labels[part])
    made.attach(answer.data, answer.field.input.association, "")
