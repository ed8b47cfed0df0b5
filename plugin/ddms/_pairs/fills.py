"""Values that plainly stand for missing points, though nothing declared them."""

from collections.abc import Iterable

import numpy as np

from ddms._pairs.table import Result

# netCDF's defaults come first. Those of narrow integers may as well be saturation.
_FLOATS = (9.969209968386869e36, 1e20, 1e30, 1e32, 1e34, 1e35, 1e36, 1e37, 1e38, 9.999e20, 9.99e33)
_ROUNDED = np.array(_FLOATS, np.float32).tolist()
_NO_DATA_OF_GDAL = float(np.finfo(np.float32).min)
_INTEGERS = (-(2**31) + 1, -(2**63) + 2)


def plain_fill(extremes: Iterable[np.generic]) -> str | None:
    """The first of these that is one, in digits that give it back."""
    for value in extremes:
        if value.dtype.kind == "i" and int(value.item()) in _INTEGERS:
            return str(value)
        if value.dtype.kind == "f" and value.itemsize >= 4:
            number = float(value.item())
            # A float32's fill may since have been made a double.
            if number == _NO_DATA_OF_GDAL or abs(number) in (*_FLOATS, *_ROUNDED):
                return str(value)
    return None


def fill_warning(diagram: Result, remedy: str) -> str | None:
    """The remedy has a place for the value."""
    if diagram.plain_fill is None:
        return None
    return (
        f"the field has the value {diagram.plain_fill}, which usually stands for missing data, and "
        f"was taken as a number. To leave those points out, {remedy.format(diagram.plain_fill)}"
    )
