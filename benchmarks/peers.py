"""Times of another program, in a process of its own. It prints one line of JSON.

python peers.py cripser|release1 FIELD.npy RUNS        # with release 1 on PYTHONPATH, for that
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

MARK = "result: "


def cripser(values: np.ndarray) -> Any:
    import cripser

    return cripser.computePH(values.astype("f8"), maxdim=2)


def release1(values: np.ndarray) -> Any:
    import ddms

    if ddms.__version__ != "0.1.0":
        raise RuntimeError(f"{ddms.__file__} is not release 1")
    return ddms.persistence_diagram(values, threads=2)


def times(peer: Callable[[np.ndarray], Any], values: np.ndarray, runs: int) -> list[float]:
    peer(values[(slice(12),) * values.ndim])  # Loads the libraries.
    seconds = []
    for _ in range(runs):
        began = time.perf_counter()
        peer(values)
        seconds.append(time.perf_counter() - began)
    return seconds


if __name__ == "__main__":
    name, path, count = sys.argv[1:]
    print(MARK + json.dumps([{"seconds": times(globals()[name], np.load(path), int(count))}]))
