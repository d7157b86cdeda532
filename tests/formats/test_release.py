"""What a user of commit 1b17424 or f9def36 has after two cycles of `RETRAIN`, on 240 and then 380 of the
days in `later.csv`: a run folder, a `production/` folder, and an MLflow store with two registered versions.

`expected.csv` in each archive holds that release's forecasts. Never write an archive again.
They were made in another folder, so these tests also show that a project can move.
"""

import json
import subprocess
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import smoothcast
from smoothcast.tracking.registry import fetch
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened

RETRAIN = "retrain sales.csv --horizon 7 --models ets,gru,ensemble preset=quick retrain.name=sales"


@pytest.fixture(params=["release-0.1.tar.xz", "release-f9def36.tar.xz"])
def home(request, tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).with_name(request.param)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.2 has none
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return tmp_path


def assert_as_released(model, source):
    expected = pd.read_csv("expected.csv", parse_dates=["ds"], index_col="source").loc[source]
    found = model.predict(pd.read_csv("later.csv", parse_dates=["ds"]))
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True), check_dtype=False, rtol=1e-4)


def command(words):
    done = subprocess.run(
        [sys.executable, "-m", "smoothcast", *words.split()], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_every_stored_model_gives_the_same_forecast(home):
    sources = pd.read_csv("expected.csv")["source"].unique()
    assert len(sources) == 8
    for source in sources:
        assert_as_released(smoothcast.load(source), source)


def test_the_code_stored_with_a_registered_model_still_runs(home):
    import mlflow

    with opened(TrackingSettings()) as store:
        versions = store.client.search_model_versions("name = 'sales'")
    assert len(versions) == 2
    for version in versions:
        assert_as_released(mlflow.pyfunc.load_model(version.source), f"models:/sales/{version.version}")


def test_retraining_goes_on_from_it(home):
    kept = {path: path.read_bytes() for path in home.glob("production/sales/*s/*")}
    with opened(TrackingSettings()) as store:
        runs = {run.info.run_id for run in store.client.search_runs([store.experiment_id])}
    assert "nothing new" in command(RETRAIN)

    (home / "sales.csv").write_bytes((home / "later.csv").read_bytes())
    printed = command(RETRAIN)
    decision = json.loads(max(home.glob("production/sales/decisions/*")).read_text())
    assert "280 values are new" in printed and "Comparing on the last 70 steps" in printed
    assert (decision["version"], decision["published"]["values"]) == (3, 28)
    assert len(kept) == 4 and all(path.read_bytes() == content for path, content in kept.items())
    assert pd.read_csv("production/sales/forecast.csv")["ds"][0] == "2024-06-05"
    assert smoothcast.load("smoothcast-run").name == decision["model"]
    with opened(TrackingSettings()) as store:
        assert runs < {run.info.run_id for run in store.client.search_runs([store.experiment_id])}

    assert "Version 2" in command("rollback retrain.name=sales")
    assert_as_released(fetch(TrackingSettings(), "sales").model, "models:/sales/2")
