"""Drawing a diagram with Matplotlib."""

from typing import Any

import numpy as np

from ddms._pairs.limits import drawn_range
from ddms._pairs.table import Result
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")  # Told apart with any colour vision.
_LIMIT = 1e300  # Matplotlib overflows near the largest double.
_FEW = 3000
_CELLS = 300  # Along each side. Beyond a few pairs, all those in a cell share one marker.


def draw(ax: Any, diagram: Result) -> None:
    dimension, birth, death, is_finite = (
        diagram.table[name] for name in ("dimension", "birth", "death", "is_finite")
    )
    low, high = drawn_range(Team(), birth, death, _LIMIT)
    birth, death = (values.astype(np.float64).clip(low, high) for values in (birth, death))
    never = low if diagram.superlevel else high
    ax.plot([low, high], [low, high], color="0.4", linewidth=0.8, zorder=1)
    counts = np.bincount(dimension[is_finite], minlength=len(_COLOURS))
    for d in map(int, np.unique(dimension)):
        finite, essential = (dimension == d) & is_finite, (dimension == d) & ~is_finite
        # The more pairs a dimension has, the further back it goes.
        style = {"color": _COLOURS[d], "linewidths": 0, "zorder": 2 + 1 / (1 + counts[d])}
        if counts[d] > _FEW:
            x, y, crowd = _thinned(birth[finite], death[finite], low, high)
            ax.scatter(x, y, s=np.where(crowd > 1, 2, 4), alpha=0.6, rasterized=True, **style)
        else:
            ax.scatter(birth[finite], death[finite], s=12, alpha=0.7, **style)
        births = birth[essential]
        ax.scatter(births, np.full(len(births), never), s=50, marker="^", clip_on=False, **style)
        ax.scatter([], [], s=30, label=f"dimension {d}: {counts[d]:,} finite", **style)
    if essentials := np.count_nonzero(~is_finite):
        ax.axhline(never, color="0.4", linewidth=0.8, linestyle="--", zorder=1)
        ax.scatter([], [], color="0.3", marker="^", label=f"essential: {essentials:,}")
    if len(dimension):
        ax.legend(loc="upper left" if diagram.superlevel else "lower right")
    margin = 0.03 * (high - low)
    limits = low - margin, high + margin
    ax.set(xlabel="birth", ylabel="death", xlim=limits, ylim=limits, aspect="equal")


def _thinned(x: Array, y: Array, low: float, high: float) -> tuple[Array, Array, Array]:
    """One pair from each occupied cell, and how many the cell holds. No outlier is lost."""
    column, row = (((v - low) / (high - low) * (_CELLS - 1)).astype(np.int64) for v in (x, y))
    cells = row * _CELLS + column
    crowd, chosen = np.bincount(cells, minlength=_CELLS**2), np.empty(_CELLS**2, np.int64)
    chosen[cells] = np.arange(len(cells))
    chosen = chosen[crowd > 0]
    return x[chosen], y[chosen], crowd[crowd > 0]
