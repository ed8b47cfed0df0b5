"""What a tile's points get from the answers of their nodes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ddms._pairs.moving import spread_in_order
from ddms._pairs.table import Table, length
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.regions.graph import EARLIEST, NO_REGION, Answers, is_before
from ddms_kernels.regions.painting import distinct, mark_cores, raise_to_levels


class Basins(NamedTuple):
    labels: Array  # Those that occur in the tile, about in the order of their places.
    row_of: Array  # [node] -> the place of its label among those
    is_core: Array  # [point]


def fill_pits(keys: Array, values: Array, node_of: Array, answers: Answers) -> None:
    """In place, on the bits of the values."""
    outcomes, rows = answers
    raise_to_levels(node_of, keys, outcomes["key"][rows], outcomes["value"][rows], values)


def basins_of(
    keys: Array, node_of: Array, answers: Answers, first_index_from: Callable[[Array], Array]
) -> Basins:
    """The last argument gives for any ids the first point of the tile whose id is not lower."""
    outcomes, rows = answers
    ends = outcomes["meeting_key"], outcomes["meeting_id"]
    has_core = is_before(outcomes["key"], outcomes["id"], *ends) & (outcomes["label"] != NO_REGION)
    end_keys = np.where(has_core, ends[0], EARLIEST)
    end_indices = np.where(has_core, first_index_from(ends[1]), 0)
    is_core = np.empty(len(node_of), np.bool_)
    mark_cores(node_of, keys, end_keys[rows], end_indices[rows], is_core)
    labels, row_of = distinct(outcomes["label"])
    return Basins(labels, row_of[rows], is_core)


def labelled(runtime: Runtime, minima: Table) -> Table:
    """Collective. The ranks get consecutive rows of the diagram, each with its `label`."""
    team, table = runtime.team, spread_in_order(runtime, minima)
    counts = team.allgather(length(table))
    labels = np.arange(length(table), dtype=np.int32 if sum(counts) < 2**31 else np.int64)
    return table | {"label": labels + (1 + sum(counts[: team.rank]))}
