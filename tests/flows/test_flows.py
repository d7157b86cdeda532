"""The deployments, against the real servers that `make serve` starts."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import httpx
import pandas as pd
import psutil
import pytest
import yaml
from processes import client, eventually, free_port, running
from synthetic import frame_of, seasonal_series

from smoothcast.config.composition import compose


@dataclass
class Servers:
    process: subprocess.Popen
    prefect: httpx.Client
    mlflow: httpx.Client

    def finished(self, flow_run):
        return eventually(
            lambda: (
                (state := self.prefect.get(f"flow_runs/{flow_run}").json()["state"])["type"]
                in ("COMPLETED", "FAILED", "CRASHED")
                and state
            ),
            every=1,
        )

    def require_unfinished(self, flow_run):
        state = self.prefect.get(f"flow_runs/{flow_run}").json()["state"]
        assert state["type"] not in ("COMPLETED", "FAILED", "CRASHED"), state["message"]

    def of(self, flow_run, kind):
        return self.prefect.post(f"{kind}/filter", json={"flow_runs": {"id": {"any_": [flow_run]}}}).json()

    def tasks(self, flow_run):
        def ended():  # task states reach the server after the flow's own
            tasks = {task["name"]: task for task in self.of(flow_run, "task_runs")}
            return "report" in tasks and all(task["end_time"] for task in tasks.values()) and tasks

        return eventually(ended)


def submit(project, *overrides):
    parameter = f"overrides={json.dumps(overrides)}"
    output = project.call(".venv/bin/prefect", "deployment", "run", "compare/default", "--param", parameter)
    return re.search(r"UUID: (\S+)", output)[1]


def training_under(pid, model, flow_run):
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if re.search(rf"pipeline train {model} .*-{flow_run[-8:]}$", " ".join(child.cmdline())):
                return child
    return None


def artifacts_of(project, flow_run):
    return next((project.root / "runs").glob(f"*-{flow_run[-8:]}")) / "artifacts"


@pytest.fixture(scope="module")
def servers(project):
    prefect, mlflow = free_port(), free_port()
    command = [sys.executable, "-m", "flows.services", f"--prefect-port={prefect}", f"--mlflow-port={mlflow}"]
    project.environment["SMOOTHCAST_PROJECT"] = str(project.root)
    project.environment["PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS"] = "3"
    project.environment["PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS"] = "3"
    with subprocess.Popen(
        command, cwd=project.root, env=project.environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert any(line.startswith("Ready") for line in process.stdout)
            project.environment["PREFECT_API_URL"] = api = f"http://127.0.0.1:{prefect}/api"
            urls = api, f"http://127.0.0.1:{mlflow}/api/2.0/mlflow"
            yield Servers(process, *map(client, urls))
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def flow_runs(project, servers):
    """Three at once. In one, a model diverges and another's process is killed on its first try."""
    troubled = submit(project, "dataset=file", "training.learning_rate=1e30", "training.clip_norm=0")
    runs = {
        "troubled": troubled,
        "sound": submit(project, "preset=quick", "model.gru.units=8", "workers=1"),
        "misspelt": submit(project, "model.gru.unit=8"),
    }

    def kill_the_first_try():
        if child := training_under(servers.process.pid, "naive", troubled):
            child.kill()
            return True
        servers.require_unfinished(troubled)
        return False

    eventually(kill_the_first_try)
    return runs


def test_the_deployment_completes_with_a_task_per_model(project, servers, flow_runs):
    run = flow_runs["sound"]
    state = servers.finished(run)
    assert state["type"] == "COMPLETED", state["message"]
    trained = {"train-naive", "train-seasonal_naive", "train-gru"}
    assert (
        servers.tasks(run).keys()
        == {"data", "ensemble", "champion", "backtest", "paper", "totals", "forecast", "explain", "report"}
        | trained
    )

    spans = sorted(
        (servers.tasks(run)[name]["start_time"], servers.tasks(run)[name]["end_time"]) for name in trained
    )
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))  # workers=1

    folder = artifacts_of(project, run)
    assert json.loads((folder / "stages/train/gru/fit.json").read_text())["spec"]["units"] == 8
    assert "windows:" in (folder.parent / "dvc.lock").read_text()
    attached = {artifact["key"]: artifact["data"] for artifact in servers.of(run, "artifacts")}
    assert attached.keys() == {"leaderboard", "report", "forecast", "mlflow"}
    shown = {row["model"]: row["mae"] for row in json.loads(attached["leaderboard"])}
    board = pd.read_csv(folder / "leaderboard.csv", index_col="model")
    assert shown == pytest.approx(board["mae"].to_dict(), abs=1e-4)


