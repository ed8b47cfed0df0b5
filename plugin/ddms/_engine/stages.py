"""The Distributed Discrete Morse Sandwich on sealed tiles, stage by stage.

E. Le Guillou, P. Fortin and J. Tierny, "Distributed Discrete Morse Sandwich: Efficient Computation
of Persistence Diagrams for Massive Scalar Data", IEEE TPDS, 2025.
"""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ddms._engine.assembly import assemble
from ddms._engine.block import Blocks, blocks_of
from ddms._engine.extrema import pair_extrema
from ddms._engine.harvest import Harvest
from ddms._engine.planning import Plan, plan_tiles
from ddms._engine.saddles import pair_saddles
from ddms._engine.task import task_of
from ddms._engine.tiles import settle_tiles
from ddms._grid.dual import dual_of
from ddms._grid.field import Field, Patch
from ddms._grid.keys import key_format
from ddms._grid.layout import Layout, check_grid, lay_out
from ddms._grid.reader import Reader, tiles_with_my_points
from ddms._options import Options
from ddms._pairs.table import Result
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Triple
from ddms_kernels.pairing.complex import NONE, Task, may_be_essential
from ddms_kernels.pairing.pairs import pairs_of
from ddms_kernels.tile.tables import tables


def compute(runtime: Runtime, fields: Sequence[Field], shape: Triple, options: Options) -> Result:
    """This rank's share of the diagram. `fields` are its pieces of a grid of the given shape."""
    team = runtime.team
    with runtime.stage("order"):
        check_grid(shape)
        if len(set(team.allgather((shape, options)))) > 1:
            raise ValueError("the ranks differ in their options or in the shape of the whole grid")
        given = lay_out(team, fields, shape, options.periodic)
        layout = dual_of(given) if options.construction == "T" else given
        plan = plan_tiles(runtime, layout)
        my_patches = functools.partial(_my_patches, runtime, layout, plan)
        key = key_format(team, layout, options.superlevel, my_patches)
        task, harvest = task_of(layout, options), Harvest(layout, key, options)

    with runtime.stage("gradient"):
        gradient = tables(layout.dimension, options.construction != "freudenthal")
        parts = settle_tiles(runtime, layout, plan, key, gradient, task, harvest)

    is_shared = len(plan.rank_of) > 1  # Otherwise nothing is open.
    with runtime.stage("extrema"):
        blocks = blocks_of(parts if is_shared else {}, plan.block_of, plan.rank_of)
        del parts
        if is_shared:
            pair_extrema(runtime, task, blocks, harvest)

    if task.middle:
        with runtime.stage("saddles"):
            if is_shared:
                blocks = pair_saddles(runtime, task, blocks, harvest)

    with runtime.stage("diagram"):
        _harvest_essential_classes(task, blocks, harvest)
        del blocks
        return assemble(runtime, given, shape, harvest, options)


def _my_patches(runtime: Runtime, layout: Layout, plan: Plan) -> Iterator[Patch]:
    tiles = tiles_with_my_points(layout, plan.tiling, plan.order).tolist()
    reader = Reader(layout, plan.tiling, tiles)
    for tile in tiles:
        runtime.pause()
        yield from reader.patches_of(tile)


def _harvest_essential_classes(task: Task, blocks: Blocks, harvest: Harvest) -> None:
    for block in blocks.mine.values():
        for dimension in range(4):
            if may_be_essential(task, dimension):
                cells = block.unpaired(dimension)
                harvest.add(pairs_of(block.known.cells, cells, np.full(len(cells), NONE)))
