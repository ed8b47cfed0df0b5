"""Pushing edges down the gradient in 3D, across the triangles that they are matched with."""

from ddms_kernels import bits
from ddms_kernels.block import HALO, Block, key_at, mask_at, prefetch_vertex
from ddms_kernels.boundary import Boundary, add_own, add_to_rest
from ddms_kernels.jit import inline
from ddms_kernels.simplex import Simplex, label_of, labelled
from ddms_kernels.tables import Walls, edge_across


@inline
def link_edge(
    block: Block, walls: Walls, index: int, position: int, one: int, other: int
) -> tuple[Simplex, int]:
    """The edge between two neighbours of a vertex, and the index of its higher end."""
    first, second = bits.unsigned(min(one, other)), bits.unsigned(max(one, other))
    first_key = key_at(block, index + block.index_steps[first])
    second_key = key_at(block, index + block.index_steps[second])
    top = first if first_key > second_key else second
    slot = bits.wide(walls.link_slot[top, first + second - top])
    name = labelled(position + block.position_steps[top], slot)
    return Simplex(max(first_key, second_key), name), index + block.index_steps[top]


@inline
def leave_star(
    block: Block, walls: Walls, boundary: Boundary, index: int, position: int, slots: int
) -> int:
    """Add triangles of one lower star until only critical edges are left of its edges `slots`.

    Returns those. The triangles' far edges, which belong to lower vertices, join the boundary.
    """
    mask = bits.unsigned(mask_at(block, index))
    across, crossed, reached = walls.across[mask], 0, 0
    while slots:
        slot, slots = bits.first(slots), bits.without_first(slots)
        while edge_across(across, slot) != slot:
            crossed ^= 1 << slot
            slot = edge_across(across, slot)
        reached ^= 1 << slot
    while crossed:
        slot, crossed = bits.first(crossed), bits.without_first(crossed)
        edge, top = link_edge(block, walls, index, position, slot, edge_across(across, slot))
        _add_edge(block, walls, boundary, edge, top)
    return reached & walls.critical[mask]


@inline
def _add_edge(block: Block, walls: Walls, boundary: Boundary, edge: Simplex, top: int) -> None:
    mask, slot = mask_at(block, top), label_of(edge.name)
    if mask & HALO:
        add_to_rest(boundary, edge)
    elif walls.step[bits.unsigned(mask)] != slot:
        # By the time the edge is popped, the vertex that it will need is in the cache.
        ahead = edge_across(walls.across[bits.unsigned(mask)], slot)
        prefetch_vertex(block, top + block.index_steps[bits.unsigned(ahead)])
        add_own(boundary, edge)
