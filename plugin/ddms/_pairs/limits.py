"""What every picture of a diagram needs: finite places for infinite values."""

import math

import numpy as np

from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

_MARGIN = 0.1
_LARGEST = 1e300  # Plotting libraries overflow near the largest double.


def drawn_range(
    team: Team, birth: Array, death: Array, limit: float = _LARGEST
) -> tuple[float, float]:
    """Collective. Clip values to this, and infinities lie a little beyond all the others."""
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
