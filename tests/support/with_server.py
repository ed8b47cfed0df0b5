"""Runs a client against a two-rank pvserver that only loopback can reach.

    python with_server.py SERVER_ENVIRONMENT_AS_JSON CLIENT...      # {port} is filled in

ParaView 5.11 cannot choose the address to listen on, so there both run in a network of their own.
"""

import json
import os
import socket
import subprocess
import sys

import launch


def main(environment, client):
    can_bind = "--bind-address" in launch.run(["pvserver", "--help"], check=False).stdout
    if not can_bind and "DDMS_TEST_ISOLATED" not in os.environ:
        os.environ["DDMS_TEST_ISOLATED"] = "1"
        isolated = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
        loopback_up = [
            "sh",
            "-c",
            'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"',
            "sh",
        ]
        os.execvp("unshare", [*isolated, *loopback_up, sys.executable, *sys.argv])
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = [*launch.mpiexec(2), "pvserver", f"--server-port={port}"]
    server += ["--bind-address=127.0.0.1"] * can_bind
    with launch.started(server, env=environment, stderr=None) as process:
        next(line for line in process.stdout if "Accepting connection" in line)
        command = [word.replace("{port}", str(port)) for word in client]
        return subprocess.run(command, timeout=launch.SECONDS).returncode


if __name__ == "__main__":
    launch.exit_on_termination()
    sys.exit(main(json.loads(sys.argv[1]), sys.argv[2:]))
