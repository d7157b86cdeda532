"""The `retrain` flow: one cycle of `smoothcast.pipeline.retraining`, with the data versioned by DVC."""

import json

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from flows import PROJECT
from flows.tasks import attach_leaderboard, attach_links, new_workspace, prepare_data, stage, train_models
from flows.workspace import Workspace
from smoothcast.files import read_json
from smoothcast.pipeline.retraining.cycle import read_plan, shelf_of
from smoothcast.pipeline.run import Run


@task(name="refresh", task_run_name="refresh", cache_policy=NO_CACHE)
def refresh(workspace: Workspace) -> None:
    workspace.download(get_run_logger().info)


@flow
def retrain(overrides: list[str] | None = None) -> str:
    """Check the champion on new data, challenge it, and publish a forecast. Returns what was decided."""
    workspace = new_workspace(overrides or [], models="auto")
    with Run(PROJECT / shelf_of(workspace.config).root).claimed():
        refresh(workspace)
        stage(workspace, "plan")
        planned = read_plan(workspace.run)
        if planned["action"] == "stop":
            return str(planned["reason"])
        if planned["action"] != "keep":
            workspace.change(planned["changes"])
            prepare_data(workspace)
            train_models(workspace)
            stage(workspace, "backtest")
            attach_leaderboard(workspace)
        try:
            stage(workspace, "decide", "--command=prefect deployment run retrain/scheduled")
        finally:
            attach_links(workspace)
            if (record := workspace.run.root / "decision.json").exists():
                # Indented, which Markdown shows as plain text whatever it holds.
                lines = json.dumps(read_json(record), indent=1).splitlines()
                create_markdown_artifact("\n".join(f"    {line}" for line in lines), key="decision")
    return str(read_json(record)["reason"])
