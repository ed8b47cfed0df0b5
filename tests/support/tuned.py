"""The engine with its tuning in the test's hands, and with mail that arrives in any order."""

import contextlib
import random
from unittest import mock

import numpy as np

from ddms import Diagram, _session
from ddms._analyses.analysis import Request, no_outputs
from ddms._domains.opening import open_field
from ddms._files.fields.opening import open_input
from ddms._files.fields.stored import Reading
from ddms._functions.arrays import grid_axes, numbers_in, piece_of
from ddms._input.inputs import GridInput, by_index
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
        result = pairs_of(runtime, [field], field.box.shape, options or Options())
    return Diagram(result), runtime.reports


def pairs_of(runtime, pieces, shape, options):
    return open_field(runtime, GridInput(pieces, shape, by_index)).pairs(options)


def analyse(analysis, input, options, outputs_for=no_outputs, team=None, threads=1, **tuning):
    """This rank's result of an analysis."""
    with session(team or Team(), threads, tuning=Tuning(**tuning)) as runtime:
        return _session.run(Request(analysis, open_field(runtime, input), options, outputs_for))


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
