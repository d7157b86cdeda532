"""The `retrain` flow: one cycle of `smoothcast.retraining`, with the data versioned by DVC."""

import json

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from flows import PROJECT
from flows.tasks import attach_links, new_workspace, stage, walk
from flows.workspace import Workspace
from smoothcast.retraining.plan import read_plan
from smoothcast.retraining.production import ProductionFolder
from smoothcast.runtime.files import read_json


@task(name="refresh", task_run_name="refresh", cache_policy=NO_CACHE)
def refresh(workspace: Workspace) -> None:
    workspace.download(get_run_logger().info)


@flow
def retrain(overrides: list[str] | None = None) -> str:
    """Check the champion on new data, challenge it, and publish a forecast. Returns what was decided."""
    workspace = new_workspace(overrides or [], models="auto")
    with ProductionFolder(PROJECT / ProductionFolder.of(workspace.config.retrain).root).claimed():
        refresh(workspace)
        stage(workspace, "plan", package="retraining")
        if (plan := read_plan(workspace.run)).action == "stop":
            return plan.reason
        if plan.trains:
            workspace.change(plan.changes)
            walk(workspace, until="backtest")
        try:
            stage(
                workspace,
                "decide",
                "--command=prefect deployment run retrain/scheduled",
                package="retraining",
            )
        finally:
            attach_links(workspace)
            if (record := workspace.run.root / "decision.json").exists():
                # Indented, which Markdown shows as plain text whatever it holds.
                lines = json.dumps(read_json(record), indent=1).splitlines()
                create_markdown_artifact("\n".join(f"    {line}" for line in lines), key="decision")
    return str(read_json(record)["reason"])
