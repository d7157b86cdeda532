"""Calls on a Dask cluster: one that is running, or one that we start on this machine."""

import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from typing import Any, TypeVar

from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.extras import require
from smoothcast.runtime.program import TIED, keep_freed_memory

T = TypeVar("T")
LOCAL, HOST = "local", "127.0.0.1"
PATIENCE = 120  # seconds without any worker


@contextmanager
def connected(address: str, workers: int) -> Iterator[Any]:
    """A Dask client. `workers` is for `local`."""
    require("distributed", "A cluster")
    import dask
    from distributed import Client

    log = logging.getLogger("distributed")
    with ExitStack() as stack:
        if not progress.is_verbose():
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        stack.enter_context(dask.config.set({"distributed.scheduler.worker-ttl": None}))
        if address == LOCAL:
            address = stack.enter_context(_local(workers))
        try:
            client = stack.enter_context(Client(address, timeout=20, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start it, or set cluster=local."
            ) from None
        try:
            _require_smoothcast(client, address)
            yield client
        except Exception as error:
            if isinstance(error, InputError | RunError) or _answers(client):
                raise
            raise RunError(
                f"The Dask scheduler at {address} has stopped answering. Start it, and run again. Finished"
                " partitions are kept."
            ) from None


def _require_smoothcast(client: Any, address: str) -> None:
    found = {"scheduler": client.run_on_scheduler(find_spec, "smoothcast")}
    found |= {f"worker {name}": spec for name, spec in client.run(find_spec, "smoothcast").items()}
    if lacking := [name for name, spec in found.items() if spec is None]:
        raise InputError(
            f"The {lacking[0]} of the cluster at {address} does not have smoothcast. Start it in the same"
            " environment as this command."
        )


def _answers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(
            client.sync(client.scheduler.identity, callback_timeout=10)
        )
    except Exception:  # Dask has several ways to say that it has no connection
        return False


@contextmanager
def _local(workers: int) -> Iterator[str]:
    """The workers are programs of their own, since Dask's would run the user's script again."""
    from distributed import LocalCluster

    scheduler = {"dashboard": False, "dashboard_address": f"{HOST}:0"}
    with LocalCluster(n_workers=0, host=HOST, scheduler_kwargs=scheduler, silence_logs=False) as cluster:
        options = f"--nworkers {workers} --nthreads 1 --memory-limit 0 --no-dashboard --host {HOST}"
        command = [sys.executable, "-P", "-m", "dask", "worker", cluster.scheduler_address, *options.split()]
        shown = None if progress.is_verbose() else subprocess.DEVNULL
        with subprocess.Popen(
            [*TIED, *command, "--dashboard-address", f"{HOST}:0"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=shown,
            start_new_session=True,
        ) as process:
            try:
                yield cluster.scheduler_address
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def on_workers(client: Any, function: Callable[[Any], T], items: Sequence[Any], label: str) -> list[T]:
    """`function` of each item, in order. The call of a worker that dies is made again on another."""
    from distributed import KilledWorker

    futures = client.map(partial(_on_a_worker, function), items, pure=False)
    waiting, manned = set(futures), time.monotonic()
    try:
        while waiting:
            progress.advance(label, len(futures) - len(waiting), len(futures))
            time.sleep(0.2)
            if failed := next((each for each in futures if each.done() and each.status != "finished"), None):
                failed.result()
            waiting = {future for future in waiting if not future.done()}
            if client.nthreads():
                manned = time.monotonic()
            elif time.monotonic() - manned > PATIENCE:
                raise RunError(f"The cluster has had no worker for {PATIENCE} s. Start some, and run again.")
        return client.gather(futures)
    except KilledWorker:
        raise RunError(
            "Several workers died on one partition. Lower partitions.rows, and run again."
        ) from None
    finally:
        progress.advance(label, 1, 1)
        client.cancel(futures)


def _on_a_worker(function: Callable[[Any], T], item: Any) -> T:
    keep_freed_memory()  # Dask has its workers give it all back, which makes a forecast half as slow again
    return function(item)