def test_its_runs_are_in_the_projects_mlflow_store(project, servers, flow_runs):
    servers.finished(flow_runs["sound"])
    folder = artifacts_of(project, flow_runs["sound"])
    ids = json.loads((folder / "stages/report/tracking.json").read_text())
    query = {
        "experiment_ids": [ids["experiment_id"]],
        "filter": f"tags.mlflow.parentRunId = '{ids['parent_run_id']}'",
    }
    children = [run["info"] for run in servers.mlflow.post("runs/search", json=query).json()["runs"]]
    statuses = {child["run_name"]: child["status"] for child in children}
    assert statuses == dict.fromkeys(["naive", "seasonal_naive", "gru", "ensemble"], "FINISHED")
    assert [path.relative_to(project.root) for path in project.root.rglob("mlflow.db")] == [Path("mlflow.db")]


def test_in_mlflows_ui_two_models_are_compared_by_their_coverage(project, servers, flow_runs, browser):
    servers.finished(run := flow_runs["sound"])
    address = next(each["data"] for each in servers.of(run, "artifacts") if each["key"] == "mlflow")
    ids = json.loads((artifacts_of(project, run) / "stages/report/tracking.json").read_text())
    board = pd.read_csv(artifacts_of(project, run) / "leaderboard.csv", index_col="model")
    with browser.new_page(viewport={"width": 1700, "height": 1000}) as page:
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
        page.goto(re.search(r"http://[^)\s]+", address)[0].replace(f"/{ids['parent_run_id']}", ""))
        parent = page.locator(f"[row-id='{ids['parent_run_id']}']")
        assert parent.get_by_test_id("open-dataset-drawer").inner_text().startswith("taylor (")
        parent.locator("[col-id*='Run Name'] button").click()
        for name in "gru", "naive":
            page.locator(f"[row-id='{ids['child_run_ids'][name]}'] .ag-checkbox-input").first.click()
        page.get_by_role("button", name="Compare", exact=True).click()
        # The table draws only the rows in view, and a row's cells share only their distance from its top.
        (first := page.get_by_title("Plot chart").first).hover()
        page.mouse.move(first.bounding_box()["x"] + 500, first.bounding_box()["y"] + 5)
        name = page.get_by_role("link", name="coverage_80", exact=True)
        eventually(lambda: name.count() or page.mouse.wheel(0, 200))
        shown = name.evaluate(
            """name => [...name.closest('[role=rowgroup]').parentElement.parentElement.parentElement
            .parentElement.querySelectorAll('[role=rowgroup] > div')]
            .filter(cell => cell.style.top === name.parentElement.style.top).map(cell => cell.innerText)"""
        )
    found = sorted(map(float, shown[1:]))
    assert found == pytest.approx(sorted(board.loc[["gru", "naive"], "coverage_80"]), abs=1e-3)


def test_a_failed_model_fails_the_flow_and_only_a_killed_one_is_retried(project, servers, flow_runs):
    run = flow_runs["troubled"]
    state = servers.finished(run)
    assert state["type"] == "FAILED"
    assert "gru failed" in state["message"]
    tasks = servers.tasks(run)
    assert (tasks["train-gru"]["state_type"], tasks["train-gru"]["run_count"]) == ("FAILED", 1)
    assert (tasks["train-naive"]["state_type"], tasks["train-naive"]["run_count"]) == ("COMPLETED", 2)
    folder = artifacts_of(project, run)
    board = pd.read_csv(folder / "leaderboard.csv", index_col="model")
    assert board["status"].to_dict() == {
        "naive": "ok",
        "seasonal_naive": "ok",
        "ensemble": "ok",
        "gru": "failed",
    }
    assert (folder / "report.html").exists()


def test_a_misspelt_setting_is_refused_before_any_work(project, servers, flow_runs):
    state = servers.finished(flow_runs["misspelt"])
    assert state["type"] == "FAILED"
    assert "'units'" in state["message"]
    assert not list((project.root / "runs").glob(f"*-{flow_runs['misspelt'][-8:]}"))


def test_cancelling_a_run_ends_its_stage(project, servers, flow_runs):
    for other in flow_runs.values():
        servers.finished(other)
    endless = [f"training.{key}" for key in ("steps=9000000", "max_epochs=9000000", "checks=1", "patience=0")]
    run = submit(project, "models=[gru]", *endless)
    stage = eventually(lambda: training_under(servers.process.pid, "gru", run))
    project.call(".venv/bin/prefect", "flow-run", "cancel", run)
    eventually(
        lambda: servers.prefect.get(f"flow_runs/{run}").json()["state"]["type"] == "CANCELLED", every=1
    )
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in psutil.wait_procs([stage], timeout=60)[1])
    assert not training_under(servers.process.pid, "gru", run)


