"""A pass over the tiles, which hands each to a thread of its rank once its data has arrived."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

from ddms._engine.domain import Tiles
from ddms._parallel.mail import GO_ON, Actor, Mail
from ddms._parallel.post import Courier
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.scratch import Scratch

# A visit is called with the thread's buffers, a tile's number and its data. It may return mail.
Visit = Callable[[Scratch, int, Any], Mail | None]


def visit_tiles(
    runtime: Runtime, tiles: Tiles, visit: Visit, courier: Courier | None = None
) -> None:
    """Collective. Call `visit` once for each of this rank's tiles, on the threads of the pool.

    If the visits call other ranks through a courier, pass it here. Its calls are then received, and
    no tile is started while it has too much under way.
    """

    def work(scratch: Scratch, address: int, _: list[Array]) -> Mail:
        """Visit the next tile if it is ready, and ask for another turn if more remain."""
        if not (courier and courier.is_behind) and (taken := stream.take()) is not None:
            tile, data, mail = taken
            yield from visit(scratch, tile, data) or ()
            runtime.advance(next(done) / total)
            yield from mail
            if stream.remaining:
                yield address, GO_ON

    def wake_workers() -> Mail:
        return [(address, GO_ON) for address in workers]

    def receive(parcels: list[Array]) -> Mail:
        return [*courier.receive(parcels), *wake_workers()] if courier and parcels else ()

    team, stream = runtime.team, tiles.stream(wake_workers)
    done, total = itertools.count(1), len(stream.remaining)
    workers: dict[int, Actor] = {
        ~n: functools.partial(work, runtime.scratches[n], ~n)
        for n in range(min(runtime.threads, total))
    }
    receivers = {2 * team.size + team.rank: receive} if courier and team.size > 1 else {}
    runtime.exchange(stream.actors() | receivers | workers, [*range(team.size)] * 3, is_urgent=True)
    # The workers refer to this dict, and the cycle would keep alive all that the visits hold.
    workers.clear()
