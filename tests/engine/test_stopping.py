"""Progress follows the tiles, and long work stops at its next pause."""

import time
from unittest import mock

import numpy as np
import pytest

import grids
import oracle
import tuned
from ddms._parallel import runtime
from ddms._parallel.team import Team, join
from ranks import on_ranks


def test_progress_follows_the_tiles(monkeypatch):
    monkeypatch.setattr(runtime, "_PROGRESS_SECONDS", 0)
    diagram, seen = grids.new_filter(grids.image(oracle.noise((130, 70, 70))), ThreadNumber=1), []
    diagram.AddObserver(
        "ProgressEvent", lambda o, _: seen.append((o.GetProgressText(), o.GetProgress()))
    )
    grids.update(diagram)
    shares = [share for text, share in seen if "gradient" in (text or "")]
    assert len(set(shares)) > 4 and shares == sorted(shares) and shares[-1] > 0.8


def until_stopped(run):
    def task(*_):
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            run.pause()
            time.sleep(0.001)
        pytest.fail("the task was never stopped")

    return task


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("way", ["map", "exchange"])
def test_an_abort_reaches_into_a_running_task(threads, way):
    progress = mock.Mock(side_effect=[None, None, InterruptedError("aborted")])
    run = runtime.Runtime(Team(), threads, runtime.Tuning(), progress)
    with pytest.raises(InterruptedError), run.stage("gradient"):
        if way == "map":
            run.map(until_stopped(run), range(4))
        else:
            run.exchange(dict.fromkeys(range(4), until_stopped(run)), [])
    run.close()


def fail_while_the_others_work_alone(comm):
    try:
        with join(comm) as team:
            run = runtime.Runtime(team, 1, runtime.Tuning(), None)
            if team.rank == 1:
                raise ValueError("mine")
            until_stopped(run)()
    except ValueError as error:
        return str(error)


def test_a_failure_reaches_ranks_that_are_far_from_a_vote():
    assert on_ranks(3, fail_while_the_others_work_alone) == ["mine (on rank 1)"] * 3


def test_a_long_reduction_pauses():
    values = np.minimum(oracle.noise((100, 100, 100)), 0.3)
    with mock.patch.object(runtime.Runtime, "pause") as pause:
        tuned.run(values, tile_side=100)
        whole = pause.call_count
        tuned.run(values[:9, :9, :9], tile_side=100)
    assert whole > pause.call_count - whole + 2
