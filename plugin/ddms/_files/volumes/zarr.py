"""Zarr: a plain array, or OME-Zarr if the name or the input says so. Ranks share no chunk."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ddms._files.atomic import replacing_together
from ddms._files.volumes.volume import ZARR_CHUNKS, Volume
from ddms._parallel.runtime import Runtime

# Every viewer reads version 2.
_VERSION_2: dict[str, Any] = {} if zarr.__version__.startswith("2.") else {"zarr_format": 2}


def write(runtime: Runtime, volume: Volume, path: Path) -> None:
    """Collective."""
    is_image = path.name.lower().endswith(".ome.zarr") or volume.extras.get("is_ome_zarr")
    chunks = tuple(map(min, ZARR_CHUNKS[len(volume.axes)], volume.shape))
    scale, translation = _along_axes(volume)
    with replacing_together(runtime.team, path) as draft:
        where = str(draft / "0" if is_image else draft)
        if runtime.team.rank == 0:
            attributes: dict[str, Any] = {"scale": scale, "translate": translation}
            if is_image:
                attributes = {}
                zarr.open_group(str(draft), mode="w", **_VERSION_2).attrs.put(
                    _image(volume, scale, translation)
                )
            options = {"shape": volume.shape, "chunks": chunks, "dtype": volume.array.dtype}
            options |= _VERSION_2 | ({"dimension_separator": "/"} if is_image else {})
            zarr.open_array(where, mode="w", fill_value=0, **options).attrs.put(attributes)
        runtime.team.agree()
        array, first = zarr.open_array(where, mode="r+"), volume.rows.start

        def put(corner: tuple[int, ...]) -> None:
            index = [slice(at, at + n) for at, n in zip(corner, chunks, strict=True)]
            part = volume.array[tuple(index)]
            array[(slice(first + corner[0], first + corner[0] + len(part)), *index[1:])] = part

        starts = (range(0, n, step) for n, step in zip(volume.array.shape, chunks, strict=True))
        runtime.map(put, itertools.product(*starts))


def _along_axes(volume: Volume) -> tuple[list[float], list[float]]:
    origin, steps = volume.geometry()
    ways = [
        int(abs(step).argmax()) if step.any() else 2 - a
        for step, a in zip(steps, volume.axes, strict=True)
    ]
    if (np.count_nonzero(steps, axis=1) > 1).any():
        volume.lose("a rotation: it has the spacing alone")
        return volume.spacing().tolist(), [0.0] * len(ways)
    return [float(s[w] or 1) for s, w in zip(steps, ways, strict=True)], origin[ways].tolist()


def _image(volume: Volume, scale: list[float], translation: list[float]) -> dict[str, Any]:
    steps = [{"type": "scale", "scale": scale}, {"type": "translation", "translation": translation}]
    axes = [{"name": name, "type": "space"} for name in "zyx"[-len(scale) :]]
    levels = [{"path": "0", "coordinateTransformations": steps}]
    return {"multiscales": [{"version": "0.4", "axes": axes, "datasets": levels}]}
