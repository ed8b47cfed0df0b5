"""The stage "gradient": each tile is read once, sealed, and glued to the others of its block.

To *seal* a complex is to give up the pairs that the rest of the domain cannot change, and to keep
only the *open part*, which other tiles still need. To *settle* a tile or a union is to build its
complex and seal that. What is left of a block is one open part, whose size is that of the block's
border with the other blocks.
"""

import functools
from typing import Any

from ddms._engine.collector import PairCollector
from ddms._engine.domain import Domain
from ddms._engine.unions import Unions, unions_of
from ddms._engine.visiting import visit_tiles
from ddms._parallel.runtime import Runtime
from ddms_kernels.pairing.complex import Complex, Task
from ddms_kernels.pairing.gluing import glue
from ddms_kernels.pairing.sealing import seal
from ddms_kernels.pairing.sweeps import sweep
from ddms_kernels.scratch import Scratch


def settle_tiles(runtime: Runtime, domain: Domain, collector: PairCollector) -> dict[int, Complex]:
    """Collective. Settle this rank's tiles, and return each block's open part by block number.

    The final pairs go to the collector.
    """
    unions: dict[int, Unions[Complex]] = unions_of(runtime, domain)

    def settle_tile(scratch: Scratch, tile: int, data: Any) -> None:
        complex_, pairing, survey = domain.morse_complex(scratch, tile, data, runtime.pause)
        collector.note(survey)
        pairs, part = seal(scratch, domain.task, complex_, pairing, runtime.pause)
        collector.add(pairs)
        settle = functools.partial(settle_union, runtime, domain.task, collector, scratch)
        unions[int(domain.block_of[tile])].add(tile, part, settle)

    visit_tiles(runtime, domain, settle_tile)
    return {block: each.root for block, each in unions.items() if each.root is not None}


def settle_union(
    runtime: Runtime, task: Task, collector: PairCollector, scratch: Scratch, parts: list[Complex]
) -> Complex:
    """Glue open parts, seal their union, and return its open part. Collect its final pairs."""
    union = glue(parts)
    runtime.pause()
    pairs, part = seal(scratch, task, union, sweep(scratch, task, union), runtime.pause)
    collector.add(pairs)
    return part
