"""What a tile's points get from the answers of their nodes."""

from typing import NamedTuple

import numpy as np

from ddms._pairs.moving import spread_in_order
from ddms._pairs.table import Table, length
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.regions.graph import EARLIEST, LATEST, NO_REGION, Answers
from ddms_kernels.regions.painting import distinct, mark_cores, raise_to_levels


class Basins(NamedTuple):
    labels: Array  # Those that occur in the tile, about in the order of their places.
    row_of: Array  # [node] -> the place of its label among those
    is_core: Array  # [point]


def fill_pits(keys: Array, values: Array, node_of: Array, answers: Answers) -> None:
    """In place, on the bits of the values."""
    outcomes, rows = answers
    raise_to_levels(node_of, keys, outcomes["key"][rows], outcomes["value"][rows], values)


def basins_of(keys: Array, node_of: Array, answers: Answers, markers: Array) -> Basins:
    """The basin of each of a tile's points. `markers` are the indices of its kept minima."""
    outcomes, rows = answers
    is_endless = (outcomes["meeting_id"] == LATEST) & (outcomes["label"] != NO_REGION)
    has_core = (outcomes["key"] < outcomes["meeting_key"]) & (outcomes["label"] != NO_REGION)
    end_keys = np.where(has_core, outcomes["meeting_key"], EARLIEST)
    is_core = np.empty(len(node_of), np.bool_)
    mark_cores(node_of, keys, end_keys[rows], is_endless[rows], is_core)
    is_core[markers] = True
    labels, row_of = distinct(outcomes["label"])
    return Basins(labels, row_of[rows], is_core)


def labelled(runtime: Runtime, minima: Table) -> Table:
    """Collective. The ranks get consecutive rows of the diagram, each with its `label`."""
    team, table = runtime.team, spread_in_order(runtime, minima)
    counts = team.allgather(length(table))
    labels = np.arange(length(table), dtype=np.int32 if sum(counts) < 2**31 else np.int64)
    return table | {"label": labels + (1 + sum(counts[: team.rank]))}
