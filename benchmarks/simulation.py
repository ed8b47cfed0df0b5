"""Many ranks of one core each, simulated in one process.

Each rank has a box of the field, a block and a clock. Its work costs what it really takes here, and
mail arrives a fixed time after it was sent. A stage ends when its last rank has, and has voted.
"""

import gc
import heapq
import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from unittest import mock

import numpy as np

import ddms
from ddms._domains.grid.tiles import planning, roughness
from ddms._domains.opening import open_field
from ddms._engine import block, collector, visiting
from ddms._input.box import Box, triple
from ddms._input.inputs import GridInput, by_index
from ddms._input.piece import Piece
from ddms._options import Options
from ddms._parallel.mail import Actor, as_bytes
from ddms._parallel.runtime import Runtime, Tuning
from ddms._parallel.team import Team
from harness import Harness, table

LATENCY, BYTES_PER_SECOND = 1e-4, 1e9  # Of mail. The rate is a rank's, with packing and unpacking.
TARGETS = {"turbulence512": (70, 35), "embryo512": (70, 30), "random256": (50, 12)}
STAGES = "planning", "moving", "tiles", "extrema", "saddles", "sorting"


class _Simulation(Runtime):
    def __init__(self, shape: tuple[int, ...], ranks: int) -> None:
        super().__init__(Team(), 1, Tuning(blocks=ranks), None)
        self.boxes, self.seconds = _boxes(shape, ranks), defaultdict[str, float](float)
        self.pairs = Counter[int]()  # By the rank that found them.
        self._rank = 0  # Whose turn it is.

    def exchange(
        self, actors: Mapping[int, Actor], rank_of: Sequence[int], is_urgent: bool = False
    ) -> None:
        if self._stage not in ("extrema", "saddles"):
            return super().exchange(actors, rank_of, is_urgent)
        free = dict.fromkeys(actors, -1.0)
        inboxes = defaultdict[int, Any](list)
        serial = itertools.count()
        events: list[Any] = [(0.0, next(serial), address, None) for address in actors]
        while events:
            now, _, address, parcel = heapq.heappop(events)
            inboxes[address] += [] if parcel is None else [parcel]
            if free[address] < 0 or (free[address] <= now and inboxes[address]):
                began = time.thread_time()
                mail = [
                    (to, as_bytes(content)) for to, content in actors[address](inboxes.pop(address))
                ]
                free[address] = now + time.thread_time() - began
                heapq.heappush(events, (free[address], next(serial), address, None))
                for to, content in mail:
                    arrival = free[address] + LATENCY + len(content) / BYTES_PER_SECOND
                    heapq.heappush(events, (arrival, next(serial), to, content))
        self.seconds[self._stage] += max(free.values(), default=0) + 2 * LATENCY

    def map(self, function: Callable[[Any], Any], items: Any) -> list[Any]:
        """Between blocks, there is an item for each."""
        timed = [_timed(function, item) for item in items]
        if self._stage in ("extrema", "saddles"):
            self.seconds[self._stage] += max((seconds for _, seconds in timed), default=0)
        return [result for result, _ in timed]

    def plan_tiles(self, _: Runtime, layout: Any) -> Any:
        """Each rank samples its own box. All do the rest of the planning, between three sums."""
        pieces = [layout.mine[0].cropped(box) for box in self.boxes]
        sampled = [
            _timed(roughness.samples_of, layout, None, piece, len(pieces)) for piece in pieces
        ]
        points = np.hstack([samples[0].points for samples, _ in sampled])
        with (
            mock.patch.object(
                planning, "samples_of", lambda *_: [sampled[0][0][0]._replace(points=points)]
            ),
            mock.patch.object(planning, "rough_points", self._rough_points),
            mock.patch.object(planning, "piece_centres", lambda *_: np.mean(self.boxes, axis=1)),
            mock.patch.object(planning, "ranks_of_blocks", lambda blocks, _: [*range(blocks)]),
        ):
            plan, seconds = _timed(planning.plan_tiles, self, layout)
        self.seconds["planning"] += seconds + max(s for _, s in sampled) + 6 * LATENCY
        self._count_moves(plan, layout.dtype.itemsize)
        return plan._replace(rank_of=[0] * len(self.boxes))

    def _rough_points(self, tiling: Any, samples: list[Any]) -> Any:
        counts, seconds = _timed(roughness.rough_points, tiling, samples)
        self.seconds["planning"] += 2 * LATENCY - seconds * (1 - 1 / len(self.boxes))
        return counts

    def _count_moves(self, plan: Any, size: int) -> None:
        """A rank sends what others settle of its box, and takes in the rest of its own tiles."""
        moved, tiles = np.array([box.volume for box in self.boxes]), range(len(plan.tiling))
        for box, rank in zip(map(plan.tiling.box_of, tiles), plan.block_of, strict=True):
            moved[rank] += box.volume - 2 * box.meet(self.boxes[rank]).volume
        self.seconds["moving"] = LATENCY + size * max(moved.max(), 0) / BYTES_PER_SECOND

    def visit_tiles(self, _: Runtime, tiles: Any, visit: Callable[..., None]) -> None:
        work = defaultdict[int, float](float)

        def timed_visit(scratch: Any, tile: int, data: Any) -> None:
            self._rank = int(tiles.block_of[tile])
            work[self._rank] += _timed(visit, scratch, tile, data)[1]

        visiting.visit_tiles(self, tiles, timed_visit)
        self.seconds["tiles"] = max(work.values()) + 2 * LATENCY

    def blocks_of(self, parts: dict[int, Any], of_tile: Any, rank_of: list[int]) -> block.Blocks:
        made = self.map(lambda number: block.Block(number, parts[number], of_tile), parts)
        return block.Blocks(dict(zip(parts, made, strict=True)), of_tile, rank_of)

    def run(self, values: np.ndarray) -> dict[str, float]:
        add = collector.PairCollector.add

        def counted(own: Any, pairs: np.ndarray) -> None:
            self.pairs[self._rank] += len(pairs) * (self._stage == "gradient")
            add(own, pairs)

        with (
            mock.patch("ddms._domains.grid.pairs.plan_tiles", self.plan_tiles),
            mock.patch("ddms._engine.stages.blocks_of", self.blocks_of),
            mock.patch("ddms._engine.tiles.visit_tiles", self.visit_tiles),
            mock.patch.object(collector.PairCollector, "add", counted),
        ):
            input = GridInput([Piece(values)], triple(values.shape), by_index)
            open_field(self, input).pairs(Options())
        share = max(self.pairs.values()) / (self.pairs.total() or 1)
        return self.seconds | {"sorting": share * self.reports["diagram"].seconds + 2 * LATENCY}


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    began = time.thread_time()
    return function(*arguments), time.thread_time() - began


