"""Random shapes, types, options, splits and rank counts against GUDHI, under real MPI.

The suite runs a short soak. For a long one: python tests/support/soak.py CASES [FIRST_SEED]
"""

import math
import sys
from unittest import mock

import numpy as np

import ddms
import oracle
import splits
import tuned
from ddms._options import CONSTRUCTIONS
from ddms._parallel.runtime import Tuning
from ranks import on_ranks

TYPES = ["?", "u1", "i1", "i2", ">u2", "i4", "u4", "i8", "u8", "f2", "f4", ">f4", "f8"]


def check_case(comm, seed):
    """Collective. Whether the gathered diagram is right, on rank 0."""
    random = np.random.default_rng(seed)
    axes = random.choice([1, 2, 3, 3, 3])
    shape = tuple(random.integers(1, [0, 100, 25, 11][axes], axes).tolist())
    values = oracle.noise(shape, seed, random.choice([2, 5, 100])).astype(random.choice(TYPES))
    valid = random.random(shape) >= random.choice([0, 0, 0.2])
    superlevel = random.random() < 0.3
    periodic = [n > 2 and random.random() < 0.4 for n in shape]
    complex_ = {"periodic": periodic, "construction": str(random.choice(CONSTRUCTIONS))}
    box = splits.split(shape, comm.size, random)[comm.rank]
    box = splits.with_ghosts(box, random.choice([0, 0, 1, 3, 100]), shape)
    tuning = Tuning(
        blocks=[None, 1, 3, 8, 30][random.integers(5)],
        tile_side=[None, 2, 3, 7][random.integers(4)],
        anticipation=[0, 2, None][random.integers(3)],
        patience=random.choice([0, 0.25, math.inf]),
    )
    with mock.patch("ddms._session.Tuning", lambda: tuning), tuned.shuffled_mail(seed):
        diagram = ddms.persistence_diagram(
            values[splits.index(box)],
            mask=None if valid.all() else valid[splits.index(box)],
            superlevel=superlevel,
            threads=int(random.integers(1, 3)),
            comm=comm,
            offset=box[0],
            **complex_,
        ).gather(comm)
    if comm.rank:
        return not len(diagram)
    return (
        oracle.rows(diagram) == oracle.expected(values, valid, superlevel, **complex_)
        and np.array_equal(diagram.birth, values.flat[diagram.birth_vertex])
        and np.array_equal(diagram.death, values.flat[diagram.death_vertex])
    )


def failing_seeds(comm, seeds):
    return [seed for seed in seeds if not check_case(comm, seed)]


if __name__ == "__main__":
    import soak

    cases, first = int(sys.argv[1]), int((sys.argv[2:] or [0])[0])
    failures = 0
    for ranks in range(1, 9):
        seeds = range(first + ranks - 1, first + cases, 8)
        found = on_ranks(ranks, soak.failing_seeds, seeds, seconds=60 + cases, fresh=True)
        failed = set().union(*found)
        print(f"{ranks} ranks: {len(seeds)} cases, failing seeds {sorted(failed)}", flush=True)
        failures += len(failed)
    sys.exit(failures > 0)
