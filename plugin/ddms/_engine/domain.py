"""The interface through which the engine sees a domain, such as a grid or a mesh.

A domain is cut into *tiles*, which share their boundary cells. Each tile belongs to a *block*, and
each block to a rank. Points have *ids*, which are the same on all ranks, and which break ties. The
*sweep* visits the points in the order of (key, id): see `keys`.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from ddms._engine.keys import KeyFormat
from ddms._parallel.mail import Actor, Mail
from ddms_kernels.arrays import Array
from ddms_kernels.pairing.complex import Complex, Task
from ddms_kernels.pairing.sweeps import Pairing
from ddms_kernels.scratch import Scratch


class TileStream(Protocol):
    """A source that gives each tile of this rank once. A tile's data may come from other ranks."""

    @property
    def remaining(self) -> Sequence[int]:
        """Return the numbers of the tiles that have not been taken yet."""

    def actors(self) -> dict[int, Actor]:
        """Return the actors that move the data, by address: `rank` or `size + rank`."""

    def take(self) -> tuple[int, Any, Mail] | None:
        """Return (the next tile's number, its data, mail to send). Any thread may call this.

        Return None if no tile is left, or if the next one's data has not arrived yet.
        """


class Tiles(Protocol):
    """The tiles of a domain, with their assignment to blocks and ranks."""

    @property
    def block_of(self) -> Array:
        """Return the array [tile] -> its block."""

    @property
    def rank_of(self) -> list[int]:
        """Return the list [block] -> its rank."""

    def positions(self, tiles: Array) -> Array:
        """Return the tiles' positions on an integer lattice, as [axis, tile].

        Tiles that are close on the lattice are glued first.
        """

    def stream(self, on_arrival: Callable[[], Mail]) -> TileStream:
        """Return a new stream of this rank's tiles.

        The stream calls `on_arrival` when data arrives, and sends the mail that it returns, which
        wakes the actors that wait for a tile.
        """


class Point(NamedTuple):
    """A point of the domain. Points compare in the order of the sweep."""

    key: int
    id: int
    value: int  # The bits of the value: see `KeyFormat.values_from`.


class Survey(NamedTuple):
    """A summary of the field's values in one tile."""

    last: Point | None  # The tile's last point that is not missing, or None if all are missing.
    first: Point  # The tile's first point in the sweep. Its id need not be right.
    missing: int  # The number of missing points. Each one of the domain counts in just one tile.
    finite_extremes: list[float]  # These values include the tile's lowest and highest finite one.


class Domain(Tiles, Protocol):
    """Tiles that can give their Morse complexes, as a persistence diagram needs."""

    @property
    def dimension(self) -> int:
        """Return the dimension of the domain's highest cells."""

    @property
    def task(self) -> Task:
        """Return which kinds of pairs have to be found: see `task_for`."""

    @property
    def keys(self) -> KeyFormat:
        """Return the format of the keys and the value bits in the domain's cells."""

    def morse_complex(
        self, scratch: Scratch, tile: int, data: Any, pause: Callable[[], None]
    ) -> tuple[Complex, Pairing, Survey]:
        """Return (a tile's Morse complex, the pairing that its sweeps found, its survey).

        `data` is what the stream gave for the tile. The results may lie in the buffers of
        `scratch`.
        """

    def restore(self, pairs: Array) -> Array:
        """Convert PAIR records from the terms of the Morse complexes to those of the user's field.

        A dual grid, for example, swaps births and deaths. `pairs` may be overwritten, and the
        result may have fewer records.
        """


def task_for(top: int, finite: set[int], essential: set[int]) -> Task:
    """Return what must be paired to find the finite and the essential classes of these dimensions.

    `top` is the dimension of the domain. A cell is only known to be essential once the pairs that
    it could be in are known. The middle dimension needs the lowest and the highest first, which is
    the *sandwich*.
    """
    finite = finite | essential | {d - 1 for d in essential}
    middle = top == 3 and 1 in finite
    up = top > 1 and (top - 1 in finite or middle)
    return Task(top, 0 in finite or middle, up, middle, sum(1 << d for d in essential))
