"""A binary heap of simplices with the highest on top. The caller keeps its size and its room."""

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import inline
from ddms_kernels.simplex import Simplex, load, precedes, store


@inline
def _rise(heap: Array, hole: int, simplex: Simplex) -> None:
    while hole > 0:
        parent = (hole - 1) >> 1
        above = load(heap[unsigned(parent)])
        if not precedes(above, simplex):
            break
        store(heap[unsigned(hole)], above)
        hole = parent
    store(heap[unsigned(hole)], simplex)


@inline
def push(heap: Array, size: int, simplex: Simplex) -> int:
    _rise(heap, size, simplex)
    return size + 1


@inline
def drop_top(heap: Array, size: int) -> int:
    """Sink the hole to the bottom, which takes no unpredictable branch, and refill it there."""
    size -= 1
    hole, child = 0, 1
    while child < size:
        child += precedes(load(heap[unsigned(child)]), load(heap[unsigned(child + 1)]))
        store(heap[unsigned(hole)], load(heap[unsigned(child)]))
        hole, child = child, 2 * child + 1
    _rise(heap, hole, load(heap[unsigned(size)]))
    return size
