"""Real servers for tests, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx


def eventually(check):
    deadline = time.monotonic() + 400
    while not (result := check()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(url):
    def answers():
        with suppress(httpx.TransportError):
            return httpx.get(url, trust_env=False).is_success

    eventually(answers)


@contextmanager
def running(module, folder, environment):
    """`python -m`, killed with its children when the block ends."""
    path = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    command = [sys.executable, "-m", *map(str, module)]
    with subprocess.Popen(
        command, cwd=folder, env=environment | {"PATH": path}, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
