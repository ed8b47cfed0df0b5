"""This module writes Zarr: a plain array, or OME-Zarr if the name or the input asks for that.

Each chunk is written by a single rank.
"""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr

from ddms._files.atomic import replacing_together
from ddms._files.fields.units import spelled_out
from ddms._files.volumes import missing
from ddms._files.volumes.losses import Kept, warn_of_losses
from ddms._files.volumes.volume import ZARR_CHUNKS, Orientation, Volume
from ddms._input.affine import Affine
from ddms._parallel.runtime import Runtime

# Stores are written in version 2 of the format, which every viewer reads.
_VERSION_2: dict[str, Any] = {} if zarr.__version__.startswith("2.") else {"zarr_format": 2}


class _Axes(NamedTuple):
    """Each list has an entry for each axis. The names are those of a plain array's attributes."""

    axis_labels: list[str]
    axis_units: list[str]
    scale: list[float]
    translate: list[float]


def orient(stored: Orientation, path: Path) -> Orientation:
    """Return the orientation that the input's usual library gives, with two axes for OME-Zarr.

    An image of OME-Zarr needs at least two axes, so a single one gets another of length 1.
    """
    found = stored.as_its_library_gives_it()
    return found.with_at_least_two_axes() if _is_image(stored, path) else found


def write(runtime: Runtime, volume: Volume) -> None:
    """Collective. Create the store on rank 0, and then write each rank's chunks on its threads."""
    is_image, fill = _is_image(volume.orientation, volume.path), None
    if is_image and volume.holds == "values":  # OME-Zarr has no fill value other than black.
        volume = missing.with_nan(runtime, volume)
    else:
        volume, fill = missing.with_fill_value(runtime, volume)
    axes, attributes = _axes_of(volume), dict[str, Any](volume.orientation.space.attributes())
    attributes |= {"units": volume.value_unit} if volume.value_unit else {}
    attributes |= {} if fill is None or np.isnan(fill) else {"_FillValue": fill}
    chunks = tuple(map(min, ZARR_CHUNKS[len(volume.shape)], volume.shape))
    with replacing_together(volume.team, volume.path) as draft:
        where = str(draft / "0" if is_image else draft)
        if volume.team.rank == 0:
            options = {"shape": volume.shape, "chunks": chunks, "dtype": volume.array.dtype}
            if is_image:
                zarr.open_group(str(draft), mode="w", **_VERSION_2).attrs.put(_image(axes))
                options["dimension_separator"] = "/"
            array = zarr.open_array(where, mode="w", fill_value=fill or 0, **options, **_VERSION_2)
            array.attrs.put(attributes if is_image else attributes | axes._asdict())
        volume.team.agree()
        array, first = zarr.open_array(where, mode="r+"), volume.rows.start

        def put(corner: tuple[int, ...]) -> None:
            """Write the chunk that starts at this index of this rank's rows."""
            index = [slice(at, at + n) for at, n in zip(corner, chunks, strict=True)]
            part = volume.array[tuple(index)]
            array[(slice(first + corner[0], first + corner[0] + len(part)), *index[1:])] = part

        starts = (range(0, n, step) for n, step in zip(volume.array.shape, chunks, strict=True))
        runtime.map(put, itertools.product(*starts))


def _is_image(orientation: Orientation, path: Path) -> bool:
    """Return whether the output is to be an image of OME-Zarr, and not a plain array."""
    is_named = path.name.lower().endswith(".ome.zarr")
    return is_named or orientation.input.description.microscopy == "ome-zarr"


def _axes_of(volume: Volume) -> _Axes:
    """Return the name, unit, scale and offset of each of the file's axes, and warn of losses.

    Each axis is named after the world axis that is nearest to it.
    """
    orientation, world_axes = volume.orientation, list(volume.orientation.world_axes())
    (origin, steps), space, unit_steps = (
        orientation.geometry(),
        orientation.space,
        np.eye(3)[world_axes],
    )
    scale = orientation.spacing() * np.where(steps[range(len(world_axes)), world_axes] < 0, -1, 1)
    units = tuple(unit if axis in world_axes else "" for axis, unit in enumerate(space.units))
    geometry = Affine(origin[world_axes] @ unit_steps, unit_steps * scale[:, None])
    warn_of_losses(volume, Kept(geometry, space._replace(units=units), has_value_unit=True))
    names = [spelled_out(units[axis]) for axis in world_axes]
    return _Axes(
        ["xyz"[axis] for axis in world_axes], names, scale.tolist(), origin[world_axes].tolist()
    )


def _image(along: _Axes) -> dict[str, Any]:
    """Return the attributes of an image of OME-Zarr 0.4 whose pyramid has a single resolution."""
    axes = [
        {"name": name, "type": "space"} | ({"unit": unit} if unit else {})
        for name, unit in zip(along.axis_labels, along.axis_units, strict=True)
    ]
    steps = [
        {"type": "scale", "scale": along.scale},
        {"type": "translation", "translation": along.translate},
    ]
    resolutions = [{"path": "0", "coordinateTransformations": steps}]
    return {"multiscales": [{"version": "0.4", "axes": axes, "datasets": resolutions}]}
