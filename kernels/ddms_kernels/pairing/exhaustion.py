"""When to *exhaust* a column: to remove, below its pivot too, each row where an earlier one rests.

The pairs are the same either way, but the time is not. If noise comes before a plateau, columns
that stop at their pivots grow without bound. If the plateau comes first, exhausted ones do. So each
column is tried both ways, and keeps the shorter form. Trials that fail are paid from a *credit*,
which the columns earn by their lengths. No trial is made on debt, so little time is lost on them.
"""

from ddms_kernels.jit import inline

_EARNING = 2  # With 1, noise before a plateau runs into debt. More only slows the other case.
_SLACK = 2  # An exhausted column leaves fewer rows open, which is worth some length.


@inline
def earned(length: int) -> int:
    return _EARNING * (length + 1)


@inline
def longest_kept(length: int) -> int:
    """How long a column of this length may be once it is exhausted."""
    return length + _SLACK