def _boxes(shape: tuple[int, ...], ranks: int) -> list[Box]:
    """By halving each axis in turn. The number of ranks is a power of two."""
    counts = [1 << (ranks.bit_length() + 1 - axis) // 3 for axis in range(3)]
    cuts = (
        itertools.pairwise(np.arange(c + 1) * n // c) for n, c in zip(shape, counts, strict=True)
    )
    return [Box(*map(triple, zip(*ends, strict=True))) for ends in itertools.product(*cuts)]


def simulated(values: np.ndarray, ranks: int, passes: int) -> dict[str, float]:
    """The least seconds of each stage."""
    runs = []
    for _ in range(passes):
        gc.disable()  # One rank would pay for searching the objects of all.
        runs.append(_Simulation(values.shape, ranks).run(values))
        gc.enable()
    return {stage: min(run.get(stage, 0) for run in runs) for stage in STAGES}


def ranks(harness: Harness) -> None:
    """A simulation of 64 and 512 ranks, of one core each."""
    rows = []
    for name in harness.available(*TARGETS):
        values = np.load(harness.field(name))
        simulated(values[:70, :70, :70], 8, 1)  # Loads the kernels.
        alone = min(
            _timed(lambda v: ddms.persistence_diagram(v, threads=1), values)[1]
            for _ in range(harness.passes)
        )
        for count, target in zip((64, 512), TARGETS[name], strict=True):
            seconds = simulated(values, count, harness.passes)
            total, each = sum(seconds.values()), [1000 * s for s in seconds.values()]
            rows.append(
                [name, count, *each, 1000 * total, f"{alone / count / total:.0%}", f"{target}%"]
            )
    header = ["field", "ranks", *STAGES, "all", "efficiency", "target"]
    table("Simulated, not measured: one core for each rank, in ms", header, rows)
