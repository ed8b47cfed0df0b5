"""This module defines the public class `MergeTree`. Users' pickles refer to it by its name."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ddms._analyses import merge_tree as analysis
from ddms._diagram import Diagram
from ddms._files.results import save_result
from ddms._regions import Statistics, statistics_by_name
from ddms_kernels.arrays import Array

_COLUMNS = "birth_vertex", "death_vertex", "birth", "death", "parents", "sizes"
_DRAWN = "parents", "birth", "death"


@dataclass(frozen=True, eq=False, repr=False)
class MergeTree:
    """The result of `merge_tree`: a label for each point, and a table with a row for each arc.

    An *arc* is a component of the sublevel sets, from its birth at a kept minimum or at a saddle
    until it meets another at the next saddle. For superlevel sets, read maximum for minimum.
    `len(tree)` is the number of rows, and row i describes the arc with the label i + 1. The leaves
    come first, with the labels that `segment` gives their regions. The other arcs follow in the
    order of the sweep, so a parent has a higher label than its children.

    Under MPI, each rank has `labels` for its own piece, and a run of consecutive rows. Rank 0 has
    the first rows, rank 1 the next, and so on. Labels count the rows of all ranks.

    Attributes:
        diagram: The pair of dimension 0 of each leaf, in the order of the leaves. Under MPI it is
            shared out on its own, and not with the rows.
        labels: The label of each point's arc, from 1, in the shape of `values`. A missing point has
            0. If `out` was given, this is that array. A file of `ddms tree` gives None.
        birth_vertex: The id of each arc's first point in the sweep. Ids are as in `Diagram`.
        death_vertex: The id of the saddle at which each arc ends, and at which its parent is born.
            A root ends at its own last point.
        birth: The value at `birth_vertex`, in the dtype of the input.
        death: The value at `death_vertex`.
        parents: The label of the next arc, or 0 for a root. Each connected part has its own root.
        sizes: The number of points with each arc's label, without those of its children.
        volumes: The length, area or volume of those points, if a mesh came with its `points` or the
            tree from `ddms tree`, and otherwise None.
        statistics: The `integral`, `mean`, `min` and `max` over those points, by the array's name.
            The field's own are under "values", and are followed by those of `measure`.
    """

    diagram: Diagram
    labels: Any
    birth_vertex: Array
    death_vertex: Array
    birth: Array
    death: Array
    parents: Array
    sizes: Array
    volumes: Array | None
    statistics: dict[str, Statistics]
    _whole: tuple[Array, ...]  # These are the columns `_DRAWN` with the rows of all ranks.

    def plot(self, ax: Any = None) -> Any:
        """Draw the tree as a dendrogram with Matplotlib, and return the axes.

        The value runs upwards. Each extremum has a vertical line from its birth to its death, where
        a horizontal line joins it to its elder's. Under MPI, any rank draws the whole tree without
        the others.

        Args:
            ax: The Matplotlib axes to draw in. By default, a new figure is made.
        """
        from matplotlib import pyplot

        from ddms._figure import draw_tree

        ax = ax or pyplot.figure(figsize=(8, 5), layout="constrained").add_subplot()
        draw_tree(ax, *self._whole)
        return ax

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tree with its labels to a .npz file, which `ddms.load` can read.

        Under MPI, a rank writes its own piece and its own rows, so give each rank another path.
        """
        arrays = {name: getattr(self, name) for name in ("labels", *_COLUMNS, "volumes")}
        arrays["measured"] = np.array(list(self.statistics), np.str_)
        arrays["statistics"] = np.array(list(self.statistics.values()), np.float64)
        if len(self._whole[0]) > len(self):
            arrays |= {f"whole_{n}": each for n, each in zip(_DRAWN, self._whole, strict=True)}
        save_result(path, "merge tree", arrays, self.diagram)

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, Array], diagram: Diagram) -> "MergeTree":
        """Return the tree that `save` wrote as these arrays."""
        named = zip(arrays["measured"].tolist(), arrays["statistics"], strict=True)
        return cls(
            diagram,
            arrays.get("labels"),
            **{name: arrays[name] for name in _COLUMNS},
            volumes=arrays.get("volumes"),
            statistics={name: Statistics(*each) for name, each in named},
            _whole=tuple(arrays.get(f"whole_{name}", arrays[name]) for name in _DRAWN),
        )

    @classmethod
    def _from_analysis(cls, found: analysis.MergeTree, labels: Any) -> "MergeTree":
        """Return the tree of a rank's result, and of the labels that it has received."""
        own, measures = found.own_arcs, found.measures
        whole = own if len(found.labels) == len(found.arcs.parents) else found.arcs
        return cls(
            Diagram(found.pairs),
            labels,
            **own._asdict(),
            sizes=measures.in_indices.sizes,
            volumes=measures.in_space.volumes if measures.in_space else None,
            statistics=statistics_by_name(measures.statistics),
            _whole=tuple(getattr(whole, name) for name in _DRAWN),
        )

    def __len__(self) -> int:
        return len(self.parents)

    def __repr__(self) -> str:
        shape = "" if self.labels is None else f", on points of shape {tuple(self.labels.shape)}"
        return f"<MergeTree: {len(self):,} arcs{shape}>"
