"""A real Slurm on two hosts, which are network namespaces joined by a cable and to nothing else.

Each host also has its own name and its own processes, so all that ran on it ends with it.
"""

import contextlib
import os
import time
from pathlib import Path

import launch

HOSTS = {"node1": "10.77.0.1", "node2": "10.77.0.2"}
CONFIGURATION = """
ClusterName=ddms
SlurmctldHost=node1
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
TmpFS=/dev/shm
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
SlurmctldLogFile={folder}/controller.log
SlurmdLogFile={folder}/%n.log
NodeName=node[1-2] CPUs=2 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES
"""


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return found


class Cluster:
    def __init__(self, inits, env):
        self._inits, self.env = inits, env

    def on(self, host, folder="/"):
        """The words that run a command on a host."""
        return ["nsenter", "--target", self._inits[host], "--all", f"--wdns={folder}"]

    def run(self, *command, folder="/", env=None, **options):
        command = [*self.on("node1", folder), *command]
        return launch.run(command, env=self.env | (env or {}), **options)

    def processes(self, host, word):
        """The ids of those on that host whose command has this word, but for their launchers."""
        network = os.readlink(f"/proc/{self._inits[host]}/ns/net")
        for folder in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                words = (folder / "cmdline").read_text().split("\0")
                is_wanted = word in words and b"SLURM_STEP_ID=" in (folder / "environ").read_bytes()
                if is_wanted and os.readlink(folder / "ns/net") == network:
                    yield int(folder.name)


@contextlib.contextmanager
def cluster(folder):
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
    names = "".join(f"{address} {host}\n" for host, address in HOSTS.items())
    (folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
    with contextlib.ExitStack() as stack:
        inits = {host: stack.enter_context(_host(host, folder)) for host in HOSTS}
        found = Cluster(inits, {"SLURM_CONF": str(folder / "slurm.conf")})
        ends = [word for init in inits.values() for word in ("name", "eth0", "netns", init)]
        launch.run(["ip", "link", "add", *ends[:4], "type", "veth", "peer", *ends[4:]])
        for host, address in HOSTS.items():
            up = f"ip addr add {address}/24 dev eth0 && ip link set eth0 up && ip link set lo up"
            launch.run([*found.on(host), "sh", "-c", up])
        quietly = {"stdout": None, "stderr": None}
        found.run("slurmctld", **quietly)
        for host in HOSTS:
            (folder / host).mkdir()
            launch.run([*found.on(host), "slurmd"], env=found.env, **quietly)
        wait_for(lambda: found.run("sinfo", "-ho", "%D %t", check=False).stdout == "2 idle\n")
        yield found


@contextlib.contextmanager
def _host(name, folder):
    """Yields the id of its first process."""
    apart = "--net", "--uts", "--mount", "--ipc", "--pid", "--kill-child", "--mount-proc"
    script = f'hostname {name} && mount --bind "{folder}/hosts" /etc/hosts'
    script += " && mount -t tmpfs own /dev/shm && echo up"
    with launch.started(["unshare", *apart, "sh", "-c", f"{script} && sleep 1500; :"]) as process:
        assert process.stdout.readline() == "up\n", process.stderr.read()
        try:
            yield Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().strip()
        finally:
            process.kill()
