"""Arrays for results that may be larger than the memory."""

import math
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ddms_kernels.arrays import Array

_MOST_IN_MEMORY = 2**26  # Bytes.


def spilling_array(shape: tuple[int, ...], dtype: Any, folder: Path | None = None) -> Array:
    """A large one lies in a file without a name: in this folder, or else in the temporary one."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= _MOST_IN_MEMORY:
        return np.empty(shape, dtype)
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            if hasattr(os, "posix_fallocate"):  # On a full disk, a write to the map would crash.
                os.posix_fallocate(file.fileno(), 0, size)
            return np.asarray(np.memmap(file, dtype, "w+", shape=shape))
    except OSError as error:
        where = folder or f"{tempfile.gettempdir()}, which TMPDIR sets"
        raise OSError(f"cannot keep {size:,} bytes in {where}: {error.strerror}") from None
