"""This script times each change in the filter's panel, alone or under mpiexec.

python exploring.py FIELD.npy

It prints one line of JSON, with the median seconds of each entry of `CHANGES`.
"""

import json
import statistics
import sys
import time
from typing import Any

import numpy as np

from ddms._cli.ranks import world
from measure import Job, new_filter, slab
from peers import MARK

# [caption] -> (the filter's property, its new value). The changes are made in this order.
CHANGES = {
    "first Apply": ("MinimumPersistence", 0),
    "Embed on": ("EmbedInDomain", 1),
    "Gather on": ("Gather", 1),
    "Embed off": ("EmbedInDomain", 0),
    "Gather off": ("Gather", 0),
    "raised to 1": ("MinimumPersistence", 1),
    "raised to 20": ("MinimumPersistence", 20),
    "lowered to 0": ("MinimumPersistence", 0),
}


def tour(path: str, comm: Any) -> list[float]:
    """Collective. Make the changes on a new filter, and return the slowest rank's time for each."""
    diagram, seconds = new_filter(slab(Job(path), comm)[0], comm), []
    for name, value in CHANGES.values():
        getattr(diagram, f"Set{name}")(value)
        began = time.perf_counter()
        diagram.Update()
        seconds.append(time.perf_counter() - began)
    return list(np.max(comm.allgather(seconds), axis=0)) if comm else seconds


if __name__ == "__main__":
    communicator = world()
    # The first tour is dropped, since it loads the kernels.
    _, *tours = (tour(sys.argv[1], communicator) for _ in range(4))
    if communicator is None or communicator.rank == 0:
        print(MARK + json.dumps([*map(statistics.median, zip(*tours, strict=True))]))
