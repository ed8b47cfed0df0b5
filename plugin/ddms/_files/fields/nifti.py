"""Reading NIfTI-1, NIfTI-2 and Analyze through nibabel."""

import contextlib
import logging
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ddms._files.fields.contiguous import mapped, streamed
from ddms._files.fields.stored import PartReader, Reading, StoredArray, affine, converted
from ddms._input.description import Description, NiftiForms, Space
from ddms_kernels.arrays import Array

UNITS = {1: "m", 2: "mm", 3: "µm"}  # [the low three bits of xyzt_units] -> the unit


def read(path: Path, reading: Reading) -> list[StoredArray]:
    # nibabel would log each field of the header that it repairs.
    logging.getLogger("nibabel.global").disabled = True
    image = nibabel.load(path)
    proxy, data = image.dataobj, Path(image.file_map["image"].filename)
    shape, dtype = tuple(map(int, proxy.shape[::-1])), proxy.dtype
    in_space = min(len(shape), 3)
    space = "zyx"[-in_space:] if reading.file_order else "xyz"[:in_space]
    axes = (space + "tccc")[: len(shape)][::-1]
    steps = {len(shape) - 1 - axis: image.affine[:3, axis] for axis in range(in_space)}
    if dtype.names or dtype.kind == "c":  # Colours and complex numbers become components.
        part = dtype[0] if dtype.names else np.zeros(0, dtype).real.dtype
        shape, axes, dtype = (*shape, dtype.itemsize // part.itemsize), axes + "c", part

    slope, intercept = float(proxy.slope), float(proxy.inter)

    def open_() -> Array | PartReader:
        if reading.stored_values or (slope, intercept) == (1, 0):
            return open_stored()
        return converted(open_stored(), lambda part: part.astype(np.float64) * slope + intercept)

    def open_stored() -> Array | PartReader:
        if data.suffix.lower() in (".nii", ".img"):
            return mapped(data, proxy.offset, shape, dtype)
        return streamed(lambda: nibabel.openers.ImageOpener(data), proxy.offset, shape, dtype)

    is_reversed = isinstance(image, nibabel.Nifti1Pair) and image.header["pixdim"][0] < 0
    return [
        StoredArray(
            "NIFTI",
            shape,
            axes,
            open_,
            affine(image.affine[:3, 3], steps),
            flipped="z" * bool(is_reversed),
            steps_are_components=True,
            description=_description(image),
        )
    ]


def _description(image: Any) -> Description:
    """Return the image's description, with its unit and its qform and sform.

    The anatomical directions count as declared if either form has a code. Analyze has neither forms
    nor units.
    """
    header, forms, unit = image.header, None, ""
    if isinstance(header, nibabel.Nifti1Header):
        unit = UNITS.get(int(header["xyzt_units"]) % 8, "")
        with contextlib.suppress(ValueError, nibabel.spatialimages.HeaderDataError):
            # An invalid qform does no harm where the sform gives the affine.
            qform, sform = header.get_qform(coded=True), header.get_sform(coded=True)
            forms = NiftiForms(qform, sform, header["pixdim"][:4], image.affine)
    is_declared = any(key in header and header[key] for key in ("qform_code", "sform_code"))
    space = Space((unit,) * 3, anatomy="RAS", is_anatomy_assumed=not is_declared)
    return Description(is_indexed_fastest_first=True, space=space, nifti=forms)
