"""The range of a diagram's picture, which gives infinite values a finite place in it."""

import math

import numpy as np

from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

# The picture extends beyond the finite values by this share of their range, at both ends.
_MARGIN = 0.1
_LARGEST = 1e300  # Plotting libraries overflow near the largest double.


def drawn_range(
    team: Team, birth: Array, death: Array, limit: float = _LARGEST
) -> tuple[float, float]:
    """Collective. Return (low, high): the range of all ranks' finite values, with a margin.

    Infinities that are clipped to this range lie a little beyond all other values. Neither end
    exceeds `limit` in magnitude.
    """
    low, high = math.inf, -math.inf
    for values in (birth, death):
        finite = values if (is_finite := np.isfinite(values)).all() else values[is_finite]
        if len(finite):
            low, high = min(low, float(finite.min())), max(high, float(finite.max()))
    lows, highs = zip(*team.allgather((low, high)), strict=True)
    low, high = (min(lows), max(highs)) if min(lows) <= max(highs) else (0.0, 0.0)
    margin = _MARGIN * ((high - low) or max(abs(high), 1.0))
    low, high = np.clip([low - margin, high + margin], -limit, limit).tolist()
    return low, high
