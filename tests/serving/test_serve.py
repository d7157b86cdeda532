"""`smoothcast serve` as a client meets it, over HTTP on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest
from clone import ROOT
from environments import bare, environment_of, install, needed_by
from processes import eventually, free_port, running, wait_for
from sites import Site
from synthetic import frame_of, seasonal_series, shops

import smoothcast
from smoothcast.runtime.extras import SERVING
from smoothcast.tracking import registry
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened

NAMES = {"unique_id": "Shop", "ds": "Day", "y": "Units"}
SALES = shops(3, steps=120).drop(columns="expected").rename(columns=NAMES)
TOKEN = "a secret of some length"


@contextmanager
def served(place, folder, *flags, **variables):
    port = free_port()
    with running(["smoothcast", "serve", place, "--port", port, *flags], folder, os.environ | variables):
        wait_for(f"http://127.0.0.1:{port}/health")
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False) as client:
            yield client


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    columns = {"id": "Shop", "time": "Day", "target": "Units", "future": ["promotion", "price"]}
    model = smoothcast.fit(SALES, "ets", 7, totals=["Shop"], **columns)
    model.save(folder := tmp_path_factory.mktemp("served") / "model")
    return folder


@pytest.fixture(scope="module")
def client(folder):
    with served(folder, folder.parent, "--max-mb", 1) as client:
        yield client


def assert_same(rows, expected):
    numbers = expected.select_dtypes("number")
    np.testing.assert_allclose(pd.DataFrame(rows)[numbers.columns], numbers, rtol=1e-6)


@pytest.mark.parametrize(
    "body",
    [
        SALES.to_csv(index=False),
        SALES.to_csv(index=False, sep=";", decimal=",").encode("utf-16"),
        SALES.to_json(orient="records", date_format="iso", double_precision=15),
    ],
    ids=["csv", "european", "json"],
)
def test_the_files_own_columns_give_the_models_forecast(client, folder, body):
    answer = client.post("/forecast", content=body).raise_for_status().json()
    assert_same(answer["forecast"], smoothcast.load(folder).predict(SALES))
    assert (answer["model"], answer["warnings"]) == ("ets", [])
    assert answer["forecast"][0]["unique_id"] == "shop0"


def test_the_parameters_are_those_of_python(client, folder):
    model, asked = smoothcast.load(folder), {"horizon": 4, "quantiles": "0.99", "totals": True, "over": "all"}
    answer = client.post("/forecast", params=asked, content=SALES.to_csv()).raise_for_status().json()
    assert_same(answer["forecast"], model.predict(SALES, horizon=4, quantiles=[0.99]))
    assert_same(answer["totals"], model.predict_totals(SALES, horizon=4, quantiles=[0.99]))
    assert_same(answer["periods"], model.predict(SALES, horizon=4, quantiles=[0.99], over="all"))


def test_a_warning_goes_to_its_own_request(client):
    thousands = SALES.assign(Units=SALES["Units"] * 1000)
    assert client.post("/forecast", content=thousands.to_csv()).json()["warnings"]
    assert not client.post("/forecast", content=SALES.to_csv()).json()["warnings"]


@pytest.mark.parametrize(
    ("body", "asked", "cause"),
    [
        ("", {}, "the request"),
        (SALES.drop(columns="price").to_csv(), {}, "price"),
        (SALES.to_csv(), {"horizon": 0}, "horizon"),
        (SALES.astype({"Units": str}).replace({str(SALES["Units"][4]): "many"}).to_csv(), {}, "many"),
        (SALES.to_csv(), {"quantiles": "2"}, "quantile"),
        (SALES.to_csv(), {"over": "often"}, "often"),
        (SALES.to_csv(), {"as_of": "soon"}, "soon"),
        (SALES.to_csv(), {"horizon": 10**7}, "limit"),
        (SALES.to_csv(), {"path": "sales.csv"}, "path"),
        ('[{"Day": ', {}, "the request"),
        (bytes(range(256)), {}, "the request"),
    ],
    ids=range(11),
)
def test_bad_input_is_the_clients_error_and_names_its_cause(client, body, asked, cause):
    answer = client.post("/forecast", params=asked, content=body)
    assert answer.is_client_error and cause.lower() in answer.text.lower(), answer.text


def test_a_body_that_names_a_file_is_only_text(client, folder):
    SALES.to_csv(file := folder.parent / "sales.csv")
    for body in str(file), json.dumps(str(file)), json.dumps({"path": str(file)}), file.as_uri():
        assert client.post("/forecast", content=body).status_code == 400


def test_a_large_body_is_refused_before_it_is_sent(client):
    with socket.create_connection(("127.0.0.1", client.base_url.port), timeout=60) as connection:
        connection.sendall(b"POST /forecast HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n\r\n")
        assert b" 413 " in connection.recv(100)
    assert client.post("/forecast", content=iter([b"x" * 600_000] * 2)).status_code == 413


def test_it_describes_itself(client):
    health = client.get("/health").json()
    assert (health["status"], health["horizon"]) == ("ok", 7) and 0 <= health["age_seconds"] < 3600
    assert "text/csv" in client.get("/openapi.json").text and client.get("/docs").is_success
    assert client.get("/health", headers={"Host": "other.invalid"}).status_code == 400


def test_only_loopback_goes_without_a_token(folder):
    command = [sys.executable, "-m", "smoothcast", "serve", folder, "--host", "0.0.0.0"]
    refused = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert refused.returncode == 2 and "SMOOTHCAST_TOKEN" in refused.stderr
    with served(folder, folder.parent, SMOOTHCAST_TOKEN=TOKEN) as client:
        for token, status in ("other", 401), (TOKEN, 200):
            headers = {"Authorization": f"Bearer {token}"}
            assert client.post("/forecast", content=SALES.to_csv(), headers=headers).status_code == status
        assert client.post("/forecast", content=SALES.to_csv()).status_code == 401


def test_a_champion_is_served_from_a_clean_environment_and_the_next_nights_follows(tmp_path):
    load, uri = frame_of(seasonal_series(700, 24))[["ds", "y"]], f"sqlite:///{tmp_path}/mlflow.db"
    (home := tmp_path / "load").mkdir()
    site, models = Site(home, TrackingSettings(uri=uri)), ("models=[ets,pretrained,ensemble]", "preset=quick")
    site.cycle(load[:600], *models)

    def stored(number):
        with opened(site.tracking) as store:
            return Path(store.client.get_model_version("load", str(number)).source.removeprefix("file://"))

    lines = (stored(1) / "requirements.txt").read_text().split()
    needed = needed_by(line for line in lines if not line.endswith(".whl"))
    python, size = environment_of(tmp_path / "venv", needed.values())
    install(python, "-r", "requirements.txt", cwd=stored(1))
    assert size < 750e6  # of which LLVM, Arrow and SciPy are two thirds
    assert not {"torch", "dvc", "prefect", "dask", "smoothcast"} & set(needed)

    port, answers, over = free_port(), [], threading.Event()
    url, body = f"http://127.0.0.1:{port}", load[:610].to_csv(index=False)

    def ask():
        while not over.wait(0.05):
            answers.append(httpx.post(f"{url}/forecast", content=body, timeout=300, trust_env=False))

    def answered_by(number):
        eventually(lambda: answers and answers[-1].json()["version"] == number)
        assert_same(answers[-1].json()["forecast"], site.version(str(number)).model.predict(load[:610]))

    command = [python.with_name("smoothcast"), "serve", "models:/load@champion", "--port", str(port)]
    with subprocess.Popen(command, cwd=tmp_path, env=bare(MLFLOW_TRACKING_URI=uri)) as server:
        try:
            wait_for(f"{url}/health")
            (asking := threading.Thread(target=ask, daemon=True)).start()
            answered_by(1)
            site.cycle(load[:610], *models)
            answered_by(2)
            registry.roll_back(site.tracking, "load")
            answered_by(1)
            shutil.rmtree(stored(2) / "artifacts/model")
            registry.roll_back(site.tracking, "load")
            eventually(lambda: httpx.get(f"{url}/health", trust_env=False).json()["status"] == "stale")
            answers[-1].raise_for_status()
            answered_by(1)
            over.set()
            asking.join()
        finally:
            over.set()
            server.kill()
    assert all(answer.is_success for answer in answers)


def test_the_image_runs_as_a_user_and_installs_what_a_model_lists():
    stages = (ROOT / "Dockerfile").read_text().split("\nFROM ")[2:]
    assert [stage.split()[2] for stage in stages] == ["serving", "pipeline"]
    assert all(stage.rpartition("\nUSER ")[2].startswith("1000\n") for stage in stages)
    printed = subprocess.check_output(
        [sys.executable, "-S", "-m", "smoothcast.runtime.extras"], cwd=ROOT / "src", text=True
    )
    assert printed.split() == list(SERVING)
