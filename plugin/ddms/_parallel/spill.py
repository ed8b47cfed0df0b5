"""Arrays for results that may be larger than the memory."""

import math
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ddms_kernels.arrays import Array

_MOST_IN_MEMORY = 2**26  # An array of more bytes than this goes to a file.


def spilling_array(shape: tuple[int, ...], dtype: Any, folder: Path | None = None) -> Array:
    """Return an uninitialised array, which is mapped from a nameless file if it is large.

    The file lies in `folder`, or with None in the system's temporary folder.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= _MOST_IN_MEMORY:
        return np.empty(shape, dtype)
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            # Reserve the space first: on a full disk, a write to the map would crash the process.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            return np.asarray(np.memmap(file, dtype, "w+", shape=shape))
    except OSError as error:
        where = folder or f"{tempfile.gettempdir()}, which TMPDIR sets"
        raise OSError(f"cannot keep {size:,} bytes in {where}: {error.strerror}") from None
