"""Finding a code in an ascending list, in constant time and with memory of the list's order."""

from typing import NamedTuple

import numpy as np

from ddms_kernels.arrays import Array
from ddms_kernels.jit import inline, kernel
from ddms_kernels.simplex import LABEL_BITS

ABSENT = -1
_MOST_SHIFT = LABEL_BITS + 6  # A bucket spans at most 64 vertices, however the codes cluster.


class Directory(NamedTuple):
    codes: Array
    starts: Array  # [code >> shift] -> where the codes of that bucket start
    shift: int


def directory_of(codes: Array, vertex_count: int) -> Directory:
    span = vertex_count << LABEL_BITS
    shift = min((span // max(len(codes), 1)).bit_length(), _MOST_SHIFT)
    directory = Directory(codes, np.zeros((span >> shift) + 2, np.int32), shift)
    _count_buckets(directory)
    return directory


@kernel
def _count_buckets(directory: Directory) -> None:
    for code in directory.codes:
        directory.starts[(code >> directory.shift) + 1] += 1
    for bucket in range(1, len(directory.starts)):
        directory.starts[bucket] += directory.starts[bucket - 1]


@inline
def find(directory: Directory, code: int) -> int:
    bucket = code >> directory.shift
    for place in range(directory.starts[bucket], directory.starts[bucket + 1]):
        if directory.codes[place] == code:
            return place
    return ABSENT
