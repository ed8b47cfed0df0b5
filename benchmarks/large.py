"""This script writes a field that is too large for the memory to a .npy file, a plane at a time.

python large.py FILE.npy NZ NY NX [float32|uint8]
"""

import sys
from pathlib import Path

import numpy as np

import fields

OCTAVES = (5, 9, 17, 33, 65)


def _stretched(values: np.ndarray, axis: int, n: int, part: slice = slice(None)) -> np.ndarray:
    """Interpolate linearly to n points along an axis, and return the slice `part` of those."""
    at = np.linspace(0, values.shape[axis] - 1, n)[part]
    low = np.minimum(at.astype(np.int64), values.shape[axis] - 2)
    t = np.expand_dims((at - low).astype(np.float32), tuple(a for a in range(3) if a != axis))
    return values.take(low, axis) * (1 - t) + values.take(low + 1, axis) * t


def write_turbulence(path: Path, shape: tuple[int, ...], dtype: str = "float32") -> None:
    """Write the octaves of `fields.turbulence`, on a grid of any shape, to a .npy file.

    The octaves are summed on the finest one's grid, whose cells nest in those of all the others.
    """
    finest = OCTAVES[-1]
    coarse = sum(fields.resample(fields._noise((m, m, m), m), finest) / m for m in OCTAVES)
    coarse = np.asarray(coarse, np.float32)
    if dtype == "uint8":
        coarse = (coarse - coarse.min()) / np.ptp(coarse) * np.float32(255.5)
    planes = _stretched(_stretched(coarse, 2, shape[2]), 1, shape[1])
    with path.open("wb") as file:
        header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": tuple(shape)}
        np.lib.format.write_array_header_1_0(file, header)
        for z in range(shape[0]):
            file.write(_stretched(planes, 0, shape[0], slice(z, z + 1)).astype(dtype).tobytes())


if __name__ == "__main__":
    write_turbulence(Path(sys.argv[1]), tuple(map(int, sys.argv[2:5])), *sys.argv[5:])
