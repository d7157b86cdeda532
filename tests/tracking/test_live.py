"""A comparison is recorded while it runs, and however it ends. The store can move."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import chdir

import numpy as np
import pandas as pd
import psutil
import pytest
from processes import eventually
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast.runtime import journal
from smoothcast.tracking import registry
from smoothcast.tracking.entries import Entry
from smoothcast.tracking.session import PROCESS, RUNS, watched
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened, tracking_uri

FRAME = frame_of(seasonal_series(200))


@pytest.fixture
def settings(tmp_path):
    return TrackingSettings(uri=f"sqlite:///{tmp_path}/mlflow.db")


def runs_of(settings):
    with opened(settings) as store:
        return {run.info.run_name: run for run in store.client.search_runs([store.experiment_id])}


def test_curves_show_while_it_trains_and_a_kill_of_its_group_leaves_a_record(tmp_path, settings):
    FRAME.to_csv(tmp_path / "load.csv", index=False)
    endless = "training.steps=1000000 training.max_epochs=1000000 training.checks=20000 training.patience=0"
    words = f"compare load.csv --horizon 4 --models gru {endless} tracking.uri={settings.uri}"
    command = [sys.executable, "-m", "smoothcast", *words.split()]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as process:

        def training():
            assert process.poll() is None
            return (
                "gru" in (runs := runs_of(settings))
                and "live/validation_loss" in runs["gru"].data.metrics
                and runs
            )

        try:
            statuses = {name: run.info.status for name, run in eventually(training).items()}
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    done = {"naive": "FINISHED", "seasonal_naive": "FINISHED"}
    assert statuses == done | {"compare load.csv": "RUNNING", "gru": "RUNNING"}
    eventually(lambda: not (tmp_path / "smoothcast-run/stages/.live").exists())
    statuses = {name: run.info.status for name, run in runs_of(settings).items()}
    assert statuses == done | {"compare load.csv": "KILLED", "gru": "KILLED"}


def test_a_curve_runs_on_through_refits_and_through_a_recorder_that_is_killed(tmp_path, settings):
    with watched(tmp_path / "live", settings, Entry("all")) as session, journal.kept(session.journal("gru")):
        journal.write(at=1000.0)
        for step in 10, 20, 5:
            journal.write(curve="train_loss", step=step, value=1 / step)
        eventually(lambda: session.read(RUNS))
        psutil.Process(session.read(PROCESS)["pid"]).kill()
        eventually(lambda: not session.is_recorded)
        journal.write(curve="train_loss", step=10, value=float("nan"))
        journal.write(curve="train_loss", step=15, value=0.5)
        journal.write(at=1007.0, status="FINISHED")
        logged = session.close(Entry("all", children=(Entry("gru"), Entry("reused", seconds=60.0))))
    runs = runs_of(settings)
    assert (runs["gru"].info.start_time, runs["gru"].info.end_time) == (1000_000, 1007_000)
    assert runs["reused"].info.end_time - runs["reused"].info.start_time >= 60_000
    with opened(settings) as store:
        points = store.client.get_metric_history(logged.child_run_ids["gru"], "live/train_loss")
        assert len(store.client.search_runs([store.experiment_id])) == 3
    assert [(point.step, point.value) for point in points] == [(10, 0.1), (20, 0.05), (25, 0.2), (35, 0.5)]


@pytest.fixture(scope="module")
def registered(tmp_path_factory):
    folder, frame = (
        tmp_path_factory.mktemp("a project"),
        FRAME.assign(unique_id=7, y=FRAME["y"].round().astype(int)),
    )
    model = smoothcast.fit(frame, "seasonal_naive", 4)
    registry.promote(TrackingSettings(uri=f"sqlite:///{folder}/mlflow.db"), "load", model, {})
    return folder, frame, model


def test_a_copy_of_the_project_uses_its_own_artifacts_and_takes_integers(registered, tmp_path, monkeypatch):
    import mlflow

    folder, frame, model = registered
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    with chdir(shutil.copytree(folder, tmp_path / "50% moved")):
        assert registry.promote(TrackingSettings(), "load", smoothcast.load("models:/load@champion"), {}) == 2
        with opened(TrackingSettings()) as store:
            sources = [version.source for version in store.client.search_model_versions("name = 'load'")]
    assert len(sources) == 2 and all(
        source.startswith((tmp_path / "50% moved").as_uri()) for source in sources
    )
    (tmp_path / "50% moved").rename(tmp_path / "again")
    with opened(TrackingSettings(uri=f"sqlite:///{tmp_path}/again/mlflow.db")) as store:
        served = mlflow.pyfunc.load_model(store.client.get_model_version_download_uri("load", "1"))
    np.testing.assert_allclose(served.predict(frame[20:]).iloc[:, 2:], model.predict(frame[20:]).iloc[:, 2:])


def test_a_database_that_moves_alone_keeps_its_artifacts_and_outlives_its_experiment(
    registered, tmp_path, settings, monkeypatch
):
    folder, frame, model = registered
    shutil.copy(folder / "mlflow.db", tmp_path)
    with opened(settings) as store:
        store.client.delete_experiment(store.experiment_id)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", settings.uri)
    pd.testing.assert_frame_equal(
        smoothcast.load("models:/load@champion").predict(frame), model.predict(frame)
    )


@pytest.mark.parametrize("copy", ["standalone/tmpab12", "tmpab12"])
def test_dvcs_copies_of_the_project_log_to_its_store(tmp_path, monkeypatch, copy):
    (folder := tmp_path / ".dvc/tmp/exps" / copy).mkdir(parents=True)
    monkeypatch.chdir(folder)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    assert tracking_uri(TrackingSettings()) == f"sqlite:///{tmp_path}/mlflow.db"
