"""Damaged meshes, headers and diagrams give a right result or a clear error: see `fuzzing`.

This is the quick form. For a longer run with other cases, under Numba's bounds checks:

    NUMBA_BOUNDSCHECK=1 DDMS_FUZZ_EXAMPLES=1000 DDMS_FUZZ_SEED=1 pytest tests/files/test_fuzz.py
"""

import os
import sys

import pytest

import launch

EXAMPLES = int(os.environ.get("DDMS_FUZZ_EXAMPLES", "20"))  # For each target.
SEED = os.environ.get("DDMS_FUZZ_SEED", "0")
SECONDS = launch.SECONDS + 2 * EXAMPLES


@pytest.mark.timeout(SECONDS + 60)
def test_damaged_input_gives_a_right_result_or_a_clear_error(tmp_path):
    """In a process of its own, whose memory is capped, and whose crash can be told."""
    program = launch.ROOT / "tests" / "support" / "fuzzing.py"
    result = launch.run(
        [sys.executable, program, tmp_path, EXAMPLES, SEED], check=False, seconds=SECONDS
    )
    last_case = [path.read_text() for path in map(tmp_path.joinpath, ("crash.txt", "case.txt"))]
    assert result.returncode == 0, "\n".join([result.stdout, result.stderr, *last_case])
    assert result.stdout.count(" passed\n") == 12
