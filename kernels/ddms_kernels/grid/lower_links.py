"""The components of the lower links of some points of a grid's tile, where filaments start."""

import numpy as np

from ddms_kernels import bits
from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.grid.geometry import vertex_id
from ddms_kernels.grid.links import Link, component_of
from ddms_kernels.grid.ways import Framed, faces_of_point, lower_slots, lowest_of
from ddms_kernels.jit import kernel
from ddms_kernels.regions.graph import NEIGHBOUR


def lower_neighbours_of(link: Link, framed: Framed, points: Array) -> Array:
    """Return NEIGHBOUR records for the points at these indices, as far as this tile sees them."""
    found = np.empty(len(points) * link.edges.bit_count(), NEIGHBOUR)
    return found[: _list_neighbours(link, framed, points, found)].copy()


@kernel
def _list_neighbours(link: Link, framed: Framed, points: Array, found: Array) -> int:
    """Fill `found`, and return the number of its records.

    A point inside the tile needs only the lowest neighbour of each component. On a shared face all
    are listed, because they show which components go on in the next tile.
    """
    tile, keys, count = framed.tile, framed.keys, 0
    for row in range(len(points)):
        point = points[row]
        lower = lower_slots(link, framed, point)
        is_shared = faces_of_point(tile, point) & tile.shared != 0
        while lower & link.edges:
            lowest = lowest_of(tile, keys, point, lower & link.edges)
            component = wide(component_of(link.touching, lowest, lower))
            slots, lower = component & link.edges if is_shared else 1 << lowest, lower & ~component
            while slots:
                other = point + tile.steps[bits.first(slots)]
                record, slots = found[unsigned(count)], bits.without_first(slots)
                record["row"], record["key"] = row, keys[unsigned(other)]
                record["id"] = vertex_id(tile, other)
                record["partner"] = vertex_id(tile, point + tile.steps[lowest])
                count += 1
    return count
