"""The interfaces through which an analysis floods a domain, and which each domain implements.

A *landscape* is a field's tiles, prepared for one flood. A *delivery* takes results at the points
to the outputs, and a *meter* measures the regions.
"""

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
    """A carrier of results from the tiles that compute them to the outputs, on whichever rank."""

    def is_wanted(self, array: PointArray) -> bool:
        """Return whether an output of any rank takes this array."""

    def send(self, tile: FloodedTile, arrays: dict[PointArray, Array]) -> Mail:
        """Take results at the tile's own points, as `tile.own` gives them, and return the mail.

        Any thread may call this. The work may happen only as the mail is iterated.
        """

    def finish(self) -> None:
        """Collective. Complete the outputs. This must be called after the last tile."""


class Meter(Protocol):
    """An accumulator of the size, the centroid and the bounds of each region."""

    def add(self, tile: FloodedTile, basins: Basins) -> Mail:
        """Measure the tile's own points, and yield the mail with the sums. Any thread may call."""

    def finish(self) -> tuple[InIndices, InSpace | None]:
        """Collective. Return the measures of this rank's regions, after the last tile.

        The first part is in indices. The second is in space, or None if that was not measured.
        """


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
        """Collective. Return a delivery of arrays of these types to the outputs.

        This must be called before the flood.
        """

    @abc.abstractmethod
    def meter(self, rows: int, in_space: bool) -> Meter:
        """Collective. Return a meter for the `rows` regions that this rank lists.

        This must be called before the flood. `in_space` asks for measures in coordinates too.
        """

    def flood(self, minima: Table, visit: Callable[[FloodedTile], Mail]) -> None:
        """Collective. Grow a region from each minimum, and call `visit` on each of the tiles.

        `minima` is a table of pairs, whose birth vertices are the roots of the minimum spanning
        forest. The ranks' rows, one rank after another, get the labels from 1. `visit` may run on
        any thread.
        """
        with contextlib.closing(self.courier):
            flood_tiles(self.runtime, self.tiles, minima, visit, self.courier)
