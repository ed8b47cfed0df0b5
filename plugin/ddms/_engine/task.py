"""From the dimensions that are wanted to the sweeps and reductions that they need."""

from ddms._grid.layout import Layout
from ddms._options import Options
from ddms_kernels.pairing.complex import Task


def task_of(layout: Layout, options: Options) -> Task:
    """The sandwich: the middle dimension needs the lowest and the highest first."""
    top, wraps, wanted = layout.dimension, sum(layout.periodic), set(options.wanted)
    finite = essential = wanted
    if layout.is_dual:  # A margin holds the essential classes of the dual, which then mean nothing.
        finite = {top - 1 - d for d in wanted}
        essential = {top - d for d in wanted if wraps == top}
    essential = essential & set(range(wraps + 1))
    # A cell is known to be left over once the pairs that it could be in are known.
    finite = finite | essential | {d - 1 for d in essential}
    middle = top == 3 and 1 in finite
    up = top > 1 and (top - 1 in finite or middle)
    down = 0 in finite or middle
    if middle:  # Walls end at missing points, so a loop around those is left over too.
        essential = essential | {1}
    return Task(top, down, up, middle, sum(1 << d for d in essential))
