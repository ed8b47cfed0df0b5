"""All-to-all exchanges, queries and remote calls between ranks, built on pickled objects.

These serve the steps that are too rare to need packed records.
"""

import pickle
import threading
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ddms._parallel.mail import Mail, sorted_out
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team
from ddms_kernels.arrays import Array

# A courier is behind once it has sent more than this many bytes that it has no receipt for.
_MOST_UNDER_WAY = 2**25


def packed(item: Any) -> Array:
    """Return the pickle of an object, as an array of bytes."""
    return np.frombuffer(pickle.dumps(item, pickle.HIGHEST_PROTOCOL), np.uint8)


def unpacked(parcel: Array) -> Any:
    """Return the object that `packed` made into these bytes."""
    return pickle.loads(parcel.data)


def all_to_all_objects(runtime: Runtime, items: Iterable[tuple[int, Any]]) -> list[Any]:
    """Collective. Send each (rank, object) to its rank, and return the objects sent to this one.

    The result is in no particular order.
    """
    team, arrived = runtime.team, []
    if team.size == 1:
        return [item for _, item in items]

    def send(_: list[Array]) -> Mail:
        for rank, item in items:
            if rank == team.rank:
                arrived.append(item)
            else:
                yield rank, packed(item)

    def receive(parcels: list[Array]) -> Mail:
        arrived.extend(map(unpacked, parcels))
        return ()

    runtime.exchange({-1: send, team.rank: receive}, range(team.size))
    return arrived


class Courier:
    """Remote procedure calls between ranks, during a pass over the tiles.

    Each call is answered by a receipt, so that a sender can wait while too much is under way.
    """

    def __init__(self, team: Team) -> None:
        self.team, self._functions = team, list[Callable[..., None]]()
        self._lock, self._under_way = threading.Lock(), 0

    def register(self, function: Callable[..., None]) -> None:
        """Let other ranks call this function. All ranks must register theirs in the same order."""
        self._functions.append(function)

    def close(self) -> None:
        """Forget the functions, whose owners refer to the courier and would never be freed."""
        self._functions.clear()

    @property
    def is_behind(self) -> bool:
        """Return whether so much is under way that this rank should start no further tile."""
        return self._under_way > _MOST_UNDER_WAY

    def call(self, rank: int, function: Callable[..., None], *arguments: Any) -> Mail:
        """Return the mail that calls a registered function on `rank`. The caller must send it.

        If `rank` is this rank, the function is called at once, and there is no mail.
        """
        if rank == self.team.rank:
            function(*arguments)
            return ()
        parcel = packed((self.team.rank, self._functions.index(function), arguments))
        with self._lock:
            self._under_way += len(parcel)
        return [(self._address(rank), parcel)]

    def receive(self, parcels: list[Array]) -> Mail:
        """Carry out the calls and count the receipts that came. Yield a receipt for each call."""
        for parcel in parcels:
            sender, number, arguments = unpacked(parcel)
            if number is None:  # This is a receipt, and `arguments` is its number of bytes.
                with self._lock:
                    self._under_way -= arguments
            else:
                self._functions[number](*arguments)
                yield self._address(sender), packed((self.team.rank, None, len(parcel)))

    def _address(self, rank: int) -> int:
        """Return the address at which `visit_tiles` receives a rank's calls and receipts."""
        return 2 * self.team.size + rank


def all_to_all(runtime: Runtime, rows: Array, ranks: Array) -> Array:
    """Collective. Send `rows[i]` to `ranks[i]`, and return the rows sent here, in any order."""
    if runtime.team.size == 1:
        return rows
    return np.concatenate([rows[:0], *all_to_all_objects(runtime, sorted_out(rows, ranks))])


def query_ranks(
    runtime: Runtime, questions: Array, ranks: Array, answer: Callable[[Array], Array]
) -> Array:
    """Collective. Ask `ranks[i]` about `questions[i]`, and return the answers in the same order.

    Each rank's `answer` gets an array of questions, which may be empty, and returns a row for each.
    """
    team = runtime.team
    if team.size == 1:
        return answer(questions)
    rows = dict(sorted_out(np.arange(len(questions), dtype=np.int64), ranks))
    arrived = all_to_all_objects(
        runtime, ((r, (team.rank, questions[own])) for r, own in rows.items())
    )
    nothing = answer(questions[:0])
    answers = np.empty((len(questions), *nothing.shape[1:]), nothing.dtype)
    for rank, part in all_to_all_objects(
        runtime, ((r, (team.rank, answer(q))) for r, q in arrived)
    ):
        answers[rows[rank]] = part
    return answers
