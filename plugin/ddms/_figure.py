"""This module draws a diagram with Matplotlib."""

from typing import Any

import numpy as np

from ddms._pairs.colours import COLOURS
from ddms._pairs.limits import drawn_range
from ddms._pairs.table import ENDS, DiagramShare, length, taken
from ddms._pairs.thinning import FEW, candidates
from ddms._parallel.team import Team


def draw(ax: Any, diagram: DiagramShare) -> None:
    """Draw the diagonal and a marker for each pair in the axes `ax`, with a legend.

    Crowded pairs are thinned, but the legend counts them all. Essential classes lie on a dashed
    line beyond all finite values.
    """
    table = diagram.table
    low, high = drawn_range(Team(), table["birth"], table["death"])
    counts = np.bincount(table["dimension"][table["is_finite"]], minlength=len(COLOURS))
    essentials, is_crowded = np.count_nonzero(~table["is_finite"]), length(table) > FEW
    table = taken(table, candidates(table, high - low))
    dimension, is_finite = table["dimension"], table["is_finite"]
    birth, death = (table[end].astype(np.float64).clip(low, high) for end in ENDS)
    essential_y = low if diagram.superlevel else high
    ax.plot([low, high], [low, high], color="0.4", linewidth=0.8, zorder=1)
    for d in map(int, np.unique(dimension)):
        finite, essential = (dimension == d) & is_finite, (dimension == d) & ~is_finite
        # The more pairs a dimension has, the further back it goes.
        style = {"color": COLOURS[d], "linewidths": 0, "zorder": 2 + 1 / (1 + counts[d])}
        size = 4 if counts[d] > FEW / 3 else 12
        ax.scatter(birth[finite], death[finite], size, alpha=0.7, rasterized=is_crowded, **style)
        births = birth[essential]
        ax.scatter(
            births,
            np.full(len(births), essential_y, np.float64),
            s=50,
            marker="D",
            clip_on=False,
            **style,
        )
        ax.scatter([], [], s=30, label=f"dimension {d}: {counts[d]:,} finite", **style)
    if essentials:
        ax.axhline(essential_y, color="0.4", linewidth=0.8, linestyle="--", zorder=1)
        ax.scatter([], [], color="0.3", marker="D", label=f"essential: {essentials:,}")
    if len(dimension):
        ax.legend(loc="upper left" if diagram.superlevel else "lower right")
    margin = 0.03 * (high - low)
    limits = low - margin, high + margin
    ax.set(xlabel="birth", ylabel="death", xlim=limits, ylim=limits, aspect="equal")
