"""Within a block: each tile is read once, sealed and forgotten, and its open part is glued on.

What is left of a block is one open part, of the size of its border with the other blocks.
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
    """The open part of each block of this rank. The final pairs go to the collector."""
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
    union = glue(parts)
    runtime.pause()
    pairs, part = seal(scratch, task, union, sweep(scratch, task, union), runtime.pause)
    collector.add(pairs)
    return part
