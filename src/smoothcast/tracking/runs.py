"""MLflow runs: opening one, filling it, and ending those whose process was killed."""

import json
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from smoothcast.runtime.processes import is_alive
from smoothcast.tracking.entries import Entry
from smoothcast.tracking.store import Store

WRITER = "smoothcast.writer"  # a tag: the host and the id of the process that logs the run
HEARTBEAT = "smoothcast.heartbeat"  # a tag: when that process last showed that it was alive
ABANDONED_AFTER = 6 * 3600  # seconds without a heartbeat, after which a run has no writer on any host
LONGEST_VALUE = 6000  # MLflow's limit for a parameter


def open_run(store: Store, entry: Entry, parent: str | None = None, started: float | None = None) -> str:
    """With the entry's name and tags."""
    tags = {key: _fitting(value) for key, value in entry.tags.items()}
    tags |= {WRITER: f"{socket.gethostname()} {os.getpid()}", HEARTBEAT: f"{time.time():.0f}"}
    tags |= {"mlflow.parentRunId": parent} if parent else {}
    start = milliseconds(started or time.time() - entry.seconds)
    return str(store.client.create_run(store.experiment_id, start, tags, _fitting(entry.name)).info.run_id)


def fill_run(store: Store, run: str, entry: Entry, tagged: bool = True) -> None:
    """Log all of `entry`, but for the tags of a run that was opened with them."""
    from mlflow.entities import Dataset, DatasetInput, Metric, Param, RunTag

    client, now = store.client, milliseconds(time.time())
    metrics = [
        Metric(key, value, now, step) for key, points in entry.metrics.items() for step, value in points
    ]
    params = [Param(key, _fitting(value)) for key, value in entry.params.items()]
    tags = [] if tagged else [RunTag(key, _fitting(value)) for key, value in entry.tags.items()]
    client.log_batch(run, metrics, params, tags, synchronous=True)  # the client splits large batches
    if data := entry.data:
        source = json.dumps({"uri": data["source"]})
        dataset = Dataset(_fitting(data["name"])[:200], data["digest"][:16], "local", source)
        client.log_inputs(run, [DatasetInput(dataset, [])])
    for name, path in entry.files.items():
        if Path(path).is_dir():
            client.log_artifacts(run, str(path), name)
        else:
            client.log_artifact(run, str(path))


@contextmanager
def logged_run(store: Store, entry: Entry) -> Iterator[str]:
    """Log `entry` and yield its run's id. The run ends with the block, however that ends."""
    run = open_run(store, entry)
    try:
        fill_run(store, run, entry)
        yield run
    except BaseException as error:
        with suppress(Exception):  # if the store has gone, the next run closes this one
            store.client.set_terminated(run, status_after(error))
        raise
    store.client.set_terminated(run, entry.status)


def status_after(error: BaseException) -> str:
    return "FAILED" if isinstance(error, Exception) else "KILLED"


def milliseconds(seconds: float) -> int:
    return round(1000 * seconds)


def close_abandoned(store: Store) -> None:
    """End our runs whose process was killed. Those of live processes, and other tools' runs, stay."""
    for run in store.client.search_runs([store.experiment_id], "attributes.status = 'RUNNING'"):
        tags = run.data.tags
        seen = float(tags.get(HEARTBEAT, run.info.start_time / 1000))
        if WRITER in tags and not _is_writing(tags[WRITER], seen):
            store.client.set_terminated(
                run.info.run_id, "KILLED", max(milliseconds(seen), run.info.start_time)
            )


def _is_writing(writer: str, seen: float) -> bool:
    host, _, pid = writer.rpartition(" ")
    return is_alive(int(pid), seen) if host == socket.gethostname() else time.time() - seen < ABANDONED_AFTER


def _fitting(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()[:LONGEST_VALUE]
