"""The Distributed Discrete Morse Sandwich, stage by stage.

E. Le Guillou, P. Fortin and J. Tierny, "Distributed Discrete Morse Sandwich: Efficient Computation
of Persistence Diagrams for Massive Scalar Data", IEEE TPDS, 2025.
"""

import functools

from ddms._assembly import assemble
from ddms._blocks import Plan
from ddms._diagram import Diagram
from ddms._extrema import pair_extrema, unpaired_saddles
from ddms._field import Field
from ddms._gradient import Gradient, compute_gradient, survey
from ddms._keys import key_format
from ddms._layout import lay_out
from ddms._limits import check_grid, check_memory, release_memory
from ddms._loading import load_blocks
from ddms._options import Options
from ddms._pairs import Pairs
from ddms._planning import plan_blocks
from ddms._runtime import Runtime
from ddms._saddles import pair_saddles
from ddms_kernels.block import Triple
from ddms_kernels.tables import tables

_FEW_CRITICAL, _FEW_PAIRS = 100, 2**15  # With fewer, a stage is over before the pool has woken.


def compute(runtime: Runtime, field: Field, shape: Triple, options: Options) -> Diagram:
    """This rank's share of the diagram. `field` is its piece of a grid of the given shape."""
    team = runtime.team
    with runtime.stage("order"):
        check_grid(shape)
        if len(set(team.allgather((shape, options)))) > 1:
            raise ValueError("the ranks differ in their options or in the shape of the whole grid")
        layout = lay_out(team, field, shape)
        key = key_format(team, layout, options.superlevel)
        check_memory(runtime, shape, key.dtype.itemsize)
        plan = plan_blocks(runtime, layout, key)
        loaded = load_blocks(runtime, layout, plan, key)

    with runtime.stage("gradient"):
        of_block = functools.partial(compute_gradient, plan, layout.dimension, key.ceiling)
        gradients = runtime.map(of_block, loaded)
        summit, missing = survey(team, gradients)

    pairs = _pair(runtime, plan, gradients, layout.dimension, options.dimensions)
    del loaded, gradients
    count = sum(len(p.births) for p in pairs)
    release_memory(layout.field.box.volume, count)

    with runtime.stage("diagram", is_light=count < _FEW_PAIRS):
        table = assemble(runtime, layout, plan.lattice, pairs, key.ceiling, summit, options)
    release_memory(layout.field.box.volume, count)
    return Diagram(table, layout.dimension, options.superlevel, missing)


def _pair(
    runtime: Runtime,
    plan: Plan,
    gradients: dict[int, Gradient],
    dimension: int,
    wanted: tuple[int, ...],
) -> list[Pairs]:
    """The sandwich: the lowest and the highest dimension first, then what they leave between."""
    down, up, walls, _ = tables(dimension)
    top = dimension - 1
    is_light = sum(len(g.critical_vertices) for g in gradients.values()) < _FEW_CRITICAL
    needs_saddles = walls is not None and 1 in wanted
    slopes = {d: slope for d, slope in {top: up, 0: down}.items() if d in wanted or needs_saddles}

    with runtime.stage("extrema", is_light):
        sweeps = pair_extrema(runtime, plan, gradients, slopes)
    pairs = [s.pairs(d) for d, by_block in sweeps.items() if d in wanted for s in by_block.values()]

    if walls is not None and needs_saddles:
        with runtime.stage("saddles", is_light):
            edges = unpaired_saddles(runtime, plan, gradients, sweeps[0])
            triangles = unpaired_saddles(runtime, plan, gradients, sweeps[top])
            pairs += pair_saddles(runtime, plan, gradients, walls, edges, triangles)
    return pairs
