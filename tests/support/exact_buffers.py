"""A scratch with no spare room, for the pass with bounds checks.

The real one allocates more than it is asked for. That hides a request that is too small, until a
thread happens to get its tiles in an unlucky order.
"""

import os

import numpy as np

from ddms_kernels.scratch import Scratch

GARBAGE = 0x5A


def _get(scratch, make, size):
    if scratch._held.get(make, (None,))[0] != size:
        scratch._held[make] = size, make(size)
    return scratch._held[make][1]


def _array(scratch, name, dtype, size, keep=0):
    array = np.empty(size, dtype)
    array.reshape(-1).view(np.uint8).fill(GARBAGE)
    if keep:
        array[:keep] = scratch._held[name, dtype][1][:keep]
    scratch._held[name, dtype] = size, array
    return array


def install_if_bounds_are_checked():
    if os.environ.get("NUMBA_BOUNDSCHECK") == "1":
        Scratch.get, Scratch.array = _get, _array
