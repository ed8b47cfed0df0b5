"""Warnings about missing points: a fill value that nothing declared, or few points left."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ddms._pairs.table import DiagramShare
from ddms._parallel.team import Team

# netCDF's defaults come first. Those of narrow integers may as well be saturation.
_FLOATS = (9.969209968386869e36, 1e20, 1e30, 1e32, 1e34, 1e35, 1e36, 1e37, 1e38, 9.999e20, 9.99e33)
_ROUNDED = np.array(_FLOATS, np.float32).tolist()
_NO_DATA_OF_GDAL = float(np.finfo(np.float32).min)
_INTEGERS = (-(2**31) + 1, -(2**63) + 2)


def plain_fill(extremes: Iterable[np.generic]) -> str | None:
    """The first of these values that is a customary fill, in digits that give it back."""
    for value in extremes:
        if value.dtype.kind == "i" and int(value.item()) in _INTEGERS:
            return str(value)
        if value.dtype.kind == "f" and value.itemsize >= 4:
            number = float(value.item())
            # A float32's fill may since have been made a double.
            if number == _NO_DATA_OF_GDAL or abs(number) in (*_FLOATS, *_ROUNDED):
                return str(value)
    return None


def if_mostly_missing(
    team: Team, left_out: Counter[str], missing: int, points: int
) -> tuple[str, ...]:
    """Collective. A warning that names the main cause, if over half of all points are missing."""
    if 2 * missing <= points:
        return ()
    counts = sum(team.allgather(left_out), Counter[str]())
    counts["NaN"] = missing - counts.total()
    outcome = "is empty" if missing == points else "is that of the rest"
    return (
        f"{missing:,} of {points:,} points ({100 * missing // points}%) are missing, marked by "
        f"{counts.most_common(1)[0][0]}. The diagram {outcome}",
    )


def missing_warnings(diagram: DiagramShare, remedy: str) -> list[str]:
    """The diagram's warnings, and one of an undeclared fill. The remedy has a place for that."""
    warnings = list(diagram.warnings)
    if (fill := diagram.plain_fill) is not None:
        warnings.append(
            f"the field has the value {fill}, which usually stands for missing data, and was "
            f"taken as a number. To leave those points out, {remedy.format(fill)}"
        )
    return warnings
