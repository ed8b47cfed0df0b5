"""MRC and CCP4 maps, through mrcfile."""

import gzip
from pathlib import Path

import mrcfile
import numpy as np

from ddms._files.fields.contiguous import mapped, streamed
from ddms._files.fields.stored import Parts, Reading, Stored, affine
from ddms_kernels.arrays import Array


def read(path: Path, _: Reading) -> list[Stored]:
    # Many programs leave out the marks that the standard asks for, hence "permissive".
    with mrcfile.open(path, header_only=True, permissive=True) as file:
        header, voxel = file.header, [float(file.voxel_size[axis]) for axis in "xyz"]
    dtype, offset = mrcfile.utils.data_dtype_from_header(header), header.nbytes + int(header.nsymbt)
    shape = tuple(map(int, mrcfile.utils.data_shape_from_header(header)))
    if min(shape) < 1 or header.nsymbt < 0:
        raise ValueError("its header has impossible sizes")

    def open_() -> Array | Parts:
        if path.suffix.lower() == ".gz":
            return streamed(lambda: gzip.open(path), offset, shape, dtype)
        return mapped(path, offset, shape, dtype)

    ways = [int(header[name]) - 1 for name in ("mapc", "mapr", "maps")]
    sizes = [size if 0 < size < np.inf else 1.0 for size in voxel]
    vectors = np.diag(sizes)[ways if sorted(ways) == [0, 1, 2] else [0, 1, 2]]
    origin = [float(header.origin[axis]) for axis in "xyz"]
    if not any(origin):
        origin = ([int(header[f"n{axis}start"]) for axis in "xyz"] @ vectors).tolist()
    steps = {len(shape) - 1 - axis: vectors[axis] for axis in range(min(len(shape), 3))}
    axes = "tyx" if path.suffix.lower() == ".mrcs" and len(shape) == 3 else "tzyx"[-len(shape) :]
    return [Stored(path.name, shape, axes, open_, affine(origin, steps))]
