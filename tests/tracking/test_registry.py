import io
import json
import os
import subprocess
import sys
from functools import partial

import httpx
import numpy as np
import pandas as pd
from processes import free_port, running, wait_for
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast.tracking import registry
from smoothcast.tracking.settings import TrackingSettings


def test_every_way_to_a_registered_model_gives_the_same_numbers(tmp_path):
    """Through `mlflow server`, over HTTP."""
    import mlflow

    frame = frame_of(np.r_[seasonal_series(300, 24), [np.nan] * 3]).assign(offer=["on", "off", "off"] * 101)
    frame["ds"] = frame["ds"].dt.tz_localize("Europe/Copenhagen")
    frame = frame.rename(columns={"y": "MW"})
    model, store, serving = (
        smoothcast.fit(frame, "ar", 3, future="offer", target="MW"),
        free_port(),
        free_port(),
    )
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
            post = partial(
                httpx.post, f"http://127.0.0.1:{serving}/invocations", trust_env=False, timeout=120
            )
            answer = post(json={"dataframe_records": rows})
            from_csv = post(content=frame.to_csv(index=False), headers={"Content-Type": "text/csv"})
            shorter = post(json={"dataframe_records": rows, "params": {"horizon": 2, "quantiles": [0.99]}})
            refused = post(json={"dataframe_records": [{"ds": "2024-01-01", "other": 1}]})
    assert refused.status_code == 400 and "'MW'" in refused.text
    np.testing.assert_allclose(
        pd.DataFrame(shorter.json()["predictions"])["q0.99"],
        model.predict(frame, horizon=2, quantiles=[0.99])["q0.99"],
    )
    assert answer.status_code == 200, answer.text
    for found in (
        pd.read_csv(io.StringIO(printed)),
        loaded.predict(frame),
        pd.DataFrame(answer.json()["predictions"]),
        pd.DataFrame(from_csv.json()["predictions"]),
    ):
        np.testing.assert_allclose(found.iloc[:, 2:], expected.iloc[:, 2:], rtol=1e-10)
        assert pd.to_datetime(found["ds"], utc=True).tolist() == expected["ds"].tolist()
    assert not [path for path in tmp_path.rglob("*") if path.suffix in (".pkl", ".pickle")]
