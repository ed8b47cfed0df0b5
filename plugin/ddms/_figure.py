"""This module draws a diagram or a merge tree with Matplotlib."""

from typing import Any

import numpy as np

from ddms._pairs.colours import COLOURS
from ddms._pairs.dendrogram import dendrogram
from ddms._pairs.limits import drawn_range
from ddms._pairs.table import ENDS, DiagramShare, length, taken
from ddms._pairs.thinning import FEW, candidates
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

_MOST_TICKS, _ARCS_IN_A_LINE = 40, 1000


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


def draw_tree(ax: Any, parents: Array, birth: Array, death: Array) -> None:
    """Draw a whole merge tree as a dendrogram in the axes `ax`.

    A few leaves have their labels as ticks. The more leaves there are, the thinner are the lines.
    """
    lines = dendrogram(parents, birth, death)
    leaves = lines[: len(parents) - len(np.unique(parents[parents > 0])), 0]
    is_few, width = len(leaves) <= _MOST_TICKS, np.clip(150 / max(len(leaves), 1), 0.2, 1.5)
    # Matplotlib is fastest with long lines that NaN interrupts, but Agg refuses one too long.
    broken = np.pad(lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    style = {"color": "0.25", "linewidth": width, "rasterized": len(lines) > FEW}
    for start in range(0, len(lines), _ARCS_IN_A_LINE):
        ax.plot(*broken[start : start + _ARCS_IN_A_LINE].reshape(-1, 2).T, **style)
    dots = {"color": COLOURS[0], "linewidths": 0, "zorder": 3, "rasterized": len(lines) > FEW}
    ax.scatter(*leaves.T, max(16 * width, 1), **dots)
    ticks = leaves[:, 0] if is_few else np.empty(0, np.float64)
    ax.set_xticks(ticks, [str(label) for label in range(1, len(ticks) + 1)], fontsize="small")
    ax.set(xlabel="leaf" if is_few else f"{len(leaves):,} leaves", ylabel="value")
