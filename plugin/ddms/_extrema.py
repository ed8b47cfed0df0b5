"""Stage 3: D0, and the top dimension, which is D0 of the upward sweep with the outside oldest.

Each block traces the paths of its saddles to an extremum or into its halo, and merges what it can
see. The arcs that then hang on a vertex of the halo go to its owner, where the path is traced on
and the pairing corrects itself. Both sweeps run in one exchange, with an actor each per block.
"""

import functools
from typing import NamedTuple

import numpy as np

from ddms._blocks import Plan
from ddms._gradient import Gradient, filtration_order
from ddms._mail import Mail, joined, sorted_out
from ddms._pairs import Pairs
from ddms._runtime import Runtime
from ddms_kernels import merging, paths
from ddms_kernels.arrays import Array
from ddms_kernels.block import HALO, find_owners
from ddms_kernels.critical import extrema_and_saddles
from ddms_kernels.directory import Directory, directory_of
from ddms_kernels.simplex import SIMPLEX, after_all, vertex_of
from ddms_kernels.tables import Slope


class Sweep(NamedTuple):
    """What one sweep found in one block."""

    extrema: Array  # Of SIMPLEX.
    partners: Array  # [extremum] -> its saddle, in any block; `after_all` for the global minimum.
    saddles: Array  # The codes of the block's own saddles, ascending.

    def pairs(self, dimension: int) -> Pairs:
        """A minimum gives birth to a class, and a maximum ends one."""
        if dimension == 0:
            return Pairs(0, self.extrema, self.partners)
        return Pairs(dimension, self.partners, self.extrema)


def pair_extrema(
    runtime: Runtime, plan: Plan, gradients: dict[int, Gradient], slopes: dict[int, Slope]
) -> dict[int, dict[int, Sweep]]:
    """From the slope for each dimension, its sweep in each block."""
    first_address = {d: i * len(plan.rank_of) for i, d in enumerate(slopes)}
    actors = {
        first_address[d] + number: _Merger(gradient, slope, first_address[d])
        for number, gradient in gradients.items()
        for d, slope in slopes.items()
    }
    runtime.exchange(actors, plan.rank_of * len(slopes))
    found = runtime.map(_Merger.finish, actors)
    return {d: {n: found[first_address[d] + n] for n in gradients} for d in slopes}


class _Merger:
    def __init__(self, gradient: Gradient, slope: Slope, first_address: int) -> None:
        self._block, self._vertices = gradient.block, gradient.critical_vertices
        self._slope, self._first_address = slope, first_address
        self._started = False

    def __call__(self, parcels: list[Array]) -> Mail:
        if not self._started:
            self._started = True
            parcels = [self._start().view(np.uint8), *parcels]
        arcs = joined(parcels, merging.ARC)
        owners = np.empty(len(arcs), np.int32)
        count = merging.insert_arcs(self._block, self._graph, arcs, owners)
        return sorted_out(arcs[:count], owners[:count] + self._first_address)

    def _start(self) -> Array:
        """Build the local graph and merge it. Returns the arcs of its ghosts."""
        block, slope, memo = self._block, self._slope, paths.new_memo(self._block)
        extrema, self._saddles = extrema_and_saddles(block, slope, self._vertices)
        ends = np.empty((len(self._saddles), 2), np.int32)
        paths.trace_saddles(block, slope, memo, self._saddles, ends)
        ghosts = np.unique(ends[self._is_ghost(ends)])
        nodes = np.sort(np.concatenate([extrema, ghosts]), kind="stable")
        arcs = np.empty(len(nodes), merging.ARC)
        self._graph = merging.Graph(slope, memo, directory_of(nodes, len(block.masks)), arcs)
        order = filtration_order(block, self._saddles)
        order = order[::-1].copy() if slope.flip else order
        merging.merge_locally(block, self._graph, self._saddles, ends, order, np.empty_like(nodes))
        return arcs.compress(self._is_ghost(nodes) & (arcs["saddle"]["name"] != after_all().name))

    def _is_ghost(self, codes: Array) -> Array:
        return (codes == paths.OUTSIDE_CODE) | (self._block.masks.take(vertex_of(codes)) >= HALO)

    def finish(self) -> Sweep:
        arcs = self._graph.arcs.compress(~self._is_ghost(self._graph.nodes.codes))
        del self._graph
        extrema, partners = (
            _unswept(arcs[column], self._slope) for column in ("younger", "saddle")
        )
        return Sweep(extrema, partners, self._saddles)


def _unswept(simplices: Array, slope: Slope) -> Array:
    return (np.ascontiguousarray(simplices).view(np.int64) ^ slope.flip).view(SIMPLEX)


def unpaired_saddles(
    runtime: Runtime, plan: Plan, gradients: dict[int, Gradient], sweeps: dict[int, Sweep]
) -> dict[int, Array]:
    """The codes of each block's saddles that no extremum took. The mail strikes out the rest."""

    def strike_out(number: int, parcels: list[Array]) -> Mail:
        block, sweep = gradients[number].block, sweeps[number]
        if number not in is_left:
            is_left[number] = np.ones(len(sweep.saddles), np.bool_)
            directories[number] = directory_of(sweep.saddles, len(block.masks))
            names = sweep.partners["name"][sweep.partners["name"] != after_all().name]
            owners = np.empty(len(names), np.int32)
            find_owners(plan.lattice, names, owners)
            parcels = [names[owners == number].view(np.uint8), *parcels]
            yield from sorted_out(names[owners != number], owners[owners != number])
        merging.strike_out(block, directories[number], joined(parcels, np.int64), is_left[number])

    is_left: dict[int, Array] = {}
    directories: dict[int, Directory] = {}
    runtime.exchange({n: functools.partial(strike_out, n) for n in sweeps}, plan.rank_of)
    return {number: sweep.saddles[is_left[number]] for number, sweep in sweeps.items()}
