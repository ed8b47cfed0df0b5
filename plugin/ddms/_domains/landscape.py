"""What the search for regions asks of a domain, and what it offers to an analysis."""

import abc
import contextlib
from collections.abc import Callable
from typing import Any, Protocol

from ddms._engine.keys import KeyFormat
from ddms._engine.regions.flooded_tile import Basins, FloodedTile
from ddms._engine.regions.forest import GraphTiles, flood_tiles
from ddms._engine.regions.measures import InIndices, InSpace
from ddms._input.outputs import Output, PointArray
from ddms._pairs.table import Table
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array


class Delivery(Protocol):
    """Carries results from the tiles that compute them to the outputs, on whichever rank."""

    def is_wanted(self, array: PointArray) -> bool:
        """Whether an output of any rank takes this array."""

    def send(self, tile: FloodedTile, arrays: dict[PointArray, Array]) -> Mail:
        """On any thread: hand over results at the tile's own points, as `tile.own` gives them."""

    def finish(self) -> None:
        """Collective, after the last tile. Only then are the outputs complete."""


class Meter(Protocol):
    """Adds up the size, the centroid and the bounds of each region."""

    def add(self, tile: FloodedTile, basins: Basins) -> Mail:
        """On any thread: count the tile's own points."""

    def finish(self) -> tuple[InIndices, InSpace | None]:
        """Collective, after the last tile. The measures of this rank's regions."""


class Landscape(abc.ABC):
    """A domain's tiles, ready to be flooded from chosen minima. It serves for one flood."""

    keys: KeyFormat

    def __init__(self, runtime: Runtime) -> None:
        self.runtime, self.courier = runtime, Courier(runtime.team)

    @property
    @abc.abstractmethod
    def tiles(self) -> GraphTiles:
        """The tiles, which can give their graphs."""

    @abc.abstractmethod
    def delivery(self, outputs: list[Output], types: dict[PointArray, Any]) -> Delivery:
        """Collective, before the flood. A way to these outputs, for arrays of these types."""

    @abc.abstractmethod
    def meter(self, rows: int, in_space: bool) -> Meter:
        """Collective, before the flood. A meter for the `rows` regions that this rank lists."""

    def flood(self, minima: Table, visit: Callable[[FloodedTile], Mail]) -> None:
        """Collective. Grow a region from each minimum, and visit each tile on one of the threads.

        The ranks' rows of `minima`, one rank after another, get the labels from 1.
        """
        with contextlib.closing(self.courier):
            flood_tiles(self.runtime, self.tiles, minima, visit, self.courier)
