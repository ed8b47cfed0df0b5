"""The type of NumPy arrays, apart from `jit` so that naming it does not import Numba."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Triple = tuple[int, int, int]  # (z, y, x)
