"""The *dual grid*, whose V-construction gives the pairs of the input's T-construction.

Voxels are the vertices of the dual complex, and the two filtrations run in opposite directions
(Bleile, Garin, Heiss, Maggs and Robins, 2022). So the order is reversed: keys are inverted, and all
axes are mirrored, which reverses the ids. A margin of missing points closes each axis that does not
wrap. The dual grid is a view, so no value is copied.
"""

from dataclasses import replace

import numpy as np

from ddms._domains.grid.layout import Layout
from ddms._input.box import triple


def dual_of(layout: Layout) -> Layout:
    """Return the dual grid's layout: mirrored, with a margin on each axis that does not wrap."""
    margin = triple(
        axis >= 3 - layout.dimension and not wraps for axis, wraps in enumerate(layout.periodic)
    )
    end = np.add(layout.shape, margin)  # The mirror takes the grid's low corner to this one.

    chunks = layout.chunks and tuple(
        (size, (int(corner) - start) % size)
        for (size, start), corner in zip(layout.chunks, end, strict=True)
    )
    return replace(
        layout,
        shape=triple(end + margin),
        mine=[piece.mirrored(triple(end)) for piece in layout.mine],
        boxes=end - layout.boxes[:, ::-1],
        chunks=chunks,
        margin=margin,
        is_dual=True,
    )
