"""Launchers, schedulers, containers and quotas."""

import os
import shutil
import sys

import numpy as np
import pytest

import ddms
import launch
import oracle
from ddms._parallel import quotas
from ddms._parallel.cores import share_cores
from ddms._parallel.memory import host_memory
from ddms._parallel.team import Team

FIELDS = [oracle.noise((6, 7, 8), seed) for seed in range(2)]
RANK = "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}"


@pytest.fixture
def folder(tmp_path):
    for number, values in enumerate(FIELDS):
        np.save(tmp_path / f"f{number}.npy", values)
    return tmp_path


def on_two(folder, arguments):
    script = f'"{sys.executable}" -m ddms compute {arguments}'
    return launch.run([*launch.mpiexec(2), "sh", "-c", script], cwd=folder, check=False, seconds=90)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (f"f{RANK}.npy -o o.csv", "input"),
        (f"f0.npy -o o{RANK}.csv", "output"),
        (f"f0.npy -o o.csv --fill-value {RANK}", "fill value"),
    ],
)
def test_ranks_with_different_jobs_refuse(arguments, name, folder):
    result = on_two(folder, arguments)
    assert result.returncode == 2 and result.stderr.count(f"differ in its {name}") == 1
    assert "give --alone" in result.stderr and not list(folder.glob("*.csv"))


def test_alone_each_rank_does_its_own(folder):
    assert on_two(folder, f"f{RANK}.npy -o o{RANK}.csv --alone").returncode == 0
    for number, values in enumerate(FIELDS):
        assert oracle.rows(ddms.load(folder / f"o{number}.csv")) == oracle.expected(values)


@pytest.fixture(scope="module")
def mpiexec(tmp_path_factory):
    """That of PyPI's MPICH, which is not the MPI of Debian's ParaView."""
    prefix = tmp_path_factory.mktemp("mpich")
    launch.run([*launch.PIP, "install", "--prefix", prefix, "--ignore-installed", "mpich"])
    return next(prefix.glob("**/bin/mpiexec"))


def test_mpich_with_a_port_is_noticed(mpiexec, folder):
    """With its own library the ranks work together, and with another MPI's they refuse."""
    command = [mpiexec, "-pmi-port", "-iface", "lo", "-n", 2]
    command += [*launch.DDMS, "compute", "f0.npy", "-o", "o.csv"]
    env = {"PATH": f"{mpiexec.parent}:{os.environ['PATH']}"}
    other = launch.run(command, cwd=folder, env=env, check=False, seconds=90)
    has_refused = other.returncode == 2 and "each is alone" in other.stderr and not other.stdout
    assert has_refused or (other.returncode, other.stdout.count("wrote")) == (0, 1), other.stderr
    env["MPI4PY_LIBMPI"] = str(mpiexec.parent.parent / "lib" / "libmpi.so.12")
    assert launch.run(command, cwd=folder, env=env, seconds=90).stdout.count("wrote") == 1
    assert oracle.rows(ddms.load(folder / "o.csv")) == oracle.expected(FIELDS[0])


@pytest.mark.parametrize(
    ("program", "warnings"), [("pvbatch", 2), ("pvbatch --no-mpi", 0), ("pvpython", 0)]
)
def test_paraview_under_the_launcher_of_another_mpi(program, warnings, mpiexec, paraview, tmp_path):
    job = f'{program} "{launch.EXAMPLES / "pipeline.py"}" --size 12 -o o{RANK}.pvtu'
    command = [mpiexec, "-iface", "lo", "-n", 2, "sh", "-c", job]
    result = launch.run(command, cwd=tmp_path, env=paraview, seconds=90)
    assert result.stderr.count("started 2 ranks, but each is alone") == warnings
    first, second = (oracle.rows(ddms.load(tmp_path / f"o{rank}.pvtu")) for rank in range(2))
    assert len(first) > 1 and first == second


def test_doctor_names_the_launcher_of_paraview(mpiexec, paraview, tmp_path):
    def report(path):
        env = paraview | {"PATH": path}
        return launch.run([*launch.DDMS, "doctor"], env=env, cwd=tmp_path, check=False).stdout

    advice = f"{mpiexec} belongs to another MPI. Start ParaView with {launch.mpiexec(1)[0]}\n"
    assert advice in report(f"{mpiexec.parent}:{os.environ['PATH']}")
    assert "another MPI" not in report(os.environ["PATH"])


