"""Arrays that are read by slicing: the right pairs, each chunk once, and never the whole."""

import itertools
import tracemalloc

import dask.array
import h5py
import netCDF4
import numpy as np
import pytest
import zarr

import ddms
import fields
import oracle
import tuned
from ddms._input.lazy import LazyArray
from ranks import on_ranks

SHAPE = (11, 12, 13)
VALUES, VALID = oracle.noise(SHAPE, levels=50).astype("i2"), oracle.noise(SHAPE, 1) > 0.1
CHUNKS = [(1, 12, 13), (4, 4, 4), (11, 1, 13), (3, 5, 2), (11, 12, 1)]


def in_hdf5(values, chunks, path):
    return h5py.File(path, "w").create_dataset("f", data=values, chunks=chunks)


def in_netcdf(values, chunks, path):
    file = netCDF4.Dataset(path, "w")
    axes = [file.createDimension(f"a{axis}", n) for axis, n in enumerate(values.shape)]
    variable = file.createVariable("f", values.dtype, axes, chunksizes=chunks)
    variable[:] = values
    return variable


KINDS = {
    "h5py": in_hdf5,
    "h5py without chunks": lambda values, _, path: in_hdf5(values, None, path),
    "netCDF4": in_netcdf,
    "zarr": lambda values, chunks, _: zarr.array(values, chunks=chunks),
    "dask": lambda values, chunks, _: dask.array.from_array(values, chunks),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("chunks", CHUNKS)
def test_every_library(kind, chunks, tmp_path):
    values = KINDS[kind](VALUES, chunks, tmp_path / "f")
    mask = KINDS[kind](VALID.astype("u1"), CHUNKS[1], tmp_path / "m")
    diagram, _ = tuned.run(values, threads=2, mask=mask, tile_side=3)
    assert oracle.rows(diagram) == oracle.expected(VALUES, VALID)
    assert np.array_equal(diagram.birth, VALUES.flat[diagram.birth_vertex])


@pytest.mark.parametrize("construction", ["freudenthal", "T"])
@pytest.mark.parametrize("periodic", [True, (True, False, False), (False, False, True), False])
@pytest.mark.parametrize("chunks", CHUNKS)
def test_seams_and_margins_read_no_chunk_twice(chunks, periodic, construction):
    stored, periodic = StoredArray(VALUES, chunks), tuple(np.broadcast_to(periodic, 3).tolist())
    options = tuned.Options(periodic=periodic, construction=construction)
    diagram, _ = tuned.run(stored, threads=2, options=options, tile_side=4)
    assert oracle.rows(diagram) == oracle.expected(VALUES, None, False, periodic, construction)
    stored.reads[0, 0, 0] -= 1  # For the type.
    assert (stored.reads == 1).all()


class StoredArray:
    """Counts how often each chunk is read."""

    def __init__(self, values, chunks):
        self._values, self.shape, self.dtype, self.chunks = (
            values,
            values.shape,
            values.dtype,
            chunks,
        )
        self.reads, self.largest = np.zeros(-(-np.array(self.shape) // chunks), int), 0

    def __getitem__(self, index):
        touched = [
            slice(i.start // n, -(-i.stop // n)) for i, n in zip(index, self.chunks, strict=True)
        ]
        self.reads[tuple(touched)] += 1
        self.largest = max(self.largest, self._values[index].size)
        return self._values[index].copy()


@pytest.mark.parametrize("chunks", [(1, 150, 170), (64, 64, 64), (10, 20, 30), (130, 150, 1)])
def test_each_chunk_is_read_once_and_never_the_whole(chunks):
    values = fields.turbulence(170)[:130, :150]
    stored = StoredArray(values, chunks)
    options = {"min_persistence_share": 0.01, "threads": 2}
    diagram = ddms.persistence_diagram(stored, **options)
    stored.reads[0, 0, 0] -= 1  # For the type.
    assert (stored.reads == 1).all() and stored.largest <= values.size / 4
    assert oracle.rows(diagram) == oracle.rows(ddms.persistence_diagram(values, **options))


@pytest.mark.parametrize("chunks", [(1, 256, 256), (64, 64, 64), (50, 50, 50)])
def test_little_of_the_array_is_in_memory_at_once(chunks):
    ramp = np.broadcast_to(np.arange(256.0), (1024, 256, 256))
    tracemalloc.start()
    diagram = ddms.persistence_diagram(StoredArray(ramp, chunks), threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(diagram) == 1 and peak < ramp.size * ramp.itemsize / 3


def test_unwanted_pairs_are_never_all_held():
    values, peaks, counts = oracle.noise((768, 48, 48), levels=2), [], []
    for drop in False, True:
        tracemalloc.start()
        diagram, _ = tuned.run(
            values, options=tuned.Options(drop_zero_persistence=drop), tile_side=24
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        counts.append(len(diagram))
        tracemalloc.stop()
    assert peaks[0] - peaks[1] > 20 * (counts[0] - counts[1]) > 10**6


def test_options_and_other_shapes():
    order, vectors = oracle.noise(SHAPE, 2, 2**62), np.stack([-VALUES, VALUES], axis=-1)
    lazy = {"order": StoredArray(order, CHUNKS[0]), "mask": StoredArray(VALID, CHUNKS[3])}
    assert oracle.rows(ddms.persistence_diagram(VALUES, **lazy)) == oracle.expected(order, VALID)
    for component in 1, "magnitude":
        diagram = ddms.persistence_diagram(StoredArray(vectors, (4, 4, 4, 1)), component=component)
        assert oracle.rows(diagram) == oracle.expected(VALUES)
    for part in VALUES[0], VALUES[0, 0], VALUES[:, :1], VALUES[:, :, :1]:
        diagram = ddms.persistence_diagram(StoredArray(part, (3,) * part.ndim))
        assert oracle.rows(diagram) == oracle.expected(part)


def test_a_view_gives_what_numpy_gives():
    steps = [2, slice(1, 7), slice(None, None, -1), slice(8, 2, -1), slice(3, 3)]
    for index in itertools.product(steps, repeat=3):
        for more in (), (None, ...):
            view, wanted = LazyArray(VALUES)[index][more], VALUES[index][more]
            assert np.array_equal(view.transpose(*range(view.ndim)[::-1]).read(), wanted.T)


def slab_of_stored(comm):
    values = fields.elevation(96)
    values[:40] = fields.random(96)[:40]
    start = 96 * comm.rank // comm.size
    stored = StoredArray(values[start : 96 * (comm.rank + 1) // comm.size], (1, 96, 96))
    share = ddms.persistence_diagram(stored, comm=comm, offset=(start, 0, 0), threads=1)
    whole = share.gather(comm)
    is_right = comm.rank or oracle.rows(whole) == oracle.rows(ddms.persistence_diagram(values))
    return is_right, len(share), stored.reads.max()


def test_on_several_ranks():
    are_right, shares, reads = zip(*on_ranks(3, slab_of_stored), strict=True)
    assert all(are_right) and min(shares) > 0.15 * sum(shares) and max(reads) <= 5
