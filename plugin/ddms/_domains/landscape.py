"""The interfaces through which an analysis floods a domain, and which each domain implements.

A *landscape* is a field's tiles, prepared for one flood. A *delivery* takes results at the points
to the outputs, and a *meter* measures the regions.
"""

import abc
from typing import Any, Protocol

from ddms._engine.keys import KeyFormat
from ddms._engine.regions.flooded_tile import Basins, FloodedTile
from ddms._engine.regions.forest import Flood, GraphTiles
from ddms._engine.regions.measures import Measures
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
    """An accumulator of the size, the centroid, the bounds and the statistics of each region."""

    def add(self, tile: FloodedTile, basins: Basins) -> Mail:
        """Measure the tile's own points, and yield the mail with the sums. Any thread may call."""

    def finish(self) -> Measures:
        """Collective. Return the measures of this rank's regions, after the last tile."""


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

        This must be called before the flood is visited.
        """

    @abc.abstractmethod
    def meter(self, rows: int, in_space: bool) -> Meter:
        """Collective. Return a meter for the `rows` regions that this rank lists.

        Call this before the flood is visited. `in_space` asks for measures in coordinates too.
        """

    def flood(self, minima: Table, keeps_joins: bool = False) -> Flood:
        """Collective. Grow a region from each minimum, and return the flood, ready to be visited.

        `minima` is a table of pairs, whose birth vertices are the roots of the minimum spanning
        forest. The ranks' rows, one rank after another, get the labels from 1.
        """
        return Flood(self.runtime, self.tiles, minima["birth_vertex"], keeps_joins)
