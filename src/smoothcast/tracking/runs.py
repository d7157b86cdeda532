"""Log a finished comparison: a parent run, a child per model, and under it a run per tuning trial."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from smoothcast.evaluation.results import Results, without_passwords
from smoothcast.tracking.entries import Entry, comparison_entry, model_entry, trial_entries
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import Store, opened

WRITER = "smoothcast.writer"  # a tag: the host and the id of the process that logs the run
ABANDONED_AFTER = 6 * 3600  # seconds; logging takes a few, so an older run has no writer on any host
LONGEST_VALUE = 6000  # MLflow's limit for a parameter


@dataclass(frozen=True)
class Logged:
    """As `tracking.json` holds it."""

    uri: str
    experiment_id: str
    parent_run_id: str
    child_run_ids: dict[str, str]  # by model


def log_comparison(settings: TrackingSettings, results: Results, files: list[Path]) -> Logged:
    comparison = comparison_entry(results, files)
    children: dict[str, str] = {}
    with opened(settings) as store:
        close_abandoned(store)
        with logged_run(store, comparison) as parent:
            for name in results.models:
                with logged_run(store, model_entry(results, name), parent) as children[name]:
                    for trial in trial_entries(results, name):
                        with logged_run(store, trial, children[name]):
                            pass
        return Logged(without_passwords(store.uri), store.experiment_id, parent, children)


@contextmanager
def logged_run(store: Store, entry: Entry, parent: str | None = None) -> Iterator[str]:
    """Log `entry` and yield its run's id. The run ends with the block, however that ends."""
    from mlflow.entities import Metric, Param

    tags = {key: _fitting(value) for key, value in entry.tags.items()}
    tags |= {WRITER: f"{socket.gethostname()} {psutil.Process().pid}"}
    tags |= {"mlflow.parentRunId": parent} if parent else {}
    client = store.client
    run = client.create_run(store.experiment_id, tags=tags, run_name=_fitting(entry.name)).info
    try:
        metrics = [
            Metric(key, value, run.start_time, step)
            for key, points in entry.metrics.items()
            for step, value in points
        ]
        params = [Param(key, _fitting(value)) for key, value in entry.params.items()]
        client.log_batch(run.run_id, metrics, params, synchronous=True)  # the client splits large batches
        for name, path in entry.files.items():
            if path.is_dir():
                client.log_artifacts(run.run_id, str(path), name)
            else:
                client.log_artifact(run.run_id, str(path))
        yield run.run_id
    except BaseException as error:
        with suppress(Exception):  # if the store has gone, the next run closes this one
            client.set_terminated(run.run_id, "FAILED" if isinstance(error, Exception) else "KILLED")
        raise
    client.set_terminated(run.run_id, entry.status)


def close_abandoned(store: Store) -> None:
    """End our runs whose process was killed. Those of live processes, and other tools' runs, stay."""
    for run in store.client.search_runs([store.experiment_id], "attributes.status = 'RUNNING'"):
        if WRITER in run.data.tags and not _is_writing(run.data.tags[WRITER], run.info.start_time / 1000):
            store.client.set_terminated(run.info.run_id, "KILLED")


def _is_writing(writer: str, started: float) -> bool:
    host, _, pid = writer.rpartition(" ")
    if host != socket.gethostname():
        return time.time() - started < ABANDONED_AFTER
    try:
        process = psutil.Process(int(pid))
        # A process younger than the run has only inherited the id. Its clock is good to a second.
        return bool(process.status() != psutil.STATUS_ZOMBIE and process.create_time() < started + 2)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


def _fitting(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()[:LONGEST_VALUE]
