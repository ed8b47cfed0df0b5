"""The search for representative cycles of the most persistent pairs of a grid.

Each cycle is searched for in a *window*, a box around its pair, which grows until the cycle shows.
Nothing is kept from the diagram's own run, so the cycles cannot depend on its tiles or ranks. Each
thread of each rank takes pairs in turn, and asks the ranks that own a window's points for them.
"""

import functools
import itertools
from bisect import bisect_left
from collections import deque
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ddms._domains.grid.cycles import windows
from ddms._domains.grid.cycles.windows import Life
from ddms._domains.grid.layout import Layout
from ddms._input.box import Box
from ddms._options import Options
from ddms._pairs.cycles import Chosen, choose_pairs, with_numbers, with_own_cycles
from ddms._pairs.table import DiagramShare
from ddms._parallel.cores import share_cores
from ddms._parallel.mail import GO_ON, Mail
from ddms._parallel.memory import host_memory
from ddms._parallel.post import packed, unpacked
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.cycles.finding import Wanted, can_tell, cycles_in
from ddms_kernels.cycles.workspace import OverBudget, Workspace

# The arrays of ages, marks and colours take these bytes for each point of a window. The search
# itself reserves all that depends on the field, such as a loop's boundary matrix and a surface's
# cells.
_LOOP_BYTES, _SURFACE_BYTES = 4, 16
# A loop needs at least this many bytes for each point, with the keys, parents and gradient that its
# search always reserves.
_LEAST_LOOP_BYTES = 28
# The searches on a machine may together use this share of its memory.
_SHARE_OF_MEMORY = 0.5
# No window may have more points.
_MOST_POINTS = 2**30
# The warning about cycles that are left out names at most this many.
_MOST_NAMED = 5


class _Job(NamedTuple):
    """One search, for the cycles of all chosen pairs that have one dimension, birth and death."""

    numbers: list[int]  # The numbers of those cycles.
    life: Life
    wanted: Wanted


def with_cycles(
    runtime: Runtime, layout: Layout, diagram: DiagramShare, options: Options
) -> DiagramShare:
    """Collective. Return the diagram with cycles for its most persistent pairs.

    A cycle whose search would need too much memory is left out, with a warning.
    """
    team = runtime.team
    with runtime.stage("cycles"):
        chosen = choose_pairs(team, diagram.table, options.cycles)
        search = _Search(runtime, layout, options, _jobs(runtime, layout, options, chosen))
        search.run()
        left_out = sorted(n for theirs in team.allgather(search.left_out) for n in theirs)
        table = with_numbers(team, diagram.table, chosen)
        warnings = (_left_out_warning([chosen[n] for n in left_out]),) if left_out else ()
        found = diagram._replace(
            table=table, cycles=search.cycles, warnings=diagram.warnings + warnings
        )
        return with_own_cycles(runtime, found)


def _jobs(runtime: Runtime, layout: Layout, options: Options, chosen: list[Chosen]) -> list[_Job]:
    """Collective. Return a job for each run of equal pairs in `chosen`, the same on all ranks.

    Each job also counts the chosen loops that share its birth or its death: see `Wanted`.
    """
    ends = sorted({vertex for pair in chosen for vertex in (pair.birth_vertex, pair.death_vertex)})
    mine = {v: value for v in ends if (value := windows.order_at(layout, v)) is not None}
    order = {v: value for theirs in runtime.team.allgather(mine) for v, value in theirs.items()}
    by_birth, by_death, jobs = dict[int, list[Chosen]](), dict[int | None, list[Chosen]](), []
    for pair in (pair for pair in chosen if pair.dimension == 1):
        by_birth.setdefault(pair.birth_vertex, []).append(pair)
        by_death.setdefault(_death_of(pair), []).append(pair)
    for pairs in by_death.values():
        pairs.sort(key=_start_of)
    for _, equal_pairs in itertools.groupby(range(len(chosen)), lambda number: chosen[number][:-2]):
        pair = chosen[(numbers := list(equal_pairs))[0]]
        birth, death = ((v, order[v]) for v in (pair.birth_vertex, pair.death_vertex))
        alike = sum(_end_of(o) >= _end_of(pair) for o in by_birth.get(pair.birth_vertex, []))
        dying = by_death.get(_death_of(pair), [])
        counts = len(numbers), alike, len(dying), bisect_left(dying, _start_of(pair), key=_start_of)
        wanted = Wanted(options.construction, pair.dimension, *counts, any(layout.periodic))
        jobs.append(_Job(numbers, Life(birth, death if pair.is_finite else None), wanted))
    return jobs


def _start_of(pair: Chosen) -> tuple[int, int]:
    """Return a sort key that orders pairs by their births."""
    return pair.birth_key, pair.birth_vertex


def _death_of(pair: Chosen) -> int | None:
    """Return the id of the death vertex, or None for an essential class."""
    return pair.death_vertex if pair.is_finite else None


def _end_of(pair: Chosen) -> tuple[bool, int, int]:
    """Return a sort key that orders pairs by their deaths, with essential classes last."""
    return not pair.is_finite, pair.death_key, pair.death_vertex


def _left_out_warning(pairs: list[Chosen]) -> str:
    named = [f"dimension {pair.dimension} born at point {pair.birth_vertex}" for pair in pairs]
    listed = "; ".join(named[:_MOST_NAMED]) + "; ..." * (len(named) > _MOST_NAMED)
    return (
        f"{len(pairs):,} of the cycles would need more memory than a thread has here, and are left "
        f"out ({listed}). Fewer threads on a machine leave more for each"
    )


