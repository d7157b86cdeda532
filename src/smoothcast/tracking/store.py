"""Open an MLflow store with no set-up, quietly, and fail fast when it is down."""

import logging
import os
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from smoothcast.runtime import progress
from smoothcast.runtime.caches import cached
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.files import atomic_file
from smoothcast.runtime.passwords import hidden, revealed, without_passwords
from smoothcast.tracking.relocation import relocate
from smoothcast.tracking.settings import TrackingSettings

SQLITE = "sqlite:///"
UI_VARIABLE = "SMOOTHCAST_MLFLOW_UI"  # where links lead, if the store is not its own UI
KIND = {"mlflow.experimentKind": "custom_model_development"}  # or the UI opens on traces of language models
# Defaults while a store is open. MLflow's own retries wait minutes for a server that is down.
ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_CONFIGURE_LOGGING": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}


@dataclass(frozen=True)
class Store:
    client: Any  # an MlflowClient
    uri: str
    experiment: str
    artifacts: str | None  # where a new experiment keeps them

    @cached_property
    def experiment_id(self) -> str:
        """Only to record a run: the registry can be read without it."""
        return _experiment_id(self.client, self.experiment, self.artifacts)


def tracking_uri(settings: TrackingSettings) -> str:
    """A SQLite path is made absolute, so that the URI holds from any folder."""
    uri = hidden(settings.uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}mlflow.db")
    database = database_of(uri)
    return _sqlite_uri(database, like=uri) if database else uri


def ui_of(uri: str) -> str:
    """A server is its own UI. That of a database is where `mlflow ui` and `make serve` put it."""
    own = (
        re.sub(r"//[^/]*@", "//", uri) if uri.startswith(("http://", "https://")) else "http://127.0.0.1:5000"
    )
    return os.environ.get(UI_VARIABLE, own).rstrip("/")


def link(ui: str, experiment_id: str, run_id: str = "") -> str:
    """To a run, or to the list of them. Recent UIs heed this switch, and not the experiment's kind."""
    page = f"runs/{run_id}" if run_id else "runs"
    return f"{ui}/#/experiments/{experiment_id}/{page}?workflowType=machine_learning"


@contextmanager
def opened(settings: TrackingSettings) -> Iterator[Store]:
    """Whatever goes wrong with the store inside the block becomes one RunError."""
    uri = settings.uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
    with _quiet():
        try:
            uri = tracking_uri(settings)
            yield _connect(uri, settings.experiment)
        except Exception as error:  # MLflow passes on those of SQLAlchemy, requests and each artifact store
            message = (
                f"Cannot use MLflow at {uri}: {_cause(error)}."
                " Check the store and run again, or set tracking.uri or tracking.enabled=false."
            )
            raise RunError(without_passwords(message)) from error


def _connect(uri: str, experiment: str) -> Store:
    from filelock import FileLock
    from mlflow import MlflowClient

    if database := database_of(uri):
        artifacts = database.parent / "mlruns"
        artifacts.mkdir(parents=True, exist_ok=True)
        with FileLock(artifacts / ".lock"):
            if not database.exists():
                _create(database)
            with closing(sqlite3.connect(database)) as probe:  # MLflow would retry for minutes
                probe.execute("PRAGMA schema_version")
            relocate(database, artifacts)
            return Store(MlflowClient(uri), uri, experiment, artifacts.as_uri())
    if uri.startswith(("postgresql", "mysql", "mssql")):  # and so it would for these
        from sqlalchemy import NullPool, create_engine

        create_engine(revealed(uri), poolclass=NullPool).connect().close()
    return Store(MlflowClient(revealed(uri)), uri, experiment, None)


def database_of(uri: str) -> Path | None:
    """A relative path starts at the working folder, unless that is a copy that `dvc exp run` will delete."""
    from sqlalchemy import make_url

    if not uri.startswith(SQLITE):
        return None
    home = re.sub(r"/\.dvc/tmp/exps/(standalone/)?[^/]+", "", Path.cwd().as_posix())
    return Path(home, Path(make_url(uri).database or "").expanduser()).resolve()


def _sqlite_uri(database: Path, like: str = SQLITE) -> str:
    from sqlalchemy import make_url

    return make_url(like).set(database=database.as_posix()).render_as_string()


def _create(database: Path) -> None:
    """Copy in an empty store, whole: one whose migrations were cut short would never open again."""
    with atomic_file(database) as draft:
        draft.write_bytes(cached(f"mlflow-{version('mlflow-skinny')}.db", _migrated))
        with closing(sqlite3.connect(draft)) as store, store:  # that of MLflow's default experiment
            store.execute(
                "UPDATE experiments SET artifact_location = ?", [(database.parent / "mlruns/0").as_uri()]
            )


def _migrated() -> bytes:
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(prefix="smoothcast-", ignore_cleanup_errors=True) as folder:
        scratch, packed = Path(folder, "mlflow.db"), Path(folder, "packed.db")
        with closing(sqlite3.connect(scratch)) as source:
            source.execute("PRAGMA journal_mode=WAL")  # far fewer syncs over the migrations
            MlflowClient(_sqlite_uri(scratch))
            source.execute("VACUUM INTO ?", [str(packed)])
        return packed.read_bytes()


def _experiment_id(client: Any, name: str, artifacts: str | None) -> str:
    from mlflow.exceptions import MlflowException

    if (experiment := client.get_experiment_by_name(name)) is None:
        try:
            return str(client.create_experiment(name, artifacts, KIND))
        except MlflowException:  # another run may have just made it
            if (experiment := client.get_experiment_by_name(name)) is None:
                raise
    if experiment.lifecycle_stage != "active":
        raise RunError(f"the experiment {name!r} was deleted; restore it, or set tracking.experiment")
    for key in KIND.keys() - experiment.tags.keys():
        client.set_experiment_tag(experiment.experiment_id, key, KIND[key])
    return str(experiment.experiment_id)


def _cause(error: BaseException) -> str:
    """The innermost error, which is the one that says "Connection refused"."""
    while inner := error.__cause__ or (None if error.__suppress_context__ else error.__context__):
        error = inner
    return (str(error).strip() or type(error).__name__).splitlines()[0][:300].rstrip(".")


@contextmanager
def _quiet() -> Iterator[None]:
    added = {name: value for name, value in ENVIRONMENT.items() if name not in os.environ}
    chatty = () if progress.is_verbose() else ("mlflow", "alembic", "urllib3")
    levels = {log: log.level for log in map(logging.getLogger, chatty)}
    os.environ.update(added)
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore" if chatty else None):
            yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)
        for name in added:
            os.environ.pop(name, None)
