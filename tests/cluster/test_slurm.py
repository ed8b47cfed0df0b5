"""`make test-cluster`: jobs on two nodes of a real Slurm. It needs root."""

import os
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

import ddms
import grids
import launch
import oracle
from cluster import slurm
from cluster.slurm import wait_for

SMALL, LARGE = oracle.noise((20, 21, 22)), oracle.noise((170, 170, 170)).astype("f4")
SRUN = ["srun", "--nodes=2", "--mpi=pmix"]
THREADS = """
from ddms._parallel.cores import share_cores
from ddms._parallel.team import join
from ddms._vtk.controller import global_communicator
with join(global_communicator()) as team:
    print("threads:", sorted(team.allgather(share_cores(team)[:2])))
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with slurm.cluster(tmp_path_factory.mktemp("slurm")) as running:
        yield running


@pytest.fixture
def sbatch(cluster, paraview, tmp_path):
    """Submits the example, with only its sizes and its module line changed. Returns the job."""
    shutil.copytree(launch.EXAMPLES, folder := tmp_path / "examples")
    (tmp_path / "ddms-paraview").symlink_to(Path(paraview["PV_PLUGIN_PATH"]).parent)
    (tmp_path / "out").mkdir()

    def submit(values, tasks=1, cores=2):
        script = re.sub("module load.*", "", (launch.EXAMPLES / "job.slurm").read_text())
        for name, size in ("nodes", 2), ("ntasks-per-node", tasks), ("cpus-per-task", cores):
            script = re.sub(rf"--{name}=\d+", f"--{name}={size}", script)
        (folder / "job.slurm").write_text(script)
        files = grids.write(grids.image(values), tmp_path / "f.vti"), tmp_path / "out/d.pvtu"
        command = "sbatch", "--parsable", "job.slurm", *files
        return cluster.run(*command, folder=folder, env={"HOME": str(tmp_path)}).stdout.strip()

    return submit


def final_state(cluster, job):
    wait_for(lambda: not cluster.run("squeue", "-h").stdout)
    return re.search(r"JobState=(\w+)", cluster.run("scontrol", "show", "job", job).stdout)[1]


@pytest.mark.parametrize(("tasks", "cores"), [(1, 2), (2, 1)])
def test_the_job_script(tasks, cores, cluster, sbatch, paraview, tmp_path):
    state = final_state(cluster, job := sbatch(SMALL, tasks, cores))
    assert state == "COMPLETED", (tmp_path / f"examples/slurm-{job}.out").read_text()
    assert oracle.rows(ddms.load(tmp_path / "out/d.pvtu")) == oracle.expected(SMALL)
    assert len(list(tmp_path.glob("out/**/*.vtu"))) == 2 * tasks
    assert not list(tmp_path.glob("out/.*"))
    (tmp_path / "threads.py").write_text(THREADS)
    sizes = f"--ntasks-per-node={tasks}", f"--cpus-per-task={cores}"
    command = *SRUN, *sizes, "pvbatch", "--symmetric", tmp_path / "threads.py"
    wanted = sorted((host, cores) for host in [*slurm.HOSTS] * tasks)
    assert f"threads: {wanted}" in cluster.run(*command, env=paraview).stdout


@pytest.mark.parametrize(("tasks", "cores"), [(1, 1), (1, 2), (2, 1)])
def test_the_command(tasks, cores, cluster, command, tmp_path):
    np.save(tmp_path / "f.npy", SMALL)
    srun = [*SRUN, f"--ntasks-per-node={tasks}", f"--cpus-per-task={cores}", *launch.DDMS]
    cluster.run(*srun, "compute", "f.npy", "-o", "d.csv", folder=tmp_path)
    command("compute", tmp_path / "f.npy", "-o", tmp_path / "one.csv")
    assert (tmp_path / "d.csv").read_bytes() == (tmp_path / "one.csv").read_bytes()
    assert f"{cores} per rank, on {2 * tasks} ranks" in cluster.run(*srun, "doctor").stdout


def test_mpich_is_told_which_flag_it_needs(cluster, tmp_path):
    launch.run([*launch.PIP, "install", "--prefix", tmp_path, "--ignore-installed", "mpich"])
    np.save(tmp_path / "f.npy", SMALL)
    options = {"env": {"MPI4PY_LIBMPI": str(next(tmp_path.glob("**/libmpi.so.12")))}}
    job = [*launch.DDMS, "compute", tmp_path / "f.npy", "-o", tmp_path / "d.csv"]
    refusal = cluster.run("srun", "--nodes=2", *job, check=False, **options)
    assert refusal.returncode and "Use srun --mpi=pmi2" in refusal.stderr
    assert (
        cluster.run("srun", "--nodes=2", "--mpi=pmi2", *job, **options).stdout.count("wrote") == 1
    )
    assert oracle.rows(ddms.load(tmp_path / "d.csv")) == oracle.expected(SMALL)


def is_writing(process, folder):
    try:
        files = list(map(os.readlink, Path(f"/proc/{process}/fd").iterdir()))
        return any(file.startswith(f"{folder}/") for file in files)
    except OSError:
        return False


def stop_while_writing(cluster, how, word, folder):
    """Rank 0 is held once it has an output open, so that the job cannot finish first."""
    (first,) = wait_for(lambda: list(cluster.processes("node1", word)))
    began = Path(f"/proc/{first}/io")
    wait_for(lambda: is_writing(first, folder) and int(began.read_text().split()[3]) > 2**20)
    os.kill(first, signal.SIGSTOP)
    if how == "cancelled":
        cluster.run("scancel", "--user=root")
    else:
        os.kill(next(cluster.processes(how, word)), signal.SIGKILL)
    wait_for(lambda: not cluster.run("squeue", "-h").stdout)
    assert not [process for host in slurm.HOSTS for process in cluster.processes(host, word)]


@pytest.mark.parametrize("how", ["cancelled", *slurm.HOSTS])
def test_a_job_that_ends_early_leaves_the_earlier_output(how, cluster, sbatch, tmp_path):
    (tmp_path / "out/d.pvtu").write_text("earlier")
    job = sbatch(LARGE)
    stop_while_writing(cluster, how, "pipeline.py", tmp_path / "out")
    assert final_state(cluster, job) == ("CANCELLED" if how == "cancelled" else "FAILED")
    assert [(p.name, p.read_text()) for p in tmp_path.glob("out/*")] == [("d.pvtu", "earlier")]


@pytest.mark.parametrize("how", ["cancelled", *slurm.HOSTS])
@pytest.mark.parametrize("name", ["d.csv", "d.pvtu"])
def test_a_command_that_ends_early_leaves_nothing(name, how, cluster, tmp_path):
    np.save(tmp_path / "f.npy", LARGE)
    (folder := tmp_path / "out").mkdir()
    job = [
        *SRUN,
        "--kill-on-bad-exit",
        *launch.DDMS,
        "compute",
        tmp_path / "f.npy",
        "-o",
        folder / name,
    ]
    with launch.started([*cluster.on("node1"), *job], env=cluster.env) as process:
        stop_while_writing(cluster, how, "compute", folder)
        assert process.wait(60)
    assert not list(folder.iterdir())
