"""DK2 replayed in monthly instalments, against a real MLflow registry."""

import io
import json
import os
import subprocess
import sys

import httpx
import numpy as np
import pandas as pd
import pytest
from processes import free_port, running, wait_for
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast import progress
from smoothcast.pipeline.composition import compose
from smoothcast.pipeline.retraining.cycle import retrain
from smoothcast.pipeline.run import Run
from smoothcast.tracking import registry
from smoothcast.tracking.settings import TrackingSettings

MONTH, YEAR = 720, 8640
PLAIN = "models=[ar]", "model.ar.order=100"  # short of a week, so it keeps returning to its mean


class Replay:
    def __init__(self, folder, frame):
        self.folder, self.frame, self.shelf = folder, frame, folder / "production/load"
        self.tracking = TrackingSettings(uri=f"sqlite:///{folder}/mlflow.db")

    def cycle(self, rows=None, *overrides):
        """The notes, and the decision if there was one."""
        if rows is not None:
            rows.to_csv(self.folder / "load.csv", index=False)
        places = {"dataset.path": "load.csv", "retrain.folder": "production"}
        changes = {key: str(self.folder / name) for key, name in places.items()} | {
            "tracking.uri": self.tracking.uri
        }
        config = compose(["dataset=file", "horizon=24", "retrain.name=load", *overrides]).changed(changes)
        before, events = set(self.shelf.glob("decisions/*")), []
        with progress.listening(events.append):
            retrain(Run(self.folder / "run"), config, "test")
        made = set(self.shelf.glob("decisions/*")) - before
        return " ".join(event.text for event in events), made and json.loads(made.pop().read_text())

    def version(self, alias="champion"):
        return registry.fetch(self.tracking, "load", alias)

    def files(self):
        return {path: path.read_bytes() for path in self.shelf.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def replay(mirror, tmp_path_factory):
    frame = pd.read_csv(mirror / "dk2/Load7.csv", usecols=[0, 1]).set_axis(["time", "mw"], axis=1)
    return Replay(tmp_path_factory.mktemp("replay"), frame)


def test_a_year_of_instalments(replay):
    frame = replay.frame
    _, decision = replay.cycle(frame[:YEAR], *PLAIN)
    assert (decision["version"], decision["model"], decision["promoted"]) == (1, "ar", True)
    lineage = replay.version().lineage
    assert lineage["data_hash"] == Run(replay.folder / "run").digest("download")
    assert lineage["config"]["model"]["ar"]["order"] == 100
    first = pd.read_csv(replay.shelf / "forecast.csv")

    files = replay.files()
    notes, decision = replay.cycle(frame[:YEAR], *PLAIN)
    assert "nothing new" in notes
    assert not decision
    assert replay.files() == files

    revised = frame[: YEAR + 30].assign(mw=lambda rows: rows["mw"].mask(rows.index == 5, 1.0), note="")
    notes, decision = replay.cycle(revised, *PLAIN)
    assert all(text in notes for text in ("1 earlier values were revised", "added ['note']", "Waiting"))
    assert decision["published"]["mae"] == pytest.approx(
        np.abs(first["q0.5"] - frame["mw"][YEAR:][:24].values).mean()
    )

    _, decision = replay.cycle(frame[: YEAR + MONTH], "models=[ar]", "model.ar.order=1")
    assert "more loss" in decision["reason"]
    assert (decision["version"], decision["promoted"]) == (1, False)
    published = pd.read_csv(replay.shelf / "forecast.csv")
    stale = replay.version().model.predict(frame[: YEAR + MONTH])
    np.testing.assert_allclose(published["q0.5"], stale["q0.5"])
    assert not np.allclose(published["q0.9"], stale["q0.9"])  # its calibration has moved on

    shifted = frame.assign(mw=frame["mw"] + 4000 * (frame.index >= YEAR + MONTH))
    _, decision = replay.cycle(shifted[: YEAR + 4 * MONTH], "models=[mstl]")
    assert (decision["version"], decision["promoted"]) == (2, True), decision
    assert "more than noise" in replay.version().lineage["reason"]
    assert any("Error drift" in flag for flag in decision["drift"])
    assert replay.version("previous").number == 1
    assert len(list(replay.shelf.glob("forecasts/*"))) == 4

    files, text = replay.files(), shifted[: YEAR + 5 * MONTH].to_csv(index=False)
    for damaged in text.replace(":00Z,5", ":00Z,five", 3), text[: len(text) // 2], "\0" * 999:
        (replay.folder / "load.csv").write_text(damaged)
        with pytest.raises(smoothcast.InputError):
            replay.cycle(None, *PLAIN)
        assert replay.files() == files
    assert replay.version().number == 2

    options = "models=[mstl]", "retrain.stale_after=0.05", "retrain.least_gain=0.9"
    _, decision = replay.cycle(shifted[: YEAR + 5 * MONTH], *options)
    assert decision["version"] == 3
    assert "stale" in decision["reason"]

    command = [sys.executable, "-m", "smoothcast", "rollback", "retrain.name=load"]
    assert "Version 2" in subprocess.check_output(command, cwd=replay.folder, text=True)
    assert (replay.version().number, replay.version("previous").number) == (2, 3)
    assert "now version 2" in replay.cycle(None, *options[:1])[0]


def test_every_way_to_a_registered_model_gives_the_same_numbers(tmp_path):
    """Through `mlflow server`, over HTTP."""
    import mlflow

    frame = frame_of(np.r_[seasonal_series(300, 24), [np.nan] * 3]).assign(offer=["on", "off", "off"] * 101)
    frame["ds"] = frame["ds"].dt.tz_localize("Europe/Copenhagen")
    model, store, serving = smoothcast.fit(frame, "ar", 3, future="offer"), free_port(), free_port()
    uri, expected = f"http://127.0.0.1:{store}", model.predict(frame)
    environment = os.environ | {"MLFLOW_TRACKING_URI": uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    loopback, name = ["--host", "127.0.0.1", "--workers", "1"], "models:/load@champion"
    backend = ["--backend-store-uri", f"sqlite:///{tmp_path}/server.db"]
    with running(["mlflow", "server", *loopback, "--port", store, *backend], tmp_path, environment):
        wait_for(f"{uri}/health")
        registry.promote(TrackingSettings(uri=uri), "load", model, {"reason": "a test"})
        serve = [
            "mlflow",
            "models",
            "serve",
            "-m",
            name,
            *loopback,
            "--port",
            serving,
            "--env-manager",
            "local",
        ]
        with running(serve, tmp_path, environment):
            frame.to_parquet(tmp_path / "data.parquet")
            command = [sys.executable, "-m", "smoothcast", "forecast", name, "data.parquet"]
            printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
            mlflow.set_tracking_uri(uri)
            try:
                loaded = mlflow.pyfunc.load_model(name)
            finally:
                mlflow.set_tracking_uri(None)
            wait_for(f"http://127.0.0.1:{serving}/ping")
            rows = json.loads(frame.astype({"ds": str}).to_json(orient="records", double_precision=15))
            answer = httpx.post(
                f"http://127.0.0.1:{serving}/invocations",
                json={"dataframe_records": rows},
                trust_env=False,
                timeout=120,
            )
    assert answer.status_code == 200, answer.text
    for found in (
        pd.read_csv(io.StringIO(printed)),
        loaded.predict(frame),
        pd.DataFrame(answer.json()["predictions"]),
    ):
        np.testing.assert_allclose(found.iloc[:, 2:], expected.iloc[:, 2:], rtol=1e-10)
        assert pd.to_datetime(found["ds"], utc=True).tolist() == expected["ds"].tolist()
    assert loaded.metadata.signature.inputs.input_names() == ["unique_id", "ds", "y", "offer"]
    assert not [path for path in tmp_path.rglob("*") if path.suffix in (".pkl", ".pickle")]
