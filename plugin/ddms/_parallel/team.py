"""The *team*: the MPI ranks of one request, which succeed or fail together.

Ranks only ever wait for each other in a *vote*, a non-blocking all-reduce that always has the same
form. A rank that raises, anywhere inside `with join(comm)`, need not know what the others are
doing. It says so in the next vote, and then they all raise the same error. A blocking collective of
MPI comes straight after a vote, with its buffers ready, so that nothing between the two can fail.
"""

import builtins
import contextlib
import itertools
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ddms._errors import FailedElsewhere
from ddms._parallel.wire import Wire
from ddms_kernels.arrays import Array

_T = TypeVar("_T")
_READY_BYTES = 2**16  # Gathering more than this takes a new buffer, and so a second vote.


class _Ballot(NamedTuple):
    """One rank's contribution to a vote, or the sum of those of all ranks."""

    failed: int = 0  # 1 if the rank has raised an error
    active: int = 0  # 1 if the rank has had work or mail since its last ballot
    in_flight: int = 0  # See `Wire.in_flight`.


def give_way(since: float) -> None:
    """Yield the core once in a polling loop, since ranks may outnumber cores.

    `since` is the `time.monotonic()` at which the wait began. Only a long wait pays for a real
    sleep.
    """
    if time.monotonic() - since < 0.005 and hasattr(os, "sched_yield"):
        os.sched_yield()
    else:
        time.sleep(0.0001)


@contextlib.contextmanager
def join(comm: Any) -> Iterator["Team"]:
    """Collective. Yield the team of an mpi4py communicator, or with None of this process alone.

    An error in the body of the `with`, on any rank, is raised on all ranks.
    """
    if comm is None or comm.Get_size() == 1:
        yield Team()
        return
    team = _MpiTeam(comm.Dup())
    with team.deferring_interrupts():
        try:
            yield team
            team.agree()
        except BaseException as error:
            shared = team.share_failure(error)
            if shared is error:
                raise
            raise shared from None
        finally:
            team.close()


class Team:
    """The team of a single rank. This class is also the interface of a team of several."""

    rank = 0
    size = 1
    wire: Wire | None = None  # A single rank has no wire.

    def agree(self) -> None:
        """Collective. Wait for all ranks, and raise if any has failed."""

    def check(self) -> None:
        """Raise after Ctrl-C or once another rank is known to have failed, else return at once."""

    def allgather(self, value: _T) -> list[_T]:
        """Collective. Return the list of all ranks' values, which should be small, by rank."""
        return [value]

    def sum(self, counts: Array) -> Array:
        """Collective. Return the elementwise sum of the ranks' arrays, of one shape and type."""
        return counts

    def offsets(self, count: int) -> Array:
        """Collective. Return where each rank's `count` items start in a list of all ranks' items.

        The array has `size + 1` entries, the last of which is the total.
        """
        return np.cumsum([0, *self.allgather(count)], dtype=np.int64)

    def all_done(self, active: bool) -> bool:
        """Return whether all ranks are idle with no mail under way (termination detection).

        This does not wait, so every rank must call it until it returns True. `active` is whether
        this rank has work, or has sent or received any mail since its last call.
        """
        return not active


