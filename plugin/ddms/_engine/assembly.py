"""Stage 5: the harvest as one sorted table, with what only the input's owners know."""

import numpy as np

from ddms._engine.harvest import Harvest
from ddms._engine.lookup import look_up
from ddms._grid.field import Field
from ddms._grid.layout import Layout
from ddms._options import Options
from ddms._pairs.fills import plain_fill
from ddms._pairs.sorting import in_order
from ddms._pairs.table import ENDS, Result
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Triple

_POINT = np.dtype((np.float64, 3))


def assemble(
    runtime: Runtime, layout: Layout, shape: Triple, harvest: Harvest, options: Options
) -> Result:
    tables, missing, extremes = harvest.finish(runtime.team)
    table = in_order(runtime, tables)
    for end in ENDS:
        vertices = table[f"{end}_vertex"]
        if layout.has_points:
            table[f"{end}_point"] = look_up(runtime, layout, vertices, Field.points_at, _POINT)
        if layout.has_order and layout.dtype.itemsize > 8:  # The cells carried them as doubles.
            table[end] = look_up(runtime, layout, vertices, Field.values_at, layout.dtype)
    return Result(
        table,
        grid_dimension=layout.dimension,
        superlevel=options.superlevel,
        missing=missing,
        shape=shape,
        is_closed=sum(layout.periodic) == layout.dimension,
        plain_fill=plain_fill(extremes),
        span=harvest.span,
    )
