"""`make serve`: a Prefect server, the deployments and the MLflow UI, on loopback until Ctrl-C."""

import argparse
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from urllib.request import ProxyHandler, build_opener

from flows import PROJECT, RUNS
from smoothcast.config.composition import compose
from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.passwords import hidden, revealed
from smoothcast.runtime.program import TIED, as_program
from smoothcast.tracking.store import UI_VARIABLE, database_of, link, opened, tracking_uri, ui_of

HOST = "127.0.0.1"
LOGS = RUNS / "logs"
START_SECONDS = 180
STOP_SECONDS = 15
# In memory, a crash would lose the lease of a deployment's slot, and so never free the slot.
LEASES = "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE", "prefect.server.concurrency.lease_storage.filesystem"

Services = dict[str, subprocess.Popen[bytes]]


def serve(prefect_port: int, mlflow_port: int, overrides: list[str]) -> None:
    prefect, mlflow = f"http://{HOST}:{prefect_port}", f"http://{HOST}:{mlflow_port}"
    os.chdir(PROJECT)  # where flows log to MLflow from
    store = tracking_uri(tracking := compose(overrides).tracking)
    require_free(prefect_port, "PREFECT_PORT")
    servers = {"prefect": ["prefect", "server", "start", "--host", HOST, "--port", str(prefect_port)]}
    health = [f"{prefect}/api/health"]
    if store.startswith(("http://", "https://")):  # a tracking server is its own UI
        mlflow = ui_of(store)
    else:
        require_free(mlflow_port, "MLFLOW_PORT")
        servers["mlflow"] = ["mlflow", "server", "--host", HOST, "--port", str(mlflow_port), "--workers", "1"]
        os.environ["MLFLOW_BACKEND_STORE_URI"] = revealed(store)
        os.environ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
        health.append(f"{mlflow}/health")
    os.environ.update({"PREFECT_API_URL": f"{prefect}/api", UI_VARIABLE: mlflow})
    os.environ.setdefault(*LEASES)

    with ExitStack() as stack:
        print(f"Starting. The logs are in {LOGS}", flush=True)
        services = {"prefect": stack.enter_context(running("prefect", servers.pop("prefect")))}
        if database_of(store):
            with opened(tracking) as found:  # which creates it, or follows it to where it has moved
                mlflow = link(mlflow, found.experiment_id) if tracking.enabled else mlflow
        services |= {name: stack.enter_context(running(name, module)) for name, module in servers.items()}
        for url in health:
            wait_for(url, services)
        services["deployments"] = stack.enter_context(running("deployments", ["flows.serve", *overrides]))
        wait_for(f"{prefect}/api/deployments/name/retrain/scheduled", services)
        print(
            f"Prefect: {prefect}\nMLflow:  {mlflow}\n\nIn another terminal:\n"
            f"  export PREFECT_API_URL={prefect}/api\n"
            "  .venv/bin/prefect deployment run compare/default --param overrides='[\"preset=quick\"]'\n\n"
            "Ready. Ctrl-C stops everything.",
            flush=True,
        )
        while True:
            require_alive(services)
            time.sleep(1)


@contextmanager
def running(name: str, module: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    """`python -m` in a process group of its own, so that services stop in order, each with its children."""
    LOGS.mkdir(parents=True, exist_ok=True)
    with (LOGS / f"{name}.log").open("ab") as log:
        process = subprocess.Popen(
            [*TIED, sys.executable, "-m", *module],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        try:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, signal.SIGTERM)
                process.wait(STOP_SECONDS)
        finally:  # also after a second Ctrl-C
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def require_free(port: int, variable: str) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError):
        raise InputError(f"Port {port} is not free. Choose another: make serve {variable}=NUMBER") from None


def require_alive(services: Services) -> None:
    for name, process in services.items():
        if process.poll() is not None:
            raise RunError(f"The {name} process exited with {process.returncode}. See {LOGS / name}.log.")


def wait_for(url: str, services: Services) -> None:
    deadline, direct = time.monotonic() + START_SECONDS, build_opener(ProxyHandler({}))
    while time.monotonic() < deadline:
        require_alive(services)
        with suppress(OSError), direct.open(url, timeout=5):
            return
        time.sleep(0.3)
    raise RunError(f"{url} did not answer in {START_SECONDS} s. See the logs in {LOGS}.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m flows.services", description=__doc__)
    parser.add_argument("--prefect-port", type=int, default=4200)
    parser.add_argument("--mlflow-port", type=int, default=5000)
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="the deployments' defaults")
    given = parser.parse_args()
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    with as_program(), suppress(KeyboardInterrupt):
        serve(given.prefect_port, given.mlflow_port, [*map(hidden, given.overrides)])


if __name__ == "__main__":
    main()
