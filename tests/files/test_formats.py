"""Each format gives the diagram of its usual reader's array, and damage gives one clear error."""

import contextlib
import faulthandler
import os
import random
import sys
import tempfile

import numpy as np
import pytest

import ddms
import formats
import oracle
from ddms._cli.main import main
from ranks import on_ranks

TRIALS = {"tiff": 40, "nifti": 30, "netcdf": 24, "nrrd_file": 24, "vtk_or_slc": 13}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    return {
        name: [formats.write(name, number, folder) for number in range(TRIALS.get(name, 10))]
        for name in formats.WRITERS
    }


def output_of(case):
    return case.path.parent.with_suffix(".npz")


def compute(case):
    """The status, and all that was printed, by any library."""
    output_of(case).unlink(missing_ok=True)
    with tempfile.TemporaryFile("w+", errors="replace") as log, contextlib.ExitStack() as stack:
        for stream in 1, 2:
            stack.callback(os.close, original := os.dup(stream))
            stack.callback(os.dup2, original, stream)
            os.dup2(log.fileno(), stream)
        with contextlib.redirect_stderr(log):
            status = main(
                list(map(str, ["compute", case.path, "-qo", output_of(case), *case.flags]))
            )
        log.seek(0)
        return status, log.read()


def is_right(case):
    found, wanted = ddms.load(output_of(case)), ddms.persistence_diagram(case.values)
    return oracle.rows(found) == oracle.rows(wanted) and np.array_equal(found.birth, wanted.birth)


@pytest.mark.parametrize("name", formats.WRITERS)
def test_the_diagram_of_the_usual_readers_array(name, cases):
    for case in cases[name]:
        status, printed = compute(case)
        assert (status, printed.count("\n")) == (0, bool(case.warning)), (case, printed)
        assert case.warning in printed, case
        assert is_right(case), case


def compute_each(_, arguments):
    return [main(each) for each in arguments]


def test_on_three_ranks(cases):
    chosen = [case for some in cases.values() for case in some[: len(some) // 2]]
    for case in chosen:
        output_of(case).unlink(missing_ok=True)
    arguments = [[*map(str, ["compute", c.path, "-qo", output_of(c), *c.flags])] for c in chosen]
    assert on_ranks(3, compute_each, arguments) == [[0] * len(chosen)] * 3
    assert [case.path for case in chosen if not is_right(case)] == []


def damaged(data, dice):
    """Whether it is cut short, and the bytes. Headers get more than their share of the damage."""
    at = dice.randrange(min(len(data), dice.choice([64, 400, len(data)])))
    if dice.random() < 0.4:
        return True, data[: dice.randrange(len(data))]
    junk = dice.choice([dice.randbytes(1), dice.randbytes(8), bytes(16), b"\xff" * 4])
    return False, (data[:at] + junk + data[at + len(junk) :])[: len(data)]


def try_damage(_, cases, seed):
    """In a process of its own, which a crash or a hang would end. Returns what went wrong."""
    faults, refused = [], 0
    for number, case in enumerate(cases):
        dice = random.Random(f"{seed} {number}")
        files = sorted(
            p for p in case.path.parent.rglob("[!.]*") if p.is_file() and p.suffix != ".txt"
        )
        whole = (file := dice.choice(files)).read_bytes()
        is_cut, data = damaged(whole, dice)
        file.write_bytes(data)
        print("trying", file, file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(60, exit=True, file=sys.__stdout__)
        status, printed = compute(case)
        faulthandler.cancel_dump_traceback_later()
        file.write_bytes(whole)
        refused += status == 2
        if status:
            is_clear = printed.startswith("ddms: ") and printed.count("\n") == 1
            if status != 2 or not is_clear or "0x7f" in printed or output_of(case).exists():
                faults.append((file, printed))
        elif (is_cut or case.is_checked) and not is_right(case):
            faults.append((file, "another diagram"))
    return faults, refused


def test_hundreds_of_damaged_files(cases):
    chosen = [case for some in cases.values() for case in some] * 2
    seed = os.environ.get("DDMS_TEST_SEED", "")
    ((faults, refused),) = on_ranks(1, try_damage, chosen, seed, fresh=True)
    assert faults == [] and refused > 300
