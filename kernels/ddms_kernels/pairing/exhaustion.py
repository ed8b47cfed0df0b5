"""When to *exhaust* a column: to remove, below its pivot too, each row where an earlier one rests.

The pairs are the same either way, but the time is not. If noise comes before a plateau, columns
that stop at their pivots grow without bound. If the plateau comes first, exhausted ones do. So a
column is tried both ways, and keeps the shorter form.

Trials are paid from a *credit*, which columns earn by the work that they need anyway, and none is
made on debt. So the trials take at most a fixed multiple of the time of the rest.
"""

from ddms_kernels.jit import inline

_SLACK = 2  # An exhausted column leaves fewer rows open, which is worth some length.
_DISCOUNT = 8  # For a trial that is kept. It is not free: on binary noise it can walk a long way.


@inline
def earning(length: int, steps: int) -> int:
    return 2 * (length + 1) + steps


@inline
def price(steps: int, is_kept: bool) -> int:
    return steps // _DISCOUNT if is_kept else steps


@inline
def longest_kept(length: int) -> int:
    """How long a column of this length may be once it is exhausted."""
    return length + _SLACK
