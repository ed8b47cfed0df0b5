"""The Distributed Discrete Morse Sandwich on sealed tiles, stage by stage.

E. Le Guillou, P. Fortin and J. Tierny, "Distributed Discrete Morse Sandwich: Efficient Computation
of Persistence Diagrams for Massive Scalar Data", IEEE TPDS, 2025.
"""

import numpy as np

from ddms._engine.block import Blocks, blocks_of
from ddms._engine.collector import PairCollector, Pairs
from ddms._engine.domain import Domain
from ddms._engine.extrema import pair_extrema
from ddms._engine.saddles import pair_saddles
from ddms._engine.tiles import settle_tiles
from ddms._options import Options
from ddms._parallel.runtime import Runtime
from ddms_kernels.pairing.complex import NONE, Task, may_be_essential
from ddms_kernels.pairing.pairs import pairs_of


def pair_cells(runtime: Runtime, domain: Domain, options: Options) -> Pairs:
    """Collective. Compute the domain's persistence pairs, and return this rank's sorted share."""
    collector = PairCollector(domain, options)
    sandwich(runtime, domain, collector)
    with runtime.stage("diagram"):
        return collector.finish(runtime)


def sandwich(runtime: Runtime, domain: Domain, collector: PairCollector) -> None:
    """Collective. Hand every pair and essential class of the domain's task to the collector.

    Pairs within a block are found tile by tile. What stays open between blocks is then paired in
    the lowest and the highest dimension, and last in the middle one.
    """
    task = domain.task

    with runtime.stage("gradient"):
        parts = settle_tiles(runtime, domain, collector)
        if task.middle:  # The buffers of the walls are large, and no later pass needs them.
            runtime.scratches.clear()

    is_shared = len(domain.rank_of) > 1  # With a single block, no cell is left open.
    with runtime.stage("extrema"):
        blocks = blocks_of(parts if is_shared else {}, domain.block_of, domain.rank_of)
        del parts
        if is_shared:
            pair_extrema(runtime, task, blocks, collector)

    if task.middle:
        with runtime.stage("saddles"):
            if is_shared:
                blocks = pair_saddles(runtime, task, blocks, collector)

    with runtime.stage("diagram"):
        _collect_essential_classes(task, blocks, collector)


def _collect_essential_classes(task: Task, blocks: Blocks, collector: PairCollector) -> None:
    """Add each block's own unpaired cells to the collector, as essential classes."""
    for block in blocks.mine.values():
        for dimension in range(4):
            if may_be_essential(task, dimension):
                cells = block.unpaired(dimension)
                collector.add(
                    pairs_of(block.table.cells, cells, np.full(len(cells), NONE, np.int64))
                )
