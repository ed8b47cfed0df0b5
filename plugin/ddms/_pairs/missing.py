"""Warnings about missing points: an undeclared fill value, or a field that is mostly missing.

A *fill value* is a number that a file stores where it has no data.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ddms._pairs.table import DiagramShare
from ddms._parallel.team import Team

# These are the customary fill values, with netCDF's defaults first. Its defaults for narrow
# integers are left out, since such a value may as well come from saturation.
_FLOATS = (9.969209968386869e36, 1e20, 1e30, 1e32, 1e34, 1e35, 1e36, 1e37, 1e38, 9.999e20, 9.99e33)
_ROUNDED = np.array(_FLOATS, np.float32).tolist()
_NO_DATA_OF_GDAL = float(np.finfo(np.float32).min)
_INTEGERS = (-(2**31) + 1, -(2**63) + 2)


def plain_fill(extremes: Iterable[np.generic]) -> str | None:
    """Return the first of the values that is a customary fill value, or None if none is.

    The value comes as text, with enough digits to parse back to the same number.
    """
    for value in extremes:
        if value.dtype.kind == "i" and int(value.item()) in _INTEGERS:
            return str(value)
        if value.dtype.kind == "f" and value.itemsize >= 4:
            number = float(value.item())
            # A float32 fill value may have been converted to a double, so its rounded form counts
            # too.
            if number == _NO_DATA_OF_GDAL or abs(number) in (*_FLOATS, *_ROUNDED):
                return str(value)
    return None


def if_mostly_missing(
    team: Team, left_out: Counter[str], missing: int, points: int
) -> tuple[str, ...]:
    """Collective. Return one warning if over half of all points are missing, and otherwise none.

    `missing` and `points` count over all ranks. `left_out` counts this rank's missing points by
    their cause, apart from NaN. The warning names the commonest cause.
    """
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
    """Return the diagram's warnings, and one more if the field has an undeclared fill value.

    `remedy` tells the user how to declare the value, and has a `{}` for it.
    """
    warnings = list(diagram.warnings)
    if (fill := diagram.plain_fill) is not None:
        warnings.append(
            f"the field has the value {fill}, which usually stands for missing data, and was "
            f"taken as a number. To leave those points out, {remedy.format(fill)}"
        )
    return warnings