def test_make_keeps_the_mpi_of_pypi_only_while_the_system_has_none(tmp_path):
    """As when `make demo` comes first, and `make test` then installs ParaView and its MPI."""
    venv, programs = tmp_path / "venv", tmp_path / "bin"
    launch.run([launch.ROOT / "tools" / "make-venv", sys.executable, venv])
    (venv / ".cli").touch()
    programs.mkdir()
    make = [launch.require("make", "install it"), "mpi", f"VENV={venv}"]

    def has_its_own(path):
        launch.run(make, env={"PATH": path, "MAKEFLAGS": None}, cwd=launch.ROOT)
        return shutil.which("mpiexec", path=venv / "bin") is not None

    activated = f"{venv / 'bin'}:{programs}"
    assert has_its_own(str(programs)) and has_its_own(activated)
    (programs / "mpiexec").symlink_to(launch.mpiexec(1)[0])
    assert not has_its_own(activated)


STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_STEP_ID": "0"}


@pytest.mark.parametrize(
    "env",
    [
        {"SLURM_STEP_NUM_TASKS": "4"},
        STEP | {"SLURM_STEP_ID": "4294967290"},
        STEP | {"SLURM_PTY_PORT": "1"},
    ],
)
def test_an_interactive_step_runs(env, folder, command, monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ | env)
    assert command("compute", folder / "f0.npy", "-qo", folder / "o.csv") == (0, "", "")


def test_tasks_of_srun_without_mpi_refuse_and_every_process_reports_its_own_errors(folder):
    arguments = {"env": STEP | {"SLURM_PROCID": "3"}, "cwd": folder, "check": False}
    result = launch.run([*launch.DDMS, "compute", "f0.npy", "-o", "o.csv"], **arguments)
    assert (result.returncode, result.stdout) == (2, "") and not (folder / "o.csv").exists()
    (line,) = result.stderr.splitlines()
    assert line.startswith("ddms: the launcher started 4 ranks, but each is alone")
    assert "Use srun --mpi=pmi" in line and line.endswith("--alone")
    result = launch.run([*launch.DDMS, "plot", "absent.csv"], **arguments)
    assert (result.returncode, result.stderr) == (
        2,
        "ddms: absent.csv: No such file or directory\n",
    )


GROUPS = {
    "version 2, set above": (
        "0::/job/step\n",
        {"job/memory.max": 2**30, "job/step/memory.max": "max", "job/cpu.max": "100000 100000"},
    ),
    "version 2, a container": ("0::/\n", {"memory.max": 2**30, "cpu.max": "25000 50000"}),
    "version 1": (
        "5:memory:/slurm/job\n3:cpu,cpuacct:/docker/1\n",
        {
            "memory/slurm/job/memory.limit_in_bytes": 2**30,
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "cpu,cpuacct/cpu.cfs_quota_us": 100000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.mark.parametrize("name", GROUPS)
def test_control_groups(name, tmp_path, monkeypatch):
    membership, files = GROUPS[name]
    for path, content in (files | {"membership": membership}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(str(content))
    monkeypatch.setattr(quotas, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(quotas, "_GROUPS", tmp_path)
    monkeypatch.setattr(quotas, "_time_quota", quotas._time_quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert (host_memory(), share_cores(Team()).threads) == (2**30, 1)


@pytest.mark.parametrize(
    "limits",
    [
        {"MEM_PER_NODE": 600, "CPUS_PER_TASK": 3},
        {"MEM_PER_CPU": 200, "CPUS_ON_NODE": 3, "MEM_PER_NODE": 0},
    ],
)
def test_slurms_limits(limits, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(quotas, "_time_quota", lambda: 64)
    for name, value in limits.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert (host_memory(), share_cores(Team()).threads) == (600 * 2**20, 3)


def test_a_file_is_synced_through_a_handle_that_may_write(tmp_path, monkeypatch):
    import fcntl

    modes = []
    monkeypatch.setattr(
        os, "fsync", lambda fd: modes.append(fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE)
    )
    ddms.persistence_diagram([1]).save(tmp_path / "d.csv")
    assert modes == [os.O_RDWR]


def test_without_unnamed_files_termination_takes_the_draft_along(tmp_path):
    script = (
        "import os, pathlib, signal\n"
        "from ddms._files.atomic import replacing\n"
        "del os.O_TMPFILE\n"
        "with replacing(pathlib.Path('d.csv')) as draft:\n"
        "    draft.write_text('half'), print(os.listdir(), flush=True)\n"
        "    os.kill(os.getpid(), signal.SIGTERM)\n"
    )
    result = launch.run([sys.executable, "-c", script], cwd=tmp_path, check=False)
    assert ".ddms-" in result.stdout and result.returncode == -15 and not list(tmp_path.iterdir())
