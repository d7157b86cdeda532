"""The `retrain` flow: one cycle of `smoothcast.retraining`, with the data versioned by DVC."""

import json
from contextlib import nullcontext

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_link_artifact, create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from flows import PROJECT, events
from flows.housekeeping import CYCLE, prune
from flows.tasks import attach_links, new_workspace, stage, walk
from flows.workspace import Workspace
from smoothcast.pipeline.run.watching import watching
from smoothcast.retraining.plan import read_plan
from smoothcast.retraining.production import PAGE, ProductionFolder
from smoothcast.retraining.records import Decision
from smoothcast.runtime.files import read_json

COMMAND = "prefect deployment run retrain/scheduled"


@task(name="refresh", task_run_name="refresh", cache_policy=NO_CACHE)
def refresh(workspace: Workspace) -> None:
    workspace.download(get_run_logger().info)


@flow(on_failure=[events.emit_failure], on_crashed=[events.emit_failure])
def retrain(overrides: list[str] | None = None) -> str:
    """Check the champion on new data, challenge it, and publish a forecast. Returns what was decided."""
    with new_workspace(overrides or [], models="auto") as workspace:
        settings = workspace.config.retrain
        (workspace.root / CYCLE).touch()
        if settings.keep_workspaces and (old := prune(settings.name, settings.keep_workspaces)):
            get_run_logger().info(f"Deleted {len(old)} old workspaces (retrain.keep_workspaces).")
        production = ProductionFolder(PROJECT / ProductionFolder.of(settings).root)
        with production.claimed():
            refresh(workspace)
            stage(workspace, "plan", package="retraining")
            if (plan := read_plan(workspace.run)).stalled:
                events.emit(events.STALLED, settings.name, plan.stalled)
            if plan.action == "stop":
                return plan.reason
            with watching(workspace.run, workspace.config, COMMAND) if plan.trains else nullcontext():
                if plan.trains:
                    workspace.change(plan.changes)
                    walk(workspace, until="backtest")
                try:
                    stage(workspace, "decide", f"--command={COMMAND}", package="retraining")
                finally:
                    attach_links(workspace)
                    if (record := workspace.run.root / "decision.json").exists():
                        announce(Decision.parse(read_json(record)), settings.name, production)
        return str(read_json(record)["reason"])


def announce(decision: Decision, name: str, production: ProductionFolder) -> None:
    lines = json.dumps(decision.stored(), indent=1).splitlines()
    # Indented, which Markdown shows as plain text whatever it holds.
    create_markdown_artifact("\n".join(f"    {line}" for line in lines), key="decision")
    if (page := production.root / PAGE).exists():
        create_link_artifact(page.as_uri(), link_text=str(page), key="status")
    if decision.promoted:
        text = f"Version {decision.version} ({decision.model}) is the champion. {decision.reason}"
        events.emit(events.PROMOTED, name, text, version=decision.version)
    if decision.drift:
        events.emit(events.DRIFT, name, " ".join(decision.drift), version=decision.version)
