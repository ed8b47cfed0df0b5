"""TIFF, a page at a time. It has the input's spacing, and a GeoTIFF's place."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ddms._files.atomic import replacing
from ddms._files.volumes.volume import Volume
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

_ORIENTATION, _BOTTOM_UP = 274, 4
_MOST_IN_PLAIN_TIFF = 2**32 - 2**25  # Bytes.


def write(runtime: Runtime, volume: Volume, path: Path) -> None:
    array = np.atleast_2d(volume.array)
    z, y, x = [1.0, 1.0, *volume.spacing().tolist()][-3:]
    tags = list(volume.extras.get("tiff_tags", []))
    options: dict[str, Any] = {"metadata": {"axes": "ZYX"[-array.ndim :]}}
    is_ome = path.name.lower().endswith((".ome.tif", ".ome.tiff"))
    is_ome |= volume.extras.get("is_microscopy") or (array.ndim == 3 and not np.isclose(z, x))
    if is_ome and not tags and array.dtype.name not in ("int64", "uint64"):
        options["metadata"] |= {
            f"PhysicalSize{a}": n for a, n in zip("ZYX", (z, y, x), strict=True)
        }
        options["ome"] = True
    if not tags and (x, y) != (1, 1):  # VTK takes the resolution to be in millimetres.
        options |= {"resolution": (10 / x, 10 / y), "resolutionunit": "centimeter"}
    origin, steps = volume.geometry()
    is_flipped = volume.axes[-2:-1] == volume.flipped != ()
    if (
        not tags
        and not is_flipped
        and (origin.any() or (steps < 0).any() or np.count_nonzero(steps) > len(steps))
    ):
        volume.lose("an origin or a direction: it has the spacing alone")
    if is_flipped:  # VTK then reverses the rows, as it does the input's.
        tags.append((_ORIENTATION, "H", 1, _BOTTOM_UP, False))

    def pages() -> Iterator[Array]:
        for page in array.reshape(-1, *array.shape[-2:]):
            runtime.pause()
            yield page

    options |= {"bigtiff": array.nbytes > _MOST_IN_PLAIN_TIFF, "photometric": "minisblack"}
    with replacing(path) as draft, draft.open("wb") as file:
        tifffile.imwrite(
            file, pages(), shape=array.shape, dtype=array.dtype, extratags=tags, **options
        )
