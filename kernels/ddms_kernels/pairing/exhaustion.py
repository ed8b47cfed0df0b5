"""The rule for when to *exhaust* a column, as in an exhaustive boundary matrix reduction.

To exhaust a column is to eliminate, below its pivot too, each row that is the pivot of an earlier
column. The pairs are the same either way, but the time is not. If noise comes before a plateau,
columns that stop at their pivots grow without bound. If the plateau comes first, exhausted ones do.
So a *trial* exhausts a copy of the column, and the shorter form is kept.

Trials are paid from a *budget*, and stop while that is negative. It grows by one for each step that
a column needs anyway, and for each row that the column keeps in this block. So trials that do no
good take only a share of the time.

`reduction` and `tokens` each have their own loop for a trial, since a token also has foreign rows,
and may only add earlier tokens.
"""

from ddms_kernels.jit import inline

_SLACK = 2  # An exhausted column leaves fewer rows open, which is worth some length.
# The budget gains the first weight for each row saved. It loses the second for each step of a trial
# that is kept, and the third for each step of one that is not. The weights were measured on
# saturated and binary noise, both ways, and on a winding valley.
_ROW_SAVED, _STEP_KEPT, _STEP_WASTED = 64.0, 0.5, 4.0


@inline
def longest_kept(length: int) -> int:
    """Return the greatest length at which the exhausted form of a column of `length` is kept."""
    return length + _SLACK


@inline
def profit(length: int, exhausted_length: int, steps: int) -> int:
    """Return what a trial adds to the budget, which is negative if it was not worth its steps."""
    if exhausted_length > longest_kept(length):
        return int(-_STEP_WASTED * steps)
    return int(_ROW_SAVED * (length - exhausted_length) - _STEP_KEPT * steps)
