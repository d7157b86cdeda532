"""A schedule on PostgreSQL through a kill and a move, with its alerts."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import psutil
import pytest
from clone import fresh_clone, python_path
from processes import client, eventually, free_port
from synthetic import frame_of

from flows.housekeeping import CYCLE, RUNNING, abandoned, occupied, prune

RATES = np.where(np.arange(900) < 800, 0.4, 1.2)  # of a sparse panel, which then sells more
LOAD = frame_of(*np.random.default_rng(0).poisson(RATES, (4, 900)).astype(float))
STAMPS = LOAD["ds"][:900]
FOLDERS = "runs", "production", "mlruns", ".dvc"
ENDLESS = [f"training.{key}" for key in ("steps=1000000", "max_epochs=1000000", "checks=20000", "patience=0")]


@pytest.fixture
def receiver():
    """Its URL, and the bodies that have been posted to it."""
    posted = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hook", posted
        server.shutdown()


@contextmanager
def served(project, overrides):
    """`make serve`, until its process group is killed. Gives clients of Prefect and MLflow."""
    prefect, mlflow = free_port(), free_port()
    command = [sys.executable, "-m", "flows.services", f"--prefect-port={prefect}", f"--mlflow-port={mlflow}"]
    project.environment["PREFECT_API_URL"] = api = f"http://127.0.0.1:{prefect}/api"
    options = {"cwd": project.root, "env": project.environment, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, *overrides], start_new_session=True, **options) as process:
        try:
            assert any(line.startswith("Ready") for line in process.stdout)
            urls = api, f"http://127.0.0.1:{mlflow}/api/2.0/mlflow"
            yield [client(url) for url in urls]
        finally:
            children = psutil.Process(process.pid).children(recursive=True)
            os.killpg(process.pid, signal.SIGKILL)
    _, left = psutil.wait_procs(children, timeout=60)
    assert [child.cmdline() for child in left if child.status() != psutil.STATUS_ZOMBIE] == []


def test_a_schedule_on_postgresql_survives_a_kill_and_a_move(tmp_path, database, receiver):
    def start(**parameters):
        deployment = prefect.get("deployments/name/retrain/scheduled").json()["id"]
        return prefect.post(
            f"deployments/{deployment}/create_flow_run", json={"parameters": parameters}
        ).json()["id"]

    def ending(flow_run):
        def state():
            found = prefect.get(f"flow_runs/{flow_run}").json()["state"]
            return found["type"] in ("COMPLETED", "FAILED", "CRASHED") and (found["type"], found["message"])

        return eventually(state, every=1)

    def tracked(name):
        query = {"experiment_ids": ["1"], "filter": f"attributes.run_name = '{name}'"}
        return mlflow.post("runs/search", json=query).json().get("runs", [])

    def append(rows):
        rows.to_sql("nightly", database.engine, index=False, if_exists="append")

    project, (hook, posted) = fresh_clone(tmp_path), receiver
    project.environment |= {
        "no_proxy": "127.0.0.1",
        "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "2",
    }
    LOAD[LOAD["ds"] < STAMPS[800]].to_sql("nightly", database.engine, index=False)
    overrides = ["dataset=file", f"dataset.path={database.url()}", "dataset.query=SELECT * FROM nightly"]
    overrides += [
        "horizon=6",
        "models=[naive]",
        f"retrain.publish={database.url()}",
        "retrain.table=published",
    ]
    overrides += ["retrain.timezone=Asia/Kolkata", "retrain.cron=0 3 29 2 *", "retrain.keep_workspaces=2"]

    with served(project, overrides) as (prefect, mlflow):
        schedule = prefect.get("deployments/name/retrain/scheduled").json()["schedules"][0]["schedule"]
        assert schedule["timezone"] == "Asia/Kolkata"
        project.call(sys.executable, "-m", "flows.alerts", hook)
        assert ending(start())[0] == "COMPLETED"
        eventually(lambda: posted)
        # Another horizon makes it train, and a password in a run's own parameters is replaced.
        append(LOAD[LOAD["ds"] == STAMPS[800]])
        killed = start(overrides=[*overrides, "horizon=5", "models=[gru]", *ENDLESS])
        eventually(lambda: any("live/train_loss" in str(run["data"]) for run in tracked("gru")), every=1)
        assert tracked("gru")[0]["info"]["status"] == "RUNNING"

    project.root = project.root.rename(tmp_path / "moved here")
    project.environment["PYTHONPATH"] = python_path(project.root / "src")
    append(LOAD[LOAD["ds"] > STAMPS[800]])
    patient = "retrain.stalled_after=0.0001", "retrain.fewest_cutoffs=240", "split.stride=1"
    with served(project, [*overrides, *patient, "retrain.cron=* * * * *"]) as (prefect, mlflow):
        assert ending(killed)[0] == "CRASHED" and tracked("gru")[0]["info"]["status"] == "KILLED"
        query = {"flow_runs": {"state": {"type": {"any_": ["RUNNING"]}}}}
        (scheduled,) = eventually(lambda: prefect.post("flow_runs/filter", json=query).json(), every=1)
        assert scheduled["auto_scheduled"] and (end := ending(scheduled["id"]))[0] == "COMPLETED", end
        assert ending(start())[0] == "COMPLETED"
        eventually(lambda: len({body["event"] for body in posted}) == 4)
        database.run("DELETE FROM nightly WHERE unique_id > 's1'")
        assert (end := ending(start()))[0] == "FAILED" and "no longer has" in end[1]
        eventually(
            lambda: any(body["event"].endswith("held") and "no longer has" in body["text"] for body in posted)
        )
        runs = prefect.post("flow_runs/filter").text + prefect.post("deployments/filter").text
        assert "hunter2" not in runs + prefect.post("logs/filter").text + str(posted)

    events = [body["event"].split(".", 1)[1] for body in posted]
    assert events[:4] == ["champion.promoted", "cycle.failed", "drift.detected", "source.stalled"]
    assert posted[0]["text"].startswith("smoothcast: Version 1") and posted[0]["model"] == "smoothcast"
    rows = pd.read_sql_table("published", database.engine).sort_values(["cutoff", "unique_id", "step"])
    assert rows.groupby("cutoff").size().to_dict() == {STAMPS[799]: 24, STAMPS[899]: 24}
    np.testing.assert_allclose(
        rows["mean"][-24:], pd.read_csv(project.root / "production/smoothcast/forecast.csv")["mean"]
    )
    workspaces = sorted(project.root.glob("runs/*-*"))
    assert len(workspaces) == 2 and not (tmp_path / "a clone").exists()
    assert "query-result" in (workspaces[0] / "artifacts/stages/download/files.json").read_text()
    stored = [
        *project.root.glob("mlflow.db*"),
        *(file for name in FOLDERS for file in (project.root / name).rglob("*")),
    ]
    assert not [file for file in stored if file.is_file() and b"hunter2" in file.read_bytes()]


def test_only_dead_runs_are_abandoned_and_only_a_models_old_cycles_are_pruned(tmp_path):
    roots = [tmp_path / f"20260101-00000{number}-abc" for number in range(6)]
    for root, name in zip(roots, "aaabaa", strict=True):
        root.mkdir()
        (root / "params.yaml").write_text(f"retrain: {{name: {name}}}")
        (root / CYCLE).touch()
    (roots[2] / CYCLE).unlink()  # a comparison's
    (roots[1] / RUNNING).write_text("dead")
    with occupied(roots[0], "alive"):
        assert (list(abandoned(tmp_path)), list(abandoned(tmp_path))) == (["dead"], [])
        prune("a", 1, tmp_path)
    assert [root.exists() for root in roots] == [True, False, True, True, False, True]
