"""Reading MRC and CCP4 maps, with IMOD's additions. mrcfile parses the header."""

import bz2
import gzip
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np

from ddms._errors import Unreadable
from ddms._files.fields.contiguous import mapped, streamed
from ddms._files.fields.stored import (
    Index,
    Locator,
    PartReader,
    Reading,
    StoredArray,
    affine,
    converted,
)
from ddms._input.description import Description, Space
from ddms_kernels.arrays import Array

# These are values of the header's mode.
_BYTES, _COMPLEX_SHORTS, _COLOURS, _FOUR_BITS = 0, 3, 16, 101
_IMOD_STAMP, _IMOD_STAMP_AT = 1146047817, 152
# These are bits of the flags that follow IMOD's stamp.
_IMOD_SIGNED, _IMOD_STANDARD_ORIGIN, _IMOD_FOUR_BITS = 1, 4, 16
_FIRST_STANDARD = 20140  # From this version on, bytes are signed and origins are standard.
# [the class that mrcfile chooses from a file's first bytes, whatever its name] -> how to open it
_DECOMPRESSORS: dict[str, Any] = {"GzipMrcFile": gzip.open, "Bzip2MrcFile": bz2.open}


def read(path: Path, reading: Reading) -> list[StoredArray]:
    # Many programs leave out the marks that the standard asks for, hence "permissive".
    with mrcfile.open(path, header_only=True, permissive=True) as file:
        header, voxel = file.header, [float(file.voxel_size[axis]) for axis in "xyz"]
        decompress = _DECOMPRESSORS.get(type(file).__name__)
    shape = tuple(map(int, mrcfile.utils.data_shape_from_header(header)))
    if min(shape) < 1 or header.nsymbt < 0:
        raise ValueError("its header has impossible sizes")
    if (mode := int(header.mode)) == _COMPLEX_SHORTS:
        raise Unreadable(path, "it holds a Fourier transform, whose values are complex")
    is_stack = path.name.lower().removesuffix(".gz").endswith(".mrcs")
    axes = "tyx" if is_stack and len(shape) == 3 else "tzyx"[-len(shape) :]
    locate, offset = _locator(header, voxel, len(shape)), header.nbytes + int(header.nsymbt)
    has_halves = mode == _BYTES and (_imod_flags(header) or 0) & _IMOD_FOUR_BITS
    if has_halves:  # The header's width then counts bytes, each of which holds two values.
        shape = (*shape[:-1], 2 * shape[-1])
    elif mode == _COLOURS:
        shape, axes = (*shape, 3), axes + "c"

    def values(shape: tuple[int, ...], dtype: Any) -> Array | PartReader:
        if decompress:
            return streamed(lambda: decompress(path), offset, shape, dtype)
        return mapped(path, offset, shape, dtype)

    def warn_if_negative(part: Array) -> Array:
        if (part < 0).any():
            raw = f"--shape {'x'.join(map(str, shape[::-1]))} --dtype uint8 --header-bytes {offset}"
            reading.warnings.add(
                f"{path.name} does not say whether its bytes are signed, and they are taken as "
                f"signed. If they are not, give {raw}"
            )
        return part

    def open_() -> Array | PartReader:
        if has_halves or mode == _FOUR_BITS:
            return _four_bits(values((*shape[:-1], (shape[-1] + 1) // 2), np.uint8), shape)
        if mode not in (_BYTES, _COLOURS):
            return values(shape, mrcfile.utils.data_dtype_from_header(header))
        if (is_signed := mode == _BYTES and _are_bytes_signed(header)) is None:
            return converted(values(shape, np.int8), warn_if_negative)
        return values(shape, np.int8 if is_signed else np.uint8)

    unit = "Å" if all(0 < size < np.inf for size in voxel) else ""
    description = Description(space=Space((unit,) * 3))
    return [StoredArray(path.name, shape, axes, open_, locate, description=description)]


def _imod_flags(header: Any) -> int | None:
    """Return IMOD's flags, or None if the header lacks IMOD's stamp."""
    order = header.mode.dtype.str[0]
    stamp, flags = struct.unpack_from(f"{order}ii", header.tobytes(), _IMOD_STAMP_AT)
    return int(flags) if stamp == _IMOD_STAMP else None


def _are_bytes_signed(header: Any) -> bool | None:
    """Return whether the bytes of mode 0 are signed, or None if the header does not tell.

    Programs disagreed until 2014, and some still do.
    """
    if (flags := _imod_flags(header)) is not None:
        return bool(flags & _IMOD_SIGNED)
    low, high = float(header.dmin), float(header.dmax)
    if 0 <= low <= high and 127 < high <= 255:
        return False
    return True if -128 <= low < min(high, 0) or header.nversion >= _FIRST_STANDARD else None


def _four_bits(packed: Array | PartReader, shape: tuple[int, ...]) -> PartReader:
    """Return a reader that unpacks 4-bit values from bytes. `shape` is that of the values.

    Two values share a byte, the first in its low half. Each row starts with a new byte.
    """
    parts = converted(packed, lambda b: np.stack([b & 15, b >> 4], -1).reshape(*b.shape[:-1], -1))

    def read(index: Index) -> Array:
        first, end = index[-1].start, index[-1].stop
        pairs = parts[(*index[:-1], slice(first // 2, (end + 1) // 2))]
        return pairs[..., first % 2 :][..., : end - first]

    return replace(parts, shape=shape, read=read)


def _locator(header: Any, voxel: list[float], axes: int) -> Locator:
    """Return the affine locator of an array with `axes` axes, given a voxel's sides (x, y, z)."""
    ways = [int(header[name]) - 1 for name in ("mapc", "mapr", "maps")]
    sizes = [size if 0 < size < np.inf else 1.0 for size in voxel]
    edges = _cell_edges([float(header.cellb[name]) for name in ("alpha", "beta", "gamma")])
    vectors = (np.diag(sizes) @ edges)[ways if sorted(ways) == [0, 1, 2] else [0, 1, 2]]
    origin = _origin(header)
    if not any(origin):
        origin = ([int(header[f"n{axis}start"]) for axis in "xyz"] @ vectors).tolist()
    return affine(origin, {axes - 1 - axis: vectors[axis] for axis in range(min(axes, 3))})


def _origin(header: Any) -> list[float]:
    """Return the place (x, y, z) of the first voxel, according to the header's origin.

    IMOD's own origin is subtracted from the coordinates. From 4.7 on, IMOD stores it with the
    standard's sign, and says so by a flag or by the version (`mrc_head_read`, in its mrcfiles.c).
    """
    flags = _imod_flags(header)
    is_standard = (
        flags is None or flags & _IMOD_STANDARD_ORIGIN or header.nversion >= _FIRST_STANDARD
    )
    origin = [float(header.origin[axis]) for axis in "xyz"]
    if not np.isfinite(origin).all():  # Older programs leave anything in these bytes.
        return [0.0, 0.0, 0.0]
    return origin if is_standard else [0.0 - coordinate for coordinate in origin]


def _cell_edges(angles: list[float]) -> Array:
    """Return the unit cell's edge directions as rows, given alpha, beta and gamma in degrees.

    The first is along x, and the second lies in the xy plane. Impossible angles give the identity.
    """
    if not all(0 < angle < 180 for angle in angles):
        return np.eye(3)
    alpha, beta, gamma = np.cos(np.radians(angles)).round(15)
    try:
        return np.linalg.cholesky([[1, gamma, beta], [gamma, 1, alpha], [beta, alpha, 1]])
    except np.linalg.LinAlgError:  # No cell has these angles.
        return np.eye(3)
