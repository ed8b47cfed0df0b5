"""This module checks the arrays that a user gives, and makes a piece of them.

A *companion* is an array that goes with the values, point for point: the mask, the order or an
array to measure.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ddms._input.lazy import as_array
from ddms._input.piece import Piece, Sliceable, choose_component, require_numbers
from ddms._options import is_real

# Users often pass one of these objects instead of an array. Each is recognised by an attribute, and
# has its own advice for the error message.
_HOLDERS = {
    "GetPointData": "a VTK or PyVista data set: give it to ddms_filter.DDMSPersistenceDiagram, or "
    'pass image.point_data["NAME"].reshape(image.dimensions[::-1])',
    "get_fdata": "a nibabel image: pass image.get_fdata()",
    "GetPixelID": "a SimpleITK image: pass SimpleITK.GetArrayFromImage(image)",
    "variables": 'a set of arrays: pass one of them, as in file["NAME"]',
    "keys": 'a set of arrays: pass one of them, as in file["NAME"]',
}

# A tensor has this many components. A longer last axis is more likely a forgotten axis of space.
_MOST_COMPONENTS = 9


def numbers_in(given: Any, name: str) -> Sliceable:
    """Return the argument `name` as a NumPy array, or as a lazy array that is read when sliced.

    Raise TypeError if it is a path, a container of arrays, or an array that holds no numbers.
    """
    if isinstance(given, str | os.PathLike):
        raise TypeError(
            f"{name} must be an array, not a path: read the file first, as with numpy.load, "
            "tifffile.imread or h5py.File, or use the command `ddms compute`"
        )
    if not hasattr(given, "__array__") or not hasattr(given, "shape"):
        for attribute, what in _HOLDERS.items():
            if hasattr(given, attribute):
                raise TypeError(f"{name} must be an array, not {what}")
    return require_numbers(as_array(given), name)


def require_component_of_picture(values: Any, component: int | str | None) -> None:
    """Raise ValueError if `values` is a colour image of Pillow and no component is chosen.

    The last axis of such an image holds its colours, and would otherwise be taken for a third axis
    of the grid.
    """
    if hasattr(values, "getbands") and len(bands := values.getbands()) > 1 and component is None:
        raise ValueError(
            f"values is an image with the bands {', '.join(bands)}: choose one with `component`, "
            f'from 0 to {len(bands) - 1}, or "magnitude"'
        )


def aligned(companion: Any, values: Any, name: str, has_components: bool = False) -> Any:
    """Return a companion from xarray or pandas with its axes and entries in the order of `values`.

    The two are matched by their dimension names and coordinates, and ValueError is raised if those
    differ. Unless both come from the same library, the companion is returned unchanged. With
    `has_components`, the companion may have one further dimension, which becomes its last.
    """
    if all(hasattr(each, "dims") and hasattr(each, "indexes") for each in (companion, values)):
        further = [d for d in companion.dims if d not in values.dims]
        if len(further) > (has_components and len(companion.dims) > len(values.dims)):
            raise ValueError(
                f"{name} has the dimensions {companion.dims}, but values has {values.dims}: rename "
                f"them, or pass {name}.values to match by position"
            )
        companion = companion.transpose(*(d for d in values.dims if d in companion.dims), *further)
        for d in {*companion.dims} & {*companion.indexes} & {*values.indexes}:
            if (positions := _positions(companion.indexes[d], values.indexes[d], name)) is not None:
                companion = companion.isel({d: positions})
    elif all(hasattr(each, "iloc") for each in (companion, values)):
        for axis, indexes in enumerate(zip(companion.axes, values.axes, strict=False)):
            if (positions := _positions(*indexes, name)) is not None:
                companion = companion.take(positions, axis=axis)
    return companion


def arrays_to_measure(measure: Any, values: Any) -> dict[str, Sliceable]:
    """Return the argument `measure` as arrays by their names, each aligned with `values`."""
    if measure is None:
        return {}
    if not hasattr(measure, "keys"):
        raise TypeError(
            'measure must map names to arrays, as in measure={"T": temperature}, and not be '
            f"a {type(measure).__name__}"
        )
    found = {}
    for name, array in dict(measure).items():
        if not isinstance(name, str) or not name:
            raise TypeError(f"the names in measure must be strings, and not empty: {name!r}")
        title = f"measure[{name!r}]"
        found[name] = numbers_in(aligned(array, values, title, has_components=True), title)
    return found


def _positions(own: Any, wanted: Any, name: str) -> Any:
    """Return the position in the pandas index `own` of each coordinate in the index `wanted`.

    Return None if the companion need not be reordered, and raise ValueError if the coordinates
    differ by more than their order or rounding.
    """
    # A companion of another length is refused later, when its shape is checked.
    if own.equals(wanted) or len(own) != len(wanted):
        return None
    if own.is_unique and ((positions := own.get_indexer(wanted)) >= 0).all():
        return positions
    if own.dtype.kind == wanted.dtype.kind == "f":
        gaps = np.abs(np.asarray(own, np.float64) - np.asarray(wanted))
        step = np.abs(np.diff(wanted)).min(initial=np.inf)
        if (gaps <= np.minimum(1e-6 * np.abs(wanted), step / 4)).all():  # Only rounding differs.
            return None
    raise ValueError(
        f"{name} has other coordinates than values: align them, or pass {name}.values to match "
        "by position"
    )


def grid_axes(shape: Sequence[int]) -> list[int]:
    """Return the numbers of the one to three axes of `shape` that make the grid.

    While there are more than three axes, the first of length 1 is dropped.
    """
    extra = [axis for axis, n in enumerate(shape) if n == 1][: max(len(shape) - 3, 0)]
    axes = [axis for axis in range(len(shape)) if axis not in extra]
    if not 1 <= len(axes) <= 3:
        hint = ": index a time step, or if the last holds components, choose one with `component`"
        raise ValueError(f"values must have 1 to 3 axes, not {len(axes)}{hint * bool(axes)}")
    return axes


def piece_of(
    data: Sliceable,
    axes: Sequence[int],
    mask: Any = None,
    fill_value: Any = None,
    order: Any = None,
    component: int | str | None = None,
    measured: Mapping[str, Sliceable] | None = None,
) -> Piece:
    """Return the piece that views `data`, with its mask and order, along the axes (z, y, x).

    `axes` lists the axes of `data` that the piece keeps. The others must have length 1, except that
    the last holds the components if `component` is given.
    """
    shape = data.shape if component is None else data.shape[:-1]
    if fill_value is not None and not is_real(fill_value):
        raise TypeError(f"fill_value must be a number, not {fill_value!r}")
    if component is not None:
        data = choose_component(data, component, "values")
    index = (None,) * (3 - len(axes)) + tuple(
        slice(None) if axis in axes else 0 for axis in range(len(shape))
    )

    def companion(given: Any, name: str) -> Sliceable:
        """Return a view of the mask or the order along the piece's axes, or refuse its shape."""
        array = numbers_in(given, name)
        if array.shape == shape:
            return array[index]
        if array.shape == tuple(shape[axis] for axis in axes):
            return array
        raise ValueError(f"{name} has shape {array.shape}, but the grid has shape {shape}")

    def with_components(array: Sliceable, name: str) -> Sliceable:
        """Return a view of an array to measure as [z, y, x, component], or refuse its shape."""
        if array.shape == shape:
            return array[index][..., None]
        if array.shape[:-1] == shape and 1 <= array.shape[-1] <= _MOST_COMPONENTS:
            return array[index]
        raise ValueError(
            f"measure[{name!r}] has shape {array.shape}, but the values have shape {shape}. A "
            f"vector has its components, at most {_MOST_COMPONENTS}, along one further, last axis"
        )

    arrays = {name: with_components(array, name) for name, array in (measured or {}).items()}
    valid = {} if mask is None else {"the mask": companion(mask, "mask")}
    order = None if order is None else companion(order, "order")
    return Piece(data[index], order=order, valid=valid, fill_value=fill_value, measured=arrays)
