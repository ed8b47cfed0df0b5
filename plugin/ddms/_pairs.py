"""Pairs as the stages find them: two simplices and a dimension."""

from typing import NamedTuple

from ddms_kernels.arrays import Array


class Pairs(NamedTuple):
    dimension: int
    births: Array  # Of SIMPLEX.
    deaths: Array  # Of SIMPLEX; `after_all` for a class that never dies.
