"""This script times another program, a *peer*, in a process of its own.

python peers.py cripser|tcripser|gudhi FIELD.npy RUNS
python peers.py release2|release3 FIELD.npy RUNS        # with that release on PYTHONPATH

It prints the result of `measure`, in a list, as one line of JSON.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from digest import digest_of_intervals

# This text precedes the JSON in the output of each measuring script.
MARK = "result: "


def cripser(values: np.ndarray) -> Any:
    """Return cripser's rows (dimension, birth, death, ...) for the V-construction."""
    import cripser

    return cripser.computePH(values.astype("f8"), maxdim=2)


def tcripser(values: np.ndarray) -> Any:
    """Return cripser's rows (dimension, birth, death, ...) for the T-construction."""
    import cripser

    return cripser.computePH_T(values.astype("f8"), maxdim=2)


def gudhi(values: np.ndarray) -> Any:
    """Return GUDHI's rows (birth, death) for the T-construction, for dimensions 0 and 1 in turn."""
    from gudhi.sklearn.cubical_persistence import CubicalPersistence

    return CubicalPersistence([0, 1]).fit_transform([values])[0]


def release2(values: np.ndarray) -> Any:
    """Return the diagram that release 2 of ddms computes on 2 threads."""
    import ddms

    if ddms.__version__ != "0.2.0":
        raise RuntimeError(f"{ddms.__file__} is not release 2")
    return ddms.persistence_diagram(values, threads=2)


def release3(values: np.ndarray) -> Any:
    """Return the regions that release 3 of ddms finds on 2 threads, with a threshold of 5%."""
    import ddms

    if ddms.__version__ != "0.3.0" or "filaments" in ddms.__all__:
        raise RuntimeError(f"{ddms.__file__} is not release 3")
    return ddms.segment(values, min_persistence_share=0.05, threads=2)


def measure(peer: Callable[[np.ndarray], Any], values: np.ndarray, runs: int) -> dict[str, Any]:
    """Time a peer. Return {"seconds": each run's time, "intervals": the digest of its intervals}.

    The digest is None for a release of ddms.
    """
    # A first run on a small corner loads the libraries.
    result, seconds = peer(values[(slice(12),) * values.ndim]), []
    for _ in range(runs):
        del result
        began = time.perf_counter()
        result = peer(values)
        seconds.append(time.perf_counter() - began)
    if peer is gudhi:
        result = np.concatenate([np.insert(rows, 0, d, axis=1) for d, rows in enumerate(result)])
    intervals = None if peer in (release2, release3) else digest_of_intervals(result[:, :3])
    return {"seconds": seconds, "intervals": intervals}


if __name__ == "__main__":
    name, path, count = sys.argv[1:]
    print(MARK + json.dumps([measure(globals()[name], np.load(path), int(count))]))
