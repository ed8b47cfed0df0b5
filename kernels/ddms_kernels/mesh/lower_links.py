"""The lower links of some vertices of a mesh's tile, where filaments start."""

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned, wide
from ddms_kernels.jit import inline, kernel
from ddms_kernels.mesh.rings import Shapes
from ddms_kernels.mesh.stars import BY_INCIDENCE, Stars, lower_ends
from ddms_kernels.mesh.vertices import Vertices
from ddms_kernels.pairing.complex import NONE
from ddms_kernels.regions.graph import NEIGHBOUR


def lower_neighbours_of(stars: Stars, vertices: Vertices, points: Array) -> Array:
    """Return NEIGHBOUR records for these of the tile's own points, whose stars it has whole."""
    entries = int((stars.starts[points + 1] - stars.starts[points]).sum())
    found = np.empty(3 * entries, NEIGHBOUR)
    return found[: _list_neighbours(stars, vertices, points.astype(np.int64), found)].copy()


@kernel
def _list_neighbours(stars: Stars, vertices: Vertices, points: Array, found: Array) -> int:
    """Fill `found`, and return the number of its records. The ends of one entry are connected."""
    count = 0
    for row in range(len(points)):
        polygon = partner = NONE
        for entry in stars.entries[stars.starts[points[row]] : stars.starts[points[row] + 1]]:
            ends, before = lower_ends(stars.shapes, wide(entry)), polygon
            polygon = _polygon_below(stars.shapes, wide(entry))
            if polygon == NONE or polygon != before:
                partner = ends[0]
            for end in ends:
                if end != NONE:
                    record = found[unsigned(count)]
                    record["row"], record["key"] = row, vertices.keys[end]
                    record["id"], record["partner"] = vertices.ids[end], vertices.ids[partner]
                    count += 1
    return count


@inline
def _polygon_below(shapes: Shapes, entry: int) -> int:
    """Return the entry's polygon if that lies in the lower star, and otherwise NONE.

    On a surface, a polygon gives its highest vertex two entries in a row, one for each edge.
    """
    if entry & 3 != BY_INCIDENCE or shapes.dimension != 2:
        return NONE
    incidence = shapes.incidences[unsigned(entry >> 2)]
    is_highest = shapes.cells[incidence["cell"]]["vertices"][0] == incidence["vertex"]
    return wide(incidence["cell"]) if incidence["is_facet"] and is_highest else NONE
