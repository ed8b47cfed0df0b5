"""NIfTI. Its coordinates point right, to the front and up (RAS), and are in m, mm or µm."""

import contextlib
import gzip
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ddms._files.atomic import replacing
from ddms._files.fields.nifti import UNITS
from ddms._files.fields.units import factor_between, metres_in
from ddms._files.volumes import missing
from ddms._files.volumes.losses import Kept, misplaced, warn_of_losses
from ddms._files.volumes.volume import Orientation, Volume
from ddms._input.affine import Affine
from ddms._input.description import Space
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

_LONGEST_IN_VERSION_1 = 2**15 - 1


def orient(stored: Orientation, _: Path) -> Orientation:
    return stored


def write(runtime: Runtime, volume: Volume) -> None:
    volume = missing.with_nan(runtime, volume)
    with replacing(volume.path) as draft, contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(draft.open("wb"))
        if volume.path.suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", 1, file, mtime=0))
        _image_of(volume).to_file_map({"image": nibabel.FileHolder(fileobj=file)})


def _image_of(volume: Volume) -> Any:
    """An image of version 1, unless its short integers or single floats would not suffice."""
    orientation, space = volume.orientation, volume.orientation.space
    code, factors, units = _units(space)
    warn_of_losses(volume, Kept(orientation.geometry(), Space(units, anatomy="RAS")))
    # From the input's coordinates to the file's.
    factors = factors * [-1 if letter in "LPI" else 1 for letter in space.anatomy or "RAS"]

    def is_in_place(affine: Array) -> bool:
        columns = affine[:3].T / factors
        steps = columns[: len(volume.shape)][::-1]
        return not misplaced(orientation, Affine(columns[3], steps))

    origin, matrix = orientation.frame()
    affine = np.vstack([np.column_stack([matrix, origin]) * factors[:, None] + 0.0, [0, 0, 0, 1]])
    forms = volume.description.nifti
    forms = forms if forms and is_in_place(forms.affine) else None
    affine = forms.affine if forms else affine
    with np.errstate(over="ignore"):
        single = affine.astype(np.float32)
    is_small = max(volume.shape) <= _LONGEST_IN_VERSION_1 and np.isfinite(single).all()
    kind = nibabel.Nifti1Image if is_small and is_in_place(single) else nibabel.Nifti2Image
    image = kind(volume.array.T, affine, dtype=volume.array.dtype)
    image.header["xyzt_units"] = code
    if forms:
        image.set_qform(*forms.qform)
        image.set_sform(*forms.sform)
        image.header["pixdim"][:4] = forms.pixdim
    return image


def _units(space: Space) -> tuple[int, Array, tuple[str, ...]]:
    """The code of NIfTI's unit that is nearest to the input's, or 0 if that is no length.

    Also the factors that convert x, y and z to it, and those of the input's units that are kept.
    """
    sizes = [size for unit in space.units if (size := metres_in(unit))]
    if not sizes or not all(metres_in(unit) for unit in space.units[:2] if unit):
        return 0, np.ones(3), Space().units
    code = min(UNITS, key=lambda code: abs(np.log(sizes[0] / (metres_in(UNITS[code]) or 1))))
    factors = [factor_between(unit, UNITS[code]) for unit in space.units]
    kept = tuple(unit if factor else "" for unit, factor in zip(space.units, factors, strict=True))
    return code, np.array([factor or 1.0 for factor in factors]), kept
