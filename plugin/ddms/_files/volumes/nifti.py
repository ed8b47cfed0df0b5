"""This module writes NIfTI.

NIfTI's x, y and z point right, anterior and superior (RAS), and are in m, mm or µm.
"""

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

# NIfTI-1 stores the length of an axis as an int16.
_LONGEST_IN_VERSION_1 = 2**15 - 1


def orient(stored: Orientation, _: Path) -> Orientation:
    """Return the input's own orientation, which NIfTI's affine can always express."""
    return stored


def write(runtime: Runtime, volume: Volume) -> None:
    """Write the file, compressed if its name ends in .gz. Only rank 0 calls this."""
    volume = missing.with_nan(runtime, volume)
    with replacing(volume.path) as draft, contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(draft.open("wb"))
        if volume.path.suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", 1, file, mtime=0))
        _image_of(volume).to_file_map({"image": nibabel.FileHolder(fileobj=file)})


def _image_of(volume: Volume) -> Any:
    """Return the volume as an image of nibabel, and warn of what that loses.

    The image is NIfTI-1, unless that version's int16 lengths or float32 affine would not suffice.
    """
    orientation, space = volume.orientation, volume.orientation.space
    code, factors, units = _units(space)
    warn_of_losses(volume, Kept(orientation.geometry(), Space(units, anatomy="RAS")))
    # The factors convert the input's coordinates to the file's, in unit and in sign.
    factors = factors * [-1 if letter in "LPI" else 1 for letter in space.anatomy or "RAS"]

    def is_in_place(affine: Array) -> bool:
        """Return whether this 4x4 affine of NIfTI puts the points where the input has them."""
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
    """Return (NIfTI's code of a unit, the factors that convert x, y and z to it, the kept units).

    The unit is the nearest to the input's. The code is 0 if the input's units are not lengths. The
    kept units are the input's for x, y and z, with "" for each that is lost.
    """
    sizes = [size for unit in space.units if (size := metres_in(unit))]
    if not sizes or not all(metres_in(unit) for unit in space.units[:2] if unit):
        return 0, np.ones(3), Space().units
    code = min(UNITS, key=lambda code: abs(np.log(sizes[0] / (metres_in(UNITS[code]) or 1))))
    factors = [factor_between(unit, UNITS[code]) for unit in space.units]
    kept = tuple(unit if factor else "" for unit, factor in zip(space.units, factors, strict=True))
    return code, np.array([factor or 1.0 for factor in factors]), kept
