"""The engine's task on a grid, which follows from the classes that such a grid can have."""

from ddms._domains.grid.layout import Layout
from ddms._engine.domain import task_for
from ddms._options import Options
from ddms_kernels.pairing.complex import DOWN, UP, Task


def task_of(layout: Layout, options: Options) -> Task:
    """Return what must be paired on this layout to give the dimensions that the options want."""
    top, wraps, wanted = layout.dimension, sum(layout.periodic), set(options.wanted)
    finite = essential = wanted
    # If the dual has a margin, its essential classes belong to that and mean nothing.
    if layout.is_dual:
        finite = {top - 1 - d for d in wanted}
        essential = {top - d for d in wanted if wraps == top}
    essential = essential & set(range(wraps + 1))
    task = task_for(top, finite, essential)
    # Walls end at missing points, so a loop around such points is left unpaired too.
    if task.middle:
        return task._replace(essential=task.essential | 1 << 1)
    return task


def only_way_of(task: Task) -> int | None:
    """Return DOWN or UP if the task needs only that sweep, or None if it needs both or neither."""
    return None if task.down == task.up else UP if task.up else DOWN