def test_a_dask_cluster_gives_the_local_results_though_a_worker_is_killed(
    project, servers, flow_runs, tmp_path
):
    address, environment = f"tcp://127.0.0.1:{(port := free_port())}", dict(project.environment)
    environment["PYTHONPATH"] += f":{project.root}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *quiet]
    for name in "one", "other":
        (tmp_path / name).mkdir()
    with (
        running(["dask", "scheduler", "--port", port, *quiet], tmp_path, environment),
        running(worker, tmp_path / "one", environment) as one,
        running(worker, tmp_path / "other", environment) as other,
    ):
        run = submit(project, "preset=quick", "model.gru.units=8", f"cluster={address}")

        def training():
            servers.require_unfinished(run)
            return [each for each in (one, other) if training_under(each.pid, "gru", run)]

        busy = eventually(training)
        os.killpg(busy[0].pid, signal.SIGKILL)
        state = servers.finished(run)
    assert state["type"] == "COMPLETED", state["message"]
    ours, local = (artifacts_of(project, each) / "backtest.parquet" for each in (run, flow_runs["sound"]))
    pd.testing.assert_frame_equal(pd.read_parquet(ours), pd.read_parquet(local), check_exact=True)


def test_a_folder_of_parquet_files_is_shared_out_by_series(project, servers, tmp_path):
    frame_of(*(seasonal_series(60, seed=k) for k in range(6))).to_parquet(tmp_path / "sales.parquet")
    own = "dataset=file", f"dataset.path={tmp_path}", "horizon=3", "models=[naive]", "partitions.rows=200"
    state = servers.finished(run := submit(project, *own, "cluster=local", "workers=1"))
    assert state["type"] == "COMPLETED", state["message"]
    assert len(pd.read_parquet(artifacts_of(project, run) / "forecast")) == 18
    assert {each["key"] for each in servers.of(run, "artifacts")} == {
        "leaderboard",
        "report",
        "forecast",
        "mlflow",
    }


def test_the_schedule_starts_a_retraining_on_a_work_pool(project, servers):
    """`prefect.yaml`, a process worker in another folder, and a cron of every minute, with two ranks."""
    served = servers.prefect.get("deployments/name/retrain/scheduled").json()
    pooled = yaml.safe_load((project.root / "prefect.yaml").read_text())["deployments"][1]
    assert (
        served["schedules"][0]["schedule"]["cron"] == pooled["schedules"][0]["cron"] == compose().retrain.cron
    )

    environment = project.environment
    servers.prefect.post("work_pools/", json={"name": "smoothcast", "type": "process"}).raise_for_status()
    options = {
        "name": "pooled",
        "schedules": [{"cron": "* * * * *"}],
        "parameters": {"overrides": ["models=[gru]", "trainer=ddp", "split.origins=0"]},
    }
    content = yaml.safe_load((project.root / "prefect.yaml").read_text()) | {
        "deployments": [pooled | options]
    }
    (file := project.root.parent / "prefect.yaml").write_text(yaml.safe_dump(content))
    with running(
        ["prefect", "worker", "start", "--pool", "smoothcast", "--limit", 1], project.root.parent, environment
    ):
        project.call(".venv/bin/prefect", "--no-prompt", "deploy", "--all", "--prefect-file", str(file))
        query = {
            "deployments": {"name": {"any_": ["pooled"]}},
            "flow_runs": {"state": {"type": {"any_": ["RUNNING"]}}},
        }
        (run,) = eventually(lambda: servers.prefect.post("flow_runs/filter", json=query).json(), every=1)
        state = servers.finished(run["id"])
        servers.prefect.delete(f"deployments/{run['deployment_id']}")
    assert state["type"] == "COMPLETED", state["message"]
    assert run["auto_scheduled"]
    assert {"decision", "leaderboard"} <= {artifact["key"] for artifact in servers.of(run["id"], "artifacts")}
    assert len(pd.read_csv(project.root / "production/smoothcast/forecast.csv")) == 48
    fit = json.loads((artifacts_of(project, run["id"]) / "stages/train/gru/fit.json").read_text())
    assert fit["status"] == "ok"
    assert "download:" in (artifacts_of(project, run["id"]).parent / "dvc.lock").read_text()
    aliased = servers.mlflow.get(
        "registered-models/alias", params={"name": "smoothcast", "alias": "champion"}
    )
    assert {"data_hash", "commit", "reason"} <= {
        tag["key"] for tag in aliased.json()["model_version"]["tags"]
    }


def test_flows_leave_the_checkout_alone(project, servers, flow_runs):
    for run in flow_runs.values():
        servers.finished(run)
    assert project.call("git", "status", "--porcelain") == ""
    assert not (project.root / "artifacts").exists()


def test_a_taken_port_is_refused(project, servers):
    port = servers.prefect.base_url.port
    done = project.call(sys.executable, "-m", "flows.services", f"--prefect-port={port}", check=False)
    assert done.returncode == 2
    assert "PREFECT_PORT" in done.stderr


def test_servers_listen_on_loopback_and_ctrl_c_stops_them_all(servers):
    children = psutil.Process(servers.process.pid).children(recursive=True)
    pids = {child.pid for child in children}
    listening = [c.laddr for c in psutil.net_connections() if c.pid in pids and c.status == "LISTEN"]
    assert len(listening) >= 2
    assert {address.ip for address in listening} == {"127.0.0.1"}
    servers.process.send_signal(signal.SIGINT)
    assert servers.process.wait(120) == 0
    _, left = psutil.wait_procs(children, timeout=10)
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
