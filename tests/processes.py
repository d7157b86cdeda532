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


def eventually(check, every=0.2):
    deadline = time.monotonic() + 400
    while not (result := check()):
        assert time.monotonic() < deadline
        time.sleep(every)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Retrying(httpx.HTTPTransport):
    """Prefect answers 503 while its SQLite file is locked, and expects its clients to ask again."""

    def handle_request(self, request):
        def answer():
            response = httpx.HTTPTransport.handle_request(self, request)
            response.read()
            return response.status_code != httpx.codes.SERVICE_UNAVAILABLE and response

        return eventually(answer)


def client(url):
    """A client of a server's REST API, which raises with the server's own words when it refuses."""

    def accepted(response):
        assert not response.is_error, f"{response.status_code} from {response.url}: {response.read()}"

    hooks = {"response": [accepted]}
    return httpx.Client(base_url=url, timeout=60, trust_env=False, transport=Retrying(), event_hooks=hooks)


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
