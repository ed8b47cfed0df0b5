"""NIfTI, with the input's own forms and units if that is NIfTI too."""

import contextlib
import gzip
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ddms._files.atomic import replacing
from ddms._files.volumes.volume import Volume
from ddms._parallel.runtime import Runtime

_LONGEST_IN_VERSION_1 = 2**15 - 1


def write(_: Runtime, volume: Volume, path: Path) -> None:
    origin, matrix = volume.frame()
    affine = np.vstack([np.column_stack([matrix, origin]), [0, 0, 0, 1]])
    if volume.extras.get("is_lps"):
        affine[:2] *= -1
    given = volume.extras.get("nifti_header")
    affine = affine if given is None else given.get_best_affine()
    kind = (
        nibabel.Nifti1Image if max(volume.shape) <= _LONGEST_IN_VERSION_1 else nibabel.Nifti2Image
    )
    image = kind(volume.array.T, affine, dtype=volume.array.dtype)
    if isinstance(given, nibabel.Nifti1Header):
        image.set_qform(*given.get_qform(coded=True))
        image.set_sform(*given.get_sform(coded=True))
        image.header["xyzt_units"] = given["xyzt_units"]
        image.header["pixdim"][:4] = given["pixdim"][:4]
    with replacing(path) as draft, contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(draft.open("wb"))
        if path.suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", 1, file, mtime=0))
        image.to_file_map({"image": nibabel.FileHolder(fileobj=file)})