class _Search:
    """This rank's share of the jobs, and the actors that do them. Making one is collective.

    The actor at the address `rank` reads parts of windows for other ranks. The searching actors,
    one for each thread, have addresses from `size` on. After `run`, `cycles` has the cells by cycle
    number, and `left_out` the numbers of the cycles that did not fit in memory.
    """

    def __init__(
        self, runtime: Runtime, layout: Layout, options: Options, jobs: list[_Job]
    ) -> None:
        self._runtime, self._layout, self._options, team = runtime, layout, options, runtime.team
        self._jobs = deque(jobs[team.rank :: team.size])
        hosts = team.allgather((host := share_cores(team).host, runtime.threads))
        self._most_threads = max(threads for _, threads in hosts)
        sharing = sum(threads for where, threads in hosts if where == host)
        self._bytes = min(team.allgather(_SHARE_OF_MEMORY * host_memory() / sharing))
        self.cycles: dict[int, Array] = {}
        self.left_out: list[int] = []

    def run(self) -> None:
        """Collective. Do this rank's jobs, and answer other ranks until all are done."""
        team, threads = self._runtime.team, range(min(self._runtime.threads, len(self._jobs)))
        addresses = [(1 + thread) * team.size + team.rank for thread in threads]
        actors = {a: functools.partial(_resume, self._work(a)) for a in addresses}
        rank_of = [*range(team.size)] * (1 + self._most_threads)
        self._runtime.exchange({team.rank: self._read, **actors}, rank_of, is_urgent=True)

    def _read(self, parcels: list[Array]) -> Mail:
        """Answer each request for a part of a window with (its box in the window, its ages)."""
        for address, box, shift, life in map(unpacked, parcels):
            yield address, packed((box.moved(shift), self._ages_in(box, life)))

    def _ages_in(self, box: Box, life: Life) -> Array:
        superlevel = self._options.superlevel
        return windows.read_ages(self._layout, box, life, superlevel, self._runtime.pause)

    def _work(self, address: int) -> Generator[Mail, list[Array], None]:
        """Do jobs until none is left, as a coroutine that yields mail and is sent its parcels."""
        while job := self._take_job():
            try:
                found = yield from self._search(address, job)
                self.cycles.update(zip(job.numbers, found, strict=True))
            except OverBudget:
                self.left_out += job.numbers
            # Ending the turn lets this thread answer other ranks between jobs.
            yield [(address, GO_ON)]

    def _search(self, address: int, job: _Job) -> Generator[Mail, list[Array], list[Array]]:
        """Return the job's cycles, as point ids, from the first window that shows them all."""
        layout, boxes = self._layout, deque(windows.boxes_around(self._layout, job.life))
        while boxes:
            workspace = self._workspace_for(job, box := boxes.popleft())
            ages = yield from self._fetch(address, box, job.life)
            window = windows.window_of(layout, box, job.life, ages)
            if boxes and not can_tell(window, job.wanted):
                boxes = deque([layout.held])
                continue
            found = cycles_in(workspace, window, job.wanted, is_whole=not boxes)
            if len(found) == len(job.numbers):
                ids_of = functools.partial(windows.ids_of, layout, box)
                return [workspace.in_parts(ids_of, cells) for cells in found]
        raise RuntimeError(f"the whole grid has no cycle for {job}")

    def _take_job(self) -> _Job | None:
        """Return the next job, or None if none is left. Any thread may call this."""
        try:
            return self._jobs.popleft()
        except IndexError:
            return None

    def _workspace_for(self, job: _Job, box: Box) -> Workspace:
        """Return a new workspace, or raise `OverBudget` if the window is not even worth reading."""
        dimension, has_voxels = self._layout.dimension, self._options.construction == "T"
        is_loop = job.wanted.dimension == dimension - 2
        points = box.volume << dimension * (has_voxels and job.wanted.dimension < dimension)
        if points > _MOST_POINTS or (is_loop and points * _LEAST_LOOP_BYTES > self._bytes):
            raise OverBudget
        workspace = Workspace(self._bytes, self._runtime.pause)
        workspace.reserve("window", points * (_LOOP_BYTES if is_loop else _SURFACE_BYTES))
        return workspace

    def _fetch(self, address: int, box: Box, life: Life) -> Generator[Mail, list[Array], Array]:
        """Return a window's ages, as [z, y, x]. Yield requests for other ranks' parts of it."""
        ages, requests = np.empty(box.shape, np.uint8), []
        for rank, part, shift in windows.parts_of(self._layout, box):
            if rank == self._runtime.team.rank:
                ages[part.moved(shift).within(box)] = self._ages_in(part, life)
            else:
                requests.append((rank, packed((address, part, shift, life))))
        awaited = len(requests)
        while awaited:
            parcels, requests = (yield requests), []
            for part, read in map(unpacked, parcels):
                ages[part.within(box)], awaited = read, awaited - 1
        return ages


def _resume(work: Generator[Mail, list[Array], None], parcels: list[Array]) -> Mail:
    """Run a coroutine for one turn of its actor, and return its mail.

    Only an actor's first turn has no parcels, so that turn starts the coroutine.
    """
    try:
        return work.send(parcels) if parcels else next(work)
    except StopIteration:
        return ()
