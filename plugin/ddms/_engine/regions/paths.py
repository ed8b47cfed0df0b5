"""The paths from some points to their minima, collected on the ranks that list those regions.

A path lies within one region, so the rank with that region's row gets all its steps, and walks it.
"""

from typing import NamedTuple

import numpy as np

from ddms._engine.regions.flooded_tile import FloodedTile
from ddms._parallel.mail import Mail, sorted_out
from ddms._parallel.post import Courier, all_to_all_objects
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, joined_records, runs, taken_records
from ddms_kernels.regions.flows import walks
from ddms_kernels.regions.graph import NO_REGION
from ddms_kernels.regions.painting import indices_among

# A step has a point, the bits of its value, and the next point. A minimum is its own next point.
_STEP = np.dtype([(name, np.int64) for name in ("id", "value", "next")])


class Paths(NamedTuple):
    """Some paths, each from its source to its minimum. A source in no region has an empty one."""

    labels: Array  # [path] -> its region
    sizes: Array  # [path] -> its number of points
    ids: Array  # These are the points of all the paths, end to end.
    values: Array  # These are the bits of those points' values.


class PathCollector:
    """A collector of the steps that a flood with sources finds in its tiles.

    The second column of the flood's sources must hold the rank that will ask for each path.
    """

    def __init__(self, runtime: Runtime, courier: Courier, regions: int) -> None:
        """Collective. `regions` is the number of regions that this rank lists."""
        self._runtime, self._courier = runtime, courier
        self._first_labels = 1 + runtime.team.offsets(regions)
        self._steps, self._labelled = [np.empty(0, _STEP)], [np.empty((0, 2), np.int64)]
        courier.register(self._take_steps)
        courier.register(self._take_labels)

    def add(self, tile: FloodedTile) -> Mail:
        """Yield the mail with a tile's steps, and with its sources' labels. Any thread may call."""
        loaded, (ids, askers) = tile.loaded, tile.sources.T
        here, there = (np.concatenate([each, tile.markers]) for each in tile.steps.T)
        steps, labels = np.empty(len(here), _STEP), tile.labels_at(here)
        steps["id"], steps["next"] = loaded.ids_at(here), loaded.ids_at(there)
        steps["value"], rows = loaded.values[here], np.flatnonzero(labels != NO_REGION)
        for rank, own in sorted_out(taken_records(steps, rows), self._ranks_of(labels[rows])):
            yield from self._courier.call(rank, self._take_steps, own)
        labelled = np.column_stack([ids, tile.labels_at(loaded.indices_of(ids))])
        for rank, own in sorted_out(labelled, askers):
            yield from self._courier.call(rank, self._take_labels, own)

    def paths_from(self, sources: Array) -> Paths:
        """Collective. Return the path from each of these ids, which this rank gave as sources."""
        runtime, labelled = self._runtime, np.concatenate(self._labelled)
        label_of = np.empty(len(labelled), np.int64)
        label_of[indices_among(labelled[:, 0], labelled[:, 0])] = labelled[:, 1]
        labels = label_of[indices_among(labelled[:, 0], sources)]
        rows = np.flatnonzero(labels != NO_REGION)
        asked = dict(sorted_out(rows, self._ranks_of(labels[rows])))
        questions = ((rank, (runtime.team.rank, sources[own])) for rank, own in asked.items())
        arrived, steps = all_to_all_objects(runtime, questions), joined_records(self._steps)
        ids, values, asked_here = steps["id"].copy(), steps["value"].copy(), [q for _, q in arrived]
        indices = indices_among(ids, np.concatenate([steps["next"], *asked_here]))
        following, *starts = np.split(indices, np.cumsum([len(ids), *map(len, asked_here)])[:-1])

        def walked(firsts: Array) -> tuple[int, Array, Array, Array]:
            sizes, nodes = walks(following, firsts)
            return runtime.team.rank, sizes, ids[nodes], values[nodes]

        answers = ((rank, walked(own)) for (rank, _), own in zip(arrived, starts, strict=True))
        parts = all_to_all_objects(runtime, answers)
        sizes = np.zeros(len(sources), np.int64)
        for rank, their_sizes, _, _ in parts:
            sizes[asked[rank]] = their_sizes
        found, ends = Paths(labels, sizes, *np.empty((2, sizes.sum()), np.int64)), sizes.cumsum()
        for rank, their_sizes, their_ids, their_values in parts:
            where = runs(ends[asked[rank]] - their_sizes, their_sizes)
            found.ids[where], found.values[where] = their_ids, their_values
        return found

    def _ranks_of(self, labels: Array) -> Array:
        return np.searchsorted(self._first_labels, labels, "right") - 1

    def _take_steps(self, steps: Array) -> None:
        self._steps.append(steps)

    def _take_labels(self, labelled: Array) -> None:
        self._labelled.append(labelled)
