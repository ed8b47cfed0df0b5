"""Which classes a grid can have, and so what the engine has to pair."""

from ddms._domains.grid.layout import Layout
from ddms._engine.domain import task_for
from ddms._options import Options
from ddms_kernels.pairing.complex import DOWN, UP, Task


def task_of(layout: Layout, options: Options) -> Task:
    top, wraps, wanted = layout.dimension, sum(layout.periodic), set(options.wanted)
    finite = essential = wanted
    if layout.is_dual:  # A margin holds the essential classes of the dual, which then mean nothing.
        finite = {top - 1 - d for d in wanted}
        essential = {top - d for d in wanted if wraps == top}
    essential = essential & set(range(wraps + 1))
    task = task_for(top, finite, essential)
    if task.middle:  # Walls end at missing points, so a loop around those is left over too.
        return task._replace(essential=task.essential | 1 << 1)
    return task


def only_way_of(task: Task) -> int | None:
    """DOWN or UP, if one sweep is all that the task needs."""
    return None if task.down == task.up else UP if task.up else DOWN
