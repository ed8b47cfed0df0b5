"""This module defines the public class `Filaments`. Users' pickles refer to it by its name."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ddms._analyses import filaments as analysis
from ddms._diagram import Diagram
from ddms._files.results import save_result
from ddms_kernels.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Filaments:
    """The result of `filaments`: a graph on the field's points, and a row for each filament.

    A *filament* is a path from one kept minimum over a kept saddle to another, or to the same one.
    Filaments may share the stretch near a minimum. For superlevel sets, read maximum for minimum.
    `len(lines)` is the number of rows. Points have the ids of `Diagram.birth_vertex`.

    Under MPI, each rank has a run of consecutive rows, with their whole paths, and a run of the
    edges. Rank 0 has the first of each, rank 1 the next, and so on.

    Attributes:
        diagram: The pair of each filament. If one point starts several loops, its pair repeats.
        edges: The whole graph, as (n, 2) point ids with the lower id first. Each edge occurs once,
            and the edges are sorted.
        saddle_vertex: The id of each filament's saddle.
        regions: The labels of the minima at the start and the end of each path, as (n, 2). They are
            those that `segment` gives with the same options.
        lengths: The length of each filament, after any smoothing. It is in indices for an array,
            and in coordinates for a mesh with `points`. Without `points` it counts the edges.
    """

    diagram: Diagram
    edges: Array
    saddle_vertex: Array
    regions: Array
    lengths: Array
    # The path of row i has the entries from `_starts[i]` up to `_starts[i + 1]` of the other three.
    _starts: Array
    _ids: Array
    _values: Array
    _points: Array | None = None

    def __len__(self) -> int:
        return len(self.diagram)

    def __repr__(self) -> str:
        return f"<Filaments: {len(self):,}, with {len(self.edges):,} edges>"

    @property
    def dimension(self) -> Array:
        """Return each filament's dimension: 0 if it joins two parts, and 1 if it closes a loop."""
        return self.diagram.dimension

    @property
    def persistence(self) -> Array:
        """Return the persistence of each filament's pair, as float64."""
        return self.diagram.persistence

    def path(self, row: int) -> Array:
        """Return the ids of a filament's points, from one extremum over the saddle to the other."""
        return self._along(row, self._ids)

    def values(self, row: int) -> Array:
        """Return the field's value at each point of `path(row)`."""
        return self._along(row, self._values)

    def points(self, row: int) -> Array:
        """Return the place of each point of `path(row)`, after any smoothing, as [point, axis].

        The places in an array are indices along its axes, and jump at a periodic seam. Those of a
        mesh, or from the command, are (x, y, z). Raise ValueError for a mesh without `points`.
        """
        if self._points is None:
            raise ValueError("these filaments have no places: give the mesh's `points`")
        return self._along(row, self._points)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .npz file for `ddms.load`. Under MPI, each rank saves its own share."""
        save_result(path, "filaments", self._arrays(), self.diagram)

    def _along(self, row: int, entries: Array) -> Array:
        if not -len(self) <= row < len(self):
            raise IndexError(f"there is no row {row} among {len(self):,} filaments")
        return entries[self._starts[row % len(self)] : self._starts[row % len(self) + 1]].copy()

    def _arrays(self) -> dict[str, Any]:
        """Return the arrays of a file by name. Those of several ranks can be laid end to end."""
        arrays = {f.name.lstrip("_"): getattr(self, f.name) for f in fields(self)[1:]}
        arrays["sizes"] = np.diff(arrays.pop("starts"))
        return arrays

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, Array], diagram: Diagram) -> "Filaments":
        """Return the filaments whose `_arrays` these are."""
        return cls(
            diagram,
            arrays["edges"],
            arrays["saddle_vertex"],
            arrays["regions"],
            arrays["lengths"],
            np.append(0, arrays["sizes"].cumsum(dtype=np.int64)),
            arrays["ids"],
            arrays["values"],
            arrays.get("points"),
        )

    @classmethod
    def _from_result(cls, found: analysis.Filaments, edges: Array) -> "Filaments":
        """Return the filaments that the analysis found on this rank."""
        rows = found.saddle_vertex, found.regions, found.lengths
        paths = found.starts, found.ids, found.values
        return cls(Diagram(found.pairs), edges, *rows, *paths, _points=found.places)
