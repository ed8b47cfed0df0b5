"""What the engine asks of a domain, such as a grid or a mesh. It knows no more of any.

A domain is cut into *tiles*, which share their boundary cells. Each tile belongs to a *block*, and
each block to a rank. Points have *ids*, which are the same on all ranks, and which break ties.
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
    """This rank's tiles, each once. Their data may have to come from other ranks."""

    @property
    def remaining(self) -> Sequence[int]: ...

    def actors(self) -> dict[int, Actor]:
        """The actors that move the data. A rank may use the addresses `rank` and `size + rank`."""

    def take(self) -> tuple[int, Any, Mail] | None:
        """On any thread: the next tile, its data, and mail to send. None if it is not here yet."""


class Tiles(Protocol):
    @property
    def block_of(self) -> Array:
        """The block of each tile."""

    @property
    def rank_of(self) -> list[int]:
        """The rank of each block."""

    def places(self, tiles: Array) -> Array:
        """[axis, tile]: places on a lattice. Tiles that are close there are glued first."""

    def stream(self, on_arrival: Callable[[], Mail]) -> TileStream:
        """`on_arrival` gives the mail that wakes whoever waits for a tile."""


class Point(NamedTuple):
    """A point of the domain. Points compare in the order of the sweep."""

    key: int
    id: int
    value: int  # Its bits.


class Survey(NamedTuple):
    """What a tile has seen of the field. Each missing point of the domain counts in one tile."""

    last: Point | None  # In the sweep. None if all are missing.
    first: Point  # Its id does not matter.
    missing: int
    finite_extremes: list[float]  # Among them are the lowest and the highest finite value.


class Domain(Tiles, Protocol):
    """Tiles that can give their Morse complexes, as a persistence diagram needs."""

    @property
    def dimension(self) -> int: ...

    @property
    def task(self) -> Task: ...

    @property
    def keys(self) -> KeyFormat: ...

    def morse_complex(
        self, scratch: Scratch, tile: int, data: Any, pause: Callable[[], None]
    ) -> tuple[Complex, Pairing, Survey]:
        """The critical cells of a tile, already swept."""

    def restore(self, pairs: Array) -> Array:
        """From the pairs of those complexes to those that the user asked for. It may overwrite."""


def task_for(top: int, finite: set[int], essential: set[int]) -> Task:
    """What must be paired to find the finite and the essential classes of these dimensions.

    A cell is only known to be essential once the pairs that it could be in are known. The middle
    dimension needs the lowest and the highest first, which is the *sandwich*.
    """
    finite = finite | essential | {d - 1 for d in essential}
    middle = top == 3 and 1 in finite
    up = top > 1 and (top - 1 in finite or middle)
    return Task(top, 0 in finite or middle, up, middle, sum(1 << d for d in essential))