class _MpiTeam(Team):
    """A team of several ranks, on a communicator of its own."""

    wire: Wire

    def __init__(self, comm: Any) -> None:
        self.rank, self.size, self.wire = comm.Get_rank(), comm.Get_size(), Wire(comm)
        self._comm = comm
        # The MPI request of the vote that is under way, or None.
        self._vote: Any = None
        self._ballot, self._sum = np.zeros((2, len(_Ballot())), np.int64)
        self._active = True
        self._interrupted = False
        self._has_failed = False  # Whether a vote has told all ranks of a failure.

    def agree(self) -> None:
        self._raise_if_stopped()
        self._cast(_Ballot())
        if self._await_vote().failed:
            raise FailedElsewhere

    def check(self) -> None:
        self._raise_if_stopped()
        if self.wire.is_alarmed():
            while self._vote is None or not self._await_vote().failed:
                self._cast(_Ballot(active=1))
            raise FailedElsewhere

    def allgather(self, value: _T) -> list[_T]:
        # The `allgather` of mpi4py pickles and allocates between its calls, which may fail.
        mine = np.frombuffer(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), np.uint8)
        length, everyones = np.array([len(mine)], np.int64), np.empty(self.size, np.int64)
        room = np.empty(_READY_BYTES, np.uint8)
        self.agree()
        self._comm.Allgather(length, everyones)
        lengths = everyones.tolist()
        if sum(lengths) > len(room):
            room = np.empty(sum(lengths), np.uint8)
            self.agree()
        self._comm.Allgatherv(mine, [room, lengths])
        spans = itertools.pairwise(itertools.accumulate(lengths, initial=0))
        return [pickle.loads(room.data[start:stop]) for start, stop in spans]

    def sum(self, counts: Array) -> Array:
        counts = np.asarray(counts, order="C")
        total = np.empty_like(counts)
        self.agree()
        self._comm.Allreduce(counts, total)
        return total

    def all_done(self, active: bool) -> bool:
        # If no rank was active between two of its ballots, then all were idle at the moment when
        # the last of them cast the earlier ballot, and their counts of mail in flight are those of
        # that moment.
        self._raise_if_stopped()
        self._active |= active
        if self._vote is None:
            self._cast(_Ballot(active=self._active, in_flight=self.wire.in_flight))
            self._active = active
        result = self._poll_vote()
        if result is not None and result.failed:
            raise FailedElsewhere
        if result != _Ballot():
            return False
        self._active = True
        self.wire.next_stage()
        return True

    def share_failure(self, error: BaseException) -> BaseException:
        """Collective. Stop the other ranks, and return the error that this rank should raise.

        That is `error` itself if all ranks failed alike. Otherwise it is a built-in exception with
        the message and the number of the lowest rank that failed.
        """
        is_mine = not self._has_failed  # Otherwise the error only follows from another rank's.
        if isinstance(error, MemoryError):
            traceback.clear_frames(error.__traceback__)
        if is_mine:
            self.wire.raise_alarm()
        if is_mine and not (self._vote is not None and self._await_vote().failed):
            self._cast(_Ballot(failed=1))
            self._await_vote()
        self._discard_mail()
        kind = next(c.__name__ for c in type(error).__mro__ if hasattr(builtins, c.__name__))
        reports = self._comm.allgather((kind, str(error) or kind) if is_mine else None)
        rank, report = next((r, report) for r, report in enumerate(reports) if report)
        if all(other == report for other in reports):
            return error
        return _rebuild(report[0], f"{report[1]} (on rank {rank})", error if is_mine else None)

    @contextlib.contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """Defer Ctrl-C to the next vote or check.

        Raised between two MPI calls, it would leave the ranks waiting in different collectives.
        """
        on_main_thread = threading.current_thread() is threading.main_thread()
        if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "_interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def close(self) -> None:
        self.wire.close()
        self._comm.Free()

    def _raise_if_stopped(self) -> None:
        if self._has_failed:
            raise FailedElsewhere
        if self._interrupted:
            raise KeyboardInterrupt

    def _cast(self, ballot: _Ballot) -> None:
        """Start a vote with this rank's ballot, without waiting for the result."""
        self._ballot[:] = ballot
        self._vote = self._comm.Iallreduce(self._ballot, self._sum)

    def _poll_vote(self) -> _Ballot | None:
        """Return the sum of all ballots, or None if the vote is still under way."""
        if not self._vote.Test():
            return None
        self._vote = None
        result = _Ballot(*self._sum.tolist())
        self._has_failed |= bool(result.failed)
        return result

    def _await_vote(self) -> _Ballot:
        since = time.monotonic()
        while (result := self._poll_vote()) is None:
            give_way(since)
        return result

    def _discard_mail(self) -> None:
        """Collective. Receive and drop mail until none is in flight between any ranks."""
        while True:
            self.wire.discard()
            self._cast(_Ballot(in_flight=self.wire.in_flight))
            if not self._await_vote().in_flight:
                return


def _rebuild(kind: str, message: str, cause: BaseException | None) -> BaseException:
    """Return a built-in exception of the class named `kind`, with the traceback of `cause`."""
    try:
        error: BaseException = getattr(builtins, kind)(message)
    except TypeError:  # Some classes, such as UnicodeError's subclasses, need more arguments.
        error = RuntimeError(message)
    return error.with_traceback(cause.__traceback__ if cause else None)
