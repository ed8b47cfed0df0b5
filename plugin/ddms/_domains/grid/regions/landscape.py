"""A grid's tiles, delivery and meter for the flood. `_domains.landscape` has the interfaces."""

from typing import Any

from ddms._domains.grid.layout import Layout
from ddms._domains.grid.regions.delivery import GridDelivery
from ddms._domains.grid.regions.graph_tiles import GridGraphTiles
from ddms._domains.grid.regions.meter import GridMeter
from ddms._domains.landscape import Landscape
from ddms._input.inputs import GridInput
from ddms._input.outputs import Output, PointArray
from ddms._options import Options
from ddms._parallel.runtime import Runtime


class GridLandscape(Landscape):
    """The `Landscape` of a grid."""

    def __init__(
        self,
        runtime: Runtime,
        input: GridInput,
        layout: Layout,
        options: Options,
        only_levels: bool,
        is_mirrored: bool,
        stored_in: list[Output] | None,
    ) -> None:
        """Collective. Plan the tiles of the flood.

        `is_mirrored` says that the layout has all axes reversed against the outputs. `stored_in`
        lists the outputs from which the values are read, and is None if they come from the input.
        """
        super().__init__(runtime)
        self._tiles = GridGraphTiles(runtime, layout, options, only_levels)
        self._input, self._is_mirrored, self._stored_in = input, is_mirrored, stored_in
        self.keys = self._tiles.keys

    @property
    def tiles(self) -> GridGraphTiles:
        return self._tiles

    def delivery(self, outputs: list[Output], types: dict[PointArray, Any]) -> GridDelivery:
        is_in_place = outputs is self._stored_in
        return GridDelivery(
            self._tiles, self.courier, self._input.shape, outputs, self._is_mirrored, is_in_place
        )

    def meter(self, rows: int, in_space: bool) -> GridMeter:
        return GridMeter(self._tiles, self.courier, self._input, rows, in_space)
