"""When to *exhaust* a column: to remove, below its pivot too, each row where an earlier one rests.

The pairs are the same either way, but the time is not. If noise comes before a plateau, columns
that stop at their pivots grow without bound. If the plateau comes first, exhausted ones do. So a
column is tried both ways, and keeps the shorter form.

Trials are paid from a *budget*, and stop while that is negative. It grows by one for each step that
a column needs anyway, and for each row that it keeps in this block. So trials that do no good take
only a share of the time.

`reduction` and `tokens` each have the loop of a trial, since a token also has foreign rows, and
may only add earlier tokens.
"""

from ddms_kernels.jit import inline

_SLACK = 2  # An exhausted column leaves fewer rows open, which is worth some length.
# Measured on saturated and binary noise, both ways, and on a winding valley.
_ROW_SAVED, _STEP_KEPT, _STEP_WASTED = 64.0, 0.5, 4.0


@inline
def longest_kept(length: int) -> int:
    """How long a column of this length may be once it is exhausted."""
    return length + _SLACK


@inline
def profit(length: int, exhausted_length: int, steps: int) -> int:
    """What a trial adds to the budget. It is negative if the trial was not worth its steps."""
    if exhausted_length > longest_kept(length):
        return int(-_STEP_WASTED * steps)
    return int(_ROW_SAVED * (length - exhausted_length) - _STEP_KEPT * steps)
