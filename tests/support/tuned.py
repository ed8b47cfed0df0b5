"""The engine with its tuning in the test's hands, and with mail that arrives in any order."""

import contextlib
import random
from unittest import mock

import numpy as np

from ddms import Diagram
from ddms._files.fields.opening import open_input
from ddms._files.fields.stored import Reading
from ddms._functions.arrays import grid_axes, numbers_in, piece_of
from ddms._grid.diagram import compute
from ddms._options import Options
from ddms._parallel.mailroom import Mailroom
from ddms._parallel.runtime import Tuning
from ddms._parallel.team import Team
from ddms._session import session


def run(values, threads=1, mask=None, options=None, **tuning):
    """The diagram, and the report of each stage."""
    data = numbers_in(values, "values")
    field = piece_of(data, grid_axes(data.shape), mask)
    with session(Team(), threads, tuning=Tuning(**tuning)) as runtime:
        result = compute(runtime, [field], field.box.shape, options or Options())
    return Diagram(result), runtime.reports


def analyse(job, input, *arguments, team=None, threads=1, **tuning):
    """What a function of `_analysis` returns."""
    with session(team or Team(), threads, tuning=Tuning(**tuning)) as runtime:
        return job(runtime, input, *arguments)


@contextlib.contextmanager
def shuffled_mail(seed):
    """Any ready actor goes next, with only some of its parcels, in any order."""
    chance = random.Random(seed)

    def next_turn(room):
        room._ready.rotate(chance.randrange(len(room._ready)))
        address = room._ready.popleft()
        inbox = room._inboxes[address]
        chance.shuffle(inbox)
        count = chance.randint(min(len(inbox), 1), len(inbox))
        room._inboxes[address] = inbox[count:]
        return address, inbox[:count]

    with mock.patch.object(Mailroom, "_next_turn", next_turn):
        yield


def read_field(path):
    """As the command reads it."""
    (field,) = open_input(Team(), path, Reading()).pieces
    return np.squeeze(field.read(field.box).values)
