"""NRRD files, through pynrrd.

VTK's reader hangs on some headers, ignores the byte order of compressed data, and misreads text.
"""

import math
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from ddms._errors import Damaged
from ddms._parallel.memory import require_memory
from ddms._vtk.arrays import new_image

_GRID_KINDS = ("domain", "space", "???", "none")


def read_nrrd(path: Path) -> Any:
    try:
        points = math.prod(map(int, nrrd.read_header(str(path))["sizes"]))
        require_memory(2 * points, f"the values of {path}")
        values, header = nrrd.read(str(path), index_order="C")
    except (MemoryError, FileNotFoundError):
        raise
    except Exception as error:  # From its parser, or from any of the decompressors.
        raise Damaged(path, str(error)) from None

    kinds = header.get("kinds", ["domain"] * values.ndim)
    axes = [axis for axis, kind in enumerate(kinds) if kind.lower() in _GRID_KINDS]  # x first.
    others = [axis for axis in range(values.ndim) if axis not in axes]
    if not 1 <= len(axes) <= 3 or len(others) > 1:
        raise ValueError(f"{path} must have 1 to 3 axes in space, and at most one of components")
    values = values.T.transpose(axes[::-1] + others)[(None,) * (3 - len(axes))]
    image = new_image(values, "ImageFile")

    steps, origin = np.eye(3), np.zeros(3)
    if "space directions" in header:
        directions = np.array(header["space directions"])[axes, :3]
        steps[: len(axes), : directions.shape[1]] = directions
    elif "spacings" in header:
        steps[: len(axes)] *= np.nan_to_num(header["spacings"][axes], nan=1)[:, None]
    corner = header.get("space origin", origin)[:3]
    origin[: len(corner)] = corner
    spacing = np.linalg.norm(steps, axis=1)
    if (spacing > 0).all():
        image.SetSpacing(spacing)
        image.SetDirectionMatrix((steps.T / spacing).ravel())
    image.SetOrigin(origin)
    return image
