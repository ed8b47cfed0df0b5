"""Where the compiled kernels go when their folder is of no use. See test_install for a new one."""

import os
import shutil
import sys

import numpy as np

import ddms
import launch
import oracle
from ddms_kernels import cache

VALUES = oracle.noise((12, 12, 12))


def compute_with(command, cache_folder, folder, **env):
    """The command's error output, and how many kernels its ranks compiled."""
    np.save(folder / "f.npy", VALUES)
    (folder / "d.pvtu").unlink(missing_ok=True)
    env |= {"DDMS_CACHE_DIR": str(cache_folder), "NUMBA_DEBUG_CACHE": "1", "TMPDIR": str(folder)}
    result = launch.run([*command, "compute", "f.npy", "-o", "d.pvtu"], cwd=folder, env=env)
    assert oracle.rows(ddms.load(folder / "d.pvtu")) == oracle.expected(VALUES)
    return result.stderr, result.stdout.count("data saved to")


def start_a_cache(root):
    """It lacks one kernel, as if a run had been stopped. That saves compiling all the others."""
    root.mkdir(mode=0o700)
    lacking = shutil.ignore_patterns("complete", "sorting.sort-*")
    shutil.copytree(cache.folder(), root / cache.folder().name, ignore=lacking)


def test_where_the_cache_is_full_or_cannot_be_written_one_rank_compiles_into_a_spare(tmp_path):
    (full := tmp_path / "full").mkdir()
    one_page = 'mount -t tmpfs -o size=4k x full && "$@"'  # It takes files, but no data.
    mounted = ["unshare", "--mount", "--map-root-user", "sh", "-c", one_page, "sh"]
    start_a_cache(spare := tmp_path / "ddms-0")  # In the namespace, every user is root.
    errors, compiled = compute_with([*mounted, *launch.mpiexec(4), *launch.DDMS], full, tmp_path)
    assert errors.count("compiling") == compiled == 1
    assert f"{full} is full or not writable, so the kernels go to {spare}" in errors
    assert list(spare.glob("*/complete"))

    spare.rename(tmp_path / f"ddms-{os.getuid()}")
    (tmp_path / "file").touch()  # Not even root can make a folder in a file.
    assert compute_with([*launch.mpiexec(2), *launch.DDMS], tmp_path / "file", tmp_path) == ("", 0)


def test_a_finished_cache_that_is_read_only_is_used(tmp_path):
    installed = tmp_path / "installed" / cache.folder().name
    shutil.copytree(cache.folder(), installed)
    script = (  # Root could write anywhere.
        "from ddms_kernels import cache; cache._is_usable = lambda path: 'ddms-' in str(path);"
        "import ddms; print(ddms.persistence_diagram([1.0, 0.0]), cache.folder())"
    )
    env = {
        "DDMS_CACHE_DIR": str(installed.parent),
        "TMPDIR": str(tmp_path),
        "NUMBA_DEBUG_CACHE": "1",
    }
    result = launch.run([sys.executable, "-c", script], env=env)
    assert "data loaded" in result.stdout and "data saved" not in result.stdout
    assert f"ddms-{os.getuid()}" in result.stdout and not result.stderr
