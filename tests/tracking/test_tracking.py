import os
import socket
import subprocess
import sys
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

from smoothcast.config.composition import compose
from smoothcast.evaluation.results import ModelFacts
from smoothcast.pipeline.graph import compare
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.results import read_results
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.files import read_json
from smoothcast.tracking.comparison import comparison_entry
from smoothcast.tracking.entries import Entry
from smoothcast.tracking.runs import close_abandoned, logged_run
from smoothcast.tracking.session import close
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened, tracking_uri

BARE = Entry("bare", {}, {}, {})
WRITER = """
import sys
from smoothcast.tracking.entries import Entry
from smoothcast.tracking.runs import logged_run
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened
with opened(TrackingSettings(uri=sys.argv[1])) as store, logged_run(store, Entry("a", {}, {}, {})) as run:
    print(run, flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """A comparison with the default store, in a working folder with an awkward name."""
    folder = tmp_path_factory.mktemp("tracking") / "50% of it"
    folder.mkdir()
    frame_of(seasonal_series(200)).to_csv(folder / "data.csv", index=False)
    config = compose(["dataset=file", "models=[naive]", "horizon=4"])
    config, run = config.changed({"dataset.path": str(folder / "data.csv")}), Run(folder / "run")
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        compare(run, config.changed({"tracking.enabled": True}), "smoothcast compare")
    return run, config, read_json(run.stage("report") / "tracking.json")


@pytest.fixture
def store(done):
    with opened(TrackingSettings(uri=done[2]["uri"])) as store:
        yield store


def history(store, run_id, key):
    return sorted((point.step, point.value) for point in store.client.get_metric_history(run_id, key))


def test_only_the_store_is_left_beside_the_run(done):
    assert {path.name for path in done[0].root.parent.iterdir()} == {"data.csv", "run", "mlflow.db", "mlruns"}


def test_each_model_is_a_child_with_the_leaderboards_numbers(done, store):
    run, _, ids = done
    board = pd.read_csv(run.root / "leaderboard.csv", index_col="model").select_dtypes("number")
    steps = pd.read_csv(run.stage("backtest") / "steps.csv", index_col="model")
    assert ids["child_run_ids"].keys() == set(board.index)
    for name, run_id in ids["child_run_ids"].items():
        child = store.client.get_run(run_id)
        assert (child.info.run_name, child.info.status) == (name, "FINISHED")
        assert child.data.tags["mlflow.parentRunId"] == ids["parent_run_id"]
        assert child.data.params["data.download_hash"] == run.digest("download")
        assert child.data.params["data.normalize_hash"] == run.digest("normalize")
        assert [given.dataset.digest for given in child.inputs.dataset_inputs] == [
            run.digest("normalize")[:16]
        ]
        scores = board.loc[name].dropna().to_dict()
        assert {key: child.data.metrics[key] for key in scores} == pytest.approx(scores)
        expected = steps.loc[name, ["step", "coverage_80"]].to_numpy()
        np.testing.assert_allclose(history(store, run_id, "by_step/coverage_80"), expected)
        saved = Path(store.client.download_artifacts(run_id, "model")) / "model.json"
        assert saved.read_bytes() == (run.root / "models" / name / "model.json").read_bytes()
    files = {file.path for file in store.client.list_artifacts(ids["parent_run_id"])}
    assert files == {
        "report.html",
        "anomalies.csv",
        "leaderboard.csv",
        "series.csv",
        "forecast.csv",
        "forecast.xlsx",
        "diagnostics.json",
        "config.yaml",
    }


def test_new_columns_long_curves_and_failures_are_logged(done, store, tmp_path):
    results = read_results(done[0], done[1], "x" * 9000)
    board = results.leaderboard.assign(**{"width@80%": 2.5, "mase": np.nan})
    lost = {"model": ["a", "b"], "status": ["failed", "skipped"], "reason": ["Diverged.", "Too short."]}
    board = pd.concat([board, pd.DataFrame(lost).assign(champion=False, baseline=False)])
    curve = [(step, 1 / step) for step in range(1, 1201)]
    models = {"naive": ModelFacts({}, curves={"train_loss": curve}), "a": ModelFacts({}), "b": ModelFacts({})}
    results = replace(results, leaderboard=board, models=models)
    ids = close(
        tmp_path / "live", TrackingSettings(uri=store.uri), comparison_entry(results, [])
    ).child_run_ids
    naive, *others = map(store.client.get_run, ids.values())
    assert naive.data.metrics["width_80_"] == 2.5 and "mase" not in naive.data.metrics
    assert history(store, ids["naive"], "curve/train_loss") == curve
    outcomes = [(run.info.status, run.data.tags["status"], run.data.tags["reason"]) for run in others]
    assert outcomes == [("FAILED", "failed", "Diverged."), ("FINISHED", "skipped", "Too short.")]


@pytest.mark.parametrize(("error", "status"), [(OSError, "FAILED"), (KeyboardInterrupt, "KILLED")])
def test_an_interrupted_run_is_ended(store, error, status):
    with pytest.raises(error), logged_run(store, BARE) as run_id:
        raise error
    assert store.client.get_run(run_id).info.status == status


def test_racing_writers_share_a_new_store_and_only_the_killed_one_is_closed(tmp_path):
    uri = f"sqlite:///{tmp_path / 'new' / 'mlflow.db'}"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", WRITER, uri]
    with (
        subprocess.Popen(command, text=True, **pipes) as killed,
        subprocess.Popen(command, text=True, **pipes) as live,
    ):
        ids = [process.stdout.readline().strip() for process in (killed, live)]
        killed.kill()
        killed.wait()
        with opened(TrackingSettings(uri=uri)) as store:
            ids.append(store.client.create_run(store.experiment_id).info.run_id)  # another tool's
            close_abandoned(store)
            assert [store.client.get_run(run).info.status for run in ids] == ["KILLED", "RUNNING", "RUNNING"]
        assert live.communicate() == ("", "")
        assert killed.stderr.read() == ""


def test_a_server_that_is_down_costs_no_result_and_shows_no_password(done, tmp_path):
    run, before = Run(tmp_path), dict(os.environ)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        uri = f"http://me:hunter2@127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(RunError, match=r"127\.0\.0\.1.*refused.*tracking\.enabled=false") as raised:
            compare(run, done[1].changed({"tracking.uri": uri, "tracking.enabled": True}), f"compare {uri}")
    assert "hunter2" not in str(raised.value) + (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "forecast.csv").exists()
    assert {path.name for path in run.stage("report").iterdir()} == {
        "answer.txt",
        "config.yaml",
        "report.html",
        "stage.json",
    }
    assert "MLFLOW_HTTP_REQUEST_MAX_RETRIES" not in os.environ.keys() - before.keys()


def test_a_file_that_is_no_database_is_named_and_kept(tmp_path):
    (tmp_path / "notes.db").write_text("my notes, " * 50)
    settings = TrackingSettings(uri=f"sqlite:///{tmp_path / 'notes.db'}")
    with pytest.raises(RunError, match=r"notes\.db.*not a database"), opened(settings):
        pass
    assert (tmp_path / "notes.db").read_text() == "my notes, " * 50


def test_the_setting_comes_before_the_variable_and_paths_become_absolute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///theirs.db")
    assert tracking_uri(TrackingSettings()) == f"sqlite:///{tmp_path / 'theirs.db'}"
    assert tracking_uri(TrackingSettings(uri="sqlite:///ours.db")) == f"sqlite:///{tmp_path / 'ours.db'}"
