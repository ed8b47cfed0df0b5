"""The fast path for small images and signals, which uses no ranks, no tiling and no threads.

One kernel call computes the diagrams of a whole stack of images. Whatever this path cannot do takes
the general path, through the engine.
"""

import functools
import math
import threading
from typing import Any

import numpy as np

from ddms._domains.grid.dual import dual_of
from ddms._domains.grid.layout import lay_out
from ddms._domains.grid.task import task_of
from ddms._engine.keys import KeyFormat, Types, key_format
from ddms._input.box import triple
from ddms._input.piece import Piece, native
from ddms._options import THRESHOLD, Options
from ddms._pairs.persistence import lasts
from ddms._pairs.table import DiagramShare, selected
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array
from ddms_kernels.grid import images as kernels
from ddms_kernels.grid.geometry import Tile, steps_in
from ddms_kernels.grid.tables import tables
from ddms_kernels.keys import encode
from ddms_kernels.scratch import Scratch

MOST_POINTS = 2**17
# The fast path knows only these options. A request that sets any other takes the general path.
_HEEDED = {*THRESHOLD, "dimensions", "superlevel", "drop_zero_persistence", "construction"}
# [kind of dtype] -> the bound on the magnitude of values. Larger ones may be infinite, or a fill
# value that needs a warning. NaN fails the comparison too.
_LARGEST = {"f": 1e19, "i": 2**31 - 1, "u": 2**32, "b": 2}


class _PerThread(threading.local):
    """The buffers that each calling thread keeps from one call to the next."""

    def __init__(self) -> None:
        self.scratch = Scratch()


_THREAD = _PerThread()


def is_small(shape: tuple[int, ...], dtype: np.dtype[Any], options: Options) -> bool:
    """Return whether one image or signal of this shape and type may take the fast path."""
    is_plain = _HEEDED.issuperset(options.changed())
    is_image = 0 < len(shape) < 3 and min(shape) > 1 and math.prod(shape) <= MOST_POINTS
    is_number = dtype.kind in _LARGEST and dtype.itemsize <= (4 if dtype.kind == "u" else 8)
    return is_plain and is_image and is_number and 3 not in (options.dimensions or ())


def diagrams_of(images: Array, options: Options) -> list[DiagramShare | None]:
    """Return the diagram of each image along the first axis. `is_small` must hold for the images.

    An image gets None if it has a NaN, an infinity or a huge value, and so needs the general path.
    """
    plan, keys_of, shape = _plan(images.shape[1:], images.dtype, options)
    values = np.ascontiguousarray(images, keys_of.types.values).reshape(-1)
    keys, ends = np.empty(len(values), keys_of.dtype), np.empty((len(images), 3), np.int64)
    numbers = np.require(values, keys_of.order_carrier, ["A", "W"]).view(keys.dtype)
    encode(keys_of.encoding, numbers, keys)
    room = _THREAD.scratch.get(kernels.new_room, math.prod(plan.tile.shape))
    pairs = _THREAD.scratch.array("pairs", np.int64, 6 * len(values))[: 6 * len(values)].reshape(
        6, -1
    )
    kernels.pair_images(plan, room, keys.astype(np.int64).reshape(len(images), -1), pairs, ends)
    dimension, is_finite, birth_vertex, death_vertex, births, deaths = pairs[:, : ends[-1, 0]]
    whole = {
        "dimension": dimension.astype(np.int8),
        "is_finite": is_finite.astype(np.bool_),
        "birth_key": keys.take(births),
        "birth_vertex": birth_vertex.copy(),
        "birth": values.take(births),
        "death_key": keys.take(deaths),
        "death_vertex": death_vertex.copy(),
        "death": values.take(deaths),
    }
    results, start, largest = list[DiagramShare | None](), 0, _LARGEST[values.dtype.kind]
    is_filtered = options.least_persistence(1) or options.drop_zero_persistence
    for end, (first, last) in zip(
        ends[:, 0].tolist(), values.take(ends[:, 1:]).tolist(), strict=True
    ):
        table, start = {name: column[start:end] for name, column in whole.items()}, end
        if not (abs(first) < largest and abs(last) < largest):
            results.append(None)
            continue
        span = float(abs(last - first))
        if is_filtered:
            least = options.least_persistence(span)
            table = selected(table, lasts(table, least, options.drop_zero_persistence))
        results.append(
            DiagramShare(table, plan.task.dimension, options.superlevel, 0, shape, span=span)
        )
    return results


@functools.lru_cache(256)
def _plan(
    own: tuple[int, ...], dtype: np.dtype[Any], options: Options
) -> tuple[kernels.Plan, KeyFormat, tuple[int, int, int]]:
    """Return (the kernel's plan, the key format, the shape in 3D) for images of the shape `own`."""
    shape = triple((1, 1, *own)[-3:])
    layout = lay_out(Team(), [Piece(np.broadcast_to(0, shape))], shape, options.periodic)
    layout = dual_of(layout) if options.construction == "T" else layout
    star, states, slopes, _ = tables(len(own), options.construction != "freudenthal")
    origin, steps = (0, 0, 0), steps_in(star, layout.shape)
    tile = Tile(layout.shape, origin, layout.shape, 0, 0, 0, origin, steps)
    task, wanted = task_of(layout, options), sum(1 << d for d in set(options.wanted))
    plan = kernels.Plan(
        task, wanted, tile, layout.margin, len(star.offsets), star.diagonals, states, slopes
    )
    return (
        plan,
        key_format(Team(), Types(native(dtype), None, False), options.superlevel, list),
        shape,
    )
