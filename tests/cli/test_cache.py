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
OURS = cache.preferred_root() / cache.build_name()


def compute_with(command, cache_folder, folder, **env):
    """The command's error output, and how many kernels its ranks compiled."""
    np.save(folder / "f.npy", VALUES)
    (folder / "d.pvtu").unlink(missing_ok=True)
    env |= {"DDMS_CACHE_DIR": str(cache_folder), "NUMBA_DEBUG_CACHE": "1", "TMPDIR": str(folder)}
    result = launch.run([*command, "compute", "f.npy", "-o", "d.pvtu"], cwd=folder, env=env)
    assert oracle.rows(ddms.load(folder / "d.pvtu")) == oracle.expected(VALUES)
    return result.stderr, result.stdout.count("data saved to")


def start_a_cache(root, group="diagrams", kernel="sorting.sort"):
    """It lacks one kernel, as if a run had been stopped. That saves compiling all the others."""
    root.mkdir(mode=0o700)
    lacking = shutil.ignore_patterns(f"complete {group}", f"{kernel}-*")
    shutil.copytree(OURS, root / OURS.name, ignore=lacking)


def test_where_the_cache_is_full_or_cannot_be_written_one_rank_compiles_into_a_spare(tmp_path):
    (full := tmp_path / "full").mkdir()
    one_page = 'mount -t tmpfs -o size=4k x full && "$@"'  # It takes files, but no data.
    mounted = ["unshare", "--mount", "--map-root-user", "sh", "-c", one_page, "sh"]
    start_a_cache(spare := tmp_path / "ddms-0")  # In the namespace, every user is root.
    errors, compiled = compute_with([*mounted, *launch.mpiexec(4), *launch.DDMS], full, tmp_path)
    assert errors.count("compiling") == compiled == 1
    assert f"{full} is full or not writable, so the kernels go to {spare}" in errors
    assert list(spare.glob("*/complete diagrams"))

    spare.rename(tmp_path / f"ddms-{os.getuid()}")
    (tmp_path / "file").touch()  # Not even root can make a folder in a file.
    assert compute_with([*launch.mpiexec(2), *launch.DDMS], tmp_path / "file", tmp_path) == ("", 0)


def read_only(folder):
    """The start of a command line under which not even root can write in a folder."""
    script = 'mount --bind -o ro "$0" "$0" && exec "$@"'
    return ["unshare", "--mount", "--map-root-user", "sh", "-c", script, folder]


def test_a_finished_cache_that_is_read_only_is_used(tmp_path):
    shutil.copytree(OURS, tmp_path / "installed" / OURS.name)
    script = "import ddms; print(ddms.persistence_diagram([1.0, 0.0]))"
    env = {
        "DDMS_CACHE_DIR": str(tmp_path / "installed"),
        "TMPDIR": str(tmp_path),
        "NUMBA_DEBUG_CACHE": "1",
    }
    result = launch.run([*read_only(tmp_path / "installed"), sys.executable, "-c", script], env=env)
    assert "data loaded" in result.stdout and "data saved" not in result.stdout
    assert not result.stderr


def test_a_disk_that_fills_after_the_first_diagram(tmp_path):
    start_a_cache(tmp_path / "start", "regions", "regions.painting._take")
    (full := tmp_path / "full").mkdir()
    np.save(tmp_path / "f.npy", VALUES)
    script = (
        "mount -t tmpfs -o size=40m x full && cp -r start/* full && "
        "{ cat /dev/zero > full/filler 2>/dev/null; "
        '"$@" doctor --pvpython absent; "$@" segment f.npy -o l.npy --min-persistence 0.1; }'
    )
    mounted = ["unshare", "--mount", "--map-root-user", "sh", "-c", script, "sh", *launch.DDMS]
    env = {"DDMS_CACHE_DIR": str(full), "TMPDIR": str(tmp_path)}
    result, spare = launch.run(mounted, cwd=tmp_path, env=env), tmp_path / "ddms-0"
    for said in result.stdout, result.stderr:
        assert f"{full} is full or not writable, so the kernels go to {spare}" in said
    assert "FIX: Set DDMS_CACHE_DIR" in result.stdout and list(spare.glob("*/*._take-*"))
    labels = ddms.segment(VALUES, min_persistence=0.1).labels
    assert np.array_equal(np.load(tmp_path / "l.npy"), labels)


def test_saving_a_loaded_diagram_compiles_no_engine(tmp_path):
    ddms.persistence_diagram(VALUES).save(tmp_path / "a.npz")
    script = "import ddms; ddms.load('a.npz').save('a.csv')"
    env = {"DDMS_CACHE_DIR": str(tmp_path / "cache")}
    assert not launch.run([sys.executable, "-c", script], cwd=tmp_path, env=env).stderr
    assert not list(tmp_path.rglob("*.nbc"))
    assert oracle.rows(ddms.load(tmp_path / "a.csv")) == oracle.expected(VALUES)
