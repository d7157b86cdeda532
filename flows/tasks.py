"""The tasks that the flows share. They live apart from the flows, whose files Prefect loads under
another module name, so that a Dask worker can import them."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from prefect import get_client, get_run_logger, task
from prefect.artifacts import create_link_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.task_runners import ThreadPoolTaskRunner

from flows.housekeeping import occupied
from flows.server import mark_crashed
from flows.workspace import PER_MODEL, ProcessError, Workspace, is_stopping, stop_processes
from smoothcast.execution.cluster import LOCAL, connected
from smoothcast.partitioned.compare import sample_of
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.fits import read_fit
from smoothcast.pipeline.run.scores import LEADING
from smoothcast.pipeline.run.verdict import tracked_at
from smoothcast.pipeline.walk import Build
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.passwords import hidden
from smoothcast.runtime.threads import cores

BAD_INPUT, STOPPED = 2, (143, -15)  # exit codes; the second are of SIGTERM


def is_passing_fault(_task: Any, _run: Any, state: Any) -> bool:
    """A killed process or a disk error may pass. Bad settings or a diverged model would only repeat."""
    error = state.result(raise_on_failure=False)
    return isinstance(error, ProcessError) and error.code not in (BAD_INPUT, *STOPPED)


@task(name="data", task_run_name="data", cache_policy=NO_CACHE)
def prepare_data(workspace: Workspace) -> None:
    workspace.prepare_data(get_run_logger().info)


@task(
    task_run_name="train-{name}",
    cache_policy=NO_CACHE,
    retries=2,
    retry_delay_seconds=[2, 20],
    retry_condition_fn=is_passing_fault,
)
def train(workspace: Workspace, name: str, threads: int) -> None:
    if is_stopping():  # it was waiting for a thread when the flow run was cancelled
        return
    workspace.run_stage(get_run_logger().info, PER_MODEL.name, name, f"--threads={threads}")
    if (fit := read_fit(workspace.run, name).outcome).status == "failed":
        raise RunError(f"{name} failed: {fit.reason}")


@task(task_run_name="{name}", cache_policy=NO_CACHE)
def stage(workspace: Workspace, name: str, *options: str, package: str = "pipeline") -> None:
    workspace.run_stage(get_run_logger().info, name, *options, package=package)


@contextmanager
def new_workspace(overrides: list[str], models: str) -> Iterator[Workspace]:
    """For this flow run. The server has stored its parameters already, so a password in them is replaced."""
    overrides = [*map(hidden, overrides)]
    if overrides != (flow_run.parameters.get("overrides") or []):
        with get_client(sync_client=True) as client:
            client.update_flow_run(flow_run.id, parameters={"overrides": overrides})
    mark_crashed()
    name = f"{flow_run.scheduled_start_time:%Y%m%d-%H%M%S}-{flow_run.id[-8:]}"
    workspace = Workspace.create(name, overrides, models)
    with occupied(workspace.root, flow_run.id):
        yield workspace


def walk(workspace: Workspace, until: str | None = None, command: str = "") -> None:
    """DVC runs the stages that feed the models. Each of the rest is a task, or a task for each model."""
    prepare_data(workspace)
    fed = GRAPH.route(PER_MODEL.name)[:-1]
    for each in GRAPH.route(until):
        if each.per_model:
            train_models(workspace)
        elif each not in fed:
            stage(workspace, each.name, f"--command={command}")
            if "leaderboard.csv" in each.publishes:
                attach_leaderboard(workspace)


def train_models(workspace: Workspace) -> None:
    """Wait for every model. One that fails does not stop the others."""
    config = GRAPH.name_models(workspace.run, workspace.config)
    at_once = config.processes(len(config.trained))
    if config.cluster not in (None, LOCAL):
        from prefect_dask import DaskTaskRunner

        with connected(config.cluster or LOCAL, 0):  # which says plainly what is wrong with a cluster
            runner = DaskTaskRunner(address=config.cluster)
    else:
        runner = ThreadPoolTaskRunner(max_workers=at_once)
    shared = {"workspace": workspace, "threads": max(1, cores() // at_once)}
    with runner:
        for names in config.waves:
            futures = {name: runner.submit(train, shared | {"name": name}) for name in names}
            for name, future in futures.items():
                try:
                    error = future.result(raise_on_failure=False)
                except BaseException:  # the flow run was cancelled
                    stop_processes()
                    raise
                recorded = isinstance(error, RunError) and not isinstance(error, ProcessError)
                if isinstance(error, BaseException) and not recorded:
                    build = Build(GRAPH, workspace.run, config, model=name)
                    GRAPH.record_crash(PER_MODEL, build, str(error))


def attach_leaderboard(workspace: Workspace) -> None:
    if not (file := workspace.run.root / "leaderboard.csv").exists():
        return
    board = pd.read_csv(file).filter([*LEADING, "fit_seconds", "reason"]).fillna({"reason": ""})
    rows = json.loads(board.to_json(orient="records", double_precision=4))
    create_table_artifact(rows, key="leaderboard", description="Scores on the test")


def attach_links(workspace: Workspace) -> None:
    run = workspace.run
    for name in "report.html", "forecast.csv", "forecast":
        if (path := run.root / name).exists():
            create_link_artifact(path.as_uri(), link_text=str(path), key=path.stem)
    if page := tracked_at(run) or tracked_at(sample_of(run)):
        create_link_artifact(page, link_text="The run in MLflow", key="mlflow")
